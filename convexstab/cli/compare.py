"""The `compare` command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ..comparison import compare as comparing
from ..executors import scheduler_executor
from .common import Force, Jobs, Json, MaxIter, Scheduler, finish, working

Names = Annotated[
    list[str] | None, typer.Option(help="Only these; repeat it, or use commas.", metavar="NAME")
]


def _split(names: list[str] | None) -> list[str] | None:
    return names and [name for group in names for name in group.split(",")]


def compare(
    files: Annotated[list[Path], typer.Argument(help="Problem files (TOML).", metavar="FILE...")],
    out: Annotated[
        Path | None,
        typer.Option(help="Write the reports here, and resume from rows saved here.", metavar="DIR"),
    ] = None,
    objective: Names = None,
    solver: Names = None,
    lam: Annotated[list[float] | None, typer.Option(help="Sweep these values for sparse; repeat it.")] = None,
    frontier: Annotated[bool, typer.Option(help="Trace the frontier.")] = True,
    time_limit: Annotated[float, typer.Option(help="For each row.", metavar="SECONDS")] = 60,
    max_iter: MaxIter = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Compare objectives and solvers, and trace sparsity against error."""
    with working(), scheduler_executor(scheduler) as executor:
        comparison = comparing.compare(
            files,
            objectives=_split(objective),
            solvers=_split(solver),
            lams=lam,
            frontier=frontier,
            time_limit=time_limit,
            max_iter=max_iter,
            out=out,
            overwrite=force,
            jobs=jobs,
            executor=executor,
        )
    finish(comparison, json)
