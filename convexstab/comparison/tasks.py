"""Units of work. A task holds its whole problem, so that it runs anywhere without the user's files."""

from __future__ import annotations

import importlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .. import progress
from ..convex.coordinates import Encoding, Point, encoding_of
from ..convex.evaluator import Evaluation, evaluate
from ..convex.job import Job
from ..convex.objectives import OBJECTIVES, Objective
from ..convex.running import automatic, refusal, run_with
from ..convex.solvers import SOLVERS, Solver
from ..errors import InputError
from ..model.problem import Problem, hardware_of
from ..pauli.strings import weight
from ..pauli.text import labelled
from .frontier import frontier
from .protection import gap_frontier

NAIVE, FRONTIER, GAP_FRONTIER = "naive", "frontier", "gap frontier"
FRONTIERS = FRONTIER, GAP_FRONTIER
COLUMNS = (
    "problem", "objective", "solver", "lam", "claimed", "status", "accessible", "terms", "max_weight",
    "l1", "residual", "logical_error", "objective_value", "gap", "build_seconds", "solve_seconds",
    "heuristic", "note", "bound", "energy_gap",
)  # fmt: skip
Entry = dict[str, Any]  # a row, with what the report needs beyond its columns; or the frontier's points
MEASURES = "residual", "logical_error"  # of a frontier's point
_DRAWN = 5000


@dataclass(frozen=True)
class Task:
    """One objective under one solver, for each `lam` in turn. What users registered travels whole."""

    problem: Problem
    objective: str | Objective
    solver: str | Solver
    lams: tuple[float | None, ...]
    time_limit: float | None
    max_iter: int | None
    skipped: str = ""  # the reason, where it is known beforehand

    @property
    def names(self) -> tuple[str, str]:
        objective, solver = (
            part if isinstance(part, str) else part.name for part in (self.objective, self.solver)
        )
        return objective, solver

    def entry(self, lam: float | None, status: str, note: str = "", **figures: Any) -> Entry:
        objective, solver = self.names
        named = {"objective": objective, "solver": solver, "lam": lam, "status": status, "note": note}
        return dict.fromkeys(COLUMNS) | named | figures


def tidy(value: float | None, unit: float = 0.0) -> float | None:
    """Round off the digits that depend on warm starts and threads, so that reruns give equal rows."""
    if value is None or not math.isfinite(value):
        return None
    return 0.0 if abs(value) < 1e-12 * unit else float(f"{value:.9g}")


def _figures(scored: Evaluation) -> Entry:
    scale = scored.encoding.scale
    is_ideal = hardware_of(scored.encoding.problem).is_ideal
    return {
        "accessible": scored.accessible,
        "terms": len(scored.native),
        "counted": len(scored.priced),
        "time": None if is_ideal or scored.answer.time == 1 else tidy(scored.answer.time),
        "max_weight": max(map(weight, scored.native), default=0),
        "l1": tidy(math.fsum(map(abs, scored.native.values()))),
        "residual": tidy(scored.residual, scale),
        "logical_error": tidy(scored.logical_error, scale),
        "cost": tidy(math.fsum(price * abs(c) for price, c in scored.priced)) if scored.accessible else None,
        "native": labelled(scored.native) if len(scored.native) <= _DRAWN else None,
    }


def _naive(task: Task, encoding: Encoding) -> Entry:
    started = time.perf_counter()
    coordinates = Job(encoding, OBJECTIVES["accessibility"]).coordinates
    figures: Entry = {"residual": tidy(coordinates.naive_residual, encoding.scale)}
    figures["accessible"] = figures["residual"] == 0
    if not coordinates.thinned:
        points = (Point(coordinates.naive(block), 0 * block.room) for block in coordinates.blocks)
        naive = [coordinates.complete(block, point) for block, point in zip(coordinates.blocks, points)]
        scored = _figures(evaluate(encoding, coordinates.answer(naive)))
        figures = scored | figures if hardware_of(task.problem).is_ideal else scored
    times = {"build_seconds": time.perf_counter() - started, "solve_seconds": 0.0}
    return task.entry(None, "optimal", "Baseline: least norm.", **figures, **times)


class Builds:
    """The last job built, which the next solver can use too. Each row is still charged for what it needs."""

    def __init__(self) -> None:
        self._job: Job | None = None
        self.stating = 0.0  # spent on finding which solvers apply, and not yet charged to a row
        self.seconds: dict[tuple[bool, float | None], float] = {}

    def job(self, problem: Problem, objective: Objective) -> Job:
        if not (self._job and self._job.problem is problem and self._job.objective is objective):
            self._job, self.seconds, self.stating = Job(encoding_of(problem), objective), {}, 0.0
        return self._job


def _solved(task: Task, builds: Builds, lam: float | None) -> Entry:
    job = builds.job(
        task.problem, OBJECTIVES[task.objective] if isinstance(task.objective, str) else task.objective
    )
    solver = SOLVERS[task.solver] if isinstance(task.solver, str) else task.solver
    if not solver.is_closed_form:  # so that the first row is not charged for the imports
        importlib.import_module("convexstab.convex.statement")
    started = time.perf_counter()
    reason = refusal(job, solver)
    builds.stating += time.perf_counter() - started
    if reason:
        return task.entry(lam, "skipped", reason)
    stating, builds.stating = builds.stating, 0.0
    outcome = run_with(job, solver, lam, task.max_iter)
    answer: Entry = {"accessible": False, "heuristic": False}
    # What a failed outcome holds is a fallback, which is no merit of the solver.
    if outcome.status != "failed":
        answer |= _figures(outcome.scored) if outcome.scored else {}
        answer |= {
            "objective_value": tidy(outcome.value, 1e-10 * outcome.unit),
            "bound": tidy(outcome.bound, 1e-10 * outcome.unit),
            "heuristic": bool(outcome.heuristic),
        }
        if outcome.scored and job.speaks_of_gap:
            answer["energy_gap"] = tidy(outcome.scored.energy_gap)
    return task.entry(
        lam,
        outcome.status,
        " ".join(outcome.notes),
        **answer,
        claimed=outcome.claimed,
        automatic=solver.name == automatic(job)[0][0].name,
        iterations=outcome.iterations,
        solver_error=tidy(outcome.solver_error),
        build_seconds=builds.seconds.setdefault(
            (solver.is_closed_form, lam), stating + outcome.build_seconds
        ),
        solve_seconds=outcome.solve_seconds,
    )


def penalty_refusal(problem: Problem, objective: Objective, is_named: bool) -> str:
    """Why an objective that adds a penalty is not run. With no limits, it is tried only on request."""
    try:
        if objective.check:
            objective.check(problem)
    except InputError as error:
        return str(error)
    if is_named or hardware_of(problem).has_limits:
        return ""
    return "device: it has no `limits`, so any penalty that it can apply is unbounded; give it limits"


def entries(task: Task, builds: Builds) -> Iterator[Entry]:
    """The task's entries, as they finish. Whatever goes wrong costs one entry."""
    for lam in task.lams:
        try:
            with progress.time_limit(task.time_limit):
                if task.skipped:
                    entry = task.entry(lam, "skipped", task.skipped)
                elif task.objective == GAP_FRONTIER:
                    gaps, is_whole = gap_frontier(task.problem)
                    gaps = [point | {"energy_gap": tidy(point["energy_gap"])} for point in gaps]
                    entry = task.entry(None, "optimal" if is_whole else "limit", gaps=gaps)
                elif task.objective == NAIVE:
                    entry = _naive(task, encoding_of(task.problem))
                elif task.objective == FRONTIER:
                    points = frontier(encoding := encoding_of(task.problem))
                    for point in points:
                        point |= {key: tidy(point[key], encoding.scale) for key in MEASURES}
                    entry = task.entry(None, "limit" if progress.expired() else "optimal", points=points)
                else:
                    entry = _solved(task, builds, lam)
        except InputError as error:
            entry = task.entry(lam, "skipped", str(error))
        except progress.OutOfTime:
            entry = task.entry(lam, "limit", "The time limit came before the Lie closure was complete.")
        except Exception as error:
            entry = failure(task, lam, error)
        yield entry


def failure(task: Task, lam: float | None, error: BaseException) -> Entry:
    """An entry that is not saved, so that the next run tries again."""
    return task.entry(lam, "failed", f"{type(error).__name__}: {str(error)[:300]}", transient=True)


def run(task: Task) -> list[Entry]:
    return list(entries(task, Builds()))
