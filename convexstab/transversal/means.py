"""What a transversal circuit may be made of."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from ..pauli.strings import X, Y, Z


@dataclass(frozen=True)
class Means:
    fields: Mapping[int, Collection[int]]
    near: Mapping[int, Collection[int]] = field(default_factory=dict)  # edges that make any two-qubit gate
    continuous: bool = False  # a coupling by any angle is one gate
    effort: float = 1.0

    def letters(self, qubit: int) -> tuple[int, ...]:
        """The axes that the qubit can turn about. Two kinds of field reach them all."""
        letters = tuple(self.fields.get(qubit, ()))
        return (Z, X, Y) if len(letters) > 1 else letters
