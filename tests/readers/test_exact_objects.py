"""Objects of other libraries mean the same at every entry point."""

import numpy as np
import pytest
from scipy.linalg import expm

import convexstab as cs
from convexstab.model.target import target_matrix

qiskit = pytest.importorskip("qiskit")
info, library = pytest.importorskip("qiskit.quantum_info"), pytest.importorskip("qiskit.circuit.library")
pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")


def read(target, qubits=3):
    return target_matrix(cs.Problem("iceberg", target, "line").target, 2**qubits)


def big_endian(matrix):
    return info.Operator(matrix).reverse_qargs().data


def random_sum(seed, qubits=3):
    rng = np.random.default_rng(seed)
    labels = ["".join(rng.choice(list("IIXYZ"), qubits)) for _ in range(4)]
    return info.SparsePauliOp(labels, rng.uniform(-0.3, 0.3, 4))


def assert_means(source, unitary):
    size = len(unitary := big_endian(unitary))
    found = expm(-1j * read(source, size.bit_length() - 1))
    assert abs(np.vdot(found, unitary)) == pytest.approx(size, abs=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_an_evolution_gate_is_its_exponential(seed):
    operator = random_sum(seed)
    exact = expm(-0.9j * operator.to_matrix())
    for form in (operator, info.SparseObservable(operator), list(operator)):
        assert_means(library.PauliEvolutionGate(form, 0.9), exact)
    circuit = qiskit.QuantumCircuit(3)
    circuit.append(library.PauliEvolutionGate(operator, 0.9), range(3))
    circuit.t(0)
    exact = np.kron(np.eye(4), np.diag([1, 1j**0.5])) @ exact
    assert_means(circuit, exact)
    assert np.allclose(cs.Code.from_encoder(circuit, [2]).to_codewords(), big_endian(exact)[:, :2])
    controlled = np.kron(np.eye(8), np.diag([1, 0])) + np.kron(exact, np.diag([0, 1]))
    for annotated in (False, True):
        assert_means(circuit.to_gate().control(1, annotated=annotated), controlled)


def test_an_evolution_that_has_no_matrix():
    chain = [(p, range(q, q + len(p)), 1) for q in range(11) for p in ("ZZ", "X")]
    operator = info.SparsePauliOp.from_sparse_list(chain, 12)
    target = cs.Problem("iceberg", gate := library.PauliEvolutionGate(operator, 0.5), "line").target
    assert target.to_dict() == cs.Target.from_hamiltonian(0.5 * operator).to_dict()
    with pytest.warns(UserWarning, match="decompose"):
        cs.Target.from_circuit(gate)


@pytest.mark.parametrize("seed", range(12))
def test_annotated_gates(seed):
    parts, rng = qiskit.circuit, np.random.default_rng(seed)
    modifiers = [parts.InverseModifier(), parts.ControlModifier(1, seed % 2), parts.PowerModifier(2)]
    modifiers = [*modifiers, parts.PowerModifier(0.5), parts.ControlModifier(2, 1)]
    base = [library.SGate(), library.RZXGate(0.4), library.UGate(0.1, 0.2, 0.3)][seed % 3]
    gate = parts.AnnotatedOperation(base, [modifiers[i] for i in rng.choice(5, 2, replace=False)])
    assert_means(gate, info.Operator(gate).data)


@pytest.mark.parametrize("seed", range(5))
def test_sums_in_every_form(seed):
    operator = random_sum(seed)
    matrix = big_endian(operator.to_matrix())
    forms = [info.SparseObservable(operator), operator.to_list(), operator.to_sparse_list()]
    forms += [info.Operator(operator), {"matrix": matrix}, {"matrix": matrix.tolist()}]
    for form in [*forms, {"hamiltonian": operator}]:
        assert np.allclose(read(form), matrix - np.trace(matrix) / 8 * np.eye(8))


def test_pairs_in_doubt_are_refused():
    with pytest.raises(cs.InputError, match="first or last"):
        cs.Target.from_hamiltonian([("XZ", 0.5)])


def test_cirq_sums():
    cirq = pytest.importorskip("cirq")
    a, b, c = cirq.LineQubit.range(3)
    total = 0.3 * cirq.X(a) * cirq.Y(c) - 2 * cirq.Z(b)
    assert np.allclose(read(total), total.matrix([a, b, c]))
    assert np.allclose(read(-cirq.DensePauliString("XYZ")), -cirq.unitary(cirq.DensePauliString("XYZ")))
    with pytest.raises(cs.InputError, match="LineQubit"):
        read(1.0 * cirq.X(cirq.GridQubit(0, 1)))


def test_one_operator_is_one_generator():
    hop = info.SparsePauliOp(["XX", "YY"])
    for given, text in [(hop, "XX + YY"), (hop.to_matrix(), "XX + YY"), (info.Pauli("XZ"), "ZX")]:
        for key in ("generators", "couplings"):
            expected = cs.Device(**{key: [text]}).to_dict()
            assert cs.Device(**{key: given}).to_dict() == expected
            assert cs.Problem(["ZZ"], {"gate": "Z 0"}, {key: given}).device.to_dict() == expected
    assert len(cs.Device(generators=info.PauliList(["XX", "YY"])).to_dict()["generators"]) == 2
    assert cs.Code.from_stabilizers(info.Pauli("XZ")).to_dict()["stabilizers"] == ["+ZX"]
