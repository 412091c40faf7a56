"""Projected equivalence, the figures that go with it, and simulation from a result's exports."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
import reference
import scipy.linalg
from scipy.sparse.linalg import expm_multiply

import convexstab as cs
from convexstab.convex.objectives import OBJECTIVES
from convexstab.results.reading import reading_of

_RANDOM = np.random.default_rng(0)
_WORDS = np.linalg.qr(_RANDOM.normal(size=(8, 4)) + 1j * _RANDOM.normal(size=(8, 4)))[0]
CODES = {
    "stabilizers": cs.Code.from_stabilizers(["ZZI", "IZZ"]),
    "gauge": cs.Code.from_gauge(["ZZI", "IXX", "IZI"]),
    "one hot": cs.Code.from_name("one_hot(3)"),
    "codewords": cs.Code.from_codewords(_WORDS[:, :2]),
    "gauged codewords": cs.Code.from_codewords(_WORDS, gauge_dimension=2),
}


def planted(code, seed):
    """Tied generators, which leak, and a target that their sum reaches by projection."""
    random, names = np.random.default_rng(seed), reference.strings(3)[0]
    generators = [
        dict(zip(random.choice(names, size, replace=False).tolist(), random.normal(size=size).tolist()))
        for size in (12, 12, 12, 12, 12, 3, 2)
    ]
    v, gauge = code.to_codewords(), code.gauge_dimension
    inside = v.conj().T @ reference.matrix(generators[0], 3) @ v
    logical = np.einsum("agbg->ab", inside.reshape(code.dimension, gauge, -1, gauge)) / gauge
    logical -= np.trace(logical) / len(logical) * np.eye(len(logical))
    leaking = reference.matrix(generators[0], 3) - v @ (inside - np.kron(logical, np.eye(gauge))) @ v.conj().T
    leaking -= np.trace(leaking) / (8 - v.shape[1]) * (np.eye(8) - v @ v.conj().T)
    generators[0] = {n: c for n, c in zip(names, reference.coefficients(leaking).tolist()) if abs(c) > 1e-12}
    target = cs.Target.from_matrix(logical, up_to_phase=bool(seed % 2), projected=True)
    device = cs.Device([], qubits=3, couplings=[], fields=[], generators=generators, closure="span")
    return cs.Problem(code, target, device), logical, generators


def dense_optimum(problem, logical, generators, objective):
    v, gauge = problem.code.to_codewords(), problem.code.gauge_dimension
    h, c = cp.Variable(63), cp.Variable(len(generators))
    native = np.array([reference.vector(g, 3) for g in generators]).T @ c
    action = (v.conj().T @ reference.strings(3)[1] @ v).reshape(63, -1).T
    free = (
        cp.Variable((gauge, gauge), complex=True)
        if gauge > 1
        else cp.Variable((1, 1)) * problem.target.up_to_phase
    )
    wanted = np.kron(logical, np.eye(gauge)) + cp.kron(np.eye(len(logical)), free)
    constraints, squared = (
        [action @ h == cp.vec(wanted, order="C")],
        8 / v.shape[1] * cp.sum_squares(h - native),
    )
    values = {
        "accessibility": squared,
        "sparse": squared + 0.1 * cp.norm1(h),
        "exact": cp.norm1(c),
        "fastest": cp.norm_inf(c),
    }
    constraints += [h == native] * (objective in ("exact", "fastest"))
    return cp.Problem(cp.Minimize(values[objective]), constraints).solve("SCS", eps=1e-9)


@pytest.mark.parametrize(("name", "seed"), list(itertools.product(CODES, (0, 1))))
def test_projected_optima_match_a_dense_calculation(name, seed):
    problem, logical, generators = planted(CODES[name], seed)
    v = problem.code.to_codewords()
    for objective in ("accessibility", "sparse", "exact", "fastest", "weighted", "cheapest"):
        result = cs.solve(problem, objective, lam=0.1 if objective == "sparse" else None)
        assert result.status == "optimal"
        assert cs.verify(problem, result).failures == []
        image = reference.matrix(result.native, 3) @ v
        leaked = np.linalg.norm(image - v @ v.conj().T @ image) / np.sqrt(v.shape[1])
        assert result.leakage == pytest.approx(leaked, abs=1e-9)
        assert result.logical_error >= result.leakage
        if objective == "cheapest":
            assert result.objective_value == 1
        elif objective != "weighted":
            expected = dense_optimum(problem, logical, generators, objective)
            assert result.objective_value == pytest.approx(expected, abs=1e-6)
        if objective in ("accessibility", "weighted"):
            slow = cs.solve(problem, objective, "pinv-dense")
            assert slow.objective_value == pytest.approx(result.objective_value, abs=1e-9)


def test_energies_come_back_and_what_leaks_is_reported():
    terms = {"Z0": 0.3, "Z1": -0.2, "Z0 Z2": 0.7, "X0 X1": 0.25, "Y0 Y1": 0.25, "X2": 0.5}
    problem = cs.Problem(
        "one_hot(3)",
        cs.Target.from_physical(terms),
        cs.Device([(0, 1), (1, 2)], fields=["Z"], closure="span"),
    )
    result, v = cs.solve(problem, "exact"), problem.code.to_codewords()
    energies = np.linalg.eigvalsh(v.conj().T @ result.to_sparse() @ v) - result.phase + result.offset
    assert energies == pytest.approx(np.linalg.eigvalsh(v.conj().T @ reference.matrix(terms, 3) @ v))
    assert result.target_leakage == pytest.approx(0.5)
    assert "It was dropped" in result.notes[-1]
    assert "target leakage" in str(result)
    assert "It was dropped" in str(reading_of(problem, []))
    for field in ("offset", "leakage", "target_leakage"):
        assert cs.verify(problem, result.to_dict() | {field: 9.0}).failures[0].startswith(field)


def test_a_huge_code_of_blocks_is_checked():
    problem = cs.Problem(
        {"name": "one_hot(3)", "blocks": 500}, {"physical": "Z0 Z3 + X0"}, {"edges": [[0, 3]]}
    )
    assert reading_of(problem, []).to_dict()["target"]["target_leakage"] == pytest.approx(1)


def test_a_circuit_takes_a_projected_target_as_exact():
    device = cs.Device([], qubits=2, couplings=[], fields=[], generators=["Z0 + X1"], closure="span")
    problem = cs.Problem(["ZZ"], cs.Target.from_physical("Z0", projected=True), device)
    assert cs.solve(problem, "exact").leakage == pytest.approx(1)
    with pytest.raises(cs.InputError, match="has no circuit"):
        cs.circuit(problem)


@pytest.mark.parametrize("name", ["stabilizers", "gauge", "one hot"])
def test_a_placed_result_evolves_as_its_target(name):
    device = cs.Device([(4, 1), (1, 3), (3, 4)], qubits=5, fields=["Z"], closure="span")
    problem = cs.Problem(CODES[name], cs.Target.from_physical("0.4 Z0 + 0.3 Z2 + 0.2 Z1 Z2"), device)
    result = cs.place(problem, "exact")
    v, logical = result.to_sparse("codewords"), result.to_sparse("logical").toarray()
    assert np.allclose(
        v.toarray(), reference.place(CODES[name].to_codewords(), np.eye(1), result.layout, 5)[0]
    )
    evolved = v.conj().T @ expm_multiply(-1j * result.to_sparse(), v.toarray())
    relative = (evolved @ scipy.linalg.expm(1j * logical)).reshape(
        (CODES[name].dimension, len(logical) // CODES[name].dimension) * 2
    )
    # What is left acts on the gauge alone, or is a phase.
    assert np.allclose(relative, np.einsum("ab,gh->agbh", np.eye(len(relative)), relative[0, :, 0]))
    assert np.allclose(np.abs(np.linalg.eigvals(evolved)), 1)
    with pytest.raises(cs.InputError, match="set its `problem`"):
        cs.Result.from_dict(result.to_dict()).to_sparse("codewords")


def test_a_registered_objective_gets_every_string_of_a_one_hot_code(monkeypatch):
    monkeypatch.setitem(OBJECTIVES, "mine", None)
    del OBJECTIVES["mine"]
    cs.register_objective("mine", OBJECTIVES["exact"].formulate, degree=1)
    problem = cs.Problem(
        "one_hot(7)", {"physical": "X0 X1 + Z2"}, cs.Device([(0, 1)], fields=["Z"], closure="span")
    )
    assert len(cs.formulate(problem, "mine").strings) == 4**7 - 1
    assert cs.solve(problem, "mine").objective_value == pytest.approx(
        cs.solve(problem, "exact").objective_value
    )
