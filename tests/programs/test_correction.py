"""Distances, repairs and their forecasts, against faults put into Stim's and dense simulations."""

import json
import subprocess
import sys
from collections import Counter, defaultdict
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import stim
from noise_reference import distance, ideal, keyed, outcomes
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, Pauli, Statevector
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_aer.primitives import SamplerV2

import convexstab as cs
from convexstab.errors import CircuitError
from convexstab.programs import synthesis

RELEASED = Path(__file__).parents[1] / "saved" / "program_format_1"
PAIR = {"name": "steane", "blocks": 2}
RIGHT = {"one": {"1"}, "bell": {"00", "11"}}


def logical(name):
    circuit = QuantumCircuit(1 if name == "one" else 2)
    circuit.x(0) if name == "one" else (circuit.h(0), circuit.cx(0, 1))
    circuit.measure_all()
    return circuit


@cache
def encoded(name, code, qubits, checks=0, wanted=None, p=1e-3):
    device = {"name": f"complete({qubits})", "entangler": "cz"}
    noise = {"two_qubit": p, "one_qubit": p / 10, "readout": p, "idle": p / 10}
    target = cs.Target.from_circuit(logical(name))
    problem = cs.Problem(PAIR if code == "pair" else code, target, device, noise=noise)
    return cs.encode(problem, checks, distance=wanted, effort=0)


def under_each_fault(program):
    """A shot for each Pauli after each gate, and for each flipped measurement."""
    circuit, steps, total = program.to_stim().without_noise(), [], 0
    for line in circuit:
        if line.name not in ("DETECTOR", "OBSERVABLE_INCLUDE", "TICK"):
            for group in line.target_groups():
                steps.append((line.name, [target.value for target in group], total))
                total += 4 ** len(group) - 1
    simulator = stim.FlipSimulator(batch_size=total, num_qubits=program.qubits, seed=1)
    for name, qubits, first in steps:
        simulator.do(stim.CircuitInstruction(name, qubits))
        for shot, letters in enumerate(list(product("IXYZ", repeat=len(qubits)))[1:], first):
            for letter, qubit in zip(letters, qubits):
                mask = np.zeros((program.qubits, total), bool)
                mask[qubit, shot] = True
                simulator.broadcast_pauli_errors(pauli=letter, mask=mask)
    flips = [simulator.get_measurement_flips().T, np.eye(circuit.num_measurements, dtype=bool)]
    return np.vstack(flips) ^ circuit.reference_sample()


def as_bits(shots):
    return BitArray.from_bool_array(shots, order="little")


def wrong(result, name):
    return sum(count for key, count in result.counts.items() if key not in RIGHT[name])


def mechanisms(program):
    """The odds of each syndrome with each flip of the observables, from Stim's model."""
    odds = Counter()
    for error in program.to_stim().detector_error_model().flattened():
        if error.type == "error":
            targets, p = error.targets_copy(), error.args_copy()[0]
            seen = sum(1 << target.val for target in targets if target.is_relative_detector_id())
            flipped = sum(1 << target.val for target in targets if target.is_logical_observable_id())
            odds[seen, flipped] += p / (1 - p)
    return odds


@pytest.mark.parametrize("case", [("one", "steane", 10, 1), ("bell", "pair", 16, 0)], ids=str)
def test_at_distance_3_no_single_fault_is_discarded_or_misread(case):
    program = encoded(*case, 3)
    shots = as_bits(under_each_fault(program))
    result = program.decode(shots, correct=True)
    assert (program.distance, program.to_dict()["distance"], program.bare.distance) == (3, 3, 1)
    assert (result.acceptance, set(result.counts)) == (1, RIGHT[case[0]])
    assert result.corrected == pytest.approx(1 - program.decode(shots).acceptance) != 0


@pytest.mark.parametrize(
    "case",
    [("one", "steane", 10, 1), ("one", "steane", 7), ("bell", "iceberg", 6), ("one", "[[5,1,3]]", 5)],
    ids=str,
)
def test_other_programs_repair_what_is_certain_and_know_their_distance(case):
    program = encoded(*case)
    shots, harms = as_bits(under_each_fault(program)), defaultdict(set, {0: {0}})
    for seen, flipped in mechanisms(program):
        harms[seen].add(flipped)
    assert program.distance == (1 if harms[0] != {0} else 2 if max(map(len, harms.values())) > 1 else 3)
    plain, result = program.decode(shots), program.decode(shots, correct=True)
    assert wrong(result, case[0]) == wrong(plain, case[0])
    assert (result.corrected > 0) == any(seen and len(flips) == 1 for seen, flips in harms.items())
    assert result.acceptance == pytest.approx(plain.acceptance + result.corrected)


@pytest.fixture(scope="module")
def rotated():
    circuit, backend = QuantumCircuit(1), GenericBackendV2(7, ["cz", "rz", "sx", "x"], seed=3)
    circuit.ry(0.7, 0)
    circuit.measure_all()
    problem = cs.Problem("steane", cs.Target.from_circuit(circuit), cs.Device.from_backend(backend))
    return cs.encode(problem, effort=0), ideal(circuit), backend


def corrected_shares(program, shares):
    result = program.decode({key: round(share * 1e14) for key, share in shares.items()}, correct=True)
    total = sum(result.counts.values())
    return result, {key: count / total for key, count in result.counts.items()}


def test_a_fault_that_reverses_a_rotation_is_never_repaired(rotated):
    program, wanted, _ = rotated
    circuit, fates = program.to_qiskit(), Counter()
    steps = [(step, [circuit.find_bit(qubit).index for qubit in step.qubits]) for step in circuit.data]
    gates = [
        (step.operation.to_matrix(), qubits) for step, qubits in steps if hasattr(step.operation, "__array__")
    ]
    read = {circuit.find_bit(step.clbits[0]).index: qubits[0] for step, qubits in steps if step.clbits}
    state, rest = Statevector.from_int(0, 2**7), [Operator(np.eye(2**7))]
    for matrix, qubits in gates[:0:-1]:
        rest.append(rest[-1].dot(matrix, qubits))
    for (matrix, qubits), later in zip(gates, rest[::-1]):
        state = state.evolve(matrix, qubits)
        for letters in product("IXYZ", repeat=2) if len(qubits) == 2 else ():
            final = state.evolve(Pauli("".join(letters)), qubits).evolve(later)
            shares = final.probabilities([read[bit] for bit in sorted(read)])
            result, logical = corrected_shares(program, keyed(shares, sorted(read), len(read)))
            fates[round(result.acceptance), round(result.corrected)] += 1
            assert result.corrected < 1e-9 or distance(logical, wanted) < 1e-9
    assert fates[0, 0] and fates[1, 1]


def test_the_corrected_forecast_agrees_with_a_density_matrix(rotated):
    program, wanted, backend = rotated
    result, shares = corrected_shares(program, outcomes(program.to_qiskit(), backend)[0])
    assert program.forecast.corrected_acceptance == pytest.approx(result.acceptance, abs=2e-3)
    assert program.forecast.corrected_error == pytest.approx(distance(shares, wanted), rel=0.1)


def test_the_corrected_forecast_agrees_with_stims_samples():
    program = encoded("one", "steane", 10, 1, 3, 0.01)
    shots = as_bits(program.to_stim().compile_sampler(seed=1).sample(200_000))
    result, forecast = program.decode(shots, correct=True), program.forecast
    assert forecast.corrected_acceptance == pytest.approx(result.acceptance, abs=3e-3)
    assert forecast.corrected_error == pytest.approx(wrong(result, "one") / sum(result.counts.values()), 0.1)
    assert "corrected" in str(forecast) and "corrected" not in str(program.bare.forecast)


@pytest.mark.parametrize("p", [1e-3, 1e-4])
def test_at_distance_3_the_plain_forecast_is_the_sum_over_three_faults(p):
    program = encoded("one", "steane", 10, 1, 3, p)
    odds = mechanisms(program)
    triples = (odds[a] * odds[b] * odds[a[0] ^ b[0], a[1] ^ b[1] ^ 1] for a in odds for b in odds)
    assert program.forecast.error == pytest.approx(sum(triples) / 6, rel=0.1, abs=0)


def test_a_saved_file_corrects_without_qiskit_or_numba(tmp_path):
    program, path, counts = encoded("one", "steane", 10, 1, 3), tmp_path / "p.json", tmp_path / "c.json"
    program.save(path)
    counts.write_text(json.dumps(as_bits(under_each_fault(program)).get_counts()))
    script = "import sys, runpy; sys.modules.update(qiskit=None, numba=None); "
    script += "runpy.run_module('convexstab', run_name='__main__')"
    command = [sys.executable, "-c", script, "decode", path, counts, "--correct", "--json"]
    printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert printed == program.decode(counts, correct=True).to_dict() and printed["corrected"] > 0
    assert "corrected" not in program.decode(counts).to_dict()
    assert cs.Program.from_file(path).forecast == program.forecast


def test_files_that_lack_the_new_figures_are_read(tmp_path):
    released, counts = cs.Program.from_file(RELEASED / "program.json"), RELEASED / "counts.json"
    assert released.distance == 1 and released.forecast.corrected_error is None
    assert released.decode(counts, correct=True).acceptance >= released.decode(counts).acceptance
    document = encoded("one", "steane", 10, 1, 3).to_dict()
    del document["distance"], document["digest"]
    (tmp_path / "p.json").write_text(json.dumps(document))
    assert cs.Program.from_file(tmp_path / "p.json").distance == 3
    with pytest.raises(cs.InputError, match=r"correct: .* is not True or False"):
        released.decode(counts, correct="no")


def test_outputs_that_share_a_parity_are_repaired_together(tmp_path):
    program = encoded("bell", "pair", 16, 0, 3)
    document = program.to_dict() | {"digest": None, "registers": [{"name": "c", "size": 80}]}
    document["outputs"] = (document["outputs"] + [{"bits": [], "flip": 0}] * 2) * 20
    (tmp_path / "p.json").write_text(json.dumps(document))
    result = cs.Program.from_file(tmp_path / "p.json").decode(as_bits(under_each_fault(program)), True)
    assert (result.acceptance, set(result.counts)) == (1, {"0000" * 20, "0011" * 20})


def test_less_distance_than_was_asked_for_is_never_returned(monkeypatch):
    monkeypatch.setattr(synthesis, "distance_of", lambda effects: 2)
    with pytest.raises(CircuitError, match="distance 2"):
        encoded.__wrapped__("one", "steane", 10, 0, 3)


@pytest.mark.filterwarnings("ignore:encoding does not pay")
def test_the_primitives_correct_and_plan_their_shots_for_it():
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[0.97, 0.03], [0.03, 0.97]]))
    inner = SamplerV2(seed=2, options={"backend_options": {"noise_model": model}})
    given = inner, "steane", {"name": "complete(8)", "entangler": "cz"}
    options = {"noise": {"readout": 0.03}, "effort": 0, "distance": 3}
    sampler = cs.EncodedSampler(*given, correct=True, **options)
    metadata = sampler.run([logical("one")], shots=2000).result()[0].metadata
    assert metadata["acceptance"] == pytest.approx(metadata["forecast"].corrected_acceptance, abs=0.02)
    assert metadata["corrected"] == pytest.approx(
        metadata["acceptance"] - metadata["forecast"].acceptance, abs=0.03
    )
    plain, corrected = (
        cs.EncodedEstimator(*given, correct=correct, **options)
        .run([(logical("one"), "Z")], precision=0.03)
        .result()[0]
        for correct in (False, True)
    )
    assert corrected.data.evs == pytest.approx(-1, abs=0.07)
    assert corrected.metadata["shots"] < 0.9 * plain.metadata["shots"]
