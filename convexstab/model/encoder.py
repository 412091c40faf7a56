"""From an encoder, in any form, to the code that it makes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, at, quoted
from ..pauli.strings import Commutation, Signed
from ..pauli.text import parse_list
from ..readers import objects
from ..readers.arrays import as_unitary, is_array_file, qubit_count, read_array
from ..readers.circuits import files as encoders
from ..readers.circuits.lexing import scan
from ..readers.circuits.qasm import is_qasm
from ..readers.circuits.unitaries import Unitary, as_unitary_circuit
from ..readers.codes import binary, check_rows
from ..readers.remarks import remark
from ..readers.text.decoding import read_text
from . import codewords
from .stabilizer_code import StabilizerCode
from .values import distinct_qubits

Form = StabilizerCode | np.ndarray
# A circuit this small is multiplied out, since gates that are not Clifford may make one that is.
_WHOLE_MATRIX_QUBITS, _WHOLE_MATRIX_GATES = 8, 1000


def _inputs(inputs: Any, qubits: int, reset: frozenset[int] = frozenset()) -> list[int]:
    if len(reset) == qubits:
        raise InputError(
            "it resets every qubit, so it is a state preparation, not an encoder; give an encoder"
        )
    if inputs is None and reset:
        inputs = [qubit for qubit in range(qubits) if qubit not in reset]
        remark(f"the encoder's inputs are the qubits that it does not reset: {quoted(inputs)}")
    if inputs is None or not len(inputs := distinct_qubits(inputs, qubits, "the encoder")):
        raise InputError(
            "it does not say which qubits are inputs. If all start in |0>, it is a state preparation, not an "
            "encoder; otherwise set `inputs`, as in inputs = [0, 1]"
        )
    if clash := reset.intersection(inputs):
        raise InputError(f"it resets qubit {min(clash)}, so that cannot be among the `inputs`; choose others")
    return inputs


def _from_images(xs: Sequence[Signed], zs: Sequence[Signed], inputs: Sequence[int]) -> StabilizerCode:
    """The code of a Clifford that takes each X and Z to these."""
    chosen = set(inputs)
    stabilizers = [z for qubit, z in enumerate(zs) if qubit not in chosen]
    return StabilizerCode(len(xs), stabilizers, ([xs[q] for q in inputs], [zs[q] for q in inputs]))


def from_symplectic(
    matrix: binary.BinaryMatrix, inputs: Any, signs: Sequence[int] | None, columns: str | None
) -> Form:
    rows = check_rows.symplectic(matrix, columns)
    qubits = rows.qubits or 0
    if len(rows.strings) != 2 * qubits:
        raise InputError(
            f"has {len(rows.strings)} rows of {2 * qubits}; it must be square. Checks go in `file`"
        )
    clashes = Commutation(p for p, _ in rows.strings)
    for index, (p, _) in enumerate(rows.strings):
        if wrong := clashes(p) ^ 1 << (index + qubits) % (2 * qubits):
            raise InputError(
                f"is not symplectic: rows {index} and {wrong.bit_length() - 1} do not commute as the X and Z "
                "that they stand for; give the images of every X, then of every Z, as rows [X|Z]"
            )
    images = rows.with_signs(signs)
    return _from_images(images[:qubits], images[qubits:], _inputs(inputs, qubits))


def _from_circuit(circuit: Unitary, inputs: Any) -> Form:
    qubits, tableau = circuit.qubits, circuit.tableau
    inputs = _inputs(inputs, qubits, circuit.reset)
    if circuit.rounded:
        remark(f"the encoder's {circuit.rounded} is read as the Clifford gate that it rounds")
    if tableau is not None:
        xs, zs = (
            parse_list(str(image(q)) for q in range(qubits))[0]
            for image in (tableau.x_output, tableau.z_output)
        )
        return _from_images(xs, zs, inputs)
    limits.require(
        qubits,
        limits.DENSE_QUBITS,
        "qubits in an encoder that is not Clifford",
        f"replace {circuit.obstacle} by Clifford gates",
    )
    if qubits <= _WHOLE_MATRIX_QUBITS and len(circuit.gates or ()) <= _WHOLE_MATRIX_GATES:
        form = codewords.from_unitary(circuit.apply(np.eye(1 << qubits, dtype=complex)), inputs)
        if isinstance(form, StabilizerCode):
            return form
    remark(f"the encoder's {circuit.obstacle} is not Clifford, so the code is given by codewords")
    limits.require(1 << qubits + len(inputs), limits.DENSE_AMPLITUDES, "amplitudes")
    states = np.zeros((1 << qubits, 1 << len(inputs)), complex)
    states[codewords.input_states(qubits, inputs), range(states.shape[1])] = 1
    return codewords.as_isometry(circuit.apply(states))


def from_encoder(source: Any, inputs: Any) -> Form:
    if objects.kind(source) in objects.CIRCUITS:
        return _from_circuit(as_unitary_circuit(source), inputs)
    if not check_rows.is_path(source):
        unitary, _ = as_unitary(source, 12)
        return codewords.from_unitary(unitary, _inputs(inputs, qubit_count(len(unitary))))
    with at(os.path.basename(source)):
        if is_array_file(source):
            return from_encoder(read_array(source), inputs)
        file = _read_circuit(source)
        circuit = as_unitary_circuit(file.circuit)
        inputs = encoders.commented_inputs(file.text.comments) if inputs is None else inputs
        return _from_circuit(circuit, inputs)


def _read_circuit(path: Any) -> encoders.CircuitFile:
    text = read_text(path)
    try:
        file = encoders.parse_circuit(text, path)
        if file.circuit.num_qubits or not binary.looks_binary(text):
            return file
    except InputError:
        scanned = scan(text, qasm=True)
        if is_qasm(scanned) or not binary.looks_binary(scanned.code):
            raise
    raise InputError("is a binary matrix; give it as `symplectic` for a Clifford, or as `file` for checks")
