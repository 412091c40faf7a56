"""The registry of methods. Each turns a logical circuit into a physical one, or declines with None."""

from __future__ import annotations

from collections.abc import Callable

from ...circuits.logical import LogicalCircuit, Synthesis
from ..settings import Settings
from . import clifford, conjugation, network, pulses, transversal

Method = Callable[[LogicalCircuit, Settings], Synthesis | None]
PAULI_NETWORK = "pauli network"
METHODS: dict[str, Method] = {
    "transversal": transversal.synthesise,
    "clifford search": clifford.synthesise,
    PAULI_NETWORK: network.synthesise,
    "conjugation": conjugation.synthesise,
    "pulse search": pulses.synthesise,
}
