"""The physical circuit: gates, measurements, resets and barriers on a device's qubits."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from .angle import Angle
from .rotation import Rotation

PULSE = "pulse"  # stands in for a pulse of a tied coupling, until the circuit is written
NATIVE = "native"  # the name of a gate that is one rotation by a generator of the device
MEASURE, RESET = "measure", "reset"  # one writes the next bit; the other puts a qubit in 0
BARRIER = "barrier"  # spans all qubits and lists none


class Gate(NamedTuple):
    """An instruction, as OpenQASM has it."""

    name: str
    qubits: tuple[int, ...] = ()
    parameters: tuple[Angle, ...] = ()
    rotations: tuple[Rotation, ...] = ()  # what it does, up to a global phase

    @classmethod
    def of(cls, rotation: Rotation) -> Gate:
        return cls(NATIVE, tuple(rotation.qubits), (2 * rotation.angle,), (rotation,))


class Parity(NamedTuple):
    """The sum of the measured bits in `mask`, plus `flip`."""

    mask: int
    flip: int


class Rates(NamedTuple):
    """Of one gate, in units of p: the infidelity of the runs that are kept, and the share discarded."""

    undetected: float
    detected: float


@dataclass
class PhysicalCircuit:
    """The measurements write bits 0, 1, 2 and so on. A run is kept if all its detectors are 0."""

    gates: list[Gate] = field(default_factory=list)
    detectors: list[Parity] = field(default_factory=list)
    observables: list[Parity] = field(default_factory=list)  # the value of each measured logical qubit

    @classmethod
    def of(cls, rotations: Iterable[Rotation]) -> PhysicalCircuit:
        return cls([Gate.of(rotation) for rotation in rotations])

    @classmethod
    def joined(cls, parts: Iterable[PhysicalCircuit]) -> PhysicalCircuit:
        whole, bits = cls(), 0
        for part in parts:
            whole.gates += part.gates
            whole.detectors += [Parity(mask << bits, flip) for mask, flip in part.detectors]
            whole.observables += [Parity(mask << bits, flip) for mask, flip in part.observables]
            bits += part.bits
        return whole

    @property
    def bits(self) -> int:
        return sum(gate.name == MEASURE for gate in self.gates)

    @property
    def rotations(self) -> list[Rotation]:
        return [rotation for gate in self.gates for rotation in gate.rotations]

    @property
    def two_qubit_count(self) -> int:
        return len(coupling(self.gates))

    @property
    def two_qubit_depth(self) -> int:
        return depth_of(gate for gate in self.gates if len(gate.qubits) != 1)

    @property
    def depth(self) -> int:
        return depth_of(self.gates)


def depth_of(gates: Iterable[Gate]) -> int:
    """No gate passes a barrier."""
    depths: dict[int, int] = {}
    before_barrier = 0
    for gate in gates:
        if gate.name == BARRIER:
            before_barrier, depths = before_barrier + max(depths.values(), default=0), {}
        else:
            depths |= dict.fromkeys(gate.qubits, 1 + max(depths.get(qubit, 0) for qubit in gate.qubits))
    return before_barrier + max(depths.values(), default=0)


def coupling(gates: Iterable[Gate]) -> list[Gate]:
    return [gate for gate in gates if len(gate.qubits) > 1]
