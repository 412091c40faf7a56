"""The score of a layout under an objective, and a floor that no layout can beat."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..convex.accessible.space import AccessibleSpace
from ..convex.closed_form import nearest_accessible
from ..convex.coordinates import Detail, encoding_of
from ..convex.job import Job
from ..convex.objectives import Objective, objective_named
from ..convex.polishing import polish
from ..convex.proof import GAP, is_infeasible, meets, proved_bound
from ..convex.running import run_job
from ..model.problem import Problem, hardware_of, with_device
from ..model.target import target_terms

Layout = tuple[int, ...]


class Rank(NamedTuple):
    """Layouts rank by value, then by residual among the infeasible, then by cost."""

    value: float
    shortfall: float = 0.0
    cost: float = 0.0

    def beats(self, other: Rank) -> bool:
        for own, rival in zip(self, other):
            if not math.isclose(own, rival, rel_tol=1e-9):
                return own < rival
        return False


def _unserved(job: Job) -> Rank:
    if not job.has_coordinates:
        return Rank(math.inf, math.inf)
    return Rank(math.inf, sum(nearest_accessible(job.coordinates, b).bound for b in job.coordinates.blocks))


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
        own = {hardware.tied_weight(generator.terms) for generator in hardware.generators}
        return own | (
            {problem.cost.native, *hardware.listed_strings.values()} if self.space.algebras else set()
        )

    @cached_property
    def by_terms(self) -> bool:
        """Whether each logical term is served by itself, by any accessible member of its class."""
        return self.problem.code.is_stabilizer and not self.space.ties

    @cached_property
    def needs_access(self) -> bool:
        """Whether the objective is infeasible wherever the target is not accessible."""
        cost, listed = self.problem.cost, hardware_of(self.problem).listed_strings
        if self.objective_name == "weighted":
            permitted = (p for p, weight in listed.items() if math.isfinite(weight))
            return math.isinf(cost.default) and all(map(self.space.holds, permitted))
        return self.objective.detail is Detail.LIGHT

    def job(self, layout: Sequence[int]) -> Job:
        placed = with_device(self.problem, layout=list(layout))
        objective = self.objective
        if (
            self.space.algebras
            and objective.detail in (Detail.LEAST_NORM, Detail.LIGHT)
            and placed.qubits > 8
        ):
            objective = replace(objective, detail=Detail.ANY)
        return Job(encoding_of(placed, self.space), objective)

    def score(self, layout: Sequence[int]) -> Rank:
        job = self.job(layout)
        if not job.objective.polish:
            value = run_job(job, lam=self.lam).value
            return _unserved(job) if value is None else Rank(value)
        coordinates, optima = job.coordinates, polish(job, None, self.lam)
        if is_infeasible(job, optima):
            return _unserved(job)
        cost = 0.0
        for block, optimum in zip(coordinates.blocks, optima):
            sizes = np.abs(block.project(optimum.point.h))
            cost += float(coordinates.weights(block)[sizes > 0] @ sizes[sizes > 0])
        value = job.objective.total(o.bound if o.value is None else o.value for o in optima)
        self.all_proved &= meets(job, value, proved_bound(job, optima))
        return Rank(value * (value > 1e-16 * job.unit), 0.0, cost)

    @cached_property
    def floor(self) -> float:
        """A value that holds for every layout, from the target alone."""
        problem, name = self.problem, self.objective_name
        if not self.objective.polish:
            return -math.inf
        # The l1 norm of any equivalent Hamiltonian is at least that of each class's total.
        sizes = list(map(abs, target_terms(problem.target).values())) if problem.code.is_stabilizer else []
        if name == "sparse":
            return self.lam * (math.fsum(sizes) or problem.target.scale)
        if name == "exact" and self.by_terms:
            return math.fsum(sizes) * min(self.weights, default=math.inf) if sizes else 0.0
        if name == "cheapest" and problem.target.scale:
            return min(self.weights, default=math.inf) * (
                len(sizes) if self.by_terms and not problem.cost.per_edge else 1
            )
        return 0.0

    def is_settled(self, value: float, floor: float) -> bool:
        return value <= max(floor, self.floor) * (1 + GAP)
