"""Deciding an outcome's status, from figures that are recomputed and not from a solver's word."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from .. import progress
from .closed_form import LEAST_RESIDUAL
from .coordinates import Answer, Detail
from .evaluator import Evaluation, evaluate
from .job import Job
from .outcome import Outcome
from .proof import meets
from .reference import algorithm_one

if TYPE_CHECKING:
    from .standard.form import Attempt, Optimum, Solution

_NEAR = 0.05  # a solver's answer counts only if it is this close already


def floor_of(job: Job) -> float:
    """The share of a typical value under which a value and its bound cannot be told apart."""
    return 1e-16 if job.closed_form else 1e-11 if job.is_plain and not job.statement.lazy else 1e-7


def settle_closed_form(job: Job, outcome: Outcome) -> None:
    assert job.closed_answer
    optimum, scored = job.closed_answer
    outcome.status = outcome.claimed = "optimal" if scored else "infeasible"
    if scored and outcome.solver == "pinv-dense":
        scored = evaluate(
            job.encoding, Answer(algorithm_one(job.encoding, bool(job.objective.weight_degree)))
        )
    if scored:
        _conclude(job, outcome, scored, job.value_of(scored, 0.0), optimum.bound, 1)
        outcome.shadow_prices = {}


def settle(
    job: Job, outcome: Outcome, attempt: Attempt, lam: float, capped: bool, quick: bool, is_last: bool
) -> bool:
    """Fill in the outcome from a solver's attempt; or tighten the statement, and return False.

    `capped` says that the user limited the solver's iterations.
    """
    from .standard.optimum import optimum_of

    compiled, start = job.compiled(lam), attempt.point
    outcome.claimed = attempt.claimed
    outcome.iterations = (
        None if attempt.iterations is None else attempt.iterations + (outcome.iterations or 0)
    )
    # Branching takes any start, and has a bound to report however early it stops.
    is_stopped = progress.expired() or (capped and attempt.claimed not in ("optimal", "infeasible"))
    if is_stopped and job.kind != "integer":
        stop(job, outcome, "limit", start, lam)
        return True
    may_tighten = not (is_last or progress.expired())
    # Rows can be chosen at a rough point, which spares polishing it.
    if may_tighten and start and job.kind in ("linear", "quadratic") and compiled.tighten(start.x):
        return False
    choice = () if quick else (compiled.counted, compiled.norms)
    optimum, fewest = optimum_of(compiled.form, attempt, compiled.tolerance, *choice)
    is_ray = optimum.status == "unbounded"
    if (
        may_tighten
        and (is_ray or optimum.status == "solved")
        and compiled.tighten(optimum.solution.x, is_ray)
    ):
        if not is_ray and math.isfinite(optimum.bound):
            outcome.bound = optimum.bound * compiled.unit
        return False
    if is_ray and may_tighten:
        raise compiled.unbounded(optimum.solution.x)
    if optimum.status == "infeasible":
        outcome.status, outcome.bound = optimum.status, None
    else:
        _accept(job, outcome, attempt, optimum, lam, quick)
    if not fewest and outcome.scored:
        outcome.heuristic = True
        outcome.notes.append("Among the optima, this one is a heuristic choice: one may have fewer terms.")
    if job.kind == "integer" and outcome.scored:
        outcome.status = "limit" if capped and attempt.stopped else outcome.status
        outcome.heuristic |= outcome.status == "limit"
    return True


def _accept(job: Job, outcome: Outcome, attempt: Attempt, optimum: Optimum, lam: float, quick: bool) -> None:
    """Take the optimum for the solver's answer, if the solver came near it."""
    from .standard.continuous import solver_error

    compiled, start, (status, solution, bound) = job.compiled(lam), attempt.point, optimum
    form, integer = compiled.form, job.kind == "integer"
    if status == "solved" and start and not integer:
        outcome.solver_error = solver_error(form, start.x, solution.x)
    if status != "solved" or not (integer or ((outcome.solver_error or 0) <= _NEAR and start)):
        outcome.notes.append(
            f"{outcome.solver} reported {attempt.claimed}, and gave no point near the optimum."
        )
        return stop(job, outcome, "limit" if attempt.stopped or progress.expired() else "failed", start, lam)
    job.starts[outcome.solver] = solution
    scored = evaluate(job.encoding, compiled.answer(solution.x, rough=quick))
    value = job.value_of(scored, lam, solved_here=True)
    _conclude(job, outcome, scored, value, bound * compiled.unit, math.copysign(1, compiled.unit))
    if outcome.status == "optimal" and not integer:
        outcome.shadow_prices = compiled.shadow_prices(solution, scored.answer.time)
    elif outcome.status == "failed" and job.statement.lazy and progress.expired():
        outcome.scored, outcome.status, outcome.notes = None, "limit", outcome.notes[:-1]


def _conclude(
    job: Job, outcome: Outcome, scored: Evaluation, value: float, bound: float, sense: float
) -> None:
    """Hold an answer's value against the bound. `sense` is -1 where the objective is maximised."""
    coordinates = job.coordinates
    if coordinates.thinned and job.objective.detail is Detail.WEIGHTED:
        bound = 0.0  # the optimum lies on members that have no column
    if math.isfinite(value) and sense * bound > sense * value - 1e-14 * abs(value):
        bound = value if meets(sense * bound, sense * value, 1e-7 * outcome.unit) else -sense * math.inf
    outcome.scored, outcome.status = scored, "limit"
    outcome.value, outcome.bound = (figure if math.isfinite(figure) else None for figure in (value, bound))
    if coordinates.thinned and (coordinates.searched or job.objective.closed_form or not job.is_plain):
        outcome.heuristic = True
        outcome.notes.append(
            "Some classes have too many accessible members to list, so a light one stands for each. "
            "The residual is proved; the choice of member is a heuristic."
        )
    if not scored.equivalent or outcome.value is None:
        outcome.status = "failed"
        outcome.notes.append(
            "The terms found do not act as the target and obey every constraint, to rounding."
        )
    elif not meets(sense * value, sense * bound, floor_of(job) * outcome.unit):
        outcome.notes.append("The value is not proved optimal.")
    elif not progress.expired():
        outcome.status = "optimal"


def stop(job: Job, outcome: Outcome, status: str, start: Solution | None, lam: float) -> None:
    """Report the best equivalent Hamiltonian to hand that meets the constraints, and any bound."""
    outcome.status, sense = status, 1.0
    if start:
        from .standard.duality import lower_bound

        compiled = job.compiled(lam)
        sense, bound = math.copysign(1, compiled.unit), lower_bound(compiled.form.relaxed(), start)
        if math.isfinite(bound) and not (job.coordinates.thinned and job.objective.detail is Detail.WEIGHTED):
            outcome.bound = bound * compiled.unit
    for answer in _fallbacks(job, start, lam):
        scored = evaluate(job.encoding, answer)
        value = job.value_of(scored, lam, solved_here=True) if scored.equivalent else math.inf
        if job.objective.timed and math.isfinite(value):
            answer.time = value
            scored = evaluate(job.encoding, answer)
        if math.isfinite(value) and (outcome.value is None or sense * value < sense * outcome.value):
            outcome.scored, outcome.value, outcome.heuristic = scored, value, True
    if outcome.scored:
        outcome.notes.append("The solver did not finish; this is the best equivalent Hamiltonian found.")


def _fallbacks(job: Job, start: Solution | None, lam: float) -> Iterator[Answer]:
    """Equivalent Hamiltonians that take no search."""
    yield job.coordinates.answer(LEAST_RESIDUAL.solve(job.coordinates).points)
    if start:
        from .standard.polish import polish

        compiled = job.compiled(lam)
        feasible = polish(compiled.form.free_of_cost(), start._replace(y=0 * start.y), compiled.tolerance)
        yield compiled.answer(feasible.solution.x, rough=True)
