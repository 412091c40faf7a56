"""Unitary circuits from Stim and Qiskit objects: a tableau if every gate is Clifford, else the gates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError, quoted
from ..objects import kind
from .clifford_frame import CliffordFrame
from .qiskit_gates import matrix_of
from .qiskit_leaves import STANDARD, Walk

Gate = tuple[np.ndarray, Sequence[int]]  # with its first qubit most significant
_BASIS_CHANGE = {"R": "I", "RX": "H", "RY": "H_YZ"}


@dataclass
class Unitary:
    qubits: int
    gates: list[Gate] | None = None
    tableau: Any = None
    reset: frozenset[int] = frozenset()  # qubits that the circuit itself puts in a fixed state
    phase: complex = 1
    rounded: str = ""  # a gate whose angle `tableau` takes for a Clifford's, and `gates` as written
    obstacle: str = ""  # the gate for which there is no tableau

    def apply(self, states: np.ndarray) -> np.ndarray:
        if self.gates is None:
            return _exact(self.tableau.to_unitary_matrix(endian="big")) @ states
        limits.require(
            len(self.gates) * states.size, 2**33, "steps of simulation", "give the code by codewords"
        )
        tensor = states.reshape([2] * self.qubits + [-1])
        for matrix, qubits in self.gates:
            size = len(qubits)
            moved = np.tensordot(matrix.reshape([2] * 2 * size), tensor, (range(size, 2 * size), qubits))
            tensor = np.moveaxis(moved, range(size), qubits)
        return self.phase * tensor.reshape(states.shape)


def _exact(clifford: np.ndarray) -> np.ndarray:
    """Stim's single-precision matrix, rounded to what it stands for, with its first entry positive."""
    units = np.round(clifford.astype(complex) / clifford.flat[np.argmax(np.abs(clifford) > 1e-3)])
    return units / np.linalg.norm(units[:, 0])


def _not_unitary(what: str) -> InputError:
    return InputError(
        f"it holds {what}, so it is a state preparation or a gadget, not an encoder; give a circuit of "
        "unitary gates that carries input qubits into the code"
    )


def width_of(source: Any) -> int:
    qubits = len(source) if kind(source) == "stim.Tableau" else source.num_qubits
    limits.require(qubits, limits.QUBITS, "qubits")
    if not qubits:
        raise InputError("it has no qubits; check that the file is whole")
    return qubits


def as_unitary_circuit(source: Any) -> Unitary:
    import stim

    qubits = width_of(source)
    if kind(source) == "stim.Tableau":
        return Unitary(qubits, tableau=source)
    if kind(source) == "stim.Circuit":
        return _from_stim(source)
    if kind(source) == "qiskit.Clifford":
        parts = {"x2x": source.destab_x, "x2z": source.destab_z, "z2x": source.stab_x, "z2z": source.stab_z}
        signs = {"x_signs": source.destab_phase, "z_signs": source.stab_phase}
        return Unitary(
            qubits, tableau=stim.Tableau.from_numpy(**{k: v.copy() for k, v in (parts | signs).items()})
        )
    return _from_qiskit(source)


def stim_size(circuit: Any, weight: Callable[[Any], int]) -> int:
    """The total weight of the gates once loops are written out. `weight` is given Stim's data on a gate."""
    import stim

    total = 0
    for step in circuit:
        if isinstance(step, stim.CircuitRepeatBlock):
            total += step.repeat_count * (
                stim_size(step.body_copy(), weight) or weight(stim.gate_data("TICK"))
            )
        else:
            data = stim.gate_data(step.name)
            total += weight(data) * max(1, len(step.targets_copy()) // (1 + data.is_two_qubit_gate))
    return total


def check_stim_size(circuit: Any) -> None:
    gates = stim_size(circuit, lambda gate: gate.is_unitary or gate.is_reset or gate.produces_measurements)
    limits.require(gates, limits.GATES, "gates")
    limits.require(stim_size(circuit, lambda gate: 1), 3 * limits.GATES, "gates and annotations")


def _from_stim(circuit: Any) -> Unitary:
    import stim

    check_stim_size(circuit)
    gates = stim.Circuit(f"I {circuit.num_qubits - 1}")
    touched: set[int] = set()
    reset: set[int] = set()
    for step in circuit.flattened():
        data, targets = stim.gate_data(step.name), step.targets_copy()
        qubits = {target.value for target in targets if not target.is_combiner}
        if data.produces_measurements:
            raise _not_unitary(f"the measurement {step.name}")
        if data.is_reset:
            if qubits & (touched | reset):
                raise _not_unitary("a reset in mid-circuit")
            reset |= qubits
            gates.append(_BASIS_CHANGE[step.name], sorted(qubits))
        elif data.is_unitary:
            if any(t.is_measurement_record_target or t.is_sweep_bit_target for t in targets):
                raise _not_unitary("a classically controlled gate")
            touched |= qubits
            gates.append(step)
        elif data.is_noisy_gate:
            raise InputError(f"it holds the noise channel {step.name}; give the circuit without noise")
    try:
        return Unitary(circuit.num_qubits, tableau=gates.to_tableau(), reset=frozenset(reset))
    except ValueError as error:
        raise InputError(
            f"Stim cannot read it as a Clifford ({quoted(str(error), 90)}); mend that gate"
        ) from None


def _from_qiskit(source: Any) -> Unitary:
    walk = Walk(source, lambda leaf: leaf.kind == STANDARD)
    if free := walk.circuit.parameters:
        raise InputError(f"it has the free parameter {free[0]}; bind it to a number")
    gates, frame, touched = list[Gate](), CliffordFrame(source.num_qubits), set[int]()
    unitary = Unitary(source.num_qubits, gates)
    for what, operation, targets, bits, _ in chain.from_iterable(walk):
        if bits:
            raise _not_unitary("measurements")
        if what == "reset":
            if touched.intersection(targets):
                raise _not_unitary("a reset in mid-circuit")
            unitary.reset |= set(targets)
        elif not targets and what != "barrier":
            unitary.phase *= matrix_of(operation, True)[0, 0]
        elif what != "barrier":
            touched.update(targets)
            # Qiskit's matrices have their last qubit most significant.
            matrix, order = matrix_of(operation, what == STANDARD), list(targets[::-1])
            gates.append((matrix, order))
            frame.append(operation, matrix, order)
    unitary.tableau, unitary.rounded, unitary.obstacle = frame.outcome()
    return unitary
