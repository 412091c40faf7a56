"""Mistakes that users of neighbouring tools have met, and other bad problems."""

import numpy as np
import pytest
from cases import PAPER, PROBLEMS, R, close, problem

import convexstab as cs

TOY = (PROBLEMS / "cnot_422_toy.toml").read_text()


def test_a_stabilizers_sign_counts():
    assert cs.solve(problem(R | {"stabilizers": ["-ZZ"]}, "Z0", generators=["IZ"])).native == close(
        {"Z1": -1}
    )


def test_a_products_phase_counts():
    assert cs.solve(problem(R, "X0", generators=["YY"])).native == close({"Y0 Y1": -1})


def test_a_logicals_sign_counts():
    assert cs.solve(problem(R | {"logical_z": ["-ZI"]}, "Y0", generators=["YX"])).native == close(
        {"Y0 X1": -1}
    )


def test_redundant_stabilizers_are_allowed_and_logicals_are_reported():
    code = cs.solve(problem({"stabilizers": ["XXXX", "ZZZZ", "YYYY"]}, "Z0")).code
    assert code["stabilizers"] == ["+XXXX", "+ZZZZ"]
    assert cs.Code.from_stabilizers(**code).dimension == 4


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ({"stabilizers": ["XX", "ZZ", "YY"]}, "generate -I"),
        ({"stabilizers": ["ZZI", "-ZZI"]}, "generate -I"),
        ({"stabilizers": ["-II"]}, "generate -I"),
        ({"stabilizers": ["YY", "YX"]}, r"\+YY.* and .*\+YX.* anticommute"),
        ({"stabilizers": ["XX", "ZZ"]}, "no logical qubit"),
        ({"stabilizers": ["XXXX", "ZZZ"]}, "3 letters"),
        (PAPER | {"logical_x": ["XXII", "XIXI"], "logical_z": ["IIZZ", "IZIZ"]}, r"XXII.*IIZZ"),
        (PAPER | {"logical_x": ["XIII", "IXIX"]}, "anticommutes with the stabilizer"),
        (PAPER | {"logical_x": ["XXII"]}, "2 logical qubits"),
        ({"stabilizers": ["ZZ"], "logical_x": ["XX"]}, "go together"),
        ({"codewords": ["01", {"01": 1, "10": 1}]}, "not orthogonal"),
        ({"codewords": ["01", "100"]}, "2 bits"),
        ({"codewords": ["01"]}, "at least two"),
        ({"codewords": ["01", {"10": float("nan")}]}, "NaN"),
        ({"codewords": ["100", "010", "001"]}, "no logical qubits"),
        ({"stabilizers": ["ZZ"], "codewords": ["00", "11"]}, "exactly one"),
    ],
)
def test_bad_codes(code, cause):
    with pytest.raises(cs.InputError, match=cause):
        problem(code, "Z0")


@pytest.mark.parametrize(
    ("build", "matrix", "cause"),
    [
        (cs.Target.from_matrix, [[0, 1], [0, 0]], "not Hermitian"),
        (cs.Target.from_matrix, [[0, 1e-12], [0, 0]], "not Hermitian"),
        (cs.Target.from_matrix, [[np.inf, 0], [0, 0]], "infinity"),
        (cs.Target.from_matrix, [[0, 1], [1]], "equal length"),
        (cs.Target.from_unitary, [[1, 0], [0, 1.01]], "not unitary"),
        (lambda matrix: cs.Code.from_encoder(matrix, [0]), np.ones((4, 4)), "not unitary"),
        (lambda matrix: cs.Code.from_encoder(matrix), np.eye(4), "inputs"),
    ],
)
def test_bad_matrices(build, matrix, cause):
    with pytest.raises(cs.InputError, match=cause):
        build(matrix)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("edges", "egdes", "device: unknown key 'egdes'; did you mean 'edges'"),
        ("[device]", "[devise]", "did you mean 'device'"),
        ("[device]", "[device]\nlam = 1", r"move it under \[solve\]"),
        ("[[1, 3]]", "[[1, 4]]", "device: edges: qubit 4 is out of range"),
        ("[[1, 3]]", "[[1, 1]]", "self edge"),
        ("[[1, 3]]", "[[1, 3], [1, 3]]", "duplicate edge"),
        ("[[1, 3]]", "[[1, -3]]", "whole number"),
        ("[[1, 3]]", "[1, 3]", "device: edges: .* wrong form"),
        ("[[1, 3]]", "[]\nlayout = [0, 1, 1, 2]", "device: layout: qubit 1 is repeated"),
        ("[[1, 3]]", "[]\nlayout = [0, 1]", "the code has 4"),
        ("[[1, 3]]", "[]\nqubits = 3", "the code needs 4"),
        ("[[1, 3]]", "[]\ncouplings = ['XYZ']", "2-qubit term"),
        ("[[1, 3]]", "[]\nclosure = 'lee'", "did you mean 'lie'"),
        ("[[1, 3]]", "[]\n[cost]\nnative = -1", "cost: native"),
        ("[[1, 3]]", "[]\n[cost]\nterms = {'X7' = 1}", "out of range"),
        ("[[1, 3]]", "[]\n[cost]\nterms = {'X1' = nan}", "not a weight"),
        ("CNOT 0 1", "CNOT 0 2", "target: qubit 2 is out of range"),
        ("format = 1", "format = 2", "upgrade"),
        ("format = 1", "format = ", "not valid TOML"),
    ],
)
def test_bad_files_name_the_file_and_the_field(old, new, message, tmp_path):
    (tmp_path / "bad.toml").write_text(TOY.replace(old, new))
    with pytest.raises(cs.InputError, match=rf"bad\.toml: .*{message}"):
        cs.load(tmp_path / "bad.toml")


def test_array_paths_are_relative_to_the_problem_file(tmp_path):
    np.save(tmp_path / "v.npy", np.eye(4)[:, [0, 3]])
    np.save(tmp_path / "u.npy", np.diag([1, 1j]))
    text = "[code]\ncodewords = 'v.npy'\n[target]\nunitary = 'u.npy'\n[device]\ngenerators = ['Z1']"
    (tmp_path / "p.toml").write_text(text)
    assert cs.solve(cs.load(tmp_path / "p.toml")).native == close({"Z1": np.pi / 4})
