"""A cursor that moves along a walk, and runs every rotation as early as it can.

It marks each rotation on the gate that let it run. Seen from the other end, that is the latest gate
that can, so the sweep back knows which rotations a stretch of gates must meet.

A letter is held as one word, its class: zero for a stabilizer, and equal for strings that act alike.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....kernel import copy, kernel
from ...routing.steiner import Arrays
from .walk import ALPHA, ALPHA2, RUNS, A, B, Order, advance, is_ready

MARK, TAIL = RUNS + 1, RUNS + 2  # a gate's first marked rotation; the depth after it on each of its qubits
BEHIND, AHEAD, VISITED, SIDE, STAMP, DEPTH = range(6)


class Goal(NamedTuple):
    """What a walk must do, and what it costs."""

    tableau: np.ndarray  # the class of each letter of each qubit at the start
    syndrome: int  # the bits of a class that the stabilizers see
    harm: int  # those that make a fault which they do not see an error
    slots: np.ndarray  # an open hash table of the rotations' classes: their words, and their numbers
    words: np.ndarray  # of each class
    order: Order
    per_gate: float
    per_layer: float
    per_fault: float
    drag: float


class Cursor(NamedTuple):
    gates: np.ndarray  # those behind the cursor, a gap, and those ahead
    tableau: np.ndarray
    labels: np.ndarray  # a layer of one-qubit Cliffords at the cursor, which it pushes along
    due: np.ndarray  # each class's next rotation
    links: np.ndarray  # for each direction, the next rotation marked on the same gate
    times: np.ndarray  # each qubit's depth behind the cursor, and ahead of it
    visits: np.ndarray  # in the order run: the rotation, the gates before it, its qubit and its letter
    counts: np.ndarray  # by BEHIND, AHEAD and the rest
    blocked: np.ndarray  # the stamp of the last look ahead that found each qubit blocked
    rng: np.ndarray


@kernel
def slot_of(slots: np.ndarray, word: int) -> int:
    """The row of the hash table `slots` that holds this word, or the free row where it belongs."""
    slot = word * 0x2545F4914F6CDD1D >> 32 & len(slots) - 1
    while slots[slot, 0] and slots[slot, 0] != word:
        slot = slot + 1 & len(slots) - 1
    return slot


@kernel
def _run(order: Order, cursor: Cursor, term: int, qubit: int, letter: int) -> None:
    """Record a visit to this class's next rotation, and mark it on the gate behind the cursor."""
    side, behind = cursor.counts[SIDE], cursor.counts[BEHIND]
    rotation, visit = abs(cursor.due[term]), cursor.visits[cursor.counts[VISITED]]
    visit[0], visit[1], visit[2], visit[3] = rotation, behind, qubit, letter
    cursor.due[term] = order.following[side, rotation]
    cursor.counts[VISITED] += 1
    if behind:
        cursor.links[side, rotation], cursor.gates[behind - 1, MARK] = (
            cursor.gates[behind - 1, MARK],
            rotation,
        )


@kernel
def settle(goal: Goal, cursor: Cursor, qubit: int) -> None:
    """Run every rotation that sits on this qubit and may run."""
    letter = idle = 0
    while idle < 3:
        letter, idle = letter % 3 + 1, idle + 1
        word = cursor.tableau[qubit, letter]
        if word and not word & goal.syndrome:
            term = goal.slots[slot_of(goal.slots, word), 1]
            if term >= 0 and is_ready(goal.order.rivals, cursor.due, term):
                _run(goal.order, cursor, term, qubit, cursor.labels[qubit, letter])
                idle = 0


@kernel
def has_run(order: Order, cursor: Cursor, rotation: int) -> bool:
    return (1 - 2 * cursor.counts[SIDE]) * rotation < cursor.due[order.classes[rotation]]


@kernel
def gate_price(goal: Goal, price: float, tableau: np.ndarray, a: int, b: int) -> float:
    """The faults after a gate are the 15 products of its qubits' letters, which the gate only permutes."""
    faults = 0
    for letters in range(16 if goal.per_fault else 0):
        word = tableau[a, letters & 3] ^ tableau[b, letters >> 2]
        faults += (word & goal.syndrome == 0) & (word & goal.harm != 0)
    return price * (goal.per_gate + goal.per_fault * faults)


@kernel
def step_past(graph: Arrays, goal: Goal, cursor: Cursor) -> float:
    """Move the cursor past one gate, and give its price."""
    gate, tableau, labels, times = (
        cursor.gates[cursor.counts[AHEAD]],
        cursor.tableau,
        cursor.labels,
        cursor.times,
    )
    a, b = gate[A], gate[B]
    cursor.counts[AHEAD] += 1
    if b < 0:
        one, other = gate[ALPHA] % 3 + 1, (gate[ALPHA] + 1) % 3 + 1
        tableau[a, one], tableau[a, other] = tableau[a, other], tableau[a, one]
        labels[a, one], labels[a, other] = labels[a, other], labels[a, one]
        return 0.0
    times[1, a], times[1, b] = gate[TAIL], gate[TAIL + 1]
    if gate[RUNS] >= 0 and not is_ready(goal.order.rivals, cursor.due, gate[RUNS]):
        return 0.0
    advance(tableau, a, b, gate)
    passed = cursor.gates[cursor.counts[BEHIND]]
    cursor.counts[BEHIND] += 1
    passed[A], passed[B], passed[RUNS], passed[MARK] = a, b, gate[RUNS], -1
    for turn in (ALPHA, ALPHA2):
        passed[turn], passed[turn + 1] = labels[a, gate[turn]], labels[b, gate[turn + 1]]
    passed[TAIL], passed[TAIL + 1] = times[0, a], times[0, b]
    times[0, a] = times[0, b] = 1 + max(times[0, a], times[0, b])
    # Rotations by different parameters stay apart, so several of one class may be ready, as in `settle`.
    while gate[RUNS] >= 0 and is_ready(goal.order.rivals, cursor.due, gate[RUNS]):
        _run(goal.order, cursor, gate[RUNS], -1, 0)
    settle(goal, cursor, a)
    settle(goal, cursor, b)
    return gate_price(goal, graph.price[a, b], tableau, a, b)


@kernel
def turn_back(goal: Goal, cursor: Cursor, spare: np.ndarray) -> None:
    """Put the inverse of the walk ahead of the cursor.

    `spare` is scratch space for two rows of the tableau.
    """
    length = cursor.counts[BEHIND]
    for index in range(length):
        copy(cursor.gates[index], cursor.gates[len(cursor.gates) - 1 - index])
    cursor.counts[AHEAD], cursor.counts[SIDE] = len(cursor.gates) - length, 1 - cursor.counts[SIDE]
    for qubit in range(len(cursor.tableau)):
        # A state has rewrites that mix checks with logical values, so each way out starts afresh.
        copy(cursor.tableau[qubit] if cursor.counts[SIDE] else goal.tableau[qubit], spare[0])
        copy(cursor.labels[qubit], spare[1])
        for letter in range(1, 4):
            cursor.tableau[qubit, spare[1, letter]] = spare[0, letter]
            cursor.labels[qubit, spare[1, letter]] = letter
