"""The paper's l2-l1 trade between the residual and the size of the terms."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..coordinates import Detail
from ..lazy import cp
from .base import Objective

if TYPE_CHECKING:
    from ..model import Model


def sparse(m: Model) -> Any:
    return cp.Problem(cp.Minimize(m.residual_squared + m.lam * m.l1), m.equivalent + m.split)


OBJECTIVE = Objective("sparse", sparse, Detail.L1, degree=2, uses_lam=True)
