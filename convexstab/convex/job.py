"""`Job`: what is built for one problem under one objective, before any solver runs."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from .. import progress
from ..errors import InputError, quoted
from ..model.problem import Problem
from ..pauli.strings import Pauli
from .closed_form import ClosedForm, Optimum
from .constraints.given import Given, Stated
from .coordinates import Coordinates, Detail, Encoding, encoding_of
from .evaluator import Evaluation, evaluate
from .objectives import Objective

if TYPE_CHECKING:
    from .standard.form import Solution
    from .statement import Compiled, Statement


class Job:
    """Holds the coordinates and the compiled statement, so that a sweep builds them once.

    The `extra` strings get columns. With `coarse`, one accessible member stands for each large class.
    """

    def __init__(
        self,
        encoding: Encoding,
        objective: Objective,
        constraints: Stated | None = None,
        extra: Collection[Pauli] = (),
        coarse: bool = False,
    ) -> None:
        self.objective, self.problem = objective, objective.posed(encoding.problem)
        same = self.problem is encoding.problem
        self.encoding = encoding if same else encoding_of(self.problem, vars(encoding).get("space"))
        self.given = None if constraints is None else Given(constraints)
        self.is_plain = objective.built_in and constraints is None  # no user's code has a say
        coarse &= (
            self.is_plain
            and self.problem.device.closure == "lie"
            and objective.detail in (Detail.LEAST_NORM, Detail.LIGHT)
        )
        self._extra, self._detail = extra, Detail.ANY if coarse else objective.detail
        self.starts: dict[str, Solution] = {}  # each solver's last optimum, for its next solve
        if objective.check:
            objective.check(self.problem)

    def _build(self, more: Collection[Pauli]) -> Coordinates:
        extra = [*self._extra, *more]
        if self._detail is Detail.DEVICE:  # the objective may want a term that the target has no use for
            space = self.encoding.space
            extra = [*space.singles, *space.algebra_generators, *space.tie_of, *extra]
        with progress.stage("building coordinates"):
            return self.encoding.coordinates(self._detail, extra)

    @cached_property
    def coordinates(self) -> Coordinates:
        return self._build(()) if self.is_plain else self.statement.coordinates

    @property
    def has_coordinates(self) -> bool:
        """Whether they are built yet; a time limit can come first."""
        return "coordinates" in vars(self)

    @cached_property
    def statement(self) -> Statement:
        plain = (
            self.coordinates if self.is_plain else None
        )  # first, so that a refusal need not wait for cvxpy
        return self._stated(lambda more: plain if plain and not more else self._build(more))

    def _stated(self, build: Callable[[Collection[Pauli]], Coordinates]) -> Statement:
        from .statement import Statement

        return Statement(build, self.objective, self.given)

    def compiled(self, lam: float) -> Compiled:
        return self.statement.compiled(lam)

    @cached_property
    def kind(self) -> str:
        """The kind of program, which decides the solvers that can take it."""
        kind = self.compiled(resolve_lam(self.problem, None)).whole.kind
        to_come = [
            c.kind for c in self.statement.lazy if c.kind != "linear" and kind in ("linear", "quadratic")
        ]
        return next(filter(None, to_come), kind)

    @property
    def closed_form(self) -> ClosedForm | None:
        """The objective's, if it holds here wherever no limit binds."""
        closed = self.objective.closed_form
        return closed if closed and self.is_plain and closed.applies(self.encoding) else None

    @cached_property
    def closed_answer(self) -> tuple[Optimum, Evaluation | None] | None:
        """The closed form's bound, and its answer unless there is none. None where it is not exact."""
        if not (closed := self.closed_form) or (self.coordinates.is_sparse and not closed.takes_sparse):
            return None
        optimum = closed.solve(self.coordinates)
        if not optimum.is_feasible(self.encoding):
            return optimum, None
        answer = self.coordinates.answer(optimum.points)
        return (
            None if self.encoding.region.clips(answer.terms) else (optimum, evaluate(self.encoding, answer))
        )

    @property
    def speaks_of_gap(self) -> bool:
        return not self.closed_form and "energy_gap" in vars(self.statement.model)

    def unit(self, lam: float) -> float:
        """The size of a typical value of the objective."""
        if not self.closed_form:
            return abs(self.compiled(lam).unit)
        weight = self.coordinates.typical_weight if self.objective.weight_degree else 1.0
        return (self.encoding.unit * weight) ** 2

    def value_of(self, scored: Evaluation, lam: float, solved_here: bool = False) -> float:
        """The objective at an answer's terms; infinite where they break a constraint.

        It gets columns of its own, unless it was `solved_here` or a user's code needs the job's.
        """
        if scored.encoding is not self.encoding:
            scored = evaluate(self.encoding, scored.answer)
        if (closed := self.closed_form) and not scored.clipped:
            return closed.value(scored)
        if solved_here or not self.is_plain:
            compiled = self.compiled(lam)
        else:
            compiled = self._stated(
                lambda more: Coordinates.of_answer(self.encoding, scored.answer, more)
            ).compiled(lam)
        value, time = compiled.value_at(scored)
        if self.objective.timed and math.isfinite(value) and not scored.accessible:
            at_time = evaluate(self.encoding, replace(scored.answer, time=time))
            value = value if at_time.accessible else math.inf
        # Scaling must not turn a sum of whole prices into 71.99999999999999.
        return float(f"{value * compiled.unit:.15g}") if math.isfinite(value) else math.inf


def resolve_lam(problem: Problem, lam: float | None) -> float:
    """The weight of the l1 norm: as given, or a tenth of the target's size."""
    if lam is None:
        return 0.1 * problem.target.scale
    if isinstance(lam, bool) or not (isinstance(lam, numbers.Real) and 0 <= lam <= 1e150):
        raise InputError(f"lam: {quoted(lam)} is not allowed; give a finite number, zero or more")
    return float(lam)
