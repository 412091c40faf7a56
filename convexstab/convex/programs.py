"""`sparse` and `exact` as separable programs, one block at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import limits
from ..pauli.strings import reading_order, weight
from .closed_form import Optimum
from .coordinates import Block, Coordinates, Point
from .coordinates.base import ACCESSIBLE
from .linalg import column_space, least_norm, without
from .separable import Separable, polish
from .supports import break_ties


@dataclass
class Columns:
    """The variables that an accessible Hamiltonian is counted in, and the constraints on them.

    They are the strings accessible alone, then the tied generators as written or, `by_string`,
    the tied strings with uncounted coordinates that keep them in their ties.
    """

    block: Block
    by_string: bool
    matrix: np.ndarray
    target: np.ndarray
    prices: np.ndarray
    terms: np.ndarray  # which columns count as terms
    units: np.ndarray  # the column's value for a coefficient of one

    @classmethod
    def of(cls, coordinates: Coordinates, block: Block, by_string: bool) -> Columns:
        weights, own = coordinates.weights(block), block.own.stop
        if block.ties and not by_string:
            units = np.concatenate([np.ones(own), np.linalg.norm(block.generator_columns, axis=0)])
            matrix = np.hstack([block.action[:, :own], block.action[:, block.tied] @ block.generator_columns])
            prices = np.concatenate([weights[:own], coordinates.generator_weights(block)])
            return cls(block, False, matrix / units, block.target, prices, np.ones(len(units), bool), units)
        (tied, rank), rows, strings = block.basis.shape, len(block.target), block.tied.stop
        limits.require(
            (rows + tied) * (strings + rank + tied), limits.DENSE_ENTRIES, "entries in tied constraints"
        )
        matrix = np.zeros((rows + tied, strings + rank))
        matrix[:rows, :strings] = block.action[:, :strings]
        matrix[rows:, own:] = np.hstack([np.eye(tied), -block.basis])
        target, prices = np.append(block.target, np.zeros(tied)), np.append(weights[:strings], np.zeros(rank))
        return cls(
            block, True, matrix, target, prices, np.arange(len(prices)) < strings, np.ones(len(prices))
        )

    def values(self, point: Point) -> np.ndarray:
        block = self.block
        if self.by_string:
            return np.concatenate([point.h[: block.tied.stop], point.h[block.tied] @ block.basis])
        columns = block.generator_columns / self.units[block.own.stop :]
        return np.concatenate([point.h[block.own], least_norm(columns, point.h[block.tied])])

    def point(self, z: np.ndarray) -> Point:
        block, coefficients = self.block, z / self.units
        h, controls = np.zeros(len(block.strings)), None
        if self.by_string:
            h[: block.tied.stop] = z[: block.tied.stop]
        else:
            h[block.own], controls = np.split(coefficients, [block.own.stop])
            sums, sizes = (
                block.generator_columns @ controls,
                np.abs(block.generator_columns) @ np.abs(controls),
            )
            h[block.tied] = sums * (
                np.abs(sums) > 1e-15 * sizes.max(initial=0)
            )  # what cancels leaves only rounding
        return Point(h, np.zeros(len(block.target)), controls)

    def preferences(self) -> np.ndarray:
        """Rows of price, Pauli weight and place in reading order, for each column."""
        block = self.block
        strings = block.strings[: block.tied.stop if self.by_string else block.own.stop]
        if not self.by_string:
            strings = strings + [max(terms, key=weight) for terms in block.generators]
        keys = list(map(reading_order, strings))
        table = np.zeros((3, len(self.prices)))
        table[0] = np.minimum(self.prices, 1e3 * (self.prices[np.isfinite(self.prices)].max(initial=0) or 1))
        table[1, : len(keys)] = [key[0] for key in keys]
        table[2, sorted(range(len(keys)), key=keys.__getitem__)] = np.arange(len(keys))
        return table

    def relevant(self) -> np.ndarray:
        """The permitted columns that a chain of nonzero inner products links to the target.

        The others are orthogonal to these and to the target, so they sum to zero in any solution.
        On a code spanned by bit strings, this leaves the strings with the target's flip patterns.
        """
        allowed = np.isfinite(self.prices)
        if len(self.target) == 1 or self.block.ties:
            return allowed
        kept = np.zeros(len(allowed), bool)
        fresh = allowed & (np.abs(self.target @ self.matrix) > 1e-14 * np.linalg.norm(self.target))
        while fresh.any() and (allowed & ~(kept := kept | fresh)).any():
            overlaps = column_space(self.matrix[:, fresh]).T @ self.matrix
            fresh = allowed & ~kept & (np.abs(overlaps).max(axis=0, initial=0) > 1e-13)
        return kept

    def reachable(self, allowed: np.ndarray) -> tuple[np.ndarray, float]:
        """The nearest target that the allowed columns reach, and how far short it falls."""
        gap = without(column_space(self.matrix[:, allowed]), self.target)
        shortfall = float(np.linalg.norm(gap))
        return (
            (self.target - gap, shortfall)
            if shortfall > 1e-13 * np.abs(self.target).max()
            else (self.target, 0.0)
        )


def least_l1(
    program: Separable, start: np.ndarray, terms: np.ndarray, preferences: np.ndarray
) -> tuple[np.ndarray, float, bool]:
    z, dual = polish(program, start)
    z, fewest = break_ties(program, z, dual, terms, preferences)
    return z, program.lower_bound(dual), fewest


def exact_optimum(coordinates: Coordinates, block: Block, start: Point) -> Optimum:
    columns = Columns.of(coordinates, block, coordinates.problem.device.closure == "lie")
    allowed = np.isfinite(columns.prices)
    target, shortfall = columns.reachable(allowed)
    linear = (columns.prices / columns.units)[allowed]
    program = Separable(columns.matrix[:, allowed], target, np.zeros(len(linear)), linear)
    z, bound, fewest = np.zeros(len(allowed)), 0.0, True
    if shortfall < min(0.5 * float(np.linalg.norm(columns.target)), ACCESSIBLE * coordinates.encoding.scale):
        z[allowed], bound, fewest = least_l1(
            program, columns.values(start)[allowed], columns.terms[allowed], columns.preferences()[:, allowed]
        )
    return Optimum(coordinates.complete(block, columns.point(z)), bound, shortfall, fewest=fewest)


def sparse_optimum(coordinates: Coordinates, block: Block, start: Point, lam: float) -> Optimum:
    """To the accessible columns, add all that the residual is made of, in its own units."""
    columns, root = Columns.of(coordinates, block, True), coordinates.encoding.root
    rows, spread = len(block.target), block.room > 0
    tied, lacking = len(columns.target) - rows, len(block.strings) - block.tied.stop
    outside = np.zeros((rows + tied, tied + lacking + np.count_nonzero(spread)))
    outside[rows:, :tied] = -np.eye(tied) / root
    outside[:rows, tied:] = np.hstack([block.action[:, block.lacking] / root, np.eye(rows)[:, spread]])
    program = Separable(
        np.hstack([columns.matrix, outside]),
        columns.target,
        np.concatenate([0 * columns.units, np.ones(tied + lacking), 1 / block.room[spread]]),
        lam
        * np.concatenate([columns.terms, np.zeros(tied), np.full(lacking, 1 / root), block.rest_l1[spread]]),
    )
    # A solver's noise outside the accessible space would be magnified by √κ.
    away = (start.h - block.project(start.h))[block.tied.start :] * min(root, 1e3)
    z, bound, fewest = least_l1(
        program,
        np.concatenate([columns.values(start), away, start.rest[spread]]),
        np.append(columns.terms, np.zeros(outside.shape[1], bool)),
        np.pad(columns.preferences(), ((0, 0), (0, outside.shape[1]))),
    )
    inside, _, beyond, rest = np.split(z, np.cumsum([len(columns.units), tied, lacking]))
    point = columns.point(inside)
    point.h[block.lacking], point.rest[spread] = beyond / root, rest
    return Optimum(coordinates.complete(block, point), bound, fewest=fewest)
