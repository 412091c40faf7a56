"""From a solver's attempt at a continuous form to an exact optimum and its proof."""

from __future__ import annotations

import numpy as np

from ... import progress
from ..proof import meets
from ..solvers.backends import clarabel, schur
from .cones import each
from .duality import is_ray, lower_bound, proves_infeasible
from .form import Attempt, Form, Optimum, Solution
from .polish import linearised, polish

FEASIBLE = 1e-8  # the violation of rows up to which a form counts as feasible
IN_CONE = 1e-7
_FEW_ROWS, _LARGE_SIDE = 200, 50


def optimise(form: Form, tolerance: float = FEASIBLE) -> Optimum:
    """For the programs on the way, for which no user chooses a solver."""
    if form.kind == "semidefinite":
        optimum = _judged(form, schur(form, progress.remaining(), None, None), tolerance)
        if _is_settled(form, optimum) or max(cone.side for cone in form.cones) > _LARGE_SIDE:
            return optimum
    return _judged(form, clarabel(form, progress.remaining(), None, None), tolerance)


def _is_settled(form: Form, optimum: Optimum) -> bool:
    if optimum.status == "solved":
        return meets(form.value(optimum.solution.x), optimum.bound, 1e-8 if form.cones else 1e-9)
    return optimum.status != "unsolved"


def _judged(form: Form, attempt: Attempt, tolerance: float) -> Optimum:
    if start := attempt.point:
        return _polished(form, start, tolerance)
    # Least squares tells a narrower miss than a solver's witness does, but is slow at size.
    if (
        (solution := attempt.solution)
        and attempt.claimed.startswith("infeasible")
        and (form.cones or len(form.low) > _FEW_ROWS)
    ):
        witness = solution._replace(x=form.origin().x)
        if proves_infeasible(form, witness, rough=True):
            return Optimum("infeasible", witness)
    if solution and attempt.claimed.startswith("unbounded") and is_ray(form, solution.x):
        feasible = optimise(form.free_of_cost(), tolerance)
        return Optimum("unbounded", solution) if feasible.status == "solved" else feasible
    return _polished(form, form.origin(), tolerance)


def refine(form: Form, attempt: Attempt, tolerance: float) -> Optimum:
    """From another solver's attempt, unless that gives no start, or too few digits for a cone."""
    if start := attempt.point:
        optimum = _polished(form, start, tolerance)
        if _is_settled(form, optimum) or progress.expired():
            return optimum
    return optimise(form, tolerance)


def _polished(form: Form, start: Solution, tolerance: float) -> Optimum:
    binding, margins = start.w.copy(), form.cone_margins(start.x)
    for (_, rows), margin in zip(each(form.cones), margins):
        if np.abs(binding[rows]).max() < min(margin / 10, 1e-5):
            binding[rows] = 0
    # Charging a cone at its multipliers holds only near the start, so one short step is taken.
    flat, steps = linearised(form, binding) if form.cones else form, 1 if binding.any() else 40
    solution, shortfall, reasons = polish(flat, start._replace(w=binding), tolerance, steps)
    if np.linalg.norm(shortfall) > tolerance:
        witness = Solution(solution.x, reasons, 0 * binding)
        return Optimum("infeasible" if proves_infeasible(form, witness) else "unsolved", witness)
    if binding.any():
        solution = solution._replace(y=start.y, w=start.w * (binding != 0))
    bound = lower_bound(form, solution)
    if form.cones:
        bound = max(bound, lower_bound(form, start._replace(x=solution.x)))
    slack = tolerance + 1e-11 * max(1, np.abs(solution.x).max(initial=0))
    feasible = flat.violation(solution.x) <= slack and (form.cone_margins(solution.x) >= -IN_CONE).all()
    return Optimum("solved" if feasible else "unsolved", solution, bound)


def solver_error(form: Form, rough: np.ndarray, exact: np.ndarray) -> float:
    """How far a solver's point is from the optimum, in its constraints or in its value."""
    best = form.value(exact)
    violation = form.violation(rough) / max(1.0, float(np.abs(rough).max(initial=0)))
    return max(violation, abs(form.value(rough) - best) / max(1.0, abs(best)))
