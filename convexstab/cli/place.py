"""The `place` command."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated

import typer

from ..api import place as placing
from ..errors import InputError, quoted
from ..executors import scheduler_executor
from ..files import check_writable
from ..model.problem import load
from .common import File, Force, Jobs, Json, Lam, Objective, Out, Scheduler, Solver, finish, working


def _numbers(flag: str, values: list[str] | None, pattern: str, example: str) -> list[list[int]]:
    items = [item.strip() for value in values or () for item in value.split(",")]
    for item in items:
        if not re.fullmatch(pattern.replace("N", "[0-9]{1,9}"), item):
            raise InputError(f"{flag}: {quoted(item)} is not understood; write it like {flag} {example}")
    return [list(map(int, re.findall("[0-9]+", item))) for item in items]


def place(
    file: File,
    objective: Objective = None,
    solver: Solver = None,
    lam: Lam = None,
    prefer: Annotated[
        str | None, typer.Option(help="Place for the circuit: gates, depth or errors.", metavar="NAME")
    ] = None,
    pin: Annotated[
        list[str] | None, typer.Option(help="Hold a code qubit on a device qubit.", metavar="CODE=DEVICE")
    ] = None,
    exclude: Annotated[
        list[str] | None, typer.Option(help="Keep the code off these qubits.", metavar="Q,Q")
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed of the search on large devices.")] = 0,
    restarts: Annotated[int, typer.Option(help="How many times that search starts afresh.")] = 8,
    time_limit: Annotated[
        float | None,
        typer.Option(help="For the search; 60 on large devices or with --prefer.", metavar="SECONDS"),
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    save: Annotated[
        Path | None, typer.Option(help="Save the placed problem as TOML.", metavar="FILE")
    ] = None,
    out: Out = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Choose which device qubit holds which code qubit."""
    pins = _numbers("--pin", pin, "N ?[=:] ?N", "0=5,1=8")
    excluded = [qubit for (qubit,) in _numbers("--exclude", exclude, "N", "3,4")]
    if save and out and save.resolve() == out.resolve():
        raise InputError(f"--save and --out both name {out}; give two files")
    for path in filter(None, (save, out)):
        check_writable(path, force)
    with working(), scheduler_executor(scheduler) as executor:
        problem = load(file)
        with working(file):
            result = placing.place(
                problem, objective, solver, lam, pin=pins, exclude=excluded, seed=seed, restarts=restarts,
                prefer=prefer, time_limit=time_limit, jobs=jobs, executor=executor,
            )  # fmt: skip
            result.to_dict()
    if save and result.problem:
        result.problem.save(save, overwrite=force)
    if out:
        result.save(out, overwrite=force)
    finish(result, json, result.status == "optimal" or result.placed_for is not None)
