"""Checks on plain values that several parts of a problem share."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from .. import limits
from ..errors import InputError, quoted
from ..pauli.text import DASHES
from ..readers import objects


def as_list(value: Any) -> list[Any]:
    if type(value) in (list, tuple):
        return list(value)
    if objects.kind(value) in objects.STRINGS:  # iterating one would give its letters
        return [value]
    with suppress(TypeError):
        if not isinstance(value, str | bytes | Mapping):
            return list(value)
    raise InputError(f"{quoted(value)} is not a list; put it in square brackets")


def whole_number(value: Any, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{quoted(value)} is not allowed; give a whole number, {least} or more")
    return int(value)


def qubit_total(value: Any, least: int = 1) -> int:
    limits.require(count := whole_number(value, least), limits.QUBITS, "qubits")
    return count


def distinct_qubits(values: Any, qubits: int = limits.QUBITS, owner: str = "the largest device") -> list[int]:
    listed = [whole_number(value) for value in as_list(values)]
    if listed and max(listed) >= qubits:
        raise InputError(f"qubit {quoted(max(listed))} is out of range: {owner} has {qubits}, counted from 0")
    seen = set()
    for qubit in listed:
        if qubit in seen:
            raise InputError(f"qubit {qubit} is repeated in {quoted(listed)}; name each qubit once")
        seen.add(qubit)
    return listed


def weight_value(value: Any) -> float:
    """A weight or price: zero, infinite, or of a size whose square is safe to work with."""
    valid = not isinstance(value, bool) and isinstance(value, numbers.Real)
    if not (valid and (value in (0, float("inf")) or 1e-50 <= value <= 1e50)):
        raise InputError(f"{quoted(value)} is not a weight; give 0, inf, or a number from 1e-50 to 1e50")
    return float(value)


def sign_list(value: Any) -> list[int] | None:
    """Signs written as "++-+", or as a list of 1 and -1."""
    if value is None:
        return None
    signs = list("".join(value.split()).translate(DASHES)) if isinstance(value, str) else as_list(value)
    if not all(sign in ("+", "-", 1, -1) for sign in signs):
        raise InputError(f'signs: {quoted(value)} is not a list of signs; write it like "++-+"')
    return [1 if sign in ("+", 1) else -1 for sign in signs]
