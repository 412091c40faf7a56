"""The score of a layout under an objective, and a floor that no layout can beat."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...convex.accessible.space import AccessibleSpace
from ...convex.coordinates import encoding_of
from ...convex.job import Job
from ...convex.objectives import Objective, objective_named
from ...convex.outcome import Outcome
from ...convex.proof import GAP
from ...convex.running import run_job
from ...model.problem import Problem, hardware_of, with_device
from ...model.target import target_terms
from .term_values import TermValues

NEAREST = "accessibility"  # the objective whose value is the least residual, squared
_ROUNDING = 1e-16  # of a typical value
Layout = tuple[int, ...]


class Rank(NamedTuple):
    """Layouts rank by value, then by residual among the infeasible, then by cost."""

    value: float
    shortfall: float = 0.0
    cost: float = 0.0

    def beats(self, other: Rank) -> bool:
        for value, rival in zip(self, other):
            if not math.isclose(value, rival, rel_tol=1e-9):
                return value < rival
        return False


def value_of(outcome: Outcome) -> float:
    """Infinite without an answer, and zero where it is only rounding."""
    if outcome.value is None:
        return math.inf
    return outcome.value if abs(outcome.value) > _ROUNDING * outcome.unit else 0.0


@dataclass
class Judge:
    problem: Problem
    objective_name: str
    lam: float
    pins: Mapping[int, int]
    usable: Sequence[int]  # the device qubits that unpinned code qubits may take
    all_proved: bool = True  # every score so far was a proved optimum

    @property
    def objective(self) -> Objective:
        return objective_named(self.objective_name)

    @cached_property
    def space(self) -> AccessibleSpace:
        return encoding_of(self.problem).space

    @cached_property
    def movable(self) -> list[int]:
        return [qubit for qubit in range(self.problem.code.qubits) if qubit not in self.pins]

    @cached_property
    def weights(self) -> set[float]:
        """Every weight that an accessible term can have."""
        problem, hardware = self.problem, hardware_of(self.problem)
        listed = {hardware.tied_weight(generator.terms) for generator in hardware.generators}
        return listed | (
            {problem.cost.native, *hardware.listed_strings.values()} if self.space.algebras else set()
        )

    @cached_property
    def by_terms(self) -> bool:
        """Whether each logical term is served by itself, by any accessible member of its class."""
        return self.problem.code.is_stabilizer and not self.space.ties

    @cached_property
    def values(self) -> TermValues:
        return TermValues(self.problem, self.space, self.objective, self.lam)

    def job(self, layout: Sequence[int], objective: Objective | None = None) -> Job:
        placed = with_device(self.problem, layout=list(layout))
        return Job(encoding_of(placed, self.space), objective or self.objective, coarse=placed.qubits > 8)

    def squared_residual(self, layout: Sequence[int]) -> float:
        """The least that any equivalent Hamiltonian has at this layout."""
        job = self.job(layout, objective_named(NEAREST))
        rank = self._by_closed_form(job)
        return rank.value if rank else value_of(run_job(job, quick=True))

    def _by_closed_form(self, job: Job) -> Rank | None:
        """Where that is exact and has an answer. It spares listing the terms that the device lacks."""
        if not (hardware_of(self.problem).is_ideal and job.closed_form):
            return None
        optimum = job.closed_form.solve(coordinates := job.coordinates)
        if not optimum.is_feasible(job.encoding) or (coordinates.thinned and job.objective.weight_degree):
            return None
        cost = 0.0
        for block, point in zip(coordinates.blocks, optimum.points):
            sizes = np.abs(block.project(point.h))
            cost += float(coordinates.weights(block)[sizes > 0] @ sizes[sizes > 0])
        return Rank(optimum.bound * (optimum.bound > _ROUNDING * job.unit(self.lam)), 0.0, cost)

    def score(self, layout: Sequence[int]) -> Rank:
        hardware = hardware_of(self.problem)
        if rank := self._by_closed_form(job := self.job(layout)):
            return rank
        # On an ideal device the residual is a closed form, which spares the solver most layouts.
        if hardware.is_ideal and self.values.needs_access and (missed := self.squared_residual(layout)):
            return Rank(math.inf, missed)
        # Only uneven weights make the cost depend on which optimum is taken.
        outcome = run_job(job, lam=self.lam, quick=len(self.weights) <= 1)
        self.all_proved &= outcome.status in ("optimal", "infeasible")
        if outcome.value is None or outcome.scored is None:
            return Rank(math.inf, self.squared_residual(layout))
        native = outcome.scored.native if self.values.built_in else {}
        cost = math.fsum(hardware.weight(p, True) * abs(value) for p, value in native.items())
        return Rank(value_of(outcome), 0.0, cost)

    @cached_property
    def floor(self) -> float:
        """A value that holds for every layout, from the target alone."""
        problem, values, scale = self.problem, self.values, self.problem.target.scale
        if not (values.known and scale):
            return values.least
        least = 0.0 if hardware_of(problem).drift else min(self.weights, default=math.inf)
        sizes = (
            list(map(abs, target_terms(problem.target).values())) if problem.code.is_stabilizer else [scale]
        )
        if self.by_terms:
            return values.total(values.floor(size, least) for size in sizes)
        # One generator may serve all the terms, at any scale, so weights count only where size does not.
        flat = math.isclose(values.floor(scale, least), values.floor(2 * scale, least))
        return values.floor(scale, least) if flat else values.total(values.floor(size, 0.0) for size in sizes)

    def is_settled(self, value: float, floor: float) -> bool:
        return value <= max(floor, self.floor) * (1 + GAP)
