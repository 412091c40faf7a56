"""Logical circuits, from files and from Qiskit and Stim objects, as a plain list of operations."""

from __future__ import annotations

import math
import os
import re
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import nullcontext
from functools import cache
from itertools import count
from typing import Any

from ... import limits
from ...errors import InputError, at, quoted
from ...pauli.decomposition import Rotations, clifford_rotations
from ...pauli.strings import Signed
from ...pauli.text import parse_list
from .. import objects
from ..text.decoding import read_text
from . import files as encoders
from .lexing import statement_ends
from .qasm import parse_qasm
from .qiskit_operations import qiskit_operations
from .steps import Operation, Operations, Steps, rotation_operations
from .unitaries import as_unitary_circuit, check_stim_size, stim_size

_COLLAPSE = re.compile("(?:(M)R?|R)([XY]?)")
# The π/4 rotation that takes Z to each other axis.
_FROM_Z = {"X": ("RY", math.pi / 2), "Y": ("RX", -math.pi / 2)}


def read_operations(source: Any) -> Operations:
    """A circuit or a tableau, or the path of a file in OpenQASM or Stim."""
    if not isinstance(source, str | os.PathLike):
        return _from_object(source, numbered=True)
    if isinstance(source, str) and ("\n" in source or ";" in source) and not os.path.exists(source):
        raise InputError(f"{quoted(source)} is not a path; save it to a file, or give it as `gate`")
    with at(os.path.basename(source)):
        return _from_file(encoders.parse_circuit(read_text(source), source))


def _from_file(file: encoders.CircuitFile) -> Operations:
    """The parsers keep no line numbers, so a fault is found again as the shortest beginning that has it."""
    circuit, text, is_qasm = file
    parse = parse_qasm if is_qasm else encoders.parse_stim
    try:
        return _from_object(circuit, numbered=False)
    except InputError as error:
        if isinstance(error, limits.LimitError) or not circuit.num_qubits:
            raise
        cause = str(error)

    def fails(end: int) -> bool:
        try:
            _from_object(parse(text._replace(code=text.code[:end], bare=text.bare[:end])), numbered=False)
        except InputError as error:
            return str(error) == cause
        return False

    ends = [0, *statement_ends(text.bare, is_qasm), len(text.bare)]
    start = ends[bisect_left(ends, True, 1, key=fails) - 1]
    raise InputError(f"line {text.line(len(text.bare) - len(text.bare[start:].lstrip()))}: {cause}")


def _from_object(source: Any, numbered: bool) -> Operations:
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
        return _from_stim(source, numbered)
    if kind in ("stim.Tableau", "qiskit.Clifford"):
        rotations = _tableau_rotations(as_unitary_circuit(source).tableau)
        return Operations(qubits, rotation_operations(rotations), has_phase=False)
    return qiskit_operations(source, numbered)


def _tableau_rotations(tableau: Any) -> Rotations:
    outputs = (image(q) for q in range(len(tableau)) for image in (tableau.x_output, tableau.z_output))
    images: list[Signed] = parse_list(map(str, outputs))[0]
    return clifford_rotations(images)


@cache
def _stim_gate(name: str) -> list[Operation]:
    import stim

    return rotation_operations(_tableau_rotations(stim.gate_data(name).tableau))


def _rotations(gate: Any) -> int:
    is_fixed = gate.is_unitary and not gate.takes_pauli_targets
    return len(_stim_gate(gate.name)) if is_fixed else 0


def _from_stim(circuit: Any, numbered: bool) -> Operations:
    check_stim_size(circuit)
    limits.require(stim_size(circuit, _rotations), limits.GATES, "Pauli rotations (a CX makes four)")
    steps, bits = Steps(), count()
    for index in range(len(circuit)):
        with at(f"instruction {index}") if numbered else nullcontext():
            for instruction in circuit[index : index + 1].flattened():
                for step in _stim_instruction(instruction, bits):
                    steps.add(step)
    registers = (("rec", size),) if (size := next(bits)) else ()
    return Operations(circuit.num_qubits, steps.found, has_phase=False, registers=registers)


def _stim_instruction(step: Any, bits: Iterator[int]) -> Iterator[Operation]:
    import stim

    data = stim.gate_data(step.name)
    if data.is_unitary:
        for group in step.target_groups():
            yield from _stim_group(step.name, group)
    elif data.is_noisy_gate and (any(step.gate_args_copy()) or not data.produces_measurements):
        raise InputError(f"it holds the noise channel {step.name}; give the circuit without noise")
    elif collapse := _COLLAPSE.fullmatch(step.name):
        measures, axis = collapse.groups()
        for target in step.targets_copy():
            qubits = (target.value,)
            turn = [_FROM_Z[axis]] if axis else []
            if measures:
                yield from (Operation(name, qubits, -angle) for name, angle in turn)
                yield from [Operation("X", qubits)] * target.is_inverted_result_target
                yield Operation("measure", qubits, bit=next(bits))
            else:
                yield Operation("reset", qubits)
                yield from (Operation(name, qubits, angle) for name, angle in turn)
    elif data.produces_measurements:
        raise InputError(f"it holds the measurement {step.name}; measure single qubits with M, MX or MY")


def _stim_group(name: str, targets: list[Any]) -> list[Operation]:
    import stim

    if any(target.qubit_value is None for target in targets):
        raise InputError(f"it holds a classically controlled {name}; use a controlled gate instead")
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
