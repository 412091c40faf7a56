"""CX counts against Qiskit. Run: python tests/benchmarks/circuits.py

Qiskit gets the same target in the code's light logical operators, as one first-order step, at the
same layout and optimisation level 3. Its figure is the best of three seeds and two syntheses.
"""

import itertools
import statistics

import stim
from circuit_cases import CASES, problem
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate, SwapGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig
from qiskit.transpiler.passes.routing.algorithms import ApproximateTokenSwapper
from yardstick import heading, row, timed, verdict, yardstick

import convexstab as cs

BASIS = ["cx", "u"]


def plain_operator(posed):
    code, k = posed.code.to_dict(), posed.code.dimension.bit_length() - 1
    bare = cs.Problem(cs.Code.from_stabilizers([], qubits=k), posed.target, cs.Device())
    terms = []
    for name, value in cs.solve(bare).hamiltonian.items():
        p = stim.PauliString(posed.qubits)
        for factor in name.split():
            x, z = (stim.PauliString(code[side][int(factor[1:])]) for side in ("logical_x", "logical_z"))
            p *= {"X": x, "Y": 1j * x * z, "Z": z}[factor[0]]
        terms.append((str(p)[1:].replace("_", "I")[::-1], value * p.sign.real))
    return SparsePauliOp.from_list(terms)


def cx_count(circuit):
    return transpile(circuit, basis_gates=BASIS, optimization_level=0).count_ops().get("cx", 0)


def qiskit_counts(posed):
    """With the qubits left permuted, and with them swapped home and the whole optimised again."""
    coupling = CouplingMap(posed.device.edges)
    coupling.make_symmetric()
    sites, circuit = list(range(posed.qubits)), QuantumCircuit(posed.qubits)
    circuit.append(PauliEvolutionGate(plain_operator(posed)), sites)
    permuted, restored = [], []
    for seed, method in itertools.product(range(3), ("default", "rustiq")):
        options = {"basis_gates": BASIS, "optimization_level": 3, "seed_transpiler": seed}
        synthesis = HLSConfig(PauliEvolution=[(method, {})])
        routed = transpile(
            circuit, coupling_map=coupling, initial_layout=sites, hls_config=synthesis, **options
        )
        permuted.append(cx_count(routed))
        home = {site: qubit for qubit, site in enumerate(routed.layout.final_index_layout())}
        for swap in ApproximateTokenSwapper(coupling.graph.to_undirected(), seed).map(home, 16):
            routed.compose(SwapGate().definition, swap, inplace=True)
        again = transpile(routed, basis_gates=BASIS, optimization_level=1)
        merged = transpile(
            routed, coupling_map=coupling, initial_layout=sites, routing_method="none", **options
        )
        restored.append(min(cx_count(again), cx_count(merged)))
    return min(permuted), min(restored)


def main():
    heading("Code", "Target", "Device", "convexstab", "Qiskit", "Qiskit, undone", "Ratio", "Seconds")
    ratios, worst = [], 0
    for code, name, target, device in CASES:
        posed = problem(code, target, device)
        seconds, compiled = timed(lambda posed=posed: cs.circuit(posed, steps=1))
        ours, (permuted, restored) = cx_count(compiled.to_qiskit()), qiskit_counts(posed)
        ratios.append(ours / permuted)
        worst = max(worst, ours / restored)
        row(code, name, device, ours, permuted, restored, f"{ratios[-1]:.2f}", f"{seconds:.1f}")
    mean = statistics.geometric_mean(ratios)
    seconds, gross = timed(lambda: cs.circuit(problem("gross", "0.3 Z0", "grid(12, 12)")))
    heading("Measure", "Measured", "Target", "")
    row(f"Geometric mean over {len(ratios)} cases", f"{mean:.3f}", 0.65, verdict(mean <= 0.65))
    for label, single in (("one term", True), ("many terms", False)):
        own = [ratio for ratio, case in zip(ratios, CASES) if (case[2].count(" ") == 1) == single]
        row(f"The {len(own)} cases of {label}", f"{statistics.geometric_mean(own):.3f}", "", "")
    row("Worst case, permutation undone", f"{worst:.2f}", 1.0, verdict(worst <= 1))
    units = seconds / yardstick()
    row(f"Gross code, {gross.two_qubit_count} CZ, in yardsticks", f"{units:.1f}", 20, verdict(units <= 20))
    heading("Code", "Gate", "Device", "CZ")
    cliffords = [
        ("[[4,2,2]]", f"CNOT {a} {1 - a}", device) for device in ("ring(4)", "line(4)") for a in (0, 1)
    ]
    for code, gate, device in [*cliffords, ("[[8,3,2]]", "CZ 0 1", "grid(2, 4)")]:
        row(code, gate, device, cs.circuit(problem(code, gate, device)).two_qubit_count)


if __name__ == "__main__":
    main()
