"""The encoded primitives beside Qiskit's statevector ones."""

import subprocess
import sys
import threading
import warnings

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import ParameterVector
from qiskit.primitives import (
    BaseEstimatorV2,
    BaseSamplerV2,
    BitArray,
    StatevectorEstimator,
    StatevectorSampler,
)
from qiskit.providers import JobStatus
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp, Statevector, random_clifford
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_aer.primitives import SamplerV2 as AerSampler

import convexstab as cs
from convexstab.pauli.expression import parse_sum
from convexstab.primitives import encoder
from convexstab.primitives.grouping import Group

DEVICE = {"name": "complete(6)", "entangler": "cz"}
pytestmark = pytest.mark.filterwarnings("ignore:encoding does not pay")


class Watched(BaseSamplerV2):
    def __init__(self, inner=None):
        self.inner, self.jobs, self.gate = inner or AerSampler(seed=1), [], threading.Event()
        self.gate.set()

    def run(self, pubs, *, shots=None):
        self.gate.wait()
        self.jobs.append(list(pubs))
        return self.inner.run(pubs, shots=shots)


def misreading(flip):
    noise = NoiseModel()
    noise.add_all_qubit_readout_error(ReadoutError([[1 - flip, flip], [flip, 1 - flip]]))
    return AerSampler(seed=2, options={"backend_options": {"noise_model": noise}})


def ansatz(qubits=2, measured=False):
    circuit = QuantumCircuit(qubits)
    for qubit, angle in enumerate(ParameterVector("θ", qubits)):
        circuit.ry(angle, qubit)
    circuit.cx(range(qubits - 1), range(1, qubits))
    circuit.rx(0.4, 0)
    if measured:
        circuit.measure_all()
    return circuit


def sampler(inner=None, **options):
    return cs.EncodedSampler(inner or Watched(), "iceberg", DEVICE, effort=0, **options)


def estimator(inner=None, **options):
    return cs.EncodedEstimator(inner or Watched(), "iceberg", DEVICE, effort=0, **options)


def test_the_sampler_gives_the_registers_and_shapes_of_the_reference():
    circuit = QuantumCircuit(QuantumRegister(4), ClassicalRegister(2, "a"), ClassicalRegister(9, "b"))
    circuit.compose(ansatz(3), [3, 0, 1], inplace=True)
    circuit.measure([0, 1, 3], [1, 10, 3])
    values = np.random.default_rng(0).normal(size=(2, 3, 3))
    named = {tuple(circuit.parameters)[::-1]: values[0, 0, ::-1]}
    pubs = [(circuit, values), (circuit, named, 3000), (circuit, values[0, :1])]
    encoded = sampler()
    results, wanted = (each.run(pubs, shots=2000).result() for each in (encoded, StatevectorSampler(seed=1)))
    assert isinstance(encoded, BaseSamplerV2) and len(encoded.sampler.jobs) == 1
    for result, reference in zip(results, wanted, strict=True):
        assert list(result.data) == ["a", "b"] and result.metadata["acceptance"].shape == reference.data.shape
        assert (result.metadata["acceptance"] == 1).all()
        ours, theirs = result.join_data(), reference.join_data()
        assert (ours.shape, ours.num_shots, ours.num_bits) == (
            theirs.shape,
            theirs.num_shots,
            theirs.num_bits,
        )
        for index in np.ndindex(ours.shape):
            a, b = ours.get_counts(index), theirs.get_counts(index)
            assert sum(abs(a.get(key, 0) - b.get(key, 0)) for key in a | b) < 0.15 * ours.num_shots


def test_each_set_of_parameters_keeps_as_many_shots_as_the_one_that_kept_fewest():
    result = sampler(misreading(0.1)).run([(ansatz(2, True), np.ones((4, 2)))], shots=500).result()[0]
    acceptance = result.metadata["acceptance"]
    assert acceptance.max() < 0.9 and result.data.meas.num_shots == round(500 * acceptance.min())
    assert result.metadata["forecast"].acceptance > 0.9


@pytest.mark.parametrize("primitive", [sampler, estimator])
def test_a_circuit_is_encoded_once_until_it_changes(primitive, monkeypatch):
    calls = []
    monkeypatch.setattr(encoder, "encode", lambda *a, **k: calls.append(1) or cs.encode(*a, **k))
    runs, circuit = primitive(), ansatz(2, primitive is sampler)
    observable = ["ZZ"] * (primitive is estimator)
    for same in (circuit, circuit, circuit.copy()):
        runs.run([(same, *observable, np.random.default_rng().normal(size=2))]).result()
    assert len(calls) == 1
    circuit.data.insert(
        0, circuit.data[0].replace(operation=circuit.data[2].operation, qubits=circuit.qubits)
    )
    runs.run([(circuit, *observable, [0.1, 0.2])]).result()
    assert len(calls) == 2


def test_a_job_does_not_block():
    inner = Watched()
    inner.gate.clear()
    job = sampler(inner).run([(ansatz(2, True), [0.1, 0.2])])
    assert job.running() and not job.in_final_state()
    inner.gate.set()
    assert job.result()[0].data.meas.num_shots == 1024
    assert job.done() and job.status() == JobStatus.DONE and not job.cancel()


def test_a_job_that_is_cancelled_while_it_encodes_runs_nothing():
    runs = sampler()
    with encoder._COMPILING:
        job = runs.run([(ansatz(2, True), [0.1, 0.2])])
        assert job.cancel() and job.status() == JobStatus.CANCELLED
    runs.run([(ansatz(2, True), [0.1, 0.2])]).result()
    assert len(runs.sampler.jobs) == 1


class Flipping(Watched):
    def run(self, pubs, *, shots=None):
        job = super().run(pubs, shots=shots)
        for result in job.result():
            result.data.c._array = result.data.c.array ^ np.uint8(self.mask)
        return job


@pytest.mark.parametrize("primitive", [sampler, estimator])
def test_if_every_shot_is_discarded_that_is_an_error(primitive):
    inner, failures = Flipping(), []
    runs, pub = (
        primitive(inner),
        (ansatz(2, primitive is sampler), *["ZZ"] * (primitive is estimator), [1, 2]),
    )
    for inner.mask in (1, 2, 4, 8):
        try:
            runs.run([pub]).result()
        except cs.InputError as error:
            failures.append(str(error))
    assert failures and all(text.startswith("pub 0: every one of") for text in failures)


def test_it_warns_once_where_encoding_does_not_pay():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.measure_all()
    runs = sampler(noise={"two_qubit": 0.05})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            assert runs.run([circuit]).result()[0].metadata["forecast"].pays == "no"
    assert [each.filename for each in caught if "does not pay" in str(each.message)] == [__file__]


def random_observable(rng, qubits):
    labels = ["".join(rng.choice(list("IXYZ"), qubits)) for _ in range(3)]
    return SparsePauliOp(labels, rng.normal(size=3))


@pytest.mark.parametrize("equal_shots", [False, True])
def test_the_estimator_meets_its_precision_with_honest_errors(equal_shots):
    rng, pubs = np.random.default_rng(int(equal_shots)), []
    observables = [random_observable(rng, 2) for _ in range(2)]
    circuit, fixed = ansatz(), ansatz().assign_parameters([0.3, 1.1])
    pubs = [
        (circuit, [[each] for each in observables], rng.normal(size=(40, 2))),
        (circuit, observables, rng.normal(size=(2, 2)), 0.02),
        (circuit, observables[0], rng.normal(size=2)),
        (fixed, [["ZI"], ["II"], [{"XX": 1, "YY": 0.2, "ZZ": -1}]]),
    ]
    encoded = estimator(Watched(StatevectorSampler(seed=rng)), equal_shots=equal_shots)
    results, deviations = encoded.run(pubs, precision=0.2).result(), []
    assert isinstance(encoded, BaseEstimatorV2) and len(encoded.sampler.jobs) == 1
    assert (len({pub.shots for pub in encoded.sampler.jobs[0]}) == 1) == equal_shots
    for result, exact in zip(results, StatevectorEstimator().run(pubs, precision=0).result(), strict=True):
        assert result.data.evs.shape == result.data.stds.shape == result.metadata["acceptance"].shape
        assert result.data.evs.shape == exact.data.evs.shape
        assert (result.data.stds <= result.metadata["target_precision"]).all()
        if result.metadata["target_precision"] == 0.2:
            deviations += np.ravel(
                abs(result.data.evs - exact.data.evs) / (result.data.stds + 1e-12)
            ).tolist()
    assert 0.55 < np.mean(np.less(deviations, 1)) < 0.85 < np.mean(np.less(deviations, 2))


def test_shots_follow_the_weights_and_allow_for_those_discarded():
    runs = estimator(Watched(misreading(0.08)), noise={"readout": 0.08})
    result = runs.run([(ansatz(), {"ZI": 3.0, "XI": 1.0}, [0.2, 0.8])], precision=0.05).result()[0]
    light, heavy = sorted(pub.shots for pub in runs.sampler.jobs[0])
    assert result.metadata["acceptance"] < 0.85 and result.data.stds <= 0.05
    assert 2.3 < heavy / light < 3.7 and (light + heavy) * result.metadata["acceptance"] > (4 / 0.05) ** 2


def test_terms_that_commute_only_as_wholes_share_a_circuit():
    runs = estimator()
    runs.run([(ansatz(), {"XX": 1, "YY": 1, "ZZ": 1}, [0.2, 0.8])], precision=0.1).result()
    assert len(runs.sampler.jobs[0]) == 1


def test_a_transpiled_circuit_and_a_projector():
    wide = QuantumCircuit(40).compose(ansatz().assign_parameters([0.7, 0.5]), [30, 7])
    observable = SparseObservable.from_sparse_list([("1+", [7, 30], 2.0), ("Z", [12], 0.5)], 40)
    result = estimator().run([(wide, observable)], precision=0.02).result()[0]
    state = Statevector(ansatz().assign_parameters([0.7, 0.5]))
    exact = 0.5 + 2 * state.expectation_value(Operator.from_label("1+")).real
    assert abs(result.data.evs - exact) < 4 * result.data.stds


@pytest.mark.parametrize("seed", range(30))
def test_a_groups_gates_make_each_string_the_parity_that_it_says(seed):
    rng, size = np.random.default_rng(seed), 2 + seed % 4
    clifford = random_clifford(size, seed=seed)
    diagonal = {"".join(rng.choice(list("IZ"), size)) for _ in range(1 + seed % 7)} - {"I" * size}
    labels = [Pauli(label).evolve(clifford).to_label().lstrip("-") for label in sorted(diagonal)]
    group, circuit = Group(tuple(min(parse_sum(label[::-1]).terms) for label in labels)), QuantumCircuit(size)
    for name, qubits in group.steps:
        getattr(circuit, name)(*qubits)
    for label, (places, sign) in zip(labels, group.parities, strict=True):
        image = ["IZ"[qubit in [group.measured[place] for place in places]] for qubit in range(size)]
        assert Pauli(label).evolve(circuit, frame="s") == sign * Pauli("".join(image)[::-1])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: cs.EncodedSampler(None, "iceberg", DEVICE), "sampler: "),
        (lambda: sampler(cheks=1), "did you mean 'checks'"),
        (lambda: estimator(default_precision=0), "default_precision"),
        (lambda: sampler().run([QuantumCircuit(1)]), "pub 0: the circuit has no classical"),
        (lambda: estimator().run([(QuantumCircuit(1), "Z")], precision=0), "pub 0: precision"),
        (lambda: estimator().run([(QuantumCircuit(1), "Z")], precision=1e-9).result(), "coarser precision"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(cs.InputError, match=cause):
        call()


@pytest.mark.parametrize("bits", [5, 70])
def test_a_bit_array_decodes_as_its_counts_do(bits):
    circuit = QuantumCircuit(bits - 3)
    circuit.measure_all()
    program = cs.encode(
        cs.Problem("iceberg", circuit, {"name": "line", "entangler": "cz"}), prefer="gates", effort=0
    )
    document = program.to_dict()
    rows = np.random.default_rng(0).random((500, document["bits"])) < 0.3

    def parities(row, name):
        return [(row[parity["bits"]].sum() + parity["flip"]) % 2 for parity in document[name]]

    keys = [
        "".join(map(str, parities(row, "outputs")))[::-1]
        for row in rows
        if not any(parities(row, "syndrome"))
    ]
    array = BitArray.from_bool_array(rows, order="little")
    for form in (array, array.get_counts()):
        assert list(program.decode(form).counts.items()) == [
            (key, keys.count(key)) for key in sorted(set(keys))
        ]


def test_importing_the_package_does_not_load_qiskit():
    script = (
        "import sys, convexstab; assert 'qiskit' not in sys.modules; sys.modules['qiskit'] = None\n"
        "from convexstab import *\n"
        "try: EncodedSampler(None, None, None)\n"
        "except InputError as error: print(error)"
    )
    assert (
        "convexstab[qiskit]"
        in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    )
