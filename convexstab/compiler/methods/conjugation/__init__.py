"""Conjugation, for devices without full one-qubit control, and for tied generators.

π/4 rotations of the device's generators take a string to a generator, which is rotated, and then
the turns are undone. A tied generator is run as it is.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from .... import progress
from ....circuits.logical import LogicalCircuit, Synthesis
from ....circuits.physical import NATIVE, Gate, PhysicalCircuit
from ....circuits.rotation import Rotation, require_gates, turn
from ....convex.accessible.light import light_members
from ....convex.accessible.space import AccessibleSpace
from ....pauli.clifford import turned
from ....pauli.strings import Pauli, support, union
from ...controls import Controls
from ...refusal import NoCircuit
from ...routing.members import cheap_members
from ...settings import Settings
from .peeling import route
from .turns import Route

_PRICED_STEPS, _OTHERS, _TRIAL_WORK = 6, 8, 50_000
Routes = dict[Pauli, tuple[Route, int]]  # with the sign by which the route's member acts as the string


def _members(logical: LogicalCircuit, controls: Controls, strings: Sequence[Pauli]) -> list[list[Pauli]]:
    """For each string, accessible members of its class, cheapest first."""
    space = AccessibleSpace([{p: 1.0} for p in controls.prices], controls.closure)
    group, graph = logical.code.group, controls.graph
    search = space.class_members(group)
    singles: dict[int, list[Pauli]] = {}
    for p in space.singles:
        singles.setdefault(group.classify(p)[0], []).append(p)
    pools = []
    for key, _ in map(group.classify, strings):
        members = list(singles.get(key, ()))
        for offset, basis in search(key).cosets:
            cheap = [p for _, p in cheap_members(graph, [offset], basis)[0] if space.holds(p)]
            members += cheap or light_members([offset], basis, 4, space.holds)[0]
        pools.append(sorted(members, key=graph.cost) if len(members) > 1 else members)
    return pools


def _gates(factors: Sequence[Rotation], routes: Routes) -> list[Rotation]:
    """Turns that consecutive rotations share are left in place. Each is undone exactly, phase and all."""
    gates: list[Rotation] = []
    held: Sequence[Pauli] = ()

    def move_to(path: Sequence[Pauli]) -> Sequence[Pauli]:
        shared = next((i for i, (a, b) in enumerate(zip(held, path)) if a != b), min(len(held), len(path)))
        gates.extend([*(turn(p, -1) for p in held[shared:][::-1]), *map(turn, path[shared:])])
        require_gates(len(gates))
        return path

    for generator, angle in factors:
        if len(generator) > 1:
            held = move_to(())
            gates.append(Rotation(generator, angle))
        else:
            ((p, factor),) = generator.items()
            (path, core), sign = routes[p]
            held = move_to(path)
            gates.append(Rotation({core: 1.0}, sign * factor * angle))
    move_to(())
    return gates


def _orders(logical: LogicalCircuit, routes: Routes) -> Iterator[list[int]]:
    """Of a formula's terms: so that routes share their turns, in commuting layers, and in parallel rounds."""
    paths = [routes[min(g)][0].path if len(g) == 1 else [] for g, _ in logical.rotations]
    yield (order := sorted(range(len(paths)), key=paths.__getitem__))
    if logical.formula:
        yield [term for layer in logical.formula.layers([[term] for term in order]) for term in layer]
        busy: dict[int, int] = {}
        rounds = {}
        for term, (generator, _) in enumerate(logical.rotations):
            used = (
                union(generator)
                if len(generator) > 1
                else union([*paths[term], routes[min(generator)][0].core])
            )
            taken = union(busy.get(qubit, 0) for qubit in support(used))
            rounds[term] = first_free = taken + 1 & ~taken
            busy |= {qubit: busy.get(qubit, 0) | first_free for qubit in support(used)}
        yield sorted(order, key=rounds.__getitem__)


def synthesise(logical: LogicalCircuit, settings: Settings) -> Synthesis | None:
    if logical.dense:
        return None
    controls, metric, effort = settings.controls, settings.metric, settings.effort
    strings = list({min(g): 0 for g, _ in (*logical.rotations, *logical.clifford) if len(g) == 1})
    if not logical.is_tied and all(controls.local_members(logical.code, strings)):
        return None  # a Pauli network does all that this would
    if not all(pools := _members(logical, controls, strings)):
        return None
    classify, formula = logical.code.group.classify, logical.formula
    brief = replace(logical, formula=formula and replace(formula, steps=min(formula.steps, _PRICED_STEPS)))

    def signed(p: Pauli, way: Route) -> tuple[Route, int]:
        member = way.core, 1
        for generator in reversed(way.path):
            member = turned(member, (generator, 1), 1)
        return way, member[1] * classify(member[0])[1] * classify(p)[1]

    def rank(order: list[int], routes: Routes) -> tuple[float, ...]:
        gates = _gates(brief.factors(order), routes)
        return *metric([Gate(NATIVE, tuple(gate.qubits), (), (gate,)) for gate in gates]), len(gates)

    routes = {p: signed(p, route(pool, controls)) for p, pool in zip(strings, pools)}
    order = min(_orders(logical, routes), key=lambda order: rank(order, routes))
    # The cheapest route of each string by itself need not be the best by another metric.
    trials = [(p, member) for p, pool in zip(strings, pools) for member in pool[:_OTHERS] if pool[1:]]
    best = rank(order, routes) if metric.prefer != "gates" else None
    for p, member in trials[: int(effort * _TRIAL_WORK / (best[-1] + 20) ** 2)] if best else ():
        with suppress(NoCircuit):
            changed = routes if progress.expired() else routes | {p: signed(p, route([member], controls))}
            if best and (changed_rank := rank(order, changed)) < best:
                best, routes = changed_rank, changed
    factors = logical.factors(order)
    return Synthesis(PhysicalCircuit.of(_gates(factors, routes)), factors, native=True)
