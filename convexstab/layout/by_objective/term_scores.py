"""Scores of a layout on a stabilizer code under `span`, one logical term at a time."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from functools import cache, cached_property

from ...model.problem import hardware_of
from ...pauli.strings import Pauli, factors, weight
from .demands import Member, demands
from .judge import Judge, Rank
from .matching import Matcher


class TermScores:
    """Scores a layout term by term, so that a move costs only the terms that it touches.

    They see how far each limit reaches, but not its sign, `per_qubit` or drift, so there they only guide.
    """

    def __init__(self, judge: Judge) -> None:
        self.judge, problem = judge, judge.problem
        strings = {p for generator in hardware_of(problem).generators for p in generator.terms}
        weights = {p: hardware_of(problem).weight(p, True) for p in strings}
        controls = hardware_of(problem).controls.values() if hardware_of(problem).has_limits else ()
        self.reach = {
            p: abs(value) * max(-limit.low, limit.high)
            for terms, limit in controls
            for p, value in terms.items()
            if limit
        }
        if not judge.values.weights_hold:
            weights |= {p: 1 / reach if reach else math.inf for p, reach in self.reach.items()}
            self.reach = {}
        # An objective with no values by term is led to where the permitted terms serve.
        strict = judge.values.needs_access or not judge.values.splits
        self.table = {p: w for p, w in weights.items() if math.isfinite(w) or not strict}
        shapes = {tuple(sorted(letter for _, letter in factors(p))) for p in self.table}
        every, self.complete = demands(judge, max(map(weight, self.table), default=0))
        self.demands = [
            d._replace(members=[m for m in d.members if tuple(sorted(letter for _, letter in m)) in shapes])
            for d in every
        ]
        self.touching: list[set[int]] = [set() for _ in range(problem.code.qubits)]
        for index, demand in enumerate(self.demands):
            for qubit in {qubit for member in demand.members for qubit, _ in member}:
                self.touching[qubit].add(index)
        self.parts = cache(self._parts)

    def _parts(self, size: float, weights: tuple[float, ...]) -> tuple[float, float]:
        """A term's residual², and what ranks the layouts that serve it: the value, or else the cost."""
        if not weights:
            return size**2, 0.0
        values, weights = self.judge.values, tuple(min(weight, 1e30) for weight in weights)
        return 0.0, (values.estimate if values.needs_access else values.cost)(size, weights)

    def _served(self, members: list[Member], layout: Sequence[int]) -> list[Pauli]:
        """The device's strings that the members land on."""
        strings = []
        for member in members:
            p = 0
            for qubit, letter in member:
                p |= letter << 2 * layout[qubit]
            if p in self.table:
                strings.append(p)
        return strings

    def term(self, index: int, layout: Sequence[int]) -> tuple[float, float]:
        size, members = self.demands[index]
        strings = self._served(members, layout)
        missed, cost = self.parts(size, tuple([self.table[p] for p in strings]))
        if self.reach:
            missed = max(0.0, size - sum(self.reach.get(p, math.inf) for p in strings)) ** 2
        return missed, cost

    def foreseen(self, layout: Sequence[int]) -> Rank:
        """The objective's value, and the residual² if that is infinite, as the terms alone foretell them."""
        values = self.judge.values
        value = values.total(
            values.bound(size, [self.table[p] for p in self._served(members, layout)], rounded=False)
            for size, members in self.demands
        )
        return Rank(value, self.total(layout).value if value == math.inf else 0.0)

    def friends(self, qubit: int) -> list[int]:
        """The code qubits that share a member with this one, once for each such member."""
        members = (member for index in sorted(self.touching[qubit]) for member in self.demands[index].members)
        return [other for member in members for other, _ in member if other != qubit]

    def total(self, layout: Sequence[int]) -> Rank:
        parts = [self.term(index, layout) for index in range(len(self.demands))]
        return Rank(math.fsum(missed for missed, _ in parts), 0.0, math.fsum(cost for _, cost in parts))

    @cached_property
    def _cheapest(self) -> list[tuple[float, tuple[float, ...]]]:
        """Each term's size and weights, if every member landed on the cheapest generator."""
        least = min(self.table.values(), default=0.0)
        return [(size, (least,) * len(members)) for size, members in self.demands]

    @cached_property
    def ideal(self) -> Rank:
        """A `total` that no layout can beat."""
        parts = [self.parts(*term) for term in self._cheapest]
        return Rank(math.fsum(m for m, _ in parts), 0.0, math.fsum(c for _, c in parts))

    @cached_property
    def floor(self) -> float:
        """A value of the objective that no layout can beat."""
        judge = self.judge
        if not (judge.by_terms and self.complete) or hardware_of(judge.problem).drift:
            return judge.floor
        return max(judge.floor, judge.values.total(judge.values.bound(*term) for term in self._cheapest))

    @cached_property
    def matcher(self) -> Matcher:
        judge = self.judge
        couplings: dict[tuple[int, int], list[dict[int, float]]] = {}
        fields: dict[int, dict[int, float]] = {}
        for p, price in self.table.items():
            pairs, price = factors(p), min(price, 1e30)
            if len(pairs) == 1:
                fields.setdefault(pairs[0][1], {})[pairs[0][0]] = price
            for (a, first), (b, second) in (pairs, pairs[::-1]) if len(pairs) == 2 else ():
                if (first, second) not in couplings:
                    couplings[first, second] = [{} for _ in range(judge.problem.qubits)]
                couplings[first, second][a][b] = price
        anywhere = sum(1 << site for site in judge.usable)
        domains = [
            1 << judge.pins[q] if q in judge.pins else anywhere for q in range(judge.problem.code.qubits)
        ]
        return Matcher(couplings, fields, domains)

    def choose(self, rng: random.Random) -> list[tuple[float, Member]]:
        short = ((size, [member for member in members if len(member) <= 2]) for size, members in self.demands)
        return [(size, rng.choice(members)) for size, members in short if members]


def has_term_scores(judge: Judge) -> bool:
    return judge.problem.code.is_stabilizer and judge.problem.device.closure == "span"


def proved_floor(judge: Judge) -> float:
    """A value of the objective that no layout can beat."""
    return TermScores(judge).floor if has_term_scores(judge) and judge.values.known else judge.floor
