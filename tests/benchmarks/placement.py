"""Planted layouts, and models that do not fit. Run: python tests/benchmarks/placement.py"""

import math
import sys
from pathlib import Path

import networkx as nx
import numpy as np
from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import SabreLayout, VF2Layout
from yardstick import heading, row, timed, verdict, yardstick

import convexstab as cs

sys.path.append(str(Path(__file__).parents[1]))
from cases import planted, problem

MODELS = {
    "3-regular, 18": (nx.random_regular_graph(3, 18, seed=1), False),
    "3-regular, 34": (nx.random_regular_graph(3, 34, seed=2), False),
    "complete, 8": (nx.complete_graph(8), False),
    "triangular, 20": (nx.convert_node_labels_to_integers(nx.triangular_lattice_graph(4, 6)), False),
    "random, 28": (nx.gnm_random_graph(28, 50, seed=3), False),
    "Ising ring, 22": (nx.cycle_graph(22), True),
}


def qiskit_layout(stage, pairs, n, device):
    circuit = QuantumCircuit(n)
    for pair in pairs:
        circuit.cz(*pair)
    coupling = CouplingMap(device.edges)
    coupling.make_symmetric()
    manager = PassManager([stage(coupling, seed=0, **({"call_limit": 10**6} if stage is VF2Layout else {}))])
    manager.run(circuit)
    layout = manager.property_set["layout"]
    return layout and [layout[qubit] for qubit in circuit.qubits]


def misfit(name, graph, transverse, lattice):
    n, random, device = len(graph) + 2, np.random.default_rng(0), cs.Device.from_name(lattice)
    terms = {f"Z{a} Z{b}": ((a, b), random.uniform(0.5, 1.5)) for a, b in graph.edges}
    terms |= {f"X{q}": ((q, n - 2), 0.7) for q in graph if transverse}
    edges = set(map(frozenset, device.edges))

    def residual(layout):
        return math.hypot(*(size for (a, b), size in terms.values() if {layout[a], layout[b]} not in edges))

    posed = problem(
        f"iceberg({n})", {key: size for key, (_, size) in terms.items()}, name=lattice, closure="span"
    )
    seconds, result = timed(lambda: cs.place(posed))
    assert math.isclose(result.residual, residual(result.layout))
    pairs = [pair for pair, _ in terms.values()]
    rivals = [residual(range(n)), min(residual(random.permutation(device.qubits)) for _ in range(1000))]
    rivals += [
        (found := qiskit_layout(stage, pairs, n, device)) and residual(found)
        for stage in (VF2Layout, SabreLayout)
    ]
    shown = ("none" if value is None else f"{value:.2f}" for value in (result.residual, *rivals))
    row(
        name,
        lattice,
        *shown,
        f"{seconds / yardstick():.0f}",
        verdict(all(result.residual <= r for r in rivals if r)),
    )


def main():
    heading("Planted cases", "Residual 0 within 20 yardsticks", "Median", "Slowest", "")
    runs = [timed(lambda seed=seed: cs.place(planted(seed))) for seed in range(100)]
    times = np.array([seconds for seconds, _ in runs]) / yardstick()
    good = sum(result.residual == 0 and time <= 20 for time, (_, result) in zip(times, runs))
    row(len(runs), good, f"{np.median(times):.2f}", f"{times.max():.1f}", verdict(good >= 95))
    heading("Model", "Device", "place", "Identity", "Best of 1,000", "VF2", "Sabre", "Yardsticks", "")
    for name, (graph, transverse) in MODELS.items():
        for lattice in ("grid(6, 6)", "heavy_hex(4, 9)"):
            misfit(name, graph, transverse, lattice)


if __name__ == "__main__":
    main()
