"""Simulated annealing over layouts."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence

from ... import progress
from .judge import Judge, Layout, Rank
from .symmetry import neighbours
from .term_scores import TermScores

_MOVES = 1500  # for each qubit that can move


class Mover:
    """A layout that moves one code qubit at a time, swapping with any that is in the way."""

    def __init__(self, judge: Judge, layout: Sequence[int], rng: random.Random) -> None:
        self.judge, self.layout, self.rng = judge, list(layout), rng
        self.holder = {site: qubit for qubit, site in enumerate(layout)}
        usable = set(judge.usable)
        self.near = [
            [site for site in sites if site in usable] or list(judge.usable) for sites in neighbours(judge)
        ]

    def propose(self, friends: Sequence[int]) -> int:
        sites = (
            self.near[self.layout[self.rng.choice(friends)]] if self.rng.random() < 0.9 else self.judge.usable
        )
        return self.rng.choice(sites)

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
        order, done = self.rng.sample(self.judge.movable, len(self.judge.movable)), list(self.judge.pins)
        for qubit in order:
            taken = {self.layout[q] for q in done}
            fringe = [site for q in done for site in self.near[self.layout[q]] if site not in taken]
            self.move(qubit, self.rng.choice(fringe or [s for s in self.judge.usable if s not in taken]))
            done.append(qubit)


def anneal(terms: TermScores, mover: Mover, temperature: float) -> Layout:
    demands, layout, rng = terms.demands, mover.layout, mover.rng
    friends = [terms.friends(qubit) or [qubit] for qubit in range(len(layout))]
    movable = [qubit for qubit in mover.judge.movable if terms.touching[qubit]]
    squares = sorted(size**2 for size, members in demands if members)
    if not movable:
        return tuple(layout)
    # The cost only nudges, so that it never outweighs a missed term.
    typical_cost = (terms.total(layout).cost + terms.ideal.cost or 1) / min(len(squares), 8)
    nudge = 0.3 * squares[0] / typical_cost if len(mover.judge.weights) > 1 else 0.0
    parts = [terms.term(index, layout) for index in range(len(demands))]
    missed, cost = (math.fsum(side) for side in zip(*parts))
    best, best_score = tuple(layout), Rank(missed, 0.0, cost)
    steps = min(_MOVES * len(movable), 150_000)
    hot, cold = (
        temperature * squares[len(squares) * 3 // 4],
        (0.004 if nudge else 0.08) * squares[len(squares) // 4],
    )
    for step in range(steps):
        if not step % 512 and (progress.expired() or not terms.ideal.beats(best_score)):
            break
        qubit = rng.choice(movable)
        site = mover.propose(friends[qubit])
        touched = terms.touching[qubit] | terms.touching[mover.holder.get(site, qubit)]
        origin = mover.move(qubit, site)
        changes = [(index, terms.term(index, layout)) for index in touched]
        more_missed = sum(new[0] - parts[index][0] for index, new in changes)
        more_cost = sum(new[1] - parts[index][1] for index, new in changes)
        rise = more_missed + nudge * more_cost
        if rise > 0 and rng.random() >= math.exp(-rise / (hot * (cold / hot) ** (step / steps))):
            mover.move(qubit, origin)
            continue
        for index, new in changes:
            parts[index] = new
        missed, cost = missed + more_missed, cost + more_cost
        if missed < best_score.value + 1e-9 * squares[0] and (
            missed < best_score.value - 1e-9 * squares[0] or cost < best_score.cost
        ):
            missed, cost = (math.fsum(side) for side in zip(*parts))
            best, best_score = tuple(layout), Rank(missed, 0.0, cost)
    return best
