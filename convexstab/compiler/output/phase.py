"""The global phase that a network's Cliffords leave on the code, and the rotations that take it out."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...model.stabilizer_code import StabilizerCode
from ...pauli.clifford import turned
from ...pauli.group import StabilizerGroup
from ...pauli.strings import Pauli, Z, factors, letter_at, single, weight, y_count
from ..structures.controls import Controls
from ..structures.kernel import EVEN, clash, copy, kernel, lowest_bit, pack, popcount, words_for
from ..structures.members import cheap_members
from ..structures.rotation import QUARTER, Rotation, inverse, quarter_turns, turn

_POWER, _PIVOT = range(2)  # a row is i^power X^x Z^z, and its pivot is an X bit, or -1


@kernel
def _multiply(rows: np.ndarray, tags: np.ndarray, target: int, source: int) -> None:
    power = tags[target, _POWER] + tags[source, _POWER]
    for word in range(rows.shape[1]):
        power += 2 * popcount(rows[target, word] >> 1 & rows[source, word] & EVEN)
        rows[target, word] ^= rows[source, word]
    tags[target, _POWER] = power & 3


@kernel
def _reduce(rows: np.ndarray, tags: np.ndarray, size: int, target: int) -> int:
    """Clear the pivots from a row. Gives its first X bit that is left, or -1."""
    for row in range(size):
        pivot = tags[row, _PIVOT]
        if pivot >= 0 and rows[target, pivot >> 6] >> (pivot & 63) & 1:
            _multiply(rows, tags, target, row)
    for word in range(rows.shape[1]):
        if rows[target, word] & EVEN:
            return 64 * word + lowest_bit(rows[target, word] & EVEN)
    return -1


@kernel
def _power_on(row: np.ndarray, power: int, state: np.ndarray) -> int:
    for word in range(len(row)):
        power += 2 * popcount(row[word] >> 1 & state[word])
    return power & 3


@kernel
def _track(
    rows: np.ndarray, tags: np.ndarray, states: np.ndarray, axes: np.ndarray, powers: np.ndarray
) -> int:
    """The phase, in eighths, that quarter turns give a stabilizer state which they bring back to itself.

    It follows one nonzero amplitude, with the stabilizers in echelon form. The last two rows are spare.
    """
    size, state, eighths = len(rows) - 2, states[0], 0
    axis, spare = size, size + 1
    for index in range(len(axes)):
        for row in (axis, spare):
            copy(axes[index], rows[row])
            tags[row, _POWER] = powers[index] + 3 & 3  # the turn is (1 + axis) / √2
        if _reduce(rows, tags, size, spare) < 0:
            power = _power_on(rows[spare], tags[spare, _POWER], state)
            eighths += (
                2 * _power_on(rows[axis], tags[axis, _POWER], state)
                if power == 2
                else power % 2 * (2 - power)
            )
            for word in range(len(state) if power == 2 else 0):
                state[word] ^= rows[axis, word] & EVEN
        low, high, chosen = 0, rows.shape[1], -1
        while not rows[axis, low]:
            low += 1
        while not rows[axis, high - 1]:
            high -= 1
        for row in range(size):
            tags[row, 2] = 0
            for word in range(low, high):
                tags[row, 2] ^= clash(rows[row, word], rows[axis, word])
            if tags[row, 2] and (chosen < 0 or tags[row, _PIVOT] < 0):
                chosen = row
        if chosen < 0:
            continue
        for row in range(size):
            if tags[row, 2] and row != chosen:
                _multiply(rows, tags, row, chosen)
        _multiply(rows, tags, chosen, axis)
        tags[chosen, _POWER], tags[chosen, _PIVOT] = tags[chosen, _POWER] + 2 & 3, -1
        pivot = _reduce(rows, tags, size, chosen)
        for row in range(size if pivot >= 0 else 0):
            if row != chosen and rows[row, pivot >> 6] >> (pivot & 63) & 1:
                _multiply(rows, tags, row, chosen)
        tags[chosen, _PIVOT] = pivot
    for word in range(len(state)):
        rows[spare, word] = state[word] ^ states[1, word]
    tags[spare, _POWER] = 0
    _reduce(rows, tags, size, spare)
    return eighths + 2 * _power_on(rows[spare], tags[spare, _POWER], state) & 7


def clifford_phase(code: StabilizerCode, gates: Sequence[Rotation], factors: Sequence[Rotation]) -> float:
    """The φ for which the gates are exp(iφ) times the logical factors on the code, at any size.

    Their other rotations are the same, so only the Cliffords count.
    """
    turns = []
    for generator, angle in (*gates, *inverse(factors)):
        for p, factor in generator.items():
            count = ((quarter_turns(angle * factor) or 0) + 3) % 8 - 3
            turns += [(p, y_count(p) + 2 * (count < 0))] * abs(count)
    if not turns:
        return 0.0
    echelon = StabilizerGroup([*code.group.generators, *code.logical_z], code.qubits).echelon()
    start = sum(1 << pivot - 1 for pivot, _, power in echelon if pivot & 1 and power)
    tags = np.array(
        [(power, -1 if pivot & 1 else pivot, 0) for pivot, _, power in echelon] + [(0, -1, 0)] * 2
    )
    words = words_for(code.qubits)
    rows, states = pack([*(p for _, p, _ in echelon), 0, 0], words), pack([start, start], words)
    axes, powers = pack([p for p, _ in turns], words), np.array([power for _, power in turns])
    return _track(rows, tags, states, axes, powers) * QUARTER


def _gathered(p: Pauli, angle: float, controls: Controls) -> list[Rotation]:
    """A rotation about any string within one component: along its tree to one edge, and back."""
    signed, path = (p, 1), []
    for qubit, parent in controls.full_graph.tree(p)[:0:-1]:
        while (own := letter_at(signed[0], qubit)) and signed[0] & ~single(3, qubit) != (
            other := signed[0] & single(3, parent)
        ) | (not other):
            letters = (own, letter_at(other, parent) % 3 + 1) if other else (own % 3 + 1, Z)
            path.append(turn(single(letters[0], qubit) | single(letters[1], parent)))
            signed = turned(signed, (min(path[-1].generator), 1), -1)
    return [*path, Rotation({signed[0]: 1.0}, signed[1] * angle), *inverse(path)]


def _by_stabilizer(phase: float, code: StabilizerCode, controls: Controls) -> list[Rotation] | None:
    bases = [coset.basis for coset in controls.local_members(code, [0])[0] if coset.basis]
    found = [pair for basis in bases for pair in cheap_members(controls.full_graph, [0], basis)[0][:1]]
    return _gathered((p := min(found)[1]), code.group.classify(p)[1] * phase, controls) if found else None


def _by_identity(phase: float, controls: Controls) -> list[Rotation] | None:
    """Rotations about every Z string on m qubits make a phase of 2π/2^m, which needs no stabilizer."""
    near, eighths = controls.full_graph.near, round(phase / QUARTER)
    size = 3 if eighths & 1 else 2
    centre = next((qubit for qubit, others in near.items() if len(others) >= size - 1), None)
    if centre is None or abs(phase - eighths * QUARTER) > 1e-12:
        return None
    strings = [0]
    for qubit in [centre, *near[centre]][:size]:
        strings += [p | single(Z, qubit) for p in strings]
    return [gate for p in strings[1:] for gate in _gathered(p, (-1) ** (weight(p) + 1) * phase, controls)]


def without_phase(
    gates: list[Rotation], phase: float, code: StabilizerCode, controls: Controls
) -> tuple[list[Rotation], float]:
    """The gates times exp(-iφ), and the phase that is left where the device cannot make that."""
    quarters = round(phase / (2 * QUARTER))
    if abs(phase - quarters * 2 * QUARTER) < 1e-12:
        coupled = (index for index, (g, _) in enumerate(gates) if len(g) == 1 and weight(min(g)) == 2)
        if quarters & 1 and (index := next(coupled, None)) is not None:
            # A half turn of a coupling is those of its two letters, times i.
            ((p, factor),), angle = gates[index].generator.items(), gates[index].angle
            way = 1 if factor * angle > 0 else -1
            halves = [turn(single(letter, qubit), 2) for qubit, letter in factors(p)]
            gates = [
                *gates[:index],
                Rotation({p: 1.0}, factor * angle - 2 * way * QUARTER),
                *halves,
                *gates[index + 1 :],
            ]
            quarters -= way
        if not quarters & 1 and (controls.fields or not quarters % 4):
            qubit = (
                gates[-1].qubits[0]
                if gates and gates[-1].qubits[0] in controls.fields
                else min(controls.fields, default=0)
            )
            return gates + [
                turn(single(min(controls.fields[qubit]), qubit), 4) for _ in range(quarters % 4 // 2)
            ], 0.0
    repairs = filter(None, (_by_stabilizer(phase, code, controls), _by_identity(phase, controls)))
    repair = min(repairs, key=lambda rotations: sum(len(r.qubits) > 1 for r in rotations), default=None)
    return (gates + repair, 0.0) if repair else (gates, math.remainder(phase, math.tau))
