"""The global phase of a Clifford circuit on a code, which a tableau does not keep."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..kernel import EVEN, clash, copy, kernel, lowest_bit, pack, popcount, words_for
from ..model.stabilizer_code import StabilizerCode
from ..pauli.group import StabilizerGroup
from ..pauli.strings import y_count
from .rotation import PI_4, Rotation, clifford_power, inverse

_POWER, _PIVOT = range(2)  # a row is i^power X^x Z^z, and its pivot is an X bit, or -1


@kernel
def _multiply(rows: np.ndarray, tags: np.ndarray, target: int, source: int) -> None:
    """Multiply one of the strings `rows` by another. `tags` has each one's power and pivot."""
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
    """The power of i that the string `row`, times i^power, gives the basis state with X bits `state`."""
    for word in range(len(row)):
        power += 2 * popcount(row[word] >> 1 & state[word])
    return power & 3


@kernel
def _track(
    rows: np.ndarray, tags: np.ndarray, states: np.ndarray, axes: np.ndarray, powers: np.ndarray
) -> int:
    """The phase, in eighths, that π/4 rotations give a stabilizer state which they bring back to itself.

    It follows one nonzero amplitude, with the stabilizers in echelon form. The last two rows are spare.
    `rows` has the stabilizers, and `tags` their powers, pivots and a flag. `states` has the basis state that
    is followed and the one it started as. Turn i is about `axes[i]`, times i^powers[i].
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
            count = ((clifford_power(angle * factor) or 0) + 3) % 8 - 3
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
    return _track(rows, tags, states, axes, powers) * PI_4
