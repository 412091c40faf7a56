"""`Noise`: how a device errs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Noise:
    two_qubit: float = 0.0
    one_qubit: float = 0.0
    readout: float = 0.0
    idle: float = 0.0

    def probability(self, name: str, qubits: Sequence[int]) -> float:
        """Of a Pauli fault after this gate, or that this measurement's bit is flipped."""
        if len(qubits) > 1:
            return self.two_qubit
        return {"measure": self.readout, "rz": 0.0}.get(name, self.one_qubit)

    def duration(self, name: str, qubits: Sequence[int]) -> float:
        return float(len(qubits) > 1)

    def decay(self, qubit: int) -> tuple[float, float, float]:
        """The Poisson rates of X, Y and Z faults on a waiting qubit, in the units of `duration`."""
        return 0.0, 0.0, -math.log1p(-2 * self.idle) / 2


DEFAULT = Noise(two_qubit=0.003)


def without_readout(noise: Noise) -> Noise:
    return replace(noise, readout=0.0)


def noise_table(noise: Noise, qubits: Sequence[int]) -> dict[str, Any]:
    """What a file needs to keep of the noise on these qubits."""
    return asdict(noise)


def read_noise(table: Any) -> Noise:
    return Noise(**table)
