"""Pauli strings as integers.

Qubit q owns bit 2q (its X part) and bit 2q + 1 (its Z part). So a string does not depend on the
number of qubits, a product is an XOR up to phase, and GF(2) algebra is bit-packed for free.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from .. import limits

Pauli = int
Terms = dict[Pauli, float]
Signed = tuple[Pauli, int]

X, Z, Y = 1, 2, 3
LETTERS = "IXZY"
X_BITS = int("1" * limits.QUBITS, 4)


def single(letter: int, qubit: int) -> Pauli:
    return letter << 2 * qubit


def letter_at(p: Pauli, qubit: int) -> int:
    return p >> 2 * qubit & 3


def bits(vector: int) -> Iterator[int]:
    """The positions of the set bits, highest first."""
    while vector:
        top = vector.bit_length() - 1
        yield top
        vector ^= 1 << top


def factors(p: Pauli) -> list[tuple[int, int]]:
    """The (qubit, letter) pairs of a string, by rising qubit."""
    pairs = []
    while p:
        qubit = (p.bit_length() - 1) >> 1
        letter = p >> 2 * qubit
        pairs.append((qubit, letter))
        p ^= letter << 2 * qubit
    return pairs[::-1]


def support(p: Pauli) -> list[int]:
    return [qubit for qubit, _ in factors(p)]


def weight(p: Pauli) -> int:
    return ((p | p >> 1) & X_BITS).bit_count()


def width(strings: Iterable[Pauli]) -> int:
    """One more than the highest qubit that any of the strings touches."""
    return (max(strings, default=0).bit_length() + 1) // 2


def union(strings: Iterable[Pauli]) -> int:
    mask = 0
    for p in strings:
        mask |= p
    return mask


def y_count(p: Pauli) -> int:
    return (p & p >> 1 & X_BITS).bit_count()


def crossings(a: Pauli, b: Pauli) -> int:
    """How many Z parts of `a` meet X parts of `b`."""
    return (a >> 1 & b & X_BITS).bit_count()


def anticommute(a: Pauli, b: Pauli) -> int:
    return ((a >> 1 & b ^ b >> 1 & a) & X_BITS).bit_count() & 1


def multiply(a: Pauli, b: Pauli) -> tuple[Pauli, int]:
    """(p, e) with a·b = i^e · p."""
    p = a ^ b
    return p, (y_count(a) + y_count(b) - y_count(p) + 2 * crossings(a, b)) % 4


def relabel(p: Pauli, position: Sequence[int] | Mapping[int, int]) -> Pauli:
    """Move the letter on qubit q to `position[q]`."""
    return sum(letter << 2 * position[qubit] for qubit, letter in factors(p))


def reading_order(p: Pauli) -> tuple[int, list[int], list[str]]:
    """The sort key of every listing: lighter first, then by qubits, then by letters."""
    pairs = factors(p)
    return len(pairs), [qubit for qubit, _ in pairs], [LETTERS[letter] for _, letter in pairs]


def norm(terms: Mapping[Any, float]) -> float:
    return math.hypot(*terms.values())


def combine(*parts: tuple[float, Mapping[Pauli, float]]) -> Terms:
    """The sum of factor·terms over the parts, without exact zeros."""
    total: Terms = {}
    for factor, terms in parts:
        for p, value in terms.items():
            total[p] = total.get(p, 0.0) + factor * value
    return {p: value for p, value in total.items() if value}


class Commutation:
    """Which of a fixed list of strings a given string anticommutes with, in time ∝ its weight."""

    def __init__(self, strings: Iterable[Pauli]) -> None:
        self._clashes: dict[int, int] = {}
        for index, p in enumerate(strings):
            flag = 1 << index
            for bit in bits(p):
                self._clashes[bit ^ 1] = self._clashes.get(bit ^ 1, 0) | flag

    def __call__(self, p: Pauli) -> int:
        """A bit set: bit i is set where `p` anticommutes with string i."""
        clashing = 0
        for bit in bits(p):
            clashing ^= self._clashes.get(bit, 0)
        return clashing
