"""Running a circuit on random encoded states, where the code is small."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.problem import Problem
from ...pauli.strings import support, union
from ..structures.rotation import Rotation

_QUBITS, _DIMENSION, _WORK, _SAMPLES = 14, 256, 3e8, 4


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
