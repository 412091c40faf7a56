"""Running a circuit on random encoded states, where the code is small."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.problem import Problem
from ...pauli.strings import support, union
from ..rotation import Rotation

_QUBITS, _DIMENSION, _WORK, _SAMPLES = 14, 256, 3e8, 4


class Samples:
    """Random encoded states, and what the target makes of them. `fits` tells whether to try."""

    def __init__(self, problem: Problem, circuits: Sequence[Sequence[Rotation]]) -> None:
        used = support(union(p for circuit in circuits for generator, _ in circuit for p in generator))
        self._problem, self._spare = problem, sorted(set(used) - set(problem.layout))
        self.position = {qubit: index for index, qubit in enumerate(problem.layout + self._spare)}
        sizes = [len(generator) for generator, _ in max(circuits, key=len)]
        work = sum((_SAMPLES << min(len(self.position), 60)) + 2000 * (size - 1) ** 3 for size in sizes)
        self.fits = (
            len(self.position) <= _QUBITS
            and problem.code.dimension * problem.code.gauge_dimension <= _DIMENSION
            and work <= _WORK
        )

    def draw(self, unitary: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """States in one random state of the gauge, and what they should become in each of its states."""
        code, random = self._problem.code, np.random.default_rng(0)
        logical = random.normal(size=(len(unitary), 2 * _SAMPLES << len(self._spare))).view(complex)
        words = code.to_codewords().reshape(-1, len(unitary), code.gauge_dimension).transpose(2, 0, 1)
        gauge = random.normal(size=2 * len(words)).view(complex) if len(words) > 1 else np.ones(1)
        before = np.tensordot(gauge / np.linalg.norm(gauge), words, 1) @ logical
        return before.reshape(-1, _SAMPLES), (words @ (unitary @ logical)).reshape(len(words), -1, _SAMPLES)


def distance(actual: np.ndarray, wanted: np.ndarray, phase: float | None = None) -> float:
    """The largest error of a column, at the phase given, or else at its best phase and state of the gauge."""
    overlaps = np.sum(wanted.conj() * actual, axis=1)
    gauge = overlaps / np.maximum(np.linalg.norm(overlaps, axis=0), 1e-300)
    if phase is not None and len(wanted) == 1:
        gauge = np.full(gauge.shape, np.exp(1j * phase))
    errors = np.linalg.norm(actual - np.einsum("gs,gns->ns", gauge, wanted), axis=0)
    return float((errors / np.linalg.norm(wanted[0], axis=0)).max())
