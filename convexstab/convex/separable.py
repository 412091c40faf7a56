"""Polishing and proof for the l1 objectives.

Each is a *separable program*: minimise Σ q z² + λ|z| subject to E z = f. A solver's answer is good
to about 1e-5. Semismooth Newton steps on its support take it to rounding, and yield a dual point
whose value is a lower bound that owes nothing to the solver.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import progress
from .linalg import column_space, least_norm, without


class Separable(NamedTuple):
    matrix: np.ndarray
    target: np.ndarray
    quadratic: np.ndarray
    linear: np.ndarray

    def value(self, z: np.ndarray) -> float:
        return float(self.quadratic @ z**2 + self.linear @ np.abs(z))

    def lower_bound(self, dual: np.ndarray) -> float:
        """The Lagrangian dual function, after moving `dual` into its domain."""
        hard = self.quadratic == 0
        dual = without(column_space(self.matrix[:, hard & (self.linear == 0)]), dual)
        pull, priced = np.abs(dual @ self.matrix), hard & (self.linear > 0)
        shrink = 1 / max(1.0, (pull[priced] / self.linear[priced]).max(initial=0))
        excess = np.maximum(shrink * pull - self.linear, 0)[~hard]
        return max(
            0.0, shrink * float(self.target @ dual) - float(np.sum(excess**2 / self.quadratic[~hard]) / 4)
        )


def refit(matrix: np.ndarray, target: np.ndarray, z: np.ndarray, floor: float) -> np.ndarray:
    """Drop the entries under `floor` and restore E z = f on the others, if that can be done."""
    size = float(np.abs(target).max(initial=0))
    for keep in (np.abs(z) > floor, np.abs(z) > 1e-14 * size):
        fitted = z * keep
        fitted[keep] += least_norm(matrix[:, keep], target - matrix @ fitted)
        if np.abs(matrix @ fitted - target).max(initial=0) <= 5e-13 * max(size, np.abs(z).max(initial=0)):
            break
    return fitted


def polish(program: Separable, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A primal and a dual optimum, from a point near the first. The program must be feasible."""
    size = float(np.abs(program.target).max(initial=0))
    if not size:
        return np.zeros(len(start)), np.zeros(len(program.target))
    if len(program.target) == 1 and (solved := _one_row(program)):
        return solved
    along = program.target / size / np.linalg.norm(program.target / size)
    row = along @ program.matrix
    # If each column is parallel or orthogonal to the target, that is one row in disguise.
    if np.abs(program.matrix - np.outer(along, row))[:, np.abs(row) > 1e-14].max(initial=0) <= 1e-14:
        single = program._replace(matrix=row[None], target=np.array([along @ program.target]))
        if row.any() and (solved := _one_row(single)):
            return solved[0], along * solved[1]
    target, z = program.target / size, start / size
    if not np.abs(program.matrix @ z - target).max() < 0.1:
        z = least_norm(program.matrix, target)
    scaled = Separable(program.matrix, target, program.quadratic * size, program.linear)
    z = refit(scaled.matrix, target, z, 1e-4)
    costs = (scaled.quadratic + scaled.linear)[scaled.quadratic + scaled.linear > 0]
    if not (unit := scaled.value(z)) > 1e-13 * (costs.min() if costs.size else np.inf):
        return size * z, np.zeros(len(target))
    rows = column_space(program.matrix)  # along a redundant row the dual would drift without bound
    reduced = Separable(rows.T @ program.matrix, target @ rows, scaled.quadratic / unit, scaled.linear / unit)
    z, dual = _proximal_newton(reduced, z)
    return size * refit(program.matrix, target, z, 1e-9), unit * rows @ dual


def _one_row(program: Separable) -> tuple[np.ndarray, np.ndarray] | None:
    """With one row, a linear column that is no dearer than any other carries the whole load."""
    row, load = program.matrix[0], program.target[0]
    rates = np.divide(program.linear, np.abs(row), out=np.full(len(row), np.inf), where=np.abs(row) > 1e-11)
    best = int(np.where(program.quadratic == 0, rates, np.inf).argmin())
    if len(row) > 1 and (program.quadratic[best] or rates[best] > rates.min() * (1 + 1e-12)):
        return None
    z = np.zeros(len(row))
    z[best] = load / row[best]
    return z, np.array([np.sign(load) * rates[best] + 2 * program.quadratic[best] * z[best] / row[best]])


def _proximal_newton(program: Separable, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Proximal steps of growing length, each solved through its dual, which is piecewise quadratic."""
    used = np.abs(z) > 1e-4
    slopes = 2 * program.quadratic * z + program.linear * np.sign(z)
    dual = least_norm(program.matrix[:, used].T, slopes[used])
    length = 0.1
    for _ in range(40):
        previous = z
        z, dual = _proximal_step(program, previous, dual, length)
        if np.abs(z - previous).max() <= 1e-12 * length or progress.expired():
            break
        length = min(6 * length, 1e5)
    return z, dual


def _proximal_step(
    program: Separable, centre: np.ndarray, dual: np.ndarray, length: float
) -> tuple[np.ndarray, np.ndarray]:
    matrix, target, quadratic, linear = program
    damping, threshold = 1 / (1 + 2 * length * quadratic), length * linear

    def shrink(v: np.ndarray) -> np.ndarray:
        return damping * (v - np.clip(v, -threshold, threshold))

    argument = centre + length * (dual @ matrix)
    best, stalled = np.inf, 0
    for _ in range(100 + len(target)):
        z = shrink(argument)
        gradient = matrix @ z - target
        error = float(np.abs(gradient).max())
        best, stalled = (error, 0) if error < best / 2 else (best, stalled + 1)
        # Columns just short of their threshold count too, or they would enter one step at a time.
        active = np.abs(argument) >= threshold - min(10 * error, 1e-6)
        enough = max(1e-14 * np.abs(argument[active]).max(initial=1), 1e-3 * np.abs(z - centre).max())
        if error <= enough or (stalled > 10 and error < 1e-10) or progress.expired():
            break
        hessian = (matrix[:, active] * damping[active]) @ matrix[:, active].T
        hessian[np.diag_indices(len(target))] += np.clip(1e-3 * error, 1e-12, 1e-3) * max(1, hessian.max())
        step = -np.linalg.solve(hessian, gradient)
        change, goal = step @ matrix, float(step @ target)
        # The slope along the step rises piecewise linearly: bracket its root, then close in.
        low, high, at_low = 0.0, 1.0, float(step @ gradient)
        tolerance = -1e-3 * at_low
        while (
            at_high := float(change @ shrink(argument + high * change)) - goal
        ) < -tolerance and high < 1e9:
            low, high, at_low = high, 4 * high, at_high
        for attempt in range(60):
            if at_high <= tolerance:
                break
            middle = (low + high) / 2 if attempt % 2 else low + (high - low) * at_low / (at_low - at_high)
            slope = float(change @ shrink(argument + middle * change)) - goal
            if slope < -tolerance:
                low, at_low = middle, slope
            else:
                high, at_high = middle, slope
        if high >= 1e9:
            break
        dual, argument = dual + high / length * step, argument + high * change
    return shrink(argument), dual
