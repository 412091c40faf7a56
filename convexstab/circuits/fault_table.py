"""The table of faults: every way in which a scheduled circuit can err, how often, and to what effect.

Each fault strikes as a Poisson process, apart from the others. With the right rates that is exactly a
depolarizing channel, a flipped bit, or relaxation averaged over Paulis.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model.noise import Noise
from .effects import Effects
from .physical import MEASURE
from .schedule import waits

SOURCES = ("two_qubit", "one_qubit", "readout", "idle")
TWO_QUBIT, ONE_QUBIT, READOUT, IDLE = range(4)
_COLUMNS = ("rate", "source", "leg", "letters", "word", "syndrome", "harm")
_MIXED = 1e-9  # how near a channel may come to erasing its qubits, where its rate would be infinite


def poisson_rate(probability: np.ndarray, faults: int) -> np.ndarray:
    """Of each of so many equally likely Paulis, for one of them to be left with this probability."""
    return -np.log1p(-np.minimum(probability * (faults + 1) / faults, 1 - _MIXED)) / (faults + 1)


@dataclass
class FaultTable:
    """A row for each fault that has an effect, and the channels that they come from."""

    effects: Effects
    probabilities: np.ndarray  # of a fault at each gate or measurement
    waits: np.ndarray  # after each leg
    decay: np.ndarray  # the rates of X, Y and Z faults over each of those waits
    rate: np.ndarray
    source: np.ndarray
    leg: np.ndarray  # the first that it strikes
    letters: np.ndarray  # bit i selects the word `i` places after `word`
    word: np.ndarray
    syndrome: np.ndarray
    harm: np.ndarray

    @classmethod
    def of(cls, effects: Effects, noise: Noise, sites: Sequence[int] | None = None) -> FaultTable:
        """`sites` holds the device's number of each of the circuit's qubits, if they differ."""
        gates, widths, first = effects.gates, effects.widths, effects.first_legs
        kinds = {kind: index for index, kind in enumerate(dict.fromkeys(gate[:2] for gate in gates))}
        kind = np.array([kinds[gate[:2]] for gate in gates], np.int64)
        placed = [(name, tuple(sites[q] for q in qubits) if sites else qubits) for name, qubits in kinds]
        probabilities = np.array([noise.probability(*gate) if gate[1] else 0.0 for gate in placed])[kind]
        durations = np.array([noise.duration(*gate) if gate[1] else 0.0 for gate in placed])[kind]
        qubits, qubit = np.unique([q for gate in gates for q in gate.qubits], return_inverse=True)
        per_time = np.reshape([noise.decay(sites[q] if sites else q) for q in qubits.tolist()], (-1, 3))
        waited = np.array(waits(gates, durations.tolist())) if per_time.any() else np.zeros(len(qubit))
        decay = per_time[qubit] * waited[:, None]

        measures = np.array([name == MEASURE for name, _ in kinds], bool)[kind]
        flips = 2 * len(qubit) + np.arange(measures.sum())
        idle = np.flatnonzero(decay.any(axis=1))
        parts = [
            (READOUT, first[measures], flips, poisson_rate(probabilities[measures, None], 1)),
            (IDLE, idle, 2 * idle, decay[idle][:, [0, 2, 1]]),
        ]
        for source, width in ((ONE_QUBIT, 1), (TWO_QUBIT, 2)):
            noisy, faults = (widths == width) & ~measures & (probabilities > 0), 4**width - 1
            rates = np.repeat(poisson_rate(probabilities[noisy, None], faults), faults, axis=1)
            parts.append((source, first[noisy], 2 * first[noisy], rates))
        columns = zip(*(_rows(effects, *part) for part in parts))
        return cls(effects, probabilities, waited, decay, *map(np.concatenate, columns))

    @classmethod
    def of_every_fault(cls, effects: Effects) -> FaultTable:
        """Of every gate, wait and measurement, each at the rate 1. It has no channels."""
        widths, first = effects.widths, effects.first_legs
        measured = first[np.array([gate.name == MEASURE for gate in effects.gates], bool)]
        pairs, others = first[widths == 2], np.flatnonzero(np.repeat(widths != 2, widths))
        parts = [
            (READOUT, measured, 2 * widths.sum() + np.arange(len(measured)), np.ones((len(measured), 1))),
            (ONE_QUBIT, others, 2 * others, np.ones((len(others), 3))),
            (TWO_QUBIT, pairs, 2 * pairs, np.ones((len(pairs), 15))),
        ]
        columns = zip(*(_rows(effects, *part) for part in parts))
        return cls(effects, np.zeros(0), np.zeros(0), np.zeros((0, 3)), *map(np.concatenate, columns))

    def only(self, rows: np.ndarray) -> FaultTable:
        return replace(self, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    def followed_by(self, other: FaultTable) -> FaultTable:
        """With the rows of another table of the same circuit."""
        columns = {name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in _COLUMNS}
        return replace(self, **columns)  # type: ignore[arg-type]

    def exact_effect(self, row: int) -> int:
        word, letters, total = int(self.word[row]), int(self.letters[row]), 0
        for place in range(letters.bit_length()):
            total ^= self.effects.words[word + place] * (letters >> place & 1)
        return total

    @cached_property
    def gate(self) -> np.ndarray:
        """The one that each fault follows."""
        return np.repeat(np.arange(len(self.effects.widths)), self.effects.widths)[self.leg]

    @cached_property
    def undetected(self) -> float:
        """The rate of single faults that pass the checks and do harm."""
        return float(self.rate[self.syndrome == 0].sum())

    @cached_property
    def detected(self) -> float:
        return float(self.rate[self.syndrome != 0].sum())

    @cached_property
    def danger(self) -> np.ndarray:
        """How fast the logical error grows with each rate: alone, or hidden by one other fault."""

        def shared(keys: np.ndarray) -> np.ndarray:
            group = np.unique(keys, return_inverse=True)[1]
            return np.bincount(group, self.rate)[group]

        hiding = shared(self.syndrome) - shared(self.syndrome ^ self.harm)
        return np.where(self.syndrome == 0, 1.0, np.maximum(hiding, 0.0))

    @property
    def logical_rate(self) -> float:
        """Of harm in a run that is kept, to second order."""
        return (float(self.rate @ self.danger) + self.undetected) / 2


def _rows(
    effects: Effects, source: int, legs: np.ndarray, words: np.ndarray, rates: np.ndarray
) -> list[np.ndarray]:
    """Column c of `rates` is for the sum of words that the bits of c + 1 select."""
    hashes = []
    for values in (effects.syndrome, effects.harm):
        sums = np.zeros((len(words), 1), np.uint64)
        for place in range(rates.shape[1].bit_length()):
            sums = np.hstack([sums, sums ^ values[words + place, None]])
        hashes.append(sums[:, 1:])
    row, column = kept = np.nonzero((rates > 0) & (hashes[0] | hashes[1] != 0))
    sources, letters = np.full(len(row), source, np.int8), (column + 1).astype(np.int8)
    return [rates[kept], sources, legs[row], letters, words[row], hashes[0][kept], hashes[1][kept]]
