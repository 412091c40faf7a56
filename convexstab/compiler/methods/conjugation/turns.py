"""A* over Pauli strings, where a move is a π/4 rotation by a generator that anticommutes."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ....pauli.strings import Commutation, Pauli, bits


class Route(NamedTuple):
    """A π/4 rotation by each generator of `path` takes a string to ± `core`."""

    path: list[Pauli]
    core: Pauli


def cheapest_turns(
    starts: Iterable[Pauli],
    generators: Sequence[Pauli],
    price: Callable[[Pauli], float],
    is_goal: Callable[[Pauli], bool],
    estimate: Callable[[Pauli], float],
    most: int,
    toll: Callable[[Pauli], float] = lambda p: 0.0,
) -> Route | None:
    """The best route to a goal among the first `most` strings met. Ending at a goal costs its `toll`."""
    clashes, prices = Commutation(generators), list(map(price, generators))
    came: dict[Pauli, tuple[float, Pauli]] = dict.fromkeys(starts, (0.0, 0))
    queue = sorted((estimate(p), 0.0, p) for p in came)
    least, end = math.inf, None
    while queue and queue[0][0] < least and len(came) < most:
        promise, spent, p = heapq.heappop(queue)
        if is_goal(p) and promise + toll(p) < least:
            least, end = promise + toll(p), p
            if not toll(p):
                break
        for index in bits(clashes(p)) if spent <= came[p][0] else ():
            q, total = p ^ generators[index], spent + prices[index]
            if total < came.get(q, (math.inf,))[0]:
                came[q] = total, generators[index]
                heapq.heappush(queue, (total + estimate(q), total, q))
    if end is None:
        return None
    path, p = [], end
    while generator := came[p][1]:
        path.append(generator)
        p ^= generator
    return Route(path[::-1], end)
