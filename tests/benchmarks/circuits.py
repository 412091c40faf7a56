"""Two-qubit gates, depth and time against Qiskit. Run: python tests/benchmarks/circuits.py

Times are warm, and include the checks and `to_dict`.
"""

from pathlib import Path
from statistics import geometric_mean

import qiskit_peer as peer
from circuit_cases import CASES, SMALL, problem
from qiskit.synthesis import SuzukiTrotter
from yardstick import heading, row, timed, verdict, yardstick

import convexstab as cs

PROBLEMS = Path(__file__).parents[2] / "problems"
MORE_EFFORT = 20


def compiled(posed, **options):
    circuit = cs.circuit(posed, **options)
    circuit.to_dict()
    return circuit


def fixed_list():
    heading("Code", "Target", "Device", "Gates", "Qiskit", "Undone", "Depth", "Qiskit's", "Time ratio")
    figures = []
    for code, name, target, device in CASES:
        posed, fresh = problem(code, target, device), iter([problem(code, target, device) for _ in range(3)])
        seconds, ours = timed(lambda fresh=fresh: compiled(next(fresh), steps=1), 3)
        logical = peer.evolution(posed)
        theirs, runs = timed(lambda posed=posed, logical=logical: peer.six_runs(posed, logical), 3)
        count, depth = min(map(peer.count, runs)), min(map(peer.depth, runs))
        undone = min(peer.count(circuit) for run in runs for circuit in peer.undone(posed, run))
        gates, shallow = ours.two_qubit_count, cs.circuit(posed, steps=1, prefer="depth").two_qubit_depth
        row(code, name, device, gates, count, undone, shallow, depth, f"{seconds / theirs:.2f}")
        many = target.count(" ") > 1
        longer = cs.circuit(posed, steps=1, effort=MORE_EFFORT).two_qubit_count if many else 0
        figures.append(
            {
                "many": many,
                "time": seconds / theirs,
                "gates": (gates, count),
                "longer": (longer, count),
                "depth": (shallow, depth),
                "undone": gates / undone,
            }
        )
    many = [entry for entry in figures if entry["many"]]
    times = geometric_mean(entry["time"] for entry in many)
    return [
        (f"Time over Qiskit's six runs, {len(many)} many-term cases", times, 0.8),
        *means("Gates over Qiskit's, many-term cases", [entry["gates"] for entry in many], 0.62),
        *means(f"The same at effort {MORE_EFFORT}", [entry["longer"] for entry in many], 0.60),
        *means("Gates over Qiskit's, all cases", [entry["gates"] for entry in figures], None),
        *means("Depth over Qiskit's, all cases", [entry["depth"] for entry in figures], 0.62),
        ("Worst gates over Qiskit's with its permutation undone", max(e["undone"] for e in figures), 1),
    ]


def means(name, pairs, most):
    """A transversal circuit has no two-qubit gate, and a geometric mean cannot hold a zero."""
    coupled = [ours / theirs for ours, theirs in pairs if ours]
    every = [max(ours, 1) / theirs for ours, theirs in pairs]
    yield f"{name}: the {len(coupled)} that are not transversal", geometric_mean(coupled), most
    yield f"{name}: all {len(every)}, with 0 counted as 1", geometric_mean(every), most


def small():
    ratios = []
    for case in SMALL:
        posed, fresh = problem(*case), iter([problem(*case) for _ in range(3)])
        seconds, _ = timed(lambda fresh=fresh: compiled(next(fresh), steps=1), 3)
        logical = peer.evolution(posed)
        theirs, _ = timed(lambda posed=posed, logical=logical: peer.six_runs(posed, logical), 3)
        ratios.append(seconds / theirs)
    return "Time over Qiskit's six runs, the worst of ten random terms on 6 or 8 qubits", max(ratios), 2


def heisenberg():
    device = cs.Device.from_name("grid(4, 4)", entangler="cz")
    terms = {f"{p}{a} {p}{b}": 0.1 for a, b in device.edges for p in "XYZ"}
    posed = cs.Problem({"stabilizers": [], "qubits": 16}, cs.Target.from_hamiltonian(terms), device)
    by_edge = peer.plain_operator(posed, list(terms))
    runs = peer.six_runs(posed, peer.evolution(posed, SuzukiTrotter(order=2, reps=3), by_edge))
    ours = cs.circuit(posed, steps=3, order=2).two_qubit_count
    return "Heisenberg on a 4 by 4 grid, three second-order steps: gates", ours, min(map(peer.count, runs))


def ising(n, edges):
    target = {f"Z{i} Z{i + 1}": 1.0 for i in range(n - 3)} | {f"X{i}": 0.7 for i in range(n - 2)}
    return cs.Problem(
        f"iceberg({n})", cs.Target.from_hamiltonian(target), {"edges": edges, "entangler": "cz"}
    )


def large():
    line = [[i, i + 1] for i in range(1001)]
    spokes = line[:999] + [[i, 1000] for i in range(1000)]
    work = {
        "A rotation of the gross code on a 12 by 12 grid": lambda: compiled(
            problem("gross", "0.3 Z0", "grid(12, 12)")
        ),
        "gross_modules.toml": lambda: compiled(cs.load(PROBLEMS / "gross_modules.toml")),
        "An Ising step on iceberg(1002), on a line": lambda: compiled(ising(1002, line), steps=1),
        "The same on a chain with spokes": lambda: compiled(ising(1002, spokes), steps=1),
    }
    for name, task in work.items():
        seconds, circuit = timed(task)
        yield f"{name} ({circuit.two_qubit_count} gates): yardsticks", seconds / yardstick(), 20


def main():
    for entry in (CASES[2], CASES[-1]):  # warms the kernels of both sides
        posed = problem(entry[0], *entry[2:])
        cs.circuit(posed), peer.six_runs(posed, peer.evolution(posed))
    measures = [*fixed_list(), small(), heisenberg(), *large()]
    heading("Measure", "Measured", "Target", "")
    for name, value, most in measures:
        row(name, f"{value:.3g}", most or "", verdict(value <= most) if most else "")


if __name__ == "__main__":
    main()
