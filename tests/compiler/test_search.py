"""What the search promises: short or shallow circuits, the same each time, and within a time limit."""

import subprocess
import sys

import numpy as np
import pytest
import reference
from cases import PROBLEMS, problem, run, seeds
from circuit_reference import errors

import convexstab as cs
from convexstab import progress
from convexstab.circuits.clifford_phase import clifford_phase
from convexstab.circuits.logical import Synthesis
from convexstab.circuits.physical import PhysicalCircuit
from convexstab.circuits.rotation import inverse, turn
from convexstab.compiler.methods import METHODS
from convexstab.compiler.methods.network import search
from convexstab.model.stabilizer_code import StabilizerCode

ISING = {f"Z{i} Z{i + 1}": 0.3 for i in range(5)} | {f"X{i}": 0.2 for i in range(6)}


def ising(**device):
    return problem("iceberg(8)", ISING, name="grid(2, 4)", entangler="cz", **device)


def test_each_preference_wins_on_its_own_figure():
    short, shallow = (cs.circuit(ising(), steps=1, prefer=prefer) for prefer in ("gates", "depth"))
    assert short.two_qubit_count <= min(shallow.two_qubit_count, 28)
    assert shallow.two_qubit_depth <= min(short.two_qubit_depth, 14)
    assert short.method == "pauli network"
    with pytest.raises(cs.InputError, match=r"prefer: .*'depth'"):
        cs.circuit(ising(), prefer="deep")


def test_a_problem_always_gives_the_same_circuit():
    assert len({cs.circuit(ising(), steps=2, effort=0.3).to_qasm() for _ in range(3)}) == 1


def test_a_time_limit_returns_the_best_checked_circuit_so_far(monkeypatch):
    hurried = cs.circuit(ising(), steps=1, effort=1000, time_limit=0)
    assert "state vectors" in hurried.checks
    assert hurried.to_qasm() == cs.circuit(ising(), steps=1, effort=0).to_qasm()
    polls = iter(range(10**9))
    monkeypatch.setattr(progress, "expired", lambda: next(polls) > 200)
    assert cs.circuit(ising(), steps=1, effort=1000).two_qubit_count <= hurried.two_qubit_count
    assert run("circuit", PROBLEMS / "five_qubit_line.toml", "--time-limit", -1).returncode == 2


def test_second_order_steps_on_edges_merge_their_outer_layers():
    device = cs.Device.from_name("grid(4, 4)", entangler="cz")
    terms = {f"{p}{a} {p}{b}": 0.1 for a, b in device.edges for p in "XYZ"}
    posed = cs.Problem({"stabilizers": [], "qubits": 16}, cs.Target.from_hamiltonian(terms), device)
    assert cs.circuit(posed, steps=3, order=2, effort=0.1).two_qubit_count <= 342


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("entangler", ["cz", "rzz", "iswap"])
def test_many_steps_meet_their_bound(order, entangler):
    terms = {"Z0 Z1": 0.3, "X0": 0.2, "X1": 0.4, "Y0 X1": 0.1}
    posed = problem("iceberg(4)", terms, name="line", entangler=entangler)
    compiled = cs.circuit(posed, steps=12, order=order, effort=0.1)
    assert max(errors(posed, compiled, reference.matrix(terms, 2))) <= compiled.error_bound < 0.05


def test_a_code_whose_classes_need_more_than_one_word():
    terms = {f"Z{i} Z{i + 1}": 0.3 for i in range(99)} | {f"X{i}": 0.2 for i in range(100)}
    compiled = cs.circuit(problem("iceberg(102)", terms, name="line", entangler="cz"), steps=1, effort=0.2)
    assert compiled.two_qubit_count <= 7 * 100


@pytest.mark.parametrize("seed", seeds(20))
def test_the_phase_of_a_clifford_that_fixes_a_state(seed):
    random, n = np.random.default_rng(seed), 3
    names = [str(name) for name in random.choice(reference.strings(n)[0], 12)]
    strings = [sum("IXZY".index(word[0]) << 2 * int(word[1:]) for word in name.split()) for name in names]
    counts = random.integers(-3, 5, len(names)).tolist()
    once = np.eye(1 << n)
    for name, count in zip(names, counts):
        angle = count * np.pi / 4
        once = (np.cos(angle) * np.eye(1 << n) - 1j * np.sin(angle) * reference.matrix({name: 1}, n)) @ once
    power, repeats = once, 1
    while abs(abs(power[0, 0]) - 1) > 1e-9:
        power, repeats = once @ power, repeats + 1
    gates = list(map(turn, strings, counts)) * repeats
    phase = clifford_phase(StabilizerCode(n, []), gates[:5], inverse(gates[5:]))
    assert np.exp(1j * phase) == pytest.approx(power[0, 0])


def test_a_new_method_competes(monkeypatch):
    def as_given(logical, settings):
        factors = logical.factors(list(range(len(logical.rotations))))
        return Synthesis(PhysicalCircuit.of(factors), factors)

    monkeypatch.setattr("convexstab.compiler.candidates.METHODS", {"as given": as_given, **METHODS})
    bare = {"stabilizers": [], "qubits": 2}
    assert cs.circuit(problem(bare, "0.3 Z0 Z1", name="line", entangler="cz")).method == "as given"
    heisenberg = problem(bare, "0.3 X0 X1 + 0.2 Y0 Y1 + 0.1 Z0 Z1", name="line", entangler="cz")
    assert cs.circuit(heisenberg).method == "pauli network"


def test_solve_does_not_import_the_kernels():
    script = "import sys, convexstab.cli, convexstab as cs; cs.solve(cs.load(sys.argv[1]))"
    script += "; print('numba' in sys.modules)"
    command = [sys.executable, "-c", script, PROBLEMS / "cnot_422_toy.toml"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "False\n"


def test_the_circuit_does_not_depend_on_the_order_in_which_threads_run(monkeypatch):
    class Backwards(search.ThreadPoolExecutor):
        def map(self, function, *columns):
            return [function(*row) for row in list(zip(*columns))[::-1]][::-1]

    def qasm():
        target = cs.Target.from_hamiltonian("0.3 X0 Y2 + 0.2 Z0 Z3 + 0.4 Y1 X2 Z3 + 0.5 X1 Y3 + 0.1 Y0")
        problem = cs.Problem("iceberg(6)", target, cs.Device.from_name("line(6)", entangler="cz"))
        return cs.circuit(problem, steps=1).to_qasm()

    threaded = qasm()
    monkeypatch.setattr(search, "ThreadPoolExecutor", Backwards)
    assert qasm() == threaded
