"""A basis of a program's detectors in which few faults flip more than two, as a matching decoder needs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ...pauli.strings import bits
from ..effects import HASH, of_program
from ..physical import MEASURE, Parity, PhysicalCircuit

_MOST_DETECTORS, _MOST_ENTRIES = 2000, 1 << 28  # the second is for detectors times gates
_EXCESS = 3  # what each detector past a fault's second costs, beside the 1 that any does
_TEMPERATURE, _STEPS, _MOST_STEPS = 5.0, 8000, 100_000  # a step offers one detector a change
_DESCENT = 6  # sweeps
# Stim is asked to take apart the faults of each basis in turn, which is exponential in their weight.
_BASES, _FEW_DETECTORS, _LIGHT = 24, 200, 6


def _effects(program: PhysicalCircuit, masks: list[int]) -> tuple[list[int], np.ndarray]:
    """The words of `Effects`, with a bit for each of these parities, and each gate's first leg."""
    # Effects have only a hash of the detectors that a fault flips, but the observables in full.
    effects = of_program(PhysicalCircuit(program.gates, [], [Parity(mask, 0) for mask in masks]))
    return [word >> 2 * HASH for word in effects.words], effects.first_legs


def _as_if_reset(program: PhysicalCircuit) -> list[int]:
    """An ancilla that read 1 stays so, and upsets later checks. Each is given that bit, which undoes it."""
    masks = [mask for mask, _ in program.detectors]
    (words, legs), place = _effects(program, masks), {mask: index for index, mask in enumerate(masks)}
    measured = (leg for leg, gate in zip(legs.tolist(), program.gates) if gate.name == MEASURE)
    for bit, leg in enumerate(measured):
        for later in bits(words[2 * leg]) if 1 << bit in place else ():
            masks[later] ^= masks[place[1 << bit]]
    return masks


def _flips(program: PhysicalCircuit, masks: list[int]) -> np.ndarray:
    """A row for each distinct fault on one qubit or bit, and a column for each parity."""
    words = _effects(program, masks)[0]
    end = len(words) - program.bits
    faults = set(words[end:])
    for x, z in zip(words[:end:2], words[1:end:2]):
        # The heaviest letter is the other two at once, and a decoder takes it apart.
        faults.update(sorted((x, z, x ^ z), key=int.bit_count)[:2])
    size = -(-len(masks) // 8)
    packed = np.frombuffer(b"".join(fault.to_bytes(size, "little") for fault in sorted(faults)), np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1, count=len(masks), bitorder="little").astype(bool)


def _slope(degrees: np.ndarray) -> np.ndarray:
    """The cost of one more detector, to faults that flip so many."""
    return 1.0 + _EXCESS * (degrees >= 2)


def _misread(flips: np.ndarray, harms: Sequence[int]) -> int:
    """How many faults are not an edge, or two edges in ways that all have the fault's own harm."""
    syndromes = [int.from_bytes(row.tobytes(), "little") for row in np.packbits(flips, 1, "little")]
    edges = {syndrome: harm for syndrome, harm in zip(syndromes, harms) if syndrome.bit_count() <= 2}
    count = 0
    for syndrome, harm in zip(syndromes, harms):
        if syndrome.bit_count() > 4:
            count += 1
        elif syndrome not in edges:
            parts = (1 << a | 1 << b for a, b in combinations(bits(syndrome), 2))
            ways = {
                edges[part] ^ edges[syndrome ^ part]
                for part in parts
                if {part, syndrome ^ part} <= edges.keys()
            }
            count += ways != {harm}
    return count


def _annealed(flips: np.ndarray, masks: list[int], schedule: np.ndarray) -> Iterator[float]:
    """Add one detector to another, in place, and give the change in cost after each sweep."""
    degrees, rng, cost = flips.sum(axis=1), np.random.default_rng(0), 0.0
    apart = np.einsum("f,fd", _slope(degrees), flips)  # of adding each to one that shares no fault with it
    for temperature in schedule:
        for index in reversed(range(len(masks))):
            rows = np.flatnonzero(flips[:, index])
            shared = (_slope(degrees[rows]) + _slope(degrees[rows] - 1)) @ flips[rows]
            changes = np.where(shared > 0, apart - shared, np.inf)
            changes[index] = 0
            if (other := int(np.argmin(changes - temperature * rng.gumbel(size=len(masks))))) == index:
                continue
            rows = np.flatnonzero(flips[:, other])
            apart -= _slope(degrees[rows]) @ flips[rows]
            degrees[rows] += np.where(flips[rows, index], -1, 1)
            flips[rows, index] ^= True
            apart += _slope(degrees[rows]) @ flips[rows]
            masks[index] ^= masks[other]
            cost += changes[other]
        yield cost


def sparse_detectors(program: PhysicalCircuit, observables: Sequence[int]) -> list[list[int]]:
    """Some bases, the best first, as masks of measured bits. The search is a seeded heuristic."""
    if not 1 < len(program.detectors) <= min(_MOST_DETECTORS, _MOST_ENTRIES // max(len(program.gates), 1)):
        return [[mask for mask, _ in program.detectors]]
    masks = _as_if_reset(program)
    flips, harmed = np.hsplit(_flips(program, [*masks, *observables]), [len(masks)])
    harms = [int.from_bytes(row.tobytes(), "little") for row in np.packbits(harmed, 1)]
    # A small basis is cooled many times, and a large one once and slowly.
    sweeps = min(max(len(masks) // 2, 12), _MOST_STEPS // len(masks))
    cooling = np.linspace(_TEMPERATURE, -_TEMPERATURE / 10, sweeps).clip(0)
    schedule = np.tile(cooling, np.clip(_STEPS // (len(masks) * sweeps), 1, 2 * len(masks)))
    # A descent comes first, since the checks as they were measured are often the right ones to compare.
    costs = _annealed(flips, masks, np.concatenate([np.zeros(_DESCENT), schedule]))
    ranked = sorted({(_misread(flips, harms), cost, tuple(masks)) for cost in costs})
    count = _BASES if len(masks) <= _FEW_DETECTORS and flips.sum(axis=1).max() <= _LIGHT else 1
    return [list(basis) for _, _, basis in ranked[:count]]
