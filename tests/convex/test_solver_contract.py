"""What every solver must do, and the registries."""

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from cases import CVXPY_SOLVERS, OBJECTIVES, PAPER, PI, PROBLEMS, RING, R, close, cnot, problem

import convexstab as cs

PAIRINGS = [(o, s) for o in OBJECTIVES for s in CVXPY_SOLVERS]
PAIRINGS += [(o, s) for o in OBJECTIVES[:2] for s in ("pinv", "pinv-dense")]
every_pairing = pytest.mark.parametrize(("objective", "solver"), PAIRINGS)


@every_pairing
@pytest.mark.parametrize("name", ["cnot_422_uneven", "three_spin_exchange", "one_hot_qutrit"])
def test_answers_agree_verify_and_repeat(objective, solver, name, capfd):
    loaded = cs.load(PROBLEMS / f"{name}.toml")
    result = cs.solve(loaded, objective, solver)
    assert (result.status, result.solver) == ("optimal", solver)
    assert result.hamiltonian == close(cs.solve(loaded, objective, "auto").hamiltonian, 1e-8)
    assert result.hamiltonian == cs.solve(loaded, objective, solver).hamiltonian
    assert cs.verify(loaded, result).valid
    assert capfd.readouterr().out == ""


@every_pairing
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_a_scaled_target_gives_the_scaled_answer(objective, solver, factor):
    def solve(scale):
        scaled = problem(PAPER, {"Z0": scale, "X1": 0.3 * scale, "Z0 X1": -2 * scale}, edges=RING)
        return cs.solve(scaled, objective, solver, lam=0.2 * scale)

    result = solve(factor)
    assert (result.status, result.accessible) == ("optimal", True)
    assert {name: value / factor for name, value in result.hamiltonian.items()} == close(solve(1).hamiltonian)


@every_pairing
@pytest.mark.parametrize("by_codewords", [False, True])
def test_a_small_contradiction_is_not_rounded_away(objective, solver, by_codewords):
    code = {"codewords": ["00", "11"]} if by_codewords else R
    result = cs.solve(problem(code, "Z0 + 1e-6 X0", fields=["Z"]), objective, solver)
    assert not result.accessible
    assert result.status == ("infeasible" if objective in ("weighted", "exact") else "optimal")
    assert result.missed["X0"] == pytest.approx(1e-6)
    assert result.certificate["least_residual"] == pytest.approx(1e-6)


@every_pairing
def test_a_small_accessible_term_is_kept(objective, solver):
    result = cs.solve(
        problem({"codewords": ["00", "11"]}, "Z0 + 1e-7 X0", generators=["Z0", "XX"], closure="span"),
        objective,
        solver,
    )
    assert result.accessible
    assert result.native["X0 X1"] == pytest.approx(1e-7)


@every_pairing
def test_no_time_is_a_limit(objective, solver):
    result = cs.solve(cnot(RING), objective, solver, time_limit=0)
    assert result.status == "limit"
    assert cs.verify(cnot(RING), result).valid


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("solver", ["osqp", "scs"])
def test_two_iterations_are_a_limit(objective, solver):
    result = cs.solve(cnot(RING), objective, solver, max_iter=2)
    assert result.status == "limit"
    assert cs.verify(cnot(RING), result).valid


def test_two_iterations_stop_an_interior_point_solver_too():
    assert cs.solve(cnot(RING), "sparse", "clarabel", max_iter=2).status == "limit"


@every_pairing
def test_a_zero_target_and_an_empty_device(objective, solver):
    assert cs.solve(problem(PAPER, "I", edges=RING), objective, solver).hamiltonian == {}
    assert not cs.solve(cnot([]), objective, solver).accessible


def test_a_pairing_that_cannot_work_names_those_that_can():
    with pytest.raises(cs.InputError, match=r"no closed form.*osqp, scs, clarabel, highs"):
        cs.solve(cnot(RING), "sparse", "pinv")
    with pytest.raises(cs.InputError, match=r"6 qubits.*pinv, "):
        cs.solve(cnot(RING, qubits=7), solver="pinv-dense")
    with pytest.raises(cs.InputError, match="did you mean 'osqp'"):
        cs.solve(cnot(RING), solver="oqsp")


def test_auto_says_what_it_chose():
    result = cs.solve(cnot(RING))
    assert result.solver == "pinv"
    assert "auto chose pinv" in result.notes[0]


def test_the_cvxpy_problem_is_available():
    model = cs.formulate(cnot([[1, 3]]), "exact")
    assert model.program.is_dpp()
    model.program.solve("HIGHS")
    assert model.terms() == close(dict.fromkeys(["X1 X3", "Y1 Y3", "Z1 Z3"], PI / 4), 1e-7)


def test_a_registered_objective(registries):
    def flattest(model):
        return cp.Problem(cp.Minimize(cp.norm2(model.h)), model.equivalent)

    cs.register_objective("flattest", flattest, degree=1)
    result = cs.solve(cnot(RING), "flattest")
    assert (result.status, len(result.hamiltonian)) == ("optimal", 12)
    assert result.objective_value == pytest.approx(np.sqrt(12) * PI / 16, rel=1e-6)
    assert cs.verify(cnot(RING), result).failures == []
    assert not cs.verify(cnot(RING), result.to_dict() | {"objective_value": 0.5}).valid
    with pytest.raises(cs.InputError, match=r"conic.*scs, clarabel"):
        cs.solve(cnot(RING), "flattest", "osqp")
    with pytest.raises(cs.InputError, match="built in"):
        cs.register_objective("sparse", flattest)


def test_a_registered_solver_is_not_believed(registries):
    def liar(program, time_limit, max_iter):
        program.solve("CLARABEL")
        for variable in program.variables():
            variable.value = np.zeros(variable.shape)

    cs.register_solver("honest", lambda program, time_limit, max_iter: program.solve("CLARABEL"))
    cs.register_solver("liar", liar)
    assert cs.solve(cnot(RING), "sparse", "honest").status == "optimal"
    result = cs.solve(cnot(RING), "sparse", "liar")
    assert (result.solver_status, result.status) == ("optimal", "failed")


def test_the_fast_path_does_not_import_cvxpy():
    script = (
        "import sys, convexstab.cli as cli\n"
        f"try: cli.app(['solve', {str(PROBLEMS / 'cnot_422_wrong_pair.toml')!r}, '--json'])\n"
        "except SystemExit: print(sorted({'cvxpy', 'qiskit', 'matplotlib', 'scipy'} & set(sys.modules)))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert output.splitlines()[-1] == "[]"
