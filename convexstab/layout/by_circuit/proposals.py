"""Layouts that are worth a circuit: fresh ones from the target's strings, and neighbours of a good one."""

from __future__ import annotations

from collections import Counter
from itertools import combinations
from random import Random

import numpy as np

from ...compiler.controls import controls_of
from ...compiler.logical.gates import by_stabilizers, stabilizer_form
from ...compiler.routing.members import cheap_members
from ...compiler.routing.steiner import CouplingGraph
from ...convex.coordinates import ClassEncoding
from ...model.problem import Problem, with_device
from ...model.stabilizer_code import StabilizerCode
from ...model.target import gate_sequence
from ...pauli.strings import Pauli, Z, single
from ..by_objective.judge import Layout
from ..freedom import Freedom
from .annealing import Demand, promising_layout

_STRINGS, _MEMBERS = 200, 16


def _strings(home: Problem, code: StabilizerCode) -> list[Pauli]:
    if sequence := gate_sequence(home.target):
        logical = next(by_stabilizers(code, sequence), None)
        return [p for terms, _ in logical.rotations + logical.clifford for p in terms] if logical else []
    return list(ClassEncoding(home).representative.values()) if home.code.is_stabilizer else []


def demands_of(problem: Problem) -> list[Demand]:
    """The light members of each of the target's classes. The last demand is for the whole code."""
    qubits = problem.code.qubits
    home = with_device(problem, layout=list(range(qubits)))
    whole: Demand = [sum(single(Z, qubit) for qubit in range(qubits))], 1.0
    if (code := stabilizer_form(home)) is None:
        return [whole]
    counts = dict(Counter(filter(None, _strings(home, code))).most_common(_STRINGS))
    if not counts:
        return [whole]
    complete = CouplingGraph(qubits, dict.fromkeys(combinations(range(qubits), 2), 1.0))
    pools = cheap_members(complete, list(counts), [p for p, _ in code.group.generators])
    counted = zip(pools, counts.values())
    return [*(([p for _, p in pool[:_MEMBERS]], float(count)) for pool, count in counted if pool), whole]


class Proposer:
    def __init__(self, problem: Problem, freedom: Freedom, demands: list[Demand], random: Random) -> None:
        self._freedom, self._demands, self._random = freedom, demands, random
        controls = controls_of(problem)
        self._graph = controls.full_graph if controls.full_graph.near else controls.graph
        self._usable, self._movable = set(freedom.usable), freedom.movable
        parts = self._graph.components(list(range(problem.qubits)))
        parts = [[site for site in part if site in self._usable] for part in parts]
        roomy = [site for part in parts if len(part) >= len(self._movable) for site in part]
        self._centres = list(freedom.pins.values()) or roomy or max(parts, key=len)

    def fresh(self) -> Layout:
        """Annealed within a random region, since the best circuit is seldom at the cheapest trees."""
        freedom, random = self._freedom, self._random
        distances = self._graph.distances(random.choice(self._centres))[freedom.usable]
        size = len(self._movable)
        reach = min(size * random.choice((2, 4, 8)), int(np.isfinite(distances).sum()))
        region = [freedom.usable[index] for index in np.argsort(distances, kind="stable")[: max(size, reach)]]
        demands = self._demands[:-1] if self._demands[1:] and random.random() < 0.5 else self._demands
        demands = [(strings, weight * random.uniform(0.5, 1.5)) for strings, weight in demands]
        seed = random.getrandbits(31)
        return tuple(promising_layout(self._graph, freedom.qubits, demands, region, freedom.pins, seed)[1])

    def near(self, layout: Layout) -> Layout:
        """One code qubit exchanged with another, or moved next to the code."""
        random, qubit = self._random, self._random.choice(self._movable)
        around = [layout[qubit]] if random.random() < 0.5 else layout
        sites = {site for centre in around for site in (centre, *self._graph.near.get(centre, ()))}
        site = random.choice(sorted(sites & self._usable - {layout[qubit]}) or self._freedom.usable)
        exchange = {site: layout[qubit], layout[qubit]: site}
        return tuple(exchange.get(home, home) for home in layout)
