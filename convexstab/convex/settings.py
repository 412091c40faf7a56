"""The options of a solve: arguments first, then the problem's `[solve]` table, then defaults."""

from __future__ import annotations

import numbers
from typing import Any

from ..errors import InputError, at, quoted
from ..model.problem import Problem
from ..model.values import whole_number
from .objectives import objective_named
from .solvers import SOLVERS


def settings(problem: Problem, **given: Any) -> dict[str, Any]:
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
    refused = solver in SOLVERS and SOLVERS[solver].refusal(problem, wanted, wanted.kind or "linear")
    return "auto" if refused else solver


def resolve_lam(problem: Problem, lam: float | None) -> float:
    """The weight of the l1 norm: as given, or a tenth of the target's size."""
    if lam is None:
        return 0.1 * problem.target.scale
    if isinstance(lam, bool) or not (isinstance(lam, numbers.Real) and 0 <= lam <= 1e150):
        raise InputError(f"lam: {quoted(lam)} is not allowed; give a finite number, zero or more")
    return float(lam)
