"""The paper's Algorithm 1, with dense matrices: slow, and kept as the reference."""

from __future__ import annotations

import math

import numpy as np

from ..model.codewords import input_states
from ..model.problem import hardware_of, whole_target
from ..pauli import dense
from ..pauli.strings import Terms
from .coordinates import Encoding
from .linalg import column_space, without


def _placed_isometry(encoding: Encoding) -> tuple[np.ndarray, np.ndarray]:
    """V ⊗ I and H_L ⊗ I, in the device's order of qubits."""
    problem = encoding.problem
    spare = sorted(set(range(problem.qubits)) - set(problem.layout))
    identity = np.eye(1 << len(spare))
    isometry = np.kron(problem.code.to_codewords(), identity)
    placed = np.empty_like(isometry)
    placed[input_states(problem.qubits, problem.layout + spare)] = isometry
    return placed, np.kron(whole_target(problem), identity)


def _coordinates(matrices: np.ndarray, qubits: int) -> np.ndarray:
    """The Pauli coefficients of each matrix as a column, with string p in row p − 1."""
    x, z = dense.masks(range(1, 4**qubits), qubits)
    index = np.arange(1 << qubits)
    transformed = dense.walsh(matrices[:, index, index ^ index[:, None]].reshape(-1, len(index)))
    values = transformed.reshape(matrices.shape)[:, x, z] * 1j ** np.bitwise_count(x & z)
    return values.real.T / len(index)


def _stabilizer_subalgebra(isometry: np.ndarray, up_to_phase: bool, gauge: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the traceless operators that act as zero, or as a phase, on the code.

    `gauge` holds the traceless operators on a gauge, which are free too.
    """
    size, dimension = isometry.shape
    outside = np.linalg.svd(isometry)[0][:, dimension:]
    outer = np.einsum("ai,bj->ijab", outside, outside.conj())
    i, j = np.triu_indices(size - dimension, 1)
    upper, lower = outer[i, j] / math.sqrt(2), outer[j, i] / math.sqrt(2)
    diagonal = np.einsum("iiab->iab", outer)
    if up_to_phase:
        diagonal = np.concatenate([diagonal, [isometry @ isometry.conj().T / math.sqrt(dimension)]])
    traces = np.einsum("iaa->i", diagonal).real
    traceless = np.linalg.svd(traces[None])[2][1:] if len(traces) else np.zeros((0, 0))
    basis = np.concatenate(
        [
            upper + lower,
            1j * (upper - lower),
            np.tensordot(traceless, diagonal, 1),
            isometry @ gauge @ isometry.conj().T,
        ]
    )
    return _coordinates(basis * math.sqrt(size), size.bit_length() - 1)


def _leaking_operators(isometry: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the operators that only join the code to the space outside it."""
    size, dimension = isometry.shape
    outside = np.linalg.svd(isometry)[0][:, dimension:]
    outward = np.einsum("ai,bj->ijab", outside, isometry.conj()).reshape(-1, size, size)
    inward = outward.conj().swapaxes(1, 2)
    basis = np.concatenate([outward + inward, 1j * (outward - inward)])
    return _coordinates(basis * math.sqrt(size / 2), size.bit_length() - 1)


def _gauge_operators(encoding: Encoding) -> np.ndarray:
    problem, size = encoding.problem, encoding.gauge
    units = np.eye(size * size).reshape(-1, size, size)
    hermitian = (units * (1 + 1j) + units.swapaxes(1, 2) * (1 - 1j)) / 2
    traceless = np.tensordot(np.linalg.svd(np.eye(size).reshape(1, -1))[2][1:], hermitian, 1)
    logical, spare = np.eye(problem.code.dimension), np.eye(1 << problem.qubits - problem.code.qubits)
    return np.kron(np.kron(logical, traceless), spare) / math.sqrt(len(logical) * len(spare))


def _pinv(matrix: np.ndarray) -> np.ndarray:
    vectors, strengths, mixing = np.linalg.svd(matrix, full_matrices=False)
    keep = strengths > 1e-11
    return mixing[keep].T / strengths[keep] @ vectors[:, keep].T


def algorithm_one(encoding: Encoding, weighted: bool) -> Terms:
    """naive − A (M A)⁺ M naive; for `weighted`, J takes M's place and infinite weights come first."""
    problem, space = encoding.problem, encoding.space
    isometry, logical = _placed_isometry(encoding)
    strings = range(1, 4**problem.qubits)
    h = _coordinates((isometry @ logical @ isometry.conj().T)[None], problem.qubits)[:, 0]
    inclusion = _stabilizer_subalgebra(isometry, encoding.up_to_phase, _gauge_operators(encoding))
    if encoding.projected:
        inclusion = np.hstack([inclusion, _leaking_operators(isometry)])

    free = np.array([space.holds(p) for p in strings])
    tied = np.zeros((len(h), 0))
    for tie in space.ties:
        columns = np.zeros((len(h), tie.basis.shape[1]))
        columns[np.array(tie.strings) - 1] = tie.basis
        tied = np.hstack([tied, columns])
    if weighted:
        hardware = hardware_of(problem)
        weights = np.array([hardware.weight(p, free[p - 1] or p in space.tie_of) for p in strings])
        free |= np.array([p in hardware.listed_strings for p in strings])
        free |= math.isfinite(problem.cost.default)
        tied = column_space(tied * ~free[:, None])

    def lacking(vectors: np.ndarray) -> np.ndarray:
        return without(tied, (vectors.T * ~free).T)

    if not weighted:
        h = h - inclusion @ (_pinv(lacking(inclusion)) @ lacking(h))
    else:
        forbidden = np.isinf(weights)
        constraint = np.vstack([lacking(inclusion), inclusion[forbidden]])
        inverse = _pinv(constraint)
        h = h - inclusion @ (inverse @ np.concatenate([lacking(h), h[forbidden]]))
        inclusion = inclusion - inclusion @ inverse @ constraint
        weights = np.nan_to_num(weights, posinf=0)
        weights = weights / (weights.max() or 1)
        h = h - inclusion @ (_pinv(weights[:, None] * inclusion) @ (weights * h))
    return {p: value for p, value in zip(strings, h.tolist()) if abs(value) > 1e-13 * np.abs(h).max()}
