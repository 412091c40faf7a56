"""Coordinates of a stabilizer code: one row for each class of strings, and nothing of size 2^n."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ... import limits
from ...model.code import form_of, gauge_qubits
from ...model.problem import Problem
from ...model.stabilizer_code import StabilizerCode
from ...model.target import target_terms
from ...pauli import dense
from ...pauli.gf2 import Echelon
from ...pauli.group import IDENTITY_CLASS, ClassKey
from ...pauli.strings import Commutation, Pauli, Terms, combine, multiply, reading_order, support
from ...pauli.text import labelled
from ..accessible.light import EXHAUSTIVE, ROUNDS, light_members
from ..accessible.space import AccessibleSpace, Members
from .base import Action, Coordinates, Detail, Encoding
from .block import Block
from .reuse import reused

_SMALL_CLASS = 16
_LISTING = {Detail.LEAST_NORM: 2**14, Detail.WEIGHTED: limits.LISTED_TERMS}


class ClassEncoding(Encoding):
    def __init__(self, problem: Problem, space: AccessibleSpace | None = None) -> None:
        super().__init__(problem, space)
        form = form_of(problem.code)
        assert isinstance(form, StabilizerCode)

        def placed() -> tuple[StabilizerCode, Callable[[Pauli], tuple[ClassKey, int]]]:
            code = form.on_device(problem.layout, problem.qubits)
            return code, cache(code.group.classify)

        self.code, self.classify = reused(space, (form, problem.layout, problem.qubits), placed)
        self.group = self.code.group
        self.target: dict[ClassKey, float] = {}
        self.representative: dict[ClassKey, Pauli] = {}
        for logical, value in target_terms(problem.target).items():
            p, sign = self.code.encode(logical)
            key, class_sign = self.classify(p)
            self.target[key], self.representative[key] = sign * class_sign * value, p

    @cached_property
    def on_gauge(self) -> Commutation:
        """Which of the gauge qubits' X and Z a string anticommutes with."""
        code, qubits = self.code, gauge_qubits(self.problem.code)
        return Commutation(side[qubit][0] for side in (code.logical_x, code.logical_z) for qubit in qubits)

    def is_gauge(self, key: ClassKey) -> bool:
        """Whether the class acts on the gauge alone."""
        if self.gauge == 1 or key == IDENTITY_CLASS or self.group.syndrome(key >> 1):
            return False
        return all(
            qubit in gauge_qubits(self.problem.code) for qubit in support(self.code.decode(key >> 1)[0])
        )

    def row_scale(self, key: ClassKey) -> float:
        """√(κ / class size), or zero for a class that is free: a phase, a gauge, or projected leakage."""
        if key == IDENTITY_CLASS:
            return 0.0 if self.up_to_phase else (1 - 0.5 ** len(self.group)) ** -0.5
        if self.is_gauge(key):
            return 0.0
        return math.sqrt(2) * (not self.projected) if key & 1 or self.group.syndrome(key >> 1) else 1.0

    def _coordinates(self, detail: Detail, extra: Collection[Pauli]) -> Coordinates:
        named = self._named_strings(detail, extra)
        columns: dict[ClassKey, dict[Pauli, int]] = {key: {} for key in self.target}
        for p in named:
            key, sign = self.classify(p)
            columns.setdefault(key, {})[p] = sign
        wanted = columns if detail is Detail.EVERY else [*self.target, *(self.classify(p)[0] for p in extra)]
        groups = self._linked_rows(lambda p: self.classify(p)[0], wanted)
        coordinates, unlisted = Coordinates(self, []), {}
        chosen: set[Pauli] = set()
        if self.space.algebras and detail is not Detail.EVERY:
            keys = [key for group in groups for key in group if self.row_scale(key)]
            unlisted = self._add_members(coordinates, {key: columns[key] for key in keys}, detail, chosen)
        for keys in groups:
            strings = (p for key in keys for p in columns[key])
            block = Block.over(strings, self.space, lambda p: p in chosen or self.space.holds(p))
            limits.require(len(keys) * len(block.strings), limits.DENSE_ENTRIES, "entries in linked classes")
            scales = [self.row_scale(key) for key in keys]
            position = {p: index for index, p in enumerate(block.strings)}
            block.action = np.zeros((len(keys), len(position)))
            for row, key in enumerate(keys):
                block.action[row, [position[p] for p in columns[key]]] = [
                    scales[row] * sign for sign in columns[key].values()
                ]
            sizes = [self.group.class_size(key) for key in keys]
            taken = [len(columns[key]) + unlisted.get(key, 0) for key in keys]
            block.room = np.array([bool(s) * (n - m) / n for s, n, m in zip(scales, sizes, taken)])
            block.target = np.array([self.target.get(key, 0.0) for key in keys])
            block.rest_l1 = np.array([1 / scale if scale else 0.0 for scale in scales])
            block.rows = keys
            for key in keys:
                self.representative.setdefault(key, next(iter(columns[key]), 0))
            coordinates.blocks.append(block)
        return coordinates

    def error_blocks(self) -> list[Block]:
        if self.projected:  # the logical error counts leakage all the same
            strict = replace(self.problem, target=replace(self.problem.target, projected=False))
            return ClassEncoding(strict, self.space).error_blocks()
        blocks = self.coordinates(Detail.LIGHT).blocks
        for block in blocks:
            block.action = block.action * block.rest_l1[:, None]
        return blocks

    def _add_members(
        self,
        coordinates: Coordinates,
        columns: dict[ClassKey, dict[Pauli, int]],
        detail: Detail,
        chosen: set[Pauli],
    ) -> dict[ClassKey, int]:
        """Give columns to members in the unlisted algebras, and count those left without one."""
        search = self.space.class_members(self.group)
        members = {key: search(key) for key in columns}
        largest = _largest_listed([m.size for m in members.values()], _LISTING.get(detail, 0))
        named = {p for strings in columns.values() for p in strings}
        light = {key: m for key, m in members.items() if m.size > largest}
        for key in members.keys() - light.keys():
            for coset in members[key].cosets:
                listed = self.group.members(coset.offset, coset.basis)
                whole = len(members[key].cosets) << len(coset.basis) == members[key].size
                columns[key] |= listed if whole else {p: s for p, s in listed.items() if self.space.holds(p)}
        keep = 1 if detail in (*_LISTING, Detail.ANY) else 4
        # A class that is there only for a generator's sake is not worth a search.
        idle = {k for k in light if k not in self.target and self.space.tie_of.keys().isdisjoint(columns[k])}
        sought = {k: m for k, m in light.items() if detail is not Detail.DEVICE or k not in idle}
        for key, strings in self.light_members(sought, keep, named, search=detail is not Detail.ANY).items():
            if detail is Detail.LEAST_NORM:
                strings = sorted([*strings, *filter(self._in_algebra, columns[key])], key=reading_order)[:1]
            columns[key] |= {p: self.classify(p)[1] for p in strings}
        chosen.update(p for strings in columns.values() for p in strings if p not in named)
        unlisted = {key: m.size - sum(map(self._in_algebra, columns[key])) for key, m in light.items()}
        coordinates.thinned = any(unlisted.values())
        coordinates.searched = any(len(c.basis) > EXHAUSTIVE for m in light.values() for c in m.cosets)
        return unlisted

    def _in_algebra(self, p: Pauli) -> bool:
        return p not in self.space.singles and self.space.holds(p)

    def light_members(
        self,
        classes: Mapping[ClassKey, Members],
        keep: int,
        named: Collection[Pauli] = (),
        search: bool = True,
    ) -> dict[ClassKey, list[Pauli]]:
        """Up to `keep` light members of each class, other than the `named` ones."""
        by_basis: dict[tuple[int, ...], list[tuple[ClassKey, Pauli]]] = {}
        for key, members in classes.items():
            for coset in members.cosets:
                by_basis.setdefault(coset.basis, []).append((key, coset.offset))
        by_class: dict[ClassKey, list[Pauli]] = {key: [] for key in classes}

        def accept(p: Pauli) -> bool:
            return p not in named and self._in_algebra(p)

        for basis, starts in by_basis.items():
            # The user's own logical operator is often light, so start from it where it will do.
            span, representative = Echelon(basis), self.representative
            offsets = [
                representative[key] if key in representative and representative[key] ^ p in span else p
                for key, p in starts
            ]
            lists = light_members(offsets, basis, keep, accept, rounds=ROUNDS * search)
            for (key, _), strings in zip(starts, lists):
                by_class[key] += strings
        return {key: sorted(strings, key=reading_order)[:keep] for key, strings in by_class.items()}

    def _errors(self, terms: Mapping[Pauli, float]) -> dict[ClassKey, float]:
        """The signed sum over each class, less the target's."""
        parts: dict[ClassKey, list[float]] = {key: [-value] for key, value in self.target.items()}
        for p, value in terms.items():
            key, sign = self.classify(p)
            parts.setdefault(key, []).append(sign * value)
        return {key: math.fsum(values) for key, values in parts.items() if not self.is_gauge(key)}

    def act(self, terms: Mapping[Pauli, float]) -> Action:
        errors = self._errors(terms)
        phase = errors.pop(IDENTITY_CLASS, 0.0) if self.up_to_phase else 0.0
        leaked = [
            errors.pop(key)
            for key in list(errors)
            if key not in self.target and self.group.syndrome(key >> 1)
        ]
        return Action(math.hypot(*errors.values()), math.hypot(*leaked), phase)

    def _spread(
        self, totals: Iterable[tuple[ClassKey, float]], skip: Collection[Pauli], most: int
    ) -> Terms | None:
        if 1 << len(self.group) > 4 * limits.LISTED_TERMS:
            return None
        terms: Terms = {}
        for key, total in totals:
            members = self.group.members(self.representative[key])
            if skip:
                members = {p: s for p, s in members.items() if p not in skip and not self.space.holds(p)}
            terms |= {p: sign * total / len(members) for p, sign in members.items()}
            if len(terms) > most:
                return None
        return terms

    def expand(self, rests: Sequence[tuple[Block, np.ndarray]], most: int) -> Terms | None:
        totals = [
            (key, total)
            for block, rest in rests
            for key, total in zip(block.rows, (rest * block.rest_l1).tolist())
            if total
        ]
        return self._spread(totals, {p for block, _ in rests for p in block.strings}, most)

    def naive(self) -> Terms | None:
        if len(self.target) << len(self.group) > limits.LISTED_TERMS:
            return None
        return self._spread(self.target.items(), (), limits.LISTED_TERMS) if self.target else {}

    def error_norm(self, terms: Mapping[Pauli, float], phase: float) -> tuple[float, bool]:
        errors = combine((1, self._errors(terms)), (-phase, {IDENTITY_CLASS: 1}))
        by_syndrome: dict[int, list[tuple[ClassKey, float]]] = {}
        for key, value in errors.items():
            if abs(value) > dense.ROUNDING * self.scale:
                by_syndrome.setdefault(self.group.syndrome(key >> 1), []).append((key, value))
        bound = math.hypot(*(sum(abs(value) for _, value in part) for part in by_syndrome.values()))
        if sum(len(part) ** 2 for part in by_syndrome.values()) > limits.LISTED_TERMS:
            return bound, False
        gram: Terms = {}
        for part in by_syndrome.values():
            for a, x in part:
                for b, y in part:
                    product, power = multiply(a >> 1, b >> 1)
                    if not (power := power + (b & 1) - (a & 1)) & 1:
                        logical, sign = self.code.decode(product)
                        gram[logical] = gram.get(logical, 0.0) + sign * (1 - power % 4) * x * y
        square = dense.spectral_norm(gram)
        return (bound, False) if square is None else (math.sqrt(square), True)

    def missed(self, terms: Mapping[Pauli, float]) -> dict[str, float]:
        missing: Terms = {}
        for key, value in self._errors(terms).items():
            small = abs(value) <= 1e-12 * (abs(self.target.get(key, 0.0)) or self.scale)
            if not small and self.row_scale(key) and not self.group.syndrome(key >> 1):
                logical, sign = self.code.decode(key >> 1)
                if logical < self.problem.code.dimension**2:
                    missing[logical] = -sign * value
        return labelled(missing)


def _largest_listed(sizes: Sequence[int], budget: int) -> int:
    """The size up to which classes are listed: all of one size or none, and smaller ones first."""
    largest = _SMALL_CLASS
    for size in sorted(set(sizes)):
        if sum(other for other in sizes if other <= size) <= budget:
            largest = max(largest, size)
    return largest
