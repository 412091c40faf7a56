"""Codewords held by their nonzero amplitudes, block by block, so that nothing of size 2^n or d is formed."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError
from ..readers.arrays import qubit_count
from .subsystem import gauge_last


@dataclass(frozen=True, eq=False)
class Kets:
    """One block: codeword `words[i]` has `amplitudes[i]` on the basis state `states[i]`."""

    qubits: int
    dimension: int  # the number of codewords, in which a gauge counts fastest
    states: np.ndarray
    words: np.ndarray
    amplitudes: np.ndarray
    gauge: int = 1

    @classmethod
    def of(cls, isometry: np.ndarray, gauge: int = 1) -> Kets:
        states, words = np.nonzero(np.abs(isometry) > 1e-15)
        return cls(
            qubit_count(len(isometry)), isometry.shape[1], states, words, isometry[states, words], gauge
        )

    @classmethod
    def orthonormal(cls, qubits: int, kets: Sequence[Mapping[int, complex]]) -> Kets:
        """Normalise the kets, and refuse them unless they are orthogonal."""
        from scipy import sparse

        states, words, values = map(
            np.array, zip(*((s, w, v) for w, ket in enumerate(kets) for s, v in ket.items()))
        )
        support, rows = np.unique(states, return_inverse=True)
        matrix = sparse.csc_array((values.astype(complex), (rows, words)), (len(support), len(kets)))
        if not np.isfinite(values).all():
            raise InputError("an amplitude is not finite; give numbers")
        if (norms := np.sqrt(np.bincount(words, np.abs(values) ** 2, len(kets)))).min() < 1e-150:
            raise InputError(f"codeword {norms.argmin()} is zero; give it an amplitude")
        matrix = matrix @ sparse.diags_array(1 / norms)
        excess = sparse.coo_array(matrix.conj().T @ matrix - sparse.eye_array(len(kets)))
        if (worst := np.abs(excess.data).max(initial=0)) > 1e-6:
            i, j = sorted(side[np.abs(excess.data).argmax()] for side in excess.coords)
            raise InputError(f"codewords {i} and {j} are not orthogonal (overlap {worst:.3g}); make them so")
        rows, words, values = sparse.find(
            matrix - matrix @ (excess / 2 - 3 / 8 * excess @ excess) * (worst > 1e-15)
        )
        return cls(qubits, len(kets), support[rows], words, values)

    def isometry(self) -> np.ndarray:
        matrix = np.zeros((1 << self.qubits, self.dimension), complex)
        matrix[self.states, self.words] = self.amplitudes
        return matrix


class SparseCode:
    """Blocks side by side."""

    def __init__(self, blocks: Sequence[Kets]) -> None:
        self.blocks = list(blocks)
        self.qubits = sum(block.qubits for block in blocks)
        limits.require(self.qubits, limits.QUBITS, "qubits", "use fewer blocks")
        self.dimension = math.prod(block.dimension for block in blocks)
        self.gauge = math.prod(block.gauge for block in blocks)

    @property
    def fits_dense(self) -> bool:
        few = self.qubits <= limits.DENSE_QUBITS and self.dimension <= 1 << limits.MATRIX_QUBITS
        return few and self.dimension << self.qubits <= limits.DENSE_AMPLITUDES

    def require_dense(self, purpose: str, way_out: str) -> None:
        if not self.fits_dense:
            raise limits.LimitError(
                f"{purpose} needs the codewords in full, which is limited to {limits.DENSE_QUBITS} qubits, "
                f"{1 << limits.MATRIX_QUBITS:,} codewords and {limits.DENSE_AMPLITUDES:,} amplitudes; "
                + way_out
            )

    def codewords(self) -> np.ndarray:
        self.require_dense("this", "use fewer or smaller blocks")
        return self._gauge_last(reduce(np.kron, (block.isometry() for block in self.blocks)))

    def sparse_codewords(self) -> Any:
        from scipy import sparse

        limits.require(self.qubits, limits.SPARSE_QUBITS, "qubits in a sparse matrix")
        limits.require(
            math.prod(len(block.states) for block in self.blocks), limits.DENSE_AMPLITUDES, "amplitudes"
        )
        parts = (
            sparse.coo_array((b.amplitudes, (b.states, b.words)), (1 << b.qubits, b.dimension))
            for b in self.blocks
        )
        whole = reduce(lambda left, right: sparse.kron(left, right, "coo"), parts).tocsc()
        return whole[:, self._gauge_last(np.arange(self.dimension)[None])[0]]

    def _gauge_last(self, columns: np.ndarray) -> Any:
        return gauge_last(
            columns, [(block.dimension // block.gauge, block.gauge) for block in self.blocks]
        ).whole

    @cached_property
    def sites(self) -> list[tuple[int, int]]:
        """The block of each qubit, and its number there."""
        return [(index, qubit) for index, block in enumerate(self.blocks) for qubit in range(block.qubits)]
