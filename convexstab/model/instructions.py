"""The instructions that a backend runs as they are."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from .. import limits
from ..errors import InputError, at, quoted, unknown
from ..readers.devices.machines import ANY_ANGLE, TWINS, Instruction, Machine, Range, Site
from .values import as_list, distinct_qubits

Offer = tuple[str, tuple[Range, ...]]  # a gate's name, and the range of each of its angles
_CONTINUOUS = ("rzz", "rxx")


@dataclass(frozen=True)
class Instructions:
    gates: tuple[Instruction, ...] = ()
    unmeasurable: frozenset[int] = frozenset()

    @cached_property
    def _offers(self) -> dict[Site, tuple[Offer, ...]]:
        return {}

    def on(self, site: Site) -> tuple[Offer, ...]:
        """Those that act on these qubits, in this order."""
        if (offers := self._offers.get(site)) is None:
            offers = self._offers[site] = tuple(
                (name, ranges) for name, sites, ranges, _ in self.gates if sites is None or site in sites
            )
        return offers

    def has(self, entangler: str) -> bool:
        return any(gate.name in (entangler, TWINS.get(entangler)) for gate in self.gates)

    def with_entangler(self, entangler: str) -> Instructions:
        """A gate that the user names stays in the circuit, though the machine may lack it."""
        if self.has(entangler):
            return self
        return replace(self, gates=(*self.gates, Instruction(entangler, None)))

    def is_fixed(self, entangler: str) -> bool:
        """Whether a gate that usually takes an angle takes only some values of it here."""
        ranges = [gate.ranges for gate in self.gates if gate.name == entangler]
        return entangler in _CONTINUOUS and bool(ranges) and all(r and r[0][0] == r[0][1] for r in ranges)


def machine_instructions(machine: Machine) -> Instructions | None:
    gates = tuple(gate for gate in machine.instructions if gate.name != "measure")
    measured = [gate.sites for gate in machine.instructions if gate.name == "measure"]
    # A Target with no measurement at all describes only the gates.
    unmeasurable = frozenset(
        qubit
        for qubit in range(machine.qubits)
        if measured and not any(sites is None or (qubit,) in sites for sites in measured)
    )
    return Instructions(gates, unmeasurable) if gates else None


def instructions_table(instructions: Instructions) -> dict[str, Any]:
    gates = [
        {"name": name}
        | ({} if sites is None else {"qubits": sorted(map(list, sites))})
        | ({"angles": [list(ends) for ends in ranges]} if ranges else {})
        | ({"alias": alias} if alias else {})
        for name, sites, ranges, alias in instructions.gates
    ]
    unmeasurable = sorted(instructions.unmeasurable)
    return {"gates": gates} | ({"unmeasurable": unmeasurable} if unmeasurable else {})


def _table(value: Any, keys: tuple[str, ...]) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{quoted(value)} has the wrong form; give a table of {', '.join(keys)}")
    for key in value:
        if key not in keys:
            raise unknown("key", key, keys)
    return value


def _range(value: Any) -> Range:
    ends = as_list(value)
    are_numbers = all(isinstance(end, numbers.Real) and not isinstance(end, bool) for end in ends)
    if len(ends) != 2 or not are_numbers or not -math.inf < ends[1] >= ends[0] < math.inf:
        raise InputError(f"angles: {quoted(value)} is not a range; write it like [0, 1.57]")
    return float(ends[0]), float(ends[1])


def _instruction(entry: Any) -> Instruction:
    table = _table(entry, ("name", "qubits", "angles", "alias"))
    names = {"name": table.get("name"), "alias": table.get("alias", "")}
    for key, name in names.items():
        if not isinstance(name, str):
            raise InputError(f'{key}: {quoted(name)} is not the name of a gate; give one such as "sx"')
    sites = None
    if "qubits" in table:
        with at("qubits"):
            limits.require(len(listed := as_list(table["qubits"])), limits.TERMS, "edges")
            sites = frozenset(tuple(distinct_qubits(site)) for site in listed)
    ranges = tuple(map(_range, as_list(table.get("angles", ()))))
    return Instruction(
        table["name"], sites, ranges if set(ranges) != {ANY_ANGLE} else (), table.get("alias", "")
    )


def read_instructions(value: Any) -> Instructions:
    table = _table(value, ("gates", "unmeasurable"))
    with at("gates"):
        gates = tuple(map(_instruction, as_list(table.get("gates", ()))))
    with at("unmeasurable"):
        return Instructions(gates, frozenset(distinct_qubits(table.get("unmeasurable", ()))))
