"""Unitary circuits from Stim and Qiskit objects: a tableau if every gate is Clifford, else the gates."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError, quoted
from ..objects import kind
from .clifford_frame import CliffordFrame
from .qiskit_gates import exact_definition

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


def as_unitary_circuit(source: Any) -> Unitary:
    import stim

    limits.require(
        qubits := len(source) if kind(source) == "stim.Tableau" else source.num_qubits,
        limits.QUBITS,
        "qubits",
    )
    if not qubits:
        raise InputError("it has no qubits; check that the file is whole")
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


def builtin_name(operation: Any) -> str:
    """The name of one of Qiskit's own instructions. A user's gate may have any name, and gets none."""
    home = getattr(operation, "base_class", type(operation)).__module__
    is_users = home in ("qiskit.circuit.gate", "qiskit.circuit.instruction") or "qasm" in home
    return "" if is_users else operation.name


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


def _check_bound(operation: Any) -> None:
    for value in () if hasattr(operation, "blocks") else getattr(operation, "params", ()):
        if free := getattr(value, "parameters", None):
            raise InputError(f"it has the free parameter {min(map(str, free))}; bind it to a number")


def _flatten(operation: Any, qubits: list[int], depth: int) -> Iterator[tuple[Any, list[int]]]:
    """Standard gates and resets, and global phases as gates on no qubits."""
    from qiskit.circuit.library import GlobalPhaseGate

    limits.require(depth, limits.NESTING, "nested gate definitions")
    _check_bound(operation)
    if kind(operation) == "qiskit.QuantumCircuit":
        if operation.parameters:
            raise InputError(f"it has the free parameter {operation.parameters[0]}; bind it to a number")
        if operation.global_phase:
            yield GlobalPhaseGate(operation.global_phase), []
        for step in operation.data:
            inner = [qubits[operation.find_bit(qubit).index] for qubit in step.qubits]
            if step.is_standard_gate():
                yield step.operation, inner
            else:
                yield from _flatten(step.operation, inner, depth + 1)
    elif kind(operation) == "qiskit.Clifford":
        yield from _flatten(operation.to_circuit(), qubits, depth)
    elif builtin_name(operation) in ("reset", "unitary"):
        yield operation, qubits
    elif operation.num_clbits or hasattr(operation, "blocks"):
        raise _not_unitary(
            "measurements" if operation.name == "measure" else f"the control flow {operation.name}"
        )
    elif builtin_name(operation) not in ("barrier", "delay"):
        if (definition := exact_definition(operation)) is not None:
            yield from _flatten(definition, qubits, depth)
        elif hasattr(operation, "__array__"):
            yield operation, qubits
        else:
            raise InputError(f"the gate {quoted(operation.name)} has no definition; define it in the file")


def check_not_moved(circuit: Any) -> None:
    if not (layout := getattr(circuit, "layout", None)):
        return
    # OpenQASM's physical qubits, such as $0, come with a layout that only names them.
    if layout.final_layout is None and layout.initial_layout.get_physical_bits() == dict(
        enumerate(circuit.qubits)
    ):
        return
    if any(
        sites != list(range(len(sites)))
        for sites in (layout.initial_index_layout(True), layout.final_index_layout())
    ):
        raise InputError(
            "transpiling has moved its qubits, so it has two readings; give the circuit from before, or "
            "compose it into a new QuantumCircuit to take its gates as they stand"
        )


def _from_qiskit(circuit: Any) -> Unitary:
    check_not_moved(circuit)
    qubits = circuit.num_qubits
    found = Unitary(qubits, [])
    frame = CliffordFrame(qubits)
    touched: set[int] = set()
    for operation, targets in _flatten(circuit, list(range(qubits)), 0):
        _check_bound(operation)
        if builtin_name(operation) == "reset":
            if touched.intersection(targets):
                raise _not_unitary("a reset in mid-circuit")
            found.reset |= set(targets)
            continue
        with np.errstate(all="ignore"):
            matrix = operation.to_matrix()
        if not np.isfinite(matrix).all():
            raise InputError(f"the gate {operation.name} has an angle that is not finite; give a number")
        if not targets:
            found.phase *= matrix[0, 0]
            continue
        touched.update(targets)
        targets = targets[::-1]  # Qiskit's matrices have their last qubit most significant
        assert found.gates is not None
        found.gates.append((matrix, targets))
        frame.append(operation, matrix, targets)
    found.tableau, found.rounded, found.obstacle = frame.outcome()
    return found
