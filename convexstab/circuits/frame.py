"""Clifford frames in the Heisenberg picture: what each qubit's letters were at the start."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache

from ..pauli.clifford import times, turned
from ..pauli.strings import Pauli, Signed, X, Y, Z, factors, single
from .angle import Angle
from .rotation import split_angle


class Frame(dict[int, dict[int, Signed]]):
    """For the circuit C so far, C† P C for each letter P of each qubit."""

    def __missing__(self, qubit: int) -> dict[int, Signed]:
        self[qubit] = {letter: (single(letter, qubit), 1) for letter in (X, Y, Z)}
        return self[qubit]

    def origin(self, p: Pauli) -> Signed:
        signed = 0, 1
        for qubit, letter in factors(p):
            signed = times(signed, self[qubit][letter]) if signed[0] else self[qubit][letter]
        return signed

    def turn(self, generator: Pauli, turns: int = 1) -> None:
        axis = self.origin(generator)
        for qubit, fixed in factors(generator):
            images = self[qubit]
            for letter in (fixed % 3 + 1, (fixed + 1) % 3 + 1):
                images[letter] = turned(images[letter], axis, turns)


@lru_cache(maxsize=1 << 16)
def _action(p: Pauli, angle: Angle) -> tuple[list[tuple[int, int]], bool, bool]:
    """A rotation's letters, whether it permutes strings, and whether it is not Clifford."""
    turns, rest = split_angle(angle)
    return factors(p) if turns & 1 or rest else [], bool(turns & 1), bool(rest)


class SymplecticFrame(dict[int, list[int]]):
    """A linear function of what each qubit's letters were at the start, through Cliffords without signs."""

    def __init__(self, function: Callable[[Pauli], int]) -> None:
        self._function = function

    def __missing__(self, qubit: int) -> list[int]:
        x, z = (self._function(single(letter, qubit)) for letter in (X, Z))
        self[qubit] = [0, x, z, x ^ z]
        return self[qubit]

    def advance(self, p: Pauli, angle: Angle) -> int | None:
        """Follow a rotation. One that is not Clifford leaves the frame alone, and gives its own value."""
        (pairs, permutes, rest), axis = _action(p, angle), 0
        for qubit, letter in pairs:
            axis ^= self[qubit][letter]
        for qubit, letter in pairs if permutes else ():
            values = self[qubit]
            values[letter % 3 + 1] ^= axis
            values[(letter + 1) % 3 + 1] ^= axis
        return axis if rest else None

    def flip(self, p: Pauli, mark: int) -> None:
        """Add `mark` to each letter that anticommutes with the string."""
        for qubit, letter in factors(p):
            values = self[qubit]
            values[letter % 3 + 1] ^= mark
            values[(letter + 1) % 3 + 1] ^= mark

    def basis(self, qubits: Sequence[int]) -> list[int]:
        return [value for qubit in qubits for value in self[qubit][1:3]]
