"""Clifford search: the fewest two-qubit gates for a logical Clifford, with the whole freedom of the code.

The search is exact as far as the effort reaches. Beyond that it solves the gate's factors exactly, and
shortens windows of the best circuits that it has.
"""

from __future__ import annotations

import random
from collections.abc import Sequence

from .... import progress
from ...structures.controls import Controls
from ...structures.frame import Frame
from ...structures.logical_circuit import LogicalCircuit, Synthesis
from ...structures.metric import Metric
from ...structures.rotation import QUARTER, Rotation, turn
from ...structures.signs import sign_repair
from .. import network
from ..network.search import Search, class_words
from .gates import Turns, as_walk, count, of_rotations, of_walk, separated
from .windows import Space, shortened

# Work at effort 1, in visits to a string: a first look, the whole gate, its factors, and the windows.
_GLANCE, _WHOLE, _FACTORS, _WINDOWS = 3e7, 7e9, 4e9, 1.5e9
_MOST_QUBITS, _MOST_TURNS, _MOST_GATES, _ROUNDS = 40, 24, 120, 4
_HOPELESS = 24  # a heuristic this long is far from anything that the exact search could reach


def _by_factors(space: Space, turns: Sequence[Turns], most: int, budget: float) -> list[Turns] | None:
    """A circuit of at most `most` gates, from the longest stretches of turns that can be solved exactly."""
    circuit: list[Turns] = []
    size = min(len(turns) - 1, 2)
    while turns:
        if size < 1 or budget <= 0:
            return None
        found, _, work = space.shortest(turns[:size], most - count(circuit), budget / 2)
        budget -= work
        if found is None:
            size -= 1
        else:
            circuit, turns = circuit + found, turns[size:]
            size = min(len(turns), 2)
    return circuit


def _covers_device(controls: Controls) -> bool:
    """Whether the search has every gate that the device has, so that it can prove."""
    return (
        len(controls.full) == controls.qubits
        and all(map(controls.is_full_edge, controls.couplings))
        and all(controls.is_full_edge(Rotation(terms, 0.0).qubits) for terms, _ in controls.tied)
    )


def _signed(circuit: list[Turns], logical: LogicalCircuit, controls: Controls) -> list[Rotation]:
    frame, (coupled, layer) = Frame(), separated(circuit)
    for gate in coupled + layer:
        for axis in gate:
            frame.turn(axis)
    gates = [Rotation(dict.fromkeys(gate, 1.0), QUARTER) for gate in coupled + layer]
    return gates + [turn(p, 2) for p in sign_repair(frame, logical, controls.full)]


def synthesise(
    logical: LogicalCircuit, controls: Controls, metric: Metric, effort: float
) -> Synthesis | None:
    code, turns = logical.code, of_rotations(logical.clifford)
    if logical.formula is not None or logical.rotations or not effort or progress.expired():
        return None
    if not 0 < len(controls.full) <= _MOST_QUBITS or (controls.qubits > 15 and len(turns) > _MOST_TURNS):
        return None
    space = Space(
        [p for p, _ in (*code.group.generators, *code.logical_x, *code.logical_z)],
        len(code.group.generators),
        sorted(controls.full),
        sorted((edge[0], edge[1]) for edge in controls.couplings if controls.is_full_edge(edge)),
        controls.entangler.swapping,
    )

    def annealed(circuit: list[Turns], share: float) -> tuple[float, list[Turns]]:
        search = Search(class_words(code), controls, metric, [], [], True)
        price, walk = search.shortest([as_walk(circuit)], share * effort)
        return price, of_walk(search.annealer.visits(walk)[0])

    def finished(circuit: list[Turns], bound: int) -> Synthesis:
        proven = count(circuit) <= (bound if _covers_device(controls) else 0)
        return Synthesis(_signed(circuit, logical, controls), logical.factors([]), proven=proven)

    with progress.stage("searching for the shortest Clifford circuit"):
        found, bound, _ = space.shortest(turns, _MOST_GATES, effort * _GLANCE)
        if found is None:
            known = network.synthesise(logical, controls, metric, effort)
            rival = of_rotations(known.gates) if known else None
            if (most := _MOST_GATES if rival is None else count(rival)) > _MOST_GATES:
                return None
            if bound < most and (most <= _HOPELESS or rival is None or len(space.qubits) < 9):
                found, reached, _ = space.shortest(turns, most - 1, effort * _WHOLE)
                bound = max(bound, reached)
            if found is None and rival is not None and most <= bound:
                found = rival
        if found is not None:
            uniform = len({own[0][1] for own in controls.couplings.values()}) < 2
            share = 0.05 if uniform and metric.prefer == "gates" else 1.0
            return finished(annealed(found, share)[1] if count(found) > 1 else found, bound)
        starts = [rival, _by_factors(space, turns, most + 2, effort * _FACTORS)]
        pool = [annealed(circuit, 0.3) for circuit in starts if circuit is not None]
        if not pool:
            return None
        best, chance = min(pool), random.Random(0)
        for index in range(_ROUNDS):
            if count(best[1]) > bound:
                own = index % len(pool)
                budget = effort * _WINDOWS / _ROUNDS * min(1.0, count(best[1]) / 20)
                pool[own] = annealed(shortened(space, pool[own][1], budget, chance), 0.3)
                best = min(best, pool[own])
        return finished(best[1], bound)
