"""The Pauli string that sets right the signs of a Clifford which was found without them."""

from __future__ import annotations

from collections.abc import Collection

from ...circuits.frame import Frame
from ...circuits.logical import LogicalCircuit
from ...circuits.rotation import clifford_power
from ...pauli.clifford import turned
from ...pauli.gf2 import Echelon
from ...pauli.strings import Commutation, Pauli, X, Z, factors, single


def sign_repair(frame: Frame, logical: LogicalCircuit, qubits: Collection[int]) -> list[Pauli]:
    """Letters on these qubits after which the frame acts on the code as the logical Clifford does."""
    code, changed = logical.code, sorted(frame)
    kept = [p for p, _ in (*code.group.generators, *code.logical_x, *code.logical_z)]
    turns = [
        ((min(generator), 1), clifford_power(angle) or 0) for generator, angle in reversed(logical.clifford)
    ]
    wrong = 0
    for index, p in enumerate(kept):
        (actual, sign), wanted = frame.origin(p), (p, 1)
        for axis, count in turns:
            wanted = turned(wanted, axis, count)
        if actual != wanted[0]:
            sign *= code.group.classify(actual)[1] * code.group.classify(wanted[0])[1]
        wrong |= (sign != wanted[1]) << index
    clashes, basis, repair = Commutation(kept), Echelon(), 0
    for qubit in dict.fromkeys([*changed, *sorted(qubits)]):
        wrong, repair = basis.reduce(wrong, repair)
        if not wrong:
            break
        for p in (single(X, qubit), single(Z, qubit)):
            basis.add(clashes(p), p)
    return [single(letter, qubit) for qubit, letter in factors(basis.reduce(wrong, repair)[1])]
