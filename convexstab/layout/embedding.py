"""Placing a circuit's graph on a device's as it stands, by rustworkx's VF2. The choice is a heuristic."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np
import rustworkx as rx

from .. import progress
from .chains import chain_layout

_SHARES = 0.12, 0.2, 0.3, 0.4, 0.5, 0.62, 0.75, 0.88, 1.0  # of the device's edges, the best first
_MATCHES, _STATES, _FRUITFUL = 1000, 15_000, 4
_LONG_CHAIN, _PERSISTENT_STATES, _RESTARTS = 16, 100_000, 8


@dataclass(frozen=True)
class Costs:
    """What it costs to put each of a circuit's qubits and edges on each of a device's."""

    edges: np.ndarray  # the circuit's, a pair in each row
    uses: np.ndarray  # the weight of each of those
    qubits: np.ndarray  # by the circuit's qubit and the device's; infinite where it may not go
    links: np.ndarray  # the device's edges, with the lower qubit first, in ascending order
    prices: np.ndarray  # of a unit of weight on each of those

    def of(self, layouts: np.ndarray) -> np.ndarray:
        """Each row is a layout that fits, with -1 for the qubits of components not yet placed."""
        placed, size = np.flatnonzero(layouts[0] >= 0), self.qubits.shape[1]
        inside = layouts[0, self.edges[:, 0]] >= 0
        a, b = layouts[:, self.edges[inside, 0]], layouts[:, self.edges[inside, 1]]
        link = np.searchsorted(self.links @ [size, 1], np.minimum(a, b) * size + np.maximum(a, b))
        return self.prices[link] @ self.uses[inside] + self.qubits[placed, layouts[:, placed]].sum(axis=1)


def _graph(edges: np.ndarray) -> tuple[rx.PyGraph, np.ndarray]:
    """Its nodes are numbered as they first appear, and the array says which qubit each is."""
    index = {qubit: node for node, qubit in enumerate(dict.fromkeys(edges.ravel().tolist()))}
    graph: rx.PyGraph = rx.PyGraph(multigraph=False)
    graph.extend_from_edge_list([(index[a], index[b]) for a, b in edges.tolist()])
    return graph, np.array(list(index), np.int64)


def _matches(edges: np.ndarray, links: np.ndarray, start: np.ndarray, most: int, states: int) -> np.ndarray:
    """Layouts that add the qubits of `edges` to `start`."""
    (pattern, qubits), (host, sites) = _graph(edges), _graph(links)
    search = rx.vf2_mapping(host, pattern, subgraph=True, induced=False, id_order=False, call_limit=states)
    pairs = [(list(match.keys()), list(match.values())) for match in islice(search, most)]
    nodes, images = np.array(pairs, np.int64).reshape(-1, 2, len(qubits)).transpose(1, 0, 2)
    layouts = np.tile(start, (len(pairs), 1))
    np.put_along_axis(layouts, qubits[images], sites[nodes], axis=1)
    return layouts


def _ranked(costs: Costs, layouts: np.ndarray, keep: int) -> np.ndarray:
    if not len(layouts):
        return layouts
    totals = costs.of(layouts)
    totals, first = np.unique(totals, return_index=True)
    return layouts[first[np.isfinite(totals)][:keep]]


def _extended(costs: Costs, chosen: np.ndarray, start: np.ndarray, keep: int) -> np.ndarray:
    """The best layouts of the chosen edges that turn up in ever larger parts of the device."""
    edges = costs.edges[chosen]
    qubits = np.unique(edges)
    allowed = np.isfinite(costs.qubits[qubits])
    typical = np.where(allowed, costs.qubits[qubits], 0).sum(axis=0) / np.maximum(allowed.sum(axis=0), 1)
    badness = costs.prices * costs.uses[chosen].mean() + typical[costs.links].sum(axis=1) / 2
    # Where only some of the qubits may go, VF2 would fill its quota with layouts that are of no use.
    links = costs.links[np.lexsort((badness, ~allowed.all(axis=0)[costs.links].all(axis=1)))]
    links = links[(allowed.any(axis=0)[links] & ~np.isin(links, start)).all(axis=1)]
    best, fruitful = np.empty((0, len(start)), np.int64), 0
    for share in _SHARES:
        if (size := round(share * len(links))) >= len(edges):
            layouts = _matches(edges, links[:size], start, _MATCHES, _STATES)
            best = _ranked(costs, np.vstack([best, layouts]), keep)
            fruitful += (len(layouts) > 0) + (len(layouts) == _MATCHES)
        if len(best) and (fruitful > _FRUITFUL or progress.expired()):
            break
    if len(best) and not progress.expired():
        around = links[np.isin(links, best[0]).any(axis=1)]
        best = _ranked(costs, np.vstack([best, _matches(edges, around, start, _MATCHES, _STATES)]), keep)
    return best


def _components(edges: np.ndarray) -> list[np.ndarray]:
    """A mask of the edges of each, the largest first."""
    graph, qubits = _graph(edges)
    masks = [np.isin(edges[:, 0], qubits[list(nodes)]) for nodes in rx.connected_components(graph)]
    return sorted(masks, key=lambda mask: (-mask.sum(), mask.argmax()))


def _completed(costs: Costs, layouts: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
    """With the qubits that no edge touches on the best of the free ones."""
    from scipy.optimize import linear_sum_assignment

    for layout in layouts:
        loose, free = np.flatnonzero(layout < 0), np.setdiff1d(np.arange(costs.qubits.shape[1]), layout)
        try:
            layout[loose] = free[linear_sum_assignment(costs.qubits[np.ix_(loose, free)])[1]]
        except ValueError:  # there is no room where they may go
            continue
        yield layout


def _as_chain(costs: Costs) -> list[np.ndarray]:
    """A layout of a long chain, or of several laid end to end, if the circuit is that and one turns up."""
    graph, qubits = _graph(costs.edges)
    ends = [node for node in graph.node_indices() if graph.degree(node) == 1]
    if len(qubits) < _LONG_CHAIN or np.bincount(costs.edges.ravel()).max() > 2 or not len(costs.links):
        return []
    walks = (node for end in ends for edge in rx.dfs_edges(graph, end) for node in edge)
    if len(order := qubits[list(dict.fromkeys(walks))]) < len(qubits):
        return []
    uses, prices = _both_ways(costs.edges, costs.uses), _both_ways(costs.links, costs.prices)
    weights = np.array([uses.get(edge, 0.0) for edge in pairwise(order.tolist())])
    if (sites := chain_layout(costs.qubits[order], weights, prices)) is None:
        return []
    layout = np.full(len(costs.qubits), -1)
    layout[order] = sites
    return [layout]


def _both_ways(edges: np.ndarray, values: np.ndarray) -> dict[tuple[int, int], float]:
    pairs = zip(edges.tolist(), values.tolist())
    return {edge: value for (a, b), value in pairs for edge in ((a, b), (b, a))}


def _by_components(costs: Costs, keep: int) -> list[np.ndarray]:
    start = np.full(len(costs.qubits), -1)
    best = start[None]
    for chosen in (components := _components(costs.edges)):
        if not len(best := _extended(costs, chosen, best[0], keep)):
            return list(_extended(costs, np.ones(len(chosen), bool), start, keep)) if components[1:] else []
    return list(best)


def _may_fit(costs: Costs) -> bool:
    """By the degrees, and by odd cycles."""
    wanted, offered = (np.sort(np.bincount(edges.ravel()))[::-1] for edges in (costs.edges, costs.links))
    wanted = wanted[wanted > 0]
    if len(wanted) > len(offered) or (wanted > offered[: len(wanted)]).any():
        return False
    return rx.is_bipartite(_graph(costs.edges)[0]) or not rx.is_bipartite(_graph(costs.links)[0])


def cheapest_layouts(costs: Costs, keep: int) -> list[list[int]]:
    """Up to so many, the cheapest first, with the device's qubit for each of the circuit's."""
    if not _may_fit(costs):
        return []
    layouts = np.array(list(_completed(costs, [*_as_chain(costs), *_by_components(costs, keep)])))
    return _ranked(costs, layouts, keep).tolist()


def fitting_layout(costs: Costs) -> list[int] | None:
    """The same search and then a longer one, whatever the time limit. None is no proof that nothing fits."""
    if not _may_fit(costs):
        return None
    start, rng = np.full(len(costs.qubits), -1), np.random.default_rng(0)
    if layouts := cheapest_layouts(costs, 1):
        return layouts[0]
    links = costs.links[np.isfinite(costs.qubits).any(axis=0)[costs.links].all(axis=1)]
    as_numbered = np.arange(len(start))[None]
    if _both_ways(costs.edges, costs.uses).keys() <= _both_ways(costs.links, costs.prices).keys():
        for layout in _ranked(costs, as_numbered, 1):
            return layout.tolist()
    for _ in range(_RESTARTS * bool(len(costs.edges))):
        matches = _matches(rng.permutation(costs.edges), rng.permutation(links), start, 8, _PERSISTENT_STATES)
        for layout in _completed(costs, list(_ranked(costs, matches, 1))):
            return layout.tolist()
    return None
