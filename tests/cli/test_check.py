"""`check`, the likely causes of slips, refusals that come before the work, and Ctrl-C."""

import json
import os
import subprocess
import sys

import pytest
from cases import PROBLEMS, ROOT, run

import convexstab as cs
from convexstab import limits
from convexstab.compiler import driver
from convexstab.model import device
from convexstab.pauli import expression

CODE, TARGET, DEVICE = 'stabilizers = ["ZZI", "IZZ"]', 'gate = "X 0"', 'name = "line"\nfields = ["X", "Z"]'


@pytest.fixture
def write(tmp_path):
    def written(code=CODE, target=TARGET, device=DEVICE, head="", encoding="utf-8"):
        path = tmp_path / "problem.toml"
        path.write_text(f"{head}\n[code]\n{code}\n[target]\n{target}\n[device]\n{device}\n", encoding)
        return path

    return written


def checked(path):
    done = run("check", path, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("path", sorted(PROBLEMS.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_is_shown(path):
    assert checked(path)["code"]["qubits"] == cs.load(path).code.qubits
    assert "Device" in run("check", path).stdout


def test_what_was_read(write):
    found = checked(write(target='hamiltonian = "Z0/4 + 0.25 z0 - X0"'))
    assert found["target"]["terms"] == {"X0": -1, "Z0": 0.5}
    assert found["device"]["edges"] == [[0, 1], [1, 2]]
    assert found["warnings"] == found["remarks"] == []


def test_a_program_is_shown(write, tmp_path):
    (tmp_path / "program.stim").write_text("X 0\nM 0\n")
    target = checked(write(target='circuit = "program.stim"'))["target"]
    assert (target["kind"], target["operations"][-1]) == ("program", "measure 0 -> bit 0")
    assert checked(write(target='gate = "h 0; RZ(1/4) 0"'))["target"]["operations"] == ["H 0", "RZ(0.25) 0"]


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"code": 'stabilizers = ["Z1 Z2", "Z2 Z3"]'}, "count from 0"),
        ({"code": 'stabilizers = ["ZZI"]'}, "code's qubit 2"),
        ({"device": 'edges = [[0, 1]]\nfields = ["X"]'}, "disconnected"),
        ({"device": 'name = "line"\ncouplings = ["ZZ"]'}, "no `fields`"),
        ({"device": 'fields = ["X"]'}, "no edges"),
        ({"device": DEVICE + "\nfield_weights = [1, inf, 1]"}, "dead qubit 1"),
        ({"target": 'hamiltonian = "Z0 - Z0"'}, "zero"),
    ],
)
def test_warnings(write, parts, words):
    (warning,) = checked(write(**parts))["warnings"]
    assert words in warning


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"target": "gate = CNOT 0 1"}, 'gate = "CNOT 0 1"'),
        ({"target": "hamiltonian = 0.5 Z0"}, 'hamiltonian = "0.5 Z0"'),
        ({"target": "gate = “X 0”"}, "straight quotes"),
        ({"target": 'gate: "X 0"'}, "equals sign"),
        ({"target": TARGET + "\nup_to_phase = True"}, "lower case"),
        ({"device": "edges = [(0,1)]"}, "square brackets"),
        ({"device": "edges = [\n  (0, 1),\n]"}, "square brackets"),
        ({"device": "couplings = [ZZ]"}, "needs quotes"),
        ({"code": 'stabilizers = ["Z1 Z2", "Z2 Z3"]', "device": 'name = "line(3)"'}, "count from 0"),
        ({"code": 'stabilizers = ["Z1 Z2"]\nlogical_x = ["X1 X2"]\nlogical_z = ["Z1"]'}, "count from 0"),
        ({"target": 'hamiltonian = "1e-400 Z0"'}, "too small"),
        ({"target": 'hamiltonian = "X0 + 1e-200 * 1e-200 * Z0"'}, "too small"),
        ({"target": "matrix = [[1e-400, 0], [0, 0e-400]]"}, "'1e-400' is too small"),
    ],
)
def test_slips_are_named(write, parts, words):
    done = run("check", write(**parts))
    assert done.returncode == 2
    assert words in done.stderr


def test_a_no_comes_with_its_likely_cause():
    bare = cs.Problem(["ZZI", "IZZ"], {"gate": "X 0"}, {"name": "line", "couplings": ["ZZ"]})
    assert any("no `fields`" in hint for hint in cs.solve(bare, "exact").hints)
    shifted = cs.Problem(["Z1 Z2", "Z2 Z3"], {"gate": "X 0"}, {"edges": [[1, 2], [2, 3]]})
    assert any("count from 0" in hint for hint in cs.solve(shifted, "exact").hints)


def test_swapped_files(write, tmp_path):
    cs.solve(cs.load(path := write())).save(saved := tmp_path / "result.json")
    assert "swapped" in run("verify", saved, path).stderr


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16"])
def test_a_title_keeps_its_letters(write, encoding):
    found = checked(write(head='name = "Zürich – 5 €"', encoding=encoding))
    assert found["name"] == "Zürich – 5 €"
    assert bool(found["remarks"]) == (encoding == "cp1252")


def test_sizes_are_counted_before_anything_is_built(write, monkeypatch):
    monkeypatch.setattr(expression, "_Parser", None)
    terms = dict.fromkeys((f"X{q // 1000} Z{1000 + q % 1000}" for q in range(limits.TERMS + 1)), 1.0)
    for given in (terms, text := " + ".join(terms)):
        with pytest.raises(cs.InputError, match="500,001 terms"):
            cs.Target.from_hamiltonian(given)
    monkeypatch.setattr("tomllib.loads", None)
    assert "500,001 terms" in run("check", write(target=f'hamiltonian = "{text}"')).stderr
    assert "500,001 edges" in run("check", write(device=f"edges = [{'[0,1],' * 500_001}]")).stderr


def test_repeated_terms_count_once(monkeypatch):
    monkeypatch.setattr(limits, "TERMS", 10)
    assert repr(cs.Target.from_hamiltonian(" + ".join(["0.5 Z0"] * 30))) == "<Target 15.0 Z0>"


def test_a_large_graph_is_refused_before_its_generators_are_built(monkeypatch):
    monkeypatch.setattr(device, "Generator", None)
    with pytest.raises(cs.InputError, match="134,550 Lie generators"):
        cs.solve(cs.Problem("steane", {"gate": "X 0"}, "complete(300)"))
    with pytest.raises(cs.InputError, match="1,498,500 terms"):
        cs.Device.from_name("complete(1000)")


def test_a_tiny_error_is_refused_before_any_search(write, monkeypatch):
    monkeypatch.setattr(driver, "run_methods", None)
    done = run("circuit", write(target='hamiltonian = "X0 + Z0"'), "--error", "1e-30")
    assert "allow a larger error" in done.stderr


INTERRUPTER = """
import signal, sys

signal.signal(signal.SIGINT, signal.default_int_handler)

class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("as a compiled module reports it")

sys.meta_path.insert(0, Finder())
"""


@pytest.mark.parametrize("module", ["numpy", "typer", "cvxpy"])
def test_an_interrupted_import_leaves_no_traceback(module, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(INTERRUPTER.format(module=module))
    arguments = ["solve", PROBLEMS / "cnot_422_toy.toml", "--solver", "osqp"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    done = subprocess.run(
        [sys.executable, "-m", "convexstab", *arguments], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 130
    assert "Traceback" not in done.stderr
