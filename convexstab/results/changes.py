"""Whether a changed device or target would be accessible, without solving again where that can be helped."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from .. import limits, progress
from ..convex.accessible.space import linked_groups
from ..convex.coordinates import DenseEncoding, Encoding, encoding_of
from ..convex.coordinates.base import ACCESSIBLE
from ..convex.linalg import least_norm
from ..model.problem import Problem, hardware_of
from ..pauli import dense
from ..pauli.gf2 import Coset, eliminate
from ..pauli.strings import Commutation, Terms, X, Z, norm, relabel, single
from .certificate import is_reachable

_SYMMETRIES = 16
_PHASE: Terms = {0: 1.0}


class Changes:
    """Judges variants of one problem. Under `span`, their generators must be among those of `widest`."""

    def __init__(self, encoding: Encoding, widest: Problem) -> None:
        self._encoding, self._widest = encoding, widest
        self._columns: _Columns | None = None

    def reach(self, problem: Problem) -> bool:
        """False also where finding out would pass a limit of size or time."""
        try:
            return not progress.expired() and self._reach(problem)
        except (limits.LimitError, progress.OutOfTime):
            return False

    def _reach(self, problem: Problem) -> bool:
        encoding = self._encoding
        if isinstance(encoding, DenseEncoding):
            if problem.device.closure == "span":
                self._columns = self._columns or _Columns(encoding, [_PHASE, *_generators(self._widest)])
                tolerance, phase = ACCESSIBLE * encoding.scale, [_PHASE] * problem.target.up_to_phase
                if self._columns.beyond > tolerance:
                    return False
                return self._columns.residual(_generators(problem) + phase) <= tolerance
            if _breaks_symmetry(encoding, _generators(problem)):
                return False
        changed = encoding_of(problem, encoding.space if problem.device is encoding.problem.device else None)
        is_small = problem.qubits <= limits.DENSE_QUBITS
        return (is_small and changed.space.dimension == 4**problem.qubits - 1) or is_reachable(changed)


def _generators(problem: Problem) -> list[Terms]:
    return [generator.terms for generator in hardware_of(problem).generators]


class _Columns:
    """One QR factorisation of the target and of every string that a change may add."""

    def __init__(self, encoding: DenseEncoding, generators: Sequence[Terms]) -> None:
        spare = ~sum(3 << 2 * qubit for qubit in encoding.layout)
        # Only generators that ties link to the first, the phase, share rows with the target.
        linked = linked_groups([p & spare for p in terms] for terms in generators)[0]
        strings = list(dict.fromkeys(p for index in linked for p in generators[index]))
        sectors = list(dict.fromkeys(p & spare for p in strings))
        action, target = encoding.action_columns(strings, sectors), encoding.target_rows(sectors)
        self._triangle = np.zeros((0, len(strings) + 1))
        for rows in dense.chunks(len(target), len(strings) + 1):
            stacked = np.vstack([self._triangle, np.column_stack([action[rows], target[rows]])])
            self._triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
        self._index = {p: index for index, p in enumerate(strings)}
        # This much of the target is orthogonal to every column: one witness against all the changes.
        self.beyond = float(np.linalg.norm(self._triangle[len(strings) :, -1]))

    def residual(self, generators: Sequence[Terms]) -> float:
        """The least residual in the span of these."""
        linked = [terms for terms in generators if min(terms) in self._index]
        sums = np.zeros((len(self._index), len(linked)))
        for column, terms in enumerate(linked):
            size = norm(terms)
            for p, value in terms.items():
                sums[self._index[p], column] = value / size
        action, target = self._triangle[:, :-1] @ sums, self._triangle[:, -1]
        return float(np.linalg.norm(target - action @ least_norm(action, target)))


def _breaks_symmetry(encoding: DenseEncoding, generators: Sequence[Terms]) -> bool:
    """A witness against the whole Lie algebra, which need not be listed.

    A string S that commutes with the generators commutes with every accessible H. So ‖[V†SV, H_L]‖ is
    at most twice ‖HV − V(H_L + phase)‖.
    """
    if encoding.gauge > 1 or encoding.projected:
        return False
    isometry, logical, qubits = encoding.isometry, encoding.logical, len(encoding.layout)
    clashes = Commutation(p for terms in generators for p in terms)
    letters = (single(letter, qubit) for qubit in range(qubits) for letter in (X, Z))
    _, basis = eliminate(letters, lambda p: clashes(relabel(p, encoding.layout)))
    symmetries = list(islice(Coset(0, basis).elements(), _SYMMETRIES))
    on_code = isometry.conj().T @ dense.apply_each(*dense.masks(symmetries, qubits), isometry)
    largest = np.linalg.norm(on_code @ logical - logical @ on_code, axis=(1, 2)).max()
    return bool(largest > 2 * ACCESSIBLE * encoding.scale * math.sqrt(encoding.dimension))
