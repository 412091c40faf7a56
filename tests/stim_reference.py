"""Small programs of distance 3, and their faults as Stim finds them."""

from qiskit import QuantumCircuit

import convexstab as cs


def noise(p):
    return {"two_qubit": p, "one_qubit": p / 10, "readout": p, "idle": p / 10}


NOISE = noise(0.001)


def memory(plus):
    circuit = QuantumCircuit(1)
    if plus:
        circuit.h(0)
        circuit.barrier()
        circuit.h(0)
    circuit.measure_all()
    return circuit


def bell():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.measure_all()
    return circuit


def encode(code, circuit, device, checks=0, entangler="cz", p=0.001, effort=0):
    problem = cs.Problem(code, circuit, {"name": device, "entangler": entangler}, noise=noise(p))
    return cs.encode(problem, int(checks), distance=3, effort=effort)


def single_faults(noisy):
    """The detectors and the observables that each flips."""
    for error in noisy.detector_error_model().flattened():
        if error.type == "error":
            targets = error.targets_copy()
            yield (
                frozenset(target.val for target in targets if target.is_relative_detector_id()),
                frozenset(target.val for target in targets if target.is_logical_observable_id()),
            )
