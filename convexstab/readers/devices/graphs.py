"""Coupling graphs: edge lists, NetworkX graphs and Qiskit's coupling maps."""

from __future__ import annotations

import numbers
import os
import re
from typing import Any, NamedTuple

from ... import limits
from ...errors import InputError, at, quoted
from ...files import PathLike
from ..objects import kind
from ..remarks import remark
from ..text.decoding import read_text
from ..text.lines import content_lines, is_prose
from ..text.table import require_rows, unwrapped
from .edge_tables import qubit, read_named_edges, refuse_merit

_QUBIT = r"\"?q?([0-9]{1,9}+(?:\.[0-9]*+)?(?:e\+?[0-9]++)?)\"?"
_PAIR = rf"[\[(]?\s*+{_QUBIT}(?:\s*+(?:[,;]|<?-++>?)\s*+|\s++){_QUBIT}(?:\s*+[\])])?"
_EDGE = re.compile(
    _PAIR + r"(?:[\s,;]++(?:(\{[^{}]*+\})|\"?(\+?[0-9.][0-9._e+-]*+|inf)\"?))?[\s,;]*+",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"[\[(]\s*+([0-9]{1,9}+)\s*+,\s*+([0-9]{1,9}+)\s*+[\])]")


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
        require_rows(text, "0-9", "edges")
        if max(text.count("["), text.count("(")) > limits.TERMS:
            limits.require(len(re.findall(r"[0-9]\s*+[\])]", unwrapped(text))), limits.TERMS, "edges")
        edges, weights = read_named_edges(text) or _by_position(unwrapped(text))
        limits.require(len(edges), limits.TERMS, "edges")
        if not edges:
            raise InputError("holds no edges; write one pair of qubits on each line")
        return _weighted(max(map(max, edges)) + 1, edges, weights)


def _attribute_weight(attributes: str) -> str | None:
    """The weight in a dictionary as NetworkX writes it."""
    values = dict(re.findall(r"[{,]\s*+['\"](\w++)['\"]: ?([^,}]*+)", attributes))
    if "weight" not in values and attributes != "{}":
        for name in values:
            refuse_merit(name)
        remark("the edges' attributes other than `weight` are skipped")
    return values.get("weight")


def _by_position(text: str) -> tuple[list[tuple[int, int]], list[float | None]]:
    remark("the columns of the edge list are read by position: two qubits, then any weight")
    edges: list[tuple[int, int]] = []
    weights: list[float | None] = []
    joined = re.sub(r"\[\s*+([0-9]++),\s*+([0-9]++)\s*+\]", r"[\1, \2]", text)
    # "q0 q1" is an edge if other lines name qubits so, and otherwise a pair of column names.
    prefixed = len(re.findall(r"(?im)^\W*+q[0-9]", text[:100_000])) > 1
    for line in content_lines(
        joined, lambda line: _is_heading(line) and not (prefixed and _EDGE.fullmatch(line))
    ):
        if not _BRACKETED.sub("", line.text).strip("[](),; \t"):
            edges += [(int(a), int(b)) for a, b in _BRACKETED.findall(line.text)]
            weights += [None] * (len(edges) - len(weights))
        elif re.fullmatch(r"\d+[;\s]+\d+[;\s]+\"?\d+,\d+\"?", line.text):
            raise line.error("may end in a decimal comma or in two cells; write the weight with a point")
        elif re.match(r"\d+\s+-\d", line.text):
            raise line.error("may hold a negative qubit or a dash; write an edge like '0 1'")
        elif match := _EDGE.fullmatch(line.text):
            a, b = qubit(match[1]), qubit(match[2])
            if a is None or b is None:
                raise line.error("has a qubit that is not a whole number; write an edge like '0 1'")
            edges.append((a, b))
            weight = _attribute_weight(match[3]) if match[3] else match[4]
            try:
                weights.append(None if weight is None else float(weight))
            except ValueError:
                raise line.error("has a weight that is not a number; write it like 0.5") from None
        else:
            raise line.error(
                "is not an edge; write two qubits and an optional weight, like '0 1' or '0 1 2.5'"
            )
    if 0 < weights.count(None) < len(weights) and "{" not in text:
        a, b = edges[weights.index(None)]
        raise InputError(f"the edge {a}-{b} has no weight, but others do; give every edge one, or none")
    return edges, weights


def as_graph(source: Any) -> Graph:
    """A NetworkX graph, or a Qiskit `CouplingMap`."""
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
    return Graph(max(source.size(), 1), list(dict.fromkeys(map(tuple, source.get_edges()))))
