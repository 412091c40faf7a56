"""Which Cliffords of a program go into its preparation and its readout, and what is left for its body."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import chain, repeat
from typing import NamedTuple

from .. import progress
from ..circuits.angle import Angle
from ..circuits.frame import Frame
from ..circuits.rotation import Rotation, clifford_power, inverse
from ..compiler.logical.commuting import Commuter, commuted
from ..pauli.gf2 import Echelon
from ..pauli.strings import Pauli, Signed, Z, anticommute, single

Segment = Sequence[tuple[Pauli, Angle]]  # the rotations between two barriers


class Block(NamedTuple):
    rotations: list[Rotation]
    clifford: list[Rotation]


class Stages(NamedTuple):
    """On the logical qubits: the program is `opening`, the blocks, `unseen` and `closing`, in that order."""

    opening: list[Rotation]
    blocks: list[Block]  # with a barrier between each two
    unseen: list[Rotation]  # these commute with all that is measured, and so are not run
    closing: list[Rotation]
    prepared: list[Signed]  # what `opening` makes of each Z
    observables: list[Signed]  # what each Z was before `closing`


def _pairs(rotations: Sequence[Rotation]) -> list[tuple[Pauli, Angle]]:
    return [(min(generator), angle) for generator, angle in rotations]


def _frame(turns: Sequence[Rotation]) -> Frame:
    return commuted(_pairs(turns)).frame


def _seen(rotations: Sequence[Rotation], measured: Sequence[Pauli]) -> tuple[list[Rotation], list[Rotation]]:
    later, seen = Echelon(measured), set[Pauli]()
    parts: tuple[list[Rotation], list[Rotation]] = [], []
    for rotation in reversed(rotations):
        if (p := min(rotation.generator)) not in seen and any(anticommute(p, q) for q in later):
            seen.add(p)
            later.add(p)
        parts[p not in seen].append(rotation)
    return parts[0][::-1], parts[1][::-1]


def _openings(segment: Segment) -> Iterator[list[Rotation]]:
    """The Cliffords before the first rotation, none, all, and those before the middle rotation."""
    places = [place for place, (_, angle) in enumerate(segment) if clifford_power(angle) is None]
    for end in dict.fromkeys([*places[:1], 0, len(segment), *places[len(places) // 2 :][:1]]):
        yield commuted(segment[:end]).clifford()


def _stages(
    opening: list[Rotation], parts: list[Commuter], qubits: int, measured: Collection[int], pushes: bool
) -> Stages:
    blocks = [Block(part.rotations, part.clifford()) for part in parts]
    closing, forward = blocks[-1].clifford if pushes else [], _frame(inverse(opening))
    observables = [(parts[-1].frame if pushes else Frame()).origin(single(Z, q)) for q in range(qubits)]
    seen, unseen = (
        _seen(blocks[-1].rotations, [observables[q][0] for q in measured]) if pushes else (None, [])
    )
    blocks[-1] = blocks[-1] if seen is None else Block(seen, [])
    return Stages(
        opening, blocks, unseen, closing, [forward.origin(single(Z, q)) for q in range(qubits)], observables
    )


def ways_to_stage(segments: Sequence[Segment], qubits: int, measured: Collection[int]) -> list[Stages]:
    """No Clifford crosses a barrier."""
    rest = [commuted(segment) for segment in segments[1:]]
    ways: dict[str, Stages] = {}
    for opening, pushes in chain(zip(_openings(segments[0]), repeat(True)), [([], False)]):
        first = commuted([*_pairs(inverse(opening)), *segments[0]])
        way = _stages(opening, [first, *rest], qubits, measured, pushes)
        ways.setdefault(repr((way.blocks, way.prepared, way.observables)), way)
        if progress.expired():
            break
    return list(ways.values())
