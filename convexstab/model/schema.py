"""The keys and types of a problem file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..errors import InputError, at, quoted, unknown
from ..readers.text.fields import needless_quotes

FORMAT = 1
Amplitude = float | str | list[float]
Binary = str | list[list[int]]
Matrix = str | list[list[Amplitude]]


def _key(description: str, default: Any = None) -> Any:
    return Field(default, description=description)


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}


class CodeTable(Table):
    stabilizers: list[str] | None = _key('a list of signed Pauli strings, such as ["-XXXX", "ZZZZ"]')
    gauge: list[str] | None = _key('the gauge generators of a subsystem code, such as ["XIXI", "ZZII", ...]')
    gauge_dimension: int | None = _key("with codewords: how many in a row hold one logical state")
    logical_x: list[str] | None = _key("a list of signed Pauli strings, one for each logical qubit")
    logical_z: list[str] | None = _key("a list of signed Pauli strings, one for each logical qubit")
    qubits: int | None = _key("the number of qubits, where sparse strings do not show it")
    codewords: str | list[str | dict[str, Amplitude]] | None = _key(
        'an array file, or a list of kets such as ["01", "10"] or [{"01" = 1, "10" = -1}, ...]'
    )
    name: str | None = _key('the name of a code, such as "steane", "surface(5)" or "iceberg"')
    encoder: str | None = _key("the path of an encoder in OpenQASM or Stim, or of a unitary in .npy")
    symplectic: Binary | None = _key("a Clifford encoder as a binary matrix: a path, or a list of rows")
    inputs: list[int] | None = _key("a list of the encoder's input qubits, such as [0, 1]")
    file: str | None = _key("the path of a list of Pauli strings, a binary [X|Z] matrix, or an Hx, Hz pair")
    hx: Binary | None = _key("the X checks of a CSS code: a path, or a list of rows")
    hz: Binary | None = _key("the Z checks of a CSS code: a path, or a list of rows")
    columns: str | None = _key('"blocks" for [X|Z], or "interleaved" for x0 z0 x1 z1')
    signs: str | list[int] | None = _key('a sign for each row of a binary matrix, such as "++-+"')
    blocks: int | list[dict[str, Any]] | None = _key(
        "the number of copies of the code, side by side; or, alone, a list of [code] tables"
    )


class TargetTable(Table):
    gate: str | None = _key('gates in the order applied, such as "RZ(0.3) 0" or "H 0; CNOT 0 1"')
    circuit: str | None = _key("the path of a circuit on the logical qubits, in OpenQASM or Stim")
    hamiltonian: str | None = _key('a Pauli sum, such as "0.3 Z0 Z1 - 0.5 X0"')
    file: str | None = _key("the path of a Pauli sum in a text file")
    matrix: Matrix | None = _key("a Hermitian matrix, as an array file or a list of rows")
    unitary: Matrix | None = _key("a unitary matrix, as an array file or a list of rows")
    physical: str | None = _key(
        "a Pauli sum on the code's own qubits, which stands for its action on the code"
    )
    physical_file: str | None = _key("the path of such a sum in a text file")
    up_to_phase: bool | None = _key(
        "true or false: whether a global phase is allowed, as by default it is only for a physical target"
    )
    projected: bool | None = _key("true or false: whether H may leak, so that only V†HV must be the target")


class DeviceTable(Table):
    edges: str | list[list[int]] | None = _key(
        "a list of pairs, such as [[0, 1], [1, 2]], or the path of one"
    )
    calibration: str | list[str] | None = _key(
        "the path of IBM's properties or CSV, of its configuration, or both"
    )
    name: str | None = _key('the name of a graph, such as "line" or "grid(3, 4)"')
    couplings: list[str] | None = _key('a list of two-qubit terms for every edge, such as ["ZZ", "XX + YY"]')
    fields: list[str] | None = _key('a list of one-qubit terms for every qubit, such as ["X", "Z"]')
    generators: list[str] | None = _key('a list of further terms, such as ["X0 X1 + Y0 Y1"]')
    entangler: str | None = _key("the two-qubit gate of circuits: cz, cx, ecr, iswap, rzz or rxx")
    closure: str | None = _key('"lie" or "span"')
    qubits: int | None = _key("the number of device qubits")
    layout: list[int] | None = _key("a list of the device qubit of each code qubit")
    edge_weights: list[float] | None = _key("a list of weights, one for each edge")
    field_weights: list[float] | None = _key("a list of weights, one for each device qubit")
    limits: dict[str, float | list[float]] | None = _key(
        'a table of ranges, such as { ZZ = [-2, 1], Z = 4, "Z0 Z1" = [0, 0.5], per_qubit = 15 }'
    )
    drift: str | None = _key('a Pauli sum that is always on, such as "0.05 Z0 Z2"')
    noise: dict[str, Any] | None = _key("a table of a calibration's noise, as a saved problem has it")
    instructions: dict[str, Any] | None = _key("a table of a backend's gates, as a saved problem has it")


class NoiseTable(Table):
    two_qubit: float | None = _key("the chance of a fault after a two-qubit gate, times the edge's weight")
    one_qubit: float | None = _key("the chance of a fault after a one-qubit gate other than rz")
    readout: float | None = _key("the chance that a measured bit is flipped")
    idle: float | None = _key("the chance of a Z fault for each layer of two-qubit gates that a qubit waits")


class CostTable(Table):
    native: float | None = _key("the weight of an accessible term")
    default: float | None = _key("the weight of any other term; inf forbids them")
    terms: dict[str, float] | None = _key('a table of weights, such as { "X1 X3" = 0.5 }')
    per_edge: bool | None = _key("true or false: whether cheapest charges each edge once, under span")


class SolveTable(Table):
    objective: str | None = _key('the name of an objective, such as "sparse"')
    solver: str | None = _key('the name of a solver, such as "auto"')
    lam: float | None = _key("the factor of the l1 norm in sparse, in the units of the target")
    time_limit: float | None = _key("a number of seconds")
    max_iter: int | None = _key("a number of solver iterations")


class ProblemFile(Table):
    """A convexstab problem."""

    format: int = _key(f"the version of the file format, {FORMAT}", FORMAT)
    name: str | None = _key("a title for reports")
    description: str | None = _key("a comment for reports")
    code: CodeTable = _key("a [code] table", ...)
    target: TargetTable = _key("a [target] table", ...)
    device: DeviceTable = _key("a [device] table", ...)
    cost: CostTable | None = _key("a [cost] table")
    noise: NoiseTable | None = _key("a [noise] table")
    solve: SolveTable | None = _key("a [solve] table")


T = TypeVar("T", bound=Table)


def json_schema() -> dict[str, Any]:
    """The schema for editors. TOML has no null, so an optional key is simply one that may be absent."""

    def without_null(node: Any) -> Any:
        if isinstance(node, list):
            return [without_null(item) for item in node if item != {"type": "null"}]
        if not isinstance(node, dict):
            return node
        kept = {key: without_null(value) for key, value in node.items() if value is not None}
        if isinstance(kept.get("title"), str):
            del kept["title"]
        return kept.pop("anyOf")[0] | kept if len(kept.get("anyOf", ())) == 1 else kept

    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | without_null(
        ProblemFile.model_json_schema()
    )


def with_lists(value: Any, depth: int = 4) -> Any:
    """A table written in Python, with its tuples, ranges and arrays as the lists that a file would have."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if depth and isinstance(value, list | tuple | range):
        return [with_lists(item, depth - 1) for item in value]
    return (
        {k: with_lists(v, depth - 1) for k, v in value.items()}
        if depth and isinstance(value, Mapping)
        else value
    )


def validate(model: type[T], document: Mapping[str, Any]) -> T:
    try:
        return model.model_validate(dict(document))
    except ValidationError as failure:
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    place = errors[0]["loc"]
    depth = 2 if model is ProblemFile else 1
    cause = needless_quotes(error for error in errors if error["loc"][:depth] == place[:depth])
    raise _explain(model, place, cause, document)


def _inner(model: type[Table], key: str) -> type[Table] | None:
    annotation = model.model_fields[key].annotation
    options = (annotation, *get_args(annotation))
    return next((t for t in options if isinstance(t, type) and issubclass(t, Table)), None)


def _explain(
    model: type[Table], place: tuple[Any, ...], cause: str | None, document: Mapping[str, Any]
) -> InputError:
    key = place[0]
    if key not in model.model_fields:
        homes = [
            name
            for name in ProblemFile.model_fields
            if key in (_inner(ProblemFile, name) or Table).model_fields
        ]
        if homes:
            return InputError(f"unknown key {quoted(key)} here; move it under [{homes[0]}]")
        return unknown("key", key, model.model_fields)
    if (inner := _inner(model, key)) and len(place) > 1:
        with at(key):
            raise _explain(inner, place[1:], cause, document[key])
    expected = model.model_fields[key].description
    if key not in document:
        return InputError(f"{key}: is missing; give {expected}")
    way_out = cause or f"give {expected}"
    return InputError(f"{key}: {quoted(document[key])} has the wrong form; {way_out}")
