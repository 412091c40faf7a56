"""A gate, a list of gates or a circuit as logical circuits that are exact."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...circuits.logical import LogicalCircuit
from ...circuits.rotation import Rotation
from ...model.code import form_of
from ...model.problem import Problem
from ...model.stabilizer_code import StabilizerCode
from ...model.target import GateSequence
from ...pauli import dense
from ...pauli.decomposition import unitary_rotations
from ...pauli.strings import Pauli, relabel
from .codewords import as_stabilizer_code, extended
from .commuting import commuted, encoded

_DENSE_QUBITS = 5


def stabilizer_form(problem: Problem) -> StabilizerCode | None:
    """The code on the device, if stabilizers can state it."""
    form = form_of(problem.code)
    code = form if isinstance(form, StabilizerCode) else as_stabilizer_code(problem.code.to_codewords())
    return code and code.on_device(problem.layout, problem.qubits)


def _statements(
    code: StabilizerCode, sequence: list[tuple[Pauli, float]], phase: float
) -> Iterator[LogicalCircuit]:
    commuter = commuted(sequence)
    rotations, clifford = encoded(code, commuter.rotations), commuter.clifford()
    shortening = commuter.phase_over(clifford)
    yield LogicalCircuit(code, rotations, encoded(code, clifford), None, phase - shortening)
    if clifford is not commuter.turns:  # a device may reach the turns as given, and not their products
        yield LogicalCircuit(code, rotations, encoded(code, commuter.turns), None, phase)


def by_stabilizers(code: StabilizerCode | None, sequence: GateSequence) -> Iterator[LogicalCircuit]:
    """The best first; take the first that a method serves."""
    if code:
        yield from _statements(code, sequence.rotations, -(sequence.phase or 0.0))


def _product(rotations: list[tuple[Pauli, float]], size: int) -> np.ndarray:
    matrix = np.eye(size, dtype=complex)
    for p, angle in rotations:
        matrix = np.cos(angle) * matrix - 1j * np.sin(angle) * dense.apply({p: 1.0}, matrix)
    return matrix


def by_matrix(problem: Problem, sequence: GateSequence) -> Iterator[LogicalCircuit]:
    """For a small code without stabilizers: the physical unitary, decomposed. This is exact but long."""
    if problem.code.is_stabilizer or problem.code.qubits > _DENSE_QUBITS:
        return
    gate = np.exp(1j * (sequence.phase or 0.0)) * _product(sequence.rotations, problem.code.dimension)
    unitary = extended(problem.code.to_codewords(), np.kron(gate, np.eye(problem.code.gauge_dimension)))
    rotations = unitary_rotations(unitary)
    phase = float(np.angle(np.vdot(unitary, _product(rotations, len(unitary)))))
    placed = [(relabel(p, problem.layout), angle) for p, angle in rotations]
    yield from _statements(StabilizerCode(problem.qubits, []), placed, phase)


def as_rotations(sequence: GateSequence) -> list[Rotation]:
    return [Rotation({p: 1.0}, angle) for p, angle in sequence.rotations]
