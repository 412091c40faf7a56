"""A target as a matrix on the codewords of the blocks that it touches."""

from __future__ import annotations

import numpy as np

from ...circuits import simulation
from ...circuits.logical import DenseGate
from ...model.code import Code, blocks_of
from ...model.problem import Problem
from ...model.target import GateSequence, target_matrix, target_terms
from ...pauli import dense
from ...pauli.strings import Terms, relabel, support, union
from .gates import as_rotations

MOST_QUBITS = 10


def evolution(hamiltonian: np.ndarray, time: float) -> np.ndarray:
    energies, basis = np.linalg.eigh(hamiltonian)
    return (basis * np.exp(-1j * time * energies)) @ basis.conj().T


def dense_gate(problem: Problem, time: float, sequence: GateSequence | None) -> DenseGate | None:
    """None if those blocks have too many qubits."""
    code, blocks = problem.code, blocks_of(problem.code)
    if code.dimension & code.dimension - 1:
        unitary = evolution(target_matrix(problem.target, code.dimension), time)
        return _on(code, problem.layout, unitary) if code.qubits <= MOST_QUBITS else None
    terms: Terms = {} if sequence else target_terms(problem.target)
    touched = set(support(union([p for p, _ in sequence.rotations] if sequence else terms)))
    kept, sites, logical, qubit, first = [], [], list[int](), 0, 0
    for block in blocks:
        held = range(first, first := first + block.dimension.bit_length() - 1)
        if touched.intersection(held):
            kept.append(block)
            sites += problem.layout[qubit : qubit + block.qubits]
            logical += held
        qubit += block.qubits
    if not 0 < len(sites) <= MOST_QUBITS:
        return None
    position = {label: index for index, label in enumerate(logical)}
    if sequence:
        unitary = simulation.run(as_rotations(sequence), np.eye(1 << len(logical)), position)
        unitary *= np.exp(1j * (sequence.phase or 0.0))
    else:
        unitary = evolution(
            dense.to_matrix({relabel(p, position): x for p, x in terms.items()}, len(logical)), time
        )
    return _on(Code.from_blocks(kept), sites, unitary)


def _on(code: Code, sites: list[int], unitary: np.ndarray) -> DenseGate:
    return DenseGate(
        code.to_codewords().reshape(-1, code.dimension, code.gauge_dimension) + 0j, unitary, sites
    )
