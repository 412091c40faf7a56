"""A run of gates on one qubit as at most three rotations, of which as few as possible are not Cliffords."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from .decomposition import PI_4, Rotations, reduced
from .strings import X, Y, Z

_AXES = (X, Y, Z)
_ROUNDING = 1e-12
_MATRICES = {X: np.array([[0, 1], [1, 0]]), Y: np.array([[0, -1j], [1j, 0]]), Z: np.diag([1, -1])}


def one_qubit_matrix(rotations: Rotations) -> np.ndarray:
    matrix = np.eye(2, dtype=complex)
    for p, angle in rotations:
        matrix = math.cos(angle) * matrix - 1j * math.sin(angle) * (_MATRICES[p] @ matrix)
    return matrix


def expense(rotations: Rotations) -> tuple[int, int]:
    """How many are not Cliffords, and how many there are."""
    return sum(angle % PI_4 != 0 for _, angle in rotations), len(rotations)


def euler_rotations(matrix: np.ndarray) -> Rotations:
    """The best of all twelve conventions for Euler angles, up to a phase."""
    a, b = map(complex, matrix[:, 0] / np.sqrt(complex(np.linalg.det(matrix))))
    options = (
        [(p, left) for p, angle in option if abs(left := reduced(angle)) > _ROUNDING]
        for option in _conventions(a.real, (-b.imag, b.real, -a.imag))
    )
    return min(options, key=expense)


def _conventions(w: float, vector: tuple[float, float, float]) -> Iterator[Rotations]:
    """From the quaternion w - i·vector·(X, Y, Z)."""
    for i, j, k in permutations((2, 1, 0)):
        sign = (i - j) * (j - k) * (k - i) // 2
        u, v, t = vector[i], vector[j], vector[k] * sign
        for last_axis, (a, b, c, d) in ((i, (w, u, v, t)), (k, (w - v, u + t, v + w, t - u))):
            middle = math.atan2(math.hypot(c, d), math.hypot(a, b))
            total, difference = math.atan2(b, a), math.atan2(d, c)
            # At a pole only one of the two is fixed, and the last rotation can be left out.
            if middle <= _ROUNDING:
                difference = -total
            elif middle >= 2 * PI_4 - _ROUNDING:
                total = -difference
            offset, direction = (0.0, 1) if last_axis == i else (PI_4, sign)
            for shift, turn in ((0.0, middle), (2 * PI_4, -middle)):
                yield [
                    (_AXES[i], (total - difference) / 2 + shift),
                    (_AXES[j], turn - offset),
                    (_AXES[last_axis], direction * (total + difference) / 2 + shift),
                ]
