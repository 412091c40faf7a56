"""A registered objective's formula decides its answer, which is proved and verified like any other."""

import cvxpy as cp
import pytest
from cases import CVXPY_SOLVERS, PAPER, PI, RING, cnot, problem

import convexstab as cs

pytestmark = pytest.mark.usefixtures("registries")
SPAN = cnot(RING, "span")


def solved(formulate, posed=SPAN, solver=None, **options):
    cs.register_objective("mine", formulate, **{"columns": "device"} | options)
    return cs.solve(posed, "mine", solver)


def exactly(m, goal, *more):
    return cp.Problem(goal, [*m.equivalent, *m.accessible, *more])


@pytest.mark.parametrize("solver", CVXPY_SOLVERS)
def test_editing_a_formula_changes_the_answer(solver):
    def capped(m):
        return exactly(m, cp.Minimize(m.prices @ cp.abs(m.coefficients)), cp.abs(m.coefficients) <= 0.6)

    posed = problem(PAPER, "X1", edges=RING, closure="span")
    before, after = cs.solve(posed, "exact", solver), solved(capped, posed, solver)
    assert before.settings == pytest.approx({"X0 X2": -1})
    assert (after.status, len(after.settings)) == ("optimal", 2)
    assert max(map(abs, after.settings.values())) <= 0.6 + 1e-10
    assert cs.verify(posed, after).failures == []
    assert not cs.verify(posed, before.to_dict() | {"objective": "mine"}).valid


@pytest.mark.parametrize("columns", ["all", "device"])
def test_the_bound_is_proved_and_a_forgery_refused(columns):
    result = solved(lambda m: exactly(m, cp.Minimize(cp.norm(m.h))), degree=1, columns=columns)
    assert result.status == "optimal"
    assert (result.objective_value, result.bound) == pytest.approx([6**0.5 * PI / 8] * 2)
    assert cs.verify(SPAN, result).failures == []
    for forged in ({"objective_value": 0.9, "bound": 0.9}, {"objective_value": 0.9}, {"bound": 1.0}):
        assert not cs.verify(SPAN, result.to_dict() | forged).valid


def test_a_true_value_that_is_not_the_least_is_refused():
    worse = solved(
        lambda m: exactly(m, cp.Minimize(cp.sum_squares(m.settings)), m.term("X0 X2") == 0)
    ).to_dict()
    solved(lambda m: exactly(m, cp.Minimize(cp.sum_squares(m.settings))))
    assert "not proved optimal" in str(cs.verify(SPAN, worse))


def test_maximize():
    result = solved(lambda m: exactly(m, cp.Maximize(m.term("X1 X3")), cp.abs(m.settings) <= 2))
    assert result.status == "optimal"
    assert (result.objective_value, result.bound, result.settings["X1 X3"]) == pytest.approx([2] * 3)
    assert cs.verify(SPAN, result).failures == []
    assert not cs.verify(SPAN, result.to_dict() | {"bound": 1.5}).valid


@pytest.mark.parametrize("degree", [None, 1, 2])
@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_settings_are_named_and_in_the_targets_units(size, degree):
    def lopsided(m):
        return exactly(m, cp.Minimize(cp.norm1(m.settings)), m.settings[m.generators.index("X0 X2")] == -size)

    result = solved(lopsided, problem(PAPER, {"X1": 3 * size}, edges=RING, closure="span"), degree=degree)
    assert result.status == "optimal"
    assert result.settings == pytest.approx({"X0 X2": -size, "X1 X3": 2 * size})
    assert result.objective_value == pytest.approx(3 * size)


def test_a_generator_with_a_factor_is_set_as_written_and_priced_by_its_string():
    posed = problem(PAPER, "X1", generators=["2 X1 X3"], qubits=4, closure="span")
    result = cs.solve(posed, "exact")
    assert result.settings == pytest.approx({"2.0 X1 X3": 0.5})
    assert result.objective_value == pytest.approx(1)
    assert solved(
        lambda m: exactly(m, cp.Minimize(cp.norm1(m.settings))), posed
    ).objective_value == pytest.approx(0.5)


def test_limits_hold_for_a_registered_objective():
    posed = cnot(RING, "span", limits={"XX": 0.5, "YY": 1, "ZZ": 1})
    result = solved(lambda m: exactly(m, cp.Maximize(m.term("X1 X3"))), posed)
    assert result.objective_value == pytest.approx(0.5)
    assert result.shadow_prices == pytest.approx({"XX": 1})
    assert cs.verify(posed, result).failures == []


@pytest.mark.parametrize("columns", ["all", "device"])
def test_forgetting_equivalent_is_told(columns):
    with pytest.raises(cs.InputError, match=r"model\.equivalent"):
        solved(lambda m: cp.Problem(cp.Minimize(cp.norm1(m.h)), m.accessible), columns=columns)


@pytest.mark.parametrize("solver", CVXPY_SOLVERS)
def test_an_unbounded_objective_names_a_term(solver):
    with pytest.raises(cs.InputError, match=r"unbounded: nothing holds back X\d X\d"):
        solved(lambda m: exactly(m, cp.Maximize(m.term("X1 X3"))), solver=solver)


def test_an_objective_that_is_not_convex_is_told():
    with pytest.raises(cs.InputError, match="convex"):
        solved(lambda m: exactly(m, cp.Maximize(cp.norm(m.settings))))
