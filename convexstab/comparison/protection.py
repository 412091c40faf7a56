"""The frontier of `protected`: the greatest energy gap for each strength of the target."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

from .. import progress
from ..convex.coordinates import encoding_of
from ..convex.job import Job
from ..convex.objectives import OBJECTIVES
from ..convex.running import run_job
from ..model.problem import Problem
from ..model.target import Target, operator_of
from ..pauli.expression import PauliSum
from ..pauli.strings import combine

PROTECTED = "protected"
_INTERVALS, _GROWTH, _LEAPS, _HALVINGS = 8, 4, 20, 8


class _Unproved(Exception):
    """A solve ended with no proof, so the search has nothing to steer by."""


def _scaled(target: Target, strength: float) -> Target:
    if isinstance(operator := operator_of(target), PauliSum):
        scaled = PauliSum(combine((strength, operator.terms)) if strength else {}, operator.length)
        return Target.from_hamiltonian(scaled, up_to_phase=True, projected=target.projected)
    return Target.from_matrix(strength * operator, up_to_phase=True, projected=target.projected)


class _Curve:
    """The gap is concave in the strength, so once it is out of reach or far down, it stays so."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._space = problem, encoding_of(problem).space
        self.gaps: dict[float, float | None] = {}  # None where it is infeasible

    def gap(self, strength: float) -> float | None:
        if strength not in self.gaps:
            problem = self._problem
            if strength != 1:
                problem = replace(problem, target=_scaled(problem.target, strength))
            outcome = run_job(Job(encoding_of(problem, self._space), OBJECTIVES[PROTECTED]), quick=True)
            if outcome.status not in ("optimal", "infeasible"):
                raise _Unproved
            is_solved = outcome.status == "optimal"
            self.gaps[strength] = outcome.scored.energy_gap if is_solved and outcome.scored else None
        return self.gaps[strength]

    def _depth(self, strength: float) -> float:
        """How negative the gap is, where 1 is clearly so. Infinite where there is no answer."""
        if (gap := self.gap(strength)) is None:
            return float("inf")
        peak = max(filter(None, self.gaps.values()), default=0.0)
        return -gap / (peak / 8 if peak > 0 else self._problem.target.scale)

    def end(self) -> float:
        """A strength at which the gap is clearly negative, or else about the last that is feasible."""
        low, high = 0.0, 1.0
        for _ in range(_LEAPS):
            if self._depth(high) >= 1:
                break
            low, high = high, high * _GROWTH
        for _ in range(0 if low or self._depth(0.0) >= 1 else _LEAPS // 2):
            if self._depth(high / _GROWTH) < 1:
                low = high / _GROWTH
                break
            high /= _GROWTH
        for _ in range(_HALVINGS if low else 0):
            if self._depth(high) <= 3:
                break
            middle = (low + high) / 2
            low, high = (middle, high) if self._depth(middle) < 1 else (low, middle)
        return low if self.gap(high) is None else high


def gap_frontier(problem: Problem) -> tuple[list[dict[str, Any]], bool]:
    """Proved points by rising strength, and whether every solve was settled. Strength 1 is the target."""
    curve, strengths = _Curve(problem), None
    with progress.stage("tracing the gap"), suppress(_Unproved):
        curve.gap(1.0)
        end = 0.0
        if problem.target.scale:
            curve.gap(0.0)
            end = curve.end()
        steps = range(_INTERVALS + 1) if problem.target.scale else ()
        grid = {1.0, *(end * step / _INTERVALS for step in steps)}
        for strength in sorted(grid):
            curve.gap(strength)
        strengths = grid
    points = [
        {"strength": strength, "energy_gap": gap, "own": strength == 1, "proved": True}
        for strength in sorted(strengths or curve.gaps)
        if (gap := curve.gaps[strength]) is not None
    ]
    return points, strengths is not None
