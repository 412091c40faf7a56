"""The command line. Exit status: 0 done; 1 infeasible, stopped at a limit or invalid; 2 bad input."""

from __future__ import annotations

import io
import sys
import warnings
from typing import Annotated

import typer

from ..errors import InputError
from ..startup import interruptible
from ..version import __version__
from . import commands
from .circuit import circuit
from .compare import compare
from .place import place
from .programs import decode, encode

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    commands.check,
    commands.solve,
    commands.verify,
    commands.algebra,
    compare,
    place,
    circuit,
    encode,
    decode,
    commands.names,
    commands.schema,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"convexstab {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Find the encoded Hamiltonian that a quantum device can run."""


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print("warning:", *str(message).split(), file=sys.stderr)


def main() -> None:
    warnings.showwarning = _show_warning
    # The dimension of a large algebra has more digits than Python prints by default.
    sys.set_int_max_str_digits(20_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with interruptible():
            app(prog_name="convexstab")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print(
            "error: the problem does not fit in memory; use a smaller one, or a larger machine",
            file=sys.stderr,
        )
        sys.exit(2)
