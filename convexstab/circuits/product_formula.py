"""Product formulas, with error bounds that hold for any order of the terms.

The bounds are those of Childs, Su, Tran, Wiebe and Zhu, in the operator norm on the whole space,
so they count leakage out of the code as well.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..pauli.strings import Commutation, Terms, bits, multiply
from .rotation import require_gates


@dataclass(frozen=True)
class Formula:
    order: int
    steps: int
    bound: float
    commuting: bool
    rivals: Sequence[set[int]]  # for each term, those that it may not commute with

    def schedule(self, terms: Sequence[int]) -> list[tuple[int, float]]:
        """Each term with its share of the time, in the order applied."""
        require_gates(len(terms) * self.steps * self.order)
        if self.order == 1:
            return [(term, 1 / self.steps) for term in terms] * self.steps
        merged: list[list[int]] = []
        open_: dict[int, list[int]] = {}  # the factors that no rival has followed, which a repeat can join
        for term in [*terms, *terms[::-1]] * self.steps:
            if term not in open_:
                for rival in self.rivals[term] & open_.keys():
                    del open_[rival]
                merged.append(open_.setdefault(term, [term, 0]))
            open_[term][1] += 1
        return [(term, halves / (2 * self.steps)) for term, halves in merged]

    def layers(self, blocks: Sequence[Sequence[int]]) -> list[list[int]]:
        """Blocks of commuting terms, gathered in commuting layers.

        The two largest come first and last, since those merge where a second-order formula turns.
        """
        layers: list[list[int]] = []
        place: dict[int, int] = {}
        for block in blocks:
            taken = {place.get(rival) for term in block for rival in self.rivals[term]}
            index = next(index for index in range(len(layers) + 1) if index not in taken)
            layers[index:] = layers[index:] or [[]]
            layers[index] += block
            place |= dict.fromkeys(block, index)
        layers.sort(key=len, reverse=True)
        return layers[1:] + layers[:1]


def _constants(terms: Sequence[Terms]) -> tuple[float, float, list[set[int]]]:
    """The factors of t²/r and t³/r² in the first- and second-order bounds, and each term's rivals."""
    entries = [(index, p, value) for index, term in enumerate(terms) for p, value in term.items()]
    clashes, sizes = Commutation(p for _, p, _ in entries), [sum(map(abs, term.values())) for term in terms]
    rivals: list[set[int]] = [set() for _ in terms]
    commutators: dict[tuple[int, int], Terms] = {}
    for index, p, value in entries:
        for other, q, factor in (entries[bit] for bit in bits(clashes(p))):
            rivals[index].add(other)
            if other > index:
                string, phase = multiply(p, q)
                sum_ = commutators.setdefault((index, other), {})
                sum_[string] = sum_.get(string, 0.0) + 2 * value * factor * (2 - phase)
    against = [sum(sizes[other] for other in clashing) for clashing in rivals]
    first = second = 0.0
    for (a, b), commutator in commutators.items():
        size = sum(map(abs, commutator.values()))
        if size > 1e-14 * sizes[a] * sizes[b]:
            first += size / 2
            second += 2 * size * ((against[a] + against[b]) / 12 + max(sizes[a], sizes[b]) / 24)
    return first, second, rivals


def commute(terms: Sequence[Terms]) -> bool:
    return not _constants(terms)[0]


def choose(terms: Sequence[Terms], steps: int | None, order: int | None, error: float) -> Formula:
    """The formula asked for, or the shorter one that meets `error`. The terms include the time."""
    first, second, rivals = _constants(terms)
    constants = {1: first, 2: second}
    if not constants[1]:
        return Formula(1, 1, 0.0, True, rivals)
    if steps is None:
        needed = {
            degree: max(1, math.ceil(min((constants[degree] / error) ** (1 / degree), 1e18)))
            for degree in (1, 2)
        }
        order = order or min(needed, key=lambda degree: degree * needed[degree])
        steps = needed[order]
    order = order or 1
    require_gates(len(terms) * steps * order)
    return Formula(order, steps, min(2.0, constants[order] / steps**order), False, rivals)
