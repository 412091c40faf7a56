"""Subsystem codes, against the dense calculation with every operator on the gauge set free."""

import json

import numpy as np
import pytest
import reference
from cases import CVXPY_SOLVERS, OBJECTIVES, close, problem, random_stabilizer_code, random_string, seeds
from scipy.linalg import expm
from scipy.stats import unitary_group

import convexstab as cs

BRAVYI = {"gauge": ["X0 X1", "X2 X3", "X4 X5", "Z0 Z4", "Z1 Z2", "Z3 Z5"]}
BRAVYI |= {"logical_x": ["X0 X4", "X1 X2"], "logical_z": ["Z4 Z5", "Z2 Z3"]}


def random_subsystem(seed):
    """One logical qubit and one gauge qubit, by gauge generators or by codewords."""
    random = np.random.default_rng(seed)
    n = int(random.integers(3, 5))
    qubits, table = min(4, n + seed % 2), random_stabilizer_code(random, n, 2)
    words, layout = reference.codewords(**table), random.permutation(qubits)[:n].tolist()
    code = cs.Code.from_gauge(
        [*table["stabilizers"], table["logical_x"][1], table["logical_z"][1]],
        table["logical_x"][:1],
        table["logical_z"][:1],
    )
    if seed % 3 == 0:
        words = unitary_group.rvs(1 << n, random_state=seed)[:, :4] if seed % 9 == 0 else words
        code = cs.Code.from_codewords(words, gauge_dimension=2)
    generators = [{random_string(random, qubits): 1.0} for _ in range(random.integers(3, 12 * n))]
    closure = str(random.choice(["lie", "span"]))
    if seed % 2:  # a logical term tied to a term on the gauge, which spoils nothing
        names = [table["logical_z"][0], table["logical_x"][1]]
        placed = [
            " ".join(f"{c}{q}" for q, c in sorted(zip(layout, name.lstrip("+-"))) if c not in "I_")
            for name in names
        ]
        generators, closure = [*generators[:4], dict(zip(placed, (1.0, 0.5)))], "span"
    target = {"Z0": 0.7} | ({"X0": -0.4} if seed % 4 == 0 else {})
    cost = {"default": 3.0} if seed % 5 == 0 else {}
    device = cs.Device(generators=generators, closure=closure, qubits=qubits, layout=layout)
    posed = cs.Problem(code, cs.Target.from_hamiltonian(target), device, cost)
    v, logical = reference.place(words, reference.matrix(target, 2), layout, qubits)
    free = [np.kron(reference.matrix({name: 1}, 2), np.eye(1 << qubits - n)) for name in ("X1", "Y1", "Z1")]
    return posed, reference.Dense(v, logical, generators, closure, True, free), cost


@pytest.mark.parametrize("seed", seeds(16))
def test_every_objective_agrees_with_the_dense_calculation(seed):
    posed, dense, cost = random_subsystem(seed)
    for index, objective in enumerate(OBJECTIVES):
        best = dense.optimum(objective, cost)
        for solver in ("auto", CVXPY_SOLVERS[(seed + index) % 3], *["pinv-dense"] * (index < 2)):
            result = cs.solve(posed, objective, solver)
            assert result.status == ("infeasible" if best is None else "optimal"), (objective, solver)
            assert cs.verify(posed, json.loads(result.to_json())).failures == [], (objective, solver)
            if best is not None:
                assert result.objective_value == pytest.approx(best, rel=1e-5, abs=1e-6), (objective, solver)
                h, native = (
                    reference.vector(terms, dense.n) for terms in (result.hamiltonian, result.native)
                )
                assert dense.error(h) < 1e-9
                assert (result.residual, result.logical_error) == close(
                    (dense.residual(h), dense.error(native)), 1e-9
                )
    spare = np.eye(dense.d // 4)
    directions = [np.kron(reference.matrix({name: 1}, 2), spare) for name in ("X0", "Y0", "Z0")]
    naive = np.array([reference.coefficients(dense.v @ m @ dense.v.conj().T) for m in directions]).T
    assert cs.algebra(posed).reachable_dimension == dense.intersections(reference.orthonormal(naive))[0]


@pytest.mark.parametrize("seed", seeds(12))
def test_circuits_leave_the_gauge_to_itself(seed):
    from circuit_reference import terms_of

    posed, dense, _ = random_subsystem(seed)
    if not cs.solve(posed).accessible:
        posed = cs.Problem(
            posed.code,
            posed.target,
            {"name": f"line({posed.qubits})", "entangler": "cz", "layout": posed.layout},
        )
    compiled, states = cs.circuit(posed, 0.1, 1, effort=0.05), dense.v
    for rotation in compiled.rotations:
        states = (
            expm(-1j * rotation["angle"] * reference.matrix(terms_of(rotation["generator"]), dense.n))
            @ states
        )
    wanted, spare = dense.v @ expm(-0.1j * dense.logical), dense.d // 4
    gauge = np.einsum(
        "lasmbt,lm,st->ab", (wanted.conj().T @ states).reshape((2, 2, spare) * 2), np.eye(2), np.eye(spare)
    )
    nearest = wanted @ np.kron(np.kron(np.eye(2), gauge / 2 / spare), np.eye(spare))
    assert np.linalg.norm(states - nearest, 2) <= 2 * compiled.error_bound + 1e-9


@pytest.mark.parametrize(("generator", "accessible"), [("X0 X1", True), ("X2 X3", True), ("X1 X2", False)])
def test_a_dressed_logical_is_not_equivalent(generator, accessible):
    assert cs.solve(problem("bacon_shor(2)", "X0", generators=[generator])).accessible == accessible


def test_a_pure_gauge_term_is_free():
    result = cs.solve(
        problem("bacon_shor(2)", "X0", generators=["X0 X1 + 3 Z0 Z1 + X0 X2"], closure="span"), "exact"
    )
    assert result.native == close({"X0 X1": 1, "Z0 Z1": 3, "X0 X2": 1})


def test_a_fault_on_the_gauge_is_harmless():
    compiled = cs.circuit(problem("bacon_shor(2)", "0.3 X0", name="complete", entangler="rxx"))
    words = cs.Code.from_codewords(cs.Code.from_name("bacon_shor(2)").to_codewords(), 2)
    dense = cs.circuit(problem(words, "0.3 X0", generators=["X0 X1"], closure="span"))
    assert compiled.undetected == pytest.approx(2 / 15) == dense.undetected


@pytest.mark.parametrize(
    "code", [BRAVYI, {"name": "bacon_shor(3)", "blocks": 2}, {"name": "exchange_only", "blocks": 2}]
)
def test_saving_and_loading(code, tmp_path):
    posed = problem(code, "Z0 Z1", name="complete", closure="span")
    posed.save(tmp_path / "saved.toml")
    again = cs.load(tmp_path / "saved.toml")
    assert (again.code.dimension, again.code.gauge_dimension) == (4, posed.code.gauge_dimension)
    assert cs.solve(again).residual == close(cs.solve(posed).residual)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (BRAVYI | {"logical_x": ["X0 X5", "X1 X2"]}, "logical_x: .* anticommutes with the gauge generator"),
        ({"gauge": ["X", "Z"]}, "none is logical"),
        ({"codewords": ["00", "01", "10"], "gauge_dimension": 2}, "gauge_dimension: 3 codewords"),
    ],
)
def test_mistakes(code, message):
    with pytest.raises(cs.InputError, match=message):
        problem(code, "Z0")


@pytest.mark.parametrize("seed", seeds(8))
def test_the_two_builders_agree_on_the_objectives_that_choose_few_terms(seed):
    posed = random_subsystem(6 * seed + 1)[0]
    by_words = cs.Problem(cs.Code.from_codewords(posed.code.to_codewords(), 2), posed.target, posed.device)
    for objective in ("sparse", "cheapest", "fastest"):
        first, second = (cs.solve(own, objective) for own in (posed, by_words))
        assert first.status == second.status == "optimal"
        assert first.objective_value == pytest.approx(second.objective_value, rel=1e-6)
