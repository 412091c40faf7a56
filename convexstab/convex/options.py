"""The options of a solve: arguments first, then the problem's `[solve]` table, then defaults."""

from __future__ import annotations

from typing import Any

from ..errors import InputError, at, quoted
from ..model.problem import Problem
from ..model.values import whole_number
from .coordinates import encoding_of
from .job import Job
from .objectives import objective_named
from .running import refusal
from .solvers import SOLVERS


def solve_options(problem: Problem, **given: Any) -> dict[str, Any]:
    if not isinstance(problem, Problem):
        raise InputError(f"{quoted(problem)} is not a Problem; read a file with convexstab.load first")
    chosen: dict[str, Any] = {
        "objective": "accessibility",
        "solver": "auto",
        "lam": None,
        "time_limit": None,
        "max_iter": None,
    }
    chosen |= problem.options
    if given.get("objective") not in (None, chosen["objective"]):
        chosen["solver"] = _solver_for(problem, str(chosen["solver"]), given["objective"])
    chosen |= {key: value for key, value in given.items() if value is not None}
    if chosen["max_iter"] is not None:
        with at("max_iter"):
            chosen["max_iter"] = min(whole_number(chosen["max_iter"]), 2**31 - 1)
    return chosen


def _solver_for(problem: Problem, solver: str, objective: str) -> str:
    """A file's solver was picked for the file's objective, so it gives way if it cannot serve another."""
    wanted = objective_named(objective)
    refused = solver in SOLVERS and refusal(Job(encoding_of(problem), wanted), SOLVERS[solver])
    return "auto" if refused else solver
