"""What a Qiskit gate means. Its own `definition` may be missing, or only an approximation."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError, quoted
from ...pauli import dense
from ...pauli.strings import Commutation, Terms, factors, relabel, union, weight
from ...pauli.text import dense_label, from_dense
from .. import objects
from ..remarks import warn
from .steps import within_a_period

_WAY_OUT = "give its operator as the Hamiltonian, or decompose() the circuit to mean its product formula"
_INEXACT = (
    f"a PauliEvolutionGate has terms that do not commute on over {limits.MATRIX_QUBITS} qubits, "
    "so it is read as its product formula, and not exactly; decompose() it to mean that"
)


def is_evolution(gate: Any) -> bool:
    return objects.is_a(gate, "qiskit.PauliEvolutionGate")


def evolution_terms(gate: Any) -> Terms:
    """The H of a PauliEvolutionGate, which is exp(-i·time·H)."""
    terms: Terms = {}
    for part in gate.operator if isinstance(gate.operator, list) else [gate.operator]:
        for text, value in objects.operator_terms(part):
            p = from_dense(text)
            terms[p] = terms.get(p, 0.0) + complex(value).real
    if not np.isfinite(list(terms.values())).all():
        raise InputError("a PauliEvolutionGate has a coefficient that is not finite; give a number")
    return {p: value for p, value in terms.items() if value}


def exact_definition(gate: Any) -> Any:
    """A circuit equal to the gate, global phase included; None if only its matrix states it."""
    from qiskit.exceptions import QiskitError

    if is_evolution(gate):
        return _evolution(gate)
    if objects.kind(gate) == "qiskit.Clifford":
        return gate.to_circuit()
    if objects.is_a(gate, "qiskit.AnnotatedOperation"):
        return _annotated(gate)
    if objects.is_a(gate, "qiskit.ControlledGate") and _holds_evolution(gate.base_gate):
        from qiskit.circuit import AnnotatedOperation, ControlModifier

        if gate.num_qubits <= limits.MATRIX_QUBITS:
            control = ControlModifier(gate.num_ctrl_qubits, gate.ctrl_state)
            return _by_matrix(AnnotatedOperation(gate.base_gate, control))
        warn(_INEXACT)
    try:
        return getattr(gate, "definition", None)
    except (QiskitError, TypeError):
        _require_bound(gate)
        raise


def _require_bound(gate: Any) -> None:
    if free := [str(each) for value in gate.params for each in getattr(value, "parameters", ())]:
        raise InputError(
            f"the gate {quoted(gate.name)} has no definition while {min(free)} is unbound; bind it to a "
            "number, or write the gate as rotations"
        )


def matrix_of(gate: Any, is_standard: bool) -> np.ndarray:
    _require_bound(gate)
    if is_standard and (angles := [within_a_period(float(value)) for value in gate.params]) != gate.params:
        gate = gate.base_class(*angles) if np.isfinite(angles).all() else gate
    with np.errstate(all="ignore"):
        is_finite = not is_standard or np.isfinite(np.array(gate.params, float)).all()
        if not (is_finite and np.isfinite(matrix := gate.to_matrix()).all()):
            raise InputError(f"the gate {gate.name} has an angle that is not finite; give a number")
    return matrix


def _circuit_of(gate: Any) -> Any:
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def _holds_evolution(gate: Any, depth: int = 0) -> bool:
    limits.require(depth, limits.NESTING, "nested gate definitions")
    if is_evolution(gate):
        return len(_commuting_groups(terms := evolution_terms(gate))) < len(terms)
    if base := getattr(gate, "base_op", None) or getattr(gate, "base_gate", None):
        return _holds_evolution(base, depth + 1)
    steps = () if hasattr(gate, "__array__") else getattr(gate, "definition", None) or ()
    return any(_holds_evolution(step.operation, depth + 1) for step in steps if not step.is_standard_gate())


def _by_matrix(gate: Any) -> Any:
    from qiskit.circuit.library import UnitaryGate
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Operator

    limits.require(gate.num_qubits, limits.MATRIX_QUBITS, "qubits in a matrix")
    try:
        return _circuit_of(UnitaryGate(Operator(gate)))
    except (QiskitError, TypeError, ValueError):
        raise InputError("a modified gate has no matrix; bind its parameters, and define its base") from None


def _annotated(gate: Any) -> Any:
    from qiskit.circuit import ControlModifier, InverseModifier
    from qiskit.exceptions import QiskitError

    plain = gate.base_op
    if objects.kind(plain) != "qiskit.Gate" or (
        gate.num_qubits <= limits.MATRIX_QUBITS and _holds_evolution(plain)
    ):
        return _by_matrix(gate)
    # Inverses commute with the rest, and come first: Qiskit inverts a controlled CU without its phase.
    powers = [float(getattr(modifier, "power", 1)) for modifier in gate.modifiers]
    inverses = sum(isinstance(modifier, InverseModifier) for modifier in gate.modifiers)
    try:
        plain = plain.inverse() if (inverses + sum(power < 0 for power in powers)) % 2 else plain
        for modifier in gate.modifiers:
            if isinstance(modifier, InverseModifier):
                continue
            if isinstance(modifier, ControlModifier) and plain.name != "unitary":
                plain = plain.control(modifier.num_ctrl_qubits, None, modifier.ctrl_state, annotated=False)
            elif float(power := getattr(modifier, "power", 0.5)).is_integer() and 0 < abs(power) <= 8:
                plain = plain.repeat(abs(int(power)))
            else:
                return _by_matrix(gate)
    except (QiskitError, TypeError):
        return _by_matrix(gate)
    return _circuit_of(plain)


def _commuting_groups(terms: Terms) -> list[list[int]]:
    """The smallest groups of strings such that any two from different groups commute."""
    strings = list(terms)
    partners = Commutation(strings)
    groups, left = [], (1 << len(strings)) - 1
    while left:
        group, waiting = [], left & -left
        while waiting:
            bit = waiting & -waiting
            left ^= bit
            group.append(strings[bit.bit_length() - 1])
            waiting = (waiting | partners(group[-1])) & left
        groups.append(group)
    return groups


def has_no_matrix(evolution: Any) -> bool:
    groups = _commuting_groups(evolution_terms(evolution))
    return any(group[1:] and weight(union(group)) > limits.MATRIX_QUBITS for group in groups)


def _evolution(gate: Any) -> Any:
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import PauliEvolutionGate
    from qiskit.quantum_info import Pauli

    terms, time = evolution_terms(gate), gate.params[0]
    circuit = QuantumCircuit(gate.num_qubits)
    if has_no_matrix(gate):
        warn(_INEXACT)
        return gate.definition
    for group in _commuting_groups(terms):
        qubits = sorted({qubit for p in group for qubit, _ in factors(p)})
        position = {qubit: index for index, qubit in enumerate(qubits)}
        local = {relabel(p, position): terms[p] for p in group}
        if not qubits:
            circuit.global_phase -= terms[0] * time
        elif len(group) == 1:
            string = Pauli(dense_label(next(iter(local)), len(qubits)))
            turn = PauliEvolutionGate(string, terms[group[0]] * time)
            circuit.compose(turn.definition, qubits[::-1], inplace=True)
        else:
            circuit.unitary(_exponential(local, len(qubits), time), qubits[::-1])
    return circuit


def _exponential(terms: Terms, qubits: int, time: Any) -> np.ndarray:
    what = "a PauliEvolutionGate whose terms do not commute"
    if getattr(time, "parameters", None) or not np.isfinite(float(time)):
        raise InputError(f"{what} needs a finite number as its time; bind it, {_WAY_OUT}")
    values, vectors = np.linalg.eigh(dense.to_matrix(terms, qubits))
    return (vectors * np.exp(-1j * float(time) * values)) @ vectors.conj().T
