"""The frontier: the least logical error for each number of native terms."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import progress
from ..convex.accessible.space import linked_groups
from ..convex.coordinates import Block, Coordinates, Encoding
from ..convex.linalg import column_space, echelon_form, least_norm, without
from ..convex.separable import Separable, polish
from ..model.problem import hardware_of
from ..pauli.strings import Terms, combine, reading_order
from ..pauli.text import labelled
from .subsets import Choice, best_subsets

_LISTED = 64
_GROUPED = 4096


@dataclass
class _Part:
    """Candidate terms whose actions are orthogonal to those of every other part."""

    terms: list[Terms]  # each scaled to act with unit length
    matrix: np.ndarray
    target: np.ndarray
    complete: bool  # every accessible operator of few terms is a sum of as few candidates
    curve: list[Choice]

    def native(self, size: int) -> Terms:
        columns = list(self.curve[size].columns)
        values = least_norm(self.matrix[:, columns], self.target).tolist()
        return combine(*((value, self.terms[column]) for value, column in zip(values, columns)))


def _candidates(encoding: Encoding, block: Block) -> tuple[list[Terms], np.ndarray]:
    """The permitted terms, cheapest and lightest first, with their actions."""
    problem, tied = encoding.problem, block.strings[block.tied]
    sums = block.generators
    if tied and problem.device.closure == "lie":
        own = [g.terms for g in hardware_of(problem).generators if g.terms.keys() <= set(tied)]
        sums = own + [{p: v for p, v in zip(tied, c) if v} for c in echelon_form(block.basis).T.tolist()]
    terms = [{p: 1.0} for p in block.strings[block.own]] + sums
    prices = [
        *Coordinates(encoding, []).weights(block)[block.own],
        *map(hardware_of(problem).tied_weight, sums),
    ]
    columns = np.array([[g.get(p, 0.0) for g in sums] for p in tied]).reshape(len(tied), len(sums))
    matrix = np.hstack([block.action[:, block.own], block.action[:, block.tied] @ columns])
    sizes = np.concatenate([np.ones(block.own.stop), np.linalg.norm(columns, axis=0)])
    lengths = np.linalg.norm(matrix, axis=0)
    usable = np.flatnonzero((lengths > 1e-10 * sizes) & np.isfinite(prices)).tolist()
    usable.sort(key=lambda i: (prices[i], len(terms[i]), reading_order(min(terms[i]))))
    return [combine((1 / lengths[i], terms[i])) for i in usable], matrix[:, usable] / lengths[usable]


def _parts(encoding: Encoding, block: Block) -> Iterator[_Part]:
    terms, matrix = _candidates(encoding, block)
    groups = [list(range(len(terms)))] if terms else []
    if 1 < len(terms) <= _GROUPED:
        overlaps = np.abs(matrix.T @ matrix)
        distinct = np.flatnonzero(~np.triu(overlaps > 1 - 1e-15, 1).any(axis=0))
        links = (np.flatnonzero(row > 1e-12).tolist() for row in overlaps[np.ix_(distinct, distinct)])
        groups = [distinct[group].tolist() for group in linked_groups(links)]
    for group in groups:
        basis = column_space(matrix[:, group])
        reduced, target = basis.T @ matrix[:, group], block.target @ basis
        if np.linalg.norm(target) > 1e-12 * np.linalg.norm(block.target):
            zeros = np.zeros(len(group))
            seed = np.flatnonzero(polish(Separable(reduced, target, zeros, zeros + 1), zeros)[0]).tolist()
            complete = not (block.ties and encoding.problem.device.closure == "lie")
            yield _Part(
                [terms[i] for i in group], reduced, target, complete, best_subsets(reduced, target, seed)
            )


def frontier(encoding: Encoding) -> list[dict[str, Any]]:
    """One point for each number of terms, from one up to the best answer that the device has.

    A tied generator counts as one term. Parts are orthogonal, so their squared errors add, and
    dynamic programming shares the terms out among them.
    """
    with progress.stage("tracing the frontier"):
        parts, unreached = [], 0.0
        for block in encoding.error_blocks():
            own = list(_parts(encoding, block))
            error = block.target
            if own:
                error = without(column_space(_candidates(encoding, block)[1]), error)
            parts += own
            unreached += float(error @ error)
    errors, shares = np.array([unreached]), []
    for part in parts:
        table = np.full((len(part.curve), len(errors) + len(part.curve) - 1), np.inf)
        for size, choice in enumerate(part.curve):
            table[size, size : size + len(errors)] = errors + choice.squared_error
        errors = table.min(axis=0)
        shares.append(table.argmin(axis=0).astype(np.int16))
    unproved = [
        size for p in parts for size, c in enumerate(p.curve) if size and not (c.proved and p.complete)
    ]
    finished = not progress.expired()

    points = []
    for count in range(1, len(errors)):
        last = count == len(errors) - 1
        point: dict[str, Any] = {"terms": count, "logical_error": math.sqrt(errors[count]), "native": None}
        point["proved"] = finished and (last or count < min(unproved, default=math.inf))
        if count <= _LISTED or last:
            native, left = [], count
            for part, share in zip(parts[::-1], shares[::-1]):
                native += [(1.0, part.native(share[left]))] if share[left] else []
                left -= int(share[left])
            terms = combine(*native)
            point |= {
                "logical_error": encoding.act(terms).error,
                "native": labelled(terms) if count <= _LISTED else None,
            }
        points.append(point)
    return points
