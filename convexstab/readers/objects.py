"""Operators of other libraries as plain data. Nothing is imported to tell what an object is."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, quoted


def _library(cls: type) -> str:
    return str(cls.__module__).split(".")[0]


def kind(value: Any) -> str:
    """The library and class of a foreign object, such as `qiskit.SparsePauliOp`; empty for others."""
    names = (f"{_library(cls)}.{cls.__name__}" for cls in type(value).__mro__)
    return next((name for name in names if name in _KINDS), "")


OPERATORS = ("stim.PauliString", "qiskit.Pauli", "qiskit.SparsePauliOp", "openfermion.QubitOperator")
CIRCUITS = ("stim.Circuit", "stim.Tableau", "qiskit.Clifford", "qiskit.QuantumCircuit", "qiskit.Gate")
MACHINES = ("qiskit.Target", "qiskit.BackendV2")
GRAPHS = ("networkx.Graph", "qiskit.CouplingMap", *MACHINES)
_KINDS = {*OPERATORS, *CIRCUITS, *GRAPHS, "qiskit.Operator", "qldpc.QuditCode"}


def pauli_text(value: Any) -> Any:
    """A Stim or Qiskit string as our text. Qiskit's labels put qubit 0 last."""
    if kind(value) not in OPERATORS:
        return value
    terms = operator_terms(value)
    if len(terms) != 1 or terms[0][1] not in (1, -1):
        raise InputError(
            f"{quoted(value)} is not one Pauli string with a sign of + or -; give a Hermitian string"
        )
    return ("+" if terms[0][1] == 1 else "-") + terms[0][0]


def operator_terms(value: Any) -> list[tuple[str, Any]]:
    """(string, coefficient) pairs, none dropped and none merged."""
    if kind(value) == "stim.PauliString":
        return [(str(value).lstrip("+-i") or "I", value.sign)]
    if kind(value) == "qiskit.Pauli":
        return [(value.to_label().lstrip("-i")[::-1], (-1j) ** int(value.phase))]
    if kind(value) == "qiskit.SparsePauliOp":
        limits.require(len(value), limits.TERMS, "terms")
        return [(name[::-1], coefficient) for name, coefficient in value.to_list()]
    return [(" ".join(f"{p}{q}" for q, p in term) or "I0", c) for term, c in value.terms.items()]


def plain_array(value: Any) -> Any:
    """Qiskit's objects turn into arrays by themselves, but with their qubits reversed."""
    if not (hasattr(value, "__array__") and "qiskit" in map(_library, type(value).__mro__)):
        return value
    from qiskit.quantum_info import Operator

    if hasattr(value, "reverse_qargs"):
        return value.reverse_qargs().data
    if kind(value) in OPERATORS + CIRCUITS:
        limits.require(value.num_qubits, limits.MATRIX_QUBITS, "qubits in a matrix")
        with contextlib.suppress(TypeError):  # a free parameter
            return Operator(np.asarray(value)).reverse_qargs().data
    raise InputError(f"a Qiskit {type(value).__name__} is not read as a matrix here; give an Operator")


def qldpc_matrices(code: Any) -> tuple[np.ndarray, np.ndarray]:
    """The [X|Z] checks of a qLDPC code, and its logical X operators followed by its logical Z."""
    if kind(code) != "qldpc.QuditCode":
        raise InputError(f"{quoted(code)} is not a quantum code of qLDPC; give a QuditCode or a CSSCode")
    if code.field.order != 2:
        raise InputError(f"the code is over GF({code.field.order}); only codes over GF(2) are qubit codes")
    if code.is_subsystem_code:
        raise InputError("it is a subsystem code; fix its gauge, and give the stabilizer code that results")
    return code.matrix.view(np.ndarray), code.get_logical_ops().view(np.ndarray)
