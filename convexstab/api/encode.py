"""`encode`: its arguments, and its answer as a record. The compiler is imported only when it is called."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from .. import limits
from .. import progress as reporting
from ..errors import InputError, at, quoted
from ..model.problem import Problem, for_gates
from ..model.target import logical_program
from ..model.values import whole_number
from ..programs import angles
from ..programs.program import Program
from .arguments import checked_effort, checked_preference

_ALLOCATIONS = 200_000


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """A long program is millions of tuples with no cycles, which Python would scan again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and max(thresholds[0], _ALLOCATIONS), *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@_seldom_collecting()
def encode(
    problem: Problem,
    checks: int = 0,
    prefer: str = "errors",
    *,
    distance: int | None = None,
    effort: float = 1.0,
    time_limit: float | None = None,
    progress: bool = False,
) -> Program:
    """A checked program that prepares the code, runs the target circuit on it, and reads it out.

    `checks` rounds of syndrome measurement are spread through the body. `prefer` is "errors", "gates" or
    "depth". `effort` scales the search, which stops early at `time_limit`. With `distance=3`, for a Clifford
    program on a CSS code, no two faults give an undetected logical error.
    """
    deadline = reporting.Deadline(time_limit)
    if not isinstance(problem, Problem):
        raise InputError(f"{quoted(problem)} is not a problem; give Problem(code, circuit, device)")
    problem, notes = for_gates(problem)
    with at("checks"):
        checks = whole_number(checks)
        limits.require(checks, limits.ROUNDS, "rounds", "give fewer")
    with at("distance"):
        if distance is not None and whole_number(distance, 1) not in (1, 3):
            raise InputError(f"{distance} is not served; give 3, or leave it out")
    effort, prefer = checked_effort(effort), checked_preference(prefer)
    logical = logical_program(problem.target)
    if logical.fresh is not None:
        notes.append(
            f"Deferring measurements and resets took {logical.fresh} more logical "
            f"qubit{'s' * (logical.fresh != 1)}, {logical.qubits} in all."
        )
    measured = sorted({qubit for qubit, _ in logical.measurements})
    parameters = angles.parameters_of(logical.unbound)
    symbols = dict(zip(parameters, angles.symbols(len(parameters))))
    segments = [[(p, angles.from_qiskit(angle, symbols)) for p, angle in part] for part in logical.segments]
    with reporting.display(progress):
        from ..programs.recording import as_record
        from ..programs.synthesis import synthesise

        programs = synthesise(
            problem, logical.qubits, segments, measured, checks, prefer, effort, deadline, distance == 3
        )
        with reporting.stage("forecasting"):
            record = as_record(*programs, logical, [parameter.name for parameter in parameters], notes)
    return Program(record, parameters)
