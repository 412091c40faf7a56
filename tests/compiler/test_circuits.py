"""Circuits, against matrices and Stim."""

import json

import numpy as np
import pytest
import reference
import stim
from cases import (
    EXCHANGED,
    PAPER,
    PI,
    PROBLEMS,
    RING,
    cnot,
    line,
    problem,
    random_case,
    random_stabilizer_code,
    run,
    seeds,
)
from circuit_reference import check_native, errors, terms_of
from scipy.linalg import expm

import convexstab as cs
from convexstab.compiler.controls import Controls
from convexstab.compiler.methods.conjugation.elimination import by_elimination
from convexstab.pauli.strings import anticommute, single

qiskit = pytest.importorskip("qiskit")
QUICK = 0.05
FULL = {"couplings": ["ZZ"], "fields": ["X", "Z"]}


@pytest.mark.parametrize(
    ("edges", "closure"), [([[1, 3]], "span"), (RING, "lie"), (EXCHANGED, "lie"), (line(4), "lie")]
)
def test_the_papers_cnot_without_one_qubit_control(edges, closure):
    posed = cnot(edges, closure)
    compiled = cs.circuit(posed)
    check_native(posed, compiled)
    assert max(errors(posed, compiled, reference.matrix({"Z0": 1, "X1": 1, "Z0 X1": -1}, 2) * PI / 4)) < 1e-10


@pytest.mark.parametrize("seed", seeds(36))
def test_random_codes_targets_and_devices(seed):
    random = np.random.default_rng(seed)
    n, k = int(random.integers(3, 6)), int(random.integers(1, 3))
    qubits = n + int(random.random() < 0.4)
    edges = [[int(random.integers(q)), q][:: random.choice([1, -1])] for q in range(1, qubits)]
    controls = [
        FULL,
        {"couplings": ["XY"], "fields": ["Y", "Z"]},
        {"couplings": ["XX", "YZ", "ZX", "YY", "ZY"]},
    ][seed % 3]
    names = reference.strings(k)[0]
    names = (
        [name for name in names if "X" not in name and "Y" not in name]
        if seed % 2
        else random.choice(names, 3)
    )
    target = {str(name): float(random.choice([0.3, -0.2, PI / 4, PI / 2, -3 * PI / 4])) for name in names}
    layout = random.permutation(qubits)[:n].tolist()
    weights = random.choice([1, 1, 5], len(edges)).tolist()
    code = random_stabilizer_code(random, n, k)
    if seed % 4 == 0:
        code = cs.Code.from_codewords(reference.codewords(**code))
    posed = problem(code, target, edges=edges, qubits=qubits, layout=layout, edge_weights=weights, **controls)
    if not cs.solve(posed).accessible:
        with pytest.raises(cs.InputError, match="not accessible"):
            cs.circuit(posed)
        return
    compiled = cs.circuit(posed, (1, 0.2)[seed % 5 < 2], 1 + seed % 3, order=1 + seed // 2 % 2, effort=QUICK)
    check_native(posed, compiled)
    assert max(errors(posed, compiled, reference.matrix(target, k))) <= compiled.error_bound + 1e-9
    assert compiled.error_bound == 0 or not seed % 2


@pytest.mark.parametrize("seed", seeds(30))
def test_any_accessible_problem_is_served(seed):
    case = random_case(8000 + seed)
    posed = cs.Problem(case.problem.code, case.problem.target, case.problem.device)
    time = 0.1 / case.dense.scale
    try:
        compiled = cs.circuit(posed, time, 2, order=2, effort=QUICK)
    except cs.InputError as refusal:
        assert not cs.solve(posed).accessible and "not accessible" in str(refusal)
        return
    states = case.dense.v
    for rotation in compiled.rotations:
        states = (
            expm(-1j * rotation["angle"] * reference.matrix(terms_of(rotation["generator"]), posed.qubits))
            @ states
        )
    expected = case.dense.v @ expm(-1j * time * case.dense.logical)
    phase = np.exp(1j * np.angle(np.vdot(expected, states))) if posed.target.up_to_phase else 1
    assert np.linalg.norm(states - phase * expected, 2) <= compiled.error_bound + 1e-8


def test_a_factor_of_two():
    assert (
        "rz(0.6) q[0];"
        in cs.circuit(problem({"stabilizers": [], "qubits": 1}, "0.3 Z0", fields=["Z"])).to_qasm()
    )


@pytest.mark.parametrize("options", [{}, {"error": 0.05, "order": 1}, {"error": 2e-4}])
def test_a_requested_error_is_met_by_the_decomposed_circuit(options):
    posed = problem("repetition(2)", "X0 + Z0", name="line", **FULL)
    compiled = cs.circuit(posed, effort=QUICK, **options)
    error = max(errors(posed, compiled, reference.matrix({"X0": 1, "Z0": 1}, 1)))
    assert compiled.error_bound / 20 < error <= compiled.error_bound <= options.get("error", 1e-3)


@pytest.mark.parametrize("steps", [1, 10])
def test_a_tight_bound_passes_the_sampled_check(steps):
    posed = problem("[[5,1,3]]", "0.03 X0 + 0.02 Y0", name="line", **FULL)
    compiled = cs.circuit(posed, steps=steps, effort=0)
    assert 0.5 * compiled.error_bound < compiled.sampled_error <= compiled.error_bound


def test_a_tied_generator_beside_a_commutator():
    generators = ["X0 X1 + Y0 Y1", "X2 X3", "Z2"]
    posed = problem({"codewords": ["0101", "0110", "1001", "1010"]}, "X0 + Y1", generators=generators)
    compiled = cs.circuit(posed)
    assert {rotation["generator"] for rotation in compiled.rotations} == set(generators)
    assert max(errors(posed, compiled, reference.matrix({"X0": 1, "Y1": 1}, 2))) < 1e-10


@pytest.mark.parametrize("seed", seeds(20))
def test_elimination_reaches_any_string_of_the_algebra(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(4, 12))
    pairs = random.integers(1, 4, (int(random.integers(2, 4)), 2)).tolist()
    generators = [single(a, q) | single(b, q + 1) for a, b in pairs for q in range(n - 1)]
    generators += [single(int(random.integers(1, 4)), int(random.integers(n))) for _ in range(seed % 4)]
    p = generators[0]
    for generator in random.choice(generators, 40 * n).tolist():
        p ^= generator * anticommute(p, generator)
    path, core = by_elimination(p, Controls(n, dict.fromkeys(generators, 1.0)))
    for generator in path:
        assert generator in generators and anticommute(p, generator)
        p ^= generator
    assert p == core and core in generators


def test_tied_generators_leak_within_the_bound():
    posed = cs.load(PROBLEMS / "three_spin_exchange.toml")
    compiled = cs.circuit(posed, steps=20)
    assert 1e-3 < max(errors(posed, compiled, reference.PAULI["X"])) <= compiled.error_bound


@pytest.mark.parametrize(
    ("code", "device"),
    [
        ("gross", {"name": "grid(12, 12)", **FULL}),
        ("surface(5)", {"name": "grid(5, 5)", "generators": ["X0"]}),
        ("repetition(30)", {"name": "line", "couplings": ["XX"], "fields": ["Z"]}),
        (
            "surface(3)",
            {"name": "line(11)", "couplings": ["XX", "ZZ"], "generators": ["X0", "Y0", "Y4", "Z7"]},
        ),
        ("toric(3)", {"name": "line", "couplings": ["XX", "YZ", "ZX", "ZY"]}),
    ],
)
def test_large_circuits_through_stim(code, device):
    name = "X0" if "repetition" not in code else "Z0"
    posed = problem(code, {name: PI / 4}, **device)
    compiled, circuit = cs.circuit(posed, effort=QUICK), stim.Circuit(f"I {posed.qubits - 1}")
    check_native(posed, compiled)
    for rotation in compiled.rotations:
        turns = round(rotation["angle"] / (PI / 4)) % 4
        circuit += stim.Circuit(f"SPP {rotation['generator'].replace(' ', '*')}\n" * turns)
    table = {side: list(map(stim.PauliString, strings)) for side, strings in posed.code.to_dict().items()}
    axis, other = (table[f"logical_{side}"][0] for side in ("xz" if name == "X0" else "zx"))
    simulator = stim.TableauSimulator()
    simulator.set_state_from_stabilizers([*table["stabilizers"], other, *table["logical_z"][1:]])
    simulator.do(circuit)
    kept = [*table["stabilizers"], *table["logical_z"][1:], -1j * axis * other]
    assert {simulator.peek_observable_expectation(p) for p in kept} == {1}


def test_dear_links_are_crossed_least():
    posed = problem("repetition(8)", "0.3 X0", name="ring", edge_weights=[1, 1, 1, 50, 1, 1, 1, 1], **FULL)
    assert "Z3 Z4" not in {rotation["generator"] for rotation in cs.circuit(posed).rotations}


@pytest.mark.parametrize(("qubits", "target"), [(6, "0.3 X0 X2"), (6, "0.3 X1 X2"), (10, "0.3 X1 X2")])
def test_nor_does_a_rotation_sit_on_one_without_one_qubit_control(qubits, target):
    posed = problem(f"iceberg({qubits})", target, name="ring", edge_weights=[1, 1e6] + [1] * (qubits - 2))
    assert not {"X1 X2", "Y1 Y2", "Z1 Z2"} & {
        rotation["generator"] for rotation in cs.circuit(posed).rotations
    }


@pytest.mark.parametrize(
    ("code", "target", "device", "most"),
    [
        (PAPER, "pi/4 Z0 Z1", "line", 1),
        (PAPER, "0.3 X0 X1 + 0.2 Y0 Y1 + 0.1 Z0 Z1", "line", 3),
        ({"stabilizers": [], "qubits": 3}, "0.1 Z0 Z1 + 0.2 Z1 Z2 + 0.3 Z0 Z2 + 0.4 Z0 Z1 Z2", "complete", 6),
        (PAPER, "pi/2 Y0", "line", 0),
    ],
)
def test_known_least_counts(code, target, device, most):
    assert cs.circuit(problem(code, target, name=device, **FULL), steps=1, effort=0.2).two_qubit_count <= most


@pytest.mark.parametrize("closure", ["lie", "span"])
def test_terms_on_edges_cost_one_gate_each(closure):
    chain = {f"{letter}{q} {letter}{q + 1}": 0.1 for q in range(5) for letter in "XYZ"}
    posed = problem("iceberg(8)", chain, name="line", closure=closure, fields=["X", "Z"])
    figures = cs.circuit(posed, steps=1, effort=0).to_dict()
    assert (figures["two_qubit_count"], figures["two_qubit_rotations"]) == (15, 15)


@pytest.mark.parametrize("order", [1, 2])
def test_steps_are_free_where_the_terms_meet_in_one_frame(order):
    posed = problem("repetition(3)", "0.3 X0 + 0.2 Z0", name="line", **FULL)
    compiled = cs.circuit(posed, steps=20, order=order, effort=QUICK)
    assert compiled.two_qubit_count == 4
    assert max(errors(posed, compiled, reference.matrix({"X0": 0.3, "Z0": 0.2}, 1))) <= compiled.error_bound


def test_second_order_merges_whole_commuting_layers():
    terms = {"Z0 Z1": 0.3, "X0": 0.2, "Z1 Z2": 0.4, "X1": 0.1, "X2": 0.5}
    posed = problem("iceberg(6)", terms, name="complete", closure="span")
    compiled = cs.circuit(posed, steps=10, order=2)
    assert len(compiled.rotations) <= 10 * 5 + 3
    assert max(errors(posed, compiled, reference.matrix(terms, 4))) <= compiled.error_bound < 0.02


def test_a_cheap_tied_generator_is_preferred_to_dear_strings():
    hop = "X0 X1 + Y0 Y1"
    posed = problem("iceberg(4)", hop, {"terms": {"Z0 Z1": 1000}}, edges=[[0, 1]], generators=[hop], **FULL)
    assert cs.circuit(posed).rotations == [{"generator": hop, "angle": pytest.approx(1)}]


def test_a_tied_field_is_no_two_qubit_gate():
    posed = problem({"stabilizers": [], "qubits": 2}, "0.3 X0 + 0.6 Y1", generators=["X0 + 2 Y1"])
    compiled = cs.circuit(posed)
    assert compiled.two_qubit_count == compiled.to_qiskit().num_nonlocal_gates() == 0
    assert max(errors(posed, compiled, reference.matrix({"X0": 0.3, "Y1": 0.6}, 2))) < 1e-10


def test_a_term_lost_within_the_tolerance_counts_in_the_bound():
    compiled = cs.circuit(problem({"stabilizers": [], "qubits": 2}, "1e8 Z0 + 0.5 Y1", fields=["Z"]))
    assert 0.4 < compiled.sampled_error <= compiled.error_bound == pytest.approx(0.5)


def test_effort_shortens_the_circuit():
    diagonal = {name: 0.3 for name in reference.strings(3)[0] if not set(name) & set("XY")}
    posed = problem("[[8,3,2]]", diagonal, name="line", **FULL)
    assert cs.circuit(posed, effort=0.1).two_qubit_count < cs.circuit(posed, effort=0).two_qubit_count
    with pytest.raises(cs.InputError, match="effort"):
        cs.circuit(posed, effort=-1)


def test_a_wrong_circuit_is_caught(monkeypatch):
    from convexstab.compiler import candidates

    correct = candidates.written_gates
    monkeypatch.setattr(candidates, "written_gates", lambda *arguments: correct(*arguments)[1:])
    with pytest.raises(RuntimeError, match="propagate"):
        cs.circuit(problem("surface(5)", "0.3 X0", name="grid(5, 5)", **FULL), effort=0)


def test_the_command():
    ring = PROBLEMS / "cnot_422_ring.toml"
    assert (
        json.loads(run("circuit", ring, "--json").stdout)["rotations"]
        == cs.circuit(cs.solve(cs.load(ring))).rotations
    )
    assert (
        qiskit.qasm3.loads(run("circuit", ring, "--format", "qasm3", "--time", "0.5").stdout).num_qubits == 4
    )
    refused = run("circuit", PROBLEMS / "cnot_422_wrong_pair.toml")
    assert (refused.returncode, refused.stdout, "not accessible" in refused.stderr) == (1, "", True)
    for flags in (["--steps", 0], ["--steps", 10**400], ["--time", 1e90], ["--json", "--format", "qasm2"]):
        assert run("circuit", ring, *flags).returncode == 2
