"""What makes gates exact on a code that is given by its codewords."""

from __future__ import annotations

import numpy as np

from ...model.stabilizer_code import StabilizerCode
from ...pauli import dense
from ...pauli.strings import Signed, X, Z, single

_QUBITS = 12


def as_stabilizer_code(words: np.ndarray) -> StabilizerCode | None:
    """The same code with the same logical basis, if stabilizers and logical strings can state it."""
    size, dimension = words.shape
    qubits, logical = size.bit_length() - 1, dimension.bit_length() - 1
    if dimension != 1 << logical or qubits > _QUBITS:
        return None

    def acting_as(images: np.ndarray) -> list[Signed]:
        overlaps = dense.overlaps(images, words, dimension * (1 - 1e-13), size) or {}
        return [(p, 1 if value > 0 else -1) for p, value in overlaps.items()]

    if len(group := acting_as(words)) * dimension != size:
        return None
    sides = [
        [
            acting_as(dense.apply({single(letter, qubit): 1.0}, words.conj().T).conj().T)
            for qubit in range(logical)
        ]
        for letter in (X, Z)
    ]
    if not all(members for side in sides for members in side):
        return None
    xs, zs = ([members[0] for members in side] for side in sides)
    return StabilizerCode(qubits, [signed for signed in group if signed[0]], (xs, zs))


def extended(words: np.ndarray, gate: np.ndarray) -> np.ndarray:
    """The unitary that is this gate on the code, and does nothing outside it."""
    return np.eye(len(words)) + words @ (gate - np.eye(len(gate))) @ words.conj().T
