"""What a Pauli fault does, wherever it strikes: which checks see it, and what it does to the answer.

Both are linear over GF(2), so each is kept as a 64-bit linear hash, whatever the size of the circuit.
Two different effects collide with probability 2^-64.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import chain
from operator import xor

import numpy as np

from ..model.stabilizer_code import StabilizerCode
from ..pauli.gf2 import Echelon
from ..pauli.strings import Commutation, X, Z, anticommute, bits
from .frame import SymplecticFrame
from .physical import MEASURE, RESET, Gate, Parity, PhysicalCircuit, Rates

HASH = 64
_EXACT_ROTATIONS = 4096
_OF_HARMS = 1  # the seed of their tags


def tags(count: int, seed: int = 0) -> list[int]:
    rng = random.Random(seed)
    return [rng.getrandbits(HASH) for _ in range(count)]


def syndrome_tags(detectors: int) -> list[int]:
    """What each of a program's detectors adds to the hash of a syndrome."""
    return tags(detectors)


def hashed(vector: int, of_bits: Sequence[int]) -> int:
    return reduce(xor, (of_bits[bit] for bit in bits(vector)), 0)


def _silent(bases: np.ndarray) -> np.ndarray:
    """For each row, how many sums of its entries are zero."""
    rows: list[np.ndarray] = []
    for column in bases.T:
        for row in rows:
            column = np.minimum(column, column ^ row)
        rows.append(column)
    return 2.0 ** np.sum(np.equal(rows, 0), axis=0)


def gate_rates(paulis: int, passing: float, harmless: float) -> Rates:
    """Each Pauli on a gate's qubits but the identity is equally likely. The counts include the identity."""
    return Rates((passing - harmless) / (paulis - 1), (paulis - passing) / (paulis - 1))


@dataclass
class Effects:
    """A leg is a qubit of a gate, just after that gate. `words` has X and then Z for each leg in turn,
    and after those the flip of each measured bit.

    A word's lowest 64 bits hash the detectors that it flips, and the next 64 its harm. In a program the
    rest is that harm itself: the observables that it flips and, if `is_exact`, the rotations that it
    reverses, last first.
    """

    gates: Sequence[Gate]
    words: list[int]
    is_exact: bool = False
    rotations: int = 0  # that are not Cliffords
    logical_qubits: int = 0  # that a simulation of the outcomes needs
    outputs: int = 0

    @cached_property
    def _hashes(self) -> np.ndarray:
        low = (1 << 2 * HASH) - 1
        packed = b"".join([(word & low).to_bytes(HASH // 4, "little") for word in self.words])
        return np.frombuffer(packed, "<u8").reshape(-1, 2).T

    @property
    def syndrome(self) -> np.ndarray:
        return self._hashes[0]

    @property
    def harm(self) -> np.ndarray:
        return self._hashes[1]

    @cached_property
    def widths(self) -> np.ndarray:
        return np.array([len(gate.qubits) for gate in self.gates], np.int64)

    @cached_property
    def first_legs(self) -> np.ndarray:
        return np.cumsum(self.widths) - self.widths

    @cached_property
    def _output_tags(self) -> list[int]:
        return tags(self.outputs, _OF_HARMS)

    def output_flips(self, word: int) -> int | None:
        """The observables that a sum of words flips, or None if it also reverses a rotation."""
        flips = word >> 2 * HASH & (1 << self.outputs) - 1
        return flips if hashed(flips, self._output_tags) == word >> HASH & (1 << HASH) - 1 else None

    def rates(self) -> list[Rates]:
        """Of each gate that couples qubits."""
        widths, legs = self.widths[self.widths > 1], self.first_legs[self.widths > 1]
        rates = np.zeros((len(widths), 2))
        for width in np.unique(widths).tolist():
            places = 2 * legs[widths == width, None] + np.arange(2 * width)
            syndrome, harm = self.syndrome[places], self.harm[places]
            counts = _silent(syndrome), _silent(syndrome ^ harm)
            rates[widths == width] = np.transpose(gate_rates(4**width, *counts))  # type: ignore[arg-type]
        return list(map(Rates._make, rates.tolist()))


def on_code(code: StabilizerCode, gates: Sequence[Gate], gauge: range = range(0)) -> Effects | None:
    """For gates that a perfect check of the code follows.

    None if a rotation takes the stabilizers away from Pauli strings in a way that a fault would see.
    """
    pairs = (pair for qubit, pair in enumerate(zip(code.logical_x, code.logical_z)) if qubit not in gauge)
    kept = [p for p, _ in chain(code.group.generators, *pairs)]
    of_bits = [tag << HASH * (bit >= len(code.group)) for bit, tag in enumerate(tags(len(kept)))]
    clashes, shift, syndrome = Commutation(kept), 2 * HASH, (1 << HASH) - 1
    frame, words = SymplecticFrame(lambda p: p << shift | hashed(clashes(p), of_bits)), list[int]()
    leaks: set[int] = set()
    for gate in gates:
        for rotation in gate.rotations:
            if (strings := rotation.strings()) is None:
                return None
            leaks.update(axis for p, angle in strings if (axis := frame.advance(p, angle) or 0) & syndrome)
        basis = frame.basis(gate.qubits)
        words += (word & (1 << shift) - 1 for word in basis)
        # The sum over faults does not see a unitary on the gate's own qubits, nor one on the others.
        for leak in leaks if len(gate.qubits) > 1 else ():
            if any(anticommute(leak >> shift, word >> shift) for word in basis) and leak not in Echelon(
                basis
            ):
                return None
    return Effects(gates, words)


def _by_bit(parities: Sequence[Parity], of_parities: Iterable[int], size: int) -> list[int]:
    flips = [0] * size
    for parity, tag in zip(parities, of_parities):
        for bit in bits(parity.mask):
            flips[bit] ^= tag
    return flips


def _backwards(
    gates: Sequence[Gate], flips: Sequence[int], of_rotations: Iterable[int], words: list[int] | None
) -> tuple[list[int], int]:
    """Follow what each letter would flip from the end to the start, and append it to `words`.

    It gives the same for each Z that stabilizes a fresh qubit, and the number of rotations.
    """
    frame, bit, rotations, fresh = SymplecticFrame(lambda _: 0), len(flips), 0, []
    reversals = iter(of_rotations)
    for name, qubits, _, parts in reversed(gates):
        for qubit in reversed(qubits) if words is not None else ():
            words += frame[qubit][Z], frame[qubit][X]  # type: ignore[operator]
        if name == MEASURE:
            frame.flip(Z << 2 * qubits[0], flips[bit := bit - 1])
        elif name == RESET:
            fresh.append(frame[qubits[0]][Z])
            del frame[qubits[0]]
        for generator, angle in reversed(parts):
            for p in reversed(generator):
                if frame.advance(p, angle) is not None:
                    frame.flip(p, next(reversals))
                    rotations += 1
    return fresh + [letters[Z] for letters in frame.values()], rotations


def of_program(program: PhysicalCircuit) -> Effects:
    """For a circuit that starts in 0, and whose detectors are all the check that there is.

    A fault does no harm if the preparation and the readout absorb it: if it flips the same observables,
    and reverses the same rotations, as some Z at the start.
    """
    outputs, size = len(program.observables), program.bits
    units = (1 << bit for bit in range(outputs, 1 << 62))
    flips = _by_bit(program.observables, (1 << bit for bit in range(outputs)), size)
    fresh, rotations = _backwards(program.gates, flips, units, None)
    absorbed, of_bits = Echelon(fresh), tags(outputs + rotations, _OF_HARMS)
    is_exact = rotations <= _EXACT_ROTATIONS
    kept = (1 << outputs + rotations * is_exact) - 1
    harms = (absorbed.reduce(1 << bit)[0] for bit in range(outputs + rotations))
    marks = [((harm & kept) << HASH | hashed(harm, of_bits)) << HASH for harm in harms]
    parities = [*program.detectors, *program.observables]
    flips = _by_bit(parities, [*syndrome_tags(len(program.detectors)), *marks], size)
    _backwards(program.gates, flips, marks[outputs:], words := list[int]())
    return Effects(program.gates, words[::-1] + flips, is_exact, rotations, len(absorbed), outputs)
