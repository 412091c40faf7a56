"""A program's outcomes under given faults, on as few qubits as its logical state needs.

Carried back to the start, each rotation and observable is a string that acts on all zeros. The state
never leaves the span of their X parts, so a basis of that span serves as the qubits.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..circuits import simulation
from ..circuits.angle import Expression
from ..circuits.effects import hashed, tags
from ..circuits.frame import Frame
from ..circuits.physical import MEASURE, PhysicalCircuit
from ..circuits.rotation import PI_4, split_angle
from ..pauli.clifford import times, turned
from ..pauli.gf2 import Echelon
from ..pauli.strings import X_BITS, Pauli, Signed, Z, bits, crossings, single, y_count


@dataclass
class LogicalSimulator:
    qubits: int
    rotations: list[tuple[Pauli, float]]  # the program's, and then Cliffords that make each observable Zs
    reversible: int  # how many of them are the program's
    outputs: int
    keys: np.ndarray  # a hash of the outcome of each basis state

    @classmethod
    def of(cls, program: PhysicalCircuit) -> LogicalSimulator | None:
        """None if an angle is unbound."""
        frame, measured, axes, angles = Frame(), list[Signed](), list[Signed](), list[float]()
        for gate in program.gates:
            if gate.name == MEASURE:
                measured.append(frame[gate.qubits[0]][Z])
            for generator, angle in gate.rotations:
                if isinstance(angle, Expression):
                    return None
                for p, factor in generator.items():
                    turns, rest = split_angle(factor * angle)
                    if rest:
                        axes.append(frame.origin(p))
                        angles.append(float(rest))
                    if turns:
                        frame.turn(p, turns % 4)
        observables = [
            reduce(times, (measured[bit] for bit in bits(mask)), (0, 1)) for mask, _ in program.observables
        ]
        basis = list(Echelon(p & X_BITS for p, _ in axes + observables))
        span = Echelon()
        for qubit, vector in enumerate(basis):
            span.add(vector, 1 << 2 * qubit)

        def reduced(signed: Signed) -> Signed:
            p, sign = signed
            small = span.reduce(p & X_BITS)[1]
            small |= sum(single(Z, qubit) for qubit, x in enumerate(basis) if crossings(p, x) & 1)
            return small, sign * (1 - (y_count(p) - y_count(small)) % 4)

        rotations = [(p, sign * angle) for (p, sign), angle in zip(map(reduced, axes), angles)]
        observables = list(map(reduced, observables))
        for index in range(len(observables)):
            if flips := observables[index][0] & X_BITS:
                axis = observables[index][0] ^ (flips & -flips) << 1
                rotations.append((axis, PI_4))
                observables = [turned(observable, (axis, 1), 3) for observable in observables]
        # Signs and flips relabel every run alike, so the outcomes are known up to one constant.
        keys, of_bits = np.zeros(1, np.uint64), tags(len(observables), 2)
        for qubit in reversed(range(len(basis))):
            mask = sum(1 << bit for bit, (p, _) in enumerate(observables) if p & single(Z, qubit))
            keys = np.concatenate([keys, keys ^ np.uint64(hashed(mask, of_bits))])
        return cls(len(basis), rotations, len(axes), len(observables), keys)

    def mixture(self, harms: Sequence[int], weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ideal distribution, and on the same outcomes the weighted sum of those under each harm."""
        harms, size = [0, *harms], self.reversible // 8 + 1
        packed = b"".join((harm >> self.outputs).to_bytes(size, "little") for harm in harms)
        reversed_bits = np.unpackbits(np.frombuffer(packed, np.uint8).reshape(-1, size), 1, bitorder="little")
        signs = np.ones((len(self.rotations), len(harms)), np.int8)
        signs[: self.reversible] -= 2 * reversed_bits[:, : self.reversible].T[::-1].astype(np.int8)
        probabilities = np.abs(simulation.from_zero(self.rotations, self.qubits, signs)) ** 2
        of_bits, low = tags(self.outputs, 2), (1 << self.outputs) - 1
        flips = np.array([hashed(harm & low, of_bits) for harm in harms], np.uint64)
        flips, which = np.unique(flips, return_inverse=True)
        by_flip = np.zeros((len(flips), len(self.keys)))
        np.add.at(by_flip, which[1:], probabilities.T[1:] * weights[:, None])
        outcomes, outcome = np.unique((flips[:, None] ^ self.keys).ravel(), return_inverse=True)
        ideal = np.bincount(outcome[: len(self.keys)], probabilities[:, 0], len(outcomes))
        return ideal, np.bincount(outcome, by_flip.ravel(), len(outcomes))
