"""A Stim circuit as a plain list of operations."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from typing import Any

from ... import limits
from ...errors import InputError, at
from ...pauli.decomposition import Rotations, clifford_rotations
from ...pauli.strings import LETTERS, Signed, factors
from ...pauli.text import parse_list
from .steps import Operation, Operations, Steps, rotation_operations
from .unitaries import check_stim_size, stim_size

_COLLAPSE = re.compile("(M?)(R?)([XYZ]*)")
# The π/4 rotation that takes Z to each other axis.
_FROM_Z = {"X": ("RY", math.pi / 2), "Y": ("RX", -math.pi / 2)}


def tableau_rotations(tableau: Any) -> Rotations:
    outputs = (image(q) for q in range(len(tableau)) for image in (tableau.x_output, tableau.z_output))
    images: list[Signed] = parse_list(map(str, outputs))[0]
    return clifford_rotations(images)


@cache
def _stim_gate(name: str) -> list[Operation]:
    import stim

    return rotation_operations(tableau_rotations(stim.gate_data(name).tableau))


def _rotations(gate: Any) -> int:
    is_fixed = gate.is_unitary and not gate.takes_pauli_targets
    return len(_stim_gate(gate.name)) if is_fixed else 0


def stim_operations(circuit: Any, numbered: bool) -> Operations:
    check_stim_size(circuit)
    limits.require(stim_size(circuit, _rotations), limits.GATES, "Pauli rotations (a CX makes four)")
    steps, bits = Steps(), 0
    for index in range(len(circuit)):
        with at(f"instruction {index}") if numbered else nullcontext():
            for instruction in circuit[index : index + 1].flattened():
                for step in _instruction(instruction, bits):
                    steps.add(step)
                bits += instruction.num_measurements
    return Operations(circuit.num_qubits, steps, has_phase=False, registers=(("rec", bits),) * bool(bits))


def _instruction(step: Any, bits: int) -> Iterator[Operation]:
    """`bits` results come before it."""
    import stim

    data = stim.gate_data(step.name)
    if data.is_unitary:
        for group in step.target_groups():
            yield from _gate(step.name, group, bits)
    elif data.is_noisy_gate and (any(step.gate_args_copy()) or not data.produces_measurements):
        raise InputError(f"it holds the noise channel {step.name}; give the circuit without noise")
    elif collapse := _COLLAPSE.fullmatch(step.name.replace("MPP", "M")):
        measures, resets, letters = collapse.groups()
        for bit, group in enumerate(step.target_groups(), bits):
            string = _product(step.name, group, letters or "Z")
            yield from _measurement(*string, bit) if measures else ()
            if resets:
                yield Operation("reset", qubits := (group[0].value,))
                yield from [Operation(_FROM_Z[letters][0], qubits, _FROM_Z[letters][1])] if letters else ()
    elif data.produces_measurements:
        raise InputError(f"it holds {step.name}, which is not supported; measure qubits or their products")


def _product(name: str, targets: list[Any], letters: str = "") -> Signed:
    """`letters` serve the targets that have none."""
    import stim

    product = stim.PauliString(0)
    for target in targets:
        letter = target.pauli_type if target.pauli_type != "I" else letters[0]
        product *= stim.PauliString(f"{'-' * target.is_inverted_result_target}{letter}{target.value}")
    if product.sign.imag:
        raise InputError(f"{name} has a product that is not Hermitian; name each qubit once")
    return parse_list([str(product)])[0][0]


def _measurement(p: int, sign: int, bit: int) -> list[Operation]:
    """The string is gathered onto one qubit, measured there, and spread again."""
    if not (pairs := [(qubit, LETTERS[letter]) for qubit, letter in factors(p)]):
        raise InputError("it measures a product that is the identity; remove it")
    root = pairs[0][0]
    there = [Operation(_FROM_Z[axis][0], (q,), -_FROM_Z[axis][1]) for q, axis in pairs if axis != "Z"]
    there += [
        *(Operation("CX", (qubit, root)) for qubit, _ in pairs[1:]),
        *[Operation("X", (root,))] * (sign < 0),
    ]
    back = (replace(step, angle=step.angle and -step.angle) for step in reversed(there))
    return [*there, Operation("measure", (root,), bit=bit), *back]


def _gate(name: str, targets: list[Any], bits: int) -> list[Operation]:
    if name in ("SPP", "SPP_DAG"):
        p, sign = _product(name, targets)
        return rotation_operations([(p, sign * math.pi / (4 if name == "SPP" else -4))] * bool(p))
    if all(target.qubit_value is not None for target in targets):
        return [
            Operation(g.name, tuple(targets[q].value for q in g.qubits), g.angle) for g in _stim_gate(name)
        ]
    result, qubit = targets if targets[0].qubit_value is None else targets[::-1]
    is_control = name == "CZ" or name.startswith("C") == (result is targets[0])
    if not (
        result.is_measurement_record_target
        and qubit.is_qubit_target
        and is_control
        and bits + result.value >= 0
    ):
        raise InputError(f"it holds a {name} that is not supported; control it by an earlier measurement")
    letter = name[1] if name.startswith("C") else name[0]
    return [Operation(letter, (qubit.value,), condition=((bits + result.value, 1),))]
