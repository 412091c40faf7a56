"""A program's rotations, as written, in rotations of one qubit or two."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise, takewhile

from ...circuits.angle import Angle
from ...circuits.entanglers import Entangler
from ...circuits.rotation import PI_4, Rotation, clifford_power, inverse, turn
from ...compiler.logical.commuting import commuted
from ...pauli.clifford import factorised, turned
from ...pauli.strings import (
    Pauli,
    Signed,
    X,
    Y,
    Z,
    anticommute,
    factors,
    letter_at,
    relabel,
    single,
    support,
    weight,
)
from ..stages import Segment

Step = tuple[Pauli, Angle]
_Move = tuple[Pauli, float, bool]  # a string, and either a turn's angle or, if true, the next rotation's sign
_COUPLINGS = [single(a, 0) | single(b, 1) for a in (X, Y, Z) for b in (X, Y, Z)]
_TURNS = 3


def swap(a: int, b: int) -> list[Step]:
    return [(single(letter, a) | single(letter, b), PI_4) for letter in (X, Y, Z)]


def pruned(segment: Segment, measured: Collection[int]) -> list[Step]:
    """Less the rotations that commute, qubit by qubit, with all that follows and with the measurements."""
    later, kept = {qubit: {Z} for qubit in measured}, []
    for p, angle in reversed(segment):
        pairs = factors(p)
        if any(later.get(qubit, set()) - {letter} for qubit, letter in pairs):
            kept.append((p, angle))
            for qubit, letter in pairs:
                later.setdefault(qubit, set()).add(letter)
    return kept[::-1]


def _fold(source: tuple[int, int], target: tuple[int, int]) -> list[Step]:
    """A CNOT in these letters, which multiplies the target's by the source's, and is its own inverse."""
    control, flip = single(source[1], source[0]), single(target[1] % 3 + 1, target[0])
    return [(control | flip, PI_4), (control, -PI_4), (flip, -PI_4)]


def _ladder(p: Pauli, angle: Angle) -> list[Step]:
    pairs = factors(p)
    rungs = [_fold(*rung) for rung in pairwise(pairs[:-1])]
    core = sum(single(letter, qubit) for qubit, letter in pairs[-2:])
    return [step for part in (*rungs, [(core, angle)], *reversed(rungs)) for step in part]


def _gray_walk(steps: Sequence[Step], whole: Pauli) -> Iterator[Step]:
    """Of rotations about parts of one string. Parities gather on its last qubit, so a Toffoli takes six."""
    *others, target = factors(whole)
    axis = single(target[1], target[0])
    on_target = [step for step in steps if step[0] & axis]
    if sum(weight(p) > 2 for p, _ in steps) < 2 and sum(weight(p) > 1 for p, _ in on_target) < 3:
        yield from (
            step for p, angle in steps for step in (_ladder(p, angle) if weight(p) > 2 else [(p, angle)])
        )
        return

    def rank(step: Step) -> int:
        place = 0
        for qubit, _ in others:
            place = place << 1 | (place & 1) ^ bool(letter_at(step[0], qubit))
        return place

    held = axis
    for p, angle in [*sorted(on_target, key=rank), (axis, 0.0)]:
        for source in factors(held ^ p):
            yield from _fold(source, target)
        held = p
        yield from [(axis, angle)] * bool(angle)
    yield from _gray_walk([step for step in steps if not step[0] & axis], whole ^ axis)


def unfolded(segment: Segment) -> list[Step]:
    """Each rotation of three qubits or more is taken with those beside it that are about its parts."""
    parts: dict[int, list[Step]] = {}
    for index in sorted(range(len(segment)), key=lambda index: -weight(segment[index][0])):
        if weight(whole := segment[index][0]) < 3:
            break
        if index in parts:
            continue
        pairs, ends = set(factors(whole)), []
        for direction in (-1, 1):
            end = index + direction
            while 0 <= end < len(segment) and end not in parts and pairs.issuperset(factors(segment[end][0])):
                end += direction
            ends.append(end)
        parts |= {place: [] for place in range(ends[0] + 1, ends[1])}
        parts[index] = list(_gray_walk(segment[ends[0] + 1 : ends[1]], whole))
    return [step for index, written in enumerate(segment) for step in parts.get(index, [written])]


def all_clifford(segments: Sequence[Segment]) -> bool:
    return all(clifford_power(angle) is not None for segment in segments for _, angle in segment)


def gate_count(steps: Sequence[Step], entangler: Entangler) -> int:
    powers = (clifford_power(angle) for p, angle in steps if weight(p) > 1)
    general = 1 if entangler.continuous else 2
    return sum(general if power is None else power % 2 * (1 + entangler.swapping) for power in powers)


def _steps(rotations: Sequence[Rotation]) -> tuple[Step, ...]:
    return tuple((min(generator), angle) for generator, angle in rotations)


@lru_cache(1 << 12)
def _short_clifford(turns: tuple[Step, ...]) -> tuple[Step, ...]:
    """In the fewest entangling turns, which come first, and of which no Clifford on two qubits needs four."""
    frame = commuted(turns).frame
    routes: list[tuple[tuple[Pauli, ...], list[Signed]]] = [
        ((), [frame.origin(1 << bit) for bit in range(4)])
    ]
    for axes, images in routes:
        if not (images[0][0] | images[1][0]) >> 2:
            break
        routes += [((*axes, axis), [turned(image, (axis, 1), 1) for image in images]) for axis in _COUPLINGS]
    local = inverse([turn(*pair) for pair in factorised(images)])
    return (*((axis, -PI_4) for axis in axes), *_steps(local))


def _networks(strings: Sequence[Signed], turns: tuple[Step, ...], most: int) -> Iterator[list[_Move]]:
    """Ways to bring each string in turn onto one qubit by so many entangling turns, and end in `turns`."""
    ready = list(takewhile(lambda signed: weight(signed[0]) == 1, strings))
    moves: list[_Move] = [(p, sign, True) for p, sign in ready]
    if not (rest := strings[len(ready) :]):
        yield moves + [(p, float(angle), False) for p, angle in _short_clifford(turns)]
    for axis in _COUPLINGS if rest and most else ():
        if anticommute(axis, rest[0][0]):
            images = [turned(signed, (axis, 1), -1) for signed in rest]
            for network in _networks(images, ((axis, -PI_4), *turns), most - 1):
                yield [*moves, (axis, PI_4, False), *network]


@lru_cache(1 << 10)
def _shortest_network(strings: tuple[Pauli, ...], turns: tuple[Step, ...]) -> list[_Move]:
    networks = _networks([(p, 1) for p in strings], turns, _TURNS)
    return min(networks, key=lambda moves: sum(weight(p) > 1 for p, _, _ in moves), default=[])


@lru_cache(1 << 12)
def _shorter(block: tuple[Step, ...], entangler: Entangler) -> Sequence[Step]:
    """On qubits 0 and 1: with its Cliffords commuted to its end, or as a network, if that saves gates."""
    commuter = commuted(block)
    rotations, turns = _steps(commuter.rotations), _short_clifford(_steps(commuter.turns))
    options: list[Sequence[Step]] = [block, rotations + turns]
    if gate_count(block, entangler) > 2 and (
        moves := _shortest_network(tuple(p for p, _ in rotations), turns)
    ):
        angles = (angle for _, angle in rotations)
        options.append(
            [(p, value * next(angles) if is_rotation else value) for p, value, is_rotation in moves]
        )
    return min(options, key=lambda option: gate_count(option, entangler))


def shortened(steps: Sequence[Step], entangler: Entangler) -> list[Step]:
    """Each run of rotations within one pair of qubits is shortened by itself, and none gains a gate."""
    blocks: list[tuple[list[int], list[Step]]] = []
    latest: dict[int, int] = {}
    for step in steps:
        qubits = support(step[0])
        if (index := latest.get(qubits[0])) is None or index != latest.get(qubits[-1]):
            latest |= dict.fromkeys(qubits, index := len(blocks))
            blocks.append((qubits, []))
        blocks[index][1].append(step)
    short: list[Step] = []
    for qubits, block in blocks:
        if (couplings := [index for index, (p, _) in enumerate(block) if weight(p) > 1])[1:]:
            end = couplings[-1] + 1
            place = {qubits[0]: 0, qubits[1]: 1}
            local = _shorter(tuple((relabel(p, place), angle) for p, angle in block[:end]), entangler)
            block = [(relabel(p, qubits), angle) for p, angle in local] + block[end:]
        short += block
    return short
