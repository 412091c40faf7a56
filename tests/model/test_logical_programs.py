"""Circuits with measurements, barriers and parameters, against Qiskit's and Stim's own reading."""

import itertools
import math

import numpy as np
import pytest
import stim
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, Parameter
from qiskit.circuit.library import PauliEvolutionGate, QAOAAnsatz, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, SparsePauliOp

import convexstab as cs
from convexstab.model.target import gate_sequence, logical_program
from convexstab.pauli.decomposition import rotate

QASM2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'
QASM3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\nbit[2] c;\n'
PARAMETRIC = [name for name, gate in get_standard_gate_name_mapping().items() if gate.params]


def read(source):
    return logical_program(cs.Target.from_circuit(source))


def matrix_of(program, values=None):
    rotations = [
        (
            p,
            angle
            if isinstance(angle, float)
            else float(angle.bind({x: values[x] for x in angle.parameters})),
        )
        for segment in program.segments
        for p, angle in segment
    ]
    return rotate(rotations, np.eye(2**program.qubits))


def assert_same(circuit):
    program = read(circuit)
    values = dict(zip(circuit.parameters, np.random.default_rng(1).uniform(-7, 7, circuit.num_parameters)))
    expected = Operator(circuit.assign_parameters(values)).reverse_qargs()
    assert Operator(matrix_of(program, values)).equiv(expected, rtol=0, atol=1e-11)
    return program


def saved(tmp_path, text):
    (path := tmp_path / "program.txt").write_text(text)
    return path


@pytest.mark.parametrize("name", sorted(set(PARAMETRIC) - {"delay"}))
def test_standard_gates_keep_their_parameters(name):
    gate, circuit = get_standard_gate_name_mapping()[name], QuantumCircuit(3)
    circuit.h(range(3))
    circuit.append(gate, [2, 0, 1][: gate.num_qubits])
    circuit.t(2)
    assert_same(circuit)


def test_evolutions_and_own_gates_keep_their_parameters():
    cost = SparsePauliOp(["ZZI", "IZZ", "IIZ", "III"], [1, 0.5, -2, 3])
    assert len(assert_same(QAOAAnsatz(cost, reps=2)).segments[0]) == 6 + 2 * 6
    own, circuit, t = QuantumCircuit(2), QuantumCircuit(3), Parameter("t")
    own.u(t, 0.3, 2 * t + 1, 0)
    own.crz(t.sin(), 0, 1)
    circuit.append(own.to_gate(), [2, 1])
    circuit.append(PauliEvolutionGate(SparsePauliOp(["XYI", "YXZ"], [0.4, -1]), t), [1, 2, 0])
    assert_same(circuit)


def test_a_run_on_one_qubit_is_three_rotations_and_keeps_its_cliffords():
    for names in itertools.product(["h", "s", "sx", "y", "t"], repeat=4):
        circuit = QuantumCircuit(1)
        for name in names:
            getattr(circuit, name)(0)
        (rotations,) = assert_same(circuit).segments
        assert len(rotations) <= 3
        assert sum(angle % (math.pi / 4) != 0 for _, angle in rotations) <= names.count("t")


@pytest.mark.parametrize(("digits", "exact"), [(14, True), (8, False)])
def test_a_printed_angle_is_a_clifford_only_within_rounding(digits, exact):
    circuit = QuantumCircuit(1)
    circuit.u(round(math.pi / 2, digits), 0, round(math.pi, digits), 0)
    assert all(angle % (math.pi / 4) == 0 for _, angle in assert_same(circuit).segments[0]) == exact


def measured_circuit():
    circuit = QuantumCircuit(
        QuantumRegister(4), ClassicalRegister(2, "a b;"), [Clbit()], ClassicalRegister(1, "z")
    )
    circuit.reset(0)
    circuit.h(0)
    circuit.measure(0, 3)
    circuit.barrier()
    circuit.u(0.1, 0.2, 0.3, 1)
    circuit.measure([1, 2], [0, 0])
    return circuit


def test_registers_barriers_and_the_last_write_survive_saving(tmp_path):
    problem = cs.Problem("iceberg", measured_circuit(), "line")
    problem.save(tmp_path / "problem.toml")
    for own in (problem, cs.load(tmp_path / "problem.toml")):
        program = logical_program(own.target)
        assert (own.code.qubits, program.qubits, len(program.segments)) == (6, 4, 2)
        assert program.measurements == [(2, 0), (0, 3)]
        assert program.registers == [("in no key", 1), ("a b;", 2), ("z", 1)]
        assert Operator(matrix_of(program)).equiv(matrix_of(read(measured_circuit())))


def test_with_no_measurement_every_qubit_is_measured():
    circuit = QuantumCircuit(3, 1)
    circuit.x(0)
    target = cs.Target.from_circuit(circuit)
    for own in (target, cs.Target.from_gate(target.to_dict()["gate"])):
        program = logical_program(own)
        assert (program.measurements, program.registers) == ([(0, 0), (1, 1), (2, 2)], [("meas", 3)])


def test_openqasm_3_inputs_are_parameters(tmp_path):
    program = read(saved(tmp_path, QASM3 + "input float a;\nrz(2 * a) q[1];\nc = measure q;"))
    assert [x.name for x in program.segments[0][0][1].parameters] == ["a"]


def test_stim_bases_and_inversions():
    circuit = stim.Circuit("R 0\nRX 1\nRY 2 3\nTICK\nZ 3\nMY 3 2\nMRX !1\nMR 0\nDETECTOR rec[-1]")
    program = read(circuit)
    outcome = f"{np.abs(matrix_of(program)[:, 0]).argmax():04b}"
    assert np.abs(matrix_of(program)[:, 0]).max() == pytest.approx(1)
    assert [int(outcome[q]) for q, _ in program.measurements] == list(circuit.reference_sample())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (QASM2 + "opaque g a;\nmeasure q -> c; // a; b\n\ng q[1];\nh q[0];", "line 8: .*no definition"),
        (QASM2 + "h r[0];", "line 5: is not valid"),
        (QASM3 + "/* a;\n*/ h q;\nwhile (c[0]) {\nx q[1];\n}", "line 7: .*while"),
        (QASM3 + "h q;\nnope q[0];", "line 6: .*nope"),
        (QASM3 + "h q;\nh q[0]];", "line 6: is not valid"),
        ("# title\nM 0\nM 1\nMPAD 0", "line 4: .*MPAD"),
        ("H 0\nREPEAT 2 {\nX_ERROR(0.1) 0\n}", "line 2: .*noise"),
        ("M 0\nCX rec[-2] 1", "line 2: .*earlier measurement"),
        ("H 0\nMPP X0*Z0", "line 2: .*not Hermitian"),
        ("M(0.1) 0", "line 1: .*noise"),
    ],
)
def test_refusals_name_the_line(text, message, tmp_path):
    with pytest.raises(cs.InputError, match=f"program.txt: {message}"):
        read(saved(tmp_path, text))


def test_refusals_name_the_instruction():
    (circuit := measured_circuit()).rx(np.nan, 0)
    with pytest.raises(cs.InputError, match=r"instruction 7: .*not finite"):
        read(circuit)


@pytest.mark.parametrize("call", [cs.solve, cs.circuit, cs.place, lambda own: gate_sequence(own.target)])
def test_only_encode_takes_a_program(call):
    free = QuantumCircuit(2)
    free.rz(Parameter("t"), 0)
    for circuit in (free, measured_circuit()):
        problem = cs.Problem("iceberg", circuit, {"name": "line", "entangler": "cz"})
        with pytest.raises(cs.InputError, match="`encode`"):
            call(problem)
    with pytest.raises(cs.InputError, match="free parameter t"):
        cs.Target.from_circuit(free).to_dict()


def test_a_hamiltonian_is_no_program():
    with pytest.raises(cs.InputError, match="not a Hamiltonian"):
        logical_program(cs.Target.from_hamiltonian("X0"))
