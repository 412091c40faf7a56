"""`Objective`: a statement, and the few facts about it that cannot be read from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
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
