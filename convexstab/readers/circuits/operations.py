"""Logical circuits, from files and from Qiskit and Stim objects, as a plain list of operations."""

from __future__ import annotations

import os
from bisect import bisect_left
from dataclasses import replace
from typing import Any

from ... import limits
from ...errors import InputError, at, quoted
from .. import objects
from ..text.decoding import read_text
from . import files as encoders
from .deferral import deferred
from .lexing import statement_ends
from .qasm import parse_qasm
from .qasm3.tape import SCRATCH
from .qiskit_operations import qiskit_operations
from .steps import Operations, rotation_operations
from .stim_operations import stim_operations, tableau_rotations
from .unitaries import as_unitary_circuit, width_of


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
        operations = _from_object(circuit, numbered=False)
        return _without_scratch(operations, circuit) if is_qasm else operations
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


def _without_scratch(operations: Operations, circuit: Any) -> Operations:
    """The bits that are local to a block of OpenQASM 3 are no results."""
    operations = replace(operations, fresh=operations.fresh + circuit.metadata.get("ancillas", 0))
    if not circuit.cregs or circuit.cregs[-1].name != SCRATCH:
        return operations
    first = circuit.num_clbits - circuit.cregs[-1].size
    steps = [step for step in operations.steps if step.name != "measure" or step.bit < first]
    return replace(operations, steps=steps, registers=operations.registers[:-1])


def _from_object(source: Any, numbered: bool) -> Operations:
    if (kind := objects.kind(source)) not in objects.CIRCUITS:
        raise InputError(
            f"{quoted(source)} is not a circuit; give the path of OpenQASM or Stim, or a circuit or "
            "Clifford of Qiskit or Stim"
        )
    qubits = width_of(source)
    if kind == "stim.Circuit":
        return deferred(stim_operations(source, numbered))
    if kind in ("stim.Tableau", "qiskit.Clifford"):
        rotations = tableau_rotations(as_unitary_circuit(source).tableau)
        return Operations(qubits, rotation_operations(rotations), has_phase=False)
    return deferred(qiskit_operations(source, numbered))
