"""The fast path: the pseudoinverse solutions of `accessibility` and `weighted`, which need no cvxpy.

They are exact wherever no limit binds. The tests hold them to the objectives' statements.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model.problem import hardware_of
from .coordinates import Block, Coordinates, Encoding, Point
from .coordinates.base import ACCESSIBLE
from .evaluator import Evaluation
from .linalg import RANK, column_space, least_norm, weighted_least_norm, without


class Optimum(NamedTuple):
    """Each block's best point, the least value, and how far all allowed points fall short of the target."""

    points: list[Point]
    bound: float
    shortfall: float

    def is_feasible(self, encoding: Encoding) -> bool:
        return self.shortfall <= ACCESSIBLE * encoding.unit


class ClosedForm(NamedTuple):
    in_block: Callable[[Coordinates, Block], tuple[Point, float, float]]
    value: Callable[[Evaluation], float]  # infinite where the terms are not allowed
    applies: Callable[[Encoding], bool]
    takes_sparse: bool

    def solve(self, coordinates: Coordinates) -> Optimum:
        parts = [self.in_block(coordinates, block) for block in coordinates.blocks]
        bound, shortfall = math.fsum(part[1] for part in parts), math.hypot(*(part[2] for part in parts))
        return Optimum([part[0] for part in parts], bound, shortfall)


def stray_drift(coordinates: Coordinates, block: Block) -> np.ndarray:
    """The part of the drift that no setting can cancel."""
    drift = block.values(hardware_of(coordinates.problem).drift)
    return drift - block.project(drift) if drift.any() else drift


def _least_residual(coordinates: Coordinates, block: Block) -> tuple[Point, float, float]:
    """The least-norm minimiser of the residual: least squares in the device's own coordinates."""
    h = stray_drift(coordinates, block)
    h = h + block.from_accessible(least_norm(block.accessible_action, block.target - block.action @ h))
    gap = block.shortfall(h)
    return coordinates.complete(block, Point(h, np.zeros(len(gap)))), float(gap @ gap), 0.0


def _permitted_ties(coordinates: Coordinates, block: Block, weights: np.ndarray) -> np.ndarray:
    """An orthonormal basis for the tied strings when only the accessible sums and listed terms may occur."""
    listed = np.array(
        [p in hardware_of(coordinates.problem).listed_strings for p in block.strings[block.tied]], bool
    )
    forbidden = np.isinf(weights[block.tied])
    basis = block.basis
    if listed.any():
        free = np.zeros((len(listed), np.count_nonzero(listed)))
        free[listed] = np.eye(free.shape[1])
        basis = column_space(np.hstack([basis, free]))
    if forbidden.any():
        basis = column_space(without(column_space(basis[forbidden].T), basis.T).T)
        basis[forbidden] = 0
    return basis


def _least_weighted(coordinates: Coordinates, block: Block) -> tuple[Point, float, float]:
    """The least-norm minimiser of Σ (w h)², over an orthonormal basis in which that sum is diagonal."""
    weights, default = coordinates.weights(block), coordinates.problem.cost.default
    hardware = hardware_of(coordinates.problem)
    h = stray_drift(coordinates, block) * math.isinf(default)
    h[[p in hardware.listed_strings for p in block.strings] if h.any() else []] = 0
    alone, target = np.isfinite(weights) & (h == 0), block.target - block.action @ h
    fixed_cost = float(np.sum((weights[h != 0] * h[h != 0]) ** 2))
    tied, tied_weights = np.zeros((block.tied.stop - block.tied.start, 0)), np.zeros(0)
    if block.ties and math.isinf(default):
        alone[block.tied] = False
        tied = _permitted_ties(coordinates, block, weights)
        if tied.size:
            scaled = np.nan_to_num(weights[block.tied], posinf=0)[:, None] * tied
            _, tied_weights, turn = np.linalg.svd(scaled, full_matrices=False)
            tied, tied_weights = tied @ turn.T, tied_weights * (tied_weights > RANK * np.abs(scaled).max())
    spread = (block.room > 0) & math.isfinite(default)
    rest_norms = 1 / (coordinates.encoding.root * np.sqrt(block.room[spread]))
    matrix = np.hstack(
        [block.action[:, alone], block.action[:, block.tied] @ tied, np.eye(len(spread))[:, spread]]
    )
    costs = np.concatenate([weights[alone], tied_weights, default * rest_norms])
    norms = np.concatenate([np.ones(len(costs) - len(rest_norms)), rest_norms])

    free, z = costs == 0, np.zeros(len(costs))
    gratis = column_space(matrix[:, free])
    z[~free] = weighted_least_norm(without(gratis, matrix[:, ~free]), without(gratis, target), costs[~free])
    z[free] = weighted_least_norm(matrix[:, free], target - matrix @ z, norms[free])

    rest = np.zeros(len(spread))
    h[alone], sums, rest[spread] = np.split(z, np.cumsum([np.count_nonzero(alone), len(tied_weights)]))
    h[block.tied] += tied @ sums
    shortfall = float(np.linalg.norm(block.shortfall(h, rest)))
    return (
        coordinates.complete(block, Point(h, rest)),
        fixed_cost + float(np.sum((costs * z) ** 2)),
        shortfall,
    )


def _weighted_value(scored: Evaluation) -> float:
    encoding, answer = scored.encoding, scored.answer
    hardware, space, default = hardware_of(encoding.problem), encoding.space, encoding.problem.cost.default
    squares, forbidden = 0.0, 0.0
    for p, value in answer.terms.items():
        weight = hardware.weight(p, p in scored.native or p in space.tie_of or p in hardware.drift)
        if math.isfinite(weight):
            squares += (weight * value) ** 2
        else:
            forbidden = math.hypot(forbidden, value * (1 if p in scored.native else encoding.root))
    if math.isfinite(default):
        squares += (default * (answer.rest_norm / encoding.root)) ** 2
    else:
        missed = (scored.lacking.get(p, 0.0) for p in hardware.drift if p not in hardware.listed_strings)
        forbidden = math.hypot(forbidden, answer.rest_norm, _broken_ties(scored), *missed)
    return squares if forbidden <= scored.tolerance else math.inf


def _broken_ties(scored: Evaluation) -> float:
    """How far the tied strings are from any accessible sum plus listed terms."""
    space = scored.encoding.space
    block = Block.over((p for p in scored.lacking if p in space.tie_of), space, space.holds)
    if not block.strings:
        return 0.0
    h = block.values(scored.answer.terms)
    gap = without(_permitted_ties(Coordinates(scored.encoding, []), block, np.zeros(len(h))), h)
    return scored.encoding.root * float(np.linalg.norm(gap * (np.abs(gap) > 1e-12 * np.abs(h).max())))


def _ties_are_plain(encoding: Encoding) -> bool:
    """Drift on a tied string, or a listed one beside limits, hides which settings H needs."""
    hardware = hardware_of(encoding.problem)
    named = [*hardware.drift, *(hardware.listed_strings if hardware.has_limits else ())]
    return not any(p in encoding.space.tie_of for p in named)


LEAST_RESIDUAL = ClosedForm(
    _least_residual, lambda scored: scored.residual * scored.residual, lambda _: True, True
)
LEAST_WEIGHTED = ClosedForm(_least_weighted, _weighted_value, _ties_are_plain, False)
