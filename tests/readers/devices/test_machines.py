"""Devices from Qiskit's targets and IBM's calibrations."""

import json
import math
import random

import pytest

import convexstab as cs

HEADING = '"Qubit","T1 (us)","√x (sx) error ","Pauli-X error ","RZZ error ","CZ error ","Operational"\n'
CSV = HEADING + (
    '"0","99","0.001","0.001","0_1:1.6e-7","0_1:0.02","true"\n'
    '"1","99","1","0.001","1_2:0.01;1_3:0.01","1_2:0.02;1_3:0.02","true"\n'
    '"2","99","0.001","0.001","2_0:0.01","2_0:1","true"\n'
    '"3","99","0.001","0.001","","","false"\n'
)


def from_text(tmp_path, text, name="calibration.csv", **options):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return cs.Device.from_calibration(tmp_path / name, **options)


def test_the_csv_gives_the_entanglers_errors(tmp_path):
    for options in ({}, {"entangler": "cz"}):
        device = from_text(tmp_path, CSV, **options)
        assert (device.edges, device.edge_weights) == ([(0, 1), (1, 2)], [1, 1])
        assert list(map(math.isinf, device.field_weights)) == [False, True, False, True]
    device = from_text(tmp_path, CSV, entangler="rzz")
    assert (device.edges, device.edge_weights) == ([(0, 1), (1, 2), (2, 0)], [0.01, 1, 1])


@pytest.mark.parametrize("entry", ["{a}_{b}:{e}", "{b}:{e}", "cx{a}_{b}: {e}"])
def test_random_calibrations_are_read_back(entry, tmp_path):
    rng = random.Random(entry)
    errors = {(a, b): rng.uniform(0.001, 0.1) for a in range(7) for b in range(7) if (a - b) % 7 in (1, 3)}
    rows = [
        f'Q{q},"' + ";".join(entry.format(a=a, b=b, e=e) for (a, b), e in errors.items() if a == q) + '"'
        for q in rng.sample(range(7), 7)
    ]
    device = from_text(tmp_path, "\r\n".join(["qubit,CNOT error", *rows]))
    assert device.edges == sorted(errors)
    ratios = [w / math.log1p(-errors[edge]) for edge, w in zip(device.edges, device.edge_weights)]
    assert ratios == pytest.approx([ratios[0]] * len(errors))


def test_a_damaged_csv_is_read_or_refused(tmp_path):
    with pytest.raises(cs.InputError, match=r"line 4.*CZ error"):
        from_text(tmp_path, CSV.replace("2_0:1", "2_0:7"))
    rng, refused = random.Random(0), 0
    for _ in range(400):
        start = rng.randrange(len(CSV))
        junk = rng.choice(["", '"', ",", "\n", ":", "_", "9" * 12, "-", "nan", "²", ";", "#", "1j"])
        try:
            from_text(tmp_path, CSV[:start] + junk + CSV[start + rng.randrange(6) :])
        except cs.InputError:
            refused += 1
    assert 0 < refused < 400


def test_only_a_driving_gate_drives(tmp_path):
    dead = [{"name": "gate_error", "value": 1}]
    gates = [("sx", [0], dead), ("reset_2", [0], []), ("cz", [0, 1], [])]
    listed = [dict(zip(("gate", "qubits", "parameters"), gate)) for gate in gates]
    device = from_text(tmp_path, json.dumps({"qubits": [[], []], "gates": listed}), "properties.json")
    assert device.field_weights == [math.inf, 1]


def test_a_target_without_sx_on_a_qubit():
    transpiler = pytest.importorskip("qiskit.transpiler")
    from qiskit.circuit import Parameter, library

    target = transpiler.Target(num_qubits=2)
    target.add_instruction(library.CXGate())
    target.add_instruction(library.XGate())
    target.add_instruction(library.RZGate(Parameter("a")))
    target.add_instruction(library.SXGate(), {(0,): None})
    table = cs.Problem(["ZZ"], {"gate": "Z 0"}, target).device.to_dict()
    assert (table["entangler"], table["couplings"], table["edges"]) == ("cx", ["ZX"], [[0, 1], [1, 0]])
    assert (table["field_weights"], table["generators"]) == ([1, math.inf], ["Z1"])
    assert cs.Device.from_graph(target).field_weights == [1, math.inf]
    with pytest.raises(cs.InputError, match="has cx but not 'cz'"):
        cs.Device.from_backend(target, entangler="cz")


@pytest.mark.parametrize("gate", ["cx", "ecr", "cz"])
def test_a_circuit_uses_the_backends_own_pairs(gate):
    fakes = pytest.importorskip("qiskit.providers.fake_provider")
    pairs = [[1, 0], [1, 2], [3, 2]]
    backend = fakes.GenericBackendV2(4, [gate, "sx", "x", "rz"], coupling_map=pairs, seed=1)
    circuit = cs.circuit(cs.Problem("[[4,2,2]]", {"gate": "RX(0.3) 0; RZ(0.2) 1"}, backend)).to_qiskit()
    used = [(s.name, [circuit.find_bit(q).index for q in s.qubits]) for s in circuit if len(s.qubits) == 2]
    assert used
    assert all(
        name == gate and (pair if gate != "cz" or pair in pairs else pair[::-1]) in pairs
        for name, pair in used
    )
