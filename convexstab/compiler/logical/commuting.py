"""Any sequence of rotations as rotations that are not Clifford, merged, and then one Clifford."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from ...circuits.clifford_phase import clifford_phase
from ...circuits.frame import Frame
from ...circuits.rotation import QUARTER, Rotation, inverse, quarter_turns, turn
from ...model.stabilizer_code import StabilizerCode
from ...pauli.clifford import factorised
from ...pauli.strings import Pauli, anticommute

_ROUNDING = 1e-14


class Commuter:
    """Takes rotations in the order applied, and commutes each Clifford to the end. No phase is lost."""

    def __init__(self, kept: Collection[float] = ()) -> None:
        self._kept = kept  # rotations by these angles stand for parameters, and do not merge
        self.frame = Frame()
        self.turns: list[Rotation] = []
        self._rotations: list[tuple[Pauli, float]] = []
        self._places: dict[Pauli, list[int]] = {}

    def _partner(self, p: Pauli) -> int | None:
        """The last rotation about this string, if all since commutes with it."""
        places = self._places.get(p)
        since = range(places[-1] + 1, len(self._rotations)) if places else ()
        if not places or any(anticommute(p, self._rotations[later][0]) for later in since):
            return None
        return places.pop()

    def add(self, p: Pauli, angle: float) -> None:
        if quarter_turns(angle) is None:
            origin, sign = self.frame.origin(p)
            if abs(angle) in self._kept:
                return self._rotations.append((origin, sign * angle))
            if (index := self._partner(origin)) is not None:
                size, angle = abs(angle), angle + sign * self._rotations[index][1]
                angle, self._rotations[index] = angle * (abs(angle) > _ROUNDING * size), (0, 0.0)
            if quarter_turns(angle) is None:
                self._places.setdefault(origin, []).append(len(self._rotations))
                return self._rotations.append((origin, sign * angle))
        if turns := round(angle / QUARTER) % 8:
            self.frame.turn(p, turns)
            self.turns.append(turn(p, turns - 8 * (turns > 4)))

    @property
    def rotations(self) -> list[Rotation]:
        return [Rotation({p: 1.0}, angle) for p, angle in self._rotations if p]

    def clifford(self) -> tuple[list[Rotation], float]:
        """The Clifford in few turns, and the phase of the turns that were given over those."""
        qubits = max(self.frame, default=-1) + 1
        undoing = factorised([self.frame.origin(1 << bit) for bit in range(2 * qubits)])
        short = inverse([turn(*pair) for pair in undoing])
        if len(short) >= len(self.turns):
            return self.turns, 0.0
        return short, clifford_phase(StabilizerCode(max(qubits, 1), []), self.turns, short)


def commuted(rotations: Iterable[tuple[Pauli, float]], kept: Collection[float] = ()) -> Commuter:
    commuter = Commuter(kept)
    for p, angle in rotations:
        commuter.add(p, angle)
    return commuter


def encoded(code: StabilizerCode, rotations: Iterable[Rotation]) -> list[Rotation]:
    """Rotations about logical strings as rotations about their representatives."""
    images = ((code.encode(min(generator)), angle) for generator, angle in rotations)
    return [Rotation({p: 1.0}, sign * angle) for (p, sign), angle in images]
