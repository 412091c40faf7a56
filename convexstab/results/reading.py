"""A problem as it was understood, for `check`. Nothing is solved."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ..convex.accessible.space import linked_groups
from ..model import doubts
from ..model.code import Code, dimension_text
from ..model.device import instructions_of, patterns_of
from ..model.noise import HIGHEST, detail_of
from ..model.problem import Problem, hardware_of, noise_of, states_noise
from ..model.target import Target, gate_of, least_dimension, offset_of, operator_of, physical_of
from ..pauli.expression import PauliSum
from ..pauli.strings import support, union
from ..pauli.text import labelled
from ..readers.circuits.steps import Operation
from .result import dropped_note
from .summary import aligned

_SHOWN, _WIDTH = 24, 200


@dataclass(frozen=True)
class Reading:
    name: str | None
    code: dict[str, Any]
    target: dict[str, Any]
    device: dict[str, Any]
    cost: dict[str, Any]
    noise: dict[str, Any]
    solve: dict[str, Any]
    remarks: list[str]
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        return _finite(asdict(self))

    def __str__(self) -> str:
        sections = []
        for title in ("code", "target", "device", "cost", "noise", "solve"):
            rows = [row for key, value in getattr(self, title).items() for row in _rows(key, value)]
            sections += [[title.title(), *aligned(rows, "  ")]] if rows else []
        if self.remarks:
            sections.append(["Remarks", *(f"  {_printable(text)}" for text in self.remarks)])
        sections.append(["Warnings" if self.warnings else "No warnings", *(f"  {w}" for w in self.warnings)])
        return "\n\n".join("\n".join(section) for section in sections)


def reading_of(problem: Problem, remarks: Sequence[str]) -> Reading:
    device = problem.device.to_dict() | {"qubits": problem.qubits, "layout": problem.layout}
    device.pop("noise", None)
    device.pop("instructions", None)
    if instructions := instructions_of(problem.device):
        device["instructions"] = ", ".join(dict.fromkeys(gate.name for gate in instructions.gates))
        device |= {"unmeasurable": sorted(instructions.unmeasurable)} if instructions.unmeasurable else {}
    if drift := hardware_of(problem).drift:
        device["drift"] = labelled(drift)
    warnings = [
        *doubts.unchecked_qubits(problem.code),
        *_target_warnings(problem),
        *doubts.missing_fields(problem.device),
        *doubts.unused_couplings(problem.device),
        *doubts.dead_qubits(problem.device, problem.layout),
        *_disconnected(problem),
    ]
    parts = _code(problem.code), _target(problem.target), device, problem.cost.to_dict(), _noise(problem)
    return Reading(problem.name, *parts, dict(problem.options), list(remarks), warnings)


def _noise(problem: Problem) -> dict[str, Any]:
    if not states_noise(problem):
        return {}
    noise = noise_of(problem)
    detail, table = detail_of(noise), {name: getattr(noise, name) for name in HIGHEST}
    if not detail.gates:
        return table
    del table["idle"]
    table |= zip(("t1_seconds", "t2_seconds"), map(statistics.median, zip(*detail.relaxation.values())))
    medians = {name: float(f"{value:.4g}") for name, value in table.items()}
    return (
        {"source": "the calibration; these are medians"}
        | medians
        | ({"note": detail.note} if detail.note else {})
    )


def _code(code: Code) -> dict[str, Any]:
    if code.is_stabilizer:
        return {"qubits": code.qubits, "logical_qubits": code.dimension.bit_length() - 1} | code.to_dict()
    # Python does not print a number of thousands of digits.
    dimension = code.dimension if code.dimension < 2**63 else dimension_text(code.dimension)
    return {"qubits": code.qubits, "dimension": dimension} | code.to_dict()


def _target(target: Target) -> dict[str, Any]:
    table: dict[str, Any]
    if gate := gate_of(target):
        table = {"kind": "program" if gate.obstacle else "gate", "qubits": gate.qubits}
        table["operations"] = [_operation(step) for step in gate.circuit.steps]
        if gate.circuit.registers:
            table["registers"] = [f"{name}[{size}]" for name, size in gate.circuit.registers]
    elif physical := physical_of(target):
        terms = {p: value for p, value in physical.operator.terms.items() if p}
        table = {"kind": "physical", "terms": labelled(terms), "target_leakage": physical.sizes.dropped}
    elif isinstance(operator := operator_of(target), PauliSum):
        qubits = least_dimension(target).bit_length() - 1
        table = {"kind": "hamiltonian", "qubits": qubits, "terms": labelled(operator.terms)}
    else:
        table = {"kind": "hamiltonian"} | target.to_dict()
    if not gate and (offset := offset_of(target)):
        table["offset"] = float(offset)
    table["up_to_phase"] = bool(target.up_to_phase)
    return table | ({"projected": True} if target.projected else {})


def _operation(step: Operation) -> str:
    angle = "" if step.angle is None else f"({step.angle})"
    bit = f" -> bit {step.bit}" if step.name == "measure" else ""
    return " ".join([step.name + angle, *map(str, step.qubits)]) + bit


def _target_warnings(problem: Problem) -> list[str]:
    if gate := gate_of(problem.target):
        return [] if gate.circuit.steps else ["The target has no gates."]
    zero = [] if problem.target.scale else ["The target is zero, or a multiple of the identity."]
    return zero + dropped_note(problem)


def _disconnected(problem: Problem) -> list[str]:
    couplings, _, extra = patterns_of(problem.device)
    links: list[Sequence[int]] = [*problem.device.edges] if couplings else []
    links += (support(union(generator.terms)) for generator in extra)
    if not links:
        return []
    layout = problem.layout
    groups = linked_groups([*([q] for q in layout), *links])
    parts = [part for group in groups if (part := [layout[index] for index in group if index < len(layout)])]
    if len(parts) > 1:
        parts.sort(key=len)
        smallest = doubts.listed(sorted(parts[0]))
        return [
            f"The device is disconnected: the code lies in {len(parts)} parts that no coupling joins, and "
            f"the smallest holds the device's {smallest}. Check the edges, which count from 0, and the "
            "`layout`."
        ]
    reached = {q for index in groups[0] if index >= len(layout) for q in links[index - len(layout)]}
    if apart := sorted(set(range(problem.qubits)) - reached - set(layout)):
        return [f"The device is disconnected: no couplings join the code to its {doubts.listed(apart)}."]
    return []


def _finite(value: Any) -> Any:
    """JSON has no infinity, so it is spelt as in a problem file."""
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_finite(entry) for entry in value]
    return str(value) if value in (math.inf, -math.inf) else value


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _rows(key: str, value: Any) -> list[tuple[str, str]]:
    if not isinstance(value, list | dict):
        return [(key, _printable(str(value).lower() if isinstance(value, bool) else str(value)))]
    if key == "limits" and isinstance(value, dict):
        entries = [
            f"{name} in [{low:.10g}, {high:.10g}]" for name, (low, high) in list(value.items())[:_SHOWN]
        ]
    elif isinstance(value, dict):
        entries = [f"{number:+.10g}  {name}" for name, number in list(value.items())[:_SHOWN]]
    elif key == "edges":
        entries = [f"{a}-{b}" for a, b in value[:_SHOWN]]
    else:
        entries = [f"{entry:.6g}" if isinstance(entry, float) else str(entry) for entry in value[:_SHOWN]]
    entries = [_printable(entry[:_WIDTH]) + "..." * (len(entry) > _WIDTH) for entry in entries]
    if len(value) > _SHOWN:
        entries.append(f"... ({len(value):,} in all; --json lists them)")
    if (
        key.endswith("weights")
        or key in ("edges", "layout", "unmeasurable", "couplings", "fields")
        or not entries
    ):
        return [(key, ", ".join(entries) or "none")]
    return [("" if index else key, entry) for index, entry in enumerate(entries)]
