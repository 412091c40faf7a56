"""The greatest energy gap: beside penaltymodel, at size, and by each solver. The argument is a time limit."""

import itertools
import sys
import tempfile
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
from yardstick import heading, peak_gigabytes, row, timed, verdict, yardstick

import convexstab as cs


def complete(qubits):
    return list(itertools.combinations(range(qubits), 2))


def diagonal(qubits):
    device = cs.Device(complete(qubits), couplings=["ZZ"], fields=["Z"], limits={"Z": 2, "ZZ": 1})
    return cs.Problem(f"one_hot({qubits})", {"hamiltonian": "0 I"}, device)


def hopping(qubits):
    hops = [f"0.5 X{q} X{q + 1} + 0.5 Y{q} Y{q + 1}" for q in range(qubits - 1)]
    limits = {"Z": 4, "ZZ": 1} | dict.fromkeys(hops, 1)
    return cs.Problem(
        f"one_hot({qubits})",
        cs.Target.from_matrix(-0.25 * (np.eye(qubits, k=1) + np.eye(qubits, k=-1))),
        cs.Device(complete(qubits), couplings=["ZZ"], fields=["Z"], generators=hops, limits=limits),
    )


def projected(qubits):
    """X and XX may leak, so nothing is conserved and the states outside the code are one sector."""
    limits = {"Z": 2, "X": 1, "ZZ": 1, "XX": 1}
    device = cs.Device(complete(qubits), couplings=["ZZ", "XX"], fields=["Z", "X"], limits=limits)
    return cs.Problem(f"one_hot({qubits})", {"hamiltonian": "0 I", "projected": True}, device)


def dual_rails(count):
    ising = [f"0.3 Z{q} Z{q + 1}" for q in range(count - 1)] + [f"0.2 X{q}" for q in range(count)]
    limits = {"Z": 2, "ZZ": 1, "XX + YY": 0.5}
    return cs.Problem(
        {"name": "dual_rail", "blocks": count},
        {"hamiltonian": " + ".join(ising)},
        cs.Device(complete(2 * count), couplings=["ZZ", "XX + YY"], fields=["Z"], limits=limits),
    )


def proved_gap(build, size):
    result = cs.solve(build(size), "protected").to_dict()
    assert result["status"] == "optimal", result["status"]
    return result["energy_gap"]


def beside_penaltymodel(qubits):
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        from penaltymodel.generation import generate

    def peer_gap():
        states = 2 * np.eye(qubits, dtype=np.int8) - 1
        graph, samples = nx.complete_graph(qubits), (states, list(range(qubits)))
        return generate(graph, samples, linear_bound=(-2, 2), quadratic_bound=(-1, 1), min_classical_gap=0)[1]

    peer_gap()
    peer_seconds, expected = timed(peer_gap, 9)
    seconds, gap = timed(lambda: proved_gap(diagonal, qubits), 9)
    met = verdict(abs(gap - expected) <= 1e-6 and seconds <= peer_seconds)
    target = f"penaltymodel: {expected:.6f} in {peer_seconds / yardstick():.3f}"
    row(f"one_hot({qubits}), diagonal", f"{gap:.6f}", f"{seconds / yardstick():.3f}", "", target, met)


def at_size(name, build, size, most, room=None):
    seconds, gap = timed(lambda: proved_gap(build, size))
    with tempfile.TemporaryDirectory() as folder:
        build(size).save(path := Path(folder, "gap.toml"))
        memory = peak_gigabytes(path, "--objective", "protected")
    took = seconds / yardstick()
    met = verdict(took <= most and memory <= (room or np.inf))
    row(name, f"{gap:.6f}", f"{took:.1f}", f"{memory:.2f}", f"{most}, {room} GB" if room else most, met)


def by_solver(problem, solver, time_limit):
    seconds, result = timed(lambda: cs.solve(problem, "protected", solver, time_limit=time_limit))
    return f"{seconds / yardstick():.1f}, {result.status}"


def main(time_limit):
    heading("Case", "Gap", "Yardsticks", "GB", "Target", "")
    proved_gap(diagonal, 4), proved_gap(hopping, 4)  # pays for the imports
    beside_penaltymodel(8)
    at_size("one_hot(16), diagonal", diagonal, 16, 10)
    at_size("one_hot(10) with hopping", hopping, 10, 40)
    at_size("Six dual rails", dual_rails, 6, 60, 1)

    solvers = "schur", "clarabel", "scs"
    heading(f"Yardsticks, limited to {time_limit:g} s", *solvers)
    problems = {f"one_hot({n}) with hopping": hopping(n) for n in (10, 14)}
    for name, problem in (problems | {"one_hot(6), projected": projected(6)}).items():
        row(name, *(by_solver(problem, solver, time_limit) for solver in solvers))


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 10)
