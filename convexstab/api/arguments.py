"""Checks of the arguments that several ways in share."""

from __future__ import annotations

import math
import numbers
from typing import Any

from ..errors import InputError, at, quoted, unknown

_MOST_EFFORT = 1000
PREFERENCES = ("gates", "depth", "errors")


def checked_real(name: str, value: Any, least: float = -math.inf) -> float:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and abs(value) < 1e100 and least < value):
        raise InputError(
            f"{name}: {quoted(value)} is not allowed; give a finite{' positive' * (not least)} number"
        )
    return float(value)


def checked_effort(effort: Any) -> float:
    if not 0 <= (effort := checked_real("effort", effort)) <= _MOST_EFFORT:
        raise InputError(f"effort: {effort:g} is not allowed; give a number from 0 to {_MOST_EFFORT}")
    return effort


def checked_preference(prefer: Any) -> str:
    if (name := str(prefer).strip().lower()) not in PREFERENCES:
        with at("prefer"):
            raise unknown("preference", prefer, PREFERENCES)
    return name
