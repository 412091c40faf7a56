"""A device's `limits`: the range of each setting, and which generators a key names."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .. import limits
from ..errors import InputError, at, quoted
from ..pauli.expression import PauliSum, parse_sum
from ..pauli.strings import Terms
from .cost import Direction, direction

PER_QUBIT = "per_qubit"
KEYS = "a key is an entry of couplings, fields or generators, one placed term such as 'Z0 Z1', or per_qubit"


class Limit(NamedTuple):
    """The range of a setting, and the key of `limits` that gives it, as written."""

    low: float
    high: float
    key: str


class Ranges(NamedTuple):
    """The limits by what they name. `couplings` and `fields` go by the index of the entry."""

    couplings: dict[int, Limit]
    fields: dict[int, Limit]
    placed: dict[Direction, tuple[PauliSum, Limit]]
    per_qubit: Limit | None
    table: dict[str, list[float]]


NO_RANGES = Ranges({}, {}, {}, None, {})


def same_scale(first: Terms, second: Terms) -> bool:
    """Whether two sums of one direction are equal, up to rounding."""
    p = min(first)
    return math.isclose(first[p], second[p], rel_tol=1e-11)


def read_ranges(table: Any, couplings: Sequence[PauliSum], fields: Sequence[PauliSum]) -> Ranges:
    """Sort the keys into kinds and placed terms. `Hardware` looks the placed ones up."""
    if table is None:
        return NO_RANGES
    if not isinstance(table, Mapping):
        raise InputError(f"{quoted(table)} is not a table; write it like {{ZZ = [-2, 1], Z = 4}}")
    limits.require(len(table), limits.TERMS, "limits")
    ranges, per_qubit = Ranges({}, {}, {}, None, {}), None
    for key, value in table.items():
        with at(quoted(key)):
            if not isinstance(key, str):
                raise InputError(f"this is not text; {KEYS}")
            limit = Limit(*_ends(value), key)
            ranges.table[key] = [limit.low, limit.high]
            if key.strip().lower() == PER_QUBIT:
                _refuse_repeat(per_qubit)
                per_qubit = limit
                continue
            operator = _operator(key)
            on_edges, on_qubits = _entries(operator, couplings, 2), _entries(operator, fields, 1)
            for kinds, indices in ((ranges.couplings, on_edges), (ranges.fields, on_qubits)):
                for index in indices:
                    _refuse_repeat(kinds.get(index))
                    kinds[index] = limit
            if not on_edges and not on_qubits:
                if earlier := ranges.placed.get(name := direction(operator.terms)):
                    _refuse_repeat(earlier[1])
                ranges.placed[name] = operator, limit
    return ranges._replace(per_qubit=per_qubit)


def _refuse_repeat(earlier: Limit | None) -> None:
    if earlier:
        raise InputError(f"{quoted(earlier.key)} names the same thing; list it once")


def _operator(key: str) -> PauliSum:
    try:
        operator = parse_sum(key)
    except InputError as error:
        raise InputError(f"this is not a term ({error}); {KEYS}") from None
    if not (terms := {p: value for p, value in operator.terms.items() if p}):
        raise InputError(f"this is zero or a multiple of the identity; {KEYS}")
    return PauliSum(terms, operator.length)


def _entries(key: PauliSum, entries: Sequence[PauliSum], qubits: int) -> list[int]:
    """The entries that a key names. A sparse key is a placed term, unless the entry is sparse too."""
    return [
        index
        for index, entry in enumerate(entries)
        if key.length in (qubits, entry.length)
        and key.terms.keys() == entry.terms.keys()
        and direction(key.terms) == direction(entry.terms)
        and same_scale(key.terms, entry.terms)
    ]


def _ends(value: Any) -> tuple[float, float]:
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple):
        if (size := _end(value)) < 0:
            raise InputError(f"{size:g} is negative; give m for [-m, m], or write the range as [low, high]")
        return 0.0 - size, size
    if len(value) != 2:
        raise InputError(f"{quoted(value)} is not a range; give [low, high], or m for [-m, m]")
    low, high = map(_end, value)
    if low > high or low == math.inf or high == -math.inf:
        raise InputError(f"[{low:g}, {high:g}] holds no number; give [low, high], the lower end first")
    return low, high


def _end(value: Any) -> float:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and (abs(value) <= limits.COEFFICIENT or abs(value) == math.inf)):
        raise InputError(
            f"{quoted(value)} is not allowed; give inf, -inf, or a number of size {limits.COEFFICIENT:g} "
            "at most"
        )
    return float(value)
