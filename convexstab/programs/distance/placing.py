"""Random regions for a fault-tolerant program: data qubits, and free ones among them."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random

import networkx as nx
import numpy as np

from ...compiler.controls import Controls
from ...layout.by_circuit.annealing import Demand, promising_layout
from ...layout.embedding import Costs, cheapest_layouts
from ...pauli.strings import X, Z, bits, single
from .css import Rows, css_rows
from .planning import Plan


def _grown(controls: Controls, sites: Sequence[int], size: int, rng: Random) -> list[int]:
    """Outwards from these, by the cheapest paths."""
    graph = controls.full_graph
    distances = np.sum([graph.distances(site) for site in sites], axis=0)
    others = (qubit for qubit in controls.full if qubit not in sites and distances[qubit] < float("inf"))
    jitter = {qubit: distances[qubit] * (1 + 0.3 * rng.random()) for qubit in sorted(others)}
    grown, waiting = list(sites), sorted(jitter, key=jitter.__getitem__)
    while len(grown) < size and waiting:
        inside = set(grown)
        grown.append(next(qubit for qubit in waiting if not inside.isdisjoint(graph.near.get(qubit, ()))))
        waiting.remove(grown[-1])
    return grown


def _around_a_bus(controls: Controls, sites: Sequence[int], count: int, rng: Random) -> list[int]:
    """Up to so many sites for data, each beside the rest, which stay joined."""
    inside = set(sites)
    bus = nx.Graph((a, b) for a in sites for b in controls.full_graph.near.get(a, ()) if b in inside)
    whole, data = bus.copy(), list[int]()
    for site in sorted(bus, key=lambda site: whole.degree(site) + 3 * rng.random()):
        served = all(
            sum(other in bus for other in whole[qubit]) > 1 for qubit in whole[site] if qubit in data
        )
        if len(data) < count and len(bus) > 1 and served and site not in set(nx.articulation_points(bus)):
            bus.remove_node(site)
            data.append(site)
    return data


def _demands(plan: Plan) -> list[Demand]:
    rows = (row for each in (css_rows(plan.state) or {}).values() for row in each)
    pairs = (pair for cnot in plan.cnots for pair in zip(cnot.control.qubits, cnot.target.qubits))
    strings = [
        *(sum(single(X, q) for q in bits(row)) for row in rows),
        *(single(X, a) | single(X, b) for a, b in pairs),
    ]
    return [([p], float(strings.count(p))) for p in dict.fromkeys(strings)]


def tanner_layout(controls: Controls, size: int, checks: Rows) -> list[int] | None:
    """The code's qubits, and then for each check one that is beside all of its own, if such turn up."""
    rows, graph = [*checks[X], *checks[Z]], controls.full_graph
    edges = np.array([(qubit, size + index) for index, row in enumerate(rows) for qubit in bits(row)])
    links = np.array(sorted((a, b) for a, near in graph.near.items() for b in near if a < b))
    anywhere = np.zeros((size + len(rows), controls.qubits))
    costs = Costs(edges, np.ones(len(edges)), anywhere, links, np.ones(len(links)))
    return next(iter(cheapest_layouts(costs, 1)), None)


def random_sites(
    controls: Controls, plan: Plan, layout: Sequence[int] | None, needs_bus: bool, room: float, rng: Random
) -> list[int]:
    """The code's qubits first. Rounds and CNOTs between blocks need free qubits beside them: a bus.

    `room` allows for so many more free qubits for each of the code's.
    """
    size = plan.state.qubits
    if layout:
        tree = controls.full_graph.tree(sum(single(X, site) for site in layout))
        return _grown(controls, list(dict.fromkeys([*layout, *(site for site, _ in tree)])), 3 * size, rng)
    centre = rng.choice(max(controls.components, key=len))
    sites = _grown(controls, [centre], round(size * rng.uniform(1.6, 2.6 + room)) + 2, rng)
    allowed = _around_a_bus(controls, sites, size + rng.randrange(3), rng) if needs_bus else []
    if len(allowed) < size:
        allowed = rng.sample(sites, max(size, len(sites) - rng.randrange(size // 2 + 1)))
    seed, effort = rng.getrandbits(30), rng.choice([0.02, 0.1])
    data = promising_layout(controls.full_graph, size, _demands(plan), allowed, {}, seed, effort)[1]
    return [*data, *(site for site in sites if site not in data)]
