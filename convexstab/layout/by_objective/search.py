"""The search on large devices: seeded restarts of subgraph matching and annealing."""

from __future__ import annotations

import math
import random
import time
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from ... import progress
from ...model.problem import hardware_of
from .annealing import Mover, anneal
from .judge import Judge, Layout, Rank
from .term_scores import TermScores, has_term_scores

_SOLVES, _MATCHES, _NODES = 150, 24, 400


class Restart(NamedTuple):
    judge: Judge
    start: Layout
    seed: int
    number: int
    deadline: float  # on the wall clock, which workers share


class Found(NamedTuple):
    layout: Layout
    score: Rank
    final: bool  # no other restart can do better


def _by_terms(terms: TermScores, start: Layout, rng: random.Random, number: int) -> tuple[Layout, bool]:
    """The best layout found, and whether it is ideal."""
    judge, best = terms.judge, start
    by_cost = not judge.values.needs_access or judge.values.is_cost  # as the matcher is

    def offer(layout: Layout | None) -> bool:
        nonlocal best
        if layout and terms.total(layout).beats(terms.total(best)):
            best = layout
        return not terms.ideal.beats(terms.total(best))

    for attempt in range(_MATCHES):
        score = terms.total(best)
        fits = not terms.ideal._replace(cost=score.cost).beats(score)
        below = score.cost if fits and by_cost else math.inf
        nodes = (_NODES + 2 * len(start)) * (8 if attempt % 8 == 7 else 1)
        if progress.expired() or offer(terms.matcher.match(terms.choose(rng), rng, nodes, below)):
            return best, not progress.expired()
    mover = Mover(judge, best, rng)
    if number % 2:
        mover.scatter()
    final = offer(anneal(terms, mover, 0.3 + 0.15 * (number % 3)))
    return best, final


def _descend(judge: Judge, mover: Mover, settled: Callable[[Rank], bool]) -> Layout:
    """Solve after every move, and keep the moves that do no harm."""
    score, everyone = cache(judge.score), range(len(mover.layout))
    current = score(tuple(mover.layout))
    for _ in range(_SOLVES if judge.movable else 0):
        if settled(current) or progress.expired():
            break
        qubit = mover.rng.choice(judge.movable)
        origin = mover.move(qubit, mover.propose(everyone))
        if current.beats(candidate := score(tuple(mover.layout))):
            mover.move(qubit, origin)
        else:
            current = candidate
    return tuple(mover.layout)


def run(restart: Restart) -> Found:
    judge, layout, seed, number, deadline = restart
    rng = random.Random(f"{seed} {number}")
    even = len(judge.weights) <= 1 or judge.problem.device.closure == "lie"
    terms = TermScores(judge) if has_term_scores(judge) else None

    def settled(score: Rank) -> bool:
        return even and judge.is_settled(score.value, terms.floor if terms else judge.floor)

    with progress.time_limit(max(0.0, deadline - time.time())):
        if terms:
            layout, ideal = _by_terms(terms, layout, rng, number)
            if judge.by_terms and judge.values.known and (ideal or judge.values.adds):
                # Solving after each move helps only where the terms' scores miss something.
                score, foreseen = judge.score(layout), terms.foreseen(layout)
                eased = Rank(foreseen.value * (1 + 1e-6), foreseen.shortfall * (1 + 1e-6), math.inf)
                if not eased.beats(score) and not hardware_of(judge.problem).drift:
                    return Found(layout, score, ideal)
        mover = Mover(judge, layout, rng)
        if number % 4 and not (terms and number % 2):
            mover.scatter()
        layout = _descend(judge, mover, settled)
    return Found(layout, score := judge.score(layout), settled(score))
