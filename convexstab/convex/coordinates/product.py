"""Coordinates of a code of blocks, from each block's frame. Nothing of size 2^n or d is formed.

A spare qubit is one more block, whose codewords are its two states.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ... import limits
from ...model.block_terms import block_terms
from ...model.code import form_of
from ...model.expansion import Expansion, Sum, logical_sum, matrix_sum, string_word
from ...model.frames import Kind
from ...model.problem import Problem
from ...model.sparse_code import Kets, SparseCode
from ...model.target import operator_of, physical_of
from ...pauli.expression import PauliSum
from ...pauli.strings import Pauli, Terms
from ..accessible.space import AccessibleSpace
from ..linalg import dense_part
from .base import Action, Coordinates, Detail, Encoding
from .block import Block, compress
from .isometry import DenseEncoding
from .listing import adjoint_terms

_SPARE = Kets.of(np.eye(2))
_DENSE_BLOCK = 2**16  # entries up to which a block's action is a dense array
_MANY_TERMS = 512
_expanded = lru_cache(4)(Expansion)  # the targets of a sweep mostly have the same strings


def target_sum(problem: Problem) -> Sum | None:
    """The target as products of operators on blocks, if the code has blocks and it is a short sum of them."""
    if not isinstance(code := form_of(problem.code), SparseCode):
        return None
    if physical := physical_of(problem.target):
        return physical.words(code)
    if isinstance(operator := operator_of(problem.target), PauliSum):
        return logical_sum(code.blocks, operator.terms.items())
    return matrix_sum(code.blocks, operator)


class _System(NamedTuple):
    """Some strings and the target, in one set of rows."""

    expansion: Expansion
    column_of: dict[Pauli, int]
    target: np.ndarray

    def image(self, terms: Mapping[Pauli, float]) -> np.ndarray:
        coefficients = np.zeros(self.expansion.matrix.shape[1])
        coefficients[[self.column_of[p] for p in terms]] = list(terms.values())
        return self.expansion.image(coefficients)


class _Rows(NamedTuple):
    """A block's rows: those of a system, perhaps turned to these directions."""

    system: _System
    indices: np.ndarray
    directions: np.ndarray | None


class ProductEncoding(Encoding):
    def __init__(self, problem: Problem, target: Sum, space: AccessibleSpace | None = None) -> None:
        super().__init__(problem, space)
        code = form_of(problem.code)
        assert isinstance(code, SparseCode)
        self.code, self._target = code, target
        spare = sorted(set(range(problem.qubits)) - set(problem.layout))
        self._blocks = (*code.blocks, *[_SPARE] * len(spare))
        sites = dict(zip(problem.layout, code.sites)) | {
            q: (b, 0) for b, q in enumerate(spare, len(code.blocks))
        }
        self._sites = [sites[qubit] for qubit in range(problem.qubits)]
        self._systems: list[_System] = []

    @cached_property
    def dense(self) -> DenseEncoding:
        """For what needs every string: a Lie closure, or the l1 norm of terms that the device lacks."""
        is_lie = self.problem.device.closure == "lie"
        self.code.require_dense(
            'closure = "lie"' if is_lie else "an objective over every string",
            'set closure = "span"'
            if is_lie
            else "use one whose answer is in the device's terms, such as exact",
        )
        return DenseEncoding(self.problem, self.space)

    def _system(self, strings: Collection[Pauli]) -> _System:
        for system in self._systems:
            if all(p in system.column_of for p in strings):
                return system
        words = {string_word(p, self._sites): index for index, p in enumerate(strings)}
        columns = [words.setdefault(word, len(words)) for word, _ in self._target]
        expansion = _expanded(self._blocks, tuple(words))
        image = expansion.image(np.bincount(columns, [value for _, value in self._target], len(words)))
        system = _System(
            expansion, dict(zip(strings, range(len(words)))), image * (expansion.kinds == Kind.LOGICAL)
        )
        self._systems = [system, *self._systems[:2]]
        return system

    def _weights(self, system: _System, plain: bool) -> np.ndarray:
        """Leakage counts twice, and a trace costs more elsewhere. The `plain` action weighs all alike."""
        trace = 1.0 if plain or self.root == 1 else (1 - self.root**-2) ** -0.5
        leakage = 1.0 if plain else math.sqrt(2) * (not self.projected)
        by_kind = {Kind.IDENTITY: trace * (not self.up_to_phase), Kind.GAUGE: 0.0, Kind.LEAKAGE: leakage}
        return np.array([by_kind.get(kind, 1.0) for kind in Kind])[system.expansion.kinds]

    def columns(self, strings: Sequence[Pauli], plain: bool = False) -> tuple[Any, np.ndarray]:
        """𝒜 on the strings, as a sparse matrix, and the target."""
        system = self._system(strings)
        matrix = system.expansion.matrix[:, [system.column_of[p] for p in strings]]
        matrix.data = matrix.data * self._weights(system, plain)[matrix.indices]
        matrix.eliminate_zeros()
        return matrix, system.target

    def _coordinates(self, detail: Detail, extra: Collection[Pauli]) -> Coordinates:
        if detail in (Detail.L1, Detail.EVERY) or self.problem.device.closure == "lie":
            return self.dense.coordinates(detail, extra)
        return Coordinates(self, self._independent_blocks(detail, extra, plain=False))

    def error_blocks(self) -> list[Block]:
        if self.problem.device.closure == "lie":
            return self.dense.error_blocks()
        blocks = self._independent_blocks(Detail.LIGHT, (), plain=True)
        for block in (block for block in blocks if block.is_sparse):
            limits.require(math.prod(block.action.shape), limits.DENSE_AMPLITUDES, "entries in linked terms")
            block.action = block.action.toarray()
        return blocks

    def _independent_blocks(self, detail: Detail, extra: Collection[Pauli], plain: bool) -> list[Block]:
        from scipy import sparse

        strings = self._named_strings(detail, extra)
        (matrix, target), system = self.columns(strings, plain), self._system(strings)
        place, count = {p: index for index, p in enumerate(strings)}, len(strings)
        ties = np.array(
            [(place[p], place[tie.strings[0]]) for p, tie in self.space.tie_of.items()], int
        ).reshape(-1, 2)
        rows, columns = matrix.tocoo().coords
        links = np.append(columns, ties[:, 0]), np.append(count + rows, ties[:, 1])
        graph = sparse.csr_array((np.ones(len(links[0]), bool), links), (count + len(target),) * 2)
        labels = sparse.csgraph.connected_components(graph, directed=False)[1]
        order = np.argsort(labels, kind="stable")
        members = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
        by_column, blocks = matrix.T, []
        for label in np.unique(labels[[*(count + np.flatnonzero(target)), *(place[p] for p in extra)]]):
            split = np.searchsorted(members[label], count)
            block = Block.over(
                (strings[i] for i in members[label][:split].tolist()), self.space, self.space.holds
            )
            own_rows, own_columns = (
                members[label][split:] - count,
                np.array([place[p] for p in block.strings], int),
            )
            if not len(own_rows):  # strings that do nothing on the code, but may have limits
                block.action = np.zeros((1, len(own_columns)))
                block.target, block.room, block.rest_l1 = np.zeros((3, 1))
            else:
                self._fill(block, by_column, own_columns, _Rows(system, own_rows, None), detail)
            blocks.append(block)
        return blocks

    def _fill(self, block: Block, by_column: Any, columns: np.ndarray, rows: _Rows, detail: Detail) -> None:
        """The rest needs its rows turned, unless it is held at zero or the columns take no share of it."""
        entries, block.target = len(rows.indices) * len(columns), rows.system.target[rows.indices]
        turned = detail is not Detail.LIGHT and 0 < 1e14 * len(columns) > self.root**2
        if turned:
            limits.require(
                entries, limits.DENSE_ENTRIES // 4, "entries in linked terms", 'use the objective "exact"'
            )
        if turned or entries <= _DENSE_BLOCK:
            block.action = dense_part(by_column, columns, rows.indices).T
        else:
            block.action = by_column[columns][:, rows.indices].T
        block.room, block.is_turned = np.ones(len(block.target)), turned
        if turned:
            rows = rows._replace(
                directions=compress(block, block.action, block.target, self.scale, self.root)
            )
        block.rows, block.rest_l1 = rows, np.zeros(len(block.target))

    def _errors(self, terms: Mapping[Pauli, float]) -> tuple[_System, np.ndarray]:
        """HV − V H_L, less what acts on a gauge alone."""
        system = self._system(terms)
        return system, (system.image(terms) - system.target) * (system.expansion.kinds != Kind.GAUGE)

    def _prefers_dense(self, terms: Collection[Pauli]) -> bool:
        """Long lists hold heavy strings, each of which has an entry for every product of elements."""
        is_known = any(all(p in system.column_of for p in terms) for system in self._systems)
        return len(terms) > _MANY_TERMS and self.code.fits_dense and not is_known

    def act(self, terms: Mapping[Pauli, float]) -> Action:
        if self._prefers_dense(terms):
            return self.dense.act(terms)
        system, errors = self._errors(terms)
        kinds = system.expansion.kinds
        free = (kinds == Kind.IDENTITY) & self.up_to_phase
        inside, leaked = errors[~free & (kinds != Kind.LEAKAGE)], errors[kinds == Kind.LEAKAGE]
        return Action(float(np.linalg.norm(inside)), float(np.linalg.norm(leaked)), float(errors[free].sum()))

    def _multipliers(self, rests: Iterable[tuple[Block, np.ndarray]]) -> tuple[_System, np.ndarray]:
        """The y for which the rests are 𝒜ᵀy / κ off the columns."""
        y = None
        for block, rest in rests:
            system, indices, directions = block.rows
            y = np.zeros(len(system.target)) if y is None else y
            shares = np.divide(rest, block.room, out=np.zeros(len(rest)), where=block.room > 0)
            y[indices] = shares if directions is None else directions @ shares
        assert y is not None
        return system, y

    def _adjoint(self, system: _System, y: np.ndarray, most: int) -> Terms | None:
        return adjoint_terms(system.expansion, y * self._weights(system, False), self._sites, most)

    def expand(self, rests: Sequence[tuple[Block, np.ndarray]], most: int) -> Terms | None:
        system, y = self._multipliers(rests)
        columns = [p for block, _ in rests for p in block.strings]
        if (terms := self._adjoint(system, y, most + len(columns))) is not None:
            for p in columns:
                terms.pop(p, None)
        return terms if terms is not None and len(terms) <= most else None

    def rest_phase(self, block: Block, rest: np.ndarray) -> float:
        if not (self.up_to_phase and block.is_turned and rest.any()):
            return 0.0
        # 𝒜ᵀy as a whole has no phase, so the rest has the opposite of the part on the columns.
        shares = np.divide(rest, block.room, out=np.zeros(len(rest)), where=block.room > 0)
        return -self.act(dict(zip(block.strings, (shares @ block.action / self.root**2).tolist()))).phase

    def naive(self) -> Terms | None:
        system = self._system(())
        return self._adjoint(system, system.target, limits.LISTED_TERMS)

    def error_norm(self, terms: Mapping[Pauli, float], phase: float) -> tuple[float, bool]:
        """On each set of blocks, the Frobenius norm bounds the spectral one."""
        if self._prefers_dense(terms):
            return self.dense.error_norm(terms, phase)
        system, errors = self._errors(terms)
        errors[system.expansion.kinds == Kind.IDENTITY] -= phase
        bound = math.fsum(
            math.hypot(*map(abs, group.values()))
            * math.sqrt(min(math.prod(self._blocks[b].dimension for b in blocks), 1e200))
            for blocks, group in system.expansion.by_blocks(
                errors * (np.abs(errors) > 1e-14 * self.unit)
            ).items()
        )
        return self.dense.error_norm(terms, phase) if bound and self.code.fits_dense else (bound, not bound)

    def missed(self, terms: Mapping[Pauli, float]) -> dict[str, float]:
        system, errors = self._errors(terms)
        expansion, count = system.expansion, len(self.code.blocks)
        on_code = np.array([max(blocks, default=0) < count for blocks, _, _ in expansion.rows], bool)
        floor = 1e-12 * self.unit
        logical = (expansion.kinds == Kind.LOGICAL) & on_code & (np.abs(errors) > floor / 10)
        return block_terms(expansion, -errors * logical, count, floor)
