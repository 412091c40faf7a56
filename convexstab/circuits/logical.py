"""What a method is given, and what it gives back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..model.stabilizer_code import StabilizerCode
from .physical import PhysicalCircuit
from .product_formula import Formula
from .rotation import Rotation


class DenseGate(NamedTuple):
    """A unitary on codewords. `words` has axes for the state, the logical basis and the gauge."""

    words: np.ndarray
    unitary: np.ndarray
    sites: list[int]  # the device qubit of each of their qubits
    keeps_phase: bool = False  # whether its global phase counts


@dataclass
class LogicalCircuit:
    """Rotations, ordered only where they do not commute, and then a Clifford, as π/4 rotations.

    Each string is written on the device's qubits, and stands for any that acts alike on `code`.
    With a `formula` the rotations are its terms, and a method may choose their order.
    A `dense` gate takes the place of them all, so a method that works on rotations declines it.
    """

    code: StabilizerCode
    rotations: list[Rotation]
    clifford: list[Rotation] = field(default_factory=list)
    formula: Formula | None = None
    phase: float = 0.0  # the global phase of its product over that of the target
    dense: DenseGate | None = None

    @property
    def is_exact(self) -> bool:
        return self.formula is None or self.formula.commuting

    @property
    def is_tied(self) -> bool:
        return any(len(generator) > 1 for generator, _ in self.rotations)

    def factors(self, order: list[int]) -> list[Rotation]:
        """The whole product, with a formula's terms in this order."""
        if self.formula is None:
            return self.rotations + self.clifford
        shares = ((self.rotations[term], share) for term, share in self.formula.schedule(order))
        return [Rotation(generator, share * angle) for (generator, angle), share in shares] + self.clifford


class Synthesis(NamedTuple):
    """A circuit, and the product of logical rotations that it is on the code, up to a global phase."""

    circuit: PhysicalCircuit
    factors: list[Rotation]
    native: bool = False  # the gates are generators of the device as they stand, and add no phase
    phase: float | None = None  # the gates over the factors, where their other rotations are not the same
    proven: bool = False  # no Clifford circuit on this device has fewer two-qubit gates
