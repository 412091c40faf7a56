"""A circuit as a walk through frames, and its shortening.

Up to one-qubit Cliffords, a frame is a *plane* for each qubit: the three strings that its letters
were at the start. A gate is an edge with one string from each end's plane, and a term can be run
wherever a plane holds a member of its class. A walk need not return the way that it came, so each
stretch on three qubits is replaced by a shortest one that visits the terms found nowhere else.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..pauli.strings import Pauli, anticommute, single
from .network import Node
from .steiner import Graph

Step = tuple[int, Pauli, int, Pauli]
TermOf = Callable[[Pauli], int | None]
_PAIRS = ((0, 1), (0, 2), (1, 2))
_LONGEST, _NEEDED, _BEAM = 10, 9, 1200


class Planes(dict[int, tuple[Pauli, ...]]):
    def __missing__(self, qubit: int) -> tuple[Pauli, ...]:
        return tuple(single(letter, qubit) for letter in (1, 2, 3))

    def advance(self, step: Step) -> None:
        a, alpha, b, beta = step
        self[a] = tuple(p if p == alpha else p ^ beta for p in self[a])
        self[b] = tuple(p if p == beta else p ^ alpha for p in self[b])


def from_tree(root: Node) -> list[Step]:
    planes, steps = Planes(), []
    for node, _ in root.walk():
        if node.path:
            a, alpha, b, beta = node.path[-1]
            steps.append((a, planes[a][alpha - 1], b, planes[b][beta - 1]))
            planes.advance(steps[-1])
    return steps


def visits(steps: Sequence[Step], qubits: Sequence[int]) -> Iterator[tuple[int, int, Pauli]]:
    """(steps taken, qubit, string) for every string that comes to sit on one qubit."""
    planes = Planes()
    yield from ((0, qubit, p) for qubit in qubits for p in planes[qubit])
    for taken, step in enumerate(steps, 1):
        planes.advance(step)
        yield from ((taken, q, p) for q, axis in (step[:2], step[2:]) for p in planes[q] if p != axis)


def absorb(steps: list[Step], taken: int, member: Pauli) -> list[Step]:
    """Make a quarter turn about `member` part of the walk, which then need not visit it."""

    def moved(p: Pauli) -> Pauli:
        return p ^ member if anticommute(p, member) else p

    return steps[:taken] + [(a, moved(alpha), b, moved(beta)) for a, alpha, b, beta in steps[taken:]]


class _Table(NamedTuple):
    planes: np.ndarray  # the 6,720 frames on three qubits, each three sorted planes
    keys: np.ndarray
    moves: np.ndarray  # the frame after each of the 27 gates
    home: int


def _keys(planes: np.ndarray) -> np.ndarray:
    return planes[..., :2].reshape(*planes.shape[:-2], 6) @ 64 ** np.arange(6)


def _successors(planes: np.ndarray) -> np.ndarray:
    after = np.repeat(planes[:, None], 27, axis=1)
    for move, ((a, b), i, j) in enumerate(product(_PAIRS, range(3), range(3))):
        after[:, move, a] ^= planes[:, b, j, None] * (np.arange(3) != i)
        after[:, move, b] ^= planes[:, a, i, None] * (np.arange(3) != j)
    return np.sort(after, axis=-1)


@cache
def _table() -> _Table:
    start = np.array([[[letter << 2 * qubit for letter in (1, 2, 3)] for qubit in range(3)]])
    planes = fresh = start
    while len(fresh):
        after = _successors(fresh).reshape(-1, 3, 3)
        keys, first = np.unique(_keys(after), return_index=True)
        fresh = after[first[~np.isin(keys, _keys(planes))]]
        planes = np.concatenate([planes, fresh])
    planes = planes[np.argsort(_keys(planes))]
    keys = _keys(planes)
    return _Table(
        planes,
        keys,
        np.searchsorted(keys, _keys(_successors(planes))),
        int(np.searchsorted(keys, _keys(start)[0])),
    )


@cache
def _distances(coupled: tuple[bool, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gates allowed, where each leads, and every frame's distance from home."""
    table, allowed = _table(), np.flatnonzero(np.repeat(coupled, 9))
    moves, distance = table.moves[:, allowed], np.full(len(table.keys), 99)
    distance[table.home] = 0
    for _ in range(12):
        distance = np.minimum(distance, distance[moves].min(axis=1) + 1)
    return allowed, moves, distance


def _shortest(
    start: int, marks: np.ndarray, coupled: tuple[bool, ...], longest: int, noise: np.random.Generator
) -> list[tuple[int, int]] | None:
    """(frame, gate) along a random shortest way home that meets a string of every mark."""
    table, (allowed, moves, distance) = _table(), _distances(coupled)
    everything = int(np.bitwise_or.reduce(marks))

    def marked(frames: np.ndarray) -> np.ndarray:
        return np.bitwise_or.reduce(marks[table.planes[frames].reshape(-1, 9)], axis=1)

    frames = np.array([start])
    met = marked(frames)
    layers: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
    while not len(done := np.flatnonzero((frames == table.home) & (met == everything))):
        after = moves[frames]
        source, move = np.nonzero(distance[after] < longest - len(layers))
        if not len(source):
            return None
        shuffled = noise.permutation(len(source))
        source, move = source[shuffled], move[shuffled]
        reached = after[source, move]
        seen = met[source] | marked(reached)
        kept = np.unique(reached << _NEEDED | seen, return_index=True)[1]
        if len(kept) > _BEAM:
            merit = distance[reached[kept]] / 2 - np.bitwise_count(seen[kept]) + noise.random(len(kept))
            kept = kept[np.argpartition(merit, _BEAM)[:_BEAM]]
        layers.append((frames, source[kept], move[kept]))
        frames, met = reached[kept], seen[kept]
    index, way = done[0], []
    for earlier, source, move in reversed(layers):
        way.append((int(earlier[source[index]]), int(allowed[move[index]])))
        index = source[index]
    return way[::-1]


class Shortener:
    def __init__(
        self, graph: Graph, term_of: TermOf, needed: set[int], qubits: Sequence[int], seed: int
    ) -> None:
        """`needed` are the terms that the walk must visit, of those that the first frame lacks."""
        self.graph, self.term_of = graph, term_of
        self.needed = needed - {term_of(p) for _, _, p in visits([], qubits)}
        self.chance, self.noise = random.Random(seed), np.random.default_rng(seed)

    def price(self, steps: Sequence[Step]) -> float:
        return sum(self.graph.near[a][b] for a, _, b, _ in steps)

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

    def _rewrite(self, steps: list[Step]) -> list[Step]:
        chance, near = self.chance, self.graph.near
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
        if len(inside) < 2:
            return steps
        planes = Planes()
        elsewhere = self._met(planes, before)
        opening = [planes[qubit] for qubit in trio]
        self._met(planes, inside)
        strings = [0]
        for qubit in trio:
            strings = [p ^ q for p in (0, *planes[qubit]) for q in strings]
        needed = list(self.needed - elsewhere - self._met(planes, after))
        if len(needed) > _NEEDED:
            return steps
        marks = np.array(
            [1 << needed.index(term) if (term := self.term_of(p)) in needed else 0 for p in strings]
        )
        table = _table()
        start = np.sort([[strings.index(p) for p in plane] for plane in opening])
        coupled = tuple(trio[j] in near.get(trio[i], ()) for i, j in _PAIRS)
        way = _shortest(
            int(np.searchsorted(table.keys, _keys(start))), marks, coupled, len(inside), self.noise
        )
        rewritten = []
        for frame, move in way or ():
            (i, j), own = _PAIRS[move // 9], table.planes[frame]
            rewritten.append((trio[i], strings[own[i, move // 3 % 3]], trio[j], strings[own[j, move % 3]]))
        return (
            steps
            if way is None or self.price(rewritten) > self.price(inside) + 1e-12
            else before + rewritten + after
        )

    def _commute(self, steps: list[Step]) -> list[Step]:
        """Slide a gate past later ones that use the same string on the qubits that they share."""
        index = last = self.chance.randrange(len(steps))
        axes, passes = dict((steps[index][:2], steps[index][2:])), self.chance.choice((1, 1, 2, 99))
        while last + 1 < len(steps) and passes:
            shared = [axes[q] == axis for q, axis in (steps[last + 1][:2], steps[last + 1][2:]) if q in axes]
            if not all(shared) or len(shared) == 2:
                break
            last, passes = last + 1, passes - len(shared)
        moved = [*steps[:index], *steps[index + 1 : last + 1], steps[index], *steps[last + 1 :]]
        return moved if last > index and self.needed <= self._met(Planes(), moved) else steps

    def shorten(self, steps: list[Step], trials: int) -> list[Step]:
        """Rewrites that keep the price are taken too, since they open the way to others."""
        stale = 0
        for _ in range(trials):
            if len(steps) < 2 or stale > 25 * len(steps):
                break
            rewritten = self._rewrite(self._commute(steps) if self.chance.random() < 0.5 else steps)
            stale = 0 if self.price(rewritten) < self.price(steps) - 1e-12 else stale + 1
            steps = rewritten
        return steps
