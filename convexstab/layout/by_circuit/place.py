"""The layout with the best circuit, as a `Result`."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

from ... import progress
from ...convex.objectives import objective_named
from ...convex.running import solver_named
from ...errors import InputError
from ...limits import LimitError
from ...model.problem import Problem, for_gates, with_device
from ...model.target import has_hamiltonian
from ...results.record import FORMAT
from ...results.result import Result, versions
from ..by_objective.place import SECONDS, for_objective, judge_of, solved_at
from ..freedom import Freedom
from .search import by_rank, finalists
from .trials import Bench

_SOLVE_SECONDS = 10.0  # the solve gets this long even when the search has used up the limit
_DOUBT = "The layout was chosen for its circuit; another may have a lower objective value."


def _unsolved(placed: Problem, objective: str, reason: str, more: Mapping[str, Any]) -> Result:
    fields = {
        "format": FORMAT,
        "status": "limit",
        "objective": objective,
        "solver": "none",
        "accessible": False,
        **dict.fromkeys(("residual", "logical_error", "objective_value", "hamiltonian", "native")),
        "heuristic": True,
        "notes": [f"The layout has a circuit, but its Hamiltonian was not solved for: {reason}."],
        "closure": placed.device.closure,
        "qubits": placed.qubits,
        "layout": list(placed.layout),
        "proven_optimal": False,
        "versions": dict(versions()),
    }
    return Result({**fields, **more}, placed)


def for_circuit(
    problem: Problem,
    chosen: Mapping[str, Any],
    freedom: Freedom,
    prefer: str,
    seed: int,
    restarts: int,
    jobs: int,
    executor: Executor | None,
) -> Result:
    objective, start = objective_named(chosen["objective"]).name, freedom.nearest(problem.layout)
    unlimited, notes = for_gates(problem)

    def from_now() -> Bench:
        with progress.time_limit(SECONDS if chosen["time_limit"] is None else chosen["time_limit"]):
            return Bench(unlimited, prefer, progress.end_of_time())

    bench = from_now()
    if has_hamiltonian(problem.target):  # bad options are refused before the search
        with suppress(LimitError):
            judge = judge_of(problem, objective, chosen["lam"], freedom)
            if (name := str(chosen["solver"]).strip().lower()) != "auto":
                solver_named(judge.job(start), name)
    trials = [before := bench.trial(start, 1.0)]
    if chosen["time_limit"] is None:  # or compiling the kernels could leave a first run no time to search
        bench = from_now()
    if not before.is_unbeatable:
        trials += finalists(bench, freedom, start, seed, restarts, jobs, executor)
    if not any(trial.figures for trial in trials) and bench.remaining:
        # Without full control few layouts may reach the target, and the objective's search finds those.
        access = {**chosen, "objective": "accessibility", "solver": "auto", "time_limit": bench.remaining}
        with suppress(InputError):
            reached = for_objective(unlimited, access, freedom, seed, restarts, jobs, executor)
            trials.append(bench.trial(tuple(reached.layout or start), 1.0))
    if (best := min(trials, key=by_rank)).figures is None:
        tried = "that was tried" if bench.remaining else "tried in the time allowed"
        raise InputError(f"prefer: no layout {tried} has a circuit. At the first, {before.refusal}")
    placed = with_device(problem, layout=list(best.layout), qubits=problem.qubits)
    placed_for = {"prefer": prefer, "heuristic": True, "before": before.figures, "after": best.figures}
    more = {"placed_for": placed_for, **freedom.fields()}
    try:
        with progress.time_limit(max(bench.remaining, _SOLVE_SECONDS)):
            judge = judge_of(problem, objective, chosen["lam"], freedom)
            result = solved_at(judge, placed, start, chosen, False, _DOUBT, **more)
    except progress.OutOfTime:
        result = _unsolved(placed, objective, "time ran out", more)
    except InputError as error:
        if has_hamiltonian(problem.target) and not isinstance(error, LimitError):
            raise
        result = _unsolved(placed, objective, str(error), more)
    result.notes.extend(notes)
    return result
