"""The tie-break among optima: fewest terms, then cheapest, then lightest, then first in order.

An l1 norm is flat across a whole face of optima, and each solver stops at a different point of it.
The dual optimum names that face exactly, so the choice here does not depend on the solver.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import progress
from .accessible.space import linked_groups
from .linalg import RANK, column_space, least_norm, without
from .native_output import diverted
from .separable import Separable, refit

_INTEGER_COLUMNS, _NODES = 160, 300


class Part(NamedTuple):
    """Columns that constrain only each other: `matrix @ z[columns] == target`, in echelon form."""

    columns: np.ndarray
    matrix: np.ndarray
    target: np.ndarray


def independent_parts(matrix: np.ndarray, target: np.ndarray) -> Iterator[Part]:
    """Split a solvable system as finely as any row operations can. Parts that may be zero are left out."""
    floor = 1e-13 * np.abs(target).max(initial=0)
    if not matrix.size:
        return
    if len(matrix) > 1:
        from scipy.linalg import qr, solve_triangular

        q, r, _ = qr(matrix, mode="economic", pivoting=True)
        rank = np.count_nonzero(np.abs(np.diag(r)) > 10 * RANK * max(1, abs(r[0, 0])))
        reduced = solve_triangular(r[:rank, :rank], q[:, :rank].T @ np.column_stack([matrix, target]))
        matrix, target = reduced[:, :-1], reduced[:, -1]
    pattern = np.abs(matrix) > 10 * RANK
    for rows in linked_groups(np.flatnonzero(row).tolist() for row in pattern):
        columns = np.flatnonzero(pattern[rows].any(axis=0))
        if columns.size and np.abs(target[rows]).max() > floor:
            goal = target[rows] * (np.abs(target[rows]) > floor)
            yield Part(columns, (matrix * pattern)[rows][:, columns], goal)


def break_ties(
    program: Separable, z: np.ndarray, dual: np.ndarray, terms: np.ndarray, preferences: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The preferred optimum, and whether it is proved to have the fewest terms.

    `terms` marks the columns that count. Each row of `preferences` is a cost for using each column.
    """
    pull = dual @ program.matrix
    movable = (program.quadratic == 0) & ((np.abs(pull) >= program.linear * (1 - 1e-7)) | (z != 0))
    face, hidden = np.flatnonzero(movable & terms), np.flatnonzero(movable & ~terms)
    absorbed = column_space(program.matrix[:, hidden])
    matrix = without(absorbed, program.matrix[:, face])
    signs = np.sign(pull[face]) * (program.linear[face] > 0)
    chosen, proved = z.copy(), True
    chosen[face] = 0
    for part in independent_parts(matrix, matrix @ z[face]):
        columns = face[part.columns]
        if len(part.matrix) == 1:
            values = part.target[0] / part.matrix[0]
            keys = (*preferences[::-1, columns], values * signs[part.columns] < 0)
            best = np.lexsort(keys)[0]
            chosen[columns[best]] = values[best]
        elif len(part.matrix) == len(columns):
            chosen[columns] = z[columns]
        else:
            chosen[columns], exact = _fewest(
                part, z[columns], signs[part.columns], program.linear[columns], preferences[:, columns]
            )
            proved &= exact
    chosen[hidden] += least_norm(program.matrix[:, hidden], program.target - program.matrix @ chosen)
    size = np.abs(program.target).max(initial=0)
    feasible = np.abs(program.matrix @ chosen - program.target).max(initial=0) <= 1e-12 * size
    if feasible and program.value(chosen) <= program.value(z) * (1 + 1e-7):
        return chosen, proved
    return z, False


def _fewest(
    part: Part, z: np.ndarray, signs: np.ndarray, linear: np.ndarray, preferences: np.ndarray
) -> tuple[np.ndarray, bool]:
    from scipy import sparse
    from scipy.optimize import LinearConstraint, linprog, milp

    count, size = len(z), np.abs(part.target).max()
    target = part.target / size
    # On the face Σ λ|z| is constant, which bounds every priced entry. A free entry has no bound.
    reach = np.divide(linear @ np.abs(z) / size * 1.001, linear, out=np.full(count, 1e3), where=linear > 0)
    upper, lower = reach * (signs >= 0), -reach * (signs <= 0)
    rank = np.argsort(np.lexsort(preferences[::-1]))

    def exactly(values: np.ndarray) -> np.ndarray | None:
        fitted = refit(part.matrix, target, values, 1e-7)
        solves = np.abs(part.matrix @ fitted - target).max() <= 1e-12
        return fitted if solves and (fitted * signs >= 0).all() else None

    best = z / size
    found = linprog(  # a vertex has no more terms than there are rows, whatever the size
        np.tile(1 + np.sqrt(rank / count), 2),
        A_eq=np.hstack([part.matrix, -part.matrix]),
        b_eq=target,
        bounds=np.column_stack([np.zeros(2 * count), np.concatenate([upper, -lower])]),
    )
    if found.x is not None and (vertex := exactly(found.x[:count] - found.x[count:])) is not None:
        best = vertex
    if count > _INTEGER_COLUMNS:
        return size * best, False

    identity, zeros = sparse.eye_array(count), np.zeros(count)
    constraints = [
        LinearConstraint(np.hstack([part.matrix, 0 * part.matrix]), target, target),
        LinearConstraint(sparse.hstack([identity, -sparse.diags_array(upper)]), ub=0),
        LinearConstraint(sparse.hstack([identity, -sparse.diags_array(lower)]), lb=0),
    ]
    goals = [
        np.ones(count),
        *(row / row.max() for row in preferences[:-1] if np.ptp(row)),
        np.sqrt(rank + 1.0),
    ]
    proved = False
    for level, goal in enumerate(goals):
        options = {"node_limit": _NODES, "mip_rel_gap": 0, "time_limit": min(progress.remaining(), 1e9)}
        found = diverted()(milp)(
            np.concatenate([zeros, goal]),
            constraints=constraints,
            integrality=np.repeat([0, 1], count),
            bounds=(np.concatenate([lower, zeros]), np.concatenate([upper, zeros + 1])),
            options=options,
        )
        if found.x is None or (values := exactly(found.x[:count] * (found.x[count:] > 0.5))) is None:
            break
        if goal @ (values != 0) <= goal @ (best != 0) + 1e-9:
            best = values
        if found.status:
            break
        proved |= not level and bool(linear.all())
        constraints.append(LinearConstraint(np.concatenate([zeros, goal]), ub=goal @ (best != 0) + 1e-7))
    return size * best, proved
