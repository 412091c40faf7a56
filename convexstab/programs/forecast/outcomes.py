"""A program's outcomes under given faults, on as few qubits as its logical state needs.

Carried back to the start, each rotation and observable is a string that acts on all zeros. The state
never leaves the span of their X parts, so a basis of that span serves as the qubits.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...circuits import simulation
from ...circuits.angle import Expression
from ...circuits.effects import hashed, tags
from ...circuits.frame import Frame
from ...circuits.physical import MEASURE, PhysicalCircuit
from ...circuits.rotation import PI_4, split_angle
from ...pauli import dense
from ...pauli.clifford import times, turned
from ...pauli.gf2 import Echelon
from ...pauli.strings import X_BITS, Commutation, Pauli, Signed, X, Z, bits, crossings, single, y_count


class Origins(NamedTuple):
    """What a program's strings were at the start."""

    axes: list[Signed]
    angles: list[float]
    observables: list[Signed]
    legs: list[tuple[int, Pauli, Signed]]  # how many rotations precede each, its X and its Z


def origins(program: PhysicalCircuit) -> Origins | None:
    """None if an angle is unbound."""
    frame, measured, strings = Frame(), list[Signed](), Origins([], [], [], [])
    for gate in program.gates:
        if gate.name == MEASURE:
            measured.append(frame[gate.qubits[0]][Z])
        for generator, angle in gate.rotations:
            if isinstance(angle, Expression):
                return None
            for p, factor in generator.items():
                turns, rest = split_angle(factor * angle)
                if rest:
                    strings.axes.append(frame.origin(p))
                    strings.angles.append(float(rest))
                if turns:
                    frame.turn(p, turns % 4)
        for qubit in gate.qubits:
            strings.legs.append((len(strings.axes), frame[qubit][X][0], frame[qubit][Z]))
    for mask, _ in program.observables:
        strings.observables.append(reduce(times, (measured[bit] for bit in bits(mask)), (0, 1)))
    return strings


class LogicalSimulator:
    """A harm is an integer, as in `Effects`. An outcome is known by a hash, up to one constant."""

    def __init__(self, strings: Origins) -> None:
        self._origins, self._outputs = strings, len(strings.observables)
        self._basis = list(Echelon(p & X_BITS for p, _ in strings.axes + strings.observables))
        self._span, self.qubits = Echelon(), len(self._basis)
        for qubit, vector in enumerate(self._basis):
            self._span.add(vector, single(X, qubit))
        # Cliffords at the end make each observable a string of Zs.
        self._turns: list[Pauli] = []
        for observable in strings.observables:
            p = self._at_the_end(observable)[0]
            if flips := p & X_BITS:
                self._turns.append(p ^ (flips & -flips) << 1)
        read = [self._at_the_end(observable)[0] for observable in strings.observables]
        self._tags, self._keys = tags(self._outputs, 2), np.zeros(1, np.uint64)
        for qubit in reversed(range(self.qubits)):
            mask = sum(1 << bit for bit, p in enumerate(read) if p & single(Z, qubit))
            self._keys = np.concatenate([self._keys, self._keys ^ np.uint64(hashed(mask, self._tags))])

    def _reduced(self, signed: Signed) -> Signed:
        p, sign = signed
        small = self._span.reduce(p & X_BITS)[1]
        small |= sum(single(Z, qubit) for qubit, x in enumerate(self._basis) if crossings(p, x) & 1)
        return small, sign * (1 - (y_count(p) - y_count(small)) % 4)

    def _at_the_end(self, signed: Signed) -> Signed:
        return reduce(lambda image, axis: turned(image, (axis, 1), 3), self._turns, self._reduced(signed))

    def _states(self, harms: Sequence[int]) -> np.ndarray:
        axes, angles = map(self._reduced, self._origins.axes), self._origins.angles
        rotations = [(p, sign * angle) for (p, sign), angle in zip(axes, angles)]
        size = len(angles) // 8 + 1
        packed = b"".join((harm >> self._outputs).to_bytes(size, "little") for harm in harms)
        reversals = np.unpackbits(np.frombuffer(packed, np.uint8).reshape(-1, size), 1, bitorder="little")
        signs = np.ones((len(angles) + len(self._turns), len(harms)), np.int8)
        signs[: len(angles)] -= 2 * reversals[:, : len(angles)].T[::-1].astype(np.int8)
        return simulation.from_zero(rotations + [(axis, PI_4) for axis in self._turns], self.qubits, signs)

    def faulty(self, harms: Sequence[int]) -> np.ndarray:
        """The probability of each basis state, in a column for each harm."""
        return np.abs(self._states(harms)) ** 2

    def drifts(
        self, waits: Iterable[int], hides_x: Container[int]
    ) -> tuple[list[int], list[int], np.ndarray]:
        """What relaxation's pull towards 0 adds to its average over Paulis, per unit of the rate of X.

        To first order that is 2 Re(<ψ|M Z|ψ> - <ψ|X M X Z|ψ>), whose second term is discarded unless the
        leg `hides_x`. It gives legs, the harms that relabel the outcomes, and a column for each.
        """
        strings, terms = self._origins, []
        clashes = Commutation([p for p, _ in (*strings.observables, *strings.axes[::-1])])
        for leg in waits:
            earlier, x, z = strings.legs[leg]
            if z[0] & X_BITS in self._span:
                later, (p, sign) = (1 << self._outputs + len(strings.axes) - earlier) - 1, self._at_the_end(z)
                for harm, weight in [(0, 2), (clashes(x) & later, -2)][: 1 + (leg in hides_x)]:
                    terms.append(
                        (leg, harm, harm ^ clashes(z[0]) & later, p, weight * sign * 1j ** y_count(p))
                    )
        if not terms:
            return [], [], np.zeros((len(self._keys), 0))
        legs, plain, with_z, paulis, weights = map(list, zip(*terms))
        xs, zs = dense.masks(paulis, self.qubits)
        rows = np.arange(len(self._keys))[:, None] ^ xs
        moved = np.take_along_axis(self._states(with_z), rows, 0) * (
            1 - 2.0 * (np.bitwise_count(rows & zs) & 1)
        )
        return legs, plain, (self._states(plain).conj() * moved * weights).real

    def by_outcome(self, harms: Sequence[int], columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ideal distribution, and on the same outcomes the sum of the columns, each under its harm."""
        low = (1 << self._outputs) - 1
        flips = np.array([0, *(hashed(harm & low, self._tags) for harm in harms)], np.uint64)
        flips, which = np.unique(flips, return_inverse=True)
        by_flip = np.zeros((len(flips), len(self._keys)))
        np.add.at(by_flip, which[1:], columns.T)
        outcomes, outcome = np.unique((flips[:, None] ^ self._keys).ravel(), return_inverse=True)
        ideal = np.bincount(outcome[: len(self._keys)], self.faulty([0])[:, 0], len(outcomes))
        return ideal, np.bincount(outcome, by_flip.ravel(), len(outcomes))
