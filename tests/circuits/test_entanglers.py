"""Circuits in each of the devices' gates."""

import itertools

import numpy as np
import pytest
import reference
import stim
from cases import PAPER, PI, PROBLEMS, problem, random_stabilizer_code, run, seeds
from circuit_reference import check_native, errors

import convexstab as cs

ENTANGLERS = ["cz", "cx", "ecr", "iswap", "rzz", "rxx"]
BARE = {"stabilizers": [], "qubits": 2}


def random_problem(seed, angles):
    random = np.random.default_rng(seed)
    n, k = int(random.integers(3, 6)), int(random.integers(1, 3))
    qubits = n + int(random.random() < 0.3)
    edges = {(int(random.integers(q)), q)[:: random.choice([1, -1])] for q in [*range(1, qubits), qubits - 1]}
    target = {str(name): float(random.choice(angles)) for name in random.choice(reference.strings(k)[0], 4)}
    code = random_stabilizer_code(random, n, k)
    if seed % 5 == 0:
        code = cs.Code.from_codewords(reference.codewords(**code))
    device = {"edges": sorted(edges), "qubits": qubits, "layout": random.permutation(qubits)[:n].tolist()}
    return problem(code, target, None, seed % 7 == 0, entangler=ENTANGLERS[seed % 6], **device), target, k


@pytest.mark.parametrize("seed", seeds(60))
def test_random_problems_in_every_entangler(seed):
    posed, target, k = random_problem(seed, [0.3, -0.2, 1.1, -2.9, PI / 4, PI / 2])
    steps, order, prefer = (1, 1, 2, 5)[seed // 6 % 4], 1 + seed // 24 % 2, ("gates", "depth")[seed // 12 % 2]
    compiled = cs.circuit(posed, (1, 0.05)[steps > 1], steps, order=order, effort=0.1, prefer=prefer)
    check_native(posed, compiled)
    assert max(errors(posed, compiled, reference.matrix(target, k))) <= compiled.error_bound + 1e-9
    circuit, last = compiled.to_qiskit(), {}
    for step in circuit.data:
        qubits = tuple(circuit.find_bit(q).index for q in step.qubits)
        if len(qubits) == 2:
            assert step.is_standard_gate() and step.name == posed.device.entangler
            assert qubits in posed.device.edges
            assert all(0 < angle <= PI / 2 for angle in step.params)
        assert len(qubits) == 2 or last.get(qubits[0]) != 1
        last |= dict.fromkeys(qubits, len(qubits))


@pytest.mark.parametrize(
    ("entangler", "count"), [("cz", 2), ("cx", 2), ("ecr", 2), ("iswap", 2), ("rzz", 1), ("rxx", 1)]
)
@pytest.mark.parametrize("angle", [0.3, -0.3, 1.2, 4.0])
def test_a_rotation_on_an_edge(entangler, count, angle):
    posed = problem("iceberg(4)", {"Z0 Z1": angle}, name="complete", entangler=entangler)
    compiled = cs.circuit(posed)
    assert compiled.two_qubit_count == count
    assert max(errors(posed, compiled, reference.matrix({"Z0 Z1": angle}, 2))) < 1e-10


@pytest.mark.parametrize(
    ("entangler", "target", "count"),
    [
        ("iswap", "pi/4 (X0 X1 + Y0 Y1)", 1),
        ("cz", "pi/4 (X0 X1 + Y0 Y1)", 2),
        ("iswap", "pi/4 Z0 Z1", 2),
        ("iswap", "0.3 X0 X1 + 0.3 Y0 Y1", 2),
        ("rzz", "0.3 X0 X1 + 0.2 Y0 Y1", 2),
    ],
)
@pytest.mark.parametrize("closure", ["lie", "span"])
def test_the_search_counts_in_the_entangler(entangler, target, count, closure):
    couplings = {"couplings": ["XX + YY", "ZZ"] if entangler == "iswap" else ["XX", "YY"]}
    posed = problem(BARE, target, name="line", entangler=entangler, closure=closure, **couplings)
    assert cs.circuit(posed).two_qubit_count == count


def test_an_entangler_serves_qubits_with_one_field():
    terms = {"Z0 Z1": -0.4, "X0": 0.3}
    posed = problem(BARE, terms, name="line", entangler="rzz", fields=["X"])
    compiled = cs.circuit(posed, steps=3)
    assert set(compiled.to_qiskit().count_ops()) == {"rzz", "rx"}
    assert max(errors(posed, compiled, reference.matrix(terms, 2))) <= compiled.error_bound


@pytest.mark.parametrize("entangler", ENTANGLERS)
def test_stim_output_is_the_same_clifford(entangler):
    from qiskit.quantum_info import Operator

    compiled = cs.circuit(problem(PAPER, "pi/4 (Z0 + X1 - Z0 X1)", name="line", entangler=entangler))
    found = stim.Circuit(compiled.to_stim()).to_tableau().to_unitary_matrix(endian="little")
    assert abs(np.vdot(found, Operator(compiled.to_qiskit()).data)) == pytest.approx(16, rel=1e-5)


def test_stim_output_of_the_command():
    assert (
        stim.Circuit(run("circuit", PROBLEMS / "cnot_422_ring.toml", "--format", "stim").stdout).num_qubits
        == 4
    )
    refused = run("circuit", PROBLEMS / "five_qubit_line.toml", "--format", "stim")
    assert (refused.returncode, "not Clifford" in refused.stderr) == (2, True)


def test_the_entangler_sets_the_defaults_and_is_saved(tmp_path):
    posed = problem(PAPER, "Z0", name="line", entangler="ECR")
    posed.save(tmp_path / "saved.toml")
    table = cs.load(tmp_path / "saved.toml").device.to_dict()
    assert (table["entangler"], table["couplings"], table["fields"]) == ("ecr", ["ZX"], ["X", "Y", "Z"])
    with pytest.raises(cs.InputError, match="entangler: unknown gate 'cnot'"):
        cs.Device(entangler="cnot")


@pytest.mark.parametrize("entangler", ["cz", "iswap"])
@pytest.mark.parametrize("code", ["iceberg(6)", {"stabilizers": [], "qubits": 4}])
def test_rotations_are_the_same_gates_but_for_the_phase(entangler, code):
    terms = {f"Z{a} Z{b}": 0.1 + 0.1 * a + 0.01 * b for a, b in itertools.combinations(range(4), 2)}
    for up_to_phase in (False, True):
        posed = problem(code, terms, None, up_to_phase, name="line", entangler=entangler)
        compiled = cs.circuit(posed, effort=0.2)
        assert max(errors(posed, compiled, reference.matrix(terms, 4))) < 1e-10
        assert (
            compiled.two_qubit_rotations <= compiled.two_qubit_count
            if up_to_phase
            else not compiled.global_phase
        )
