"""A physical program: gates, measurements, and the parities of its bits that mean something."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from ..circuits.physical import BARRIER, MEASURE, Gate
from ..circuits.rotation import Rotation
from ..compiler.controls import Controls
from ..compiler.passes.entangler import merged, written_gates
from .gadgets import Gadget, Measure, Parity


@dataclass
class Physical:
    """The measurements write bits 0, 1, 2 and so on, each once."""

    gates: list[Gate] = field(default_factory=list)
    checks: list[Parity] = field(default_factory=list)
    outputs: list[Parity] = field(default_factory=list)
    bits: int = 0

    def __add__(self, other: Physical) -> Physical:
        checks, outputs = (
            [Parity(mask << self.bits, flip) for mask, flip in own] for own in (other.checks, other.outputs)
        )
        return Physical(
            self.gates + other.gates, self.checks + checks, self.outputs + outputs, self.bits + other.bits
        )

    @property
    def rotations(self) -> list[Rotation]:
        return [rotation for gate in self.gates for rotation in gate.rotations]


def barrier() -> Physical:
    return Physical([Gate(BARRIER, (), (), ())])


def written(gadget: Gadget, controls: Controls) -> Physical:
    gates: list[Gate] = []
    waiting: list[Rotation] = []
    for step in gadget.steps:
        if isinstance(step, Measure):
            gates += [*written_gates(waiting, controls, False), Gate(MEASURE, (step.qubit,), (), ())]
            waiting = []
        else:
            waiting.append(step)
    gates += written_gates(waiting, controls, False)
    return Physical(gates, gadget.checks, gadget.outputs, sum(gate.name == MEASURE for gate in gates))


def tidied(gates: Sequence[Gate], kept: Collection[float]) -> list[Gate]:
    """One-qubit gates merged where parts meet. A rotation by an angle of `kept` stays a gate of its own."""
    done: list[Gate] = []
    runs: dict[int, list[Rotation]] = {}

    def flush(qubits: Sequence[int]) -> None:
        for qubit in qubits:
            done.extend(merged(qubit, runs.pop(qubit)) if qubit in runs else ())

    for gate in gates:
        if len(gate.qubits) != 1 or gate.name == MEASURE:
            flush(gate.qubits or sorted(runs))
            done.append(gate)
            continue
        for rotation in gate.rotations:
            if alone := abs(rotation.angle) in kept:
                flush(gate.qubits)
            runs.setdefault(gate.qubits[0], []).append(rotation)
            flush(gate.qubits if alone else ())
    flush(sorted(runs))
    return done
