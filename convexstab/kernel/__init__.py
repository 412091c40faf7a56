"""What compiled loops share: the decorator, bit tricks, random numbers, and strings as rows of words.

A row holds a string in the layout of its integer: two bits for each qubit, 32 qubits to a word.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numba.extending import lower_builtin, type_callable

from .jit import kernel as kernel
from .rehearsals import rehearsal as rehearsal

EVEN = 0x5555555555555555


def popcount(word: int) -> int:
    """The bits set in a 64-bit word. In a kernel it is one instruction."""
    return (int(word) % 2**64).bit_count()


@type_callable(popcount)
def _type_popcount(_context: Any) -> Any:
    return lambda word: types.int64(types.int64)


@lower_builtin(popcount, types.int64)
def _lower_popcount(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.ctpop(arguments[0])


@kernel
def lowest_bit(word: int) -> int:
    return popcount((word & -word) - 1)


@kernel
def occupied(word: int) -> int:
    """The X bit of every qubit on which the word has a letter."""
    return (word | word >> 1) & EVEN


@kernel
def weight(row: np.ndarray) -> int:
    """The letters of a string."""
    total = 0
    for word in row:
        total += popcount(occupied(word))
    return total


@kernel
def clash(first: int, second: int) -> int:
    """1 if two words anticommute."""
    return popcount((first >> 1 & second ^ second >> 1 & first) & EVEN) & 1


@kernel
def letter_of(row: np.ndarray, qubit: int) -> int:
    """The letter of the string `row` on a qubit: 1 for X, 2 for Z and 3 for Y."""
    return row[qubit >> 5] >> 2 * (qubit & 31) & 3


@kernel
def toggle(row: np.ndarray, qubit: int, letter: int) -> None:
    """Multiply the string `row` by a letter on a qubit."""
    row[qubit >> 5] ^= letter << 2 * (qubit & 31)


@kernel
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Between two vectors of one length."""
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def draw(rng: np.ndarray) -> int:
    """31 random bits, from a linear congruential generator whose state is `rng[0]`."""
    # Signed overflow is undefined once compiled. NumPy's functions wrap unsigned words, with no warning.
    product = np.multiply(np.uint64(rng[0]), np.uint64(6364136223846793005))
    rng[0] = np.int64(np.add(product, np.uint64(1442695040888963407)))
    return rng[0] >> 33 & 0x7FFFFFFF


@kernel
def below(rng: np.ndarray, count: int) -> int:
    """A random number under `count`, from the state `rng[0]`."""
    return draw(rng) * count >> 31


@kernel
def uniform(rng: np.ndarray) -> float:
    """A random number strictly between 0 and 1, from the state `rng[0]`."""
    return (draw(rng) + 0.5) / 2147483648.0


def seeded(seed: int) -> np.ndarray:
    return np.array([(seed + 1) * 0x9E3779B97F4A7C15 % 2**63], np.int64)


def words_for(qubits: int) -> int:
    return max(1, -(-qubits // 32))


def pack(vectors: Sequence[int], words: int) -> np.ndarray:
    data = bytearray().join(vector.to_bytes(8 * words, "little") for vector in vectors)
    return np.frombuffer(data, "<i8").reshape(len(vectors), words)


def unpack(row: np.ndarray) -> int:
    return int.from_bytes(row.tobytes(), "little")
