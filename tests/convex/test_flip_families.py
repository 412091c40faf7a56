"""`sparse` on codewords, in the blocks that flip patterns fall into."""

import json

import numpy as np
import pytest
import reference
from cases import random_matrix, seeds

import convexstab as cs


def walk(n):
    return cs.Target.from_matrix(np.eye(n, k=1) + np.eye(n, k=-1))


@pytest.mark.parametrize("seed", seeds(16))
def test_superpositions_reach_the_dense_optimum(seed):
    random = np.random.default_rng(seed)
    n, d = 4 - seed % 2, 3
    states = np.arange(2**n)
    pairs = random.permutation(states[states < states ^ 3])[:d]
    pairs[1] = pairs[0] if seed % 3 else pairs[1]
    mixing = random_matrix(random, 2, 2)
    mixing = np.linalg.qr(mixing if seed & 2 else mixing.real)[0]
    isometry = np.zeros((2**n, d), complex)
    for word, state in enumerate(pairs):
        isometry[[state, state ^ 3], word] = mixing[:, word % 2]
    logical = random_matrix(random, d, d) * (np.eye(d, k=1) + (random.random((d, d)) < 0.3))
    logical += logical.conj().T
    generators = [
        {"X0 X1": 1.0, "Y0 Y1": 1.0, "Z0 Z1": 1.0},
        {"Y2": 1.0, "Z3": 0.5},
        {"X1": 1.0},
        {"Z0": 1.0},
    ]
    layout, free = random.permutation(4)[:n].tolist(), bool(seed & 4)
    problem = cs.Problem(
        cs.Code.from_codewords(isometry),
        cs.Target.from_matrix(logical, up_to_phase=free),
        cs.Device(generators=generators, closure="span", qubits=4, layout=layout),
    )
    dense = reference.Dense(*reference.place(isometry, logical, layout, 4), generators, "span", free)
    result = cs.solve(problem, "sparse")
    assert result.status == "optimal"
    assert result.objective_value == pytest.approx(dense.optimum("sparse"), rel=1e-5)
    assert dense.error(reference.vector(result.hamiltonian, 4)) < 1e-9


@pytest.mark.parametrize("n", [7, 10])
def test_a_walk_on_one_hot_is_the_xy_chain(n):
    problem = cs.Problem(f"one_hot({n})", walk(n), {"name": "line", "closure": "span"})
    result = cs.solve(problem, "sparse")
    assert result.status == "optimal"
    chain = {f"{letter}{q} {letter}{q + 1}": 0.5 for q in range(n - 1) for letter in "XY"}
    assert result.hamiltonian == pytest.approx(chain)
    assert cs.verify(problem, json.loads(result.to_json())).failures == []


def test_verify_refutes_an_answer_that_is_not_the_optimum():
    problem = cs.Problem("one_hot(7)", walk(7), {"edges": [[0, 1], [2, 3]], "closure": "span"})
    best = cs.solve(problem, "sparse", lam=1)
    assert best.status == "optimal" and not best.accessible
    assert cs.verify(problem, best).failures == []
    other = cs.Problem("one_hot(7)", walk(7), {"generators": ["X0 X1 Z6"], "closure": "span"})
    claims = json.loads(cs.solve(other).to_json()) | {"objective": "sparse", "lam": 1.0}
    assert any("not proved optimal" in line for line in cs.verify(problem, claims).failures)


def test_dense_codewords_are_refused_past_the_limit():
    code = cs.Code.from_codewords(np.linalg.qr(random_matrix(np.random.default_rng(0), 2**10, 2))[0])
    with pytest.raises(cs.InputError, match=r'limit of.*"exact"'):
        cs.solve(cs.Problem(code, {"gate": "X 0"}, {"name": "line", "closure": "span"}), "sparse")
