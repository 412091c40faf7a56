"""The command line: output, and exit statuses."""

import json

import pytest
from cases import PROBLEMS, run, spawn

import convexstab as cs

TOY = PROBLEMS / "cnot_422_toy.toml"
WRONG = PROBLEMS / "cnot_422_wrong_pair.toml"


def test_json_is_the_result_and_nothing_else():
    done = spawn("solve", TOY, "--json", "--objective", "sparse", "--solver", "osqp", "--lam", "0.1")
    expected = cs.solve(cs.load(TOY), "sparse", "osqp", 0.1).to_dict()
    assert done.returncode == 0
    assert json.loads(done.stdout) | {"seconds": None} == expected | {"seconds": None}


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["solve", WRONG], 0),
        (["solve", WRONG, "--objective", "weighted"], 1),
        (["solve", TOY, "--time-limit", "0"], 1),
        (["solve", TOY, "--objective", "sparse", "--solver", "pinv"], 2),
        (["solve", TOY, "--lam", "nan"], 2),
        (["solve", TOY, "--no-such-flag"], 2),
        (["solve", "missing.toml"], 2),
        (["algebra", TOY, "--json"], 0),
        (["--version"], 0),
        (["solve", "--help"], 0),
    ],
)
def test_exit_status(arguments, status):
    done = run(*arguments)
    assert done.returncode == status
    assert "Traceback" not in done.stderr
    assert bool(done.stdout) == (status != 2)


def test_save_then_verify(tmp_path):
    saved = tmp_path / "result.json"
    assert run("solve", TOY, "--out", saved).returncode == 0
    assert json.loads(run("verify", TOY, saved, "--json").stdout)["valid"]
    saved.write_text(tampered := saved.read_text().replace('"X1 X3": 0.78', '"X1 X3": -0.78'))
    assert run("verify", TOY, saved).returncode == 1
    assert run("solve", TOY, "--out", saved).returncode == 2
    assert saved.read_text() == tampered
