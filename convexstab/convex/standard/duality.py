"""What multipliers prove, by weak duality: a lower bound, or that there is no point."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .cones import each
from .form import Form, Solution


def noise(form: Form, solution: Solution, rough: bool = False) -> np.ndarray:
    """The part of each column's pull that may be rounding. Multipliers of cones are known less well."""
    sizes = np.abs(form.linear) + form.absolute + np.abs(solution.y) @ abs(form.matrix)
    largest = np.abs(np.append(solution.y, solution.w)).max(initial=1)
    return 1e-9 * sizes + (1e-8 if rough or solution.w.any() else 1e-11) * largest


def _duality_gap(form: Form, solution: Solution, rough: bool = False) -> float:
    """The value at x less the dual function. It is summed from what each part wastes, so nothing cancels."""
    x, y, w = solution
    if any(cone.dual_margin(w[at]) < -1e-12 * np.abs(w[at]).max() for cone, at in each(form.cones)):
        return math.inf
    y = y * np.isfinite(np.where(y > 0, form.low, form.high))
    ends = np.where(y > 0, form.low, np.where(y < 0, form.high, 0))
    pull = form.pull(solution._replace(y=y))
    if (endless := np.isinf(best := form.best_columns(pull))).any():
        excess = pull - np.clip(pull, -form.absolute, form.absolute)
        if (np.abs(excess) > noise(form, solution, rough))[endless].any():
            return math.inf
        pull, best = pull - excess * endless, np.where(endless, np.clip(0, form.lower, form.upper), best)
    wasted = (form.quadratic * (x + best) - pull) * (x - best) + form.absolute * (np.abs(x) - np.abs(best))
    in_cones = w @ (form.cone_offset + form.cone_matrix @ x) if form.cones else 0.0
    return float(wasted.sum() + y @ (form.matrix @ x - ends) + in_cones)


def lower_bound(form: Form, solution: Solution) -> float:
    """The dual function at the multipliers or, if that is better, at a multiple of them. It may be -inf."""
    x, y, w = solution
    pull, priced = np.abs(form.pull(solution)), (form.absolute > 0) & (form.quadratic == 0)
    shrink = 1 / (pull[priced] / form.absolute[priced]).max(initial=1)
    gaps = (_duality_gap(form, Solution(x, share * y, share * w)) for share in {1.0, shrink, 0.0})
    return form.value(x) - min(gaps)


def proves_infeasible(form: Form, witness: Solution, rough: bool = False) -> bool:
    """Farkas's lemma: at no cost, these multipliers would bound the value above zero.

    `rough` ones, straight from a solver, must do so by a margin far above their own error.
    """
    x, y, w = witness
    if not rough:
        return _duality_gap(form.free_of_cost(), witness) < 0
    size = np.linalg.norm(np.append(y, w)) or 1
    return _duality_gap(form.free_of_cost(), Solution(x, y / size, w / size), rough) < -(
        1e-7 if w.any() else 1e-5
    )


def is_ray(form: Form, direction: np.ndarray) -> bool:
    """Whether the value falls for ever along this direction, from any feasible point."""
    direction = direction / (np.abs(direction).max(initial=0) or 1)
    lower, upper, low, high = (
        np.where(np.isinf(end), end, 0) for end in (form.lower, form.upper, form.low, form.high)
    )
    cone = replace(form, lower=lower, upper=upper, low=low, high=high, cone_offset=0 * form.cone_offset)
    slope = form.linear @ direction + form.absolute @ np.abs(direction)
    return bool(slope < -1e-6 and cone.violation(direction) < 1e-7 and form.quadratic @ direction**2 < 1e-12)
