"""Shortening a walk.

A walk need not return the way that it came. Each stretch on three qubits is replaced by a shortest
one that visits the terms found nowhere else. Where a stabilizer has come to lie on those qubits,
the stretch may also end in any frame that differs only by gates controlled on that stabilizer.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..pauli.strings import Pauli, anticommute, multiply
from . import trios
from .terms import Expansion
from .tour import Planner
from .walk import Planes, Step, Turn, Walk, moved, visits

_LONGEST, _DETOUR_EVERY, _SLACK = 10, 48, 2


class Shortener:
    def __init__(self, expansion: Expansion, planner: Planner) -> None:
        self.expansion, self.term_of = expansion, expansion.term_of
        self.planner, self.graph = planner, planner.graph
        # The terms that the walk must visit; others are there at its start.
        self.needed = set(planner.terms) - {self.term_of(p) for _, _, p in visits([], planner.qubits)}
        self.chance, self.noise = random.Random(0), np.random.default_rng(0)

    def _met(self, planes: Planes, steps: Sequence[Step]) -> set[int | None]:
        met: set[int | None] = set()
        for step in steps:
            planes.advance(step)
            met.update(map(self.term_of, planes[step[0]] + planes[step[2]]))
        return met

    def _window(self, steps: list[Step], first: int, trio: list[int], most: int) -> tuple[list[Step], ...]:
        """The steps before, inside and after a stretch on `trio`, reordered only where they are disjoint."""
        before = steps[:first]
        inside: list[Step] = []
        after: list[Step] = []
        entered: set[int] = set()
        blocked: set[int] = set()
        for index in range(first, len(steps)):
            pair = set(steps[index][::2])
            if not pair & blocked and pair.issubset(trio) and len(inside) < most:
                inside.append(steps[index])
                entered |= pair
            elif pair & (blocked | entered):
                after.append(steps[index])
                blocked |= pair
            else:
                before.append(steps[index])
        return before, inside, after

    def _gauges(self, strings: list[Pauli]) -> list[list[Turn]]:
        """Cliffords among these strings that do nothing on the code, starting with the identity."""
        found: list[list[Turn]] = [[]]
        checks = [(p, sign) for p in strings[1:] if (sign := self.expansion.stabilizer_sign(p))]
        if not checks:
            return found
        check = self.chance.choice(checks)
        for p in strings:
            if 0 < p < p ^ check[0] and not anticommute(p, check[0]):
                product, phase = multiply(p, check[0])
                found.append([((p, 1), 1), ((product, check[1] * (1 - phase)), -1)])
        found += [[*turns, (check, 1)] for turns in found]
        return found

    def _rewrite(self, walk: Walk) -> Walk:
        steps, chance, near = walk.steps, self.chance, self.graph.near
        a, _, b, _ = steps[first := chance.randrange(len(steps))]
        thirds = [
            q
            for step in steps[first:]
            if len({a, b} & set(step[::2])) == 1
            for q in step[::2]
            if q not in (a, b)
        ][:2]
        thirds = thirds if thirds and chance.random() < 0.85 else sorted({*near[a], *near[b]} - {a, b})
        trio = [a, b, chance.choice(thirds) if thirds else max(near) + 1]
        before, inside, after = self._window(steps, first, trio, chance.choice((3, 4, 6, 8, _LONGEST)))
        planes = Planes()
        elsewhere = self._met(planes, before)
        opening = [planes[qubit] for qubit in trio]
        self._met(planes, inside)
        strings = [0]
        for qubit in trio:
            strings = [p ^ q for p in (0, *planes[qubit]) for q in strings]
        needed = list(self.needed - elsewhere - self._met(planes, after))
        if len(needed) > trios.MARKS:
            return walk
        marks = np.array(
            [1 << needed.index(term) if (term := self.term_of(p)) in needed else 0 for p in strings]
        )
        local, gauges = {p: index for index, p in enumerate(strings)}, self._gauges(strings)
        if len(inside) < 2 and len(gauges) < 2:
            return walk
        chance.shuffle(gauges)
        starts = np.array(
            [[[local[moved(p, turns)] for p in plane] for plane in opening] for turns in gauges]
        )
        coupled = tuple(b in near.get(a, ()) for a, b in combinations(trio, 2))
        if not (found := trios.shortest(starts, marks, coupled, len(inside), self.noise)):
            return walk
        way = [(trio[i], strings[alpha], trio[j], strings[beta]) for i, alpha, j, beta in found[1]]
        if self.planner.length(way) > self.planner.length(inside) + 1e-12:
            return walk
        undone = [(axis, -count) for axis, count in gauges[found[0]][::-1]]
        return Walk(before + way + after, walk.absorbed).absorbing(len(before), undone)

    def _commute(self, steps: list[Step]) -> list[Step]:
        """Slide a gate past later ones that use the same string on the qubits that they share."""
        index = last = self.chance.randrange(len(steps))
        axes, passes = dict((steps[index][:2], steps[index][2:])), self.chance.choice((1, 1, 2, 99))
        while last + 1 < len(steps) and passes:
            shared = [axes[q] == axis for q, axis in (steps[last + 1][:2], steps[last + 1][2:]) if q in axes]
            if not all(shared) or len(shared) == 2:
                break
            last, passes = last + 1, passes - len(shared)
        slid = [*steps[:index], *steps[index + 1 : last + 1], steps[index], *steps[last + 1 :]]
        return slid if last > index and self.needed <= self._met(Planes(), slid) else steps

    def _detour(self, steps: list[Step]) -> list[Step]:
        """Insert a gate twice, which changes nothing but offers new stretches to rewrite."""
        chance, planes = self.chance, Planes()
        self._met(planes, steps[: (place := chance.randrange(len(steps)))])
        a = chance.choice(steps[place][::2])
        b = chance.choice(list(self.graph.near[a]))
        return [
            *steps[:place],
            *[(a, chance.choice(planes[a]), b, chance.choice(planes[b]))] * 2,
            *steps[place:],
        ]

    def shorten(self, best: Walk, trials: int) -> Walk:
        """Rewrites that keep the price are taken too, and a few detours, as they open the way to others."""
        walk, price, length = best, self.planner.price, self.planner.length
        least = now = price(best.steps)
        for trial in range(trials):
            if not walk.steps:
                break
            if not (trial + 1) % _DETOUR_EVERY and length(walk.steps) <= length(best.steps) + _SLACK:
                walk = walk._replace(steps=self._detour(walk.steps))
                now = price(walk.steps)
            slid = walk._replace(steps=self._commute(walk.steps)) if self.chance.random() < 0.5 else walk
            if (rewritten := self._rewrite(slid)) is not walk and (
                after := price(rewritten.steps)
            ) <= now + 1e-9:
                walk, now = rewritten, after
            if now <= least + 1e-9:
                best, least = walk, now
        return best
