"""The registry of methods. Each turns a logical circuit into a gate list, or declines with None."""

from __future__ import annotations

from collections.abc import Callable

from ...circuits.logical import LogicalCircuit, Synthesis
from ..controls import Controls
from ..metric import Metric
from . import clifford, conjugation, network, transversal

Method = Callable[[LogicalCircuit, Controls, Metric, float], Synthesis | None]
METHODS: dict[str, Method] = {
    "transversal": transversal.synthesise,
    "clifford search": clifford.synthesise,
    "pauli network": network.synthesise,
    "conjugation": conjugation.synthesise,
}
PULSE_SEARCH = "pulse search"  # starts from codewords and not from rotations, and so is called apart
