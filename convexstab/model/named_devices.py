"""Common coupling graphs."""

from __future__ import annotations

from itertools import combinations, pairwise

from .. import limits
from ..errors import InputError
from ..readers.devices.graphs import Graph
from .names import Families, build, check_size
from .values import weight_value


def line(qubits: int) -> Graph:
    """A chain."""
    check_size(qubits, 1, qubits)
    return Graph(qubits, list(pairwise(range(qubits))))


def ring(qubits: int) -> Graph:
    """A closed chain."""
    check_size(qubits, 3, qubits)
    return Graph(qubits, [*pairwise(range(qubits)), (0, qubits - 1)])


def grid(rows: int, columns: int) -> Graph:
    """A square lattice, numbered row by row; a ladder has two rows."""
    qubits = rows * columns
    check_size(qubits, 1, rows, columns)
    across = [(q, q + 1) for q in range(qubits) if (q + 1) % columns]
    return Graph(qubits, sorted(across + [(q, q + columns) for q in range(qubits - columns)]))


def heavy_hex(rows: int, columns: int) -> Graph:
    """Chains of `columns` qubits, bridged at every fourth; each chain is numbered, then its bridges."""
    check_size(rows * columns, 1, rows, columns)
    check_size(0, 3, columns)
    edges: list[tuple[int, int]] = []
    start = 0
    for row in range(rows):
        edges += pairwise(range(start, start + columns))
        bridged = range(2 * (row % 2), columns, 4) if row < rows - 1 else range(0)
        below = start + columns + len(bridged)
        for bridge, column in enumerate(bridged, start + columns):
            edges += (start + column, bridge), (bridge, below + column)
        start = below
    return Graph(start, sorted(edges))


def complete(qubits: int) -> Graph:
    """Every pair coupled."""
    check_size(qubits, 1, qubits)
    limits.require(qubits * (qubits - 1) // 2, limits.TERMS, "edges")
    return Graph(qubits, list(combinations(range(qubits), 2)))


def modules(count: int, module: str, link_weight: float = 10) -> Graph:
    """Copies of a graph such as grid(6, 6), each linked from its last qubit to the next one's first."""
    if "module" in module.lower():
        raise InputError("modules cannot be made of modules; name a plain graph, such as grid(6, 6)")
    size, inner, _, _ = build("device", DEVICES, f"complete({module})" if module.isdigit() else module)
    check_size(count * size, 1, count)
    limits.require(count * len(inner), limits.TERMS, "edges")
    starts = range(0, count * size, size)
    edges = [(a + start, b + start) for start in starts for a, b in inner]
    links = [(start - 1, start) for start in starts[1:]]
    return Graph(count * size, edges + links, [1.0] * len(edges) + [weight_value(link_weight)] * len(links))


DEVICES: Families = {family.__name__: family for family in (line, ring, grid, heavy_hex, complete, modules)}
