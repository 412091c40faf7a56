"""A Clifford frame in the Heisenberg picture: what each qubit's letters were at the start."""

from __future__ import annotations

from ..pauli.strings import Pauli, Signed, X, Y, Z, anticommute, factors, multiply, single

Plane = dict[int, Signed]


def _times(a: Signed, b: Signed, power: int = 0) -> Signed:
    """i^power · a · b, which must be Hermitian."""
    p, phase = multiply(a[0], b[0])
    return p, a[1] * b[1] * (1 - (phase + power) % 4)


def turned(signed: Signed, axis: Signed, turns: int) -> Signed:
    """R† P R for R = exp(-i·turns·π/4·axis)."""
    for _ in range(turns % 4 * anticommute(signed[0], axis[0])):
        signed = _times(axis, signed, 1)
    return signed


class Frame(dict[int, Plane]):
    """For the circuit C so far, C† P C for each letter P of each qubit."""

    def __missing__(self, qubit: int) -> Plane:
        self[qubit] = {letter: (single(letter, qubit), 1) for letter in (X, Y, Z)}
        return self[qubit]

    def origin(self, p: Pauli) -> Signed:
        signed = 0, 1
        for qubit, letter in factors(p):
            signed = _times(signed, self[qubit][letter])
        return signed

    def letter(self, qubit: int, origin: Pauli) -> int:
        return next(letter for letter, (p, _) in self[qubit].items() if p == origin)

    def turn(self, generator: Pauli, turns: int = 1) -> None:
        axis = self.origin(generator)
        for qubit, _ in factors(generator):
            self[qubit] = {letter: turned(signed, axis, turns) for letter, signed in self[qubit].items()}

    def cz(self, a: int, b: int) -> None:
        for qubit, other in ((a, b), (b, a)):
            for letter in (X, Y):
                self[qubit][letter] = _times(self[qubit][letter], self[other][Z])
