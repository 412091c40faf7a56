"""Pauli coordinates to and from dense arrays, by Walsh-Hadamard transforms.

A string acts as P|j> = i^#Y (-1)^(z·j) |j ⊕ x>, where qubit 0 is the top bit of j, x and z.
All strings with one x share a diagonal of the matrix, and one transform handles them together.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from functools import cache

import numpy as np

from .. import limits
from .strings import Pauli, Signed, Terms, X, Z, relabel, single, support, union

ROUNDING = 1e-14
_POWERS_OF_I = np.array([1, 1j, -1, -1j])
_CHUNK = 2**20


def masks(strings: Collection[Pauli], qubits: int) -> tuple[np.ndarray, np.ndarray]:
    """The x and z masks of each string, in the bit order of state indices."""
    packed = np.fromiter(strings, np.int64, len(strings))[:, None] >> 2 * np.arange(qubits)
    place = 1 << np.arange(qubits)[::-1]
    return (packed & 1) @ place, (packed >> 1 & 1) @ place


def _spread(mask: np.ndarray, qubits: int) -> np.ndarray:
    return (mask[:, None] >> np.arange(qubits)[::-1] & 1) @ (1 << 2 * np.arange(qubits))


def from_masks(x: np.ndarray, z: np.ndarray, qubits: int) -> list[Pauli]:
    return (_spread(x, qubits) | _spread(z, qubits) << 1).tolist()


def _phases(x: np.ndarray, z: np.ndarray) -> np.ndarray:
    return _POWERS_OF_I[np.bitwise_count(x & z) & 3]


def _signs(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return 1.0 - 2.0 * (np.bitwise_count(a & b) & 1)


@cache
def _hadamard(size: int) -> np.ndarray:
    return _signs(np.arange(size)[:, None], np.arange(size))


def walsh(rows: np.ndarray) -> np.ndarray:
    """The unnormalised transform of each row, as products with small Hadamard matrices."""
    count, size = rows.shape
    done = min(size, 64)
    rows = rows.reshape(-1, done) @ _hadamard(done)
    while done < size:
        step = min(size // done, 64)
        rows = _hadamard(step) @ rows.reshape(-1, step, done)
        done *= step
    return rows.reshape(count, size)


def chunks(count: int, entries_each: int) -> Iterator[slice]:
    """Slices of `count` items that keep a working array small."""
    step = max(1, _CHUNK // entries_each)
    return (slice(start, start + step) for start in range(0, count, step))


def entries_each(
    x: np.ndarray, z: np.ndarray, states: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """(P·states)[rows, columns] for each string, with two-dimensional indices."""
    x, z = x[:, None, None], z[:, None, None]
    return states[rows ^ x, columns] * _phases(x, z) * _signs(rows ^ x, z)


def apply_each(x: np.ndarray, z: np.ndarray, states: np.ndarray) -> np.ndarray:
    """P·states for each string, stacked along a new first axis."""
    source = np.arange(len(states)) ^ x[:, None]
    return states[source] * (_phases(x, z)[:, None] * _signs(source, z[:, None]))[:, :, None]


def diagonals(terms: Mapping[Pauli, float], qubits: int, extra: int = 1) -> Iterator[tuple[np.ndarray, ...]]:
    """Batches of (x, D) with H[j ⊕ x, j] = D[j]."""
    x, z = masks(terms, qubits)
    values = np.fromiter(terms.values(), float, len(terms)) * _phases(x, z)
    shifts, row = np.unique(x, return_inverse=True)
    for part in chunks(len(shifts), extra << qubits):
        inside = (row >= part.start) & (row < part.stop)
        table = np.zeros((len(shifts[part]), 1 << qubits), complex)
        table[row[inside] - part.start, z[inside]] = values[inside]
        yield shifts[part], walsh(table)


def apply(terms: Mapping[Pauli, float], states: np.ndarray) -> np.ndarray:
    """H·states, without forming H."""
    size, columns = states.shape
    total = np.zeros(states.shape, complex)
    for shifts, values in diagonals(terms, size.bit_length() - 1, columns):
        source = np.arange(size) ^ shifts[:, None]
        total += np.einsum("xj,xjc->jc", np.take_along_axis(values, source, 1), states[source])
    return total


def to_matrix(terms: Mapping[Pauli, float], qubits: int) -> np.ndarray:
    index = np.arange(1 << qubits)
    matrix = np.zeros((len(index), len(index)), complex)
    for shifts, values in diagonals(terms, qubits):
        matrix[index ^ shifts[:, None], index] = values
    return matrix


def _collect(shifts: np.ndarray, entries: np.ndarray, floor: float) -> Terms:
    """Re tr(P M) for the strings with these x, given D[j] = M[j, j ⊕ x]."""
    size = entries.shape[1]
    qubits = size.bit_length() - 1
    values = (walsh(entries) * _phases(shifts[:, None], np.arange(size))).real
    row, z = np.nonzero(np.abs(values) > floor)
    strings = _spread(shifts, qubits)[row] | _spread(np.arange(size), qubits)[z] << 1
    return dict(zip(strings.tolist(), values[row, z].tolist()))


def from_matrix(matrix: np.ndarray, floor: float | None = None) -> Terms:
    """The coefficients tr(P H) / 2^n of a Hermitian matrix that stand above `floor`, or rounding."""
    index = np.arange(len(matrix))
    floor = ROUNDING * float(np.linalg.norm(matrix)) / len(matrix) ** 0.5 if floor is None else floor
    return _collect(index, matrix[index, index ^ index[:, None]] / len(matrix), floor)


def overlaps(left: np.ndarray, right: np.ndarray, floor: float, most: int) -> Terms | None:
    """Re tr(left† P right) for every string P where it is above `floor`; None past `most` of them."""
    size, columns = right.shape
    index = np.arange(size)
    shifts = index
    if size > 256:
        occupied = walsh(
            np.stack([np.abs(side).max(1) > 1e-15 * np.abs(side).max() for side in (left, right)])
        )
        shifts = np.flatnonzero(walsh(occupied[:1] * occupied[1:])[0] > size / 2)
    terms: Terms = {}
    step = max(1, (2 * most) // size)
    for start in range(0, len(shifts), step):
        part = shifts[start : start + step]
        terms |= _collect(part, np.einsum("xjc,jc->xj", left.conj()[index ^ part[:, None]], right), floor)
        if len(terms) > most or start * size * columns > limits.DENSE_ENTRIES:
            return None
    return terms


def compact(terms: Mapping[Pauli, float]) -> tuple[Terms, int]:
    """The sum on the qubits that it touches, renumbered from 0, and their number."""
    position = {qubit: index for index, qubit in enumerate(support(union(terms)))}
    if all(qubit == index for qubit, index in position.items()):
        return dict(terms), len(position)
    return {relabel(p, position): value for p, value in terms.items()}, len(position)


def spectral_norm(terms: Mapping[Pauli, float]) -> float | None:
    """‖H‖₂, or None where H touches too many qubits."""
    if len(terms) <= 1:
        return float(sum(map(abs, terms.values())))
    if len(support(union(terms))) > limits.MATRIX_QUBITS:
        return None
    return float(np.abs(np.linalg.eigvalsh(to_matrix(*compact(terms)))).max())


def conjugate(unitary: np.ndarray, p: Pauli) -> Signed | None:
    """U P U†, if it is a signed string. Basis states find the string, and two random ones confirm it."""
    probes = np.exp(2j * np.pi * np.random.default_rng(0).random((len(unitary), 2)))
    qubits = len(unitary).bit_length() - 1
    corners = np.zeros((len(unitary), qubits + 1))
    corners[[0, *(1 << qubits - 1 - q for q in range(qubits))], range(qubits + 1)] = 1
    states = np.hstack([corners, probes])
    images = unitary @ apply({p: 1.0}, (states.conj().T @ unitary).conj().T)
    shift = int(np.abs(images[:, 0]).argmax())
    image = 0
    for qubit in range(qubits):
        bit = 1 << qubits - 1 - qubit
        flips = (images[shift ^ bit, qubit + 1] * images[shift, 0].conj()).real < 0
        image |= single(X * bool(shift & bit) | Z * bool(flips), qubit)
    expected = apply({image: 1.0}, states)
    # Single precision passes, since Stim's matrices have no more.
    single_precision = np.array_equal(unitary, unitary.astype(np.complex64))
    for sign in (1, -1):
        if np.abs(images - sign * expected).max() < (1e-5 if single_precision else 1e-11):
            return image, sign
    return None
