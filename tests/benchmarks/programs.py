"""Whole programs against bare circuits and qiskit-iceberg-transpiler.

Run: python tests/benchmarks/programs.py FOLDER [SECTION ...] [--peer PYTHON]

FOLDER holds QASMBench's files. The peer needs Qiskit 1.4, so PYTHON is that of its own environment.
"""

import argparse
import json
import math
import random
import subprocess
from collections import Counter
from functools import cache
from pathlib import Path
from statistics import geometric_mean

import networkx as nx
from noisy import EXACT_QUBITS, outcomes
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap
from yardstick import heading, row, timed, verdict, yardstick

import convexstab as cs
from convexstab.circuits.effects import of_program
from convexstab.circuits.physical import MEASURE, Gate, Parity, PhysicalCircuit
from convexstab.circuits.rotation import Rotation
from convexstab.pauli.strings import X, Z, single

P = 0.003
PEER_GATES = {  # of version 0.2.0, all to all with native rotations, preparation and readout included
    "grover_n2": 22,
    "toffoli_n3": 52,
    "qaoa_n3": 47,
    "adder_n4": 69,
    "qft_n4": 75,
    "variational_n4": 75,
    "vqe_n4": 82,
    "qaoa_n6": 259,
    "adder_n10": 294,
    "ising_n10": 507,
}


def pairs(circuit):
    return sum(len(step.qubits) == 2 and step.name != "barrier" for step in circuit.data)


def measurements(circuit):
    found = (step for step in circuit.data if step.name == "measure")
    return {circuit.find_bit(own.clbits[0]).index: circuit.find_bit(own.qubits[0]).index for own in found}


class Case:
    """A program on devices that hold its Iceberg code and two ancillas. The grid has two rows."""

    def __init__(self, path, options):
        self.name, self.path, self.options = path.stem, path, options
        self.logical = QuantumCircuit.from_qasm_file(path)
        self.size = self.logical.num_qubits + self.logical.num_qubits % 2 + 4
        self.ideal = outcomes(transpile(self.logical, basis_gates=["u", "cx"], optimization_level=0), 0)
        self.uniform = max(self.ideal.values()) * 2 ** len(measurements(self.logical)) < 1 + 1e-9
        self.method = "exact" if self.size <= EXACT_QUBITS else "sampled"
        self.encoded = cache(self.encode)

    def encode(self, shape, prefer="errors", checks=0):
        name = f"grid(2, {self.size // 2})" if shape == "grid" else f"{shape}({self.size})"
        device = {"name": name, "entangler": "rzz" if shape == "complete" else "cz"}
        problem = cs.Problem("iceberg", cs.Target.from_circuit(self.path), device)
        return cs.encode(problem, checks=checks, prefer=prefer)

    def by_qiskit(self, circuit, shape):
        grid = CouplingMap.from_grid(2, self.size // 2) if shape == "grid" else None
        basis = ["cz" if grid else "rzz", "rz", "sx", "x"]
        return transpile(
            circuit, basis_gates=basis, coupling_map=grid, optimization_level=3, seed_transpiler=0
        )

    def judged(self, kept):
        """The total variation distance from the ideal, and the acceptance."""
        total = sum(kept.values())
        keys = kept.keys() | self.ideal.keys()
        return sum(abs(kept.get(key, 0) / total - self.ideal.get(key, 0)) for key in keys) / 2, total

    def ours(self, program, p=P):
        circuit = program.to_qiskit()
        found = outcomes(circuit, p, self.options.runs)
        decoded = program.decode({f"{word:0{circuit.num_clbits}b}": x for word, x in found.items()})
        error, _ = self.judged({int(key.replace(" ", ""), 2): x for key, x in decoded.counts.items()})
        return error, decoded.acceptance * sum(found.values())

    def peer_circuit(self):
        """Its resets are left out: in a run that is kept, they act on ancillas that are in 0."""
        command = [self.options.peer, Path(__file__).with_name("iceberg_peer.py"), self.path]
        circuit = QuantumCircuit(self.size, self.size + 1)
        steps = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        flag = next(index for index, step in enumerate(steps) if step[0] == "measure")
        for index, (name, qubits, angles) in enumerate(steps):
            if name == "measure":
                circuit.measure(qubits[0], self.size if index == flag else qubits[0])
            elif name != "reset":
                getattr(circuit, name)(*angles, *qubits)
        return circuit

    def peers(self, circuit, p=P):
        """Decoded by its rule: no ancilla fired, the parity is even, and each bit is taken against b."""
        kept, k, measured = Counter(), self.size - 4, measurements(self.logical).items()
        for word, x in outcomes(circuit, p, self.options.runs).items():
            if not word >> k + 2 and not word.bit_count() % 2:
                kept[sum(((word >> qubit ^ word >> k + 1) & 1) << bit for bit, qubit in measured)] += x
        return self.judged(kept)


def bare_rate(circuit):
    """`undetected`, by the package's own count, of a circuit in rz, sx, x and rzz."""
    gates, fixed = [], {"sx": math.pi / 2, "x": math.pi}
    for step in (step for step in circuit.data if step.name != "barrier"):
        qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        p = sum(single(X if step.name in fixed else Z, qubit) for qubit in qubits)
        angles = [] if step.name == MEASURE else [fixed.get(step.name) or float(step.params[0])]
        gates.append(Gate(step.name, qubits, (), tuple(Rotation({p: 1.0}, angle / 2) for angle in angles)))
    outputs = [Parity(1 << bit, 0) for bit in range(len(measurements(circuit)))]
    return sum(rate.undetected for rate in of_program(PhysicalCircuit(gates, [], outputs)).rates())


def noiseless(cases):
    heading("Program", *(f"{shape}: error, acceptance" for shape in ("line", "grid", "complete")))
    right = 0
    for case in cases:
        found = [case.ours(case.encoded(shape), 0) for shape in ("line", "grid", "complete")]
        right += all(error < 1e-7 and abs(kept - 1) < 1e-7 for error, kept in found)
        row(case.name, *(f"{error:.0e}, {kept:.6f}" for error, kept in found))
    return "Without noise, ideal and all accepted", f"{right} of {len(cases)}", "all", right == len(cases)


def bare(cases):
    heading("Program", "Gates", "Bare gates", "Error", "Bare error", "Acceptance", "Method")
    wins = 0
    for case in cases:
        program, plain = case.encoded("complete"), case.by_qiskit(case.logical, "complete")
        (error, kept), other = case.ours(program), case.judged(outcomes(plain, P, case.options.runs))[0]
        if case.uniform:
            error, other = program.undetected * P, bare_rate(plain) * P
        wins += error < other
        figures = f"{error:.2g}", f"{other:.2g}", f"{kept:.2f}"
        method = "first order" if case.uniform else case.method
        row(case.name, program.two_qubit_count, pairs(plain), *figures, method)
    return "All to all, error under the bare circuit's", f"{wins} of {len(cases)}", "at least 7", wins >= 7


def gates(cases):
    heading("Program", "Gates", "Peer's, listed", "Peer's, as run", "Ratio")
    ratios = []
    for case in cases:
        count, listed = case.encoded("complete", "gates").two_qubit_count, PEER_GATES[case.name]
        run = pairs(case.peer_circuit()) if case.options.peer else None
        ratios.append(count / min(listed, run or listed))
        row(case.name, count, listed, run or "not run", f"{ratios[-1]:.2f}")
    mean = geometric_mean(filter(None, ratios))
    return "Gates over the peer's, geometric mean without zeros", f"{mean:.2f}", "at most 0.6", mean <= 0.6


def grid(cases):
    measure = "On a grid, error over the peer's"
    if not cases[0].options.peer:
        return measure, "not run: give --peer", "at most 0.5", False
    heading("Program", "Gates", "Peer's", "Error", "Peer's", "Bare", "Acceptance", "Peer's", "Method")
    ratios = []
    for case in cases:
        program, routed = case.encoded("grid"), case.by_qiskit(case.peer_circuit(), "grid")
        assert case.peers(routed, 0)[0] < 1e-4, "the peer's circuit is misread"
        (error, kept), (other, theirs) = case.ours(program), case.peers(routed)
        plain = case.judged(outcomes(case.by_qiskit(case.logical, "grid"), P, case.options.runs // 2))[0]
        # The first-order count cannot follow the peer's checks through Qiskit's resynthesised gates.
        errors = ["uniform"] * 3 if case.uniform else [f"{own:.2g}" for own in (error, other, plain)]
        ratios += [] if case.uniform or error < 1e-12 else [error / other]
        row(
            case.name,
            program.two_qubit_count,
            pairs(routed),
            *errors,
            f"{kept:.2f}",
            f"{theirs:.2f}",
            case.method,
        )
    mean = geometric_mean(ratios)
    return measure, f"geometric mean {mean:.2f}, worst {max(ratios):.2f}", "at most 0.5", mean <= 0.5


def rounds(cases):
    case = next(case for case in cases if case.name == "qaoa_n6")
    heading("Rounds on qaoa_n6", "Gates", "Error at 0.003", "Acceptance", "Error at 0.02", "Acceptance")
    for checks in (0, 1, 3):
        program = case.encoded("complete", checks=checks)
        found = (own for p in (P, 0.02) for own in case.ours(program, p))
        row(checks, program.two_qubit_count, *(f"{own:.2g}" for own in found))


def qaoa(layers, vertices=20):
    circuit, graph = QuantumCircuit(vertices), nx.random_regular_graph(3, vertices, seed=0)
    circuit.h(range(vertices))
    for layer in range(layers):
        for a, b in graph.edges:
            circuit.rzz(0.3 + 0.01 * layer, a, b)
        circuit.rx(0.7 - 0.01 * layer, range(vertices))
    circuit.measure_all()
    return cs.Problem(
        "iceberg", cs.Target.from_circuit(circuit), {"name": "heavy_hex(3, 15)", "entangler": "cz"}
    )


def speed(_):
    cs.encode(qaoa(1, 4))  # loads the compiled kernels
    heading("QAOA layers", "Gates", "Seconds", "Yardsticks")
    times = []
    for layers in (3, 30):
        seconds, program = timed(lambda layers=layers: cs.encode(qaoa(layers)))
        times.append(seconds / yardstick())
        row(layers, program.two_qubit_count, f"{seconds:.1f}", f"{times[-1]:.0f}")
    short, growth = times[0], times[1] / times[0]
    measure = "QAOA on heavy hex: yardsticks, and growth at 10 times the gates"
    return measure, f"{short:.0f}, {growth:.1f}", "at most 40, 15", short <= 40 and growth <= 15


def long(_):
    circuit, rng = QuantumCircuit(100), random.Random(0)
    circuit.h(range(100))
    while len(circuit.data) < 10_000:
        for qubit in range(99):
            circuit.rzz(rng.gauss(), qubit, qubit + 1)
        for qubit in range(100):
            circuit.rx(rng.gauss(), qubit)
    circuit.measure_all()
    cs.encode(qaoa(1, 4))
    problem = cs.Problem(
        "iceberg", cs.Target.from_circuit(circuit), {"name": "grid(11, 11)", "entangler": "cz"}
    )
    seconds, program = timed(lambda: cs.encode(problem, time_limit=2))
    spent = seconds / yardstick()
    measure = f"100 qubits and 10,000 gates on a grid, with 2 s ({program.two_qubit_count} gates): yardsticks"
    return measure, f"{spent:.0f}", "at most 60", spent <= 60


def main():
    sections = {own.__name__: own for own in (noiseless, bare, gates, grid, rounds, speed, long)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(sections)}; all by default")
    parser.add_argument("--peer", help="a Python that has qiskit-iceberg-transpiler")
    parser.add_argument("--runs", type=int, default=1024, help="faulty runs sampled above 10 qubits")
    options = parser.parse_args()
    cases = [Case(options.folder / f"{name}.qasm", options) for name in PEER_GATES]
    results = [sections[name](cases) for name in options.sections or sections]
    heading("Measure", "Measured", "Target", "Verdict")
    for *cells, met in filter(None, results):
        row(*cells, verdict(met))


if __name__ == "__main__":
    main()
