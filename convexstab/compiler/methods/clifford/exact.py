"""The shortest circuit from one state of a code to another, by meeting in the middle."""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np

from .... import progress
from ....kernel import EVEN
from ....pauli.gf2 import Echelon
from ....pauli.strings import Pauli, Y, bits, relabel, single
from . import levels, matching
from .gates import Rows, Turns, local
from .levels import LINK, LINK_BITS, Moves, Stack
from .matching import Level, Meeting

_MOST_MEMBERS, _LIGHT, _ENOUGH = 1 << 17, 24, 96  # members listed; that count in a hash; listed at least
_MOST_KEYS, _CHUNK = 6e7, 1 << 26  # keys of one length, which take 8 bytes each; work in one kernel call
_PER_KEY = 30  # the unit of work is a visit to one member


class Task(NamedTuple):
    """Take each row of `start` to its partner in `goal`, up to the first `free` rows, on these qubits."""

    qubits: Sequence[int]
    start: Rows
    goal: Rows
    free: int

    def on_device(self, gates: Iterable[Turns]) -> list[Turns]:
        """Gates that number the task's qubits from zero, on the device's qubits."""
        return [tuple(relabel(p, self.qubits) for p in gate) for gate in gates]


class Outcome(NamedTuple):
    gates: list[Turns] | None
    bound: int  # no circuit has fewer two-qubit gates
    work: float


def task_on(qubits: Sequence[int], start: Rows, goal: Rows, stabilizers: int) -> Task | None:
    """The part on some qubits; None if the others would have to change, or if it is too large.

    The two states' stabilizers must agree one by one on the other qubits. Those that lie within are free.
    """
    if not 0 < len(qubits) <= matching.MOST_QUBITS:
        return None
    outside, size = ~sum(single(Y, qubit) for qubit in qubits), 2 * len(qubits)

    def inside(p: Pauli) -> Pauli:
        return sum((p >> 2 * qubit & 3) << 2 * place for place, qubit in enumerate(qubits))

    crossing, free, fixed = Echelon(), [], []
    for index, (p, q) in enumerate(zip(start, goal)):
        pair = inside(p) | inside(q) << size
        if index < stabilizers:
            if (p ^ q) & outside:
                return None
            rest, within = crossing.reduce(p & outside, pair)
            if not rest:
                free.append(within)
                continue
            crossing.add(p & outside, pair)
        else:
            rest, repair = crossing.reduce((p ^ q) & outside, 0)
            if rest:
                return None
            pair ^= repair >> size << size
        fixed.append(pair)
    seen, pairs, low = Echelon(), [], (1 << size) - 1
    for pair in free + fixed:
        if seen.reduce(pair & low, 0)[0]:
            seen.add(pair & low, 0)
            pairs.append(pair)
    if len(pairs) - len(free) + 2 << len(free) > _MOST_MEMBERS:
        return None
    return Task(qubits, [pair & low for pair in pairs], [pair >> size for pair in pairs], len(free))


def _members(task: Task, numbers: Sequence[int], rng: random.Random) -> np.ndarray:
    """For each end, the members of the same few classes, with their values and slack."""
    fixed = len(task.start) - task.free
    classes = {0, *(1 << index for index in range(fixed))} | {3} & set(range(min(4, 1 << fixed)))
    while len(classes) < min(1 << fixed, _ENOUGH >> task.free):
        classes.add(rng.getrandbits(fixed) & rng.getrandbits(fixed))
    ends = np.array([task.start, task.goal], np.int64).T
    zero = np.zeros(2, np.int64)
    offsets = [
        reduce(xor, (ends[task.free + bit] for bit in bits(combination)), zero)
        for combination in sorted(classes)
    ]
    strings = np.array(offsets).T[:, :, None]
    for row in ends[: task.free]:
        strings = np.concatenate([strings, strings ^ row[:, None, None]], 2)
    values = np.array([rng.getrandbits(63) | 1 for _ in classes], np.int64)[:, None] + 0 * strings
    for qubit, number in enumerate(numbers):
        values *= np.where(strings >> 2 * qubit & 3, number, 1)
    weights = levels.ones((strings | strings >> 1) & EVEN)
    rank = min(strings.shape[2] - 1, max(3, _LIGHT // len(classes)))
    heaviest = np.sort(weights)[:, :, rank].max(0)[:, None] + 2 * (strings.shape[2] < 16)
    return np.stack([strings, values, heaviest - weights], -1).reshape(2, -1, 3)


def _signed(number: int) -> int:
    return (number + 2**63) % 2**64 - 2**63


class _Side:
    """The circuits from one end, a length at a time."""

    def __init__(self, moves: Moves, ratios: np.ndarray, rows: Rows, members: np.ndarray) -> None:
        self._moves, self._ratios, self._members = moves, ratios, members
        total = int(members[members[:, levels.SLACK] >= 0, levels.VALUE].sum())
        key = _signed((total ^ total >> 32) * levels.MIX) & ~LINK
        self.level = Level(np.array([key], np.int64), np.zeros(1, np.int64), np.array(rows, np.int64), 0)
        self._effort = float(_PER_KEY)  # for each key of the last length

    def forecast(self) -> float:
        """The work of one more gate."""
        keys, shorter, _, depth = self.level
        width = len(self._moves.axes)
        size = len(keys) * (0.85 * len(keys) / len(shorter) if depth else width)
        fits = 0 < size <= _MOST_KEYS and not len(keys) * width >> LINK_BITS and width ** (depth + 1) < 2**63
        return size * self._effort if fits else np.inf

    def lengthen(self) -> float | None:
        """The work done, or None if the time ran out."""
        moves, (keys, shorter, rows, depth) = self._moves, self.level
        width, links = len(moves.axes), np.sort(keys & LINK)
        circuits = shorter[links // width] * width + links % width
        near = self._members[self._members[:, levels.SLACK] + depth + 1 >= 0]
        stack = Stack(
            np.tile(near, (depth + 1, 1, 1)),
            np.full(depth + 1, len(near), np.int64),
            np.zeros((depth + 1, width), np.uint8),
            np.full(depth, -1, np.int64),
            np.zeros((16, 4), np.int64),
            self._ratios,
        )
        keys, size, work = np.empty(len(circuits) * width, np.int64), 0, 0.0
        chunk = 1 + int(_CHUNK / (width * self._effort))
        for first in range(0, len(circuits), chunk):
            if progress.expired():
                return None
            stop = min(first + chunk, len(circuits))
            added, visits = levels.extend(moves, stack, circuits, first, stop, keys[size:])
            size, work = size + added, work + visits + _PER_KEY * added
        keys[:size].sort()
        self.level, self._effort = Level(keys[:size], circuits, rows, depth + 1), work / max(1, size)
        return work


def shortest(
    task: Task, edges: Sequence[tuple[int, int]], swapping: bool, most: int, budget: float, seed: int = 0
) -> Outcome:
    """A circuit of the fewest gates, if it has at most `most` and the budget reaches it."""
    place = {qubit: index for index, qubit in enumerate(task.qubits)}
    local_edges = tuple((place[a], place[b]) for a, b in edges)
    (gates, moves), rng = levels.moves_on(local_edges, swapping), random.Random(seed)
    numbers = [rng.getrandbits(60) << 3 | 3 for _ in place]
    inverses = [_signed(pow(number, -1, 2**64)) for number in numbers]

    def products(of: Sequence[int]) -> np.ndarray:
        return np.array(
            [(1, of[a], of[b], _signed(of[a] * of[b])) for a, b in local_edges], np.int64
        ).reshape(-1, 4)

    ratios = products(inverses)[:, :, None] * products(numbers)[:, None, :]
    members = _members(task, numbers, rng)
    sides = [_Side(moves, ratios, rows, end) for rows, end in zip((task.start, task.goal), members)]
    meeting = Meeting(*(np.zeros(shape, np.int64) for shape in (2, len(place), (3, len(task.start)), 64, 1)))
    work = 30.0 * members.size
    for length in range(most + 1):
        if length:
            side = sides[length & 1]
            if work + side.forecast() > budget or (spent := side.lengthen()) is None:
                return Outcome(None, length, work)
            work += spent
        meeting.work[0] = allowed = int(min(budget / 2, 30 * _CHUNK))
        outcome = matching.meet(moves.axes, sides[0].level, sides[1].level, meeting)
        work += allowed - int(meeting.work[0])
        if outcome == matching.UNDECIDED:
            return Outcome(None, length, work)
        if outcome == matching.MET:
            ahead, behind = (
                [gates[code // len(gates) ** digit % len(gates)] for digit in range(side.level.depth)]
                for code, side in zip(meeting.circuits.tolist(), sides)
            )
            layer = [
                turn
                for q, block in enumerate(meeting.layer.tolist())
                for turn in local(q, block & 3, block >> 2)
            ]
            return Outcome(task.on_device([*ahead[::-1], *layer, *behind]), length, work)
    return Outcome(None, most + 1, work)
