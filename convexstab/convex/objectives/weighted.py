"""The paper's J-cost: the least weighted sum of squares."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..closed_form import LEAST_WEIGHTED
from ..coordinates import Detail
from ..lazy import cp
from .base import Objective

if TYPE_CHECKING:
    from ..model import Model


def weighted(m: Model) -> Any:
    return cp.Problem(cp.Minimize(m.weighted_squares), m.equivalent + m.permitted)


OBJECTIVE = Objective(
    "weighted",
    weighted,
    Detail.WEIGHTED,
    degree=2,
    weight_degree=2,
    fewest_terms=False,
    closed_form=LEAST_WEIGHTED,
)
