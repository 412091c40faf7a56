"""Terms in the forms that other tools take. None drops a small term."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import limits
from ..errors import import_extra
from ..pauli import dense
from ..pauli.strings import LETTERS, Terms, factors
from ..pauli.text import labelled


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

    limits.require(qubits, 24, "qubits in a sparse matrix", "use to_qiskit or to_openfermion")
    shifts = np.unique(dense.masks(terms, qubits)[0])
    limits.require(len(shifts) << qubits, limits.DENSE_ENTRIES, "entries", "use to_qiskit or to_openfermion")
    index = np.arange(1 << qubits)
    matrix = sparse.csr_array((len(index), len(index)), dtype=complex)
    for shifts, diagonals in dense.diagonals(terms, qubits):
        rows, columns = (index ^ shifts[:, None]).ravel(), np.tile(index, len(shifts))
        matrix += sparse.csr_array((diagonals.ravel(), (rows, columns)), matrix.shape)
    return matrix
