"""`Variables`: the cvxpy variables over some coordinates, and their values at a Hamiltonian and back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..pauli.strings import Pauli, Terms
from .accessible.space import Tie
from .constraints.base import Constraint
from .coordinates import Answer, Block, Coordinates, Point
from .coordinates.block import ROUNDING
from .evaluator import Evaluation
from .standard.form import from_entries


def padded(values: np.ndarray) -> np.ndarray:
    """cvxpy has no empty variables, so an empty one is a single entry that no matrix uses."""
    return values if len(values) else np.zeros(1, values.dtype)


def diagonal(parts: Sequence[Any]) -> Any:
    """A sparse block-diagonal matrix, padded likewise. A number stands for the identity of that size."""
    shapes = [(part, part) if isinstance(part, int) else part.shape for part in parts]
    corners = np.cumsum([(0, 0), *shapes], axis=0)
    entries: list[Any] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for part, (top, left) in zip(parts, corners):
        if isinstance(part, int):
            entries += [(top + np.arange(part), left + np.arange(part), np.ones(part))] if part else []
        elif sparse.issparse(part):
            rows, columns, values = sparse.find(part)
            entries.append((rows + top, columns + left, values))
        elif part.size:
            rows, columns = np.nonzero(np.abs(part) > ROUNDING)
            entries.append((rows + top, columns + left, part[rows, columns]))
    rows, columns, values = map(np.concatenate, zip(*entries))
    return from_entries(rows, columns, values, tuple(np.maximum(corners[-1], 1).tolist()))


class Variables:
    """All but `time` are in units of `scale`. The notes on what was used are for `Statement`."""

    def __init__(self, coordinates: Coordinates, scale: float, timed: bool) -> None:
        self.coordinates, self.blocks, self.scale = coordinates, coordinates.blocks, scale
        self.region = coordinates.encoding.region
        self.is_span = coordinates.problem.device.closure == "span"
        self.strings = [p for block in self.blocks for p in block.strings]
        self.room = self.joined(lambda block: block.room)
        self.spread = np.flatnonzero(self.room)

        self.h = cp.Variable(max(len(self.strings), 1), name="h")
        self.rest = cp.Variable(max(len(self.spread), 1), name="rest")
        # Of operators of unit length: under `span` the generators, and under `lie` a basis.
        self.controls = cp.Variable(self.operators.shape[1], name="controls")
        self.outside = cp.Variable(max(int(self.can_lack.sum()), 1), name="outside")
        self.time = cp.Variable(name="time") if timed else cp.Constant(1.0)

        self.missing: dict[Pauli, None] = {}  # strings that were asked for and have no column
        self.reads_target_units = False
        # The constraints that give a meaning to expressions which were asked for, by their variables.
        self.definitions: dict[Any, Constraint] = {}
        self.switches: tuple[Any, Any] | None = (
            None  # the booleans, and a guessed bound on each term that they pay for
        )

    def joined(self, values: Callable[[Block], Any]) -> np.ndarray:
        return padded(np.concatenate([np.zeros(0), *map(values, self.blocks)]))

    def at_strings(self, terms: Terms) -> np.ndarray:
        return padded(np.array([terms.get(p, 0.0) for p in self.strings]))

    def per_rest(self, values: np.ndarray) -> np.ndarray:
        return values[self.spread] if len(self.spread) else np.ones(1)

    def over_runs(self, of_tie: Callable[[Tie], np.ndarray]) -> Any:
        """A matrix with a row for each string, and a column for each control, from one for each tie."""
        parts: list[Any] = []
        for block in self.blocks:
            parts += (
                block.alone.stop,
                *map(of_tie, block.ties),
                np.zeros((len(block.strings) - block.tied.stop, 0)),
            )
        return diagonal(parts)

    @cached_property
    def runs(self) -> np.ndarray:
        """For each string: 0 if it is accessible alone, 1 if tied, and 2 if lacking."""
        ends = [(block.alone.stop, block.tied.stop, len(block.strings)) for block in self.blocks]
        lengths = np.diff(np.array(ends, int).reshape(-1, 3), prepend=0)
        return np.repeat(np.tile([0, 1, 2], len(ends)), lengths.ravel())

    @property
    def can_lack(self) -> np.ndarray:
        return (self.runs > 0) | self.region.hardware.has_limits

    @cached_property
    def generators(self) -> list[Terms]:
        """Under `span`, the generator of each control."""
        runs = (([{p: 1.0} for p in block.strings[block.alone]], block.generators) for block in self.blocks)
        return [generator for run in runs for part in run for generator in part]

    @cached_property
    def lengths(self) -> np.ndarray:
        """Under `span`, each control's value for a coefficient of one."""
        lengths = np.sqrt(np.bincount(self._sums.indices, self._sums.data**2, self._sums.shape[1]))
        return np.where(lengths > 0, lengths, 1)

    @cached_property
    def _sums(self) -> Any:
        return self.over_runs(lambda tie: tie.columns() if self.is_span else tie.basis)

    @cached_property
    def operators(self) -> Any:
        """The Pauli coefficients that each control makes."""
        sums = self._sums
        return sparse.csr_array(
            (sums.data * (1 / self.lengths)[sums.indices], sums.indices, sums.indptr), sums.shape
        )

    @cached_property
    def drift(self) -> Any:
        drift = self.at_strings(self.region.drift) / self.scale
        return self.time * drift if drift.any() else 0

    def points(self, values: Callable[[Any], np.ndarray]) -> list[Point]:
        """Each block's point in the target's units, from the values of the variables."""
        rest = np.zeros(len(self.room))
        rest[self.spread] = values(self.rest)[: len(self.spread)] * self.scale
        hs = np.split(values(self.h) * self.scale, np.cumsum([len(block.strings) for block in self.blocks]))
        rests = np.split(rest, np.cumsum([len(block.target) for block in self.blocks]))
        return [Point(h, rest) for h, rest, _ in zip(hs, rests, self.blocks)]

    def answer(self, points: Sequence[Point], values: Callable[[Any], np.ndarray]) -> Answer:
        """The points made exactly equivalent, with the time and the tied generators that go with them."""
        answer = self.coordinates.answer([*map(self.coordinates.complete, self.blocks, points)])
        if self.time.variables():
            answer.time = max(float(values(self.time)[0]), 0.0)
        if self.is_span and self.region.space.ties:
            pairs = zip(self.generators, (values(self.controls) * self.scale / self.lengths).tolist())
            answer.controls = [
                (g, value) for g, value in pairs if value and min(g) in self.region.space.tie_of
            ]
        return answer

    def values_at(self, scored: Evaluation, with_controls: bool) -> list[tuple[Any, np.ndarray]]:
        """The variables that a Hamiltonian decides, with their values."""
        answer, encoding = scored.answer, self.coordinates.encoding
        h = self.at_strings(answer.terms)
        rest = self.joined(lambda block: self.coordinates.rest_of(block, answer))
        values = [(self.h, h), (self.rest, padded(rest[self.spread]))]
        values.append(
            (
                self.outside,
                padded(self.at_strings(scored.lacking)[: len(self.runs)][self.can_lack]) * encoding.root,
            )
        )
        if with_controls:
            made = self.at_strings(dict(self.region.controlled(scored.native, answer.time))) @ self.operators
            given = {frozenset(generator.items()): value for generator, value in scored.controls}
            for index, generator in enumerate(
                self.generators if self.is_span and self.region.space.ties else ()
            ):
                if min(generator) in self.region.space.tie_of:
                    made[index] = given.get(frozenset(generator.items()), 0.0) * self.lengths[index]
            values.append((self.controls, made))
        return [(variable, value / self.scale) for variable, value in values]
