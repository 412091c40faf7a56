"""What a machine says it can do: Qiskit's targets and IBM's calibrations."""

from __future__ import annotations

import math
import numbers
import os
import statistics
from collections.abc import Iterable, Sequence
from typing import Any

from .. import limits
from ..errors import InputError, at, quoted
from ..files import PathLike
from .decoding import parse_json, read_text
from .graphs import Graph
from .objects import kind

# Gates that take no time or are not gates, and so say nothing of whether a qubit can be driven.
_VIRTUAL = ("rz", "u1", "p", "id", "reset", "measure", "delay")
_FLOOR = 0.01
GateError = tuple[str, tuple[int, ...], float | None]


def backend_graph(source: Any) -> Graph:
    target = source if kind(source) == "qiskit.Target" else source.target
    gates: list[GateError] = []
    for name in sorted(target.operation_names):
        for qubits, properties in target[name].items():
            if qubits is not None:
                gates.append((name, tuple(qubits), getattr(properties, "error", None)))
            elif getattr(target.operation_from_name(name), "num_qubits", None) == 2:
                limits.require((target.num_qubits or 0) ** 2 // 2, limits.TERMS, "edges")
                gates += ((name, (a, b), None) for b in range(target.num_qubits or 0) for a in range(b))
    return from_errors(target.num_qubits or 1, gates)


def from_errors(qubits: int, gates: Iterable[GateError]) -> Graph:
    """Weights of log(1 − error), relative to the median edge's. An error of 1 marks a dead gate."""
    limits.require(qubits, limits.QUBITS, "qubits")
    errors: dict[tuple[int, ...], list[float | None]] = {}
    for name, site, error in gates:
        if error is not None and (
            isinstance(error, bool) or not (isinstance(error, numbers.Real) and 0 <= error <= 1)
        ):
            raise InputError(
                f"the gate {quoted(name)} on {list(site)} has the error {quoted(error)}; give 0 to 1"
            )
        if len(site) == 2 or (len(site) == 1 and name not in _VIRTUAL and not name.startswith("measure")):
            errors.setdefault(site, []).append(error)
    losses: dict[tuple[int, ...], float | None] = {}
    for site, found in errors.items():
        live = [-math.log1p(-error) for error in found if error is not None and error < 1]
        losses[site] = min(live) if live else None if None in found else math.inf
    edges = sorted((site[0], site[1]) for site, loss in losses.items() if len(site) == 2 and loss != math.inf)
    measured = [loss for edge in edges if (loss := losses[edge])]
    unit = statistics.median(measured) if measured else None

    def weight(site: tuple[int, ...]) -> float:
        loss = losses.get(site)
        if loss is None or unit is None:
            return math.inf if loss == math.inf else 1.0
        return max(loss / unit, _FLOOR)

    return Graph(qubits, edges, list(map(weight, edges)), [weight((qubit,)) for qubit in range(qubits)])


def _values(entries: Any) -> dict[str, Any]:
    return {entry["name"]: entry["value"] for entry in entries}


def _site(qubits: Any, total: int) -> tuple[int, ...]:
    if not all(type(qubit) is int and 0 <= qubit < total for qubit in qubits):
        raise InputError(
            f"a gate acts on {quoted(qubits)}, but the device has {total} qubits; mend that entry"
        )
    return tuple(qubits)


def _ibm_gates(document: Any) -> tuple[int, list[GateError], bool]:
    """The qubits and gates of one file, and whether it is a properties file."""
    if "coupling_map" in document:
        if not document["coupling_map"]:
            raise InputError('has no coupling map, as for a simulator; use name = "complete" instead')
        total = document["n_qubits"]
        if type(total) is not int:
            raise TypeError("n_qubits is not a whole number")
        return total, [("coupling", _site(edge, total), None) for edge in document["coupling_map"]], False
    total = len(document["qubits"])
    dead = {
        index for index, entries in enumerate(document["qubits"]) if _values(entries).get("operational") == 0
    }
    gates: list[GateError] = []
    for gate in document["gates"]:
        site, values = _site(gate["qubits"], total), _values(gate["parameters"])
        broken = values.get("operational") == 0 or dead.intersection(site)
        gates.append((str(gate["gate"]), site, 1 if broken else values.get("gate_error")))
    return total, gates, True


def read_calibration(paths: Sequence[PathLike]) -> Graph:
    """An IBM configuration file, a properties file, or one of each."""
    parts = {}
    for path in paths:
        with at(os.path.basename(path)):
            document = parse_json(read_text(path))
            try:
                total, gates, has_errors = _ibm_gates(document)
            except (KeyError, TypeError, AttributeError) as error:
                cause = f"it lacks the key {error}" if isinstance(error, KeyError) else quoted(str(error), 80)
                raise InputError(
                    f"is not an IBM configuration or properties file ({cause}); give the JSON of "
                    "backend.configuration() or backend.properties()"
                ) from None
            parts[has_errors] = total, gates
    if len(parts) != len(paths) or len({total for total, _ in parts.values()}) != 1:
        raise InputError("give a properties file, a configuration file, or one of each for the same device")
    total, gates = parts.get(True) or parts[False]
    if len(parts) == 2:
        coupled = {frozenset(site) for _, site, _ in parts[False][1]}
        gates = [gate for gate in gates if len(gate[1]) == 1 or frozenset(gate[1]) in coupled]
    with at(os.path.basename(paths[-1])):
        return from_errors(total, gates)
