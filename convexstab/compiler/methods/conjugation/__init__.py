"""Conjugation, for devices without full one-qubit control, and for tied generators.

Quarter turns of the device's generators take a string to a generator, which is rotated, and then
the turns are undone. A tied generator is run as it is.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ....accessible.light import light_members
from ....accessible.space import AccessibleSpace
from ....pauli.clifford import turned
from ....pauli.strings import Pauli
from ...structures.controls import Controls
from ...structures.logical_circuit import LogicalCircuit, Synthesis
from ...structures.members import cheap_members
from ...structures.metric import Metric
from ...structures.rotation import Rotation, require_gates, turn
from .peeling import route
from .turns import Route

_PRICED_STEPS = 6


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
        found = list(singles.get(key, ()))
        for offset, basis in search(key).cosets:
            cheap = [p for _, p in cheap_members(graph, [offset], basis)[0] if space.holds(p)]
            found += cheap or light_members([offset], basis, 4, space.holds)[0]
        pools.append(sorted(found, key=graph.cost) if len(found) > 1 else found)
    return pools


def _gates(factors: Sequence[Rotation], routes: dict[Pauli, tuple[Route, int]]) -> list[Rotation]:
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


def synthesise(
    logical: LogicalCircuit, controls: Controls, metric: Metric, effort: float
) -> Synthesis | None:
    strings = list({min(g): 0 for g, _ in (*logical.rotations, *logical.clifford) if len(g) == 1})
    if not logical.is_tied and all(controls.local_members(logical.code, strings)):
        return None  # a Pauli network does all that this would
    if not all(pools := _members(logical, controls, strings)):
        return None
    classify, routes = logical.code.group.classify, {}
    for p, pool in zip(strings, pools):
        found = route(pool, controls)
        member = found.core, 1
        for generator in reversed(found.path):
            member = turned(member, (generator, 1), 1)
        routes[p] = found, member[1] * classify(member[0])[1] * classify(p)[1]
    paths = [routes[min(g)][0].path if len(g) == 1 else [] for g, _ in logical.rotations]
    order = sorted(range(len(paths)), key=paths.__getitem__)
    if formula := logical.formula:
        brief = replace(logical, formula=replace(formula, steps=min(formula.steps, _PRICED_STEPS)))

        def price(order: list[int]) -> float:
            gates = _gates(brief.factors(order), routes)
            return sum(controls.price(min(g)) if len(g) == 1 else 1 for g, _ in gates)

        order = min(
            order, [term for layer in formula.layers([[t] for t in order]) for term in layer], key=price
        )
    factors = logical.factors(order)
    return Synthesis(_gates(factors, routes), factors, native=True)
