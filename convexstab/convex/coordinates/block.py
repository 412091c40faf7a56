"""One independent part of the equivalence constraint, and values in it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ... import limits
from ...pauli.strings import Pauli, Terms
from ..accessible.space import AccessibleSpace, Tie

ROUNDING = 1e-13


class Point(NamedTuple):
    """Values in one block: a coefficient for each string, and the rest."""

    h: np.ndarray
    rest: np.ndarray


@dataclass(eq=False)
class Block:
    """An independent part of the constraint `action @ h + rest == target`.

    The strings come in three runs: accessible alone, tied, and lacking.
    """

    strings: list[Pauli]
    alone: slice
    tied: slice
    ties: list[Tie]
    action: Any = field(init=False)  # dense, or sparse where it is large
    target: np.ndarray = field(init=False)
    # The share of each row's strings that the rest covers. A rest t adds t² / room to residual².
    room: np.ndarray = field(init=False)
    rest_l1: np.ndarray = field(init=False)  # and |t| times this to the l1 norm
    rows: Any = field(init=False)  # what the builder needs to know the rows by
    is_turned: bool = (
        True  # the rows' rests are orthogonal. If not, `room` is 1, which is only near the truth
    )

    @classmethod
    def over(cls, strings: Iterable[Pauli], space: AccessibleSpace, held: Callable[[Pauli], bool]) -> Block:
        alone: list[Pauli] = []
        lacking: list[Pauli] = []
        ties: dict[Tie, None] = {}
        for p in strings:
            if p in space.tie_of:
                ties[space.tie_of[p]] = None
            else:
                (alone if held(p) else lacking).append(p)
        tied = [p for tie in ties for p in tie.strings]
        return cls(
            alone + tied + lacking,
            slice(0, len(alone)),
            slice(len(alone), len(alone) + len(tied)),
            list(ties),
        )

    @property
    def is_sparse(self) -> bool:
        return not isinstance(getattr(self, "action", np.zeros(0)), np.ndarray)

    def spilt(self, root: float) -> float:
        """The squared residual of the naive Hamiltonian's strings that have no column."""
        if self.is_turned:
            return float(self.target**2 @ self.room)
        whole, held = float(self.target @ self.target), float(np.sum((self.target @ self.action / root) ** 2))
        return (whole - held) * (held < whole * (1 - ROUNDING))

    @cached_property
    def basis(self) -> np.ndarray:
        """An orthonormal basis of the accessible sums of the tied strings."""
        return _diagonal([tie.basis for tie in self.ties], self.is_sparse)

    @cached_property
    def generators(self) -> list[Terms]:
        """The tied generators as written; none under a Lie closure."""
        return [terms for tie in self.ties for terms in tie.generators]

    @cached_property
    def accessible_action(self) -> np.ndarray:
        """The action of an orthonormal basis of the accessible operators."""
        if not self.ties:
            return self.action[:, self.alone]
        parts = [self.action[:, self.alone], self.action[:, self.tied] @ self.basis]
        if not self.is_sparse:
            return np.hstack(parts)
        from scipy import sparse

        return sparse.hstack(parts, "csc")

    def from_accessible(self, coefficients: np.ndarray) -> np.ndarray:
        h = np.zeros(len(self.strings))
        h[self.alone] = coefficients[self.alone]
        if self.ties:
            h[self.tied] = self.basis @ coefficients[self.alone.stop :]
        return h

    def values(self, terms: Mapping[Pauli, float]) -> np.ndarray:
        return np.array([terms.get(p, 0.0) for p in self.strings]) if terms else np.zeros(len(self.strings))

    def project(self, h: np.ndarray) -> np.ndarray:
        """Πh."""
        return self.from_accessible(np.concatenate([h[self.alone], h[self.tied] @ self.basis]))

    def shortfall(self, h: np.ndarray, rest: np.ndarray | float = 0.0) -> np.ndarray:
        """What the constraint still needs, with rounding set to zero."""
        gap = self.target - self.action @ h - rest
        gap[
            np.abs(gap) <= 10 * ROUNDING * max(np.abs(self.target).max(initial=0), np.abs(h).max(initial=0))
        ] = 0
        return gap


def compress(block: Block, action: np.ndarray, target: np.ndarray, scale: float, root: float) -> np.ndarray:
    """Keep the rows that the columns or the target reach, turned so that their rests are orthogonal."""
    if action.shape[0] <= action.shape[1]:
        squares, directions = np.linalg.eigh(action @ action.T)
        action, target = directions.T @ action, target @ directions
        used = (np.abs(action).max(axis=1) > ROUNDING) | (np.abs(target) > ROUNDING * scale)
        used[-1] = True
        block.action, block.target, squares, directions = (
            action[used],
            target[used],
            squares[used],
            directions[:, used],
        )
    else:
        directions, strengths, mixing = np.linalg.svd(action, full_matrices=False)
        rank = np.count_nonzero(strengths > ROUNDING)
        directions, strengths = directions[:, :rank], strengths[:rank]
        along = target @ directions
        across = target - directions @ along
        across -= directions @ (across @ directions)
        length = float(np.linalg.norm(across))
        block.action = np.vstack([strengths[:, None] * mixing[:rank], np.zeros(action.shape[1])])
        block.target = np.append(along, length if length > ROUNDING * scale else 0.0)
        squares = np.append(strengths**2, 0.0)
        directions = np.column_stack([directions, across / (length or 1)])
    block.room = 1 - squares / root**2
    block.room[block.room < 1e-11] = 0
    return directions


def _diagonal(parts: Sequence[np.ndarray], as_sparse: bool) -> Any:
    if as_sparse and parts:
        from scipy import sparse

        return sparse.csr_array(sparse.block_diag(parts))
    if len(parts) == 1:
        return parts[0]
    rows, columns = (sum(part.shape[axis] for part in parts) for axis in (0, 1))
    limits.require(rows * columns, limits.DENSE_ENTRIES, "entries in linked generators")
    matrix, row, column = np.zeros((rows, columns)), 0, 0
    for part in parts:
        matrix[row : row + part.shape[0], column : column + part.shape[1]] = part
        row, column = row + part.shape[0], column + part.shape[1]
    return matrix
