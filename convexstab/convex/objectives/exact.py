"""The accessible Hamiltonian of least priced l1 norm."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..coordinates import Detail
from ..lazy import cp
from .base import Objective

if TYPE_CHECKING:
    from ..model import Model


def exact(m: Model) -> Any:
    return cp.Problem(cp.Minimize(m.prices @ cp.abs(m.coefficients)), m.equivalent + m.accessible)


OBJECTIVE = Objective("exact", exact, Detail.LIGHT, degree=1, weight_degree=1)
