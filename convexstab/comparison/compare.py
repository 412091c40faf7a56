"""`compare`: every objective with every solver, and the frontier, on one or more problems."""

from __future__ import annotations

import copy
import os
import platform
import re
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .. import progress as reporting
from ..convex.job import resolve_lam
from ..convex.objectives import BUILT_IN_OBJECTIVES, OBJECTIVES, objective_named
from ..convex.options import solve_options
from ..convex.solvers import BUILT_IN_SOLVERS, SOLVERS
from ..errors import InputError, unknown
from ..executors import check_jobs, distribute
from ..files import PathLike
from ..model.problem import Problem, hardware_of, load
from ..results.result import versions
from . import figures, formats, tables, tasks
from .protection import PROTECTED
from .store import Store, digest
from .study import Study
from .tasks import FRONTIER, GAP_FRONTIER, NAIVE, Entry, Task

_SWEEP = (0.01, 0.03, 0.1, 0.3, 1.0)  # in units of the target's size
_SAVED = 4  # raise it when entries gain a key, so that older ones are run again


@dataclass
class Comparison:
    """The rows and frontiers of a comparison, and the reports made from them."""

    _studies: list[Study]
    _options: dict[str, Any]

    @property
    def rows(self) -> list[Entry]:
        return [dict(row) for study in self._studies for row in study.rows]

    @property
    def frontier(self) -> list[dict[str, Any]]:
        return [dict(point) for study in self._studies for point in (*study.frontier, *study.gap_frontier)]

    def to_dict(self) -> dict[str, Any]:
        """What `convexstab compare --json` prints."""
        return {
            "format": 1,
            "problems": [
                {
                    "name": study.name,
                    "hash": study.hash,
                    "conclusion": f"{study.choice}. {study.reason}",
                    "best": study.best and {key: study.best[key] for key in ("objective", "solver", "lam")},
                    "frontier_note": " ".join(filter(None, (study.frontier_note, study.gap_note))),
                    "answers": copy.deepcopy(tables.answers(study)),
                    "solvers": tables.solvers(study),
                }
                for study in self._studies
            ],
            "rows": self.rows,
            "frontier": self.frontier,
            "options": dict(self._options),
            "versions": dict(versions()),
            "hardware": _hardware(),
        }

    def _record(self) -> dict[str, str]:
        options = (f"{key} = {value}" for key, value in self._options.items() if value is not None)
        libraries = (f"{name} {version}" for name, version in versions().items())
        return {"Options": "; ".join(options), "Versions": ", ".join(libraries), "Hardware": _hardware()}

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write `report.html`, `report.md` and `rows.csv`, replacing only files that convexstab wrote."""
        Store(Path(folder), overwrite).publish(
            {
                "report.html": formats.to_html(self._studies, self._record()),
                "report.md": formats.to_markdown(self._studies, self._record()),
                "rows.csv": formats.to_csv(self.rows),
            }
        )

    def _study(self, problem: int | str) -> Study:
        for index, study in enumerate(self._studies):
            if problem in (index, study.name):
                return study
        raise unknown("problem", problem, [study.name for study in self._studies])

    def plot_frontier(self, problem: int | str = 0) -> Any:
        """A matplotlib figure, for the problem of this index or name."""
        return figures.frontier_figure(self._study(problem))

    def plot_times(self, problem: int | str = 0) -> Any:
        return figures.times_figure(self._study(problem))

    def plot_device(self, problem: int | str = 0) -> Any:
        return figures.couplings_figure(self._study(problem))

    def __str__(self) -> str:
        return formats.to_text(self._studies)

    def __repr__(self) -> str:
        return f"<Comparison of {len(self._studies)} problems, {len(self.rows)} rows>"

    def _repr_html_(self) -> str:
        return formats.to_html(self._studies, self._record(), whole_page=False)


def _hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}"


def _several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _studies(problems: Any) -> list[Study]:
    studies: dict[str, Study] = {}
    for source in _several(problems):
        problem = load(source) if isinstance(source, str | os.PathLike) else source
        solve_options(problem)
        name, copies = problem.name or "problem", 1
        while name in studies:
            name = f"{problem.name or 'problem'} ({(copies := copies + 1)})"
        studies[name] = Study(name, problem)
    if not studies:
        raise InputError("no problem is given; name at least one")
    return list(studies.values())


def _plan(problem: Problem, options: dict[str, Any], are_named: bool) -> Iterator[Task]:
    lams = [tasks.tidy(factor * problem.target.scale) for factor in _SWEEP]
    lams += [problem.options["lam"]] if "lam" in problem.options else []
    sweep = tuple(sorted({resolve_lam(problem, lam) for lam in options["lams"] or lams}))
    chosen = solve_options(problem, max_iter=options["max_iter"])
    blank = Task(problem, NAIVE, "none", (None,), options["time_limit"], chosen["max_iter"])
    yield blank
    traces_gap = False
    for objective in map(OBJECTIVES.__getitem__, options["objectives"]):
        skipped = tasks.penalty_refusal(problem, objective, are_named) if objective.adds_penalty else ""
        traces_gap |= objective.name == PROTECTED and not skipped
        for solver in map(SOLVERS.__getitem__, options["solvers"]):
            swept = objective.uses_lam and not solver.is_closed_form
            yield replace(
                blank,
                objective=objective.name if objective.name in BUILT_IN_OBJECTIVES else objective,
                solver=solver.name if solver.name in BUILT_IN_SOLVERS else solver,
                lams=sweep if swept else (None,),
                skipped=skipped,
            )
    if options["frontier"] and options["objectives"] != [PROTECTED]:
        yield replace(blank, objective=FRONTIER)
    if options["frontier"] and traces_gap:
        yield replace(blank, objective=GAP_FRONTIER)


def _finished(pending: Sequence[Task], jobs: int, executor: Executor | None) -> Iterator[tuple[int, Entry]]:
    if jobs == 1 and executor is None:
        builds = tasks.Builds()
        for index, task in enumerate(pending):
            yield from ((index, entry) for entry in tasks.entries(task, builds))
        return
    for index, value in distribute(tasks.run, pending, jobs, executor):
        if isinstance(value, BaseException):
            value = [tasks.failure(pending[index], lam, value) for lam in pending[index].lams]
        yield from ((index, entry) for entry in value)


def _fill(plan: list[tuple[Study, Task]], store: Store | None, jobs: int, executor: Executor | None) -> None:
    def key(study: Study, task: Task, lam: float | None) -> str:
        stops = task.time_limit, task.max_iter, task.skipped
        return digest([_SAVED, study.hash, task.names, lam, *stops, versions()])

    done: dict[str, Entry | None] = {}
    pending: list[tuple[Study, Task]] = []
    for study, task in plan:
        new = {key(study, task, lam): lam for lam in task.lams if key(study, task, lam) not in done}
        # Registered code may have changed since the last run, and no hash would show it.
        built_in = isinstance(task.objective, str) and isinstance(task.solver, str)
        done |= {name: store.recall(name) if store and built_in else None for name in new}
        if lams := tuple(lam for name, lam in new.items() if done[name] is None):
            pending.append((study, replace(task, lams=lams)))
    with reporting.stage("comparing", len(done)) as stage:
        stage.done = sum(map(bool, done.values()))
        for index, entry in _finished([task for _, task in pending], jobs, executor):
            done[name := key(*pending[index], entry["lam"])] = entry
            if store and not entry.get("transient"):
                store.remember(name, entry)
            stage.done += 1
    for study, task in plan:
        study.entries += filter(None, (done[key(study, task, lam)] for lam in task.lams))


def compare(
    problems: Problem | PathLike | Iterable[Problem | PathLike],
    *,
    objectives: str | Iterable[str] | None = None,
    solvers: str | Iterable[str] | None = None,
    lams: float | Iterable[float] | None = None,
    frontier: bool = True,
    time_limit: float | None = 60,
    max_iter: int | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
) -> Comparison:
    """Solve each problem with every objective and solver, or with those named.

    `time_limit` is for each row. With `out`, rows are saved there as they finish, a later run reuses
    them, and the reports are written. Work runs here, in `jobs` processes, or on `executor`.
    """
    check_jobs(jobs, executor)
    with reporting.time_limit(time_limit):
        studies = _studies(problems)
    # A solver for semidefinite programs alone would only add skipped rows where no gap is bounded.
    has_limits = any(hardware_of(study.problem).has_limits for study in studies)
    usual = [name for name, solver in SOLVERS.items() if has_limits or solver.kinds != ("semidefinite",)]
    names = [str(name).strip().lower() for name in _several(solvers or usual)]
    for name in set(names) - SOLVERS.keys():
        raise unknown("solver", name, SOLVERS)
    options = {
        "objectives": list(
            dict.fromkeys(objective_named(name).name for name in _several(objectives or OBJECTIVES))
        ),
        "solvers": list(dict.fromkeys(names)),
        "lams": None if lams is None else _several(lams),
        "frontier": frontier,
        "time_limit": None if time_limit in (None, float("inf")) else float(time_limit or 0),
        "max_iter": max_iter,
    }
    comparison = Comparison(studies, options)
    with reporting.display(progress):
        store = None if out is None else Store(Path(out), overwrite)
        plan = [
            (study, task) for study in studies for task in _plan(study.problem, options, bool(objectives))
        ]
        _fill(plan, store, jobs, executor)
        if out is not None:
            comparison.save(out, overwrite=overwrite)
    return comparison
