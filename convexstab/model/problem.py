"""`Problem`, and the problem file that holds one."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..errors import InputError, at, quoted
from ..files import PathLike, write_text
from ..pauli.strings import Pauli, Terms, support, union
from ..readers import objects
from ..readers.text import parse_toml, read_text
from . import schema
from .code import Code
from .cost import Cost, direction
from .device import Device, Generator
from .tables import build_code, build_device, build_target
from .target import Target


@dataclass(frozen=True, eq=False)
class Problem:
    """A code, a logical target and a device, with an optional cost.

    Each part may also be given as a dictionary with the keys of its table in a problem file.
    `options` holds defaults for `solve`, as the `[solve]` table does.
    """

    code: Code
    target: Target
    device: Device
    cost: Cost = field(default_factory=Cost)
    _: KW_ONLY
    options: Mapping[str, Any] = field(default_factory=dict)
    name: str | None = None
    description: str | None = None

    def __post_init__(self) -> None:
        for part, kind in (("code", Code), ("target", Target), ("device", Device), ("cost", Cost)):
            if not isinstance(value := getattr(self, part), kind):
                with at(part):
                    object.__setattr__(self, part, _coerce(part, value, self.code))
        if self.options:
            with at("solve"):
                object.__setattr__(self, "options", schema.validate(schema.SolveTable, self.options).given())
        with at("target"):
            self.target._check_fits(self.code.dimension)
        with at("device"):
            self.device._check_fits(self.code.qubits)
        if self.cost._listed:
            with at("cost"):
                tied = {direction(g.terms) for g in self._generators if len(g.terms) > 1}
                self.cost._check_fits(self.qubits, tied)

    @property
    def qubits(self) -> int:
        """The number of device qubits."""
        return self.device.qubits or self.code.qubits

    @property
    def layout(self) -> list[int]:
        """The device qubit of each code qubit."""
        return self.device.layout or list(range(self.code.qubits))

    @cached_property
    def _generators(self) -> list[Generator]:
        return list(self.device._generators(self.qubits))

    @cached_property
    def _hardware_weights(self) -> dict[Pauli, float]:
        weights: dict[Pauli, float] = {}
        if self.device.edge_weights or self.device.field_weights:
            for generator in self._generators:
                for p in generator.terms:
                    weights[p] = min(generator.weight, weights.get(p, generator.weight))
        return weights

    def _weight(self, p: Pauli, accessible: bool) -> float:
        if p in self.cost._strings:
            return self.cost._strings[p]
        if not accessible:
            return self.cost.default
        hardware = self._hardware_weights.get(p, 1.0)
        return hardware and hardware * self.cost.native

    def _tied_weight(self, terms: Terms) -> float:
        """A tied generator weighs what is listed for it, or else as much as its dearest string."""
        listed = self.cost._tied_weight(terms)
        return max(self._weight(p, True) for p in terms) if listed is None else listed

    @cached_property
    def _edge_prices(self) -> dict[Hashable, float]:
        """With `per_edge`, the price of each set of coupled qubits: that of its dearest permitted term."""
        prices: dict[Hashable, float] = {}
        for generator in self._generators if self.cost.per_edge else ():
            if math.isfinite(price := self._tied_weight(generator.terms)):
                qubits = tuple(support(union(generator.terms)))
                prices[qubits] = max(price, prices.get(qubits, 0.0))
        return prices

    def _with_device(self, **changes: Any) -> Problem:
        return replace(self, device=self.device._replace(**changes))

    def to_dict(self) -> dict[str, Any]:
        """The whole problem as the tables of a problem file that needs no other file."""
        document = {
            "format": schema.FORMAT,
            "name": self.name,
            "description": self.description,
            "code": self.code.to_dict(),
            "target": self.target.to_dict(),
            "device": self.device.to_dict(),
            "cost": self.cost.to_dict(),
            "solve": dict(self.options),
        }
        return {key: value for key, value in document.items() if value}

    def to_toml(self) -> str:
        import tomli_w

        return tomli_w.dumps(self.to_dict())

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a problem file that `load` reads back."""
        write_text(path, self.to_toml(), overwrite)


def _coerce(part: str, value: Any, code: Code) -> Any:
    if part == "cost" and value is None:
        return Cost()
    if isinstance(value, str) and part in ("code", "device"):
        value = {"name": value}
    foreign = objects.kind(value)
    if part == "code" and (foreign == "qldpc.QuditCode" or isinstance(value, list | tuple)):
        return Code.from_qldpc(value) if foreign else Code.from_stabilizers(value)
    if part == "target" and foreign in (*objects.OPERATORS, *objects.CIRCUITS):
        return (Target.from_hamiltonian if foreign in objects.OPERATORS else Target.from_unitary)(value)
    if part == "device" and foreign in objects.GRAPHS:
        return Device.from_graph(value)
    if not isinstance(value, Mapping):
        raise InputError(
            f"{quoted(value)} is not a {part}; give a {part.title()}, or a table as a dictionary"
        )
    value = schema.with_lists(value)
    if part == "code":
        return build_code(schema.validate(schema.CodeTable, value), Path())
    if part == "target":
        return build_target(schema.validate(schema.TargetTable, value), Path())
    if part == "device":
        return build_device(schema.validate(schema.DeviceTable, value), Path(), code)
    return Cost(**schema.validate(schema.CostTable, value).given())


def _lower_keys(table: dict[str, Any], depth: int = 2) -> dict[str, Any]:
    """Tables and keys in any case. Deeper keys are Pauli strings and kets, which stay as they are."""
    lowered = {
        k.lower(): _lower_keys(v, 1) if depth > 1 and isinstance(v, dict) else v for k, v in table.items()
    }
    if len(lowered) < len(table):
        raise InputError("a key is given twice, in different cases; keep one")
    return lowered


def load(path: PathLike) -> Problem:
    """Read a problem file. Paths in it are relative to its folder."""
    with at(path):
        document = _lower_keys(parse_toml(read_text(path)))
        if document.get("format", schema.FORMAT) != schema.FORMAT:
            raise InputError(
                f"format: {quoted(document['format'])} is not known to this version, which reads format "
                f"{schema.FORMAT}; correct it, or upgrade convexstab"
            )
        tables, location = schema.validate(schema.ProblemFile, document), Path(path)
        folder = location.parent
        with at("code"):
            code = build_code(tables.code, folder)
        with at("target"):
            target = build_target(tables.target, folder)
        with at("device"):
            device = build_device(tables.device, folder, code)
        with at("cost"):
            cost = Cost(**(tables.cost.given() if tables.cost else {}))
        options = tables.solve.given() if tables.solve else {}
        name = tables.name or location.stem
        return Problem(code, target, device, cost, options=options, name=name, description=tables.description)
