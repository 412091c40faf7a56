"""The generators that a circuit may use, with their prices."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise

from ..circuits.entanglers import ENTANGLERS
from ..model.device import entangler_of
from ..model.problem import Problem, hardware_of
from ..model.stabilizer_code import StabilizerCode
from ..pauli.gf2 import Coset, eliminate
from ..pauli.strings import Pauli, Terms, X, Y, Z, factors, single, support, union, weight
from .routing.steiner import CouplingGraph

_FIELD = 0.02  # the price of a field, where the cheapest coupling's is 1


class Controls:
    """`prices` are those of single strings, and `tied` pairs each tied generator with its price."""

    def __init__(
        self,
        qubits: int,
        prices: Mapping[Pauli, float],
        tied: Sequence[tuple[Terms, float]] = (),
        *,
        closure: str = "lie",
        entangler: str | None = None,
        edges: Sequence[tuple[int, int]] = (),
    ) -> None:
        self.qubits, self.prices, self.tied, self.closure = qubits, dict(prices), list(tied), closure
        self.entangler, self.names_entangler = ENTANGLERS[entangler or "cz"], entangler is not None
        self.directed, self.tied_strings = set(edges), {frozenset(terms) for terms, _ in tied}
        self.fields: dict[int, frozenset[int]] = {}
        self.couplings: dict[tuple[int, ...], list[tuple[Terms, float]]] = {}  # cheapest first
        for p, price in sorted(prices.items(), key=lambda pair: pair[1]):
            if len(pairs := factors(p)) == 1:
                self.fields[pairs[0][0]] = self.fields.get(pairs[0][0], frozenset()) | {pairs[0][1]}
            else:
                self.couplings.setdefault(tuple(qubit for qubit, _ in pairs), []).append(({p: 1.0}, price))
        # Two kinds of field reach every one-qubit rotation.
        self.full = {qubit for qubit, letters in self.fields.items() if len(letters) > 1}
        self.tied_edges: dict[tuple[int, ...], Terms] = {}  # with full control, and no single string
        for terms, price in sorted(tied, key=lambda pair: (min(map(weight, pair[0])) < 2, pair[1])):
            edge = tuple(support(union(terms)))
            if len(edge) == max(map(weight, terms)) == 2 and self.full.issuperset(edge):
                if edge not in self.couplings:
                    self.tied_edges[edge] = terms
                if self.tied_edges.get(edge) is terms or (self.entangler.swapping and is_hopping(terms)):
                    self.couplings.setdefault(edge, []).append((terms, price))
        # A free gate is still a gate.
        paid = (price for priced in self.couplings.values() for _, price in priced if price)
        self.unit = min(paid, default=min((price for _, price in tied if price), default=1.0))

    def counting_hops(self) -> Controls | None:
        """The same with iSWAP as the unit, if no gate is named and every edge makes one in a pulse."""
        edges = [edge for edge in self.couplings if self.is_full_edge(edge)]
        hops = (edge in self.tied_edges and is_hopping(self.tied_edges[edge]) for edge in edges)
        if self.names_entangler or not edges or not all(hops):
            return None
        return Controls(self.qubits, self.prices, self.tied, closure=self.closure, entangler="iswap")

    def relative(self, price: float) -> float:
        return max(price / self.unit, 0.1)

    def price(self, p: Pauli) -> float:
        return self.relative(self.prices[p]) if weight(p) > 1 else _FIELD

    @cached_property
    def graph(self) -> CouplingGraph:
        """Of the couplings that are single strings."""
        strings = (entry for entry in self.couplings.items() if len(entry[1][0][0]) == 1)
        prices = {
            pair: self.relative(priced[0][1]) for qubits, priced in strings for pair in pairwise(qubits)
        }
        return CouplingGraph(self.qubits, prices)

    @cached_property
    def full_graph(self) -> CouplingGraph:
        """Of the edges between qubits with full control, where any two-qubit gate can be made."""
        prices = {
            (edge[0], edge[1]): self.relative(priced[0][1])
            for edge, priced in self.couplings.items()
            if len(edge) == 2 and self.full.issuperset(edge)
        }
        return CouplingGraph(self.qubits, prices, float(not self.entangler.swapping))

    def is_full_edge(self, qubits: Sequence[int]) -> bool:
        return len(qubits) == 2 and qubits[1] in self.full_graph.near.get(qubits[0], ())

    @cached_property
    def components(self) -> list[list[int]]:
        return self.full_graph.components(sorted(self.full))

    def local_members(self, code: StabilizerCode, strings: Sequence[Pauli]) -> list[list[Coset]]:
        """For each string, the members of its class that lie within one component of `full_graph`."""
        checks = tuple(p for p, _ in code.group.generators)
        members: list[list[Coset]] = [[] for _ in strings]
        used, residues = union((*checks, *strings)), None
        for component in self.components:
            inside = sum(single(Y, qubit) for qubit in component)
            if not used & ~inside:
                return [[Coset(p, checks)] for p in strings]
            if used & inside:
                letters = (single(letter, qubit) for qubit in component for letter in (X, Z))
                images, within = eliminate(letters, code.group.residue)
                residues = residues or [code.group.residue(p) for p in strings]
                for cosets, (outside, member) in zip(members, map(images.reduce, residues)):
                    cosets += [] if outside else [Coset(member, within)]
        return members


def is_hopping(terms: Terms) -> bool:
    """Whether it is XX + YY on an edge, in any letters."""
    (p, first), (q, second) = [*terms.items()][:2]
    edge = support(p)
    return len(terms) == len(edge) == 2 and edge == support(q) == support(p ^ q) and abs(first) == abs(second)


def controls_of(problem: Problem, closure: str | None = None) -> Controls:
    hardware, device = hardware_of(problem), problem.device
    strings = (p for terms, _ in hardware.generators if len(terms) == 1 for p in terms)
    sums = (terms for terms, _ in hardware.generators if len(terms) > 1)
    return Controls(
        problem.qubits,
        {p: price for p in strings if math.isfinite(price := hardware.weight(p, True))},
        [(terms, price) for terms in sums if math.isfinite(price := hardware.tied_weight(terms))],
        closure=closure or device.closure,
        entangler=entangler_of(device),
        edges=device.edges,
    )
