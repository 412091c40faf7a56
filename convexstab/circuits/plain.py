"""The walk that shares nothing between edges, which is hard to beat when the terms already sit on them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..pauli.strings import Pauli, relabel, single, support, weight
from . import trios, walk
from .network import Node
from .steiner import Graph
from .walk import Step

_HOME = np.array([[[single(letter, qubit) for letter in (1, 2, 3)] for qubit in range(3)]])
_LONGEST = 8


@cache
def _round_trip(strings: frozenset[Pauli]) -> list[trios.LocalStep]:
    """A shortest closed walk on qubits 0 and 1 that visits all these strings."""
    marks = np.zeros(64, int)
    marks[sorted(strings)] = 1 << np.arange(len(strings))
    found = trios.shortest(_HOME, marks, (True, False, False), _LONGEST, np.random.default_rng(0))
    assert found
    return found[1]


def plain_walk(graph: Graph, pools: Sequence[Sequence[Pauli]], trees: Sequence[Node]) -> list[Step]:
    """One round trip for each edge that holds terms, and one down its own tree for each other term."""
    by_edge: dict[tuple[int, ...], set[Pauli]] = {}
    others: list[Step] = []
    for (p, *_), tree in zip(pools, trees):
        if weight(p) == 2 and (edge := tuple(support(p)))[1] in graph.near[edge[0]]:
            by_edge.setdefault(edge, set()).add(relabel(p, {edge[0]: 0, edge[1]: 1}))
        else:
            others += walk.from_tree(tree)
    steps = [
        (edge[i], relabel(alpha, edge), edge[j], relabel(beta, edge))
        for edge, strings in by_edge.items()
        for i, alpha, j, beta in _round_trip(frozenset(strings))
    ]
    return steps + others
