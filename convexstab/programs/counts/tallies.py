"""Outcomes, however they are spelt, with their weights."""

from __future__ import annotations

import numbers
import re
from typing import Any, NamedTuple, cast

import numpy as np

from ...errors import InputError, quoted

WRAPPERS = (
    "counts",
    "results",
    "data",
    "quasi_dists",
    "samples",
    "memory",
    "c",
    "pub_results",
    "measurements",
)
_WAY_OUT = "give the counts from running this program, with no measurement added or removed"
_PREFIXED = re.compile("0x[0-9a-f]+|0b[01]+")


class Tallies(list[tuple[Any, Any]]):
    """Pairs of an outcome and its weight. Unlike a dictionary's keys, an outcome may recur."""


class Counts(NamedTuple):
    """Outcomes as rows of bytes, with bit 0 first, and the weight of each. An outcome may recur."""

    shots: np.ndarray
    weights: np.ndarray


def check_width(stated: Any, bits: int, way_out: str = _WAY_OUT) -> None:
    if stated is not None and stated != bits:
        raise InputError(f"the outcomes have {quoted(stated)} bits, but the program writes {bits}; {way_out}")


def _digits(key: Any) -> str:
    """A tuple has bit 0 first, as a row of an array does."""
    if isinstance(key, tuple) and all(
        isinstance(bit, int | np.integer | np.bool_) and bit in (0, 1) for bit in key
    ):
        return "".join(str(int(bit)) for bit in reversed(key))
    return "".join(key.split()).replace("_", "").lower() if isinstance(key, str) else ""


def is_outcome(key: Any) -> bool:
    """Of any width."""
    return (
        isinstance(key, numbers.Integral) or bool(_PREFIXED.fullmatch(text := _digits(key))) or text.isdigit()
    )


def spelt_out(key: Any, bits: int) -> bool:
    """Whether it is text that could be nothing but an outcome of this width."""
    text = _digits(key)
    return bool(_PREFIXED.fullmatch(text)) or (len(text) == bits and not text.strip("01"))


def _outcome(key: Any, bits: int, decimal: bool) -> int:
    text = _digits(key)
    if isinstance(key, numbers.Integral) and not isinstance(key, bool) and int(key) >= 0:
        value = int(key)
    elif decimal or _PREFIXED.fullmatch(text):
        value = int(text, 0)
    elif re.fullmatch("[01]+", text):
        lost_zeros = len(text) < bits and (text[0] == "1" or text == "0")
        check_width(len(text), bits, _WAY_OUT + ", and with any leading zeros" * lost_zeros)
        return int(text, 2)
    else:
        raise InputError(f"{quoted(key)} is not an outcome; give {bits} bits of 0 and 1, or hex such as 0x1f")
    if value >> bits:
        raise InputError(
            f"an outcome has at least {value.bit_length()} bits, but the program writes {bits}; {_WAY_OUT}"
        )
    return value


def _weight(key: Any, value: Any) -> float:
    """Quasi-probabilities may be negative, and counts may not."""
    if (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and -1e100 < cast(float, value) < 1e100
    ):
        if not isinstance(value, numbers.Integral):
            return float(value)
        if int(value) >= 0:
            return int(value)
    raise InputError(
        f"{quoted(key)}: {quoted(value)} is not a count; give a whole number, 0 or more, or a finite float"
        + ", without quotes" * isinstance(value, str)
    )


def packed(tallies: Tallies, bits: int) -> Counts:
    keys = [key for key, _ in tallies]
    # JSON turns integer keys into decimal text, which only a digit above 1 tells from bits.
    decimal = all(isinstance(key, str) and re.fullmatch("0|[1-9][0-9]{0,999}", key) for key in keys)
    decimal = decimal and any(key.strip("01") for key in keys)
    size = max((bits + 7) // 8, 1)
    shots = b"".join(_outcome(key, bits, decimal).to_bytes(size, "little") for key in keys)
    weights = [_weight(key, value) for key, value in tallies]
    # Whole numbers too large for a machine word stay Python's.
    kind = object if sum(weight for weight in weights if isinstance(weight, int)) >> 62 else None
    return Counts(np.frombuffer(shots, np.uint8).reshape(-1, size), np.array(weights, kind))
