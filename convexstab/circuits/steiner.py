"""What it costs to gather a Pauli string onto one qubit of a priced coupling graph."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Mapping, Sequence

from ..pauli.strings import X_BITS, Pauli, support

Tree = dict[int, dict[int, float]]  # each node's neighbours in the tree, with the edges' prices


class Graph:
    def __init__(self, prices: Mapping[tuple[int, int], float]) -> None:
        self.near: dict[int, dict[int, float]] = {}
        for (a, b), price in sorted(prices.items()):
            self.near.setdefault(a, {})[b] = self.near.setdefault(b, {})[a] = price
        self._paths: dict[int, tuple[dict[int, float], dict[int, int]]] = {}
        self._costs: dict[int, float] = {}
        self.work = 0  # grows with the time spent on trees

    def price(self, edges: Iterable[Sequence[int]]) -> float:
        return sum(self.near[a][b] for a, b in edges)

    def paths(self, source: int) -> tuple[dict[int, float], dict[int, int]]:
        """Distances to `source`, and each qubit's next step towards it."""
        if source not in self._paths:
            distance: dict[int, float] = {}
            step: dict[int, int] = {}
            queue = [(0.0, source, source)]
            while queue:
                length, qubit, previous = heapq.heappop(queue)
                if qubit not in distance:
                    distance[qubit], step[qubit] = length, previous
                    for other, price in self.near.get(qubit, {}).items():
                        heapq.heappush(queue, (length + price, other, qubit))
            self._paths[source] = distance, step
        return self._paths[source]

    def tree(self, p: Pauli) -> tuple[float, Tree]:
        """A Steiner tree over the string's qubits, and the price of the gates that clear it.

        Each edge takes a gate, and so does each qubit that the tree only passes through.
        """
        terminals = support(p)
        starts = dict.fromkeys((terminals[0], terminals[-1], terminals[len(terminals) // 2]))
        grown = (
            self._grow(terminals, start) for start in list(starts)[: 3 if 2 < len(terminals) < 40 else 1]
        )
        return min(grown, key=lambda pair: pair[0])

    def _grow(self, terminals: list[int], start: int) -> tuple[float, Tree]:
        tree: Tree = {start: {}}
        waiting = {q: (self.paths(q)[0].get(start, math.inf), start) for q in terminals if q != start}
        while waiting:
            goal = min(waiting, key=waiting.__getitem__)
            length, qubit = waiting.pop(goal)
            if math.isinf(length):
                return math.inf, tree
            while qubit != goal:
                # Among equally short paths, pass close to the qubits that are still to be joined.
                distance = self.paths(goal)[0]
                onward = [
                    q
                    for q, price in self.near[qubit].items()
                    if distance[q] + price <= distance[qubit] + 1e-12
                ]
                if len(onward) > 1:
                    onward.sort(
                        key=lambda q: sum(
                            min(self.paths(t)[0][q] - d, 0) for t, (d, _) in waiting.items() if d < math.inf
                        )
                    )
                if (following := onward[0]) not in tree:
                    tree[following] = {qubit: (price := self.near[qubit][following])}
                    tree[qubit][following] = price
                    waiting.pop(following, None)
                    for other, (old, _) in waiting.items():
                        if (new := self._paths[other][0].get(following, math.inf)) < old:
                            waiting[other] = new, following
                qubit = following
        self.work += len(tree) * len(terminals)
        edges = sum(sum(prices.values()) for prices in tree.values()) / 2
        return edges + sum(min(tree[q].values()) for q in tree.keys() - set(terminals)), tree

    def cost(self, p: Pauli) -> float:
        qubits = (p | p >> 1) & X_BITS
        if qubits not in self._costs:
            self._costs[qubits] = self.tree(qubits)[0]
        return self._costs[qubits]
