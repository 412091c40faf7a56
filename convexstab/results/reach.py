"""`algebra`: what a device can do, and which logical directions that reaches."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from .. import limits, progress
from ..convex.coordinates import ClassEncoding, DenseEncoding, Detail, ProductEncoding, encoding_of
from ..convex.linalg import column_space, echelon_form, without
from ..model import subsystem
from ..model.block_terms import logical_terms
from ..model.problem import Problem, hardware_of, ideal
from ..pauli.gf2 import Coset, Echelon
from ..pauli.group import IDENTITY_CLASS, ClassKey
from ..pauli.strings import bits, reading_order
from ..pauli.text import labelled
from .summary import aligned

_BASIS = 255
_COUNTED = 2**10
Direction = dict[str, float]


@dataclass(frozen=True)
class Algebra:
    """The accessible space, and the traceless logical Hamiltonians that it reaches."""

    closure: str
    dimension: int
    type: str | None
    logical_dimension: int  # d² − 1
    reachable_dimension: int | None  # None where free fermions have too many paths to count
    naive_dimension: int | None  # those reached without correction; None where too many to count
    reachable_basis: list[Direction] | None  # None above 255 directions
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if key != "notes" or value}

    def __str__(self) -> str:
        rows = [
            ("closure", self.closure),
            ("dimension", _count(self.dimension)),
            *([("type", self.type)] if self.type else []),
            ("logical directions", _count(self.logical_dimension)),
            ("reached", _count(self.reachable_dimension)),
            ("without correction", _count(self.naive_dimension)),
            *(("note", note) for note in self.notes),
        ]
        basis = [
            " ".join(name if len(terms) == 1 else f"{value:+.4g} {name}" for name, value in terms.items())
            for terms in self.reachable_basis or ()
        ]
        shown = [*basis[:20], *([f"and {len(basis) - 20} more"] if len(basis) > 20 else [])]
        return "\n".join(
            [*aligned(rows), *(["", "Reached:", *(f"  {line}" for line in shown)] if basis else [])]
        )


def _count(number: int | None) -> str:
    if number is None:
        return "not counted"
    if number < 10**15:
        return f"{number:,}"
    exponent = math.log2(number + 1)
    return f"2^{exponent:.0f} - 1" if not number & number + 1 else f"about 2^{exponent:.1f}"


def algebra(problem: Problem) -> Algebra:
    """The dimension and type of the accessible space, and what it reaches under `up_to_phase` as set."""
    hardware = hardware_of(problem)
    aside = " and ".join(["limits"] * hardware.has_limits + ["drift"] * bool(hardware.drift))
    notes = [f"This is the span of the generators, with {aside} left aside."] if aside else []
    encoding = encoding_of(ideal(problem))
    reached = naive = basis = None
    with progress.stage("counting logical directions"):
        if isinstance(encoding, ClassEncoding):
            reach = _ClassReach(encoding)
            with suppress(limits.LimitError):  # the dimension and type are still worth having
                reached, naive, basis = reach.count()
        else:
            if isinstance(encoding, ProductEncoding):
                encoding.code.require_dense("algebra", "ask it of fewer blocks")
                encoding = encoding.dense
            assert isinstance(encoding, DenseEncoding)
            reached, naive, basis = _dense_reach(encoding)
    space, logical = encoding.space, problem.code.dimension**2 - 1
    if space.dimension == 4**problem.qubits - 1:
        naive = logical
    elif problem.code.dimension == 1 << problem.code.qubits:
        naive = reached
    return Algebra(
        problem.device.closure, space.dimension, space.type or None, logical, reached, naive, basis, notes
    )


def _inside(action: np.ndarray, logical_part: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """An orthonormal basis of the actions in the range of `action` that are purely logical."""
    reachable = column_space(action)
    outside = reachable - logical_part(reachable)
    _, strengths, mixing = np.linalg.svd(np.linalg.qr(outside, mode="r"))
    return reachable @ mixing[np.count_nonzero(strengths > 1e-9) :].T


def _whole(shares: np.ndarray) -> int:
    """The number of directions of which the accessible space holds all."""
    return int(np.count_nonzero(np.linalg.eigvalsh(shares) > 1 - 1e-10))


def _dense_reach(encoding: DenseEncoding) -> tuple[int, int, list[Direction] | None]:
    block, isometry = encoding.sector_blocks(Detail.ANY)[0], encoding.isometry
    block.action = encoding.action_columns(block.strings, block.rows)
    height, identity = 2 * isometry.size, np.eye(encoding.dimension)

    def matrices(actions: np.ndarray) -> np.ndarray:
        images = actions[:height].T.copy().view(complex).reshape(-1, *isometry.shape)
        blocks = isometry.conj().T @ images
        blocks = blocks - np.trace(blocks, axis1=1, axis2=2)[:, None, None] * identity / encoding.dimension
        return subsystem.logical_part(blocks, encoding.gauge)

    def logical_part(actions: np.ndarray) -> np.ndarray:
        part = np.zeros(actions.shape)
        part[:height] = (
            (isometry @ np.kron(matrices(actions), np.eye(encoding.gauge)))
            .reshape(-1, isometry.size)
            .view(float)
            .T
        )
        return part

    inside = _inside(block.accessible_action, logical_part)
    overlaps = inside.T @ block.accessible_action / encoding.root
    basis = None
    if inside.shape[1] <= _BASIS:
        terms = [logical_terms(matrix, 1e-12) for matrix in matrices(inside)]
        names = sorted(
            {name for direction in terms for name in direction}, key=lambda name: (len(name), name)
        )
        table = np.array([[direction.get(name, 0.0) for direction in terms] for name in names])
        basis = [
            {n: v for n, v in zip(names, column.tolist()) if abs(v) > 1e-9}
            for column in echelon_form(table).T
        ]
    return inside.shape[1], _whole(overlaps @ overlaps.T), basis


class _ClassReach:
    """Classes with an accessible member are counted over GF(2); ties then add sums of the others."""

    def __init__(self, encoding: ClassEncoding) -> None:
        self.encoding, self.space, self.group = encoding, encoding.space, encoding.group
        problem = encoding.problem
        self.spare = (1 << 2 * problem.qubits) - 1 - sum(3 << 2 * qubit for qubit in problem.layout)
        self.search = self.space.class_members(self.group)
        self.singles: dict[ClassKey, int] = {}
        for p in self.space.singles:
            key = encoding.classify(p)[0]
            self.singles[key] = self.singles.get(key, 0) + 1

    def constraint(self, p: int) -> int:
        shift = 2 * self.group.qubits
        return (self.group.syndrome(p) << shift | self.encoding.on_gauge(p)) << shift | p & self.spare

    def is_logical(self, key: ClassKey) -> bool:
        return key != IDENTITY_CLASS and not self.constraint(key >> 1)

    def share(self, key: ClassKey) -> tuple[int, int]:
        """How many members of the class are accessible alone, and how many it has."""
        return self.singles.get(key, 0) + self.search(key).size, self.group.class_size(key)

    def count(self) -> tuple[int, int | None, list[Direction] | None]:
        total, spans = self.unlisted()
        logical_keys = {key for key in self.singles if self.is_logical(key)}
        total += sum(not self.search(key).size for key in logical_keys)
        sums, naive_in_ties, tied_rows = self.tied()
        if total > _COUNTED or any(len(span) > 16 for span in spans):
            too_few = self.space.dimension < 1 << len(self.group)
            return total + len(sums), 0 if too_few else None, None
        for span in spans:
            logical_keys.update(
                p << 1 for p in Coset(0, tuple(span)).elements() if p and self.search(p << 1).size
            )
        naive = naive_in_ties + sum(len(set(self.share(key))) == 1 for key in logical_keys - tied_rows)
        if total + len(sums) > _BASIS:
            return total + len(sums), naive, None
        logicals = sorted((self.encoding.code.decode(key >> 1)[0] for key in logical_keys), key=reading_order)
        return total + len(sums), naive, [labelled({p: 1.0}) for p in logicals] + sums

    def unlisted(self) -> tuple[int, list[Echelon]]:
        """The logical classes that the unlisted algebras reach. Two may share some, which are listed."""
        counted = [algebra.quotient(self.constraint, self.group.residue) for algebra in self.space.algebras]
        spans = [span for _, span in counted]
        vectors = [(owner, vector) for owner, span in enumerate(spans) for vector in span]
        together, shared = Echelon(), [Echelon() for _ in spans]
        for index, (_, vector) in enumerate(vectors):
            residue, relation = together.add(vector, 1 << index)
            parts: dict[int, int] = {}
            for owner, term in (vectors[used] for used in bits(0 if residue else relation)):
                parts[owner] = parts.get(owner, 0) ^ term
            for owner, part in parts.items():
                shared[owner].add(part)
        total, common = 0, set()
        for algebra, (count, _), overlap in zip(self.space.algebras, counted, shared):
            if count:
                limits.require(1 << len(overlap), 2**18, "logical classes that commuting parts may share")
                search = self.space.class_members(self.group, [algebra])
                reached = {p for p in Coset(0, tuple(overlap)).elements() if search(p << 1).size}
                total += count - len(reached)
                common |= reached
        return total + len(common - {0}), spans

    def tied(self) -> tuple[list[Direction], int, set[ClassKey]]:
        """The further directions that ties reach, how many need no correction, and the tied classes."""
        encoding, sums, naive, seen = self.encoding, [], 0, set()
        if not self.space.ties:
            return [], 0, set()
        for block in encoding.coordinates(Detail.ANY, self.space.tie_of).blocks:
            if not block.ties:
                continue
            seen.update(block.rows)
            action = block.action[:, block.tied] @ block.basis
            logical = np.array([self.is_logical(key) for key in block.rows])
            shares = [self.share(key) for key in block.rows]
            alone = np.diag([held / size for held, size in shares])
            naive += _whole(
                (alone + action @ action.T / encoding.root / encoding.root)[np.ix_(logical, logical)]
            )
            free = np.eye(len(shares))[:, [held > 0 for held, _ in shares]]
            inside = _inside(without(free, action), lambda actions, mask=logical: mask[:, None] * actions)  # type: ignore[misc]
            decoded = [encoding.code.decode(key >> 1) for key, wanted in zip(block.rows, logical) if wanted]
            for column in echelon_form(inside[logical]).T.tolist():
                sums.append(labelled({p: sign * v for (p, sign), v in zip(decoded, column) if abs(v) > 1e-9}))
        return sums, naive, seen
