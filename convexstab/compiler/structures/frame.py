"""A Clifford frame in the Heisenberg picture: what each qubit's letters were at the start."""

from __future__ import annotations

from ...pauli.strings import Pauli, Signed, X, Y, Z, anticommute, factors, multiply, single


def _times(a: Signed, b: Signed, power: int = 0) -> Signed:
    """i^power · a · b, which must be Hermitian."""
    p, phase = multiply(a[0], b[0])
    return p, a[1] * b[1] * (1 - (phase + power) % 4)


def turned(signed: Signed, axis: Signed, turns: int) -> Signed:
    """R† P R for R = exp(-i·turns·π/4·axis)."""
    if not anticommute(signed[0], axis[0]):
        return signed
    p, sign = _times(axis, signed, 1) if turns & 1 else signed
    return p, -sign if turns & 2 else sign


class Frame(dict[int, dict[int, Signed]]):
    """For the circuit C so far, C† P C for each letter P of each qubit."""

    def __missing__(self, qubit: int) -> dict[int, Signed]:
        self[qubit] = {letter: (single(letter, qubit), 1) for letter in (X, Y, Z)}
        return self[qubit]

    def origin(self, p: Pauli) -> Signed:
        signed = 0, 1
        for qubit, letter in factors(p):
            signed = _times(signed, self[qubit][letter]) if signed[0] else self[qubit][letter]
        return signed

    def turn(self, generator: Pauli, turns: int = 1) -> None:
        axis = self.origin(generator)
        for qubit, fixed in factors(generator):
            plane = self[qubit]
            for letter in (fixed % 3 + 1, (fixed + 1) % 3 + 1):
                plane[letter] = turned(plane[letter], axis, turns)
