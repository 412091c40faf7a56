"""A Qiskit circuit under a backend's whole noise, by Aer's density matrices and none of the package.

A gate's error is depolarizing. Gates run as late as possible, a waiting qubit relaxes from its first gate on,
the last measurements start together, and a measured bit is flipped either way with its readout error.
"""

import math
from collections import defaultdict
from functools import cache

import networkx as nx
import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import Statevector, SuperOp
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error, thermal_relaxation_error

IDENTITY = SuperOp(np.eye(4))


def properties(target, name, qubits):
    """The error and the duration. An instruction that the backend lacks is a KeyError."""
    entry = target[name][qubits]
    return (entry.error or 0.0, entry.duration or 0.0) if entry else (0.0, 0.0)


@cache
def channel_of(error, *arguments):
    return error(*arguments).to_quantumchannel()


def relaxation(target, qubit, seconds):
    times = target.qubit_properties[qubit]
    t1 = times.t1 or math.inf
    return channel_of(thermal_relaxation_error, t1, min(times.t2 or math.inf, 2 * t1), seconds)


def scheduled(circuit, target):
    """Each instruction with its qubits, its bit, whether it is a last measurement, and the waits after it."""
    starts, touched, steps = defaultdict(float), set(), []  # times count back from the end
    for step in reversed(circuit.data):
        qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        end = max(starts[qubit] for qubit in qubits)
        if step.name == "barrier":
            steps.append((step.operation, qubits, None, False, [end - starts[qubit] for qubit in qubits]))
            starts.update(dict.fromkeys(qubits, end))
            continue
        bit = circuit.find_bit(step.clbits[0]).index if step.clbits else None
        last = step.name == "measure" and qubits[0] not in touched
        waits = [0.0] if last else [end - starts[qubit] for qubit in qubits]
        steps.append((step.operation, qubits, bit, last, waits))
        start = 0.0 if last else end + properties(target, step.name, qubits)[1]
        starts.update(dict.fromkeys(qubits, start))
        touched.update(qubits)
    return steps[::-1]


def channels(circuit, target):
    """Channels on one or two wires, and each bit's wire and qubit. A bit measured early has its own wire."""
    pending, done, read, ended = {}, [], {}, set()

    def couple(channel, wires):
        before = pending.get(wires[0], IDENTITY).expand(pending.get(wires[1], IDENTITY))
        done.append((before.compose(channel), wires))
        pending.update(dict.fromkeys(wires, IDENTITY))

    for operation, qubits, bit, last, waits in scheduled(circuit, target):
        if operation.name == "measure":
            wire = qubits[0] if last else circuit.num_qubits + len(done)
            read[bit] = wire, qubits[0]
            if last:
                pending.setdefault(wire, IDENTITY)
                ended.add(wire)
            else:
                couple(SuperOp(CXGate()), (qubits[0], wire))
        elif operation.name != "barrier":
            channel, size = SuperOp(operation), 2 ** len(qubits)
            if error := properties(target, operation.name, qubits)[0]:
                strength = min(error * size / (size - 1), 1)
                channel = channel.compose(channel_of(depolarizing_error, strength, len(qubits)))
            if len(qubits) == 2:
                couple(channel, qubits)
            else:
                pending[qubits[0]] = pending.get(qubits[0], IDENTITY).compose(channel)
        for qubit, seconds in zip(qubits, waits):
            if seconds > 1e-15 and qubit in pending and qubit not in ended:
                pending[qubit] = pending[qubit].compose(relaxation(target, qubit, seconds))
    return [*done, *((channel, (wire,)) for wire, channel in pending.items())], read


def probabilities(steps, wires, measured):
    """Of the measured wires, the first as the lowest bit."""
    part = QuantumCircuit(len(wires))
    for channel, qubits in steps:
        if qubits[0] in wires:
            instruction = Instruction("superop", len(qubits), 0, [channel.data])
            part.append(instruction, [wires.index(qubit) for qubit in qubits])
    part.save_probabilities([wires.index(wire) for wire in measured])
    simulator = AerSimulator(method="density_matrix", fusion_enable=False, max_parallel_threads=1)
    return simulator.run(part, shots=1).result().data()["probabilities"]


def outcomes(circuit, backend):
    """The distribution of the circuit's bits, keyed as counts are: with readout error, and without."""
    steps, read = channels(circuit, backend.target)
    graph = nx.Graph((wires[0], wires[-1]) for _, wires in steps)
    clean, order = np.ones(1), []
    for wires in map(sorted, nx.connected_components(graph)):
        if bits := [bit for bit, (wire, _) in read.items() if wire in wires]:
            clean = np.kron(probabilities(steps, wires, [read[bit][0] for bit in bits]), clean)
            order += bits
    index = np.arange(len(clean))
    noisy = clean
    for place, bit in enumerate(order):
        flip = properties(backend.target, "measure", (read[bit][1],))[0]
        noisy = (1 - flip) * noisy + flip * noisy[index ^ 1 << place]
    return tuple(keyed(values, order, circuit.num_clbits) for values in (noisy, clean))


def keyed(values, order, width):
    """Bit i of an index of `values` is the circuit's bit `order[i]`."""
    keys = (
        sum((index >> place & 1) << bit for place, bit in enumerate(order)) for index in range(len(values))
    )
    return {format(key, f"0{width}b"): float(value) for key, value in zip(keys, values) if value > 1e-15}


def ideal(circuit):
    """Of a circuit whose measurements are each the last on their qubit."""
    unitary, read = QuantumCircuit(circuit.qubits), {}
    for step in circuit.data:
        if step.name == "measure":
            read[circuit.find_bit(step.clbits[0]).index] = circuit.find_bit(step.qubits[0]).index
        else:
            unitary.append(step)
    return keyed(Statevector(unitary).probabilities(list(read.values())), list(read), circuit.num_clbits)


def distance(first, second):
    return sum(abs(first.get(key, 0.0) - second.get(key, 0.0)) for key in first.keys() | second.keys()) / 2


def decoded(program, distribution):
    """The acceptance, and the distribution of the runs that a program keeps."""
    result = program.decode({key: round(share * 1e14) for key, share in distribution.items()})
    total = sum(result.counts.values())
    return result.acceptance, {key.replace(" ", ""): count / total for key, count in result.counts.items()}
