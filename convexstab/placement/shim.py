"""Stands in for `convex.one_term` until that exists."""

from __future__ import annotations

import math

from ..convex.objectives import Objective


def adds_up(objective: Objective) -> bool:
    return objective.name != "fastest"


def one_term_value(objective: Objective, size: float, weights: tuple[float, ...], lam: float) -> float:
    name, least = objective.name, min(weights, default=math.inf)
    if name in ("accessibility", "sparse"):
        return size**2 * (not weights) + lam * size * (name == "sparse")
    if name == "cheapest" or least in (0, math.inf):
        return least
    power = 1 + (name == "weighted")
    return size * least if name == "exact" else size**power / sum(w**-power for w in weights)
