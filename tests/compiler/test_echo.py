"""Tied couplings with one-qubit control."""

import numpy as np
import pytest
import reference
from cases import problem, random_stabilizer_code, seeds
from circuit_reference import errors, terms_of
from fault_reference import dense_rates

import convexstab as cs

TWO_BODY = [
    "XX + YY",
    "XX + YY + ZZ",
    "XY - YX",
    "0.3 XX - 1.2 YY + 0.1 ZZ",
    "XX + 0.5 XY + 0.2 ZY",
    "ZX + 0.4 ZY",
]
FIELDS = ["X", "Z"]


@pytest.mark.parametrize("seed", seeds(21))
def test_random_problems(seed):
    random = np.random.default_rng(seed)
    n, k, coupling = (
        int(random.integers(3, 5)),
        int(random.integers(1, 3)),
        [*TWO_BODY, "ZX + 0.3 IX + 0.2 IZ"][seed % 7],
    )
    code = random_stabilizer_code(random, n, k)
    if seed % 5 == 0:
        code = cs.Code.from_codewords(reference.codewords(**code))
    target = {
        str(name): float(random.choice([0.3, -0.7, np.pi / 4]))
        for name in random.choice(reference.strings(k)[0], 3)
    }
    edges = [[int(random.integers(q)), q][:: random.choice([1, -1])] for q in range(1, n)]
    posed = problem(code, target, edges=edges, couplings=[coupling], fields=FIELDS)
    compiled = cs.circuit(posed, steps=1, effort=0.1, prefer=("gates", "errors")[seed % 2])
    assert max(errors(posed, compiled, reference.matrix(target, k))) <= compiled.error_bound + 1e-9
    assert (compiled.undetected, compiled.detected) == pytest.approx(
        dense_rates(posed, compiled.to_qiskit()), abs=1e-8
    )
    pulses = [r for r in compiled.rotations if len(terms_of(r["generator"])) > 1]
    assert len(pulses) == compiled.two_qubit_rotations and all(pulse["angle"] > 0 for pulse in pulses)
    if coupling in TWO_BODY:
        in_cz = problem(code, target, edges=edges, couplings=["ZZ"], fields=FIELDS)
        assert (
            compiled.two_qubit_count
            <= 2
            * cs.circuit(in_cz, steps=1, effort=0.1, prefer=("gates", "errors")[seed % 2]).two_qubit_count
        )


@pytest.mark.parametrize(("coupling", "pulses"), [("XX + YY", 2), ("XX + YY + ZZ", 2), ("ZX + 0.4 ZY", 1)])
def test_one_rotation_on_an_edge(coupling, pulses):
    posed = problem("iceberg(4)", "0.3 Z0 Z1", name="complete", couplings=[coupling], fields=FIELDS)
    assert cs.circuit(posed).two_qubit_count == pulses


def test_a_large_code():
    posed = problem("surface(5)", "0.3 Y0", name="grid(5, 5)", couplings=["XX + YY"], fields=FIELDS)
    compiled = cs.circuit(posed, effort=0.2)
    assert compiled.two_qubit_count <= 2 * 16 and compiled.undetected >= 1 / 15
