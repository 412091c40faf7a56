"""A logical circuit as `encode` takes it: rotations between barriers, then measurements."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..pauli.decomposition import Rotations, placed
from ..pauli.euler import euler_rotations, expense, one_qubit_matrix
from ..pauli.strings import Pauli
from ..readers.circuits.steps import Operation, Operations
from .gate_sequence import step_rotations
from .gates import gate_rotations

GivenAngle = Any  # a float, or an unbound Qiskit ParameterExpression


@dataclass(frozen=True)
class LogicalProgram:
    """Every qubit starts in 0 and is measured, if at all, in the Z basis after the last rotation."""

    qubits: int
    segments: list[list[tuple[Pauli, GivenAngle]]]  # rotations exp(-i·angle·string), split at barriers
    measurements: list[tuple[int, int]]  # (qubit, bit) in the order of the bits; each bit occurs once
    registers: list[tuple[str, int]]  # (name, size) from bit 0 on; bits in no register have the name ""
    unbound: list[GivenAngle]  # every angle with parameters, those of the global phase among them
    fresh: int | None  # how many of the qubits deferring measurements and resets took, if any was deferred


class _Segment:
    """Holds back each qubit's run of one-qubit gates until something ends it."""

    def __init__(self, known: dict[Any, Rotations]) -> None:
        self._rotations: list[tuple[Pauli, GivenAngle]] = []
        self._runs: dict[int, list[Operation]] = {}
        self._known = known

    def add(self, step: Operation) -> None:
        if len(step.qubits) == 1 and not step.is_unbound:
            self._runs.setdefault(step.qubits[0], []).append(step)
            return
        for qubit in step.qubits:
            self._end_run(qubit)
        if step.is_unbound:
            rotations = [(p, factor * step.angle) for p, factor in gate_rotations(step.name, 1.0) if p]
        else:
            rotations = self._rotations_of(step)
        self._rotations += placed(rotations, step.qubits)

    def finished(self) -> list[tuple[Pauli, GivenAngle]]:
        for qubit in list(self._runs):
            self._end_run(qubit)
        return self._rotations

    def _rotations_of(self, step: Operation) -> Rotations:
        if (key := step.key) not in self._known:
            self._known[key] = step_rotations(step)[0]
        return self._known[key]

    def _end_run(self, qubit: int) -> None:
        run = self._runs.pop(qubit, [])
        if (key := tuple(step.key for step in run)) not in self._known:
            self._known[key] = self._merged(run)
        self._rotations += placed(self._known[key], [qubit])

    def _merged(self, run: list[Operation]) -> Rotations:
        options = []
        if all(step.matrix is None for step in run):
            written = [rotation for step in run for rotation in self._rotations_of(step)]
            if len(written) <= 1:
                return written
            options = [written] * (len(written) <= 3)
        matrix: np.ndarray = np.eye(2)
        for step in run:
            matrix = (
                one_qubit_matrix(self._rotations_of(step)) if step.matrix is None else step.matrix
            ) @ matrix
        return min([*options, euler_rotations(matrix)], key=expense)


def as_program(circuit: Operations, qubits: int) -> LogicalProgram:
    known: dict[Any, Rotations] = {}
    segments, source = [_Segment(known)], {}
    for step in circuit.steps:
        if step.name == "barrier":
            segments.append(_Segment(known))
        elif step.name == "measure":
            source[step.bit] = step.qubits[0]
        elif step.name != "reset":
            segments[-1].add(step)
    rotations = [part for segment in segments if (part := segment.finished())] or [[]]
    unbound = [step.angle for step in circuit.steps if step.is_unbound]
    if not source:
        return LogicalProgram(
            qubits, rotations, [(q, q) for q in range(qubits)], [("meas", qubits)], unbound, None
        )
    measurements = [(qubit, bit) for bit, qubit in sorted(source.items())]
    fresh = circuit.fresh if circuit.fresh or circuit.is_deferred else None
    return LogicalProgram(qubits, rotations, measurements, list(circuit.registers), unbound, fresh)
