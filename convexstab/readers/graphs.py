"""Coupling graphs: edge lists, NetworkX graphs and Qiskit's coupling maps."""

from __future__ import annotations

import numbers
import os
import re
from typing import Any, NamedTuple

from .. import limits
from ..errors import InputError, at, quoted
from ..files import PathLike
from .decoding import read_text
from .lines import content_lines, is_prose
from .objects import kind

_QUBIT = r"\"?q?([0-9]{1,9}+)(?:\.0*+(?:e\+00)?)?\"?"
_PAIR = rf"[\[(]?\s*+{_QUBIT}(?:\s*+(?:[,;]|<?-++>?)\s*+|\s++){_QUBIT}(?:\s*+[\])])?"
_EDGE = re.compile(
    _PAIR + r"(?:[\s,;]++(?:\{\}|\{'weight': ([^}]*+)\}|\"?([0-9.][0-9.e+-]*+|inf)\"?))?[\s,;]*+",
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
