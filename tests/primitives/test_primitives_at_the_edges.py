"""Shapes, samplers and uses that the primitives seldom meet."""

import copy
import json
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from unittest.mock import patch

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import real_amplitudes
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler

import convexstab as cs
from convexstab.primitives import encoder

DEVICE = {"name": "complete(6)", "entangler": "cz"}
SAMPLERS = {
    "aer": lambda: AerSampler(seed=1),
    "backend": lambda: BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": 1}),
    "statevector": lambda: StatevectorSampler(seed=1),
}
pytestmark = pytest.mark.filterwarnings("ignore:encoding does not pay")


def turned(angle, measured=False):
    circuit = QuantumCircuit(2)
    circuit.ry(angle, 0)
    circuit.x(1)
    if measured:
        circuit.measure_all()
    return circuit


def encoded(primitive, inner="aer", **options):
    return primitive(SAMPLERS[inner](), "iceberg", DEVICE, effort=0, **options)


@pytest.mark.parametrize("inner", SAMPLERS)
def test_a_circuit_without_parameters_can_be_repeated(inner):
    result = encoded(cs.EncodedSampler, inner).run([(turned(np.pi, True), np.zeros((3, 2, 0)), 20)]).result()
    assert result[0].data.shape == (3, 2) and result[0].data.meas.get_counts() == {"11": 120}
    estimator = encoded(cs.EncodedEstimator, inner, equal_shots=True)
    data = estimator.run([(turned(1.0), {"IZ": 1, "IX": 0.1}, np.zeros((2, 0)), 0.05)]).result()[0].data
    assert (abs(data.evs - np.cos(1) - 0.1 * np.sin(1)) < 4 * data.stds).all() and (data.stds <= 0.05).all()


@pytest.mark.parametrize("shots", [None, 10])
def test_a_pub_with_an_empty_shape_runs_nothing(shots):
    circuit = turned(Parameter("a"), True)
    job = encoded(cs.EncodedSampler).run([(circuit, np.zeros((2, 0, 1)))], shots=shots)
    result = job.result()[0]
    assert result.data.meas.shape == result.metadata["acceptance"].shape == (2, 0) and job.inner_job is None


def test_no_observables_give_no_values():
    assert encoded(cs.EncodedEstimator).run([(turned(1.0), [])]).result()[0].data.evs.shape == (0,)


def test_a_parameter_that_only_delays_an_idle_qubit():
    circuit = QuantumCircuit(2, 1)
    circuit.delay(Parameter("a"), 1)
    circuit.ry(Parameter("b"), 0)
    assert encoded(cs.EncodedEstimator).run([(circuit, "IZ", [16, np.pi])]).result()[0].data.evs == -1
    circuit.measure(0, 0)
    result = encoded(cs.EncodedSampler).run([(circuit, [16, np.pi], 10)]).result()[0]
    assert result.data.c.get_counts() == {"1": 10}


def test_an_integer_seed_repeats_the_values_and_leaves_the_errors_honest():
    estimator, deviations = encoded(cs.EncodedEstimator, equal_shots=True), []
    for seed in [*range(25), 0]:
        estimator.sampler = StatevectorSampler(seed=seed)
        data = estimator.run([(turned(1.0), {"IZ": 1, "IX": 0.3})], precision=0.1).result()[0].data
        deviations.append((data.evs - np.cos(1) - 0.3 * np.sin(1)) / data.stds)
    assert deviations[0] == deviations[-1] and 0.6 < np.std(deviations) < 1.4


def test_a_primitive_that_has_run_can_be_copied_and_shared_by_threads():
    estimator, circuit = encoded(cs.EncodedEstimator, "statevector"), turned(Parameter("a"))

    def value(runs, angle):
        return runs.run([(circuit, "IZ", [angle])], precision=0.05).result()[0].data.evs

    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(value, [estimator] * 4, range(4)))
    assert np.allclose(values, np.cos(range(4)), atol=0.2)
    assert value(copy.deepcopy(estimator), 1) == values[1]


def test_the_runtime_takes_the_pubs_and_can_serialise_them():
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    backend, sent = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeManilaV2(), []

    class Serialising(runtime.SamplerV2):
        def run(self, pubs, *, shots=None):
            sent.extend(json.loads(json.dumps(pubs, cls=runtime.RuntimeEncoder), cls=runtime.RuntimeDecoder))
            return super().run(pubs, shots=shots)

    inner = Serialising(backend, options={"simulator": {"seed_simulator": 1}})
    pubs = [(turned(1.0), {"IZ": 1, "IX": 0.1}), (turned(Parameter("a")), {"IZ": 1, "IX": 0.1}, [1.0])]
    results = cs.EncodedEstimator(inner, "iceberg", backend, effort=0).run(pubs, precision=0.1).result()
    assert len(sent) > 4
    assert np.allclose([each.data.evs for each in results], np.cos(1) + 0.1 * np.sin(1), atol=0.3)


@pytest.mark.parametrize("options", [{}, {"effort": 2}])
def test_many_terms_take_general_groups_which_share_the_default_effort(options, monkeypatch):
    efforts = []
    monkeypatch.setattr(
        encoder, "encode", lambda problem, effort: efforts.append(effort) or cs.encode(problem, effort=0)
    )
    labels = ["".join(letters) for letters in product("IXYZ", repeat=3)][1:]
    estimator = cs.EncodedEstimator(AerSampler(seed=1), "iceberg", DEVICE, **options)
    result = estimator.run(
        [(real_amplitudes(3, reps=1), dict.fromkeys(labels, 0.05), range(6), 0.1)]
    ).result()
    groups = len(result[0].metadata["forecasts"])
    assert 9 <= groups < 27 and efforts[-groups:] == [options.get("effort", 8 / groups)] * groups


@pytest.mark.parametrize("primitive", [cs.EncodedSampler, cs.EncodedEstimator])
def test_values_are_those_at_the_call(primitive):
    samples, values = primitive is cs.EncodedSampler, np.zeros(1)
    pub = turned(Parameter("a"), samples), *["IZ"] * (not samples), values
    runs = encoded(primitive)
    with encoder._COMPILING:
        job = runs.run([pub])
        values[0] = np.pi
    data = job.result()[0].data
    assert set(data.meas.get_counts()) == {"10"} if samples else data.evs == 1
    values[0] = np.nan
    with pytest.raises(cs.InputError, match=r"pub 0: .* NaN"):
        runs.run([pub])


def test_idle_qubits_are_dropped_beside_a_stretch_and_a_conjugate():
    circuit = QuantumCircuit(3, 1)
    circuit.ry(Parameter("a").conjugate(), 2)
    circuit.delay(circuit.add_stretch("s"), 2)
    circuit.measure(2, 0)
    result = encoded(cs.EncodedSampler).run([(circuit, [np.pi], 10)]).result()
    assert result[0].data.c.get_counts() == {"1": 10}


@pytest.mark.parametrize("idle", [0, 1])
def test_stretches_are_kept_for_the_steps_that_use_them(idle):
    circuit = QuantumCircuit(2 + idle, 1)
    stretch = circuit.add_stretch("wait")
    circuit.x(0)
    circuit.delay(stretch, 0)
    with circuit.for_loop(range(1)):
        circuit.delay(stretch, 1)
        circuit.cx(0, 1)
    circuit.measure(1, 0)
    assert encoded(cs.EncodedEstimator).run([(circuit, "I" * idle + "ZI")]).result()[0].data.evs == -1
    assert encoded(cs.EncodedSampler).run([circuit], shots=4).result()[0].data.c.get_counts() == {"1": 4}


def test_results_can_be_saved_as_ibm_saves_them():
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    for primitive, pub, field in (
        (cs.EncodedSampler, turned(0.4, measured=True), "meas"),
        (cs.EncodedEstimator, (turned(0.4), "ZZ"), "evs"),
    ):
        result = encoded(primitive, "statevector").run([pub]).result()
        saved = json.loads(json.dumps(result, cls=runtime.RuntimeEncoder), cls=runtime.RuntimeDecoder)[0]
        assert saved.data[field] == result[0].data[field]
        assert json.loads(saved.metadata["forecast"])["error"] == result[0].metadata["forecast"].error


def test_a_seeded_sampler_whose_run_is_watched_gets_the_job():
    estimator = encoded(cs.EncodedEstimator, "statevector", default_precision=0.2)
    with patch.object(estimator.sampler, "run", wraps=estimator.sampler.run) as run:
        estimator.run([(turned(0.3), "ZZ")]).result()
    assert run.call_count == 1


def test_groups_that_distance_three_cannot_read_give_way_to_those_that_it_can():
    bell = QuantumCircuit(2)
    bell.h(0)
    bell.barrier()
    bell.cx(0, 1)
    device = {"name": "complete(20)", "entangler": "cz"}
    inner = AerSampler(seed=1, options={"backend_options": {"method": "matrix_product_state"}})
    estimator = cs.EncodedEstimator(inner, "toric(3)", device, distance=3, effort=0)
    result = estimator.run([(bell, {"XX": 1, "ZZ": 2})], precision=0.5).result()[0]
    assert (result.data.evs, len(result.metadata["forecasts"])) == (3, 2)
    with pytest.raises(cs.InputError, match="pub 0: distance"):
        estimator.run([(bell, {"XX": 1, "YY": 2})], precision=0.5).result()
