"""A use of each dependency that the other core tests leave out. `.ci/floors` runs these with no extras."""

import numpy as np
import pytest
import stim
from cases import PROBLEMS, run
from scipy.linalg import expm

import convexstab as cs

DEVICE = {"name": "line", "entangler": "cz"}


def test_an_encoder_with_pauli_product_gates():
    product = cs.Code.from_encoder(stim.Circuit("SPP X0*X1"), [0]).to_codewords()
    expected = expm(-0.25j * np.pi * np.fliplr(np.eye(4)))[:, [0, 2]]
    assert abs(np.trace(product.conj().T @ expected)) == pytest.approx(2)


def test_a_clifford_circuit():
    problem = cs.Problem("[[4,2,2]]", {"gate": "H 0; CNOT 0 1"}, DEVICE)
    written = stim.Circuit(cs.circuit(problem).to_stim())
    code = problem.code.to_dict()
    simulator = stim.TableauSimulator()
    zero = [stim.PauliString(text) for text in code["stabilizers"] + code["logical_z"]]
    simulator.set_state_from_stabilizers(zero)
    simulator.do(written)
    for side in ("logical_x", "logical_z"):
        first, second = map(stim.PauliString, code[side])
        assert simulator.peek_observable_expectation(first * second) == 1


def test_a_product_formula_is_drawn(tmp_path):
    cs.Problem("[[4,2,2]]", {"hamiltonian": "X0 + Z0 Z1"}, DEVICE).save(path := tmp_path / "problem.toml")
    done = run("circuit", path, "--steps", "2", "--format", "qasm2", "--plot", tmp_path / "circuit.svg")
    assert "cz q[" in done.stdout
    assert "<svg" in (tmp_path / "circuit.svg").read_text()


def test_a_report(tmp_path):
    done = run("compare", PROBLEMS / "cnot_422_toy.toml", "--out", tmp_path / "report")
    assert done.returncode == 0, done.stderr
    assert "<img" in next((tmp_path / "report").glob("*.html")).read_text(encoding="utf-8")
