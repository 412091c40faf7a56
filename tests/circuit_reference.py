"""What a compiled circuit does, worked out by matrices and by Qiskit."""

import numpy as np
import pytest
import reference
from scipy.linalg import expm

from convexstab.readers.circuits.qasm3.syntax import syntax_tree

qiskit = pytest.importorskip("qiskit")


def terms_of(generator):
    terms = {}
    for word in generator.replace("- ", "+ -1 ").split("+"):
        numbers = [float(part) for part in word.split() if part[0] not in "XYZ"]
        if name := " ".join(part for part in word.split() if part[0] in "XYZ"):
            terms[name] = np.prod(numbers)
    return terms


def from_qasm3(text):
    """`qiskit.qasm3.loads`, with the same grammar parsed 15 times as quickly."""
    import qiskit_qasm3_import

    return qiskit_qasm3_import.convert(syntax_tree(text))


def errors(posed, compiled, logical):
    """Of the rotations, with their phase, and of both OpenQASM forms, at the best global phase."""
    from qiskit.quantum_info import Operator

    n = posed.qubits
    v, logical = reference.place(posed.code.to_codewords(), logical, posed.layout, n)
    expected, states = v @ expm(-1j * compiled.time * logical), v
    for rotation in compiled.rotations:
        states = expm(-1j * rotation["angle"] * reference.matrix(terms_of(rotation["generator"]), n)) @ states
    outputs = [states]
    for load, version in ((qiskit.qasm2.loads, 2), (from_qasm3, 3)):
        outputs.append(Operator(load(compiled.to_qasm(version))).reverse_qargs().data @ v)
        assert abs(np.vdot(outputs[-1], states)) == pytest.approx(v.shape[1])
    phases = [np.exp(1j * np.angle(np.vdot(expected, output))) for output in outputs]
    phases[0] = np.exp(1j * compiled.global_phase) if posed.target.up_to_phase else 1
    return [np.linalg.norm(output - phase * expected, 2) for output, phase in zip(outputs, phases)]


def check_native(posed, compiled):
    device = posed.device.to_dict()
    allowed = {f"{letter}{q}" for letter in device["fields"] for q in range(posed.qubits)}
    allowed |= set(device.get("generators", ()))
    for (a, b), coupling in ((edge, pair) for edge in device["edges"] for pair in device["couplings"]):
        strings = [f"{p}{a} {q}{b}" if a < b else f"{q}{b} {p}{a}" for p, q in coupling.split(" + ")]
        allowed.add(" + ".join(strings))
    assert {rotation["generator"] for rotation in compiled.rotations} <= allowed
    circuit = compiled.to_qiskit()
    pairs = [
        {circuit.find_bit(q).index for q in step.qubits} for step in circuit.data if len(step.qubits) > 1
    ]
    assert all(pair in list(map(set, device["edges"])) for pair in pairs)
    assert len(pairs) == compiled.two_qubit_count
