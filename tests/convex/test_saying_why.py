"""What a result says of limits and closures, and that `verify` checks it."""

import json
import subprocess
import sys

import numpy as np
import pytest
from cases import CVXPY_SOLVERS, PAPER, PI, PROBLEMS, RING, ROOT, cnot, line, problem, run

import convexstab as cs


def ring(most, **device):
    return cnot(RING, "span", limits=dict.fromkeys(("XX", "YY", "ZZ"), most), **device)


def says(sentences, words):
    return any(words in sentence for sentence in sentences)


def test_a_sequence_of_gates_is_named_only_where_the_span_falls_short():
    exchanged = cs.solve(cnot([[1, 2], [0, 3], [0, 1], [2, 3]]))
    assert exchanged.accessible
    assert says(exchanged.hints, "needs a sequence of gates")
    assert cs.solve(cnot(RING)).hints == cs.solve(cnot(RING, "span")).hints == []


def test_another_logarithm_is_advice_for_gates_only():
    gate = cs.solve(cnot([[0, 1]], "span", qubits=4), "exact")
    hamiltonian = cs.solve(problem(PAPER, "X1", edges=[[0, 1]], qubits=4, closure="span"), "exact")
    assert gate.status == hamiltonian.status == "infeasible"
    assert says(gate.notes, "another logarithm")
    assert not says(hamiltonian.notes + hamiltonian.hints, "logarithm")


@pytest.mark.parametrize("objective", ["accessibility", "weighted", "exact", "cheapest"])
def test_the_hint_gives_the_least_time(objective):
    assert says(cs.solve(ring(0.25), objective).hints, f"a time of {PI / 2:.6g}")


def test_no_time_mends_a_wrong_sign():
    result = cs.solve(cnot(RING, "span", limits={"ZZ": [-1, 0]}), "exact")
    assert sorted(result.conflict) == ["Z0 Z2", "Z1 Z3"]
    assert says(result.hints, "No other time")


def test_the_command_names_the_conflict_and_verifies_it(tmp_path):
    ring(0.25).save(file := tmp_path / "problem.toml")
    done = run("solve", file, "--objective", "exact", "--out", saved := tmp_path / "result.json")
    conflict = json.loads(saved.read_text())["conflict"]
    assert (done.returncode, len(conflict)) == (1, 2)
    assert all(name in done.stdout for name in conflict)
    assert run("verify", file, saved).returncode == 0


@pytest.mark.parametrize(
    ("objective", "field", "forge"),
    [
        ("accessibility", "settings", lambda true: true | {"X0 X2": 0.2}),
        ("accessibility", "settings", lambda true: true | {"X0 X3": 0.2}),
        ("accessibility", "settings", lambda true: None),
        ("fastest", "settings", lambda true: {name: PI / 2 * value for name, value in true.items()}),
        ("accessibility", "shadow_prices", lambda true: true | {"XX": 2 * true["XX"]}),
        ("accessibility", "shadow_prices", lambda true: true | {"XX": -true["XX"]}),
        ("accessibility", "shadow_prices", lambda true: true | {"per_qubit": 1.0}),
        ("accessibility", "shadow_prices", lambda true: {}),
        ("accessibility", "conflict", lambda true: ["X0 X2", "X1 X3"]),
        ("exact", "shadow_prices", lambda true: {"XX": 1.0}),
        ("exact", "conflict", lambda true: true[:1]),
        ("exact", "conflict", lambda true: [*true, "X0 X1"]),
        ("exact", "conflict", lambda true: [*true, "nothing"]),
    ],
)
def test_a_forged_field_is_refused(objective, field, forge):
    posed = ring(0.25)
    claims = cs.solve(posed, objective).to_dict()
    assert cs.verify(posed, claims).failures == []
    assert says(cs.verify(posed, claims | {field: forge(claims[field])}).failures, field)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("stray_zz", dict.fromkeys(["X1 X3", "Y1 Y3", "Z1 Z3"], PI / 4) | {"Z2 Z3": -0.05}),
        ("positive_exchange", {f"X{q} X2 + Y{q} Y2 + Z{q} Z2": 0.5 for q in (0, 1)}),
    ],
)
def test_the_shipped_problems_do_what_they_say(name, settings):
    result = json.loads(run("solve", PROBLEMS / f"{name}.toml", "--json").stdout)
    assert result["accessible"]
    assert result["settings"] == pytest.approx(settings)


def test_pinv_serves_drift_and_slack_limits_without_cvxpy(tmp_path):
    files = []
    for index, posed in enumerate(
        [ring(1), cnot(RING, "span", drift="0.05 Z0 Z1"), ring(1, drift="0.05 Z0 Z1")]
    ):
        posed.save(file := tmp_path / f"{index}.toml")
        files.append(str(file))
    script = (
        "import sys, convexstab as cs\n"
        "both = 'accessibility', 'weighted'\n"
        "results = [cs.solve(cs.load(f), o).to_dict() for f in sys.argv[1:] for o in both]\n"
        "print({(r['solver'], r['status']) for r in results}, 'cvxpy' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *files], capture_output=True, text=True, cwd=ROOT, check=True
    )
    assert done.stdout == "{('pinv', 'optimal')} False\n"


def test_pinv_refuses_a_limit_that_binds():
    with pytest.raises(cs.InputError, match="use one of"):
        cs.solve(ring(0.25), solver="pinv")


def test_listing_a_string_lifts_its_limit_under_weighted():
    limits = {"XX": 0.25}
    assert cs.solve(cnot(RING, "span", limits=limits), "weighted").status == "infeasible"
    listed = cs.solve(cnot(RING, "span", {"terms": {"X1 X3": 1}}, limits=limits), "weighted")
    assert listed.hamiltonian["X1 X3"] == pytest.approx(PI / 4 - 0.25)
    assert not listed.accessible


def test_every_solver_agrees_on_three_one_hot_blocks():
    hops = np.diag([1.0, 0.7], 1) + np.diag([1.0, 0.7], -1)
    level, one = np.diag([1.0, 0, -1]), np.eye(3)
    matrix = (
        np.kron(hops, np.eye(9)) + np.kron(np.kron(one, level), level) + np.kron(np.kron(level, hops), one)
    )
    posed = cs.Problem(
        {"name": "one_hot(3)", "blocks": 3},
        {"matrix": matrix, "up_to_phase": True},
        {"edges": line(9), "couplings": ["XX + YY", "ZZ"], "fields": ["Z"], "closure": "span"},
    )
    results = [cs.solve(posed, "sparse", solver) for solver in CVXPY_SOLVERS]
    assert [result.status for result in results] == ["optimal"] * 4
    assert [result.objective_value for result in results] == pytest.approx([results[0].objective_value] * 4)
