"""Layouts: exact on small devices, searched on large ones."""

import itertools
import json
import math
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cases import (
    EXCHANGED,
    OBJECTIVES,
    PAPER,
    PROBLEMS,
    cnot,
    line,
    planted,
    problem,
    random_case,
    random_matrix,
    run,
    seeds,
)

import convexstab as cs


def at_layout(posed, layout):
    device = posed.device.to_dict() | {"layout": list(layout)}
    return cs.Problem(posed.code, posed.target, device, posed.cost)


def value(result):
    return math.inf if result.objective_value is None else result.objective_value


def test_the_exchanged_ring_is_mended(tmp_path):
    file, saved, placed = PROBLEMS / "cnot_422_ring_exchanged.toml", tmp_path / "r.json", tmp_path / "p.toml"
    result = json.loads(run("place", file, "--json", "--out", saved, "--save", placed).stdout)
    assert (result["residual"], result["proven_optimal"]) == (0, True)
    assert result["start"]["residual"] == pytest.approx(math.sqrt(3) * math.pi / 4)
    again = cs.solve(cs.load(placed))
    assert (again.layout, again.native) == (result["layout"], result["native"])
    assert cs.verify(cs.load(file), saved).failures == []


@pytest.mark.parametrize("seed", seeds(16))
def test_small_devices_against_brute_force(seed):
    posed, objective = random_case(6000 + seed).problem, OBJECTIVES[seed % 4]
    layouts = itertools.permutations(range(posed.qubits), posed.code.qubits)
    best = min(value(cs.solve(at_layout(posed, layout), objective)) for layout in layouts)
    result = cs.place(posed, objective)
    assert value(result) == pytest.approx(best, rel=1e-6, abs=1e-12)
    assert result.proven_optimal
    assert cs.verify(posed, result.to_dict()).failures == []
    assert cs.verify(result.problem, result).failures == []


@pytest.mark.parametrize("couplings", [["XX", "ZY"], ["XX + YY", "ZZ"]])
@pytest.mark.parametrize("dense", [False, True])
def test_six_qubits_with_symmetry_and_bounds(dense, couplings):
    words = random_matrix(np.random.default_rng(0), 16, 4)
    code = cs.Code.from_codewords(np.linalg.qr(words)[0]) if dense else PAPER
    posed = problem(
        code, "Z0 + 0.6 X1 - 0.3 Y0 Y1 + 0.2 X0", name="grid(2, 3)", couplings=couplings, closure="span"
    )
    best = min(cs.solve(at_layout(posed, layout)).residual for layout in itertools.permutations(range(6), 4))
    assert cs.place(posed).residual == pytest.approx(best)


def test_eight_qubits_are_exact():
    result = cs.place(
        problem("iceberg(8)", "Z0 Z3 + 2 Z3 Z5 + 3 Z5 Z0 + 4 X1 + 5 Z2", name="line", closure="span")
    )
    assert (result.residual, result.proven_optimal) == (pytest.approx(1), True)


@pytest.mark.parametrize("qubits", [6, 40])
@pytest.mark.parametrize("objective", ["accessibility", "exact"])
def test_ties_go_to_the_best_qubits(qubits, objective):
    weights = [1 + random.Random(q).random() for q in range(qubits - 1)]
    posed = problem(
        "iceberg(6)",
        "Z0 Z1 + Z1 Z2",
        edges=line(qubits),
        edge_weights=weights,
        qubits=qubits,
        couplings=["ZZ"],
        closure="span",
    )
    middle = 1 + min(range(qubits - 2), key=lambda q: weights[q] + weights[q + 1])
    assert cs.place(posed, objective).layout[1] == middle


@pytest.mark.parametrize("qubits", [6, 40])
def test_pins_and_exclusions(qubits):
    posed = cnot(line(qubits), "span", qubits=qubits)
    result = cs.place(posed, pin={1: 4}, exclude=[0, 3])
    assert (result.layout[1], result.accessible) == (4, True)
    assert not {0, 3} & set(result.layout + result.start["layout"])
    for bad in (
        {"pin": {0: 1, 1: 1}},
        {"pin": {9: 1}},
        {"pin": {0: 1}, "exclude": [1]},
        {"exclude": range(3, qubits)},
    ):
        with pytest.raises(cs.InputError):
            cs.place(posed, **bad)


@pytest.mark.parametrize("seed", seeds(12))
def test_planted_models(seed):
    result = cs.place(planted(seed))
    assert (result.residual, result.proven_optimal) == (0, True)


def test_a_search_without_a_proof_says_so_and_repeats_on_any_executor():
    triangles = " + ".join(f"Z{a} Z{b}" for a, b in itertools.combinations(range(5), 2))
    posed = problem("iceberg(8)", triangles, name="grid(3, 4)", closure="span")
    result = cs.place(posed, restarts=2, seed=5)
    assert (result.residual**2, result.proven_optimal, result.heuristic) == (pytest.approx(5), False, True)
    with ThreadPoolExecutor(2) as executor:
        assert cs.place(posed, restarts=2, seed=5, executor=executor).layout == result.layout
    assert cs.place(posed, time_limit=0).layout == posed.layout
    assert cs.verify(posed, result).valid
    assert not cs.verify(posed, result.to_dict() | {"proven_optimal": True}).valid


@pytest.mark.parametrize("options", [{}, {"exclude": [3]}, {"pin": {1: 2}}])
def test_a_result_holds_for_the_problem_as_given_and_as_placed(options, tmp_path):
    posed = problem("dual_rail", "X0", qubits=4, edges=[[1, 2]], couplings=["XX + YY"], closure="span")
    result = cs.place(posed, "exact", **options)
    result.problem.save(tmp_path / "placed.toml")
    for stated in (posed, result.problem, cs.load(tmp_path / "placed.toml")):
        assert cs.verify(stated, result).failures == []
        for lie in ({"residual": 0.5}, {"layout": [0, 0]}, {"layout": [0]}, {"layout": [2, 1]}):
            assert not cs.verify(stated, result.to_dict() | {"start": result.start | lie}).valid


def test_a_false_proof_is_rejected():
    posed = cnot(EXCHANGED, "span")
    assert "is better" in cs.verify(posed, cs.solve(posed).to_dict() | {"proven_optimal": True}).failures[0]


@pytest.mark.parametrize(
    "posed",
    [
        problem(
            "three_spin",
            "X0",
            up_to_phase=True,
            name="heavy_hex(5, 9)",
            couplings=["XX + YY + ZZ"],
            closure="span",
            layout=[0, 20, 40],
        ),
        problem(
            "steane",
            "X0",
            name="modules(5, line(8), inf)",
            couplings=["ZZ"],
            fields=["X", "Z"],
            layout=[0, 1, 8, 9, 16, 17, 24],
        ),
    ],
)
def test_other_codes_and_closures_on_large_devices(posed):
    result = cs.place(posed)
    assert (result.start["residual"] > 0.1, result.accessible, result.proven_optimal) == (True, True, True)
