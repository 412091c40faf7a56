"""The mixed-integer objective."""

import itertools
import math

import numpy as np
import pytest
import reference
from cases import PAPER, RING, all_strings, cnot, problem, random_case, random_matrix, seeds

import convexstab as cs

WORDS = ["1010", "0111", "1110", "1001", "0010", "0000", "1101"]


@pytest.mark.parametrize(
    ("pairs", "price"),
    [
        ([("0000", "0010")], 8),
        ([("0010", "1101")], 24),
        ([("0000", "0111"), ("1001", "1110")], 8),
        ([("1001", "1101"), ("1010", "1110")], 2),
    ],
)
def test_the_mixer_costs_of_fuchs_and_pariente_bassa(pairs, price):
    mixer = np.zeros((7, 7))
    for a, b in pairs:
        mixer[WORDS.index(a), WORDS.index(b)] = 1
    strings = all_strings(4, 4)
    cost = cs.Cost(terms={name: 2 * (len(name.split()) - 1) for name in strings})
    device = cs.Device(generators=strings, closure="span")
    posed = cs.Problem(cs.Code.from_codewords(WORDS), cs.Target.from_matrix(mixer + mixer.T), device, cost)
    result = cs.solve(posed, "cheapest")
    assert (result.status, result.objective_value, result.bound, result.gap) == ("optimal", price, price, 0)
    assert cs.verify(posed, result).failures == []


@pytest.mark.parametrize("seed", seeds(24))
def test_against_every_support(seed):
    case = random_case(7000 + seed)
    dense = case.dense
    generators = dense.generators[:9]
    device = cs.Device(generators=generators, closure="span", qubits=dense.n, layout=case.problem.layout)
    posed = cs.Problem(case.problem.code, case.problem.target, device, case.cost)
    vectors = np.array([reference.vector(g, dense.n) for g in generators]).T
    listed = case.cost["terms"]
    prices = np.array([max(listed.get(name, case.cost["native"]) for name in g) for g in generators])
    goal, best = dense.action @ dense.naive, math.inf
    for chosen in map(np.array, itertools.product((False, True), repeat=len(generators))):
        if prices[chosen].sum() < best:
            basis = reference.orthonormal(dense.action @ vectors[:, chosen])
            best = prices[chosen].sum() if np.linalg.norm(goal - basis @ (basis.T @ goal)) < 1e-8 else best
    result = cs.solve(posed, "cheapest")
    assert (result.status, result.objective_value) == (
        ("infeasible", None) if math.isinf(best) else ("optimal", best)
    )
    assert cs.verify(posed, result).failures == []


@pytest.mark.parametrize("factor", [1e-9, 1, 1e9])
def test_a_huge_coefficient_is_not_lost_to_big_m(factor):
    generators = ["Z0 + 1000 X0", "X0 + 0.0001 X1", "X1", "Z1"]
    device = {"generators": generators, "closure": "span"}
    posed = problem({"codewords": ["00", "11"]}, {"Z0": factor}, {"terms": {"Z1": 10}}, **device)
    result = cs.solve(posed, "cheapest")
    assert (result.status, result.objective_value) == ("optimal", 3)
    assert result.native == pytest.approx({"Z0": factor})


def test_unit_prices_give_the_sparsest():
    assert cs.solve(cnot(RING), "cheapest").objective_value == 3
    assert cs.solve(problem(PAPER, "Z0 + 1e-7 X1", edges=RING), "cheapest").objective_value == 2


def test_each_edge_charged_once():
    posed = cnot(RING, "span", cost={"per_edge": True}, edge_weights=[3, 2, 1, 1])
    result = cs.solve(posed, "cheapest")
    assert (result.objective_value, list(result.native)) == (2, ["X1 X3", "Y1 Y3", "Z1 Z3"])
    assert cs.verify(posed, result).valid
    with pytest.raises(cs.InputError, match="span"):
        cs.solve(cnot(RING, cost={"per_edge": True}), "cheapest")


def test_an_unfinished_proof_is_a_limit_with_a_bound(monkeypatch):
    monkeypatch.setattr("convexstab.convex.standard.branching._NODES", 3)
    code = cs.Code.from_codewords(np.linalg.qr(random_matrix(np.random.default_rng(0), 4, 2))[0])
    posed = problem(code, "Z0", generators=all_strings(2, 2), closure="span")
    result = cs.solve(posed, "cheapest", max_iter=1)
    assert (result.status, result.accessible, result.heuristic) == ("limit", True, True)
    assert result.gap == pytest.approx(1 - result.bound / result.objective_value)
    assert not cs.verify(posed, result.to_dict() | {"status": "optimal"}).valid


def test_only_highs_takes_it():
    with pytest.raises(cs.InputError, match="use one of highs"):
        cs.solve(cnot(RING), "cheapest", "osqp")


@pytest.mark.parametrize(("qubits", "count", "seed"), [(4, 7, 0), (5, 12, 1), (5, 12, 2)])
def test_a_mixer_costs_what_its_flip_pattern_does(qubits, count, seed):
    states = np.random.default_rng(seed).choice(2**qubits, count, replace=False).tolist()
    flip, goal = states[0] ^ states[1], 1.0 * (np.arange(count) < 2)
    masks = [z for z in range(2**qubits) if not (z & flip).bit_count() % 2]
    signs = np.array([[(-1.0) ** (z & state).bit_count() for z in masks] for state in states])
    prices = np.array([2 * ((z | flip).bit_count() - 1) for z in masks])
    supports = np.array(list(itertools.product((False, True), repeat=len(masks))))
    least = next(
        prices @ chosen
        for chosen in supports[np.argsort(supports @ prices)]
        if np.allclose(signs[:, chosen] @ np.linalg.lstsq(signs[:, chosen], goal)[0], goal)
    )
    mixer = np.zeros((count, count))
    mixer[0, 1] = mixer[1, 0] = 1
    strings = all_strings(qubits, qubits)
    posed = cs.Problem(
        cs.Code.from_codewords([f"{state:0{qubits}b}" for state in states]),
        cs.Target.from_matrix(mixer),
        cs.Device(generators=strings, closure="span"),
        cs.Cost(terms={name: 2 * (len(name.split()) - 1) for name in strings}),
    )
    result = cs.solve(posed, "cheapest")
    assert (result.status, result.objective_value, result.accessible) == ("optimal", least, True)
    assert cs.verify(posed, result).failures == []


def test_a_support_that_holds_only_to_the_solvers_tolerance_is_refused():
    device = {"generators": ["Z0", "X0", "Z0 + 1.00000001 X0"], "closure": "span"}
    cost = {"terms": {"Z0": 2, "X0": 3, "Z0 + 1.00000001 X0": 1}}
    result = cs.solve(problem({"stabilizers": [], "qubits": 1}, "Z0 + X0", cost, **device), "cheapest")
    assert (result.status, result.bound, len(result.settings)) == ("optimal", 3, 2)
    assert result.settings["Z0"] == pytest.approx(1e-8, rel=1e-5)
