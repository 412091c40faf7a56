"""The effects of single faults, against Stim's simulation of each."""

import numpy as np
import pytest
import stim
from qiskit import qasm2

from convexstab.circuits.effects import hashed, of_program, tags
from convexstab.circuits.export.qasm import to_qasm
from convexstab.circuits.physical import MEASURE, RESET, Gate, Parity, PhysicalCircuit
from convexstab.circuits.rotation import turn
from convexstab.pauli.strings import X, Z, single


def cx(a, b):
    turns = turn(single(Z, a) | single(X, b)), turn(single(Z, a), -1), turn(single(X, b), -1)
    return Gate("cx", (a, b), (), turns)


@pytest.mark.parametrize("seed", range(5))
def test_each_fault_flips_the_detectors_that_stim_says(seed):
    rng, gates = np.random.default_rng(seed), []
    for name in rng.choice(["cx", "cx", MEASURE, RESET], 20):
        a, b = rng.permutation(4)[:2].tolist()
        gates.append(cx(a, b) if name == "cx" else Gate(str(name), (a,)))
    gates += [Gate(MEASURE, (qubit,)) for qubit in range(4)]
    size = PhysicalCircuit(gates).bits
    effects = of_program(PhysicalCircuit(gates, [Parity(1 << bit, 0) for bit in range(size)]))
    names = {"cx": "CX", MEASURE: "M", RESET: "R"}
    lines = [" ".join([names[gate.name], *map(str, gate.qubits)]) for gate in gates]
    faults = [(n + 1, f"{p} {q}") for n, gate in enumerate(gates) for q in gate.qubits for p in "XZ"]
    for (place, fault), syndrome in zip(faults, effects.syndrome.tolist()):
        shot = stim.Circuit("\n".join([*lines[:place], fault, *lines[place:]])).compile_sampler().sample(1)[0]
        assert syndrome == hashed(sum(1 << int(bit) for bit in np.flatnonzero(shot)), tags(size))
    assert [step.name for step in qasm2.loads(to_qasm(gates, 4, 2)).data] == [gate.name for gate in gates]
