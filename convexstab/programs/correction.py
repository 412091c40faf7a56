"""What single faults say of a program: its distance, and the failed checks that can be repaired.

Every fault counts, whatever its rate, so neither depends on the noise.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..circuits.effects import Effects
from ..circuits.fault_table import FaultTable


def _by_syndrome(faults: FaultTable) -> tuple[np.ndarray, np.ndarray]:
    """A row for each syndrome but 0, in rising order, and whether all faults with it do the same harm."""
    rows = np.flatnonzero(faults.syndrome)
    if not len(rows):
        return rows, np.zeros(0, bool)
    rows = rows[np.argsort(faults.syndrome[rows])]
    syndromes, harms = faults.syndrome[rows], faults.harm[rows]
    starts = np.flatnonzero(np.concatenate([[True], syndromes[1:] != syndromes[:-1]]))
    return rows[starts], np.minimum.reduceat(harms, starts) == np.maximum.reduceat(harms, starts)


def distance_of(effects: Effects) -> int:
    """The fewest faults that do harm and pass the checks, counted up to 3."""
    if effects.harm[effects.syndrome == 0].any():  # most long programs end here, with no table
        return 1
    faults = FaultTable.of_every_fault(effects)
    if not faults.syndrome.all():
        return 1
    return 3 if _by_syndrome(faults)[1].all() else 2


@dataclass(frozen=True)
class Corrections:
    """The syndromes whose single faults all do one harm, which is only to flip outputs."""

    faults: FaultTable  # one for each, by rising syndrome
    flips: list[int]  # of the outputs, for each

    @classmethod
    def of(cls, effects: Effects) -> Corrections:
        faults = FaultTable.of_every_fault(effects)
        rows, is_certain = _by_syndrome(faults)
        rows = rows[is_certain]
        _, examples, kinds = np.unique(faults.harm[rows], return_index=True, return_inverse=True)
        of_kind = [effects.output_flips(faults.exact_effect(row)) for row in rows[examples].tolist()]
        flips = [of_kind[kind] for kind in kinds.tolist()]
        is_flip = np.array([flip is not None for flip in flips], bool)
        return cls(faults.only(rows[is_flip]), [flip for flip in flips if flip is not None])

    def __len__(self) -> int:
        return len(self.flips)

    def find(self, syndromes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Whether each of these hashes can be repaired, and the place of each one that can."""
        if not self:
            return np.zeros(len(syndromes), bool), np.zeros(0, np.int64)
        places = np.minimum(self.faults.syndrome.searchsorted(syndromes), len(self) - 1)
        is_known = self.faults.syndrome[places] == syndromes
        return is_known, places[is_known]
