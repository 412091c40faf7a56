"""A gate as OpenQASM has it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from .rotation import Rotation

PULSE = "pulse"  # stands in for a pulse of a tied coupling, until the circuit is written
NATIVE = "native"  # the name of a gate that is one rotation by a generator of the device
MEASURE, BARRIER = "measure", "barrier"  # in programs: one writes the next bit, the other lists no qubits


class Gate(NamedTuple):
    name: str
    qubits: tuple[int, ...]
    parameters: tuple[float, ...]
    rotations: tuple[Rotation, ...]  # what it does, up to a global phase


class Rates(NamedTuple):
    """Of one gate, in units of p: the infidelity of the runs that are kept, and the share discarded."""

    undetected: float
    detected: float


def depth_of(gates: Iterable[Gate]) -> int:
    depths: dict[int, int] = {}
    for gate in gates:
        depths |= dict.fromkeys(gate.qubits, 1 + max(depths.get(qubit, 0) for qubit in gate.qubits))
    return max(depths.values(), default=0)


def coupling(gates: Iterable[Gate]) -> list[Gate]:
    return [gate for gate in gates if len(gate.qubits) > 1]
