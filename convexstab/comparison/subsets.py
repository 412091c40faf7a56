"""Best-subset least squares: for each number of columns, the least error and the columns that give it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import progress
from ..convex.linalg import column_space, least_norm, without

_NODES, _WORK = 30_000, 2e8
_SWAPPED = 24


class Choice(NamedTuple):
    squared_error: float
    columns: tuple[int, ...]
    proved: bool = False
    values: tuple[float, ...] = ()


def _fit(matrix: np.ndarray, target: np.ndarray, columns: Sequence[int]) -> Choice:
    chosen = matrix[:, sorted(columns)]
    values = least_norm(chosen, target)
    error = target - chosen @ values
    return Choice(float(error @ error), tuple(sorted(columns)), values=tuple(values.tolist()))


def _gains(matrix: np.ndarray, error: np.ndarray) -> np.ndarray:
    """How much each column would lower the squared error; the columns are already deflated."""
    lengths = np.einsum("ij,ij->j", matrix, matrix)
    return (error @ matrix) ** 2 / np.where(lengths > 1e-18, lengths, np.inf)


def _extend(matrix: np.ndarray, target: np.ndarray, columns: Sequence[int]) -> Choice:
    basis = column_space(matrix[:, list(columns)])
    gains = _gains(without(basis, matrix), without(basis, target))
    return _fit(matrix, target, [*columns, int(np.argmax(gains >= gains.max() * (1 - 1e-9)))])


def _improve(matrix: np.ndarray, target: np.ndarray, choice: Choice) -> Choice:
    """Swap single columns while that helps."""
    while 1 < len(choice.columns) <= _SWAPPED and not progress.expired():
        others = ([c for c in choice.columns if c != dropped] for dropped in choice.columns)
        best = min(_extend(matrix, target, columns) for columns in others)
        if best.squared_error >= choice.squared_error * (1 - 1e-9):
            break
        choice = best
    return choice


def _exhaust(matrix: np.ndarray, target: np.ndarray, most: int) -> list[tuple[int, ...]] | None:
    """The best subset of each size up to `most`; None if time runs out."""
    best: list[tuple[float, tuple[int, ...]]] = [(math.inf, ())] * (most + 1)

    def visit(chosen: tuple[int, ...], start: int, rest: np.ndarray, error: np.ndarray) -> None:
        left = error @ error - _gains(rest, error)
        if left.min() < best[len(chosen) + 1][0] - 1e-14:
            best[len(chosen) + 1] = left.min(), (*chosen, start + int(np.argmax(left <= left.min() + 1e-14)))
        for index in range(rest.shape[1] - 1) if len(chosen) + 1 < most and not progress.expired() else ():
            if (length := np.linalg.norm(rest[:, index])) > 1e-9:
                unit = rest[:, index : index + 1] / length
                visit(
                    (*chosen, start + index),
                    start + index + 1,
                    without(unit, rest[:, index + 1 :]),
                    without(unit, error),
                )

    visit((), 0, matrix, target / np.linalg.norm(target))
    return None if progress.expired() else [columns for _, columns in best]


def _least_l1(matrix: np.ndarray, target: np.ndarray) -> tuple[int, ...]:
    """The columns of the best fit that has the least l1 norm."""
    from scipy.optimize import linprog

    basis = column_space(matrix)
    rows, goal = basis.T @ matrix, target @ basis / np.linalg.norm(target)
    x = linprog(np.ones(2 * rows.shape[1]), A_eq=np.hstack([rows, -rows]), b_eq=goal, method="highs-ds").x
    return () if x is None else tuple(np.flatnonzero(x.reshape(2, -1).sum(axis=0) > 1e-9).tolist())


def best_subsets(matrix: np.ndarray, target: np.ndarray) -> list[Choice]:
    """A choice for 0, 1, 2, ... columns, until no more would help. The columns have unit length.

    Sizes are searched exhaustively as far as a fixed amount of work allows, and beyond that by
    forward selection, by backward elimination from the fit of least l1 norm, and by swaps.
    """
    total, count = float(target @ target), matrix.shape[1]
    least = _fit(matrix, target, range(count)).squared_error
    floor = least * (1 + 1e-10) + 1e-22 * total
    curve = [Choice(total, (), True)]
    while curve[-1].squared_error > floor and len(curve) <= min(matrix.shape) and not progress.expired():
        curve.append(_improve(matrix, target, _extend(matrix, target, curve[-1].columns)))

    def offer(choice: Choice) -> None:
        size = len(choice.columns)
        if size < len(curve) and choice.squared_error < curve[size].squared_error * (1 - 1e-9):
            curve[size] = choice
            if choice.squared_error <= floor:
                del curve[size + 1 :]

    columns = _least_l1(matrix, target) if len(curve) > 2 else ()
    while 1 < len(columns) <= 2 * _SWAPPED and not progress.expired():
        offer(_improve(matrix, target, _fit(matrix, target, columns)))
        columns = min(
            _fit(matrix, target, [c for c in columns if c != dropped]) for dropped in columns
        ).columns

    proved, nodes = 1, 1
    while proved + 2 < len(curve) and (nodes := nodes + math.comb(count, proved)) <= min(
        _NODES, _WORK / matrix.size
    ):
        proved += 1
    if proved > 1:
        subsets = _exhaust(matrix, target, proved)
        for subset in subsets or ():
            offer(_fit(matrix, target, subset))
        proved = proved if subsets else 1
    return [
        choice._replace(proved=size <= proved or choice.squared_error <= floor)
        for size, choice in enumerate(curve)
    ]
