"""What qiskit-iceberg-transpiler makes of an OpenQASM file, as JSON. Run it in the peer's environment.

Qubits and bits are the logical ones (padded to an even number), then t, b and the two ancillas.
"""

import json
import sys
import warnings

import qiskit_iceberg_transpiler as peer
from qiskit import QuantumCircuit, transpile

BASIS = ["rx", "rz", "rxx", "ryy", "rzz"]  # its rules for x and z raise a TypeError


def main(path):
    given = QuantumCircuit.from_qasm_file(path)
    k = given.num_qubits + given.num_qubits % 2
    logical = QuantumCircuit(k, k)
    for step in given.data:
        if step.name not in ("measure", "barrier"):
            logical.append(step.operation, [given.find_bit(qubit).index for qubit in step.qubits])
    warnings.simplefilter("ignore")
    # The peer does not optimise, so it is given the best that Qiskit makes in its basis.
    shortened = (
        transpile(logical, basis_gates=basis, optimization_level=level, seed_transpiler=0)
        for basis in (BASIS, ["rx", "rz", "rzz"], ["rx", "rz", "rxx"])
        for level in (1, 2, 3)
    )
    best = min(
        (own for own in shortened if own.layout is None),  # no swap was turned into a relabelling
        key=lambda own: sum(step.name.startswith("r") for step in own.data),
    )
    physical = peer.transpile(best, use_error_var=False)
    steps = []
    for step in physical.data:
        qubits = [physical.find_bit(qubit).index for qubit in step.qubits]
        if step.name not in ("Initialization", "LogicalMeasurement"):
            steps.append((step.name, qubits, list(map(float, step.params))))
            continue
        inner = step.operation.definition
        for part in inner.data:
            steps.append((part.name, [qubits[inner.find_bit(qubit).index] for qubit in part.qubits], []))
    print(json.dumps(steps))


if __name__ == "__main__":
    main(sys.argv[1])
