"""Forecasts against density matrices and Stim's samples, which share no code with them."""

import json
import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from noise_reference import decoded, distance, ideal, outcomes
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

import convexstab as cs

NOISE = {"two_qubit": 0.006, "one_qubit": 4e-4, "readout": 0.015, "idle": 1e-3}


class Uniform:
    """A table of noise in the shape of a backend's target. A layer of two-qubit gates takes a second."""

    def __init__(self, two_qubit=0.0, one_qubit=0.0, readout=0.0, idle=0.0):
        self.errors = {"measure": readout, "rz": 0.0} | dict.fromkeys(("cz", "rzz"), two_qubit / 1.25)
        self.one_qubit, self.target = one_qubit / 1.5, self
        times = SimpleNamespace(t1=None, t2=idle and -1 / math.log1p(-2 * idle))
        self.qubit_properties = defaultdict(lambda: times)

    def __getitem__(self, name):
        entry = SimpleNamespace(error=self.errors.get(name, self.one_qubit), duration=name in ("cz", "rzz"))
        return defaultdict(lambda: entry)


def encode(circuit, device="line(6)", entangler="cz", noise=NOISE, code="iceberg", **options):
    device = {"name": device, "entangler": entangler} if isinstance(device, str) else device
    problem = cs.Problem(code, cs.Target.from_circuit(circuit), device, noise=noise)
    return cs.encode(problem, **{"effort": 0.05} | options)


def layered(seed, qubits=2, layers=2):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(qubits)
    for _ in range(layers):
        for qubit in range(qubits):
            circuit.ry(rng.normal() / 2, qubit)
        for qubit in range(qubits - 1):
            circuit.cx(qubit, qubit + 1)
            circuit.rz(rng.normal(), qubit + 1)
    circuit.measure_all()
    return circuit


def ghz(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.h(0)
    circuit.cx(range(qubits - 1), range(1, qubits))
    circuit.measure_all()
    return circuit


def assert_forecast_holds(program, circuit, backend, tolerance):
    forecast, wanted = program.forecast, ideal(circuit)
    acceptance, noisy = decoded(program, outcomes(program.to_qiskit(), backend)[0])
    bare = [decoded(program.bare, shares)[1] for shares in outcomes(program.bare.to_qiskit(), backend)]
    assert not forecast.is_bound
    assert forecast.acceptance == pytest.approx(acceptance, abs=tolerance / 10)
    assert [forecast.error, forecast.bare_error, forecast.mitigated_bare_error] == pytest.approx(
        [distance(shares, wanted) for shares in (noisy, *bare)], rel=tolerance, abs=1e-7
    )
    assert sum(forecast.budget.values()) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(8))
def test_the_forecast_is_that_of_a_density_matrix(seed):
    noise = {name: rate * (0.1, 1, 1, 4)[seed % 4] for name, rate in NOISE.items()}
    circuit, options = (
        layered(seed, 2 + seed % 2),
        {"checks": int(seed == 2), "prefer": ("errors", "gates")[seed // 6]},
    )
    program = encode(circuit, "ring(6)", ("cz", "rzz")[seed // 2 % 2], noise, **options)
    assert_forecast_holds(program, circuit, Uniform(**noise), 0.04)


def test_with_no_noise_given_only_two_qubit_gates_err():
    program = encode(circuit := layered(1), noise=None)
    assert_forecast_holds(program, circuit, Uniform(two_qubit=0.003), 0.03)
    assert program.forecast.budget["two_qubit"] == 1


@pytest.mark.parametrize("entangler", ["cz", "ecr"])
def test_on_a_backend_it_is_in_its_instructions_and_the_forecast_holds(entangler):
    edges = CouplingMap.from_grid(3, 3, bidirectional=entangler == "cz")
    backend = GenericBackendV2(9, [entangler, "rz", "sx", "x"], coupling_map=edges, seed=3)
    program = encode(circuit := layered(0, 3), backend, noise=None)
    assert_forecast_holds(program, circuit, backend, 0.05)


@pytest.mark.parametrize(
    ("seed", "circuit", "tolerance"),
    [(0, layered(1, 4), 0.08), (1, layered(2, 3), 0.08), *((seed, ghz(4), 0.03) for seed in (1, 2, 5))],
)
def test_relaxation_pulls_towards_zero(seed, circuit, tolerance):
    """A GHZ state errs mostly by pairs of decays, which are not independent."""
    backend = GenericBackendV2(6, ["cz", "rz", "sx", "x"], coupling_map=CouplingMap.from_line(6), seed=seed)
    for name in ("cz", "sx", "x", "measure"):
        for qubits, entry in backend.target[name].items():
            backend.target.update_instruction_properties(name, qubits, type(entry)(entry.duration, 1e-6))
    assert_forecast_holds(encode(circuit, backend, noise=None), circuit, backend, tolerance)


def test_a_stated_noise_lowers_the_error_under_it():
    circuit, noise = layered(3, 3), NOISE | {"readout": 0.03}
    errors = [
        distance(decoded(program, outcomes(program.to_qiskit(), Uniform(**noise))[0])[1], ideal(circuit))
        for program in (encode(circuit, "line(7)", noise=given, effort=0.3) for given in (noise, None))
    ]
    assert errors[0] < errors[1]


@pytest.mark.parametrize("checks", [0, 1])
def test_stim_samples_what_is_forecast(checks, tmp_path):
    encode(ghz(4), "grid(2, 4)", checks=checks).save(tmp_path / "p.json")
    program, shots = cs.Program.from_file(tmp_path / "p.json"), 400_000
    noisy, forecast = program.to_stim(), program.forecast
    noisy.detector_error_model()  # which refuses a parity that is not determined
    detectors, flips = noisy.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    kept = ~detectors.any(axis=1)
    assert (noisy.num_observables, forecast.is_bound) == (3, False)
    assert kept.mean() == pytest.approx(forecast.acceptance, abs=0.004)
    assert flips[kept].any(axis=1).mean() == pytest.approx(forecast.error, rel=0.08)
    rows = noisy.without_noise().compile_sampler(seed=1).sample(50)
    result = program.decode(["".join("01"[bit] for bit in row[::-1].tolist()) for row in rows])
    assert (result.acceptance, set(result.counts)) == (1, {"0000", "1111"})


def test_stim_takes_only_cliffords():
    with pytest.raises(cs.InputError, match="not Clifford"):
        encode(layered(0)).to_stim()


def test_a_program_too_large_to_simulate_says_that_it_gives_bounds():
    program = encode(layered(0, 16, 1), "line(20)", effort=0)
    assert program.forecast.is_bound and "error at most" in str(program)
    assert program.forecast.mitigated_bare_error < program.forecast.bare_error < 1


def test_a_bound_holds_for_every_value_of_a_parameter():
    circuit = QuantumCircuit(2)
    circuit.ry(Parameter("a"), 0)
    circuit.cx(0, 1)
    circuit.measure_all()
    program = encode(circuit)
    assert program.forecast.is_bound and program.forecast.shots is None
    for value in (0.1, 1.2):
        shares = outcomes(program.to_qiskit().assign_parameters([value]), Uniform(**NOISE))[0]
        error = distance(decoded(program, shares)[1], ideal(circuit.assign_parameters([value])))
        assert error <= 1.02 * program.forecast.error


@pytest.mark.parametrize(
    ("noise", "pays"), [({"two_qubit": 1e-4}, "yes"), ({"readout": 0.01}, "maybe"), ({"idle": 0.2}, "no")]
)
def test_the_verdict(noise, pays):
    program = encode(
        layered(1, 4, 2),
        "complete(8)",
        "rzz",
        noise=noise,
        prefer="errors" if pays == "yes" else "gates",
        checks=int(pays == "no"),
    )
    assert program.forecast.pays == pays
    assert program.forecast.budget[next(iter(noise))] == 1 or not program.forecast.error
    assert (program.forecast.shots is None) == (pays == "no")


def test_a_verdict_within_the_forecasts_accuracy_is_called_close():
    forecast = encode(layered(0)).forecast
    for ratio, is_close in ((1.01, True), (0.99, True), (1.1, False), (1, False)):
        near = replace(forecast, bare_error=ratio * forecast.error, mitigated_bare_error=0.0)
        assert ("close call" in " ".join(str(near).split())) == is_close


def test_without_noise_nothing_errs():
    forecast = encode(layered(0), noise=cs.Noise()).forecast
    assert (forecast.acceptance, forecast.error, forecast.bare_error, forecast.shots) == (1, 0, 0, None)


@pytest.mark.parametrize("seed", range(4))
def test_no_flag_is_measured_that_no_gate_touches(seed):
    program = encode(layered(seed), "grid(3, 3)", noise=(None, NOISE)[seed % 2])
    gates = program.to_dict()["gates"]
    coupled = {qubit for gate in gates if len(gate.get("qubits", ())) == 2 for qubit in gate["qubits"]}
    assert {gate["qubits"][0] for gate in gates if gate["name"] == "measure"} <= coupled | set(program.layout)


def test_a_saved_program_keeps_its_forecast_and_its_bare_circuit(tmp_path):
    (program := encode(layered(0))).save(path := tmp_path / "p.json")
    saved = cs.Program.from_file(path)
    assert (saved.forecast, saved.bare.to_qasm(), str(saved)) == (
        program.forecast,
        program.bare.to_qasm(),
        str(program),
    )
    assert saved.bare.bare is saved.bare and saved.bare.forecast.error == saved.forecast.bare_error
    saved.bare.save(tmp_path / "bare.json")
    assert cs.Program.from_file(tmp_path / "bare.json").to_dict() == program.bare.to_dict()
    document = program.to_dict()
    document["forecast"]["error"] /= 2
    path.write_text(json.dumps(document))
    with pytest.raises(cs.InputError, match="damaged"):
        cs.Program.from_file(path)


def test_a_file_with_no_forecast_gives_bounds():
    program = cs.Program.from_file(Path(__file__).parents[1] / "saved/program_format_1/program.json")
    assert program.forecast.is_bound
    assert program.forecast.error == pytest.approx(0.003 * program.undetected, rel=0.01)
    assert "undetected" in program.plot().axes[0].get_title()
    with pytest.raises(cs.InputError, match="encode it again"):
        program.bare  # noqa: B018
