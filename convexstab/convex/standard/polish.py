"""From a solver's rough point to one that meets a form's rows and bounds exactly, or a proof that none does.

Each independent part is scaled by its own right-hand side, so a small term is as exact as a large one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..linalg import RANK, dense_part
from .form import Form, Parts, Solution, entries, from_parts
from .newton import Equations, minimise, projected

_SMALL = 40_000  # entries up to which dense arithmetic is quicker
_EXACT = 5e-13


class Polished(NamedTuple):
    solution: Solution
    # What each row lacks at the least violation. It is zero if the form is feasible.
    shortfall: np.ndarray
    witness: np.ndarray  # multipliers that show why, for the part that lacks most


def polish(form: Form, start: Solution, tolerance: float, steps: int = 40) -> Polished:
    """The optimum but for cones, with the rows moved by the shortfall if that is within `tolerance`."""
    equal, x = _with_slacks(form), np.clip(start.x, form.lower, form.upper)
    z = np.clip(np.append(x, (form.matrix @ x)[form.low < form.high]), equal.lower, equal.upper)
    parts = equal.parts()
    sizes = part_sizes(equal, parts, z)
    rows = _Rows(equal, parts)
    y, lack = rows.inward(start.y), np.zeros(len(form.low))
    heights, _ = parts.shapes()
    alone = equal.best_columns(-equal.linear)
    alone = np.where(equal.costly & np.isfinite(alone) & (steps > 1), alone, z * (np.abs(z) > 1e-8))
    z = np.where(heights[parts.of_column] == 0, np.clip(alone, equal.lower, equal.upper), z)
    for chosen, columns, equations in rows.batches(sizes):
        of_column, of_row = equations.parts.of_column, equations.parts.of_row
        size, unit = sizes[parts.of_column[columns]], sizes[parts.of_row[chosen]]
        near = equations.errors(z[columns] / size) < 0.1
        near &= equations.parts.largest(of_column, z[columns] / size) < 1e5  # or it is the solver's noise
        begin = np.clip(z[columns] / size * near[of_column], equations.lower, equations.upper)
        dual = y[chosen] * near[of_row]
        if (solved := minimise(equations, begin, dual, steps, patient=False)) is None:
            begin, residual = _least_violation(equations, begin)
            lack[chosen], solved = residual * unit, (begin, 0 * dual)
            if np.linalg.norm(rows.outward_residual(lack)) <= tolerance:
                equations = equations._replace(target=equations.target - residual)
                solved = minimise(equations, begin, dual, steps) or solved
        z[columns], y[chosen] = _cleaned(equations, solved[0], steps) * size, solved[1]
    barred = rows.outward_residual(lack)
    shortfall = rows.unreached + barred
    worst = parts.of_row == np.bincount(parts.of_row, shortfall**2, 1).argmax()
    by_rank = np.linalg.norm(rows.unreached[worst]) >= np.linalg.norm(barred[worst])
    witness = (rows.unreached if by_rank else rows.outward(lack)) * worst
    return Polished(Solution(z[: form.size], rows.outward(y), start.w), shortfall, witness)


def _with_slacks(form: Form) -> Form:
    """Each range of a row becomes the bounds of a column."""
    ranged = np.flatnonzero(form.low < form.high)
    if not len(ranged):
        return form.without_cones() if form.cones else form
    slacks = ranged, form.size + np.arange(len(ranged)), -np.ones(len(ranged))
    matrix = from_parts([entries(form.matrix), slacks], (len(form.low), form.size + len(ranged)))
    target = np.where(form.low < form.high, 0, form.low)
    costs = {
        name: np.pad(getattr(form, name), (0, len(ranged))) for name in ("quadratic", "linear", "absolute")
    }
    lower, upper = np.append(form.lower, form.low[ranged]), np.append(form.upper, form.high[ranged])
    return Form.of(matrix, target, target, lower=lower, upper=upper, **costs)


def part_sizes(form: Form, parts: Parts, x: np.ndarray) -> np.ndarray:
    """How large each part's values are: what forces it from zero or, where a cost draws it away, `x`."""
    drawn = parts.largest(parts.of_column, form.linear) > 0
    values = np.where(drawn[parts.of_column], x, np.clip(0, form.lower, form.upper))
    sizes = np.maximum(
        parts.largest(parts.of_row, np.clip(0, form.low, form.high)),
        parts.largest(parts.of_column, values * (~drawn[parts.of_column] | (np.abs(values) > 1e-4))),
    )
    return np.where(sizes > 0, sizes, 1.0)


class _Rows:
    """The equations with each part's rows made orthonormal, unless that would fill a large sparse part in."""

    def __init__(self, form: Form, parts: Parts) -> None:
        self.form, self.parts = form, parts
        rows, columns, values = entries(form.matrix)
        heights, widths = parts.shapes()
        filled = np.bincount(parts.of_row[rows], minlength=parts.total) >= 0.1 * heights * widths
        self.turned = (heights > 1) & (filled | (heights * widths <= _SMALL))
        lengths = np.sqrt(np.bincount(rows, values**2, len(form.low)))
        self.strengths = lengths * (lengths > RANK)
        self.unreached = form.low * (self.strengths == 0)
        self.axes: list[tuple[np.ndarray, np.ndarray]] = []
        self.dense: dict[int, np.ndarray] = {}
        plain = ~self.turned[parts.of_row[rows]] & (self.strengths[rows] > 0)
        pieces = [(rows[plain], columns[plain], values[plain] / lengths[rows[plain]])]
        for part, own_rows, own_columns in parts.members(self.turned):
            axes, strengths, mixing = np.linalg.svd(dense_part(form.matrix, own_rows, own_columns), False)
            rank = int(np.count_nonzero(strengths > RANK * max(1, strengths[0])))
            axes, target, kept = axes[:, :rank], form.low[own_rows], own_rows[:rank]
            across = target - axes @ (target @ axes)
            across -= axes @ (across @ axes)
            self.unreached[own_rows] = across * (np.abs(across).max() > 1e-13 * np.abs(target).max())
            self.strengths[own_rows] = np.pad(strengths[:rank], (0, len(own_rows) - rank))
            self.axes.append((own_rows, axes))
            if rank * len(own_columns) > _SMALL:
                self.dense[part] = mixing[:rank]
            else:
                pieces.append(
                    (np.repeat(kept, len(own_columns)), np.tile(own_columns, rank), mixing[:rank].ravel())
                )
        self.matrix = from_parts(pieces, form.matrix.shape)
        self.inverse = np.divide(1, self.strengths, out=np.zeros(len(lengths)), where=self.strengths > 0)
        self.target = self._turned(form.low) * self.inverse

    def _turned(self, values: np.ndarray) -> np.ndarray:
        values = values.copy()
        for rows, axes in self.axes:
            values[rows[: axes.shape[1]]] = values[rows] @ axes
        return values

    def _turned_back(self, values: np.ndarray) -> np.ndarray:
        for rows, axes in self.axes:
            values[rows] = axes @ values[rows[: axes.shape[1]]]
        return values

    def inward(self, multipliers: np.ndarray) -> np.ndarray:
        return self._turned(multipliers) * self.strengths

    def outward(self, multipliers: np.ndarray) -> np.ndarray:
        return self._turned_back(multipliers * self.inverse)

    def outward_residual(self, residual: np.ndarray) -> np.ndarray:
        return self._turned_back(residual * self.strengths)

    def batches(self, sizes: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, Equations]]:
        """Rows, columns and equations: of each large dense part alone, and of all the others together."""
        form, parts, live = self.form, self.parts, self.strengths > 0
        others = parts.shapes()[0] > 0
        others[list(self.dense)] = False
        for alone in (*self.dense, None):
            wanted = others if alone is None else np.arange(parts.total) == alone
            rows, columns = (
                np.flatnonzero(wanted[parts.of_row] & live),
                np.flatnonzero(wanted[parts.of_column]),
            )
            if not len(columns):
                continue
            if alone is not None:
                matrix = self.dense[alone]
            elif len(rows) * len(columns) <= _SMALL:
                matrix = dense_part(self.matrix, rows, columns)
            else:
                matrix = self.matrix[rows][:, columns].tocsc()
            number, size = np.cumsum(wanted) - 1, sizes[parts.of_column[columns]]
            yield (
                rows,
                columns,
                Equations(
                    matrix,
                    self.target[rows] / sizes[parts.of_row[rows]],
                    form.quadratic[columns] * size,
                    form.linear[columns],
                    form.absolute[columns],
                    form.lower[columns] / size,
                    form.upper[columns] / size,
                    Parts(int(wanted.sum()), number[parts.of_column[columns]], number[parts.of_row[rows]]),
                ),
            )


def _least_violation(equations: Equations, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Least squares within the bounds: the point, and its residual, with rounding set to zero."""
    matrix, target, *_, lower, upper, parts = equations
    count, zeros = len(target), np.zeros(len(z) + len(target))
    relaxed = Equations(
        sparse.hstack([matrix, sparse.eye_array(count)], "csc")
        if sparse.issparse(matrix)
        else np.hstack([matrix, np.eye(count)]),
        target,
        np.repeat([0.0, 1.0], [len(z), count]),
        zeros,
        zeros,
        np.append(lower, np.full(count, -np.inf)),
        np.append(upper, np.full(count, np.inf)),
        parts._replace(of_column=np.append(parts.of_column, parts.of_row)),
    )
    solved = minimise(relaxed, np.append(z, target - matrix @ z), np.zeros(count))
    assert solved
    z, residual = np.split(solved[0], [len(z)])
    return z, residual * (parts.largest(parts.of_row, residual) > 1e-13)[parts.of_row]


def _cleaned(equations: Equations, z: np.ndarray, steps: int) -> np.ndarray:
    """Put what is nearly zero or at a bound exactly there, where the other columns can make up for it."""
    lower, upper, of_column = equations.lower, equations.upper, equations.parts.of_column
    done = np.zeros(equations.parts.total, bool)
    for floor in (1e-10 if steps > 1 else 1e-8, 1e-14):
        snapped = np.clip(z * (np.abs(z) > floor), lower, upper)
        snapped = np.where(
            snapped - lower <= floor, lower, np.where(upper - snapped <= floor, upper, snapped)
        )
        inside = (snapped != 0) & (lower < snapped) & (snapped < upper)
        snapped = np.clip(projected(equations.matrix, equations.target, snapped, inside), lower, upper)
        better = ~done & (
            equations.errors(snapped) <= np.maximum(equations.errors(z) * (floor < 1e-13), _EXACT)
        )
        z, done = np.where(better[of_column], snapped, z), done | better
        if done.all():
            break
    return z


def linearised(form: Form, w: np.ndarray) -> Form:
    """The form with its cones charged at these multipliers, and not imposed."""
    charged = {"linear": form.linear - w @ form.cone_matrix, "constant": form.constant - w @ form.cone_offset}
    return replace(form.without_cones(), **charged)
