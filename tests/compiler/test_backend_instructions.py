"""Circuits in a backend's own instructions, against Qiskit's matrices and its own check of a Target."""

import math
import random

import pytest

import convexstab as cs
from convexstab.circuits.angle import Expression
from convexstab.circuits.export import qasm
from convexstab.circuits.physical import Gate, PhysicalCircuit
from convexstab.circuits.rotation import clifford_power
from convexstab.circuits.standard_gates import SHAPES, standard_gate
from convexstab.compiler.passes.instructions import foreign_gates, in_instructions
from convexstab.model.device import instructions_of

qiskit = pytest.importorskip("qiskit")
from qiskit.circuit import Parameter, library  # noqa: E402
from qiskit.quantum_info import Operator  # noqa: E402
from qiskit.transpiler import Target  # noqa: E402

STANDARD = library.get_standard_gate_name_mapping()
HALF = math.pi / 2
IBM = ["rz", "sx", "x"]


def target_of(gates, edges=((0, 1),), qubits=2):
    """A gate is a name, a name and a fixed angle, or a name and a range."""
    target = Target(num_qubits=qubits)
    for entry in gates:
        name, angle = (entry, None) if isinstance(entry, str) else entry
        gate = STANDARD[name].base_class(angle) if isinstance(angle, float) else STANDARD[name]
        sites = edges if gate.num_qubits == 2 else [(q,) for q in range(qubits)]
        bounds = {"angle_bounds": [angle]} if isinstance(angle, tuple) else {}
        target.add_instruction(gate, dict.fromkeys(sites), **bounds)
    return target


def matrix(gates, value=0.0):
    circuit = qiskit.QuantumCircuit(2)
    for name, qubits, angles, _ in gates:
        bound = [a.constant + a.terms[0][1] * value if isinstance(a, Expression) else a for a in angles]
        circuit.append(STANDARD[name].base_class(*bound), qubits)
    return Operator(circuit)


def keeps_to(target, gates):
    for name, qubits, angles, _ in gates:
        angles = [Parameter("t") if isinstance(a, Expression) else a for a in angles]
        if target.gate_has_angle_bounds(name) and any(isinstance(a, Parameter) for a in angles):
            return False
        if not target.instruction_supported(name, qubits, parameters=angles):
            return False
    return True


def written(gates, target):
    return in_instructions(
        PhysicalCircuit(gates), instructions_of(cs.Device.from_backend(target)), [0, 1]
    ).gates


def random_gates(rng, entanglers):
    def angle(may_be_symbolic):
        if may_be_symbolic and rng.random() < 0.2:
            return Expression.symbol("t") * rng.choice([1, -2, 0.5]) + rng.choice([0, 0.3])
        return rng.choice([rng.uniform(-7, 7), rng.randrange(-4, 5) * HALF, rng.randrange(8) * HALF / 2])

    names = rng.choices(["rx", "ry", "rz", "h", "u3", *entanglers], k=rng.randrange(1, 12))
    return [
        standard_gate(
            name,
            tuple(rng.sample([0, 1], SHAPES[name][0])),
            tuple(angle(name != "u3") for _ in range(SHAPES[name][1])),
        )
        for name in names
    ]


@pytest.mark.parametrize(
    "offered",
    [
        [*IBM, "cz"],
        [*IBM, "ecr"],
        ["rz", "sx", "cx"],
        [*IBM, "rx", "cz", "rzz"],
        [*IBM, ("rx", (0.0, math.pi)), ("rzz", (0.0, HALF))],
        [*IBM, ("rzz", HALF)],
        [*IBM, ("rzz", (-HALF / 2, 0.0))],
        [("rx", HALF), "rz", ("rxx", -HALF)],
        ["rx", "ry", "rxx"],
        ["r", "cz"],
        ["u", "cx"],
        ["u1", "u2", "u3", "cx"],
        ["h", "p", "cz"],
        ["ry", "rz", "sxdg", "y", "s", "rzz"],
    ],
    ids=str,
)
def test_random_circuits_keep_their_matrix_and_keep_to_the_target(offered):
    rng, target = random.Random(str(offered)), target_of(offered)
    continuous = [name for name in ("rzz", "rxx") if name in target.operation_names]
    for _ in range(20):
        gates = random_gates(rng, ["cz", "cx", "ecr", *continuous * 2])
        output = written(gates, target)
        assert keeps_to(target, output)
        assert matrix(output, 0.83).equiv(matrix(gates, 0.83))
    numeric = written([standard_gate("u3", (0,), (0.1, 0.2, 0.3)), standard_gate("ecr", (1, 0))], target)
    for circuit in (
        qasm.to_qiskit(qasm.to_qasm(numeric, 2, 2)),
        qiskit.qasm2.loads(qasm.to_qasm(numeric, 2, 2), strict=True),
        qiskit.qasm3.loads(qasm.to_qasm(numeric, 2, 3)),
    ):
        assert Operator(circuit).equiv(matrix(numeric))
    loaded = qasm.to_qiskit(qasm.to_qasm(numeric, 2, 2))
    assert all(step.is_standard_gate() for step in loaded.data)


@pytest.mark.parametrize(
    ("run", "pulses", "rotations"),
    [
        ([("h",)], 1, 0),
        ([("h",), ("h",)], 0, 0),
        ([("ry", math.pi)], 1, 0),
        ([("rz", HALF / 2), ("rz", HALF / 2)], 0, 0),
        ([("h",), ("rx", 0.3), ("h",)], 0, 1),
        ([("h",), ("rz", 0.3)], 1, 1),
        ([("ry", 0.3)], 2, 1),
        ([("ry", 0.3), ("rx", 0.4), ("ry", 0.5), ("rx", 0.6)], 2, 3),
        ([("rz", Expression.symbol("a")), ("rz", Expression.symbol("b")), ("rz", 0.1)], 0, 1),
        ([("ry", Expression.symbol("a")), ("rz", Expression.symbol("b"))], 2, 2),
    ],
)
def test_a_run_takes_the_fewest_pulses_and_no_new_rotation(run, pulses, rotations):
    output = written([standard_gate(name, (0,), tuple(a)) for name, *a in run], target_of([*IBM, "cz"]))
    assert sum(gate.name != "rz" for gate in output) == pulses
    assert sum(clifford_power(angle) is None for gate in output for _, angle in gate.rotations) == rotations


def test_ibm_rzz_has_its_range_though_the_target_is_silent():
    gates = [standard_gate("rzz", (0, 1), (angle,)) for angle in (-0.3, 2.0, Expression.symbol("t"))]
    coupled = [g for g in written(gates, target_of([*IBM, "cz", "rzz"])) if len(g.qubits) == 2]
    assert [gate.name for gate in coupled] == ["rzz", "rzz", "cz", "cz"]
    assert [gate.parameters[0] for gate in coupled[:2]] == pytest.approx([0.3, math.pi - 2])
    assert written(gates, target_of(["rx", "rz", "rzz"])) == gates


def test_measurements_keep_their_order_and_what_cannot_be_made_is_named():
    gates = [standard_gate("h", (0,)), Gate("measure", (1,)), Gate("barrier"), Gate("measure", (0,))]
    output = written(gates, target_of([*IBM, "cz"]))
    assert [gate for gate in output if not gate.rotations] == gates[1:]
    instructions = instructions_of(cs.Device.from_backend(target_of(["rz", "cz"])))
    kept = in_instructions(PhysicalCircuit(gates), instructions, [0, 1])
    assert foreign_gates(kept, instructions, [0, 1]) == ["h"]


def step_on(target):
    return cs.Problem("repetition(2)", {"hamiltonian": "0.3 X0"}, target)


def test_a_gate_listed_under_another_name_is_noted(tmp_path):
    target = target_of(["rz", "cz"])
    target.add_instruction(library.RXGate(HALF), {(0,): None, (1,): None}, name="rx_90")
    step_on(target).save(path := tmp_path / "problem.toml")
    compiled = cs.circuit(cs.load(path), effort=0)
    assert set(compiled.to_qiskit().count_ops()) - set(target.operation_names) == {"rx"}
    assert compiled.notes == ["The backend lists the circuit's rx as 'rx_90'; rename it for its sampler."]
    target.add_instruction(STANDARD["rx"], {(0,): None, (1,): None})
    assert not cs.circuit(step_on(target), effort=0).notes


def test_another_name_does_not_replace_a_gates_own_error():
    target = target_of([*IBM, "cz"])
    for name, error in (("measure", 0.01), ("measure_2", 0.2), ("fast_measure", 0.3)):
        properties = qiskit.transpiler.InstructionProperties(error=error)
        target.add_instruction(STANDARD["measure"], {(0,): properties, (1,): properties}, name=name)
    assert cs.Device.from_backend(target).to_dict()["noise"]["readout"] == 0.01


def test_a_circuit_on_a_backend_with_no_entangler_says_that_it_is_not_rewritten():
    compiled = cs.circuit(step_on(target := target_of([*IBM, "rzx"])), effort=0)
    assert set(compiled.to_qiskit().count_ops()) - set(target.operation_names)
    assert "not in the backend's instructions" in compiled.notes[0]


def test_edges_that_lack_the_entangler_are_blamed():
    target = target_of([*IBM, "cz"], qubits=3)
    target.add_instruction(STANDARD["rzz"], {(1, 2): None})
    (logical := qiskit.QuantumCircuit(1)).measure_all()
    with pytest.raises(cs.InputError, match="joins at most 2, and a backend's edges that lack it"):
        cs.encode(cs.Problem("repetition(3)", logical, target))


def test_an_infinite_duration_is_taken_as_missing():
    target, stating = target_of(IBM, qubits=3), qiskit.transpiler.InstructionProperties
    target.add_instruction(STANDARD["cz"], {(0, 1): stating(2e-7, 0.01), (1, 2): stating(math.inf, 0.01)})
    noise = cs.Device.from_backend(target).to_dict()["noise"]
    assert [row[-1] for row in noise["gates"]["cz"]] == [2e-7, 2e-7] and "durations" in noise["note"]
