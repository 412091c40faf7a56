"""`circuit`: its arguments. The compiler and its kernels are imported only when it is called."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace

from .. import progress as reporting
from ..circuits.rotation import require_gates
from ..compiler.circuit import Circuit
from ..convex.options import solve_options
from ..errors import InputError, at, quoted
from ..executors import check_jobs
from ..model.problem import Problem, for_gates
from ..model.target import gate_sequence
from ..model.values import whole_number
from ..results.result import Result
from .arguments import checked_effort, checked_preference, checked_real

_ERROR, _LEAST_ANGLE, _MOST_ANGLE = 1e-3, 1e-100, 1e9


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
    time = checked_real("time", time)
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
    error = _ERROR if error is None else checked_real("error", error, 0)
    effort, prefer = checked_effort(effort), checked_preference(prefer)
    check_jobs(jobs, executor)
    with reporting.display(progress):
        from ..compiler.driver import Driver, Request

        request = Request(time, steps, order, error, effort, prefer, deadline, jobs, executor)
        compiled = Driver(source, request, result).compile()
    return replace(compiled, notes=notes + compiled.notes)
