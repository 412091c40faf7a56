"""Each term as one native rotation, conjugated by quarter turns of the device's own generators."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from ..errors import InputError
from ..pauli.strings import Commutation, Pauli, bits, factors, letter_at, single, support, weight
from ..pauli.text import label
from .frames import turned
from .network import Gate, Node, conjugated
from .steiner import Graph

_FIELD, _NEARBY, _ANYWHERE = 0.02, 4000, 300_000


class Route(NamedTuple):
    """exp(-iπ/4·g) for each g of `path` in turn takes a member of the term's class to ± `core`."""

    path: tuple[Pauli, ...]
    core: Pauli


class Controls:
    """The single-string generators that may be used, with their prices."""

    def __init__(self, prices: Mapping[Pauli, float]) -> None:
        self.prices = dict(prices)
        self.fields: dict[int, set[int]] = {}
        self.couplings: dict[tuple[int, ...], list[Pauli]] = {}
        for p in sorted(prices, key=prices.__getitem__):
            if len(pairs := factors(p)) == 1:
                self.fields.setdefault(pairs[0][0], set()).add(pairs[0][1])
            else:
                self.couplings.setdefault(tuple(support(p)), []).append(p)
        # A free gate is still a gate.
        self.unit = min((prices[p] for p in prices if weight(p) > 1 and prices[p]), default=1.0)

    def price(self, p: Pauli) -> float:
        return max(self.prices[p] / self.unit, 0.1) if weight(p) > 1 else _FIELD

    @cached_property
    def graph(self) -> Graph:
        return Graph(
            {pair: self.price(own[0]) for qubits, own in self.couplings.items() for pair in pairwise(qubits)}
        )

    def fully_controlled(self) -> Controls:
        """The qubits whose fields reach every one-qubit rotation, and the couplings between them."""
        full = {qubit for qubit, letters in self.fields.items() if len(letters) > 1}
        return Controls(
            {p: price for p, price in self.prices.items() if weight(p) <= 2 and full.issuperset(support(p))}
        )

    def turns(self, qubit: int, start: int, end: int) -> list[Pauli]:
        """Quarter turns of fields that take one letter to another."""
        axes = [] if start == end else [start ^ end] if start ^ end in self.fields[qubit] else [end, start]
        return [single(axis, qubit) for axis in axes]

    def aligned(self, letters: Mapping[int, int]) -> tuple[list[Pauli], Pauli]:
        """Turns that make a string on one qubit or one edge into a generator, and that generator."""
        qubits = tuple(sorted(letters))
        options = self.couplings.get(qubits) or [
            single(letter, qubits[0]) for letter in sorted(self.fields[qubits[0]])
        ]
        ways = (
            ([turn for q in qubits for turn in self.turns(q, letters[q], letter_at(g, q))], g)
            for g in options
        )
        return min(ways, key=lambda way: (self.price(way[1]), len(way[0])))


def from_tree(root: Node, controls: Controls) -> dict[int, Route]:
    """A quarter turn of a coupling is the tree's gate up to one-qubit Cliffords, which are tracked."""
    routes: dict[int, Route] = {}
    # For the nodes that are open: the path so far, and what each of the tree's letters has become.
    stack: list[tuple[tuple[Pauli, ...], dict[int, dict[int, int]]]] = []

    def finish(path: tuple[Pauli, ...], names: dict[int, dict[int, int]], p: Pauli) -> Route:
        turns, core = controls.aligned({q: names.get(q, {}).get(letter, letter) for q, letter in factors(p)})
        return Route((*path, *turns), core)

    for node, entering in root.walk():
        if not entering:
            stack.pop()
            continue
        path, names = stack[-1] if stack else ((), {})
        if node.path and not node.children and len(node.terms) <= 2:
            # One rotation of the coupling does the work of two quarter turns around a field.
            routes |= {
                term: finish(path, names, conjugated(p, node.path[-1])) for term, p in node.terms.items()
            }
        else:
            if node.path:
                path, names = _through(node.path[-1], path, names, controls)
            routes |= {term: finish(path, names, p) for term, p in node.terms.items()}
        stack.append((path, names))
    return routes


def _through(
    gate: Gate, path: tuple[Pauli, ...], names: dict[int, dict[int, int]], controls: Controls
) -> tuple[tuple[Pauli, ...], dict[int, dict[int, int]]]:
    a, alpha, b, beta = gate
    turns, coupling = controls.aligned(
        {q: names.get(q, {}).get(letter, letter) for q, letter in ((a, alpha), (b, beta))}
    )
    names = dict(names)
    for axis in (*turns, coupling):
        for qubit, fixed in factors(axis):
            old = names.get(qubit, {letter: letter for letter in (1, 2, 3)})
            names[qubit] = {letter: now if now == fixed else now ^ fixed for letter, now in old.items()}
    return (*path, *turns, coupling), names


def _search(
    starts: Iterable[Pauli],
    generators: Sequence[Pauli],
    controls: Controls,
    is_goal: Callable[[Pauli], bool],
    estimate: Callable[[Pauli], float],
    most: int,
) -> tuple[list[Pauli], Pauli] | None:
    """A cheap sequence of quarter turns from some start to a goal, by A*."""
    clashes, prices = Commutation(generators), list(map(controls.price, generators))
    came: dict[Pauli, tuple[float, Pauli]] = dict.fromkeys(starts, (0.0, 0))
    queue = sorted((estimate(p), 0.0, p) for p in came)
    while queue and len(came) < most:
        _, spent, p = heapq.heappop(queue)
        if is_goal(p):
            path, end = [], p
            while generator := came[p][1]:
                path.append(generator)
                p ^= generator
            return path[::-1], end
        for index in bits(clashes(p)) if spent <= came[p][0] else ():
            q, total = p ^ generators[index], spent + prices[index]
            if total < came.get(q, (math.inf,))[0]:
                came[q] = total, generators[index]
                heapq.heappush(queue, (total + estimate(q), total, q))
    return None


class _Span:
    """The subtree that a string spans in a fixed spanning tree, as a bit set."""

    def __init__(self, graph: Graph, p: Pauli, anchor: Pauli) -> None:
        self.anchor = anchor  # a qubit that counts as part of every string
        tree = graph.tree(p | anchor)[1]
        self.paths = {(root := min(tree)): 1 << root}
        for near in (tree, graph.near):
            order = list(self.paths)
            for qubit in order:
                for other in near.get(qubit, ()):
                    if other not in self.paths:
                        self.paths[other] = self.paths[qubit] | 1 << other
                        order.append(other)

    def size(self, p: Pauli) -> int:
        every, common = 0, -1
        for qubit in support(p | self.anchor):
            every, common = every | self.paths[qubit], common & self.paths[qubit]
        return (every ^ common).bit_count() + 1


def _peel(p: Pauli, span: _Span, controls: Controls) -> tuple[list[Pauli], Pauli] | None:
    """Shorten a long string at one of its ends, with the generators near that end."""
    size = span.size(p)
    ends = [q for q, letter in factors(p) if span.size(p ^ single(letter, q)) < size or weight(p) == 1]
    balls: Collection[set[int]] = [{end} for end in ends]
    for _ in range(5):
        balls = [ball.union(*(controls.graph.near[q] for q in ball)) for ball in balls]
        for ball in balls:
            nearby = [single(letter, q) for q in ball for letter in controls.fields.get(q, ())]
            nearby += (
                g for qubits, own in controls.couplings.items() if ball.issuperset(qubits) for g in own
            )
            if found := _search([p], nearby, controls, lambda q: span.size(q) < size, span.size, _NEARBY):
                return found
    return None


def _anchors(p: Pauli, controls: Controls) -> list[Pauli]:
    """Where to gather a string: anywhere, or else by a field or a junction, which it may need to shrink."""
    graph = controls.graph
    distance = graph.paths(support(p)[0])[0]
    kinds = controls.fields, [qubit for qubit, near in graph.near.items() if len(near) > 2]
    nearest = (
        min((q for q in kind if q in distance), key=distance.__getitem__, default=None) for kind in kinds
    )
    return [0, *(single(1, qubit) for qubit in nearest if qubit is not None)]


def _gathered(p: Pauli, anchor: Pauli, controls: Controls, most: int) -> tuple[list[Pauli], Pauli] | None:
    span = _Span(controls.graph, p, anchor)
    path: list[Pauli] = []
    while span.size(p) > 4 and (peeled := _peel(p, span, controls)):
        path, p = path + peeled[0], peeled[1]
    found = _search(
        [p], list(controls.prices), controls, controls.prices.__contains__, lambda q: 2 * span.size(q), most
    )
    return found and (path + found[0], found[1])


def by_search(members: Sequence[Pauli], controls: Controls) -> Route:
    """A route on any device: the cheapest on a few qubits, and by peeling the ends of a long string."""
    if direct := [p for p in members if p in controls.prices]:
        return Route((), min(direct, key=controls.price))
    if len(controls.graph.near) <= 6:
        found = _search(
            members, list(controls.prices), controls, controls.prices.__contains__, lambda p: 0, _ANYWHERE
        )
    else:
        tries = (
            (p, anchor, most)
            for most in (_ANYWHERE // 10, _ANYWHERE)
            for p in members[:2]
            for anchor in _anchors(p, controls)
        )
        found = next(filter(None, (_gathered(p, anchor, controls, most) for p, anchor, most in tries)), None)
    if found is None:
        raise InputError(
            f"no sequence of generators for {label(members[0])[:80]} was found in {_ANYWHERE:,} steps, "
            "although one exists; add one-qubit fields to the device, or use a smaller one"
        )
    return Route(tuple(found[0]), found[1])


def origin(route: Route) -> tuple[Pauli, int]:
    """The signed string that the route's core rotation acts as."""
    signed = route.core, 1
    for generator in reversed(route.path):
        signed = turned(signed, (generator, 1), 1)
    return signed
