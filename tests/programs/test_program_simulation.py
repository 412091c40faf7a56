"""Programs against Qiskit Aer, which shares no code with the compiler."""

import itertools
import math

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.quantum_info import Clifford, Statevector, random_clifford
from qiskit_aer import AerSimulator

import convexstab as cs

ENTANGLERS = ("cz", "cx", "ecr", "iswap", "rzz", "rxx")
AER = AerSimulator(method="statevector", max_parallel_threads=1)


def encode(circuit, code="iceberg", device="complete(6)", entangler="rzz", **options):
    problem = cs.Problem(code, cs.Target.from_circuit(circuit), {"name": device, "entangler": entangler})
    return cs.encode(problem, **{"effort": 0.05} | options)


def deferred(circuit):
    """Without measurements, and the qubit that holds each bit. A qubit that is used again is copied."""
    steps = [step for step in circuit.data if step.name != "barrier"]
    plain, holders = QuantumCircuit(circuit.qubits), {}
    for index, step in enumerate(steps):
        if step.name != "measure":
            plain.append(step.operation, step.qubits)
            continue
        holder = step.qubits[0]
        if any(holder in later.qubits for later in steps[index + 1 :]):
            plain.add_register(copy := QuantumRegister(1))
            plain.cx(holder, holder := copy[0])
        holders[circuit.find_bit(step.clbits[0]).index] = plain.find_bit(holder).index
    return plain, holders


def exact(circuit):
    plain, holders = deferred(circuit)
    if any(step.name not in AER.target for step in plain.data):
        plain = transpile(plain, basis_gates=["u", "cx"], optimization_level=0)
    plain.save_probabilities([holders[bit] for bit in range(circuit.num_clbits)])
    found = AER.run(plain, shots=1).result().data()["probabilities"]
    return {outcome: weight for outcome, weight in enumerate(found) if weight > 1e-14}


def ideal(circuit):
    plain, holders = deferred(circuit)
    found = {}
    for state, weight in enumerate(Statevector(plain).probabilities()):
        bit = {circuit.clbits[index]: state >> qubit & 1 for index, qubit in holders.items()}
        key = " ".join("".join(str(bit.get(own, 0)) for own in register) for register in circuit.cregs)[::-1]
        found[key] = found.get(key, 0) + weight
    return found


def distance(a, b):
    total = sum(a.values()) * 1.0
    return sum(abs(a.get(key, 0) / total - b.get(key, 0)) for key in a.keys() | b.keys()) / 2


def assert_runs_as(program, physical, circuit):
    decoded = program.decode(exact(physical))
    assert decoded.acceptance == pytest.approx(1, abs=1e-9)
    assert distance(decoded.counts, ideal(circuit)) < 1e-8


def random_circuit(rng, qubits, parameters):
    circuit = QuantumCircuit(QuantumRegister(qubits), ClassicalRegister(2, "a"), ClassicalRegister(2, "b"))
    for _ in range(rng.integers(3, 13)):
        names = ["h", "s", "t", "sx", "rx", "ry", "rz", "barrier"] + ["cx", "cz", "rzz", "rxx"] * (qubits > 1)
        name, sites = rng.choice(names), rng.permutation(qubits).tolist()
        angle = rng.normal()
        if parameters and rng.random() < 0.6:
            angle = angle * parameters[rng.integers(len(parameters))] + rng.normal()
        size = 2 if name in ("cx", "cz", "rzz", "rxx") else 1
        getattr(circuit, name)(*[angle] * (name[0] == "r"), *sites[:size])
    for qubit, bit in zip(rng.permutation(qubits)[: rng.integers(1, qubits + 1)], rng.permutation(4)):
        circuit.measure(int(qubit), int(bit))
    return circuit


# The last three turn about one string by several parameters in a row.
@pytest.mark.parametrize("seed", [*range(24), 29, 185, 197])
def test_without_noise_every_run_is_kept_and_the_distribution_is_ideal(seed, tmp_path):
    rng = np.random.default_rng(seed)
    logical = int(rng.integers(1, 4))
    size = int(rng.integers(logical + 1, 6))
    labels = random_clifford(size, seed=seed).to_labels(mode="S")
    code = cs.Code.from_stabilizers(labels[: rng.integers(1, size - logical + 1)])
    circuit = random_circuit(rng, logical, list(ParameterVector("θ", 2)) * (seed % 4 == 1))
    device = str(rng.choice(["line(7)", "ring(6)", "grid(2, 3)", "complete(7)"]))
    prefer, entangler = str(rng.choice(["errors", "gates", "depth"])), ENTANGLERS[seed % 6]
    program = encode(circuit, code, device, entangler, checks=int(rng.integers(2)), prefer=prefer)
    values = {parameter: rng.normal() for parameter in circuit.parameters}
    physical = program.to_qiskit()
    assert_runs_as(program, physical.assign_parameters(values), circuit.assign_parameters(values))

    pairs = [step for step in physical.data if len(step.qubits) == 2 and step.name != "barrier"]
    edges = {frozenset(edge) for edge in cs.Device.from_name(device).edges}
    assert all(frozenset(physical.find_bit(q).index for q in step.qubits) in edges for step in pairs)
    assert all(step.name == entangler and step.is_standard_gate() for step in pairs)
    assert (len(pairs), physical.depth()) == (program.two_qubit_count, program.depth)
    assert len(physical.cregs) == 1
    assert [step.clbits[0] for step in physical.data if step.name == "measure"] == physical.clbits

    program.save(tmp_path / "program.json")
    saved = cs.Program.from_file(tmp_path / "program.json")
    assert (saved.to_dict(), saved.to_qasm(3)) == (program.to_dict(), program.to_qasm(3))


def layers(*angles):
    circuit = QuantumCircuit(2)
    circuit.ry(0.7, 0)
    circuit.ry(1.9, 1)
    for angle in angles:
        circuit.rzz(angle, 0, 1)
        circuit.rx(0.4, 0)
        circuit.rx(1.1, 1)
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize("checks", [0, 1])
def test_the_rates_are_those_of_injecting_each_single_fault(checks):
    circuit = layers(0.9)
    program = encode(circuit, device="line(5)", entangler="cz", checks=checks, prefer="gates")
    physical, wanted = program.to_qiskit(), ideal(circuit)
    detected = undetected = 0
    plain, holders = deferred(physical)
    order = [holders[bit] for bit in range(physical.num_clbits)]
    faulty = []
    for index, step in enumerate(plain.data):
        for letters in list(itertools.product(["id", "x", "y", "z"], repeat=2))[1:] * (step.name == "cz"):
            faulty.append(own := plain.copy())
            for letter, qubit in zip(letters, step.qubits):
                getattr(own, letter)(qubit)
                own.data.insert(index + 1, own.data.pop())
            own.save_probabilities(order)
    result = AER.run(faulty, shots=1).result()
    for index in range(len(faulty)):
        decoded = program.decode(dict(enumerate(result.data(index)["probabilities"].round(14))))
        detected += 1 - decoded.acceptance
        undetected += decoded.acceptance > 0.5 and distance(decoded.counts, wanted) > 1e-7
    assert (undetected / 15, detected / 15) == pytest.approx((program.undetected, program.detected))


@pytest.mark.parametrize("checks", [0, 1, 2])
@pytest.mark.parametrize("k", [2, 4, 10])
def test_iceberg_gadgets_let_no_fault_through_in_no_more_gates_than_the_published(k, checks):
    circuit = QuantumCircuit(k)
    circuit.measure_all()
    program = encode(circuit, device=f"complete({k + 4})", checks=checks)
    assert program.undetected == 0
    assert program.two_qubit_count <= (k + 3) + checks * (2 * k + 4) + (k + 4)
    assert "does not pay" in str(program)


def test_nothing_is_merged_across_a_barrier():
    def turns(barrier):
        circuit = QuantumCircuit(2)
        circuit.h([0, 1])
        circuit.rzz(0.31, 0, 1)
        if barrier:
            circuit.barrier()
        circuit.rzz(0.31, 0, 1)
        circuit.rx(0.5, [0, 1])
        circuit.measure_all()
        steps = encode(circuit).to_qiskit().data
        named = [round(abs(step.params[0]), 6) if step.name == "rzz" else step.name for step in steps]
        return [own for own in named if own in (0.31, 0.62, "barrier")]

    assert 0.62 in turns(False)
    kept = turns(True)
    assert kept.count(0.31) == 2 and "barrier" in kept[kept.index(0.31) : -kept[::-1].index(0.31) or None]


def test_parameters_survive_every_export(tmp_path):
    odd = [Parameter(name) for name in ("p1", "p0", "q", "my angle", "2pi")]
    a, b, c, d, e = odd
    vector = ParameterVector("θ", 11)
    circuit = layers(-(a**2) / (b * c), a - (b - c), 1e-7 * d / 3 + e, vector[10], vector[2] * vector[1])
    program, values = encode(circuit), np.linspace(0.3, 1.7, 8).tolist()
    bound = circuit.assign_parameters(values)
    assert list(program.to_qiskit().parameters) == list(circuit.parameters)
    program.save(tmp_path / "p.json")
    for own in (program, cs.Program.from_file(tmp_path / "p.json")):
        assert_runs_as(own, own.to_qiskit().assign_parameters(values), bound)
    with pytest.raises(cs.InputError, match="use OpenQASM 3 or to_qiskit"):
        program.to_qasm()

    circuit = layers(2 * c, d - e, vector[3])
    program = encode(circuit)
    named = {"q_": 0.3, "my_angle": 0.8, "_2pi": 0.1, "θ_3": 1.3}
    physical = qasm3.loads(program.to_qasm(3)).assign_parameters(named)
    assert_runs_as(program, physical, layers(0.6, 0.7, 1.3))


def test_functions_of_parameters_are_kept():
    a = Parameter("a")
    circuit = layers(a.sin() * a.exp(), (a / 3).arccos() - a.log())
    program = encode(circuit)
    assert_runs_as(program, program.to_qiskit().assign_parameters([0.6]), circuit.assign_parameters([0.6]))


def test_an_angle_that_qiskit_misprints_is_right_or_refused():
    a, b, c = map(Parameter, "abc")
    circuit, values = layers((a + b) ** 2 / (-b * c)), [0.6, 0.9, 1.7]
    try:
        program = encode(circuit)
    except cs.InputError as error:
        assert "without brackets" in str(error)
    else:
        physical = program.to_qiskit().assign_parameters(values)
        assert_runs_as(program, physical, circuit.assign_parameters(values))


def test_a_parameter_that_no_outcome_depends_on_can_still_be_assigned():
    circuit = QuantumCircuit(2)
    circuit.rz(Parameter("a"), 0)
    circuit.measure_all()
    assert list(encode(circuit).to_qiskit().parameters) == list(circuit.parameters)


def test_a_device_with_no_entangler_runs_its_own_rotations(tmp_path):
    circuit = layers(Parameter("a"))
    device = {"name": "ring(5)", "couplings": ["XX"], "fields": ["X", "Z"]}
    cs.encode(cs.Problem("iceberg", cs.Target.from_circuit(circuit), device), effort=0).save(tmp_path / "p")
    program = cs.Program.from_file(tmp_path / "p")
    assert_runs_as(program, program.to_qiskit().assign_parameters([0.6]), layers(0.6))


def test_openqasm_2_runs_and_the_summary_says_whether_it_pays():
    circuit = layers(0.3, 0.5, 0.7, 0.9)
    program = encode(circuit, checks=1)
    assert_runs_as(program, qasm2.loads(program.to_qasm()), circuit)
    assert ("Encoding pays" in str(program)) == (program.forecast.error < program.forecast.bare_error)
    assert f"{100 * program.forecast.acceptance:.3g}%" in str(program)
    assert "undetected" in program.plot().axes[0].get_title()


@pytest.mark.parametrize("options", [{"checks": -1}, {"checks": 1.5}, {"checks": 1001}, {"prefer": "x"}])
def test_bad_arguments_are_named(options):
    with pytest.raises(cs.InputError, match=f"^{next(iter(options))}: "):
        encode(layers(), **options)


def test_a_number_is_never_taken_for_a_parameter():
    a, circuit = Parameter("a"), QuantumCircuit(2)
    circuit.rx(a, 0)
    circuit.rx(1.0180339887498948, 1)
    circuit.measure_all()
    program = encode(circuit)
    assert_runs_as(program, program.to_qiskit().assign_parameters([0.2]), circuit.assign_parameters([0.2]))


@pytest.mark.parametrize("entangler", ["rzz", "cz", "iswap"])
@pytest.mark.parametrize(
    ("angles", "left"),
    [
        (lambda a, b: [a, b, 0.3], 1),
        (lambda a, b: [2 * a + b, math.pi / 2 - a - b, -a], 0),
        (lambda a, b: [a * b.sin(), -0.5 * a * b.sin(), 1 / (a + b)], 1),
        (lambda a, b: [a / b, -a / b], 0),
    ],
)
def test_rotations_in_parameters_merge(angles, left, entangler):
    circuit, values = QuantumCircuit(2), [0.4, 1.3]
    circuit.ry(0.7, [0, 1])
    for angle in angles(Parameter("a"), Parameter("b")):
        circuit.rzz(angle, 0, 1)
    circuit.rx(0.4, [0, 1])
    circuit.measure_all()
    program = encode(circuit, entangler=entangler)
    physical = program.to_qiskit()
    assert sum(step.is_parameterized() for step in physical.data) == left
    assert_runs_as(program, physical.assign_parameters(values), circuit.assign_parameters(values))


def test_a_long_run_of_parameters_stays_within_what_a_file_holds(tmp_path):
    circuit, values = QuantumCircuit(2), np.linspace(0, 0.01, 400)
    for parameter in ParameterVector("θ", 400):
        circuit.rx(parameter, 0)
    circuit.measure_all()
    encode(circuit).save(tmp_path / "p.json")
    program = cs.Program.from_file(tmp_path / "p.json")
    assert_runs_as(program, program.to_qiskit().assign_parameters(values), circuit.assign_parameters(values))


def test_a_parameter_of_the_global_phase_alone_is_kept():
    circuit = layers(0.3)
    circuit.global_phase = Parameter("phase")
    program = encode(circuit)
    assert list(program.to_qiskit().parameters) == list(circuit.parameters)
    assert_runs_as(program, qasm2.loads(program.to_qasm()), layers(0.3))


@pytest.mark.parametrize("shift", [2, 100])
def test_an_angle_needs_a_value_only_where_it_is_bound(shift):
    a, b = map(Parameter, "ab")
    circuit, values = layers((b - shift).arccos() * a), [0.8, shift + 0.4]
    program = encode(circuit)
    assert_runs_as(program, program.to_qiskit().assign_parameters(values), circuit.assign_parameters(values))


def assert_samples_as(program, circuit):
    """For Clifford circuits, whose outcomes are all equally likely."""
    simulator = AerSimulator(method="stabilizer", max_parallel_threads=1)
    physical = (written := program.to_qiskit()).copy_empty_like()
    for step in written.data:
        if step.params:
            physical.compose(Clifford.from_matrix(step.matrix).to_circuit(), step.qubits, inplace=True)
        else:
            physical.append(step)
    decoded = program.decode(simulator.run(physical, shots=300, seed_simulator=1).result())
    assert decoded.acceptance == 1
    assert set(decoded.counts) == {key for key, weight in ideal(circuit).items() if weight > 1e-9}


def test_a_barrier_between_two_surface_blocks():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.barrier()
    circuit.cx(0, 1)
    circuit.measure_all()
    code = cs.Code.from_blocks([cs.Code.from_name("surface(3)")] * 2)
    assert_samples_as(encode(circuit, code, "complete(20)", "cz", effort=1), circuit)


@pytest.mark.parametrize("seed", range(6))
def test_blocks_with_barriers(seed):
    rng = np.random.default_rng(seed)
    names = rng.choice(["surface(3)", "steane", "repetition(3)", "five_qubit"], 2)
    code, circuit = cs.Code.from_blocks([cs.Code.from_name(str(name)) for name in names]), QuantumCircuit(2)
    for _ in range(3):
        first, second = rng.permutation(2).tolist()
        getattr(circuit, rng.choice(["h", "sx"]))(first)
        getattr(circuit, rng.choice(["cx", "cz"]))(first, second)
        circuit.barrier()
    circuit.measure_all()
    device = str(rng.choice(["complete(20)", "grid(4, 5)"]))
    assert_samples_as(encode(circuit, code, device, "cz", effort=0.1), circuit)
