"""Programs in a backend's own instructions, run as they are."""

import json

import pytest
from noise_reference import distance, ideal
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Measure, Parameter, library
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from typer.testing import CliRunner

import convexstab as cs
from convexstab.cli import app

EDGES = {"coupling_map": [[0, 1], [1, 2], [2, 3]]}


def logical(angle=0.7):
    circuit = QuantumCircuit(2)
    circuit.ry(0.9, 0)
    circuit.h(1)
    circuit.rzz(angle, 0, 1)
    circuit.rx(1.1, 1)
    circuit.measure_all()
    return circuit


def line(qubits, unread):
    target, sites = Target(num_qubits=qubits), [(qubit,) for qubit in range(qubits)]
    target.add_instruction(library.RZGate(Parameter("t")), dict.fromkeys(sites))
    target.add_instruction(library.SXGate(), dict.fromkeys(sites))
    edges = [(qubit, qubit + 1) for qubit in range(qubits - 1)]
    target.add_instruction(library.CZGate(), dict.fromkeys(edges, InstructionProperties(error=0.004)))
    target.add_instruction(Measure(), {site: None for site in sites if site[0] not in unread})
    return target


def assert_ideal(program, counts, circuit):
    result, shots = program.decode(counts), sum(counts.values())
    assert result.acceptance == 1
    assert distance({key: count / shots for key, count in result.counts.items()}, ideal(circuit)) < 0.04


@pytest.mark.parametrize(
    ("name", "entangler"), [("FakeTorino", "cz"), ("FakeTorino", "rzz"), ("FakeBrisbane", "ecr")]
)
def test_ibms_sampler_runs_a_program_as_it_is(name, entangler):
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    target = getattr(pytest.importorskip("qiskit_ibm_runtime.fake_provider"), name)().target
    if entangler == "rzz":
        target.add_instruction(library.RZZGate(Parameter("t")), dict(target["cz"]))
        target.add_instruction(library.RXGate(Parameter("t")), dict(target["sx"]))
    device = cs.Device.from_backend(target, entangler=entangler)
    program = cs.encode(cs.Problem("iceberg", logical(Parameter("angle")), device), effort=0)
    sampler = runtime.SamplerV2(AerSimulator(target=target, seed_simulator=1))
    for each in (program, program.bare):
        pub = each.to_qiskit(), [-2.3]
        counts = sampler.run([pub], shots=2000).result()[0].data.c.get_counts()
        assert_ideal(each, counts, logical(-2.3))
        assert not any("instructions" in note for note in each.notes)


@pytest.mark.parametrize(
    ("qubits", "unread", "checks"), [(5, 2, 0), (5, 2, 1), (4, 0, 1), (4, 1, 0), (4, 2, 1), (4, 3, 0)]
)
def test_a_program_passes_through_a_qubit_that_it_cannot_read(qubits, unread, checks):
    target = line(qubits, [unread])
    program = cs.encode(cs.Problem("iceberg", logical(), cs.Device.from_backend(target)), checks, effort=0)
    for each in (program, program.bare):
        circuit = each.to_qiskit()
        assert all(step.qubits[0] != circuit.qubits[unread] for step in circuit.get_instructions("measure"))
        counts = AerSimulator(seed_simulator=1).run(circuit, shots=2000).result().get_counts()
        assert_ideal(each, counts, logical())


def test_a_note_names_the_gates_that_the_backend_lacks():
    device = {"name": "line(4)", "entangler": "cz", "instructions": {"gates": [{"name": "rz"}]}}
    program = cs.encode(cs.Problem("iceberg", logical(), device), effort=0)
    assert "instructions cannot make" in program.notes[0]


@pytest.mark.parametrize(
    ("suffix", "text", "gate"),
    [
        ("csv", "Qubit,ECR error\n0,0_1:0.01\n1,1_2:0.01\n2,2_3:0.01\n3,\n", "ecr"),
        ("csv", "0,1\n1,2\n2,3\n", "cz"),
        ("json", json.dumps({"n_qubits": 4, **EDGES, "gates": [{"name": "cx", **EDGES}]}), "cx"),
    ],
)
def test_a_device_file_brings_its_own_gate(tmp_path, suffix, text, gate):
    (device := tmp_path / f"device.{suffix}").write_text(text)
    qasm2.dump(logical(), source := tmp_path / "circuit.qasm")
    options = ["--code", "iceberg", "--device", str(device), "--effort", "0", "--json"]
    gates = json.loads(CliRunner().invoke(app, ["encode", str(source), *options]).stdout)["gates"]
    assert {step["name"] for step in gates if len(step.get("qubits", ())) == 2} == {gate}


def test_a_backend_with_no_entangler_of_ours_keeps_its_errors_and_its_other_instructions():
    target, sites = Target(num_qubits=5), [(qubit,) for qubit in range(5)]
    target.add_instruction(library.RZGate(Parameter("t")), dict.fromkeys(sites))
    target.add_instruction(library.SXGate(), dict.fromkeys(sites))
    errors = {(qubit, qubit + 1): InstructionProperties(error=0.004) for qubit in range(4)}
    target.add_instruction(library.RZXGate(Parameter("t")), errors)
    target.add_instruction(Measure(), dict.fromkeys(sites[1:]))
    program = cs.encode(cs.Problem("iceberg", logical(), target), effort=0)
    assert set(program.to_qiskit().count_ops()) - {"barrier"} == {"rz", "sx", "cz", "measure"}
    assert 0 not in program.layout and "cannot make the circuit's cz" in program.notes[-1]
    assert 1 - program.forecast.acceptance == pytest.approx(1.25 * 0.004 * program.detected, rel=0.1)


@pytest.mark.parametrize("wanted", [None, 3])
def test_a_program_of_distance_three_keeps_off_the_worst_readout(wanted):
    target, circuit = line(19, []), QuantumCircuit(1)
    for qubit in range(19):
        error = 0.01 if qubit > 9 else 0.1
        target.update_instruction_properties("measure", (qubit,), InstructionProperties(error=error))
    circuit.measure_all()
    program = cs.encode(cs.Problem("shor", circuit, target), distance=wanted, effort=0)
    assert program.distance == 3 and sorted(program.layout) == list(range(10, 19))


def test_the_checks_are_kept_where_most_runs_have_several_faults():
    device, noise = {"name": "line(4)", "entangler": "cz"}, {"two_qubit": 0.4}
    program = cs.encode(cs.Problem("iceberg", logical(), device, noise=noise), effort=0)
    assert program.forecast.acceptance == pytest.approx(1 / 4, abs=0.03)  # two stabilizers, each at random


@pytest.mark.parametrize("suffix", ["stim", "qasm3"])
def test_json_is_not_saved_under_the_name_of_a_circuit(suffix, tmp_path):
    done = CliRunner().invoke(app, ["encode", "any.toml", "--out", str(tmp_path / f"out.{suffix}")])
    assert done.exit_code and f"--format {suffix} >" in done.output + str(done.exception)
