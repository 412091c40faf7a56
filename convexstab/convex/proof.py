"""When a value and a bound count as equal."""

from __future__ import annotations

import math

GAP = 1e-6  # the relative gap between a value and a proved bound that counts as none


def relative_gap(value: float | None, bound: float | None) -> float | None:
    if value is None or bound is None:
        return None
    size = max(abs(value), abs(bound))
    return abs(value - bound) / size if abs(value - bound) > GAP * size > 1e-300 else 0.0


def meets(value: float, bound: float, floor: float) -> bool:
    """Whether the value is no more than the bound, to within the gap or, near zero, the floor."""
    return value <= bound + max(GAP * abs(bound), floor) if math.isfinite(bound) else value <= bound
