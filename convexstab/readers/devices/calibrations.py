"""IBM's calibration files."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import Any

from ...errors import InputError, at, quoted
from ...files import PathLike
from ..text.decoding import parse_json, read_text
from .calibration_table import read_calibration_table
from .machines import COUPLINGS, GateError, Machine, ibm_instructions, seconds

# A title or comments may come first.
_JSON = re.compile(r'^[ \t]*+[\[{]|\{\s*+"', re.MULTILINE)
_ON_ONE_QUBIT = ("sx", "x", "u2", "measure", "reset")


def _values(entries: Any) -> dict[str, Any]:
    return {entry["name"]: entry["value"] for entry in entries}


def _time(entries: Any, name: str, usual_unit: str) -> float | None:
    times = (seconds(e["value"], e.get("unit") or usual_unit) for e in entries if e["name"] == name)
    return next(times, None)


def _site(qubits: Any, total: int) -> tuple[int, ...]:
    if not all(type(qubit) is int and 0 <= qubit < total for qubit in qubits):
        raise InputError(
            f"a gate acts on {quoted(qubits)}, but the device has {total} qubits; mend that entry"
        )
    return tuple(qubits)


def _configured_gates(document: Any, edges: set[tuple[int, ...]]) -> list[GateError]:
    """The gates on a configuration's edges. The graph does not need them, so another form is skipped."""
    try:
        return [
            (str(gate["name"]), site, None)
            for gate in document["gates"]
            for site in edges.intersection(map(tuple, gate.get("coupling_map") or ()))
        ]
    except (KeyError, TypeError, AttributeError):
        return []


def _ibm_machine(document: Any) -> tuple[Machine, bool]:
    """What one file says, and whether it is a properties file."""
    if "coupling_map" in document:
        if not document["coupling_map"]:
            raise InputError('has no coupling map, as for a simulator; use name = "complete" instead')
        total = document["n_qubits"]
        if type(total) is not int:
            raise TypeError("n_qubits is not a whole number")
        edges = [_site(edge, total) for edge in document["coupling_map"]]
        instructions = ibm_instructions(Machine(total, _configured_gates(document, set(edges))))
        return Machine(total, [("coupling", edge, None) for edge in edges], instructions=instructions), False
    total = len(document["qubits"])
    dead = {
        index for index, entries in enumerate(document["qubits"]) if _values(entries).get("operational") == 0
    }
    gates: list[GateError] = []
    calibration, coherence = {}, {}
    for gate in document["gates"]:
        site, values = _site(gate["qubits"], total), _values(gate["parameters"])
        broken = values.get("operational") == 0 or dead.intersection(site)
        gates.append((str(gate["gate"]), site, 1 if broken else values.get("gate_error")))
        name, _, error = gates[-1]
        if len(site) == (2 if name in COUPLINGS else name in _ON_ONE_QUBIT):
            calibration[name, site] = error, _time(gate["parameters"], "gate_length", "ns")
    for qubit, entries in enumerate(document["qubits"]):
        coherence[qubit] = _time(entries, "T1", "us"), _time(entries, "T2", "us")
        if (error := _values(entries).get("readout_error")) is not None:
            calibration["measure", (qubit,)] = error, _time(entries, "readout_length", "ns")
    return Machine(total, gates, calibration=calibration, coherence=coherence), True


def read_calibration(paths: Sequence[PathLike]) -> Machine:
    """An IBM configuration file, a properties file or calibration CSV, or one of each."""
    parts = {}
    for path in paths:
        with at(os.path.basename(path)):
            text = read_text(path)
            if not str(path).lower().endswith(".json") and not _JSON.search(text):
                parts[True] = read_calibration_table(text)
                continue
            document = parse_json(text)
            try:
                machine, has_errors = _ibm_machine(document)
            except (KeyError, TypeError, AttributeError) as error:
                cause = f"it lacks the key {error}" if isinstance(error, KeyError) else quoted(str(error), 80)
                raise InputError(
                    f"is not an IBM configuration or properties file ({cause}); give the JSON of "
                    "backend.configuration() or backend.properties()"
                ) from None
            parts[has_errors] = machine
    if len(parts) != len(paths) or len({part.qubits for part in parts.values()}) != 1:
        raise InputError("give a properties file, a configuration file, or one of each for the same device")
    machine = parts.get(True) or parts[False]
    if len(parts) == 2:
        coupled = {frozenset(site) for _, site, _ in parts[False].gates}
        gates = [gate for gate in machine.gates if len(gate[1]) == 1 or frozenset(gate[1]) in coupled]
        machine = machine._replace(gates=gates)
    return machine._replace(instructions=ibm_instructions(machine)) if True in parts else machine
