"""Seeded random problems against the independent dense calculation."""

import json

import numpy as np
import pytest
import reference
from cases import CVXPY_SOLVERS, OBJECTIVES, close, random_case, seeds
from scipy.linalg import expm

import convexstab as cs


def check_figures(case, result):
    dense = case.dense
    h, native = (reference.vector(terms, dense.n) for terms in (result.hamiltonian, result.native))
    assert dense.error(h) < 1e-9
    assert native == close(dense.basis @ (dense.basis.T @ h), 1e-9)
    assert result.residual == close(dense.residual(h), 1e-9)
    assert result.logical_error == close(dense.error(native), 1e-9)
    assert result.naive_residual == close(dense.residual(dense.naive), 1e-9)
    assert reference.vector(result.correction, dense.n) == close(h - dense.naive, 1e-9)
    whole, lacking = reference.matrix(result.hamiltonian, dense.n), reference.matrix(result.native, dense.n)
    lacking = whole - lacking
    shifted = dense.logical + result.phase * np.eye(dense.d)
    assert np.allclose(expm(-1j * whole) @ dense.v, dense.v @ expm(-1j * shifted), atol=1e-8)
    assert result.error_bounds["code"] == close(np.linalg.norm(lacking @ dense.v, 2), 1e-8)
    if not result.accessible and np.linalg.norm(whole, 2) < 100:
        paper = np.linalg.norm(lacking, 2) * np.exp(np.linalg.norm(whole, 2))
        assert result.error_bounds["paper"] == pytest.approx(paper)


@pytest.mark.parametrize("seed", seeds(30))
def test_every_objective_reaches_the_dense_optimum(seed):
    case = random_case(seed)
    for index, objective in enumerate(OBJECTIVES):
        best = case.dense.optimum(objective, case.cost)
        for solver in ("auto", CVXPY_SOLVERS[(seed + index) % 3]):
            result = cs.solve(case.problem, objective, solver)
            assert result.status == ("infeasible" if best is None else "optimal"), (objective, solver)
            assert cs.verify(case.problem, json.loads(result.to_json())).failures == [], (objective, solver)
            if best is not None:
                assert result.objective_value == pytest.approx(best, rel=1e-5, abs=1e-6), (objective, solver)
                check_figures(case, result)


@pytest.mark.parametrize("seed", seeds(30))
def test_both_pseudoinverses_give_the_least_norm_answer(seed):
    case = random_case(1000 + seed)
    expected = case.dense.least_norm()
    for solver in ("pinv", "pinv-dense"):
        result = cs.solve(case.problem, solver=solver)
        assert result.status == "optimal"
        assert reference.vector(result.hamiltonian, case.dense.n) == close(expected, 1e-8)
    fast, slow = (cs.solve(case.problem, "weighted", solver) for solver in ("pinv", "pinv-dense"))
    assert fast.status == slow.status
    if fast.status == "optimal":
        vectors = [reference.vector(result.hamiltonian, case.dense.n) for result in (fast, slow)]
        assert vectors[0] == close(vectors[1], 1e-8)


@pytest.mark.parametrize("seed", seeds(15))
def test_the_two_builders_agree(seed):
    by_classes = random_case(2000 + seed, stabilizer=True).problem
    code = cs.Code.from_codewords(by_classes.code.to_codewords())
    by_codewords = cs.Problem(code, by_classes.target, by_classes.device, by_classes.cost)
    for objective in OBJECTIVES:
        first, second = cs.solve(by_classes, objective), cs.solve(by_codewords, objective)
        assert first.status == second.status
        if first.status == "optimal":
            assert first.objective_value == pytest.approx(second.objective_value, rel=1e-6, abs=1e-10)
            if not (first.heuristic or second.heuristic):
                assert first.hamiltonian == close(second.hamiltonian, 1e-7), objective


@pytest.mark.parametrize("seed", seeds(15))
def test_the_tie_break_does_not_depend_on_the_solver(seed):
    case = random_case(3000 + seed)
    for objective in ("sparse", "exact"):
        first, *others = (cs.solve(case.problem, objective, solver) for solver in CVXPY_SOLVERS[:3])
        for other in others:
            assert other.status == first.status
            assert other.hamiltonian == (first.hamiltonian and close(first.hamiltonian, 1e-7))


@pytest.mark.parametrize("seed", seeds(30))
def test_reachable_directions(seed):
    case = random_case(4000 + seed)
    dense, found = case.dense, cs.algebra(case.problem)
    d = case.problem.code.dimension
    small = reference.Dense(np.eye(4)[:, :d] if d <= 4 else np.eye(d), np.eye(d), [], "span")
    logicals = [small.v.T @ m @ small.v for m in reference.strings(small.n)[1]]
    traceless = [np.kron(m - np.trace(m) / d * np.eye(d), np.eye(dense.d // d)) for m in logicals]
    naive = np.array([reference.coefficients(dense.v @ m @ dense.v.conj().T) for m in traceless]).T
    assert found.dimension == dense.basis.shape[1]
    assert (found.reachable_dimension, found.naive_dimension) == dense.intersections(
        reference.orthonormal(naive)
    )
    assert len(found.reachable_basis) == found.reachable_dimension
    for direction in found.reachable_basis[:3] if d != 3 else ():
        target = cs.Target.from_hamiltonian(direction, up_to_phase=dense.up_to_phase)
        assert cs.solve(cs.Problem(case.problem.code, target, case.problem.device)).accessible
