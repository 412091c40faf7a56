"""The tables of a problem file to a code, a target and a device."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError, at
from ..readers.arrays import read_array
from .code import Code
from .codewords import amplitude
from .device import Device
from .schema import CodeTable, DeviceTable, TargetTable
from .target import Target


def _source(given: Mapping[str, Any], companions: Mapping[str, Sequence[str]]) -> str:
    """The one key that states the thing; every other key given must go with it."""
    sources = [key for key in companions if key in given]
    if len(sources) != 1:
        found = f"{' and '.join(sources)} are both given" if sources else "nothing is given"
        raise InputError(f"{found}; give exactly one of {', '.join(companions)}")
    for key in given:
        if key != sources[0] and key not in companions[sources[0]]:
            raise InputError(f"{key}: does not go with {sources[0]}; remove it")
    return sources[0]


def _array(field: str, value: Any, folder: Path) -> Any:
    if isinstance(value, str):
        with at(f"{field}: {value}"):
            return read_array(folder / value)
    with at(field):
        return [[amplitude(entry) for entry in row] for row in value]


def build_code(table: CodeTable, folder: Path) -> Code:
    given = table.given()
    logicals = ("logical_x", "logical_z")
    source = _source(
        given,
        {"stabilizers": (*logicals, "qubits"), "name": logicals, "codewords": (), "encoder": ("inputs",)},
    )
    value = given.pop(source)
    if source == "stabilizers":
        return Code.from_stabilizers(value, **given)
    if source == "name":
        return Code.from_name(value, **given)
    if source == "codewords":
        return Code.from_codewords(_array(source, value, folder) if isinstance(value, str) else value)
    return Code.from_encoder(_array(source, value, folder), **given)


def build_target(table: TargetTable, folder: Path) -> Target:
    builders: dict[str, Callable[..., Target]] = {
        "gate": Target.from_gate,
        "hamiltonian": Target.from_hamiltonian,
        "matrix": Target.from_matrix,
        "unitary": Target.from_unitary,
    }
    given = table.given()
    source = _source(given, dict.fromkeys(builders, ("up_to_phase",)))
    value = _array(source, given[source], folder) if source in ("matrix", "unitary") else given[source]
    return builders[source](value, up_to_phase=table.up_to_phase)


def build_device(table: DeviceTable, folder: Path, code: Code) -> Device:
    given = table.given()
    if "name" in given:
        return Device._from_name(given.pop("name"), table.qubits or code.qubits, given)
    return Device(**given)
