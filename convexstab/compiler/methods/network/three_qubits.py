"""Shortest circuits on three qubits, from a table of their 6,720 Clifford frames.

Up to one-qubit Cliffords, a frame gives each qubit a *subgroup*: the three strings that its X, Y and Z
were at the start. Strings on three qubits are numbers below 64, so a set of them is one word.
"""

from __future__ import annotations

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ....kernel import EVEN, below, kernel

LONGEST = 9
PAIRS = ((0, 1), (1, 2), (0, 2))  # an edge has the first, a path two, and a triangle all
ROTATION = 27  # the moves below this are gates; this one and those above run a rotation on an edge
FRAME, LEFT, TRIED, START, MOVE = range(5)


class Table(NamedTuple):
    subgroup_index: np.ndarray  # by two strings of the subgroup
    frame_index: np.ndarray  # by the first two subgroups
    subgroups: np.ndarray
    moves: np.ndarray  # the frame after each gate: 9 · pair + 3 · first letter + second letter
    single: np.ndarray  # the strings that sit on one qubit
    double: np.ndarray  # by the number of pairs less one: those that one gate rotates about
    within: np.ndarray  # the same, by frame and by r: the strings that r gates can visit on the way home
    home: int
    swapping: bool


def _sets(strings: np.ndarray) -> np.ndarray:
    return np.bitwise_or.reduce(1 << strings.reshape(len(strings), -1), axis=1)


def _turned(subgroups: np.ndarray, axis: np.ndarray) -> np.ndarray:
    axis = axis[:, None, None]
    return subgroups ^ axis * (np.bitwise_count((subgroups >> 1 & axis ^ axis >> 1 & subgroups) & EVEN) & 1)


@cache
def table(swapping: bool, continuous: bool) -> Table:
    """For iSWAP if `swapping`, else for CZ. If `continuous`, a rotation on an edge is one gate."""
    strings = np.arange(64)
    clash = np.bitwise_count((strings[:, None] >> 1 & strings ^ strings >> 1 & strings[:, None]) & EVEN) & 1
    x, z = np.nonzero(clash)
    each, index = np.unique(np.sort(np.stack([x, z, x ^ z], 1)), axis=0, return_inverse=True)
    subgroup_index = np.zeros((64, 64), np.int16)
    subgroup_index[x, z] = index.ravel()
    apart = ~clash[each[:, None, :, None], each[None, :, None, :]].any(axis=(2, 3))
    first, second = np.nonzero(apart)
    subgroups = each[np.stack([first, second, (apart[first] & apart[second]).argmax(1)], 1)]
    frame_index = np.zeros(apart.shape, np.int16)
    frame_index[first, second] = np.arange(len(subgroups))

    def index_of(frames: np.ndarray) -> np.ndarray:
        return frame_index[tuple(subgroup_index[frames[:, :2, 0], frames[:, :2, 1]].T)]

    moves, axes = np.zeros((len(subgroups), 27), np.int16), np.zeros((len(subgroups), 27), np.int64)
    for move, ((a, b), i, j) in enumerate(product(PAIRS, range(3), range(3))):
        axes[:, move], after = subgroups[:, a, i] ^ subgroups[:, b, j], subgroups[:, :2, :2]
        for shift in (1, 2) if swapping else (0,):
            after = _turned(after, subgroups[:, a, (i + shift) % 3] ^ subgroups[:, b, (j + shift) % 3])
        moves[:, move] = index_of(after)
    home = int(index_of(np.array([[[1, 2], [4, 8]]]))[0])
    single = _sets(subgroups) | 1
    double = np.stack([_sets(axes[:, : 9 * pairs]) * continuous for pairs in (1, 2, 3)])
    within = np.zeros((3, LONGEST + 1, len(subgroups)), np.int64)
    within[:, 0, home] = single[home]
    for shape, steps in product(range(3), range(LONGEST)):
        before = within[shape, steps]
        after = before | np.bitwise_or.reduce(before[moves[:, : 9 * shape + 9].T])
        within[shape, steps + 1] = after | single * (after & 1) | double[shape] * (before & 1)
    return Table(
        subgroup_index, frame_index, subgroups.astype(np.int8), moves, single, double, within, home, swapping
    )


@kernel
def frame_of(frames: Table, letters: np.ndarray) -> int:
    """The number of the frame in which letter l of qubit q is the string `letters[q, l]`."""
    first = frames.subgroup_index[letters[0, 1], letters[0, 2]]
    return frames.frame_index[first, frames.subgroup_index[letters[1, 1], letters[1, 2]]]


@kernel
def _reaches(strings: int, members: np.ndarray, left: int) -> bool:
    """Whether the set `strings` meets each set of `members` whose bit is in `left`."""
    for index in range(len(members)):
        if left >> index & 1 and not strings & members[index]:
            return False
    return strings != 0


@kernel
def lower_bound(frames: Table, shape: int, frame: int, members: np.ndarray) -> int:
    """The fewest gates on a way home that could visit each set of strings in `members`."""
    for steps in range(LONGEST + 1):
        if _reaches(frames.within[shape, steps, frame], members, -1):
            return steps
    return LONGEST + 1


@kernel
def _visit(strings: int, members: np.ndarray, blockers: np.ndarray, left: int) -> int:
    """What is left once every rotation in view has run. Blockers come earlier in the list."""
    for index in range(len(members)):
        if strings & members[index] and not left & blockers[index]:
            left &= ~(1 << index)
    return left


@kernel
def search(
    frames: Table,
    shape: int,
    start: int,
    members: np.ndarray,
    blockers: np.ndarray,
    longest: int,
    budget: int,
    path: np.ndarray,
    rng: np.ndarray,
) -> int:
    """A random way home in at most `longest` gates that visits a string of each set of `members`.

    The search is depth first, and gives up after `budget` frames. Gives the length of `path`, or -1.
    `blockers[i]` has a bit for each set that must be visited before set i. `path` gets a row for each step.
    """
    gates, within = 9 * shape + 9, frames.within[shape]
    rotations = len(members) if frames.double[shape, start] else 0
    depth, frame = 0, start
    left = _visit(frames.single[start], members, blockers, (1 << len(members)) - 1)
    while True:
        path[depth, FRAME], path[depth, LEFT], path[depth, TRIED] = frame, left, -rotations
        if frame == frames.home and not left:
            return depth
        path[depth, START], budget, promising = below(rng, gates), budget - 1, False
        while not promising:
            tried, here, before = path[depth, TRIED], path[depth, FRAME], path[depth, LEFT]
            if tried == gates or depth == longest or budget < 0:
                if not depth or budget < 0:
                    return -1
                depth -= 1
                continue
            path[depth, TRIED] += 1
            if tried < 0:
                index = -1 - tried
                ready = before >> index & 1 and not before & blockers[index]
                if not (ready and frames.double[shape, here] & members[index]):
                    continue
                move, frame, left = ROTATION + index, here, before ^ 1 << index
            else:
                move = path[depth, START] + 5 * tried
                move = move % 9 if shape == 0 else move % 18 if shape == 1 else move % 27
                frame, left = frames.moves[here, move], before
            strings = within[longest - depth - 1, frame]
            if strings:
                left = _visit(frames.single[frame], members, blockers, left)
                idle = depth > 0 and frame == path[depth - 1, FRAME] and left == path[depth - 1, LEFT]
                promising = _reaches(strings, members, left) and not idle
                path[depth, MOVE] = move
        depth += 1
