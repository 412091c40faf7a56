"""A target that is a gate: its Pauli rotations, and its logarithm only if that is asked for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, at
from ..pauli import dense
from ..pauli.decomposition import Rotations, phase_between, placed, reduced, rotate, unitary_rotations
from ..pauli.strings import Terms, relabel
from ..readers.arrays import as_unitary
from ..readers.circuits.steps import Operation, Operations, rotation_operations
from ..readers.circuits.unitaries import Unitary
from .codewords import amplitude_value
from .gates import gate_hamiltonian, gate_rotations, gate_text, logarithm, register_text

_CHEAP_QUBITS = 8
# Gates times the entries of their matrix.
_CHEAP_WORK, _MOST_WORK = 2**28, 2**33
_NOT_GATES = ("barrier", "measure", "reset")


@dataclass(frozen=True, eq=False)
class GateSequence:
    """Rotations exp(-i·angle·string) on the logical qubits, in the order applied.

    Their product is the gate up to a global phase. A Clifford's angle is an exact multiple of π/4.
    """

    rotations: Rotations
    _find_phase: Callable[[], float | None]

    @cached_property
    def phase(self) -> float | None:
        """The φ with exp(-i·H_L) = exp(iφ)·product, for the traceless H_L; None where H_L is dear."""
        return self._find_phase()


class LogicalGate:
    """A product of unitary operations, or else a program, which only `encode` takes."""

    def __init__(self, circuit: Operations, text: str | None = None, always_phase: bool = False) -> None:
        self.circuit, self.obstacle = circuit, _obstacle(circuit)
        self.qubits, self.text, self._has_phase = circuit.qubits, text, circuit.has_phase
        self.steps = [step for step in circuit.steps if step.name not in _NOT_GATES]
        self.touched = sorted({qubit for step in self.steps for qubit in step.qubits})
        self._work = len(self.steps) << 2 * len(self.touched)
        self._finds_phase = always_phase or (len(self.touched) <= _CHEAP_QUBITS and self._work <= _CHEAP_WORK)
        # A gate that cannot be decomposed is saved as one matrix.
        if (
            not self.obstacle
            and self.qubits > limits.MATRIX_QUBITS
            and any(
                step.matrix is not None and len(step.qubits) > limits.DECOMPOSED_QUBITS for step in self.steps
            )
        ):
            self._product  # noqa: B018

    @property
    def is_named(self) -> bool:
        """Whether it is one named gate, whose logarithm is known without a matrix."""
        return len(self.steps) == 1 and self.steps[0].matrix is None and self._has_phase and not self.obstacle

    @property
    def has_hamiltonian(self) -> bool:
        if self.obstacle:
            return False
        return self.is_named or (len(self.touched) <= limits.MATRIX_QUBITS and self._work <= _MOST_WORK)

    def require_unitary(self) -> None:
        if self.obstacle:
            raise InputError(
                f"{self.obstacle}, so it is a program and not one unitary; use `encode`, which takes programs"
            )

    @cached_property
    def _product(self) -> tuple[Rotations, float]:
        """The rotations, and the φ with which exp(iφ) times their product is that of the steps."""
        rotations, phases = [], []
        known: dict[Any, tuple[Rotations, float]] = {}
        for step in self.steps:
            if (key := step.key) not in known:
                known[key] = step_rotations(step)
            rotations += placed(known[key][0], step.qubits)
            phases.append(known[key][1])
        return rotations, math.remainder(math.fsum(phases), math.tau)

    @cached_property
    def sequence(self) -> GateSequence | None:
        with at("target"):
            self.require_unitary()
        with suppress(limits.LimitError):
            return GateSequence(self._product[0], self._phase)
        return None

    def _phase(self) -> float | None:
        if not (self.is_named or (self._finds_phase and self.has_hamiltonian)):
            return None
        return math.remainder(self._global_phase() + self.hamiltonian.get(0, 0.0), math.tau)

    def _global_phase(self) -> float:
        """Where the source has none, the first entry of the matrix that is not zero is positive."""
        rotations, phase = self._product
        if self._has_phase or not self.has_hamiltonian:
            return phase
        position = {qubit: index for index, qubit in enumerate(self.touched)}
        inverse = [(p, -angle) for p, angle in placed(rotations, position)[::-1]]
        row = rotate(inverse, np.eye(1 << len(position), 1))[:, 0]
        return float(np.angle(row[np.argmax(np.abs(row) > 1e-3)]))

    def _matrix(self, qubits: list[int]) -> np.ndarray:
        if len(self.steps) == 1 and self.steps[0].matrix is not None and list(self.steps[0].qubits) == qubits:
            return self.steps[0].matrix
        limits.require(len(self.steps) << 2 * len(qubits), _MOST_WORK, "steps of simulation", "use `circuit`")
        position = {qubit: index for index, qubit in enumerate(qubits)}
        matrix = np.eye(1 << len(qubits), dtype=complex)
        for step in self.steps:
            where = [position[qubit] for qubit in step.qubits]
            if step.matrix is None and len(where) > 3:
                rotations, phase = step_rotations(step)
                matrix = rotate(placed(rotations, where), matrix) * np.exp(1j * phase)
            else:
                matrix = Unitary(len(qubits), [(_step_matrix(step), where)]).apply(matrix)
        if not self._has_phase:
            matrix *= np.exp(1j * (self._global_phase() - self._product[1]))
        return matrix

    @cached_property
    def hamiltonian(self) -> Terms:
        """i log U, with its trace."""
        if self.is_named:
            return gate_hamiltonian(self.steps[0])
        with at("target"):
            self.require_unitary()
            limits.require(
                len(self.touched),
                limits.MATRIX_QUBITS,
                "logical qubits in a gate whose Hamiltonian is needed",
                "use `circuit` at time 1, which needs none, or give a `hamiltonian`",
            )
            matrix = self._matrix(self.touched)
        if not self.touched:
            return {0: -float(np.angle(matrix[0, 0]))}
        matrix, noise = as_unitary(matrix)
        terms = dense.from_matrix(logarithm(matrix, noise), max(dense.ROUNDING, 4 * noise))
        if self.touched[-1] < len(self.touched):
            return terms
        return {relabel(p, self.touched): value for p, value in terms.items()}

    def to_table(self) -> dict[str, Any]:
        """Keys of `[target]` that state the gate with no other file."""
        if self.text and not self.obstacle:
            return {"gate": self.text}
        if unbound := _parameter(self.circuit):
            raise InputError(
                f"target: a problem file cannot hold the free parameter {unbound}; bind it to a number, or "
                "keep the circuit and pass it to `Problem` again"
            )
        is_matrix = len(self.steps) == 1 and self.steps[0].matrix is not None
        if not self.obstacle and ((is_matrix and len(self.touched) == self.qubits) or self.sequence is None):
            rows = self._matrix(list(range(self.qubits)))
            return {"unitary": [[amplitude_value(value) for value in row] for row in rows]}
        steps = list(self._named_steps())
        reach = max((q + 1 for step in steps if step.name != "barrier" for q in step.qubits), default=1)
        words = [f"QUBITS {self.qubits}"] * (reach < self.qubits)
        words += [register_text(*register) for register in self.circuit.registers if self.obstacle]
        return {"gate": "; ".join([*words, *map(gate_text, steps)]) or "I 0"}

    def _named_steps(self) -> Iterator[Operation]:
        phase = 0.0 if self._has_phase or self.obstacle else self._global_phase() - self._product[1]
        for step in self.circuit.steps:
            if step.matrix is None:
                yield step
            else:
                rotations, step_phase = step_rotations(step)
                yield from rotation_operations(placed(rotations, step.qubits))
                phase += step_phase
        if phase:
            yield Operation("GPHASE", (), math.remainder(phase, math.tau))


def _parameter(circuit: Operations) -> str | None:
    return next((min(map(str, step.angle.parameters)) for step in circuit.steps if step.is_unbound), None)


def _obstacle(circuit: Operations) -> str | None:
    """What keeps a circuit from being one unitary."""
    names = {step.name for step in circuit.steps}
    if "measure" in names:
        return "it holds measurements"
    if unbound := _parameter(circuit):
        return f"it has the free parameter {unbound}"
    return "it holds a reset" if "reset" in names else None


def _step_matrix(step: Operation) -> np.ndarray:
    if step.matrix is not None:
        return step.matrix
    rotations, phase = step_rotations(step)
    return rotate(rotations, np.eye(1 << len(step.qubits))) * np.exp(1j * phase)


def step_rotations(step: Operation) -> tuple[Rotations, float]:
    """One step on qubits 0, 1 and so on, as exp(iφ) times a product of rotations."""
    if step.matrix is not None:
        rotations = unitary_rotations(step.matrix)
        return rotations, phase_between(step.matrix, rotations)
    rotations, phase = [], 0.0
    for p, angle in gate_rotations(step.name, step.angle):
        left = reduced(angle) if p else 0.0
        phase -= math.remainder(angle - left, math.tau)
        if left:
            rotations.append((p, left))
    return rotations, phase
