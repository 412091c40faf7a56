"""Shortest gate sequences on three qubits, from a table of all their frames."""

from __future__ import annotations

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

MARKS = 9
_PAIRS = ((0, 1), (0, 2), (1, 2))
_BEAM = 1200
LocalStep = tuple[int, int, int, int]  # two of the three qubits, each with a string on the three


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


def shortest(
    starts: np.ndarray, marks: np.ndarray, coupled: tuple[bool, ...], longest: int, noise: np.random.Generator
) -> tuple[int, list[LocalStep]] | None:
    """A random shortest way from one of the `starts` to the standard frame, and which start it takes.

    On the way, some plane must hold a string with each bit of `marks`. `coupled` tells which of the
    pairs 01, 02 and 12 are edges.
    """
    table, (allowed, moves, distance) = _table(), _distances(coupled)
    everything = int(np.bitwise_or.reduce(marks))

    def marked(frames: np.ndarray) -> np.ndarray:
        return np.bitwise_or.reduce(marks[table.planes[frames].reshape(-1, 9)], axis=1)

    frames = np.searchsorted(table.keys, _keys(np.sort(starts)))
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
        kept = np.unique(reached << MARKS | seen, return_index=True)[1]
        if len(kept) > _BEAM:
            merit = distance[reached[kept]] / 2 - np.bitwise_count(seen[kept]) + noise.random(len(kept))
            kept = kept[np.argpartition(merit, _BEAM)[:_BEAM]]
        layers.append((frames, source[kept], move[kept]))
        frames, met = reached[kept], seen[kept]
    index, way = done[0], []
    for earlier, source, move in reversed(layers):
        gate, index = int(allowed[move[index]]), source[index]
        (a, b), planes = _PAIRS[gate // 9], table.planes[earlier[index]]
        way.append((a, int(planes[a, gate // 3 % 3]), b, int(planes[b, gate % 3])))
    return int(index), way[::-1]
