"""Clifford search: the fewest two-qubit gates for a logical Clifford, with the whole freedom of the code.

The search is exact as far as the effort reaches. Beyond that it takes the best of the Pauli network and
many beam searches, and shortens windows of it exactly.
"""

from __future__ import annotations

import math
import random
from dataclasses import dataclass

from .... import progress
from ....circuits.frame import Frame
from ....circuits.logical import LogicalCircuit, Synthesis
from ....circuits.physical import PhysicalCircuit
from ....circuits.rotation import PI_4, Rotation, turn
from ....pauli.gf2 import eliminate
from ....pauli.strings import X, Z, single, support, union
from ...passes.signs import sign_repair
from ...settings import Settings
from .. import network
from ..network.search import Search, class_words
from . import beam, exact
from .gates import Turns, as_walk, count, moved, of_rotations, of_walk, separated
from .space import Space, space_of
from .windows import shortened

# Work at effort 1, in visits to a string: a first look, the exact search, one beam, and the windows.
_GLANCE, _EXACT, _BEAM, _WINDOWS = 3e7, 7e9, 3e8, 6e8
_MOST_QUBITS, _MOST_GATES, _BEAMS, _TRIES, _FINALISTS = 40, 150, 16, 4, 4
_LEEWAY = 2  # a circuit this much longer than the best may still anneal to a better one


@dataclass
class _Search:
    logical: LogicalCircuit
    settings: Settings
    space: Space
    bound: int = 0  # no circuit in the space has fewer two-qubit gates

    def __post_init__(self) -> None:
        self.controls, self.metric = self.settings.controls, self.settings.metric
        self.effort = self.settings.effort
        self.turns = of_rotations(self.logical.clifford)
        self.task = self.space.task(self.turns)

    def crosses_components(self) -> bool:
        """No circuit takes a logical operator out of a connected part of the device."""
        code, components = self.logical.code, self.controls.components
        if len(components) == 1:
            return False
        letters = ((single(letter, qubit) for qubit in part for letter in (X, Z)) for part in components)
        local = [p for strings in letters for p in eliminate(strings, code.group.syndrome)[1]]
        return not all(self.controls.local_members(code, moved(local, self.turns)))

    def exactly(self, most: int, budget: float) -> list[Turns] | None:
        if self.task is None or most < self.bound:
            return None
        space = self.space
        shortest, bound, _ = exact.shortest(
            self.task, space.edges, space.swapping, most, self.effort * budget
        )
        self.bound = max(self.bound, bound)
        return shortest

    def by_beams(self, known: list[list[Turns]]) -> list[list[Turns]]:
        """These circuits and more, from either end in turn."""
        circuits, task, space, budget = list(known), self.task, self.space, _BEAM * self.effort**0.5
        for seed in range(math.ceil(_BEAMS * self.effort**0.5)):
            least = min(map(count, circuits), default=_MOST_GATES)
            if task is None or least <= self.bound or progress.expired():
                break
            if seed == _TRIES and not circuits:
                break
            task = task._replace(start=task.goal, goal=task.start)
            share = min(1.0, least / 16) ** 2
            if circuit := beam.search(
                task, space.edges, space.swapping, least + _LEEWAY, share * budget, seed
            ):
                circuits.append(circuit if seed & 1 else circuit[::-1])
        return circuits

    def annealed(self, circuit: list[Turns], share: float) -> tuple[float, list[Turns]]:
        """The best nearby by the metric, which also knows of depth and of the edges' prices."""
        search = Search(class_words(self.logical.code), self.controls, self.metric, [], [], True)
        price, walk = search.shortest([as_walk(circuit)], share * self.effort)
        return price, of_walk(walk)

    def polished(self, circuit: list[Turns]) -> list[Turns]:
        """For a circuit of the fewest gates, where plain counting leaves only ties to break."""
        share = 0.05 if self.metric.is_settled(count(circuit)) else 1.0
        return self.annealed(circuit, share)[1] if count(circuit) > 1 else circuit

    def best(self) -> list[Turns] | None:
        if (shortest := self.exactly(_MOST_GATES, _GLANCE)) is not None:
            return self.polished(shortest)
        first = network.synthesise(self.logical, self.settings)
        known = [of_rotations(first.circuit.rotations)] if first else []
        if known and count(known[0]) > _MOST_GATES:
            return None
        if known and self.task is None:
            self.space = self.space.within(support(union(gate[0] for gate in known[0])))
            self.task = self.space.task(self.turns)
            if (shortest := self.exactly(count(known[0]), _GLANCE)) is not None:
                return self.polished(shortest)
        pool = sorted(self.by_beams(known), key=count)[:_FINALISTS]
        least = count(pool[0]) if pool else _MOST_GATES
        # The full search reaches about half as far again as the first look.
        promising = not pool or least <= 2 * self.bound + self.effort**0.5
        if promising and (shortest := self.exactly(least - 1, _EXACT)) is not None:
            return self.polished(shortest)
        if not pool or least <= self.bound:
            return self.polished(pool[0]) if pool else None
        best = min(self.annealed(circuit, 0.5) for circuit in pool)
        budget = self.effort * _WINDOWS * min(1.0, least / 20)
        return min(best, self.annealed(shortened(self.space, best[1], budget, random.Random(0)), 0.5))[1]

    def signed(self, circuit: list[Turns]) -> list[Rotation] | None:
        """None if the signs need a Pauli on a qubit without full control."""
        frame, (coupled, layer) = Frame(), separated(circuit)
        for gate in coupled + layer:
            for axis in gate:
                frame.turn(axis)
        gates = [Rotation(dict.fromkeys(gate, 1.0), PI_4) for gate in coupled + layer]
        for p in sign_repair(frame, self.logical, self.controls.full):
            frame.turn(p, 2)
            gates.append(turn(p, 2))
        left = not self.space.whole and sign_repair(frame, self.logical, range(self.controls.qubits))
        return None if left else gates


def synthesise(logical: LogicalCircuit, settings: Settings) -> Synthesis | None:
    controls = settings.controls
    if logical.dense or logical.formula or logical.rotations or not settings.effort or progress.expired():
        return None
    strings = [min(generator) for generator, _ in logical.clifford]
    used = union([*strings, *(p for p, _ in logical.code.group.generators)])
    if not controls.full or len(support(used)) > _MOST_QUBITS or len(strings) > 4 * _MOST_GATES:
        return None
    search = _Search(logical, settings, space_of(logical.code, controls))
    with progress.stage("searching for the shortest Clifford circuit"):
        if search.crosses_components() or (circuit := search.best()) is None:
            return None
    if (gates := search.signed(circuit)) is None:
        return None
    proven = count(circuit) <= (search.bound if search.space.whole else 0)
    return Synthesis(PhysicalCircuit.of(gates), logical.factors([]), proven=proven)
