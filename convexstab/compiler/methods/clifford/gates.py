"""Clifford circuits without signs. A gate is the strings of its π/4 rotations, and is its own inverse."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ....circuits.rotation import Rotation, clifford_power
from ....pauli.strings import Pauli, anticommute, factors, single, support, weight
from ..network.walk import COLUMNS, RUNS, Walk

Turns = tuple[Pauli, ...]
Rows = list[Pauli]  # the stabilizers and then the logicals, as they stand at some point of a circuit
# The turns that take X and Z to these letters.
_LOCAL = {(1, 2): (), (1, 3): (1,), (3, 2): (2,), (2, 1): (3,), (2, 3): (3, 2), (3, 1): (3, 1)}


def on_edge(a: int, b: int, swapping: bool) -> list[Turns]:
    """Nine gates. Any CZ, or any iSWAP, between one-qubit gates is one of them and then one-qubit gates."""
    pairs = [(alpha, beta) for alpha in range(3) for beta in range(3)]
    return [
        tuple(
            single((alpha + step) % 3 + 1, a) | single((beta + step) % 3 + 1, b)
            for step in range(1 + swapping)
        )
        for alpha, beta in pairs
    ]


def local(qubit: int, x: int, z: int) -> list[Turns]:
    return [(single(axis, qubit),) for axis in _LOCAL[x, z]]


def moved(rows: Iterable[Pauli], gates: Iterable[Turns]) -> Rows:
    rows = list(rows)
    for gate in gates:
        for axis in gate:
            rows = [p ^ axis if anticommute(p, axis) else p for p in rows]
    return rows


def commute(first: Turns, second: Turns) -> bool:
    return not any(anticommute(p, q) for p in first for q in second)


def count(gates: Iterable[Turns]) -> int:
    return sum(weight(gate[0]) > 1 for gate in gates)


def separated(gates: Iterable[Turns]) -> tuple[list[Turns], list[Turns]]:
    """The same circuit as two-qubit gates, and then one layer of one-qubit turns."""
    was: dict[int, list[int]] = {}  # what each letter was before the one-qubit turns so far
    coupled: list[Turns] = []
    for gate in gates:
        tableau = {qubit: was.setdefault(qubit, [0, 1, 2, 3]) for qubit in support(gate[0])}
        if len(tableau) > 1:
            coupled.append(
                tuple(sum(single(tableau[q][letter], q) for q, letter in factors(p)) for p in gate)
            )
        else:
            ((qubit, axis),) = factors(gate[0])
            images, one, other = tableau[qubit], axis % 3 + 1, (axis + 1) % 3 + 1
            images[one], images[other] = images[other], images[one]
    return coupled, [turn for q, images in was.items() for turn in local(q, images.index(1), images.index(2))]


def of_rotations(rotations: Iterable[Rotation]) -> list[Turns]:
    return [tuple(generator) for generator, angle in rotations if (clifford_power(angle) or 0) & 1]


def as_walk(gates: Sequence[Turns]) -> Walk:
    walk = np.zeros((len(gates), COLUMNS), np.int32)
    walk[:, RUNS] = -1
    for row, gate in zip(walk, gates):
        letters = [letter for p in gate for _, letter in factors(p)]
        row[: 2 + len(letters)] = *[*support(gate[0]), -1][:2], *letters
    return walk


def of_walk(walk: Walk) -> list[Turns]:
    return [
        tuple(
            single(one, a) | (single(other, b) if b >= 0 else 0)
            for one, other in (turns[:2], turns[2:])
            if one
        )
        for a, b, *turns in walk[:, :RUNS].tolist()
    ]
