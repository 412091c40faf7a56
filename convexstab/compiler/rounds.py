"""Circuits that measure stabilizers and come back to the code."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..circuits.frame import Frame, SymplecticFrame
from ..circuits.logical import LogicalCircuit
from ..circuits.physical import MEASURE, Gate, Parity, PhysicalCircuit
from ..circuits.rotation import PI_4, Rotation, exchange_with_z, turn
from ..model.stabilizer_code import StabilizerCode
from ..pauli.strings import Pauli, Signed, Z, letter_at, single, support
from .controls import Controls
from .disentangling import as_rotations, controlled, faults_at
from .methods.clifford.gates import Turns, of_walk
from .methods.network.search import Search, Words
from .metric import Metric
from .passes.signs import sign_repair
from .routing.members import cheap_members

_LAG = 2  # how many qubits one ancilla may run ahead of the other


class _Tape:
    """Gates, and the signed string that each measurement was at the start."""

    def __init__(self) -> None:
        self.frame, self.gates, self.measured = Frame(), list[Gate](), list[Signed]()

    def run(self, turns: Sequence[Rotation]) -> None:
        self.gates += map(Gate.of, turns)
        for axis in (axis for generator, _ in turns for axis in generator):
            self.frame.turn(axis)

    def measure(self, qubit: int, letter: int) -> None:
        self.run(exchange_with_z(qubit, letter))
        self.gates.append(Gate(MEASURE, (qubit,)))
        self.measured.append(self.frame[qubit][Z])


def _closed(tape: _Tape, code: StabilizerCode, controls: Controls) -> PhysicalCircuit:
    repair = [Gate.of(turn(p, 2)) for p in sign_repair(tape.frame, LogicalCircuit(code, []), controls.full)]
    flips = (sign != code.group.classify(p)[1] for p, sign in tape.measured)
    return PhysicalCircuit(
        [*tape.gates, *repair], [Parity(1 << bit, int(flip)) for bit, flip in enumerate(flips)], []
    )


def gathering_round(
    code: StabilizerCode,
    controls: Controls,
    ancillas: range,
    checks: Sequence[Pauli],
    words: Words,
    metric: Metric,
    effort: float,
) -> PhysicalCircuit:
    """Each stabilizer is gathered onto one qubit, as a rotation would be, and measured there."""
    if controls.entangler.continuous:
        edges = list(controls.directed)
        controls = Controls(controls.qubits, controls.prices, controls.tied, entangler="cz", edges=edges)
    pools = cheap_members(controls.full_graph, checks, [single(Z, qubit) for qubit in ancillas])
    search = Search(words, controls, metric, checks, [], False)
    starts = search.starts(dict(zip(checks, pools)), effort / 2)
    walk, visits = search.annealer.visits(search.shortest(starts, effort / 2)[1])
    tape, gates, taken = _Tape(), of_walk(walk), 0
    for _, place, qubit, letter in visits:
        tape.run(as_rotations(gates[taken:place]))
        tape.measure(qubit, letter)
        tape.run(exchange_with_z(qubit, letter))
        taken = place
    tape.run(as_rotations(gates[taken:]))
    for ancilla in ancillas:
        tape.measure(ancilla, Z)
    return _closed(tape, code, controls)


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
        for (*done, odd), (faults, frame, history) in layer.items():
            for side in (side for side in (0, 1) if done[side] < min(len(qubits), done[1 - side] + _LAG)):
                qubit, after = qubits[done[side]], SymplecticFrame(words.of)
                open_ = (*ancillas, *qubits[min(done) : max(done) + 1])
                after.update({site: list(frame[site]) for site in open_})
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


def ancilla_round(
    code: StabilizerCode, controls: Controls, ancillas: range, checks: Sequence[Pauli], words: Words
) -> PhysicalCircuit | None:
    """Two stabilizers at a time, if there are ancillas beside all their qubits."""
    near, tape = controls.full_graph.near, _Tape()
    for index in range(0, len(checks), 2):
        pair = [*checks[index : index + 2], 0][:2]
        beside = [[f for f in ancillas if all(q in near[f] for q in support(p))] for p in pair]
        chosen = next(((f, g) for f in beside[0] for g in beside[1] if f != g), None)
        if chosen is None:
            return None
        tape.run(as_rotations(_interleaved(pair, chosen, words)))
        for ancilla in chosen[: 1 + bool(pair[1])]:
            tape.measure(ancilla, Z)
    return _closed(tape, code, controls)
