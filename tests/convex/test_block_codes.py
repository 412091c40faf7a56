"""Codes of blocks, with physical and projected targets, against known answers and a dense calculation."""

import itertools
import math
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
import pytest
from cases import PROBLEMS, seeds
from limits_reference import UNATTAINED, Limited, Setting, dense_problem, text_of
from reference import accessible_basis, codewords, coefficients, matrix, orthonormal, strings, vector
from scipy.linalg import null_space
from scipy.optimize import linprog

import convexstab as cs

LAM = 0.05
OBJECTIVES = ("accessibility", "sparse", "weighted", "exact", "cheapest", "fastest")
HOP, EXCHANGE = {"XX": 1, "YY": 1}, {"XX": 1, "YY": 1, "ZZ": 1}


class Part(NamedTuple):
    """One block, and a coupling that suits it."""

    table: dict
    words: np.ndarray
    coupling: dict
    gauge: int = 1

    @property
    def qubits(self):
        return len(self.words).bit_length() - 1


_SPINS = np.eye(8)[:, [4, 2, 1]] @ np.array([[-1, -1], [1, -1], [0, 2]]) / [math.sqrt(2), math.sqrt(6)]
_TWISTED = [{"00": 1, "11": "1j"}, {"01": 0.6, "10": "0.48+0.64j"}]
RAIL = Part({"name": "dual_rail"}, np.eye(4)[:, [1, 2]], HOP)
HOT = Part({"name": "one_hot(3)"}, np.eye(8)[:, [4, 2, 1]], HOP)
HOLE = Part({"name": "particle_number(3, 2)"}, np.eye(8)[:, [6, 5, 3]], HOP)
WALL = Part({"name": "domain_wall(2)"}, np.eye(4)[:, [0, 2, 3]], {"XI": 1, "XZ": 1})
BARE = Part({"name": "domain_wall(1)"}, np.eye(2), {})
SPIN = Part({"name": "three_spin"}, _SPINS, EXCHANGE)
GAUGED = Part({"name": "exchange_only"}, np.stack([_SPINS, _SPINS[::-1]], 2).reshape(8, 4), EXCHANGE, 2)
CHECKED = Part(
    {"stabilizers": ["-XX"], "logical_x": ["ZZ"], "logical_z": ["XI"]},
    codewords(["-XX"], ["ZZ"], ["XI"]),
    {"YY": 1},
)
TWISTED = Part(
    {"codewords": _TWISTED},
    np.array([[0.5**0.5, 0, 0, 0.5**0.5 * 1j], [0, 0.6, 0.48 + 0.64j, 0]]).T,
    {"XY": 1},
)
CODES = [
    (RAIL, RAIL), (WALL, WALL), (TWISTED, RAIL), (CHECKED, WALL), (GAUGED, BARE), (BARE, HOT), (SPIN, BARE),
    (WALL, BARE), (TWISTED, TWISTED), (BARE, RAIL), (BARE, TWISTED, BARE), (HOLE, BARE), (BARE, GAUGED),
]  # fmt: skip
LARGER = [
    (HOT, HOT),
    (SPIN, SPIN),
    (GAUGED, GAUGED),
    (RAIL, WALL, TWISTED),
    (GAUGED, HOT),
    (RAIL, RAIL, RAIL),
]


def joined(parts):
    """The table, the codewords with the gauge counting fastest, and the gauge's size."""
    words = reduce(np.kron, [part.words for part in parts]).astype(complex)
    sizes = [size for part in parts for size in (part.words.shape[1] // part.gauge, part.gauge)]
    axes = [0, *range(1, len(sizes), 2), *range(2, len(sizes) + 1, 2)]
    words = words.reshape(-1, *sizes).transpose(axes).reshape(words.shape)
    alike = all(part is parts[0] for part in parts)
    table = parts[0].table | {"blocks": len(parts)} if alike else {"blocks": [part.table for part in parts]}
    return table, words, math.prod(sizes[1::2])


def coupled(coupling, *qubits):
    return {
        " ".join(f"{letter}{q}" for q, letter in sorted(zip(qubits, letters)) if letter != "I"): value
        for letters, value in coupling.items()
    }


def couplings_of(random, parts):
    """Couplings along each block and between neighbours, and some fields, each with its qubits."""
    starts = [0, *itertools.accumulate(part.qubits for part in parts)]
    along = [
        (p.coupling, q, q + 1) for p, start in zip(parts, starts) for q in range(start, start + p.qubits - 1)
    ]
    between = [({"ZZ": 1}, q, start) for start in starts[1:-1] for q in range(max(start - 2, 0), start)]
    fields = [({"Z": 1}, int(q)) for q in random.permutation(starts[-1])[:3]]
    return along + between + fields


def random_sum(random, generators):
    terms = {}
    for generator in generators:
        setting = random.normal(scale=0.3)
        terms |= {name: terms.get(name, 0) + setting * value for name, value in generator.items()}
    return terms


def logical_of(code, terms):
    _, words, gauge = code
    inside = words.conj().T @ matrix(terms, len(words).bit_length() - 1) @ words
    return np.einsum("agbg->ab", inside.reshape([len(inside) // gauge, gauge] * 2)) / gauge


def target_table(kind, terms, logical):
    size = len(logical)
    if kind == "physical":
        return {"physical": text_of(terms)}
    if kind == "matrix" or size & size - 1:
        return {"matrix": logical}
    names = strings(size.bit_length() - 1)[0]
    return {"hamiltonian": text_of({n: c for n, c in zip(names, coefficients(logical)) if abs(c) > 1e-12})}


def project(dense):
    """Leave only V†HV in the dense twin's action."""
    images = np.ascontiguousarray(dense.action.T).view(complex).reshape(-1, *dense.v.shape)
    dense.action = (dense.v @ dense.v.conj().T @ images).reshape(len(images), -1).view(float).T
    dense.corrections = null_space(dense.action, rcond=1e-10)


@cache
def case(seed):
    """A problem and its dense twin. Most targets are made of the device's own terms."""
    random = np.random.default_rng([20, seed])
    code = joined(parts := CODES[seed % len(CODES)])
    size = sum(part.qubits for part in parts)
    qubits = max(size, 4)
    layout, placed = random.permutation(qubits).tolist(), couplings_of(random, parts)
    stray = [{f"X0 Y{size - 1}": 1}, {"X1": 1}] * (random.random() < 0.3)
    terms = random_sum(random, [coupled(*entry) for entry in placed] + stray)
    placed += [(HOP, 0, size), ({"ZZ": 1}, 1, size)] * (qubits > size)
    generators = [coupled(coupling, *(layout[q] for q in on)) for coupling, *on in placed]
    projected, up_to_phase, bounded, drifts = (random.random(4) < [0.5, 0.7, 0.4, 0.3]).tolist()
    settings = [Setting(g, text_of(g) if bounded and random.random() < 0.6 else None) for g in generators]
    limits = {s.key: sorted(random.uniform([-0.8, 0.2], [0.05, 0.8]).tolist()) for s in settings if s.key}
    drift = {str(random.choice(["Z0 Z1", "Z1 Z3", "X2"])): 0.05} if drifts else {}

    logical = logical_of(code, terms)
    dense = dense_problem(code, logical, layout[:size], qubits, up_to_phase)
    if projected:
        project(dense)
    target = target_table(("physical", "hamiltonian", "physical", "matrix")[seed % 4], terms, logical)
    target |= {"up_to_phase": up_to_phase, "projected": projected}
    device = {"generators": list(map(text_of, generators)), "qubits": qubits, "layout": layout[:size]}
    device |= {"closure": "span"} | ({"limits": limits} if limits else {})
    device |= {"drift": text_of(drift)} if drift else {}
    return cs.Problem(code[0], target, device), Limited(dense, settings, limits, drift, {})


def check(problem, dense, objective, value):
    result = cs.solve(problem, objective, lam=LAM if objective == "sparse" else None)
    assert result.status == ("infeasible" if value is None else "optimal")
    assert result.objective_value == pytest.approx(value, abs=1e-6)
    assert cs.verify(problem, result).valid
    if value is not None:
        assert dense.error(vector(result.hamiltonian, dense.n)) < 1e-8


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", seeds(len(CODES)))
def test_status_and_value(seed, objective):
    problem, limited = case(seed)
    if (value := limited.optimum(objective, LAM)) == UNATTAINED:
        with pytest.raises(cs.InputError, match="limit"):
            cs.solve(problem, objective)
    else:
        check(problem, limited.dense, objective, value)


@pytest.mark.parametrize("seed", seeds(4))
def test_the_lie_closure(seed):
    problem, limited = case(seed)
    device = {key: problem.device.to_dict()[key] for key in ("generators", "qubits", "layout")}
    dense = limited.dense
    dense.basis = accessible_basis([setting.terms for setting in limited.settings], dense.n, "lie")
    problem = cs.Problem(problem.code, problem.target, device | {"closure": "lie"})
    check(problem, dense, "accessibility", dense.optimum("accessibility"))


@pytest.mark.parametrize("seed", seeds(6))
def test_saved_problems_and_results_come_back(seed, tmp_path):
    problem = case(seed)[0]
    problem.save(tmp_path / "problem.toml")
    loaded, result = cs.load(tmp_path / "problem.toml"), cs.solve(problem)
    result.save(tmp_path / "result.json")
    assert loaded.code.to_codewords() == pytest.approx(problem.code.to_codewords())
    assert loaded.target.to_dict().keys() == problem.target.to_dict().keys()
    assert cs.solve(loaded).objective_value == pytest.approx(result.objective_value, abs=1e-9)
    assert cs.verify(loaded, tmp_path / "result.json").valid


@pytest.mark.parametrize("projected", [False, True])
@pytest.mark.parametrize("seed", seeds(len(LARGER)))
def test_six_qubits_against_a_linear_program(seed, projected):
    random = np.random.default_rng([21, seed])
    code = table, words, gauge = joined(parts := LARGER[seed % len(LARGER)])
    generators = [coupled(*entry) for entry in couplings_of(random, parts)]
    terms = random_sum(random, [g for g in generators if projected or len(g) > 1])
    logical, units = logical_of(code, terms), np.eye(gauge**2).reshape(-1, gauge, gauge)

    def rows(images):
        images = words @ words.conj().T @ images if projected else images
        return images.reshape(len(images), -1).view(float).T

    free = [np.kron(np.eye(len(logical)), g) for u in units for g in (u + u.T, 1j * (u - u.T))]
    free = orthonormal(rows(words @ np.array(free)))
    goal = words @ np.kron(logical, np.eye(gauge))
    system = rows(np.array([*(matrix(g, 6) @ words for g in generators), goal]))
    system = orthonormal((system - free @ (free.T @ system)).T).T
    least = linprog(
        np.ones(2 * len(generators)), A_eq=np.hstack([system[:, :-1], -system[:, :-1]]), b_eq=system[:, -1]
    )
    target = {"physical": text_of(terms), "projected": projected}
    problem = cs.Problem(table, target, {"generators": list(map(text_of, generators)), "closure": "span"})
    result = cs.solve(problem, "exact")
    assert result.objective_value == pytest.approx(least.fun, abs=1e-6)
    assert cs.verify(problem, result).valid
    error = rows(np.array([matrix(cs.solve(problem).hamiltonian, 6) @ words - goal]))
    assert np.linalg.norm(error - free @ (free.T @ error)) < 1e-8


@pytest.mark.parametrize("objective", ["accessibility", "weighted", "exact", "fastest"])
def test_fifty_dual_rails_agree_with_their_stabilizers(objective):
    random = np.random.default_rng(50)
    names = [*(f"{p}{q}" for q in range(50) for p in "XZ"), *(f"Z{q} Z{q + 1}" for q in range(49))]
    target = cs.Target.from_hamiltonian({name: random.normal() for name in names})
    device = {"name": "line", "couplings": ["ZZ", "XX + YY"], "fields": ["Z"], "closure": "span"}
    by_words, by_checks = (
        cs.solve(cs.Problem(table | {"blocks": 50}, target, device), objective)
        for table in (RAIL.table, {"stabilizers": ["-ZZ"], "logical_x": ["XX"], "logical_z": ["ZI"]})
    )
    assert by_words.status == by_checks.status == "optimal"
    assert by_words.objective_value == pytest.approx(by_checks.objective_value, abs=1e-6)
    assert cs.verify(by_words.problem, by_words).valid


def test_the_least_one_norm_of_the_hubbard_square():
    terms = {}
    for site, spin in itertools.product(range(4), range(2)):
        a, b = sorted((2 * site + spin, 2 * ((site + 1) % 4) + spin))
        between = " ".join(f"Z{q}" for q in range(a + 1, b))
        terms |= {f"{p}{a} {between} {p}{b}": -0.5 for p in "XY"}
        terms |= {f"Z{2 * site + spin}": -1, f"Z{2 * site} Z{2 * site + 1}": 1}
    light = [
        " ".join(f"{letter}{q}" for letter, q in zip(letters, qubits))
        for size in (1, 2)
        for qubits in itertools.combinations(range(8), size)
        for letters in itertools.product("XYZ", repeat=size)
    ]
    device = cs.Device(generators=list(dict.fromkeys([*terms, *light])), closure="span")
    problem = cs.Problem("particle_number(8, 4)", cs.Target.from_physical(terms), device)
    result = cs.solve(problem, "exact")
    assert sum(map(abs, terms.values())) == 20
    assert result.objective_value == pytest.approx(12)
    assert cs.verify(problem, result).valid


def test_the_shipped_colouring_needs_no_fields():
    result = cs.solve(cs.load(PROBLEMS / "colouring.toml"))
    assert result.objective_value == pytest.approx(10 * 0.5 + 15 * 0.25)
    assert all(" " in name for name in result.native)


def test_the_shipped_molecule_keeps_its_spectrum():
    up, other_up, down, other_down = lowering = [
        reduce(np.kron, [np.diag([1, -1])] * q + [np.eye(2, k=1)] + [np.eye(2)] * (3 - q)) for q in range(4)
    ]
    n = [a.T @ a for a in lowering]
    hop = up.T @ other_up + down.T @ other_down
    model = -0.6 * (hop + hop.T) - 1.1 * (n[0] + n[2]) - 0.7 * (n[1] + n[3])
    model += 0.9 * n[0] @ n[2] + 0.7 * n[1] @ n[3] + 0.3 * (n[0] + n[2]) @ (n[1] + n[3])
    sector = np.ix_(*[np.diag(sum(n)) == 2] * 2)
    result = cs.solve(cs.load(PROBLEMS / "two_site_molecule.toml"))
    shifted = matrix(result.native, 4)[sector] + (result.offset - result.phase) * np.eye(6)
    assert shifted == pytest.approx(model[sector])
    assert result.objective_value < 1.7 - 0.1


@pytest.mark.parametrize(
    ("code", "target", "message"),
    [
        ({"name": "one_hot(3)", "blocks": 2}, {"physical": "Z6"}, "physical.*6"),
        ({"name": "one_hot(3)", "blocks": 2}, {"physical": "1j Z0"}, "physical.*Hermitian"),
        ({"name": "one_hot(3)", "blocks": 2}, {"hamiltonian": "Z0"}, "no logical qubits.*physical"),
        ({"name": "one_hot(3)", "blocks": 200}, {"matrix": [[0, 1], [1, 0]]}, "size 2"),
        ({"name": "one_hot(3)", "blocks": 4000}, {"physical": "Z0"}, "limit"),
        ({"name": "dual_rail"}, {"physical": "Z0", "hamiltonian": "Z0"}, "physical"),
        ({"name": "dual_rail"}, {"physical_file": "absent.txt"}, "absent.txt"),
        ({"name": "dual_rail"}, {"physical": "Z0", "projected": "perhaps"}, "projected"),
        ({"blocks": []}, {"physical": "Z0"}, "blocks"),
        ({"blocks": [{"name": "dual_rail"}, {"name": "one_hoot(3)"}]}, {"physical": "Z0"}, "blocks.*one_hot"),
        ({"name": "particle_number(4, 5)"}, {"physical": "Z0"}, "1 to 3"),
        ({"name": "particle_number(40, 20)"}, {"physical": "Z0"}, "limit"),
        ({"name": "domain_wall(63)"}, {"physical": "Z0"}, "limit"),
    ],
)
def test_bad_input_says_what_is_wrong(code, target, message):
    with pytest.raises(cs.InputError, match=message):
        cs.Problem(code, target, {"name": "line"})
