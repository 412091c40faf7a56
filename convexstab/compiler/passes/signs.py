"""The Pauli string that sets right the signs of a Clifford which was found without them."""

from __future__ import annotations

from collections.abc import Collection

from ...circuits.frame import Frame
from ...circuits.logical import LogicalCircuit
from ...circuits.rotation import clifford_power
from ...pauli.signs import repairing_string
from ...pauli.strings import Pauli, X, Z, factors, single


def sign_repair(frame: Frame, logical: LogicalCircuit, qubits: Collection[int]) -> list[Pauli]:
    """Letters on these qubits after which the frame acts on the code as the logical Clifford does."""
    code = logical.code
    turns = [(min(generator), clifford_power(angle) or 0) for generator, angle in logical.clifford]
    choices = ((single(X, q), single(Z, q)) for q in dict.fromkeys([*sorted(frame), *sorted(qubits)]))
    repair, _ = repairing_string(code.group, (*code.logical_x, *code.logical_z), frame.origin, turns, choices)
    return [single(letter, qubit) for qubit, letter in factors(repair)]
