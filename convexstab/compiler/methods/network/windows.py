"""One move of the annealer: the gates on three qubits at the cursor give way to others.

The new gates have the same effect on the code, and meet the rotations that only this window can.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....kernel import below, clash, copy, draw, kernel, lowest_bit, popcount, uniform
from ...routing.steiner import Arrays
from . import three_qubits
from .cursor import (
    AHEAD,
    BEHIND,
    DEPTH,
    MARK,
    SIDE,
    STAMP,
    TAIL,
    Cursor,
    Goal,
    gate_price,
    has_run,
)
from .three_qubits import FRAME, LEFT, LONGEST, MOVE, ROTATION, Table
from .walk import ALPHA, ALPHA2, COLUMNS, RUNS, A, B, Order, advance

NEEDED = 12
_LOOK_AHEAD, _BUDGET, _GAUGES, _SOFT = 40, 40, 5, 1.5


class Window(NamedTuple):
    qubits: np.ndarray  # on the device; the third may be -1
    places: np.ndarray  # of the old gates in the walk
    gates: np.ndarray  # the old ones and the new ones, on qubits 0, 1 and 2
    letters: np.ndarray  # the tableau at its end, in the strings of its start; and a trial
    classes: np.ndarray  # of those 64 strings
    needed: np.ndarray  # rotations, their members, and their blockers
    path: np.ndarray  # the search's steps
    times: np.ndarray  # each qubit's depth from the start of the walk, and after the window


@kernel
def third_qubit(graph: Arrays, cursor: Cursor) -> int:
    """A qubit beside the cursor's gate: mostly one that a gate soon joins to it. -1 if there is none."""
    gates, ahead = cursor.gates, cursor.counts[AHEAD]
    a, b, skip = gates[ahead, A], gates[ahead, B], below(cursor.rng, 8)
    if skip:
        skip, joined = skip < 3, -1
        for index in range(ahead + 1, min(ahead + _LOOK_AHEAD, len(gates))):
            c, d = gates[index, A], gates[index, B]
            if (c in (a, b)) != (d in (a, b)):
                joined = d if c in (a, b) else c
                if not skip:
                    break
                skip = False
        if joined >= 0:
            return joined
    for _ in range(4):
        end = a if draw(cursor.rng) & 1 else b
        start = graph.offsets[end]
        c = graph.neighbours[start + below(cursor.rng, graph.offsets[end + 1] - start)]
        if c not in (a, b):
            return c
    return -1


@kernel
def _hoist(gates: np.ndarray, source: int, target: int) -> None:
    """Move a row of the walk `gates` up from `source` to `target`."""
    for column in range(COLUMNS):
        held = gates[source, column]
        for index in range(source, target, -1):
            gates[index, column] = gates[index - 1, column]
        gates[target, column] = held


@kernel
def clear_the_way(cursor: Cursor, c: int) -> int:
    """If gates that do not depend on the cursor's act on `c` first, put them before it. Gives how many."""
    gates, ahead, blocked = cursor.gates, cursor.counts[AHEAD], cursor.blocked
    cursor.counts[STAMP] += 1
    stamp, free, wanted = cursor.counts[STAMP], 0, 0
    blocked[gates[ahead, A]] = blocked[gates[ahead, B]] = stamp
    for index in range(ahead + 1, min(ahead + _LOOK_AHEAD, len(gates))):
        a, b = gates[index, A], gates[index, B]
        if stamp in (blocked[a], blocked[b]):
            blocked[a] = blocked[b] = stamp
            if c in (a, b):
                break
        else:
            free |= 1 << index - ahead
            wanted = free if c in (a, b) else wanted
    for moved in range(popcount(wanted)):
        _hoist(gates, ahead + lowest_bit(wanted), ahead + moved)
        free, wanted = moved + 1, wanted & wanted - 1
        if not wanted:
            return free
    return 0


@kernel
def _open(cursor: Cursor, window: Window, most: int) -> int:
    """Find up to `most` gates on the window's qubits that can be brought together at the cursor."""
    gates, ahead, blocked, qubits = cursor.gates, cursor.counts[AHEAD], cursor.blocked, window.qubits
    cursor.counts[STAMP] += 1
    stamp, size = cursor.counts[STAMP], 0
    for index in range(ahead, min(ahead + _LOOK_AHEAD, len(gates))):
        a, b = gates[index, A], gates[index, B]
        first = 0 if a == qubits[0] else 1 if a == qubits[1] else 2 if a == qubits[2] else -1
        second = 0 if b == qubits[0] else 1 if b == qubits[1] else 2 if b == qubits[2] else -1
        if min(first, second) < 0 or stamp in (blocked[a], blocked[b]):
            blocked[a] = blocked[b] = stamp
            if blocked[qubits[1]] == stamp and stamp in (blocked[qubits[0]], blocked[qubits[2]]):
                break
            continue
        copy(gates[index], window.gates[0, size])
        window.gates[0, size, A], window.gates[0, size, B], window.places[size] = first, second, index
        size += 1
        if size == most:
            break
    return size


@kernel
def _needs(goal: Goal, cursor: Cursor, window: Window, size: int, strings: int) -> int:
    """List the rotations that only this window can run, latest first. -1 if they are too many."""
    side, count = cursor.counts[SIDE], 0
    rotations, members, blockers = window.needed[0], window.needed[1], window.needed[2]
    for index in range(size):
        rotation = window.gates[0, index, MARK]
        while rotation >= 0:
            if not has_run(goal.order, cursor, rotation):
                if count == NEEDED:
                    return -1
                place, count = count, count + 1
                while place and (rotations[place - 1] < rotation) != side:
                    rotations[place], place = rotations[place - 1], place - 1
                rotations[place] = rotation
            rotation = cursor.links[1 - side, rotation]
    for index in range(count):
        word, matches = goal.words[goal.order.classes[rotations[index]]], 0
        for string in range(strings):
            matches |= (window.classes[string] == word) << string
        members[index], blockers[index] = matches, 0
        for other in range(index if goal.order.rivals.shape[1] else 0):
            blockers[index] |= clash(lowest_bit(matches), lowest_bit(members[other])) << other
    return count


@kernel
def _regauge(frames: Table, window: Window, shape: int, count: int, rng: np.ndarray) -> int:
    """Let the window end in any frame that differs by gates controlled on a stabilizer within it.

    Gives a lower bound on its length.
    """
    letters, trial, members = window.letters[0], window.letters[1], window.needed[1, :count]
    least = three_qubits.lower_bound(frames, shape, three_qubits.frame_of(frames, letters), members)
    strings, stabilizers = 64 if shape else 16, 0
    for string in range(1, strings):
        stabilizers |= (window.classes[string] == 0) << string
    for _ in range(_GAUGES if stabilizers else 0):
        left = stabilizers
        for _ in range(below(rng, popcount(left))):
            left &= left - 1
        control, target = lowest_bit(left), below(rng, strings)
        while clash(control, target):
            target = below(rng, strings)
        phase = target ^ control * below(rng, 2)
        for qubit in range(3):
            for letter in range(1, 4):
                string = letters[qubit, letter]
                trial[qubit, letter] = (
                    string ^ control * clash(string, target) ^ phase * clash(string, control)
                )
        bound = three_qubits.lower_bound(frames, shape, three_qubits.frame_of(frames, trial), members)
        if bound <= least:
            least = bound
            for qubit in range(3):
                copy(trial[qubit], letters[qubit])
    return least


@kernel
def _letter(images: np.ndarray, string: int) -> int:
    """The letter under which `images`, the four strings of one qubit, holds this string."""
    return 1 if images[1] == string else 2 if images[2] == string else 3


@kernel
def _spell(frames: Table, order: Order, window: Window, shape: int, length: int) -> None:
    """Turn the path, which runs backwards, into gates. The tableau goes back to the start with it."""
    letters, path = window.letters[1], window.path
    for qubit in range(3):
        copy(window.letters[0, qubit], letters[qubit])
    for step in range(length):
        gate, move, subgroups = (
            window.gates[1, length - 1 - step],
            path[step, MOVE],
            frames.subgroups[path[step, FRAME]],
        )
        gate[RUNS], gate[MARK], gate[ALPHA2], gate[ALPHA2 + 1] = -1, -1, 0, 0
        members = window.needed[1, move - ROTATION] if move >= ROTATION else 0
        if members:
            gate[RUNS], move = order.classes[window.needed[0, move - ROTATION]], -1
        while True:
            move += members != 0
            a, b = 1 if 9 <= move < 18 else 0, 1 if move < 9 else 2
            i, j = move // 3 % 3, move % 3
            if not members or members >> (subgroups[a, i] ^ subgroups[b, j]) & 1:
                break
        gate[A], gate[B] = a, b
        for turn in range(2 if frames.swapping else 1):
            shift = turn + frames.swapping
            gate[ALPHA + 2 * turn] = _letter(letters[a], subgroups[a, (i + shift) % 3])
            gate[ALPHA + 2 * turn + 1] = _letter(letters[b], subgroups[b, (j + shift) % 3])
        advance(letters, a, b, gate)


@kernel
def _energy(
    graph: Arrays, goal: Goal, cursor: Cursor, window: Window, side: int, size: int, drag: float
) -> float:
    """Of the old gates or the new. Depth counts softly, by how near each qubit is to the longest path."""
    tableau, times, total = window.letters[2], window.times[0], 0.0
    for qubit in range(3):
        times[qubit] = cursor.times[0, window.qubits[qubit]]
        for letter in range(1, 4):
            tableau[qubit, letter] = window.classes[
                window.letters[1, qubit, letter] if side else letter << 2 * qubit
            ]
    for index in range(size):
        gate = window.gates[side, index]
        a, b = gate[A], gate[B]
        total += gate_price(goal, graph.price[window.qubits[a], window.qubits[b]], tableau, a, b) + drag
        if goal.per_fault:
            advance(tableau, a, b, gate)
        times[a] = times[b] = 1 + max(times[a], times[b])
    for qubit in range(3 if window.qubits[2] >= 0 else 2):
        excess = times[qubit] + window.times[1, qubit] - cursor.counts[DEPTH]
        total += goal.per_layer * (1 + excess if excess >= 0 else _SOFT**excess)
    return total


@kernel
def _replace(cursor: Cursor, window: Window, size: int, length: int, count: int) -> None:
    """Put the window's `length` new gates in place of its `size` old ones, with its `count` marks."""
    gates, qubits, links, path = (
        cursor.gates,
        window.qubits,
        cursor.links[1 - cursor.counts[SIDE]],
        window.path,
    )
    new, tails = window.gates[1], window.times[1]
    for index in range(count):
        step = 0
        while path[step, LEFT] >> index & 1:
            step += 1
        place = length - step
        if not step:
            # It runs at the window's end, so its mark goes on the last gate on its qubit.
            ends, qubit = window.letters[0], 0
            while not window.needed[1, index] & (
                1 << ends[qubit, 1] | 1 << ends[qubit, 2] | 1 << ends[qubit, 3]
            ):
                qubit += 1
            place = length - 1
            while place >= 0 and qubit not in (new[place, A], new[place, B]):
                place -= 1
        if place >= 0:
            links[window.needed[0, index]], new[place, MARK] = new[place, MARK], window.needed[0, index]
    ahead = window.places[size - 1] + 1
    for index in range(size - 1, 0, -1):
        for kept in range(window.places[index] - 1, window.places[index - 1], -1):
            ahead -= 1
            copy(gates[kept], gates[ahead])
    for index in range(length - 1, -1, -1):
        ahead, a, b = ahead - 1, new[index, A], new[index, B]
        copy(new[index], gates[ahead])
        gates[ahead, A], gates[ahead, B] = qubits[a], qubits[b]
        gates[ahead, TAIL], gates[ahead, TAIL + 1] = tails[a], tails[b]
        tails[a] = tails[b] = 1 + max(tails[a], tails[b])
    cursor.counts[AHEAD] = ahead
    for local in range(3 if qubits[2] >= 0 else 2):
        qubit, old = qubits[local], window.letters[2, 0]
        copy(cursor.labels[qubit], old)
        cursor.times[1, qubit] = tails[local]
        for letter in range(1, 4):
            cursor.tableau[qubit, letter] = window.classes[window.letters[1, local, letter]]
            cursor.labels[qubit, letter] = old[window.letters[1, local, letter] >> 2 * local]


@kernel
def rewrite(
    graph: Arrays, frames: Table, goal: Goal, cursor: Cursor, window: Window, c: int, temperature: float
) -> None:
    """Try one change to the gates at the cursor."""
    a, b = cursor.gates[cursor.counts[AHEAD], A], cursor.gates[cursor.counts[AHEAD], B]
    qubits, classes, letters, rng = window.qubits, window.classes, window.letters[0], cursor.rng
    if c >= 0 and not graph.price[b, c]:
        a, b = b, a
    qubits[0], qubits[1], qubits[2] = a, b, c
    shape = 0 if c < 0 else 2 if graph.price[a, c] else 1
    size = _open(cursor, window, 2 + below(rng, LONGEST - 2))
    for qubit in range(3):
        span, window.times[1, qubit] = 1 << 2 * qubit, cursor.times[1, qubits[qubit]]
        for letter in range(1, 4):
            letters[qubit, letter], word = letter * span, cursor.tableau[qubits[qubit], letter]
            for string in range(span):
                classes[letter * span + string] = classes[string] ^ word
    for index in range(size):
        gate = window.gates[0, index]
        advance(letters, gate[A], gate[B], gate)
        window.times[1, gate[A]], window.times[1, gate[B]] = gate[TAIL], gate[TAIL + 1]
    count = _needs(goal, cursor, window, size, 64 if shape else 16)
    if count < 0:
        return
    bound = _regauge(frames, window, shape, count, rng)
    allowed = -temperature * np.log(uniform(rng))
    room = 2 * (len(cursor.gates) - cursor.counts[AHEAD] + cursor.counts[BEHIND] + 4) < len(cursor.gates)
    drag = goal.drag if temperature else 0.0
    more = min(int(allowed / (goal.per_gate + drag)), 2)
    if goal.per_fault:  # more gates may let fewer faults through
        more = min(more + (below(rng, 4) == 0), below(rng, 3))
    more = more if room else 0
    start, members, blockers = (
        three_qubits.frame_of(frames, letters),
        window.needed[1, :count],
        window.needed[2],
    )
    longest, length = size - 1 if bound < size and not more else size + more, -1
    while length < 0 and longest <= size + more:
        if bound <= longest <= LONGEST:
            length = three_qubits.search(
                frames, shape, start, members, blockers, longest, _BUDGET, window.path, rng
            )
        longest += 1
    if length >= 0:
        _spell(frames, goal.order, window, shape, length)
        if (
            _energy(graph, goal, cursor, window, 1, length, drag)
            <= _energy(graph, goal, cursor, window, 0, size, drag) + allowed
        ):
            _replace(cursor, window, size, length, count)
