"""Linear systems modulo a power of two."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Solutions(NamedTuple):
    """The integer combinations of the rows of `span`. Those whose last entry is 1 solve the system.

    Each equation cuts the span by one step of a Howell reduction: the row of least valuation clears the
    others, and is then doubled until it satisfies the equation too.
    """

    span: np.ndarray
    modulus: int

    def where_zero(self, values: np.ndarray) -> Solutions | None:
        """Those on which a linear form vanishes, given its value on each row; None if none solves."""
        modulus = self.modulus
        if not (values := values % modulus).any():
            return self
        powers = np.where(values, values & -values, modulus)
        pivot = int(powers.argmin())
        power = int(powers[pivot])
        multiples = values // power * pow(int(values[pivot]) // power, -1, modulus)
        multiples[pivot] = 1 - modulus // power
        span, changed = self.span.copy(), multiples.nonzero()[0]
        span[changed] = span[changed] - multiples[changed, None] * span[pivot] & modulus - 1
        if not span[pivot].any():
            span = np.delete(span, pivot, axis=0)
        return Solutions(span, modulus) if (span[:, -1] & 1).any() else None

    def where(self, equations: np.ndarray) -> Solutions | None:
        """Those that each of these rows takes to zero."""
        solutions: Solutions | None = self
        while solutions is not None:
            # Floats are exact at these sizes, and their products are far quicker.
            values = (equations @ solutions.span.T.astype(float)).astype(np.int64) & self.modulus - 1
            if not len(equations := equations[values.any(axis=1)]):
                break
            for equation in equations[:8].astype(np.int64):
                solutions = solutions and solutions.where_zero(solutions.span @ equation)
        return solutions

    def one(self) -> np.ndarray:
        row = self.span[(self.span[:, -1] & 1).argmax()]
        return row * pow(int(row[-1]), -1, self.modulus) % self.modulus
