"""Product formulas of many steps, from networks for one step or one layer.

A step need not repeat a whole walk. It can go to and fro along the shortest stretch that meets
every term, so steps are free where all terms sit on single qubits in one frame.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ....circuits.product_formula import Formula
from ....circuits.rotation import require_gates
from .cursor import Goal
from .walk import RUNS, A, B, Walk, advance


class Plan(NamedTuple):
    """An order of the terms, and pieces of walk with how often each is taken in a row."""

    order: list[int]
    pieces: list[tuple[Walk, int]]

    def price(self, prices: np.ndarray) -> float:
        return sum(count * _prices(piece, prices).sum() for piece, count in self.pieces)

    def walk(self) -> Walk:
        """Its gates name their terms by their place in `order`."""
        require_gates(sum(int((piece[:, B] >= 0).sum()) * count for piece, count in self.pieces))
        return renamed(
            np.concatenate([np.tile(piece, (n, 1)) for piece, n in self.pieces]), np.argsort(self.order)
        )


def renamed(walk: Walk, names: np.ndarray | list[int]) -> Walk:
    walk = walk.copy()
    walk[:, RUNS] = np.append(names, -1)[walk[:, RUNS]]
    return walk


def _prices(walk: Walk, prices: np.ndarray) -> np.ndarray:
    return prices[walk[:, A], walk[:, B]] * (walk[:, B] >= 0)


def _stays(walk: Walk, goal: Goal) -> Iterator[tuple[int, int, int]]:
    """(last, first, term): a stretch meets the term if it starts by `last` and ends at `first` or later."""
    tableau, term_of = goal.tableau.copy(), {word: term for term, word in enumerate(goal.words.tolist())}
    since = [dict.fromkeys(images, 0) for images in tableau.tolist()]
    for place, (a, b, runs) in enumerate(walk[:, [A, B, RUNS]].tolist()):
        if runs >= 0:
            yield place, place + 1, runs
        elif b >= 0:
            advance(tableau, a, b, walk[place])
            for qubit in (a, b):
                old, since[qubit] = since[qubit], dict.fromkeys(tableau[qubit].tolist(), place + 1)
                since[qubit] |= {word: first for word, first in old.items() if word in since[qubit]}
                gone = (word for word in old if word not in since[qubit] and word in term_of)
                yield from ((place, old[word], term_of[word]) for word in gone)
    for starts in since:
        yield from ((len(walk), first, term_of[word]) for word, first in starts.items() if word in term_of)


def along(walk: Walk, goal: Goal, formula: Formula, prices: np.ndarray) -> Plan:
    """To and fro along the cheapest stretch of a walk, whose one-qubit turns all come last."""
    distance = np.concatenate([[0], np.cumsum(_prices(walk, prices))])
    earliest = np.full(len(goal.words), len(walk) + 1)
    least, start, end, order = np.inf, 0, 0, earliest
    for last, stays in groupby(sorted(_stays(walk, goal), reverse=True), key=lambda stay: stay[0]):
        for _, first, term in stays:
            earliest[term] = min(earliest[term], first)
        if (stop := max(last, earliest.max())) <= len(walk) and distance[stop] - distance[last] <= least:
            least, start, end = distance[stop] - distance[last], last, stop
            order = np.argsort(np.maximum(earliest, last), kind="stable")
    entry, stretch = walk[:start], walk[start:end]
    back = stretch[::-1] if formula.order == 2 else stretch[::-1][stretch[::-1, RUNS] < 0]
    there_and_back = np.concatenate([stretch, back])
    onward = walk[start:] if formula.order == 1 else walk[start:][walk[start:, RUNS] < 0]
    entry = entry[entry[:, RUNS] < 0]
    options = [
        [(entry, 1), (there_and_back, formula.steps + formula.order - 2), (onward, 1)],
        [(entry, 1), (there_and_back, formula.steps), (entry[::-1], 1)],
    ]
    return min((Plan(order.tolist(), pieces) for pieces in options), key=lambda plan: plan.price(prices))


def by_layers(layers: list[list[int]], walks: list[Walk], formula: Formula) -> Plan:
    """Each commuting layer by its own closed walk. At second order the outer layers merge."""
    order = [term for layer in layers for term in layer]
    if formula.order == 1:
        return Plan(order, [(np.concatenate(walks), formula.steps)])
    return Plan(order, [(walks[0], 1), (np.concatenate([*walks[1:], *walks[-2::-1]]), formula.steps)])
