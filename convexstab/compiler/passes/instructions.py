"""A circuit in the entangler, as a backend's own instructions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...circuits.angle import Angle, Expression
from ...circuits.entanglers import ENTANGLERS
from ...circuits.physical import BARRIER, MEASURE, RESET, Gate, PhysicalCircuit
from ...circuits.rotation import PI_4, split_angle
from ...circuits.standard_gates import standard_gate
from ...errors import quoted
from ...model.instructions import Instructions, Range
from ...pauli.strings import X, Z
from .entangler import merged
from .runs import Run, fitted, gate_set, image, turning

Turn = tuple[int, int, Angle]  # a qubit, a letter and an angle
Piece = Gate | Turn
_PIECES = 16  # the most gates that a narrow range may split one rotation into


class _Edge:
    """Writes a rotation about two letters with the gates that an edge has."""

    def __init__(self, qubits: tuple[int, ...], instructions: Instructions, sites: Sequence[int]) -> None:
        self.offers: list[tuple[str, tuple[int, ...], tuple[Range, ...]]] = [
            (name, ends, ranges)
            for ends in (qubits, qubits[::-1])
            for name, ranges in instructions.on((sites[ends[0]], sites[ends[1]]))
            if name in ENTANGLERS and len(ranges) <= ENTANGLERS[name].continuous
        ]

    def runs(self, gate: Gate) -> bool:
        return any(
            (name, ends) == gate[:2] and fitted(gate.parameters, ranges) == gate.parameters
            for name, ends, ranges in self.offers
        )

    def rewritten(self, gate: Gate) -> list[Piece] | None:
        entangler = ENTANGLERS[gate.name]
        if entangler.swapping:
            flipped = standard_gate(gate.name, gate.qubits[::-1])
            return [flipped] if self.runs(flipped) else None
        letters = dict(zip(gate.qubits, entangler.strings[0]))
        turns, angle = split_angle(gate.rotations[0].angle)
        ways = (
            [self._at_once(letters, PI_4 if turns & 1 else angle, gate.name)] if turns & 1 or angle else [[]]
        )
        if angle and (ways[0] is None or sum(isinstance(piece, Gate) for piece in ways[0]) > 2):
            ways.append(self._round_a_turn(letters, angle))
        if not (possible := [way for way in ways if way is not None]):
            return None
        pieces = min(possible, key=lambda way: sum(isinstance(piece, Gate) for piece in way))
        pieces += [(qubit, letter, 2 * PI_4) for qubit, letter in letters.items() if turns & 2]
        return pieces + [(gate.qubits[end], letter, count * PI_4) for end, letter, count in entangler.after]

    def _forms(self, angle: Angle, name: str) -> Iterator[tuple[Gate, int, int]]:
        """A gate, the sign of its angle, and how often it is run. The best come first."""
        # A fixed gate is the better calibrated, unless the other was asked for.
        offers = sorted(self.offers, key=lambda offer: (offer[0] != name, ENTANGLERS[offer[0]].continuous))
        for count in range(1, 2 if isinstance(angle, Expression) else _PIECES + 1):
            for other, ends, ranges in offers:
                for sign in (1, -1):
                    if ENTANGLERS[other].continuous:
                        if angles := fitted([2 * sign * angle / count], ranges):
                            yield standard_gate(other, ends, angles), sign, count
                    elif count == 1 and sign * angle == PI_4 and not ENTANGLERS[other].swapping:
                        yield standard_gate(other, ends), sign, 1

    def _at_once(self, letters: dict[int, int], angle: Angle, name: str = "") -> list[Piece] | None:
        if not (form := next(self._forms(angle, name), None)):
            return None
        gate, sign, count = form
        entangler, into = ENTANGLERS[gate.name], list[tuple[int, int, int]]()
        for qubit, wanted in zip(gate.qubits, entangler.strings[0]):
            if (letter := letters[qubit]) != wanted:
                into.append(
                    (qubit, letter ^ wanted, 1 if image(turning(letter ^ wanted, 1), letter) > 0 else -1)
                )
        if sign < 0:
            into.append((gate.qubits[0], X if entangler.strings[0][0] == Z else Z, 2))
        back = [(gate.qubits[end], letter, turns) for end, letter, turns in entangler.after] + into[::-1]
        return [
            *((qubit, letter, turns * PI_4) for qubit, letter, turns in into),
            *[gate] * count,
            *((qubit, letter, -turns * PI_4) for qubit, letter, turns in back),
        ]

    def _round_a_turn(self, letters: dict[int, int], angle: Angle) -> list[Piece] | None:
        """Two Clifford entanglers, between which the rotation is on one qubit."""
        (first, letter), second = letters.items()
        other = X if letter == Z else Z
        if (entangling := self._at_once(dict([(first, other), second]), PI_4)) is None:
            return None
        core = image(turning(other, 1), letter)
        paulis: list[Piece] = [(first, other, 2 * PI_4), (*second, 2 * PI_4)]
        return [*entangling, (first, abs(core), angle if core > 0 else -angle), *entangling, *paulis]


class _Writer:
    def __init__(self, instructions: Instructions, sites: Sequence[int]) -> None:
        self.instructions, self.sites, self.gates = instructions, sites, list[Gate]()
        self.runs: dict[int, list[tuple[int, Angle]]] = {}
        self.written: dict[tuple[int, Run], Sequence[Gate]] = {}
        self.rewritten: dict[tuple, Sequence[Piece]] = {}

    def _run(self, qubit: int, run: Run) -> Sequence[Gate]:
        steps = gate_set(self.instructions.on((self.sites[qubit],))).written(run)
        if steps is None:
            return merged(qubit, run)
        return [standard_gate(name, (qubit,), angles) for name, angles in steps]

    def flush(self, qubits: Sequence[int]) -> None:
        for qubit in qubits:
            if run := tuple(self.runs.pop(qubit, ())):
                if (gates := self.written.get((qubit, run))) is None:
                    gates = self.written[qubit, run] = self._run(qubit, run)
                self.gates += gates

    def _pieces(self, gate: Gate) -> Sequence[Piece]:
        if gate.name not in ENTANGLERS:
            return [gate]
        if (pieces := self.rewritten.get(gate[:3])) is None:
            edge = _Edge(gate.qubits, self.instructions, self.sites)
            rewritten = None if edge.runs(gate) else edge.rewritten(gate)
            pieces = self.rewritten[gate[:3]] = [gate] if rewritten is None else rewritten
        return pieces

    def write(self, gate: Gate) -> None:
        is_turn = len(gate.qubits) == 1 and gate.name not in (MEASURE, RESET)
        if is_turn and all(len(terms) == 1 for terms, _ in gate.rotations):
            qubit = gate.qubits[0]
            run = self.runs.setdefault(qubit, [])
            run += [(p >> 2 * qubit, k * angle) for terms, angle in gate.rotations for p, k in terms.items()]
            return
        for piece in self._pieces(gate):
            if isinstance(piece, Gate):
                self.flush(piece.qubits or sorted(self.runs))
                self.gates.append(piece)
            else:
                self.runs.setdefault(piece[0], []).append(piece[1:])


def in_instructions(
    circuit: PhysicalCircuit, instructions: Instructions | None, sites: Sequence[int]
) -> PhysicalCircuit:
    """Qubit q of the circuit is the device's `sites[q]`. What the instructions cannot make stays as it is."""
    if instructions is None:
        return circuit
    writer = _Writer(instructions, sites)
    for gate in circuit.gates:
        writer.write(gate)
    writer.flush(sorted(writer.runs))
    return replace(circuit, gates=writer.gates)


def foreign_notes(
    circuit: PhysicalCircuit, instructions: Instructions | None, sites: Sequence[int]
) -> list[str]:
    names = foreign_gates(circuit, instructions, sites)
    notes = [f"The backend's instructions cannot make the circuit's {', '.join(names)}."] * bool(names)
    if instructions and (aliased := [gate for gate in instructions.gates if gate.alias]):
        plain = Instructions(tuple(gate for gate in instructions.gates if not gate.alias))
        for name in sorted({*foreign_gates(circuit, plain, sites)} - {*names}):
            aliases = " or ".join(quoted(gate.alias, 30) for gate in aliased if gate.name == name)
            notes.append(f"The backend lists the circuit's {name} as {aliases}; rename it for its sampler.")
    return notes


def foreign_gates(
    circuit: PhysicalCircuit, instructions: Instructions | None, sites: Sequence[int]
) -> list[str]:
    """The names of the circuit's gates that are not among the instructions."""
    if instructions is None:
        return []
    gates = {gate[:3] for gate in circuit.gates if gate.name not in (MEASURE, RESET, BARRIER)}
    return sorted(
        {
            name
            for name, qubits, angles in gates
            if not any(
                offered == name and fitted(angles, ranges) is not None
                for offered, ranges in instructions.on(tuple(sites[q] for q in qubits))
            )
        }
    )
