"""The members of a class that are cheapest to gather on a device, which need not be the lightest."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...kernel import (
    below,
    copy,
    kernel,
    letter_of,
    lowest_bit,
    pack,
    seeded,
    uniform,
    unpack,
    weight,
)
from ...pauli.strings import Pauli
from . import steiner
from .steiner import Arrays, CouplingGraph

KEPT = 48
_LISTED = 10  # with up to this many stabilizers, every member is tried
_ROUNDS, _WORK = 400, 4e8


@kernel
def _multiply(row: np.ndarray, other: np.ndarray) -> None:
    """Multiply the string `row` by the string `other`, up to phase."""
    for word in range(len(row)):
        row[word] ^= other[word]


@kernel
def _offer(graph: Arrays, row: np.ndarray, pool: np.ndarray, costs: np.ndarray, cheapest_edge: float) -> None:
    """Put the row in its place in the sorted pool. One too heavy to compete is not priced.

    `pool` has a string in each row, and `costs` their prices.
    """
    size = weight(row)
    if not size or (size - 1) * cheapest_edge > min(costs[-1], 2 * costs[0] + 4):
        return
    if costs[0] < np.inf and size > 2 * weight(pool[0]) + 12:
        return
    price = steiner.cost(graph, row) + 1e-6 * size
    if price >= costs[-1]:
        return
    place = 0
    while costs[place] <= price:
        different = 0
        for word in range(len(row)):
            different |= row[word] ^ pool[place, word]
        if not different:
            return
        place += 1
    for index in range(len(costs) - 1, place, -1):
        copy(pool[index - 1], pool[index])
        costs[index] = costs[index - 1]
    copy(row, pool[place])
    costs[place] = price


@kernel
def _list(
    graph: Arrays, rows: np.ndarray, basis: np.ndarray, pools: np.ndarray, costs: np.ndarray, edge: float
) -> None:
    """Offer each offset in `rows`, times every product of `basis`, to its own pool and costs."""
    for index in range(len(rows)):
        _offer(graph, rows[index], pools[index], costs[index], edge)
        for step in range(1, 1 << len(basis)):
            _multiply(rows[index], basis[lowest_bit(step)])
            _offer(graph, rows[index], pools[index], costs[index], edge)


@kernel
def _clear(rows: np.ndarray, size: int, order: np.ndarray, rng: np.ndarray) -> None:
    """Pivot the first `size` rows on the earliest qubits of `order`, which clears those in all rows."""
    done = 0
    for qubit in order:
        first = 1 + below(rng, 2)
        for part in (first, 3 - first):
            pivot = done
            while pivot < size and not letter_of(rows[pivot], qubit) & part:
                pivot += 1
            if pivot < size:
                if pivot > done and not letter_of(rows[done], qubit) & part:
                    _multiply(rows[done], rows[pivot])
                for other in range(len(rows)):
                    if other != done and letter_of(rows[other], qubit) & part:
                        _multiply(rows[other], rows[done])
                done += 1


@kernel
def _neighbours(
    graph: Arrays, row: np.ndarray, moves: np.ndarray, pool: np.ndarray, costs: np.ndarray, edge: float
) -> None:
    """Offer the string `row`, and its product with each string of `moves`."""
    _offer(graph, row, pool, costs, edge)
    most = min(weight(row) + 4, 2 * weight(pool[0]) + 12)
    for index in range(len(moves)):
        _multiply(row, moves[index])
        if weight(row) <= most:
            _offer(graph, row, pool, costs, edge)
        _multiply(row, moves[index])


@kernel
def _round(
    graph: Arrays,
    rows: np.ndarray,
    checks: np.ndarray,
    order: np.ndarray,
    pools: np.ndarray,
    costs: np.ndarray,
    edge: float,
    rng: np.ndarray,
) -> None:
    """One step of information-set decoding, and one of descent from a cheap member by the checks.

    `rows` has the stabilizers, an offset for each pool and a spare row; `order` has the qubits to clear.
    """
    size = len(rows) - len(pools) - 1
    _clear(rows[:-1], size, order, rng)
    for index in range(len(pools)):
        _neighbours(graph, rows[size + index], rows[:size], pools[index], costs[index], edge)
        for moves in (checks, rows[:size]):
            start = int(uniform(rng) ** 3 * 8)
            copy(pools[index, start if costs[index, start] < np.inf else 0], rows[-1])
            _neighbours(graph, rows[-1], moves, pools[index], costs[index], edge)


def cheap_members(
    graph: CouplingGraph, offsets: Sequence[Pauli], basis: Sequence[Pauli], checks: Sequence[Pauli] = ()
) -> list[list[tuple[float, Pauli]]]:
    """For each offset, cheap strings of `offset + span(basis)` with their prices, cheapest first.

    `checks` are light strings of that span, if `basis` is not. The search is seeded.
    """
    arrays, words, kept = graph.arrays, graph.words, min(KEPT, 1 << min(len(basis), 8))
    edge = min((price for near in graph.near.values() for price in near.values()), default=1.0)
    pools, costs = np.zeros((len(offsets), kept, words), np.int64), np.full((len(offsets), kept), np.inf)
    if len(basis) <= _LISTED:
        _list(arrays, pack(offsets, words), pack(basis, words), pools, costs, edge)
    else:
        rows, light = pack([*basis, *offsets, 0], words), pack(checks or basis, words)
        _list(arrays, pack(offsets, words), light[:0], pools, costs, edge)
        used = np.unpackbits(np.bitwise_or.reduce(rows[: len(basis)]).view(np.uint8), bitorder="little")
        qubits = np.flatnonzero(used[::2] | used[1::2])
        work = words * len(basis) * (len(basis) + 300 * len(offsets))
        random, rng = np.random.default_rng(0), seeded(0)
        for _ in range(int(np.clip(_WORK / work, 4, min(_ROUNDS, 4 * len(basis))))):
            # Clearing the qubits far from some centre first pushes a string into a compact patch.
            distance = np.minimum(graph.distances(qubits[random.integers(len(qubits))])[qubits], 1e9)
            blur = (0.5, 2, 8, 1000)[random.integers(4)] * random.random(len(qubits))
            _round(arrays, rows, light, qubits[np.argsort(blur - distance)], pools, costs, edge, rng)
    return [
        [(round(price, 2), unpack(row)) for price, row in zip(prices, pool) if price < np.inf]
        for prices, pool in zip(costs.tolist(), pools)
    ]
