"""The search for one network: many greedy starts, of which the best are annealed for longer and longer."""

from __future__ import annotations

import math
import random
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from copy import copy
from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np

from .... import progress
from ....model.stabilizer_code import StabilizerCode
from ....pauli.strings import Pauli, bits
from ...controls import Controls
from ...metric import WEIGHTS, Metric, Weights
from . import three_qubits
from .annealing import Annealer
from .cursor import Goal, slot_of
from .greedy import Builder
from .walk import COLUMNS, Walk, order_of

Members = Mapping[Pauli, Sequence[tuple[float, Pauli]]]
# Effort is counted in rewrites tried and not in seconds, so that a problem always gives the same circuit.
_STARTS, _FINALISTS, _REWRITES, _MOST_REWRITES, _CYCLE = 64, 10, 4200, 1.5e6, 500_000
_AGREEING = 7  # finalists that, by ending at one price, show that more annealing is unlikely to pay
_SHORT_FIELD, _SHORT_WALK = 16, 80
_THREADS = 2


class Words(NamedTuple):
    bits: list[int]
    syndrome: int
    harm: int

    def of(self, p: Pauli) -> int:
        return reduce(xor, (self.bits[bit] for bit in bits(p)), 0)


def words_of(
    qubits: int, checks: Sequence[Pauli], logicals: Sequence[Pauli], others: Sequence[Pauli] = ()
) -> Words:
    """A word for each bit of a string, whose sum tells which of these strings it anticommutes with.

    Past 63 bits the words are a random linear hash. A collision would be caught by the checks.
    """
    fits = len(checks) + len(logicals) + len(others) < 64
    first = len(checks) if fits else min(len(checks), _SHORT_FIELD)
    second = first + (len(logicals) if fits else min(len(logicals), _SHORT_FIELD)) if others else 63
    words, rng = [0] * (2 * qubits), random.Random(0)
    for strings, start, stop in ((checks, 0, first), (logicals, first, second), (others, second, 63)):
        for index, p in enumerate(strings):
            tag = (1 << index if len(strings) <= stop - start else rng.getrandbits(stop - start)) << start
            for bit in bits(p):
                words[bit ^ 1] ^= tag
    return Words(words, (1 << first) - 1, (1 << second) - (1 << first))


def class_words(code: StabilizerCode) -> Words:
    checks, logicals = code.group.generators, [*code.logical_x, *code.logical_z]
    return words_of(code.qubits, [p for p, _ in checks], [p for p, _ in logicals])


class Search:
    """For rotations about `strings`, in that order if `ordered`, and then π/4 rotations about `turns`."""

    def __init__(
        self,
        words: Words,
        controls: Controls,
        metric: Metric,
        strings: Sequence[Pauli],
        turns: Sequence[Pauli],
        ordered: bool,
    ) -> None:
        self._controls, self._metric = controls, metric
        # A short walk soon has its fewest gates, but not its fewest layers or faults.
        self._difficulty = 1 if metric.prefer == "gates" else 2
        self._strings, self._turns, self._ordered = strings, turns, ordered
        index = {p: term for term, p in enumerate(dict.fromkeys(strings))}
        classes = np.array([words.of(p) for p in index], np.int64)
        slots = np.tile([0, -1], (4 << len(index).bit_length(), 1))
        for term, word in enumerate(classes):
            slots[slot_of(slots, word)] = word, term
        # No rotation may run on a qubit that lacks the fields.
        x, z = np.reshape(words.bits, (-1, 2)).T * [
            qubit in controls.full for qubit in range(controls.qubits)
        ]
        order = order_of([index[p] for p in strings], list(index), ordered)
        self.goal = Goal(
            np.stack([0 * x, x, z, x ^ z], 1),
            words.syndrome,
            words.harm,
            slots,
            classes,
            order,
            *metric.weights[:4],
        )
        self._frames = three_qubits.table(controls.entangler.swapping, controls.entangler.continuous)
        self.follow(metric.weights)

    def starts(self, members: Members, effort: float) -> list[Walk]:
        strings = [*self._strings, *self._turns]
        if not strings:
            return [np.zeros((0, COLUMNS), np.int32)]
        index = {p: term for term, p in enumerate(dict.fromkeys(strings))}
        order = order_of([index[p] for p in strings], list(index), self._ordered)
        graph, swapping = self._controls.full_graph, self._controls.entangler.swapping
        builder = Builder(graph, [members[p] for p in index], order, len(self._strings), swapping)
        hasty = self._metric.prefer == "depth"
        first = builder.build(0, 0.5 * hasty)
        assert first is not None
        walks, size = [first], len(first)
        tries = min(_STARTS, self._difficulty * size, 12_000 // (size + 1) + 1)
        for seed in range(1, math.ceil(effort * tries) + 2):
            haste = hasty * (0.2, 0.5, 2.0)[seed // 4 % 3]
            if (seed == 1 or not progress.expired()) and (
                walk := builder.build(seed, haste, 2 * size)
            ) is not None:
                walks.append(walk)
        return walks

    def _cool(self, walks: Sequence[Walk], rewrites: float, threads: Executor) -> list[tuple[float, Walk]]:
        """Cool each walk from hot to cold, again and again if one go would hold up the time limit."""
        cycles = 1 + int(rewrites / _CYCLE)
        end = -math.inf if progress.expired() else time.monotonic() + progress.remaining()

        def cool(annealer: Annealer, walk: Walk) -> tuple[float, Walk]:
            if time.monotonic() >= end:
                return annealer.anneal(walk, np.zeros(0))
            temperatures = np.linspace(1, 0.3, max(1, int(rewrites / cycles / (2 * len(walk) + 1))))
            temperatures[-1] = 0
            return annealer.anneal(walk, temperatures * self._temperature)

        # Each walk has its own annealer, so the result does not depend on which thread is faster.
        annealers = [self.annealer.fork() for _ in walks]
        for _ in range(cycles):
            cooled = list(threads.map(cool, annealers, walks))
            walks = [walk for _, walk in cooled]
            if progress.expired():
                break
        return cooled

    def shortest(self, walks: Sequence[Walk], effort: float) -> tuple[float, Walk]:
        """The best walk that annealing makes of these, and its price."""
        if not self.goal.per_fault:
            return self._tournament(walks, effort)
        # The shortest walk is a good start, and one that the answer should never lose to.
        counting = copy(self)
        counting.follow(WEIGHTS["gates"])
        return self._tournament([counting.shortest(walks, effort)[1], *walks], 0.8 * effort)

    def follow(self, weights: Weights) -> None:
        self.goal, self._temperature = Goal(*self.goal[:6], *weights[:4]), weights.temperature
        self.annealer = Annealer(self._controls.full_graph.arrays, self._frames, self.goal)

    def _tournament(self, walks: Sequence[Walk], effort: float) -> tuple[float, Walk]:
        """Anneal every walk a little, then the better half for longer, and so on."""
        entrants = sorted(
            (self.annealer.anneal(walk, np.zeros(2)) for walk in walks), key=lambda pair: pair[0]
        )
        size = len(entrants[0][1])
        rewrites = effort * min(_REWRITES * size, _MOST_REWRITES)
        if not self.goal.per_fault:
            rewrites *= min(1.0, size / _SHORT_WALK) ** (1 / self._difficulty)
        del entrants[max(1, min(int(_FINALISTS * effort**0.5), int(rewrites / (400 * size + 1)))) :]
        stages = (len(entrants) - 1).bit_length() + 1
        with ThreadPoolExecutor(_THREADS) as threads:
            for _ in range(stages if rewrites else 0):
                walks = [walk for _, walk in entrants]
                entrants = self._cool(walks, rewrites / stages / len(walks), threads)
                entrants.sort(key=lambda pair: pair[0])
                agreeing = sum(price < entrants[0][0] + 1e-9 for price, _ in entrants)
                if agreeing >= _AGREEING * max(effort, 1) ** 0.5:
                    break
                del entrants[_THREADS * math.ceil(len(entrants) / 2 / _THREADS) :]  # so that no thread idles
        return entrants[0]
