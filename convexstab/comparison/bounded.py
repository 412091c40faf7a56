"""Best-subset least squares with limits on the values, and on sums of them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .. import progress
from .subsets import Choice, best_subsets

_FITS, _TRIED = 600, 4
_ACTIVE_SET = 40  # beyond this many columns, an interior-point method is faster
_ACCURACY = 1e-9


@dataclass
class Bounded:
    """The least ‖matrix @ x − target‖ with x in `ranges` and `sums @ x` in `sum_ranges`.

    Ranges have a row of low ends and a row of high ends. The columns have unit length or none, and
    the target and the values that the ranges force are of order one.
    """

    matrix: np.ndarray
    target: np.ndarray
    ranges: np.ndarray
    sums: np.ndarray
    sum_ranges: np.ndarray

    def fit(self, columns: Iterable[int]) -> Choice:
        """The best values on these columns; the error is infinite if none keep the limits."""
        chosen = sorted(columns)
        matrix, sums, ranges = self.matrix[:, chosen], self.sums[:, chosen], self.ranges[:, chosen]

        def keeps_sums(x: np.ndarray) -> bool:
            return np.abs(sums @ x - np.clip(sums @ x, *self.sum_ranges)).max(initial=0) <= _ACCURACY

        x = _in_box(matrix, self.target, *ranges) if len(chosen) <= _ACTIVE_SET else None
        if x is None or not keeps_sums(x):
            rows = np.vstack([np.eye(len(chosen)), sums])
            x = np.clip(
                _in_polytope(matrix, self.target, rows, *np.hstack([ranges, self.sum_ranges])), *ranges
            )
        if not keeps_sums(x):
            return Choice(math.inf, tuple(chosen))
        error = matrix @ x - self.target
        return Choice(float(error @ error), tuple(chosen), values=tuple(x.tolist()))

    def _promising(self, choice: Choice) -> list[int]:
        """The unused columns along which the error falls fastest, in a direction that their range has."""
        reached = self.matrix[:, list(choice.columns)] @ np.array(choice.values) if choice.values else 0
        pull = (self.target - reached) @ self.matrix
        step = np.clip(pull, *self.ranges)
        gains = np.round(step * (2 * pull - step), 12)
        ranked = np.argsort(-gains, kind="stable").tolist()
        return [column for column in ranked if column not in choice.columns][
            : _TRIED if len(choice.columns) < _ACTIVE_SET else 1
        ]

    def curve(self) -> list[Choice]:
        """A choice of at most 0, 1, 2, ... columns, until no more would help.

        Small sizes are searched exhaustively. The others take the best of forward selection, of the
        largest values in the fit of all columns, and of the best subsets without limits.
        """
        count, (low, high) = self.matrix.shape[1], self.ranges
        forced = np.flatnonzero((low > 0) | (high < 0)).tolist()
        optional = [column for column in range(count) if column not in forced]
        if math.isinf((whole := self.fit(range(count))).squared_error):
            return [Choice(math.inf, ())]
        largest = sorted(optional, key=lambda column: -round(abs(whole.values[column]), 9))
        floor = _near(whole.squared_error)
        unlimited = best_subsets(self.matrix, self.target) if _FITS < 2**count <= 2**_ACTIVE_SET else []
        curve, fits = [Choice(math.inf, (), True)] * len(forced), 0
        for extra in range(len(optional) + 1):
            size = len(curve)
            supports: list[Sequence[int]]
            if exhaustive := (fits := fits + math.comb(len(optional), extra)) <= _FITS:
                supports = list(combinations(optional, extra))
            else:
                supports = [largest[:extra]]
                supports += ((*curve[-1].columns, column) for column in self._promising(curve[-1]))
                supports += (choice.columns for choice in unlimited[extra : extra + 1])
            tried = [*curve[-1:], *map(self.fit, dict.fromkeys(frozenset([*forced, *s]) for s in supports))]
            least = min(choice.squared_error for choice in tried)
            best = next(choice for choice in tried if choice.squared_error <= _near(least))
            relaxed = unlimited[size].squared_error if size < len(unlimited) and unlimited[size].proved else 0
            curve.append(best._replace(proved=exhaustive or least <= max(floor, _near(relaxed))))
            if least <= floor or progress.expired():
                break
        return curve


def _near(squared_error: float) -> float:
    return (math.sqrt(squared_error) + _ACCURACY) ** 2


def _in_box(matrix: np.ndarray, target: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    from scipy.optimize import lsq_linear

    free, x = low < high, np.clip(0.0, low, high)
    if free.any() and len(matrix):
        rest = target - matrix[:, ~free] @ x[~free]
        bounds, steps = (low[free], high[free]), 100 + 10 * len(x)
        x[free] = lsq_linear(matrix[:, free], rest, bounds, "bvls", tol=1e-14, max_iter=steps).x
    return np.clip(x, low, high)


def _in_polytope(
    matrix: np.ndarray, target: np.ndarray, rows: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Hundreds of these are solved, so they go to Clarabel directly."""
    import clarabel
    from scipy import sparse

    ends, size = np.concatenate([high, -low]), matrix.shape[1] + 1
    sides = np.vstack([rows, -rows])[finite := np.isfinite(ends)]
    # The last variable bounds the error's norm, which is then as accurate near zero as anywhere.
    system = sparse.bmat(
        [[sparse.csc_array(sides), None], [None, [[-1.0]]], [sparse.csc_array(matrix), None]]
    )
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = _ACCURACY / 100
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((size, size)),
        np.eye(1, size, size - 1)[0],
        sparse.csc_matrix(system),
        np.concatenate([ends[finite], [0], target]),
        [clarabel.NonnegativeConeT(len(sides)), clarabel.SecondOrderConeT(len(target) + 1)],
        settings,
    ).solve()
    return np.array(solution.x[:-1])
