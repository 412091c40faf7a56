"""`Hardware`: the generators of a device, and what a cost makes each term weigh."""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

from ..errors import InputError, at, quoted
from ..pauli.strings import Pauli, Terms, support, union
from ..pauli.text import check_range, sum_label
from .cost import Cost, Direction, direction, listing_of
from .device import Device, Generator, drift_of, generators_of, is_ideal, kind_limits, patterns_of, ranges_of
from .ranges import KEYS, Limit, same_scale


class Control(NamedTuple):
    """A generator as written, and the range of the setting that multiplies it."""

    terms: Terms
    limit: Limit | None


class Hardware:
    """Get a problem's from `hardware_of`. Nothing here depends on the layout or the closure."""

    def __init__(self, device: Device, cost: Cost, qubits: int) -> None:
        self._device, self._cost, self._qubits = device, cost, qubits
        self.listed = listing_of(cost)
        self.drift: Terms = drift_of(device).terms
        self.per_qubit: Limit | None = ranges_of(device).per_qubit
        self.has_limits = bool(ranges_of(device).table)
        self.is_ideal = is_ideal(device)

    @cached_property
    def listed_strings(self) -> dict[Pauli, float]:
        """The weights that the cost lists for single strings."""
        return {key[0][0]: weight for key, (_, weight) in self.listed.items() if len(key) == 1}

    @cached_property
    def generators(self) -> list[Generator]:
        return list(generators_of(self._device, self._qubits))

    @cached_property
    def controls(self) -> dict[Direction, Control]:
        """Each distinct generator once, in the device's order."""
        placed = ranges_of(self._device).placed
        controls: dict[Direction, Control] = {}
        multiples: dict[Direction, Terms] = {}
        for (terms, _), limit in zip(self.generators, kind_limits(self._device, self._qubits)):
            first = controls.setdefault(name := direction(terms), control := Control(terms, limit))
            if first is not control:
                controls[name] = Control(first.terms, first.limit or limit)
                if not same_scale(first.terms, terms):
                    multiples[name] = terms
        for name, (_, limit) in placed.items():
            if name in controls:
                controls[name] = Control(controls[name].terms, limit)
        for name, terms in multiples.items():
            if limit := controls[name].limit:
                raise InputError(
                    f"{quoted(limit.key)}: the device has both {quoted(sum_label(controls[name].terms))} and "
                    f"its multiple {quoted(sum_label(terms))}, so the range is ambiguous; keep one of them"
                )
        return controls

    def check_limits(self) -> None:
        """Refuse a key of `limits` that names nothing."""
        controls = self.controls if self.has_limits else {}
        for name, (operator, limit) in ranges_of(self._device).placed.items():
            with at(quoted(limit.key)):
                if name not in controls or operator.length not in (None, self._qubits):
                    raise InputError(f"this names nothing in the device, {self._kinds()}; {KEYS}")
                if not same_scale(operator.terms, controls[name].terms):
                    raise InputError(
                        f"this is a multiple of the generator {quoted(sum_label(controls[name].terms))}; "
                        "write that, whose setting the range then bounds"
                    )

    def _kinds(self) -> str:
        couplings, fields, _ = patterns_of(self._device)
        on_edges, on_qubits = [sum_label(c, 2) for c in couplings], [sum_label(f, 1) for f in fields]
        return f"which has couplings {quoted(on_edges)} on its edges, and fields {quoted(on_qubits)}"

    @cached_property
    def device_weights(self) -> dict[Pauli, float]:
        """Each string's factor from `edge_weights` and `field_weights`; empty if there are none."""
        weights: dict[Pauli, float] = {}
        if self._device.edge_weights or self._device.field_weights:
            for generator in self.generators:
                for p in generator.terms:
                    weights[p] = min(generator.weight, weights.get(p, generator.weight))
        return weights

    def weight(self, p: Pauli, accessible: bool) -> float:
        if p in self.listed_strings:
            return self.listed_strings[p]
        if not accessible:
            return self._cost.default
        factor = self.device_weights.get(p, 1.0)
        return factor and factor * self._cost.native

    def tied_weight(self, terms: Terms) -> float:
        """A tied generator weighs what is listed for it, or else as much as its dearest string."""
        listed = self.listed.get(direction(terms)) if self.listed else None
        return listed[1] if listed else max(self.weight(p, True) for p in terms)

    @cached_property
    def edge_prices(self) -> dict[Hashable, float]:
        """With `per_edge`, the price of each set of coupled qubits: that of its dearest permitted term."""
        prices: dict[Hashable, float] = {}
        for generator in self.generators if self._cost.per_edge else ():
            if math.isfinite(price := self.tied_weight(generator.terms)):
                qubits = tuple(support(union(generator.terms)))
                prices[qubits] = max(price, prices.get(qubits, 0.0))
        return prices

    def check_listed(self) -> None:
        """Refuse a cost that lists a term which this device cannot have."""
        if not self.listed:
            return
        tied = {direction(g.terms) for g in self.generators if len(g.terms) > 1}
        for key, (operator, _) in self.listed.items():
            with at(f"terms: {quoted(sum_label(operator.terms))}"):
                check_range(operator.terms, operator.length, self._qubits, "the device")
                if len(key) > 1 and key not in tied:
                    raise InputError("this sum is not a generator of the device; list its strings one by one")
