"""A qubit decays only from 1, so a decay is more or less likely beside other faults than its average says.

It is twice as likely where the qubit must be in 1, and impossible where it must be in 0. The stabilizers
can say so outright, or once another qubit of the set has decayed. Any other qubit is taken to be half in 1.
"""

from __future__ import annotations

import numpy as np

from ...circuits.fault_table import IDLE, READOUT, FaultTable
from ...kernel import EVEN, pack, words_for
from ...pauli.strings import X_BITS, Commutation, X, width, y_count
from .outcomes import Origins


class Decays:
    """For the table's first `faults` rows. The others are corrections, which act on no qubit."""

    def __init__(self, table: FaultTable, faults: int, strings: Origins) -> None:
        self._table, self._faults = table, faults
        letters = [p for _, x, (z, _) in strings.legs for p in (x, z)]
        self._letters = pack([*letters, 0, 0, 0, 0], words_for(width(letters)))
        # Zs of one class take the state to the same one, up to their phases. Those of class 0 fix it.
        clashes, classes = Commutation([p for p, _ in strings.axes]), {(0, 0): 0}
        self._classes, self._phases = np.zeros(len(strings.legs), int), np.zeros(len(strings.legs), complex)
        for leg in np.flatnonzero(table.decay[:, 0]).tolist():
            earlier, _, (z, sign) = strings.legs[leg]
            key = z & X_BITS, clashes(z) & (1 << earlier) - 1
            self._classes[leg], self._phases[leg] = (
                classes.setdefault(key, len(classes)),
                sign * 1j ** y_count(z),
            )
        self._is_decay = (table.source == IDLE) & (table.letters & X > 0)

    def likelihood(self, sets: np.ndarray) -> np.ndarray:
        """Of each row of faults, over that of their average over Paulis."""
        factors, chosen = np.ones(len(sets)), self._is_decay[sets].any(axis=1)
        factors[chosen] = self._likelihood(sets[chosen])
        return factors

    def _likelihood(self, sets: np.ndarray) -> np.ndarray:
        table, everyone = self._table, np.arange(len(sets))
        order = np.argsort(2 * table.leg[sets] + (table.source[sets] == IDLE), axis=1)
        errors = np.zeros((len(sets), self._letters.shape[1]), np.int64)
        factors = np.ones(len(sets))
        # Before any fault, class 0 is known to have the value 1.
        classes, values = [np.zeros(len(sets), int)], [-np.ones(len(sets), complex)]
        for rows in np.take_along_axis(sets, order, 1).T:
            leg, letters = table.leg[rows], table.letters[rows]
            letters = letters * ((rows < self._faults) & (table.source[rows] != READOUT))
            z = self._letters[2 * leg + 1]
            crossed = np.bitwise_xor.reduce((z >> 1 & errors ^ errors >> 1 & z) & EVEN, axis=1)
            value = self._phases[leg] * (1 - 2.0 * (np.bitwise_count(crossed) & 1))
            kind = np.where(self._is_decay[rows], self._classes[leg], -1)
            alike = (np.array(classes) == kind) & (kind >= 0)
            known = np.array(values)[alike.argmax(axis=0), everyone] * alike.any(axis=0)
            factors *= 1 + (value * known.conj()).real
            classes.append(kind)
            values.append(value)
            for place in range(4):
                errors ^= self._letters[2 * leg + place] * (letters >> place & 1)[:, None]
        return factors
