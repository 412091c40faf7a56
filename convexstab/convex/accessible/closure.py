"""The numerical Lie closure of generators that are sums of strings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ... import limits, progress
from ...pauli.strings import Commutation, Pauli, Terms, bits, multiply, norm

_NEW_DIRECTION = 1e-9
_BATCH = 400
_PRODUCTS, _ENTRIES = 2**30, 2**22  # the most work between two looks at the clock
_WAY_OUT = 'use closure = "span", fewer spare qubits, or generators that are single strings'


def _check_time() -> None:
    if progress.expired():
        raise progress.OutOfTime


def split_by_commutation(singles: Sequence[Pauli], sums: Sequence[Terms]) -> tuple[list[Pauli], list[Terms]]:
    """Untie what the algebra unties.

    Commuting twice with a string keeps just the part of a sum that anticommutes with it, so the
    algebra holds both parts. This often leaves only strings, whose algebra needs no listing.
    """
    strings, known = dict.fromkeys(singles), -1
    while sums and len(strings) > known:
        _check_time()
        known, commutation = len(strings), Commutation(strings)
        parts: list[Terms] = []
        for terms in sums:
            by_pattern: dict[int, Terms] = {}
            for p, value in terms.items():
                if p not in strings:
                    by_pattern.setdefault(commutation(p), {})[p] = value
            parts += by_pattern.values()
        strings |= {p: None for part in parts if len(part) == 1 for p in part}
        sums = [part for part in parts if len(part) > 1]
    return list(strings), list(sums)


class _Adjoint:
    """The maps ad(g) for every generator, on a list of strings that grows as they are applied."""

    def __init__(self, generators: Sequence[Terms]) -> None:
        self.count = len(generators)
        self.terms = [(i, p, value / norm(g)) for i, g in enumerate(generators) for p, value in g.items()]
        self.commutation = Commutation(p for _, p, _ in self.terms)
        self.index: dict[Pauli, int] = {}
        for _, p, _ in self.terms:
            self.index.setdefault(p, len(self.index))
        self.expanded: set[int] = set()
        self.entries: list[list[tuple[int, int, float]]] = [[] for _ in generators]

    def generators(self) -> np.ndarray:
        limits.require(self.count * len(self.index), limits.CLOSURE_ENTRIES, "closure entries", _WAY_OUT)
        rows = np.zeros((self.count, len(self.index)))
        for i, p, value in self.terms:
            rows[i, self.index[p]] = value
        return rows

    def apply(self, rows: np.ndarray) -> np.ndarray:
        """The nonzero commutators of each row with each generator."""
        from scipy import sparse

        strings = list(self.index)
        for source in set(np.flatnonzero(np.abs(rows).max(axis=0) > 1e-15).tolist()) - self.expanded:
            _check_time()
            self.expanded.add(source)
            for term in bits(self.commutation(strings[source])):
                i, p, value = self.terms[term]
                product, phase = multiply(p, strings[source])
                target = self.index.setdefault(product, len(self.index))
                self.entries[i].append((target, source, value * (2 - phase)))
        brackets, total = [np.zeros((0, len(self.index)))], 0
        for entries in filter(None, self.entries):
            _check_time()
            limits.require(
                total + len(rows) * len(self.index), limits.DENSE_ENTRIES, "closure entries", _WAY_OUT
            )
            targets, sources, values = zip(*entries)
            adjoint = sparse.csr_array((values, (targets, sources)), shape=(len(self.index), len(strings)))
            brackets.append(_significant((adjoint @ rows.T).T))
            total += brackets[-1].size
        return np.vstack(brackets)


def _significant(rows: np.ndarray) -> np.ndarray:
    return rows[np.linalg.norm(rows, axis=1) > _NEW_DIRECTION]


def _outside(rows: np.ndarray, basis: np.ndarray, columns: int) -> list[np.ndarray]:
    """The significant parts of the rows that are orthogonal to the basis, widened, a few at a time."""
    step, parts = max(16, min(_PRODUCTS // basis.size, _ENTRIES // columns)), []
    for start in range(0, len(rows), step):
        _check_time()
        part = rows[start : start + step]
        parts.append(_widen(_significant(part - part @ basis.T @ basis), columns))
    return parts


def _widen(rows: np.ndarray, columns: int) -> np.ndarray:
    return np.pad(rows, ((0, 0), (0, columns - rows.shape[1])))


def _strongest(rows: np.ndarray) -> np.ndarray:
    """The leading right singular vectors of the longest rows."""
    rows = rows[np.argsort(-np.linalg.norm(rows, axis=1))[:_BATCH]]
    squares, vectors = np.linalg.eigh(rows @ rows.T)
    keep = squares > squares[-1] / 16
    return (vectors[:, keep] / np.sqrt(squares[keep])).T @ rows


def lie_closure(generators: Sequence[Terms]) -> tuple[list[Pauli], np.ndarray]:
    """The strings of the algebra, and an orthonormal basis of it as columns over them.

    Each round admits only the strongest new singular directions. Weak ones wait, and by then most
    have turned up strongly. So rounding is never magnified, and no order of qubits is preferred.
    """
    adjoint = _Adjoint(generators)
    pending = adjoint.generators()
    basis = pending[:0]
    with progress.stage("closing the Lie algebra"):
        while len(pending):
            _check_time()
            new = _strongest(pending)
            new -= new @ basis.T @ basis
            new -= (new @ new.T - np.eye(len(new))) @ new / 2
            limits.require(
                len(basis) + len(new), limits.CLOSURE_DIMENSION, "dimensions of a tied algebra", _WAY_OUT
            )
            commutators = adjoint.apply(new)
            size = len(adjoint.index)
            limits.require(
                (len(basis) + len(new)) * size, limits.CLOSURE_ENTRIES, "closure entries", _WAY_OUT
            )
            basis = _widen(np.vstack([basis, new]), size)
            pending = np.vstack([*_outside(pending, new, size), *_outside(commutators, basis, size)])
    used = np.abs(basis).max(axis=0) > 1e-12
    return [p for p, keep in zip(adjoint.index, used) if keep], basis[:, used].T
