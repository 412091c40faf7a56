"""The terms that a frontier chooses from, in parts that can be fitted apart."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import limits
from ..convex.accessible.space import linked_groups
from ..convex.coordinates import Block, Encoding
from ..convex.linalg import column_space, echelon_form
from ..model.problem import hardware_of
from ..pauli.strings import Terms, combine, norm, reading_order, support, union
from .actions import action
from .bounded import Bounded
from .subsets import Choice, best_subsets

_GROUPED = 4096


class Part(NamedTuple):
    """Terms that no limit links to those of another part, and whose actions are orthogonal to theirs."""

    terms: list[Terms]
    curve: list[Choice]
    complete: bool = True  # every accessible operator of few terms is a sum of as few of these


def _preference(terms: Terms, price: float) -> tuple[object, ...]:
    return price, len(terms), reading_order(min(terms))


def _candidates(encoding: Encoding, block: Block) -> tuple[list[Terms], np.ndarray]:
    """The permitted terms, cheapest and lightest first, with their actions."""
    problem, tied = encoding.problem, block.strings[block.tied]
    sums = block.generators
    if tied and problem.device.closure == "lie":
        native = [g.terms for g in hardware_of(problem).generators if g.terms.keys() <= set(tied)]
        sums = native + [{p: v for p, v in zip(tied, c) if v} for c in echelon_form(block.basis).T.tolist()]
    terms = [{p: 1.0} for p in block.strings[block.alone]] + sums
    prices = list(map(hardware_of(problem).tied_weight, terms))
    columns = np.array([[g.get(p, 0.0) for g in sums] for p in tied]).reshape(len(tied), len(sums))
    matrix = np.hstack([block.action[:, block.alone], block.action[:, block.tied] @ columns])
    sizes = np.concatenate([np.ones(block.alone.stop), np.linalg.norm(columns, axis=0)])
    lengths = np.linalg.norm(matrix, axis=0)
    usable = np.flatnonzero((lengths > 1e-10 * sizes) & np.isfinite(prices)).tolist()
    usable.sort(key=lambda i: _preference(terms[i], prices[i]))
    return [combine((1 / lengths[i], terms[i])) for i in usable], matrix[:, usable] / lengths[usable]


def _ideal_parts(encoding: Encoding, block: Block) -> Iterator[Part]:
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
            complete = not (block.ties and encoding.problem.device.closure == "lie")
            yield Part([terms[i] for i in group], best_subsets(reduced, target), complete)


def _limited_parts(encoding: Encoding) -> Iterator[Part]:
    """The device's generators, fitted to what the drift leaves of the target."""
    hardware = hardware_of(encoding.problem)
    permitted = []
    for control in hardware.controls.values():
        low, high = (control.limit.low, control.limit.high) if control.limit else (-math.inf, math.inf)
        if math.isfinite(price := hardware.tied_weight(control.terms)) or not low <= 0 <= high:
            permitted.append((_preference(control.terms, price), control.terms, (low, high)))
    permitted.sort(key=lambda entry: entry[0])
    terms = [entry[1] for entry in permitted]
    ranges = np.array([entry[2] for entry in permitted]).reshape(-1, 2).T
    matrix, target = action(encoding, [*terms, hardware.drift], True)
    target, matrix = target - matrix[:, [-1]].toarray()[:, 0], matrix[:, :-1]
    whole, overlaps = max(math.hypot(*target), encoding.scale), abs(matrix.T @ matrix).tocoo()
    lengths, sizes = np.sqrt(overlaps.diagonal()), np.array(list(map(norm, terms)))
    acts = lengths > 1e-10 * sizes
    lengths = np.where(acts, lengths, sizes)

    per_qubit = (hardware.per_qubit.low, hardware.per_qubit.high) if hardware.per_qubit else (0.0, 0.0)
    ends = [support(union(generator)) for generator in terms]
    ends = [qubits if hardware.per_qubit and len(qubits) == 2 else [] for qubits in ends]
    links: list[list[object]] = [[("qubit", qubit) for qubit in qubits] for qubits in ends]
    for a, b, overlap in zip(overlaps.row.tolist(), overlaps.col.tolist(), overlaps.data.tolist()):
        if overlap > 1e-12 * sizes[a] * sizes[b]:
            links[a].append(b)
    for group in linked_groups(links):
        columns, qubits = matrix[:, group], sorted({qubit for i in group for qubit in ends[i]})
        rows = np.unique(columns.indices)
        limits.require((len(rows) + len(qubits)) * len(group), limits.DENSE_ENTRIES, "linked entries")
        columns = columns[rows].toarray() * (acts / lengths)[group]
        basis = column_space(columns) if len(rows) > len(group) else np.eye(len(rows))
        scaled = ranges[:, group] * lengths[group]
        goal = target[rows] @ basis
        goal *= np.linalg.norm(goal) > 1e-12 * whole
        sums = np.array([[qubit in ends[i] for i in group] for qubit in qubits]).reshape(-1, len(group))
        spreads = np.linalg.norm(sums := sums / lengths[group], axis=1)
        sum_ranges = np.outer(per_qubit, 1 / spreads)
        if unit := math.hypot(*goal, *np.clip(0, *scaled), *np.clip(0, *sum_ranges)):
            fits = Bounded(
                basis.T @ columns, goal / unit, scaled / unit, sums / spreads[:, None], sum_ranges / unit
            )
            yield Part(
                [combine((unit / lengths[i], terms[i])) for i in group],
                [choice._replace(squared_error=choice.squared_error * unit**2) for choice in fits.curve()],
            )


def parts_of(encoding: Encoding) -> list[Part]:
    if not hardware_of(encoding.problem).is_ideal:
        return list(_limited_parts(encoding))
    return [part for block in encoding.error_blocks() for part in _ideal_parts(encoding, block)]
