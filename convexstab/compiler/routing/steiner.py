"""Steiner trees on the coupling graph, which price the gates that gather a string onto one qubit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...convex.accessible.space import linked_groups
from ...kernel import kernel, lowest_bit, occupied, pack, words_for
from ...pauli.strings import Pauli

_REMEMBERED, _FAR = 1 << 14, 48
_TERMINAL, _ANCHOR, _PLACE, _QUEUE, _QUEUED = range(5)


class Arrays(NamedTuple):
    """A graph as kernels read it. The square arrays take memory only where they are written."""

    offsets: np.ndarray  # where each qubit's neighbours start
    neighbours: np.ndarray
    price: np.ndarray  # zero where there is no edge
    distance: np.ndarray  # a row is filled on first use, and then has its qubit in `known`
    known: np.ndarray
    passage: float  # the gates for passing through a qubit outside the string
    tree: np.ndarray  # the last tree grown: its qubits, and the place of each one's parent
    scratch: np.ndarray  # by _TERMINAL and the rest
    gaps: np.ndarray  # each terminal's distance to the tree, and each node's cheapest edge
    keys: np.ndarray  # a hash table of supports, whose prices are in `costs`
    costs: np.ndarray


@kernel
def measure(graph: Arrays, source: int) -> None:
    """Fill a row of distances."""
    if graph.known[source]:
        return
    distance, queue, queued = graph.distance[source], graph.scratch[_QUEUE], graph.scratch[_QUEUED]
    distance[:] = np.inf
    distance[source], queue[0], graph.known[source] = 0, source, True
    head, tail = 0, 1
    while head < tail:
        qubit = queue[head % len(queue)]
        queued[qubit], head = 0, head + 1
        for other in graph.neighbours[graph.offsets[qubit] : graph.offsets[qubit + 1]]:
            if distance[qubit] + graph.price[qubit, other] < distance[other]:
                distance[other] = distance[qubit] + graph.price[qubit, other]
                if not queued[other]:
                    queue[tail % len(queue)], queued[other], tail = other, 1, tail + 1


@kernel
def _onward(graph: Arrays, qubit: int, goal: int, waiting: int) -> int:
    """The next qubit of a shortest path; among equals, the one closest to the other terminals."""
    distance, best, most = graph.distance[goal], -1, -1.0
    for other in graph.neighbours[graph.offsets[qubit] : graph.offsets[qubit + 1]]:
        if distance[other] + graph.price[qubit, other] <= distance[qubit]:
            gain = 0.0
            for index in range(waiting):
                gain += max(graph.gaps[0, index] - graph.distance[graph.scratch[_TERMINAL, index], other], 0)
            if gain > most:
                best, most = other, gain
    return best


@kernel
def _terminals(graph: Arrays, row: np.ndarray) -> int:
    """List the qubits of the string `row` in the scratch space, and give their number."""
    count = 0
    for word in range(len(row)):
        left = occupied(row[word])
        while left:
            graph.scratch[_TERMINAL, count] = 32 * word + (lowest_bit(left) >> 1)
            left, count = left & left - 1, count + 1
    return count


@kernel
def grow(graph: Arrays, row: np.ndarray, start: float) -> tuple[float, int]:
    """Join the nearest terminal in turn, from the one at fraction `start`. Gives the price and the size."""
    terminals, anchors, place = graph.scratch[_TERMINAL], graph.scratch[_ANCHOR], graph.scratch[_PLACE]
    gaps, cheapest, tree, waiting = graph.gaps[0], graph.gaps[1], graph.tree, _terminals(graph, row)
    if not waiting:
        return 0.0, 0
    first = int(start * (waiting - 1))
    root, waiting = terminals[first], waiting - 1
    terminals[first], tree[0, 0], tree[0, 1], place[root] = terminals[waiting], root, -1, 0
    for index in range(waiting):
        measure(graph, terminals[index])
        gaps[index], anchors[index] = graph.distance[terminals[index], root], root
    total, size = 0.0, 1
    while waiting:
        nearest = 0
        for index in range(waiting):
            nearest = index if gaps[index] < gaps[nearest] else nearest
        if gaps[nearest] == np.inf:
            return np.inf, size
        goal, qubit, waiting = terminals[nearest], anchors[nearest], waiting - 1
        terminals[nearest], anchors[nearest] = terminals[waiting], anchors[waiting]
        gaps[nearest] = gaps[waiting]
        while qubit != goal:
            following = _onward(graph, qubit, goal, waiting)
            price, parent = graph.price[qubit, following], place[qubit]
            tree[size, 0], tree[size, 1], place[following] = following, parent, size
            cheapest[size], cheapest[parent] = price, min(price, cheapest[parent])
            total, size, qubit = total + price, size + 1, following
            for index in range(waiting):
                if graph.distance[terminals[index], qubit] < gaps[index]:
                    gaps[index], anchors[index] = graph.distance[terminals[index], qubit], qubit
    for index in range(size):
        if not row[tree[index, 0] >> 5] >> 2 * (tree[index, 0] & 31) & 3:
            total += graph.passage * cheapest[index]
    return total, size


@kernel
def best_tree(graph: Arrays, row: np.ndarray) -> tuple[float, float]:
    """The least price over a few starts, and the start that gives it."""
    least, best = np.inf, 0.0
    for start in (0.0, 1.0, 0.5):
        price, size = grow(graph, row, start)
        if price < least:
            least, best = price, start
        if not 3 < size < 60:
            break
    return least, best


@kernel
def plant(graph: Arrays, row: np.ndarray) -> int:
    """Leave the best tree of the string `row` in `graph.tree`, and give its size."""
    return grow(graph, row, best_tree(graph, row)[1])[1]


@kernel
def _spanning(graph: Arrays, row: np.ndarray) -> tuple[float, int]:
    """The length of a spanning tree of shortest paths between the string's qubits, and their number."""
    terminals, gaps, count = graph.scratch[_TERMINAL], graph.gaps[0], _terminals(graph, row)
    gaps[:count], total, joined = np.inf, 0.0, terminals[max(count - 1, 0)]
    for waiting in range(count - 1, 0, -1):
        measure(graph, joined)
        nearest = 0
        for index in range(waiting):
            gaps[index] = min(gaps[index], graph.distance[joined, terminals[index]])
            nearest = index if gaps[index] < gaps[nearest] else nearest
        total, joined = total + gaps[nearest], terminals[nearest]
        terminals[nearest], gaps[nearest] = terminals[waiting - 1], gaps[waiting - 1]
    return total, count


@kernel
def cost(graph: Arrays, row: np.ndarray) -> float:
    """The price of gathering a string, remembered by its support."""
    key = 0
    for word in row:
        key = (key ^ key >> 29 ^ occupied(word)) * 0x2545F4914F6CDD1D + 1
    slot = key >> 40 & _REMEMBERED - 1
    if graph.keys[slot] != key:
        length, count = _spanning(graph, row)
        if count - 1 != length <= 4 * count + _FAR:
            length = best_tree(graph, row)[0]
        elif length < np.inf:  # the string is connected, or so spread out that an estimate will do
            length += graph.passage * (length - max(count - 1, 0))
        graph.keys[slot], graph.costs[slot] = key, length
    return graph.costs[slot]


class CouplingGraph:
    def __init__(self, qubits: int, prices: Mapping[tuple[int, int], float], passage: float = 1.0) -> None:
        self.qubits, self.words, self._passage = qubits, words_for(qubits), passage
        self.near: dict[int, dict[int, float]] = {}
        for (a, b), price in sorted(prices.items()):
            # Sums of these are exact, so equal paths tie and no edge is lost to rounding.
            price = math.ceil(min(price, 2.0**30) * 256) / 256
            self.near.setdefault(a, {})[b] = self.near.setdefault(b, {})[a] = price

    @cached_property
    def arrays(self) -> Arrays:
        n = self.qubits
        price = np.zeros((n, n))
        for qubit, near in self.near.items():
            price[qubit, list(near)] = list(near.values())
        return Arrays(
            np.cumsum([0, *(len(self.near.get(qubit, ())) for qubit in range(n))]),
            np.array([other for qubit in range(n) for other in self.near.get(qubit, ())], np.int64),
            price,
            np.zeros((n, n)),
            np.zeros(n, bool),
            self._passage,
            np.zeros((n, 2), np.int64),
            np.zeros((5, n + 1), np.int64),
            np.zeros((2, n)),
            np.zeros(_REMEMBERED, np.int64),
            np.zeros(_REMEMBERED),
        )

    def components(self, qubits: list[int]) -> list[list[int]]:
        """These qubits, grouped by the part of the graph that they lie in."""
        groups = linked_groups([qubit, *self.near.get(qubit, ())] for qubit in qubits)
        return [[qubits[index] for index in group] for group in groups]

    def distances(self, source: int) -> np.ndarray:
        measure(self.arrays, source)
        return self.arrays.distance[source]

    def cost(self, p: Pauli) -> float:
        return cost(self.arrays, pack([p], self.words)[0])

    def tree(self, p: Pauli) -> list[tuple[int, int]]:
        """Each qubit of the string's tree with its parent, after that parent. The root is its own."""
        size = plant(self.arrays, pack([p], self.words)[0])
        nodes = self.arrays.tree[:size].tolist()
        return [(qubit, nodes[max(parent, 0)][0]) for qubit, parent in nodes]
