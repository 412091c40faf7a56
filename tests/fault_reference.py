"""The faults of a Qiskit circuit on a code, by matrices."""

import itertools

import numpy as np
import reference


def _steps(posed, circuit):
    steps = [(step.operation, [circuit.find_bit(q).index for q in step.qubits]) for step in circuit.data]
    used = {q for _, qubits in steps if len(qubits) > 1 for q in qubits}
    order = posed.layout + sorted(used - set(posed.layout))
    kept = [(gate.to_matrix(), qubits[::-1]) for gate, qubits in steps if set(qubits) <= set(order)]
    return order, kept


def fits(posed, circuit):
    size = len(_steps(posed, circuit)[0])
    return posed.code.dimension << 2 * size - posed.code.qubits <= 2**17


def _apply(matrix, places, tensor):
    size = len(places)
    moved = np.tensordot(matrix.reshape([2] * 2 * size), tensor, (range(size, 2 * size), places))
    return np.moveaxis(moved, range(size), places)


def _start(posed, order):
    words = np.kron(posed.code.to_codewords(), np.eye(1 << len(order) - posed.code.qubits))
    return words.reshape([2] * len(order) + [-1]), words.shape[1]


def _weight(posed, qubits):
    weights = zip(posed.device.edges, posed.device.edge_weights or ())
    return min((weight for edge, weight in weights if set(edge) == set(qubits)), default=1)


FAULTS = [np.kron(reference.PAULI[a], reference.PAULI[b]) for a, b in itertools.product("IXYZ", repeat=2)][1:]


def dense_rates(posed, circuit):
    """`undetected` and `detected`, fault by fault, from their definition."""
    order, steps = _steps(posed, circuit)
    (tensor, d), undetected, detected = _start(posed, order), 0, 0
    for matrix, qubits in steps:
        places = [order.index(q) for q in qubits]
        tensor = _apply(matrix, places, tensor)
        for fault in FAULTS if len(qubits) == 2 else ():
            action = tensor.reshape(-1, d).conj().T @ _apply(fault, places, tensor).reshape(-1, d)
            kept = np.linalg.norm(action) ** 2 / d
            undetected += _weight(posed, qubits) * (kept - abs(np.trace(action)) ** 2 / d**2) / 15
            detected += _weight(posed, qubits) * (1 - kept) / 15
    return undetected, detected


def simulated_rates(posed, circuit, p):
    """The same from a noisy density matrix, with the code entangled with a reference."""
    order, steps = _steps(posed, circuit)
    (ideal, d), n = _start(posed, order), len(order)
    rho = np.multiply.outer(ideal, ideal.conj()) / d

    def conjugated(matrix, places, rho):
        return _apply(matrix.conj(), [n + 1 + place for place in places], _apply(matrix, places, rho))

    for matrix, qubits in steps:
        places = [order.index(q) for q in qubits]
        ideal, rho = _apply(matrix, places, ideal), conjugated(matrix, places, rho)
        if len(qubits) == 2:
            rate = p * _weight(posed, qubits)
            rho = (1 - rate) * rho + rate / 15 * sum(conjugated(fault, places, rho) for fault in FAULTS)
    words = ideal.reshape(-1, d)
    decoded = np.einsum("ai,ajbk,bl->ijlk", words.conj(), rho.reshape(-1, d, 1 << n, d), words, optimize=True)
    kept, right = np.einsum("ijij", decoded).real, np.einsum("iijj", decoded).real / d
    return (1 - right / kept) / p, (1 - kept) / p
