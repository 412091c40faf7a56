"""Routes from a string to a generator: the cheapest on a few qubits, and beyond by peeling its ends."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Sequence

from ....pauli.strings import Pauli, factors, single, support, weight
from ....pauli.text import label
from ...controls import Controls
from ...refusal import NoCircuit
from ...routing.steiner import CouplingGraph
from .elimination import by_elimination
from .turns import Route, cheapest_turns

_SMALL, _NEARBY, _ANYWHERE = 6, 4000, 30_000


class _Span:
    """The subtree that a string spans in a fixed spanning tree, as a bit set."""

    def __init__(self, graph: CouplingGraph, p: Pauli, anchor: Pauli) -> None:
        self.anchor = anchor  # a qubit that counts as part of every string
        self.paths: dict[int, int] = {}
        for qubit, parent in graph.tree(p | anchor):
            self.paths[qubit] = self.paths.get(parent, 0) | 1 << qubit
        order = list(self.paths)
        for qubit in order:
            for other in graph.near.get(qubit, ()):
                if other not in self.paths:
                    self.paths[other] = self.paths[qubit] | 1 << other
                    order.append(other)

    def size(self, p: Pauli) -> int:
        every, common = 0, -1
        for qubit in support(p | self.anchor):
            every, common = every | self.paths[qubit], common & self.paths[qubit]
        return (every ^ common).bit_count() + 1


def _peel(p: Pauli, span: _Span, controls: Controls) -> Route | None:
    """Shorten a long string at one of its ends, with the generators near that end."""
    size = span.size(p)
    ends = [q for q, letter in factors(p) if span.size(p ^ single(letter, q)) < size or weight(p) == 1]
    balls: Collection[set[int]] = [{end} for end in ends]
    for _ in range(5):
        balls = [ball.union(*(controls.graph.near[q] for q in ball)) for ball in balls]
        for ball in balls:
            nearby = [single(letter, q) for q in ball for letter in controls.fields.get(q, ())]
            inside = (
                couplings for qubits, couplings in controls.couplings.items() if ball.issuperset(qubits)
            )
            nearby += (min(terms) for couplings in inside for terms, _ in couplings if len(terms) == 1)
            if route := cheapest_turns(
                [p], nearby, controls.price, lambda q: span.size(q) < size, span.size, _NEARBY
            ):
                return route
    return None


def _anchors(p: Pauli, controls: Controls) -> list[Pauli]:
    """Where to gather a string: anywhere, or else by a field or a junction, which it may need to shrink."""
    graph = controls.graph
    distance = graph.distances(support(p)[0])
    kinds = controls.fields, [qubit for qubit, near in graph.near.items() if len(near) > 2]
    nearest = (
        min((q for q in kind if distance[q] < math.inf), key=distance.__getitem__, default=None)
        for kind in kinds
    )
    return [0, *(single(1, qubit) for qubit in nearest if qubit is not None)]


def _to_generator(
    starts: Sequence[Pauli], controls: Controls, estimate: Callable[[Pauli], float], most: int
) -> Route | None:
    def toll(core: Pauli) -> float:
        """What a dear core adds. It is run once, and each turn twice."""
        return max(controls.price(core) - 1, 0) / 2

    generators = controls.prices
    return cheapest_turns(
        starts, list(generators), controls.price, generators.__contains__, estimate, most, toll
    )


def _gathered(p: Pauli, anchor: Pauli, controls: Controls) -> Route | None:
    span = _Span(controls.graph, p, anchor)
    path: list[Pauli] = []
    while span.size(p) > 4 and (peeled := _peel(p, span, controls)):
        path, p = path + peeled[0], peeled[1]
    route = _to_generator([p], controls, lambda q: 2 * span.size(q), _ANYWHERE)
    return route and Route(path + route.path, route.core)


def _attempts(members: Sequence[Pauli], controls: Controls) -> Iterator[Route | None]:
    if len(controls.graph.near) <= _SMALL:
        yield _to_generator(members, controls, lambda p: 0, 10 * _ANYWHERE)
    else:
        yield from (_gathered(p, anchor, controls) for p in members[:2] for anchor in _anchors(p, controls))
    yield from (by_elimination(p, controls) for p in members)


def route(members: Sequence[Pauli], controls: Controls) -> Route:
    direct = min((p for p in members if p in controls.prices), key=controls.price, default=None)
    if direct is not None and (controls.closure == "span" or controls.price(direct) <= 1):
        return Route([], direct)
    if not (way := next(filter(None, _attempts(members, controls)), None)):
        raise NoCircuit(
            f"no sequence of generators for {label(members[0])[:80]} was found, although one exists; "
            "add one-qubit fields to the device",
            "limit",
        )
    path, core = way
    if direct is not None and controls.price(direct) <= 2 * sum(map(controls.price, path)) + controls.price(
        core
    ):
        return Route([], direct)
    return way
