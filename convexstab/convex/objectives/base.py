"""`Objective`: a statement, and the few facts about it that cannot be read from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ...model.problem import Problem
from ..closed_form import ClosedForm
from ..coordinates import Detail

if TYPE_CHECKING:
    from ..model import Model


@dataclass(frozen=True)
class Objective:
    name: str
    formulate: Callable[[Model], Any]
    detail: Detail = Detail.EVERY
    degree: int | None = None  # the value scales as the target to this power
    weight_degree: int = 0  # and as the weights to this power
    fewest_terms: bool = True  # ties go to the fewest terms before they go to the least norm
    closed_form: ClosedForm | None = None
    uses_lam: bool = False
    timed: bool = False  # the device may run for any time, which is a variable
    check: Callable[[Problem], None] | None = None  # raises InputError for a problem that it cannot serve
    built_in: bool = True
    # H holds terms that only shift the code's energy: any phase is allowed, and the limits set H's size.
    adds_penalty: bool = False

    def posed(self, problem: Problem) -> Problem:
        """The problem as this objective reads it."""
        if problem.target.up_to_phase or not self.adds_penalty:
            return problem
        return replace(problem, target=replace(problem.target, up_to_phase=True))
