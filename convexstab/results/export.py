"""Terms in the forms that other tools take. None drops a small term."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, import_extra
from ..model.code import Code, form_of
from ..model.problem import Problem
from ..model.sparse_code import SparseCode
from ..model.target import offset_of, operator_of, physical_of
from ..pauli import dense
from ..pauli.expression import PauliSum
from ..pauli.strings import LETTERS, Terms, factors
from ..pauli.text import labelled

_QUBITS = 24


def to_qiskit(terms: Terms, qubits: int) -> Any:
    operators = import_extra("qiskit.quantum_info", "qiskit", "to_qiskit")
    entries = [
        ("".join(LETTERS[letter] for _, letter in factors(p)), [qubit for qubit, _ in factors(p)], value)
        for p, value in terms.items()
    ]
    return operators.SparsePauliOp.from_sparse_list(entries, qubits)


def to_openfermion(terms: Terms) -> str:
    return " +\n".join(f"{value!r} [{name}]" for name, value in labelled(terms).items()) or "0.0 []"


def to_sparse(terms: Terms, qubits: int) -> Any:
    from scipy import sparse

    limits.require(qubits, _QUBITS, "qubits in a sparse matrix", "use to_qiskit or to_openfermion")
    shifts = np.unique(dense.masks(terms, qubits)[0])
    limits.require(len(shifts) << qubits, limits.DENSE_ENTRIES, "entries", "use to_qiskit or to_openfermion")
    index = np.arange(1 << qubits)
    matrix = sparse.csr_array((len(index), len(index)), dtype=complex)
    for shifts, diagonals in dense.diagonals(terms, qubits):
        rows, columns = (index ^ shifts[:, None]).ravel(), np.tile(index, len(shifts))
        matrix += sparse.csr_array((diagonals.ravel(), (rows, columns)), matrix.shape)
    return matrix


def _isometry(code: Code) -> Any:
    from scipy import sparse

    form = form_of(code)
    return sparse.csr_array(form.sparse_codewords() if isinstance(form, SparseCode) else code.to_codewords())


def _with_spares(matrix: Any, problem: Problem, gauge: int = 1) -> Any:
    from scipy import sparse

    copies = gauge << problem.qubits - problem.code.qubits
    limits.require(matrix.nnz * copies, limits.DENSE_ENTRIES, "entries", "use fewer spare qubits")
    return sparse.kron(matrix, sparse.eye_array(copies), "coo").astype(complex)


def codewords(problem: Problem, layout: Sequence[int]) -> Any:
    """V ⊗ I, with its rows in the device's order of qubits."""
    from scipy import sparse

    limits.require(qubits := problem.qubits, _QUBITS, "qubits in a sparse matrix", "use a smaller device")
    if len(layout) != problem.code.qubits or len(set(layout) & set(range(qubits))) != len(layout):
        raise InputError("the result's layout does not fit its `problem`; set the one that it was solved for")
    wide = _with_spares(_isometry(problem.code), problem)
    order = [*layout, *sorted(set(range(qubits)) - set(layout))]
    rows = sum((wide.row >> qubits - 1 - place & 1) << qubits - 1 - q for place, q in enumerate(order))
    return sparse.csr_array((wide.data, (rows, wide.col)), wide.shape)


def logical(problem: Problem) -> Any:
    """H_L ⊗ I, on the columns of `codewords`."""
    from scipy import sparse

    limits.require(problem.qubits, _QUBITS, "qubits in a sparse matrix", "use a smaller device")
    code, target = problem.code, problem.target
    size, gauge = code.dimension, code.gauge_dimension
    if (physical := physical_of(target)) and size & size - 1:  # H_L would be a dense matrix
        isometry = _isometry(code)
        inside = isometry.conj().T @ to_sparse(physical.operator.terms, code.qubits) @ isometry
        matrix = sum(inside[level::gauge, level::gauge] for level in range(gauge)) / gauge
        matrix -= offset_of(target) * sparse.eye_array(size)
    elif not isinstance(operator := operator_of(target), PauliSum):
        matrix = sparse.csr_array(operator)
    elif operator.terms:
        matrix = to_sparse(operator.terms, size.bit_length() - 1)
    else:
        matrix = sparse.csr_array((size, size))
    return _with_spares(matrix, problem, gauge).tocsr()
