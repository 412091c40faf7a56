"""Noise from a table, a Target and IBM's files, and what circuits and layouts make of it."""

import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import convexstab as cs
from convexstab.model.device import instructions_of
from convexstab.model.noise import noise_table, read_noise, without_readout
from convexstab.model.problem import for_gates, ideal, noise_of, states_noise, with_device
from convexstab.results.reading import reading_of

qiskit = pytest.importorskip("qiskit")
from qiskit.circuit import Measure, Parameter, library  # noqa: E402
from qiskit.providers import QubitProperties  # noqa: E402
from qiskit.quantum_info import Operator, Statevector  # noqa: E402
from qiskit.transpiler import InstructionProperties as Properties  # noqa: E402
from qiskit.transpiler import Target  # noqa: E402

ROTATION = {"hamiltonian": "0.3 X0"}


def problem_on(device, **more):
    return cs.Problem("repetition(2)", ROTATION, device, **more)


def line(sx=(1e-4, 2e-4, 4e-4), times=((1e-4, 1e-4),) * 3, readout=(0.01, 0.02, 0.03), entangler=None):
    target = Target(num_qubits=len(sx), qubit_properties=[QubitProperties(*pair) for pair in times])
    target.add_instruction(library.RZGate(Parameter("t")), {(q,): Properties(0, 0) for q in range(len(sx))})
    target.add_instruction(library.SXGate(), {(q,): Properties(3e-8, r) for q, r in enumerate(sx)})
    target.add_instruction(Measure(), {(q,): Properties(1e-6, r) for q, r in enumerate(readout)})
    edges = {(q, q + 1): Properties(7e-8, 0.004) for q in range(len(sx) - 1)}
    target.add_instruction(entangler or library.CZGate(), edges)
    return target


def test_a_table_is_weighted_by_the_better_direction_and_so_is_the_default():
    device = {"edges": [[0, 1], [1, 0], [1, 2]], "qubits": 3, "edge_weights": [3, 2, 1e9], "entangler": "cz"}
    problem = problem_on(device, noise={"two_qubit": 0.01, "one_qubit": 1e-3, "idle": 0.1})
    noise = noise_of(problem)
    assert problem.noise == cs.Noise(two_qubit=0.01, one_qubit=1e-3, idle=0.1)
    assert [noise.probability("cx", edge) for edge in ((0, 1), (1, 0), (2, 1))] == [0.02, 0.02, 15 / 16]
    assert [noise.probability(name, [0]) for name in ("u3", "rz", "measure")] == [1e-3, 0, 0]
    assert -math.expm1(-2 * noise.decay(0)[2] * noise.duration("cz", (0, 1))) / 2 == pytest.approx(0.1)
    assert states_noise(problem) and not states_noise(problem_on(device))
    assert noise_of(problem_on(device)).probability("cz", (0, 1)) == 0.006


@pytest.mark.parametrize("value", [-0.1, 0.6, math.nan, "0.1", True, [0.1]])
def test_a_bad_probability_is_refused(value):
    with pytest.raises(cs.InputError, match=r"^readout: "):
        cs.Noise(readout=value)
    with pytest.raises(cs.InputError, match=r"^noise: readout: "):
        problem_on("line", noise={"readout": value})


def test_a_target_brings_its_own_noise_and_a_given_one_replaces_it():
    for device in (line(), cs.Device.from_graph(line())):
        noise = noise_of(problem_on(device))
        assert noise.probability("sx", (1,)) == noise.probability("u3", (1,)) == pytest.approx(3e-4)
        assert noise.probability("cz", (1, 0)) == noise.probability("rzz", (0, 1)) == pytest.approx(0.005)
        assert (noise.probability("measure", (2,)), noise.duration("measure", (2,))) == (0.03, 1e-6)
        assert noise.decay(0) == pytest.approx((2500, 2500, 2500))
    assert without_readout(noise).probability("measure", (2,)) == 0
    assert for_gates(problem_on(line()))[1] == []
    assert noise_of(problem_on(line(), noise=cs.Noise(readout=0.2))).probability("sx", (1,)) == 0
    assert not states_noise(
        problem_on(Target.from_configuration(["cz", "sx", "rz", "measure"], num_qubits=2))
    )


@pytest.mark.parametrize("gap", [None, math.nan, -1.0])
def test_gaps_get_the_median_and_impossible_values_a_cap_and_both_are_said(gap):
    times = (gap, 1e-4), (1e-4, 9e-4), (3e-4, gap)
    problem = problem_on(line(sx=(gap, 0.2, 0.6), times=times, readout=(0.1, 0.9)))
    noise, (note,) = noise_of(problem), for_gates(problem)[1]
    assert [noise.probability("sx", (q,)) for q in range(3)] == pytest.approx([0.6, 0.3, 0.75])
    assert noise.probability("measure", (1,)) == 0.5
    assert (noise.decay(0)[0], noise.decay(1)[2]) == (pytest.approx(1 / 8e-4), 0)
    assert "median: errors (1), T1 (1), T2 (1); capped at what is possible: T2 (1), errors (2)" in note
    assert note in str(reading_of(problem, []))
    assert instructions_of(problem.device).unmeasurable == {2}


def test_noise_and_instructions_survive_saving_copying_and_pickling(tmp_path):
    for noise in (None, cs.Noise(idle=0.01)):
        problem = problem_on(line(readout=(0.1, None), entangler=library.RZZGate(math.pi / 2)), noise=noise)
        problem.save(tmp_path / "saved.toml", overwrite=True)
        copies = cs.load(tmp_path / "saved.toml"), pickle.loads(pickle.dumps(problem)), ideal(problem)
        for copy in (*copies, replace(problem, name="other"), with_device(problem, layout=[1, 2])):
            assert noise_of(copy) == noise_of(problem)
            assert instructions_of(copy.device) == instructions_of(problem.device)


def test_a_saved_table_holds_only_its_qubits():
    noise = noise_of(problem_on(line()))
    table = json.loads(json.dumps(noise_table(noise, [2, 1])))
    assert [row[:2] for row in table["gates"]["cz"]] == [[1, 2]]
    assert read_noise(table).probability("sx", (2,)) == noise.probability("sx", (2,))
    assert read_noise(table).decay(1) == noise.decay(1)


@pytest.mark.parametrize(
    "table",
    [
        3,
        {"two": 1},
        {"gates": [1]},
        {"gates": {"sx": [[0, 0.9, 1]]}},
        {"gates": {"sx": [[0.5, 0.1, 1]]}},
        {"gates": {"cz": [[0, 0, 0.1, 1]]}},
        {"gates": {"sx": [[]]}},
        {"relaxation": [[0, 0, 1]]},
        {"durations": [1]},
        {"weights": [[0, 1, -1]]},
        {"note": "two\nlines"},
    ],
)
def test_a_damaged_table_is_refused(table):
    with pytest.raises(cs.InputError):
        read_noise(table)


def test_ibm_files_are_read_with_their_units(tmp_path):
    def entries(**values):
        return [{"name": name, "value": value, "unit": unit} for name, (value, unit) in values.items()]

    qubit = entries(T1=(0.1, "ms"), T2=(80, "µs"), readout_error=(0.02, ""), readout_length=(1.5, "us"))
    gates = [("cz", [0, 1], 0.004, 68), ("sx", [0], 2e-4, 32), ("sx", [1], 2e-4, 32)]
    listed = [
        {"gate": name, "qubits": site, "parameters": entries(gate_error=(r, ""), gate_length=(time, "ns"))}
        for name, site, r, time in gates
    ]
    (tmp_path / "props.json").write_text(json.dumps({"qubits": [qubit] * 2, "gates": listed}))
    (tmp_path / "table.csv").write_text(
        "Qubit,T1 (ms),T2 (µs),Readout assignment error,Readout length (ns),Single-qubit gate length (ns),"
        "√x (sx) error,CZ error,Gate length (ns)\n"
        '0,0.1,80,0.02,"1,500",32,2e-4,1:0.004,1:68\n1,,80,0.02,900,32,2e-4,,\n',
        encoding="utf-8",
    )
    for name in ("props.json", "table.csv"):
        problem = problem_on(cs.Device.from_calibration(tmp_path / name, entangler="cz"))
        noise, kinds = noise_of(problem), [("cz", (1, 0)), ("x", (1,)), ("measure", (0,))]
        assert [noise.probability(*kind) for kind in kinds] == pytest.approx([0.005, 3e-4, 0.02])
        assert [1e9 * noise.duration(*kind) for kind in kinds] == pytest.approx([68, 32, 1500])
        assert noise.decay(1) == pytest.approx((2500, 2500, 3750))
        assert set(cs.circuit(problem).to_qiskit().count_ops()) <= {"rz", "sx", "x", "cz"}


def test_a_fixed_rzz_is_one_clifford_entangler():
    target = line(entangler=library.RZZGate(math.pi / 2))
    compiled = cs.circuit(problem_on(target))
    circuit = compiled.to_qiskit()
    assert compiled.two_qubit_count == circuit.count_ops()["rzz"] == 2
    assert {step.params[0] for step in circuit.data if step.name == "rzz"} == {math.pi / 2}
    expected = Statevector([math.cos(0.3), 0, 0, -1j * math.sin(0.3), 0, 0, 0, 0])
    assert Statevector(circuit).equiv(expected)
    assert "with its noise" in str(compiled)


def test_place_avoids_a_qubit_whose_one_qubit_gates_err():
    device = line(sx=(1e-4, 0.1, 1e-4, 1e-4), times=((1e-4, 1e-4),) * 4)
    placed = cs.place(problem_on(device), prefer="errors", restarts=1)
    before, after = (placed.placed_for[when] for when in ("before", "after"))
    assert sorted(placed.layout) == [2, 3]
    assert after["undetected"] == before["undetected"]
    assert after["undetected_rate"] < before["undetected_rate"] / 10


@pytest.mark.parametrize(
    ("name", "entangler"), [("FakeTorino", "cz"), ("FakeTorino", "rzz"), ("FakeCairoV2", "cx")]
)
def test_ibms_sampler_runs_a_circuit_as_it_is(name, entangler):
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    backend = getattr(pytest.importorskip("qiskit_ibm_runtime.fake_provider"), name)()
    if entangler == "rzz":
        backend.target.add_instruction(library.RZZGate(Parameter("t")), dict(backend.target["cz"]))
        backend.target.add_instruction(library.RXGate(Parameter("t")), dict(backend.target["sx"]))
    device = cs.Device.from_backend(backend, entangler=entangler)
    # On Cairo, an edge that has only ecr.
    layout = list(next(e for e in device.edges if name == "FakeTorino" or e not in backend.target["cx"]))
    problem = with_device(cs.Problem("repetition(2)", {"hamiltonian": "-0.3 Y0"}, device), layout=layout)
    circuit, small = cs.circuit(problem).to_qiskit(), qiskit.QuantumCircuit(2)
    for step in circuit.data:
        small.append(step.operation, [layout.index(circuit.find_bit(q).index) for q in step.qubits])
    rotation = np.array([[math.cos(0.3), math.sin(0.3)], [-math.sin(0.3), math.cos(0.3)]])
    assert abs(np.trace(Operator(small).data[np.ix_([0, 3], [0, 3])] @ rotation.T)) == pytest.approx(2)
    assert ("ecr" if entangler == "cx" else entangler) in circuit.count_ops()
    circuit.add_register(bits := qiskit.ClassicalRegister(2, "c"))
    circuit.measure(layout, bits)
    aer = pytest.importorskip("qiskit_aer").AerSimulator(target=backend.target, seed_simulator=1)
    counts = runtime.SamplerV2(aer).run([circuit], shots=2000).result()[0].data.c.get_counts()
    assert counts["11"] / 2000 == pytest.approx(math.sin(0.3) ** 2, abs=0.03)
