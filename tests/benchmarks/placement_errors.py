"""`place` then `circuit`, against Qiskit with its own choice of layout, by error-weighted undetected faults.

Run: python tests/benchmarks/placement_errors.py FOLDER [DEVICE ...]

FOLDER holds IBM's conf_NAME.json and props_NAME.json for manila and cairo. The 156 qubits of fez come
from qiskit-ibm-runtime, if it is installed. Both sides get the same edge errors and CZ, and both are
judged densely. Qiskit has the least of six runs at level 3, and may leave its qubits permuted.
"""

import sys
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from statistics import geometric_mean

import qiskit_peer as peer
from circuit_cases import BLOCH, ising, problem
from qiskit import qasm2, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import CZGate, UGate
from qiskit.transpiler import InstructionProperties, Target
from qiskit.transpiler.passes import HLSConfig
from yardstick import heading, row, timed, verdict

import convexstab as cs

sys.path.insert(0, str(Path(__file__).parents[1]))
from fault_reference import dense_rates, fits

CASES = [
    ("[[4,2,2]]", 4, "Heisenberg", "0.3 X0 X1 + 0.2 Y0 Y1 + 0.1 Z0 Z1"),
    ("[[5,1,3]]", 5, "X, Y, Z", BLOCH),
    ("iceberg(6)", 6, "Ising", ising(4)),
    ("steane", 7, "X, Y, Z", BLOCH),
]
TYPICAL_ERROR = 0.005


def devices(folder):
    for name in ("manila", "cairo"):
        files = (folder / f"{kind}_{name}.json" for kind in ("conf", "props"))
        yield name, cs.Device.from_calibration(*files, entangler="cz")
    if find_spec("qiskit_ibm_runtime"):
        from qiskit_ibm_runtime.fake_provider import FakeFez

        backend = FakeFez()
        files = (Path(backend.dirname, name) for name in (backend.conf_filename, backend.props_filename))
        yield "fez", cs.Device.from_calibration(*files, entangler="cz")


def qiskit_rate(posed, bare):
    device, errors = posed.device, {}
    for (a, b), weight in sorted(zip(device.edges, device.edge_weights), key=lambda pair: -pair[1]):
        errors[a, b] = errors[b, a] = InstructionProperties(error=1 - (1 - TYPICAL_ERROR) ** weight)
    target = Target(num_qubits=posed.qubits)
    target.add_instruction(CZGate(), errors)
    fields = {(qubit,): InstructionProperties(error=0) for qubit in range(posed.qubits)}
    target.add_instruction(UGate(*map(Parameter, "abc")), fields)
    rates = []
    for seed, method in product(range(3), ("default", "rustiq")):
        options = {"seed_transpiler": seed, "hls_config": HLSConfig(PauliEvolution=[(method, {})])}
        run = transpile(peer.evolution(bare), target=target, optimization_level=3, **options)
        layout = run.layout.initial_index_layout(filter_ancillas=True)
        placed = cs.Problem(posed.code, posed.target, device.to_dict() | {"layout": layout})
        rates += [dense_rates(placed, run)[0]] if fits(placed, run) else []
    return min(rates)


def main(folder, *names):
    heading("Device", "Code", "Target", "Unplaced", "Placed", "Qiskit", "Ratio", "Seconds")
    ratios = []
    for name, device in devices(Path(folder)):
        for code, qubits, label, target in CASES:
            if qubits > device.qubits or (names and name not in names):
                continue
            bare = problem(code, target, f"line({qubits})")
            posed = cs.Problem(bare.code, bare.target, device)
            seconds, result = timed(lambda posed=posed: cs.place(posed, prefer="errors"))
            text = cs.circuit(result.problem, steps=1, prefer="errors").to_qasm(2)
            written = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
            ours, theirs = dense_rates(result.problem, written)[0], qiskit_rate(posed, bare)
            ratios.append(ours / theirs)
            before = result.placed_for["before"]
            figures = (f"{value:.3f}" for value in (ours, theirs, ratios[-1]))
            row(name, code, label, before and f"{before['undetected']:.3f}", *figures, f"{seconds:.1f}")
    mean = geometric_mean(ratios)
    print(f"\nGeometric mean {mean:.3f}, worst {max(ratios):.3f}; the target is 0.6: {verdict(mean <= 0.6)}")


if __name__ == "__main__":
    main(*sys.argv[1:] or sys.exit(__doc__))
