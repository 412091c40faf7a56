"""The pseudoinverse solutions of `accessibility` and `weighted`, one block at a time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..model.problem import hardware_of
from .coordinates import Block, Coordinates, Point
from .linalg import RANK, column_space, least_norm, weighted_least_norm, without


class Optimum(NamedTuple):
    """A block's best point, a proved lower bound on its value, and what no allowed point can reach."""

    point: Point
    bound: float
    shortfall: float = 0.0
    value: float | None = None  # the point's own, where it may be above the bound
    fewest: bool = True  # no optimum with fewer terms was left unexamined


def nearest_accessible(coordinates: Coordinates, block: Block) -> Optimum:
    """The least-norm minimiser of the residual: least squares in the device's own coordinates."""
    h = block.from_accessible(least_norm(block.accessible_action, block.target))
    gap = block.shortfall(h)
    return Optimum(coordinates.complete(block, Point(h, np.zeros(len(gap)))), float(gap @ gap))


def permitted_ties(coordinates: Coordinates, block: Block, weights: np.ndarray) -> np.ndarray:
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


def least_weighted(coordinates: Coordinates, block: Block) -> Optimum:
    """The least-norm minimiser of Σ (w h)², over an orthonormal basis in which that sum is diagonal."""
    weights, default = coordinates.weights(block), coordinates.problem.cost.default
    alone = np.isfinite(weights)
    tied, tied_weights = np.zeros((block.tied.stop - block.tied.start, 0)), np.zeros(0)
    if block.ties and math.isinf(default):
        alone[block.tied] = False
        tied = permitted_ties(coordinates, block, weights)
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
    z[~free] = weighted_least_norm(
        without(gratis, matrix[:, ~free]), without(gratis, block.target), costs[~free]
    )
    z[free] = weighted_least_norm(matrix[:, free], block.target - matrix @ z, norms[free])

    h, rest = np.zeros(len(weights)), np.zeros(len(spread))
    h[alone], sums, rest[spread] = np.split(z, np.cumsum([np.count_nonzero(alone), len(tied_weights)]))
    h[block.tied] += tied @ sums
    shortfall = float(np.linalg.norm(block.shortfall(h, rest)))
    return Optimum(coordinates.complete(block, Point(h, rest)), float(np.sum((costs * z) ** 2)), shortfall)
