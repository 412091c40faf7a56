"""A layout for a whole program, from how often it gathers each string."""

from __future__ import annotations

from collections.abc import Mapping

from ... import progress
from ...compiler.controls import Controls
from ...compiler.routing.members import cheap_members
from ...compiler.routing.steiner import CouplingGraph
from ...model.stabilizer_code import StabilizerCode
from ...pauli.strings import Pauli, X, single, union
from .annealing import Demand, promising_layout

_RESTARTS, _POOLED = 4, 4


def _demands(code: StabilizerCode, counts: Mapping[Pauli, int]) -> list[Demand]:
    """The stabilizers are gathered too, to prepare and to read out."""
    checks = [p for p, _ in code.group.generators]
    if code.qubits > 60:
        pools = [[p] for p in counts]
    else:  # where all qubits are coupled, the cheapest members are the lightest
        complete = CouplingGraph(code.qubits, {(a, b): 1.0 for b in range(code.qubits) for a in range(b)})
        members = cheap_members(complete, list(counts), checks)
        pools = [[p for price, p in pool[:_POOLED] if price <= pool[0][0] + 2] for pool in members]
    every = union(single(X, qubit) for qubit in range(code.qubits))
    return [*zip(pools, map(float, counts.values())), *(([p], 1.0) for p in checks), ([every], 2.0)]


def program_layouts(
    controls: Controls, code: StabilizerCode, counts: Mapping[Pauli, int], effort: float, by_shape: bool
) -> list[list[int]]:
    """The best first, on the device's largest connected part, which must hold the code.

    With `by_shape` more follow that ignore the edges' prices, for a program that may yet be moved.
    """
    allowed, graph = max(controls.components, key=len), controls.full_graph
    prices = [price for qubit in allowed for price in graph.near.get(qubit, {}).values()]
    if len(prices) == len(allowed) * (len(allowed) - 1) and len(set(prices)) <= 1:  # all layouts are alike
        return [sorted(allowed)[: code.qubits]]
    demands, effort = _demands(code, counts), 0 if progress.expired() else effort

    def best_first(graph: CouplingGraph, seeds: range) -> list[list[int]]:
        annealed = (
            promising_layout(graph, code.qubits, demands, allowed, {}, seed, max(effort, 0.1))
            for seed in seeds
            if not (seed and progress.expired())
        )
        return [layout for _, layout in sorted(annealed)]

    layouts = best_first(graph, range(_RESTARTS))
    if by_shape:
        level = {(a, b): 1.0 for a in graph.near for b in graph.near[a] if a < b}
        layouts[3:] = best_first(CouplingGraph(graph.qubits, level), range(_RESTARTS, 2 * _RESTARTS))[:3]
    return layouts
