"""The refusals that problem files, results and programs share."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from ...errors import InputError, quoted

_VALUE = re.compile(
    r"\s*+(?:[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[-+]?[0-9]++)?|inf|true|false)\s*+", re.I
)


def check_format(stated: Any, known: int) -> None:
    if stated == known:
        return
    if stated is None:
        raise InputError(f"format: is missing; give {known}")
    if isinstance(stated, str) and _VALUE.fullmatch(stated):
        raise InputError(f"format: {quoted(stated)} is text, not a number; write {known} without quotes")
    if not isinstance(stated, int):
        raise InputError(f"format: {quoted(stated)} is not a whole number; write {known}")
    raise InputError(
        f"format: {quoted(stated)} is not known to this version, which reads format {known}; "
        "correct it, or upgrade convexstab"
    )


def needless_quotes(errors: Iterable[Mapping[str, Any]]) -> str | None:
    """The cause, if one of pydantic's errors is a number or a truth value that was written as text."""
    for error in errors:
        given = error["input"]
        wants_value = error["type"] in ("int_type", "float_type", "bool_type", "literal_error")
        if wants_value and isinstance(given, str) and _VALUE.fullmatch(given):
            return f"{quoted(given)} is text; write it without quotes"
    return None
