"""A tree of Clifford frames, in each of which some terms sit on a single qubit.

With full one-qubit control, the gate (a, α, b, β), which is a CZ between letter α of qubit a and
letter β of qubit b, costs one CX. The tree grows as Prim's does: the term that is nearest to any
frame so far is joined next, by the gates that also bring the other terms nearest. Every term
brings a pool of members, so the stabilizers are used again in each frame.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, product

from ..pauli.strings import X_BITS, Pauli, letter_at, support, union, weight
from .steiner import Graph, Tree

Gate = tuple[int, int, int, int]
_LETTERS = (1, 2, 3)
_WATCHED, _MOVES, _LOOK_AHEAD = 24, 16, 200_000


def conjugated(p: Pauli, gate: Gate) -> Pauli:
    a, alpha, b, beta = gate
    first, second = p >> 2 * a & 3, p >> 2 * b & 3
    return (
        p
        ^ (beta << 2 * b if first and first != alpha else 0)
        ^ (alpha << 2 * a if second and second != beta else 0)
    )


@dataclass(eq=False)
class Node:
    path: tuple[Gate, ...] = ()
    children: dict[Gate, Node] = field(default_factory=dict)
    terms: dict[int, Pauli] = field(default_factory=dict)  # the one-qubit string that each has become

    def walk(self) -> Iterator[tuple[Node, bool]]:
        """Depth first: each node as it is entered, and again as it is left."""
        stack = [(self, True)]
        while stack:
            node, entering = stack.pop()
            yield node, entering
            if entering:
                stack += [(node, False), *((child, True) for child in reversed(node.children.values()))]

    def price(self, graph: Graph) -> float:
        return graph.price(node.path[-1][::2] for node, _ in self.walk() if node.path)


def _moves(p: Pauli, tree: Tree) -> list[Gate]:
    """The gates that clear a leaf of the tree, or fill a qubit that it passes through."""
    moves: list[Gate] = []
    for a, near in tree.items():
        if not (own := letter_at(p, a)):
            continue
        for b, price in near.items():
            if not (other := letter_at(p, b)):
                if price == min(cost for q, cost in tree[b].items() if letter_at(p, q)):
                    moves += (
                        (a, alpha, b, beta) for alpha, beta in product(_LETTERS, _LETTERS) if alpha != own
                    )
            elif len(near) == 1:
                moves += ((a, own, b, beta) for beta in _LETTERS if beta != other)
    return moves


def grow(graph: Graph, pools: Sequence[Sequence[Pauli]], chance: random.Random, noise: float) -> Node:
    root = Node()
    nearest = {term: (graph.cost(pool[0]), root) for term, pool in enumerate(pools)}
    spread = [(mask | mask >> 1) & X_BITS for mask in map(union, pools)]

    def in_frame(term: int, node: Node) -> list[Pauli]:
        members = list(pools[term])
        for gate in node.path:
            members = [conjugated(p, gate) for p in members]
        return members

    while nearest:
        term = min(
            nearest,
            key=lambda t: nearest[t][0] * (1 + noise * chance.random()) - 1e-3 * len(nearest[t][1].path),
        )
        node = nearest.pop(term)[1]
        p = min(in_frame(term, node), key=lambda q: graph.cost(q) * (1 + noise * chance.random() / 2))
        tree = {qubit: dict(near) for qubit, near in graph.tree(p)[1].items()}
        region = union(1 << 2 * q for q in (*tree, *(q for gate in node.path for q in gate[::2])))
        watched = sorted((t for t in nearest if spread[t] & region), key=lambda t: nearest[t][0])[:_WATCHED]
        # Pricing a string takes its weight times its length, so large ones get little look-ahead.
        efforts = accumulate(len(pools[t]) * (nearest[t][0] + 1) * weight(pools[t][0]) for t in watched)
        frames = {
            t: in_frame(t, node) for t, effort in zip(watched, efforts) if effort * len(tree) <= _LOOK_AHEAD
        }

        def promise(gate: Gate, frames: dict[int, list[Pauli]] = frames) -> float:
            total = 0.0
            for other, members in frames.items():
                cost = min(graph.cost(conjugated(q, gate)) for q in members)
                total += min(cost, nearest[other][0]) ** 0.7 + 0.25 * cost**0.7
            return total + 2 * noise * chance.random()

        while len(tree) > 1:
            moves = _moves(p, tree)
            cheapest_fill = [
                gate
                for gate in moves
                if letter_at(p, gate[2]) or tree[gate[2]][gate[0]] == min(tree[gate[2]].values())
            ]
            moves = cheapest_fill or moves
            known = [gate for gate in moves if gate in node.children]
            gate = known[0] if known else min(chance.sample(moves, min(len(moves), _MOVES)), key=promise)
            node = node.children.setdefault(gate, Node((*node.path, gate)))
            p = conjugated(p, gate)
            if not letter_at(p, gate[0]):
                del tree[gate[0]], tree[gate[2]][gate[0]]
            for other, members in frames.items():
                members[:] = (conjugated(q, gate) for q in members)
                if (cost := min(map(graph.cost, members))) <= nearest[other][0]:
                    nearest[other] = cost, node
        assert len(support(p)) == 1
        node.terms[term] = p
    return root
