"""Whether two circuits that share a hash really meet: an exact test for a layer of one-qubit Cliffords."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....kernel import clash, kernel, lowest_bit, popcount
from .levels import LINK, LINK_BITS

MOST_QUBITS = 15  # an equation is one word: four unknowns for each qubit, and a constant
_CONSTANT = 4 * MOST_QUBITS
APART, MET, UNDECIDED = range(3)


class Level(NamedTuple):
    keys: np.ndarray  # sorted
    shorter: np.ndarray  # the circuits that the keys' links point to, each a number with a digit for a gate
    rows: np.ndarray  # of the state that they start from
    depth: int


class Meeting(NamedTuple):
    circuits: np.ndarray  # one from each side
    layer: np.ndarray  # for each qubit, the letter that X becomes and four times the letter that Z becomes
    rows: np.ndarray
    equations: np.ndarray
    work: np.ndarray  # what is left to spend


@kernel
def _replay(axes: np.ndarray, level: Level, key: int, rows: np.ndarray) -> int:
    """Put in `rows` the state after the circuit of this key, and give that circuit.

    `axes` has the strings of each gate.
    """
    width, link, unit = max(1, len(axes)), key & LINK, 1
    code = level.shorter[link // width] * width + link % width
    for index in range(len(rows)):
        rows[index] = level.rows[index]
    for _ in range(level.depth - 1):
        unit *= width
    for _ in range(level.depth):
        for axis in axes[code // unit % width]:
            for index in range(len(rows)):
                rows[index] ^= axis * clash(rows[index], axis)
        unit //= width
    return code


@kernel
def _find_layer(meeting: Meeting) -> int:
    """The layer must take each row to one that commutes with the other side's rows as its partner does.

    That is linear in each qubit's 2 by 2 block. Backtracking then finds blocks that are invertible.
    """
    ours, theirs, spread = meeting.rows[0], meeting.rows[1], meeting.rows[2]
    equations, layer = meeting.equations, meeting.layer
    for bit in range(len(equations)):
        equations[bit] = 0
    for j in range(len(theirs)):
        spread[j] = 0
        for q in range(len(layer)):
            spread[j] |= (5 * (theirs[j] >> 2 * q + 1 & 1) + 10 * (theirs[j] >> 2 * q & 1)) << 4 * q
    for i in range(len(ours) - 1, -1, -1):
        mask = 0
        for q in range(len(layer)):
            mask |= (3 * (ours[i] >> 2 * q & 1) + 12 * (ours[i] >> 2 * q + 1 & 1)) << 4 * q
        meeting.work[0] -= 40 * len(theirs)
        for j in range(len(theirs)):
            equation = mask & spread[j] | clash(theirs[i], theirs[j]) << _CONSTANT
            while equation and equations[lowest_bit(equation)]:
                equation ^= equations[lowest_bit(equation)]
            if equation == 1 << _CONSTANT:
                return APART
            if equation:
                equations[lowest_bit(equation)] = equation
    q, values = len(layer) - 1, 1 << _CONSTANT
    layer[q] = 0
    while 0 <= q < len(layer):
        layer[q] += 1
        meeting.work[0] -= 2
        x, z = layer[q] & 3, layer[q] >> 2
        if meeting.work[0] < 0:
            return UNDECIDED
        if z > 3:
            q += 1
        elif x and z and x != z:
            values, wrong = values & ~(15 << 4 * q) | layer[q] << 4 * q, 0
            for bit in range(4 * q, 4 * q + 4):
                wrong |= popcount(equations[bit] & values) & 1
            if not wrong:
                q -= 1
                if q >= 0:
                    layer[q] = 0
    return MET if q < 0 else APART


@kernel
def meet(axes: np.ndarray, ours: Level, theirs: Level, meeting: Meeting) -> int:
    """Test every pair of circuits with the same hash, until one meets or the work is spent."""
    i = j = 0
    while i < len(ours.keys) and j < len(theirs.keys):
        our_hash, their_hash = ours.keys[i] >> LINK_BITS, theirs.keys[j] >> LINK_BITS
        if our_hash == their_hash:
            meeting.circuits[0] = _replay(axes, ours, ours.keys[i], meeting.rows[0])
            place = j
            while place < len(theirs.keys) and theirs.keys[place] >> LINK_BITS == our_hash:
                meeting.circuits[1] = _replay(axes, theirs, theirs.keys[place], meeting.rows[1])
                outcome = _find_layer(meeting)
                if outcome != APART:
                    return outcome
                if meeting.work[0] < 0:
                    return UNDECIDED
                place += 1
        i += our_hash <= their_hash
        j += our_hash > their_hash
    return APART
