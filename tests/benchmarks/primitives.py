"""EncodedSampler and EncodedEstimator: their error bars, their bias on a backend, and their own time.

Run: python tests/benchmarks/primitives.py H2 [--sections ...]

H2 is OpenFermion's text of that molecule's Hamiltonian on four qubits, in the Bravyi-Kitaev mapping.
"""

import argparse
import re
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import PauliEvolutionGate, real_amplitudes
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveJob,
    PrimitiveResult,
    SamplerPubResult,
    StatevectorEstimator,
    StatevectorSampler,
)
from qiskit.quantum_info import Clifford, SparsePauliOp, Statevector
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeMarrakesh
from scipy.optimize import minimize
from yardstick import heading, row, timed, verdict, yardstick

import convexstab as cs

sys.path.append(str(Path(__file__).parents[1]))
from noise_reference import outcomes

SHAPES = [((), ()), ((3,), ()), ((), (3,)), ((3,), (3,)), ((4, 1), (3,)), ((2, 1, 2), (3, 1))]
MILLION = 1_000_000


class ExactSampler(BaseSamplerV2):
    """Deals its shots out in proportion to the exact distribution under a backend's whole noise."""

    def __init__(self, backend):
        self.backend = backend

    def run(self, pubs, *, shots=None):
        job = PrimitiveJob(lambda: PrimitiveResult([self.result(pub) for pub in pubs]))
        job._submit()
        return job

    def result(self, pub):
        arrays = []
        for circuit in pub.parameter_values.bind_all(pub.circuit).ravel():
            shares = outcomes(circuit, self.backend)[0]
            times = np.diff(np.rint(np.cumsum([0, *shares.values()]) * pub.shots)).astype(int)
            arrays.append(np.repeat(BitArray.from_samples(list(shares), circuit.num_clbits).array, times, 0))
        bits = BitArray(np.reshape(arrays, (*pub.shape, pub.shots, -1)), pub.circuit.num_clbits)
        return SamplerPubResult(DataBin(c=bits, shape=pub.shape))


class TimedSampler(BaseSamplerV2):
    """Finishes its job within `run`, and keeps the time that this took."""

    def run(self, pubs, *, shots=None):
        start = time.perf_counter()
        job = SamplerV2(seed=1).run(pubs, shots=shots)
        job.result()
        self.seconds = time.perf_counter() - start
        return job


def all_to_all(qubits):
    return {"name": f"complete({qubits})", "entangler": "cz"}


def random_circuit(rng, width):
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.ry(rng.uniform(0, np.pi), qubit)
    for angle in ParameterVector("a", 3):
        a, b = map(int, rng.choice(width, 2, replace=False))
        getattr(circuit, rng.choice(["cx", "cz"]))(a, b)
        getattr(circuit, rng.choice(["rx", "ry", "rz"]))(angle, a)
    return circuit


def random_observables(rng, width, shape):
    labels = ["".join(rng.choice(list("IXYZ"), width)) for _ in range(4)]
    array = np.empty(shape, object)
    for index in np.ndindex(shape):
        array[index] = dict(zip(labels, rng.uniform(-1, 1, 4)))
    return array.tolist()


def agreement(_):
    """The sampler's values are the shares of its outcomes, with their binomial errors."""
    scores, same, stds, cases = {"Estimator": [], "Sampler": []}, {"Estimator": 0, "Sampler": 0}, [], 24
    for seed in range(cases):
        rng, width, (of_values, of_observables) = np.random.default_rng(seed), 2 + seed % 3, SHAPES[seed // 4]
        circuit, values = random_circuit(rng, width), rng.uniform(-3, 3, (*of_values, 3))
        parts = StatevectorSampler(seed=rng), "iceberg", all_to_all(8)
        pub = circuit, random_observables(rng, width, of_observables), values
        ours = cs.EncodedEstimator(*parts, effort=0).run([pub], precision=0.05).result()[0].data
        exact = StatevectorEstimator().run([pub]).result()[0].data
        same["Estimator"] += ours.evs.shape == ours.stds.shape == exact.evs.shape
        scores["Estimator"] += list(np.ravel((ours.evs - exact.evs) / ours.stds))
        stds += list(np.ravel(ours.stds))
        pub = circuit.measure_all(inplace=False), values, 1000
        samplers = cs.EncodedSampler(*parts, effort=0), StatevectorSampler()
        bits, theirs = (sampler.run([pub]).result()[0].data.meas for sampler in samplers)
        same["Sampler"] += (bits.array.shape, bits.num_bits) == (theirs.array.shape, theirs.num_bits)
        for index in np.ndindex(of_values):
            counts = bits.get_counts(index)
            for key, p in Statevector(circuit.assign_parameters(values[index])).probabilities_dict().items():
                if 0.01 < p < 0.99:
                    scores["Sampler"].append((counts.get(key, 0) - 1000 * p) / np.sqrt(1000 * p * (1 - p)))
    heading("Without noise", "Same shapes", "Values", "Within 2 stds", "Target: 95%, give or take sampling")
    for name, each in scores.items():
        share, slack = np.mean(np.abs(each) <= 2), 2 * np.sqrt(0.95 * 0.05 / len(each))
        is_met = same[name] == cases and abs(share - 0.95) <= slack
        row(name, f"{same[name]} of {cases}", len(each), f"{share:.1%}", verdict(is_met))
    print(f"\nThe largest of the estimator's stds is {max(stds) / 0.05:.2f} of the precision.")


def excitation(occupied, string):
    circuit = QuantumCircuit(4)
    circuit.x(occupied)
    circuit.append(PauliEvolutionGate(SparsePauliOp(string), Parameter("angle")), range(4))
    return circuit.decompose(PauliEvolutionGate)


def molecules(path):
    """Each with its Hamiltonian and its ansatz. CNOTs turn the file's mapping into Jordan and Wigner's."""
    terms = [
        ("".join(re.findall("[XYZ]", string)), list(map(int, re.findall(r"\d+", string))), complex(size).real)
        for size, string in re.findall(r"(\S+) \[(.*?)\]", path.read_text())
    ]
    bravyi_kitaev, change = SparsePauliOp.from_sparse_list(terms, 4), QuantumCircuit(4)
    change.cx([0, 2, 1], [1, 3, 3])
    jordan_wigner = SparsePauliOp(bravyi_kitaev.paulis.evolve(Clifford(change)), bravyi_kitaev.coeffs)
    yield "Double excitation, Bravyi-Kitaev", bravyi_kitaev, excitation([0], "IYZX")
    yield "Two layers of ry and cx, Bravyi-Kitaev", bravyi_kitaev, real_amplitudes(4, reps=2)
    yield "Double excitation, Jordan-Wigner", jordan_wigner, excitation([0, 1], "YXXX")
    yield "Three layers of ry and cx, Jordan-Wigner", jordan_wigner, real_amplitudes(4, reps=3)


def best_parameters(circuit, hamiltonian):
    def energy(values):
        return Statevector(circuit.assign_parameters(values)).expectation_value(hamiltonian).real

    starts = np.random.default_rng(0).uniform(-1, 1, (3, circuit.num_parameters))
    best = min((minimize(energy, start) for start in starts), key=lambda fit: fit.fun)
    return best.x, best.fun


def bare_energies(circuit, values, hamiltonian, backend, seed):
    """With readout error and without. Terms that commute on each qubit are measured together."""
    energies = np.zeros(2)
    for group in hamiltonian.group_commuting(qubit_wise=True):
        whole, x, z = circuit.copy(), group.paulis.x, group.paulis.z
        for qubit in np.flatnonzero(x.any(axis=0)).tolist():
            (whole.sx if (x & z)[:, qubit].any() else whole.h)(qubit)
        whole.add_register(ClassicalRegister(4))
        whole.measure(range(4), range(4))
        compiled = transpile(whole, backend, optimization_level=3, seed_transpiler=seed)
        for index, shares in enumerate(outcomes(compiled.assign_parameters(values), backend)):
            bits = np.array([list(map(int, reversed(key))) for key in shares])
            energies[index] += list(shares.values()) @ (-1.0) ** (bits @ (x | z).T) @ group.coeffs.real
    return energies


def bias(options):
    """In millihartrees. The bare biases are the least over three seeds of Qiskit's level 3."""
    backend = FakeMarrakesh()
    heading("Ansatz", "Energy", "Encoded", "Bare", "Bare, no readout error", "Kept", "Ratio", "Target: 0.5")
    for name, hamiltonian, circuit in molecules(options.molecule):
        values, exact = best_parameters(circuit, hamiltonian)
        estimator = cs.EncodedEstimator(ExactSampler(backend), "iceberg", backend)
        result = estimator.run([(circuit, hamiltonian, values)], precision=0.001).result()[0]
        energies = [bare_energies(circuit, values, hamiltonian, backend, seed) for seed in range(3)]
        biases = abs(result.data.evs - exact), *np.abs(np.subtract(energies, exact)).min(axis=0)
        ratio, kept = biases[0] / biases[1], f"{result.metadata['acceptance']:.0%}"
        row(
            name,
            f"{exact:.5f}",
            *(f"{1e3 * b:.1f}" for b in biases),
            kept,
            f"{ratio:.2f}",
            verdict(ratio <= 0.5),
        )


def further_calls(options):
    """Each call has a new set of parameters, at the default precision or 4,096 shots."""
    _, hamiltonian, circuit = list(molecules(options.molecule))[1]
    inner, backend, rng = TimedSampler(), FakeMarrakesh(), np.random.default_rng(0)
    heading("A further call, less the inner sampler", "Milliseconds", "Yardsticks", "Target: 0.1")
    for primitive, pub in (
        (cs.EncodedEstimator(inner, "iceberg", backend), (circuit, hamiltonian)),
        (cs.EncodedSampler(inner, "iceberg", backend, default_shots=4096), (circuit.measure_all(False),)),
    ):
        times = []
        for _ in range(8):
            start = time.perf_counter()
            primitive.run([(*pub, rng.uniform(-1, 1, circuit.num_parameters))]).result()
            times.append(time.perf_counter() - start - inner.seconds)
        ratio = (seconds := np.median(times[1:])) / yardstick()
        row(type(primitive).__name__, f"{1e3 * seconds:.1f}", f"{ratio:.3f}", verdict(ratio <= 0.1))


def decoding(_):
    """Shots that pass every check come from Stim."""
    circuit, rng = QuantumCircuit(52), np.random.default_rng(0)
    circuit.h(circuit.qubits)
    circuit.measure_all()
    program = cs.encode(cs.Problem("iceberg", cs.Target.from_circuit(circuit), all_to_all(54)), effort=0)
    noiseless = program.to_stim().without_noise().compile_sampler(seed=0).sample(MILLION)
    measured = [step.clbits[0] for step in program.to_qiskit().data if step.name == "measure"]
    passing = noiseless[:, np.argsort([program.to_qiskit().find_bit(bit).index for bit in measured])]
    heading("A million shots", "Bits", "Kept", "Outcomes", "Yardsticks", "Target: 2")
    for name, shots in (
        ("All kept, few distinct", passing[rng.integers(1000, size=MILLION)]),
        ("All kept, all distinct", passing),
        ("Random bits", rng.integers(2, size=passing.shape, dtype=bool)),
    ):
        bits = BitArray.from_bool_array(shots, "little")
        seconds, decoded = timed(lambda bits=bits: program.decode(bits), 3)
        ratio, kept = seconds / yardstick(), f"{decoded.acceptance:.0%}"
        row(name, bits.num_bits, kept, len(decoded.counts), f"{ratio:.2f}", verdict(ratio <= 2))


SECTIONS = {"agreement": agreement, "bias": bias, "calls": further_calls, "decoding": decoding}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("molecule", type=Path)
    parser.add_argument("--sections", nargs="+", default=list(SECTIONS), choices=SECTIONS)
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "encoding does not pay")
    for section in arguments.sections:
        SECTIONS[section](arguments)
