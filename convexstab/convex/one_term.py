"""What an objective's statement makes of one logical term by itself, on an ideal device."""

from __future__ import annotations

import math
from functools import lru_cache

from ..model.code import Code
from ..model.cost import Cost
from ..model.device import Device
from ..model.problem import Problem
from ..model.target import Target
from .coordinates import encoding_of
from .job import Job
from .objectives import Objective
from .running import run_job

_LACKING = 24  # so many checks that the members which the device lacks are as good as unlimited


def one_term_value(objective: Objective, size: float, weights: tuple[float, ...], lam: float) -> float:
    """The optimum, or inf, for a term of this size whose accessible members have these weights."""
    unit = min((weight for weight in weights if 0 < weight < math.inf), default=1.0)
    ratios = sorted(min(weight / unit, 1e50) if math.isfinite(weight) else weight for weight in weights)
    value = _optimum(
        objective,
        tuple(ratios) if objective.weight_degree else (1.0,) * len(weights),
        lam / size * objective.uses_lam,
        1,
    )
    return value * size ** (objective.degree or 0) * unit**objective.weight_degree


def adds_up(objective: Objective) -> bool:
    """Whether the values of independent terms add. If not, the largest counts."""
    weights = (1.0,) if _optimum(objective, (1.0,), 0.1, 1) > 1e-9 else ()
    return _optimum(objective, weights, 0.1, 2) > 1.5 * _optimum(objective, weights, 0.1, 1)


@lru_cache(2**14)
def _optimum(objective: Objective, weights: tuple[float, ...], lam: float, terms: int) -> float:
    """Each term is the logical Z of a repetition code, which has the Z of each qubit as a member."""
    length = len(weights) + _LACKING
    members = {f"Z{block * length + q}": weight for block in range(terms) for q, weight in enumerate(weights)}
    problem = Problem(
        Code.from_blocks([_repetition(length)] * terms) if terms > 1 else _repetition(length),
        Target.from_hamiltonian({f"Z{block}": 1.0 for block in range(terms)}),
        Device(generators=[*members], closure="span"),
        Cost(terms=members),
    )
    value = run_job(Job(encoding_of(problem), objective), lam=lam, quick=True).value
    return math.inf if value is None else value


@lru_cache(64)
def _repetition(length: int) -> Code:
    return Code.from_name(f"repetition({length})")
