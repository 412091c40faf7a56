"""The classical registers of a Qiskit circuit."""

from __future__ import annotations

from itertools import groupby
from typing import Any


def registers_of(circuit: Any) -> tuple[tuple[str, int], ...]:
    homes = (circuit.find_bit(bit).registers for bit in circuit.clbits)
    names = (home[0][0].name if home else "" for home in homes)
    return tuple((name, len(list(run))) for name, run in groupby(names))
