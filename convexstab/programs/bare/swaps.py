"""Routing rotations of one or two qubits by swaps, greedily, on a compact part of the device."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import rustworkx as rx

from ... import progress
from ...pauli.strings import relabel, support
from ..relocation import Survey
from .pairwise import Step, swap

_AHEAD, _DISCOUNT = 4, 0.5


class Routed(NamedTuple):
    """Logical qubit q starts on qubit q, the device's `sites[q]`, and ends on `last[q]`."""

    segments: list[list[Step]]
    sites: list[int]
    last: list[int]


def _region(survey: Survey, qubits: int) -> tuple[list[int], rx.PyGraph] | None:
    """Grown from the best edge of the largest part that can be measured, by the most and best links."""
    graph: rx.PyGraph = rx.PyGraph()
    graph.add_nodes_from(range(len(survey.usable)))
    rates = survey.couplings + (np.median(survey.couplings) if survey.couplings.any() else 1.0)
    edges = zip(survey.links.tolist(), rates.tolist())
    graph.add_edges_from([(a, b, rate) for (a, b), rate in edges if survey.measurable[[a, b]].all()])
    part = max(rx.connected_components(graph), key=lambda nodes: (len(nodes), -min(nodes)))
    if len(part) < max(qubits, 2):
        return None
    links = Counter({max(sorted(part), key=lambda q: sum(1 / rate for rate in graph.adj(q).values())): 1.0})
    sites: dict[int, int] = {}
    while len(sites) < qubits:
        sites[site := links.most_common(1)[0][0]] = len(sites)
        del links[site]
        links.update({q: 1 / rate for q, rate in sorted(graph.adj(site).items()) if q not in sites})
    region: rx.PyGraph = rx.PyGraph()
    region.add_nodes_from(range(qubits))
    region.extend_from_edge_list(
        [(sites[a], sites[b]) for a, b in graph.edge_list() if a in sites and b in sites]
    )
    return list(sites), region


def _swaps(
    pairs: Sequence[Sequence[int]],
    layout: list[int],
    near: list[list[int]],
    far: list[list[float]],
    most: int,
) -> list[list[tuple[int, int]]] | None:
    """Those before each gate, if no more than `most`. `layout` follows them."""
    holder, partners = {site: qubit for qubit, site in enumerate(layout)}, [list[int]() for _ in layout]
    for a, b in reversed(pairs):
        partners[a].append(b)
        partners[b].append(a)

    def loss(move: tuple[int, int]) -> float:
        total = 0.0
        for start, end in (move, move[::-1]):
            share = 1.0
            for partner in partners[holder[start]][: -_AHEAD - 1 : -1]:
                site, share = layout[partner], share * _DISCOUNT
                total += share * (far[end][site] - far[start][site]) * (site != end)
        return total

    swaps: list[list[tuple[int, int]]] = []
    for a, b in pairs:
        swaps.append([])
        while (apart := far[layout[a]][layout[b]]) > 1:
            ends = (layout[a], layout[b]), (layout[b], layout[a])
            u, v = min(((u, v) for u, goal in ends for v in near[u] if far[v][goal] < apart), key=loss)
            holder[u], holder[v] = holder[v], holder[u]
            layout[holder[u]], layout[holder[v]] = u, v
            swaps[-1].append((u, v))
        if (most := most - len(swaps[-1])) < 0:
            return None
        partners[a].pop()
        partners[b].pop()
    return swaps


def routed(
    segments: Sequence[Sequence[Step]], qubits: int, survey: Survey, passes: int, most: int
) -> Routed | None:
    """Each pass forth and back leaves a layout for the next. None if it takes over `most` swaps."""
    if not (region := _region(survey, qubits)):
        return None
    sites, graph = region
    near, far = [sorted(graph.neighbors(q)) for q in range(qubits)], rx.distance_matrix(graph).tolist()
    pairs = [pair for segment in segments for p, _ in segment if (pair := support(p))[1:]]
    # Qubits start along a walk from the rim, in the order in which the circuit meets them.
    walk = dict.fromkeys(q for edge in rx.dfs_edges(graph, qubits - 1) for q in edge) or [0]
    start = dict(zip(dict.fromkeys([*(q for pair in pairs for q in pair), *range(qubits)]), walk))
    layout, options = [start[qubit] for qubit in range(qubits)], []
    for left in reversed(range(passes)):
        first = list(layout)
        if (swaps := _swaps(pairs, layout, near, far, most)) is None:
            break
        options.append((sum(map(len, swaps)), first, swaps))
        if not left or progress.expired():
            break
        _swaps(pairs[::-1], layout, near, far, most)
    if not options:
        return None
    _, first, swaps = min(options)
    number = {site: qubit for qubit, site in enumerate(first)}
    layout, before, parts = list(range(qubits)), iter(swaps), []
    for segment in segments:
        parts.append(steps := list[Step]())
        for p, angle in segment:
            for edge in next(before) if support(p)[1:] else ():
                u, v = (number[site] for site in edge)
                a, b = layout.index(u), layout.index(v)
                layout[a], layout[b] = v, u
                steps += swap(u, v)
            steps.append((relabel(p, layout), angle))
    return Routed(parts, [sites[site] for site in first], layout)
