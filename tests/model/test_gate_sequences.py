"""Gate lists, circuits, tableaus and unitaries as rotations, against dense matrices."""

import math
import pickle
from functools import reduce

import numpy as np
import pytest
import reference
import stim
from scipy.linalg import block_diag, expm, schur
from scipy.stats import unitary_group
from test_targets import GATES, controlled

import convexstab as cs
from convexstab.model.target import gate_sequence, has_hamiltonian, target_matrix
from convexstab.pauli.text import dense_label

H, T, X, Y, Z = (GATES[name] for name in ("H 0", "T 0", "X 0", "y 0", "Z 0"))
LISTED = GATES | {
    "CH 0 1": controlled(H),
    "CCH 0 1 2": controlled(controlled(H)),
    "RXYZ(4) 0 1 2": expm(-2j * np.kron(X, np.kron(Y, Z))),
    "CRXYZ(-7) 0 1 2 3": controlled(expm(3.5j * np.kron(X, np.kron(Y, Z)))),
}


def product(rotations, qubits):
    total = np.eye(1 << qubits)
    for p, angle in rotations:
        string = reduce(np.kron, [reference.PAULI[letter] for letter in dense_label(p, qubits)])
        total = math.cos(angle) * total - 1j * math.sin(angle) * string @ total
    return total


def traceless_logarithm(unitary):
    triangle, basis = schur(unitary, output="complex")
    phases = np.angle(np.diag(triangle))
    phases[phases < 1e-7 - np.pi] = np.pi
    return (basis * (phases.mean() - phases)) @ basis.conj().T


def check(target, unitary):
    """The rotations, the phase and the Hamiltonian, before and after saving."""
    qubits, hamiltonian = len(unitary).bit_length() - 1, traceless_logarithm(unitary)
    code = cs.Code.from_stabilizers([], qubits=qubits)
    for each in (target, cs.Problem(code, target.to_dict(), cs.Device()).target):
        sequence = gate_sequence(each)
        made = np.exp(1j * sequence.phase) * product(sequence.rotations, qubits)
        assert np.abs(target_matrix(each, len(unitary)) - hamiltonian).max() < 1e-9
        assert np.abs(made - expm(-1j * hamiltonian)).max() < 1e-9
    return gate_sequence(pickle.loads(pickle.dumps(target))).rotations


def is_clifford(rotations):
    return all(angle == round(angle / (math.pi / 4)) * (math.pi / 4) for _, angle in rotations)


def embedded(gate, where, qubits):
    order = np.argsort([*where, *(q for q in range(qubits) if q not in where)])
    tensor = np.kron(gate, np.eye((1 << qubits) // len(gate))).reshape([2] * 2 * qubits)
    return tensor.transpose([*order, *(order + qubits)]).reshape(1 << qubits, -1)


@pytest.mark.parametrize("gate", LISTED)
def test_one_gate_by_name_and_by_matrix(gate):
    named = check(cs.Target.from_gate(gate), LISTED[gate])
    assert is_clifford(check(cs.Target.from_unitary(LISTED[gate]), LISTED[gate])) == is_clifford(named)


@pytest.mark.parametrize(
    ("gate", "count"), [("H 0", 2), ("CX 0 1", 3), ("T 0", 1), ("CCX 0 1 2", 7), ("I 0", 0)]
)
def test_standard_gates_take_few_rotations(gate, count):
    assert len(gate_sequence(cs.Target.from_gate(gate)).rotations) == count


@pytest.mark.parametrize("seed", range(15))
def test_random_gate_lists(seed):
    random, texts, total = np.random.default_rng(seed), [], np.eye(16)
    for gate in random.choice(list(LISTED), 6):
        words, size = gate.split(), len(LISTED[gate]).bit_length() - 1
        where = random.permutation(4)[:size].tolist()
        texts.append(" ".join(words[:-size] + [str(where[int(word)]) for word in words[-size:]]))
        total = embedded(LISTED[gate], where, 4) @ total
    check(cs.Target.from_gate(("; ", "\n")[seed % 2].join(texts)), total)


def test_a_gate_repeats_over_its_qubits():
    check(cs.Target.from_gate("H 0 1  # both\nGPHASE(2);"), np.exp(2j) * np.kron(H, H))
    check(cs.Target.from_gate("CX 0 1 2 3"), np.kron(controlled(X), controlled(X)))
    check(cs.Target.from_gate("H 0;S 0"), T @ T @ H)


@pytest.mark.parametrize("qubits", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(4))
def test_random_unitaries(qubits, seed):
    unitary = unitary_group.rvs(1 << qubits, random_state=seed)
    rotations = check(cs.Target.from_unitary(unitary), unitary)
    assert len(rotations) <= [3, 15, 72, 312][qubits - 1]


@pytest.mark.parametrize("seed", range(20))
def test_degenerate_unitaries(seed):
    random = np.random.default_rng(seed)
    a, b, c, d = unitary_group.rvs(2, 4, random_state=seed)
    angles = random.choice([0, np.pi / 4, np.pi / 8, 0.3, 1e-8], 3)
    core = expm(-1j * sum(angle * np.kron(p, p) for angle, p in zip(angles, (X, Y, Z))))
    dressed = np.kron(a, b) @ core @ np.kron(c, d)
    for unitary in (dressed, block_diag(a, b, c, d), np.eye(8)[random.permutation(8)], np.kron(dressed, a)):
        check(cs.Target.from_unitary(unitary), unitary)


def test_structure_is_found_past_the_limit_of_general_unitaries():
    pair = unitary_group.rvs(4, random_state=0)
    assert len(gate_sequence(cs.Target.from_unitary(embedded(pair, [5, 2], 7))).rotations) <= 15
    ring = [(1 << 2 * q + 1 | 1 << 2 * ((q + 1) % 7) + 1, 0.7) for q in range(7)]
    assert len(gate_sequence(cs.Target.from_unitary(product(ring, 7))).rotations) == 7
    general = cs.Target.from_unitary(unitary_group.rvs(128, random_state=0))
    assert gate_sequence(general) is None and has_hamiltonian(general)


def test_hamiltonians_are_not_gates():
    for target in (
        cs.Target.from_hamiltonian("X0"),
        cs.Target.from_matrix(X),
        cs.Target.from_unitary(np.eye(3)),
    ):
        assert gate_sequence(target) is None and has_hamiltonian(target)


def stim_matrix(tableau):
    matrix = tableau.to_unitary_matrix(endian="big").astype(complex)
    units = np.round(matrix / matrix.flat[np.argmax(np.abs(matrix) > 1e-3)])
    return units / np.linalg.norm(units[:, 0])


def random_stim(seed, qubits, gates):
    random, circuit = np.random.default_rng(seed), stim.Circuit(f"I {qubits - 1}\nTICK\nSPP_DAG !X0*Y1")
    known = [data for data in stim.gate_data().values() if data.is_unitary and "SPP" not in data.name]
    for data in random.choice(known, gates):
        circuit.append(data.name, random.permutation(qubits)[: 1 + data.is_two_qubit_gate].tolist())
    return circuit


@pytest.mark.parametrize("seed", range(10))
def test_stim_circuits_and_tableaus(seed, tmp_path):
    circuit = random_stim(seed, 3, 12)
    tableau, unitary = circuit.to_tableau(), stim_matrix(circuit.to_tableau())
    circuit.to_file(tmp_path / "c.stim")
    for source in (circuit, tableau, tmp_path / "c.stim"):
        assert is_clifford(check(cs.Target.from_circuit(source), unitary))
    assert is_clifford(check(cs.Target.from_unitary(unitary), unitary))
    rounded = gate_sequence(cs.Target.from_unitary(tableau.to_unitary_matrix(endian="big")))
    assert is_clifford(rounded.rotations)


@pytest.mark.parametrize("seed", range(12))
def test_qiskit_circuits_and_their_files(seed, tmp_path):
    qiskit = pytest.importorskip("qiskit")
    from qiskit.circuit.random import random_circuit
    from qiskit.quantum_info import Operator, random_clifford

    circuit = random_circuit(4, 6, seed=seed)
    (tmp_path / "c.qasm").write_text(qiskit.qasm2.dumps(circuit))
    read = gate_sequence(cs.Target.from_circuit(tmp_path / "c.qasm"))
    assert Operator(circuit).reverse_qargs().equiv(product(read.rotations, 4))
    circuit.barrier()
    circuit.global_phase = seed
    circuit.unitary(unitary_group.rvs(4, random_state=seed), [3, 1])
    circuit.cx(0, 2, ctrl_state=0)
    circuit.append(random_clifford(2, seed), [2, 0])
    expected = Operator(circuit.decompose("clifford")).reverse_qargs().data
    found = gate_sequence(cs.Target.from_circuit(circuit))
    assert Operator(expected).equiv(product(found.rotations, 4))
    del circuit.data[-1]
    check(cs.Target.from_unitary(circuit), Operator(circuit).reverse_qargs().data)


def test_every_standard_gate_of_qiskit():
    qiskit = pytest.importorskip("qiskit")
    for gate in qiskit.circuit.library.get_standard_gate_name_mapping().values():
        if isinstance(gate, qiskit.circuit.Gate) and gate.num_qubits:
            bound = gate.base_class(*[0.3, 4.1, -0.9, 0.2][: len(gate.params)])
            check(cs.Target.from_circuit(bound), qiskit.quantum_info.Operator(bound).reverse_qargs().data)


def test_a_large_tableau_needs_no_hamiltonian(tmp_path):
    tableau = random_stim(0, 30, 300).to_tableau()
    problem = cs.Problem("iceberg(34)", tableau, "line")
    problem.save(tmp_path / "p.toml")
    for each in (problem, cs.load(tmp_path / "p.toml")):
        assert "30 qubits" in repr(each) and not has_hamiltonian(each.target)
        sequence, circuit = gate_sequence(each.target), stim.Circuit()
        for p, angle in sequence.rotations:
            targets = stim.target_combined_paulis(stim.PauliString(dense_label(p, 30)))
            for _ in range(round(angle / (math.pi / 4)) % 4):
                circuit.append("SPP", targets)
        assert sequence.phase is None and circuit.to_tableau() == tableau
        for call in (cs.solve, cs.place, cs.compare, cs.formulate):
            with pytest.raises(cs.InputError, match="use `circuit`"):
                call(each)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("X_ERROR(0.1) 0", "noise"),
        ("CX sweep[0] 0", "earlier measurement"),
        ("SPP X0*Z0", "Hermitian"),
        ("REPEAT 99999999 {\nH 0\n}", "limit"),
        ("H 2", "3 qubits but the code has 2"),
        ("", "no qubits"),
    ],
)
def test_bad_circuit_files(text, cause, tmp_path):
    (tmp_path / "c.stim").write_text(text)
    (tmp_path / "p.toml").write_text(
        "[code]\nname='[[4,2,2]]'\n[target]\ncircuit='c.stim'\n[device]\nname='line'"
    )
    with pytest.raises(cs.InputError, match=cause):
        cs.load(tmp_path / "p.toml")


def test_bad_qiskit_circuits():
    qiskit = pytest.importorskip("qiskit")
    free, measured, infinite = (qiskit.QuantumCircuit(1) for _ in range(3))
    free.rz(qiskit.circuit.Parameter("a"), 0)
    measured.measure_all()
    infinite.u(math.inf, 0, 0, 0)
    for circuit, cause in (
        (free, "parameter a"),
        (measured, "measurements"),
        (infinite, "finite"),
        (3, "not a"),
    ):
        with pytest.raises(cs.InputError, match=cause):
            gate_sequence(cs.Target.from_circuit(circuit))


@pytest.mark.parametrize(
    ("gate", "cause"),
    [
        ("H 0; CX 0 1 2", "number 2: CX acts on 2"),
        (";", "not a gate"),
        ("H 0 CX 0 1", "not a gate"),
        ("H", "not 0"),
    ],
)
def test_bad_gate_lists(gate, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.Target.from_gate(gate)
