"""The paper's example, and small codes whose answers are known."""

import itertools
import math
from functools import reduce

import numpy as np
import pytest
import reference
from cases import CVXPY_SOLVERS, EXCHANGED, PAPER, PI, RING, STEANE, all_strings, close, cnot, line, problem

import convexstab as cs

SWAP = dict.fromkeys(["X1 X3", "Y1 Y3", "Z1 Z3"], PI / 4)
CNOT = reference.matrix({"Z0": PI / 4, "X1": PI / 4, "Z0 X1": -PI / 4}, 2)
V = reference.codewords(**PAPER)
NAIVE = {
    name: value
    for name, value in zip(reference.strings(4)[0], reference.coefficients(V @ CNOT @ V.conj().T))
    if abs(value) > 1e-12
}
SIX = dict.fromkeys([*SWAP, "Z0 Z2"], PI / 8) | {"X0 X2": -PI / 8, "Y0 Y2": -PI / 8}
LOST = math.sqrt(3) * PI / 4
THREE_SPIN = {"codewords": [{"010": 1, "100": -1}, {"001": 2, "010": -1, "100": -1}]}
EXCHANGE = ["(XX + YY + ZZ)/2"]


@pytest.mark.parametrize("solver", ["pinv", "pinv-dense"])
@pytest.mark.parametrize(
    ("edges", "closure", "dimension", "naive_residual", "residual", "hamiltonian"),
    [
        ([[1, 3]], "lie", 3, 3 * PI / 8, 0, SWAP),
        ([[1, 3]], "span", 3, 3 * PI / 8, 0, SWAP),
        ([[0, 3]], "lie", 3, LOST, LOST, NAIVE),
        ([[0, 3]], "span", 3, LOST, LOST, NAIVE),
        (RING, "lie", 60, 0, 0, NAIVE),
        (RING, "span", 12, math.sqrt(6) * PI / 8, 0, SIX),
        (EXCHANGED, "lie", 60, 0, 0, NAIVE),
        (EXCHANGED, "span", 12, LOST, LOST, NAIVE),
    ],
)
def test_the_papers_example(edges, closure, dimension, naive_residual, residual, hamiltonian, solver):
    result = cs.solve(cnot(edges, closure), solver=solver)
    assert len(NAIVE) == 12
    assert cs.algebra(cnot(edges, closure)).dimension == dimension
    assert (result.status, result.accessible) == ("optimal", residual == 0)
    assert (result.naive_residual, result.residual) == close((naive_residual, residual))
    assert result.hamiltonian == close(hamiltonian)


@pytest.mark.parametrize("objective", ["sparse", "exact"])
@pytest.mark.parametrize("solver", CVXPY_SOLVERS)
@pytest.mark.parametrize("by_codewords", [False, True])
def test_the_ring_is_really_sparse(objective, solver, by_codewords):
    ring = cnot(RING)
    if by_codewords:
        ring = cs.Problem(cs.Code.from_codewords(V), ring.target, ring.device)
    result = cs.solve(ring, objective, solver)
    assert result.status == "optimal"
    assert result.hamiltonian == close({"X0 X2": -PI / 4, "Y0 Y2": -PI / 4, "Z0 Z2": PI / 4})


def test_ties_go_to_the_cheaper_term_before_the_lighter():
    result = cs.solve(cnot(RING, cost={"terms": {"X0 X2": 2, "X1 X3": 2}}), "sparse")
    assert sorted(len(name.split()) for name in result.hamiltonian) == [2, 2, 4]


def test_three_spin_code():
    def solve(target, closure):
        device = {"edges": line(3), "couplings": EXCHANGE, "closure": closure}
        return cs.solve(problem(THREE_SPIN, target, up_to_phase=True, **device), "exact")

    assert list(solve("Z0", "span").controls.values()) == close([-1])
    assert list(solve("X0", "span").controls.values()) == close([1 / math.sqrt(3), 2 / math.sqrt(3)])
    assert solve("Y0", "span").status == "infeasible"
    assert solve("Y0", "lie").accessible


def test_a_needed_phase_is_pointed_out():
    result = cs.solve(problem(THREE_SPIN, "Z0", edges=[[0, 1]], couplings=EXCHANGE))
    assert not result.accessible
    assert any("up_to_phase" in hint for hint in result.hints)


def test_dual_rail():
    code = {"codewords": ["01", "10"]}
    device = {"edges": [[0, 1]], "couplings": ["XX + YY"]}
    assert cs.solve(problem(code, "X0", **device)).native == close({"X0 X1": 0.5, "Y0 Y1": 0.5})
    assert cs.solve(problem(code, "Z0", fields=["Z"])).native == close({"Z0": 0.5, "Z1": -0.5})
    assert cs.solve(problem(code, "Z0", **device), "exact").status == "infeasible"


@pytest.mark.parametrize("d", [3, 4])
def test_one_hot(d):
    code = cs.Code.from_codewords(["0" * i + "1" + "0" * (d - 1 - i) for i in range(d)])
    target = cs.Target.from_matrix(np.diag(range(d)))

    def reached(edges):
        return cs.algebra(
            cs.Problem(code, target, cs.Device(edges, couplings=["XX + YY"]))
        ).reachable_dimension

    assert reached(line(d)) == d * (d - 1) // 2
    assert reached(itertools.combinations(range(d), 2)) == d * d - 1


@pytest.mark.parametrize(("heaviest", "reached"), [(2, 0), (3, 35)])
def test_the_nonadditive_five_qubit_code(heaviest, reached):
    bits = np.array(list(itertools.product((0, 1), repeat=5)))
    graph_state = (-1.0) ** np.sum(bits * np.roll(bits, 1, axis=1), axis=1)
    flips = ["00000", "11010", "01101", "10110", "01011", "10101"]
    words = np.array([graph_state * (-1.0) ** (bits @ [int(b) for b in c]) for c in flips]).T
    device = cs.Device(generators=all_strings(5, heaviest), closure="span")
    found = cs.algebra(
        cs.Problem(cs.Code.from_codewords(words), cs.Target.from_matrix(np.diag(range(6))), device)
    )
    assert (found.logical_dimension, found.reachable_dimension) == (35, reached)


@pytest.mark.parametrize(
    ("target", "weight"), [("X1", 2), ("Z1", 2), ("X0 X2", 2), ("Y0 Y2", 2), ("Z0 Z2", 2), ("Y1", 3)]
)
def test_iceberg_weights(target, weight):
    code = {
        "stabilizers": ["XXXXXX", "ZZZZZZ"],
        "logical_x": [f"X{i} X4" for i in range(4)],
        "logical_z": [f"Z{i} Z5" for i in range(4)],
    }
    reached = [
        cs.solve(problem(code, target, generators=all_strings(6, w), closure="span")).accessible
        for w in (1, 2, 3)
    ]
    assert reached == [w >= weight for w in (1, 2, 3)]


def test_steane_y_is_minus_the_transversal_one():
    result = cs.solve(problem(STEANE, "Y0", generators=["YYYYYYY"]))
    assert result.native == close({" ".join(f"Y{q}" for q in range(7)): -1})


def test_spare_qubits_do_not_inflate_the_residual():
    wide = cs.solve(cnot([[5, 20]], qubits=27, layout=[5, 1, 7, 20]))
    assert wide.residual == close(LOST)
    assert cs.solve(cnot([[1, 20]], qubits=27, layout=[5, 1, 7, 20])).native == close(
        dict.fromkeys(["X1 X20", "Y1 Y20", "Z1 Z20"], PI / 4)
    )


@pytest.mark.parametrize("clifford", [True, False])
def test_an_encoder_unitary_takes_its_inputs_in_order(clifford):
    random = np.random.default_rng(1)
    cx = np.eye(4)[[0, 1, 3, 2]]
    turn = (
        np.array([[1, 1], [1, -1]]) / math.sqrt(2)
        if clifford
        else np.linalg.qr(random.normal(size=(2, 2)))[0]
    )
    unitary = (
        np.kron(np.eye(2), cx) @ np.kron(cx, np.diag([1, 1j])) @ reduce(np.kron, [np.eye(2), turn, np.eye(2)])
    )
    code = cs.Code.from_encoder(unitary, inputs=[2, 0])
    expected = unitary[:, [0b000, 0b100, 0b001, 0b101]]
    assert code.is_stabilizer == clifford
    assert abs(np.vdot(expected, code.to_codewords())) == close(4)


def test_a_random_equivalent_is_equivalent_seeded_and_inaccessible():
    ring = cnot(RING)
    drawn = cs.random_equivalent(ring, seed=3)
    assert drawn == cs.random_equivalent(ring, seed=3) != cs.random_equivalent(ring, seed=4)
    assert np.allclose(reference.matrix(drawn, 4) @ V, V @ CNOT)
    score = cs.score(ring, drawn)
    assert score.equivalent
    assert not score.accessible


def test_scoring_a_users_hamiltonian():
    toy = cnot([[1, 3]])
    assert cs.score(toy, "pi/4 (X1 X3 + Y1 Y3 + Z1 Z3)").values["exact"] == close(3 * PI / 4)
    assert cs.score(toy, NAIVE).residual == close(3 * PI / 8)
    wrong = cs.score(toy, "pi/4 (X1 X3 + Y1 Y3)")
    assert (wrong.accessible, wrong.equivalent, wrong.logical_error) == (True, False, close(PI / 4))
