"""Saved programs, the forms that counts come in, and the two commands."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from cases import run
from qiskit.primitives import BitArray
from qiskit.result import Counts, QuasiDistribution
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

import convexstab as cs
from convexstab.programs.record import read_record, sealed

SAVED = Path(__file__).parents[1] / "saved" / "program_format_1"
PROGRAM, COUNTS, CIRCUIT = (str(SAVED / name) for name in ("program.json", "counts.json", "circuit.qasm"))
RAW = json.loads(Path(COUNTS).read_text())
BITS = len(next(iter(RAW)))
NUMBERED = {int(key, 2): count for key, count in RAW.items()}
HEX = {hex(key): count for key, count in NUMBERED.items()}
SHOTS = [key for key, count in RAW.items() for _ in range(count)]
EXPECTED = json.loads((SAVED / "decoded.json").read_text())
program = cs.Program.from_file(PROGRAM)


def test_a_format_1_file_decodes_and_exports_without_qiskit_or_numba():
    script = (
        "import sys, json; sys.modules.update(qiskit=None, numba=None); import convexstab as cs\n"
        "program = cs.Program.from_file(sys.argv[1]); program.to_qasm(); program.to_qasm(3); str(program)\n"
        "print(json.dumps(program.decode(sys.argv[2]).to_dict()))"
    )
    done = subprocess.run([sys.executable, "-c", script, PROGRAM, COUNTS], capture_output=True, text=True)
    assert json.loads(done.stdout or "null") == EXPECTED, done.stderr
    assert 0 < EXPECTED["acceptance"] < 1


FORMS = [
    {f"{key[:2]} {key[2:]}": count for key, count in RAW.items()},
    HEX,
    NUMBERED,
    {str(key): count for key, count in NUMBERED.items()},
    SHOTS,
    {"counts": RAW, "shots": len(SHOTS)},
    {"results": [{"header": {"memory_slots": BITS}, "data": {"counts": HEX}}]},
    {"results": [{"data": {"c": {"samples": [hex(int(shot, 2)) for shot in SHOTS], "num_bits": BITS}}}]},
]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_counts_decodes_alike_in_memory_and_in_a_file(form, tmp_path):
    (path := tmp_path / "counts.json").write_text(json.dumps(form), encoding="utf-16")
    assert program.decode(form).to_dict() == program.decode(path).to_dict() == EXPECTED


def test_qiskits_objects_are_taken():
    for form in (Counts(HEX), Counts(RAW), Counts(HEX, memory_slots=BITS), BitArray.from_counts(RAW, BITS)):
        assert program.decode(form).to_dict() == EXPECTED
    quasi = QuasiDistribution({key: count / len(SHOTS) for key, count in NUMBERED.items()})
    assert program.decode(quasi).acceptance == pytest.approx(EXPECTED["acceptance"])
    result = AerSimulator().run(program.to_qiskit(), shots=200, seed_simulator=1).result()
    sampled = SamplerV2(seed=1).run([program.to_qiskit()], shots=200).result()
    for form in (result, result.to_dict(), result.get_counts(), sampled, sampled[0], sampled[0].data.c):
        decoded = program.decode(form)
        assert (set(decoded.counts), sum(decoded.counts.values())) == ({"10 0", "00 1"}, 200)


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ({"0" * (BITS + 1): 1}, f"the program writes {BITS}"),
        ({"01": 1}, f"the program writes {BITS}"),
        ({1 << BITS: 1}, f"the program writes {BITS}"),
        (Counts({"0x1": 1}, memory_slots=2), f"the program writes {BITS}"),
        (BitArray.from_counts({1: 1}, 2), f"the program writes {BITS}"),
        ({"results": [{"header": {"memory_slots": 2}, "data": {"counts": {"0x1": 1}}}]}, "have 2 bits"),
        ([RAW, RAW], "one at a time"),
        ({}, "no shots"),
        ({"heads": 1}, "not an outcome"),
        ({-1: 1}, "not an outcome"),
        *(({0: value}, "not a count") for value in (-1, "3", None, True, float("nan"), 10**400)),
        *((junk, "not counts") for junk in (None, 3, [0.5], {"counts": "elsewhere.json"})),
        ([[0, 1]], "have 2 bits"),
        ("missing.json", "cannot be read"),
    ],
)
def test_other_counts_are_refused_with_the_cause(counts, cause):
    with pytest.raises(cs.InputError, match=cause):
        program.decode(counts)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "upgrade"),
        ({"kind": None}, "not a saved program"),
        ({"bits": 99}, "bits: "),
        ({"qubits": "six"}, "qubits: "),
        ({"outputs": []}, "outputs: "),
        ({"syndrome": [{"bits": [99], "flip": 0}]}, "syndrome: "),
        ({"gates": [{"name": "cz", "qubits": [0]}]}, "gates.0: "),
        ({"gates": [{"name": "h", "qubits": [99]}]}, "gates.0: "),
        ({"gates": [{"name": "rz", "qubits": [0], "angles": ["print(1)"]}]}, "not an angle"),
        ({"gates": [{"name": "rz", "qubits": [0], "angles": ["p0"]}]}, "not an angle"),
    ],
)
def test_a_damaged_program_is_refused(change, cause, tmp_path):
    (path := tmp_path / "p.json").write_text(json.dumps(program.to_dict() | change))
    with pytest.raises(cs.InputError, match=f"p.json: .*{cause}"):
        cs.Program.from_file(path)


def without_each_gate(path):
    lines = Path(path).read_text().splitlines(keepends=True)
    for index, line in enumerate(lines):
        if '"qubits": [' in line and line.endswith(",\n"):
            yield json.loads(line.rstrip(",\n")), "".join(lines[:index] + lines[index + 1 :])


def test_a_file_that_lost_any_gate_is_refused(tmp_path):
    problem = cs.Problem("iceberg", cs.Target.from_circuit(CIRCUIT), {"name": "line(5)", "entangler": "cz"})
    cs.encode(problem, effort=0).save(whole := tmp_path / "whole.json")
    damaged = [text for _, text in without_each_gate(whole)]
    # A file with no digest still has its counts.
    damaged += [text for gate, text in without_each_gate(PROGRAM) if len(gate["qubits"]) == 2]
    assert len(damaged) > 20
    for text in damaged:
        (path := tmp_path / "p.json").write_text(text)
        with pytest.raises(cs.InputError, match=r"p\.json: .*the file is damaged"):
            cs.Program.from_file(path)


@pytest.mark.parametrize("key", ["layout", "parameters", "registers"])
def test_a_file_with_a_list_in_another_order_is_refused(key, tmp_path):
    bits = len(program.to_dict()["outputs"])
    registers = [{"name": "c", "size": bits}, {"name": "empty", "size": 0}]
    document = program.to_dict() | {"parameters": ["a", "b"], "registers": registers}
    document["digest"] = sealed(read_record(document)).digest
    (path := tmp_path / "p.json").write_text(json.dumps(document))
    assert cs.Program.from_file(path).to_dict() == document
    path.write_text(json.dumps(document | {key: document[key][::-1]}))
    with pytest.raises(cs.InputError, match=r"p\.json: digest: "):
        cs.Program.from_file(path)


def test_a_file_with_no_digest_is_read_whole():
    assert program.to_dict() == json.loads(Path(PROGRAM).read_text()) | {"distance": 1}


def test_the_commands_go_from_a_circuit_to_counts(tmp_path):
    (edges := tmp_path / "edges.txt").write_text("0 1\n1 2\n2 3\n3 4\n")
    out = tmp_path / "p.json"
    command = ["encode", CIRCUIT, "--code", "iceberg", "--device", str(edges), "--effort", "0"]
    done = run(*command, "--format", "qasm3", "--out", str(out))
    assert done.stdout == cs.Program.from_file(out).to_qasm(3) and "\ncz " in done.stdout
    again = run(*command, "--out", str(out))
    assert again.returncode == 2 and "already exists" in again.stderr
    assert json.loads(run("decode", PROGRAM, COUNTS, "--json").stdout) == EXPECTED


def test_options_replace_the_parts_of_a_problem_file(tmp_path):
    device = {"name": "line(4)", "entangler": "cz"}
    cs.Problem("iceberg", cs.Target.from_circuit(CIRCUIT), device).save(path := tmp_path / "p.toml")
    done = run("encode", str(path), "--device", "ring(5)", "--entangler", "rxx", "--effort", "0")
    assert "device's 5" in done.stdout and " rxx" in done.stdout, done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["encode", CIRCUIT], "needs --code and --device"),
        (["decode", COUNTS, PROGRAM], "not a saved program"),
    ],
)
def test_bad_input_exits_with_2(arguments, cause):
    done = run(*arguments)
    assert done.returncode == 2 and cause in done.stderr
