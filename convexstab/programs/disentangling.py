"""Cliffords that take a stabilizer state to a product state.

Run forwards, one reads out the code. Run backwards, it prepares it. Either way a fault matters if no
check sees it and it flips a logical value, which depends only on the gates between it and the code.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence

import networkx as nx

from .. import progress
from ..circuits.faults import SymplecticFrame
from ..circuits.rotation import PI_4
from ..compiler.methods.clifford.gates import Turns, as_walk, count, moved, of_walk, on_edge
from ..compiler.methods.network.search import Search, Words
from ..compiler.metric import Metric
from ..compiler.routing.steiner import CouplingGraph
from ..pauli.gf2 import eliminate
from ..pauli.strings import Pauli, X, Y, Z, factors, letter_at, single, support, weight
from .region import Region

_TRIES, _WORK, _CANDIDATES, _FLAG_WEIGHT = 24, 6000, 4, 5


def faults_at(planes: SymplecticFrame, words: Words, a: int, b: int) -> int:
    sums = (first ^ second for first in planes[a] for second in planes[b])
    return sum(bool(word & words.harm and not word & words.syndrome) for word in sums)


def _lightened(rows: Sequence[Pauli]) -> list[Pauli]:
    light: list[tuple[int, Pauli]] = []
    for p in sorted(rows, key=weight):
        for _, other in light:
            p = min(p, p ^ other, key=weight) if p & other else p
        light += [(weight(p), p)] * bool(p)
    return [p for _, p in light]


class _Peeling:
    """Qubits leave one by one, each with a stabilizer gathered onto it, and the rest stay connected."""

    def __init__(
        self, region: Region, group: Sequence[Pauli], words: Words, metric: Metric, seed: int
    ) -> None:
        self.near, self.swapping = region.controls.full_graph.near, region.controls.entangler.swapping
        self.words, self.weights, self.rng = words, metric.weights, random.Random(seed)
        self.rows, self.planes = list(group), SymplecticFrame(words.of)
        self.graph = nx.Graph((a, b) for a in self.near for b in self.near[a])
        self.qubits, self.gates = len(region.sites), list[Turns]()

    def apply(self, gates: Sequence[Turns]) -> None:
        self.rows = moved(self.rows, gates)
        self.gates += gates
        for axis in (axis for gate in gates for axis in gate):
            self.planes.advance(axis, PI_4)

    def price(self, gates: Sequence[Turns]) -> float:
        planes, total = SymplecticFrame(lambda p: 0), 0.0
        planes.update({qubit: list(self.planes[qubit]) for gate in gates for qubit in support(gate[0])})
        for gate in gates:
            a, b = support(gate[0])
            faults = faults_at(planes, self.words, a, b) if self.weights.per_fault else 0
            total += self.near[a][b] * (
                self.weights.per_gate + self.weights.drag + self.weights.per_fault * faults
            )
            for axis in gate:
                planes.advance(axis, PI_4)
        return total + 0.1 * self.rng.random()

    def flag(self, ancilla: int, sites: Sequence[int]) -> None:
        """Copy the value of a light stabilizer beside the ancilla onto it, which makes one more check."""
        letters = (single(letter, qubit) for qubit in sites for letter in (X, Z))
        local = _lightened(eliminate(letters, self.words.of)[1])
        if local:
            p, other = self.rng.choice(local), self.rng.choice(local)
            p = p ^ other if 0 < weight(p ^ other) <= weight(p) else p
            for qubit, letter in factors(p) if 1 < weight(p) <= _FLAG_WEIGHT else ():
                self.apply(controlled(letter, qubit, ancilla, self.swapping))

    def gather(self, p: Pauli, tree: Sequence[tuple[int, int]], root: int) -> list[Turns]:
        gates: list[Turns] = []
        for parent, qubit in list(nx.bfs_edges(nx.Graph(tree), root))[::-1]:
            while letter_at(p, qubit):
                clears = self.swapping or letter_at(p, parent)
                options = [(gate, moved([p], [gate])[0]) for gate in on_edge(qubit, parent, self.swapping)]
                useful = [
                    (g, q)
                    for g, q in options
                    if letter_at(q, parent) and not (clears and letter_at(q, qubit))
                ]
                gate, p = self.rng.choice(useful)
                gates.append(gate)
        return gates

    def ways(self, loose: set[int]) -> Iterator[tuple[list[Turns], int]]:
        """Gates after which a loose qubit stands alone. One gate does where two neighbours' letters agree."""
        pairs = [
            (a, b, single(alpha, a) | single(self.planes[b].index(self.planes[a][alpha]), b))
            for a in sorted(loose)
            for b in self.graph[a]
            for alpha in (X, Y, Z)
            if self.planes[a][alpha] and self.planes[a][alpha] in self.planes[b]
        ]
        for a, b, p in sorted(pairs, key=lambda way: self.rank(*way[:2]))[:2]:
            yield self.gather(p, [(a, b)], a), a
        if pairs and not faults_at(
            self.planes, self.words, *min(pairs, key=lambda way: self.rank(*way[:2]))[:2]
        ):
            return
        graph = CouplingGraph(self.qubits, {(a, b): self.near[a][b] for a, b in self.graph.edges})
        self.rows = _lightened(self.rows)
        nearest = sorted(self.rows[: 8 * _CANDIDATES], key=lambda p: graph.cost(p) + self.rng.random())
        for p in nearest[:_CANDIDATES]:
            roots = [qubit for qubit in support(p) if qubit in loose]
            distances = graph.distances(self.rng.choice(support(p)))
            root = self.rng.choice(roots) if roots else min(sorted(loose), key=distances.__getitem__)
            yield self.gather(p, graph.tree(p | single(X, root))[1:], root), root

    def rank(self, a: int, b: int) -> float:
        faults = faults_at(self.planes, self.words, a, b) * self.weights.per_fault
        return self.near[a][b] * (1 + faults) + 0.1 * self.rng.random()

    def run(self) -> list[Turns]:
        while len(self.graph) > 1:
            loose = set(self.graph) - set(nx.articulation_points(self.graph))
            alone = [qubit for qubit in sorted(loose) if 0 in self.planes[qubit][1:]]
            gates, qubit = (
                ([], alone[0]) if alone else min(self.ways(loose), key=lambda way: self.price(way[0]))
            )
            self.apply(gates)
            self.graph.remove_node(qubit)
            self.rows = [rest for p in self.rows if (rest := p & ~single(Y, qubit))]
        return self.gates


def controlled(letter: int, qubit: int, ancilla: int, swapping: bool = False) -> list[Turns]:
    """Flip the ancilla by the value of a letter. With `swapping`, in iSWAPs."""
    on_qubit, flip = single(letter, qubit), single(X, ancilla)
    if not swapping:
        return [(on_qubit | flip,), (on_qubit,), (flip,)]
    other, third = single(letter % 3 + 1, qubit), single((letter + 1) % 3 + 1, qubit)
    swap = other | flip, third | single(Z, ancilla)
    return [swap, (third,), swap, (on_qubit,), (flip,)]


def disentangler(
    region: Region, group: Sequence[Pauli], words: Words, metric: Metric, effort: float
) -> list[Turns]:
    """After these gates each qubit has a letter that commutes with all of `group`."""
    size, near, data = len(region.sites), region.controls.full_graph.near, region.plain.qubits
    walks = []
    for seed in range(2 + math.ceil(effort * min(_TRIES, _WORK / size**2))):
        if seed < 2 or not progress.expired():
            peeling = _Peeling(region, group, words, metric, seed)
            flags = peeling.rng.sample(region.ancillas, min(len(region.ancillas), (0, 1, 1, 2)[seed % 4]))
            for ancilla in flags if metric.weights.per_fault else ():
                peeling.flag(ancilla, [qubit for qubit in near[ancilla] if qubit < data])
            walks.append(peeling.run())
    if not min(map(count, walks)):
        return []
    search = Search(words, region.controls, metric, [], [], True)
    return of_walk(search.shortest(list(map(as_walk, walks)), effort / 4)[1])
