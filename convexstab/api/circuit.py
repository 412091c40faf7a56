"""`circuit`: its arguments. The compiler and its kernels are imported only when it is called."""

from __future__ import annotations

import math
import numbers
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from .. import progress as reporting
from ..circuits.rotation import require_gates
from ..compiler.circuit import Circuit
from ..convex.objectives import objective_named
from ..convex.options import solve_options
from ..errors import InputError, at, quoted, unknown
from ..executors import check_jobs
from ..model.problem import Problem, for_gates
from ..model.target import gate_sequence, has_hamiltonian
from ..model.values import whole_number
from ..results.result import Result
from . import hamiltonians as api

_ERROR, _MOST_EFFORT = 1e-3, 1000
_LEAST_ANGLE, _MOST_ANGLE = 1e-100, 1e9
PREFERENCES = ("gates", "depth", "errors")


def _real(name: str, value: Any, least: float = -math.inf) -> float:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and abs(value) < 1e100 and least < value):
        raise InputError(
            f"{name}: {quoted(value)} is not allowed; give a finite{' positive' * (not least)} number"
        )
    return float(value)


def checked_effort(effort: Any) -> float:
    if not 0 <= (effort := _real("effort", effort)) <= _MOST_EFFORT:
        raise InputError(f"effort: {effort:g} is not allowed; give a number from 0 to {_MOST_EFFORT}")
    return effort


def checked_preference(prefer: Any) -> str:
    if (name := str(prefer).strip().lower()) not in PREFERENCES:
        with at("prefer"):
            raise unknown("preference", prefer, PREFERENCES)
    return name


def own_result(problem: Problem) -> Result | None:
    """The answer to the problem's own objective, where a circuit keeps its terms."""
    keeps_terms = problem.device.closure == "span" or not problem.code.is_stabilizer
    wanted = "objective" in problem.options and keeps_terms and has_hamiltonian(problem.target)
    # A penalty does nothing for a circuit, and without the limits nothing would bound it.
    if not wanted or objective_named(problem.options["objective"]).adds_penalty:
        return None
    return api.solve(problem)


def circuit(
    problem: Problem | Result,
    time: float = 1.0,
    steps: int | None = None,
    *,
    order: int | None = None,
    error: float | None = None,
    effort: float = 1.0,
    prefer: str = "gates",
    time_limit: float | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
) -> Circuit:
    """A checked circuit for exp(-i·time·H_L) on the code, from a problem or from a result.

    A gate at time 1 is exact, and so are commuting terms. Otherwise `steps` gives a product formula
    of first order, or of `order` 2; without it, the shortest formula whose bound is within `error`,
    by default 0.001.
    `prefer` is "gates", "depth" or "errors". `effort` scales the search, which stops early at `time_limit`.
    A search for pulses runs its restarts in `jobs` processes, or on `executor`.
    """
    deadline = reporting.Deadline(time_limit)
    result = problem if isinstance(problem, Result) else None
    source = problem.problem if isinstance(problem, Result) else problem
    if source is None:
        raise InputError("a result read from a file has no device; set its `problem` first")
    solve_options(source)
    source, notes = for_gates(source)
    time = _real("time", time)
    size = 0 if time == 1 and gate_sequence(source.target) else abs(time) * source.target.scale
    if size and not _LEAST_ANGLE <= size <= _MOST_ANGLE:
        raise InputError(
            f"time: {time:g} times the target's size is outside {_LEAST_ANGLE:g} to {_MOST_ANGLE:g}, so "
            "rounding would spoil the angles; rescale one of them"
        )
    if steps is not None and error is not None:
        raise InputError("steps and error are both given; give one, and the other follows")
    with at("steps"):
        steps = None if steps is None else whole_number(steps, 1)
        require_gates(steps or 1)
    if order not in (None, 1, 2):
        raise InputError(f"order: {quoted(order)} is not allowed; give 1 or 2")
    error = _ERROR if error is None else _real("error", error, 0)
    effort, prefer = checked_effort(effort), checked_preference(prefer)
    check_jobs(jobs, executor)
    with reporting.display(progress):
        from ..compiler.choice import Request
        from ..compiler.pipeline import compile_problem

        result = result or own_result(source)
        compiled = compile_problem(
            source, result, Request(time, steps, order, error, effort, prefer, deadline, jobs, executor)
        )
    return replace(compiled, notes=notes)
