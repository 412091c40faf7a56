"""The accessible Hamiltonian whose terms have the least summed price, whatever their size."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...errors import InputError
from ...model.problem import Problem
from ..coordinates import Detail
from ..lazy import cp
from .base import Objective

if TYPE_CHECKING:
    from ..model import Model


def cheapest(m: Model) -> Any:
    used, prices, only_if_used = m.switches
    return cp.Problem(cp.Minimize(prices @ used), m.equivalent + m.accessible + only_if_used)


def _check(problem: Problem) -> None:
    if problem.cost.per_edge and problem.device.closure == "lie":
        raise InputError('cost: per_edge: a commutator belongs to no one edge; set closure = "span"')


OBJECTIVE = Objective("cheapest", cheapest, Detail.LIGHT, degree=0, weight_degree=1, check=_check)
