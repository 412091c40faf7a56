"""What polished optima prove: a lower bound, or that no answer exists."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .closed_form import Optimum
from .coordinates.base import ACCESSIBLE
from .job import Job

GAP = 1e-6  # the relative gap between an answer's value and a proved bound that counts as none


def relative_gap(value: float | None, bound: float | None) -> float | None:
    if value is None or bound is None:
        return None
    return 1 - bound / value if value > bound * (1 + GAP) and value > 1e-300 else 0.0


def is_infeasible(job: Job, optima: Sequence[Optimum]) -> bool:
    return math.hypot(*(optimum.shortfall for optimum in optima)) > ACCESSIBLE * job.encoding.scale


def proved_bound(job: Job, optima: Sequence[Optimum]) -> float:
    """A lower bound on the value; only zero, if the optimum lies on members that have no column."""
    if job.coordinates.thinned and job.objective.weight_degree == 2:
        return 0.0
    return job.objective.total(optimum.bound for optimum in optima)


def meets(job: Job, value: float, bound: float) -> bool:
    floor = 1e-16 if job.objective.closed_form else 1e-11
    return value <= bound * (1 + GAP) or value <= bound + floor * job.unit
