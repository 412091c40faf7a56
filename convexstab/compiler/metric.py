"""What makes one circuit better than another."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..circuits.physical import NATIVE, Gate, Rates, coupling, depth_of
from ..pauli.strings import union
from .controls import Controls


class Weights(NamedTuple):
    """The metric as one number that a search can follow. A gate and its faults count by its edge's price."""

    per_gate: float
    per_layer: float
    per_fault: float  # for each of a gate's 15 faults that gets through
    drag: float  # added to `per_gate` on the way, or harmless gates would pile up
    temperature: float  # how much worse a search may usefully make it on the way


WEIGHTS = {
    "gates": Weights(1.0, 0.001, 0.0, 0.0, 0.6),
    "depth": Weights(1.0, 1.5, 0.0, 0.0, 2.0),
    "errors": Weights(0.002, 0.0, 1.0, 0.4, 0.5),
}
_FEW, _DEAREST = 4, 10.0


def by_noise(per_gate: float, per_layer: float) -> Weights:
    """For "errors", where detected faults and waiting cost something too: both in undetected faults."""
    least = WEIGHTS["errors"]
    per_gate, per_layer = min(max(per_gate, least.per_gate), _DEAREST), min(per_layer, _DEAREST)
    temperature = least.temperature + 0.4 * per_gate + 0.8 * per_layer
    return Weights(per_gate, per_layer, least.per_fault, max(least.drag - per_gate, 0.0), temperature)


Faults = Callable[[Sequence[Gate]], Sequence[Rates] | None]


class Metric:
    def __init__(
        self,
        prefer: str,
        controls: Controls,
        faults: Faults = lambda gates: None,
        weights: Weights | None = None,
    ) -> None:
        self.prefer, self._controls, self._faults = prefer, controls, faults
        self.weights = weights or WEIGHTS[prefer]
        self._tied = {union(terms): price for terms, price in controls.tied}

    def is_settled(self, fewest: int) -> bool:
        """Whether a circuit of the fewest gates leaves nothing worth a longer search."""
        prices = {self._controls.relative(couplings[0][1]) for couplings in self._controls.couplings.values()}
        return len(prices) <= 1 and (self.prefer == "gates" or (self.prefer == "errors" and fewest <= _FEW))

    def _price(self, gate: Gate) -> float:
        controls, generator = self._controls, gate.rotations[0].generator if gate.name == NATIVE else {}
        if len(generator) > 1:
            return controls.relative(self._tied[union(generator)])
        if generator and min(generator) in controls.prices:
            return controls.price(min(generator))
        couplings = controls.couplings.get(tuple(sorted(gate.qubits)))
        return controls.relative(couplings[0][1]) if couplings else 1.0

    def __call__(self, gates: Sequence[Gate]) -> tuple[float, ...]:
        """Less is better; later entries break ties."""
        coupled = coupling(gates)
        price, depth = round(sum(map(self._price, coupled)), 9), depth_of(coupled)
        if self.prefer == "errors":
            rates = self._faults(gates)
            return price if rates is None else round(sum(rate.undetected for rate in rates), 9), price, depth
        return (depth, price) if self.prefer == "depth" else (price, depth)
