"""The Pauli string that makes two Cliffords agree on a code, where they differ only in signs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from .clifford import Turn, origin
from .gf2 import Echelon
from .group import StabilizerGroup
from .strings import Commutation, Pauli, Signed


def repairing_string(
    group: StabilizerGroup,
    logicals: Iterable[Signed],
    actual: Callable[[Pauli], Signed],
    wanted: Sequence[Turn],
    choices: Iterable[Iterable[Pauli]],
) -> tuple[Pauli, bool]:
    """A string to apply after U, and whether U then acts on the code as `wanted` does.

    `actual` gives U† P U. The string is a product from as few of the first `choices` as serve.
    """
    kept, wrong, agree = [p for p, _ in (*group.generators, *logicals)], 0, True
    for index, p in enumerate(kept):
        (image, sign), (goal, goal_sign) = actual(p), origin(p, wanted)
        if image != goal:
            (image_class, image_factor), (goal_class, goal_factor) = map(group.classify, (image, goal))
            agree &= image_class == goal_class
            sign *= image_factor * goal_factor
        wrong |= (sign != goal_sign) << index
    clashes, span, repair = Commutation(kept), Echelon(), 0
    for strings in choices:
        if not wrong:
            break
        for p in strings:
            span.add(clashes(p), p)
        wrong, repair = span.reduce(wrong, repair)
    return repair, agree and not wrong
