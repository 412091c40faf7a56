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
def _rotate(states: np.ndarray, xs: np.ndarray, zs: np.ndarray, angles: np.ndarray) -> None:
    """Rotate each column of `states` by `angles[i]` about the string with bit masks `xs[i]` and `zs[i]`."""
    for index in range(len(angles)):
        x, z, cosine = xs[index], zs[index], math.cos(angles[index])
        sine = (-1j, 1 + 0j, 1j, -1 + 0j)[popcount(x & z) & 3] * math.sin(angles[index])
        for row in range(len(states)):
            other = row ^ x
            if other >= row:
                onto, back = (
                    sine * (1 - 2 * (popcount(other & z) & 1)),
                    sine * (1 - 2 * (popcount(row & z) & 1)),
                )
                for column in range(states.shape[1]):
                    amplitude, partner = states[row, column], states[other, column]
                    states[row, column] = cosine * amplitude + onto * partner
                    states[other, column] = cosine * partner + back * amplitude


def run(circuit: Sequence[Rotation], states: np.ndarray, position: dict[int, int]) -> np.ndarray:
    """The columns of `states` after the circuit. Device qubit q is their qubit `position[q]`."""
    states, moved = np.array(states, complex, order="C"), cache(lambda p: relabel(p, position))
    strings: list[tuple[Pauli, Angle]] = []

    def flush() -> None:
        x, z = dense.masks([moved(p) for p, _ in strings], len(position))
        _rotate(states, x, z, np.array([angle for _, angle in strings], float))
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
