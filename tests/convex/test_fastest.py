"""`fastest`, against known answers and a linear program over the dense calculation."""

import json
import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import reference
from cases import CVXPY_SOLVERS, PI, RING, close, cnot, problem, random_case, seeds
from scipy.optimize import linprog

import convexstab as cs
from convexstab.model.problem import with_device

CODE = cnot(RING).code


def dense_time(case):
    dense, weights = case.dense, case.dense.weights(case.cost)
    columns = [reference.vector(g, dense.n) for g in dense.generators]
    columns = np.array([c for c in columns if np.isfinite(weights[c != 0]).all()]).reshape(-1, len(weights))
    prices, rows = np.diag([weights[c != 0].max() for c in columns]), reference.orthonormal(dense.action.T).T
    if not (count := len(columns)):
        return None
    return linprog(
        [0] * count + [1],
        A_ub=np.column_stack([np.vstack([prices, -prices]), -np.ones(2 * count)]),
        b_ub=np.zeros(2 * count),
        A_eq=np.column_stack([rows @ columns.T, np.zeros(len(rows))]),
        b_eq=rows @ dense.naive,
        bounds=(None, None),
    ).fun


@pytest.mark.parametrize("seed", seeds(40))
def test_it_reaches_the_dense_optimum(seed):
    case = random_case(seed)
    posed, best = with_device(case.problem, closure="span"), dense_time(case)
    result = cs.solve(posed, "fastest", CVXPY_SOLVERS[seed % len(CVXPY_SOLVERS)])
    assert result.status == ("infeasible" if best is None else "optimal")
    assert cs.verify(posed, json.loads(result.to_json())).failures == []
    if best is not None:
        assert result.objective_value == pytest.approx(best, rel=1e-6, abs=1e-9)
        assert case.dense.error(reference.vector(result.native, case.dense.n)) < 1e-9


def test_the_ring_takes_half_the_time_with_every_solver():
    ring = cnot(RING, "span")
    slow = cs.solve(ring, "exact")
    assert cs.score(ring, slow.native).values["fastest"] == close(PI / 4)
    rows = cs.compare(ring, objectives="fastest", frontier=False).rows
    values = [row["objective_value"] for row in rows[1:] if row["status"] == "optimal"]
    assert values == close([PI / 8] * 4, 1e-8)
    forged = slow.to_dict() | {"objective": "fastest", "objective_value": PI / 4, "bound": PI / 4}
    assert any("not proved optimal" in failure for failure in cs.verify(ring, forged).failures)


@pytest.mark.parametrize(("size", "weight"), [(1, 1), (1e-12, 1e9), (1e12, 1e-9)])
def test_a_term_with_slack_stays_on_one_link(size, weight):
    posed = problem(CODE, f"{size} Z0 + {0.4 * size} X1", {"native": weight}, edges=RING, closure="span")
    result = cs.solve(posed, "fastest")
    assert (result.status, result.heuristic) == ("optimal", False)
    assert result.objective_value == pytest.approx(size * weight / 2)
    assert sorted(abs(value) / size for value in result.native.values()) == close([0.4, 0.5, 0.5])


def test_a_lie_closure_is_refused():
    with pytest.raises(cs.InputError, match='set closure = "span"'):
        cs.solve(cnot(RING), "fastest")
    assert cs.score(cnot(RING), cs.solve(cnot(RING), "exact").native).values["fastest"] is None


def test_place_finds_the_best_of_all_layouts():
    posed = cnot([[0, 1], [1, 2], [2, 3], [0, 3], [0, 2]], "span", {"terms": {"Z0 Z1": 3, "X2 X3": 2}})
    times = [
        cs.solve(with_device(posed, layout=list(layout)), "fastest", "highs").objective_value or math.inf
        for layout in permutations(range(4))
    ]
    result = cs.place(posed, "fastest")
    assert result.proven_optimal and result.objective_value == close(min(times))
    assert cs.verify(posed, result).failures == []


def test_place_finds_a_square_in_a_grid():
    posed = replace(cnot(RING), device=cs.Device.from_name("grid(5, 5)", closure="span"))
    result = cs.place(posed, "fastest", restarts=2)
    assert result.objective_value == close(PI / 8)
    assert cs.verify(posed, result).failures == []


def test_ties_among_tied_generators_go_to_the_fewest():
    generators = ["Z0 + Z1", "Z1 + Z2", "Z2 + Z3", "Z0 + Z1 + Z2 + Z3", "X0 X1 X2 X3"]
    posed = problem("repetition(4)", "X0 + 3 Z0", generators=generators, closure="span")
    results = [cs.solve(posed, "fastest", solver) for solver in CVXPY_SOLVERS]
    for result in results:
        assert (result.objective_value, result.heuristic) == (close(1), False)
        assert list(result.controls.values()) == close([0.75])
