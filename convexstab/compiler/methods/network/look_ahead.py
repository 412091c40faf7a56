"""What the greedy builder keeps in view: the rotations near its gates, and what each would now cost."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....kernel import (
    copy,
    kernel,
    letter_of,
    occupied,
    popcount,
    toggle,
    weight,
)
from ...routing import steiner
from ...routing.steiner import Arrays
from .walk import ALPHA, ALPHA2, DONE, A, B, Order, is_ready

WATCHED, LEVELS, _HORIZON, _LOOK_AHEAD = 20, 24, 96, 4000


class Pools(NamedTuple):
    rows: np.ndarray  # the members, in the present frame
    starts: np.ndarray  # each class's first row
    costs: np.ndarray  # of each class at the bottom of the stack
    cliffords: int  # the rotations from this one on are π/4 rotations, which stay in the frame


class State(NamedTuple):
    stack: np.ndarray  # the gates in force
    due: np.ndarray  # each class's next rotation
    estimates: np.ndarray  # the least price of each class on the stack, as last seen
    near: np.ndarray  # its price in the present frame
    region: np.ndarray  # the qubits in view, as a string of X
    watched: np.ndarray  # classes, and where their rows start
    rows: np.ndarray  # copies of their members, then two spare rows
    prices: np.ndarray  # of each row
    levels: np.ndarray  # of each watched class, at the top levels of the stack
    degrees: np.ndarray  # of the tree's nodes
    tree: np.ndarray  # of the rotation being gathered: qubits, and the place of each one's parent
    moves: np.ndarray  # the gates on offer, then a spare one
    times: np.ndarray  # each qubit's depth
    rng: np.ndarray
    heavy: int  # a watched string past this weight is not worth pricing


class Style(NamedTuple):
    noise: float
    slack: float  # how much dearer than the cheapest a rotation may be, if it saves going down the stack
    plain: bool  # whether terms share gates only if they lie on the same qubits
    sticky: bool  # whether to stay up the stack when that is no dearer
    patience: float  # the delay of terms on one edge, which the others may meet on their way
    haste: float  # the worth of a gate that can start early
    swapping: bool


@kernel
def conjugate(row: np.ndarray, gate: np.ndarray) -> bool:
    """Take the string `row` through `gate`, a row of a walk. Gives whether it changed."""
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
def watch(
    graph: Arrays, pools: Pools, order: Order, state: State, style: Style, height: int, ready: bool
) -> int:
    """Choose the nearest classes that touch the region or the top of the stack, and copy their members."""
    region, watched, near, count = state.region, state.watched[0], state.near, 0
    for level in range(max(0, height - LEVELS), height):
        for qubit in (state.stack[level, A], state.stack[level, B]):
            region[qubit >> 5] |= 1 << 2 * np.int64(qubit & 31)
    low, high, horizon = len(region), 0, DONE
    for word in range(len(region)):
        if region[word]:
            low, high = min(low, word), word + 1
    for term in range(len(state.due) if order.rivals.shape[1] and not ready else 0):
        horizon = min(horizon, state.due[term] + _HORIZON)
    # Terms on one edge have places of their own, or they would crowd out those that are worth a long way.
    for on_edge in range(2):
        first, last = count, count + WATCHED // 2
        for term in range(len(state.due)):
            if state.due[term] >= horizon or (pools.costs[term] < 2) != on_edge:
                continue
            touches = 0
            for member in range(pools.starts[term], pools.starts[term + 1]):
                shared = 0
                for word in range(low, high):
                    shared += popcount(region[word] & occupied(pools.rows[member, word]))
                touches |= shared == weight(pools.rows[member]) if style.plain and shared else shared
            if not touches or (ready and not is_ready(order.rivals, state.due, term)):
                continue
            near[term] = np.inf
            for member in range(pools.starts[term], pools.starts[term + 1]):
                near[term] = min(near[term], _estimate(graph, state, pools.rows[member]))
            if count < last or near[term] < near[watched[count - 1]]:
                count = min(count + 1, last)
                place = count - 1
                while place > first and near[watched[place - 1]] > near[term]:
                    watched[place], place = watched[place - 1], place - 1
                watched[place] = term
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
def follow(state: State, count: int, gate: np.ndarray) -> None:
    """Take the members of the first `count` watched classes through `gate`, a row of a walk."""
    for member in range(state.watched[1, count]):
        if conjugate(state.rows[member], gate):
            state.prices[member] = -1


@kernel
def _estimate(graph: Arrays, state: State, row: np.ndarray) -> float:
    """The price of gathering the string `row`, or a high one if it is too heavy to be worth pricing."""
    size = weight(row)
    return steiner.cost(graph, row) if size <= state.heavy else 4.0 * len(state.times)


@kernel
def price_of(graph: Arrays, state: State, index: int) -> float:
    """The price of the cheapest member of a watched class."""
    least = np.inf
    for member in range(state.watched[1, index], state.watched[1, index + 1]):
        if state.prices[member] < 0:
            state.prices[member] = _estimate(graph, state, state.rows[member])
        least = min(least, state.prices[member])
    return least


@kernel
def promise_of(graph: Arrays, state: State, count: int, gate: np.ndarray) -> float:
    """How far the watched classes are after this gate; the near ones count for most."""
    total = 0.0
    for index in range(count):
        least = np.inf
        for member in range(state.watched[1, index], state.watched[1, index + 1]):
            if conjugate(state.rows[member], gate):
                least = min(least, _estimate(graph, state, state.rows[member]))
                conjugate(state.rows[member], gate)
            else:
                least = min(least, state.prices[member])
        total += np.sqrt(min(least, state.estimates[state.watched[0, index]]) + 0.5) + 0.3 * np.sqrt(least)
    return total
