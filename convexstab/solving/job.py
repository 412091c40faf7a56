"""One problem under one objective: run a solver, polish, evaluate, and decide the status."""

from __future__ import annotations

import math
import numbers
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .. import progress
from ..coordinates import Answer, Coordinates, Encoding, Point
from ..coordinates.base import ACCESSIBLE
from ..errors import InputError, quoted, unknown
from ..pauli.strings import Pauli
from .closed_form import Optimum, nearest_accessible
from .evaluator import Evaluation, evaluate
from .objectives import Objective
from .reference import algorithm_one
from .separable import refit
from .solvers import SOLVERS, Solver, automatic

if TYPE_CHECKING:
    from .formulation import Model

GAP = 1e-6  # the relative gap between an answer's value and a proved bound that counts as none
_NEAR = 0.05  # a solver's answer is polished only if it is this close already


@dataclass
class Outcome:
    status: str
    solver: str
    claimed: str  # the solver's own word
    lam: float | None = None
    scored: Evaluation | None = None
    value: float | None = None
    bound: float | None = None
    solver_error: float | None = None  # how far the solver's answer was from the polished one
    heuristic: bool = False
    notes: list[str] = field(default_factory=list)
    build_seconds: float = 0.0
    solve_seconds: float = 0.0


def relative_gap(value: float | None, bound: float | None) -> float | None:
    if value is None or bound is None:
        return None
    return 1 - bound / value if value > bound * (1 + GAP) and value > 1e-300 else 0.0


class Job:
    """Holds the coordinates and the compiled cvxpy problem, so that a sweep builds them once."""

    def __init__(self, encoding: Encoding, objective: Objective, extra: Collection[Pauli] = ()) -> None:
        self.encoding, self.objective, self.problem = encoding, objective, encoding.problem
        self._extra = extra
        if (
            objective.name == "cheapest"
            and self.problem.cost.per_edge
            and self.problem.device.closure == "lie"
        ):
            raise InputError('cost: per_edge: a commutator belongs to no one edge; set closure = "span"')

    @cached_property
    def coordinates(self) -> Coordinates:
        with progress.stage("building coordinates"):
            return self.encoding.coordinates(self.objective.detail, self._extra)

    @cached_property
    def _weight_unit(self) -> float:
        if not self.objective.weight_degree:
            return 1.0
        coordinates = self.coordinates
        parts = [
            f(block)
            for block in coordinates.blocks
            for f in (coordinates.weights, coordinates.generator_weights)
        ]
        weights = np.concatenate([[self.problem.cost.default / self.encoding.root], *parts])
        usable = weights[np.isfinite(weights) & (weights > 0)]
        return float(np.median(usable)) if usable.size else 1.0

    @property
    def _scale(self) -> float:
        return 1.0 if self.objective.degree is None else self.encoding.scale or 1.0

    @property
    def unit(self) -> float:
        """The size of a typical value of the objective."""
        return self._scale ** (self.objective.degree or 0) * self._weight_unit**self.objective.weight_degree

    @cached_property
    def model(self) -> Model:
        import cvxpy as cp

        from .formulation import Model

        model = Model(self.coordinates, self._scale, self._weight_unit)
        model.lam.value = self.resolve_lam(None) / self._scale
        model.program = self.objective.formulate(model)
        if not isinstance(model.program, cp.Problem) or not model.program.is_dcp():
            raise InputError(f"the objective {self.objective.name} must return a convex (DCP) cvxpy.Problem")
        return model

    @property
    def kind(self) -> str:
        if self.objective.kind:
            return self.objective.kind
        program = self.model.program
        if program.is_mixed_integer():
            return "integer"
        return (
            "conic" if not program.is_qp() else "linear" if program.objective.expr.is_pwl() else "quadratic"
        )

    def resolve_lam(self, lam: float | None) -> float:
        if lam is None:
            return 0.1 * self.encoding.scale
        if isinstance(lam, bool) or not (isinstance(lam, numbers.Real) and 0 <= lam <= 1e150):
            raise InputError(f"lam: {quoted(lam)} is not allowed; give a finite number, zero or more")
        return float(lam)

    def refusal(self, solver: Solver) -> str | None:
        return solver.refusal(self.problem, self.objective, self.kind)

    def solver_named(self, name: str) -> Solver:
        if name not in SOLVERS:
            raise unknown("solver", name, ["auto", *SOLVERS])
        if reason := self.refusal(SOLVERS[name]):
            able = ", ".join(other.name for other in SOLVERS.values() if not self.refusal(other))
            raise InputError(f"the solver {name} cannot serve this problem: {reason}; use one of {able}")
        return SOLVERS[name]

    def run(
        self, solver_name: str = "auto", lam: float | None = None, max_iter: int | None = None
    ) -> Outcome:
        if (name := str(solver_name).strip().lower()) != "auto":
            return self.run_with(self.solver_named(name), lam, max_iter)
        solvers, reason = automatic(self.objective, self.kind)
        for solver in solvers:
            outcome = self.run_with(solver, lam, max_iter)
            outcome.notes.insert(0, f"auto chose {solver.name}: {reason}.")
            if outcome.status in ("optimal", "infeasible") or max_iter is not None or progress.expired():
                break
            reason = f"{solver.name} did not settle it"
        return outcome

    def run_with(self, solver: Solver, lam: float | None, max_iter: int | None) -> Outcome:
        started = time.perf_counter()
        lam = self.resolve_lam(lam)
        outcome = Outcome("limit", solver.name, "not_run")
        outcome.lam = lam if self.objective.uses_lam or not self.objective.polish else None
        try:
            self.coordinates  # noqa: B018
        except progress.OutOfTime:
            outcome.notes.append("The time limit came before the Lie closure was complete.")
            return outcome
        if solver.run and self.coordinates.blocks:
            self.model.lam.value = lam / self._scale
        built = time.perf_counter()
        with progress.stage(f"solving with {solver.name}"):
            if progress.expired() or max_iter == 0:
                self._stop(outcome, "limit", None, lam)
            elif solver.run and self.coordinates.blocks:
                self._run_cvxpy(outcome, solver, lam, max_iter)
            else:
                optima = self.optima(None, lam)
                outcome.claimed = "infeasible" if self.is_infeasible(optima) else "optimal"
                reference = solver.name == "pinv-dense"
                given = (
                    Answer(algorithm_one(self.encoding, bool(self.objective.weight_degree)))
                    if reference
                    else None
                )
                self._conclude(outcome, optima, lam, given)
        compiling = (
            self.model.program.compilation_time or 0.0
            if solver.run and "model" in vars(self) and outcome.claimed != "not_run"
            else 0.0
        )
        compiling = min(compiling, time.perf_counter() - built)
        outcome.build_seconds = built - started + compiling
        outcome.solve_seconds = time.perf_counter() - built - compiling
        return outcome

    def optima(self, start: Sequence[Point] | None, lam: float) -> list[Optimum]:
        polish, blocks = self.objective.polish, self.coordinates.blocks
        start = start or [
            Point(np.zeros(len(block.strings)), np.zeros(len(block.target))) for block in blocks
        ]
        return polish(self.coordinates, start, lam) if polish else []

    def is_infeasible(self, optima: Sequence[Optimum]) -> bool:
        return math.hypot(*(optimum.shortfall for optimum in optima)) > ACCESSIBLE * self.encoding.scale

    def proved_bound(self, optima: Sequence[Optimum]) -> float:
        """A lower bound on the value; only zero, if the optimum lies on members that have no column."""
        if self.coordinates.thinned and self.objective.weight_degree == 2:
            return 0.0
        return math.fsum(optimum.bound for optimum in optima)

    def meets(self, value: float, bound: float) -> bool:
        floor = 1e-16 if self.objective.closed_form else 1e-11
        return value <= bound * (1 + GAP) or value <= bound + floor * self.unit

    def _run_cvxpy(self, outcome: Outcome, solver: Solver, lam: float, max_iter: int | None) -> None:
        from .formulation import solved_points

        program = self.model.program
        share = 0.5 if self.objective.kind == "integer" else 1  # the rest is for the proof
        outcome.claimed = solver.claim(program, max(share * progress.remaining(), 1e-6), max_iter)
        start = solved_points(self.model)
        stopped = outcome.claimed == "user_limit" or outcome.claimed.endswith("inaccurate")
        if self.objective.kind == "integer":
            # The search over supports takes any start, and has a bound to report however early it stops.
            self._conclude(outcome, self.optima(start, lam), lam)
            outcome.heuristic |= outcome.status == "limit"
            outcome.status = "limit" if max_iter and stopped else outcome.status
            return None
        if progress.expired() or (max_iter and outcome.claimed not in ("optimal", "infeasible")):
            return self._stop(outcome, "limit", start, lam)
        if not self.objective.polish:
            return self._take_on_trust(outcome, start, stopped)
        optima = self.optima(start, lam)
        if self.is_infeasible(optima):
            return self._conclude(outcome, optima, lam)
        if start is not None:
            best = math.fsum(optimum.bound for optimum in optima) / self.unit
            violation = max(float(np.max(constraint.violation())) for constraint in program.constraints)
            size = max(1.0, float(np.abs(self.model.h.value).max()))
            outcome.solver_error = max(violation / size, abs(program.objective.value - best) / max(1.0, best))
            if outcome.solver_error <= _NEAR:
                return self._conclude(outcome, optima, lam)
        outcome.notes.append(f"{solver.name} reported {outcome.claimed}, and gave no point near the optimum.")
        self._stop(outcome, "limit" if stopped else "failed", start, lam)

    def _conclude(
        self, outcome: Outcome, optima: Sequence[Optimum], lam: float, given: Answer | None = None
    ) -> None:
        if self.is_infeasible(optima):
            outcome.status = "infeasible"
            return
        outcome.scored = evaluate(self.encoding, given or self.coordinates.answer([o.point for o in optima]))
        value = self.objective.value(outcome.scored, lam) if self.objective.value else 0.0
        outcome.value = value if math.isfinite(value) else None
        outcome.bound = self.proved_bound(optima)
        outcome.heuristic = self.coordinates.thinned and (
            self.objective.closed_form or self.coordinates.searched
        )
        if outcome.heuristic:
            outcome.notes.append(
                "Some classes have too many accessible members to list, so a light one stands for each. "
                "The residual is proved; the choice of member is a heuristic."
            )
        if not all(optimum.fewest for optimum in optima):
            outcome.heuristic = True
            outcome.notes.append(
                "Among the optima, this one is a heuristic choice: one may have fewer terms."
            )
        if not outcome.scored.equivalent:
            outcome.status = "failed"
            outcome.notes.append("The terms found do not act as the target to within rounding.")
        elif not self.meets(value, outcome.bound):
            outcome.notes.append("The value is not proved optimal.")
        elif not progress.expired():
            outcome.status = "optimal"

    def _stop(self, outcome: Outcome, status: str, start: Sequence[Point] | None, lam: float) -> None:
        """Report the best equivalent Hamiltonian to hand, if one meets the objective's constraints."""
        outcome.status = status
        if not self.objective.value:
            return
        coordinates, blocks = self.coordinates, self.coordinates.blocks
        candidates = [[nearest_accessible(coordinates, block).point for block in blocks]]
        if start:
            natives = (Point(block.project(point.h), 0 * point.rest) for block, point in zip(blocks, start))
            candidates.append([coordinates.complete(block, point) for block, point in zip(blocks, natives)])
        for points in candidates:
            scored = evaluate(self.encoding, coordinates.answer(points))
            value = self.objective.value(scored, lam)
            if scored.equivalent and value < (math.inf if outcome.value is None else outcome.value):
                outcome.scored, outcome.value, outcome.heuristic = scored, value, True
        if outcome.scored:
            outcome.notes.append("The solver did not finish; this is the best equivalent Hamiltonian found.")

    def _take_on_trust(self, outcome: Outcome, start: Sequence[Point] | None, stopped: bool) -> None:
        """A registered objective has no proof of its own, so only its constraints can be checked."""
        model, coordinates = self.model, self.coordinates
        outcome.notes.append(
            "The objective is a registered one: its status rests on the solver's certificate."
        )
        if start is None:
            outcome.status = (
                "infeasible" if outcome.claimed == "infeasible" else "limit" if stopped else "failed"
            )
            return
        points = []
        for block, point in zip(coordinates.blocks, start):
            h = refit(block.action, block.target, point.h, 2e-5 * self.encoding.scale)
            points.append(coordinates.complete(block, Point(h, point.rest)))
        polished = np.concatenate([point.h for point in points]) / self._scale
        moved = float(np.abs(polished - model.h.value).max())
        model.h.value = polished
        violation = max((float(np.max(c.violation())) for c in model.program.constraints), default=0.0)
        outcome.solver_error = max(moved, violation) * self._scale / (self.encoding.scale or 1)
        outcome.scored = evaluate(self.encoding, coordinates.answer(points))
        outcome.value = float(model.program.objective.value) * self.unit
        sound = outcome.scored.equivalent and outcome.solver_error <= 1e-3
        outcome.status = "limit" if stopped else "optimal" if sound else "failed"
