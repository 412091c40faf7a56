"""A problem and its options → a `Result`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .. import progress
from ..convex.constraints.given import Stated
from ..convex.coordinates import encoding_of
from ..convex.job import Job
from ..convex.objectives import objective_named
from ..convex.running import run_job
from ..model.problem import Problem
from .result import Result, result_of


def solved(problem: Problem, options: Mapping[str, Any], constraints: Stated | None = None) -> Result:
    """`options` are those of `solve_options`."""
    with progress.time_limit(options["time_limit"]):
        job = Job(encoding_of(problem), objective_named(options["objective"]), constraints)
        return result_of(job, run_job(job, options["solver"], options["lam"], options["max_iter"]))
