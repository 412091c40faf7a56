"""Counts, however Qiskit's results and JSON files hold them, as a weight for each outcome."""

from __future__ import annotations

import numbers
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from .. import limits
from ..errors import InputError, at, quoted
from ..readers.text.decoding import parse_json, read_text

_WRAPPERS = ("counts", "results", "data", "quasi_dists", "samples", "memory", "c")
_WAY_OUT = "give the counts from running this program, with no measurement added or removed"


class Counts(NamedTuple):
    """Outcomes as rows of bytes, with bit 0 first, and the weight of each. An outcome may recur."""

    shots: np.ndarray
    weights: np.ndarray


def _check_width(stated: Any, bits: int) -> None:
    if stated is not None and stated != bits:
        raise InputError(
            f"the outcomes have {quoted(stated)} bits, but the program writes {bits}; {_WAY_OUT}"
        )


def _only(items: Sequence[Any], what: str) -> Any:
    if len(items) != 1:
        raise InputError(f"holds {len(items)} {what}; decode them one at a time")
    return items[0]


def _from_qiskit(source: Any, bits: int) -> Any:
    """One layer off an object of Qiskit's, which is not imported for it. None for any other object."""
    kinds = {cls.__name__ for cls in type(source).__mro__ if cls.__module__.startswith("qiskit")}
    if "Counts" in kinds:
        _check_width(source.memory_slots, bits)
        return dict(source.hex_raw or source)
    if "BitArray" in kinds:
        _check_width(source.num_bits, bits)
        if source.size != 1:
            raise InputError(f"holds {source.size} sets of parameters; decode each, as result.data.c[0]")
        return Counts(
            source.array.reshape(source.num_shots, -1)[:, ::-1], np.ones(source.num_shots, np.int64)
        )
    if "Result" in kinds:
        return source.to_dict()
    if "PrimitiveResult" in kinds:
        return _only(list(source), "results")
    if "PubResult" in kinds:
        return source.data
    if "DataBin" in kinds:
        return _only(list(source.values()), "classical registers, where a program has one")
    return None


def _unwrapped(source: Any, bits: int) -> Mapping[Any, Any] | Counts:
    for _ in range(limits.NESTING):
        if isinstance(source, Counts):
            return source
        if (inner := _from_qiskit(source, bits)) is not None:
            source = inner
        elif isinstance(source, Mapping):
            if (key := next((key for key in _WRAPPERS if key in source), None)) is None:
                return source
            for header in (source, source.get("header")):
                if isinstance(header, Mapping):
                    _check_width(header.get("memory_slots", header.get("num_bits")), bits)
            source = source[key]
        elif isinstance(source, np.ndarray) and source.ndim == 1 and source.dtype.kind in "UO":
            source = source.tolist()
        elif isinstance(source, list | tuple) and all(isinstance(shot, str) for shot in source):
            return Counter(source)
        elif isinstance(source, list | tuple) and all(isinstance(entry, Mapping) for entry in source):
            source = _only(source, "results")
        else:
            break
    raise InputError(
        f"{quoted(source)} is not counts; give a dictionary such as {{'0110': 12}}, a list of bit strings, "
        "or a Qiskit result"
    )


def _outcome(key: Any, bits: int, decimal: bool) -> int:
    text = "".join(key.split()).replace("_", "").lower() if isinstance(key, str) else ""
    if isinstance(key, numbers.Integral) and not isinstance(key, bool) and int(key) >= 0:
        value = int(key)
    elif re.fullmatch(r"0x[0-9a-f]+|0b[01]+", text) or decimal:
        value = int(text, 0)
    elif re.fullmatch("[01]+", text):
        _check_width(len(text), bits)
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
    )


def read_counts(source: Any, bits: int) -> Counts:
    if isinstance(source, str | os.PathLike):
        with at(source):
            return _weights(parse_json(read_text(source)), bits)
    with at("counts"):
        return _weights(source, bits)


def _weights(source: Any, bits: int) -> Counts:
    counts = _unwrapped(source, bits)
    counts = counts if isinstance(counts, Counts) else _packed(counts, bits)
    if not counts.weights.sum() > 0:
        raise InputError("holds no shots; give the counts from running the program")
    return counts


def _packed(counts: Mapping[Any, Any], bits: int) -> Counts:
    # JSON turns integer keys into decimal text, which only a digit above 1 tells from bits.
    decimal = all(isinstance(key, str) and re.fullmatch("0|[1-9][0-9]{0,999}", key) for key in counts)
    decimal = decimal and any(key.strip("01") for key in counts)
    size = max((bits + 7) // 8, 1)
    shots = b"".join(_outcome(key, bits, decimal).to_bytes(size, "little") for key in counts)
    weights = [_weight(key, value) for key, value in counts.items()]
    # Whole numbers too large for a machine word stay Python's.
    kind = object if sum(weight for weight in weights if isinstance(weight, int)) >> 62 else None
    return Counts(np.frombuffer(shots, np.uint8).reshape(-1, size), np.array(weights, kind))
