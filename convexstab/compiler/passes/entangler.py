"""The gate list in the device's entangler, with at most one one-qubit gate between two of those."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import groupby

from ...circuits.angle import Angle, Expression, sign_of
from ...circuits.physical import MEASURE, RESET, Gate, PhysicalCircuit
from ...circuits.rotation import PI_4, Rotation, clifford_power, split_angle, turn
from ...pauli.clifford import turned
from ...pauli.strings import LETTERS, Pauli, factors, letter_at, single, support, weight
from ..controls import Controls, is_hopping
from .one_qubit import LocalFrames, Match, quaternion, times

Strings = tuple[tuple[Pauli, Angle], ...]
_ROUNDING, _REMEMBERED = 4e-16, 1 << 14
_CLIFFORD = PI_4, -PI_4


@lru_cache(_REMEMBERED)
def merged(qubit: int, run: tuple[tuple[int, Angle], ...]) -> tuple[Gate, ...]:
    """The fewest gates for rotations of a qubit about these letters. One by an expression stays apart."""
    gates, start = [], 0
    rotations = tuple(Rotation({single(letter, qubit): 1.0}, angle) for letter, angle in run)
    symbolic = [place for place, (_, angle) in enumerate(run) if isinstance(angle, Expression)]
    for stop in (*symbolic, len(run)):
        if start < stop and (product := _one_gate(run[start:stop])):
            gates.append(Gate(product[0], (qubit,), product[1], rotations[start:stop]))
        for letter, angle in run[stop : stop + 1]:
            gates.append(Gate(_rotation_name(letter), (qubit,), (2 * angle,), (rotations[stop],)))
        start = stop + 1
    return tuple(gates)


def _rotation_name(letter: int) -> str:
    return f"r{LETTERS[letter].lower()}"


@lru_cache(_REMEMBERED)
def _one_gate(run: tuple[tuple[int, float], ...]) -> tuple[str, tuple[float, ...]] | None:
    """The name and parameters of the product of rotations about these letters; None if they cancel."""
    if len({letter for letter, _ in run}) == 1:
        angle = math.fsum(angle for _, angle in run)
        if (turns := clifford_power(angle)) is not None:
            angle = ((turns + 1) % 4 - 1) * PI_4
        return (_rotation_name(run[0][0]), (2 * angle,)) if angle else None
    total = 1.0, 0.0, 0.0, 0.0
    for letter, angle in run:
        total = times(quaternion(letter, angle), total)
    w, x, y, z = (part if abs(part) > _ROUNDING else 0.0 for part in total)
    axes = [(name, part) for name, part in (("rx", x), ("ry", y), ("rz", z)) if part]
    if not axes and all(clifford_power(angle) is not None for _, angle in run):
        return None
    if len(axes) == 1:
        return axes[0][0], (2 * math.atan(axes[0][1] / w) if w else math.pi,)
    if not w and not y and x and math.isclose(x, z, rel_tol=1e-15):
        return "h", ()
    plus, minus = math.atan2(z, w), math.atan2(-x, y)
    theta = 2 * math.atan2(math.hypot(x, y), math.hypot(w, z))
    return "u3", (theta, *(math.remainder(plus + s * minus, math.tau) for s in (1, -1)))


def _coupling(controls: Controls, strings: Strings) -> tuple[Gate, tuple[Match, ...], bool]:
    """The entangler for these rotations, the letters that it needs, and whether either sign will do."""
    entangler, edge = controls.entangler, support(strings[0][0])
    if (edge[0], edge[1]) not in controls.directed and (edge[1], edge[0]) in controls.directed:
        edge.reverse()
    angle = entangler.turns * PI_4 if entangler.turns else sign_of(strings[0][1]) * strings[0][1]
    wanted = tuple(
        ((letter_at(p, edge[0]), letter_at(p, edge[1])), to, sign_of(asked) * sign_of(angle))
        for (p, asked), to in zip(strings, entangler.strings)
    )
    # A π/4 rotation the other way differs only by a Pauli, which costs no gate here.
    either = bool(entangler.turns) and not entangler.swapping and controls.full.issuperset(edge)
    generator = {single(alpha, edge[0]) | single(beta, edge[1]): 1.0 for alpha, beta in entangler.strings}
    after = (turn(single(letter, edge[end]), turns) for end, letter, turns in entangler.after)
    parameters = () if entangler.turns else (2 * angle,)
    return Gate(entangler.name, tuple(edge), parameters, (Rotation(generator, angle), *after)), wanted, either


class _Writer:
    def __init__(self, controls: Controls) -> None:
        self.controls, self.entangler, self.gates = controls, controls.entangler, list[Gate]()
        runs = self.runs = defaultdict[int, list[tuple[int, Angle]]](list)  # letters and angles, by qubit
        self.frames = LocalFrames(controls, lambda qubit, letter, angle: runs[qubit].append((letter, angle)))
        self.coupling = lru_cache(_REMEMBERED)(partial(_coupling, controls))

    def flush(self, qubits: Sequence[int] | None = None) -> None:
        for qubit in sorted(self.runs) if qubits is None else qubits:
            if run := self.runs.pop(qubit, None):
                self.gates += merged(qubit, tuple(run))

    def field(self, qubit: int, letter: int, angle: Angle) -> None:
        if (turns := clifford_power(angle)) is not None and self.frames.has(qubit, letter):
            self.frames.hold(qubit, letter, turns)
        else:
            self.frames.rotate(qubit, letter, angle)

    def entangle(self, strings: Strings) -> bool:
        """Write one entangler for rotations by up to π/4 either way, if the fields allow."""
        entangler, frames = self.entangler, self.frames
        gate, wanted, either = self.coupling(strings)
        edge = gate.qubits
        matched = frames.match(edge, wanted, either)
        if not matched or not all(frames.has(edge[end], letter) for end, letter, _ in entangler.after):
            return False
        for qubit, alignment, letter in zip(edge, matched.alignments, entangler.strings[0]):
            frames.align(qubit, alignment)
            if matched.sign < 0:
                frames.owe(qubit, letter, 2)
        for end, letter, turns in entangler.after:
            frames.owe(edge[end], letter, -turns)
        self.flush(edge)
        self.gates.append(gate)
        return True

    def string(self, p: Pauli, angle: Angle) -> bool:
        """A rotation about a string on an edge."""
        pairs, (turns, rest) = factors(p), split_angle(angle)
        if turns & 1:
            turns, rest = (turns - 1, PI_4) if turns % 4 == 1 else (turns + 1, -PI_4)
        if turns % 4 and not all(self.frames.has(*pair) for pair in pairs):
            return False
        if rest and (self.entangler.continuous or (rest in _CLIFFORD and not self.entangler.swapping)):
            if not self.entangle(((p, rest),)):
                return False
        elif rest:
            (a, alpha), (b, beta) = pairs
            if not self.controls.full.issuperset((a, b)):
                return False
            axes = [single(alpha % 3 + 1, a) | single(beta, b)]
            axes += [single((alpha + 1) % 3 + 1, a) | single(beta % 3 + 1, b)] * self.entangler.swapping
            core, sign = turned((p, 1), (axes[0], 1), -1)
            self.entangle(tuple((axis, PI_4) for axis in axes))
            self.field(a, core >> 2 * a, sign * rest)
            self.entangle(tuple((axis, -PI_4) for axis in axes))
        for qubit, letter in pairs if turns % 4 else ():
            self.frames.hold(qubit, letter, 2)
        return True

    def native(self, rotation: Rotation) -> None:
        self.frames.release(rotation.qubits)
        self.flush(rotation.qubits)
        self.gates.append(Gate.of(rotation))

    def write(self, rotation: Rotation, entangled: bool) -> None:
        strings = rotation.strings()
        if strings is None or max(weight(p) for p, _ in strings) > 1 + entangled:
            return self.native(rotation)
        swaps = self.entangler.swapping and len(strings) == 2 and is_hopping(rotation.generator)
        if swaps and strings[0][1] in _CLIFFORD and self.entangle(tuple(strings)):
            return None
        if len(strings) > 1 and not self.controls.full.issuperset(rotation.qubits) and entangled:
            return self.native(rotation)
        for p, angle in strings:
            if len(pairs := factors(p)) == 1:
                if len(strings) > 1:
                    self.frames.release([pairs[0][0]])
                self.field(*pairs[0], angle)
            elif not self.string(p, angle):
                self.native(Rotation({p: 1.0}, angle))
        return None


def written_gates(gates: Sequence[Rotation], controls: Controls, native: bool) -> list[Gate]:
    """A coupling stays a gate of its own if it is `native` and no entangler is named, or if it must."""
    writer = _Writer(controls)
    for gate in gates:
        writer.write(gate, controls.names_entangler or not native)
    writer.frames.release()
    writer.flush()
    return writer.gates


def in_entangler(circuit: PhysicalCircuit, controls: Controls) -> PhysicalCircuit:
    """Each stretch between measurements and barriers, written in the device's entangler."""
    gates: list[Gate] = []
    for is_unitary, stretch in groupby(circuit.gates, lambda gate: bool(gate.rotations)):
        part = PhysicalCircuit(list(stretch))
        gates += written_gates(part.rotations, controls, False) if is_unitary else part.gates
    return replace(circuit, gates=gates)


def merge_one_qubit_gates(circuit: PhysicalCircuit) -> PhysicalCircuit:
    """Where parts that were written apart meet."""
    gates: list[Gate] = []
    runs: dict[int, list[tuple[int, Angle]]] = {}

    def flush(qubits: Sequence[int]) -> None:
        for qubit in qubits:
            if run := runs.pop(qubit, None):
                gates.extend(merged(qubit, tuple(run)))

    for gate in circuit.gates:
        if len(gate.qubits) == 1 and gate.name not in (MEASURE, RESET):
            qubit = gate.qubits[0]
            runs.setdefault(qubit, []).extend([(min(terms) >> 2 * qubit, a) for terms, a in gate.rotations])
        else:
            flush(gate.qubits or sorted(runs))
            gates.append(gate)
    flush(sorted(runs))
    return replace(circuit, gates=gates)
