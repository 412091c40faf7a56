"""`Form`: a convex program as arrays.

    minimise    Σ quadratic·x² + linear·x + absolute·|x|, plus a constant
    subject to  lower ≤ x ≤ upper,  low ≤ matrix @ x ≤ high,  cone_offset + cone_matrix @ x in the cones

Some columns may be integer, and some may be switched: zero unless an integer column is one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .cones import Cone, each, owners

ROUNDING = 1e-13
Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # a matrix's rows, columns and values


class Switches(NamedTuple):
    columns: np.ndarray = np.zeros(0, int)
    switches: np.ndarray = np.zeros(0, int)
    reach: np.ndarray = np.zeros(0)  # a guess at the size of each column, which no proof relies on


class Solution(NamedTuple):
    """A point, with multipliers for the rows (positive at `low`) and for the cones."""

    x: np.ndarray
    y: np.ndarray
    w: np.ndarray = np.zeros(0)


class Attempt(NamedTuple):
    """A solver's own answer, unpolished and unjudged. It may be a ray, or a witness of infeasibility."""

    claimed: str  # in cvxpy's words
    solution: Solution | None = None
    iterations: int | None = None

    @property
    def stopped(self) -> bool:
        return self.claimed == "user_limit" or self.claimed.endswith("inaccurate")

    @property
    def point(self) -> Solution | None:
        if self.solution is None or self.claimed.startswith(("infeasible", "unbounded")):
            return None
        return self.solution if all(np.abs(part).max(initial=0) < 1e30 for part in self.solution) else None


class Optimum(NamedTuple):
    """What was proved. With "infeasible" the solution is the witness, and with "unbounded" a ray."""

    status: str  # or "solved" or "unsolved"
    solution: Solution
    bound: float = -np.inf


class Lift(NamedTuple):
    """Old columns from new ones: x = ratio · z[owner] + shift. A fixed column has the ratio 0."""

    owner: np.ndarray
    ratio: np.ndarray
    shift: np.ndarray

    @classmethod
    def fixing(cls, fixed: np.ndarray, values: np.ndarray) -> Lift:
        return cls(np.maximum(np.cumsum(~fixed) - 1, 0), 1.0 * ~fixed, np.where(fixed, values, 0.0))

    @property
    def size(self) -> int:
        return int(self.owner[self.ratio != 0].max(initial=-1)) + 1

    def __call__(self, z: np.ndarray) -> np.ndarray:
        return self.ratio * z[self.owner] + self.shift if len(z) else self.shift.copy()

    def then(self, inner: Lift) -> Lift:
        if not len(inner.owner):
            return self
        at = self.owner
        return Lift(inner.owner[at], self.ratio * inner.ratio[at], self.ratio * inner.shift[at] + self.shift)

    def gather(self, values: np.ndarray) -> np.ndarray:
        """Sums over the old columns of each new one."""
        moving = self.ratio != 0
        return np.bincount(self.owner[moving], values[moving], self.size).astype(float)

    def inverse(self, x: np.ndarray) -> np.ndarray:
        """The new columns' values at a point."""
        return self.gather(self.ratio * x) / self.gather(self.ratio**2)

    def columns_of(self, matrix: Any) -> tuple[Any, np.ndarray, np.ndarray]:
        """The matrix on the new columns, less entries that cancel; what the shift adds, and its size."""
        rows, columns, values = entries(matrix)
        added = values * self.shift[columns]
        sums = (np.bincount(rows, part, matrix.shape[0]) for part in (added, np.abs(added)))
        kept, shape = self.ratio[columns] != 0, (matrix.shape[0], self.size)
        places, values = (rows[kept], self.owner[columns[kept]]), (values * self.ratio[columns])[kept]
        # Sizes ride along as imaginary parts, so that one pass sums both.
        merged = from_entries(*places, values + 1j * np.abs(values), shape)
        merged.data = merged.data.real * (np.abs(merged.data.real) > ROUNDING * merged.data.imag)
        merged.eliminate_zeros()
        return merged, next(sums), next(sums)


@dataclass(frozen=True, eq=False)
class Form:
    quadratic: np.ndarray
    linear: np.ndarray
    absolute: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    matrix: Any
    low: np.ndarray
    high: np.ndarray
    cone_matrix: Any
    cone_offset: np.ndarray
    cones: tuple[Cone, ...] = ()
    switches: Switches = field(default_factory=Switches)
    constant: float = 0.0

    @classmethod
    def of(cls, matrix: Any, low: np.ndarray, high: np.ndarray, **given: Any) -> Form:
        """Free columns at no cost, but for what is given."""
        size = matrix.shape[1]
        zeros, ends = np.zeros(size), np.full(size, np.inf)
        matrix = matrix if isinstance(matrix, sparse.csr_array) else sparse.csr_array(matrix)
        blank = cls(
            zeros, zeros, zeros, -ends, ends, zeros != 0, matrix, low, high, _no_rows(size), np.zeros(0)
        )
        return replace(blank, **given)

    @property
    def size(self) -> int:
        return len(self.linear)

    @property
    def kind(self) -> str:
        if self.integer.any():
            return "integer"
        if self.cones and all(cone.kind == "semidefinite" for cone in self.cones):
            return "semidefinite"
        return "conic" if self.cones else "quadratic" if self.quadratic.any() else "linear"

    @property
    def costly(self) -> np.ndarray:
        return (self.quadratic != 0) | (self.linear != 0) | (self.absolute != 0)

    def value(self, x: np.ndarray) -> float:
        return float((self.quadratic * x) @ x + self.linear @ x + self.absolute @ np.abs(x)) + self.constant

    def pull(self, solution: Solution) -> np.ndarray:
        """What the multipliers pay for each column, less its linear cost."""
        from_cones = _weighted_rows(solution.w, self.cone_matrix) if len(solution.w) else 0.0
        return _weighted_rows(solution.y, self.matrix) + from_cones - self.linear

    def best_columns(self, pull: np.ndarray) -> np.ndarray:
        """Each column's best value within its bounds, when it is paid so much. It may be infinite."""
        excess = pull - np.clip(pull, -self.absolute, self.absolute)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.clip(np.where(excess == 0, 0, excess / (2 * self.quadratic)), self.lower, self.upper)

    def cone_margins(self, x: np.ndarray) -> np.ndarray:
        """How far inside each cone the point is, relative to its size where that is large."""
        if not self.cones:
            return np.zeros(0)
        slack = self.cone_offset + self.cone_matrix @ x
        return np.array([c.margin(slack[at]) / max(1, np.abs(slack[at]).max()) for c, at in each(self.cones)])

    def violation(self, x: np.ndarray) -> float:
        rows = self.matrix @ x
        parts = self.lower - x, x - self.upper, self.low - rows, rows - self.high, -self.cone_margins(x)
        return float(np.concatenate(parts).max(initial=0))

    def origin(self) -> Solution:
        x = np.clip(0.0, self.lower, self.upper)
        return Solution(x, np.zeros(len(self.low)), np.zeros(len(self.cone_offset)))

    def free_of_cost(self) -> Form:
        zeros = np.zeros(self.size)
        return replace(self, quadratic=zeros, linear=zeros, absolute=zeros, constant=0.0)

    def relaxed(self) -> Form:
        return replace(self, integer=np.zeros(self.size, bool), switches=Switches())

    def without_cones(self) -> Form:
        return replace(self, cone_matrix=_no_rows(self.size), cone_offset=np.zeros(0), cones=())

    def fixing(self, columns: np.ndarray, values: np.ndarray | float) -> Form:
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def with_rows(self, rows: np.ndarray) -> Form:
        return replace(self, matrix=rows_of(self.matrix, rows), low=self.low[rows], high=self.high[rows])

    def adding_rows(self, matrix: Any, low: Any, high: Any) -> Form:
        low, high = (np.broadcast_to(end, matrix.shape[0]) for end in (low, high))
        stacked = sparse.vstack([self.matrix, sparse.csr_array(matrix)], format="csr")
        return replace(self, matrix=stacked, low=np.append(self.low, low), high=np.append(self.high, high))

    def lifted(self, lift: Lift) -> Form:
        """The same program in the lift's new columns."""
        owner, ratio, shift = lift
        moving = ratio != 0
        lower, upper = np.full(lift.size, -np.inf), np.full(lift.size, np.inf)
        ends = np.sort(np.stack([self.lower, self.upper])[:, moving] / ratio[moving], axis=0)
        np.maximum.at(lower, owner[moving], ends[0])
        np.minimum.at(upper, owner[moving], ends[1])
        columns, switches, reach = self.switches
        lower[owner[switches[(shift[columns] != 0) & moving[switches]]]] = 1
        live = moving[columns] & moving[switches]
        columns, switches = columns[live], switches[live]
        matrix, added, sizes = lift.columns_of(self.matrix)
        low, high = (
            np.where(np.abs(end - added) <= ROUNDING * sizes, 0, end - added) for end in (self.low, self.high)
        )
        if self.cones:
            cone_matrix, cone_offset, _ = lift.columns_of(self.cone_matrix)
        else:
            cone_matrix, cone_offset = _no_rows(lift.size), np.zeros(0)
        return Form(
            lift.gather(self.quadratic * ratio**2),
            lift.gather(self.linear * ratio),
            lift.gather(self.absolute * np.abs(ratio)),
            np.minimum(lower, upper),
            upper,
            lift.gather(1.0 * self.integer) > 0,
            matrix,
            low,
            high,
            cone_matrix,
            self.cone_offset + cone_offset,
            self.cones,
            Switches(owner[columns], owner[switches], reach[live] / np.abs(ratio[columns])),
            self.value(shift),
        )

    def parts(self) -> Parts:
        """Columns are in one part if rows, cones or switches link them."""
        rows, columns, _ = entries(self.matrix)
        cone_rows, cone_columns, _ = entries(self.cone_matrix)
        first_cone = self.size + len(self.low)
        heads = self.size + rows, first_cone + owners(self.cones)[cone_rows], self.switches.switches
        links = np.concatenate(heads), np.concatenate([columns, cone_columns, self.switches.columns])
        graph = from_entries(*links, np.ones(len(links[0])), (first_cone + len(self.cones),) * 2)
        count, labels = connected_components(graph, directed=False)
        return Parts(count, *np.split(labels, [self.size, first_cone]))


class Parts(NamedTuple):
    """The number of independent parts, and the part of each column, row and cone."""

    total: int
    of_column: np.ndarray
    of_row: np.ndarray
    of_cone: np.ndarray = np.zeros(0, int)

    def members(self, wanted: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """The number, rows and columns of each part in a mask."""
        sides = self.of_row, self.of_column
        rows, columns = (np.argsort(side, kind="stable") for side in sides)
        top, left = (
            np.append(0, np.cumsum(np.bincount(side, minlength=self.total))).tolist() for side in sides
        )
        for part in np.flatnonzero(wanted).tolist():
            yield part, rows[top[part] : top[part + 1]], columns[left[part] : left[part + 1]]

    def shapes(self) -> tuple[np.ndarray, np.ndarray]:
        return np.bincount(self.of_row, minlength=self.total), np.bincount(
            self.of_column, minlength=self.total
        )

    def largest(self, labels: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The greatest size in each part."""
        if self.total == 1:
            return np.array([np.abs(values).max(initial=0)])
        greatest = np.zeros(self.total)
        np.maximum.at(greatest, labels, np.abs(values))
        return greatest


def entries(matrix: Any) -> Entries:
    """The rows, columns and values of a CSR matrix."""
    starts = matrix.indptr
    return np.arange(len(starts) - 1).repeat(starts[1:] - starts[:-1]), matrix.indices, matrix.data


# On a small matrix, SciPy's checks and conversions cost many times the arithmetic. These go round them.


def from_entries(rows: np.ndarray, columns: np.ndarray, values: np.ndarray, shape: tuple[int, int]) -> Any:
    """A CSR matrix. Entries in one place are summed."""
    order, starts = rows.argsort(kind="stable"), np.bincount(rows + 1, minlength=shape[0] + 1).cumsum()
    matrix = sparse.csr_array((values[order], columns[order], starts), shape)
    matrix.sum_duplicates()
    return matrix


def rows_of(matrix: Any, rows: np.ndarray) -> Any:
    """The rows of a CSR matrix with these numbers."""
    counts = matrix.indptr[rows + 1] - matrix.indptr[rows]
    starts = np.concatenate([[0], counts.cumsum()])
    at = (matrix.indptr[rows] - starts[:-1]).repeat(counts) + np.arange(starts[-1])
    return sparse.csr_array((matrix.data[at], matrix.indices[at], starts), (len(rows), matrix.shape[1]))


def _weighted_rows(weights: np.ndarray, matrix: Any) -> np.ndarray:
    rows, columns, values = entries(matrix)
    return np.bincount(columns, weights[rows] * values, matrix.shape[1])


@lru_cache(256)
def _no_rows(columns: int) -> Any:
    return sparse.csr_array((0, columns))


def from_parts(parts: list[Entries], shape: tuple[int, int]) -> Any:
    """A CSR matrix from lists of rows, columns and values."""
    rows, columns, values = map(
        np.concatenate, zip((np.zeros(0, int), np.zeros(0, int), np.zeros(0)), *parts)
    )
    return from_entries(rows, columns, values, shape)
