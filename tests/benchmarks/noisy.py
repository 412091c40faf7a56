"""The outcomes of a Qiskit circuit in which each two-qubit gate is followed by each Pauli with chance p/15.

A measurement in mid-circuit must be a check: only runs in which it has its noiseless value are returned.
"""

import itertools

import numba
import numpy as np
from yardstick import string

EXACT_QUBITS, BATCH = 10, 16
PAULIS = [string(letters) for letters in itertools.product("IXYZ", repeat=2)]
SWAP = np.eye(4)[[0, 2, 1, 3]]


def applied(matrix, state, axes):
    moved = np.tensordot(matrix.reshape((2,) * 2 * len(axes)), state, (range(len(axes), 2 * len(axes)), axes))
    return np.moveaxis(moved, range(len(axes)), axes)


def fused(circuit):
    """Steps [qubits, matrix, noisy gates], the last measurements as {bit: qubit}, and the checks' bits.

    Depolarizing noise commutes with gates on its own pair, so a run of them is one step. The matrix of
    a check is a projector, which `noiseless` fills in.
    """
    data = [step for step in circuit.data if step.name != "barrier"]
    places = [[circuit.find_bit(qubit).index for qubit in step.qubits] for step in data]
    last = {qubit: index for index, qubits in enumerate(places) for qubit in qubits}
    steps, latest, final, checks = [], {}, {}, []
    waiting = {qubit: np.eye(2) for qubit in range(circuit.num_qubits)}

    def start(a, b, gates):
        steps.append([(a, b), np.kron(waiting[a], waiting[b]), gates])
        waiting[a] = waiting[b] = np.eye(2)
        latest[a] = latest[b] = steps[-1]

    for index, (step, qubits) in enumerate(zip(data, places)):
        a = qubits[0]
        if step.name == "measure" and last[a] == index:
            final[circuit.find_bit(step.clbits[0]).index] = a
        elif step.name == "measure":
            start(a, int(not a), 0)
            steps.append([(a, int(not a)), None, 0])
            latest[a] = latest[int(not a)] = None
            checks.append(circuit.find_bit(step.clbits[0]).index)
        elif len(qubits) == 1:
            waiting[a] = step.operation.to_matrix() @ waiting[a]
        else:
            b = qubits[1]
            if not (latest.get(a) and latest[a] is latest.get(b)):
                start(b, a, 0)
            own, matrix = latest[a], step.operation.to_matrix() @ np.kron(waiting[b], waiting[a])
            waiting[a] = waiting[b] = np.eye(2)
            own[1:] = (matrix if own[0] == (b, a) else SWAP @ matrix @ SWAP) @ own[1], own[2] + 1
    for qubit in final.values():
        start(qubit, int(not qubit), 0)
    return steps, final, checks


def noiseless(steps, qubits):
    """The chances of the qubits' values, and the value of each check."""
    state, values = np.eye(1, 2**qubits, dtype=complex).reshape((2,) * qubits), []
    for step in steps:
        if step[1] is None:
            values.append(int(np.linalg.norm(np.take(state, 1, step[0][0])) ** 2 > 0.5))
            step[1] = np.kron(np.diag([1 - values[-1], values[-1]]), np.eye(2))
        state = applied(step[1], state, step[0])
    return np.abs(state.ravel()) ** 2, values


def faulty(gates, p):
    """The chance that a run of gates on one pair ends in a Pauli other than I."""
    return 15 / 16 * (1 - (1 - 16 * p / 15) ** gates)


def exactly(steps, qubits, p):
    mixing = sum(np.kron(pauli, pauli.conj()) for pauli in PAULIS[1:]) / 15
    state = np.eye(1, 4**qubits, dtype=complex).reshape((2,) * 2 * qubits)
    for (a, b), matrix, gates in steps:
        noise = (1 - faulty(gates, p)) * np.eye(16) + faulty(gates, p) * mixing
        state = applied(noise @ np.kron(matrix, matrix.conj()), state, (a, b, qubits + a, qubits + b))
    return state.reshape(2**qubits, -1).diagonal().real


@numba.njit(fastmath=True)
def _apply(state, matrix, high, low):
    """`state[index]` holds a batch of real parts, then their imaginary parts."""
    old = np.empty((4, 2 * BATCH), np.float32)
    for index in range(len(state)):
        if not index & (high | low):
            rows = index, index | low, index | high, index | high | low
            for j in range(4):
                for t in range(2 * BATCH):
                    old[j, t] = state[rows[j], t]
            for i in range(4):
                new = state[rows[i]]
                a, b, c, d = matrix[i, 0], matrix[i, 1], matrix[i, 2], matrix[i, 3]
                for t in range(BATCH):
                    u = t + BATCH
                    new[t] = (
                        a.real * old[0, t] + b.real * old[1, t] + c.real * old[2, t] + d.real * old[3, t]
                    ) - (a.imag * old[0, u] + b.imag * old[1, u] + c.imag * old[2, u] + d.imag * old[3, u])
                    new[u] = (
                        a.real * old[0, u] + b.real * old[1, u] + c.real * old[2, u] + d.real * old[3, u]
                    ) + (a.imag * old[0, t] + b.imag * old[1, t] + c.imag * old[2, t] + d.imag * old[3, t])


def sampled(steps, qubits, p, clean, runs):
    """The runs with no fault are counted exactly, and so are the outcomes of each sampled run."""
    chance, rates = np.random.default_rng(0), np.array([faulty(gates, p) for *_, gates in steps])
    total, none, batches = np.zeros(2**qubits), np.prod(1 - rates), runs // BATCH
    draws = (draw for _ in itertools.count() if (draw := chance.random(len(rates)) < rates).any())
    for _ in range(batches):
        faults = np.array(list(itertools.islice(draws, BATCH))).T
        state = np.zeros((2**qubits, 2 * BATCH), np.float32)
        state[0, :BATCH] = 1
        for (pair, matrix, _), hit in zip(steps, faults):
            _apply(state, matrix.astype(np.complex64), *(1 << qubits - 1 - qubit for qubit in pair))
            for t in np.flatnonzero(hit):
                own = (state[:, t] + 1j * state[:, t + BATCH]).reshape((2,) * qubits)
                own = applied(PAULIS[chance.integers(1, 16)], own, pair).ravel()
                state[:, t], state[:, t + BATCH] = own.real, own.imag
        total += (state**2).sum(1)
    return none * clean + (1 - none) * total / (batches * BATCH)


def outcomes(circuit, p, runs=0):
    """The chance of each value of the classical bits, as an integer."""
    (steps, final, checks), qubits = fused(circuit), circuit.num_qubits
    chances, values = noiseless(steps, qubits)
    if p and any(gates for *_, gates in steps):
        small = qubits <= EXACT_QUBITS
        chances = exactly(steps, qubits, p) if small else sampled(steps, qubits, p, chances, runs)
    index = np.arange(2**qubits)
    words = sum((index >> qubits - 1 - qubit & 1) << bit for bit, qubit in final.items())
    words, which = np.unique(words + sum(v << bit for bit, v in zip(checks, values)), return_inverse=True)
    return {int(word): float(x) for word, x in zip(words, np.bincount(which, chances)) if x > 1e-15}
