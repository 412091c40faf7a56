"""Exact pulses of tied generators."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import reference
from cases import PROBLEMS, line, seeds
from circuit_reference import terms_of
from scipy.linalg import expm
from scipy.stats import unitary_group

import convexstab as cs

EXCHANGE = {"couplings": ["XX + YY + ZZ"]}
GATES = {
    "Z": np.diag([1, -1]),
    "T": np.diag([1, 1j**0.5]),
    "X": reference.PAULI["X"],
    "Y": reference.PAULI["Y"],
}
GATES["H"] = (GATES["X"] + GATES["Z"]) / 2**0.5


def error(posed, compiled, unitary):
    """In the operator norm, with the gauge or the phase free."""
    words, gauge = posed.code.to_codewords(), posed.code.gauge_dimension
    words = states = reference.place(words, np.eye(words.shape[1]), posed.layout, posed.qubits)[0]
    for rotation in compiled.rotations:
        states = (
            expm(-1j * rotation["angle"] * reference.matrix(terms_of(rotation["generator"]), posed.qubits))
            @ states
        )
    wanted = words @ np.kron(unitary, np.eye(gauge))
    own = np.einsum("lalb->ab", (wanted.conj().T @ states).reshape((len(unitary), gauge) * 2)) / len(unitary)
    return np.linalg.norm(states - wanted @ np.kron(np.eye(len(unitary)), own), 2)


@pytest.mark.parametrize("code", ["exchange_only", "three_spin"])
@pytest.mark.parametrize(("gate", "count"), [("Z", 1), ("T", 1), ("X", 3), ("H", 3), ("Y", 4)])
def test_known_exchange_only_counts(code, gate, count):
    posed = cs.Problem(code, {"gate": f"{gate} 0", "up_to_phase": True}, {"edges": line(3), **EXCHANGE})
    compiled = cs.circuit(posed)
    assert (compiled.two_qubit_count, compiled.error_bound) == (count, 0)
    assert error(posed, compiled, GATES[gate]) < 1e-9
    assert all(rotation["angle"] > 0 for rotation in compiled.rotations)


@pytest.mark.parametrize("seed", seeds(6))
def test_random_gates(seed):
    unitary = unitary_group.rvs(2, random_state=seed)
    target = cs.Target.from_unitary(unitary)
    for code, device, most in (
        ("exchange_only", EXCHANGE, 4),
        ("dual_rail", {"couplings": ["XX + YY"], "fields": ["Z"]}, 1),
    ):
        posed = cs.Problem(code, target, {"name": "line", **device})
        compiled = cs.circuit(posed)
        assert compiled.two_qubit_rotations <= most and error(posed, compiled, unitary) < 1e-9
        assert compiled.global_phase == 0


def test_a_cnot_for_every_gauge_state():
    posed = cs.load(PROBLEMS / "exchange_only_cnot.toml")
    compiled = cs.circuit(posed, effort=0.05)
    assert compiled.method == "pulse search" and compiled.two_qubit_count <= 45
    assert error(posed, compiled, np.eye(4)[[0, 1, 3, 2]]) < 1e-9
    assert all(rotation["angle"] > 0 for rotation in compiled.rotations)


def test_only_the_blocks_that_a_gate_touches_are_searched():
    posed = cs.Problem({"name": "exchange_only", "blocks": 4}, {"gate": "H 2"}, {"name": "line", **EXCHANGE})
    with ThreadPoolExecutor(2) as executor:
        compiled = cs.circuit(posed, executor=executor)
    assert compiled.rotations == cs.circuit(posed).rotations and "state vectors" in compiled.checks
    assert {
        word[1:] for r in compiled.rotations for name in terms_of(r["generator"]) for word in name.split()
    } == set("678")


@pytest.mark.parametrize("name", ["one_hot_qutrit", "three_spin_exchange"])
def test_a_hamiltonian_in_the_lie_closure_is_exact(name):
    posed = cs.load(PROBLEMS / f"{name}.toml")
    words, compiled = posed.code.to_codewords(), cs.circuit(posed, time=0.7)
    logical = words.conj().T @ reference.matrix(cs.solve(posed).hamiltonian, posed.qubits) @ words
    assert compiled.error_bound == 0 and error(posed, compiled, expm(-0.7j * logical)) < 1e-9


def test_a_gate_out_of_reach_is_refused():
    with pytest.raises(cs.InputError, match="no exact circuit"):
        cs.circuit(cs.Problem("dual_rail", {"gate": "H 0"}, {"name": "line", "couplings": ["XX + YY"]}))
