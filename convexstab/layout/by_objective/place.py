"""The layout that the objective prefers, and the audit of that claim."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ... import limits
from ... import progress as reporting
from ...convex.coordinates import encoding_of
from ...convex.job import Job, resolve_lam
from ...convex.objectives import objective_named
from ...convex.running import run_job, solver_named
from ...errors import InputError, at, quoted
from ...executors import check_jobs, distribute
from ...model.problem import Problem, with_device
from ...model.values import distinct_qubits, whole_number
from ...results.result import Result, result_of
from ..freedom import Freedom, freedom_of
from . import exhaustive, search
from .judge import Judge, Layout, value_of
from .term_scores import proved_floor

SECONDS = 60.0


def judge_of(problem: Problem, objective: str, lam: float | None, freedom: Freedom) -> Judge:
    job = Job(encoding_of(problem), objective_named(objective))
    return Judge(job.problem, job.objective.name, resolve_lam(problem, lam), freedom.pins, freedom.usable)


def check_search(seed: int, restarts: int, jobs: int, executor: Executor | None) -> None:
    check_jobs(jobs, executor)
    with at("seed"):
        whole_number(seed)
    with at("restarts"):
        limits.require(whole_number(restarts), 100_000, "restarts")


def _restarts(tasks: list[search.Restart], jobs: int, executor: Executor | None) -> Iterator[search.Found]:
    """In order, so that the answer does not depend on which worker finishes first."""
    if jobs == 1 and executor is None:
        yield from (search.run(task) for task in tasks if not reporting.expired())
        return
    waiting: dict[int, search.Found | BaseException] = {}
    upcoming = 0
    for index, outcome in distribute(search.run, tasks, jobs, executor):
        waiting[index] = outcome
        while upcoming in waiting:
            outcome = waiting.pop(upcoming)
            yield search.run(tasks[upcoming]) if isinstance(outcome, BaseException) else outcome
            upcoming += 1


def _search(
    judge: Judge, start: Layout, seed: int, restarts: int, jobs: int, executor: Executor | None
) -> Layout:
    best, best_score = start, judge.score(start)
    tasks = [
        search.Restart(judge, start, seed, n, time.time() + reporting.remaining()) for n in range(restarts)
    ]
    with reporting.stage("searching layouts", restarts) as stage:
        for outcome in _restarts(tasks, jobs, executor):
            stage.done += 1
            if outcome.score.beats(best_score):
                best, best_score = outcome.layout, outcome.score
            if outcome.final:
                break
    return best


def _standing(judge: Judge, layout: Layout) -> dict[str, Any]:
    value = judge.score(layout).value
    residual = judge.squared_residual(layout) ** 0.5
    return {
        "layout": list(layout),
        "objective_value": value if math.isfinite(value) else None,
        "residual": residual,
    }


def solved_at(
    judge: Judge,
    placed: Problem,
    start: Layout,
    chosen: Mapping[str, Any],
    complete: bool,
    doubt: str,
    **more: Any,
) -> Result:
    """`complete` says that no layout was passed over, and `doubt` is the note if there is no proof."""
    job = Job(encoding_of(placed, judge.space), judge.objective)
    outcome = run_job(job, chosen["solver"], chosen["lam"], chosen["max_iter"])
    value = value_of(outcome)
    solved = outcome.status in ("optimal", "infeasible")
    proven = solved and ((complete and judge.all_proved) or judge.is_settled(value, proved_floor(judge)))
    if not proven:
        outcome.heuristic = True
        outcome.notes.append(doubt)
    return result_of(job, outcome, proven_optimal=bool(proven), start=_standing(judge, start), **more)


def for_objective(
    problem: Problem,
    chosen: Mapping[str, Any],
    freedom: Freedom,
    seed: int,
    restarts: int,
    jobs: int,
    executor: Executor | None,
) -> Result:
    """Solve at the layout of least objective value; ties go to the lower cost."""
    judge = judge_of(problem, chosen["objective"], chosen["lam"], freedom)
    start, exact = freedom.nearest(problem.layout), exhaustive.applies(judge)
    if (name := str(chosen["solver"]).strip().lower()) != "auto":
        solver_named(judge.job(start), name)
    judge.space  # noqa: B018 - the final solve needs it, however short the time
    limit = chosen["time_limit"]
    with reporting.time_limit(SECONDS if limit is None and not exact else limit):
        layout, complete = (
            exhaustive.search(judge, start)
            if exact
            else (_search(judge, start, seed, restarts, jobs, executor), False)
        )
        cut_short = reporting.expired()
    # Scores taken as time ran out may be unfinished, so the last word is taken without a clock.
    layout = start if cut_short and judge.score(start).beats(judge.score(layout)) else layout
    options = {key: chosen[key] for key in ("objective", "solver", "lam") if chosen[key] is not None}
    placed = replace(with_device(problem, layout=list(layout), qubits=problem.qubits), options=options)
    doubt = f"The layout is the best found{' in the time allowed' * cut_short}; it is not proved optimal."
    return solved_at(judge, placed, start, chosen, complete, doubt, **freedom.fields())


def _first_layout(problem: Problem, result: Result, freedom: Freedom) -> Layout:
    """Where the search began. The placed problem has forgotten that, so there the result's word is taken."""
    if problem.layout == result.layout:
        with suppress(InputError):
            stated = tuple(distinct_qubits((result.start or {}).get("layout"), problem.qubits))
            if len(stated) == problem.code.qubits:
                return freedom.nearest(stated)
    return freedom.nearest(problem.layout)


def _is_clearly_less(value: float, other: float) -> bool:
    return value < other and not math.isclose(value, other, rel_tol=1e-6)


def audit(problem: Problem, result: Result) -> list[str]:
    """What is wrong with a result's claims about its layout, once the rest of it has been verified."""
    layout = tuple(result.layout or problem.layout)
    freedom = freedom_of(problem, result.pin or [], result.exclude or [])
    judge = judge_of(problem, result.objective, result.lam, freedom)
    if freedom.nearest(layout) != layout:
        return ["layout: it breaks its own pins or exclusions"]
    failures = []
    if result.start is not None:
        for key, actual in _standing(judge, _first_layout(problem, result, freedom)).items():
            claimed: Any = result.start.get(key)
            both = isinstance(claimed, float) and isinstance(actual, float)
            if claimed != actual and not (both and math.isclose(claimed, actual, rel_tol=1e-6)):
                failures.append(f"start: {key} is stored as {quoted(claimed)}, recomputed {quoted(actual)}")
    value = judge.score(layout).value
    if result.proven_optimal and not judge.is_settled(value, proved_floor(judge)):
        rival = exhaustive.search(judge, layout)[0] if exhaustive.applies(judge) else None
        if rival is None or _is_clearly_less(judge.score(rival).value, value):
            failures.append(
                f"proven_optimal: {f'the layout {list(rival)} is better' if rival else 'no proof is found'}"
            )
    return failures
