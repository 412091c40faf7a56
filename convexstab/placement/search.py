"""The search on large devices: seeded restarts of subgraph matching and annealing."""

from __future__ import annotations

import math
import random
import time
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .. import progress
from ..pauli.strings import factors, weight
from .judge import Judge, Layout, Score
from .matching import Matcher
from .members import Member, demands, term_score
from .symmetry import neighbours

_MOVES, _SOLVES, _MATCHES, _NODES = 1500, 150, 24, 400


class Restart(NamedTuple):
    judge: Judge
    start: Layout
    seed: int
    number: int
    deadline: float  # on the wall clock, which workers share


class Found(NamedTuple):
    layout: Layout
    score: Score
    final: bool  # no other restart can do better


class Terms:
    """Scores a layout term by term, so that a move costs only the terms that it touches."""

    def __init__(self, judge: Judge) -> None:
        self.judge, problem = judge, judge.problem
        strings = {p for generator in problem._generators for p in generator.terms}
        weights = {p: problem._weight(p, True) for p in strings}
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

    def total(self, layout: Sequence[int]) -> Score:
        parts = [self.term(index, layout) for index in range(len(self.demands))]
        return Score(math.fsum(missed for missed, _ in parts), 0.0, math.fsum(cost for _, cost in parts))

    @cached_property
    def ideal(self) -> tuple[Score, float]:
        """The `total`, and the objective's value, if every member landed on the cheapest generator."""
        least = min(self.table.values(), default=0.0)
        parts = [self.parts(size, (least,) * len(members)) for size, members in self.demands]
        values = (
            term_score(self.judge, size, np.full((len(members), 1), least))[0][0]
            for size, members in self.demands
        )
        return Score(math.fsum(m for m, _ in parts), 0.0, math.fsum(c for _, c in parts)), math.fsum(values)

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


def has_terms(judge: Judge) -> bool:
    return (
        judge.problem.code.is_stabilizer
        and judge.problem.device.closure == "span"
        and bool(judge.objective.polish)
    )


def floor(judge: Judge) -> float:
    if has_terms(judge) and judge.by_terms and (terms := Terms(judge)).complete:
        return max(judge.floor, terms.ideal[1])
    return judge.floor


class _Walk:
    """A layout that moves one code qubit at a time, swapping with any that is in the way."""

    def __init__(self, judge: Judge, layout: Sequence[int], chance: random.Random) -> None:
        self.judge, self.layout, self.chance = judge, list(layout), chance
        self.holder = {site: qubit for qubit, site in enumerate(layout)}
        usable = set(judge.usable)
        self.near = [
            [site for site in sites if site in usable] or list(judge.usable) for sites in neighbours(judge)
        ]

    def propose(self, friends: Sequence[int]) -> int:
        sites = (
            self.near[self.layout[self.chance.choice(friends)]]
            if self.chance.random() < 0.9
            else self.judge.usable
        )
        return self.chance.choice(sites)

    def move(self, qubit: int, site: int) -> int:
        """Returns the site that undoes the move."""
        origin, other = self.layout[qubit], self.holder.pop(site, None)
        self.holder.pop(origin, None)
        if other is not None:
            self.layout[other], self.holder[origin] = origin, other
        self.layout[qubit], self.holder[site] = site, qubit
        return origin

    def scatter(self) -> None:
        """Regrow the layout as a random connected patch."""
        order, done = self.chance.sample(self.judge.movable, len(self.judge.movable)), list(self.judge.pins)
        for qubit in order:
            taken = {self.layout[q] for q in done}
            fringe = [site for q in done for site in self.near[self.layout[q]] if site not in taken]
            self.move(qubit, self.chance.choice(fringe or [s for s in self.judge.usable if s not in taken]))
            done.append(qubit)


def _anneal_terms(terms: Terms, walk: _Walk, heat: float) -> Layout:
    demands_, layout, chance = terms.demands, walk.layout, walk.chance
    friends = [
        [
            other
            for index in sorted(touched)
            for member in demands_[index].members
            for other, _ in member
            if other != qubit
        ]
        or [qubit]
        for qubit, touched in enumerate(terms.touching)
    ]
    movers = [qubit for qubit in walk.judge.movable if terms.touching[qubit]]
    squares = sorted(size**2 for size, members in demands_ if members)
    if not movers:
        return tuple(layout)
    # The cost only nudges, so that it never outweighs a missed term.
    nudge = (
        0.3
        * squares[0]
        / (terms.total(layout).cost + terms.ideal[0].cost or 1)
        * min(len(squares), 8)
        * (len(walk.judge.weights) > 1)
    )
    parts = [terms.term(index, layout) for index in range(len(demands_))]
    missed, cost = (math.fsum(side) for side in zip(*parts))
    best, best_score = tuple(layout), Score(missed, 0.0, cost)
    steps = min(_MOVES * len(movers), 150_000)
    hot, cold = heat * squares[len(squares) * 3 // 4], (0.004 if nudge else 0.08) * squares[len(squares) // 4]
    for step in range(steps):
        if not step % 512 and (progress.expired() or not terms.ideal[0].beats(best_score)):
            break
        qubit = chance.choice(movers)
        site = walk.propose(friends[qubit])
        touched = terms.touching[qubit] | terms.touching[walk.holder.get(site, qubit)]
        origin = walk.move(qubit, site)
        changes = [(index, terms.term(index, layout)) for index in touched]
        more_missed = sum(new[0] - parts[index][0] for index, new in changes)
        more_cost = sum(new[1] - parts[index][1] for index, new in changes)
        rise = more_missed + nudge * more_cost
        if rise > 0 and chance.random() >= math.exp(-rise / (hot * (cold / hot) ** (step / steps))):
            walk.move(qubit, origin)
            continue
        for index, new in changes:
            parts[index] = new
        missed, cost = missed + more_missed, cost + more_cost
        if missed < best_score.value + 1e-9 * squares[0] and (
            missed < best_score.value - 1e-9 * squares[0] or cost < best_score.cost
        ):
            missed, cost = (math.fsum(side) for side in zip(*parts))
            best, best_score = tuple(layout), Score(missed, 0.0, cost)
    return best


def _by_terms(judge: Judge, start: Layout, chance: random.Random, number: int) -> tuple[Layout, bool]:
    terms, best = Terms(judge), start

    def offer(layout: Layout | None) -> bool:
        nonlocal best
        if layout and terms.total(layout).beats(terms.total(best)):
            best = layout
        return not terms.ideal[0].beats(terms.total(best))

    for attempt in range(_MATCHES):
        score = terms.total(best)
        fits = not terms.ideal[0]._replace(cost=score.cost).beats(score)
        below = (
            score.cost if fits and judge.objective_name in ("accessibility", "sparse", "exact") else math.inf
        )
        nodes = (_NODES + 2 * len(start)) * (8 if attempt % 8 == 7 else 1)
        if progress.expired() or offer(terms.matcher.match(terms.choose(chance), chance, nodes, below)):
            return best, not progress.expired()
    walk = _Walk(judge, best, chance)
    if number % 2:
        walk.scatter()
    final = offer(_anneal_terms(terms, walk, 0.3 + 0.15 * (number % 3)))
    return best, final


def _descend(judge: Judge, walk: _Walk, settled: Callable[[Score], bool]) -> Layout:
    """Solve after every move, and keep the moves that do no harm."""
    score, everyone = cache(judge.score), range(len(walk.layout))
    current = score(tuple(walk.layout))
    for _ in range(_SOLVES if judge.movable else 0):
        if settled(current) or progress.expired():
            break
        qubit = walk.chance.choice(judge.movable)
        origin = walk.move(qubit, walk.propose(everyone))
        if current.beats(candidate := score(tuple(walk.layout))):
            walk.move(qubit, origin)
        else:
            current = candidate
    return tuple(walk.layout)


def run(restart: Restart) -> Found:
    judge, layout, seed, number, deadline = restart
    chance = random.Random(f"{seed} {number}")
    even = len(judge.weights) <= 1 or judge.problem.device.closure == "lie"

    def settled(score: Score) -> bool:
        return even and judge.is_settled(score.value, judge.floor)

    with progress.time_limit(max(0.0, deadline - time.time())):
        if has_terms(judge):
            layout, final = _by_terms(judge, layout, chance, number)
            if (
                judge.by_terms
                and (judge.needs_access or judge.objective_name != "weighted")
                and not judge.problem.cost.per_edge
            ):
                return Found(layout, judge.score(layout), final)
        walk = _Walk(judge, layout, chance)
        if number % 4 and not (has_terms(judge) and number % 2):
            walk.scatter()
        layout = _descend(judge, walk, settled)
    return Found(layout, score := judge.score(layout), settled(score))
