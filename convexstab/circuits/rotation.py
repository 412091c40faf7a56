"""A rotation, of which logical circuits and gate lists alike are made."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from .. import limits
from ..pauli.strings import Pauli, Terms, Z, anticommute, single, support, union
from .angle import Angle, Expression

PI_4 = math.pi / 4


class Rotation(NamedTuple):
    """exp(-i·angle·generator)."""

    generator: Terms
    angle: Angle

    @property
    def qubits(self) -> list[int]:
        return support(union(self.generator))

    def strings(self) -> list[tuple[Pauli, Angle]] | None:
        """The same as a rotation about each string; None if they do not commute."""
        if len(self.generator) > 1 and any(anticommute(*pair) for pair in combinations(self.generator, 2)):
            return None
        return [(p, factor * self.angle) for p, factor in self.generator.items()]


@lru_cache(maxsize=1 << 14)
def turn(p: Pauli, turns: int = 1) -> Rotation:
    """π/4 rotations, which are Cliffords: one is an S gate about `p`, and two are `p` itself."""
    return Rotation({p: 1.0}, turns * PI_4)


def exchange_with_z(qubit: int, letter: int) -> list[Rotation]:
    """The turn, if any, after which measuring Z measures this letter, up to its sign."""
    return [] if letter == Z else [turn(single(letter ^ Z, qubit))]


def clifford_power(angle: Angle) -> int | None:
    """The angle in units of π/4, if that makes the rotation a Clifford."""
    if isinstance(angle, Expression):
        return None
    turns = round(angle / PI_4)
    return turns if math.isclose(angle, turns * PI_4, rel_tol=1e-13) and abs(turns) < 1000 else None


def split_angle(angle: Angle) -> tuple[int, Angle]:
    """A multiple of π/4, and a rest of under π/4. The multiple is even unless the rest is zero."""
    if (turns := clifford_power(angle)) is not None:
        return turns, 0.0
    if isinstance(angle, Expression) or abs(angle) < PI_4:
        return 0, angle
    angle = math.atan2(math.sin(angle), math.cos(angle))
    halves = round(angle / (2 * PI_4))
    return 2 * halves, angle - 2 * halves * PI_4


def inverse(rotations: Sequence[Rotation]) -> list[Rotation]:
    return [Rotation(generator, -angle) for generator, angle in reversed(rotations)]


def require_gates(count: int) -> None:
    limits.require(count, limits.GATES, "gates", "allow a larger error, or take fewer steps")
