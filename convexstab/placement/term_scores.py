"""Scores of a layout on a stabilizer code under `span`, one logical term at a time."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from ..model.problem import hardware_of
from ..pauli.strings import factors, weight
from .demands import Member, demands, term_score
from .judge import Judge, Rank
from .matching import Matcher


class TermScores:
    """Scores a layout term by term, so that a move costs only the terms that it touches."""

    def __init__(self, judge: Judge) -> None:
        self.judge, problem = judge, judge.problem
        strings = {p for generator in hardware_of(problem).generators for p in generator.terms}
        weights = {p: hardware_of(problem).weight(p, True) for p in strings}
        self.table = {p: w for p, w in weights.items() if math.isfinite(w) or not judge.needs_access}
        shapes = {tuple(sorted(letter for _, letter in factors(p))) for p in self.table}
        found, self.complete = demands(judge, max(map(weight, self.table), default=0))
        self.demands = [
            d._replace(members=[m for m in d.members if tuple(sorted(letter for _, letter in m)) in shapes])
            for d in found
        ]
        self.touching: list[set[int]] = [set() for _ in range(problem.code.qubits)]
        for index, demand in enumerate(self.demands):
            for qubit in {qubit for member in demand.members for qubit, _ in member}:
                self.touching[qubit].add(index)
        self.parts = cache(self._parts)

    def _parts(self, size: float, weights: tuple[float, ...]) -> tuple[float, float]:
        """A term's residual², and what ranks the layouts that serve it: the value, or else the cost."""
        value, missed, cost = term_score(self.judge, size, np.minimum(np.array(weights).reshape(-1, 1), 1e30))
        return float(missed[0]), 0.0 if missed[0] else float((value if self.judge.needs_access else cost)[0])

    def term(self, index: int, layout: Sequence[int]) -> tuple[float, float]:
        size, members = self.demands[index]
        weights = []
        for member in members:
            p = 0
            for qubit, letter in member:
                p |= letter << 2 * layout[qubit]
            if p in self.table:
                weights.append(self.table[p])
        return self.parts(size, tuple(weights))

    def friends(self, qubit: int) -> list[int]:
        """The code qubits that share a member with this one, once for each such member."""
        members = (member for index in sorted(self.touching[qubit]) for member in self.demands[index].members)
        return [other for member in members for other, _ in member if other != qubit]

    def total(self, layout: Sequence[int]) -> Rank:
        parts = [self.term(index, layout) for index in range(len(self.demands))]
        return Rank(math.fsum(missed for missed, _ in parts), 0.0, math.fsum(cost for _, cost in parts))

    @cached_property
    def ideal(self) -> tuple[Rank, float]:
        """The `total`, and the objective's value, if every member landed on the cheapest generator."""
        least = min(self.table.values(), default=0.0)
        parts = [self.parts(size, (least,) * len(members)) for size, members in self.demands]
        values = (
            term_score(self.judge, size, np.full((len(members), 1), least))[0][0]
            for size, members in self.demands
        )
        rank = Rank(math.fsum(m for m, _ in parts), 0.0, math.fsum(c for _, c in parts))
        return rank, self.judge.objective.total(values)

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

    def choose(self, chance: random.Random) -> list[tuple[float, Member]]:
        short = ((size, [member for member in members if len(member) <= 2]) for size, members in self.demands)
        return [(size, chance.choice(members)) for size, members in short if members]


def has_term_scores(judge: Judge) -> bool:
    return (
        judge.problem.code.is_stabilizer
        and judge.problem.device.closure == "span"
        and bool(judge.objective.polish)
    )


def proved_floor(judge: Judge) -> float:
    """A value of the objective that no layout can beat."""
    if has_term_scores(judge) and judge.by_terms and (terms := TermScores(judge)).complete:
        return max(judge.floor, terms.ideal[1])
    return judge.floor
