"""Deciding an outcome's status, from figures that are recomputed and not from a solver's word."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .. import progress
from .attempt import Attempt
from .closed_form import Optimum
from .coordinates import Answer, Point
from .evaluator import evaluate
from .job import Job
from .outcome import Outcome
from .polishing import fallbacks, polish, repair, solver_error
from .proof import is_infeasible, meets, proved_bound

_NEAR = 0.05  # a solver's answer is polished only if it is this close already


def settle(job: Job, outcome: Outcome, attempt: Attempt, lam: float) -> None:
    """Fill in the outcome from a solver's attempt."""
    outcome.claimed, start = attempt.claimed, attempt.points
    if job.objective.kind == "integer":
        # The search over supports takes any start, and has a bound to report however early it stops.
        conclude(job, outcome, polish(job, start, lam), lam)
        outcome.heuristic |= outcome.status == "limit"
        outcome.status = "limit" if attempt.max_iter and attempt.stopped else outcome.status
        return None
    if progress.expired() or (attempt.max_iter and attempt.claimed not in ("optimal", "infeasible")):
        return stop(job, outcome, "limit", start, lam)
    if not job.objective.polish:
        return _take_on_trust(job, outcome, attempt)
    optima = polish(job, start, lam)
    if is_infeasible(job, optima):
        return conclude(job, outcome, optima, lam)
    if start is not None:
        outcome.solver_error = solver_error(job, optima)
        if outcome.solver_error <= _NEAR:
            return conclude(job, outcome, optima, lam)
    outcome.notes.append(f"{outcome.solver} reported {attempt.claimed}, and gave no point near the optimum.")
    stop(job, outcome, "limit" if attempt.stopped else "failed", start, lam)


def conclude(
    job: Job, outcome: Outcome, optima: Sequence[Optimum], lam: float, given: Answer | None = None
) -> None:
    """Score the optima, or the answer given in their place, and hold the value against their bound."""
    if is_infeasible(job, optima):
        outcome.status = "infeasible"
        return
    outcome.scored = evaluate(job.encoding, given or job.coordinates.answer([o.point for o in optima]))
    value = job.objective.value(outcome.scored, lam) if job.objective.value else 0.0
    outcome.value = value if math.isfinite(value) else None
    outcome.bound = proved_bound(job, optima)
    outcome.heuristic = job.coordinates.thinned and (job.objective.closed_form or job.coordinates.searched)
    if outcome.heuristic:
        outcome.notes.append(
            "Some classes have too many accessible members to list, so a light one stands for each. "
            "The residual is proved; the choice of member is a heuristic."
        )
    if not all(optimum.fewest for optimum in optima):
        outcome.heuristic = True
        outcome.notes.append("Among the optima, this one is a heuristic choice: one may have fewer terms.")
    if not outcome.scored.equivalent:
        outcome.status = "failed"
        outcome.notes.append("The terms found do not act as the target to within rounding.")
    elif not meets(job, value, outcome.bound):
        outcome.notes.append("The value is not proved optimal.")
    elif not progress.expired():
        outcome.status = "optimal"


def stop(job: Job, outcome: Outcome, status: str, start: Sequence[Point] | None, lam: float) -> None:
    """Report the best equivalent Hamiltonian to hand, if one meets the objective's constraints."""
    outcome.status = status
    if not job.objective.value:
        return
    for points in fallbacks(job, start):
        scored = evaluate(job.encoding, job.coordinates.answer(points))
        value = job.objective.value(scored, lam)
        if scored.equivalent and value < (math.inf if outcome.value is None else outcome.value):
            outcome.scored, outcome.value, outcome.heuristic = scored, value, True
    if outcome.scored:
        outcome.notes.append("The solver did not finish; this is the best equivalent Hamiltonian found.")


def _take_on_trust(job: Job, outcome: Outcome, attempt: Attempt) -> None:
    """A registered objective has no proof of its own, so only its constraints can be checked."""
    outcome.notes.append("The objective is a registered one: its status rests on the solver's certificate.")
    if job.coordinates.thinned:
        outcome.heuristic = True
        outcome.notes.append("Some classes have too many accessible members to list; it saw only light ones.")
    if attempt.points is None:
        unsolved = "limit" if attempt.stopped else "failed"
        outcome.status = "infeasible" if attempt.claimed == "infeasible" else unsolved
        return
    points, outcome.solver_error = repair(job, attempt.points)
    outcome.scored = evaluate(job.encoding, job.coordinates.answer(points))
    outcome.value = float(job.model.program.objective.value) * job.unit
    sound = outcome.scored.equivalent and outcome.solver_error <= 1e-3
    outcome.status = "limit" if attempt.stopped else "optimal" if sound else "failed"
