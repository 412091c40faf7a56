"""`undetected` and `detected`, against their definition and against a noisy density matrix."""

import numpy as np
import pytest
import reference
from cases import PROBLEMS, RING, cnot, problem, random_stabilizer_code, run, seeds
from fault_reference import dense_rates, simulated_rates
from scipy.stats import unitary_group

import convexstab as cs

pytest.importorskip("qiskit")
ENTANGLERS = ["cz", "cx", "ecr", "iswap", "rzz", "rxx"]
BLOCH = "0.3 X0 + 0.2 Y0 + 0.4 Z0"


def rates(compiled):
    return compiled.undetected, compiled.detected


@pytest.mark.parametrize(("entangler", "known"), [("rzz", (1 / 5, 4 / 5)), ("cz", (2 / 5, 8 / 5))])
def test_a_rotation_on_the_iceberg_code(entangler, known):
    compiled = cs.circuit(problem("iceberg(6)", "0.3 Z0 Z1", name="complete", entangler=entangler))
    assert rates(compiled) == pytest.approx(known)
    assert compiled.to_dict()["undetected"] == compiled.undetected
    assert f"{known[0]:.4g} p undetected" in str(compiled)


@pytest.mark.parametrize("seed", seeds(24))
def test_random_codes_against_a_noisy_simulation(seed):
    random = np.random.default_rng(seed)
    n, k = int(random.integers(3, 5)), int(random.integers(1, 3))
    qubits, code = n + (seed % 5 == 0), random_stabilizer_code(random, n, k)
    target = {str(name): 0.3 for name in random.choice(reference.strings(k)[0], 3)}
    if seed // 6 % 4 == 3:  # a code that no stabilizers state, but whose terms are few
        words = reference.codewords(**code)
        code = cs.Code.from_codewords(
            np.kron(unitary_group.rvs(2, random_state=seed), np.eye(len(words) // 2)) @ words
        )
    device = {"name": f"line({qubits})", "layout": random.permutation(qubits)[:n].tolist()}
    weights = random.choice([1, 0.5, 3], qubits - 1).tolist()
    posed = problem(code, target, entangler=ENTANGLERS[seed % 6], edge_weights=weights, **device)
    compiled = cs.circuit(posed, steps=1, effort=0.1, prefer=("gates", "errors")[seed // 6 % 2])
    circuit = compiled.to_qiskit()
    assert rates(compiled) == pytest.approx(dense_rates(posed, circuit), abs=1e-9)
    assert rates(compiled) == pytest.approx(simulated_rates(posed, circuit, 1e-6), rel=0.01, abs=1e-6)


@pytest.mark.parametrize(
    "posed",
    [
        cnot(RING),
        cs.load(PROBLEMS / "three_spin_exchange.toml"),
        cs.Problem("[[4,2,2]]", {"gate": "CS 0 1"}, {"name": "complete", "entangler": "cz"}),
        cs.Problem("[[8,3,2]]", {"gate": "CCZ 0 1 2; S 0"}, {"name": "complete", "entangler": "cz"}),
    ],
)
def test_other_methods_against_the_definition(posed):
    compiled = cs.circuit(posed, steps=2, prefer="errors", effort=0.1)
    assert compiled.two_qubit_count
    assert rates(compiled) == pytest.approx(dense_rates(posed, compiled.to_qiskit()), abs=1e-9)


def test_preferring_errors_steers_the_search():
    posed = problem("surface(3)", BLOCH, name="grid(3, 3)", entangler="cz")
    safe, short = (cs.circuit(posed, steps=1, prefer=prefer) for prefer in ("errors", "gates"))
    assert safe.undetected == pytest.approx(6 / 15)
    assert safe.undetected < short.undetected and safe.two_qubit_count > short.two_qubit_count


def test_it_steers_conjugation_too():
    posed = problem("[[5,1,3]]", "0.3 Z0", name="ring", couplings=["XX", "YZ", "ZX", "YY", "ZY"])
    safe, short = (cs.circuit(posed, prefer=prefer) for prefer in ("errors", "gates"))
    assert safe.method == "conjugation" and safe.undetected < short.undetected


def test_a_noisy_edge_is_avoided():
    posed = problem("[[4,2,2]]", "0.3 Z0 Z1", name="complete", entangler="rzz")
    (used,) = [[int(word[1:]) for word in r["generator"].split()] for r in cs.circuit(posed).rotations]
    weights = [10 if list(edge) == used else 2 for edge in posed.device.edges]
    noisy = problem("[[4,2,2]]", "0.3 Z0 Z1", name="complete", entangler="rzz", edge_weights=weights)
    assert cs.circuit(noisy, prefer="errors").undetected == pytest.approx(2 / 5)


def test_a_large_code_by_propagation():
    compiled = cs.circuit(problem("surface(7)", "0.3 X0", name="grid(7, 7)", entangler="cz"), prefer="errors")
    assert compiled.undetected == pytest.approx(2 / 15)


def test_the_picture_marks_the_gates_whose_faults_get_through(tmp_path):
    compiled = cs.circuit(cs.load(PROBLEMS / "five_qubit_line.toml"))
    (axes,) = compiled.plot().axes
    assert sum(float(text.get_text()) for text in axes.texts) == pytest.approx(compiled.undetected, abs=0.02)
    command = "circuit", PROBLEMS / "five_qubit_line.toml", "--plot"
    assert run(*command, tmp_path / "c.png").returncode == run(*command, tmp_path / "c.svg").returncode == 0
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")
    assert run(*command, tmp_path / "c.svg").returncode == run(*command, tmp_path / "c.doc").returncode == 2
