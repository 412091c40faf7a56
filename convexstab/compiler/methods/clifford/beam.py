"""A beam search from one state of a code to another, for gates beyond the exact search.

Its guide is a set of marks: light strings at the goal, each of which some member of its class must become.
A mark's distance is the fewest gates that take such a member's support to the mark's.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .... import progress
from ....kernel import kernel, lowest_bit
from ....pauli.gf2 import Echelon
from ....pauli.strings import Pauli, factors
from . import exact, levels
from .exact import Task
from .gates import Turns, moved

_HALF, _FAR = 16, 63  # here a string has its X bits and then its Z bits; a support that cannot be reached
_LOW = (1 << _HALF) - 1
_MOST_ROWS, _MOST_FREE, _WIDEST, _NARROWEST = 18, 10, 20_000, 20
_MARKS = (2, 3, 0, 2)  # for each qubit, by turns; many more make states that are almost right into traps
_NEAR, _FINISH = 1.5, 2e6  # the mean distance at which to search for the rest exactly, and that search's work


class _Guide(NamedTuple):
    classes: np.ndarray  # the rows that add up to each mark
    distances: np.ndarray  # [mark, support]
    free: int
    edges: np.ndarray
    after: np.ndarray  # [pair of letters, gate]: which of an edge's two qubits it then acts on


@kernel
def _rate(
    guide: _Guide, states: np.ndarray, scores: np.ndarray, hashes: np.ndarray, work: np.ndarray
) -> None:
    """Add up the score of each state after each gate, and a hash of its nearest members' supports.

    `states` is by state and row; `scores` and `hashes` are by state and gate. `work` is scratch space.
    """
    members, nearest, options = work[0], work[1], work[2]
    for state in range(len(states)):
        rows, score, state_hashes = states[state], scores[state], hashes[state]
        for mark in range(len(guide.classes)):
            distances, left, p = guide.distances[mark], guide.classes[mark], 0
            while left:
                p, left = p ^ rows[lowest_bit(left)], left & left - 1
            size, least = 0, _FAR
            for index in range(1, (1 << guide.free) + 1):
                distance = distances[(p | p >> _HALF) & _LOW]
                members[size], least = p, min(least, distance)
                size += distance <= least + 1
                p ^= rows[min(lowest_bit(index), len(rows) - 1)]
            for move in range(len(score)):
                nearest[move] = _FAR << _HALF
            for p in members[:size]:
                support = (p | p >> _HALF) & _LOW
                if distances[support] > least + 1:
                    continue
                for edge in range(len(guide.edges)):
                    a, b = guide.edges[edge, 0], guide.edges[edge, 1]
                    pair = p >> a & 1 | p >> a + _HALF - 1 & 2 | (p >> b & 1 | p >> b + _HALF - 1 & 2) << 2
                    for after in range(4):
                        changed = support & ~(1 << a | 1 << b) | (after & 1) << a | after >> 1 << b
                        options[after] = np.int64(distances[np.uint64(changed)]) << _HALF | changed
                    for gate in range(9):
                        slot = np.uint64(9 * edge + gate)
                        nearest[slot] = min(nearest[slot], options[guide.after[np.uint64(pair), gate]])
            for move in range(len(score)):
                score[move] += nearest[move] >> _HALF
                state_hashes[move] = (
                    state_hashes[move] ^ state_hashes[move] >> 32 ^ nearest[move]
                ) * levels.MIX


def _halved(p: Pauli) -> int:
    return sum((letter & 1 | letter >> 1 << _HALF) << qubit for qubit, letter in factors(p))


def _distances(marks: np.ndarray, qubits: int, edges: np.ndarray, swapping: bool) -> np.ndarray:
    """Breadth first. A gate adds or removes a neighbour of the support, and an iSWAP may also move one."""
    table = np.full((len(marks), 1 << qubits), _FAR, np.int8)
    flat, front = table.reshape(-1), (np.arange(len(marks)) << qubits) + marks
    for distance in range(_FAR):
        flat[front] = distance
        for a, b in (*edges, *edges[:, ::-1]):
            held = front[front >> a & 1 > 0]
            for near in (held ^ 1 << b, held[held >> b & 1 == 0] ^ (1 << a | 1 << b))[: 1 + swapping]:
                flat[near] = np.minimum(flat[near], distance + 1)
        if not len(front := np.flatnonzero(flat == distance + 1)):
            break
    return table


def _marks(task: Task, edges: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The classes and supports of the most compact strings at the goal, among which is a basis."""
    strings = np.zeros(1, np.int64)
    for row in task.goal:
        strings = np.concatenate([strings, strings ^ _halved(row)])
    supports = (strings | strings >> _HALF) & _LOW
    joined = sum(supports >> a & supports >> b & 1 for a, b in edges)
    noise = np.random.default_rng(seed).random(len(strings))
    order = np.argsort(levels.ones(supports) - 0.4 * joined + 0.3 * noise)
    chosen: list[int] = []
    basis = Echelon()
    for index in order[order > 0].tolist():
        if basis.add(index)[0] or len(chosen) < _MARKS[seed // 2 % len(_MARKS)] * len(task.qubits):
            chosen.append(index)
        elif len(basis) == len(task.goal):
            break
    return np.array(chosen, np.int64), supports[chosen]


def search(
    task: Task, edges: Sequence[tuple[int, int]], swapping: bool, most: int, budget: float, seed: int
) -> list[Turns] | None:
    """A circuit of at most `most` gates, if the beam that the budget allows finds one."""
    size = len(task.qubits)
    if len(task.start) > _MOST_ROWS or task.free > _MOST_FREE or not edges:
        return None
    local_edges = [(task.qubits.index(a), task.qubits.index(b)) for a, b in edges]
    gates, moves = levels.moves_on(tuple(local_edges), swapping)
    classes, supports = _marks(task, moves.edges, seed)
    width = min(_WIDEST, int(budget / (most * len(classes) * (4 * len(gates) + (3 << task.free)))))
    if width < _NARROWEST:
        return None
    distances = _distances(supports, size, moves.edges, swapping)
    after = np.ascontiguousarray(moves.spread[moves.images].T, np.uint8)
    guide = _Guide(classes, distances, task.free, moves.edges, after)
    axes = np.array([[_halved(p) for p in gate] for gate in gates])
    states, paths = np.array([[_halved(p) for p in task.start]]), np.zeros((1, 0), np.int16)
    work, seen = np.zeros((3, len(gates) + (1 << task.free)), np.int64), np.zeros(0, np.int64)
    best = None
    while paths.shape[1] < most and len(states) and not progress.expired():
        scores, hashes = np.zeros((2, len(states), len(gates)), np.int64)
        _rate(guide, states, scores, hashes, work)
        hashes = hashes.ravel()
        scores = scores.ravel() << 20 | hashes >> 44 & 0xFFFFF  # ties fall at random
        kept = np.flatnonzero(scores <= np.partition(scores, cut := min(6 * width, len(scores) - 1))[cut])
        kept = kept[np.unique(hashes[kept], return_index=True)[1]]
        kept = kept[~np.isin(hashes[kept], seen)]
        kept = kept[np.argsort(scores[kept], kind="stable")[:width]]
        seen = np.concatenate([seen[-3 * width :], hashes[kept]])
        parents, last = np.divmod(kept, len(gates))
        states, paths = states[parents], np.column_stack([paths[parents], last.astype(np.int16)])
        for axis in axes[last].T[:, :, None]:
            states ^= axis * (levels.ones(states & (axis >> _HALF | (axis & _LOW) << _HALF)) & 1)
        for path in paths[:1].tolist() if scores[kept[:1]].sum() >> 20 <= _NEAR * len(classes) else ():
            head = [gates[move] for move in path]
            rest = Task(range(size), moved(task.start, head), task.goal, task.free)
            tail, length, _ = exact.shortest(rest, local_edges, swapping, most - len(head), _FINISH)
            if tail is not None:
                best, most = head + tail, len(head) + length - 1
    return None if best is None else task.on_device(best)
