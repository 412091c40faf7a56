"""Undoing what a modelling language adds: copies of variables, epigraphs of |x|, and bounds as rows.

Every step is exact, and none decides that a program is infeasible: a row that cannot hold stays.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..linalg import dense_part
from .form import ROUNDING, Form, Lift, Solution, entries

_LARGE, _SHORT = 1000, 16  # rows in a form, and entries in a row


@dataclass(frozen=True)
class Reduction:
    """A smaller form, and the way back."""

    form: Form
    lift: Lift
    rows: np.ndarray  # the old row of each new one
    # For the lower and the upper bound of each column: the old row that it came from, or -1, and its entry.
    bound_rows: np.ndarray
    bound_entries: np.ndarray
    old_rows: int

    def multipliers(self, solution: Solution) -> np.ndarray:
        """The size of each old inequality's multiplier."""
        form, x, sizes = self.form, solution.x, np.zeros(self.old_rows)
        sizes[self.rows] = np.abs(solution.y)
        pull = form.pull(solution) - 2 * form.quadratic * x
        down = form.absolute * np.where(x > 0, 1, -1) - pull
        up = pull - form.absolute * np.where(x < 0, -1, 1)
        traced = self.bound_rows >= 0
        pushes = np.maximum(np.stack([down, up]), 0)[traced] / self.bound_entries[traced]
        np.add.at(sizes, self.bound_rows[traced], pushes)
        return sizes


def presolve(form: Form, measured: np.ndarray | None = None, needed: np.ndarray | None = None) -> Reduction:
    """The `measured` rows stay as they are, and the `needed` columns can all be read back."""
    lift, rows = Lift.fixing(np.zeros(form.size, bool), form.lower), np.arange(len(form.low))
    count, usable = len(rows), form.low == form.high
    usable[[] if measured is None else measured] = False
    while step := _fixed(form, usable) or _copies(form, usable):
        form, lift = form.lifted(step), lift.then(step)
    if count > _LARGE and (step := _determined(form)):
        form, lift = form.lifted(step), lift.then(step)
    spare = ~form.integer
    if needed is not None:
        spare[lift.owner[needed][lift.ratio[needed] != 0]] = False
    form, epigraphs, spent = _absolute_values(form, spare)
    if epigraphs.any():
        step = Lift.fixing(epigraphs, np.zeros(form.size))
        form, lift = form.lifted(step), lift.then(step)
    form, absorbed, bound_rows, bound_entries = _bounds(form, ~spent)
    idle = (np.diff(form.matrix.indptr) == 0) & (form.low <= 0) & (form.high >= 0)
    rows = rows[~(spent | absorbed | idle | (np.isinf(form.low) & np.isinf(form.high)))]
    return Reduction(form.with_rows(rows), lift, rows, bound_rows, bound_entries, count)


def _rows_of_length(form: Form, length: int, among: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Those rows, with a line of columns and a line of entries for each."""
    rows = np.flatnonzero(among & (np.diff(form.matrix.indptr) == length))
    at = form.matrix.indptr[rows, None] + np.arange(length)
    return rows, form.matrix.indices[at], form.matrix.data[at]


def _fixed(form: Form, usable: np.ndarray) -> Lift | None:
    fixed, values = form.lower == form.upper, form.lower.copy()
    rows, columns, factors = _rows_of_length(form, 1, usable)
    order = np.argsort(np.abs(factors[:, 0]))  # of several rows, the strongest has the last word
    columns, wanted = columns[order, 0], (form.low[rows] / factors[:, 0])[order]
    allowed = (form.lower[columns] <= wanted) & (wanted <= form.upper[columns]) & ~form.integer[columns]
    fixed[columns[allowed]], values[columns[allowed]] = True, wanted[allowed]
    return Lift.fixing(fixed, values) if fixed.any() else None


def _determined(form: Form) -> Lift | None:
    """Fix the columns of a short equation where the equations within those columns leave them no choice.

    On a code of blocks, that cuts the couplings between blocks out of what would be one huge system.
    """
    lengths = np.diff(form.matrix.indptr)
    rows = np.flatnonzero((form.low == form.high) & (lengths > 0) & (lengths <= _SHORT))
    pattern = form.matrix[rows].astype(bool).astype(int)
    if not len(rows) or np.sum(np.bincount(pattern.indices) ** 2) > 2**25:
        return None
    outer, inner, shared = entries((pattern @ pattern.T).tocsr())
    within = shared == lengths[rows[inner]]
    groups = np.split(rows[inner[within]], np.flatnonzero(np.diff(outer[within])) + 1)
    fixed, values, tried = np.zeros(form.size, bool), np.zeros(form.size), set()
    for row, group in zip(rows.tolist(), groups):
        columns = np.sort(form.matrix.indices[form.matrix.indptr[row] : form.matrix.indptr[row + 1]])
        if len(group) >= len(columns) and columns.tobytes() not in tried:
            tried.add(columns.tobytes())
            solution, _, _, strengths = np.linalg.lstsq(
                dense_part(form.matrix, group, columns), form.low[group]
            )
            solution *= np.abs(solution) > ROUNDING * np.abs(solution).max()
            if strengths[-1] > 0.05:
                fixed[columns], values[columns] = True, solution
    fixed &= ~form.integer & (form.lower <= values) & (values <= form.upper)
    return Lift.fixing(fixed, values) if fixed.any() else None


def _copies(form: Form, usable: np.ndarray) -> Lift | None:
    """Join columns that a row makes multiples of one another. Zero stays zero, so terms can be counted."""
    _, pairs, factors = _rows_of_length(form, 2, usable & (form.low == 0))
    real = ~form.integer[pairs].any(axis=1)
    if not real.any():
        return None
    parent, ratios = list(range(form.size)), [1.0] * form.size

    def root(column: int) -> tuple[int, float]:
        ratio, start = 1.0, column
        while parent[column] != column:
            ratio, column = ratio * ratios[column], parent[column]
        parent[start], ratios[start] = column, ratio
        return column, ratio

    for (a, b), (left, right) in zip(pairs[real].tolist(), factors[real].tolist()):
        (a, to_a), (b, to_b) = root(a), root(b)
        if a != b:
            parent[b], ratios[b] = a, -left * to_a / (right * to_b)
    roots, ratio = map(np.array, zip(*map(root, range(form.size))))
    largest = np.zeros(form.size)
    np.maximum.at(largest, roots, np.abs(ratio))
    return Lift(np.unique(roots, return_inverse=True)[1], ratio / largest[roots], np.zeros(form.size))


def _absolute_values(form: Form, spare: np.ndarray) -> tuple[Form, np.ndarray, np.ndarray]:
    """A column t that only costs, and only obeys t ≥ ±a·x, is a cost on |x|. Also those t, and their rows."""
    epigraphs, spent = np.zeros(form.size, bool), np.zeros(len(form.low), bool)
    uses = np.bincount(np.append(form.matrix.indices, entries(form.cone_matrix)[1]), minlength=form.size)
    spare = spare & (uses == 2) & (form.quadratic == 0) & (form.linear >= 0)
    spare &= np.isinf(form.lower) & np.isinf(form.upper)
    rows, pairs, factors = _rows_of_length(form, 2, np.isinf(form.low) & (form.high == 0))
    line, side = np.nonzero(spare[pairs] & (factors < 0))
    order = np.argsort(pairs[line, side], kind="stable")
    line, side = line[order], side[order]
    t, x, slope = pairs[line, side], pairs[line, 1 - side], factors[line, 1 - side] / -factors[line, side]
    first = np.flatnonzero((t[:-1] == t[1:]) & (x[:-1] == x[1:]) & (slope[:-1] == -slope[1:]))
    epigraphs[t[first]] = spent[rows[line[first]]] = spent[rows[line[first + 1]]] = True
    added = np.bincount(x[first], form.linear[t[first]] * np.abs(slope[first]), form.size)
    return replace(form, absolute=form.absolute + added), epigraphs, spent


def _bounds(form: Form, among: np.ndarray) -> tuple[Form, np.ndarray, np.ndarray, np.ndarray]:
    """Inequalities on one column become its bounds, unless they contradict each other."""
    rows, columns, factors = _rows_of_length(form, 1, among & (form.low < form.high))
    columns, factors = columns[:, 0], factors[:, 0]
    ends = np.sort(np.stack([form.low[rows], form.high[rows]]) / factors, axis=0)
    bounds = np.stack([form.lower, form.upper])
    np.maximum.at(bounds[0], columns, ends[0])
    np.minimum.at(bounds[1], columns, ends[1])
    crossed = bounds[0] > bounds[1]
    bounds[:, crossed] = form.lower[crossed], form.upper[crossed]
    absorbed, sources, sizes = np.zeros(len(among), bool), np.full(bounds.shape, -1), np.ones(bounds.shape)
    absorbed[rows] = ~crossed[columns]
    side, line = np.nonzero((ends == bounds[:, columns]) & np.isfinite(ends) & absorbed[rows])
    sources[side, columns[line]], sizes[side, columns[line]] = rows[line], np.abs(factors[line])
    return replace(form, lower=bounds[0], upper=bounds[1]), absorbed, sources, sizes
