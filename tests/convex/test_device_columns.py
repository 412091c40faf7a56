"""Registered objectives with columns for the device's strings only."""

from dataclasses import replace

import cvxpy as cp
import pytest
from cases import PI, RING, close, cnot, line, problem, random_case, seeds

import convexstab as cs
from convexstab.convex.objectives import OBJECTIVES

pytestmark = pytest.mark.usefixtures("registries")


def register(formulate, degree=1):
    cs.register_objective("mine", formulate, degree=degree, columns="device")


@pytest.mark.parametrize("seed", seeds(12))
@pytest.mark.parametrize(("name", "degree"), [("exact", 1), ("accessibility", 2)])
def test_a_copy_of_a_built_in_reaches_the_dense_optimum(seed, name, degree):
    register(OBJECTIVES[name].formulate, degree)
    case = random_case(seed)
    best, result = case.dense.optimum(name, case.cost), cs.solve(case.problem, "mine")
    assert result.status == ("infeasible" if best is None else "optimal")
    assert cs.verify(case.problem, result).failures == []
    if best is not None:
        assert result.objective_value == pytest.approx(best, rel=1e-4, abs=1e-5)
        assert result.accessible or name != "exact"


def test_a_term_that_the_target_does_not_need_has_a_column():
    def idle(m):
        on = m.h[m.strings.index("X0 X1")] * m.scale == 0.25
        return cp.Problem(cp.Minimize(cp.norm1(m.h)), [*m.equivalent, on])

    register(idle)
    result = cs.solve(cnot(RING, "span"), "mine")
    assert result.accessible and result.native["X0 X1"] == close(0.25, 1e-6)
    assert result.objective_value == close(3 * PI / 4 + 0.5, 1e-6)


def test_a_thousand_qubits():
    register(OBJECTIVES["exact"].formulate)
    target = {f"Z{i} Z{i + 1}": 1.0 for i in range(999)} | {f"X{i}": -0.7 for i in range(1000)}
    edges = line(1000) + [[i, 1000] for i in range(1000)]
    posed = problem("iceberg(1002)", target, edges=edges, closure="span")
    result = cs.solve(posed, "mine")
    assert (result.qubits, result.status, result.accessible) == (1002, "optimal", True)
    assert result.objective_value == pytest.approx(999 + 700)


def test_compare_and_place_on_a_large_device():
    register(OBJECTIVES["exact"].formulate)
    posed = replace(cnot(RING), device=cs.Device.from_name("grid(4, 5)", closure="span"))
    result = cs.place(posed, "mine", restarts=1, time_limit=2)
    assert result.objective_value == close(3 * PI / 4, 1e-6)
    placed = replace(posed, device=cs.Device.from_name("grid(4, 5)", closure="span", layout=result.layout))
    row = cs.compare(placed, objectives="mine", solvers="highs", frontier=False).rows[-1]
    assert (row["status"], row["objective_value"]) == ("optimal", close(3 * PI / 4, 1e-6))


def test_mistakes_are_refused():
    with pytest.raises(cs.InputError, match='give "all" or "device"'):
        cs.register_objective("mine", OBJECTIVES["exact"].formulate, columns="some")
    register(OBJECTIVES["sparse"].formulate, 2)
    device = cs.Device([(0, 1)], closure="span")
    posed = cs.Problem(cs.Code.from_codewords(["001", "010"]), cs.Target.from_hamiltonian("X0"), device)
    with pytest.raises(cs.InputError, match="needs a column for every string"):
        cs.solve(posed, "mine")


def test_verify_sees_terms_that_have_no_column():
    register(OBJECTIVES["exact"].formulate)
    posed = cnot(RING, "span")
    record = cs.solve(posed, "mine").to_dict()
    record["hamiltonian"] |= {"X0": 1.0, "X1 X2 X3": 1.0}
    assert cs.score(posed, record["hamiltonian"]).equivalent
    assert any("no column" in failure for failure in cs.verify(posed, record).failures)
