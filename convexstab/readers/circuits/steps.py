"""A logical circuit as a plain list of operations."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import limits
from ...pauli.decomposition import Rotations
from ...pauli.strings import LETTERS, factors

Condition = tuple[tuple[int, int], ...]  # bits, and the value that each must have
LATCH = "latch"  # its bit, which is negative, takes the present value of the one bit of its condition
FEWER_BITS = "test fewer at a time: for a parity, apply the Pauli once under each bit"
_HUGE = 1e4


@dataclass(frozen=True, eq=False)
class Operation:
    """A gate by its name in a problem file, or else "unitary", "barrier", "measure" or "reset"."""

    name: str
    qubits: tuple[int, ...]
    angle: Any = None  # a float, or an unbound Qiskit ParameterExpression
    matrix: np.ndarray | None = None  # of a "unitary", with its first qubit most significant
    bit: int = 0  # that a "measure" writes, counted over all registers
    condition: Condition = ()  # none is left once measurements are deferred

    def __post_init__(self) -> None:
        if (angle := within_a_period(self.angle)) is not self.angle:
            object.__setattr__(self, "angle", angle)

    @property
    def is_unbound(self) -> bool:
        return not isinstance(self.angle, float | int | None)

    @property
    def key(self) -> Hashable:
        """Equal for the same gate on any qubits."""
        return (self.name, self.angle) if self.matrix is None else self.matrix.tobytes()


@dataclass(frozen=True)
class Operations:
    qubits: int
    steps: list[Operation]
    has_phase: bool = True  # Stim's circuits and all tableaus have no global phase
    registers: tuple[tuple[str, int], ...] = ()
    fresh: int = 0  # how many of the qubits were added to defer measurements
    is_deferred: bool = False


class Steps(list[Operation]):
    def add(self, step: Operation) -> None:
        self.append(step)
        limits.require(len(self), limits.GATES, "gates")


def within_a_period(angle: Any) -> Any:
    """Gates repeat after 4π. Sines reduce a huge angle exactly, which a multiple of a rounded π does not."""
    if isinstance(angle, float) and _HUGE < abs(angle) < math.inf:
        return 2 * math.atan2(math.sin(angle / 2), math.cos(angle / 2))
    return angle


def rotation_operations(rotations: Rotations) -> list[Operation]:
    """Each rotation as a gate such as RZX."""
    operations = []
    for p, angle in rotations:
        qubits, letters = zip(*factors(p))
        operations.append(Operation("R" + "".join(LETTERS[letter] for letter in letters), qubits, 2 * angle))
    return operations
