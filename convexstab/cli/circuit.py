"""The `circuit` command."""

from __future__ import annotations

import sys
from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from ..api import circuit as entry
from ..compiler.refusal import NoCircuit
from ..errors import InputError, unknown
from ..executors import scheduler_executor
from ..files import check_writable
from ..model.problem import load
from ..results.device_figure import FORMATS, save_figure
from .common import File, Force, Jobs, Json, Scheduler, TimeLimit, finish, working

_FORMATS = ("table", "json", "qasm2", "qasm3", "stim")


def circuit(
    file: File,
    time: Annotated[float, typer.Option(help="The t of exp(-i t H).")] = 1.0,
    steps: Annotated[int | None, typer.Option(help="The steps of the product formula.")] = None,
    order: Annotated[int | None, typer.Option(help="Its order, 1 or 2; with --steps, 1 by default.")] = None,
    error: Annotated[
        float | None, typer.Option(help="The error allowed, without --steps; 0.001 by default.")
    ] = None,
    effort: Annotated[
        float, typer.Option(help="Scales the search for a short circuit; 0 is quickest.")
    ] = 1.0,
    prefer: Annotated[
        str, typer.Option(help="What to minimise: gates, depth or errors.", metavar="NAME")
    ] = "gates",
    time_limit: TimeLimit = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    format: Annotated[str, typer.Option(help="table, json, qasm2, qasm3 or stim.", metavar="NAME")] = "table",
    plot: Annotated[
        Path | None, typer.Option(help="Also draw the circuit, as SVG or PNG.", metavar="FILE")
    ] = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Compile the target into native rotations, or OpenQASM."""
    if (format := format.lower()) not in _FORMATS:
        raise unknown("format", format, _FORMATS)
    if json and format not in ("table", "json"):
        raise InputError(f"--json and --format {format} ask for different output; give one of them")
    if plot:
        if plot.suffix.lower()[1:] not in FORMATS:
            raise InputError(f"--plot: {plot} has no known ending; end it in .svg or .png")
        check_writable(plot, force)
    with working(), scheduler_executor(scheduler) as executor:
        problem = load(file)
        with working(file):
            try:
                compiled = entry.circuit(
                    problem,
                    time,
                    steps,
                    order=order,
                    error=error,
                    effort=effort,
                    prefer=prefer,
                    time_limit=time_limit,
                    jobs=jobs,
                    executor=executor,
                )
            except NoCircuit as refusal:
                compiled, status, reason = None, refusal.status, str(refusal)
            text = compiled.to_qasm(int(format[-1])) if compiled and format.startswith("qasm") else None
            text = compiled.to_stim() if compiled and format == "stim" else text
    if compiled is None:
        print(f"error: {file}: {reason}", file=sys.stderr)
        if json or format == "json":
            print(dumps({"status": status, "reason": reason, "rotations": None}, indent=2))
        raise typer.Exit(1)
    if plot:
        save_figure(compiled.plot(), plot, force)
    if text is None:
        finish(compiled, json or format == "json")
    for note in compiled.notes:
        print(f"note: {note}", file=sys.stderr)
    print(text, end="")
