"""Isometries: from kets, arrays and encoder unitaries, and back to kets."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, at, quoted
from ..pauli import dense
from ..pauli.expression import parse_number
from ..pauli.strings import Signed, X, Z, single
from ..readers.arrays import as_matrix, qubit_count
from .sparse_code import Kets, SparseCode
from .stabilizer_code import StabilizerCode

_SMALL = 2**13  # amplitudes up to which dense arithmetic is quicker


def amplitude(value: Any) -> complex:
    """A number, a [real, imaginary] pair, or text such as '1j/sqrt(2)'."""
    try:
        return complex(*value) if isinstance(value, list | tuple) and len(value) == 2 else complex(value)
    except (TypeError, ValueError, OverflowError):
        if isinstance(value, str):
            return parse_number(value)
        raise InputError(f"{quoted(value)} is not a number; write it like 0.5 or '0.5+0.5j'") from None


def amplitude_value(value: complex) -> float | str:
    """The inverse of `amplitude`, for a file."""
    return repr(complex(value)).strip("()") if value.imag else float(value.real)


def from_kets(kets: Sequence[Any]) -> np.ndarray | SparseCode:
    """An isometry. A large one that is mostly zeros is held sparse."""
    words = [ket if isinstance(ket, Mapping) else {ket: 1} for ket in kets]
    qubits = len(str(next((bits for word in words for bits in word), "")))
    limits.require(
        qubits, limits.SPARSE_QUBITS, "qubits in one block of kets", "give it by stabilizers, or in blocks"
    )
    limits.require(len(words), limits.SPARSE_CODEWORDS, "codewords in one block")
    columns: list[dict[int, complex]] = []
    for column, word in enumerate(words):
        with at(f"codeword {column}"):
            for bits in word:
                if not (isinstance(bits, str) and re.fullmatch("[01]+", bits) and len(bits) == qubits):
                    raise InputError(
                        f"{quoted(bits)} is not a string of {qubits} bits; write every ket with one "
                        "0 or 1 for each qubit, like '010'"
                    )
            columns.append({int(bits, 2): amplitude(value) for bits, value in word.items()})
    size = len(words) << qubits
    is_sparse = 16 * sum(map(len, columns)) <= size or size > limits.DENSE_AMPLITUDES
    if size > _SMALL and is_sparse and len(words) > 1:
        return SparseCode([Kets.orthonormal(qubits, columns)])
    limits.require(size, limits.DENSE_AMPLITUDES, "amplitudes")
    matrix = np.zeros((1 << qubits, len(words)), complex)
    for column, ket in enumerate(columns):
        matrix[list(ket), column] = list(ket.values())
    return as_isometry(matrix)


def to_kets(block: Kets) -> list[dict[str, float | str]]:
    kets: list[dict[str, float | str]] = [{} for _ in range(block.dimension)]
    for state, word, value in sorted(zip(block.states.tolist(), block.words.tolist(), block.amplitudes)):
        kets[word][f"{state:0{block.qubits}b}"] = amplitude_value(value)
    return kets


def as_isometry(source: Any) -> np.ndarray:
    """Normalise the columns, and refuse them unless they are orthogonal."""
    matrix = as_matrix(source, limits.DENSE_AMPLITUDES)
    size, dimension = matrix.shape
    if not 2 <= dimension <= size:
        raise InputError(
            f"{dimension} codewords of {size} amplitudes make no code; give at least two, as the columns "
            "of a 2^n by d array"
        )
    limits.require(qubit_count(size), limits.DENSE_QUBITS, "qubits in a dense code")
    limits.require(dimension, 2**limits.MATRIX_QUBITS, "codewords")
    peaks = np.abs(matrix).max(axis=0)
    if peaks.min() < 1e-150:
        raise InputError(f"codeword {peaks.argmin()} is zero; give it an amplitude")
    norms = np.linalg.norm(matrix, axis=0)
    if np.abs(norms - 1).max() > 1e-15:
        matrix = matrix / norms
    excess = matrix.conj().T @ matrix - np.eye(dimension)
    worst = np.abs(excess).max()
    if worst > 1e-6:
        i, j = np.unravel_index(np.abs(excess).argmax(), excess.shape)
        raise InputError(f"codewords {i} and {j} are not orthogonal (overlap {worst:.3g}); make them so")
    if worst > 1e-15:
        matrix = matrix - matrix @ (excess / 2 - 3 / 8 * excess @ excess)
    return matrix


def input_states(qubits: int, inputs: Sequence[int]) -> np.ndarray:
    """The indices of the basis states that feed an encoder: logical bits on `inputs`, zeros elsewhere."""
    indices = np.zeros(1, np.int64)
    for qubit in inputs:
        indices = np.add.outer(indices, [0, 1 << qubits - 1 - qubit]).ravel()
    return indices


def from_unitary(unitary: np.ndarray, inputs: Sequence[int]) -> StabilizerCode | np.ndarray:
    """The code of an encoder: a stabilizer code if the encoder is Clifford, else its codewords."""
    qubits = qubit_count(len(unitary))
    ancillas = [q for q in range(qubits) if q not in inputs]
    images: list[list[Signed]] = []
    for letter, group in ((Z, ancillas), (X, inputs), (Z, inputs)):
        images.append([])
        for qubit in group:
            image = dense.conjugate(unitary, single(letter, qubit))
            if image is None:
                return as_isometry(unitary[:, input_states(qubits, inputs)])
            images[-1].append(image)
    return StabilizerCode(qubits, images[0], (images[1], images[2]))
