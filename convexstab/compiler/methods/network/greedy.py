"""A first network: gather one rotation after another onto a single qubit, and undo the gates at the end.

The gates in force form a stack. The next rotation starts from whichever level of it is nearest,
with whichever member of its class is cheapest there, and takes the gates that also bring the
other rotations nearer.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....circuits.rotation import require_gates
from ....kernel import (
    below,
    copy,
    kernel,
    letter_of,
    occupied,
    pack,
    rehearsal,
    seeded,
    toggle,
    uniform,
)
from ....pauli import strings
from ....pauli.strings import Pauli
from ...routing import steiner
from ...routing.steiner import Arrays, CouplingGraph
from .look_ahead import LEVELS, WATCHED, Pools, State, Style, conjugate, follow, price_of, promise_of, watch
from .walk import ALPHA, ALPHA2, BETA, BETA2, COLUMNS, DONE, RUNS, A, B, Order, Walk, is_ready, order_of

_MOVES, _POOLED, _HEAVY = 12, 96, 60


@kernel
def _choose(
    graph: Arrays, pools: Pools, order: Order, state: State, style: Style, height: int
) -> tuple[int, int]:
    """The next class, and the level of the stack that it starts from; -1 to choose again from there."""
    chosen, cheapest, least = -1, np.inf, np.inf
    for term in range(len(state.due)):
        if state.due[term] != DONE:
            price = pools.costs[term] * (1 + style.noise * uniform(state.rng))
            price += style.patience if 0 < pools.costs[term] < 2 else 0.0
            if price < cheapest and is_ready(order.rivals, state.due, term):
                chosen, cheapest, least = term, price, pools.costs[term] or np.inf
    if not height:
        return chosen, 0
    for word in range(len(state.region)):
        state.region[word] = (
            occupied(pools.rows[pools.starts[chosen], word]) if style.sticky or not cheapest else 0
        )
    count, levels = watch(graph, pools, order, state, style, height, True), min(height, LEVELS)
    for down in range(levels):
        for index in range(count):
            state.levels[down, index] = price_of(graph, state, index)
        follow(state, count, state.stack[height - 1 - down])
    for index in range(count):
        best = pools.costs[state.watched[0, index]]
        for down in range(levels - 1, -1, -1):
            price = state.levels[down, index]
            if price > best or (price == best and price > 0 and not style.sticky):
                state.levels[down, index] = np.inf
            best, least = min(price, best), min(least, price or np.inf)
        state.estimates[state.watched[0, index]] = best
    for down in range(levels):
        nearest, cheapest = -1, np.inf
        for index in range(count):
            price = state.levels[down, index]
            if price <= least + style.slack + height // LEVELS and price < np.inf:
                price *= 1 + style.noise * uniform(state.rng)
                if price < cheapest:
                    nearest, cheapest = state.watched[0, index], price
        if nearest >= 0:
            return nearest, height - down
    return chosen if height == levels else -1, height - levels


@kernel
def _moves(graph: Arrays, state: State, style: Style, size: int) -> int:
    """A sample of the gates that clear a leaf of the tree, or fill a qubit that it passes through."""
    row, trial, tree, count = state.rows[-1], state.rows[-2], state.tree, 0
    cheapest, earliest = graph.gaps[1], DONE
    cheapest[:size] = np.inf
    for node in range(1, size):
        parent = tree[node, 1]
        if state.degrees[node] and state.degrees[parent]:
            price = graph.price[tree[node, 0], tree[parent, 0]]
            cheapest[node], cheapest[parent] = min(cheapest[node], price), min(cheapest[parent], price)
    for strict in (True, False):
        for end in range(2, 2 * size):
            node, other = end >> 1, tree[end >> 1, 1]
            node, other = (other, node) if end & 1 else (node, other)
            a, b = tree[node, 0], tree[other, 0]
            if not (state.degrees[node] and state.degrees[other] and letter_of(row, a)):
                continue
            fills = not style.swapping and not letter_of(row, b)
            if (strict and graph.price[a, b] > cheapest[other]) if fills else state.degrees[node] > 1:
                continue
            start = max(state.times[a], state.times[b]) if size > _MOVES and style.haste else 0
            if start > earliest:
                continue
            count, earliest = count if start == earliest else 0, start
            for letters in range(9):
                gate = state.moves[-1]
                gate[A], gate[B], gate[ALPHA], gate[BETA] = a, b, letters // 3 + 1, letters % 3 + 1
                if style.swapping:
                    gate[ALPHA2], gate[BETA2] = gate[ALPHA] % 3 + 1, gate[BETA] % 3 + 1
                trial[a >> 5], trial[b >> 5] = row[a >> 5], row[b >> 5]
                conjugate(trial, gate)
                if letter_of(trial, b) and (fills or not letter_of(trial, a)):
                    slot, count = count if count < _MOVES else below(state.rng, count + 1), count + 1
                    if slot < _MOVES:
                        copy(gate, state.moves[slot])
                        state.moves[slot, -1], state.moves[slot, -2] = node, other
        if count:
            break
    return min(count, _MOVES)


@kernel
def _plant(graph: Arrays, pools: Pools, state: State, style: Style, term: int) -> int:
    """Put the class's cheapest member in the last row, and grow its tree."""
    row, least = state.rows[-1], np.inf
    for member in range(pools.starts[term], pools.starts[term + 1]):
        price = steiner.cost(graph, pools.rows[member]) * (1 + style.noise * uniform(state.rng) / 2)
        if price < least:
            least = price
            copy(pools.rows[member], row)
    size = steiner.plant(graph, row)
    state.degrees[:size], state.region[:] = 1, 0
    state.degrees[0] = 0
    for node in range(size):
        copy(graph.tree[node], state.tree[node])
        toggle(state.region, state.tree[node, 0], 1)
        if node:
            state.degrees[state.tree[node, 1]] += 1
    return size


@kernel
def _emit(pools: Pools, state: State, gates: np.ndarray, length: int, gate: np.ndarray) -> int:
    """Append `gate` to the walk `gates`, and take every member through it. Gives the new length."""
    times, rows, first, second = state.times, pools.rows, gate[A] >> 5, gate[B] >> 5
    times[gate[A]] = times[gate[B]] = 1 + max(times[gate[A]], times[gate[B]])
    for member in range(len(rows)):
        if rows[member, first] | rows[member, second]:
            conjugate(rows[member], gate)
    copy(gate, gates[length])
    return length + 1


@kernel
def _build(graph: Arrays, pools: Pools, order: Order, state: State, style: Style, gates: np.ndarray) -> int:
    """Gives the number of gates, or more than `gates` can hold."""
    height = length = done = 0
    row = state.rows[-1]
    while done < len(order.classes):
        term, level = _choose(graph, pools, order, state, style, height)
        while height > level:
            height -= 1
            length = _emit(pools, state, gates, length, state.stack[height])
        if term < 0:
            continue
        rotation, done = state.due[term], done + 1
        state.due[term], state.estimates[term] = order.following[0, rotation], pools.costs[term]
        size = remaining = _plant(graph, pools, state, style, term)
        if length + height + 4 * size >= len(gates):
            return len(gates) + 1
        count = watch(graph, pools, order, state, style, height, False) if size > 1 else 0
        last = state.tree[0, 0]
        while remaining > 1:
            for index in range(count):
                watched = state.watched[0, index]
                state.estimates[watched] = min(state.estimates[watched], price_of(graph, state, index))
            best, least = 0, np.inf
            for move in range(_moves(graph, state, style, size)):
                gate = state.moves[move]
                promise = promise_of(graph, state, count, gate) + style.noise * uniform(state.rng)
                promise += style.haste * max(state.times[gate[A]], state.times[gate[B]])
                if promise < least:
                    best, least = move, promise
            gate = state.moves[best]
            copy(gate, state.stack[height])
            height, length, last = height + 1, _emit(pools, state, gates, length, gate), gate[B]
            follow(state, count, gate)
            conjugate(row, gate)
            if not letter_of(row, gate[A]):
                state.degrees[gate[-1]], remaining = 0, remaining - 1
                state.degrees[gate[-2]] -= 1
        if rotation >= pools.cliffords:
            gates[length, A], gates[length, B], gates[length, ALPHA] = last, -1, letter_of(row, last)
            length += 1
    for level in range(height - 1, -1, -1):
        length = _emit(pools, state, gates, length, state.stack[level])
    return length


class Builder:
    """Builds one walk for each seed. `members` holds each class's prices and strings, cheapest first."""

    def __init__(
        self,
        graph: CouplingGraph,
        members: Sequence[Sequence[tuple[float, Pauli]]],
        order: Order,
        cliffords: int,
        swapping: bool,
    ) -> None:
        self._graph, self._order, self._swapping = graph, order, swapping
        most = max(3, _POOLED // len(members))
        kept = [[p for price, p in pool[:most] if price <= 2 * pool[0][0] + 4] for pool in members]
        rows = pack([p for pool in kept for p in pool], graph.words)
        starts = np.cumsum([0, *map(len, kept)])
        self._pools = Pools(rows, starts, np.array([pool[0][0] for pool in members]), cliffords)
        self._heavy = min(2 * max(strings.weight(pool[0]) for pool in kept) + 6, _HEAVY)
        self._rows, self._room = WATCHED * max(map(len, kept)) + 2, 256 + 8 * len(order.classes)

    def build(self, seed: int, haste: float, most: int | None = None) -> Walk | None:
        """None if it grows past `most` gates."""
        n, words = self._graph.qubits, self._graph.words
        noise = (0.03, 0.15, 0.4)[seed % 3] if seed > 2 else 0.0
        slack, patience = (2.0, 1.0, 4.0, 0.0, 100.0)[seed % 5], 1e6 * (seed > 0 and seed % 2 == 0)
        style = Style(
            noise, slack, seed == 1, seed % 4 in (0, 3) and seed > 0, patience, haste, self._swapping
        )
        room = most + 4 * n if most else self._room
        while True:
            gates, moves = (
                np.zeros((room, COLUMNS), np.int32),
                np.zeros((_MOVES + 1, COLUMNS), np.int32),
            )
            gates[:, RUNS] = moves[:, RUNS] = -1
            state = State(
                np.zeros_like(gates),
                self._order.first[0].copy(),
                self._pools.costs.copy(),
                self._pools.costs.copy(),
                np.zeros(words, np.int64),
                np.zeros((2, WATCHED + 1), np.int64),
                np.zeros((self._rows, words), np.int64),
                np.zeros(self._rows),
                np.zeros((LEVELS, WATCHED)),
                np.zeros(n, np.int64),
                np.zeros((n, 2), np.int64),
                moves,
                np.zeros(n, np.int64),
                seeded(seed),
                self._heavy,
            )
            pools = self._pools._replace(rows=self._pools.rows.copy())
            length = _build(self._graph.arrays, pools, self._order, state, style, gates)
            if length <= room:
                return gates[:length].copy()
            if most:
                return None
            require_gates(room)
            room *= 4


@rehearsal
def rehearse() -> None:
    both = strings.single(strings.X, 0) | strings.single(strings.X, 1)
    order = order_of([0], [both], False)
    Builder(CouplingGraph(2, {(0, 1): 1.0}), [[(1.0, both)]], order, 1, False).build(0, 0.0)
