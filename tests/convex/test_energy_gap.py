"""`protected` and `energy_gap`, against known answers and a plain dense semidefinite program."""

import itertools
import math
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import cvxpy as cp
import numpy as np
import pytest
import reference
import scipy.linalg
from cases import PAPER, PI, RING, random_matrix, random_stabilizer_code, random_string, seeds

import convexstab as cs
from convexstab.convex import spectrum
from convexstab.convex.constraints import gap

ZERO = {"hamiltonian": "0 I"}
EXCHANGE = "(XX + YY + ZZ)/2"
SINGLETS = [
    {"0101": 1, "0110": -1, "1001": -1, "1010": 1},
    {"0011": 2, "1100": 2, "0101": -1, "0110": -1, "1001": -1, "1010": -1},
]
UNIT = dict.fromkeys(("XX", "YY", "ZZ"), 1)


def complete(n):
    return list(itertools.combinations(range(n), 2))


def diagonal(code, n, **limits):
    device = cs.Device(complete(n), couplings=["ZZ"], fields=["Z"], limits={"Z": 2, "ZZ": 1} | limits)
    return cs.Problem(code, ZERO, device)


def hopping(n, factor=1.0):
    hops = [f"0.5 X{i} X{i + 1} + 0.5 Y{i} Y{i + 1}" for i in range(n - 1)]
    limits = {"Z": 4 * factor, "ZZ": factor} | dict.fromkeys(hops, factor)
    device = cs.Device(complete(n), couplings=["ZZ"], fields=["Z"], generators=hops, limits=limits)
    walk = -0.25 * factor * (np.eye(n, k=1) + np.eye(n, k=-1))
    return cs.Problem(f"one_hot({n})", cs.Target.from_matrix(walk), device)


def repetition(**limits):
    device = {
        "name": "line",
        "couplings": ["ZZ"],
        "fields": ["Z"],
        "limits": {"Z": 4, "ZZ": [-2, 1]} | limits,
    }
    return cs.Problem("repetition(3)", {"hamiltonian": "0.3 Z0"}, device)


def spins(edges):
    return cs.Problem(
        {"codewords": SINGLETS}, ZERO, cs.Device(edges, couplings=[EXCHANGE], limits={EXCHANGE: [0, 1]})
    )


CHECKED = cs.Problem(
    PAPER,
    {"gate": "CNOT 0 1"},
    cs.Device(RING, generators=["XXXX", "ZZZZ"], limits=UNIT | {"XXXX": 3, "ZZZZ": 3}),
)
KNOWN = [
    (diagonal({"codewords": ["000", "010", "100", "111"]}, 3), 2),
    (diagonal({"codewords": ["000", "011", "101", "110"]}, 3), 0),
    *((diagonal(f"one_hot({n})", n), 4 / (n - 2)) for n in (4, 8, 16)),
    (hopping(4), 1.315983),
    (hopping(5), 1.225481),
    (hopping(6), 1.120303),
    (repetition(), 3.7),
    (repetition(per_qubit=3), 2.7),
    (spins(complete(4)), 2),
    (spins([(0, 1), (1, 2), (2, 3), (0, 3)]), 0),
    (cs.Problem(PAPER, ZERO, cs.Device(complete(4), limits=UNIT)), 0),
    (CHECKED, 6 - PI / 2),
]


def dense_gap(terms, isometry):
    matrix, outside = (
        reference.matrix(terms, len(isometry).bit_length() - 1),
        scipy.linalg.null_space(isometry.conj().T),
    )
    inner, outer = (np.linalg.eigvalsh(basis.conj().T @ matrix @ basis) for basis in (isometry, outside))
    return outer[0] - inner[-1]


@pytest.mark.parametrize(("posed", "best"), KNOWN)
def test_known_answers(posed, best):
    result = cs.solve(posed, "protected")
    assert (result.status, result.accessible, result.heuristic) == ("optimal", True, False)
    assert (result.energy_gap, -result.objective_value, -result.bound) == pytest.approx([best] * 3, abs=1e-6)
    assert ("cannot protect" in str(result)) == (best == 0)
    assert cs.verify(posed, result.to_dict()).failures == []


@dataclass
class Case:
    problem: cs.Problem
    isometry: np.ndarray
    logical: np.ndarray
    generators: list
    ranges: np.ndarray
    drift: dict

    def optimum(self, objective, least_gap=None):
        """The value by one program over whole matrices, or None if it is infeasible."""
        v, n, d = self.isometry, self.problem.qubits, len(self.logical)
        w, c, phase, gamma = (
            scipy.linalg.null_space(v.conj().T),
            cp.Variable(len(self.ranges)),
            *map(cp.Variable, ((), ())),
        )
        time = cp.Variable(nonneg=True) if objective == "fastest" else 1
        matrices = np.array([reference.matrix(terms, n) for terms in (*self.generators, self.drift)]) + 0j
        weights, left = cp.hstack([c, time]), v.conj().T if self.problem.target.projected else np.eye(len(v))
        images = np.concatenate([left @ matrices @ v, [-left @ v], [left @ v @ self.logical]]).reshape(
            len(matrices) + 2, -1
        )
        rows = np.linalg.svd(images.view(float), full_matrices=False)
        rows = rows[0][:, rows[1] > 1e-9]
        outer = w.conj().T @ matrices @ w
        outer = (
            np.block([[outer.real, -outer.imag], [outer.imag, outer.real]])
            if np.abs(outer.imag).max() > 1e-12
            else outer.real
        )
        side = outer.shape[1]
        level = gamma + phase + np.linalg.eigvalsh(self.logical)[d - 1]
        constraints = [
            cp.hstack([weights, phase]) @ rows[:-1] == rows[-1],
            time * self.ranges[:, 0] <= c,
            c <= time * self.ranges[:, 1],
            cp.reshape(weights @ outer.reshape(len(outer), -1), (side, side), "C") >> level * np.eye(side),
            *([gamma >= least_gap * time] if least_gap is not None else []),
        ]
        program = cp.Problem(
            cp.Minimize({"protected": -gamma, "exact": cp.norm1(c), "fastest": time}[objective]), constraints
        )
        with warnings.catch_warnings(action="ignore"):
            if side <= 32:
                with suppress(cp.SolverError):
                    program.solve("CLARABEL")
            if program.status is None:
                program.solve("SCS", eps=1e-8)
        return None if "infeasible" in program.status else program.value


@cache
def random_case(seed):
    """Any kind of code on up to six qubits, with a target that some settings reach."""
    random, n, kind = np.random.default_rng(seed), (3, 4, 3, 4, 5, 4, 6)[seed % 7], seed % 4
    helpful = []
    if kind == 0:
        table = random_stabilizer_code(random, n, 1 + (n > 3))
        code, words = cs.Code.from_stabilizers(**table), reference.codewords(**table)
        helpful = [reference.sparse_name(name[1:]) for side in table.values() for name in side]
    else:
        words = np.eye(2**n)[:, random.choice(2**n, 3, replace=False)] + 0j
        if kind == 1:
            words = np.linalg.qr(random_matrix(random, 2**n, 2))[0]
        elif kind == 2:
            words = np.eye(2**n)[:, [0, 3, 5, 6]] @ np.linalg.qr(random_matrix(random, 4, 2).real)[0] + 0j
        code = cs.Code.from_codewords(words)
    qubits = n + (n == 3 and seed % 3 == 0)
    layout, projected = (
        random.permutation(qubits)[:n].tolist() if kind else list(range(n)),
        kind == 1 or seed % 5 == 2,
    )
    names = [*(f"Z{q}" for q in range(qubits)), *(f"Z{a} Z{b}" for a, b in complete(qubits)), *helpful]
    names += [random_string(random, qubits, 2) for _ in range(2 * n)] if seed % 8 != 3 else []
    generators = [{name: 1.0} for name in dict.fromkeys(names)] + [{"X0 X1": 1.0, "Y0 Y1": 1.0}] * (
        seed % 8 != 3
    )
    ranges = np.column_stack(
        [-random.uniform(0, 2, len(generators)), random.uniform(0.2, 2, len(generators))]
    )
    drift = {"Z0 Z1": 0.05} if seed % 3 == 1 else {}
    chosen = [
        name
        for name in (helpful or names)
        if projected or (kind in (0, 3) and (helpful or set(name) <= set("Z0123456 ")))
    ]
    chosen = [name for name in chosen if qubits == n and random.random() < 0.6]
    v = reference.place(words, np.eye(words.shape[1]), layout, qubits)[0]
    logical = v.conj().T @ reference.matrix({name: random.uniform(0, 0.2) for name in chosen}, qubits) @ v
    logical = logical * (np.abs(logical) > 1e-14)
    logical -= np.trace(logical) / len(logical) * np.eye(len(logical))
    target = cs.Target.from_matrix(
        logical if qubits == n else np.zeros((words.shape[1],) * 2), up_to_phase=True, projected=projected
    )
    limits = {" + ".join(terms): list(ends) for terms, ends in zip(generators, ranges)}
    device = cs.Device(
        generators=generators, limits=limits, drift=drift or None, qubits=qubits, layout=layout
    )
    return Case(cs.Problem(code, target, device), v, logical, generators, ranges, drift)


def check(case, objective, least_gap=None, solver="auto"):
    def constraints(m):
        return [] if least_gap is None else [m.energy_gap >= least_gap * m.time]

    given = {} if least_gap is None else {"constraints": constraints}
    best, result = case.optimum(objective, least_gap), cs.solve(case.problem, objective, solver, **given)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert cs.verify(case.problem, result, **given).failures == []
    if best is not None:
        assert result.objective_value == pytest.approx(best, abs=1e-6, rel=1e-6)
        assert result.energy_gap == pytest.approx(dense_gap(result.native, case.isometry), abs=1e-8)
    return result


@pytest.mark.parametrize(
    "seed", [seed for seed in seeds(21) if seed < 21 or seed % 7 < 6]
)  # SCS can take minutes on six qubits
def test_random_codes_reach_the_dense_optimum(seed):
    check(random_case(seed), "protected")


@pytest.mark.parametrize("seed", [seed for seed in seeds(21) if seed % 7 < 4])
def test_the_gap_constrains_other_objectives(seed):
    case = random_case(seed)
    most = cs.solve(case.problem, "protected").energy_gap or 0
    for objective, least_gap in (
        ("exact", most - 0.3 * abs(most) - 0.01),
        ("exact", most + 0.1),
        ("fastest", most - 0.02),
    ):
        if objective == "exact" or case.problem.target.scale:
            check(case, objective, least_gap)


@pytest.mark.parametrize("seed", [1, 2, 4, 8, 11])
def test_large_sectors_are_served_by_their_low_eigenvectors(seed, monkeypatch):
    monkeypatch.setattr(gap, "_WHOLE", 2)
    monkeypatch.setattr(gap, "_NEW_VECTORS", 3)
    monkeypatch.setattr(spectrum, "_DENSE_STATES", 12)
    check(random_case(seed), "protected")


@pytest.mark.parametrize("solver", ["schur", "scs", "clarabel"])
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_any_solver_in_any_units(solver, factor):
    result = cs.solve(hopping(5, factor), "protected", solver)
    assert (result.status, result.energy_gap / factor) == ("optimal", pytest.approx(1.225481, abs=1e-6))


@pytest.mark.parametrize("solver", ["osqp", "highs"])
def test_a_diagonal_device_needs_no_cone(solver):
    assert cs.solve(diagonal("one_hot(9)", 9), "protected", solver).energy_gap == pytest.approx(4 / 7)
    with pytest.raises(cs.InputError, match=r"no semidefinite.*scs, clarabel, schur"):
        cs.solve(hopping(8), "protected", solver)


@pytest.mark.parametrize("objective", ["accessibility", "weighted", "sparse", "exact", "cheapest", "fastest"])
def test_every_objective_takes_the_gap_as_a_constraint(objective):
    def constraints(m):
        return [m.energy_gap >= 1.5 * m.time]

    posed = replace(CHECKED, target=cs.Target.from_gate("CNOT 0 1", up_to_phase=True))
    result = cs.solve(posed, objective, constraints=constraints)
    time = result.objective_value if objective == "fastest" else 1
    assert result.status == "optimal"
    assert dense_gap(result.hamiltonian, reference.codewords(**PAPER)) >= 1.5 * time - 1e-6
    assert cs.verify(posed, result, constraints=constraints).failures == []
    assert not cs.verify(posed, cs.solve(posed, objective), constraints=constraints).valid


def test_twelve_qubits_in_blocks():
    ising = {f"Z{i} Z{i + 1}": 0.1 for i in range(5)} | {f"X{i}": 0.05 for i in range(6)}
    limits = {"Z": 2, "ZZ": 1, "XX + YY": 0.5}
    device = {"name": "line", "couplings": ["ZZ", "XX + YY"], "fields": ["Z"], "limits": limits}
    result = cs.solve(
        cs.Problem({"name": "dual_rail", "blocks": 6}, cs.Target.from_hamiltonian(ising), device), "protected"
    )
    matrix, inside = result.to_sparse().real, result.to_sparse("codewords").sum(axis=1) != 0
    outer = scipy.sparse.linalg.eigsh(matrix[~inside][:, ~inside], 1, which="SA")[0][0]
    assert result.status == "optimal"
    assert result.energy_gap == pytest.approx(
        outer - np.linalg.eigvalsh(matrix[inside][:, inside].toarray())[-1]
    )


def test_verify_refuses_a_lesser_gap_and_a_false_one():
    posed = hopping(5)
    lesser = cs.solve(hopping(5), "protected", constraints=lambda m: [m.term("Z0 Z1") <= 0.5]).to_dict()
    assert lesser["energy_gap"] < 1.2
    failures = cs.verify(posed, lesser | {"constrained": False, "shadow_prices": None}).failures
    assert "not proved optimal" in failures[0]
    assert (
        "energy_gap"
        in cs.verify(posed, cs.solve(posed, "protected").to_dict() | {"energy_gap": 1.3}).failures[0]
    )


def test_a_shadow_price_is_the_gain_from_a_wider_range():
    prices = cs.solve(diagonal("one_hot(8)", 8), "protected").shadow_prices
    wider = cs.solve(diagonal("one_hot(8)", 8, Z=2.1), "protected").energy_gap
    assert prices == pytest.approx({"Z": (wider - 4 / 6) / 0.1})


def test_the_cvxpy_problem_has_the_same_optimum():
    assert cs.formulate(diagonal("one_hot(9)", 9), "protected").program.solve("CLARABEL") == pytest.approx(
        -4 / 7
    )


@pytest.mark.parametrize(
    ("code", "device", "message"),
    [
        (
            "one_hot(7)",
            {"name": "complete", "couplings": ["ZZ"], "fields": ["Z"], "closure": "span"},
            "unbounded.* Z",
        ),
        (
            {"codewords": SINGLETS},
            {"name": "complete", "couplings": [EXCHANGE], "closure": "span"},
            "unbounded.*limits",
        ),
        ("one_hot(4)", {"name": "line"}, "span"),
        ("bacon_shor(2)", {"name": "line", "limits": UNIT}, "subsystem"),
        ("iceberg(1002)", {"name": "line", "limits": UNIT}, "limit of 20"),
        ({"stabilizers": [], "qubits": 2}, {"name": "line", "limits": UNIT}, "every state"),
    ],
)
def test_what_has_no_greatest_gap_is_refused(code, device, message):
    with pytest.raises(cs.InputError, match=message):
        cs.solve(cs.Problem(code, ZERO, device), "protected")


def test_a_gap_cannot_be_bounded_from_above():
    with pytest.raises(cs.InputError, match="not convex"):
        cs.solve(hopping(4), "exact", constraints=lambda m: [m.energy_gap <= 1])


def test_no_time_leaves_a_true_gap_unproved():
    result = cs.solve(posed := hopping(8), "protected", max_iter=2)
    assert result.status == "limit" and math.isfinite(result.energy_gap)
    assert cs.verify(posed, result).failures == []
