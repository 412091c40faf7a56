"""Every circuit of a given length from one state, each under a hash that one-qubit Cliffords preserve.

The hash is a weight enumerator at a random point: the sum, over the light members of some classes, of a
number for the class times a number for each qubit of the member's support. A gate changes two letters,
so one pass over the members gives the hashes after all nine gates on an edge.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....kernel import kernel
from ....pauli.strings import single
from .gates import Turns, moved, on_edge

LINK_BITS = 30  # a key is a hash, and below it a link: the shorter circuit's place, and the last gate
LINK = (1 << LINK_BITS) - 1
MIX = 0x2545F4914F6CDD1D
STRING, VALUE, SLACK = range(
    3
)  # of a member; it counts while its slack, which weight uses up, is not negative


class Moves(NamedTuple):
    edges: np.ndarray
    axes: np.ndarray  # each gate's two strings, of which the second may be empty
    images: np.ndarray  # what each of an edge's nine gates makes of its 16 pairs of letters
    spread: np.ndarray  # for each pair, which of the two qubits it acts on
    order: np.ndarray  # [last, next]: 1 if next may not follow, 2 if it may wherever it might have preceded


@lru_cache(256)
def moves_on(edges: tuple[tuple[int, int], ...], swapping: bool) -> tuple[list[Turns], Moves]:
    """Gates that commute are taken in one order only, and none follows a gate that it would merge with."""
    gates = [gate for edge in edges for gate in on_edge(*edge, swapping)]
    axes = np.array([(*gate, 0)[:2] for gate in gates], np.int64).reshape(-1, 2)
    even = sum(single(1, qubit) for qubit in range(31))
    both = axes[:, None, :, None] & ((axes & even) << 1 | axes >> 1 & even)[None, :, None, :]
    commuting = ~(ones(both) & 1).any(axis=(2, 3))
    last, following = np.indices(commuting.shape)
    merging = (last // 9 == following // 9) & ~commuting & (not swapping)
    order = np.where(merging | commuting & (following <= last), 1, 2 * commuting).astype(np.uint8)
    images = np.array([moved(range(16), [gate]) for gate in on_edge(0, 1, swapping)])
    spread = np.array([(pair & 3 > 0) + 2 * (pair > 3) for pair in range(16)])
    return gates, Moves(np.array(edges, np.int64).reshape(-1, 2), axes, images, spread, order)


def ones(words: np.ndarray) -> np.ndarray:
    """The bits set in words of up to 32 bits."""
    words = words - (words >> 1 & 0x55555555)
    words = (words & 0x33333333) + (words >> 2 & 0x33333333)
    return ((words + (words >> 4) & 0x0F0F0F0F) * 0x01010101) >> 24 & 0xFF


class Stack(NamedTuple):
    """The state after each gate of the circuit in hand."""

    members: np.ndarray  # by level and member: string, value and slack
    sizes: np.ndarray  # the members left at each level
    barred: np.ndarray  # the gates that may not come next
    path: np.ndarray  # the circuit's gates
    sums: np.ndarray
    ratios: np.ndarray  # [edge, before, after]: the factor in a member's value when its support changes


@kernel
def _step(moves: Moves, stack: Stack, level: int, move: int, left: int) -> None:
    """Apply a gate, and drop the members that `left` more gates cannot make light."""
    edge, size = move // 9, 0
    a, b = 2 * moves.edges[edge, 0], 2 * moves.edges[edge, 1]
    source, target, images = stack.members[level], stack.members[level + 1], moves.images[move % 9]
    for index in range(stack.sizes[level]):
        p = source[index, STRING]
        pair = p >> a & 3 | (p >> b & 3) << 2
        change = images[pair] ^ pair
        before, after = moves.spread[pair], moves.spread[pair ^ change]
        slack = source[index, SLACK] + (before + 1 >> 1) - (after + 1 >> 1)
        target[size, STRING] = p ^ (change & 3) << a ^ change >> 2 << b
        target[size, VALUE] = source[index, VALUE] * stack.ratios[edge, before, after]
        target[size, SLACK] = slack
        size += slack + left >= 0
    stack.sizes[level + 1] = size
    for other in range(len(moves.axes)):
        rule = moves.order[move, other]
        stack.barred[level + 1, other] = rule & 1 | rule >> 1 & stack.barred[level, other]


@kernel
def _sum_up(moves: Moves, stack: Stack, level: int, edge: int) -> None:
    """Leave in `sums[pair, after]` what the members with that pair add, if it comes to act on `after`."""
    a, b = 2 * moves.edges[edge, 0], 2 * moves.edges[edge, 1]
    members, sums, ratios = stack.members[level], stack.sums, stack.ratios[edge]
    for pair in range(16):
        sums[pair, 0] = sums[pair, 1] = sums[pair, 2] = 0
    for index in range(stack.sizes[level]):
        p = np.uint64(members[index, STRING])
        letters = p >> np.uint64(a) & np.uint64(3) | (p >> np.uint64(b) & np.uint64(3)) << np.uint64(2)
        sums[letters, np.uint64(min(members[index, SLACK] + 1, 2))] += members[index, VALUE]
    for pair in range(16):
        before, growing = moves.spread[pair], sums[pair, 2]
        staying = growing + sums[pair, 1]
        one, two = (staying + sums[pair, 0], staying) if before == 3 else (staying, growing)
        sums[pair, 0], sums[pair, 3] = staying, two * ratios[before, 3]
        sums[pair, 1], sums[pair, 2] = one * ratios[before, 1], one * ratios[before, 2]


@kernel
def extend(
    moves: Moves, stack: Stack, circuits: np.ndarray, first: int, stop: int, keys: np.ndarray
) -> tuple[int, int]:
    """Write a key for each way to add a gate to these circuits. Gives their number, and the work done.

    Each of `circuits` is a number with a digit for a gate; those from `first` to `stop` are extended.
    """
    depth, width, size, work = len(stack.path), len(moves.axes), 0, 0
    for place in range(first, stop):
        code, same = circuits[place], depth
        for level in range(depth - 1, -1, -1):
            if stack.path[level] != code % width:
                stack.path[level], same = code % width, level
            code //= width
        for level in range(same, depth):
            _step(moves, stack, level, stack.path[level], depth - level)
            work += 2 * stack.sizes[level]
        for edge in range(len(moves.edges)):
            summed = False
            for move in range(9 * edge, 9 * edge + 9):
                if stack.barred[depth, move]:
                    continue
                if not summed:
                    _sum_up(moves, stack, depth, edge)
                    summed, work = True, work + stack.sizes[depth]
                total, images = 0, moves.images[move - 9 * edge]
                for pair in range(16):
                    total += stack.sums[pair, np.uint64(moves.spread[np.uint64(images[pair])])]
                keys[size] = (total ^ total >> 32) * MIX & ~LINK | place * width + move
                size += 1
    return size, work
