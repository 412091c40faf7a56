"""Pauli propagation through Stim's tableaus, which checks a circuit at any size, up to a global phase."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import stim

from ...errors import CircuitError
from ...model.stabilizer_code import StabilizerCode
from ...pauli.group import IDENTITY_CLASS
from ...pauli.strings import Commutation, Pauli, Signed, anticommute, bits, factors
from ..angle import Angle, Expression, constant_of, is_close, terms_of
from ..rotation import PI_4, Rotation, split_angle
from .phase_polynomial import Unmerged, acts_alike

_SPREAD = np.array([sum((byte >> bit & 1) << 2 * bit for bit in range(8)) for byte in range(256)], "<u2")
_ROUNDING = 1e-12
_STIM_LETTERS = "_XZY"


class NormalForm(NamedTuple):
    """Rotations about classes, by under π/4, and then a Clifford, as its preimages of the code."""

    rotations: list[tuple[int, Angle]]
    clifford: list[Signed]


@cache
def _undoing(letters: tuple[int, ...], turns: int) -> Any:
    product = "*".join(f"{_STIM_LETTERS[letter]}{place}" for place, letter in enumerate(letters))
    return stim.Circuit(f"SPP_DAG {product}\n" * turns).to_tableau()


@lru_cache(1 << 14)
def _step(p: Pauli, turns: int) -> tuple[Any, tuple[int, ...]]:
    """The tableau that undoes some turns about a string, and its qubits."""
    qubits, letters = zip(*factors(p))
    return _undoing(letters, turns), qubits


def _signed(string: Any) -> Signed:
    xs, zs = string.to_numpy(bit_packed=True)
    return int.from_bytes((_SPREAD[xs] | _SPREAD[zs] << 1).tobytes(), "little"), int(string.sign.real)


class Propagation:
    def __init__(self, code: StabilizerCode) -> None:
        self.code, self.inverse = code, stim.Tableau(code.qubits)
        self.rotations: list[tuple[int, Angle, Pauli]] = []
        self.places: dict[int, list[int]] = {}  # of each class in that list
        self.rival: dict[int, Sequence[int]] = {}  # those of the class that last kept two of this one apart
        self.classify = cache(self._classify)

    def _classify(self, p: Pauli) -> tuple[int, int]:
        """A string that leaves the code is in a class of its own."""
        key, sign = self.code.group.classify(p)
        return (p << 1, 1) if self.code.group.syndrome(key >> 1) else (key, sign)

    def origin(self, pairs: Sequence[tuple[int, int]]) -> tuple[int, int, Pauli]:
        """The class that a string had at the start, its sign, and the string that it was."""
        inverse = self.inverse
        outputs = inverse.x_output, inverse.z_output, inverse.y_output
        string = outputs[pairs[0][1] - 1](pairs[0][0])
        for qubit, letter in pairs[1:]:
            string *= outputs[letter - 1](qubit)
        p, sign = _signed(string)
        key, class_sign = self.classify(p)
        return key, sign * class_sign, p

    def turn(self, p: Pauli, turns: int) -> None:
        if turns % 4:
            self.inverse.prepend(*_step(p, turns % 4))

    def rotate(self, p: Pauli, angle: Angle) -> None:
        turns, rest = split_angle(angle)
        if rest:
            key, sign, origin = self.origin(factors(p))
            if key == IDENTITY_CLASS:  # only a global phase
                return self.turn(p, turns)
            total = sign * rest
            if self.is_open(key, origin):
                index = self.places[key].pop()
                total, self.rotations[index] = total + self.rotations[index][1], (key, 0.0, 0)
            # Multiples of π/4 come off at an odd place, so that the rest does not depend on how
            # the angle was split, nor on its rounding.
            more = math.floor(constant_of(total) / PI_4 + 0.4321)
            total, turns = total - more * PI_4, turns + sign * more
            size = 1.0 if isinstance(rest, Expression) else abs(rest)
            if isinstance(total, Expression) or abs(total) > _ROUNDING * size:
                self.record(key, total, origin)
        self.turn(p, turns)

    def record(self, key: int, angle: Angle, p: Pauli) -> None:
        if angle:
            self.places.setdefault(key, []).append(len(self.rotations))
            self.rotations.append((key, angle, p))

    def is_open(self, key: int, p: Pauli) -> bool:
        """Whether the class has had a rotation, and all since commutes with it, so that the two merge."""
        if not (places := self.places.get(key)):
            return False
        for index in chain(self.rival.get(key, ())[-1:], range(places[-1] + 1, len(self.rotations))):
            if index > places[-1] and anticommute(p, self.rotations[index][2]):
                self.rival[key] = self.places[self.rotations[index][0]]
                return False
        return True

    def run(self, circuit: Iterable[Rotation]) -> None:
        for rotation in circuit:
            if (strings := rotation.strings()) is None:
                # These turn together, so both sides list them alike and take none for a Clifford.
                for p, factor in rotation.generator.items():
                    key, sign, origin = self.origin(factors(p))
                    self.record(key, sign * factor * rotation.angle, origin)
            for p, angle in strings or ():
                self.rotate(p, angle)

    def form(self, circuit: Iterable[Rotation]) -> NormalForm:
        self.run(circuit)
        kept = (*self.code.group.generators, *self.code.logical_x, *self.code.logical_z)
        rotations = [(key, angle) for key, angle, _ in self.rotations if angle]
        return NormalForm(rotations, [self.origin(factors(p))[:2] for p, _ in kept])

    def unmerged(self, circuit: Iterable[Rotation]) -> Unmerged | None:
        """The strings as they were, not their classes. None unless each rotates strings by a number."""

        def origin(p: Pauli) -> Signed:
            _, sign, string = self.origin(factors(p))
            return string, sign * self.classify(string)[1]

        rotations = []
        for rotation in circuit:
            if (strings := rotation.strings()) is None:
                return None
            for p, angle in strings:
                turns, rest = split_angle(angle)
                if isinstance(rest, Expression):
                    return None
                self.turn(p, turns)
                if rest:
                    string, sign = origin(p)
                    rotations.append((string, sign * rest))
        kept = (*self.code.group.generators, *self.code.logical_x, *self.code.logical_z)
        return Unmerged(rotations, [origin(p) for p, _ in kept])


def normal_form(code: StabilizerCode, circuit: Iterable[Rotation]) -> NormalForm:
    return Propagation(code).form(circuit)


def _layered(rotations: Sequence[tuple[int, Angle]]) -> list[tuple[int, int, Angle]]:
    """Each rotation one layer after the last that it does not commute with, which no reordering changes."""
    keys = list({key: 0 for key, _ in rotations})
    index, clashes = {key: place for place, key in enumerate(keys)}, Commutation(key >> 1 for key in keys)
    rivals = cache(lambda key: np.fromiter(bits(clashes(key >> 1)), int))
    layers, layered = np.zeros(len(keys), int), []
    for key, angle in rotations:
        layers[index[key]] = layer = 1 + int(layers[rivals(key)].max(initial=0))
        layered.append((layer, key, angle))
    return sorted(layered, key=lambda entry: (*entry[:2], constant_of(entry[2]), terms_of(entry[2])))


def _same(first: Sequence[Sequence[Any]], second: Sequence[Sequence[Any]]) -> bool:
    return len(first) == len(second) and all(
        a[:-1] == b[:-1] and is_close(a[-1], b[-1], _ROUNDING) for a, b in zip(first, second)
    )


def require_same(
    code: StabilizerCode, circuits: Iterable[Iterable[Rotation]], factors: Sequence[Rotation]
) -> None:
    """Require that each circuit acts on the code as the logical factors do, up to a global phase."""
    wanted = normal_form(code, factors)
    for circuit in map(list, circuits):
        if not _equal(normal_form(code, circuit), wanted):
            actual, logical = (Propagation(code).unmerged(side) for side in (circuit, factors))
            if not (actual and logical and acts_alike(code, actual, logical)):
                raise CircuitError("the circuit does not propagate Pauli strings as its logical rotations do")


def _equal(actual: NormalForm, wanted: NormalForm) -> bool:
    return actual.clifford == wanted.clifford and (
        _same(actual.rotations, wanted.rotations)
        or _same(_layered(actual.rotations), _layered(wanted.rotations))
    )
