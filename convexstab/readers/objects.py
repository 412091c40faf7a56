"""Operators of other libraries as plain data. Nothing is imported to tell what an object is."""

from __future__ import annotations

import contextlib
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, quoted
from ..pauli.expression import parse_sum
from ..pauli.text import label


def _library(cls: type) -> str:
    return str(cls.__module__).split(".")[0]


def _ancestry(value: Any) -> list[str]:
    return [f"{_library(cls)}.{cls.__name__}" for cls in type(value).__mro__]


def is_a(value: Any, name: str) -> bool:
    return name in _ancestry(value)


def kind(value: Any) -> str:
    """The library and class of a foreign object, such as `qiskit.SparsePauliOp`; empty for others."""
    if _library(type(value)) == "pennylane":
        return "pennylane.Operator"
    return next((name for name in _ancestry(value) if name in _KINDS), "")


STRINGS = ("stim.PauliString", "qiskit.Pauli", "cirq.PauliString", "cirq.BaseDensePauliString")
OPERATORS = (
    *STRINGS,
    "qiskit.SparsePauliOp",
    "qiskit.SparseObservable",
    "openfermion.QubitOperator",
    "cirq.PauliSum",
    "pennylane.Operator",
)
CIRCUITS = (
    "stim.Circuit",
    "stim.Tableau",
    "qiskit.Clifford",
    "qiskit.QuantumCircuit",
    "qiskit.Gate",
    "qiskit.AnnotatedOperation",
)
MACHINES = ("qiskit.Target", "qiskit.BackendV2")
GRAPHS = ("networkx.Graph", "qiskit.CouplingMap", *MACHINES)
_KINDS = {*OPERATORS, *CIRCUITS, *GRAPHS, "qiskit.Operator", "qiskit.PauliList", "qldpc.QuditCode"}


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


def is_operator(value: Any) -> bool:
    """Whether it is one Pauli sum, though it may be iterable: an object, or a list of labelled terms."""
    if not isinstance(value, list | tuple):
        return kind(value) in OPERATORS
    return bool(value) and all(
        isinstance(term, list | tuple)
        and len(term) in (2, 3)
        and isinstance(term[0], str)
        and re.match(r"(?i)\s*[IXYZ]|$", term[0])
        and isinstance(term[-1], numbers.Number)
        for term in value
    )


def _placed(letters: Iterable[tuple[Any, Any]]) -> str:
    """Text for (qubit, letter) pairs."""
    words = []
    for qubit, letter in letters:
        index = qubit.x if is_a(qubit, "cirq.LineQubit") else qubit
        if not isinstance(index, numbers.Integral) or int(index) < 0:
            raise InputError(
                f"the qubit {quoted(qubit)} has no number; count qubits from 0, in Cirq as LineQubits"
            )
        words.append(f"{letter}{index}")
    return " ".join(words) or "I0"


def _listed_terms(terms: Any) -> list[tuple[str, Any]]:
    """What Qiskit's `to_list` and `to_sparse_list` give. The first always has complex coefficients."""
    limits.require(len(terms), limits.TERMS, "terms")
    from_qiskit = all(isinstance(term[-1], complex) for term in terms)
    pairs = []
    for text, *where, value in terms:
        if where:
            if not hasattr(where[0], "__len__") or len(where[0]) != len(text):
                raise InputError(f"{quoted(text)} is on {quoted(where[0])}; list one qubit for each letter")
            text = _placed(zip(where[0], text))
        elif text.isalpha() and text != text[::-1]:
            if not from_qiskit:
                raise InputError(
                    f"{quoted(text)} in a list of pairs may have qubit 0 first or last; give a dictionary "
                    "for first, or SparsePauliOp.from_list of it for last"
                )
            text = text[::-1]
        pairs.append((text, value))
    return pairs


def _pennylane_terms(value: Any) -> list[tuple[str, Any]]:
    words = getattr(value, "pauli_rep", None) or value
    if isinstance(words, Mapping) and all(isinstance(word, Mapping) for word in words):
        return [(_placed(word.items()), np.asarray(c).item()) for word, c in words.items()]
    return [(label(p) if p else "I0", c) for p, c in parse_sum(str(words)).terms.items()]


def operator_terms(value: Any) -> list[tuple[str, Any]]:
    """(string, coefficient) pairs, none dropped and none merged."""
    if kind(value) == "stim.PauliString":
        return [(str(value).lstrip("+-i") or "I", value.sign)]
    if kind(value) == "qiskit.Pauli":
        return [(value.to_label().lstrip("-i")[::-1], (-1j) ** int(value.phase))]
    if isinstance(value, list | tuple):
        return _listed_terms(value)
    if kind(value) == "pennylane.Operator":
        return _pennylane_terms(value)
    if kind(value) == "cirq.BaseDensePauliString":
        return [("".join("IXYZ"[letter] for letter in value.pauli_mask) or "I", value.coefficient)]
    if kind(value).startswith("cirq."):
        strings = value if kind(value) == "cirq.PauliSum" else [value]
        return [(_placed(string.items()), string.coefficient) for string in strings]
    if kind(value) == "qiskit.SparseObservable":
        from qiskit.quantum_info import SparsePauliOp

        # Each projector doubles its term.
        sizes = (2 ** sum(c not in "XYZ" for c in text) for text, _, _ in value.to_sparse_list())
        limits.require(sum(sizes), limits.TERMS, "terms")
        value = SparsePauliOp.from_sparse_observable(value)
    if kind(value) == "qiskit.SparsePauliOp":
        limits.require(len(value), limits.TERMS, "terms")
        if free := list(value.parameters):
            raise InputError(f"it has the free parameter {free[0]}; bind it to a number")
        return [(name[::-1], complex(coefficient)) for name, coefficient in value.to_list()]
    return [(_placed(term), c) for term, c in value.terms.items()]


def plain_array(value: Any) -> Any:
    """Qiskit's objects turn into arrays by themselves, but with their qubits reversed."""
    if kind(value) == "qiskit.SparseObservable":
        from qiskit.quantum_info import SparsePauliOp

        limits.require(value.num_qubits, limits.MATRIX_QUBITS, "qubits in a matrix")
        value = SparsePauliOp.from_sparse_observable(value)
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
    return code.matrix.view(np.ndarray), code.get_logical_ops().view(np.ndarray)
