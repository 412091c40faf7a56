"""Coupling graphs: edge lists, NetworkX graphs, Qiskit's maps and targets, and IBM's JSON files."""

from __future__ import annotations

import math
import numbers
import os
import re
import statistics
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from .. import limits
from ..errors import InputError, at, quoted
from ..files import PathLike
from .decoding import parse_json, read_text
from .lines import content_lines, is_prose
from .objects import kind

_QUBIT = r"\"?q?([0-9]{1,9}+)(?:\.0*+(?:e\+00)?)?\"?"
_PAIR = rf"[\[(]?\s*+{_QUBIT}(?:\s*+(?:[,;]|<?-++>?)\s*+|\s++){_QUBIT}(?:\s*+[\])])?"
_EDGE = re.compile(
    _PAIR + r"(?:[\s,;]++(?:\{\}|\{'weight': ([^}]*+)\}|\"?([0-9.][0-9.e+-]*+|inf)\"?))?[\s,;]*+",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"[\[(]\s*+([0-9]{1,9}+)\s*+,\s*+([0-9]{1,9}+)\s*+[\])]")
# Gates that take no time or are not gates, and so say nothing of whether a qubit can be driven.
_VIRTUAL = ("rz", "u1", "p", "id", "reset", "measure", "delay")
_FLOOR = 0.01
GateError = tuple[str, tuple[int, ...], float | None]


class Graph(NamedTuple):
    qubits: int
    edges: list[tuple[int, int]]
    edge_weights: list[float] | None = None
    field_weights: list[float] | None = None


def _weighted(qubits: int, edges: list[tuple[int, int]], weights: list[Any]) -> Graph:
    given = any(weight is not None for weight in weights)
    return Graph(qubits, edges, [1.0 if weight is None else weight for weight in weights] if given else None)


def _is_heading(line: str) -> bool:
    return not re.search(r"\d[\s,;-]+\d", line) and (
        is_prose(line) or not re.search(r"(?<![a-z_])\d", line.lower())
    )


def read_edge_list(path: PathLike) -> Graph:
    """One edge a line, with an optional weight; or bracketed pairs, as Python and JSON print them."""
    with at(os.path.basename(path)):
        text = read_text(path)
        if text.lstrip().startswith("{"):
            raise InputError("is a JSON object, not a list of edges; give IBM's files as `calibration`")
        limits.require(text.count("\n"), 4 * limits.TERMS, "lines")
        pairs: list[tuple[str, str]] = []
        weights: list[float | None] = []
        joined = re.sub(r"\[\s*+([0-9]++),\s*+([0-9]++)\s*+\]", r"[\1, \2]", text)
        # "q0 q1" is an edge if other lines name qubits so, and otherwise a pair of column names.
        prefixed = len(re.findall(r"(?im)^\W*+q[0-9]", text[:100_000])) > 1
        for line in content_lines(
            joined, lambda line: _is_heading(line) and not (prefixed and _EDGE.fullmatch(line))
        ):
            if not _BRACKETED.sub("", line.text).strip("[](),; \t"):
                pairs += _BRACKETED.findall(line.text)
                weights += [None] * (len(pairs) - len(weights))
            elif re.fullmatch(r"\d+[;\s]+\d+[;\s]+\"?\d+,\d+\"?", line.text):
                raise line.error("may end in a decimal comma or in two cells; write the weight with a point")
            elif re.match(r"\d+\s+-\d", line.text):
                raise line.error("may hold a negative qubit or a dash; write an edge like '0 1'")
            elif match := _EDGE.fullmatch(line.text):
                pairs.append((match[1], match[2]))
                try:
                    weights.append(float(match[3] or match[4]) if match[3] or match[4] else None)
                except ValueError:
                    raise line.error("has a weight that is not a number; write it like 0.5") from None
            else:
                raise line.error(
                    "is not an edge; write two qubits and an optional weight, like '0 1' or '0 1 2.5'"
                )
            limits.require(len(pairs), limits.TERMS, "edges")
        if not pairs:
            raise InputError("holds no edges; write one pair of qubits on each line")
        if 0 < weights.count(None) < len(weights) and "{}" not in text:
            a, b = pairs[weights.index(None)]
            raise InputError(f"the edge {a}-{b} has no weight, but others do; give every edge one, or none")
        edges = [(int(a), int(b)) for a, b in pairs]
        return _weighted(max(map(max, edges)) + 1, edges, weights)


def as_graph(source: Any) -> Graph:
    """A NetworkX graph, or a Qiskit `CouplingMap`, `Target` or backend."""
    if kind(source) == "networkx.Graph":
        if odd := [node for node in source if not isinstance(node, numbers.Integral)]:
            raise InputError(
                f"the graph has the node {quoted(odd[0])}; number the nodes from 0, with "
                "networkx.convert_node_labels_to_integers"
            )
        edges = list(source.edges(data="weight"))
        return _weighted(
            int(max(source, default=0)) + 1, [(a, b) for a, b, _ in edges], [w for _, _, w in edges]
        )
    if kind(source) == "qiskit.CouplingMap":
        return Graph(max(source.size(), 1), list(dict.fromkeys(map(tuple, source.get_edges()))))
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
