"""The `encode` and `decode` commands."""

from __future__ import annotations

import sys
from contextlib import suppress
from json import dumps
from pathlib import Path
from typing import Annotated, Any

import typer

from ..api import encode as entry
from ..compiler.refusal import NoCircuit
from ..errors import InputError, at, unknown
from ..files import check_writable
from ..model.device import own_entangler
from ..model.problem import Problem, load
from ..model.target import Target
from ..programs.program import Program
from ..readers.devices.calibration_table import is_calibration_table
from ..readers.text.decoding import parse_json, read_text
from .common import Force, Json, TimeLimit, finish, working

_FORMATS = ("table", "json", "qasm2", "qasm3", "stim")
_BY_SUFFIX = {".qasm": "qasm2", ".qasm2": "qasm2", ".qasm3": "qasm3", ".stim": "stim"}
_GRAPH_KEYS = {"name", "edges", "calibration", "qubits", "layout", "edge_weights", "field_weights"}
_GRAPH_KEYS |= {"noise", "instructions"}


def _is_file(text: str) -> bool:
    """No name of a code or a device has a dot or a slash."""
    return any(mark in text for mark in "./\\")


def _device_table(device: str) -> dict[str, Any]:
    if not _is_file(device):
        return {"name": device}
    if device.lower().endswith(".json"):
        with at(f"--device: {device}"):
            document = parse_json(read_text(device))
        if isinstance(document, dict) and document.keys() & {"gates", "coupling_map"}:
            return {"calibration": device}
        return {"edges": device}
    with suppress(InputError):  # the reader of edges says what is wrong with the file
        if is_calibration_table(read_text(device)):
            return {"calibration": device}
    return {"edges": device}


def _code_table(code: str | None, blocks: int | None) -> dict[str, Any] | None:
    if code is None and blocks is not None:
        raise InputError("--blocks: counts copies of --code; give that too, or set `blocks` in the file")
    copies = {} if blocks is None else {"blocks": blocks}
    return None if code is None else {"file" if _is_file(code) else "name": code, **copies}


def _problem(file: Path, code: dict[str, Any] | None, device: str | None, entangler: str | None) -> Problem:
    """The options replace the parts of a problem file."""
    parts: dict[str, Any] = {}
    table: dict[str, Any] = {"entangler": "cz"}
    if file.suffix.lower() == ".toml":
        given = load(file)
        if code is None and device is None and entangler is None:
            return given
        parts = {"code": given.code, "target": given.target, "cost": given.cost, "noise": given.noise}
        table = given.device.to_dict()
    elif code is None or device is None:
        raise InputError(
            f'{file}: a circuit needs --code and --device, such as --code iceberg --device "grid(3, 4)"; '
            "a problem file ends in .toml"
        )
    else:
        parts["target"] = Target.from_circuit(file)
    if code is not None:
        parts["code"] = code
    if device is not None:
        table = {key: value for key, value in table.items() if key not in _GRAPH_KEYS} | _device_table(device)
    if entangler is not None:
        table = {key: value for key, value in table.items() if key != "couplings"} | {"entangler": entangler}
    problem = Problem(**parts, device=table)  # type: ignore[arg-type]
    if (
        entangler is None
        and file.suffix.lower() != ".toml"
        and own_entangler(problem.device) not in (None, "cz")
    ):
        return _problem(file, code, device, own_entangler(problem.device))
    return problem


def encode(
    file: Annotated[
        Path,
        typer.Argument(help="A problem file (TOML), or a circuit in OpenQASM or Stim.", metavar="FILE"),
    ],
    code: Annotated[
        str | None, typer.Option(help="A code's name, such as iceberg, or its file.", metavar="NAME")
    ] = None,
    blocks: Annotated[int | None, typer.Option(help="Copies of --code, side by side.", metavar="N")] = None,
    device: Annotated[
        str | None,
        typer.Option(help='A name such as "grid(3, 4)", or a file of edges or calibration.', metavar="NAME"),
    ] = None,
    entangler: Annotated[
        str | None,
        typer.Option(
            help="cz, cx, ecr, iswap, rzz or rxx. For a circuit: a calibration's own, or cz.",
            metavar="NAME",
        ),
    ] = None,
    checks: Annotated[int, typer.Option(help="Rounds of syndrome measurement in the body.", metavar="N")] = 0,
    prefer: Annotated[
        str, typer.Option(help="What to minimise: errors, gates or depth.", metavar="NAME")
    ] = "errors",
    distance: Annotated[
        int | None, typer.Option(help="3: no two faults give an undetected logical error.", metavar="N")
    ] = None,
    effort: Annotated[float, typer.Option(help="Scales the search; 0 is quickest.")] = 1.0,
    time_limit: TimeLimit = None,
    format: Annotated[str, typer.Option(help="table, json, qasm2, qasm3 or stim.", metavar="NAME")] = "table",
    json: Json = False,
    out: Annotated[
        Path | None, typer.Option(help="Also save the program as JSON, for decode.", metavar="FILE")
    ] = None,
    force: Force = False,
) -> None:
    """Encode a circuit with measurements as a program for the device."""
    if (format := format.lower()) not in _FORMATS:
        raise unknown("format", format, _FORMATS)
    if json and format not in ("table", "json"):
        raise InputError(f"--json and --format {format} ask for different output; give one of them")
    if out:
        if meant := _BY_SUFFIX.get(out.suffix.lower()):
            raise InputError(
                f"--out: saves the JSON that decode needs, so end it in .json; for the circuit add "
                f"--format {meant} > {out}"
            )
        check_writable(out, force)
    with working():
        problem = _problem(file, _code_table(code, blocks), device, entangler)
        with working(file):
            try:
                program = entry.encode(
                    problem, checks, prefer, distance=distance, effort=effort, time_limit=time_limit
                )
            except NoCircuit as refusal:
                program, status, reason = None, refusal.status, str(refusal)
            text = program.to_qasm(int(format[-1])) if program and format.startswith("qasm") else None
            text = f"{program.to_stim()}\n" if program and format == "stim" else text
    if program is None:
        print(f"error: {file}: {reason}", file=sys.stderr)
        if json or format == "json":
            print(dumps({"status": status, "reason": reason, "gates": None}, indent=2))
        raise typer.Exit(1)
    if out:
        program.save(out, force)
    if text is None:
        finish(program, json or format == "json")
    for note in program.notes:
        print(f"note: {note}", file=sys.stderr)
    print(text, end="")


def decode(
    program: Annotated[Path, typer.Argument(help="The file that encode --out wrote.", metavar="PROGRAM")],
    counts: Annotated[
        Path, typer.Argument(help="The counts from running it: JSON, text or .npy.", metavar="COUNTS")
    ],
    correct: Annotated[
        bool, typer.Option("--correct", help="Repair a run whose checks point to one fault.")
    ] = False,
    json: Json = False,
) -> None:
    """Discard the runs that fail a check, and print the logical counts."""
    finish(Program.from_file(program).decode(counts, correct), json)
