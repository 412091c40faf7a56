"""The parts of a program around its body: preparation, rounds of checks, and readout."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from ..circuits.faults import SymplecticFrame
from ..circuits.frame import Frame
from ..circuits.logical import LogicalCircuit
from ..circuits.physical import MEASURE, Gate, Parity, PhysicalCircuit
from ..circuits.rotation import PI_4, Rotation, inverse, turn
from ..compiler.methods.clifford.gates import Turns, of_walk
from ..compiler.methods.network.search import Search, Words, words_of
from ..compiler.metric import Metric
from ..compiler.passes.signs import sign_repair
from ..compiler.routing.members import cheap_members
from ..pauli.gf2 import eliminate
from ..pauli.group import StabilizerGroup
from ..pauli.strings import Commutation, Pauli, Signed, X, Y, Z, bits, factors, letter_at, single, support
from .disentangling import controlled, disentangler, faults_at
from .region import Region

_LAG = 2  # how many qubits one ancilla may run ahead of the other


class _Tape:
    """Gates, and the signed string that each measurement was at the start."""

    def __init__(self) -> None:
        self.frame, self.gates, self.measured = Frame(), list[Gate](), list[Signed]()

    def run(self, gates: Sequence[Turns]) -> _Tape:
        for gate in gates:
            self.gates.append(Gate.of(Rotation(dict.fromkeys(gate, 1.0), PI_4)))
            for axis in gate:
                self.frame.turn(axis)
        return self

    def face(self, qubit: int, letter: int) -> None:
        """Exchange a letter with Z."""
        self.run([(single(letter ^ Z, qubit),)] * (letter != Z))

    def measure(self, qubit: int, letter: int) -> None:
        self.face(qubit, letter)
        self.gates.append(Gate(MEASURE, (qubit,)))
        self.measured.append(self.frame[qubit][Z])


def _letters(frame: Frame, group: Sequence[Pauli], qubits: int) -> list[int]:
    clashes = Commutation(group)
    return [next(axis for axis in (Z, X, Y) if not clashes(frame[qubit][axis][0])) for qubit in range(qubits)]


def preparation(region: Region, prepared: Sequence[Signed], metric: Metric, effort: float) -> PhysicalCircuit:
    """From all zeros to the code state that these physical logical strings fix."""
    checks, size = [p for p, _ in region.code.group.generators], len(region.sites)
    strings, state = (
        [p for p, _ in prepared],
        StabilizerGroup([*region.code.group.generators, *prepared], size),
    )
    tape = _Tape().run(
        disentangler(region, checks + strings, words_of(size, checks, strings), metric, effort)
    )
    for qubit, letter in enumerate(_letters(tape.frame, checks + strings, size)):
        tape.face(qubit, letter)
        p, sign = tape.frame[qubit][Z]
        tape.gates += [Gate.of(turn(single(X, qubit), 2))] * (sign != state.classify(p)[1])
    return PhysicalCircuit.of(inverse(PhysicalCircuit(tape.gates).rotations))


def _read(
    region: Region, gates: Sequence[Turns], letters: Sequence[int], wanted: Sequence[Signed]
) -> PhysicalCircuit | None:
    """Measure every qubit, and find the parities that are stabilizers or the wanted strings."""
    tape, group = _Tape().run(gates), region.code.group
    for qubit, letter in enumerate(letters):
        tape.face(qubit, letter)
    frame = tape.frame
    for qubit in range(len(letters)):
        tape.measure(qubit, Z)

    def product(mask: int) -> Signed:
        return frame.origin(sum(single(Z, qubit) for qubit in bits(mask)))

    def parity(mask: int, signed: Signed = (0, 1)) -> Parity:
        p, sign = product(mask)
        return Parity(mask, int(sign * group.classify(p)[1] != signed[1] * group.classify(signed[0])[1]))

    images, kernel = eliminate(
        (1 << qubit for qubit in range(len(letters))), lambda m: group.residue(product(m)[0])
    )
    products = [images.reduce(group.residue(p)) for p, _ in wanted]
    if any(missing for missing, _ in products):
        return None
    return PhysicalCircuit(
        tape.gates,
        list(map(parity, kernel)),
        [parity(mask, signed) for (_, mask), signed in zip(products, wanted)],
    )


def readouts(
    region: Region, observables: Sequence[Signed], measured: Collection[int], metric: Metric, effort: float
) -> Iterator[PhysicalCircuit]:
    """One that decodes, and so sees every stabilizer; then any that need no two-qubit gate and see fewer."""
    checks, size = [p for p, _ in region.code.group.generators], len(region.sites)
    wanted, others = (
        [observables[q] for q in measured],
        [p for q, (p, _) in enumerate(observables) if q not in measured],
    )
    group = [*checks, *(p for p, _ in wanted), *others]
    gates = disentangler(
        region, group, words_of(size, checks, [p for p, _ in wanted], others), metric, effort
    )
    bases = [(gates, _letters(_Tape().run(gates).frame, group, size))]
    wanted_letters = dict(pair for p, _ in wanted for pair in factors(p))
    for fill, fixed in ((fill, fixed) for fixed in ({}, wanted_letters) for fill in (Z, X, Y)):
        letters = [Z if qubit in region.ancillas else fixed.get(qubit, fill) for qubit in range(size)]
        bases += [([], letters)] * (([], letters) not in bases)
    yield from filter(None, (_read(region, *basis, wanted) for basis in bases))


def _closed(tape: _Tape, region: Region) -> PhysicalCircuit:
    code = region.code
    repair = [
        Gate.of(turn(p, 2)) for p in sign_repair(tape.frame, LogicalCircuit(code, []), region.controls.full)
    ]
    flips = (sign != code.group.classify(p)[1] for p, sign in tape.measured)
    return PhysicalCircuit(
        [*tape.gates, *repair], [Parity(1 << bit, int(flip)) for bit, flip in enumerate(flips)], []
    )


def _gathering_round(
    region: Region, checks: Sequence[Pauli], words: Words, metric: Metric, effort: float
) -> PhysicalCircuit:
    """Each stabilizer is gathered onto one qubit, as a rotation would be, and measured there."""
    controls = region.with_entangler("cz") if region.controls.entangler.continuous else region.controls
    pools = cheap_members(controls.full_graph, checks, [single(Z, qubit) for qubit in region.ancillas])
    search = Search(words, controls, metric, checks, [], False)
    starts = search.starts(dict(zip(checks, pools)), effort / 2)
    walk, visits = search.annealer.visits(search.shortest(starts, effort / 2)[1])
    tape, gates, taken = _Tape(), of_walk(walk), 0
    for _, place, qubit, letter in visits:
        tape.run(gates[taken:place]).measure(qubit, letter)
        tape.face(qubit, letter)
        taken = place
    tape.run(gates[taken:])
    for ancilla in region.ancillas:
        tape.measure(ancilla, Z)
    return _closed(tape, region)


def _interleaved(pair: Sequence[Pauli], ancillas: Sequence[int], words: Words) -> list[Turns]:
    """Two stabilizers onto two ancillas, in the order in which each best flags the other's faults.

    Where the second takes a qubit first, the ancillas may be entangled. That must happen an even
    number of times.
    """
    qubits = support(pair[0] | pair[1])
    start = SymplecticFrame(words.of)
    layer: dict[tuple[int, int, int], tuple[int, SymplecticFrame, Any]] = {(0, 0, 0): (0, start, ())}
    for _ in range(2 * len(qubits)):
        following: dict[tuple[int, int, int], tuple[int, SymplecticFrame, Any]] = {}
        for (*done, odd), (faults, planes, history) in layer.items():
            for side in (side for side in (0, 1) if done[side] < min(len(qubits), done[1 - side] + _LAG)):
                qubit, after = qubits[done[side]], SymplecticFrame(words.of)
                open_ = (*ancillas, *qubits[min(done) : max(done) + 1])
                after.update({site: list(planes[site]) for site in open_})
                letter, other = letter_at(pair[side], qubit), letter_at(pair[1 - side], qubit)
                gates = controlled(letter, qubit, ancillas[side]) if letter else []
                total = faults + (faults_at(after, words, qubit, ancillas[side]) if letter else 0)
                for (axis,) in gates:
                    after.advance(axis, PI_4)
                crossed = bool(side and done[1] >= done[0] and letter and other not in (0, letter))
                key = done[0] + 1 - side, done[1] + side, odd ^ crossed
                if key not in following or total < following[key][0]:
                    following[key] = total, after, (history, gates)
        layer = following
    order: list[Turns] = []
    history = layer[len(qubits), len(qubits), 0][2]
    while history:
        history, gates = history
        order += gates[::-1]
    return order[::-1]


def _ancilla_round(region: Region, checks: Sequence[Pauli], words: Words) -> PhysicalCircuit | None:
    """Two stabilizers at a time, if there are ancillas beside all their qubits."""
    near, tape = region.controls.full_graph.near, _Tape()
    for index in range(0, len(checks), 2):
        pair = [*checks[index : index + 2], 0][:2]
        beside = [[f for f in region.ancillas if all(q in near[f] for q in support(p))] for p in pair]
        ancillas = next(((f, g) for f in beside[0] for g in beside[1] if f != g), None)
        if ancillas is None:
            return None
        tape.run(_interleaved(pair, ancillas, words))
        for ancilla in ancillas[: 1 + bool(pair[1])]:
            tape.measure(ancilla, Z)
    return _closed(tape, region)


def rounds(region: Region, checks: Sequence[Pauli], metric: Metric, effort: float) -> list[PhysicalCircuit]:
    """Ways to measure these stabilizers, and come back to the code."""
    code = region.code
    every = [single(letter, qubit) for qubit in range(region.plain.qubits) for letter in (X, Z)]
    logicals = [p for p, _ in (*code.logical_x, *code.logical_z)]
    # The last field tells stabilizers apart, since the search would otherwise drop them as trivial.
    words = words_of(code.qubits, [p for p, _ in code.group.generators], logicals, every)
    options = _ancilla_round(region, checks, words), _gathering_round(region, checks, words, metric, effort)
    return [gadget for gadget in options if gadget]
