"""A solver's own answer, before it is polished or judged."""

from __future__ import annotations

from typing import NamedTuple

from .. import progress
from .coordinates import Point
from .job import Job
from .solvers import Solver


class Attempt(NamedTuple):
    claimed: str  # the solver's own word
    points: list[Point] | None
    max_iter: int | None
    compile_seconds: float

    @property
    def stopped(self) -> bool:
        """Whether the solver says that it stopped short."""
        return self.claimed == "user_limit" or self.claimed.endswith("inaccurate")


def attempt_with(job: Job, solver: Solver, max_iter: int | None) -> Attempt:
    """Solve the job's cvxpy problem in place, in the time that is left."""
    from .formulation import solved_points

    program = job.model.program
    share = 0.5 if job.objective.kind == "integer" else 1  # the rest is for the proof
    claimed = solver.claim(program, max(share * progress.remaining(), 1e-6), max_iter)
    return Attempt(claimed, solved_points(job.model), max_iter, program.compilation_time or 0.0)
