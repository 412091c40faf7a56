"""The cones of a standard form, and how far a vector is from them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np


class Cone(NamedTuple):
    """A semidefinite cone holds its matrix's lower triangle by rows, with √2 off the diagonal."""

    kind: str  # "second order", "semidefinite", "exponential" or "power"
    size: int
    exponent: float = 0.0

    @property
    def side(self) -> int:
        return math.isqrt(2 * self.size)

    def matrix(self, vector: np.ndarray) -> np.ndarray:
        rows, columns = np.tril_indices(self.side)
        matrix = np.zeros((*vector.shape[:-1], self.side, self.side))
        matrix[..., rows, columns] = matrix[..., columns, rows] = vector * np.where(
            rows == columns, 1, 0.5**0.5
        )
        return matrix

    def vector(self, matrix: np.ndarray) -> np.ndarray:
        rows, columns = np.tril_indices(self.side)
        return matrix[rows, columns] * np.where(rows == columns, 1, 2**0.5)

    def margin(self, vector: np.ndarray) -> float:
        """Positive inside the cone, and negative outside, in the vector's units."""
        if self.kind == "second order":
            return float(vector[0] - np.linalg.norm(vector[1:]))
        if self.kind == "semidefinite":
            return float(np.linalg.eigvalsh(self.matrix(vector))[0])
        x, y, z = vector.tolist()
        if self.kind == "power":
            return min(x, y, max(x, 0) ** self.exponent * max(y, 0) ** (1 - self.exponent) - abs(z))
        if y <= 0:
            return min(-x, y, z)
        return max(
            min(-x, -y, z), z - y * math.exp(min(x / y, 700)), y * math.log(z / y) - x if z > 0 else z - y
        )

    def dual_margin(self, vector: np.ndarray) -> float:
        """The same for the dual cone, which is a linear image of this one."""
        if self.kind == "exponential":
            vector = np.array([vector[0] - vector[1], -vector[0], vector[2]])
        elif self.kind == "power":
            vector = vector / [self.exponent, 1 - self.exponent, 1]
        return self.margin(vector)


def each(cones: Sequence[Cone]) -> Iterator[tuple[Cone, slice]]:
    start = 0
    for cone in cones:
        yield cone, slice(start, start := start + cone.size)


def owners(cones: Sequence[Cone]) -> np.ndarray:
    """The number of the cone that each row is in."""
    return np.repeat(np.arange(len(cones)), [cone.size for cone in cones])
