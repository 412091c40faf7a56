"""The single faults of a program, by Pauli propagation.

A fault is detected if it flips a detector. Otherwise it counts, unless the preparation and the readout
absorb it: unless it is a Z of the start, which no rotation has touched, times a string that commutes
with every later rotation and output.
"""

from __future__ import annotations

from functools import reduce
from operator import xor

from ..pauli.gf2 import Echelon, eliminate
from ..pauli.strings import Commutation, Pauli, Z, bits, single
from .faults import SymplecticFrame, gate_rates, silent
from .physical import MEASURE, PhysicalCircuit, Rates


def _origins(program: PhysicalCircuit) -> tuple[list[Pauli], list[Pauli]]:
    """What each measurement and each rotation that is not Clifford was at the start."""
    frame, measured, rotations = SymplecticFrame(lambda p: p), [], list[Pauli]()
    for gate in program.gates:
        if gate.name == MEASURE:
            measured.append(frame[gate.qubits[0]][Z])
        for generator, angle in gate.rotations:
            for p in generator:
                if axis := frame.advance(p, angle):
                    rotations.append(axis)
    return measured, rotations


def fault_rates(program: PhysicalCircuit, qubits: int) -> list[Rates]:
    """Of each two-qubit gate."""
    measured, rotations = _origins(program)
    parities = [
        reduce(xor, (measured[bit] for bit in bits(parity.mask)), 0)
        for parity in (*program.detectors, *program.observables)
    ]
    clashes = Commutation([*parities, *rotations])
    frame, live, passed, taken = SymplecticFrame(clashes), (1 << len(program.detectors)) - 1, len(parities), 0
    later = (1 << len(parities) + len(rotations)) - 1 & ~live
    absorbed, rates = Echelon(clashes(single(Z, qubit)) for qubit in range(qubits)), []
    ending = {parity.mask.bit_length(): 0 for parity in program.detectors}
    for index, parity in enumerate(program.detectors):
        ending[parity.mask.bit_length()] |= 1 << index
    for gate in program.gates:
        if gate.name == MEASURE:
            taken += 1
            live &= ~ending.get(taken, 0)
        for generator, angle in gate.rotations:
            for p in generator:
                if frame.advance(p, angle) is None:
                    continue
                flag, passed = 1 << passed, passed + 1
                later &= ~flag
                if any(word & flag for word in absorbed):
                    absorbed = Echelon(eliminate(absorbed, flag.__and__)[1])
        if len(gate.qubits) == 2:
            basis = frame.basis(gate.qubits)
            passing = silent(basis, live)
            harmless = silent([absorbed.reduce(word & (later | live))[0] for word in basis], -1)
            rates.append(gate_rates(16, passing, harmless))
    return rates
