"""Tables written in Python, which may hold objects where a problem file has text."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..errors import at
from ..pauli.text import sum_label
from ..readers import objects
from . import schema
from .codewords import amplitude_value
from .tables import TARGET_FLAGS
from .target import Target, as_sum, operator_list
from .values import as_list

_TARGETS = ("hamiltonian", "circuit", "matrix", "unitary", "physical")
_PATTERN_QUBITS = {"couplings": 2, "fields": 1}


def table_target(table: Any) -> Target | None:
    """The target of a table whose one source is an object, as its `from_*` method reads that."""
    if not isinstance(table, Mapping) or len(sources := table.keys() - set(TARGET_FLAGS)) != 1:
        return None
    value = table[key := sources.pop()]
    is_object = objects.kind(value) or objects.is_operator(value) or hasattr(value, "shape")
    if key not in _TARGETS or not (
        is_object or (key in ("hamiltonian", "physical") and isinstance(value, Mapping))
    ):
        return None
    rest = schema.validate(schema.TargetTable, schema.with_lists({k: table[k] for k in table if k != key}))
    return getattr(Target, f"from_{key}")(value, **rest.given())


def plain_table(table: Mapping[str, Any]) -> dict[str, Any]:
    """Operators and complex numbers as a problem file spells them."""
    plain = dict(table)
    for key, value in table.items():
        if key == "drift":
            with at(key):
                plain[key] = _drift_text(value)
        if not (objects.kind(value) or isinstance(value, list | tuple) or hasattr(value, "shape")):
            continue
        with at(key):
            if key in ("generators", "couplings", "fields"):
                plain[key] = [_sum_text(item, _PATTERN_QUBITS.get(key)) for item in operator_list(value)]
            elif key in ("stabilizers", "logical_x", "logical_z"):
                plain[key] = list(map(objects.pauli_text, as_list(value)))
            elif key in ("codewords", "matrix", "unitary"):
                plain[key] = _spelled(schema.with_lists(value))
    return plain


def _drift_text(drift: Any) -> str | None:
    if drift is None or isinstance(drift, str):
        return drift
    terms, length = as_sum(drift)
    return sum_label(terms, length)


def _sum_text(item: Any, qubits: int | None) -> Any:
    """A dense coupling or field stays dense, since a key of `limits` is read by that."""
    is_object = objects.kind(item) or objects.is_operator(item) or len(getattr(item, "shape", ())) > 0
    if not (is_object or isinstance(item, Mapping)):
        return item
    terms, length = as_sum(item)
    return sum_label(terms, qubits if length == qubits else None)


def _spelled(value: Any, depth: int = 2) -> Any:
    if depth and isinstance(value, list):
        return [_spelled(item, depth - 1) for item in value]
    if depth and isinstance(value, Mapping):
        return {key: _spelled(item, depth - 1) for key, item in value.items()}
    return amplitude_value(value) if isinstance(value, complex) else value
