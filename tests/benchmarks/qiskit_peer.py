"""Qiskit as the peer of the circuit benchmarks.

It gets the same target in the code's light logical operators, at the same layout and optimisation
level 3, with three seeds and both its default and its Rustiq synthesis.
"""

import itertools

import stim
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate, SwapGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig
from qiskit.transpiler.passes.routing.algorithms import ApproximateTokenSwapper

import convexstab as cs

BASIS = ["cx", "u"]


def plain_operator(posed, order=None):
    code, k = posed.code.to_dict(), posed.code.dimension.bit_length() - 1
    bare = cs.Problem(cs.Code.from_stabilizers([], qubits=k), posed.target, cs.Device())
    terms = []
    logical = cs.solve(bare).hamiltonian
    for name in order or logical:
        p = stim.PauliString(posed.qubits)
        for factor in name.split():
            x, z = (stim.PauliString(code[side][int(factor[1:])]) for side in ("logical_x", "logical_z"))
            p *= {"X": x, "Y": 1j * x * z, "Z": z}[factor[0]]
        terms.append((str(p)[1:].replace("_", "I")[::-1], logical[name] * p.sign.real))
    return SparsePauliOp.from_list(terms)


def count(circuit):
    return circuit.num_nonlocal_gates()


def depth(circuit):
    return circuit.depth(lambda step: len(step.qubits) == 2)


def coupling_map(posed):
    coupling = CouplingMap(posed.device.edges)
    coupling.make_symmetric()
    return coupling


def evolution(posed, synthesis=None, operator=None):
    circuit = QuantumCircuit(posed.qubits)
    operator = plain_operator(posed) if operator is None else operator
    circuit.append(PauliEvolutionGate(operator, synthesis=synthesis), range(posed.qubits))
    return circuit


def _options(posed, seed):
    where = {"coupling_map": coupling_map(posed), "initial_layout": list(range(posed.qubits))}
    return {"basis_gates": BASIS, "optimization_level": 3, "seed_transpiler": seed, **where}


def six_runs(posed, circuit):
    """These leave the qubits permuted."""
    return [
        transpile(circuit, hls_config=HLSConfig(PauliEvolution=[(method, {})]), **_options(posed, seed))
        for seed, method in itertools.product(range(3), ("default", "rustiq"))
    ]


def undone(posed, routed):
    """A run with its qubits swapped home, optimised again in two ways."""
    home = {site: qubit for qubit, site in enumerate(routed.layout.final_index_layout())}
    routed = routed.copy()
    for swap in ApproximateTokenSwapper(coupling_map(posed).graph.to_undirected(), 0).map(home, 16):
        routed.compose(SwapGate().definition, swap, inplace=True)
    again = transpile(routed, basis_gates=BASIS, optimization_level=1)
    return again, transpile(routed, routing_method="none", **_options(posed, 0))
