"""Layouts on devices with limits and drift, against `solve` at every layout."""

import itertools
import math

import numpy as np
import pytest
from cases import PAPER, R, line, problem, seeds

import convexstab as cs

OBJECTIVES = ["accessibility", "weighted", "sparse", "exact", "cheapest", "fastest"]
RANGES = [[-0.4, 0.4], [0, 2], [-2, 0], [-5, 5], [-1, 3]]


def value(result):
    return math.inf if result.objective_value is None else result.objective_value


def random_problem(seed):
    """A ring, whose symmetries the limits and the drift break."""
    random = np.random.default_rng(seed)
    code, target, qubits, couplings = [
        (R, "0.8 X0 - 0.5 Z0", 4, ["XX", "YY"]),
        ("dual_rail", "0.8 X0 - 0.5 Z0", 4, ["XX + YY"]),
        ({"codewords": ["001", "010"]}, "-0.6 X0 + 0.3 Z0", 3, ["XX + YY", "ZZ"]),
        (PAPER, "0.7 X0 - 0.9 Z0", 4, ["XX", "ZZ"]),
    ][random.integers(4)]
    placed = " + ".join(f"{a}1 {b}2" for a, b in couplings[0].split(" + "))
    limits = {key: RANGES[random.integers(5)] for key in [*couplings, "Z", placed] if random.random() < 0.6}
    limits |= {"Z0": [0.1, 1]} if random.random() < 0.15 else {}
    limits |= {"per_qubit": [-0.3, 1]} if random.random() < 0.25 else {}
    drift = str(random.choice(["0.3 Z1", "0.2 Z0 Z2", "0.8 X0 X2", "-0.5 Z2"]))
    device = {"limits": limits} if limits else {}
    device |= {"drift": drift} if not limits or random.random() < 0.4 else {}
    device |= {"edge_weights": random.uniform(1, 3, qubits).tolist()} if random.random() < 0.4 else {}
    edges = [*line(qubits), [qubits - 1, 0]]
    return problem(code, target, edges=edges, qubits=qubits, couplings=couplings, fields=["Z"], **device)


@pytest.mark.parametrize("seed", seeds(12))
def test_small_devices_with_limits_and_drift(seed):
    posed, objective = random_problem(seed), OBJECTIVES[seed % 6]
    devices = (
        posed.device.to_dict() | {"layout": list(layout)}
        for layout in itertools.permutations(range(posed.qubits), posed.code.qubits)
    )
    best = min(value(cs.solve(cs.Problem(posed.code, posed.target, device), objective)) for device in devices)
    result = cs.place(posed, objective)
    assert value(result) == pytest.approx(best, rel=1e-6, abs=1e-12)
    assert result.proven_optimal
    assert cs.verify(posed, result).failures == cs.verify(result.problem, result).failures == []


@pytest.mark.parametrize("qubits", [5, 20])
def test_a_strong_edge_is_faster_than_any_ideal_bound(qubits):
    limits = {"ZZ": 2, "Z3 Z4": 8}
    posed = problem("iceberg(4)", "Z0 Z1", name=f"line({qubits})", couplings=["ZZ"], limits=limits)
    result = cs.place(posed, "fastest", restarts=1)
    assert (result.objective_value, result.proven_optimal) == (pytest.approx(1 / 10), qubits == 5)


def test_a_search_keeps_off_the_weak_edges():
    weak = {f"Z{a} Z{b}": 0.1 for a, b in line(12)}
    posed = problem("iceberg(6)", "Z0 Z1 + Z1 Z2", name="line(16)", couplings=["ZZ"], limits=weak)
    result = cs.place(posed, "exact", restarts=2)
    assert (result.objective_value, result.proven_optimal) == (pytest.approx(2), True)
    assert min(result.layout[:3]) >= 11
