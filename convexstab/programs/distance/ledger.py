"""A circuit that is written from its end to its start, and refuses any gate that would cost its distance.

Going backwards, what each new fault does is already known. The distance is 3 exactly when no two faults
have one syndrome and different harm, so each is entered under its syndrome as its gate is added.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from ...circuits.physical import MEASURE
from ...pauli.strings import X, Y, Z

CX, TURN = "cx", "turn"


class Step(NamedTuple):
    """A CNOT, a measurement, a barrier, or a π/4 rotation about `letter`. Signs are not kept."""

    name: str
    qubits: tuple[int, ...] = ()
    letter: int = 0


class Conflict(Exception):
    """Two faults would give an undetected logical error."""


class Ledger:
    """A word has a bit for each determined parity of the outcomes, and above those one for each check."""

    def __init__(self, qubits: int, parities: int, checks: int) -> None:
        self.words = [
            [0, 0, 0, 0] for _ in range(qubits)
        ]  # of each letter on each qubit, at the start so far
        self.steps: list[Step] = []  # the last first
        self._shift, self._checks = parities, checks
        self._harms: dict[int, int] = {0: 0}

    def _enter(self, words: Iterable[int]) -> None:
        harms, shift = self._harms, self._shift
        for word in words:
            if harms.setdefault(word >> shift, word) != word:
                raise Conflict

    def _set(self, qubit: int, x: int, z: int) -> None:
        self.words[qubit] = [0, x, z, x ^ z]

    def read(self, qubit: int, word: int) -> None:
        """A measurement whose flip has this effect."""
        letters = self.words[qubit]
        self._set(qubit, letters[X] ^ word, letters[Z])
        self._enter([word, *letters, *self.words[qubit]])

    def measure(self, qubit: int) -> None:
        """As a new check."""
        self.read(qubit, 1 << self._shift + self._checks)
        self._checks += 1
        self.steps.append(Step(MEASURE, (qubit,)))

    def turn(self, qubit: int, axis: int = Y) -> None:
        """About Y it exchanges X and Z, as a Hadamard does."""
        letters = self.words[qubit]
        self._set(qubit, *(letters[letter if letter == axis else letter ^ axis] for letter in (X, Z)))
        self.steps.append(Step(TURN, (qubit,), axis))

    def cx(self, control: int, target: int, letter: int = X) -> None:
        """It spreads X from `control` to `target`. With the letter Z it is the CNOT that spreads Z so."""
        if letter == Z:
            control, target = target, control
        first, second = self.words[control], self.words[target]
        self._enter({a ^ b for a in first for b in second})
        self._set(control, first[X] ^ second[X], first[Z])
        self._set(target, second[X], second[Z] ^ first[Z])
        self.steps.append(Step(CX, (control, target)))

    def has_harm(self, qubits: Sequence[int], letter: int) -> bool:
        return any(self.words[qubit][letter] & (1 << self._shift) - 1 for qubit in qubits)

    @contextmanager
    def attempt(self, keeps: bool = True) -> Iterator[list[bool]]:
        """Undo the body if it meets a conflict, or unless it `keeps`. The list is empty after a conflict."""
        words, steps, checks, known = self.words[:], len(self.steps), self._checks, len(self._harms)
        passed: list[bool] = []
        try:
            yield passed
            passed.append(True)
        except Conflict:
            pass
        if not (passed and keeps):
            self.words, self._checks = words, checks
            del self.steps[steps:]
            for _ in range(len(self._harms) - known):
                self._harms.popitem()

    def replay(self, steps: Iterable[Step]) -> None:
        for name, qubits, letter in steps:
            if name == CX:
                self.cx(*qubits)
            elif name == TURN:
                self.turn(qubits[0], letter)
            else:
                self.measure(*qubits)
