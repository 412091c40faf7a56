"""Running a circuit on random encoded states, where the code is small."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from ...model.problem import Problem
from ...pauli import dense
from ...pauli.strings import Pauli, relabel, support, union
from ...results.export import to_sparse
from ..structures.kernel import kernel, popcount
from ..structures.rotation import Rotation

_QUBITS, _DIMENSION, _WORK, _SAMPLES = 14, 256, 3e8, 4


@kernel
def _rotate(states: np.ndarray, xs: np.ndarray, zs: np.ndarray, angles: np.ndarray) -> None:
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
                    own, partner = states[row, column], states[other, column]
                    states[row, column] = cosine * own + onto * partner
                    states[other, column] = cosine * partner + back * own


def run(circuit: Sequence[Rotation], states: np.ndarray, position: dict[int, int]) -> np.ndarray:
    """The columns of `states` after the circuit. Device qubit q is their qubit `position[q]`."""
    states, moved = np.array(states, complex, order="C"), cache(lambda p: relabel(p, position))
    strings: list[tuple[Pauli, float]] = []

    def flush() -> None:
        x, z = dense.masks([moved(p) for p, _ in strings], len(position))
        _rotate(states, x, z, np.array([angle for _, angle in strings], float))
        strings.clear()

    for rotation in circuit:
        if (own := rotation.strings()) is None:
            from scipy.sparse.linalg import expm_multiply

            flush()
            generator = to_sparse({moved(p): value for p, value in rotation.generator.items()}, len(position))
            states[:] = expm_multiply(-1j * rotation.angle * generator, states)
        strings += own or ()
    flush()
    return states


class Samples:
    """Random encoded states, and what the target makes of them. `fits` tells whether to try."""

    def __init__(self, problem: Problem, circuits: Sequence[Sequence[Rotation]]) -> None:
        used = support(union(p for circuit in circuits for generator, _ in circuit for p in generator))
        self._problem, self._spare = problem, sorted(set(used) - set(problem.layout))
        self.position = {qubit: index for index, qubit in enumerate(problem.layout + self._spare)}
        sizes = [len(generator) for generator, _ in max(circuits, key=len)]
        work = sum((_SAMPLES << min(len(self.position), 60)) + 2000 * (size - 1) ** 3 for size in sizes)
        self.fits = len(self.position) <= _QUBITS and problem.code.dimension <= _DIMENSION and work <= _WORK

    def draw(self, unitary: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        noise = np.random.default_rng(0).normal(size=(len(unitary), 2 * _SAMPLES << len(self._spare)))
        words, logical = self._problem.code.to_codewords(), noise.view(complex)
        before, after = ((words @ side).reshape(-1, _SAMPLES) for side in (logical, unitary @ logical))
        return before, after


def distance(found: np.ndarray, wanted: np.ndarray, phase: float | None = None) -> float:
    """The largest error of a column, at the global phase given, or else at each one's best."""
    angles = np.angle(np.sum(wanted.conj() * found, axis=0)) if phase is None else phase
    errors = np.linalg.norm(found - np.exp(1j * angles) * wanted, axis=0)
    return float((errors / np.linalg.norm(wanted, axis=0)).max())
