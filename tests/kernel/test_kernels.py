"""The kernels' cache, and the kernels without Numba's compiler."""

import ast
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import convexstab as cs
from convexstab.compiler.methods.network import annealing, greedy
from convexstab.kernel import draw, seeded, store

CALLER = """
from __future__ import annotations
from .callee import answer
from .kernel import kernel

@kernel
def ask() -> int:
    return answer()
"""
CALLEE = """
from __future__ import annotations
from .kernel import kernel

@kernel
def answer() -> int:
    return {}
"""
ASK = """
import numba
from numba.core import event
before = numba.config.CACHE_DIR
from convexstab.caller import ask
with event.install_recorder("numba:compile") as recorder:
    print(ask(), "compiled" if recorder.buffer else "cached")
assert numba.config.CACHE_DIR == before
"""
JOBS = """
import convexstab as cs

def circuit(code, target, device):
    problem = cs.Problem(code, target, cs.Device.from_name(device, entangler="cz"))
    print(cs.circuit(problem, steps=1, effort=0.01).two_qubit_count)

circuit("[[4,2,2]]", cs.Target.from_hamiltonian("0.3 Y0 + 0.2 Z0 Z1"), "line(4)")
circuit("[[4,2,2]]", cs.Target.from_gate("H 0"), "line(4)")
bare = {"stabilizers": [], "qubits": 33}
circuit(bare, cs.Target.from_hamiltonian("0.3 Y30 Z32 + 0.2 Y31 Z32"), "line(33)")
device = cs.Device.from_name("complete(6)", entangler="rzz")
problem = cs.Problem("iceberg(4)", cs.Target.from_circuit(PROGRAM), device)
print(cs.encode(problem, effort=0.01).two_qubit_count)
"""


def run(script, folder, environment):
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


@pytest.fixture
def install(tmp_path):
    """A small package with the real kernel machinery, and one kernel that calls another across files."""
    package = tmp_path / "convexstab"
    shutil.copytree(
        store.PACKAGE / "kernel", package / "kernel", ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "__init__.py").touch()
    (package / "progress.py").write_text("from contextlib import nullcontext as stage")
    (package / "caller.py").write_text(CALLER)
    (package / "callee.py").write_text(CALLEE.format(1))
    return package


def ask(package, script=ASK, **variables):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    return run(script, package.parent, environment | {"PYTHONDONTWRITEBYTECODE": "1"} | variables)


def test_a_change_to_a_callee_recompiles_its_callers_and_old_files_are_never_read(install):
    assert [ask(install), ask(install)] == ["1 compiled", "1 cached"]
    (index,) = install.rglob("*.nbi")
    index.write_bytes(b"from an earlier version")
    shutil.copy(index, install / "__pycache__")
    (install / "callee.py").write_text(CALLEE.format(2))
    assert ask(install) == "2 compiled"


def test_a_source_that_changes_under_a_running_process_is_not_cached(install):
    edit = f"import convexstab.kernel; open('convexstab/callee.py', 'w').write({CALLEE.format(2)!r})"
    assert ask(install, edit + ASK) == "2 compiled"
    assert not list(install.rglob("*.nbi"))


@pytest.mark.parametrize("variable", ["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", None])
def test_an_install_that_cannot_be_written_to(install, variable):
    blocked, chosen = install / "__pycache__", install.parent / "chosen"
    blocked.touch()  # unlike permissions, this also stops root
    variables = {"XDG_CACHE_HOME": str(blocked)} | ({variable: str(chosen)} if variable else {})
    assert ask(install, **variables) == "1 compiled"
    assert [chosen in path.parents for path in install.parent.rglob("*.nbi")] == [True] * bool(variable)


def test_kernels_read_only_modules_that_the_cache_is_keyed_on():
    checked = set()
    for path, text in store.SOURCES.items():
        tree = ast.parse(text)
        package = ".".join(path.parent.relative_to(store.PACKAGE.parent).parts)
        read = {
            node.id
            for function in tree.body
            if "kernel" in map(ast.unparse, getattr(function, "decorator_list", ()))
            for statement in function.body
            for node in ast.walk(statement)
            if isinstance(node, ast.Name)
        }
        for line in tree.body:
            for alias in line.names if isinstance(line, ast.ImportFrom) and line.level else ():
                if (name := alias.asname or alias.name) in read:
                    module = importlib.import_module("." * line.level + (line.module or ""), package)
                    checked.add(Path(getattr(getattr(module, name, None), "__file__", module.__file__)))
    assert checked and checked <= set(store.SOURCES)


@pytest.mark.parametrize("module, name", [(annealing, "_anneal"), (greedy, "_build")])
def test_a_rehearsal_has_the_one_signature_of_real_calls(module, name, monkeypatch):
    real, calls = getattr(module, name), []

    def record(*arguments):
        calls.append(tuple(map(numba.typeof, arguments)))
        return real(*arguments)

    monkeypatch.setattr(module, name, record)
    module.rehearse()
    target = cs.Target.from_hamiltonian("0.3 Y0 + 0.2 Z0 Z1")
    for entangler, prefer in [("cz", "gates"), ("iswap", "depth"), ("rzz", "errors")]:
        problem = cs.Problem("[[4,2,2]]", target, cs.Device.from_name("line(4)", entangler=entangler))
        cs.circuit(problem, steps=1, effort=0.01, prefer=prefer)
    assert len(calls) > 3 and len(set(calls)) == 1


def test_random_numbers_wrap_round_as_exact_integers_do():
    rng = seeded(0)
    state = int(rng[0])
    for _ in range(100):
        state = (state * 6364136223846793005 + 1442695040888963407) % 2**64
        assert draw(rng) == state >> 33


def test_without_the_compiler_circuit_and_encode_find_circuits_as_short(capsys, tmp_path):
    """Both check what they find, and raise if it is wrong."""
    program = tmp_path / "program.qasm"
    program.write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[2]; rx(0.3) q; measure q -> c;')
    script = f"PROGRAM = {str(program)!r}{JOBS}"
    exec(script, {})
    interpreted = run(script, store.PACKAGE.parent, os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert interpreted == capsys.readouterr().out.strip()
