"""A long path through the device, by beam search. VF2 walks into dead ends and is slow to leave them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..pauli.strings import bits

# The beam's width; what a qubit of room is worth, in typical steps; and how short it may fall for the
# next try to be worth making.
_TRIES = (48, 0.0, np.inf), (48, 0.5, np.inf), (96, 4.0, np.inf), (256, 100.0, 3), (1024, 100.0, 0)


class _Path(NamedTuple):
    score: float
    cost: float
    free: int  # a bit for each qubit that it can still reach
    sites: tuple[int, ...]


def _onward(near: list[int], head: int, free: int) -> tuple[int, int]:
    """The free qubits that can be reached, and about how many of them one path can take in."""
    reached, frontier, once, twice = 0, near[head] & free, near[head], 0
    while frontier:
        reached |= frontier
        while frontier:
            around = near[top := frontier.bit_length() - 1]
            frontier ^= 1 << top
            twice |= once & around
            once |= around
        frontier = once & free & ~reached
    core, tips = reached, reached & ~twice
    while tips:
        core ^= (tip := tips & -tips)
        tips ^= tip
        if (stem := near[tip.bit_length() - 1] & core) and not stem & stem - 1:
            tips |= stem * ((near[stem.bit_length() - 1] & (core | 1 << head)).bit_count() < 2)
    return reached, core.bit_count()


def chain_layout(
    qubits: np.ndarray, uses: np.ndarray, prices: dict[tuple[int, int], float]
) -> list[int] | None:
    """Row i of `qubits` is what the chain's qubit i costs on each site, and `uses[i]` weighs its next edge.

    `prices` has each of the device's edges both ways round.
    """
    (length, size), costs, weights = qubits.shape, qubits.tolist(), uses.tolist()
    near, allowed = [0] * size, np.isfinite(qubits)
    for a, b in prices:
        near[a] |= 1 << b
    if not allowed[0].any():
        return None
    typical = float(np.median(list(prices.values())) * uses.mean() + np.median(qubits[allowed])) or 1.0
    everywhere = sum(1 << site for site in np.flatnonzero(allowed.any(axis=0)).tolist())
    for width, worth, slack in _TRIES:
        starts = np.flatnonzero(allowed[0]).tolist()
        beam = [_Path(0.0, costs[0][site], everywhere ^ 1 << site, (site,)) for site in starts]
        for step in range(1, length):
            grown: dict[tuple[int, int], _Path] = {}
            for _, cost, free, sites in beam:
                for site in bits(near[sites[-1]] & free):
                    total = cost + prices[sites[-1], site] * weights[step - 1] + costs[step][site]
                    left, room = _onward(near, site, free ^ 1 << site) if worth else (free ^ 1 << site, 0)
                    if total < np.inf:
                        # Room counts only until there is plenty.
                        score = total - worth * typical * min(room, 3 * (length - step - 1))
                        path = _Path(score, total, left, (*sites, site))
                        grown[site, left] = min(path, grown.get((site, left), path))
            if not grown:
                break
            beam = sorted(grown.values())[:width]
        if (missing := length - len(beam[0].sites)) == 0:
            return list(beam[0].sites)
        if missing > slack:
            break
    return None
