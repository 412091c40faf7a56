"""`fastest`: the least max(w · |coefficient|), the time that couplings of strength 1/w need.

Each block has a least time of its own, and the slowest sets the whole's. The others then have
slack, so their ties are broken within that time and not within their own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import progress
from ..errors import InputError
from ..model.problem import Problem
from .closed_form import Optimum
from .coordinates import Coordinates, Point
from .coordinates.base import ACCESSIBLE
from .evaluator import Evaluation, priced_terms
from .linalg import column_space, least_norm, weighted_least_norm, without
from .native_output import diverted
from .programs import Columns
from .supports import Part, independent_parts

if TYPE_CHECKING:
    from .formulation import Model

_SLACK = 1 + 1e-9
_INTEGER_COLUMNS, _NODES = 64, 300
_FREE_REACH = 1e3  # a guess at the most that a free term needs, in units of the target


def fastest(m: Model) -> Any:
    import cvxpy as cp

    time = cp.norm_inf(cp.multiply(m.prices, m.coefficients))
    return cp.Problem(cp.Minimize(time), m.equivalent + m.accessible)


def check_fastest(problem: Problem) -> None:
    if problem.device.closure == "lie":
        raise InputError(
            'device: closure: fastest times terms that are on at once, which a commutator under "lie" '
            'is not; set closure = "span"'
        )


def fastest_value(scored: Evaluation, lam: float) -> float:
    if scored.encoding.problem.device.closure == "lie" or (used := priced_terms(scored)) is None:
        return math.inf
    return max((price * abs(value) for _, value, price in used if value), default=0.0)


def fastest_optima(coordinates: Coordinates, start: Sequence[Point], lam: float) -> list[Optimum]:
    """A linear program's vertex needs no start, so the answer cannot depend on the solver."""
    solved, time = [], 0.0
    for block in coordinates.blocks:
        columns = Columns.of(coordinates, block, False)
        allowed, rates = np.flatnonzero(np.isfinite(columns.prices)), columns.prices / columns.units
        target, shortfall = columns.reachable(np.isfinite(columns.prices))
        if shortfall >= min(
            0.5 * float(np.linalg.norm(block.target)), ACCESSIBLE * coordinates.encoding.scale
        ):
            target = 0 * target
        parts, bound = [], 0.0
        for part in independent_parts(columns.matrix[:, allowed], target):
            own = allowed[part.columns]
            z, least = _least_time(part.matrix, part.target, rates[own])
            parts.append((part._replace(columns=own), z))
            time, bound = max(time, _time(rates[own], z)), max(bound, least)
        solved.append((columns, rates, parts, bound, shortfall))
    optima = []
    for columns, rates, parts, bound, shortfall in solved:
        values, fewest, preferences = np.zeros(len(rates)), True, columns.preferences()
        for part, z in parts:
            own = part.columns
            values[own], proved = _fewest_within(time, part, z, rates[own], preferences[:, own])
            fewest &= proved
        point = coordinates.complete(columns.block, columns.point(values))
        optima.append(Optimum(point, bound, shortfall, _time(rates, values), fewest))
    return optima


def _time(rates: np.ndarray, z: np.ndarray) -> float:
    return float((rates[z != 0] * np.abs(z[z != 0])).max(initial=0))


def _least_time(matrix: np.ndarray, target: np.ndarray, rates: np.ndarray) -> tuple[np.ndarray, float]:
    """The least-squares solution of least `_time`, and a lower bound on that time."""
    free, z, bound = rates == 0, np.zeros(len(rates)), 0.0
    gratis = column_space(matrix[:, free])
    if np.abs(needed := without(gratis, target)).max() > 1e-13 * np.abs(target).max():
        z[~free], bound = _least_priced_time(without(gratis, matrix[:, ~free]), needed, rates[~free])
    z[free] = least_norm(matrix[:, free], target - matrix @ z)
    return z, bound


def _least_priced_time(matrix: np.ndarray, target: np.ndarray, rates: np.ndarray) -> tuple[np.ndarray, float]:
    """For any y, target·y = Σ (y·column) z ≤ time · Σ |y·column| / rate, which is the bound."""
    from scipy.optimize import linprog

    size = np.abs(target).max()
    if len(matrix) == 1:
        reach = float(np.abs(matrix[0]) @ (1 / rates)) or math.inf
        return np.sign(matrix[0]) * (target[0] / reach) / rates, size / reach
    target = target / size
    z = weighted_least_norm(matrix, target, rates)
    if not (guess := _time(rates, z)):
        return z, 0.0
    # Reach the largest multiple of the target in the guessed time, which is within √columns of the least.
    units = np.minimum(guess / rates, 1)
    caps = np.append(guess / rates / units, np.inf)
    found = linprog(
        np.append(0 * rates, -1),
        A_eq=np.column_stack([matrix * units, -target]),
        b_eq=0 * target,
        bounds=np.column_stack([-caps, caps]),
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9, **_clock()},
    )
    if found.status or found.x[-1] < 0.5:
        return size * z, 0.0
    z, dual = found.x[:-1] * units / found.x[-1], found.eqlin.marginals
    if np.abs(gap := target - matrix @ z).max() > 1e-14:
        z += weighted_least_norm(matrix, gap, rates)
    return size * z, size * abs(target @ dual) / (float(np.abs(dual @ matrix) @ (1 / rates)) or math.inf)


def _clock() -> dict[str, float]:
    return {"time_limit": min(max(progress.remaining(), 1e-6), 1e9)}


def _fewest_within(
    time: float, part: Part, z: np.ndarray, rates: np.ndarray, preferences: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The solution in this time with the fewest terms, then cheapest, lightest and first, and if proved."""
    if len(part.matrix) == len(z):
        return z, True
    size, order = np.abs(part.target).max(), np.lexsort(preferences[::-1])
    caps = np.divide(time * _SLACK / size, rates, out=np.full(len(z), np.inf), where=rates > 0)

    def on(support: np.ndarray) -> np.ndarray | None:
        values = np.zeros(len(z))
        values[support] = _least_time(part.matrix[:, support], part.target, rates[support])[0]
        solves = np.abs(part.matrix @ values - part.target).max() <= 1e-12 * size
        values[np.abs(values) <= 1e-14 * size] = 0
        return values if solves and _time(rates, values) <= time * _SLACK**2 else None

    loads = (np.abs(part.matrix[0]) * caps)[order] if len(part.matrix) == 1 else None
    if loads is not None and (loads[1:] <= loads[:-1] * _SLACK).all():  # the preferred also carry the most
        values = on(order[: np.searchsorted(np.cumsum(loads), 1) + 1])
        return (z, False) if values is None else (values, True)

    from scipy import sparse
    from scipy.optimize import LinearConstraint, milp

    count, rank, target = len(z), np.argsort(order), part.target / size
    reach = np.minimum(caps, _FREE_REACH * max(1, np.abs(z).max() / size))
    identity, bounds, zeros = sparse.eye_array(count), sparse.diags_array(reach), np.zeros(count)
    constraints = [
        LinearConstraint(np.hstack([part.matrix, 0 * part.matrix]), target, target),
        LinearConstraint(sparse.block_array([[identity, -bounds], [-identity, -bounds]]), ub=0),
    ]
    goals = [zeros + 1, *(row / row.max() for row in preferences[:-1] if np.ptp(row)), np.sqrt(rank + 1.0)]
    integer, proved = count <= _INTEGER_COLUMNS, False
    for level, goal in enumerate(goals if integer else goals[:1]):
        found = diverted()(milp)(
            np.concatenate([zeros, goal]),
            constraints=constraints,
            integrality=np.repeat([0, int(integer)], count),
            bounds=(np.concatenate([-reach, zeros]), np.concatenate([reach, zeros + 1])),
            options={"node_limit": _NODES, "mip_rel_gap": 0, **_clock()},
        )
        if found.x is None or (values := on(found.x[count:] > (0.5 if integer else 1e-12))) is None:
            break
        if goal @ (values != 0) <= goal @ (z != 0) + 1e-9:
            z = values
        if found.status or not integer:
            break
        proved |= not level and (bool((reach == caps).all()) or np.count_nonzero(z) == 1)
        constraints.append(LinearConstraint(np.concatenate([zeros, goal]), ub=goal @ (z != 0) + 1e-7))
    return z, proved
