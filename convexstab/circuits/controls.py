"""The single-string generators that a circuit may use."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise

from ..model.problem import Problem, hardware_of
from ..pauli.strings import Pauli, factors, letter_at, single, support, weight
from .steiner import Graph

_FIELD = 0.02  # the price of a field, where the cheapest coupling's is 1


class Controls:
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


def controls_of(problem: Problem) -> Controls:
    hardware = hardware_of(problem)
    strings = (p for generator in hardware.generators if len(generator.terms) == 1 for p in generator.terms)
    return Controls({p: price for p in strings if math.isfinite(price := hardware.weight(p, True))})
