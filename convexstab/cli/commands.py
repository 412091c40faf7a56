"""The commands on one problem."""

from __future__ import annotations

import time
from json import dumps
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import progress
from ..api import hamiltonians as api
from ..convex.options import solve_options
from ..files import check_writable
from ..model.named_codes import CODES
from ..model.named_devices import DEVICES
from ..model.names import catalogue
from ..model.problem import load
from ..model.schema import json_schema
from ..readers import remarks
from ..results import reach
from ..results.reading import reading_of
from ..results.result import Result, cut_short
from ..results.summary import aligned
from .common import File, Force, Json, Lam, MaxIter, Objective, Out, Solver, TimeLimit, finish, working


def check(file: File, json: Json = False) -> None:
    """Show the code, target and device as they were read, and warn of likely slips."""
    with working(), remarks.collected() as made:
        problem = load(file)
        with working(file):
            solve_options(problem)
            reading = reading_of(problem, made)
    finish(reading, json)


def solve(
    file: File,
    objective: Objective = None,
    solver: Solver = None,
    lam: Lam = None,
    time_limit: TimeLimit = None,
    max_iter: MaxIter = None,
    out: Out = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Find the equivalent Hamiltonian that an objective prefers."""
    if out:
        check_writable(out, force)
    progress.Deadline(time_limit)  # refuses a bad limit before it can cut the reading short
    started = time.monotonic()
    result = None
    chosen: dict[str, Any] = {"objective": objective or "accessibility", "solver": solver or "auto"}
    with working():
        try:
            with progress.cutoff(time_limit):
                problem = load(file)
            with working(file):
                chosen = solve_options(problem, objective=objective, solver=solver, time_limit=time_limit)
                limit = chosen["time_limit"]
                left = None if limit is None else limit - (time.monotonic() - started)
                with progress.cutoff(left), progress.time_limit(left and max(left, 0.0)):
                    result = api.solve(problem, objective, solver, lam, time_limit=limit, max_iter=max_iter)
                    # The deferred fields that will be written are worked out here, under the limit.
                    _ = result.to_dict() if json or out else str(result)
        except progress.Overdue:
            result = cut_short(result, chosen["objective"], chosen["solver"])
    if out:
        result.save(out, overwrite=force)
    finish(result, json, result.status == "optimal")


def verify(
    file: File,
    result: Annotated[Path, typer.Argument(help="A saved result (JSON).", metavar="RESULT")],
    json: Json = False,
) -> None:
    """Recheck a saved result from its terms."""
    with working():
        problem, saved = load(file), Result.from_file(result)
        with working(result):
            verdict = api.verify(problem, saved)
    finish(verdict, json, verdict.valid)


def algebra(file: File, json: Json = False) -> None:
    """Describe the accessible algebra and the logical directions it reaches."""
    with working():
        problem = load(file)
        with working(file):
            report = reach.algebra(problem)
    finish(report, json)


def names(json: Json = False) -> None:
    """List the codes and devices that can be given by name."""
    lists = {"codes": catalogue(CODES), "devices": catalogue(DEVICES)}
    if json:
        print(dumps(lists, indent=2))
        return
    for title, entries in lists.items():
        print(f"{title.title()}:", *aligned(list(entries.items()), "  "), sep="\n")


def schema() -> None:
    """Print the JSON Schema of a problem file."""
    print(dumps(json_schema(), indent=2))
