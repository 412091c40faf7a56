"""Measurements in mid-circuit, resets and conditions, against a simulation that follows every branch."""

from collections import defaultdict

import numpy as np
import pytest
import stim
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    Instruction,
    InverseModifier,
    Parameter,
    PowerModifier,
)
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import CUGate, HamiltonianGate, PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector

import convexstab as cs
from convexstab.model.target import gate_sequence, logical_program
from convexstab.pauli.decomposition import rotate

PROJECTORS = np.diag([1, 0]), np.diag([0, 1])


def outcomes(source):
    """Of the deferred circuit, keyed by the bits as a number."""
    program = logical_program(source if isinstance(source, cs.Target) else cs.Target.from_circuit(source))
    state = rotate([step for segment in program.segments for step in segment], np.eye(1 << program.qubits, 1))
    shares = defaultdict(float)
    for index in np.flatnonzero(abs(state[:, 0]) > 1e-9).tolist():
        key = sum((index >> program.qubits - 1 - qubit & 1) << bit for qubit, bit in program.measurements)
        shares[key] += abs(state[index, 0]) ** 2
    return shares


def branches(steps, paths):
    """Each path is its bits and its state, whose norm gives its probability."""
    for name, qubits, detail in steps:
        following = []
        for bits, state in paths:
            if name == "if":
                following += branches(detail[1 if detail[0](bits) else 2], [(bits, state)])
            elif name == "measure":
                following += [
                    (bits & ~(1 << detail) | v << detail, state.evolve(PROJECTORS[v], qubits)) for v in (0, 1)
                ]
            elif name == "reset":
                following += [(bits, state.evolve(np.outer([1, 0], row), qubits)) for row in np.eye(2)]
            else:
                following.append((bits, state.evolve(detail, qubits)))
        paths = [path for path in following if np.linalg.norm(path[1].data) > 1e-9]
    return paths


def add_random_steps(circuit, rng, count, depth=0):
    steps, register = [], circuit.cregs[0]
    for name in rng.choice(
        ["ry", "u", "cx", "rz", "measure", "measure", "reset", *["if"] * (2 - depth)], count
    ):
        a, b = rng.permutation(2).tolist()
        if name == "if":
            condition, holds = [
                ((register[a], b), lambda bits, a=a, b=b: bits >> a & 1 == b),
                ((register, a + 1), lambda bits, a=a: bits == a + 1),
                (expr.bit_xor(*register), lambda bits: bits in (1, 2)),
                (expr.logic_or(expr.less(register, 1), expr.index(register, 1)), lambda bits: bits != 1),
            ][rng.integers(4)]
            with circuit.if_test(condition) as otherwise:
                first = add_random_steps(circuit, rng, 1 + b, depth + 1)
            with otherwise:
                steps.append((name, [], (holds, first, add_random_steps(circuit, rng, a, depth + 1))))
        elif name in ("measure", "reset"):
            circuit.measure(a, b) if name == "measure" else circuit.reset(a)
            steps.append((name, [a], b))
        else:
            qubits = [a, b] if name == "cx" else [a]
            added = getattr(circuit, name)(*rng.normal(size={"u": 3, "cx": 0}.get(name, 1)), *qubits)
            steps.append((name, qubits, added[0].operation))
    return steps


@pytest.mark.parametrize("seed", range(60))
def test_a_deferred_circuit_has_the_outcomes_of_its_branches(seed, tmp_path):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(2, 2)
    steps = [("ry", [q], circuit.ry(1 + q, q)[0].operation) for q in (0, 1)]
    steps += [*add_random_steps(circuit, rng, 7), ("measure", [0], 1)]
    circuit.measure(0, 1)
    wanted = defaultdict(float)
    for bits, state in branches(steps, [(0, Statevector.from_int(0, 4))]):
        wanted[bits] += np.linalg.norm(state.data) ** 2
    cs.Problem("iceberg", circuit, "line").save(tmp_path / "p.toml")
    for shares in (outcomes(circuit), outcomes(cs.load(tmp_path / "p.toml").target)):
        assert [shares[key] for key in range(4)] == pytest.approx([wanted[key] for key in range(4)], abs=1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_stims_measurements_and_feedback(seed):
    rng, lines = np.random.default_rng(seed), ["H 0", "M 0"]
    forms = "H a|S a|CX a b|M !a|MX a|MY a|RX a|R a|MR a|MRY !a|MPP Xa*Yb|"
    forms += "MZZ a !b|MPP !Za*Xb|CX rec[-1] a|CZ a rec[-1]|YCZ a rec[-1]"
    for form in rng.choice(forms.split("|"), 6):
        a, b = rng.permutation(3)[:2].astype(str)
        lines.append(form.replace("a", a).replace("b", b))
    circuit = stim.Circuit("\n".join([*lines, "MX 1"]))
    samples = circuit.compile_sampler(seed=1).sample(6000) @ (1 << np.arange(circuit.num_measurements))
    seen = set(samples.tolist())
    assert outcomes(circuit) == pytest.approx(dict.fromkeys(seen, 1 / len(seen)))


def teleportation():
    circuit = QuantumCircuit(QuantumRegister(3), bell := ClassicalRegister(2), out := ClassicalRegister(1))
    circuit.ry(0.8, 0)
    circuit.h(1)
    circuit.cx([1, 0], [2, 1])
    circuit.h(0)
    circuit.measure([0, 1], bell)
    for bit, correct in ((bell[1], circuit.x), (bell[0], circuit.z)):
        with circuit.if_test((bit, 1)):
            correct(2)
    circuit.measure(2, out[0])
    return circuit


def test_conditions_alone_take_no_qubit_and_a_reset_takes_one():
    circuit = teleportation()
    device = {"name": "line", "entangler": "cz"}
    program = cs.encode(cs.Problem("iceberg", circuit, device), effort=0)
    assert "took 0 more logical qubits, 3 in all" in str(program)
    circuit.reset(0)
    circuit.h(0)
    circuit.measure(0, 0)
    program = cs.encode(cs.Problem("iceberg", circuit, device), effort=0)
    physical = program.to_qiskit()
    assert "took 1 more logical qubit, 4 in all" in str(program)
    assert not any(step.is_control_flow() or step.name == "reset" for step in physical.data)
    order = [physical.find_bit(step.qubits[0]).index for step in physical.data if step.name == "measure"]
    counts = program.decode(
        Statevector(physical.remove_final_measurements(False)).probabilities_dict(order)
    ).counts
    assert sum(share for key, share in counts.items() if key[0] == "1") == pytest.approx(np.sin(0.4) ** 2)
    with pytest.raises(cs.InputError, match="1 of them to defer its measurements"):
        cs.Problem({"stabilizers": [], "qubits": 3}, circuit, "line")


def test_a_switch_ibms_measurement_and_a_reset_with_no_measurement():
    circuit = QuantumCircuit(3, 2)
    circuit.h([0, 1])
    circuit.append(Instruction("measure_2", 1, 1, []), [0], [0])
    circuit.measure(1, 1)
    with circuit.switch(circuit.cregs[0]) as case:
        with case(0, 3):
            circuit.id(2)
        with case(case.DEFAULT):
            circuit.x(2)
    circuit.measure(2, 0)
    circuit.reset(1)
    circuit.cx(0, 1)
    circuit.cx(2, 1)
    circuit.measure(1, 1)
    assert outcomes(circuit) == pytest.approx(dict.fromkeys(range(4), 0.25))
    assert outcomes(cs.Target.from_gate("H 0; CX 0 1; RESET 0; X 0")) == pytest.approx({1: 0.5, 3: 0.5})


@pytest.mark.parametrize(
    ("form", "keys"),
    [
        ("sum", [0, 1, 3, 6]),
        ("float", [2, 3, 4, 5]),
        ("variable", [0, 2, 4, 6]),
        ("count", [0, 1, 2, 7]),
        ("bit", [0, 2, 5, 7]),
        ("register", [0, 2, 2, 5]),
    ],
)
def test_arithmetic_variables_and_stores(form, keys):
    circuit = QuantumCircuit(QuantumRegister(3), c := ClassicalRegister(2), ClassicalRegister(1))
    circuit.h([0, 1])
    circuit.measure([0, 1], c)
    condition = c[0], 1
    if form == "sum":
        condition = expr.equal(expr.add(c, 2), 0)
    elif form == "float":
        condition = expr.less(expr.cast(c, types.Float()), 1.5)
    elif form == "variable":
        condition = circuit.add_var("parity", expr.bit_xor(*c))
        circuit.measure(2, 0)
    elif form == "count":
        condition = expr.equal(ones := circuit.add_var("ones", expr.lift(0, types.Uint(2))), 2)
        for bit in c:
            with circuit.if_test((bit, 1)):
                circuit.store(ones, expr.add(ones, 1))
    elif form == "bit":
        circuit.store(expr.index(c, 0), expr.bit_xor(*c))
    else:
        with circuit.if_test(condition):
            circuit.store(c, expr.add(expr.shift_right(c, 1), 1))
    with circuit.if_test(condition):
        circuit.x(2)
    circuit.measure(2, 2)
    assert outcomes(circuit) == pytest.approx({key: keys.count(key) / 4 for key in keys})


def assert_reads_as(circuit, matrix):
    """As a target, and as an encoder, which keeps the phase."""
    matrix = Operator(matrix).reverse_qargs().data
    rotations = gate_sequence(cs.Target.from_circuit(circuit)).rotations
    assert abs(np.vdot(rotate(rotations, np.eye(len(matrix))), matrix)) == pytest.approx(
        len(matrix), abs=1e-11
    )
    words = cs.Code.from_encoder(circuit, list(range(circuit.num_qubits))).to_codewords()
    assert abs(np.vdot(words, matrix)) == pytest.approx(len(matrix), abs=1e-11)


def test_boxes_and_loops_over_a_fixed_range_are_written_out():
    circuit, flat = QuantumCircuit(2), QuantumCircuit(2)
    with circuit.box(), circuit.for_loop(range(1, 6, 2)) as index:
        circuit.rx(0.1 * index, 1)
        with circuit.for_loop((4, 4)):
            circuit.ch(1, 0)
            circuit.t(0)
    for index in (1, 3, 5):
        flat.rx(0.1 * index, 1)
        for _ in range(2):
            flat.ch(1, 0)
            flat.t(0)
    assert_reads_as(circuit, flat)


@pytest.mark.parametrize("last", [InverseModifier(), PowerModifier(-2)])
def test_modifiers_act_in_their_order(last):
    circuit, base = QuantumCircuit(3), CUGate(0.3, 0.1, 0.2, np.pi / 2)
    circuit.append(AnnotatedOperation(base, [ControlModifier(1), last]), range(3))
    matrix = np.kron(np.eye(4), PROJECTORS[0]) + np.kron(base.to_matrix(), PROJECTORS[1])
    assert_reads_as(circuit, np.linalg.matrix_power(matrix, int(getattr(last, "power", -1))))


@pytest.mark.parametrize("name", ["delay", "barrier", "reset", "measure_2", "unitary", "box", "h"])
def test_a_users_gate_is_its_definition_whatever_its_name(name):
    class Mine(Gate):
        def _define(self):
            self.definition = meaning

    meaning, circuit = QuantumCircuit(1), QuantumCircuit(1)
    meaning.ry(0.7, 0)
    circuit.append(Mine(name, 1, []), [0])
    assert_reads_as(circuit, meaning)


@pytest.mark.parametrize("angle", [1e6, 1e15, -3e200])
def test_a_huge_angle_is_exact(angle):
    circuit = QuantumCircuit(2)
    circuit.ry(0.4, 0)
    circuit.ry(angle, 0)
    circuit.crx(angle, 0, 1)
    circuit.p(angle, 1)
    assert_reads_as(circuit, circuit)


def test_a_wide_evolution_is_read_as_its_product_formula_with_a_warning():
    terms = [("ZZ", [q, q + 1], 0.3) for q in range(10)] + [("X", [q], 0.2) for q in range(11)]
    circuit = QuantumCircuit(11)
    circuit.append(PauliEvolutionGate(SparsePauliOp.from_sparse_list(terms, 11)), range(11))
    with pytest.warns(UserWarning, match="product formula"):
        words = cs.Code.from_encoder(circuit, [0]).to_codewords()
    assert abs(np.vdot(words[:, 0], Statevector(circuit.decompose()).reverse_qargs())) == pytest.approx(1)


@pytest.mark.parametrize("annotated", [False, True])
def test_a_wide_evolution_under_a_control(annotated):
    inner, circuit = QuantumCircuit(10), QuantumCircuit(11)
    inner.append(PauliEvolutionGate(SparsePauliOp(["X" * 10, "Z" + "X" * 9], [0.3, 0.2])), range(10))
    circuit.h(0)
    circuit.append(inner.to_gate().control(annotated=annotated), range(11))
    with pytest.warns(UserWarning, match="product formula"):
        words = cs.Code.from_encoder(circuit, [1]).to_codewords()
    wanted = np.r_[np.eye(1024)[0], Statevector(inner.decompose()).reverse_qargs()] / 2**0.5
    assert abs(np.vdot(words[:, 0], wanted)) == pytest.approx(1)


def looping(kind):
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0)
    if kind in ("unbound", "controlled"):
        gate = HamiltonianGate(np.eye(2), Parameter("t"))
        if kind == "controlled":
            circuit.add_register(QuantumRegister(1))
        circuit.append(gate.control(annotated=True) if kind == "controlled" else gate, circuit.qubits)
        return circuit
    with (
        circuit.while_loop((circuit.clbits[0], 1))
        if kind == "while"
        else circuit.for_loop(range(10**12 if kind == "long" else 2))
    ):
        circuit.x(0)
        if kind == "break":
            circuit.break_loop()
    return circuit


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        ("while", "a while loop"),
        ("break", "break_loop"),
        ("long", "past the limit"),
        ("unbound", "t is unbound"),
        ("controlled", "bind its parameters"),
    ],
)
def test_what_is_not_supported_is_named_with_its_place(kind, cause):
    with pytest.raises(cs.InputError, match=f"instruction 1: .*{cause}"):
        cs.Target.from_circuit(looping(kind))
