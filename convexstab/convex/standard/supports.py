"""Which terms to leave out of a polyhedron's point: the most, then the dearest, heaviest and last."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ... import progress
from ...pauli.strings import Pauli, reading_order
from ..accessible.space import linked_groups
from ..linalg import RANK, column_space, dense_part, least_norm, without
from ..solvers.native_output import diverted
from .form import Form, Lift

_VERTICES, _INTEGER_COLUMNS, _NODES, DENSE_ENTRIES = 3000, 160, 300, 2**24
_REACH = 1e3  # a guess at the most that a column needs, in units of the point, where nothing bounds it


class Counted(NamedTuple):
    """The column of each term, its price, and its heaviest string."""

    columns: np.ndarray
    prices: np.ndarray
    strings: Sequence[Pauli]

    def through(self, lift: Lift) -> Counted:
        kept = np.flatnonzero(lift.ratio[self.columns])
        return Counted(
            lift.owner[self.columns[kept]], self.prices[kept], [self.strings[i] for i in kept.tolist()]
        )

    def table(self, size: int) -> np.ndarray:
        """Rows of count, price, weight and place in reading order, for each column."""
        keys = list(map(reading_order, self.strings))
        places = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
        dearest = 1e3 * (self.prices[np.isfinite(self.prices)].max(initial=0) or 1)
        rows = np.ones(len(keys)), np.minimum(self.prices, dearest), [key[0] for key in keys], places
        return np.array([np.bincount(self.columns, row, size) for row in rows], float)


class Piece(NamedTuple):
    """Columns that constrain only each other: `matrix @ z[columns] == target`, in echelon form."""

    columns: np.ndarray
    matrix: np.ndarray
    target: np.ndarray


def echelon_pieces(matrix: np.ndarray, target: np.ndarray, absorbing: np.ndarray) -> Iterator[Piece]:
    """Split a solvable system as finely as row operations can, with the `absorbing` columns eliminated."""
    floor = 1e-13 * np.abs(target).max(initial=0)
    if absorbing.any():
        basis = column_space(matrix[:, absorbing])
        matrix, target = without(basis, matrix) * ~absorbing, without(basis, target)
    if len(matrix) > 1 and matrix.size:
        from scipy.linalg import qr, solve_triangular

        q, r, _ = qr(matrix, mode="economic", pivoting=True)
        rank = np.count_nonzero(np.abs(np.diag(r)) > 10 * RANK * max(1, abs(r[0, 0])))
        reduced = solve_triangular(r[:rank, :rank], q[:, :rank].T @ np.column_stack([matrix, target]))
        matrix, target = reduced[:, :-1], reduced[:, -1]
    pattern = np.abs(matrix) > 10 * RANK
    for rows in linked_groups(np.flatnonzero(row).tolist() for row in pattern):
        if len(columns := np.flatnonzero(pattern[rows].any(axis=0))):
            goal = target[rows] * (np.abs(target[rows]) > floor)
            yield Piece(columns, (matrix[rows] * pattern[rows])[:, columns], goal)


class _Polyhedron(NamedTuple):
    """`matrix @ z == target` within bounds, a point of it, and the table of what its columns count for."""

    matrix: Any
    target: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    point: np.ndarray
    table: np.ndarray

    @property
    def optional(self) -> np.ndarray:
        return (self.table[0] > 0) & (self.lower <= 0) & (self.upper >= 0)

    def goals(self) -> list[np.ndarray]:
        """What using each column costs, by falling priority."""
        rank = np.argsort(np.lexsort(self.table[:0:-1]))
        return [self.optional * row for row in (*self.table[:3], np.sqrt(rank + 1.0))]


def unused_columns(face: Form, x: np.ndarray, counted: Counted) -> tuple[np.ndarray, bool]:
    """A mask of columns that can be zero together, and whether no more can."""
    parts, table = face.parts(), counted.table(face.size)
    optional = (table[0] > 0) & (face.lower <= 0) & (face.upper >= 0)
    unused, proved = optional.copy(), True
    open_parts = parts.largest(parts.of_column, x * optional) > 0
    for _, rows, columns in parts.members(open_parts & (parts.shapes()[0] > 0)):
        ranged, low, high = face.low[rows] < face.high[rows], face.low[rows], face.high[rows]
        large = len(rows) * (len(columns) + ranged.sum()) > DENSE_ENTRIES or progress.expired()
        matrix = face.matrix[rows][:, columns] if large else dense_part(face.matrix, rows, columns)
        point, lower, upper, counts = x[columns], face.lower[columns], face.upper[columns], table[:, columns]
        if ranged.any():
            point, slacks = (
                np.append(point, (matrix @ point)[ranged]),
                -sparse.eye_array(len(rows)).tocsc()[:, ranged],
            )
            matrix = sparse.hstack([matrix, slacks]) if large else np.hstack([matrix, slacks.toarray()])
            lower, upper = np.append(lower, low[ranged]), np.append(upper, high[ranged])
            counts = np.pad(counts, ((0, 0), (0, ranged.sum())))
        size = np.abs(point).max()
        whole = _Polyhedron(
            matrix, np.where(ranged, 0, low) / size, lower / size, upper / size, point / size, counts
        )
        used, exact = (_at_a_vertex(whole), False) if large else _used(whole)
        unused[columns] &= ~used[: len(columns)]
        proved &= exact
    return unused, proved


def _used(whole: _Polyhedron) -> tuple[np.ndarray, bool]:
    if len(whole.matrix) == 1 and (used := _in_one_row(whole)) is not None:
        return used, True
    absorbing = (whole.table[0] == 0) & np.isinf(whole.lower) & np.isinf(whole.upper)
    used, proved = np.zeros(len(absorbing), bool), True
    for columns, matrix, target in echelon_pieces(whole.matrix, whole.target, absorbing):
        lower, upper, point = whole.lower[columns], whole.upper[columns], whole.point[columns]
        if not (target.any() or (lower > 0).any() or (upper < 0).any()):
            continue
        size = np.abs(point).max() or 1
        piece = _Polyhedron(
            matrix, target / size, lower / size, upper / size, point / size, whole.table[:, columns]
        )
        chosen = _in_one_row(piece) if len(matrix) == 1 else None
        chosen = _among_vertices(piece) if chosen is None else chosen
        if chosen is None:
            chosen, exact = _by_branching(piece)
            proved &= exact
        used[columns] = chosen
    return used, proved


def _in_one_row(piece: _Polyhedron) -> np.ndarray | None:
    """The best column that can carry the load alone, or the best few if no fewer can."""
    row, load, used = piece.matrix[0], piece.target[0], np.zeros(len(piece.point), bool)
    if not piece.optional.all() or (piece.table[0] != 1).any():
        return None
    if not load:
        return used
    order = np.lexsort(piece.table[::-1])
    capacity = (
        np.abs(row * np.where(row * load > 0, piece.upper, piece.lower))[order] / abs(load) * (1 + 1e-12)
    )
    count = np.searchsorted(np.cumsum(np.sort(capacity)[::-1]), 1) + 1
    if count > 1 and capacity[:count].sum() < 1:
        return None
    used[order[:count] if count > 1 else order[np.argmax(capacity >= 1)]] = True
    return used


def _among_vertices(piece: _Polyhedron) -> np.ndarray | None:
    """Each least support holds a point where enough columns are zero or at a bound. Try all, if few."""
    count, free = len(piece.point), len(piece.point) - len(piece.matrix)
    levels = np.stack([np.where(piece.optional, 0, np.inf), piece.lower, piece.upper])
    levels[1:][(levels[1:] == 0) & piece.optional] = np.inf
    kinds, columns = np.nonzero(np.isfinite(levels))
    if not 0 < math.comb(len(columns), free) * free <= 5 * _VERTICES:
        return None if free else np.ones(count, bool)
    null = np.linalg.svd(piece.matrix)[2][len(piece.matrix) :].T
    planes = np.array(list(combinations(range(len(columns)), free)))
    systems, sides = null[columns[planes]], (levels[kinds, columns] - piece.point[columns])[planes]
    regular = np.abs(np.linalg.det(systems)) > 1e-10
    points = piece.point + np.linalg.solve(systems[regular], sides[regular][..., None])[..., 0] @ null.T
    inside = ((points >= piece.lower - 1e-12) & (points <= piece.upper + 1e-12)).all(axis=1)
    supports = np.abs(np.vstack([points[inside], piece.point])) > 1e-12
    return supports[
        np.lexsort([np.round(supports @ goal / (goal.max() or 1), 9) for goal in piece.goals()[::-1]])[0]
    ]


def _support_of(piece: _Polyhedron, z: np.ndarray) -> np.ndarray | None:
    """The support of a solver's point, if an exact point has it too."""
    z = np.clip(z * (np.abs(z) > 1e-7), piece.lower, piece.upper)
    if not sparse.issparse(piece.matrix):
        inside = (z != 0) & (piece.lower < z) & (z < piece.upper)
        z[inside] += least_norm(piece.matrix[:, inside], piece.target - piece.matrix @ z)
    exact = np.abs(piece.matrix @ np.clip(z, piece.lower, piece.upper) - piece.target).max() <= 1e-11
    return z != 0 if exact else None


def _at_a_vertex(piece: _Polyhedron) -> np.ndarray:
    """A vertex of least weighted l1 norm: it has few terms, at any size."""
    from scipy.optimize import linprog

    count, matrix = len(piece.point), sparse.csr_array(piece.matrix)
    lower, upper = np.append(piece.lower, -piece.upper), np.append(piece.upper, -piece.lower)
    vertex = linprog(
        np.tile(piece.optional + piece.goals()[-1] / math.sqrt(count), 2),
        A_eq=sparse.hstack([matrix, -matrix]),
        b_eq=piece.target,
        bounds=np.maximum(np.column_stack([lower, upper]), 0),
        options={"time_limit": _seconds()},
    )
    support = None if vertex.x is None else _support_of(piece, vertex.x[:count] - vertex.x[count:])
    return piece.point != 0 if support is None else support


def _seconds() -> float:
    return min(max(progress.remaining(), 1e-3), 1e9)


def _reach(piece: _Polyhedron) -> np.ndarray:
    """A bound on each column's size, or inf. A row whose terms all have one sign bounds each of them."""
    sizes, signs = np.maximum(-piece.lower, piece.upper), 1.0 * (piece.lower >= 0) - (piece.upper <= 0)
    # On a face of least l1 norm, that norm is such a row: price times size, or size alone.
    for row in (signs * piece.table[1], signs, *piece.matrix):
        spanned = (
            np.abs(least_norm(piece.matrix.T, row) @ piece.matrix - row).max() <= 1e-9 * np.abs(row).max()
        )
        if spanned and abs(np.sum(np.sign(row) * signs)) == np.count_nonzero(row):
            bounds = np.divide(abs(row @ piece.point) * 1.001, np.abs(row), out=sizes.copy(), where=row != 0)
            sizes = np.minimum(sizes, bounds)
        if np.isfinite(sizes).all():
            break
    return sizes


def _by_branching(piece: _Polyhedron) -> tuple[np.ndarray, bool]:
    from scipy.optimize import LinearConstraint, milp

    best, count = _at_a_vertex(piece), len(piece.point)
    if count > _INTEGER_COLUMNS:
        return best, False
    reach = _reach(piece)
    bounded, reach = bool(np.isfinite(reach[piece.optional]).all()), np.nan_to_num(reach, posinf=_REACH)
    lower, upper = np.maximum(piece.lower, -reach), np.minimum(piece.upper, reach)
    identity, zeros = sparse.eye_array(count), np.zeros(count)
    constraints = [
        LinearConstraint(np.hstack([piece.matrix, 0 * piece.matrix]), piece.target, piece.target),
        LinearConstraint(sparse.hstack([identity, -sparse.diags_array(upper)]), ub=0),
        LinearConstraint(sparse.hstack([identity, -sparse.diags_array(lower)]), lb=0),
    ]
    terms, *others = piece.goals()
    proved = False
    for goal in (terms, *(row / row.max() for row in others if np.ptp(row[piece.optional]))):
        answer = diverted()(milp)(
            np.append(zeros, goal),
            constraints=constraints,
            integrality=np.repeat([0, 1], count),
            bounds=(np.append(lower, 1.0 * ~piece.optional), np.append(upper, zeros + 1)),
            options={"node_limit": _NODES, "mip_rel_gap": 0, "time_limit": _seconds()},
        )
        if (
            answer.x is None
            or (used := _support_of(piece, answer.x[:count] * (answer.x[count:] > 0.5))) is None
        ):
            break
        if goal @ used <= goal @ best + 1e-9:
            best = used
        if answer.status:
            break
        proved |= goal is terms and (bounded or terms @ best <= 1)
        constraints.append(LinearConstraint(np.append(zeros, goal), ub=goal @ best + 1e-7))
    return best, proved
