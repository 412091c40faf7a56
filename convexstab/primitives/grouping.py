"""Which Pauli terms are measured together, and the Clifford that lets one run read them all."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from ..circuits.rotation import clifford_power
from ..circuits.standard_gates import standard_gate
from ..pauli.clifford import turned
from ..pauli.strings import (
    X_BITS,
    Pauli,
    Signed,
    X,
    Y,
    Z,
    anticommute,
    factors,
    support,
    union,
    weight,
)

Step = tuple[str, tuple[int, ...]]
_TO_Z = {X: ["h"], Y: ["sx"], Z: []}


def clash_on_a_qubit(a: Pauli, b: Pauli) -> int:
    return (a >> 1 & b ^ b >> 1 & a) & X_BITS


@dataclass(frozen=True)
class Group:
    """Strings that commute."""

    strings: tuple[Pauli, ...]

    @cached_property
    def _diagonal(self) -> tuple[list[Step], list[Signed]]:
        steps, images = list[Step](), [(p, 1) for p in self.strings]

        def apply(name: str, *qubits: int) -> None:
            steps.append((name, qubits))
            for generator, angle in standard_gate(name, qubits).rotations:
                turns = -(clifford_power(angle) or 0) % 4
                images[:] = [turned(image, (min(generator), 1), turns) for image in images]

        def face_z_where_one_letter() -> None:
            for qubit in support(union(p for p, _ in images)):
                letters = {p >> 2 * qubit & 3 for p, _ in images} - {0}
                for name in _TO_Z[min(letters)] if len(letters) == 1 else ():
                    apply(name, qubit)

        face_z_where_one_letter()
        while tilted := [p for p, _ in images if p & X_BITS]:
            # Gathered onto one qubit, a string leaves the others with its own letter there, or none.
            settled = X_BITS & ~union(tilted)
            pairs = [
                (q, letter) for q, letter in factors(min(tilted, key=weight)) if not settled >> 2 * q & 1
            ]
            for qubit, letter in pairs:
                for name in _TO_Z[letter]:
                    apply(name, qubit)
            for (control, _), (target, _) in pairwise(pairs):
                apply("cx", control, target)
            face_z_where_one_letter()
        return steps, images

    @property
    def steps(self) -> list[Step]:
        """Gates after which each string is one of Zs."""
        return self._diagonal[0]

    @cached_property
    def measured(self) -> list[int]:
        return support(union(p for p, _ in self._diagonal[1]))

    @cached_property
    def parities(self) -> list[tuple[list[int], int]]:
        """For each string: its places among the measured qubits, and its sign."""
        place = {qubit: index for index, qubit in enumerate(self.measured)}
        return [([place[qubit] for qubit in support(p)], sign) for p, sign in self._diagonal[1]]


def _sorted_insertion(weights: Mapping[Pauli, float], clash: Callable[[Pauli, Pauli], int]) -> list[Group]:
    """The heaviest first, each into the first group that takes it (Crawford et al., Quantum 5, 385)."""
    groups: list[list[Pauli]] = []
    for p in sorted(weights, key=lambda p: (-weights[p], p)):
        home = next((group for group in groups if not any(clash(p, other) for other in group)), None)
        if home is None:
            groups.append(home := [])
        home.append(p)
    return [Group(tuple(sorted(group))) for group in groups]


def groupings(weights: Mapping[Pauli, float]) -> list[Sequence[Group]]:
    """Into commuting groups, and then, if that differs, into groups that commute on each qubit."""
    general, simple = (_sorted_insertion(weights, clash) for clash in (anticommute, clash_on_a_qubit))
    return [general] if set(general) == set(simple) else [general, simple]
