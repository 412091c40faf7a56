"""What every builder offers.

Let 𝒜 map Pauli coefficients h to the action on the code, scaled so that ‖𝒜h − b‖ is the distance
from H to the equivalent Hamiltonians, in units of the residual. Then 𝒜𝒜ᵀ = κI with κ = 2^n / d.
Only the strings that the device or the cost names get a column. All others are lumped into one
variable for each row, the *rest*, which stands for the least-norm sum of them with that action.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ... import limits
from ...model.device import string_count
from ...model.problem import Problem, hardware_of
from ...pauli.strings import Pauli, Terms, norm
from ..accessible.space import AccessibleSpace, linked_groups
from ..region import Controls, Region
from .block import ROUNDING, Block, Point

ACCESSIBLE = 1e-8  # the residual, relative to the target, up to which a Hamiltonian is accessible


class Detail(Enum):
    """Which strings an objective needs a column for."""

    LEAST_NORM = "the accessible members of each class, or light ones where they are many"
    WEIGHTED = "the same, up to the longest listing, since the optimum is spread over them all"
    LIGHT = "light accessible members"
    L1 = "light accessible members, and a rest whose l1 norm is known"
    ANY = "one accessible member of each class, which is enough to find the least residual"
    DEVICE = "light accessible members, for an objective of which nothing is known"
    EVERY = "every string"


class Action(NamedTuple):
    """‖HV − V(H_L + phase)‖_F / √d, at the best phase if the target allows one and else at zero."""

    inside: float  # the part of that error which stays in the code
    leakage: float
    phase: float

    @property
    def error(self) -> float:
        return math.hypot(self.inside, self.leakage)


@dataclass
class Answer:
    """A Hamiltonian. Where it has too many terms to list, `terms` leaves out the rest."""

    terms: Terms
    rest_norm: float = 0.0  # in units of the residual
    rest_l1: float = 0.0
    rest_phase: float = 0.0
    uncovered: float = 0.0  # the part of the target that neither `terms` nor any rest can supply
    controls: Controls | None = None  # the tied generators' coefficients, which the terms may not decide
    time: float = 1.0  # for which the device runs

    @property
    def is_listed(self) -> bool:
        return not self.rest_norm


@dataclass(eq=False)
class Coordinates:
    encoding: Encoding
    blocks: list[Block]
    thinned: bool = False  # some class has accessible members that have no column
    searched: bool = False  # and its columns are not known to be the lightest
    for_value: bool = False  # they serve only to value one answer

    @classmethod
    def of_answer(cls, encoding: Encoding, answer: Answer, more: Collection[Pauli]) -> Coordinates:
        """Columns for an answer's strings, and one row for its rest: enough to value it, but not to solve."""
        space, strings = encoding.space, [*answer.terms, *encoding.region.strings, *more]
        strings += (p for generator, _ in answer.controls or () for p in generator)
        groups: dict[object, list[Pauli]] = {None: []}
        for p in dict.fromkeys(strings):
            groups.setdefault(space.tie_of.get(p), []).append(p)
        blocks = [Block.over(group, space, space.holds) for group in groups.values()]
        for block in blocks:
            block.action = np.zeros((1, len(block.strings)))
            block.target, block.room, block.rest_l1 = np.zeros((3, 1))
        if not answer.is_listed:
            blocks[0].target[0], blocks[0].room[0] = answer.rest_norm, 1
            blocks[0].rest_l1[0] = answer.rest_l1 / answer.rest_norm
        return cls(encoding, blocks, for_value=True)

    @property
    def is_sparse(self) -> bool:
        return any(block.is_sparse for block in self.blocks)

    @property
    def problem(self) -> Problem:
        return self.encoding.problem

    def weights(self, block: Block) -> np.ndarray:
        hardware = hardware_of(self.problem)
        weigh, drift, held = hardware.weight, hardware.drift, block.tied.stop
        return np.array([weigh(p, i < held or p in drift) for i, p in enumerate(block.strings)], float)

    def generator_weights(self, generators: Sequence[Terms]) -> np.ndarray:
        return np.array([hardware_of(self.problem).tied_weight(terms) for terms in generators], float)

    @cached_property
    def typical_weight(self) -> float:
        parts = [
            *map(self.weights, self.blocks),
            self.generator_weights([g for b in self.blocks for g in b.generators]),
        ]
        weights = np.concatenate([[self.problem.cost.default / self.encoding.root], *parts])
        usable = weights[np.isfinite(weights) & (weights > 0)]
        return float(np.median(usable)) if usable.size else 1.0

    def naive(self, block: Block) -> np.ndarray:
        """The naive Hamiltonian on the block's columns."""
        return block.target @ block.action / self.encoding.root / self.encoding.root

    def rest_of(self, block: Block, answer: Answer) -> np.ndarray:
        """The rest that goes with an answer's terms on the columns."""
        return block.shortfall(block.values(answer.terms)) if block.room.any() else block.room

    def complete(self, block: Block, point: Point) -> Point:
        """The nearest point whose logical action is exact, without terms that are only rounding."""
        h, rest, root = point.h, point.rest, self.encoding.root
        if (gap := block.shortfall(h, rest)).any():
            h, rest = h + gap @ block.action / root / root, rest + gap * block.room
        floor = ROUNDING * max(np.abs(block.target).max() or self.encoding.unit, np.abs(h).max(initial=0))
        return Point(h * (np.abs(h) > floor), rest * (np.abs(rest) > floor))

    def answer(self, points: Sequence[Point]) -> Answer:
        terms: Terms = {}
        for block, point in zip(self.blocks, points):
            terms.update(pair for pair in zip(block.strings, point.h.tolist()) if pair[1])
        answer = Answer(terms)
        if rests := [(block, point.rest) for block, point in zip(self.blocks, points) if point.rest.any()]:
            listed = self.encoding.expand(rests, limits.LISTED_TERMS - len(terms))
            if listed is None:
                self._add_rests(answer, rests)
            else:
                terms.update(listed)
        return answer

    def completion(self, terms: Terms) -> Answer:
        """The Hamiltonian that is `terms` on the columns, with the rest that the constraint asks for."""
        answer, rests = Answer(terms), []
        for block in self.blocks:
            gap = block.shortfall(block.values(terms))
            answer.uncovered = math.hypot(answer.uncovered, *gap[block.room == 0])
            rests.append((block, gap * (block.room > 0)))
        self._add_rests(answer, rests)
        return answer

    def _add_rests(self, answer: Answer, rests: Sequence[tuple[Block, np.ndarray]]) -> None:
        for block, rest in rests:
            used = rest != 0
            answer.rest_norm = math.hypot(answer.rest_norm, *(rest[used] / np.sqrt(block.room[used])))
            answer.rest_l1 += float(np.abs(rest[used]) @ block.rest_l1[used])
            answer.rest_phase += self.encoding.rest_phase(block, rest)

    @cached_property
    def naive_residual(self) -> float:
        squares, root = (
            math.fsum(block.spilt(self.encoding.root) for block in self.blocks),
            self.encoding.root,
        )
        if not hardware_of(self.problem).is_ideal:
            naive = {
                p: v for block in self.blocks for p, v in zip(block.strings, self.naive(block).tolist()) if v
            }
            return math.hypot(math.sqrt(squares), root * norm(self.encoding.region.split(naive).lacking))
        for block in self.blocks:
            if block.alone.stop < len(block.strings):
                naive_h = block.target @ block.action / root
                squares += float(np.sum((naive_h - block.project(naive_h)) ** 2))
        return math.sqrt(squares)


class Encoding(ABC):
    """A problem's code and target on its device: the builder of its coordinates."""

    def __init__(self, problem: Problem, space: AccessibleSpace | None = None) -> None:
        self.problem = problem
        self.scale = problem.target.scale
        self.gauge, self.projected = problem.code.gauge_dimension, problem.target.projected
        # Any Hamiltonian on the gauge is free, and a phase is one.
        self.up_to_phase = problem.target.up_to_phase or self.gauge > 1
        exponent = (problem.code.qubits - math.log2(problem.code.dimension * self.gauge)) / 2
        self.root = 2.0 ** min(exponent, 500)  # √κ; past this cap, 1/κ is zero to any precision
        if space is not None:
            self.space = space

    @cached_property
    def space(self) -> AccessibleSpace:
        if self.problem.device.closure == "lie":
            strings = string_count(self.problem.device, self.problem.qubits)
            limits.require(strings, limits.LIE_GENERATORS, "Lie generators", 'use "span"')
        return AccessibleSpace(
            [g.terms for g in hardware_of(self.problem).generators], self.problem.device.closure
        )

    @property
    def unit(self) -> float:
        """A typical coefficient: the target's size, unless that is zero."""
        return self.scale or self.region.size

    @cached_property
    def region(self) -> Region:
        return Region(hardware_of(self.problem), self.space)

    def coordinates(self, detail: Detail, extra: Collection[Pauli] = ()) -> Coordinates:
        """Coordinates with a column for every string of `extra` too."""
        is_ideal = hardware_of(self.problem).is_ideal
        return self._coordinates(detail, extra if is_ideal else [*self.region.strings, *extra])

    @abstractmethod
    def _coordinates(self, detail: Detail, extra: Collection[Pauli]) -> Coordinates: ...

    @abstractmethod
    def error_blocks(self) -> list[Block]:
        """Blocks of the accessible strings in which ‖action @ h − target‖ is the logical error."""

    @abstractmethod
    def act(self, terms: Mapping[Pauli, float]) -> Action: ...

    @abstractmethod
    def expand(self, rests: Sequence[tuple[Block, np.ndarray]], most: int) -> Terms | None:
        """The terms that the rests stand for; None if there are more than `most`."""

    @abstractmethod
    def naive(self) -> Terms | None:
        """V H_L V†; None if it has too many terms to list."""

    @abstractmethod
    def error_norm(self, terms: Mapping[Pauli, float], phase: float) -> tuple[float, bool]:
        """‖HV − V(H_L + phase)‖₂, and whether it is that norm or only a bound on it."""

    @abstractmethod
    def missed(self, terms: Mapping[Pauli, float]) -> dict[str, float]:
        """H_L − V†HV, by logical term."""

    def rest_phase(self, block: Block, rest: np.ndarray) -> float:
        return 0.0

    def _named_strings(self, detail: Detail, extra: Collection[Pauli]) -> list[Pauli]:
        if detail is Detail.EVERY:
            way_out = 'register the objective with columns="device"'
            limits.require(
                self.problem.qubits, limits.EVERY_STRING_QUBITS, "qubits with every string listed", way_out
            )
            return list(range(1, 4**self.problem.qubits))
        space, listed = self.space, hardware_of(self.problem).listed_strings
        return list(
            dict.fromkeys([*space.singles, *space.algebra_generators, *space.tie_of, *listed, *extra])
        )

    def _linked_rows(self, row_of: Callable[[Pauli], int], wanted: Iterable[int]) -> list[list[int]]:
        """The wanted rows, each with those that ties link it to. Other rows are zero at any optimum."""
        seeds = list(dict.fromkeys(wanted))
        if not self.space.ties:
            return [[row] for row in seeds]
        links = [[row] for row in seeds] + [list(map(row_of, tie.strings)) for tie in self.space.ties]
        groups = (group for group in linked_groups(links) if group[0] < len(seeds))
        return [list(dict.fromkeys(row for index in group for row in links[index])) for group in groups]
