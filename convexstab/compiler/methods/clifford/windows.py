"""Shortening a circuit that is too long to search whole, by searching a few of its gates at a time."""

from __future__ import annotations

import random

from .... import progress
from ....pauli.strings import support
from . import exact
from .gates import Turns, commute, count, moved, separated
from .space import Space

_WHOLE = 9  # on up to this many qubits, those outside a window may take one-qubit gates too
_OVERHEAD = 1.5e6  # the work of setting up a window


def _window(
    gates: list[Turns], width: int, length: int, rng: random.Random
) -> tuple[list[Turns], list[Turns], list[Turns]]:
    """The circuit in three parts, of which the middle has up to `length` gates on `width` qubits."""
    for _ in range(4 * len(gates)):
        index = rng.randrange(len(gates) - 1)
        if commute(gates[index], gates[index + 1]):
            gates[index : index + 2] = gates[index + 1], gates[index]
    first = rng.randrange(max(1, len(gates) - length // 2))
    before, inside, region = gates[:first], [gates[first]], set(support(gates[first][0]))
    after: list[Turns] = []
    for gate in gates[first + 1 :]:
        qubits_of_gate = set(support(gate[0]))
        if not all(commute(gate, other) for other in after):
            after.append(gate)
        elif len(inside) < length and len(region | qubits_of_gate) <= width:
            inside.append(gate)
            region |= qubits_of_gate
        else:
            (before if all(commute(gate, other) for other in inside) else after).append(gate)
    return before, inside, after


def shortened(space: Space, circuit: list[Turns], budget: float, rng: random.Random) -> list[Turns]:
    """Replace windows by the shortest that there are. One as short is taken too, to move on."""
    gates, layer = separated(circuit)
    while budget > 0 and len(gates) > 1 and not progress.expired():
        width, length = rng.choice(((4, 8), (5, 7), (5, 8), (6, 6), (7, 6), (8, 6)))
        before, inside, after = _window(gates, width, length, rng)
        region = {qubit for gate in inside for qubit in support(gate[0])}
        border = sorted({q for edge in space.edges if region.intersection(edge) for q in edge} - region)
        region.update(rng.sample(border, min(len(border), width - len(region), 2)))
        start, budget = moved(space.rows, before), budget - _OVERHEAD
        # Annealing may have led the circuit out of the space.
        qubits = sorted(region.union(space.qubits if len(space.qubits) <= _WHOLE else ()))
        if task := exact.task_on(qubits, start, moved(start, inside), space.stabilizers):
            edges = [edge for edge in space.edges if region.issuperset(edge)]
            shorter, _, work = exact.shortest(
                task, edges, space.swapping, count(inside), 3e7, rng.getrandbits(30)
            )
            budget -= work
            if shorter is not None:
                gates, layer = separated(before + shorter + after + layer)
    return gates + layer
