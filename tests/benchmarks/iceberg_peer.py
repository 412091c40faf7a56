"""Prints, as JSON, what qiskit-iceberg-transpiler makes of an OpenQASM file. Run it in the peer's environment.

Qubits and bits are the logical ones (padded to an even number), then t, b and the two ancillas.
"""

import json
import sys
import warnings

from qiskit import QuantumCircuit
from qiskit_iceberg_transpiler import transpile


def main(path):
    given = QuantumCircuit.from_qasm_file(path)
    k = given.num_qubits + given.num_qubits % 2
    logical = QuantumCircuit(k, k)
    for step in given.data:
        if step.name not in ("measure", "barrier"):
            logical.append(step.operation, [given.find_bit(qubit).index for qubit in step.qubits])
    own = {step.name for step in logical.data} & {"majority", "unmaj"}  # the peer reads no defined gates
    warnings.simplefilter("ignore")
    physical = transpile(logical.decompose(list(own)), use_error_var=False)
    steps = []
    for step in physical.data:
        qubits = [physical.find_bit(qubit).index for qubit in step.qubits]
        if step.name not in ("Initialization", "LogicalMeasurement"):
            steps.append((step.name, qubits, list(map(float, step.params))))
            continue
        inner = step.operation.definition
        for part in inner.data:
            steps.append((part.name, [qubits[inner.find_bit(qubit).index] for qubit in part.qubits], []))
    print(json.dumps({"k": k, "steps": steps}))


if __name__ == "__main__":
    main(sys.argv[1])
