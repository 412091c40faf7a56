"""From a solver's attempt at a continuous form to an exact optimum and its proof."""

from __future__ import annotations

import numpy as np

from ... import progress
from ..proof import meets
from ..solvers.backends import clarabel
from .cones import each
from .duality import is_ray, lower_bound, proves_infeasible
from .form import Attempt, Form, Optimum, Solution
from .polish import linearised, polish

FEASIBLE = 1e-8  # the violation of rows up to which a form counts as feasible
IN_CONE = 1e-7


def optimise(form: Form, tolerance: float = FEASIBLE) -> Optimum:
    """For the programs that arise on the way, which no user chooses a solver for."""
    return refine(form, _own_attempt(form), tolerance, retry=False)


def _own_attempt(form: Form) -> Attempt:
    return clarabel(form, progress.remaining(), None, None)


def refine(form: Form, attempt: Attempt, tolerance: float = FEASIBLE, retry: bool = True) -> Optimum:
    """By Newton's method. Where that has no start, or a cone needs more digits, Clarabel gives one."""
    if start := attempt.point:
        optimum = _polished(form, start, tolerance)
        proved = meets(form.value(optimum.solution.x), optimum.bound, 1e-9)
        if optimum.status == "infeasible" or (optimum.status == "solved" and (proved or not retry)):
            return optimum
    else:
        optimum = _polished(form.free_of_cost().without_cones(), form.origin(), tolerance)
        if optimum.status == "infeasible":
            return optimum
        optimum = optimum._replace(status="unsolved", bound=-np.inf)
        if found := attempt.solution:
            witness = found._replace(x=form.origin().x)
            if attempt.claimed.startswith("infeasible") and proves_infeasible(form, witness):
                return Optimum("infeasible", witness)
            if attempt.claimed.startswith("unbounded") and is_ray(form, found.x):
                feasible = optimise(form.free_of_cost(), tolerance)
                return Optimum("unbounded", found) if feasible.status == "solved" else feasible
    if retry:
        return optimum if progress.expired() else optimise(form, tolerance)
    return optimum if form.cones or start else _polished(form, optimum.solution, tolerance)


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
