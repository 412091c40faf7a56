"""An interior-point method for semidefinite programs with few variables and large matrices.

Clarabel factors a matrix with a row for each entry of the cone, which is slow for a large side.
Here each step solves the Schur complement, with a row for each variable. The direction is that of Helmberg,
Kojima and Monteiro, with Mehrotra's correction.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..linalg import RANK

_ACCURATE, _USABLE = 1e-10, 1e-7


class Inequality(NamedTuple):
    """offset + Σ u_j · slopes[j] ⪰ 0, for a stack of matrices of one side. Linear rows have the side 1."""

    offset: np.ndarray  # stack, side, side
    slopes: np.ndarray  # variable, stack, side, side

    @property
    def _flat(self) -> np.ndarray:
        return self.slopes.reshape(len(self.slopes), math.prod(self.slopes.shape[1:]))

    def change(self, u: np.ndarray) -> np.ndarray:
        return (u @ self._flat).reshape(self.slopes.shape[1:])

    def pull(self, dual: np.ndarray) -> np.ndarray:
        return self._flat @ dual.ravel()


class Iterate(NamedTuple):
    u: np.ndarray
    duals: list[np.ndarray]
    error: float
    steps: int


def _transposed(stack: np.ndarray) -> np.ndarray:
    return stack.swapaxes(-1, -2)


def _reach(inverse_roots: Sequence[np.ndarray], changes: Sequence[np.ndarray]) -> float:
    """How far matrices can move this way and stay positive, given their inverse Cholesky factors."""
    least = min(
        np.linalg.eigvalsh(r @ change @ _transposed(r)).min() for r, change in zip(inverse_roots, changes)
    )
    return np.inf if least >= 0 else -1 / least


def _minimise(
    squares: np.ndarray, cost: np.ndarray, cones: Sequence[Inequality], seconds: float, steps: int
) -> Iterate:
    """The best iterate for ½uᵀ·squares·u + cost·u. It need not start feasible."""
    deadline, u = time.monotonic() + seconds, np.zeros(len(cost))
    size = max(1.0, *(np.abs(cone.offset).max() for cone in cones))
    units = list(map(_identities, cones))
    slacks, duals = (
        [10 * size * unit for unit in units],
        [unit * max(1, np.abs(cost).max(initial=0)) for unit in units],
    )
    order = sum(unit[..., 0].size for unit in units)
    best = Iterate(u, duals, np.inf, 0)
    for step in range(steps):
        lacks = [cone.offset + cone.change(u) - slack for cone, slack in zip(cones, slacks)]
        gradient, gap = squares @ u + cost, sum(np.vdot(s, z) for s, z in zip(slacks, duals))
        excess = gradient - sum(cone.pull(dual) for cone, dual in zip(cones, duals))
        primal = max(np.abs(lack).max() for lack in lacks) / max(1, np.abs(u).max(initial=0))
        error = max(primal, np.abs(excess).max(initial=0), gap / max(1, abs(cost @ u)))
        best = Iterate(u, duals, error, step) if error < best.error else best
        stalled = step > best.steps + (2 if best.error < _USABLE else 12)
        if error < _ACCURATE or stalled or time.monotonic() > deadline:
            break
        try:
            u, slacks, duals = _step(squares, gradient, cones, u, slacks, duals, lacks, gap / order)
        except np.linalg.LinAlgError:  # rounding has taken a matrix to the edge of the cone
            break
    return best


def _step(
    squares: np.ndarray,
    gradient: np.ndarray,
    cones: Sequence[Inequality],
    u: np.ndarray,
    slacks: list[np.ndarray],
    duals: list[np.ndarray],
    lacks: list[np.ndarray],
    mean: float,
) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
    slack_roots = [np.linalg.inv(np.linalg.cholesky(slack)) for slack in slacks]
    dual_roots = [np.linalg.cholesky(dual) for dual in duals]
    inverses, schur = [_transposed(root) @ root for root in slack_roots], squares.copy()
    for cone, left, right in zip(cones, slack_roots, dual_roots):
        scaled = (left @ cone.slopes @ right if left.shape[-1] > 1 else cone.slopes * (left * right)).reshape(
            len(u), -1
        )
        schur += scaled @ scaled.T
    lengths = np.sqrt(np.maximum(schur.diagonal(), RANK**2))
    schur = schur / lengths / lengths[:, None] + 1e-15 * np.eye(len(u))
    dual_roots = [np.linalg.inv(root) for root in dual_roots]

    def direction(aims: list[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray], float]:
        """The Newton step that brings each slack times its dual to the aim, and how far it can go."""
        move = np.zeros(len(u))
        for left in (2, 1, 0):  # the first pass solves, the second refines, and the last finds the moves
            slack_moves = [lack + cone.change(move) for cone, lack in zip(cones, lacks)]
            ends = [i @ (aim - d @ z) for i, aim, d, z in zip(inverses, aims, slack_moves, duals)]
            ends = [(end + _transposed(end)) / 2 for end in ends]
            if left:
                wanted = sum(c.pull(end) for c, end in zip(cones, ends)) - gradient - squares @ move
                move = move + np.linalg.solve(schur, wanted / lengths) / lengths
        dual_moves = [end - dual for end, dual in zip(ends, duals)]
        return (
            move,
            slack_moves,
            dual_moves,
            min(_reach(slack_roots, slack_moves), _reach(dual_roots, dual_moves)),
        )

    _, slack_moves, dual_moves, reach = direction([0 * slack for slack in slacks])
    centre = mean * max((1 - min(reach, 1)) ** 2, 1e-3)
    aims = [centre * np.eye(s.shape[-1]) - s @ z for s, z in zip(slack_moves, dual_moves)]
    move, slack_moves, dual_moves, reach = direction(aims)
    length = min(1.0, (0.9 + 0.08 * min(reach, 1)) * reach)
    moved = ([a + length * b for a, b in zip(*pair)] for pair in ((slacks, slack_moves), (duals, dual_moves)))
    return u + length * move, next(moved), next(moved)


def solve(
    squares: np.ndarray, cost: np.ndarray, cones: Sequence[Inequality], seconds: float, steps: int
) -> tuple[str, Iterate]:
    """A status and its iterate. Where there is no optimum, two more programs look for a witness or a ray."""
    best = _minimise(squares, cost, cones, seconds, steps)
    if best.error <= _USABLE:
        return "optimal", best
    count, flat = len(cost), np.zeros((len(cost) + 1,) * 2)
    # The least t for which t·I mends every matrix, and is -1 or more.
    last = np.eye(count + 1)[-1]
    mended = [Inequality(c.offset, np.concatenate([c.slopes, _identities(c)[None]])) for c in cones]
    floor = Inequality(np.ones((1, 1, 1)), last.reshape(-1, 1, 1, 1))
    witness = _minimise(flat, last, [*mended, floor], seconds, steps)
    if witness.error <= _USABLE and witness.u[-1] > 10 * witness.error:
        return "infeasible", Iterate(
            0 * best.u, witness.duals[:-1], witness.error, best.steps + witness.steps
        )
    if not squares.any():
        box = Inequality(
            np.ones((2 * count, 1, 1)), np.hstack([np.eye(count), -np.eye(count)])[..., None, None]
        )
        recession = [Inequality(1e-9 * _identities(cone), cone.slopes) for cone in cones]
        ray = _minimise(squares, cost, [*recession, box], seconds, steps)
        if ray.error <= _USABLE and cost @ ray.u < -1e-3:
            return "unbounded", ray._replace(duals=ray.duals[:-1])
    return "optimal_inaccurate" if best.error < 1e-4 else "user_limit", best


def _identities(cone: Inequality) -> np.ndarray:
    return np.broadcast_to(np.eye(cone.offset.shape[-1]), cone.offset.shape)
