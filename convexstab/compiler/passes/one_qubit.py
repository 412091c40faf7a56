"""One-qubit Cliffords that are held back, so that they merge and cancel before any is written.

They are the 48 elements of the binary octahedral group, which keeps their global phase too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from ...circuits.angle import Angle
from ...circuits.rotation import PI_4
from ...pauli.strings import X, Y, Z
from ..controls import Controls

Quaternion = tuple[float, float, float, float]  # w − i(xX + yY + zZ)
Word = tuple[tuple[int, int], ...]  # letters, each with its angle in units of π/4
Wanted = tuple[tuple[int, int, int], ...]  # a letter, what it should be written as, and the sign, or 0
Match = tuple[tuple[int, ...], tuple[int, ...], int]  # the same for the two letters of a string on an edge
_AXES = X, Y, Z


class Matched(NamedTuple):
    length: int
    alignments: tuple[tuple[Word, int], tuple[Word, int]]
    sign: int


def quaternion(letter: int, angle: float) -> Quaternion:
    sine = math.sin(angle)
    return math.cos(angle), sine * (letter == X), sine * (letter == Y), sine * (letter == Z)


def times(a: Quaternion, b: Quaternion) -> Quaternion:
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] + a[2] * b[0] + a[3] * b[1] - a[1] * b[3],
        a[0] * b[3] + a[3] * b[0] + a[1] * b[2] - a[2] * b[1],
    )


class _Group(NamedTuple):
    turns: dict[int, list[int]]  # by letter and by turns mod 8
    product: list[list[int]]
    inverse: list[int]
    pulled: list[dict[int, tuple[int, int]]]  # C† P C as a letter and a sign


@cache
def _group() -> _Group:
    elements: list[Quaternion] = []
    index: dict[tuple[int, ...], int] = {}

    def find(q: Quaternion) -> int:
        if (key := tuple(round(10 * part) for part in q)) not in index:
            index[key] = len(elements)
            elements.append(q)
        return index[key]

    turns = {letter: [find(quaternion(letter, n * PI_4)) for n in range(8)] for letter in _AXES}
    for element in elements:
        for letter in (X, Z):
            find(times(element, elements[turns[letter][1]]))
    product = [[find(times(a, b)) for b in elements] for a in elements]
    inverse = [row.index(0) for row in product]
    halves = {turns[letter][2 * sign]: (letter, sign) for letter in _AXES for sign in (1, -1)}
    pulled = [
        {letter: halves[product[product[inverse[c]][turns[letter][2]]][c]] for letter in _AXES}
        for c in range(len(elements))
    ]
    return _Group(turns, product, inverse, pulled)


@cache
def _words(fields: frozenset[int]) -> dict[int, Word]:
    """A shortest word for each Clifford that these fields make, shortest first."""
    group, queue = _group(), [0]
    words: dict[int, Word] = {0: ()}
    for element in queue:
        for turns in (1, -1, 2, -2, 3, -3, 4):
            for letter in (letter for letter in (Z, X, Y) if letter in fields):
                if (after := group.product[group.turns[letter][turns]][element]) not in words:
                    words[after] = (*words[element], (letter, turns))
                    queue.append(after)
    return words


@cache
def _alignment(held: int, fields: frozenset[int], wanted: Wanted) -> tuple[Word, int] | None:
    """The fewest turns to write so that letters are written as wanted, and what is then held."""
    group = _group()
    for element, word in _words(fields).items():
        pulled = group.pulled[rest := group.product[held][group.inverse[element]]]
        if all(pulled[letter] in ((to, sign or 1), (to, sign or -1)) for letter, to, sign in wanted):
            return word, rest
    return None


@cache
def _match(
    ends: tuple[tuple[int, frozenset[int]], ...], strings: tuple[Match, ...], either: bool
) -> Matched | None:
    """Each end of the edge is a held Clifford and the qubit's fields."""
    best = None
    for common, first in ((1, 1), (1, -1), (-1, 1), (-1, -1))[: 4 if either else 2]:
        a = _alignment(*ends[0], tuple((old[0], new[0], first) for old, new, _ in strings))
        b = _alignment(*ends[1], tuple((old[1], new[1], first * common * sign) for old, new, sign in strings))
        if a and b and (best is None or len(a[0]) + len(b[0]) < best.length):
            best = Matched(len(a[0]) + len(b[0]), (a, b), common)
    return best


class LocalFrames:
    """The circuit so far is what is written, and then a held Clifford on each qubit."""

    def __init__(self, controls: Controls, write: Callable[[int, int, Angle], None]) -> None:
        """`write` takes the qubit, the letter and the angle of each rotation that is no longer held."""
        self._fields, self._group, self._write = controls.fields, _group(), write
        self._held: dict[int, int] = {}

    def has(self, qubit: int, letter: int) -> bool:
        """Whether the qubit's fields can turn it about this letter."""
        fields = self._fields.get(qubit, ())
        return len(fields) > 1 or letter in fields

    def hold(self, qubit: int, letter: int, turns: int) -> None:
        """Turn after all else."""
        self._held[qubit] = self._group.product[self._group.turns[letter][turns % 8]][
            self._held.get(qubit, 0)
        ]

    def owe(self, qubit: int, letter: int, turns: int) -> None:
        """Turn just after what is written, in its letters."""
        self._held[qubit] = self._group.product[self._held.get(qubit, 0)][
            self._group.turns[letter][turns % 8]
        ]

    def written_as(self, qubit: int, letter: int) -> tuple[int, int]:
        return self._group.pulled[self._held.get(qubit, 0)][letter]

    def rotate(self, qubit: int, letter: int, angle: Angle) -> None:
        """Write a rotation that comes after all else."""
        written, sign = self.written_as(qubit, letter)
        self._write(qubit, written, sign * angle)

    def alignment(self, qubit: int, wanted: Wanted) -> tuple[Word, int] | None:
        return _alignment(self._held.get(qubit, 0), self._fields.get(qubit, frozenset()), wanted)

    def align(self, qubit: int, alignment: tuple[Word, int]) -> None:
        word, self._held[qubit] = alignment
        for letter, turns in word:
            self._write(qubit, letter, turns * PI_4)

    def release(self, qubits: Sequence[int] | None = None) -> None:
        for qubit in sorted(self._held) if qubits is None else qubits:
            if held := self._held.get(qubit):
                self.align(qubit, (_words(self._fields[qubit])[held], 0))

    def match(self, qubits: Sequence[int], strings: tuple[Match, ...], either: bool) -> Matched | None:
        """The fewest turns of an edge that write each string as asked, or else, if `either`, all negated."""
        ends = [(self._held.get(qubit, 0), self._fields.get(qubit, frozenset())) for qubit in qubits]
        return _match(tuple(ends), strings, either)
