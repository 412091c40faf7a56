"""Codes of blocks at size: graph colouring with one-hot blocks, and an annealing schedule."""

import sys
import tempfile
from pathlib import Path

import networkx as nx
from yardstick import heading, peak_gigabytes, row, timed, verdict, yardstick

import convexstab as cs


def colouring(graph, colours, progress=0.5):
    """An annealer's problem, this far from hopping among colours to a price on edges of one colour."""
    ring = [(colours * v + c, colours * v + (c + 1) % colours) for v in graph for c in range(colours)]
    clashes = [(colours * u + c, colours * v + c) for u, v in graph.edges for c in range(colours)]
    terms = {f"{p}{a} {p}{b}": (1 - progress) / 2 for a, b in ring for p in "XY"}
    for a, b in clashes:
        for name, sign in ((f"Z{a} Z{b}", 1), (f"Z{a}", -1), (f"Z{b}", -1)):
            terms[name] = terms.get(name, 0) + sign * progress / 4
    return cs.Problem(
        {"name": f"one_hot({colours})", "blocks": len(graph)},
        cs.Target.from_physical(terms),
        cs.Device(edges=ring + clashes, couplings=["ZZ", "XX + YY"], fields=["Z"], closure="span"),
    )


def solved(graph, colours):
    result = cs.solve(colouring(graph, colours), "exact").to_dict()
    assert result["status"] == "optimal", result["status"]
    return result["objective_value"]


def main(sizes):
    heading("Case", "Value", "Yardsticks", "GB", "Target", "")
    solved(nx.path_graph(2), 3)  # pays for the imports
    seconds, value = timed(lambda: solved(nx.complete_graph(4), 3), 3)
    row(
        "12 qubits",
        f"{value:.6g}",
        f"{seconds / yardstick():.2f}",
        "",
        0.5,
        verdict(seconds <= yardstick() / 2),
    )

    first = None
    for vertices in sizes:
        graph = nx.random_regular_graph(3, vertices, seed=0)
        seconds, value = timed(lambda graph=graph: solved(graph, 4))
        with tempfile.TemporaryDirectory() as folder:
            colouring(graph, 4).save(path := Path(folder, "colouring.toml"))
            memory = peak_gigabytes(path, "--objective", "exact")
        most, room = (15 * first, 7.5) if first else (10, 0.5)
        took = seconds / yardstick()
        met = verdict(took <= most and memory <= room)
        row(
            f"{vertices:,} vertices",
            f"{value:.6g}",
            f"{took:.1f}",
            f"{memory:.2f}",
            f"{most:.0f}, {room} GB",
            met,
        )
        first = first or took

    graph = nx.random_regular_graph(3, 6, seed=0)
    targets = [colouring(graph, 3, step / 49).target for step in range(50)]
    seconds, results = timed(lambda: list(cs.sweep(colouring(graph, 3), targets, "exact")))
    assert all(result.status == "optimal" for result in results)
    took = seconds / yardstick()
    row(
        "50 points, 18 qubits",
        f"{results[-1].objective_value:.6g}",
        f"{took:.1f}",
        "",
        10,
        verdict(took <= 10),
    )


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [100, 1000])
