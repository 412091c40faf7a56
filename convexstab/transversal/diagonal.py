"""Commuting logical rotations as rotations about one letter on each qubit, and on the fewest edges.

The codewords' support is an affine space, on which a diagonal string is a sign times (-1)^(v·u). Two
products of such rotations differ by a phase exactly when, for every nonempty set T of coordinates, 2^|T|
times the sum of the angles with T ⊆ v is the same modulo 2π (Webster, Quintavalle and Bartlett).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from .. import progress
from ..model.stabilizer_code import StabilizerCode
from ..pauli.gf2 import Echelon
from ..pauli.strings import Pauli, bits, single, weight
from .axes import Axes
from .congruences import Solutions
from .means import Means

Angle = tuple[Pauli, float]  # exp(-i·angle·string)

_FINEST = 10  # angles are multiples of π/2^level
_COLUMNS, _BATCH, _WORK, _PRODUCTS, _NODES = 520, 256, 2e9, 1e6, 10_000


class Diagonal(NamedTuple):
    gates: list[Angle]
    phase: float  # the gates are exp(i·phase) times the rotations
    couplings: int


class _Support:
    """Coordinates on the support, in which the first string asked about has the lowest."""

    def __init__(self, code: StabilizerCode) -> None:
        self._group, self._span = code.group, Echelon()
        self._basis: list[Pauli] = []

    def character(self, p: Pauli) -> tuple[int, int]:
        """The v of a diagonal string, and its value at u = 0."""
        fresh = 1 << len(self._basis)
        residue, used = self._span.add(self._group.residue(p), fresh)
        if residue:
            self._basis.append(p)
            return fresh, 1
        for index in bits(used ^ fresh):
            p ^= self._basis[index]
        return used ^ fresh, self._group.classify(p)[1]


def _level(angle: float) -> int | None:
    units = ((level, angle / math.pi * 2**level) for level in range(_FINEST + 1))
    return next(
        (level for level, multiple in units if abs(multiple - round(multiple)) < 1e-13 * 2**level), None
    )


def _equations(characters: Sequence[int], level: int) -> Iterator[tuple[int, int] | None]:
    """For each T, which characters hold it, and |T| - 1. Ends with None if there are too many."""
    holders: dict[int, int] = {}
    for index, v in enumerate(characters):
        for bit in bits(v):
            holders[bit] = holders.get(bit, 0) | 1 << index
    seen, layer, work = {0}, [-1], 0
    for size in range(level):
        earlier, layer = layer, []
        for mask in earlier:
            if (work := work + len(holders)) > _PRODUCTS:
                yield None
            for other in holders.values():
                if (both := mask & other) not in seen:
                    seen.add(both)
                    layer.append(both)
                    yield both, size


def _solutions(columns: Sequence[int], wanted: dict[int, float], level: int) -> Solutions | None:
    """The angles of the columns, in units of π/2^level."""
    count, modulus = len(columns), 1 << level
    units = np.array([round(angle / math.pi * modulus) % modulus for angle in wanted.values()], float)
    solutions: Solutions | None = Solutions(np.eye(count + 1, dtype=np.int64), modulus)
    equations, size, work = _equations([*columns, *wanted], level), count + len(wanted), 0
    while solutions and (batch := list(islice(equations, _BATCH))):
        rows = [row for row in batch if row]
        work += len(rows) * solutions.span.size
        if len(rows) < len(batch) or work > _WORK or progress.expired():
            return None
        packed = np.frombuffer(b"".join(mask.to_bytes(size // 8 + 1, "little") for mask, _ in rows), np.uint8)
        held = np.unpackbits(packed.reshape(len(rows), -1), axis=1, count=size, bitorder="little")
        matrix = np.column_stack([held[:, :count], -(held[:, count:] @ units) % modulus])
        solutions = solutions.where(matrix * np.array([[1 << power] for _, power in rows]))
    return solutions


def _fewest(solutions: Solutions, edges: range, means: Means) -> Solutions:
    """Branch and bound on each edge's angle: none, then a CZ, then any. The first dive is the greedy one."""
    kinds = [(0, 1), (1, 0)] if means.continuous else [(0, 1), (1, 4), (2, 0)]  # price, and what annuls it
    best, bound, nodes = solutions, math.inf, _NODES * means.effort
    stack = [(solutions, edges.start, 0, kind) for kind in reversed(kinds)]
    while stack and (bound == math.inf or (nodes > 0 and not progress.expired())):
        parent, edge, spent, (price, factor) = stack.pop()
        if (spent := spent + price) >= bound:
            continue
        nodes -= 1 + parent.span.size / 4000
        if (narrowed := parent.where_zero(factor * parent.span[:, edge])) is None:
            continue
        while narrowed is parent and stack and stack[-1][1] == edge:
            stack.pop()  # a dearer kind would allow nothing more
        if edge + 1 == edges.stop:
            best, bound = narrowed, spent
        else:
            stack += [(narrowed, edge + 1, spent, kind) for kind in reversed(kinds)]
    return best


def _price(p: Pauli, angle: float, means: Means) -> int:
    level = _level(angle)
    if weight(p) < 2 or level in (0, 1):
        return 0
    return 1 if means.continuous or level == 2 else 2


def diagonal_gates(
    code: StabilizerCode, axes: Axes, rotations: Sequence[Angle], means: Means, finer: bool
) -> Diagonal | None:
    """With `finer`, the gates may turn by half the finest angle of the rotations."""
    letters = {q: single(letter, q) for q, letter in axes.letters.items()}
    fields = [p for q, p in letters.items() if axes.letters[q] in means.letters(q)]
    edges = [
        p | letters[b] for a, p in letters.items() for b in means.near.get(a, ()) if b > a and b in letters
    ]
    space = _Support(code)
    gates: dict[int, tuple[Pauli, int]] = {}
    for p in fields + edges[: max(0, _COLUMNS - len(fields))]:
        v, sign = space.character(p)
        if v:
            gates.setdefault(v, (p, sign))
    wanted: dict[int, float] = {}
    for p, angle in rotations:
        member = axes.member(p) or 0
        v, sign = space.character(member)
        sign *= code.group.classify(p)[1] * code.group.classify(member)[1]
        wanted[v] = wanted.get(v, 0.0) + sign * angle
    total = math.fsum(wanted.values())
    wanted.pop(0, None)
    # No sum of other characters makes up an angle that is not dyadic.
    angles = {v: wanted.pop(v) for v in list(wanted) if _level(wanted[v]) is None}
    if not gates.keys() >= angles.keys():
        return None

    def finished(more: dict[int, float]) -> Diagonal:
        totals = {v: math.remainder(angles.get(v, 0.0) + more.get(v, 0.0), math.pi) for v in gates}
        chosen = [(gates[v][0], gates[v][1] * angle) for v, angle in totals.items() if angle]
        return Diagonal(
            chosen, total - math.fsum(totals.values()), sum(_price(*gate, means) for gate in chosen)
        )

    options = [finished(wanted)] if gates.keys() >= wanted.keys() else []
    level = max([2, *(_level(angle) or 0 for angle in wanted.values())])
    columns = sorted(gates, key=lambda v: weight(gates[v][0]) > 1 and v not in angles)
    free = sum(weight(gates[v][0]) == 1 or v in angles for v in columns)
    for count in dict.fromkeys((free, len(columns))) if len(columns) <= _COLUMNS else ():
        for tried in range(level, level + 1 + finer):
            if any(not option.couplings for option in options):
                break
            if solutions := _solutions(columns[:count], wanted, tried):
                units = (_fewest(solutions, range(free, count), means) if count > free else solutions).one()
                options.append(
                    finished({v: math.pi * int(t) / 2**tried for v, t in zip(columns[:count], units)})
                )
    return min(options, key=lambda option: option.couplings, default=None)
