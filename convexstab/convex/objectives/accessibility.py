"""The equivalent Hamiltonian nearest to what the device can run."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..closed_form import LEAST_RESIDUAL
from ..coordinates import Detail
from ..lazy import cp
from .base import Objective

if TYPE_CHECKING:
    from ..model import Model


def accessibility(m: Model) -> Any:
    return cp.Problem(cp.Minimize(m.residual_squared), m.equivalent + m.split)


OBJECTIVE = Objective(
    "accessibility",
    accessibility,
    Detail.LEAST_NORM,
    degree=2,
    fewest_terms=False,
    closed_form=LEAST_RESIDUAL,
)
