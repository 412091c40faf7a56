"""The energies of a Hamiltonian outside the code, sector by sector.

A sector is a set of basis states that neither H nor a codeword links to any other. A stabilizer code is
first decoded, so that its syndromes are sets of basis states too.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.sparse.linalg import LinearOperator, eigsh

from .. import limits
from ..errors import InputError
from ..model.code import form_of
from ..model.problem import Problem
from ..model.sparse_code import SparseCode
from ..model.stabilizer_code import StabilizerCode
from ..model.target import operator_of
from ..pauli import dense
from ..pauli.expression import PauliSum
from ..pauli.strings import X_BITS, Pauli, Signed, Terms, relabel, support, union
from ..pauli.text import dense_label, from_dense, signed_label

_DENSE_STATES, _LANCZOS_VECTORS = 600, 6
_WAY_OUT = "use a smaller code, or one block of it"


class Sector(NamedTuple):
    """`basis` spans the sector's part outside the code; None if that is all of it, or if it is large."""

    states: np.ndarray
    basis: np.ndarray | None
    energies: np.ndarray  # rising; in a large sector, only the lowest
    vectors: np.ndarray  # their eigenvectors, over `states`

    @property
    def is_complete(self) -> bool:
        return len(self.states) <= _DENSE_STATES


def require_gap(problem: Problem) -> None:
    """Refuse a code that has no gap, or whose gap is out of reach."""
    code = problem.code
    if code.gauge_dimension > 1:
        raise InputError(
            "code: a subsystem code's gauge may have any energy, so it has no one energy gap; fix the gauge"
        )
    limits.require(code.qubits, limits.GAP_QUBITS, "qubits in an energy gap", _WAY_OUT)
    if code.dimension == 1 << code.qubits:
        raise InputError(
            "code: it holds every state, so there is no energy gap; use a code with fewer codewords"
        )


def energy_gap(problem: Problem, terms: Terms, phase: float) -> float:
    """The least energy outside the code, less the greatest on it, for an equivalent Hamiltonian."""
    gap = Spectrum(problem, terms).levels(terms).lowest() - float(logical_levels(problem)[-1]) - phase
    return gap if abs(gap) > 1e-9 * max(map(abs, terms.values()), default=0.0) else 0.0


def as_sparse(terms: Mapping[Pauli, float], qubits: int) -> Any:
    """H as a sparse matrix, which is real if it can be."""
    flips = len(np.unique(dense.masks(terms, qubits)[0]))
    limits.require(flips << qubits, limits.GAP_ENTRIES, "matrix entries in an energy gap", _WAY_OUT)
    size, floor = 1 << qubits, 1e-13 * max(map(abs, terms.values()), default=0.0)
    parts = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for shifts, diagonals in dense.diagonals(terms, qubits):
        line, columns = np.nonzero(np.abs(diagonals) > floor)
        parts.append((columns ^ shifts[line], columns, diagonals[line, columns]))
    rows, columns, values = map(np.concatenate, zip(*parts))
    return sparse.csr_array((values if values.imag.any() else values.real, (rows, columns)), (size, size))


def logical_levels(problem: Problem) -> np.ndarray:
    """The eigenvalues of H_L, rising. Of a large one, only the highest."""
    if not problem.target.scale:
        return np.zeros(1)
    if not isinstance(operator := operator_of(problem.target), PauliSum):
        return np.linalg.eigvalsh(operator)
    matrix = as_sparse(*dense.compact(operator.terms))
    if matrix.nnz == np.count_nonzero(matrix.diagonal()):
        return np.sort(matrix.diagonal().real)
    if matrix.shape[0] <= 1 << limits.MATRIX_QUBITS:
        return np.linalg.eigvalsh(matrix.toarray())
    return np.sort(eigsh(matrix, _LANCZOS_VECTORS, which="LA", v0=_start(matrix.shape[0]))[0])


def _start(size: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=size)


class Spectrum:
    """On the code's qubits, and then those spare ones that these strings touch."""

    def __init__(self, problem: Problem, strings: Collection[Pauli]) -> None:
        require_gap(problem)
        spare = sorted(set(support(union(strings))) - set(problem.layout))
        self.qubits = problem.code.qubits + len(spare)
        limits.require(self.qubits, limits.GAP_QUBITS, "qubits in an energy gap", "use fewer spare qubits")
        self._position = {qubit: index for index, qubit in enumerate([*problem.layout, *spare])}
        self._decoder, form, states = None, form_of(problem.code), np.arange(1 << problem.code.qubits)
        if isinstance(form, StabilizerCode):
            shares, isometry = 1.0 * self._syndrome_free(form, states), sparse.csr_array((len(states), 1))
        else:
            isometry = sparse.csr_array(form.sparse_codewords() if isinstance(form, SparseCode) else form)
            shares = (abs(isometry) ** 2).sum(axis=1)
        # The code's share of each basis state. Where it is neither 0 nor 1, the codewords are needed.
        self.shares = np.repeat(
            np.where(np.abs(shares - 0.5) > 0.5 - 1e-14, np.round(shares), shares), 1 << len(spare)
        )
        self._mixed = np.flatnonzero((self.shares > 0) & (self.shares < 1))
        mixed = sparse.csr_array(sparse.kron(isometry, sparse.eye_array(1 << len(spare))))[self._mixed]
        self._words = mixed[:, np.unique(mixed.indices)] if len(self._mixed) else mixed
        self._words = self._words if self._words.data.imag.any() else self._words.real

    def _syndrome_free(self, code: StabilizerCode, states: np.ndarray) -> np.ndarray:
        checks = code.group.generators
        if any(p & X_BITS for p, _ in checks):
            import stim

            fixed = [stim.PauliString(signed_label(s, code.qubits)) for s in (*checks, *code.logical_z)]
            self._decoder = stim.Tableau.from_stabilizers(fixed).inverse()
            return states < 1 << code.logical_qubits
        masks = dense.masks([p for p, _ in checks], code.qubits)[1]
        wrong = (np.bitwise_count(states & mask) & 1 ^ (sign < 0) for mask, (_, sign) in zip(masks, checks))
        return sum(wrong, 0 * states) == 0

    def _decoded(self, p: Pauli) -> Signed:
        p = relabel(p, self._position)
        if self._decoder is None:
            return p, 1
        import stim

        size = len(self._decoder)
        image = self._decoder(stim.PauliString(dense_label(p, size)))
        return from_dense(str(image)[1:]) | p >> 2 * size << 2 * size, int(image.sign.real)

    def strings(self, strings: Collection[Pauli]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each string as P|j⟩ = factor · (−1)^(z·j) |j ⊕ x⟩: x, z and the factor."""
        images = list(map(self._decoded, strings))
        x, z = dense.masks([p for p, _ in images], self.qubits)
        return (
            x,
            z,
            np.array([sign for _, sign in images]) * np.array([1, 1j, -1, -1j])[np.bitwise_count(x & z) & 3],
        )

    def matrix(self, terms: Mapping[Pauli, float]) -> Any:
        decoded: Terms = {
            (image := self._decoded(p))[0]: image[1] * value for p, value in terms.items() if value
        }
        return as_sparse(decoded, self.qubits)

    def means(self, x: np.ndarray, z: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """tr(V†PV) / d for these strings."""
        means = np.where(x == 0, dense.walsh(self.shares[None])[0][z], 0) + 0j
        for flip in np.unique(x[x != 0]) if len(self._mixed) else ():
            there, here = np.intersect1d(self._mixed, self._mixed ^ flip, return_indices=True)[1:]
            overlaps = np.zeros((1, len(self.shares)), complex)
            overlaps[0, self._mixed[here]] = (self._words[there].conj() * self._words[here]).sum(axis=1)
            means[x == flip] = dense.walsh(overlaps)[0][z[x == flip]]
        return (factors * means).real / self.shares.sum()

    def levels(self, terms: Mapping[Pauli, float]) -> Levels:
        return Levels(self, self.matrix(terms))

    def links(self) -> Any:
        """Pairs of basis states, enough to join all those of a codeword."""
        by_word = self._words.tocsc()
        firsts = np.repeat(
            by_word.indices[by_word.indptr[:-1][np.diff(by_word.indptr) > 0]],
            np.diff(by_word.indptr)[np.diff(by_word.indptr) > 0],
        )
        pairs = self._mixed[by_word.indices], self._mixed[firsts]
        return sparse.csr_array((np.ones(len(firsts)), pairs), (len(self.shares),) * 2)

    def words_on(self, states: np.ndarray) -> np.ndarray | None:
        """An orthonormal basis of the code's part in these states, if it has any."""
        if not len(inside := np.flatnonzero(self.shares[states])):
            return None
        rows = self._words[np.searchsorted(self._mixed, states[inside])]
        limits.require(
            len(states) * len(used := np.unique(rows.indices)), limits.DENSE_AMPLITUDES, "amplitudes"
        )
        vectors, strengths, _ = np.linalg.svd(rows[:, used].toarray(), full_matrices=False)
        words = np.zeros((len(states), np.count_nonzero(strengths > 0.5)), vectors.dtype)
        words[inside] = vectors[:, strengths > 0.5]
        return words


class Levels:
    """One Hamiltonian outside the code. `lone` are the states that are sectors by themselves."""

    def __init__(self, spectrum: Spectrum, matrix: Any) -> None:
        self._spectrum, self._states = spectrum, np.flatnonzero(spectrum.shares < 1)
        self._matrix = matrix[self._states][:, self._states]
        graph = abs(self._matrix) + spectrum.links()[self._states][:, self._states]
        count, self._labels = sparse.csgraph.connected_components(graph, directed=False)
        sizes, diagonal = np.bincount(self._labels), self._matrix.diagonal().real
        lone = sizes[self._labels] == 1
        self.lone, self.lone_energies = self._states[lone], diagonal[lone]
        # By Gershgorin's discs, no sector has an energy under its floor.
        self._floors = np.full(count, np.inf)
        discs = diagonal + np.abs(diagonal) - abs(self._matrix).sum(axis=1)
        np.minimum.at(self._floors, self._labels[~lone], discs[~lone])
        self._members = np.argsort(self._labels, kind="stable"), np.append(0, np.cumsum(sizes))
        self._solved: dict[int, Sector] = {}

    def sectors(self, ceiling: float = np.inf) -> Iterator[Sector]:
        """The sectors of several states that have an energy under the ceiling."""
        for label in np.argsort(self._floors)[: np.count_nonzero(self._floors < ceiling)].tolist():
            if (sector := self._sector(label)).energies[:1] < ceiling:
                yield sector

    def lowest(self) -> float:
        least = float(self.lone_energies.min(initial=np.inf))
        for label in np.argsort(self._floors):
            if self._floors[label] >= least:
                break
            least = min(least, *self._sector(label).energies[:1].tolist(), least)
        return least

    def _sector(self, label: int) -> Sector:
        if label not in self._solved:
            order, starts = self._members
            self._solved[label] = self._diagonalised(order[starts[label] : starts[label + 1]])
        return self._solved[label]

    def _diagonalised(self, members: np.ndarray) -> Sector:
        states, block = self._states[members], self._matrix[members][:, members]
        words = self._spectrum.words_on(states)
        if len(states) <= _DENSE_STATES:
            basis = None if words is None else null_space(words.conj().T)
            energies, vectors = np.linalg.eigh(
                block.toarray() if basis is None else basis.conj().T @ (block @ basis)
            )
            return Sector(states, basis, energies, vectors if basis is None else basis @ vectors)
        # Every energy is shifted below zero, which is where the projection leaves the code.
        top = 2 * float(abs(block).sum(axis=1).max()) + 1e-300
        words = np.zeros((len(states), 0)) if words is None else words

        def outside(vectors: np.ndarray) -> np.ndarray:
            return vectors - words @ (words.conj().T @ vectors)

        def shifted(vector: np.ndarray) -> np.ndarray:
            return outside(block @ (vector := outside(vector)) - top * vector)

        operator = LinearOperator(block.shape, shifted, dtype=np.result_type(block.dtype, words.dtype))
        energies, vectors = eigsh(
            operator, _LANCZOS_VECTORS, which="SA", v0=_start(len(states)), ncv=40, tol=1e-12
        )
        order = np.argsort(energies)
        return Sector(states, None, energies[order] + top, outside(vectors[:, order]))
