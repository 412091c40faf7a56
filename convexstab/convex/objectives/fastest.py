"""The least time in which the device runs the target. A term with no limit has a strength of 1/w at most."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...errors import InputError
from ...model.problem import Problem
from ..coordinates import Detail
from ..lazy import cp
from .base import Objective

if TYPE_CHECKING:
    from ..model import Model


def fastest(m: Model) -> Any:
    needed = cp.multiply(m.prices * ~m.limited, m.coefficients)
    return cp.Problem(
        cp.Minimize(m.time), [*m.equivalent, *m.accessible, -m.time <= needed, needed <= m.time]
    )


def _check(problem: Problem) -> None:
    if problem.device.closure == "lie":
        raise InputError(
            'device: closure: fastest times terms that are on at once, which a commutator under "lie" '
            'is not; set closure = "span"'
        )


OBJECTIVE = Objective("fastest", fastest, Detail.LIGHT, degree=1, weight_degree=1, timed=True, check=_check)
