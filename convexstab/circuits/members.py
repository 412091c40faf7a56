"""Each logical term's cheapest members on a device, by Steiner cost and not by weight."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..accessible.light import light_members
from ..coordinates import ClassEncoding
from ..pauli.gf2 import Coset, Echelon
from ..pauli.strings import Pauli, support, union, weight
from .steiner import Graph

_LISTED, _KEPT = 512, 48


def _orders(graph: Graph, qubits: list[int]) -> Iterator[Sequence[int]]:
    """Clearing the qubits far from some centre first pushes a string into a compact patch."""
    random = np.random.default_rng(0)
    while True:
        distance = graph.paths(int(random.choice(qubits)))[0]
        blur = random.choice([0.5, 2, 8, 1000])
        yield sorted(qubits, key=lambda q: -distance.get(q, 1e9) + blur * random.random())


def _descend(encoding: ClassEncoding, graph: Graph, p: Pauli, checks: Sequence[Pauli]) -> Pauli:
    while True:
        nearby = [q for s in checks if weight(q := p ^ s) <= weight(p) + 4 and encoding.space.holds(q)]
        best = min(nearby, key=graph.cost, default=p)
        if graph.cost(best) >= graph.cost(p):
            return p
        p = best


def _searched(encoding: ClassEncoding, graph: Graph, own: Pauli, coset: Coset, rounds: int) -> list[Pauli]:
    holds, orders = encoding.space.holds, _orders(graph, support(union(coset.basis)))
    start = own if own ^ coset.offset in Echelon(coset.basis) else coset.offset
    found = {start} if holds(start) else set()
    for _ in range(rounds):
        found.update(*light_members([coset.offset], coset.basis, 6, holds, orders, 2))
    found.update(*light_members([start], coset.basis, _KEPT, holds))
    checks = [s for s, _ in encoding.group.generators]
    return [
        *found,
        *(_descend(encoding, graph, p, checks) for p in sorted(found, key=lambda p: (graph.cost(p), p))[:3]),
    ]


def member_pools(encoding: ClassEncoding, graph: Graph) -> list[list[Pauli]]:
    """For each class of the target, its cheapest accessible members, best first; maybe none."""
    search = encoding.space.class_members(encoding.group)
    singles: dict[int, list[Pauli]] = {}
    for p in encoding.space.singles:
        singles.setdefault(encoding.classify(p)[0], []).append(p)
    pools, rounds = [], max(3, 40 // max(len(encoding.target), 1))
    for key in encoding.target:
        found = list(singles.get(key, ()))
        for coset in search(key).cosets:
            if 1 << len(coset.basis) <= _LISTED:
                found += filter(encoding.space.holds, coset.elements())
            else:
                found += _searched(encoding, graph, encoding.representative[key], coset, rounds)
        lightest = min(map(weight, found), default=0)
        # A string far heavier than the lightest is seldom cheaper, and is dear to price.
        plausible = {p for p in found if weight(p) <= 2 * lightest + 12}
        pools.append(sorted(plausible, key=lambda p: (graph.cost(p), weight(p), p))[:_KEPT])
    return pools
