"""A logical circuit as a plain list of operations, and the order in which they may come."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError
from ...pauli.decomposition import Rotations
from ...pauli.strings import LETTERS, factors


@dataclass(frozen=True, eq=False)
class Operation:
    """A gate by its name in a problem file, or else "unitary", "barrier", "measure" or "reset"."""

    name: str
    qubits: tuple[int, ...]
    angle: Any = None  # a float, or an unbound Qiskit ParameterExpression
    matrix: np.ndarray | None = None  # of a "unitary", with its first qubit most significant
    bit: int = 0  # that a "measure" writes, counted over all registers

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


class Steps:
    """Collects operations. Each qubit may be reset, then used, then measured once."""

    def __init__(self) -> None:
        self.found: list[Operation] = []
        self._used: set[int] = set()
        self._measured: set[int] = set()

    def add(self, step: Operation) -> None:
        if step.name == "reset":
            if step.qubits[0] in self._used and step.qubits[0] not in self._measured:
                raise InputError(
                    f"it holds a reset of qubit {step.qubits[0]} in mid-circuit; use a fresh qubit instead"
                )
        elif step.name != "barrier":
            if again := self._measured.intersection(step.qubits):
                raise InputError(
                    f"qubit {min(again)} is used after it is measured; measure it once and last, or use a "
                    "fresh qubit"
                )
            (self._measured if step.name == "measure" else self._used).update(step.qubits)
        self.found.append(step)
        limits.require(len(self.found), limits.GATES, "gates")


def rotation_operations(rotations: Rotations) -> list[Operation]:
    """Each rotation as a gate such as RZX."""
    found = []
    for p, angle in rotations:
        qubits, letters = zip(*factors(p))
        found.append(Operation("R" + "".join(LETTERS[letter] for letter in letters), qubits, 2 * angle))
    return found
