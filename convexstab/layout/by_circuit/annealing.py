"""Layouts on which strings are cheap to gather, by annealing their Steiner trees. No circuit is built."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...compiler.routing import steiner
from ...compiler.routing.steiner import Arrays, CouplingGraph
from ...kernel import below, copy, kernel, seeded, toggle, uniform
from ...pauli.strings import Pauli, support

Demand = tuple[Sequence[Pauli], float]  # strings on the code's qubits of which any one will do, and a weight
_MOVES, _MOST_WORK, _CENTRES, _APART = 600, 3e7, 24, 1e6


class _Demands(NamedTuple):
    qubits: np.ndarray  # of all strings, end to end
    strings: np.ndarray  # where each string starts
    starts: np.ndarray  # where each demand's strings start
    weights: np.ndarray
    touches: np.ndarray  # by code qubit and by demand


@kernel
def _price(graph: Arrays, demands: _Demands, index: int, layout: np.ndarray, row: np.ndarray) -> float:
    """The weighted price of a demand, when code qubit q is on `layout[q]`. `row` is scratch space."""
    least = _APART
    for string in range(demands.starts[index], demands.starts[index + 1]):
        row[:] = 0
        for qubit in demands.qubits[demands.strings[string] : demands.strings[string + 1]]:
            toggle(row, layout[qubit], 1)
        least = min(least, steiner.cost(graph, row))
    return least * demands.weights[index]


@kernel
def _anneal(
    graph: Arrays,
    demands: _Demands,
    layouts: np.ndarray,
    holder: np.ndarray,
    prices: np.ndarray,
    temperatures: np.ndarray,
    row: np.ndarray,
    rng: np.ndarray,
) -> float:
    """Gives the least total price met.

    `holder` has each device qubit's code qubit, -1 if it is free, or -2 if it may not change.
    `layouts` has the present layout and the best; `prices` has each demand's price, now and on trial.
    There is one move for each of `temperatures`. `row` is scratch space for a string.
    """
    layout, total = layouts[0], 0.0
    for index in range(prices.shape[1]):
        prices[0, index] = _price(graph, demands, index, layout, row)
        total += prices[0, index]
    least = total
    for temperature in temperatures:
        qubit, site = below(rng, len(layout)), layout[below(rng, len(layout))]
        degree = graph.offsets[site + 1] - graph.offsets[site]
        if degree and below(rng, 3):
            site = graph.neighbours[graph.offsets[site] + below(rng, degree)]
        home, other, change = layout[qubit], holder[site], 0.0
        if other in (qubit, -2) or holder[home] == -2:
            continue
        partner = other if other >= 0 else qubit
        layout[partner] = home
        layout[qubit] = site
        for index in range(prices.shape[1]):
            moved = demands.touches[qubit, index] or demands.touches[partner, index]
            prices[1, index] = _price(graph, demands, index, layout, row) if moved else prices[0, index]
            change += prices[1, index] - prices[0, index]
        if change <= -temperature * np.log(uniform(rng)):
            holder[site], holder[home], total = qubit, other, total + change
            copy(prices[1], prices[0])
            if total < least - 1e-9:
                least = total
                copy(layout, layouts[1])
        else:
            layout[partner] = site
            layout[qubit] = home
    return least


def promising_layout(
    graph: CouplingGraph,
    qubits: int,
    demands: Sequence[Demand],
    allowed: Collection[int],
    pins: Mapping[int, int],
    seed: int,
    effort: float = 1.0,
) -> tuple[float, list[int]]:
    """A device qubit among `allowed` for each code qubit, and the weighted price of the demands there."""
    supports = [support(p) for strings, _ in demands for p in strings]
    touches = np.zeros((qubits, len(demands)), bool)
    for index, (strings, _) in enumerate(demands):
        touches[[qubit for p in strings for qubit in support(p)], index] = True
    weights = np.array([weight for _, weight in demands], float)
    packed = _Demands(
        np.array([qubit for support_qubits in supports for qubit in support_qubits], np.int64),
        np.cumsum([0, *map(len, supports)]),
        np.cumsum([0, *(len(strings) for strings, _ in demands)]),
        weights,
        touches,
    )
    random, sites = np.random.default_rng(seed), np.array(sorted(set(allowed) - set(pins.values())), int)
    loose = [qubit for qubit in range(qubits) if qubit not in pins]

    def around(centre: int) -> tuple[float, np.ndarray]:
        distances = np.minimum(graph.distances(centre)[sites], _APART)
        nearest = np.argsort(distances, kind="stable")[: len(loose)]
        return float(distances[nearest].sum()), sites[nearest]

    centres = list(pins.values()) or random.permutation(sites)[:_CENTRES].tolist()
    layouts, holder = np.zeros((2, qubits), np.int64), np.full(graph.qubits, -2)
    layouts[:, list(pins)] = list(pins.values())
    layouts[:, loose] = min(map(around, centres), key=lambda pair: pair[0])[1]
    holder[sites] = -1
    holder[layouts[0, loose]] = loose
    work = (
        len(demands) + 2 * touches.mean() * sum(len(support_qubits) ** 2 + 20 for support_qubits in supports)
        if demands
        else 1
    )
    moves = int(effort * min(_MOVES * qubits, _MOST_WORK / work))
    temperatures = np.linspace(1.5, 0.05, moves) * (weights.mean() if demands else 1.0)
    row, prices = np.zeros(graph.words, np.int64), np.zeros((2, len(demands)))
    least = _anneal(graph.arrays, packed, layouts, holder, prices, temperatures, row, seeded(seed))
    return least, layouts[1].tolist()
