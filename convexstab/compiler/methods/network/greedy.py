"""A first network: gather one rotation after another onto a single qubit, and undo the gates at the end.

The gates in force form a stack. The next rotation starts from whichever level of it is nearest,
with whichever member of its class is cheapest there, and takes the gates that also bring the
other rotations nearer.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....pauli import strings
from ....pauli.strings import Pauli
from ...structures import steiner
from ...structures.kernel import (
    below,
    copy,
    kernel,
    letter_of,
    occupied,
    pack,
    popcount,
    seeded,
    toggle,
    uniform,
    weight,
)
from ...structures.rotation import require_gates
from ...structures.steiner import Arrays, CouplingGraph
from .walk import ALPHA, ALPHA2, BETA, BETA2, COLUMNS, DONE, RUNS, A, B, Order, Walk, is_ready

_WATCHED, _LEVELS, _MOVES, _HORIZON, _LOOK_AHEAD = 20, 24, 12, 96, 4000
_POOLED, _HEAVY = 96, 60


class _Pools(NamedTuple):
    rows: np.ndarray  # the members, in the present frame
    starts: np.ndarray
    costs: np.ndarray  # of each class at the bottom of the stack
    cliffords: int  # the rotations from this one on are quarter turns, which stay in the frame


class _State(NamedTuple):
    stack: np.ndarray
    due: np.ndarray
    estimates: np.ndarray  # the least price of each class on the stack, as last seen
    near: np.ndarray  # its price in the present frame
    region: np.ndarray
    watched: np.ndarray  # classes, and where their rows start
    rows: np.ndarray  # copies of their members, then two spare rows
    prices: np.ndarray  # of each row
    levels: np.ndarray  # of each watched class, at the top levels of the stack
    degrees: np.ndarray
    tree: np.ndarray
    moves: np.ndarray
    times: np.ndarray
    chance: np.ndarray
    heavy: int  # a watched string past this weight is not worth pricing


class _Style(NamedTuple):
    noise: float
    slack: float  # how much dearer than the cheapest a rotation may be, if it saves going down the stack
    plain: bool  # whether terms share gates only if they lie on the same qubits
    sticky: bool  # whether to stay up the stack when that is no dearer
    patience: float  # the delay of terms on one edge, which the others may meet on their way
    haste: float  # the worth of a gate that can start early
    swapping: bool


@kernel
def _conjugate(row: np.ndarray, gate: np.ndarray) -> bool:
    changed = False
    for turn in (ALPHA, ALPHA2):
        if gate[turn]:
            first, second = letter_of(row, gate[A]), letter_of(row, gate[B])
            if (first != 0 and first != gate[turn]) != (second != 0 and second != gate[turn + 1]):
                toggle(row, gate[A], gate[turn])
                toggle(row, gate[B], gate[turn + 1])
                changed = True
    return changed


@kernel
def _watch(
    graph: Arrays, pools: _Pools, order: Order, state: _State, style: _Style, height: int, ready: bool
) -> int:
    """Choose the nearest classes that touch the region or the top of the stack, and copy their members."""
    region, watched, near, count = state.region, state.watched[0], state.near, 0
    for level in range(max(0, height - _LEVELS), height):
        for qubit in (state.stack[level, A], state.stack[level, B]):
            region[qubit >> 5] |= 1 << 2 * (qubit & 31)
    low, high, horizon = len(region), 0, DONE
    for word in range(len(region)):
        if region[word]:
            low, high = min(low, word), word + 1
    for own in range(len(state.due) if order.rivals.shape[1] and not ready else 0):
        horizon = min(horizon, state.due[own] + _HORIZON)
    # Terms on one edge have places of their own, or they would crowd out those that are worth a long way.
    for on_edge in range(2):
        first, last = count, count + _WATCHED // 2
        for own in range(len(state.due)):
            if state.due[own] >= horizon or (pools.costs[own] < 2) != on_edge:
                continue
            touches = 0
            for member in range(pools.starts[own], pools.starts[own + 1]):
                shared = 0
                for word in range(low, high):
                    shared += popcount(region[word] & occupied(pools.rows[member, word]))
                touches |= shared == weight(pools.rows[member]) if style.plain and shared else shared
            if not touches or (ready and not is_ready(order.rivals, state.due, own)):
                continue
            near[own] = np.inf
            for member in range(pools.starts[own], pools.starts[own + 1]):
                near[own] = min(near[own], _estimate(graph, state, pools.rows[member]))
            if count < last or near[own] < near[watched[count - 1]]:
                count = min(count + 1, last)
                place = count - 1
                while place > first and near[watched[place - 1]] > near[own]:
                    watched[place], place = watched[place - 1], place - 1
                watched[place] = own
    used = work = 0
    for index in range(count):
        if index and work > _LOOK_AHEAD:
            return index
        for member in range(pools.starts[watched[index]], pools.starts[watched[index] + 1]):
            copy(pools.rows[member], state.rows[used])
            state.prices[used], used, work = (
                -1,
                used + 1,
                work + min(weight(pools.rows[member]), state.heavy) ** 2,
            )
        state.watched[1, index + 1] = used
    return count


@kernel
def _follow(state: _State, count: int, gate: np.ndarray) -> None:
    for member in range(state.watched[1, count]):
        if _conjugate(state.rows[member], gate):
            state.prices[member] = -1


@kernel
def _estimate(graph: Arrays, state: _State, row: np.ndarray) -> float:
    size = weight(row)
    return steiner.cost(graph, row) if size <= state.heavy else 4.0 * len(state.times)


@kernel
def _price(graph: Arrays, state: _State, index: int) -> float:
    least = np.inf
    for member in range(state.watched[1, index], state.watched[1, index + 1]):
        if state.prices[member] < 0:
            state.prices[member] = _estimate(graph, state, state.rows[member])
        least = min(least, state.prices[member])
    return least


@kernel
def _choose(
    graph: Arrays, pools: _Pools, order: Order, state: _State, style: _Style, height: int
) -> tuple[int, int]:
    """The next class, and the level of the stack that it starts from; -1 to choose again from there."""
    chosen, cheapest, least = -1, np.inf, np.inf
    for own in range(len(state.due)):
        if state.due[own] != DONE:
            price = pools.costs[own] * (1 + style.noise * uniform(state.chance))
            price += style.patience if 0 < pools.costs[own] < 2 else 0.0
            if price < cheapest and is_ready(order.rivals, state.due, own):
                chosen, cheapest, least = own, price, pools.costs[own] or np.inf
    if not height:
        return chosen, 0
    for word in range(len(state.region)):
        state.region[word] = (
            occupied(pools.rows[pools.starts[chosen], word]) if style.sticky or not cheapest else 0
        )
    count, levels = _watch(graph, pools, order, state, style, height, True), min(height, _LEVELS)
    for down in range(levels):
        for index in range(count):
            state.levels[down, index] = _price(graph, state, index)
        _follow(state, count, state.stack[height - 1 - down])
    for index in range(count):
        best = pools.costs[state.watched[0, index]]
        for down in range(levels - 1, -1, -1):
            price = state.levels[down, index]
            if price > best or (price == best and price > 0 and not style.sticky):
                state.levels[down, index] = np.inf
            best, least = min(price, best), min(least, price or np.inf)
        state.estimates[state.watched[0, index]] = best
    for down in range(levels):
        found, cheapest = -1, np.inf
        for index in range(count):
            price = state.levels[down, index]
            if price <= least + style.slack + height // _LEVELS and price < np.inf:
                price *= 1 + style.noise * uniform(state.chance)
                if price < cheapest:
                    found, cheapest = state.watched[0, index], price
        if found >= 0:
            return found, height - down
    return chosen if height == levels else -1, height - levels


@kernel
def _moves(graph: Arrays, state: _State, style: _Style, size: int) -> int:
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
                _conjugate(trial, gate)
                if letter_of(trial, b) and (fills or not letter_of(trial, a)):
                    slot, count = count if count < _MOVES else below(state.chance, count + 1), count + 1
                    if slot < _MOVES:
                        copy(gate, state.moves[slot])
                        state.moves[slot, -1], state.moves[slot, -2] = node, other
        if count:
            break
    return min(count, _MOVES)


@kernel
def _promise(graph: Arrays, state: _State, count: int, gate: np.ndarray) -> float:
    """How far the watched classes are after this gate; the near ones count for most."""
    total = 0.0
    for index in range(count):
        least = np.inf
        for member in range(state.watched[1, index], state.watched[1, index + 1]):
            if _conjugate(state.rows[member], gate):
                least = min(least, _estimate(graph, state, state.rows[member]))
                _conjugate(state.rows[member], gate)
            else:
                least = min(least, state.prices[member])
        total += np.sqrt(min(least, state.estimates[state.watched[0, index]]) + 0.5) + 0.3 * np.sqrt(least)
    return total


@kernel
def _plant(graph: Arrays, pools: _Pools, state: _State, style: _Style, own: int) -> int:
    """Put the class's cheapest member in the last row, and grow its tree."""
    row, least = state.rows[-1], np.inf
    for member in range(pools.starts[own], pools.starts[own + 1]):
        price = steiner.cost(graph, pools.rows[member]) * (1 + style.noise * uniform(state.chance) / 2)
        if price < least:
            least = price
            copy(pools.rows[member], row)
    size = steiner.grow(graph, row, steiner.best_tree(graph, row)[1])[1]
    state.degrees[:size], state.region[:] = 1, 0
    state.degrees[0] = 0
    for node in range(size):
        copy(graph.tree[node], state.tree[node])
        toggle(state.region, state.tree[node, 0], 1)
        if node:
            state.degrees[state.tree[node, 1]] += 1
    return size


@kernel
def _emit(pools: _Pools, state: _State, gates: np.ndarray, length: int, gate: np.ndarray) -> int:
    times, rows, first, second = state.times, pools.rows, gate[A] >> 5, gate[B] >> 5
    times[gate[A]] = times[gate[B]] = 1 + max(times[gate[A]], times[gate[B]])
    for member in range(len(rows)):
        if rows[member, first] | rows[member, second]:
            _conjugate(rows[member], gate)
    copy(gate, gates[length])
    return length + 1


@kernel
def _build(
    graph: Arrays, pools: _Pools, order: Order, state: _State, style: _Style, gates: np.ndarray
) -> int:
    """Gives the number of gates, or more than `gates` can hold."""
    height = length = done = 0
    row = state.rows[-1]
    while done < len(order.classes):
        own, level = _choose(graph, pools, order, state, style, height)
        while height > level:
            height -= 1
            length = _emit(pools, state, gates, length, state.stack[height])
        if own < 0:
            continue
        rotation, done = state.due[own], done + 1
        state.due[own], state.estimates[own] = order.following[0, rotation], pools.costs[own]
        size = remaining = _plant(graph, pools, state, style, own)
        if length + height + 4 * size >= len(gates):
            return len(gates) + 1
        count = _watch(graph, pools, order, state, style, height, False) if size > 1 else 0
        last = state.tree[0, 0]
        while remaining > 1:
            for index in range(count):
                watched = state.watched[0, index]
                state.estimates[watched] = min(state.estimates[watched], _price(graph, state, index))
            best, least = 0, np.inf
            for move in range(_moves(graph, state, style, size)):
                gate = state.moves[move]
                promise = _promise(graph, state, count, gate) + style.noise * uniform(state.chance)
                promise += style.haste * max(state.times[gate[A]], state.times[gate[B]])
                if promise < least:
                    best, least = move, promise
            gate = state.moves[best]
            copy(gate, state.stack[height])
            height, length, last = height + 1, _emit(pools, state, gates, length, gate), gate[B]
            _follow(state, count, gate)
            _conjugate(row, gate)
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
        self._pools = _Pools(rows, starts, np.array([pool[0][0] for pool in members]), cliffords)
        self._heavy = min(2 * max(strings.weight(pool[0]) for pool in kept) + 6, _HEAVY)
        self._rows, self._room = _WATCHED * max(map(len, kept)) + 2, 256 + 8 * len(order.classes)

    def build(self, seed: int, haste: float, most: int | None = None) -> Walk | None:
        """None if it grows past `most` gates."""
        n, words = self._graph.qubits, self._graph.words
        noise = (0.03, 0.15, 0.4)[seed % 3] if seed > 2 else 0.0
        slack, patience = (2.0, 1.0, 4.0, 0.0, 100.0)[seed % 5], 1e6 * (seed > 0 and seed % 2 == 0)
        style = _Style(
            noise, slack, seed == 1, seed % 4 in (0, 3) and seed > 0, patience, haste, self._swapping
        )
        room = most + 4 * n if most else self._room
        while True:
            gates, moves = (
                np.zeros((room, COLUMNS), np.int32),
                np.zeros((_MOVES + 1, COLUMNS), np.int32),
            )
            gates[:, RUNS] = moves[:, RUNS] = -1
            state = _State(
                np.zeros_like(gates),
                self._order.first[0].copy(),
                self._pools.costs.copy(),
                self._pools.costs.copy(),
                np.zeros(words, np.int64),
                np.zeros((2, _WATCHED + 1), np.int64),
                np.zeros((self._rows, words), np.int64),
                np.zeros(self._rows),
                np.zeros((_LEVELS, _WATCHED)),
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
