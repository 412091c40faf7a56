"""The tables of a problem file to a code, a target and a device."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from .. import limits
from ..errors import InputError, at
from ..readers.arrays import read_array
from ..readers.sums import read_sum
from .code import Code
from .codewords import amplitude
from .device import Device, changed_device, named_device
from .named_codes import smallest_member
from .schema import CodeTable, DeviceTable, TargetTable, validate
from .target import SUM_FILE, Target, least_dimension
from .values import whole_number

TARGET_FLAGS = "up_to_phase", "projected"
_TARGETS = "gate", "circuit", "hamiltonian", "file", "matrix", "unitary", "physical", "physical_file"


def _source(given: Mapping[str, Any], companions: Mapping[str, Sequence[str]]) -> str:
    """The one key that states the thing; every other key given must go with it."""
    sources = [key for key in companions if key in given]
    if len(sources) != 1:
        cause = f"{' and '.join(sources)} are both given" if sources else "nothing is given"
        raise InputError(f"{cause}; give exactly one of {', '.join(companions)}")
    for key in given:
        if key != sources[0] and key not in companions[sources[0]]:
            raise InputError(f"{key}: does not go with {sources[0]}; remove it")
    return sources[0]


def _array(field: str, value: Any, folder: Path) -> Any:
    if isinstance(value, str):
        with at(f"{field}: {value}"):
            return read_array(_located(value, folder))
    with at(field):
        return [[amplitude(entry) for entry in row] for row in value]


def _located(value: Any, folder: Path) -> Any:
    """A path relative to the problem file, with either kind of slash; any other value as it is."""
    return folder / value.replace("\\", "/") if isinstance(value, str) else value


def build_code(table: CodeTable, folder: Path, target: Target) -> Code:
    given = table.given()
    if isinstance(table.blocks, list):
        _source(given, {"blocks": ()})
        return Code.from_blocks(_listed_blocks(table.blocks, folder, target))
    with at("blocks"):
        limits.require(blocks := whole_number(given.pop("blocks", 1), 1), limits.QUBITS, "blocks")
    if "name" in given:
        with at("name"):
            given["name"] = smallest_member(given["name"], least_dimension(target), blocks)
    code = _one_block(given, folder)
    return code if blocks == 1 else Code.from_blocks([code] * blocks)


def _listed_blocks(tables: list[dict[str, Any]], folder: Path, target: Target) -> Iterator[Code]:
    qubits = 0
    for index, entry in enumerate(tables):
        with at(f"number {index}"):
            yield (code := build_code(validate(CodeTable, entry), folder, target))
        limits.require(qubits := qubits + code.qubits, limits.QUBITS, "qubits", "use fewer blocks")


def _one_block(given: dict[str, Any], folder: Path) -> Code:
    logicals = ("logical_x", "logical_z")
    if ("hx" in given) != ("hz" in given):
        raise InputError("hx and hz go together; give both")
    companions = {
        "stabilizers": (*logicals, "qubits"),
        "name": logicals,
        "codewords": ("gauge_dimension",),
        "encoder": ("inputs",),
        "symplectic": ("inputs", "signs", "columns"),
        "file": (*logicals, "columns", "signs", "qubits"),
        "hx": ("hz", *logicals, "signs"),
    }
    if "gauge" in given:
        del companions["stabilizers"]
    source = _source(given, companions | {"gauge": (*logicals, "stabilizers", "qubits")})
    value = given.pop(source)
    if source == "codewords":
        return Code.from_codewords(
            _array(source, value, folder) if isinstance(value, str) else value, **given
        )
    if source == "hx":
        return Code.from_css(_located(value, folder), _located(given.pop("hz"), folder), **given)
    return getattr(Code, f"from_{source}")(value if source == "name" else _located(value, folder), **given)


def build_target(table: TargetTable, folder: Path) -> Target:
    given = table.given()
    source = _source(
        given,
        dict.fromkeys(_TARGETS, TARGET_FLAGS),
    )
    value = given.pop(source)
    if source in ("matrix", "unitary"):
        value = _array(source, value, folder)
    elif source in ("file", "circuit", "physical_file") or (
        source in ("hamiltonian", "physical") and re.fullmatch(SUM_FILE, value)
    ):
        value = _located(value, folder)
    if source == "physical_file":
        with at(source):
            source, value = "physical", read_sum(value)
    return getattr(Target, f"from_{source}")(value, **given)


def build_device(table: DeviceTable, folder: Path, code: Code) -> Device:
    given = table.given()
    graphs = [key for key in ("name", "calibration", "edges") if isinstance(given.get(key), str | list)]
    if len(graphs) > 1 and not (graphs == ["name", "edges"] and isinstance(table.edges, list)):
        raise InputError(f"{' and '.join(graphs)} are both given; give one of them")
    if "name" in given:
        return named_device(given.pop("name"), table.qubits or code.qubits, given)
    if "calibration" in given:
        paths = given.pop("calibration")
        return Device.from_calibration(
            *(_located(p, folder) for p in ([paths] if isinstance(paths, str) else paths)), **given
        )
    if isinstance(table.edges, str):
        device = Device.from_file(_located(given.pop("edges"), folder), **given)
        # A list of edges cannot show the qubits that have none.
        return device if table.qubits else changed_device(device, qubits=max(device.qubits or 0, code.qubits))
    return Device(**given)
