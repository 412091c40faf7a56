"""`sweep`: many targets on one build."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from .. import progress as reporting
from ..convex.constraints.given import Stated
from ..convex.coordinates import encoding_of
from ..convex.job import Job
from ..convex.objectives import objective_named
from ..convex.options import solve_options
from ..convex.running import run_job
from ..errors import InputError, at, quoted
from ..model import schema
from ..model.problem import Problem
from ..model.target import Target, on_code, physical_of
from ..readers import objects
from ..results.result import result_of
from ..sweeps.sequence import Sweep


def sweep(
    problem: Problem,
    targets: Iterable[Any],
    objective: str | None = None,
    solver: str | None = None,
    lam: float | None = None,
    *,
    constraints: Stated | None = None,
    time_limit: float | None = None,
    max_iter: int | None = None,
    progress: bool = False,
) -> Sweep:
    """What `solve` gives for each target in turn, with the work that they share done once.

    A target is a `Target` or its table. Text, a dictionary of terms, an operator or a matrix is read as the
    problem's own target is, physical or logical, with its flags. `time_limit` is for the whole sweep.
    """
    chosen = solve_options(
        problem, objective=objective, solver=solver, lam=lam, time_limit=time_limit, max_iter=max_iter
    )
    is_one = isinstance(targets, str | bytes | Mapping) or objects.is_operator(targets)
    if is_one or not isinstance(targets, Iterable):
        raise InputError(f"targets: {quoted(targets)} is not a list of targets; give one for each point")
    wanted, results = objective_named(chosen["objective"]), []
    with reporting.display(progress), reporting.time_limit(chosen["time_limit"]):
        problems = []
        for index, target in enumerate(targets):
            with at(f"targets[{index}]"):
                problems.append(_with_target(problem, target))
        previous: Job | None = None
        with reporting.stage("sweeping", len(problems)) as stage:
            for point in problems:
                with at(f"targets[{stage.done}]"):
                    # The space is built on demand, where a time limit can interrupt it.
                    built = vars(previous.encoding) if previous else {}
                    job = Job(encoding_of(point, built.get("space")), wanted, constraints)
                    if previous:
                        job.starts = previous.starts
                    if "region" in built:
                        job.encoding.region = built["region"]
                    outcome = run_job(job, chosen["solver"], chosen["lam"], chosen["max_iter"])
                results.append(result_of(job, outcome))
                previous, stage.done = job, stage.done + 1
    return Sweep(results)


def _with_target(problem: Problem, given: Any) -> Problem:
    """A copy that shares the problem's hardware."""
    target = on_code(_read(problem, given), problem.code)
    target.scale  # noqa: B018 (a gate with no Hamiltonian is refused here)
    changed = copy.copy(problem)
    object.__setattr__(changed, "target", target)
    return changed


def _read(problem: Problem, given: Any) -> Target:
    if isinstance(given, Target):
        return given
    is_table = isinstance(given, Mapping) and not schema.TargetTable.model_fields.keys().isdisjoint(given)
    if is_table or objects.kind(given) in objects.CIRCUITS:
        return replace(problem, target=given).target
    flags = {"up_to_phase": problem.target.up_to_phase, "projected": problem.target.projected}
    if physical_of(problem.target):
        return Target.from_physical(given, **flags)
    is_sum = isinstance(given, str | Mapping | os.PathLike) or objects.is_operator(given)
    return (Target.from_hamiltonian if is_sum else Target.from_matrix)(given, **flags)
