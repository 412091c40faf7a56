"""Advice for a device with limits or drift."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from ..convex.coordinates import encoding_of
from ..convex.job import Job
from ..convex.objectives import OBJECTIVES
from ..convex.running import run_job
from ..errors import InputError
from ..model.cost import Cost
from ..model.problem import hardware_of, ideal
from .certificate import is_reachable
from .hints import suggest

_NAMED = 6


def conflict_hint(conflict: list[str], has_constraints: bool) -> str:
    named = ", ".join(conflict[:_NAMED]) + f" and {len(conflict) - _NAMED} more" * (len(conflict) > _NAMED)
    clash = (
        f"The limit on {named} cannot hold"
        if len(conflict) == 1
        else f"The limits on {named} cannot all hold"
    )
    return clash + " together with your constraints" * has_constraints + "."


def time_hints(job: Job) -> list[str]:
    """The least time in which the target fits the limits, where a term with no limit may have any size."""
    cost = job.problem.cost.to_dict()
    forbidden = {name: weight for name, weight in cost.get("terms", {}).items() if math.isinf(weight)}
    # If terms with no limit can do it all there is no least time, so their usual strength is tried too.
    for problem in (replace(job.problem, cost=Cost(native=0, terms=forbidden)), job.problem):
        with suppress(InputError):
            timed = Job(
                encoding_of(problem, job.encoding.space),
                OBJECTIVES["fastest"],
                job.given.function if job.given else None,
            )
            if (outcome := run_job(timed, quick=True)).status == "infeasible":
                return ["No other time of running would help: a range must widen, or the layout change."]
            if outcome.value:
                meaning = " (your constraints then apply to the time times H)" * bool(job.given)
                return [
                    f"Within the limits it could be done in a time of {outcome.value:.6g} in place of 1"
                    f"{meaning}; the objective fastest finds the settings."
                ]
    return []


def unreachable_hints(job: Job) -> list[str]:
    """For a target that no settings reach, however large."""
    encoding = encoding_of(ideal(job.problem), job.encoding.space)
    if hardware_of(job.problem).drift and is_reachable(encoding):
        return [
            "The drift is the cause: no setting cancels it on the code. Without it the target is accessible."
        ]
    return [f"Limits and drift aside: {hint}" for hint in suggest(encoding)[0]]
