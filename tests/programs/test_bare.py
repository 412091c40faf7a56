"""The bare circuit and its relocation, against Qiskit's states, its transpiler and Aer."""

import sys
from dataclasses import replace
from functools import cache, partial

import networkx as nx
import numpy as np
import pytest

import convexstab as cs
from convexstab import progress
from convexstab.circuits.angle import value_at
from convexstab.circuits.export import qasm
from convexstab.circuits.fault_table import READOUT
from convexstab.circuits.physical import Gate
from convexstab.layout.by_circuit import program as layouts
from convexstab.model.target import logical_program
from convexstab.programs import angles, synthesis
from convexstab.programs.bare.best import COMPILED, QISKIT, SWAPPED, WRITTEN, bare_program
from convexstab.programs.executable import Machine
from convexstab.programs.relocation import relocated
from convexstab.programs.stages import ways_to_stage
from convexstab.programs.synthesis import _compiled_bare

qiskit = pytest.importorskip("qiskit")
fake_provider = pytest.importorskip("qiskit_ibm_runtime.fake_provider")
reference = pytest.importorskip("noise_reference")


@cache
def torino():
    return fake_provider.FakeTorino()


@cache
def machine_of(name, entangler="cz"):
    device = torino() if name == "torino" else {"name": name, "entangler": entangler}
    return Machine.of(cs.Problem("iceberg(4)", {"hamiltonian": "Z0"}, device))


def bare(circuit, machine, seconds=None):
    logical = logical_program(
        cs.Target.from_gate(circuit) if isinstance(circuit, str) else cs.Target.from_circuit(circuit)
    )
    symbols = dict(zip(angles.parameters_of(logical.unbound), angles.symbols(1)))
    segments = [[(p, angles.from_qiskit(angle, symbols)) for p, angle in part] for part in logical.segments]
    measured = sorted(qubit for qubit, _ in logical.measurements)
    with progress.time_limit(seconds):
        ways = ways_to_stage(segments, logical.qubits, measured)
        compiled = partial(_compiled_bare, machine, ways, measured, 0.1)
        return bare_program(machine, segments, logical.qubits, measured, ways, compiled, 1.0)


def in_qiskit(executable, on_device=False, value=0.0):
    """Any parameter takes the value."""
    sites, gates = executable.sites if on_device else range(len(executable.sites)), []
    for name, qubits, parameters, _ in executable.circuit.gates:
        bound = tuple(value_at(angle, {str(angles.symbols(1)[0]): value}) for angle in parameters)
        gates.append(Gate(name, tuple(sites[q] for q in qubits), bound))
    return qiskit.QuantumCircuit.from_qasm_str(qasm.to_qasm(gates, max(sites) + 1, 2))


def observed(executable, distribution):
    shares = {}
    for key, share in distribution.items():
        values = [(int(key, 2) & mask).bit_count() + flip & 1 for mask, flip in executable.source.observables]
        outcome = "".join(map(str, reversed(values)))
        shares[outcome] = shares.get(outcome, 0.0) + share
    return shares


def assert_sound(executable, circuit, value=0.0):
    wanted = reference.ideal(circuit.assign_parameters([value] * circuit.num_parameters))
    actual = observed(executable, reference.ideal(in_qiskit(executable, value=value)))
    assert reference.distance(actual, wanted) < 1e-7
    assert not executable.source.detectors
    pairs = ([executable.sites[q] for q in gate.qubits] for gate in executable.circuit.gates)
    assert all(executable.machine.controls.is_full_edge(pair) for pair in pairs if pair[1:])


def random_circuit(seed, qubits=5, angle=None):
    rng, circuit = np.random.default_rng(seed), qiskit.QuantumCircuit(qubits, qubits - 1)
    circuit.ry(0.7, range(qubits))
    for step in range(14):
        a, b, c = rng.permutation(qubits)[:3].tolist()
        theta = rng.uniform(-3, 3) * (1 if angle is None else angle)
        runs = [
            [("cx", a, b), ("rz", theta, b), ("cx", a, b)],
            [("rxx", theta, a, b), ("ryy", 0.4, a, b), ("rzz", 0.9, a, b)],
            [("cx", a, b), ("h", a), ("cy", b, a), ("t", b), ("iswap", a, b), ("cz", a, b)],
            [("swap", a, b), ("rx", theta, a)],
            [("ccx", a, b, c)],
            [("cswap", a, b, c)],
            [("mcp", 0.3, [a, b], c)],
        ]
        for name, *arguments in runs[rng.integers(len(runs))]:
            getattr(circuit, name)(*arguments)
        if step == 6:
            circuit.barrier()
    circuit.measure(range(1, qubits), range(qubits - 1))
    return circuit


def layers(graph, count=3):
    number = dict(zip(graph, np.random.default_rng(0).permutation(len(graph)).tolist()))
    circuit = qiskit.QuantumCircuit(len(graph))
    for layer in range(count):
        circuit.ry(0.3 + layer, circuit.qubits)
        circuit.rz(0.4, circuit.qubits)
        for a, b in graph.edges:
            circuit.cx(number[a], number[b])
    return circuit


@pytest.mark.parametrize("seconds", [0, None])
@pytest.mark.parametrize(
    ("seed", "device", "entangler"),
    [
        (0, "line(5)", "cz"),
        (1, "complete(5)", "rzz"),
        (2, "grid(2, 3)", "iswap"),
        (3, "torino", "cz"),
        (4, "complete(6)", "ecr"),
    ],
)
def test_random_circuits_keep_their_outcomes_and_barriers(seed, device, entangler, seconds):
    circuit = random_circuit(seed)
    executable, method = bare(circuit, machine_of(device, entangler), seconds)
    assert_sound(executable, circuit)
    assert [gate.name for gate in executable.circuit.gates].count("barrier") == 1
    assert method == COMPILED or executable.circuit.bits == 4
    assert seconds is None or method == (WRITTEN if "complete" in device else SWAPPED)


@pytest.mark.parametrize("seconds", [0, None])
def test_parameters_stay_unbound(seconds):
    circuit = random_circuit(5, angle=qiskit.circuit.Parameter("t"))
    assert_sound(bare(circuit, machine_of("line(6)"), seconds)[0], circuit, 0.83)


def test_it_needs_no_transpiler(monkeypatch):
    circuit = random_circuit(6)
    monkeypatch.setitem(sys.modules, "qiskit.transpiler", None)
    executable, method = bare(circuit, machine_of("line(5)"))
    monkeypatch.undo()
    assert method != QISKIT
    assert_sound(executable, circuit)


@pytest.mark.parametrize(
    ("graph", "device", "seconds"),
    [
        (nx.path_graph(20), "heavy_hex(3, 15)", None),
        (nx.path_graph(20), "heavy_hex(3, 15)", 0),
        (nx.path_graph(80), "torino", 0),
        (nx.grid_2d_graph(10, 10), "grid(10, 11)", 0),
    ],
)
def test_what_fits_gets_no_more_gates_than_written(graph, device, seconds):
    executable, _ = bare(layers(graph), machine_of(device), seconds)
    assert executable.circuit.two_qubit_count <= 3 * len(graph.edges)


@pytest.mark.parametrize(
    ("gates", "entangler", "count"),
    [
        ("CNOT 0 1; RZ(0.3) 1; CNOT 0 1", "rzz", 1),
        ("RXX(0.3) 0 1; RYY(0.4) 0 1", "cz", 2),
        ("RXX(0.3) 0 1; RYY(0.4) 0 1; RZZ(0.5) 0 1", "cz", 3),
        ("SWAP 0 1; CNOT 0 1", "cz", 2),
        ("TOFFOLI 0 1 2", "cz", 6),
        ("RXYZX(0.3) 0 1 2 3", "cz", 6),
    ],
)
def test_known_counts(gates, entangler, count):
    assert (
        bare(f"{gates}; RY(0.2) 0 1 2 3", machine_of("complete(4)", entangler), 0)[0].circuit.two_qubit_count
        == count
    )


def test_a_long_routed_circuit_passes_its_check():
    executable, method = bare(layers(nx.random_regular_graph(3, 24, 0)), machine_of("heavy_hex(3, 15)"), 0)
    assert method == SWAPPED
    assert executable.circuit.two_qubit_count > 3 * 36


@pytest.mark.parametrize("graph", [nx.cycle_graph(7), nx.star_graph(6)])
def test_it_errs_no_more_than_qiskit_at_level_three(graph):
    circuit = layers(graph, 2)
    circuit.measure_all()
    executable, _ = bare(circuit, machine_of("torino"))
    ours = observed(executable, reference.outcomes(in_qiskit(executable, True), torino())[0])
    theirs = reference.outcomes(
        qiskit.transpile(circuit, torino(), optimization_level=3, seed_transpiler=0), torino()
    )[0]
    assert reference.distance(ours, reference.ideal(circuit)) <= 1.05 * reference.distance(
        theirs, reference.ideal(circuit)
    )


def on_first_qubits(machine):
    circuit = qiskit.QuantumCircuit(4)
    circuit.ry(0.3, range(4))
    circuit.cx([0, 1, 2], [1, 2, 3])
    circuit.measure_all()
    return circuit, bare(circuit, machine, 0)[0].on([0, 1, 2, 3])


def test_relocation_lowers_the_simulated_error():
    circuit, start = on_first_qubits(machine_of("torino"))
    moved = relocated(start)
    before, after = (reference.outcomes(in_qiskit(each, True), torino())[0] for each in (start, moved))
    assert (
        reference.distance(after, reference.ideal(circuit))
        < reference.distance(before, reference.ideal(circuit)) / 2
    )
    assert moved.source is start.source
    assert relocated(moved).table.logical_rate <= moved.table.logical_rate


def test_relocation_follows_the_price():
    _, start = on_first_qubits(machine_of("torino"))
    moved = relocated(start, (start.table.source == READOUT).astype(float))
    errors = {qubit: entry.error for (qubit,), entry in torino().target["measure"].items()}
    near = start.machine.controls.full_graph.near
    paths = (
        (a, b, c, d) for b in near for c in near[b] for a in near[b] for d in near[c] if a != c and d != b
    )
    assert sum(map(errors.get, moved.sites)) == pytest.approx(
        min(sum(map(errors.get, path)) for path in paths), rel=0.02
    )


def test_relocation_leaves_uniform_noise_alone():
    _, start = on_first_qubits(machine_of("line(8)"))
    assert relocated(start) is start


@pytest.mark.parametrize("seconds", [0, None])
def test_unmeasurable_qubits_are_not_read(seconds):
    circuit, machine = random_circuit(7), machine_of("torino")
    unread = frozenset(bare(circuit, machine, seconds)[0].sites)
    machine = replace(machine, instructions=replace(machine.instructions, unmeasurable=unread))
    executable, _ = bare(circuit, machine, seconds)
    read = {executable.sites[gate.qubits[0]] for gate in executable.circuit.gates if gate.name == "measure"}
    assert read and not read & unread


def test_the_bare_circuit_of_a_clifford_program_is_clifford():
    half = qiskit.QuantumCircuit(2)
    _ = half.cx(1, 0), half.cy(0, 1), half.barrier(), half.swap(1, 0), half.s(0), half.barrier()
    circuit = half.compose(half.inverse())
    circuit.measure_all()
    program = cs.encode(cs.Problem("iceberg", circuit, {"name": "line(4)", "entangler": "ecr"}), effort=0)
    shots = program.bare.to_stim().without_noise().compile_sampler().sample(10)
    assert program.bare.decode(shots).counts == {"00": 10} and program.bare_two_qubit_count <= 4


def test_no_time_hurries_the_layout_but_not_the_bare_circuit(monkeypatch):
    circuit, efforts, anneal = qiskit.QuantumCircuit(3, 1), [], layouts.promising_layout
    circuit.ry(0.5, range(3))
    circuit.cswap(0, 1, 2)
    circuit.h(0)
    circuit.measure(0, 0)

    def watched(*arguments):
        efforts.extend(arguments[-1:] * progress.expired())
        return anneal(*arguments)

    monkeypatch.setattr(layouts, "promising_layout", watched)
    monkeypatch.setattr(synthesis, "_BARE_SECONDS", 60)  # so that a busy machine does not decide
    problem = cs.Problem("iceberg", circuit, {"name": "line(6)", "entangler": "cz"}, noise={"readout": 0.01})
    program = cs.encode(problem, time_limit=0)
    options = {"basis_gates": ["u", "cz"], "optimization_level": 3, "seed_transpiler": 0}
    peer = qiskit.transpile(circuit, coupling_map=qiskit.transpiler.CouplingMap.from_line(6), **options)
    assert program.bare.two_qubit_count <= peer.count_ops()["cz"]
    assert efforts == [0.1]


def test_a_wide_one_says_how_it_was_checked():
    circuit = qiskit.QuantumCircuit(20)
    circuit.x(circuit.qubits)
    device = {"name": "complete(22)", "entangler": "cz"}
    program = cs.encode(cs.Problem("iceberg", circuit, device), prefer="gates", effort=0).bare
    assert list(program.checks) == ["Pauli propagation"] and program.two_qubit_count == 0
