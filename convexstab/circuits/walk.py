"""A circuit as a walk through frames.

Up to one-qubit Cliffords, a frame is a *plane* for each qubit: the three strings that its letters
were at the start. A gate is an edge with one string from each end's plane, and a term can be run
wherever a plane holds a member of its class.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..pauli.strings import Pauli, Signed, anticommute, single
from .network import Node

Step = tuple[int, Pauli, int, Pauli]
Turn = tuple[Signed, int]  # a string, and a number of quarter turns about it


class Planes(dict[int, tuple[Pauli, ...]]):
    def __missing__(self, qubit: int) -> tuple[Pauli, ...]:
        return tuple(single(letter, qubit) for letter in (1, 2, 3))

    def advance(self, step: Step) -> None:
        a, alpha, b, beta = step
        self[a] = tuple(p if p == alpha else p ^ beta for p in self[a])
        self[b] = tuple(p if p == beta else p ^ alpha for p in self[b])


def from_tree(root: Node) -> list[Step]:
    planes, steps = Planes(), []
    for node, _ in root.walk():
        if node.path:
            a, alpha, b, beta = node.path[-1]
            steps.append((a, planes[a][alpha - 1], b, planes[b][beta - 1]))
            planes.advance(steps[-1])
    return steps


def visits(steps: Sequence[Step], qubits: Sequence[int]) -> Iterator[tuple[int, int, Pauli]]:
    """(steps taken, qubit, string) for every string that comes to sit on one qubit."""
    planes = Planes()
    yield from ((0, qubit, p) for qubit in qubits for p in planes[qubit])
    for taken, step in enumerate(steps, 1):
        planes.advance(step)
        yield from ((taken, q, p) for q, axis in (step[:2], step[2:]) for p in planes[q] if p != axis)


def moved(p: Pauli, turns: Sequence[Turn]) -> Pauli:
    for (axis, _), count in turns:
        p ^= axis if count % 2 and anticommute(p, axis) else 0
    return p


class Walk(NamedTuple):
    """Gates that, with a last layer of one-qubit Cliffords, make up the quarter turns `absorbed`."""

    steps: list[Step]
    absorbed: tuple[Turn, ...] = ()

    def absorbing(self, taken: int, turns: Sequence[Turn]) -> Walk:
        """Make these turns part of the walk, after so many steps."""
        later = [(a, moved(alpha, turns), b, moved(beta, turns)) for a, alpha, b, beta in self.steps[taken:]]
        return Walk(self.steps[:taken] + later, (*self.absorbed, *turns))
