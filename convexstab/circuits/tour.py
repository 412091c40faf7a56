"""Where on a walk each term is run, and what a whole product formula then costs.

A formula of many steps need not repeat the whole walk: it can swing to and fro along the shortest
stretch that meets every term.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from ..pauli.strings import Pauli, single
from .formulas import Formula
from .network import Node
from .steiner import Graph
from .walk import Planes, Step


class Stop(NamedTuple):
    place: int  # the steps taken
    qubit: int
    member: Pauli


class Tour(NamedTuple):
    price: float
    stops: dict[int, Stop]  # by term, in the order met
    rounds: int = 1  # how often the whole walk is repeated
    retraces: bool = False  # whether it ends by going back to the start, and not on to the end

    def as_chain(self, steps: Sequence[Step]) -> Node:
        """The walk as far as the last stop, as a tree with one branch."""
        planes, nodes = Planes(), [Node()]
        for term, (place, qubit, member) in self.stops.items():
            for a, alpha, b, beta in steps[len(nodes) - 1 : place]:
                gate = a, planes[a].index(alpha) + 1, b, planes[b].index(beta) + 1
                nodes.append(nodes[-1].children.setdefault(gate, Node((*nodes[-1].path, gate))))
                planes.advance((a, alpha, b, beta))
            nodes[-1].terms[term] = single(planes[qubit].index(member) + 1, qubit)
        return nodes[0]


class _Stay(NamedTuple):
    last: int
    stop: Stop


@dataclass
class Planner:
    graph: Graph
    formula: Formula
    terms: Collection[int]
    term_of: Callable[[Pauli], int | None]
    qubits: Sequence[int]

    def _stays(self, steps: Sequence[Step]) -> Iterator[_Stay]:
        """Each stretch for which a member of a term sits on one qubit."""
        planes, term_of = Planes(), self.term_of
        since = {p: Stop(0, q, p) for q in self.qubits for p in planes[q] if term_of(p) in self.terms}
        for taken, step in enumerate(steps):
            for qubit, axis in (step[:2], step[2:]):
                yield from (_Stay(taken, since.pop(p)) for p in planes[qubit] if p in since and p != axis)
            planes.advance(step)
            for qubit, axis in (step[:2], step[2:]):
                for p in planes[qubit]:
                    if p != axis and term_of(p) in self.terms:
                        since[p] = Stop(taken + 1, qubit, p)
        yield from (_Stay(len(steps), stop) for stop in since.values())

    def _term(self, stop: Stop) -> int:
        term = self.term_of(stop.member)
        assert term is not None
        return term

    def _stretch(self, stays: Sequence[_Stay], distance: Sequence[float]) -> tuple[int, int]:
        """The ends of the cheapest stretch that meets every term, found as its start moves back."""
        earliest: dict[int, int] = {}
        latest_first: list[tuple[int, int]] = []
        least, ends = math.inf, (0, 0)
        for start, stop in reversed(stays):
            if stop.place < earliest.get(term := self._term(stop), math.inf):
                earliest[term] = stop.place
                heapq.heappush(latest_first, (-stop.place, term))
            while -latest_first[0][0] != earliest[latest_first[0][1]]:
                heapq.heappop(latest_first)
            end = max(start, -latest_first[0][0])
            if len(earliest) == len(self.terms) and distance[end] - distance[start] <= least:
                least, ends = distance[end] - distance[start], (start, end)
        return ends

    def tour(self, steps: Sequence[Step]) -> Tour:
        distance = [0.0, *accumulate(self.graph.near[a][b] for a, _, b, _ in steps)]
        stays = list(self._stays(steps))
        start, end = self._stretch(stays, distance)
        stops: dict[int, Stop] = {}
        for last, stop in sorted(stays, key=lambda stay: stay.stop):
            if last >= start:
                stops.setdefault(self._term(stop), stop._replace(place=max(stop.place, start)))
        whole, swing, count = distance[-1], 2 * (distance[end] - distance[start]), self.formula.steps
        if self.formula.order == 2:
            retraces = 2 * distance[start] < whole
            return Tour(count * swing + min(2 * distance[start], whole), stops, 1, retraces)
        return Tour(whole + (count - 1) * min(swing, whole), stops, count if whole < swing else 1)

    def length(self, steps: Sequence[Step]) -> float:
        """The price of taking each step once."""
        return self.graph.price(step[::2] for step in steps)

    def price(self, steps: Sequence[Step]) -> float:
        if self.formula.steps == self.formula.order == 1:
            return self.length(steps)
        return self.tour(steps).price
