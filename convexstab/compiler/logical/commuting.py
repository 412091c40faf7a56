"""Any sequence of rotations as rotations that are not Clifford, merged, and then one Clifford."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain

from ...circuits.angle import Angle, added, may_merge
from ...circuits.clifford_phase import clifford_phase
from ...circuits.frame import Frame
from ...circuits.rotation import PI_4, Rotation, clifford_power, inverse, turn
from ...model.stabilizer_code import StabilizerCode
from ...pauli.clifford import factorised
from ...pauli.strings import Pauli, anticommute


class Commuter:
    """Takes rotations in the order applied, and commutes each Clifford to the end. No phase is lost."""

    def __init__(self) -> None:
        self.frame = Frame()
        self.turns: list[Rotation] = []
        self._rotations: list[tuple[Pauli, Angle]] = []
        self._places: dict[Pauli, list[int]] = {}
        self._blockers: dict[Pauli, Pauli] = {}

    def _partner(self, p: Pauli, angle: Angle) -> int | None:
        """The last rotation about this string, if all since commutes with it."""
        if not (places := self._places.get(p)):
            return None
        # In a circuit of layers, the string that kept the last two apart is likely to do so again.
        likely = self._places.get(self._blockers.get(p, 0), [])[-1:]
        for later in chain(likely, range(places[-1] + 1, len(self._rotations))):
            if later > places[-1] and anticommute(p, self._rotations[later][0]):
                self._blockers[p] = self._rotations[later][0]
                return None
        return places.pop() if may_merge(angle, self._rotations[places[-1]][1]) else None

    def add(self, p: Pauli, angle: Angle) -> None:
        if clifford_power(angle) is None:
            origin, sign = self.frame.origin(p)
            if (index := self._partner(origin, angle)) is not None:
                angle = added(angle, sign * self._rotations[index][1])
                self._rotations[index] = 0, 0.0
            if clifford_power(angle) is None:
                self._places.setdefault(origin, []).append(len(self._rotations))
                return self._rotations.append((origin, sign * angle))
        if turns := round(float(angle) / PI_4) % 8:
            self.frame.turn(p, turns)
            self.turns.append(turn(p, turns - 8 * (turns > 4)))

    @property
    def rotations(self) -> list[Rotation]:
        return [Rotation({p: 1.0}, angle) for p, angle in self._rotations if p]

    def clifford(self) -> list[Rotation]:
        """The Clifford in few turns, up to a phase."""
        qubits = max(self.frame, default=-1) + 1
        undoing = factorised([self.frame.origin(1 << bit) for bit in range(2 * qubits)])
        short = inverse([turn(*pair) for pair in undoing])
        return short if len(short) < len(self.turns) else self.turns

    def phase_over(self, clifford: list[Rotation]) -> float:
        """Of the turns that were given, over these, which make the same Clifford."""
        if clifford is self.turns:
            return 0.0
        return clifford_phase(StabilizerCode(max(self.frame, default=0) + 1, []), self.turns, clifford)


def commuted(rotations: Iterable[tuple[Pauli, Angle]]) -> Commuter:
    commuter = Commuter()
    for p, angle in rotations:
        commuter.add(p, angle)
    return commuter


def encoded(code: StabilizerCode, rotations: Iterable[Rotation]) -> list[Rotation]:
    """Rotations about logical strings as rotations about their representatives."""
    images = ((code.encode(min(generator)), angle) for generator, angle in rotations)
    return [Rotation({p: 1.0}, sign * angle) for (p, sign), angle in images]
