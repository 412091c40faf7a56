"""Counts, however results, arrays and files hold them, as a weight for each outcome."""

from __future__ import annotations

import numbers
import os
import re
from collections import Counter
from collections.abc import ItemsView, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError, at, quoted
from ...readers.remarks import warn
from .tallies import WRAPPERS, Counts, Tallies, check_width, is_outcome, packed, spelt_out
from .text import paired_names, read_file, read_table, unpacked_array

_REGISTERS = "classical registers, where a program has one"
_ROWS = list | tuple | np.ndarray


def read_counts(source: Any, bits: int) -> Counts:
    is_path = isinstance(source, str | os.PathLike)
    with at(source if is_path else "counts"):
        counts = _counts(read_file(source, bits) if is_path else source, bits)
        if not counts.weights.sum() > 0:
            raise InputError("holds no shots; give the counts from running the program")
    return counts


def _counts(source: Any, bits: int, depth: int = 0) -> Counts:
    limits.require(depth, limits.NESTING, "levels around the counts", "give the counts alone")
    if isinstance(source, Counts):
        return source
    if isinstance(source, Tallies):
        return packed(source, bits)
    if (inner := _from_qiskit(source, bits)) is not None:
        return _counts(inner, bits, depth + 1)
    if isinstance(source, Mapping):
        if source.get("kind") == "program":
            raise InputError("is a saved program, not counts; give the counts from running it")
        if (inner := _from_columns(source)) is None:
            if (key := _wrapper(source, bits)) is not None:
                return _unwrapped(source, key, bits, depth)
            inner = _from_mapping(source, bits)
    elif isinstance(source, np.ndarray):
        inner = _from_array(source, bits)
    elif isinstance(source, list | tuple | ItemsView | Iterator):
        inner = _from_list(list(source), bits)
    elif type(source).__module__.startswith("pandas") and hasattr(source, "to_csv"):
        inner = _from_pandas(source, bits)
    if inner is None and callable(getattr(source, "result", None)):
        raise InputError("is a job; give its result()")
    if inner is None:
        raise InputError(
            f"{quoted(source)} is not counts; give a dictionary such as {{'0110': 12}}, a list or an array "
            "of shots, or a Qiskit result"
        )
    return _counts(inner, bits, depth + 1)


def _only(items: Sequence[Any], what: str) -> Any:
    if len(items) != 1:
        raise InputError(f"holds {len(items)} {what}; decode them one at a time")
    return items[0]


def _from_qiskit(source: Any, bits: int) -> Any:
    """One layer off an object of Qiskit's, which is not imported for it. None for any other object."""
    kinds = {cls.__name__ for cls in type(source).__mro__ if cls.__module__.startswith("qiskit")}
    if "Counts" in kinds:
        check_width(source.memory_slots, bits)
        # Its `hex_raw` misses later changes. Made from numbers with no width, its keys lack leading zeros.
        is_short = source.hex_raw is not None and not source.memory_slots
        return Tallies(
            (
                f"0b{key}" if is_short and isinstance(key, str) and re.fullmatch("0|1[01]*", key) else key,
                count,
            )
            for key, count in source.items()
        )
    if kinds & {"QuasiDistribution", "ProbDistribution"}:
        # Made from integers, it takes the largest for its width, so only leading zeros show a true one.
        stated = getattr(source, "_num_bits", 0)
        if stated > max([1, *(key.bit_length() for key in source if isinstance(key, int))]):
            check_width(stated, bits)
        return Tallies(source.items())
    if "BitArray" in kinds:
        return _from_bit_array(source.array, source.num_bits, bits)
    if kinds & {"Result", "ExperimentResult", "ExperimentResultData"}:
        return source.to_dict()
    if "PrimitiveResult" in kinds:
        return _only(list(source), "results")
    if "PubResult" in kinds:
        return source.data
    if "DataBin" in kinds:
        return _only(list(source.values()), _REGISTERS)
    return None


def _from_pandas(source: Any, bits: int) -> Any:
    """A series of numbers under numbers may be shots or counts, and is refused."""
    if source.ndim == 2:
        return read_table(source.to_csv(), bits)
    if source.index.inferred_type == "string" or source.name in ("count", "proportion"):
        return Tallies(source.items())
    return source.tolist() if all(isinstance(shot, str) for shot in source) else None


def _from_bit_array(array: np.ndarray, stated: Any, bits: int) -> Counts:
    check_width(stated, bits)
    if array.dtype != np.uint8 or array.ndim < 2 or array.shape[-1] != (bits + 7) // 8:
        raise InputError(f"its array is not shots of {bits} bits, packed in bytes; save the result again")
    if (sets := np.prod(array.shape[:-2], dtype=int)) != 1:
        raise InputError(f"holds {sets} sets of parameters; decode each, as result.data.c[0]")
    return Counts(array.reshape(array.shape[-2:])[:, ::-1], np.ones(array.shape[-2], np.int64))


def _from_mapping(source: Mapping[Any, Any], bits: int) -> Any:
    """The layers that IBM's `RuntimeEncoder` writes, or else the counts themselves."""
    if "__type__" in source and "__value__" in source:
        kind, value = source["__type__"], source["__value__"]
        if kind == "ndarray":
            return value if isinstance(value, list) else unpacked_array(value)
        if kind == "BitArray" and isinstance(value, Mapping) and isinstance(value.get("array"), Mapping):
            return _from_bit_array(
                unpacked_array(value["array"].get("__value__")), value.get("num_bits"), bits
            )
        return value.get("fields") if kind == "DataBin" and isinstance(value, Mapping) else value
    return Tallies(source.items())


def _wrapper(source: Mapping[Any, Any], bits: int) -> Any:
    """The key under which the counts are kept: a usual one, or else the only one that holds shots."""
    if key := next((key for key in WRAPPERS if key in source), None):
        return key
    if "__type__" in source or any(map(is_outcome, source)):
        return None
    names = [name for name, value in source.items() if _holds_shots(value, bits)]
    return _only(names, f"sets of counts or {_REGISTERS}") if names else None


def _from_columns(source: Mapping[Any, Any]) -> Tallies | None:
    """A table by columns, each a list or, as pandas writes it, a dictionary by row."""
    if any(map(is_outcome, source)):
        return None
    names = paired_names(name for name, value in source.items() if isinstance(value, _ROWS | Mapping))
    outcomes, weights = (source[name] for name in names) if names else (None, None)
    if isinstance(outcomes, Mapping) and isinstance(weights, Mapping) and list(outcomes) == list(weights):
        outcomes, weights = list(outcomes.values()), list(weights.values())
    return _zipped(outcomes, weights)


def _zipped(outcomes: Any, weights: Any) -> Tallies | None:
    columns = [each.tolist() if isinstance(each, np.ndarray) else each for each in (outcomes, weights)]
    if not all(isinstance(each, _ROWS) for each in columns) or len(outcomes) != len(weights):
        return None
    return Tallies((tuple(key) if isinstance(key, list) else key, weight) for key, weight in zip(*columns))


def _holds_shots(value: Any, bits: int, depth: int = 6) -> bool:
    """Whether it looks like counts, as opposed to what a result says about them."""
    if isinstance(value, Tallies) or type(value).__name__ == "BitArray":
        return True
    if isinstance(value, np.ndarray):
        return value.shape[1:] == (bits,)
    if isinstance(value, Mapping):
        if value.get("__type__") == "BitArray" or "samples" in value:
            return True
        entries = [*value, *value.values()]
    else:
        entries = list(value[:1]) if isinstance(value, list | tuple) else []
    return depth > 0 and any(spelt_out(each, bits) or _holds_shots(each, bits, depth - 1) for each in entries)


def _unwrapped(source: Mapping[Any, Any], key: str, bits: int, depth: int) -> Counts:
    """The counts under `key`. Whatever else beside it holds shots is refused, or named in a warning."""
    for header in (source, source.get("header")):
        if isinstance(header, Mapping):
            check_width(header.get("memory_slots", header.get("num_bits")), bits)
    beside = {name: value for name, value in source.items() if name != key}
    if stray := [name for name in beside if is_outcome(name)]:
        raise InputError(
            f"the outcome {quoted(stray[0])} stands beside {key!r}; put all outcomes in one place"
        )
    others = [name for name, value in beside.items() if name in WRAPPERS or _holds_shots(value, bits)]
    if key == "c":
        _only([key, *others], _REGISTERS)
    counts = _counts(source[key], bits, depth + 1)
    total, stated = counts.weights.sum(), beside.get("shots")
    for name in others:
        # A result may list each shot beside its counts.
        is_same = (
            name in ("memory", "samples") and isinstance(beside[name], list) and len(beside[name]) == total
        )
        if beside[name] is not None and not is_same:
            warn(f"only {key!r} was decoded, and not {quoted(name)} beside it")
    if isinstance(stated, int) and counts.weights.dtype.kind == "i" and stated != total:
        warn(f"the counts add up to {total}, but 'shots' beside them is {quoted(stated)}")
    return counts


def _is_record(row: dict[Any, Any], first: dict[Any, Any]) -> bool:
    """A row of a table, such as {"outcome": "0110", "count": 12}."""
    return row.keys() == first.keys() and all(
        isinstance(name, str) and not is_outcome(name) and isinstance(cell, str | numbers.Real)
        for name, cell in row.items()
    )


def _from_list(source: list[Any], bits: int) -> Any:
    kinds = set(map(type, source))
    if all(issubclass(kind, str) for kind in kinds):
        return Tallies(Counter(source).items())
    if all(issubclass(kind, numbers.Integral) and kind is not bool for kind in kinds):
        if 1 < bits == len(source) and set(source) <= {0, 1}:
            raise InputError(
                f"may be the bits of one shot, or {bits} shots; give a list of lists, or of bit strings"
            )
        shots = Counter(source)
        if bits > 2 and len(source) == 1 << bits and shots[0] == max(shots.values()) > 1:
            warn("the numbers were taken for shots; if they count each outcome, give dict(enumerate(them))")
        return Tallies(shots.items())
    if all(issubclass(kind, numbers.Real) for kind in kinds):
        is_distribution = len(source) == 1 << bits and all(0 <= share <= 1 for share in source)
        return Tallies(enumerate(source)) if is_distribution and abs(sum(source) - 1) < 0.01 else None
    if kinds == {dict} and all(_is_record(row, source[0]) for row in source):
        rows = source[0], *([row[name] for name in source[0]] for row in source)
        return read_table("\n".join("\t".join(map(str, row)) for row in rows), bits)
    if all(issubclass(kind, Mapping | Tallies) or kind.__module__.startswith("qiskit") for kind in kinds):
        return _only(source, "results")
    if not all(issubclass(kind, _ROWS) for kind in kinds):
        return None
    # The outcomes and then their counts, as `numpy.unique` gives them.
    pairs = _zipped(*source) if len(source) == 2 else None
    if pairs and all(isinstance(key, str | tuple) and isinstance(n, numbers.Real) for key, n in pairs):
        return pairs
    if all(isinstance(row, list | tuple) and len(row) == 2 for row in source) and (
        all(isinstance(row[0], str | tuple) for row in source)
        # Lists of two numbers may be shots packed in bytes, and tuples of 0 and 1 may be bits.
        or (
            kinds == {tuple}
            and any(isinstance(row[1], numbers.Real) and row[1] not in (0, 1) for row in source)
        )
    ):
        return Tallies(map(tuple, source))
    try:
        return np.array(source)
    except ValueError:
        raise InputError(f"its rows differ in length; give {bits} bits for each shot") from None


def _from_array(source: np.ndarray, bits: int) -> Any:
    is_numbers = source.dtype.kind in "iu" and source.shape[1:] == (1,) and 1 < bits <= 8 * source.itemsize
    if is_numbers and source.max(initial=0) > 1:
        return source[:, 0]
    if source.ndim == 1 and source.dtype.kind in "iufSUO":
        return (np.char.decode(source, "latin-1") if source.dtype.kind == "S" else source).tolist()
    if source.ndim != 2 or source.dtype.kind not in "biuf":
        return None
    if not ((source == 0) | (source == 1)).all():
        raise InputError(
            "has rows with entries other than 0 and 1; give a column for each bit, unpacked, or a dictionary"
        )
    turned = "give a row for each shot: transpose it"
    check_width(source.shape[1], bits, *[turned] * (len(source) == bits))
    return Counts(np.packbits(source != 0, axis=1, bitorder="little"), np.ones(len(source), np.int64))
