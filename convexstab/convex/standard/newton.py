"""The optimality conditions of a linear or quadratic program, solved to rounding from a point near them.

Each proximal step is found through its dual, which is piecewise quadratic, so a Newton step is one solve
of the KKT system on the active set. Independent parts take their steps side by side.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ... import progress
from .form import Parts

_DENSE_ROWS = 300
_LONGEST, _FARTHEST = 1e5, 1e9


class Equations(NamedTuple):
    """A form's cost and bounds, subject to `matrix @ z == target`. Values are of order one."""

    matrix: Any  # dense or sparse
    target: np.ndarray
    quadratic: np.ndarray
    linear: np.ndarray
    absolute: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    parts: Parts

    def errors(self, z: np.ndarray) -> np.ndarray:
        """The largest residual in each part, relative to its largest value where that is above one."""
        parts = self.parts
        sizes = np.maximum(parts.largest(parts.of_column, z), 1)
        return parts.largest(parts.of_row, self.matrix @ z - self.target) / sizes


def normal_solver(matrix: Any, weights: np.ndarray, ridge: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Solves (matrix · weights · matrixᵀ + ridge) v = b."""
    used = weights > 0
    scaled = matrix[:, used] * np.sqrt(weights[used])
    if not sparse.issparse(matrix) or len(ridge) <= _DENSE_ROWS:
        gram = scaled @ scaled.T
        gram = (gram.toarray() if sparse.issparse(gram) else gram) + np.diag(ridge)
        return lambda b: np.linalg.solve(gram, b)
    # One column in every row would fill the product in, but not this.
    count = scaled.shape[1]
    whole = sparse.block_array([[-sparse.eye_array(count), scaled.T], [scaled, sparse.diags_array(ridge)]])
    factors = splu(whole.tocsc(), "MMD_AT_PLUS_A", 1e-4, options={"SymmetricMode": True})
    return lambda b: factors.solve(np.pad(b, (count, 0)))[count:]


def projected(matrix: Any, target: np.ndarray, z: np.ndarray, movable: np.ndarray) -> np.ndarray:
    """The nearest solution of `matrix @ z == target` that differs only where it may."""
    solve = normal_solver(matrix, 1.0 * movable, np.full(len(target), 1e-13 * max(1, np.sum(movable) / 100)))
    for _ in range(4):
        z = z + movable * (step := solve(target - matrix @ z) @ matrix)
        if np.abs(step[movable]).max(initial=0) < 1e-15:
            break
    return z


def minimise(
    equations: Equations, z: np.ndarray, y: np.ndarray, steps: int = 40, patient: bool = True
) -> tuple[np.ndarray, np.ndarray] | None:
    """A primal and a dual optimum. Unless `patient`, None as soon as the equations look unsolvable."""
    _, _, quadratic, linear, absolute, _, _, parts = equations
    slopes, cheapest = np.abs(linear) + absolute, np.full(parts.total, np.inf)
    np.minimum.at(cheapest, parts.of_column, np.where(quadratic + slopes > 0, quadratic + slopes, np.inf))
    cheapest[np.isinf(cheapest)] = 1
    curved = parts.largest(parts.of_column, quadratic)
    lengths = np.full(parts.total, 1.0 if steps > 1 else 1e-2)
    for _ in range(steps):
        sizes = np.minimum(np.abs(z), 1)
        units = np.maximum(parts.largest(parts.of_column, (quadratic * sizes + slopes) * sizes), cheapest)
        previous, units = z, units if steps > 1 else np.maximum(units, 1)
        z, y, solved = _proximal_step(equations, previous, y, lengths / units, patient)
        if not (solved or patient):
            return None
        moving = parts.largest(parts.of_column, z - previous) > 1e-12 + 1e-14 * np.minimum(lengths, _LONGEST)
        if not moving.any() or progress.expired():
            break
        # Squares that are faint beside the slopes need longer steps to have their say.
        longest = np.clip(
            np.divide(_LONGEST * units, curved, out=0 * units, where=curved > 0), _LONGEST, 1e14
        )
        lengths = np.minimum(lengths * np.where(moving, 50, 1), longest)
    return z, y


def _proximal_step(
    equations: Equations, centre: np.ndarray, y: np.ndarray, lengths: np.ndarray, patient: bool
) -> tuple[np.ndarray, np.ndarray, bool]:
    matrix, target, quadratic, linear, absolute, lower, upper, parts = equations
    of_column, of_row, length = parts.of_column, parts.of_row, lengths[parts.of_column]
    damping, paid = 1 / (1 + 2 * length * quadratic), y @ matrix

    def shrunk(sides: np.ndarray) -> np.ndarray:
        return damping * (np.maximum(sides[0], 0) + np.minimum(sides[1], 0))

    def nearest(sides: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(shrunk(sides), lower), upper)

    # Where each column would go if it were positive, and if negative. Rounding in a gain must not move it.
    gains = paid - linear - np.array([absolute, -absolute])
    sides = centre + length * gains * (np.abs(gains) > 2e-15 * parts.largest(of_row, y)[of_column])
    # Each column moves on two stretches of a step: while it is positive, and while it is negative.
    ends = np.array([np.maximum([lower, upper], 0), np.minimum([lower, upper], 0)]) / damping
    best, stalls = np.full(parts.total, np.inf), np.zeros(parts.total)
    for _ in range(100 + min(len(target), 2000)):
        z = nearest(sides)
        gradient = matrix @ z - target
        errors = parts.largest(of_row, gradient)
        stalls = np.where(errors < best / 2, 0, stalls + 1)
        best = np.where(stalls == 0, errors, best)
        enough = np.minimum(1e-3 * parts.largest(of_column, z - centre), 1e-4 if patient else 1e-11)
        enough = np.maximum(enough, 1e-14 * np.maximum(parts.largest(of_column, z), 1))
        unsolved = (errors > enough) & ~((stalls > 3) & (errors < 1e-10))
        if not unsolved.any() or progress.expired() or (not patient and stalls[unsolved].max() > 12):
            break
        # Columns just short of moving count too, or they would enter one step at a time.
        near = np.minimum(10 * errors, 1e-6)[of_column]
        active = ((sides[0] >= -near) | (sides[1] <= near)) & (np.abs(shrunk(sides) - z) <= near)
        ridge = np.minimum(np.maximum(1e-3 * errors, 1e-12), 1e-3)[of_row]
        step = -normal_solver(matrix, damping * active * (lower < upper), ridge)(gradient) * unsolved[of_row]
        change = step @ matrix
        goals = -np.bincount(of_row, step * gradient, parts.total)
        distances = _distances(ends - sides[:, None], change, damping * change**2, of_column, goals)
        if not (distances > 0)[unsolved].all() and not (patient and distances.any()):
            break
        # Rounding that no column can meet makes every search overshoot. Newton's own step does not.
        distances = np.where((stalls % 4 == 3) & (errors < 1e-7), np.minimum(distances, 1), distances)
        y, sides = y + (distances / lengths)[of_row] * step, sides + distances[of_column] * change
    return nearest(sides), y, not unsolved.any()


def _distances(
    ends: np.ndarray, change: np.ndarray, rates: np.ndarray, of_column: np.ndarray, goals: np.ndarray
) -> np.ndarray:
    """For each part, the multiple of the step at which the dual function stops rising; 0 if it never does.

    Its slope falls short by `goals` at first, and each column makes up for that at its rate while it moves.
    """
    sizes = np.abs(change)
    (used,) = ((sizes > 1e-15 * sizes.max(initial=0)) & (goals[of_column] > 0)).nonzero()
    times = np.minimum(np.maximum(ends[..., used] / change[used], 0), _FARTHEST)
    starts, stops = np.minimum(times[:, 0], times[:, 1]), np.maximum(times[:, 0], times[:, 1])
    real = starts < stops
    starts, stops, used = starts[real], stops[real], used[real.nonzero()[1]]
    owners = of_column[used]
    rates = rates[used] / goals[owners]
    # Bisect on each part's sorted corners. Sums are taken afresh, since a running one would lose small rates.
    corners, of_corner = np.concatenate([starts, stops]), np.concatenate([owners, owners])
    corners = np.concatenate([corners[np.lexsort((corners, of_corner))], [0]])
    counts = np.bincount(of_corner, minlength=len(goals))
    low = counts.cumsum() - counts
    high = np.maximum(low + counts - 1, low)

    def share(at: np.ndarray) -> np.ndarray:
        lengths = np.minimum(np.maximum(corners[at][owners], starts), stops) - starts
        return np.bincount(owners, rates * lengths, len(goals))

    for _ in range(max(int(counts.max()) - 2, 0).bit_length()):
        short = share(middle := (low + high) // 2) < 1
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    at_low, at_high = share(low), share(high)
    reached = at_high >= 1 - 1e-3
    between = (1 - at_low) / (np.maximum(at_high, 1) - at_low)
    return (corners[low] + (corners[high] - corners[low]) * between) * reached
