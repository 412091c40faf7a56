"""What an objective makes of one logical term. All of it is learnt by solving the objective's statement."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from statistics import geometric_mean

from ...convex.accessible.space import AccessibleSpace
from ...convex.coordinates import Detail, encoding_of
from ...convex.job import Job
from ...convex.objectives import Objective, objective_named
from ...convex.one_term import adds_up, one_term_value
from ...convex.running import run_job
from ...model.code import Code
from ...model.cost import Cost
from ...model.device import Device
from ...model.problem import Problem, hardware_of
from ...model.target import Target

_STEPS = 8  # to each doubling of a weight


@cache
def _sample_value(name: str, default: float = math.inf, per_edge: bool = False, limit: float = 0) -> float:
    """The value on two terms that share one edge."""
    couplings = ["XX", "XY"]
    limits = dict.fromkeys(couplings, limit) if limit else None
    sample = Problem(
        Code.from_stabilizers(["ZZ"], logical_x=["XX"], logical_z=["ZI"]),
        Target.from_hamiltonian("X0 + Y0"),
        Device(edges=[(0, 1)], couplings=couplings, closure="span", limits=limits),
        Cost(default=default, per_edge=per_edge),
    )
    return run_job(Job(encoding_of(sample), objective_named(name)), quick=True).value or 0.0


def _ratios(weights: Sequence[float]) -> tuple[float, ...]:
    """To the least weight, rounded down onto a grid, so that a calibrated device needs few solves."""
    steps = (_STEPS * math.log2(weight / min(weights)) for weight in sorted(weights))
    return tuple(2 ** (step // 1 / _STEPS) if step < math.inf else step for step in steps)


def _same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-7)


class TermValues:
    """`weights` are those of the accessible members of a term's class, and `size` is its |coefficient|."""

    def __init__(self, problem: Problem, space: AccessibleSpace, objective: Objective, lam: float) -> None:
        self.problem, self.space, self.objective, self.lam = problem, space, objective, lam
        self.built_in = objective.built_in
        # A penalty serves the whole code at once, and its value may be negative.
        self.splits = self.built_in and not objective.adds_penalty
        self.least = 0.0 if self.splits else -math.inf  # of any value

    def _gains_from(self, **change: float) -> bool:
        name = self.objective.name
        return _sample_value(name, **change) < _sample_value(name) * (1 - 1e-6)

    @cached_property
    def known(self) -> bool:
        """Whether a term's accessible members decide its value, and not strings that the device lacks."""
        priced = (p for p, weight in hardware_of(self.problem).listed_strings.items() if weight < math.inf)
        beyond = self.problem.cost.default < math.inf or not all(map(self.space.holds, priced))
        return self.splits and not (beyond and self._gains_from(default=1e-3))

    @cached_property
    def adds(self) -> bool:
        """Whether the terms' values add up. If not, the whole is at least the largest."""
        shared = self.splits and self.problem.cost.per_edge and self._gains_from(per_edge=True)
        return self.splits and adds_up(self.objective) and not shared

    @cached_property
    def weights_hold(self) -> bool:
        """Limits only narrow the choice, unless the objective takes them in place of the weights."""
        return not (self.splits and hardware_of(self.problem).has_limits and self._gains_from(limit=1e3))

    @cached_property
    def needs_access(self) -> bool:
        """Whether the objective is infeasible wherever the target is not accessible."""
        return self.known and math.isinf(self.ideal(self.problem.target.scale or 1.0, ()))

    @cached_property
    def charges_residual(self) -> bool:
        """Whether a term that is missed adds its whole square to the value."""
        size = self.problem.target.scale or 1.0
        return self.known and _same(self.ideal(size, ()), self.ideal(size, (0.0,)) + size**2)

    @cached_property
    def is_cost(self) -> bool:
        """Whether a served term's value is its cost: its size times its least weight."""
        return _same(self.ideal(2.0, (3.0, 3.0)), 6.0)

    @cached_property
    def _spreads(self) -> bool:
        """Whether a second member lowers the value. If an equal one does not, then no others can."""
        size = self.problem.target.scale or 1.0
        return not _same(*(one_term_value(self.objective, size, w, self.lam) for w in ((1.0,), (1.0, 1.0))))

    def ideal(self, size: float, weights: Sequence[float], rounded: bool = True) -> float:
        """The value on a device without limits or drift; a little less, if weights are `rounded`."""
        least, unit = min(weights, default=0.0), 1.0
        if len(weights) > 1 and not (0 < least < math.inf and self._spreads):
            weights = [least]
        elif len(weights) > 1 and rounded:
            weights, unit = _ratios(weights), least**self.objective.weight_degree
        return unit * one_term_value(self.objective, size, tuple(weights), self.lam)

    def estimate(self, size: float, weights: Sequence[float]) -> float:
        """`ideal`, with a common scale that makes up for the rounding, and needs no other solve."""
        lost = 1.0
        if len(weights) > 1 and min(weights) > 0 and self._spreads:
            lost = geometric_mean(weights) / geometric_mean(_ratios(weights)) / min(weights)
        return self.ideal(size, weights) * lost**self.objective.weight_degree

    def bound(self, size: float, weights: Sequence[float], rounded: bool = True) -> float:
        """A lower bound under limits too. For drift, count its strings as members that weigh nothing."""
        if not self.known:
            return self.least
        return self.ideal(size, weights if self.weights_hold else [0.0] * len(weights), rounded)

    def floor(self, size: float, least: float) -> float:
        """A bound for any number of members that weigh at least this."""
        return self.bound(size, [0.0 if self.known and self._spreads else least])

    def cost(self, size: float, weights: Sequence[float]) -> float:
        """Σ w|h| for the term, or a lower bound. The answer of least norm shares it out evenly."""
        if weights and self.objective.detail is Detail.LEAST_NORM:
            return size * sum(weights) / len(weights)
        return size * min(weights, default=0.0)

    def total(self, values: Iterable[float]) -> float:
        return math.fsum(values) if self.adds else max(values, default=0.0)
