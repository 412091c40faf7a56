"""`constraints=` decides the answer of every objective, by every solver."""

import itertools
from functools import cache
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
from cases import CVXPY_SOLVERS, PAPER, PI, RING, cnot, problem, run
from limits_reference import PAPER as DENSE_PAPER
from limits_reference import Limited, dense_problem, placed_settings
from reference import strings

import convexstab as cs

OBJECTIVES = ("accessibility", "weighted", "sparse", "exact", "cheapest", "fastest")
PAIRINGS = [(o, s) for o in OBJECTIVES for s in (["highs"] if o == "cheapest" else CVXPY_SOLVERS)]
EDGES, LAM = [[0, 2], [1, 3]], 0.05
PAIRS = cnot(EDGES, "span")


def weak_link(m):
    return [m.term("X0 X2") >= -0.1]


def semidefinite(m):
    a, b, c = map(m.term, ("X0 X2", "Y1 Y3", "Z0 Z2"))
    return [cp.bmat([[0.5 + a, b], [b, 0.6 - c]]) >> 0]


CONSTRAINTS = {
    "linear": weak_link,
    "ball": lambda m: [cp.norm(m.settings) <= 1.1],
    "small ball": lambda m: [cp.norm(m.settings) <= 0.8],
    "exponential": lambda m: [cp.exp(-m.term("X0 X2")) + cp.exp(2 * m.term("X1 X3")) <= 3.3],
    "semidefinite": semidefinite,
    "lacking string": lambda m: [m.term("X0 Y1") >= 0.02],
}


def least(value, constraints):
    program = cp.Problem(cp.Minimize(value), constraints)
    program.solve("CLARABEL")
    return None if program.status.startswith("infeasible") else program.value


@cache
def dense_optimum(objective, name):
    """Over all 255 strings, with nothing of the package's."""
    logical = -PI / 2 * np.kron(np.diag([0, 1]), [[1, -1], [-1, 1]])
    settings = placed_settings({"edges": EDGES, "couplings": ("XX", "YY", "ZZ")}, 4)
    device = Limited(dense_problem(DENSE_PAPER, logical, range(4), 4), settings, {}, {}, {})
    c, soft = cp.Variable(len(settings)), objective in ("accessibility", "sparse")
    h = cp.Variable(len(device.columns)) if soft else device.columns @ c
    model = SimpleNamespace(term=lambda p: h[strings(4)[0].index(p)], settings=device.columns.T @ h)
    equivalent = device.equivalent(h) if soft else device.made_of(device.columns, c, 0)
    constraints = equivalent + CONSTRAINTS[name](model)
    if soft:
        return least(device.squared_residual(h, c) + LAM * (objective == "sparse") * cp.norm1(h), constraints)
    if objective != "cheapest":
        return least(
            {"weighted": cp.sum_squares, "exact": cp.norm1, "fastest": cp.norm_inf}[objective](c), constraints
        )
    if least(0, constraints) is None:
        return None
    for count in range(3, 0, -1):  # the target has three classes, so it needs three terms
        for unused in itertools.combinations(range(c.size), count):
            if least(0, [*constraints, c[list(unused)] == 0]) is not None:
                return c.size - count
    return c.size


@cache
def unconstrained(objective):
    return cs.solve(PAIRS, objective, lam=LAM)


@pytest.mark.parametrize(("objective", "solver"), PAIRINGS)
def test_a_binding_constraint_is_obeyed(objective, solver):
    result = cs.solve(PAIRS, objective, solver, LAM, constraints=weak_link)
    assert (result.status, result.constrained) == ("optimal", True)
    assert result.hamiltonian.get("X0 X2", 0) >= -0.1 - 1e-10
    assert result.objective_value == pytest.approx(dense_optimum(objective, "linear"), abs=1e-6)
    assert cs.verify(PAIRS, result, constraints=weak_link).failures == []


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_verify_refuses_the_answer_that_breaks_it(objective):
    before = unconstrained(objective)
    assert before.hamiltonian["X0 X2"] < -0.11
    assert not before.constrained
    assert "breaks a constraint" in str(cs.verify(PAIRS, before, constraints=weak_link))


@pytest.mark.parametrize("name", list(CONSTRAINTS)[1:])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_against_a_dense_calculation(objective, name):
    result = cs.solve(PAIRS, objective, lam=LAM, constraints=CONSTRAINTS[name])
    value = dense_optimum(objective, name)
    assert result.status == ("infeasible" if value is None else "optimal")
    assert result.objective_value == pytest.approx(value, abs=1e-6)
    assert cs.verify(PAIRS, result, constraints=CONSTRAINTS[name]).failures == []


@pytest.mark.parametrize("solver", ["pinv", "osqp", "highs"])
def test_a_solver_that_takes_no_cone_names_those_that_do(solver):
    with pytest.raises(cs.InputError, match="use one of scs, clarabel"):
        cs.solve(PAIRS, "weighted", solver, constraints=CONSTRAINTS["ball"])


def test_a_term_under_lie():
    ring = cnot(RING)
    result = cs.solve(ring, "exact", constraints=weak_link)
    assert result.objective_value == pytest.approx(3 * PI / 4)
    assert result.hamiltonian.get("X0 X2", 0) >= -0.1 - 1e-10
    assert cs.verify(ring, result, constraints=weak_link).valid


def test_time_is_a_variable_only_for_fastest():
    def slow_link(m):
        return [m.term("X0 X2") >= -0.5 * m.time, m.term("X1 X3") <= 0.25 * m.time]

    fastest = cs.solve(PAIRS, "fastest", constraints=slow_link)
    assert fastest.objective_value == pytest.approx(PI / 3)
    assert fastest.settings["X0 X2"] == pytest.approx(-0.5)
    assert cs.verify(PAIRS, fastest, constraints=slow_link).valid
    assert cs.solve(PAIRS, "exact", constraints=slow_link).status == "infeasible"


@pytest.mark.parametrize("name", ["linear", "ball"])
@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_constraints_are_in_the_targets_units(objective, factor, name):
    def scaled(m):
        return [m.term("X0 X2") >= -0.1 * factor if name == "linear" else cp.norm(m.settings) <= 1.1 * factor]

    size = factor * PI / 4
    posed = problem(PAPER, {"Z0": size, "X1": size, "Z0 X1": -size}, edges=EDGES, closure="span")
    result = cs.solve(posed, objective, lam=LAM * factor, constraints=scaled)
    degree = {"cheapest": 0, "exact": 1, "fastest": 1}.get(objective, 2)
    assert result.status == "optimal"
    assert result.objective_value / factor**degree == pytest.approx(dense_optimum(objective, name), abs=1e-6)
    assert cs.verify(posed, result, constraints=scaled).failures == []


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (lambda m: [cp.norm(m.settings) >= 1], "not convex"),
        (lambda m: [m.term("X0 X2") ** 2 == 1], "not convex"),
        (lambda m: [m.term("X0 X2") == cp.Variable(integer=True)], "not convex"),
        (lambda m: [m.term("X0 X2")], "not a cvxpy constraint"),
        (lambda m: [True], "not a cvxpy constraint"),
        (lambda m: None, "not a cvxpy constraint"),
        ("X0 X2 <= 1", "not a function"),
        (lambda m: [m.term("X0 X9") <= 1], "term"),
        (lambda m: [m.term("Q0") <= 1], "term"),
        (lambda m: [m.term("IIII") <= 1], "identity"),
        (lambda m: [m.term(3) <= 1], "term"),
        (lambda m: [m.term("X0 X2") <= np.nan], "constraints"),
        (lambda m: [m.term("X0 X2") <= cp.Parameter()], "constraints"),
    ],
)
def test_a_bad_constraint_is_bad_input(constraints, message):
    with pytest.raises(cs.InputError, match=message):
        cs.solve(PAIRS, "exact", constraints=constraints)


def test_there_are_no_settings_under_lie():
    with pytest.raises(cs.InputError, match='closure = "span"'):
        cs.solve(cnot(RING), "exact", constraints=CONSTRAINTS["ball"])


def test_a_constrained_result_is_not_verified_without_its_constraints(tmp_path):
    cs.solve(PAIRS, "weighted", constraints=weak_link).save(saved := tmp_path / "result.json")
    PAIRS.save(file := tmp_path / "problem.toml")
    assert cs.verify(PAIRS, saved, constraints=weak_link).valid
    done = run("verify", file, saved)
    assert done.returncode == 1
    assert "solved under constraints" in done.stdout
    assert not cs.verify(PAIRS, cs.Result.from_file(saved).to_dict() | {"constrained": False}).valid


def test_formulate_holds_the_constraints():
    model = cs.formulate(PAIRS, "weighted", constraints=weak_link)
    model.program.solve("CLARABEL")
    assert model.terms()["X0 X2"] == pytest.approx(-0.1, abs=1e-6)


@pytest.mark.parametrize("end", [np.nan, cp.Parameter()])
def test_an_end_that_is_no_number(end):
    with pytest.raises(cs.InputError, match="constraints"):
        cs.solve(PAIRS, "exact", constraints=lambda m: [m.term("X0 X2") <= end])


def test_verify_refuses_an_answer_outside_a_cone():
    assert not cs.verify(PAIRS, cs.solve(PAIRS, "exact"), constraints=CONSTRAINTS["ball"]).valid
