"""Simulated annealing of a network: the cursor sweeps to and fro, and tries a rewrite at each gate."""

from __future__ import annotations

import numpy as np

from ....kernel import copy, draw, kernel, rehearsal, seeded
from ...routing.steiner import Arrays, CouplingGraph
from .cursor import (
    AHEAD,
    BEHIND,
    DEPTH,
    SIDE,
    VISITED,
    Cursor,
    Goal,
    settle,
    step_past,
    turn_back,
)
from .three_qubits import LONGEST, Table, table
from .walk import COLUMNS, Walk, local_layer, order_of
from .windows import NEEDED, Window, clear_the_way, rewrite, third_qubit


@kernel
def _sweep(
    graph: Arrays, frames: Table, goal: Goal, cursor: Cursor, window: Window, temperature: float
) -> float:
    """Take the cursor to the end, rewriting unless `temperature` is negative. Gives the walk's price."""
    counts, total = cursor.counts, 0.0
    copy(goal.order.first[counts[SIDE]], cursor.due)
    counts[BEHIND] = counts[VISITED] = 0
    for qubit in range(len(cursor.tableau)):
        cursor.times[1, qubit], cursor.times[0, qubit] = cursor.times[0, qubit], 0
        settle(goal, cursor, qubit)
    while counts[AHEAD] < len(cursor.gates):
        steps = 1
        if temperature >= 0:
            c = third_qubit(graph, cursor)
            steps = clear_the_way(cursor, c)
            if not steps:
                rewrite(graph, frames, goal, cursor, window, c, temperature)
                steps = min(1, len(cursor.gates) - counts[AHEAD])
        for _ in range(steps):
            total += step_past(graph, goal, cursor)
    counts[DEPTH] = 0
    for depth in cursor.times[0]:
        counts[DEPTH] = max(counts[DEPTH], depth)
    return total + goal.per_layer * counts[DEPTH]


@kernel
def _anneal(
    graph: Arrays,
    frames: Table,
    goal: Goal,
    cursor: Cursor,
    window: Window,
    temperatures: np.ndarray,
    best: Walk,
    labels: np.ndarray,
) -> tuple[float, int]:
    """A plain sweep, then one back and forth at each temperature. Gives the least price and its length.

    The best walk is left in `best`, and the one-qubit layer that ends it in `labels`.
    """
    least, length = np.inf, 0
    for sweep in range(2 * len(temperatures) + 1):
        if sweep:
            turn_back(goal, cursor, window.letters[2])
        price = _sweep(graph, frames, goal, cursor, window, temperatures[sweep - 1 >> 1] if sweep else -1.0)
        if not sweep & 1 and price <= least + 1e-9:
            least, length = price, cursor.counts[BEHIND]
            for index in range(length):
                copy(cursor.gates[index], best[index])
            for qubit in range(len(cursor.labels)):
                copy(cursor.labels[qubit], labels[qubit])
    return least, length


class Annealer:
    def __init__(self, graph: Arrays, frames: Table, goal: Goal, seed: int = 0) -> None:
        self._fixed, self._goal, self._rng = (graph, frames, goal), goal, seeded(seed)
        shapes = 3, LONGEST, (3, 3, 4), 64, (3, NEEDED), (LONGEST + 1, 5), (2, 3)
        qubits, places, *rest = (np.zeros(shape, np.int64) for shape in shapes)
        self._window = Window(qubits, places, np.zeros((2, LONGEST, COLUMNS), np.int32), *rest)

    def fork(self) -> Annealer:
        """An annealer with random numbers and scratch space of its own, for another thread."""
        return Annealer(*self._fixed, int(draw(self._rng)))

    def _run(self, walk: Walk, temperatures: np.ndarray) -> tuple[float, Walk, np.ndarray]:
        goal, qubits, room = self._goal, len(self._goal.tableau), 3 * len(walk) + 64
        rotations = len(goal.order.classes)
        cursor = Cursor(
            np.zeros((room, COLUMNS), np.int32),
            goal.tableau.copy(),
            np.tile(np.arange(4), (qubits, 1)),
            np.zeros(len(goal.words), np.int64),
            np.zeros((2, rotations), np.int64),
            np.zeros((2, qubits), np.int64),
            np.zeros((rotations, 4), np.int64),
            np.array([0, room - len(walk), 0, 0, 0, 0]),
            np.zeros(qubits, np.int64),
            self._rng,
        )
        cursor.gates[room - len(walk) :] = walk
        best, labels = np.zeros((room // 2, COLUMNS), np.int32), cursor.labels.copy()
        price, length = _anneal(*self._fixed, cursor, self._window, temperatures, best, labels)
        assert cursor.counts[VISITED] == rotations
        return price, np.concatenate([best[:length], local_layer(labels)]), cursor.visits

    def anneal(self, walk: Walk, temperatures: np.ndarray) -> tuple[float, Walk]:
        """The best walk met, and its price."""
        return self._run(walk, temperatures)[:2]

    def visits(self, walk: Walk) -> tuple[Walk, list[list[int]]]:
        """In the order run: each rotation, the gates before it, its qubit (-1 on an edge) and its letter."""
        _, walk, visits = self._run(walk, np.zeros(0))
        return walk, visits.tolist()


@rehearsal
def rehearse() -> None:
    tableau, slots, words = (np.zeros(shape, np.int64) for shape in ((2, 4), (4, 2), 0))
    goal = Goal(tableau, 0, 0, slots, words, order_of([], [], False), 1.0, 0.0, 0.0, 0.0)
    annealer = Annealer(CouplingGraph(2, {(0, 1): 1.0}).arrays, table(False, False), goal)
    annealer.anneal(np.zeros((0, COLUMNS), np.int32), np.zeros(0))
