"""A circuit in the entangler, as a backend's own instructions."""

from __future__ import annotations

from collections.abc import Sequence

from ...circuits.physical import PhysicalCircuit
from ...model.instructions import Instructions


def in_instructions(
    circuit: PhysicalCircuit, instructions: Instructions | None, sites: Sequence[int]
) -> PhysicalCircuit:
    """Qubit q of the circuit is the device's `sites[q]`."""
    return circuit
