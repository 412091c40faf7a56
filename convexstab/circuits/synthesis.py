"""From terms to rotations and gates."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from .. import progress
from ..pauli.strings import Pauli, support, union
from . import lowering, network, routes, routing, walk
from .controls import Controls
from .formulas import Formula
from .lowering import Rotation, quarter_turns
from .plain import plain_walk
from .routes import Route
from .shortening import Shortener
from .steiner import Graph
from .terms import Expansion
from .tour import Planner
from .walk import Step, Walk

# Effort is counted in steps and not in seconds, so that the same problem gives the same circuit.
_TREES, _TREE_WORK, _PRICING_WORK = 200, 40_000, 3_000_000
_FINALISTS, _TRIALS, _TRIAL_WORK = 32, 90, 250_000
_HOPEFUL = 1.2  # the plain walk competes if it is at most this much dearer than the best tree
_PRICED_STEPS = 6
_CHAIN = 3000  # the routes along a walk take the square of its length in memory


class Program(NamedTuple):
    """One product formula, as the plain list of its factors and in its two compiled forms."""

    factors: list[Rotation]
    rotations: list[Rotation]
    gates: list[Rotation]


def _trees(graph: Graph, pools: Sequence[Sequence[Pauli]], effort: float) -> list[network.Node]:
    """Several trees, cheapest first: one greedy, and the others with growing noise."""
    chance = random.Random(0)
    most = [max(2, min(200 // len(pools), int(500 / (graph.cost(pool[0]) + 1)))) for pool in pools]
    pools = [
        [p for p in pool[:n] if graph.cost(p) <= 2 * graph.cost(pool[0]) + 4] for pool, n in zip(pools, most)
    ]
    budget = graph.work + effort * _PRICING_WORK
    trees = [network.grow(graph, pools, chance, 0.0)]
    if not trees[0].children:
        return trees
    work = sum(1 for _ in trees[0].walk()) * (1 + min(sum(map(len, pools)), 200) / 8)
    for index in range(int(effort * min(_TREES if len(pools) > 1 else _TREES // 8, _TREE_WORK / work))):
        if graph.work < budget:
            trees.append(network.grow(graph, pools, chance, (0.03, 0.15, 0.4)[index % 3]))
    return sorted(trees, key=lambda tree: tree.price(graph))


def _start(steps: list[Step], expansion: Expansion, cliffords: dict[int, int], qubits: Sequence[int]) -> Walk:
    """A Clifford term becomes part of the walk, and so need not be visited."""
    found = Walk(steps)
    for term, turns in cliffords.items():
        stops = walk.visits(found.steps, qubits)
        taken, _, member = next(stop for stop in stops if expansion.term_of(stop[2]) == term)
        found = found.absorbing(taken, [((member, expansion.sign_of(member)), turns)])
    return found


def _shortest(walks: list[Walk], shortener: Shortener, effort: float) -> Walk:
    """Shorten every walk a little, then the better half for longer, and so on."""
    length = len(walks[0].steps)
    walks.sort(key=lambda found: shortener.planner.price(found.steps))
    del walks[max(1, 3000 // (length + 1)) :]
    trials = int(effort * min(_TRIALS * length, _TRIAL_WORK // (length + 100)))
    if len(shortener.needed) == len(shortener.expansion.generators) == 1:
        trials //= 8  # there and back along one tree is seldom bettered
    with progress.stage("shortening the circuit"):
        while True:
            walks = [shortener.shorten(found, trials // len(walks)) for found in walks]
            walks.sort(key=lambda found: shortener.planner.price(found.steps))
            if len(walks) == 1:
                return walks[0]
            del walks[(len(walks) + 1) // 2 :]


class _Product(NamedTuple):
    """A product formula, whose terms may be put in any order."""

    expansion: Expansion
    formula: Formula
    angles: list[float]

    def schedule(self, order: Sequence[int]) -> list[tuple[int, float]]:
        return [(term, share * self.angles[term]) for term, share in self.formula.schedule(order)]

    def factors(self, order: Sequence[int]) -> list[Rotation]:
        return [Rotation(self.expansion.generators[term], angle) for term, angle in self.schedule(order)]

    def price(self, order: Sequence[int], found: Mapping[int, Route], controls: Controls) -> float:
        """Of the first few steps along these routes."""
        formula = replace(self.formula, steps=min(self.formula.steps, _PRICED_STEPS))
        taken = [found[term] for term, _ in formula.schedule(order)]
        paths = [(), *(route.path for route in taken), ()]
        turns = (p for old, new in pairwise(paths) for part in lowering.unshared(old, new) for p in part)
        return sum(map(controls.price, [*turns, *(route.core for route in taken)]))


def _routes(expansion: Expansion, controls: Controls) -> dict[int, Route]:
    pools = expansion.pools(controls, expansion.closure)
    return {term: routing.route(pool, controls, expansion.closure) for term, pool in enumerate(pools)}


def _with_ties(product: _Product, controls: Controls) -> Program:
    """A tied generator is run as it is, and a string along its route."""
    expansion, order = product.expansion, product.formula.layered(range(len(product.angles)))
    found = {
        term: routing.route(list(generator), controls, expansion.closure)
        for term, generator in enumerate(expansion.generators)
        if len(generator) == 1
    }
    rotations: list[Rotation] = []
    for term, angle in product.schedule(order):
        generator = expansion.generators[term]
        if term in found:
            rotations += lowering.from_routes([(term, angle * sum(generator.values()))], found, lambda p: 1)
        else:
            rotations.append(Rotation(generator, angle))
        lowering.require_gates(len(rotations))
    return Program(product.factors(order), rotations, rotations)


def _by_routes(product: _Product, controls: Controls) -> Program:
    found = _routes(product.expansion, controls)
    shared = sorted(found, key=lambda term: found[term].path)
    order = min(
        shared, product.formula.layered(shared), key=lambda order: product.price(order, found, controls)
    )
    rotations = lowering.from_routes(product.schedule(order), found, product.expansion.sign_of)
    return Program(product.factors(order), rotations, rotations)


def _native(
    product: _Product, order: list[int], options: list[dict[int, Route]], controls: Controls
) -> list[Rotation]:
    """Rotations undo each route, which keeps the global phase where a closed walk would not."""

    def order_for(found: dict[int, Route]) -> list[int]:
        # Commuting terms may come in the routes' own order, which shares the most.
        return list(found) if product.formula.commuting else order

    best = min(options, key=lambda found: product.price(order_for(found), found, controls))
    return lowering.from_routes(product.schedule(order_for(best)), best, product.expansion.sign_of)


def _by_frames(
    product: _Product, controls: Controls, full: Controls, pools: list[list[Pauli]], effort: float
) -> Program:
    (expansion, formula, angles), graph = product, full.graph
    with progress.stage("sharing Clifford steps"):
        trees = _trees(graph, pools, effort)
        apart = [network.grow(graph, [pool[:1]], random.Random(0), 0.0) for pool in pools]
    turns = {term: quarter_turns(angle) for term, angle in enumerate(angles) if formula.commuting}
    cliffords = {term: count for term, count in turns.items() if count is not None}
    qubits = support(union(p for pool in pools for p in pool))
    planner = Planner(graph, formula, set(range(len(angles))) - cliffords.keys(), expansion.term_of, qubits)
    starts = [walk.from_tree(tree) for tree in trees[:_FINALISTS]]
    if len(pools) > 1:
        plain = plain_walk(graph, pools, apart)
        if planner.price(plain) < _HOPEFUL * planner.price(starts[0]):
            starts.insert(0, plain)
    walks = [_start(steps, expansion, cliffords, qubits) for steps in starts]
    best = _shortest(walks, Shortener(expansion, planner), effort)
    tour = planner.tour(best.steps)
    order, rounds = list(tour.stops), tour.rounds
    schedule = product.schedule(order)
    gates = lowering.from_walk(schedule[: len(schedule) // rounds], best, tour, expansion.sign_of)
    lowering.require_gates(len(gates) * rounds)
    if expansion.closure == "span":
        options = [_routes(expansion, controls)]
    else:
        chains = [tour.as_chain(best.steps)] if not cliffords and len(best.steps) <= _CHAIN else []
        options = [routes.from_tree(tree, full) for tree in (trees[0], *chains)]
        options.append({term: routes.from_tree(tree, full)[0] for term, tree in enumerate(apart)})
    rotations = _native(product, order, options, controls)
    return Program(product.factors([*order, *cliffords]), rotations, gates * rounds)


def synthesise(
    expansion: Expansion, controls: Controls, formula: Formula, time: float, effort: float
) -> Program:
    product = _Product(expansion, formula, [time * value for value in expansion.coefficients])
    if expansion.tied or not product.angles:
        return _with_ties(product, controls)
    full = controls.fully_controlled()
    with progress.stage("choosing members"):
        pools = expansion.pools(full, "lie")
    return _by_frames(product, controls, full, pools, effort) if all(pools) else _by_routes(product, controls)
