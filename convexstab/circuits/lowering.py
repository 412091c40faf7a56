"""Routes to native rotations, and walks to CZ and one-qubit gates."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from .. import limits
from ..pauli.strings import Pauli, Terms, X, Y, Z, single, support, union
from .frames import Frame, Plane, turned
from .routes import Route, origin
from .tour import Tour
from .walk import Walk

QUARTER = math.pi / 4
SignOf = Callable[[Pauli], int]  # the sign with which a member acts as its term


class Rotation(NamedTuple):
    """exp(-i·angle·generator). With no angle it is a CZ on the two qubits of the generator."""

    generator: Terms
    angle: float | None


def quarter_turns(angle: float) -> int | None:
    """The angle in quarter turns, if that makes the rotation a Clifford."""
    turns = round(angle / QUARTER)
    return turns if math.isclose(angle, turns * QUARTER, rel_tol=1e-13) and abs(turns) < 1000 else None


def require_gates(count: int) -> None:
    limits.require(count, limits.GATES, "gates", "allow a larger error, or take fewer steps")


def unshared(old: Sequence[Pauli], new: Sequence[Pauli]) -> tuple[Sequence[Pauli], Sequence[Pauli]]:
    """What is left of two paths after their common start."""
    shared = next((i for i, (a, b) in enumerate(zip(old, new)) if a != b), min(len(old), len(new)))
    return old[shared:], new[shared:]


def from_routes(
    schedule: Iterable[tuple[int, float]], routes: Mapping[int, Route], sign_of: SignOf
) -> list[Rotation]:
    """Conjugations that consecutive terms share are left in place. Each is undone exactly, phase and all."""
    signs = {term: (signed := origin(route))[1] * sign_of(signed[0]) for term, route in routes.items()}
    rotations: list[Rotation] = []
    held: tuple[Pauli, ...] = ()

    def move_to(path: tuple[Pauli, ...]) -> tuple[Pauli, ...]:
        undone, added = unshared(held, path)
        rotations.extend(Rotation({p: 1.0}, -QUARTER) for p in undone[::-1])
        rotations.extend(Rotation({p: 1.0}, QUARTER) for p in added)
        require_gates(len(rotations))
        return path

    for term, angle in schedule:
        held = move_to(routes[term].path)
        rotations.append(Rotation({routes[term].core: 1.0}, signs[term] * angle))
    move_to(())
    return rotations


def _restoring(plane: Plane, wanted: Plane) -> list[tuple[int, int]]:
    """The fewest turns of one qubit that take its plane to the wanted one."""
    if plane == wanted:
        return []
    queue: list[tuple[Plane, list[tuple[int, int]]]] = [(plane, [])]
    for now, word in queue:
        for axis, turns in ((axis, turns) for axis in (Z, X, Y) for turns in (1, -1, 2)):
            after = {letter: turned(signed, now[axis], turns) for letter, signed in now.items()}
            if after == wanted:
                return [*word, (axis, turns)]
            if all(after != seen for seen, _ in queue):
                queue.append((after, [*word, (axis, turns)]))
    raise AssertionError("the walk does not end where it should")


def from_walk(
    schedule: Iterable[tuple[int, float]],
    walk: Walk,
    tour: Tour,
    sign_of: SignOf,
) -> list[Rotation]:
    """One-qubit Cliffords are never undone on the way; a last layer sets them right."""
    steps, absorbed = walk.steps, () if tour.retraces else walk.absorbed
    frame, taken = Frame(), 0
    gates: list[Rotation] = []

    def turn(axis: int, qubit: int, turns: int) -> None:
        frame.turn(single(axis, qubit), turns)
        gates.append(Rotation({single(axis, qubit): 1.0}, turns * QUARTER))

    def move_to(place: int) -> int:
        way = steps[taken:place] if place >= taken else steps[place:taken][::-1]
        for a, alpha, b, beta in way:
            for qubit, axis in ((a, alpha), (b, beta)):
                if (letter := frame.letter(qubit, axis)) != Z:
                    turn(letter ^ Z, qubit, 1)
            frame.cz(a, b)
            gates.append(Rotation({single(Z, a) | single(Z, b): 1.0}, None))
        require_gates(len(gates))
        return place

    for term, angle in schedule:
        place, qubit, member = tour.stops[term]
        taken = move_to(place)
        letter = frame.letter(qubit, member)
        gates.append(
            Rotation({single(letter, qubit): 1.0}, frame[qubit][letter][1] * sign_of(member) * angle)
        )
    move_to(0 if tour.retraces else len(steps))
    for qubit in sorted({*frame, *support(union(p for (p, _), _ in absorbed))}):
        wanted = Frame()[qubit]
        for axis, turns in absorbed:
            wanted = {letter: turned(signed, axis, turns) for letter, signed in wanted.items()}
        for letter, turns in _restoring(frame[qubit], wanted):
            turn(letter, qubit, turns)
    return gates
