"""Subgraph search and the search for chains, against enumeration."""

import networkx as nx
import numpy as np
import pytest

from convexstab import progress
from convexstab.layout.embedding import Costs, cheapest_layouts, fitting_layout
from convexstab.model.named_devices import grid, heavy_hex


def random_costs(pattern, device, seed):
    rng, size = np.random.default_rng(seed), len(pattern)
    edges = rng.permutation(size)[np.array(list(pattern.edges), int).reshape(-1, 2)]
    links = np.array(sorted(device.edges))
    qubits = rng.lognormal(size=(size, 1)) * rng.lognormal(size=device.qubits)
    return Costs(edges, rng.lognormal(size=len(edges)), qubits, links, rng.lognormal(size=len(links)))


def total(costs, layout):
    """An edge that the device lacks is a KeyError."""
    assert len(set(layout)) == len(costs.qubits)
    prices = dict(zip(map(frozenset, costs.links.tolist()), costs.prices))
    pairs = (frozenset(layout[qubit] for qubit in edge) for edge in costs.edges)
    on_edges = sum(use * prices[pair] for use, pair in zip(costs.uses, pairs))
    return on_edges + sum(costs.qubits[qubit, site] for qubit, site in enumerate(layout))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("pattern", "device"),
    [(nx.path_graph(7), heavy_hex(5, 11)), (nx.star_graph(3), grid(6, 6)), (nx.cycle_graph(6), grid(6, 6))],
)
def test_the_layout_is_near_the_cheapest_of_all(pattern, device, seed):
    costs = random_costs(pattern, device, seed)
    matcher = nx.isomorphism.GraphMatcher(nx.Graph(device.edges), nx.Graph(costs.edges.tolist()))
    least = min(total(costs, sorted(match, key=match.get)) for match in matcher.subgraph_monomorphisms_iter())
    layouts = cheapest_layouts(costs, 3)
    totals = [total(costs, layout) for layout in layouts]
    assert totals == sorted(totals)
    assert totals[0] <= 1.1 * least
    assert layouts == cheapest_layouts(costs, 3)


def test_components_and_lone_qubits_keep_off_forbidden_sites():
    pattern = nx.disjoint_union_all([nx.path_graph(3), nx.path_graph(2), nx.empty_graph(2)])
    costs = random_costs(pattern, grid(4, 4), 0)
    costs.qubits[:, [0, 5, 10]] = costs.qubits[:3, 15] = np.inf
    assert np.isfinite(total(costs, cheapest_layouts(costs, 1)[0]))


@pytest.mark.parametrize(
    ("pattern", "device"),
    [
        (nx.path_graph(100), heavy_hex(7, 15)),
        (nx.path_graph(100), grid(10, 10)),
        (nx.disjoint_union(nx.path_graph(30), nx.path_graph(34)), grid(8, 8)),
        (nx.convert_node_labels_to_integers(nx.grid_2d_graph(10, 10)), grid(12, 10)),
    ],
)
def test_large_patterns_are_placed_with_no_time(pattern, device):
    costs = random_costs(pattern, device, 1)
    with progress.time_limit(0):
        assert np.isfinite(total(costs, fitting_layout(costs)))


@pytest.mark.parametrize(
    "pattern", [nx.cycle_graph(3), nx.cycle_graph(4), nx.star_graph(4), nx.path_graph(30)]
)
def test_what_does_not_fit_gets_no_layout(pattern):
    assert fitting_layout(random_costs(pattern, heavy_hex(3, 7), 0)) is None
