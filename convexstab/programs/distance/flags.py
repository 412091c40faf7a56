"""Measuring a stabilizer, and joining two data qubits, through free qubits that flag their own faults."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from operator import xor
from random import Random

from ...pauli.strings import X
from .ledger import Conflict, Ledger

Near = Mapping[int, Collection[int]]


@dataclass
class Ancillas:
    """Each is in 0 before and after a gadget, so none needs a reset."""

    near: Near
    free: Sequence[int]
    rng: Random

    def beside(self, qubit: int) -> list[int]:
        return [other for other in self.free if other in self.near.get(qubit, ())]

    def least_used(self, options: Sequence[int], ledger: Ledger) -> int:
        """One that no later gadget uses can be measured at the end, while nothing waits."""
        if not options:
            raise Conflict
        fresh = [qubit for qubit in options if not ledger.words[qubit][X]]
        return self.rng.choice(fresh if fresh and self.rng.random() < 0.9 else options)

    def path(self, starts: Sequence[int], arrives: Callable[[int], bool]) -> list[int]:
        """A shortest one from any of `starts`, on free qubits after that."""
        paths = [[start] for start in self.rng.sample(starts, len(starts))]
        seen = set(starts)
        for path in paths:
            if arrives(path[-1]):
                return path
            further = [other for other in self.beside(path[-1]) if other not in seen]
            seen.update(further)
            paths += ([*path, other] for other in self.rng.sample(further, len(further)))
        raise Conflict


class Hooks:
    """An ancilla's fault spreads to the qubits that it has yet to meet, so their order decides the errors."""

    def __init__(self, qubits: Sequence[int], checks: Sequence[int]) -> None:
        self._syndromes = {q: sum((row >> q & 1) << bit for bit, row in enumerate(checks)) for q in qubits}

    def _is_awkward(self, qubits: Sequence[int]) -> bool:
        """Matching may misread an error that flips over two checks, or that looks like a smaller one."""
        hook = reduce(xor, map(self._syndromes.__getitem__, qubits))
        is_wide = 1 < len(qubits) < len(self._syndromes) - 1
        return is_wide and (hook.bit_count() > 2 or hook in (0, *self._syndromes.values()))

    def awkward(self, order: Sequence[int]) -> int:
        return sum(self._is_awkward(order[:size]) for size in range(1, len(order)))

    def suited(self, order: Sequence[int]) -> list[int]:
        """The order, with each qubit put off while its hook would be awkward."""
        left, chosen = list(order), list[int]()
        while left:
            chosen.append(min(left, key=lambda qubit: self._is_awkward([*chosen, qubit])))
            left.remove(chosen[-1])
        return chosen


def measure_check(ledger: Ledger, ancillas: Ancillas, letter: int, order: Sequence[int], flags: int) -> None:
    """The parity goes into a cat state on a tree of ancillas. Its root reads it, and the others are flags."""
    rng, near = ancillas.rng, ancillas.near
    roots = ancillas.beside(order[0])
    # One beside all the qubits needs no tree, but may have no room for a flag.
    hubs = [] if flags else [root for root in roots if all(root in near[qubit] for qubit in order)]
    root = ancillas.least_used(hubs or roots, ledger)
    parents = {root: root}
    for qubit in order:
        path = ancillas.path(list(parents), near[qubit].__contains__)
        parents |= {child: parent for parent, child in pairwise(path)}
    for _ in range(flags):
        parent = rng.choice(list(parents))
        parents[ancillas.least_used([q for q in ancillas.beside(parent) if q not in parents], ledger)] = (
            parent
        )
    tree = [(parent, child) for child, parent in parents.items()][1:]
    couplings = [(rng.choice([q for q in parents if q in near[qubit]]), qubit) for qubit in order]
    # The root may take its first and last qubits while no flag watches, since that spreads to one at most.
    outer = [
        (root, order[end]) for end in {0, len(order) - 1} if root in near[order[end]] and rng.random() < 0.7
    ]
    inner = [pair for pair in couplings if (root, pair[1]) not in outer]
    in_plus = [qubit for qubit in parents if (qubit == root) == (letter == X)]
    for qubit in parents:
        ledger.measure(qubit)
    for qubit in in_plus:
        ledger.turn(qubit)
    for pair in (*outer[:1], *tree, *inner, *tree[::-1], *outer[1:]):
        ledger.cx(*pair, letter)
    for qubit in in_plus:
        ledger.turn(qubit)


def bridged_cx(ledger: Ledger, ancillas: Ancillas, control: int, target: int) -> None:
    """The control is copied along a path of ancillas, which are measured only where the distance needs it."""
    if target in ancillas.near[control]:
        return ledger.cx(control, target)
    path = ancillas.path([control], ancillas.near[target].__contains__)
    copies = list(pairwise(path))
    for measured in ([], path[1:]):
        with ledger.attempt() as passed:
            for qubit in measured:
                ledger.measure(qubit)
            for pair in (*copies, (path[-1], target), *copies[::-1]):
                ledger.cx(*pair)
        if passed:
            return None
    raise Conflict
