"""One seeded search for a short exact sequence: fit a brickwork, then take pulses out and put others in."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from .fitting import SOLVED, Fitter, Pulses
from .subspace import Reduced

_OVERRUN = 10  # how far past its budget a search may go for its first solution
_TRIES, _ADDED, _PATIENCE, _STEPS, _UPHILL = 12, 6, 12, 40, 0.15


@dataclass
class Task:
    space: Reduced
    prices: np.ndarray  # of a pulse of each generator
    commute: np.ndarray  # by two generators
    layers: list[list[int]]  # of the brickwork
    budget: float
    seed: int
    end: float  # the deadline, on the wall clock


class _Search:
    def __init__(self, task: Task) -> None:
        self.task, self.fitter, self.random = task, Fitter(task.space), np.random.default_rng(task.seed)
        self.hopeless = 0
        spread = np.ptp(task.space.energies, axis=1)
        self.turn = np.where(np.isfinite(task.space.periods), task.space.periods, math.tau / (spread + 1e-9))

    @property
    def spent(self) -> bool:
        return self.fitter.work > self.task.budget or time.time() > self.task.end

    def price(self, pulses: Pulses) -> float:
        return round(float(self.task.prices[pulses.generators].sum()), 9)

    def tidy(self, pulses: Pulses) -> Pulses:
        """Merge pulses that meet, and drop those that do nothing."""
        merged: list[list[float]] = []
        commute, periods = self.task.commute, self.task.space.periods
        for generator, angle in zip(pulses.generators.tolist(), pulses.angles.tolist()):
            for index in range(len(merged) - 1, -1, -1):
                if merged[index][0] == generator:
                    angle += merged.pop(index)[1]
                    break
                if not commute[generator, int(merged[index][0])]:
                    break
            angle = math.remainder(angle, periods[generator])
            merged += [[generator, angle]] * int(abs(angle) > 1e-5 * self.turn[generator])
        return Pulses(np.array([pair[0] for pair in merged], int), np.array([pair[1] for pair in merged]))

    def brickwork(self, depth: int) -> Pulses | None:
        layers, first = self.task.layers, self.random.integers(len(self.task.layers))
        generators = np.array([g for layer in range(depth) for g in layers[(first + layer) % len(layers)]])
        angles = self.random.uniform(-0.5, 0.5, len(generators)) * self.turn[generators]
        error, pulses = self.fitter.fit(Pulses(generators, angles), 200)
        # With many more pulses than they have directions to move in, the gate is out of reach.
        self.hopeless += error > SOLVED and len(angles) > 5 * self.rank(pulses) + 20
        return self.tidy(pulses) if error < SOLVED else None

    def without_one(self, pulses: Pulses) -> Pulses | None:
        """Try first the pulses that the others can most nearly make up for."""
        slopes = self.fitter.linearised(pulses)[1] * self.turn[pulses.generators][:, None]
        freedom = np.diag(np.linalg.inv(slopes @ slopes.T + 1e-2 * np.eye(len(slopes))))
        sizes = (pulses.angles / self.turn[pulses.generators]) ** 2
        effort = sizes / freedom / self.task.prices[pulses.generators] ** 2
        for index in np.argsort(effort * self.random.lognormal(0, 1, len(effort)))[:_TRIES]:
            fewer = self.tidy(Pulses(*(np.delete(part, index) for part in pulses)))
            error, fewer = self.fitter.fit(fewer, _STEPS)
            if error < SOLVED:
                return self.tidy(fewer)
        return None

    def pruned(self, pulses: Pulses) -> Pulses:
        while len(pulses.angles) and not self.spent and (fewer := self.without_one(pulses)):
            pulses = fewer
        return pulses

    def shaken(self, pulses: Pulses) -> Pulses | None:
        """A few more pulses near one place, and the whole fitted again."""
        count = self.random.integers(2, _ADDED + 1)
        centre = self.random.integers(len(pulses.angles) + 1)
        places = np.clip(centre + self.random.integers(-4, 5, count), 0, len(pulses.angles))
        added = self.random.integers(len(self.turn), size=count)
        angles = self.random.uniform(-0.5, 0.5, count) * self.turn[added] * self.random.choice([0.3, 1])
        longer = Pulses(np.insert(pulses.generators, places, added), np.insert(pulses.angles, places, angles))
        error, longer = self.fitter.fit(self.tidy(longer), 2 * _STEPS)
        return self.tidy(longer) if error < SOLVED else None

    def rank(self, pulses: Pulses) -> int:
        """How many conditions bind here. Pruning seldom goes below that, so a low rank is promising."""
        slopes = self.fitter.linearised(pulses)[1] * self.turn[pulses.generators][:, None]
        return int(np.linalg.matrix_rank(slopes, 1e-3)) if len(slopes) else 0

    def improved(self, now: Pulses, patience: int) -> Pulses:
        best, stale = now, 0
        while stale < patience and not self.spent:
            stale += 1
            if shaken := self.shaken(now):
                shaken = self.pruned(shaken)
                if self.price(shaken) <= self.price(now) + (self.random.random() < _UPHILL):
                    now = shaken
                if self.price(now) < self.price(best):
                    best, stale = now, 0
        return best

    def first(self) -> tuple[Pulses | None, float]:
        """Deepen the brickwork until it fits. Short solutions are rare and need many tries, so go slowly."""
        depth = 1.0
        while (
            self.hopeless < 4
            and time.time() < self.task.end
            and self.fitter.work < _OVERRUN * self.task.budget
        ):
            if pulses := self.brickwork(round(depth)):
                return pulses, depth
            small = depth * len(self.turn) < 20 * len(self.task.layers)
            depth *= 1.1 if small else 1.01 + min(0.5, 0.2 * self.fitter.work / self.task.budget)
        return None, depth

    def run(self) -> Pulses | None:
        (now, depth), best, stale = self.first(), None, 0
        shortest = len(now.angles) if now else 0
        while True:
            if now and (best is None or self.rank(now) <= 1.25 * shortest):
                now = self.pruned(now)
                if len(now.angles) < 50 and (best is None or self.price(now) <= self.price(best) + 3):
                    now = self.improved(now, min(_PATIENCE, 4 * len(now.angles)))
                error, now = self.fitter.polished(now)
                if error < 1e-21 and (best is None or self.price(now) < self.price(best)):
                    best, shortest, stale = now, len(now.angles), 0
            layers = min(depth, 2 * shortest * len(self.task.layers) / len(self.turn))
            if not shortest or stale > 4 + shortest**3 / 3 or self.spent:
                return best
            now, stale = self.brickwork(round(self.random.uniform(0.5, 1) * layers + 1)), stale + 1


def search(task: Task) -> Pulses | None:
    return _Search(task).run()
