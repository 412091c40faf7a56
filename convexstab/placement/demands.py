"""A layout serves a logical term if it maps a member of the term's class to an accessible string."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..convex.accessible.light import light_members
from ..convex.coordinates.short import ShortMembers
from ..model.code import form_of
from ..model.stabilizer_code import StabilizerCode
from ..model.target import target_terms
from ..pauli.strings import factors, weight
from .judge import Judge

Member = tuple[tuple[int, int], ...]  # (code qubit, letter) pairs
_LISTED_CHECKS = 10


class Demand(NamedTuple):
    size: float  # the term's |coefficient|
    members: list[Member]


def demands(judge: Judge, heaviest: int) -> tuple[list[Demand], bool]:
    """Each term's members up to this weight, and whether those are all of them."""
    code = form_of(judge.problem.code)
    assert isinstance(code, StabilizerCode)
    terms, group = target_terms(judge.problem.target), code.group
    strings = [code.encode(logical)[0] for logical in terms]
    complete = True
    if len(group) <= _LISTED_CHECKS:
        classes = [list(group.members(p)) for p in strings]
    elif heaviest <= 2:
        classes = list(map(ShortMembers(group).of, strings))
    else:
        classes, complete = light_members(strings, tuple(s for s, _ in group.generators), 32), False
    return [
        Demand(abs(value), [tuple(factors(p)) for p in members if weight(p) <= heaviest])
        for value, members in zip(terms.values(), classes)
    ], complete


def term_score(judge: Judge, size: float, weights: np.ndarray) -> tuple[Any, Any, Any]:
    """Lower bounds on a term's value, residual² and cost, exact in the usual cases.

    `weights` has a row for each member: the weight of its string, or NaN where that is not accessible.
    """
    served, name = ~np.isnan(weights), judge.objective_name
    count, known = served.sum(axis=0), np.where(served, weights, np.inf)
    missed, least = size**2 * (count == 0), known.min(axis=0, initial=np.inf)
    cost = np.where(count > 0, size * least, 0.0)
    if name == "accessibility":
        return missed, missed, size * np.where(served, weights, 0).sum(axis=0) / np.maximum(count, 1)
    if name == "sparse":
        return missed + judge.lam * size, missed, cost
    if name == "exact":
        return size * least, missed, cost
    if name == "fastest":
        with np.errstate(divide="ignore"):
            return size / np.sum(1 / known, axis=0), missed, cost
    if not judge.needs_access:
        return 0 * missed, missed, 0 * missed
    if name == "weighted":
        with np.errstate(divide="ignore"):
            return size**2 / np.sum(known**-2.0, axis=0), missed, cost
    shared = judge.problem.cost.per_edge
    return np.where(np.isinf(least) | (not shared), least, 0.0), missed, cost
