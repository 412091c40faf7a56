"""Running a job: choose the solver, take the stages in turn, and time them."""

from __future__ import annotations

import time

from .. import progress
from ..errors import InputError, unknown
from .attempt import attempt_with
from .coordinates import Answer
from .job import Job
from .outcome import Outcome
from .polishing import polish
from .proof import is_infeasible
from .reference import algorithm_one
from .settings import resolve_lam
from .solvers import SOLVERS, Solver, automatic
from .status import conclude, settle, stop


def refusal(job: Job, solver: Solver) -> str | None:
    return solver.refusal(job.problem, job.objective, job.kind)


def solver_named(job: Job, name: str) -> Solver:
    if name not in SOLVERS:
        raise unknown("solver", name, ["auto", *SOLVERS])
    if reason := refusal(job, SOLVERS[name]):
        able = ", ".join(other.name for other in SOLVERS.values() if not refusal(job, other))
        raise InputError(f"the solver {name} cannot serve this problem: {reason}; use one of {able}")
    return SOLVERS[name]


def run_job(
    job: Job, solver_name: str = "auto", lam: float | None = None, max_iter: int | None = None
) -> Outcome:
    if (name := str(solver_name).strip().lower()) != "auto":
        return run_with(job, solver_named(job, name), lam, max_iter)
    solvers, reason = automatic(job.objective, job.kind)
    for solver in solvers:
        outcome = run_with(job, solver, lam, max_iter)
        outcome.notes.insert(0, f"auto chose {solver.name}: {reason}.")
        if outcome.status in ("optimal", "infeasible") or max_iter is not None or progress.expired():
            break
        reason = f"{solver.name} did not settle it"
    return outcome


def run_with(job: Job, solver: Solver, lam: float | None, max_iter: int | None) -> Outcome:
    started = time.perf_counter()
    lam = resolve_lam(job.problem, lam)
    outcome = Outcome("limit", solver.name, "not_run")
    outcome.lam = lam if job.objective.uses_lam or not job.objective.polish else None
    try:
        blocks = job.coordinates.blocks
    except progress.OutOfTime:
        outcome.notes.append("The time limit came before the Lie closure was complete.")
        return outcome
    if by_cvxpy := bool(solver.run and blocks):
        job.model_at(lam)
    built, compiling = time.perf_counter(), 0.0
    with progress.stage(f"solving with {solver.name}"):
        if progress.expired() or max_iter == 0:
            stop(job, outcome, "limit", None, lam)
        elif by_cvxpy:
            attempt = attempt_with(job, solver, max_iter)
            compiling = attempt.compile_seconds
            settle(job, outcome, attempt, lam)
        else:
            _run_closed_form(job, outcome, lam)
    # cvxpy compiles inside its solve, but that is building.
    solving = time.perf_counter() - built
    compiling = min(compiling, solving)
    outcome.build_seconds, outcome.solve_seconds = built - started + compiling, solving - compiling
    return outcome


def _run_closed_form(job: Job, outcome: Outcome, lam: float) -> None:
    optima, given = polish(job, None, lam), None
    outcome.claimed = "infeasible" if is_infeasible(job, optima) else "optimal"
    if outcome.solver == "pinv-dense":
        given = Answer(algorithm_one(job.encoding, bool(job.objective.weight_degree)))
    conclude(job, outcome, optima, lam, given)
