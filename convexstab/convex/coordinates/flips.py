"""The families of strings that act orthogonally on a code given by codewords.

Let S be spanned by the differences between basis states within each codeword. Strings whose flip
patterns differ modulo S reach different entries of HV. On real codewords, those with an even and
an odd number of Y reach the real and the imaginary parts. A family is numbered 2·coset + parity.
"""

from __future__ import annotations

import numpy as np

from ...pauli import dense
from ...pauli.strings import Pauli


class Families:
    def __init__(self, isometry: np.ndarray, gauge: int) -> None:
        self._qubits = len(isometry).bit_length() - 1
        self._is_real = int(np.abs(isometry.imag).max() < dense.ROUNDING / 10)
        # The codewords of one logical state count as one, since a free gauge term mixes them.
        anchors = np.repeat(np.abs(isometry[:, ::gauge]).argmax(axis=0), gauge)
        states, words = np.nonzero(np.abs(isometry) > dense.ROUNDING / 10)
        differences, self._coset = states ^ anchors[words], np.arange(len(isometry))
        while pivot := int(differences.max()):
            differences = np.minimum(differences, differences ^ pivot)
            self._coset = np.minimum(self._coset, self._coset ^ pivot)
        self._anchors, self._span = anchors, np.flatnonzero(self._coset == 0)
        self.height = len(self._span) * len(anchors) * (2 - self._is_real)

    def of(self, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return 2 * self._coset[x] + (np.bitwise_count(x & z) & self._is_real)

    def reaching(self, image: np.ndarray, floor: float) -> list[int]:
        """The families that reach an entry of `image` above `floor`."""
        families: set[int] = set()
        for parity, part in ((0, image.real), (self._is_real, image.imag)):
            states, words = np.nonzero(np.abs(part) > floor)
            families.update(np.unique(2 * self._coset[states ^ self._anchors[words]] + parity).tolist())
        return sorted(families)

    def size(self, family: int) -> int:
        """How many strings it has. Those that flip nothing have no Y."""
        surplus = {0: 1, 1: -1}.get(family, 0) * self._is_real
        return (len(self._span) + surplus) * len(self._coset) >> self._is_real

    def strings(self, family: int) -> list[Pauli]:
        flips, signs = np.meshgrid(self._span ^ family >> 1, np.arange(len(self._coset)), indexing="ij")
        inside = self.of(flips, signs) == family
        return dense.from_masks(flips[inside], signs[inside], self._qubits)

    def entries(self, family: int) -> tuple[np.ndarray, np.ndarray]:
        """The basis states that a family reaches from each codeword, and a column of their numbers."""
        return self._anchors[:, None] ^ self._span ^ family >> 1, np.arange(len(self._anchors))[:, None]

    def rows(self, family: int, values: np.ndarray) -> np.ndarray:
        """Values at `entries`, on the last two axes, as the real numbers that the family can change."""
        flat = np.ascontiguousarray(values, complex).reshape(*values.shape[:-2], -1).view(float)
        return flat[..., family & 1 :: 2] if self._is_real else flat
