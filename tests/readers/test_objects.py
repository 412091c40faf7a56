"""Round trips with the real libraries, on operators that change when the qubits are reversed."""

import sys

import networkx as nx
import numpy as np
import pytest
import reference
import stim
from cases import RING, close, cnot, random_tableau
from scipy import sparse

import convexstab as cs

qiskit = pytest.importorskip("qiskit")
info = pytest.importorskip("qiskit.quantum_info")
TERMS = {"Z0 Y1 X2": 1.0, "X0": -1e-12}


def through(target, qubits=3):
    """Solve with a code that encodes nothing, so that the answer is the target."""
    return cs.solve(cs.Problem(cs.Code.from_stabilizers([], qubits=qubits), target, cs.Device()))


def test_qiskit_labels_are_reversed_both_ways():
    operator = info.SparsePauliOp(["XYZ", "IIX"], [1, -1e-12 + 1e-29j])
    result = through(operator)
    assert result.hamiltonian == TERMS
    assert dict(result.to_qiskit("hamiltonian").to_list()) == {"XYZ": 1, "IIX": -1e-12}
    assert through(cs.Target.from_matrix(info.Operator(operator[0]))).hamiltonian == {"Z0 Y1 X2": 1}
    assert (
        through(info.Pauli("-XYZ")).hamiltonian
        == through(stim.PauliString("-ZYX")).hamiltonian
        == {"Z0 Y1 X2": -1}
    )


@pytest.mark.parametrize("form", [info.Pauli, info.SparsePauliOp, info.Operator.from_label])
def test_qiskit_operators_given_as_matrices(form):
    assert through(cs.Target.from_matrix(form("IXZ"))).hamiltonian == {"Z0 X1": 1}
    assert list(through(cs.Target.from_unitary(form("IXZ"))).hamiltonian) == ["Z0 X1"]


def test_a_transpiled_circuit_whose_qubits_moved_is_refused():
    circuit = qiskit.QuantumCircuit(3)
    circuit.cx(0, 2)
    circuit.swap(0, 1)
    moved = qiskit.transpile(circuit, basis_gates=["cx"], optimization_level=3)
    with pytest.raises(cs.InputError, match="two readings"):
        cs.Code.from_encoder(moved, [0])
    assert cs.Code.from_encoder(qiskit.QuantumCircuit(3).compose(moved), [0]).dimension == 2


def test_strings_of_both_libraries_as_stabilizers():
    for strings in ([stim.PauliString("-XZ_")], info.PauliList(["-IZX"]), info.SparsePauliOp("IZX", -1)):
        assert cs.Code.from_stabilizers(strings).to_dict()["stabilizers"] == ["-XZI"]
    for string in (stim.PauliString("iXZ"), info.Pauli("iXZ")):
        with pytest.raises(cs.InputError, match="Hermitian"):
            cs.Code.from_stabilizers([string])


def test_openfermion_and_scipy():
    openfermion = pytest.importorskip("openfermion")
    operator = openfermion.QubitOperator("Z0 Y1 X2", 0.5) + openfermion.QubitOperator("X0", -0.25)
    result = through(operator)
    assert through(cs.Target.from_hamiltonian(str(operator))).hamiltonian == result.hamiltonian
    assert openfermion.QubitOperator(result.to_openfermion("hamiltonian")) == operator
    matrix = result.to_sparse("hamiltonian")
    assert np.allclose(matrix.toarray(), reference.matrix(result.hamiltonian, 3))
    assert abs(matrix - openfermion.get_sparse_operator(operator)).max() == 0
    assert through(cs.Target.from_matrix(sparse.coo_array(matrix))).hamiltonian == result.hamiltonian


@pytest.mark.parametrize("seed", range(5))
def test_one_encoder_in_five_forms(seed):
    tableau = random_tableau(np.random.default_rng(seed), 4)
    circuit = qiskit.qasm2.loads(tableau.to_circuit().to_qasm(open_qasm_version=2))
    forms = [
        tableau.to_circuit(),
        circuit,
        info.Clifford(circuit),
        info.Operator(circuit),
        tableau.to_unitary_matrix(endian="big"),
    ]
    expected = cs.Code.from_encoder(tableau, [3, 1]).to_dict()
    assert expected["logical_x"][0] == str(tableau.x_output(3)).replace("_", "I")
    for form in forms:
        assert cs.Code.from_encoder(form, [3, 1]).to_dict() == expected


def test_circuits_that_are_not_clifford():
    from qiskit.circuit.random import random_circuit

    circuit = random_circuit(3, 6, max_operands=3, seed=2)
    circuit.unitary(info.random_unitary(4, seed=1), [2, 0])
    circuit.global_phase = 0.3
    unitary = info.Operator(circuit).reverse_qargs().data
    assert np.allclose(cs.Code.from_encoder(circuit, [2]).to_codewords(), unitary[:, :2])
    assert through(circuit).hamiltonian == close(through(cs.Target.from_unitary(unitary)).hamiltonian)


def test_a_stim_circuit_as_a_target():
    assert through(stim.Circuit("CX 0 1"), 2).hamiltonian == close(
        through(cs.Target.from_gate("CNOT 0 1"), 2).hamiltonian, 1e-14
    )


def test_graphs():
    from qiskit.providers.fake_provider import GenericBackendV2
    from qiskit.transpiler import CouplingMap, InstructionProperties

    ring = cnot(RING)
    for graph in (nx.Graph(RING), CouplingMap(RING)):
        assert len(cs.solve(cs.Problem(ring.code, ring.target, graph)).native) == 12
    assert cs.Device.from_graph(nx.Graph([(0, 1, {"weight": 3}), (1, 2)])).edge_weights == [3, 1]
    with pytest.raises(cs.InputError, match="convert_node_labels"):
        cs.Device.from_graph(nx.grid_2d_graph(2, 2))
    backend = GenericBackendV2(4, coupling_map=RING, seed=0)
    backend.target.update_instruction_properties("cx", (0, 2), InstructionProperties(error=1.0))
    for source in (backend, backend.target):
        assert cs.Device.from_graph(source).edges == [(0, 1), (1, 3), (2, 3)]


def test_qldpc_codes():
    codes = pytest.importorskip("qldpc.codes")
    assert cs.Code.from_qldpc(codes.FiveQubitCode()).to_dict()["stabilizers"][0] == "+XZZXI"
    toric = codes.ToricCode(4)
    table = cs.Problem(toric, {"gate": "Z 0"}, {}).code.to_dict()
    assert [c == "X" for c in table["logical_x"][1][1:]] == list(
        np.array(toric.get_logical_ops())[1, :16] == 1
    )
    pairs, each = np.array([[1, 1, 0], [0, 1, 1]]), np.eye(3, dtype=int)
    bacon_shor = codes.CSSCode(np.kron(pairs, each), np.kron(each, pairs), is_subsystem_code=True)
    subsystem = cs.Code.from_qldpc(bacon_shor)
    assert (subsystem.qubits, subsystem.dimension, subsystem.gauge_dimension) == (9, 2, 16)


def test_a_missing_extra_is_named_with_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit.quantum_info", None)
    with pytest.raises(cs.InputError, match=r'pip install ".\[qiskit\]"'):
        cs.solve(cnot(RING)).to_qiskit()
