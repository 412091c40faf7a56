"""Routes by elimination, for devices whose few fields leave a string no obvious way to shrink.

Turn the string until the Lie algebra of one generator fewer holds it, drop that generator, and
repeat. Membership is exact, so no step leads to a dead end; the routes are longer than peeling's.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ....convex.accessible.space import AccessibleSpace
from ....pauli.strings import Commutation, Pauli, bits
from ...controls import Controls
from .turns import Route, cheapest_turns

_STRINGS = 1500


def _membership(generators: Sequence[Pauli]) -> Callable[[Pauli], bool]:
    return AccessibleSpace([{g: 1.0} for g in generators], "lie").holds


def _shells(first: int, generators: Sequence[Pauli], clashes: Commutation) -> list[int]:
    """The generators as bit sets, by their distance from `first` in the anticommutation graph."""
    shells, seen = [], 0
    while first:
        shells.append(first)
        seen, reached = seen | first, 0
        for index in bits(first):
            reached |= clashes(generators[index])
        first = reached & ~seen
    return shells


def _needed(p: Pauli, generators: Sequence[Pauli]) -> list[Pauli]:
    """Enough of the generators to make `p`, nearest first. Dropping the last leaves them connected."""
    clashes = Commutation(generators)
    shells = _shells(clashes(p) & -clashes(p), generators, clashes)
    ordered, count = [generators[index] for shell in shells for index in bits(shell)], 8
    while count < len(ordered) and not _membership(ordered[:count])(p):
        count *= 2
    return ordered[:count]


def _without(p: Pauli, generators: list[Pauli], index: int, controls: Controls) -> Route | None:
    """The string must come to anticommute with the generator, so that a turn by it can take it out."""
    clashes = Commutation(generators)
    shells = _shells(1 << index, generators, clashes)

    def estimate(q: Pauli) -> float:
        near = clashes(q)
        return 2.0 * next((distance for distance, shell in enumerate(shells) if shell & near), 0)

    holds = _membership(generators[:index] + generators[index + 1 :])
    # A price above the estimate's step would stall the search.
    return cheapest_turns([p], generators, lambda g: min(controls.price(g), 1.5), holds, estimate, _STRINGS)


def by_elimination(p: Pauli, controls: Controls) -> Route | None:
    generators = _needed(p, list(controls.prices))
    path: list[Pauli] = []
    while p not in controls.prices:
        for _ in generators:
            if way := _without(p, generators, len(generators) - 1, controls):
                break
            generators.insert(0, generators.pop())
        else:
            return None
        path, p = path + way[0], way[1]
        generators.pop()
    return Route(path, p)
