"""`cheapest`: the least summed price of the terms used, proved without any big-M.

The integer program needs a bound on each coefficient, and too small a one would lose the optimum in
silence. So its answer only starts a branch and bound over supports. In echelon form, every row with
a nonzero right-hand side needs one of its columns: that gives both the branching and the bound.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from .. import progress
from ..accessible.space import linked_groups
from ..coordinates import Block, Coordinates, Point
from ..coordinates.base import ACCESSIBLE
from ..model.problem import hardware_of
from ..pauli.strings import Terms, support, union
from .closed_form import Optimum
from .linalg import column_space, without
from .programs import Columns, least_l1
from .separable import Separable
from .supports import Part, independent_parts

_NODES, _WORK, _ZERO = 30_000, 1e9, 1e-9


def charge(terms: Terms, per_edge: bool) -> Hashable:
    """What a term is billed to: itself, or with `per_edge` the qubits that it couples."""
    qubits = support(union(terms))
    return tuple(qubits) if per_edge and len(qubits) > 1 else frozenset(terms.items())


def charges(coordinates: Coordinates, columns: Columns) -> list[tuple[Hashable, float]]:
    """The charge and the price of each counted column."""
    problem, block = coordinates.problem, columns.block
    strings = block.strings[: block.tied.stop if columns.by_string else block.own.stop]
    terms = [{p: 1.0} for p in strings] + ([] if columns.by_string else block.generators)
    named = (charge(own, problem.cost.per_edge) for own in terms)
    return [
        (name, hardware_of(problem).edge_prices.get(name, price) if math.isfinite(price) else price)
        for name, price in zip(named, columns.prices.tolist())
    ]


class _Search:
    """The cheapest set of charges whose columns solve some linked parts."""

    def __init__(self, parts: Sequence[Part], owners: Sequence[np.ndarray], prices: np.ndarray) -> None:
        from scipy.linalg import block_diag

        self.owner, self.prices = np.concatenate(owners), prices
        targets = [part.target / np.abs(part.target).max() for part in parts]
        self.system = np.column_stack([block_diag(*(part.matrix for part in parts)), np.concatenate(targets)])

    def buy(self, system: np.ndarray, names: Iterable[int]) -> np.ndarray:
        """Eliminate the columns that these charges pay for; each settles a row."""
        for column in np.flatnonzero(np.isin(self.owner, list(names))):
            if np.abs(system[:, column]).max(initial=0) > _ZERO:
                row = np.abs(system[:, column]).argmax()
                system = np.delete(
                    system - np.outer(system[:, column], system[row] / system[row, column]), row, 0
                )
        return system

    def needs(self, system: np.ndarray) -> list[np.ndarray]:
        """For each row that is not yet met, the charges that could meet it; the shortest lists first."""
        unmet = system[np.abs(system[:, -1]) > 1e-12, :-1]
        return sorted((np.unique(self.owner[np.abs(row) > _ZERO]) for row in unmet), key=len)

    def bound(self, needs: Sequence[np.ndarray]) -> float:
        """Dual ascent on the covering problem."""
        left, total = self.prices.copy(), 0.0
        for names in needs:
            if not len(names):
                return math.inf
            total += (step := left[names].min())
            left[names] -= step
        return total

    def run(self, hint: set[int]) -> tuple[set[int], float]:
        """The best charges found, and a lower bound on the price of any."""
        everything = set(self.owner.tolist())
        free = {name for name in everything if not self.prices[name]}
        best = hint & everything | free if not self.needs(self.buy(self.system, hint | free)) else everything
        price, nodes = self.prices[list(best)].sum(), min(_NODES, _WORK / self.system.size)
        root = self.buy(self.system, free)
        stack: list[tuple[float, np.ndarray, set[int], tuple[int, list[int]] | None]]
        stack = [(self.bound(self.needs(root)), root, free, None)]
        while stack and (nodes := nodes - 1) > 0 and not progress.expired():
            floor, system, bought, choice = stack.pop()
            if floor >= price * (1 - 1e-9):
                continue
            if choice is not None:
                name, passed = choice
                system = self.buy(system * np.append(~np.isin(self.owner, passed), True), [name])
                bought = bought | {name}
            while (needs := self.needs(system)) and len(needs[0]) == 1:
                forced = {int(names[0]) for names in needs if len(names) == 1}
                system, bought = self.buy(system, forced), bought | forced
            spent = self.prices[list(bought)].sum()
            if (floor := max(floor, spent + self.bound(needs))) >= price * (1 - 1e-9):
                continue
            if not needs:
                best, price = bought, spent
                continue
            options = sorted(needs[0].tolist(), key=self.prices.__getitem__)
            stack += [(floor, system, bought, (name, options[:i])) for i, name in enumerate(options)][::-1]
        return best, float(min([price, *(floor for floor, *_ in stack)]))


def cheapest_optima(coordinates: Coordinates, start: Sequence[Point], lam: float) -> list[Optimum]:
    """The bound and the value of the whole are entered against the first block."""
    by_string = coordinates.problem.device.closure == "lie"
    number: dict[Hashable, int] = {}
    prices: list[float] = []
    parts: list[Part] = []
    owners: list[np.ndarray] = []
    hint: set[int] = set()
    prepared: list[tuple[Block, Columns, np.ndarray, np.ndarray, float]] = []
    for block, point in zip(coordinates.blocks, start):
        columns = Columns.of(coordinates, block, by_string)
        allowed, owner = np.isfinite(columns.prices), np.full(len(columns.prices), -1)
        for column, (name, price) in enumerate(charges(coordinates, columns)):
            if allowed[column]:
                owner[column] = number.setdefault(name, len(number))
                prices += [price] * (len(number) - len(prices))
        target, shortfall = columns.reachable(allowed)
        prepared.append((block, columns, owner, target, shortfall))
        counted = np.flatnonzero(owner >= 0)
        counted = counted[np.lexsort(columns.preferences()[::-1, counted])]
        absorbed = column_space(columns.matrix[:, ~columns.terms])
        own = list(
            independent_parts(without(absorbed, columns.matrix[:, counted]), without(absorbed, target))
        )
        parts += own
        owners += [owner[counted[part.columns]] for part in own]
        used = np.abs(columns.values(point)) > 1e-7 * np.abs(block.target).max()
        hint.update(owner[used & (owner >= 0)].tolist())
    if math.hypot(*(shortfall for *_, shortfall in prepared)) > ACCESSIBLE * coordinates.encoding.scale:
        return [Optimum(point, 0.0, shortfall) for point, (*_, shortfall) in zip(start, prepared)]

    bought, bound, table = {-1}, 0.0, np.array(prices)
    with progress.stage("proving the least price"):
        for group in linked_groups(owner.tolist() for owner in owners):
            names = np.unique(np.concatenate([owners[i] for i in group]))
            search = _Search(
                [parts[i] for i in group], [np.searchsorted(names, owners[i]) for i in group], table[names]
            )
            lone = (
                len(group) == 1 and len(parts[group[0]].matrix) == 1
            )  # then the order of the columns decides
            chosen, least = search.run(set() if lone else {i for i, name in enumerate(names) if name in hint})
            bought.update(names[list(chosen)].tolist())
            bound += least
    optima = []
    for block, columns, owner, target, shortfall in prepared:
        usable, z = (
            np.array([name in bought for name in owner]) & np.isfinite(columns.prices),
            np.zeros(len(owner)),
        )
        program = Separable(columns.matrix[:, usable], target, z[usable], 1.0 * columns.terms[usable])
        if usable.any():
            z[usable] = least_l1(program, z[usable], columns.terms[usable], columns.preferences()[:, usable])[
                0
            ]
        optima.append(Optimum(coordinates.complete(block, columns.point(z)), 0.0, shortfall, 0.0))
    value = float(table[list(bought - {-1})].sum())
    return [optimum._replace(bound=bound, value=value) for optimum in optima[:1]] + optima[1:]
