"""Programs of distance 3, judged by Stim's model of their errors and by a state vector."""

import random
from math import pi

import pytest
from noise_reference import ideal
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from stim_reference import NOISE, bell, encode, memory, single_faults
from typer.testing import CliRunner

import convexstab as cs
from convexstab.cli import app

STEANE = ["IIIXXXX", "IXXIIXX", "XIXIXIX", "IIIZZZZ", "IZZIIZZ", "ZIZIZIZ"]
HAMMING = [[column >> row & 1 for column in range(1, 16)] for row in range(4)]


def blocks(name, count):
    return {"name": name, "blocks": count}


def written(qubits, text, measured=None):
    """From "h 0; barrier; cx 0 1"."""
    circuit = QuantumCircuit(qubits, len(measured := range(qubits) if measured is None else measured))
    for name, *places in map(str.split, filter(None, text.split(";"))):
        getattr(circuit, name)(*map(int, places))
    circuit.measure(list(measured), circuit.clbits)
    return circuit


def assert_serves(program, circuit):
    noisy, harms = program.to_stim(), {frozenset(): frozenset()}
    for detectors, observables in single_faults(noisy):
        assert harms.setdefault(detectors, observables) == observables
    assert program.distance == 3
    # A Clifford circuit's outcomes are uniform on their support.
    support = {key for key, share in ideal(circuit).items() if share > 1e-9}
    assert len(support) << noisy.num_observables == 1 << circuit.num_clbits
    rows = noisy.without_noise().compile_sampler(seed=1).sample(200)
    result = program.decode(["".join("01"[bit] for bit in row[::-1].tolist()) for row in rows])
    assert (result.acceptance, set(result.counts)) == (1, support)


@pytest.mark.parametrize("checks", [0, 1])
@pytest.mark.parametrize("plus", [False, True])
@pytest.mark.parametrize(
    ("code", "qubits"), [("steane", 7), ("shor", 9), ("surface(3)", 9), ("[[15,1,3]]", 15)]
)
def test_a_state_is_kept(code, qubits, plus, checks):
    assert_serves(encode(code, memory(plus), f"complete({qubits + 3})", checks), memory(plus))


@pytest.mark.parametrize(
    ("code", "circuit", "gates"), [("steane", memory(False), 11), (blocks("steane", 2), bell(), 29)]
)
def test_gate_counts_and_stims_own_search(code, circuit, gates):
    program = encode(code, circuit, "complete(16)")
    errors = program.to_stim().search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=6,
        dont_explore_edges_with_degree_above=99,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    assert len(errors) == 3
    assert program.two_qubit_count <= gates
    assert_serves(program, circuit)


def test_the_check_fails_a_program_of_distance_two():
    program = cs.encode(
        cs.Problem("[[4,2,2]]", bell(), {"name": "line(4)", "entangler": "cz"}, noise=NOISE), effort=0
    )
    with pytest.raises(AssertionError):
        assert_serves(program, bell())


@pytest.mark.parametrize("code", ["steane", "surface(3)"])
def test_a_grid(code):
    program = encode(code, memory(False), "grid(4, 4)")
    assert_serves(program, memory(False))
    circuit = program.to_qiskit()
    pairs = [[circuit.find_bit(q).index for q in step.qubits] for step in circuit.data if step.name == "cz"]
    assert {abs(a // 4 - b // 4) + abs(a % 4 - b % 4) for a, b in pairs} == {1}


def test_a_heavy_hexagon_with_no_room_for_a_bus():
    program = encode("steane", memory(False), "heavy_hex(2, 7)")
    assert_serves(program, memory(False))
    assert program.two_qubit_count < 60  # a bus takes about 75


def test_a_round_of_the_surface_code_on_a_grid_takes_a_gate_for_each_qubit_of_each_check():
    one, two = (encode("surface(3)", memory(False), "grid(5, 5)", checks) for checks in (1, 2))
    assert one.two_qubit_count < 24 + 24 and two.two_qubit_count < 24 + 48
    assert_serves(two, memory(False))


def random_program(seed, qubits, names):
    """A random Clifford, a barrier, its inverse and some flips, so that there is an outcome to guard."""
    rng, half = random.Random(seed), QuantumCircuit(qubits)
    for name in rng.choices(names, k=6):
        a, b = rng.sample(range(qubits), 2)
        if name == "barrier":
            half.barrier()
        else:
            angle = [rng.choice([pi / 2, -pi / 2])] * name.startswith("r")
            getattr(half, name)(*angle, *([a, b] if len(name) > 2 or name[0] == "c" else [a]))
    measured = rng.sample(range(qubits), qubits - seed % 2)
    circuit = QuantumCircuit(qubits, len(measured))
    circuit.x(rng.randrange(qubits))
    circuit.compose(half, inplace=True)
    circuit.barrier()
    circuit.compose(half.inverse(), inplace=True)
    circuit.h(rng.randrange(qubits))
    circuit.cx(*rng.sample(range(qubits), 2))
    circuit.measure(measured, circuit.clbits)
    return circuit


@pytest.mark.parametrize(("seed", "entangler"), list(enumerate(["cz", "cx", "ecr", "rzz", "rxx", "iswap"])))
def test_random_cliffords_on_steane_blocks(seed, entangler):
    names, qubits = (
        ["h", "s", "x", "y", "z", "cx", "cz", "swap", "rzz", "ryy", "rzx", "ry", "barrier"],
        2 + seed % 2,
    )
    circuit = random_program(seed, qubits, names)
    program = encode(blocks("steane", qubits), circuit, f"complete({8 * qubits + 1})", seed == 2, entangler)
    assert_serves(program, circuit)


@pytest.mark.parametrize("code", ["surface(3)", "shor"])
@pytest.mark.parametrize(
    "text",
    [
        "h 0; cx 0 1",
        "h 0; barrier; cx 0 1; x 1; barrier; h 0; h 1",
        "x 0; h 1; swap 0 1",
        "x 0; barrier; swap 0 1",
        "h 0; cx 0 1; h 0; cx 0 1",
        "h 0; cx 0 1; h 1; cx 1 0; z 0; h 0",
        "h 0; s 0; cx 0 1; s 1; h 0; h 1",
    ],
)
def test_blocks_with_no_transversal_hadamard(code, text):
    assert_serves(encode(blocks(code, 2), written(2, text), "complete(21)"), written(2, text))


@pytest.mark.parametrize("seed", range(4))
def test_any_clifford_with_no_barrier_runs_on_surface_blocks(seed):
    rng = random.Random(seed)
    steps = (
        rng.choice(["h {}", "s {}", "cx {} {}", "cz {} {}"]).format(*rng.sample(range(3), 2))
        for _ in range(16)
    )
    circuit = written(3, ";".join(steps))
    assert_serves(encode(blocks("surface(3)", 3), circuit, "complete(31)"), circuit)


@pytest.mark.parametrize(
    ("code", "circuit"),
    [
        (
            {"stabilizers": ["-" * (row % 2) + p for row, p in enumerate(STEANE)]},
            written(1, "h 0; s 0; barrier; s 0; h 0"),
        ),
        (
            {"name": "steane", "logical_x": ["-ZZZZZZZ"], "logical_z": ["XXXXXXX"]},
            written(1, "h 0; barrier; z 0; h 0"),
        ),
        (
            {"name": "steane", "logical_x": ["XXXXXXX"], "logical_z": ["-YYYYYYY"]},
            written(1, "x 0; h 0; barrier; h 0"),
        ),
        (blocks("steane", 2), written(1, "x 0")),
        ("toric(3)", written(2, "x 1; barrier; x 0")),
        ("toric(3)", bell()),
        ({"hx": HAMMING, "hz": HAMMING}, written(3, "x 1; cx 1 2", [2, 0])),
    ],
)
def test_unusual_codes(code, circuit):
    assert_serves(encode(code, circuit, "complete(22)", 0), circuit)


def test_a_given_layout():
    device = {"name": "complete(9)", "entangler": "cz", "layout": [8, 1, 6, 3, 4, 0, 2]}
    program = cs.encode(cs.Problem("steane", memory(True), device, noise=NOISE), distance=3, effort=0)
    assert program.layout == device["layout"]
    assert_serves(program, memory(True))


def test_a_backend():
    backend = GenericBackendV2(9, ["ecr", "rz", "sx", "x"], seed=1)
    program = cs.encode(
        cs.Problem("steane", memory(True), cs.Device.from_backend(backend)), distance=3, effort=0
    )
    assert set(program.to_qiskit().count_ops()) <= {*backend.operation_names, "barrier"}
    assert_serves(program, memory(True))


def rotated(angle):
    circuit = QuantumCircuit(1)
    circuit.rx(angle, 0)
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize(
    ("code", "circuit", "device", "message"),
    [
        ("[[4,2,2]]", bell(), "complete(9)", "the code has distance 2.*such as steane"),
        ("repetition(5)", memory(False), "complete(9)", "the code has distance 1.*such as steane"),
        ("[[5,1,3]]", memory(False), "complete(9)", "not CSS.*use a CSS code"),
        ("steane", rotated(0.3), "complete(9)", "a rotation by 0.3.*Clifford gates alone"),
        ("steane", rotated(Parameter("t")), "complete(9)", "a rotation by a parameter"),
        ("steane", rotated(1.5708), "complete(9)", "misses a multiple of π/2 by 3.7e-06.*exactly"),
        ("surface(3)", written(1, "sx 0; barrier; sx 0"), "complete(12)", "state.*not CSS.*barriers"),
        ("toric(3)", written(2, "h 0; barrier; h 0"), "complete(22)", "readout.*mixes X and Z"),
        (
            "toric(3)",
            written(2, "h 0; barrier; cx 0 1; barrier; h 0; h 1"),
            "complete(22)",
            "two-qubit gate on logical qubits 0 and 1",
        ),
        ("steane", memory(False), "complete(7)", "free qubit.*more qubits"),
        (
            "surface(3)",
            written(1, "x 0; barrier; h 0; barrier; h 0"),
            "complete(12)",
            "not transversal.*Steane",
        ),
    ],
)
def test_a_refusal_says_why_and_what_would_help(code, circuit, device, message, monkeypatch):
    monkeypatch.setattr("convexstab.programs.distance.search._WORK", 100)  # so that it gives up sooner
    with pytest.raises(cs.InputError, match=message):
        encode(code, circuit, device)


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ({"name": "complete(9)"}, "needs free qubits, and the code takes them all"),
        ({"name": "grid(4, 3)", "layout": list(range(9))}, "a free qubit beside code qubit 0.*the layout"),
    ],
)
def test_a_round_with_no_ancilla_is_refused_with_no_search(device, message):
    with pytest.raises(cs.InputError, match=message):
        cs.encode(cs.Problem("surface(3)", memory(False), {**device, "entangler": "cz"}), 1, distance=3)


def test_the_command_line(tmp_path):
    (path := tmp_path / "one.qasm").write_text(
        'OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; creg c[1]; x q[0]; measure q -> c;'
    )
    command = ["encode", str(path), "--device", "complete(9)", "--distance", "3", "--effort", "0", "--code"]
    served = CliRunner().invoke(app, [*command, "steane", "--format", "stim"])
    assert (served.exit_code, served.stdout.count("DETECTOR"), served.stdout.count("OBSERVABLE")) == (0, 4, 1)
    refused = CliRunner().invoke(app, [*command, "[[5,1,3]]", "--out", str(tmp_path / "p.json")])
    assert refused.exit_code
    assert "not CSS" in " ".join(refused.output.split())
    assert not (tmp_path / "p.json").exists()


def test_the_command_line_takes_blocks(tmp_path):
    (path := tmp_path / "bell.stim").write_text("H 0\nCX 0 1\nM 0 1\n")
    command = ["encode", str(path), "--device", "complete(16)", "--effort", "0", "--blocks", "2"]
    served = CliRunner().invoke(app, [*command, "--code", "steane", "--distance", "3"])
    assert "3 or more: no two faults" in served.stdout
    assert "--blocks: counts copies of --code" in str(CliRunner().invoke(app, command).exception)


def test_the_summary_says_when_no_fault_could_show():
    coin = QuantumCircuit(1)
    coin.h(0)
    coin.measure_all()
    program = cs.encode(cs.Problem("iceberg", coin, {"name": "line(4)", "entangler": "cz"}), effort=0)
    assert (program.distance, program.to_stim().num_observables) == (3, 0)
    assert "no outcome is determined" in str(program)
