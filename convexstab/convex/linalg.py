"""Least squares with one rule for numerical rank. Columns are of order one throughout."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import limits

RANK = 1e-11


def least_norm(matrix: Any, target: np.ndarray) -> np.ndarray:
    """The pseudoinverse solution."""
    if not isinstance(matrix, np.ndarray):
        return _sparse_least_norm(matrix, target)
    largest = float(np.abs(matrix).max(initial=0))
    if largest <= RANK:
        return np.zeros(matrix.shape[1])
    if len(matrix) == 1:
        return matrix[0] * (target[0] / (matrix[0] @ matrix[0]))
    return np.linalg.lstsq(matrix, target, rcond=RANK * max(1, 1 / largest))[0]


def _sparse_least_norm(matrix: Any, target: np.ndarray) -> np.ndarray:
    from scipy.sparse.linalg import lsqr

    z, size = np.zeros(matrix.shape[1]), np.abs(target).max(initial=0)
    for _ in range(4):
        gap = target - matrix @ z
        if np.abs(gap @ matrix).max(initial=0) <= 2e-14 * max(size, np.abs(z).max(initial=0)):
            return z
        z += lsqr(matrix, gap, atol=1e-13, btol=1e-13, conlim=0, iter_lim=20 * len(z))[0]
    if np.abs((target - matrix @ z) @ matrix).max() > RANK * size:
        raise limits.LimitError(
            "the linked terms are too ill-conditioned for least squares; use a solver such as clarabel"
        )
    return z


def column_space(matrix: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the range."""
    if not matrix.size:
        return np.zeros((len(matrix), 0))
    if matrix.shape[1] > 2 * len(matrix):
        matrix = np.transpose(np.linalg.qr(matrix.T, mode="r"))
    vectors, strengths, _ = np.linalg.svd(matrix, full_matrices=False)
    return vectors[:, strengths > RANK * max(1, strengths[0])]


def without(basis: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The part of the vectors that is orthogonal to an orthonormal basis."""
    return vectors - basis @ (basis.T @ vectors)


def weighted_least_norm(matrix: np.ndarray, target: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The least-squares solution of least ‖weights · z‖, for positive weights of any spread."""
    if not weights.size or weights.min() == weights.max():
        return least_norm(matrix, target)
    ease = weights.min() / weights
    if len(matrix) == 1:
        row = matrix[0] * (np.abs(matrix[0]) > RANK)
        if not row.any():
            return row
        pull = row * np.minimum(weights[row != 0].min() / weights, 1) ** 2
        return pull * (target[0] / (pull @ row))
    from scipy.linalg import qr, solve_triangular

    rows = column_space(matrix)
    if not rows.size:
        return np.zeros(len(weights))
    # Beyond this spread, rounding in a cheap column would pass for a use of it.
    ease = np.maximum(ease, 1e-12)
    order = np.argsort(-ease, kind="stable")  # Householder QR is stable with the heavy rows first
    q, r, pivots = qr((rows.T @ matrix * ease).T[order], mode="economic", pivoting=True)
    z = np.zeros(len(weights))
    for _ in range(2):
        z[order] += ease[order] * (q @ solve_triangular(r, ((target - matrix @ z) @ rows)[pivots], trans="T"))
    return z


def echelon_form(vectors: np.ndarray) -> np.ndarray:
    """The same column space in reduced echelon form, which is the sparse and readable one."""
    from scipy.linalg import qr

    if not vectors.size:
        return vectors
    pivots = np.sort(qr(np.round(vectors.T, 12), mode="r", pivoting=True)[1][: vectors.shape[1]])
    reduced = vectors @ np.linalg.inv(vectors[pivots])
    return reduced * (np.abs(reduced) > 1e-13)


def dense_part(matrix: Any, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Rows of a CSR matrix that lie within these sorted columns, far sooner than by slicing it."""
    starts, counts = matrix.indptr[rows], matrix.indptr[rows + 1] - matrix.indptr[rows]
    at = np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    part = np.zeros((len(rows), len(columns)))
    part[np.repeat(np.arange(len(rows)), counts), np.searchsorted(columns, matrix.indices[at])] = matrix.data[
        at
    ]
    return part
