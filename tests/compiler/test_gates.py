"""Gates, lists of gates, unitaries and circuits come out exact."""

import numpy as np
import pytest
import reference
import stim
from cases import EXCHANGED, PAPER, STEANE, cnot, random_stabilizer_code, seeds
from circuit_reference import check_native, errors, qiskit
from scipy.stats import unitary_group

import convexstab as cs

ENTANGLERS = ["cz", "cx", "ecr", "iswap", "rzz", "rxx"]


def require_exact(posed, compiled, unitary):
    """Both OpenQASM forms are the unitary, and `rotations` is the exponential that `solve` means."""
    from qiskit.quantum_info import Operator

    v, wanted = reference.place(posed.code.to_codewords(), unitary, posed.layout, posed.qubits)
    found = Operator(compiled.to_qiskit()).reverse_qargs().data @ v
    assert abs(np.vdot(v @ wanted, found)) == pytest.approx(v.shape[1], abs=1e-9)
    assert compiled.error_bound == 0
    check_native(posed, compiled)


def random_circuit(random, k, gates):
    circuit = qiskit.QuantumCircuit(k)
    for _ in range(gates):
        a, b = map(int, random.permutation(k)[:2])
        name = random.choice(["h", "s", "t", "cx", "cz", "swap", "rx", "crz"])
        angle = [float(random.normal())] * (name in ("rx", "crz"))
        getattr(circuit, name)(*angle, *[a, b][: 1 + (name in ("cx", "cz", "swap", "crz"))])
    return circuit


@pytest.mark.parametrize("seed", seeds(24))
def test_random_circuits_on_random_codes(seed):
    from qiskit.quantum_info import Operator

    random = np.random.default_rng(seed)
    n, k = int(random.integers(4, 6)), int(random.integers(2, 4))
    code = random_stabilizer_code(random, n, k)
    if seed % 4 == 0:
        code = cs.Code.from_codewords(reference.codewords(**code))
    circuit = random_circuit(random, k, int(random.integers(1, 12)))
    qubits = n + seed % 2
    device = {"name": f"line({qubits})", "layout": random.permutation(qubits)[:n].tolist()}
    posed = cs.Problem(code, cs.Target.from_circuit(circuit), device | {"entangler": ENTANGLERS[seed % 6]})
    compiled = cs.circuit(posed, effort=0.1, prefer=("gates", "depth")[seed % 5 == 0])
    require_exact(posed, compiled, Operator(circuit).reverse_qargs().data)
    assert compiled.global_phase == 0


@pytest.mark.parametrize("k", [1, 2, 3])
def test_a_random_unitary_is_exact_with_the_phase_of_its_hamiltonian(k):
    unitary = unitary_group.rvs(1 << k, random_state=k)
    code = random_stabilizer_code(np.random.default_rng(k), k + 1, k)
    target = cs.Target.from_unitary(unitary)
    posed = cs.Problem(code, target, {"name": "line", "entangler": "cz"})
    compiled = cs.circuit(posed, effort=0.05)
    require_exact(posed, compiled, unitary)
    terms = cs.solve(cs.Problem({"stabilizers": [], "qubits": k}, target, {})).hamiltonian
    assert max(errors(posed, compiled, reference.matrix(terms, k))) < 1e-9


def test_a_code_without_stabilizers_gets_an_exact_gate():
    posed = cs.Problem("three_spin", {"gate": "H 0"}, {"name": "line", "entangler": "cz"})
    require_exact(posed, cs.circuit(posed, effort=0.05), np.array([[1, 1], [1, -1]]) / 2**0.5)


def test_a_gate_may_take_a_path_outside_the_span():
    posed = cnot(EXCHANGED, "span")
    assert not cs.solve(posed).accessible
    require_exact(posed, cs.circuit(posed), np.eye(4)[[0, 1, 3, 2]])


def test_other_times_keep_the_hamiltonian():
    posed = cs.Problem(STEANE, {"gate": "H 0"}, {"name": "line", "entangler": "cz"})
    compiled = cs.circuit(posed, time=0.5, effort=0)
    assert compiled.steps > 1 and 0 < compiled.error_bound <= 1e-3


def test_a_device_without_edges_asks_whether_the_gate_is_transversal():
    with pytest.raises(cs.InputError, match="no transversal circuit"):
        cs.circuit(cs.Problem(PAPER, {"gate": "H 0"}, {"fields": ["X", "Y", "Z"]}))


@pytest.mark.parametrize(
    ("code", "device", "k"), [("iceberg(42)", "grid(6, 7)", 40), ("gross", "grid(12, 12)", 2)]
)
def test_a_large_clifford_through_stim(code, device, k):
    random, gates = np.random.default_rng(0), stim.Circuit()
    for _ in range(k):
        a, b = random.permutation(k)[:2]
        gates += stim.Circuit(f"H {a}\nCX {a} {b}\nS {b}")
    posed = cs.Problem(code, cs.Target.from_circuit(gates), {"name": device, "entangler": "cz"})
    physical = stim.Circuit(cs.circuit(posed, effort=0.02).to_stim()).to_tableau()
    table = {side: list(map(stim.PauliString, strings)) for side, strings in posed.code.to_dict().items()}
    simulator = stim.TableauSimulator()
    for side in ("logical_x", "logical_z"):
        simulator.set_state_from_stabilizers([physical(p) for p in (*table["stabilizers"], *table[side])])
        assert all(simulator.peek_observable_expectation(p) == 1 for p in table["stabilizers"])
        for qubit in range(gates.num_qubits):
            image = getattr(gates.to_tableau(), f"{side[-1]}_output")(qubit)
            encoded = stim.PauliString(posed.qubits) * image.sign
            for letter, x, z in zip(image, table["logical_x"], table["logical_z"]):
                encoded *= (1, x, 1j * x * z, z)[letter]
            assert simulator.peek_observable_expectation(encoded) == 1


def test_no_rotation_runs_on_a_qubit_without_fields():
    device = {"name": "line", "entangler": "cz", "field_weights": [float("inf"), 1, 1]}
    posed = cs.Problem("repetition(3)", {"gate": "RZ(0.3) 0"}, device)
    for target in (posed.target, cs.Target.from_hamiltonian("0.3 Z0")):
        (rotation,) = cs.circuit(cs.Problem(posed.code, target, posed.device)).rotations
        assert rotation["generator"] in ("Z1", "Z2")


def test_rotations_keep_the_phase_where_a_transversal_gate_cannot():
    device = {"edges": [[0, 1]], "couplings": ["ZZ"], "fields": ["Z"]}
    posed = cs.Problem({"stabilizers": [], "qubits": 2}, {"gate": "RZZ(pi) 0 1"}, device)
    compiled = cs.circuit(posed)
    assert (compiled.two_qubit_count, compiled.global_phase) == (0, 0)
    assert max(errors(posed, compiled, reference.matrix({"Z0 Z1": np.pi / 2}, 2))) < 1e-10
