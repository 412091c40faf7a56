"""Cliffords that take a stabilizer state to a product state.

Run forwards, one reads out the code. Run backwards, it prepares it. Either way a fault matters if no
check sees it and it flips a logical value, which depends only on the gates between it and the code.
"""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

import networkx as nx

from .. import progress
from ..circuits.frame import SymplecticFrame
from ..circuits.rotation import PI_4, Rotation, exchange_with_z
from ..pauli.gf2 import eliminate
from ..pauli.strings import Commutation, Pauli, X, Y, Z, factors, letter_at, single, support, weight
from .controls import Controls
from .methods.clifford.gates import Turns, as_walk, count, moved, of_walk, on_edge
from .methods.network.search import Search, Words
from .metric import Metric
from .routing.steiner import CouplingGraph

_TRIES, _WORK, _CANDIDATES, _FLAG_WEIGHT = 24, 6000, 4, 5
_REMEMBERED = 1 << 14


def faults_at(frame: SymplecticFrame, words: Words, a: int, b: int) -> int:
    return _faults(*frame[a][1:3], *frame[b][1:3], words.syndrome, words.harm)


@lru_cache(_REMEMBERED)
def _faults(x: int, z: int, other_x: int, other_z: int, syndrome: int, harm: int) -> int:
    sums = [
        first ^ second for first in (0, x, z, x ^ z) for second in (0, other_x, other_z, other_x ^ other_z)
    ]
    return len([word for word in sums if word & harm and not word & syndrome])


@lru_cache(_REMEMBERED)
def _gathering(letters: Pauli, qubit: int, parent: int, swapping: bool) -> list[tuple[Turns, Pauli]]:
    """The gates that move an edge's letters towards the parent, and how each changes them."""
    clears = swapping or letter_at(letters, parent)
    options = ((gate, moved([letters], [gate])[0]) for gate in on_edge(qubit, parent, swapping))
    return [
        (gate, after ^ letters)
        for gate, after in options
        if letter_at(after, parent) and not (clears and letter_at(after, qubit))
    ]


def _outwards(tree: Sequence[tuple[int, int]], root: int) -> list[tuple[int, int]]:
    """Each qubit but the root after its parent, breadth first."""
    near = defaultdict[int, list[int]](list)
    for a, b in tree:
        near[a].append(b)
        near[b].append(a)
    edges = [(root, root)]
    for parent, qubit in edges:
        edges += [(qubit, child) for child in near[qubit] if child != parent]
    return edges[1:]


def _lightened(rows: Sequence[Pauli]) -> list[Pauli]:
    light: list[Pauli] = []
    for p in sorted(rows, key=weight):
        size = weight(p)
        for other in light:
            if p & other and (lighter := weight(p ^ other)) < size:
                p, size = p ^ other, lighter
        light += [p] * bool(p)
    return light


class _Peeling:
    """Qubits leave one by one, each with a stabilizer gathered onto it, and the rest stay connected."""

    def __init__(
        self, controls: Controls, group: Sequence[Pauli], words: Words, metric: Metric, seed: int
    ) -> None:
        self.near, self.swapping = controls.full_graph.near, controls.entangler.swapping
        self.words, self.weights, self.rng = words, metric.weights, random.Random(seed)
        self.rows, self.frame = list(group), SymplecticFrame(words.of)
        self.graph = nx.Graph((a, b) for a in self.near for b in self.near[a])
        self.qubits, self.gates = controls.qubits, list[Turns]()

    def apply(self, gates: Sequence[Turns]) -> None:
        self.rows = moved(self.rows, gates)
        self.gates += gates
        for axis in (axis for gate in gates for axis in gate):
            self.frame.advance(axis, PI_4)

    def price(self, gates: Sequence[Turns]) -> float:
        frame, total = SymplecticFrame(lambda p: 0), 0.0
        frame.update({qubit: list(self.frame[qubit]) for gate in gates for qubit in support(gate[0])})
        for gate in gates:
            a, b = support(gate[0])
            faults = faults_at(frame, self.words, a, b) if self.weights.per_fault else 0
            total += self.near[a][b] * (
                self.weights.per_gate + self.weights.drag + self.weights.per_fault * faults
            )
            for axis in gate:
                frame.advance(axis, PI_4)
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
        for parent, qubit in reversed(_outwards(tree, root)):
            while letter_at(p, qubit):
                letters = p & (single(Y, qubit) | single(Y, parent))
                gate, change = self.rng.choice(_gathering(letters, qubit, parent, self.swapping))
                p ^= change
                gates.append(gate)
        return gates

    def ways(self, loose: set[int]) -> Iterator[tuple[list[Turns], int]]:
        """Gates after which a loose qubit stands alone. One gate does where two neighbours' letters agree."""
        pairs = [
            (a, b, single(alpha, a) | single(self.frame[b].index(self.frame[a][alpha]), b))
            for a in sorted(loose)
            for b in self.graph[a]
            for alpha in (X, Y, Z)
            if self.frame[a][alpha] and self.frame[a][alpha] in self.frame[b]
        ]
        for a, b, p in sorted(pairs, key=lambda way: self.rank(*way[:2]))[:2]:
            yield self.gather(p, [(a, b)], a), a
        if pairs and not faults_at(
            self.frame, self.words, *min(pairs, key=lambda way: self.rank(*way[:2]))[:2]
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
        faults = faults_at(self.frame, self.words, a, b) * self.weights.per_fault
        return self.near[a][b] * (1 + faults) + 0.1 * self.rng.random()

    def run(self) -> list[Turns]:
        while len(self.graph) > 1:
            loose = set(self.graph) - set(nx.articulation_points(self.graph))
            alone = [qubit for qubit in sorted(loose) if 0 in self.frame[qubit][1:]]
            gates, qubit = (
                ([], alone[0]) if alone else min(self.ways(loose), key=lambda way: self.price(way[0]))
            )
            self.apply(gates)
            self.graph.remove_node(qubit)
            self.rows = [rest for p in self.rows if (rest := p & ~single(Y, qubit))]
        return self.gates


def controlled_not(control: int, target: int, controls: Controls) -> list[Rotation]:
    """As π/4 rotations, up to Paulis."""
    gates = controlled(Z, control, target, controls.entangler.swapping)
    return [Rotation(dict.fromkeys(gate, 1.0), PI_4) for gate in gates]


def controlled(letter: int, qubit: int, ancilla: int, swapping: bool = False) -> list[Turns]:
    """Flip the ancilla by the value of a letter. With `swapping`, in iSWAPs."""
    on_qubit, flip = single(letter, qubit), single(X, ancilla)
    if not swapping:
        return [(on_qubit | flip,), (on_qubit,), (flip,)]
    other, third = single(letter % 3 + 1, qubit), single((letter + 1) % 3 + 1, qubit)
    swap = other | flip, third | single(Z, ancilla)
    return [swap, (third,), swap, (on_qubit,), (flip,)]


def as_rotations(gates: Sequence[Turns]) -> list[Rotation]:
    return [Rotation(dict.fromkeys(gate, 1.0), PI_4) for gate in gates]


def shortest_peeling(
    controls: Controls, ancillas: range, group: Sequence[Pauli], words: Words, metric: Metric, effort: float
) -> list[Turns]:
    """After these gates each qubit has a letter that commutes with all of `group`."""
    near, walks = controls.full_graph.near, []
    for seed in range(2 + math.ceil(effort * min(_TRIES, _WORK / controls.qubits**2))):
        if seed < 2 or not progress.expired():
            peeling = _Peeling(controls, group, words, metric, seed)
            flags = peeling.rng.sample(ancillas, min(len(ancillas), (0, 1, 1, 2)[seed % 4]))
            for ancilla in flags if metric.weights.per_fault else ():
                peeling.flag(ancilla, [qubit for qubit in near[ancilla] if qubit not in ancillas])
            walks.append(peeling.run())
    if not min(map(count, walks)):
        return []
    search = Search(words, controls, metric, [], [], True)
    return of_walk(search.shortest(list(map(as_walk, walks)), effort / 4)[1])


def onto_z(gates: Sequence[Turns], group: Sequence[Pauli], qubits: int) -> list[Rotation]:
    """A peeling, and then the turns that make Z the letter that commutes with `group`."""
    rotations, clashes = as_rotations(gates), SymplecticFrame(Commutation(group))
    for axis in (axis for gate in gates for axis in gate):
        clashes.advance(axis, PI_4)
    for qubit in range(qubits):
        rotations += exchange_with_z(qubit, next(axis for axis in (Z, X, Y) if not clashes[qubit][axis]))
    return rotations
