"""Logical circuits, from files and from Qiskit and Stim objects, as a plain list of operations."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, at, quoted
from ..pauli.decomposition import Rotations, clifford_rotations
from ..pauli.strings import LETTERS, Signed, factors
from ..pauli.text import parse_list
from . import encoders, objects
from .arrays import as_unitary
from .circuits import as_unitary_circuit, check_not_moved, stim_size
from .decoding import read_text

_SAME = "x y z h s sdg t tdg sx sxdg p rx ry rz rxx ryy rzz rzx swap iswap cx cy cz ch cs csdg csx cp"
_QISKIT = {name: name.upper() for name in f"{_SAME} crx cry crz ccx ccz cswap".split()}
_QISKIT |= {"id": "I", "u1": "P", "cu1": "CP", "c3sx": "CCCSX", "mcx": "CCCX", "global_phase": "GPHASE"}


@dataclass(frozen=True, eq=False)
class Operation:
    """A gate by its name in a problem file, or else "unitary", "barrier", "measure" or "reset"."""

    name: str
    qubits: tuple[int, ...]
    angle: float | None = None
    matrix: np.ndarray | None = None  # of a "unitary", with its first qubit most significant


@dataclass(frozen=True)
class Operations:
    qubits: int
    steps: list[Operation]
    has_phase: bool = True  # Stim's circuits and all tableaus have no global phase


def read_operations(source: Any) -> Operations:
    """A circuit or a tableau, or the path of a file in OpenQASM or Stim."""
    if isinstance(source, str | os.PathLike):
        if isinstance(source, str) and ("\n" in source or ";" in source) and not os.path.exists(source):
            raise InputError(f"{quoted(source)} is not a path; save it to a file, or give it as `gate`")
        with at(os.path.basename(source)):
            text = read_text(source)
            return read_operations(
                (encoders.parse_qasm if encoders.is_qasm(text) else encoders.parse_stim)(text)
            )
    if (kind := objects.kind(source)) not in objects.CIRCUITS:
        raise InputError(
            f"{quoted(source)} is not a circuit; give the path of OpenQASM or Stim, or a circuit or "
            "Clifford of Qiskit or Stim"
        )
    qubits = len(source) if kind == "stim.Tableau" else source.num_qubits
    limits.require(qubits, limits.QUBITS, "qubits")
    if not qubits:
        raise InputError("it has no qubits; check that the file is whole")
    if kind == "stim.Circuit":
        limits.require(stim_size(source), limits.GATES, "gates")
        return Operations(qubits, list(_from_stim(source)), has_phase=False)
    if kind in ("stim.Tableau", "qiskit.Clifford"):
        rotations = _tableau_rotations(as_unitary_circuit(source).tableau)
        return Operations(qubits, rotation_operations(rotations), has_phase=False)
    check_not_moved(source)
    steps: list[Operation] = []
    for step in _from_qiskit(source, tuple(range(qubits)), 0):
        steps.append(step)
        limits.require(len(steps), limits.GATES, "gates")
    return Operations(qubits, steps)


def rotation_operations(rotations: Rotations) -> list[Operation]:
    """Each rotation as a gate such as RZX."""
    found = []
    for p, angle in rotations:
        qubits, letters = zip(*factors(p))
        found.append(Operation("R" + "".join(LETTERS[letter] for letter in letters), qubits, 2 * angle))
    return found


def _tableau_rotations(tableau: Any) -> Rotations:
    outputs = (image(q) for q in range(len(tableau)) for image in (tableau.x_output, tableau.z_output))
    images: list[Signed] = parse_list(map(str, outputs))[0]
    return clifford_rotations(images)


@cache
def _stim_gate(name: str) -> list[Operation]:
    import stim

    return rotation_operations(_tableau_rotations(stim.gate_data(name).tableau))


def _from_stim(circuit: Any) -> Iterator[Operation]:
    import stim

    for step in circuit.flattened():
        data = stim.gate_data(step.name)
        if data.produces_measurements or data.is_reset:
            qubits = tuple(target.value for target in step.targets_copy() if not target.is_combiner)
            yield Operation("measure" if data.produces_measurements else "reset", qubits)
        elif data.is_unitary:
            for group in step.target_groups():
                yield from _stim_group(step.name, group)
        elif data.is_noisy_gate:
            raise InputError(f"it holds the noise channel {step.name}; give the circuit without noise")


def _stim_group(name: str, targets: list[Any]) -> list[Operation]:
    import stim

    if any(target.qubit_value is None for target in targets):
        raise InputError(f"it holds a classically controlled {name}; give a circuit of unitary gates")
    if name not in ("SPP", "SPP_DAG"):
        return [
            Operation(gate.name, tuple(targets[q].value for q in gate.qubits), gate.angle)
            for gate in _stim_gate(name)
        ]
    product = stim.PauliString(0)
    for target in targets:
        sign = "-" * target.is_inverted_result_target
        product *= stim.PauliString(f"{sign}{target.pauli_type}{target.value}")
    if product.sign.imag:
        raise InputError(f"{name} turns about a product that is not Hermitian; name each qubit once")
    (p, direction), *_ = parse_list([str(product)])[0]
    return rotation_operations([(p, direction * math.pi / (4 if name == "SPP" else -4))] * bool(p))


def _angle(name: str, value: Any) -> float:
    if not math.isfinite(angle := float(value)):
        raise InputError(f"the gate {name} has an angle that is not finite; give a number")
    return angle


def _from_qiskit(
    item: Any, qubits: tuple[int, ...], depth: int, standard: bool = False
) -> Iterator[Operation]:
    limits.require(depth, limits.NESTING, "nested gate definitions")
    if not standard and objects.kind(item) == "qiskit.Clifford":
        item = item.to_circuit()
    if not standard and objects.kind(item) == "qiskit.QuantumCircuit":
        if item.parameters:
            raise InputError(f"it has the free parameter {item.parameters[0]}; bind it to a number")
        if item.global_phase:
            yield Operation("GPHASE", (), _angle("gphase", item.global_phase))
        for step in item.data:
            inner = tuple(qubits[item.find_bit(qubit).index] for qubit in step.qubits)
            yield from _from_qiskit(step.operation, inner, depth + 1, step.is_standard_gate())
    elif not depth:
        from qiskit import QuantumCircuit

        circuit = QuantumCircuit(len(qubits))
        circuit.append(item, qubits)
        yield from _from_qiskit(circuit, qubits, 0)
    elif standard and item.name in _QISKIT:
        yield Operation(
            _QISKIT[item.name], qubits, _angle(item.name, item.params[0]) if item.params else None
        )
    elif item.name in ("barrier", "measure", "reset"):
        yield Operation(item.name, qubits)
    elif item.num_clbits or hasattr(item, "blocks"):
        raise InputError(f"it holds the control flow {item.name}; give a circuit of unitary gates")
    elif item.name != "delay":
        by_matrix = item.name == "unitary" or (standard and len(qubits) <= 2)
        if not by_matrix and getattr(item, "definition", None) is not None:
            yield from _from_qiskit(item.definition, qubits, depth)
        elif hasattr(item, "__array__"):
            yield _by_matrix(item, qubits, standard)
        else:
            raise InputError(f"the gate {quoted(item.name)} has no definition; define it in the file")


def _by_matrix(gate: Any, qubits: tuple[int, ...], standard: bool) -> Operation:
    limits.require(len(qubits), limits.MATRIX_QUBITS, "qubits in a matrix")
    for value in gate.params if standard else ():
        _angle(gate.name, value)
    # Qiskit's matrices have their last qubit most significant.
    return Operation("unitary", qubits[::-1], matrix=as_unitary(gate.to_matrix())[0])
