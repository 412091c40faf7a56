"""A Pauli network as kernels hold it: a walk through Clifford frames, and the rotations to be met on it.

A gate is a π/4 rotation about a two-qubit string on an edge, which is a CZ up to one-qubit Cliffords.
An iSWAP is two such turns that commute. Signs are ignored here, and set right at the end.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .... import limits
from ....kernel import kernel, lowest_bit, pack
from ....pauli.strings import Commutation, Pauli

# The columns of a gate: its qubits, the letters of its turn and of any second one, and the class of
# the rotation that it runs instead, or -1. With B = -1 it is a turn of one qubit.
A, B, ALPHA, BETA, ALPHA2, BETA2, RUNS = range(7)
COLUMNS = 10  # the last three are the annealer's
DONE = 1 << 40
Walk = np.ndarray  # a row for each gate; reversed, it is its own inverse


def local_layer(labels: np.ndarray) -> Walk:
    """The one-qubit turns after which letter l of qubit q is what `labels[q, l]` was."""
    words = {(1, 2): (), (1, 3): (1,), (3, 2): (2,), (2, 1): (3,), (2, 3): (3, 1), (3, 1): (1, 3)}
    turns = [(qubit, axis) for qubit, (_, x, z, _) in enumerate(labels.tolist()) for axis in words[x, z]]
    gates = np.zeros((len(turns), COLUMNS), np.int32)
    gates[:, [A, ALPHA]], gates[:, [B, RUNS]] = np.reshape(turns, (-1, 2)), -1
    return gates


class Order(NamedTuple):
    """The rotations by class, and the order that they must keep. Rows are for forwards and backwards."""

    classes: np.ndarray
    first: np.ndarray  # each class's first rotation, negated when going backwards
    following: np.ndarray  # each rotation's successor in its class, likewise
    rivals: np.ndarray  # the classes that anticommute with each, as bits; empty if any order will do


def order_of(classes: Sequence[int], strings: Sequence[Pauli], ordered: bool) -> Order:
    first, following = np.full((2, len(strings)), DONE), np.full((2, len(classes)), DONE)
    for side, sign in enumerate((1, -1)):
        coming, links = [DONE] * len(strings), [DONE] * len(classes)
        for index in range(len(classes))[::-sign]:
            links[index], coming[classes[index]] = coming[classes[index]], sign * index
        first[side], following[side] = coming, links
    rivals = np.zeros((len(strings), 0), np.int64)
    if ordered:
        limits.require(len(strings), limits.ORDERED_STRINGS, "different rotations in a fixed order")
        rivals = pack(list(map(Commutation(strings), strings)), len(strings) // 64 + 1)
    return Order(np.array(classes, np.int64), first, following, rivals)


@kernel
def is_ready(rivals: np.ndarray, due: np.ndarray, term: int) -> bool:
    """Whether a class's next rotation may run, given the rotation that is `due` in each class.

    `rivals` has, for each class, a bit for each class that anticommutes with it.
    """
    for word in range(rivals.shape[1]):
        left = rivals[term, word]
        while left:
            if due[64 * word + lowest_bit(left)] < due[term]:
                return False
            left &= left - 1
    return due[term] != DONE


@kernel
def advance(tableau: np.ndarray, a: int, b: int, gate: np.ndarray) -> None:
    """Take two rows of a tableau through a gate. `tableau[q, l]` is what letter l was at the start."""
    for turn in (ALPHA, ALPHA2):
        alpha, beta = gate[turn], gate[turn + 1]
        if alpha and gate[RUNS] < 0:
            axis = tableau[a, alpha] ^ tableau[b, beta]
            for letter in range(1, 4):
                tableau[a, letter] ^= axis if letter != alpha else 0
                tableau[b, letter] ^= axis if letter != beta else 0
