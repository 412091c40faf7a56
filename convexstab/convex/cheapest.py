"""`cheapest`: the least summed price of the terms used, proved without any big-M.

The integer program needs a bound on each coefficient, and too small a one would lose the optimum in
silence. So its answer is only a first offer. The system is split into independent parts, and
`branching` settles each linked group of them.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Sequence
from contextlib import suppress

import numpy as np

from .. import progress
from ..errors import InputError
from ..model.problem import hardware_of
from ..pauli.strings import Pauli, Terms, support, union
from .accessible.space import linked_groups
from .branching import Purchase
from .closed_form import Optimum
from .coordinates import Block, Coordinates, Detail, Encoding, Point
from .coordinates.base import ACCESSIBLE
from .linalg import column_space, without
from .programs import Columns, least_l1
from .separable import Separable
from .supports import Part, independent_parts

_NODES, _WORK = 100_000, 1e8


def listed_in_full(encoding: Encoding, extra: Collection[Pauli]) -> Coordinates | None:
    """Where the device has most strings, listing the others is quicker than working out their rest."""
    if 2 * len(encoding.space.singles) > 4**encoding.problem.qubits:
        with suppress(InputError):  # too many to list
            return encoding.coordinates(Detail.L1, extra)
    return None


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
        allowed, owner = columns.relevant(), np.full(len(columns.prices), -1)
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
            own, places = [parts[i] for i in group], [np.searchsorted(names, owners[i]) for i in group]
            if len(own) == 1 and len(own[0].matrix) == 1:  # any column will do, so their order decides
                chosen = places[0][[table[owners[group[0]]].argmin()]]
                least = float(table[names[chosen]].sum())
            else:
                nodes = int(min(_NODES, 1 + _WORK / sum(part.matrix.size for part in own)))
                offer = np.array([name in hint for name in names.tolist()])
                chosen, least = Purchase(own, places, table[names]).cheapest(offer, nodes)
            bought.update(names[chosen].tolist())
            bound += least
    optima = []
    for block, columns, owner, target, shortfall in prepared:
        usable = np.array([name in bought for name in owner], bool) & ((owner >= 0) | ~columns.terms)
        z = np.zeros(len(owner))
        program = Separable(columns.matrix[:, usable], target, z[usable], 1.0 * columns.terms[usable])
        if usable.any():
            z[usable] = least_l1(program, z[usable], columns.terms[usable], columns.preferences()[:, usable])[
                0
            ]
        optima.append(Optimum(coordinates.complete(block, columns.point(z)), 0.0, shortfall, 0.0))
    value = float(table[list(bought - {-1})].sum())
    return [optimum._replace(bound=bound, value=value) for optimum in optima[:1]] + optima[1:]
