"""A Clifford frame in the Heisenberg picture: what each qubit's letters were at the start."""

from __future__ import annotations

from ..pauli.clifford import times, turned
from ..pauli.strings import Pauli, Signed, X, Y, Z, factors, single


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
            plane = self[qubit]
            for letter in (fixed % 3 + 1, (fixed + 1) % 3 + 1):
                plane[letter] = turned(plane[letter], axis, turns)
