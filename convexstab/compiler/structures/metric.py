"""What makes one circuit better than another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...pauli.strings import union
from .controls import Controls
from .gate import NATIVE, Gate, coupling, depth_of


class Weights(NamedTuple):
    """The metric as one number, which a search can follow: so much for each gate's price, and each layer."""

    per_gate: float
    per_layer: float
    heat: float  # how much worse a search may usefully make it on the way


_WEIGHTS = {"gates": Weights(1.0, 0.001, 0.6), "depth": Weights(1.0, 1.5, 2.0)}


class Metric:
    def __init__(self, prefer: str, controls: Controls) -> None:
        self.prefer, self.weights, self._controls = prefer, _WEIGHTS[prefer], controls
        self._tied = {union(terms): price for terms, price in controls.tied}

    @property
    def counts_gates(self) -> bool:
        """Whether fewer two-qubit gates are always better."""
        prices = {self._controls.relative(own[0][1]) for own in self._controls.couplings.values()}
        return self.prefer == "gates" and len(prices) <= 1

    def _price(self, gate: Gate) -> float:
        controls, (generator, _) = self._controls, gate.rotations[0]
        if gate.name == NATIVE and len(generator) > 1:
            return controls.relative(self._tied[union(generator)])
        own = controls.couplings.get(tuple(sorted(gate.qubits)))
        return controls.relative(own[0][1]) if own else 1.0

    def __call__(self, gates: Sequence[Gate]) -> tuple[float, ...]:
        """Less is better; later entries break ties."""
        coupled = coupling(gates)
        price, depth = round(sum(map(self._price, coupled)), 9), depth_of(coupled)
        return (depth, price) if self.prefer == "depth" else (price, depth)
