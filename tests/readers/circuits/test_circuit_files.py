"""What Qiskit and Stim write is read back the same, whatever the comments hold."""

import os
import random
import re

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Parameter
from qiskit.circuit.library import RZGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

import convexstab as cs
from convexstab.readers.circuits.operations import read_operations

ROUNDS = int(os.environ.get("CONVEXSTAB_FUZZ", "60"))
TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\n'
NOTES = [
    "step #1",
    "a; b",
    "* doc",
    "1. Copy",
    "x q[0];",
    "it's \"",
    "// {",
    "/* ((",
    "\nOPENQASM 3;\nqreg r[9];",
]
TOKEN = r'"[^"]*"|[\d.]+(?:e[-+]?\d+)?|\w+|->|\S'


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "circuit").write_text(text)
        return path

    return save


def commented(text, rng):
    def comment(token):
        note = rng.choice(NOTES)
        line = note.replace("\n", " ")
        return rng.choice([f" /*{note} */", f" //{line}\n", f"#{line}\n", *[""] * 6]) + token[0]

    return re.sub(TOKEN, comment, text)


def assert_encodes(path, circuit):
    words = cs.Code.from_encoder(path, range(circuit.num_qubits)).to_codewords()
    assert Operator(words).equiv(Operator(circuit.reverse_bits()))


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
@pytest.mark.parametrize("seed", range(6))
def test_qiskit_round_trip(seed, dumps, saved):
    circuit = random_circuit(3, 4, seed=seed)
    plain = [(step.key, step.qubits) for step in read_operations(saved(dumps(circuit))).steps]
    path = saved(commented(dumps(circuit), random.Random(seed)))
    assert_encodes(path, circuit)
    assert [(step.key, step.qubits) for step in read_operations(path).steps] == plain


def is_exported_truly(name):
    """Stim 1.16 writes wrong angles for a few gates, such as the same U for C_ZYX and SQRT_Y_DAG."""
    circuit = stim.Circuit(f"{name} 0 1")
    text = circuit.to_qasm(open_qasm_version=2)
    written = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    return Operator(written).equiv(circuit.to_tableau().to_unitary_matrix(endian="little"), atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_stim_round_trip(seed, saved):
    rng, circuit = random.Random(seed), stim.Circuit("RX 2\nRY 3\nI 0 1")
    for name, gate in rng.sample(sorted(stim.gate_data().items()), len(stim.gate_data())):
        if gate.is_unitary and not gate.takes_pauli_targets and is_exported_truly(name):
            circuit.append(name, rng.sample(range(4), 1 + gate.is_two_qubit_gate))
    expected = cs.Code.from_encoder(circuit, [0, 1]).to_dict()
    texts = [commented(circuit.to_qasm(open_qasm_version=3), rng), circuit.to_qasm(open_qasm_version=2)]
    texts.append("".join(f"{line} # {rng.choice(NOTES[:-1])}\n" for line in str(circuit).split("\n")))
    for text in texts:
        assert cs.Code.from_encoder(saved(text)).to_dict() == expected


def test_stims_measurements_in_openqasm_3(saved):
    text = stim.Circuit("MX !0\nM !1\nMR 2\nDETECTOR rec[-1]").to_qasm(open_qasm_version=3)
    found = read_operations(saved(text))
    assert [step.name for step in found.steps] == ["H", "X", "X", "measure", "measure", "measure"]
    assert found.registers == (("rec", 3),)


@pytest.mark.parametrize(
    "text",
    [
        THREE + "/* step #1 */\ncx q[0],q[1];\n/* next */",
        "/** doc; */ " + TWO + "cx q[0],q[1];",
        TWO.replace("q[2]", "p[2]") + "cx p[0],p[1];",
        TWO.replace("qelib1", "hqslib1") + "U1q(-pi/2,pi/2) q[1]; ZZ() q[0],q[1]; Rz(-pi/2) q[0];"
        "U1q(pi/2,pi) q[1]; Rz(-pi/2) q[1];",
        'OPENQASM 3;\ninclude "stdgates.inc";\ncx $0, $1;',
        THREE + "gate unitary a, b { cx a, b; }\nunitary q[0], q[1];",
        TWO + "gate delay a, b { cx a, b; }\ndelay q[0], q[1];",
        THREE + "gate g(z, a) c, t { rz(z) c; cx c, t; rz(-2 * a) c; }\ng(0.6, 0.3) q[0], q[1];",
        TWO + "ry(-1.5707963) q[1]; cz q[0],q[1]; ry(1.5707963) q[1];",
        THREE + "gate g(b, a) c, t { cx c, t; rz(a) c; }\ng(0.6, 0) q[0], q[1];",
        "# 1. Copy\nCX[a#1;] 0 1",
        "REPEAT 3 { CX 0 1 }",
    ],
)
def test_spellings_of_a_cnot(text, saved):
    path = saved(text)
    assert (
        cs.Code.from_encoder(path, [0]).to_dict()
        == cs.Code.from_encoder(stim.Circuit("CX 0 1"), [0]).to_dict()
    )
    assert {qubit for step in read_operations(path).steps for qubit in step.qubits} == {0, 1}


def test_rotations_that_cancel_in_a_wide_encoder():
    plain, turned = QuantumCircuit(40), QuantumCircuit(40)
    turned.rz(0.3, 0)
    turned.t(0)
    for circuit in (plain, turned):
        circuit.cx(0, range(1, 40))
        circuit.x(0)
    turned.rz(0.3, 0)
    turned.tdg(0)
    plain.sdg(0)
    assert cs.Code.from_encoder(turned, [0]).to_dict() == cs.Code.from_encoder(plain, [0]).to_dict()
    turned.rx(0.2, 5)
    with pytest.raises(cs.InputError, match=r"rx\(0.2\) on qubit 5"):
        cs.Code.from_encoder(turned, [0])


def test_an_unbound_gate_is_no_encoder():
    with pytest.raises(cs.InputError, match="free parameter a"):
        cs.Code.from_encoder(RZGate(Parameter("a")), [0])


def test_a_loop_is_counted_in_gates():
    with pytest.raises(cs.InputError, match="1,000,001 gates"):
        cs.Code.from_encoder(stim.Circuit("REPEAT 1000001 {\nCX 0 1\n}"), [0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TWO + "/* a\nb */ nope q[0];", "line 5: is not valid"),
        (THREE + "h q; /* a\nh q;", "line 4: a comment"),
        ("H 0; H 1 # a\n\nCXX 0 1", "line 3: is not a Stim"),
        ("H[;] 0; M 0\nMPAD 0", "line 2: it holds MPAD"),
    ],
)
def test_errors_name_their_line(text, cause, saved):
    with pytest.raises(cs.InputError, match=cause):
        read_operations(saved(text))


@pytest.mark.parametrize("version", [0, 2, 3])
def test_damaged_files_raise_only_input_errors(version, saved):
    circuit, rng = stim.Circuit("RX 1\nCX 0 1\nC_XYZ 0\nSQRT_X_DAG 1"), random.Random(version)
    text = circuit.to_qasm(open_qasm_version=version) if version else str(circuit)
    tokens = re.findall(TOKEN + r"|\s", text)
    for _ in range(ROUNDS):
        damaged = list(tokens)
        damaged[rng.randrange(len(tokens))] = rng.choice([*tokens, "/*", "#", '"', "$1", "}", "1e999", ""])
        path = saved("".join(damaged))
        try:
            read_operations(path)
            words = cs.Code.from_encoder(path, [0]).to_codewords()
        except cs.InputError:
            continue
        assert np.allclose(words.conj().T @ words, np.eye(2))


def test_a_target_counts_its_rotations():
    assert len(read_operations(stim.Circuit("CX 0 1")).steps) == 4
    with pytest.raises(cs.InputError, match="1,000,004 Pauli rotations"):
        read_operations(stim.Circuit("REPEAT 250001 {\nCX 0 1\n}"))
