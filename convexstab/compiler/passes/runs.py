"""A run of rotations on one qubit, in the fewest pulses of the gates that the qubit has.

Cliffords stay exact, and each other rotation keeps its axis, so that faults can still be followed. Only
numeric rotations that do not commute go through Euler angles.
"""

from __future__ import annotations

import heapq
import math
import zlib
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import groupby, product
from typing import NamedTuple

from ...circuits.angle import Angle, Expression, added, constant_of, may_merge, terms_of, value_at
from ...circuits.rotation import PI_4, clifford_power
from ...circuits.standard_gates import SHAPES, standard_gate
from ...errors import CircuitError
from ...model.instructions import Offer, Range
from ...model.noise import VIRTUAL
from ...pauli.strings import X, Y, Z
from .one_qubit import Quaternion, quaternion, times

Run = tuple[tuple[int, Angle], ...]  # each is exp(-i·angle·letter)
Step = tuple[str, tuple[Angle, ...]]  # a gate's name and angles
Clifford = tuple[int, ...]  # at each letter, the signed letter that it becomes
Option = tuple[int, int, int]  # a dial, the sign of its angle, and the turns that are added to that
_IDENTITY: Clifford = (0, 1, 2, 3)
_CYCLE = (X, Y, Z)
_PULSE, _ROUNDING, _REMEMBERED = 1 << 20, 1e-12, 1 << 15
_HALF = 2 * PI_4
# The ways in which a gate turns about an axis. None stands for the angle.
_DIALS: dict[str, list[tuple[int, tuple[float | None, ...]]]] = {
    **{name: [(Z, (None,))] for name in ("rz", "p", "u1")},
    "rx": [(X, (None,))],
    "ry": [(Y, (None,))],
    "r": [(X, (None, 0.0)), (Y, (None, _HALF))],
    "u2": [],
    **{
        name: [(Z, (0.0, 0.0, None)), (Y, (None, 0.0, 0.0)), (X, (None, -_HALF, _HALF))]
        for name in ("u", "u3")
    },
}


def fitted(angles: Sequence[Angle], ranges: Sequence[Range]) -> tuple[Angle, ...] | None:
    """A gate's angles, moved by whole turns into their ranges; None if one may fall outside."""
    inside = list(angles)
    for index, (angle, (low, high)) in enumerate(zip(angles, ranges)):
        if math.isinf(low) and math.isinf(high):
            continue
        if isinstance(angle, Expression):
            return None
        if angle < low - _ROUNDING:
            angle += math.tau * math.ceil((low - angle - _ROUNDING) / math.tau)
        elif angle > high + _ROUNDING:
            angle -= math.tau * math.ceil((angle - high - _ROUNDING) / math.tau)
        if not low - _ROUNDING <= angle <= high + _ROUNDING:
            return None
        inside[index] = min(max(angle, low), high)
    return tuple(inside)


def image(clifford: Clifford, letter: int) -> int:
    return clifford[letter] if letter > 0 else -clifford[-letter]


@cache
def _then(first: Clifford, second: Clifford) -> Clifford:
    return (0, *(image(second, letter) for letter in first[1:]))


@cache
def _inverse(clifford: Clifford) -> Clifford:
    return (0, *(next(p for p in (1, 2, 3, -1, -2, -3) if image(clifford, p) == q) for q in (1, 2, 3)))


@cache
def turning(letter: int, turns: int) -> Clifford:
    if not turns % 4:
        return _IDENTITY
    place = _CYCLE.index(letter)
    images = {letter: letter, _CYCLE[place - 2]: _CYCLE[place - 1], _CYCLE[place - 1]: -_CYCLE[place - 2]}
    return _then(turning(letter, turns % 4 - 1), (0, images[1], images[2], images[3]))


def _pulled(run: Run) -> tuple[list[tuple[int, Angle]], Clifford]:
    """The same as rotations that are not Cliffords, no two in a row about one axis, and then a Clifford."""
    rotations, clifford = list[tuple[int, Angle]](), _IDENTITY
    for letter, angle in run:
        axis = _inverse(clifford)[letter]
        sign = 1 if axis > 0 else -1
        follows = rotations and rotations[-1][0] == abs(axis) and may_merge(rotations[-1][1], angle)
        if follows and clifford_power(angle) is None:
            angle = added(sign * rotations.pop()[1], angle)
        if (turns := clifford_power(angle)) is None:
            rotations.append((abs(axis), sign * angle))
        else:
            clifford = _then(clifford, turning(letter, turns % 4))
    return rotations, clifford


def _rotations_of(steps: Sequence[Step]) -> Run:
    gates = (standard_gate(name, (0,), angles) for name, angles in steps)
    return tuple((min(generator), angle) for gate in gates for generator, angle in gate.rotations)


def _product(run: Run) -> Quaternion:
    """With each symbol at a value of its own."""
    total: Quaternion = 1.0, 0.0, 0.0, 0.0
    for letter, angle in run:
        if isinstance(angle, Expression):
            sizes = {symbol: zlib.crc32(symbol.encode()) / 2**32 for symbol, _ in terms_of(angle)}
            angle = value_at(angle, sizes)
        total = times(quaternion(letter, angle), total)
    return total


def _euler(run: Run, outer: int) -> Run:
    place = _CYCLE.index(outer)
    w, *vector = _product(run)
    x, y, z = vector[place - 2], vector[place - 1], vector[place]
    plus, minus, middle = math.atan2(z, w), math.atan2(-x, y), math.atan2(math.hypot(x, y), math.hypot(w, z))

    def snapped(angle: float) -> float:
        exact = round(angle / PI_4) * PI_4
        return exact if abs(angle - exact) < _ROUNDING else angle

    angles = map(snapped, ((plus - minus) / 2, middle, (plus + minus) / 2))
    return tuple(zip((outer, _CYCLE[place - 1], outer), angles))


def _cost(steps: Sequence[Step]) -> int:
    """Pulses first, and then gates."""
    return sum(1 + _PULSE * (name not in VIRTUAL) for name, _ in steps)


class _Dial(NamedTuple):
    name: str
    letter: int
    angles: tuple[float | None, ...]
    ranges: tuple[Range, ...]

    def at(self, angle: Angle) -> Step | None:
        angles = fitted([angle if each is None else each for each in self.angles], self.ranges)
        return None if angles is None else (self.name, angles)


class GateSet:
    def __init__(self, offers: tuple[Offer, ...]) -> None:
        known = [(name, ranges) for name, ranges in offers if name in SHAPES and SHAPES[name][0] == 1]
        self._offers = [
            (n, r) for n, r in known if len(r) in (0, SHAPES[n][1]) and n not in ("measure", "reset")
        ]
        self._dials = [
            _Dial(name, letter, angles, ranges)
            for name, ranges in self._offers
            for letter, angles in _DIALS.get(name, ())
        ]
        self._is_bounded = any(dial.ranges for dial in self._dials)
        self._every = tuple(product(range(len(self._dials)), (1, -1), range(4)))
        virtual = [dial.letter for dial in self._dials if dial.name in VIRTUAL]
        self._outer = set(virtual or [dial.letter for dial in self._dials])
        self._words = self._shortest_words()
        self._costs = {clifford: _cost(word) for clifford, word in self._words.items()}
        self._plan = lru_cache(_REMEMBERED)(self._best_plan)
        self.written = lru_cache(_REMEMBERED)(self._written)

    def _cliffords(self) -> Iterator[Step]:
        for name, ranges in self._offers:
            for angles in product((_HALF, -_HALF, 2 * _HALF, 0.0), repeat=SHAPES[name][1]):
                if (allowed := fitted(angles, ranges)) is not None:
                    yield name, allowed

    def _shortest_words(self) -> dict[Clifford, tuple[Step, ...]]:
        pulled = ((step, *_pulled(_rotations_of([step]))) for step in self._cliffords())
        moves = [(step, clifford) for step, rotations, clifford in pulled if not rotations]
        words: dict[Clifford, tuple[Step, ...]] = {}
        queue: list[tuple[int, Clifford, tuple[Step, ...]]] = [(0, _IDENTITY, ())]
        while queue:
            cost, clifford, word = heapq.heappop(queue)
            if clifford not in words:
                words[clifford] = word
                for step, move in moves:
                    heapq.heappush(queue, (cost + _cost([step]), _then(clifford, move), (*word, step)))
        return words

    def _step(self, option: Option, angle: Angle) -> Step | None:
        dial, sign, turns = option
        return self._dials[dial].at(2 * (sign * angle + (0, 1, 2, -1)[turns] * PI_4))

    def _best_plan(
        self, axes: tuple[tuple[int, tuple[Option, ...] | None], ...], last: Clifford
    ) -> list[tuple[Clifford, Option | None]] | None:
        """For each rotation, the Clifford before it and how it is run; then the last Clifford."""
        # By the Clifford that has been applied so far: the cost, and the path as a linked list.
        reached: dict[Clifford, tuple[int, tuple]] = {_IDENTITY: (0, ())}

        def cheapest(frame: Clifford) -> tuple[int, Clifford, tuple] | None:
            moves = ((_then(_inverse(start), frame), *way) for start, way in reached.items())
            ways = ((cost + self._costs[m], m, path) for m, cost, path in moves if m in self._costs)
            return min(ways, key=lambda way: way[0], default=None)

        for axis, options in axes:
            following: dict[Clifford, tuple[int, tuple]] = {}
            for frame, (cost, move, path) in [(f, way) for f in self._words if (way := cheapest(f))]:
                for option in self._every if options is None else options:
                    dial = self._dials[option[0]]
                    if frame[axis] == option[1] * dial.letter:
                        total, end = (
                            cost + _cost([(dial.name, ())]),
                            _then(frame, turning(dial.letter, option[2])),
                        )
                        if end not in following or total < following[end][0]:
                            following[end] = total, (path, move, option)
            reached = following
        if not (best := cheapest(last)):
            return None
        plan: list[tuple[Clifford, Option | None]] = [(best[1], None)]
        path = best[2]
        while path:
            path, move, option = path
            plan.append((move, option))
        return plan[::-1]

    def _by_axes(self, run: Run) -> list[Step] | None:
        rotations, last = _pulled(run)
        axes = tuple(
            (axis, tuple(o for o in self._every if self._step(o, angle)) if self._is_bounded else None)
            for axis, angle in rotations
        )
        if (plan := self._plan(axes, last)) is None:
            return None
        steps: list[Step] = []
        for (move, option), (_, angle) in zip(plan, [*rotations, (0, 0.0)]):
            steps += self._words[move]
            steps += filter(None, [option and self._step(option, angle)])
        return steps

    def _ways(self, run: Run) -> Iterator[list[Step] | None]:
        yield self._by_axes(run)
        stretches = [(key, tuple(part)) for key, part in groupby(run, lambda r: isinstance(r[1], Expression))]
        tangled = [not is_symbolic and len(_pulled(part)[0]) > 1 for is_symbolic, part in stretches]
        for outer in sorted(self._outer) if any(tangled) else ():
            parts = (_euler(part, outer) if is_t else part for (_, part), is_t in zip(stretches, tangled))
            yield self._by_axes(tuple(rotation for part in parts for rotation in part))
        for name, ranges in self._offers:
            if name in ("u", "u3") and not any(is_symbolic for is_symbolic, _ in stretches):
                lam, theta, phi = (2 * angle for _, angle in _euler(run, Z))
                if angles := fitted((theta, phi, lam), ranges):
                    yield [(name, angles)]

    def _written(self, run: Run) -> list[Step] | None:
        """None if these gates cannot make it."""
        steps = min((way for way in self._ways(run) if way is not None), key=_cost, default=None)
        if steps is not None:
            wanted, made = _product(run), _product(_rotations_of(steps))
            error = min(math.dist(wanted, [sign * part for part in made]) for sign in (1, -1))
            size = sum(abs(constant_of(a)) + sum(abs(factor) for _, factor in terms_of(a)) for _, a in run)
            if error > 1e-9 + _ROUNDING * size:
                raise CircuitError(f"a run of one-qubit gates changed by {error:.3g} in the backend's gates")
        return steps


gate_set = lru_cache(64)(GateSet)
