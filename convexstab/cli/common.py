"""Options and output that the commands share."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from .. import progress
from ..convex.objectives import OBJECTIVES
from ..convex.solvers.native_output import diverted
from ..errors import at

File = Annotated[Path, typer.Argument(help="A problem file (TOML).", metavar="FILE", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Objective = Annotated[
    str | None,
    typer.Option(help=f"One of {', '.join(OBJECTIVES)}; the first is the default.", metavar="NAME"),
]
Solver = Annotated[
    str | None,
    typer.Option(
        help="auto (the default), pinv, pinv-dense, osqp, scs, clarabel, highs or schur.", metavar="NAME"
    ),
]
Lam = Annotated[
    float | None, typer.Option(help="The factor of the l1 norm in sparse, in the target's units.")
]
TimeLimit = Annotated[
    float | None, typer.Option(help="Stop after this long, with the best answer so far.", metavar="SECONDS")
]
MaxIter = Annotated[int | None, typer.Option(help="The most iterations that a solver may take.", metavar="N")]
Jobs = Annotated[int, typer.Option(help="Run in this many local processes.", metavar="N")]
Scheduler = Annotated[str | None, typer.Option(help="Run on this Dask scheduler.", metavar="ADDRESS")]
Out = Annotated[Path | None, typer.Option(help="Also save the result as JSON.", metavar="FILE")]
Force = Annotated[bool, typer.Option("--force", help="Replace an output file that exists.")]


@contextmanager
def working(file: Path | None = None) -> Iterator[None]:
    """Show progress, name the file in errors, and keep solvers' native code off standard output."""
    with diverted(), progress.display(), at(file) if file else nullcontext():
        yield


def finish(answer: Any, as_json: bool, done: bool = True) -> NoReturn:
    print(json.dumps(answer.to_dict(), indent=2, allow_nan=False) if as_json else answer)
    raise typer.Exit(0 if done else 1)
