"""The frontier: the least logical error for each number of native terms, and its residual."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import progress
from ..convex.coordinates import Encoding
from ..model.problem import hardware_of
from ..pauli import dense
from ..pauli.strings import Terms, combine
from ..pauli.text import labelled
from .actions import action
from .parts import Part, parts_of

_LISTED = 64


def _share_out(parts: Sequence[Part]) -> tuple[np.ndarray, list[np.ndarray]]:
    """The parts' least squared error for each total of terms, and how many of a running total each takes."""
    errors, shares = np.zeros(1), []
    for part in parts:
        table = np.full((len(part.curve), len(errors) + len(part.curve) - 1), np.inf)
        for size, choice in enumerate(part.curve):
            table[size, size : size + len(errors)] = errors + choice.squared_error
        errors = table.min(axis=0)
        shares.append(table.argmin(axis=0).astype(np.int16))
    return errors, shares


def _used(part: Part) -> tuple[list[Terms], np.ndarray]:
    """The terms that the curve uses, and their values at each size."""
    used = sorted({column for choice in part.curve for column in choice.columns})
    values = np.zeros((len(used), len(part.curve)))
    for size, choice in enumerate(part.curve):
        if choice.values:
            values[np.searchsorted(used, choice.columns), size] = choice.values
    return [part.terms[column] for column in used], values


def frontier(encoding: Encoding) -> list[dict[str, Any]]:
    """One point for each number of terms that does better than fewer, up to the device's best answer.

    A tied generator counts as one term, and the drift as none. Parts are orthogonal, so their
    squared errors add, and dynamic programming shares the terms out among them.
    """
    hardware = hardware_of(encoding.problem)
    with progress.stage("tracing the frontier"):
        parts = parts_of(encoding)
    finished = not progress.expired()
    errors, shares = _share_out(parts)
    unproved = [
        size for p in parts for size, c in enumerate(p.curve) if size and not (c.proved and p.complete)
    ]
    gains = hardware.is_ideal | (errors < np.concatenate([[np.inf], errors[:-1]]) * (1 - 1e-12))
    gains[0] &= bool(hardware.drift)
    counts, tables = np.flatnonzero(gains), list(map(_used, parts))
    operators = [hardware.drift, *(terms for used, _ in tables[::-1] for terms in used)]
    measures = {
        "residual": action(encoding, operators, False),
        "logical_error": action(encoding, operators, True),
    }

    points = []
    for chunk in dense.chunks(len(counts), len(operators)):
        left, rows = counts[chunk], [np.ones((1, len(counts[chunk])))]
        for (_, by_size), share in zip(tables[::-1], shares[::-1]):
            rows.append(by_size[:, share[left]])
            left = left - share[left]
        for count, values in zip(counts[chunk].tolist(), np.vstack(rows).T):
            point: dict[str, Any] = {"terms": count}
            for name, (matrix, target) in measures.items():
                point[name] = float(np.linalg.norm(matrix @ values - target))
            point["native"] = (
                labelled(combine(*zip(values.tolist(), operators))) if count <= _LISTED else None
            )
            point["proved"] = finished and (
                count == len(errors) - 1 or count < min(unproved, default=math.inf)
            )
            points.append(point)
    return points
