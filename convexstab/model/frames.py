"""A block's frame: an orthonormal basis for what some operators do to its codewords.

The inner product is tr(A†B) / d, on images such as PV. Element 0 is V itself. Then come operators on a
gauge alone, logical ones, those on both, and leakage. Only what the given operators reach is kept.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .. import limits
from ..pauli import dense
from ..pauli.strings import Pauli, X, Z, factors
from .sparse_code import Kets
from .subsystem import gauge_part, logical_part

_ROUNDING = 1e-14


class Kind(IntEnum):
    IDENTITY = 0
    GAUGE = 1
    LOGICAL = 2
    DRESSED = 3
    LEAKAGE = 4


@dataclass(frozen=True, eq=False)
class Logical:
    """A Hermitian operator on one block's logical states."""

    matrix: np.ndarray


Atom = Pauli | Logical  # an operator on one block: a string on its qubits, or a logical one


@cache
def logical_string(p: Pauli, qubits: int) -> Logical:
    limits.require(qubits, limits.MATRIX_QUBITS, "logical qubits in one block", "give a `physical` target")
    return Logical(dense.to_matrix({p: 1.0}, qubits))


class _Entries(NamedTuple):
    """Sparse images: atom `atoms[i]` has `values[i]` at row `rows[i]` of codeword `words[i]`."""

    atoms: np.ndarray
    rows: np.ndarray
    words: np.ndarray
    values: np.ndarray


class Element(NamedTuple):
    """A matrix, sparse. Its rows are basis states for leakage, and otherwise codewords."""

    kind: Kind
    rows: np.ndarray
    words: np.ndarray
    values: np.ndarray


class Frame:
    """`expansions[atom]` lists (element, coefficient). Only those of leakage can be complex."""

    def __init__(self, kets: Kets, atoms: tuple[Atom, ...]) -> None:
        self.kets, diagonal = kets, np.arange(kets.dimension)
        self.elements = [Element(Kind.IDENTITY, diagonal, diagonal, np.ones(kets.dimension))]
        self.expansions: dict[Atom, list[tuple[int, complex]]] = {atom: [] for atom in atoms}
        inside, leakage = _images(kets, atoms)
        on_diagonal = inside.rows == inside.words
        means = (
            np.bincount(inside.atoms[on_diagonal], inside.values[on_diagonal].real, len(atoms))
            / kets.dimension
        )
        for atom, mean in zip(atoms, means.tolist()):
            self.expansions[atom] += [(0, mean)] * (abs(mean) > _ROUNDING)
        for kind, entries in (*_traceless_parts(kets, inside, means), (Kind.LEAKAGE, leakage)):
            self._add(kind, entries, atoms)

    def _add(self, kind: Kind, entries: _Entries, atoms: tuple[Atom, ...]) -> None:
        """A basis for each set of atoms whose images overlap."""
        from scipy import sparse

        size, is_hermitian = self.kets.dimension, kind is not Kind.LEAKAGE
        kept = np.abs(entries.values) > _ROUNDING
        owners, rows, words, values = (part[kept] for part in entries)
        states, rows = np.unique(rows, return_inverse=True)
        places, at = np.unique(rows * size + words, return_inverse=True)
        matrix = sparse.csr_array((values / math.sqrt(size), (owners, at)), (len(atoms), len(places)))
        matrix.data *= np.abs(matrix.data) > _ROUNDING
        matrix.eliminate_zeros()
        pattern = abs(matrix)
        _, groups = sparse.csgraph.connected_components(pattern @ pattern.T, directed=False)
        used = np.flatnonzero(np.diff(matrix.indptr))
        used = used[np.argsort(groups[used], kind="stable")]
        for members in np.split(used, np.flatnonzero(np.diff(groups[used])) + 1) if len(used) else ():
            spans = [slice(*matrix.indptr[member : member + 2]) for member in members]
            columns = np.unique(np.concatenate([matrix.indices[span] for span in spans]))
            limits.require(
                len(members) * len(columns), limits.DENSE_ENTRIES // 2, "entries in one block's images"
            )
            images = np.zeros((len(members), len(columns)), complex)
            for image, span in zip(images, spans):
                image[np.searchsorted(columns, matrix.indices[span])] = matrix.data[span]
            # Real combinations keep Hermitian matrices Hermitian.
            mixing, strengths, basis = np.linalg.svd(images.view(float) if is_hermitian else images, False)
            rank = np.count_nonzero(strengths > 10 * _ROUNDING * max(1, strengths[0]))
            where, first = (states[places[columns] // size], places[columns] % size), len(self.elements)
            self.elements += (
                Element(kind, *where, v.copy().view(complex) * math.sqrt(size)) for v in basis[:rank]
            )
            for member, row in zip(members.tolist(), (mixing[:, :rank] * strengths[:rank]).tolist()):
                self.expansions[atoms[member]] += (
                    pair for pair in enumerate(row, first) if abs(pair[1]) > _ROUNDING
                )

    def matrix(self, index: int) -> np.ndarray:
        """An element as a dense matrix."""
        kind, rows, words, values = self.elements[index]
        matrix = np.zeros(
            (1 << self.kets.qubits if kind is Kind.LEAKAGE else self.kets.dimension, self.kets.dimension),
            complex,
        )
        matrix[rows, words] = values
        return matrix


@lru_cache(64)
def frame_of(kets: Kets, atoms: tuple[Atom, ...]) -> Frame:
    return Frame(kets, atoms)


def _images(kets: Kets, atoms: tuple[Atom, ...]) -> tuple[_Entries, _Entries]:
    """V†PV and PV − VV†PV for each atom. A string only permutes the rows of V, with signs."""
    from scipy import sparse

    physical = np.array([index for index, atom in enumerate(atoms) if isinstance(atom, int)], int)
    count, size = len(physical), kets.dimension
    limits.require(count * len(kets.states), limits.SPARSE_ENTRIES, "strings times amplitudes in one block")
    x, z = np.zeros((2, count, 1), np.int64)
    for row, index in enumerate(physical.tolist()):
        for qubit, letter in factors(atoms[index]):
            x[row], z[row] = (
                x[row] | bool(letter & X) << kets.qubits - 1 - qubit,
                z[row] | bool(letter & Z) << kets.qubits - 1 - qubit,
            )
    signs = 1j ** (np.bitwise_count(x & z) & 3) * (1.0 - 2.0 * (np.bitwise_count(kets.states & z) & 1))
    states, rows = np.unique(np.append(kets.states, kets.states ^ x), return_inverse=True)
    isometry = sparse.csr_array(
        (kets.amplitudes + 0j, (rows[: len(kets.states)], kets.words)), (len(states), size)
    )
    columns = (np.arange(count)[:, None] * size + kets.words).ravel()
    images = sparse.csr_array(
        ((signs * kets.amplitudes).ravel(), (rows[len(kets.states) :], columns)), (len(states), count * size)
    )
    inside = isometry.conj().T @ images

    def entries(matrix: Any, names: np.ndarray) -> _Entries:
        rows, columns, values = sparse.find(matrix)
        return _Entries(physical[columns // size], names[rows], columns % size, values)

    parts = [entries(inside, np.arange(size))]
    for index, atom in enumerate(atoms):
        if isinstance(atom, Logical):
            matrix = np.kron(atom.matrix, np.eye(kets.gauge)) + 0j
            rows, words = matrix.nonzero()
            parts.append(_Entries(np.full(len(rows), index), rows, words, matrix[rows, words]))
    return _Entries(*map(np.concatenate, zip(*parts))), entries(images - isometry @ inside, states)


def _traceless_parts(kets: Kets, inside: _Entries, means: np.ndarray) -> Iterator[tuple[Kind, _Entries]]:
    size, traced = kets.dimension, np.flatnonzero(means)
    diagonal = np.tile(np.arange(size), len(traced))
    trace = _Entries(np.repeat(traced, size), diagonal, diagonal, -np.repeat(means[traced], size))
    traceless = _Entries(*map(np.concatenate, zip(inside, trace)))
    if kets.gauge == 1:
        yield Kind.LOGICAL, traceless
        return
    limits.require(len(means) * size * size, limits.SPARSE_ENTRIES, "entries in a block with a gauge")
    whole = np.zeros((len(means), size, size), complex)
    np.add.at(whole, traceless[:3], traceless.values)
    on_gauge, bare = (
        gauge_part(whole, kets.gauge),
        np.kron(logical_part(whole, kets.gauge), np.eye(kets.gauge)),
    )
    for kind, part in ((Kind.GAUGE, on_gauge), (Kind.LOGICAL, bare), (Kind.DRESSED, whole - on_gauge - bare)):
        yield kind, _Entries._make((*part.nonzero(), part[part.nonzero()]))
