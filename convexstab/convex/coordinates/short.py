"""The members of weight one and two in a class, by look-up."""

from __future__ import annotations

from ...pauli.group import StabilizerGroup
from ...pauli.strings import Pauli, X, Y, Z, single


class ShortMembers:
    def __init__(self, group: StabilizerGroup) -> None:
        self._group = group
        self._by_residue: dict[Pauli, list[tuple[int, int]]] = {}
        for qubit in range(group.qubits):
            for letter in (X, Y, Z):
                self._by_residue.setdefault(group.residue(single(letter, qubit)), []).append((qubit, letter))

    def of(self, p: Pauli) -> list[Pauli]:
        """The strings of weight at most two in p's coset of the stabilizer group."""
        wanted = self._group.residue(p)
        strings = [single(letter, qubit) for qubit, letter in self._by_residue.get(wanted, ())]
        for residue, firsts in self._by_residue.items():
            for b, second in self._by_residue.get(residue ^ wanted, ()):
                strings += (single(first, a) | single(second, b) for a, first in firsts if a < b)
        return strings

    def has_logical(self, weight: int) -> bool:
        """Whether some string of at most this weight, one or two, is a nontrivial logical operator."""
        by_syndrome: dict[int, set[Pauli]] = {0: {0}}
        for residue in self._by_residue:
            by_syndrome.setdefault(self._group.syndrome(residue), set()).add(residue)
        return len(by_syndrome[0]) > 1 or (
            weight == 2 and any(len(alike) > 1 for alike in by_syndrome.values())
        )
