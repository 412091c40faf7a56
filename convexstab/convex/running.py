"""Running a job: choose the solver, take the stages in turn, and time them."""

from __future__ import annotations

import time

from .. import progress
from ..errors import InputError, unknown
from ..model.problem import hardware_of
from .coordinates import ProductEncoding
from .job import Job, resolve_lam
from .outcome import Outcome
from .solvers import SOLVERS, Solver
from .status import settle, settle_closed_form, stop

_ROUNDS = 100  # of tightening a constraint that is stated in part


def refusal(job: Job, solver: Solver) -> str | None:
    """Why this solver cannot serve the job, if it cannot."""
    name, qubits = job.objective.name, job.problem.qubits
    if not solver.is_closed_form:
        return None if solver.takes(job.kind) else f"it takes no {job.kind} program, which {name} is"
    if not job.objective.closed_form:
        return f"{name} has no closed form"
    if qubits > solver.most_qubits:
        return f"it is limited to {solver.most_qubits} qubits, and the device has {qubits}"
    if not job.is_plain:
        return f"{name} has no closed form with constraints"
    if not hardware_of(job.problem).is_ideal and (solver.name == "pinv-dense" or not job.closed_answer):
        return f"it has no closed form for {name} with these limits and drift"
    if isinstance(job.encoding, ProductEncoding) and job.coordinates.is_sparse and not job.closed_answer:
        return f"it has no closed form for {name} on so many linked terms"
    return None


def solver_named(job: Job, name: str) -> Solver:
    if name not in SOLVERS:
        raise unknown("solver", name, ["auto", *SOLVERS])
    if reason := refusal(job, SOLVERS[name]):
        able = ", ".join(other.name for other in SOLVERS.values() if not refusal(job, other))
        raise InputError(f"the solver {name} cannot serve this problem: {reason}; use one of {able}")
    return SOLVERS[name]


def automatic(job: Job) -> tuple[list[Solver], str]:
    """The solvers that `auto` tries in turn, and the reason for the first. See `docs/comparison.md`."""
    if not refusal(job, SOLVERS["pinv"]):
        return [SOLVERS["pinv"]], f"{job.objective.name} has a closed form"
    if job.kind == "integer":
        return [SOLVERS["highs"]], "it alone takes integer variables"
    if job.kind == "semidefinite":
        return [SOLVERS["schur"], SOLVERS["scs"]], "its cost grows least with the size of a matrix"
    return [SOLVERS["clarabel"], SOLVERS["scs"]], f"it compares best on {job.kind} programs"


def run_job(
    job: Job,
    solver_name: str = "auto",
    lam: float | None = None,
    max_iter: int | None = None,
    quick: bool = False,
) -> Outcome:
    """With `quick`, any optimum will do."""
    name, started = str(solver_name).strip().lower(), time.perf_counter()
    try:
        solvers, reason = automatic(job) if name == "auto" else ([solver_named(job, name)], "")
    except progress.OutOfTime:
        return _out_of_time(Outcome("limit", name, "not_run"))
    choosing = time.perf_counter() - started
    for solver in solvers:
        outcome = run_with(job, solver, lam, max_iter, quick)
        outcome.notes[:0] = [f"auto chose {solver.name}: {reason}."] * bool(reason)
        if outcome.status in ("optimal", "infeasible") or max_iter is not None or progress.expired():
            break
        reason = f"{solver.name} did not settle it"
    outcome.build_seconds += choosing
    return outcome


def _out_of_time(outcome: Outcome) -> Outcome:
    outcome.notes.append("The time limit came before the Lie closure was complete.")
    return outcome


def run_with(
    job: Job, solver: Solver, lam: float | None, max_iter: int | None, quick: bool = False
) -> Outcome:
    started, lam = time.perf_counter(), resolve_lam(job.problem, lam)
    outcome = Outcome("limit", solver.name, "not_run")
    outcome.lam = lam if job.objective.uses_lam or not job.objective.built_in else None
    try:
        job.coordinates  # noqa: B018
    except progress.OutOfTime:
        return _out_of_time(outcome)
    form = None if solver.is_closed_form else job.compiled(lam).form
    outcome.unit, built = job.unit(lam), time.perf_counter()
    with progress.stage(f"solving with {solver.name}"):
        if progress.expired() or max_iter == 0:
            stop(job, outcome, "limit", None, lam)
        elif form is None:
            settle_closed_form(job, outcome)
        else:
            for left in range(_ROUNDS)[::-1]:
                form, start = job.compiled(lam).form, job.starts.get(solver.name)
                share = 0.5 if form.integer.any() else 1  # the rest is for the proof
                fits = start and list(map(len, start)) == [form.size, len(form.low), len(form.cone_offset)]
                attempt = solver.attempt(
                    form, share * progress.remaining(), max_iter, start if fits else None
                )
                if settle(job, outcome, attempt, lam, bool(max_iter), quick, is_last=not left):
                    break
    outcome.build_seconds, outcome.solve_seconds = built - started, time.perf_counter() - built
    return outcome
