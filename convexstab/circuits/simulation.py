"""Rotations applied to state vectors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from ..kernel import kernel, popcount
from ..pauli import dense
from ..pauli.strings import Pauli, relabel
from ..results.export import to_sparse
from .angle import Angle
from .rotation import Rotation


@kernel
def _rotate(
    states: np.ndarray, xs: np.ndarray, zs: np.ndarray, angles: np.ndarray, signs: np.ndarray
) -> None:
    """Rotate each column of `states` by `angles[i]` about the string with bit masks `xs[i]` and `zs[i]`.

    `signs` says which way each column turns: in a row for each rotation, or in one row for all.
    """
    for index in range(len(angles)):
        x, z, cosine = xs[index], zs[index], math.cos(angles[index])
        sine = (-1j, 1 + 0j, 1j, -1 + 0j)[popcount(x & z) & 3] * math.sin(angles[index])
        sign = signs[index % len(signs)]
        for row in range(len(states)):
            other = row ^ x
            if other >= row:
                onto, back = (
                    sine * (1 - 2 * (popcount(other & z) & 1)),
                    sine * (1 - 2 * (popcount(row & z) & 1)),
                )
                for column in range(states.shape[1]):
                    amplitude, partner = states[row, column], states[other, column]
                    states[row, column] = cosine * amplitude + sign[column] * onto * partner
                    states[other, column] = cosine * partner + sign[column] * back * amplitude


def run(circuit: Sequence[Rotation], states: np.ndarray, position: dict[int, int]) -> np.ndarray:
    """The columns of `states` after the circuit. Device qubit q is their qubit `position[q]`."""
    states, moved = np.array(states, complex, order="C"), cache(lambda p: relabel(p, position))
    strings: list[tuple[Pauli, Angle]] = []

    def flush() -> None:
        x, z = dense.masks([moved(p) for p, _ in strings], len(position))
        angles = np.array([angle for _, angle in strings], float)
        _rotate(states, x, z, angles, np.ones((1, states.shape[1]), np.int8))
        strings.clear()

    for rotation in circuit:
        if (terms := rotation.strings()) is None:
            from scipy.sparse.linalg import expm_multiply

            flush()
            generator = to_sparse({moved(p): value for p, value in rotation.generator.items()}, len(position))
            states[:] = expm_multiply(-1j * float(rotation.angle) * generator, states)
        strings += terms or ()
    flush()
    return states


def from_zero(rotations: Sequence[tuple[Pauli, float]], qubits: int, signs: np.ndarray) -> np.ndarray:
    """A state for each column of `signs`, which has a row for each rotation. Qubit 0 is the highest bit."""
    states = np.zeros((1 << qubits, signs.shape[1]), complex)
    states[0] = 1
    x, z = dense.masks([p for p, _ in rotations], qubits)
    _rotate(states, x, z, np.array([angle for _, angle in rotations], float), signs)
    return states
