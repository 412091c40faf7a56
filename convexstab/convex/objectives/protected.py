"""The accessible Hamiltonian that holds the state in the code most firmly."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...errors import InputError
from ...model.problem import Problem
from ..coordinates import Detail
from ..lazy import cp
from .base import Objective

if TYPE_CHECKING:
    from ..model import Model


def protected(m: Model) -> Any:
    return cp.Problem(cp.Minimize(-m.energy_gap), m.equivalent + m.accessible)


def _check(problem: Problem) -> None:
    from ..spectrum import require_gap

    require_gap(problem)
    if problem.device.closure == "lie":
        raise InputError(
            'device: closure: a gap comes from terms that stay on, which a commutator under "lie" does not; '
            'set closure = "span", and give the device `limits`'
        )


OBJECTIVE = Objective(
    "protected", protected, Detail.LIGHT, fewest_terms=False, adds_penalty=True, check=_check
)
