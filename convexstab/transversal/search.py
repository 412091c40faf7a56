"""Logical rotations and then a Clifford, as diagonal gates and then a transversal Clifford."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..model.stabilizer_code import StabilizerCode
from ..pauli.clifford import Turn
from ..pauli.strings import Commutation, anticommute, weight
from .axes import Axes, diagonalising
from .blocks import blocks_under
from .cliffords import image, transversal_clifford
from .diagonal import Angle, diagonal_gates
from .means import Means

_QUBITS = 2000  # in the blocks that are acted on, since the elimination is cubic


class Transversal(NamedTuple):
    """`diagonal` is exp(i·phase) times the rotations and `absorbed`; `clifford` is what is left to do."""

    diagonal: list[Angle]
    phase: float
    absorbed: list[Turn]
    clifford: list[Turn]
    couplings: int


def _diagonal_part(code: StabilizerCode, turns: Sequence[Turn], axes: Axes) -> list[Turn]:
    """Diagonal turns that make the Clifford up to a Pauli; none if there are no such."""
    moves = [(p, image(p, turns)) for p, _ in (*code.logical_x, *code.logical_z)]
    diagonal: list[Turn] = []
    while moves := [(p, now) for p, now in moves if code.group.residue(p ^ now)]:
        if any(axes.member(p ^ now) is None for p, now in moves):
            return []
        p, now = max(moves, key=lambda move: anticommute(*move))
        diagonal.append((axes.member(p ^ now) or 0, 1))
        moves = [(p, image(now, diagonal[-1:])) for p, now in moves]
    return diagonal


def _options(
    code: StabilizerCode, rotations: Sequence[Angle], turns: Sequence[Turn], means: Means
) -> Iterator[Transversal]:
    strings = [p for p, _ in rotations]
    if any(map(Commutation(strings), strings)):
        return
    axes_of_turns = [p for p, count in turns if count & 1]
    qubits = [qubit for block in blocks_under(code, strings + axes_of_turns) for qubit in block]
    if len(qubits) > _QUBITS:
        return
    if (whole := transversal_clifford(code, turns, means)) is not None and not rotations:
        yield Transversal([], 0.0, [], whole, sum(weight(p) > 1 for p, _ in whole))
        return
    moved = (p ^ image(p, turns) for p, _ in (*code.logical_x, *code.logical_z))
    changes = [p for p in moved if code.group.residue(p)]
    joint = strings + changes
    ways = [(joint, True)] * (bool(changes) and not any(map(Commutation(joint), joint)))
    for needed, absorbs in ways + [(strings, False)] * (whole is not None):
        for axes in diagonalising(code, qubits, needed, means):
            absorbed = _diagonal_part(code, turns, axes) if absorbs else []
            quarters = [(p, math.pi / 4) for p, _ in absorbed]
            if part := diagonal_gates(code, axes, [*rotations, *quarters], means, bool(rotations)):
                undone = [*((p, -1) for p, _ in absorbed), *turns]
                if (rest := transversal_clifford(code, undone, means) if absorbs else whole) is not None:
                    couplings = part.couplings + sum(weight(p) > 1 for p, _ in rest)
                    yield Transversal(part.gates, part.phase, absorbed, rest, couplings)


def find_transversal(
    code: StabilizerCode, rotations: Sequence[Angle], turns: Sequence[Turn], means: Means
) -> Transversal | None:
    best = None
    for option in _options(code, rotations, turns, means):
        if not option.couplings:
            return option
        if best is None or option.couplings < best.couplings:
            best = option
    return best
