"""A layout serves a logical term if it maps a member of the term's class to an accessible string."""

from __future__ import annotations

from typing import NamedTuple

from ...convex.accessible.light import light_members
from ...convex.coordinates.short import ShortMembers
from ...model.code import form_of
from ...model.stabilizer_code import StabilizerCode
from ...model.target import target_terms
from ...pauli.strings import factors, weight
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
