"""A program on particular qubits of the device, in its instructions, with its table of faults."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ..circuits.effects import Effects, of_program
from ..circuits.fault_table import FaultTable
from ..circuits.faults import edge_weights, weighted
from ..circuits.physical import PhysicalCircuit, Rates, coupling
from ..compiler.controls import Controls, controls_of
from ..compiler.passes.entangler import in_entangler, merge_one_qubit_gates
from ..compiler.passes.instructions import in_instructions
from ..model.device import instructions_of, own_instructions
from ..model.instructions import Instructions
from ..model.noise import Noise
from ..model.problem import Problem, noise_of
from .forecast.prediction import Prediction, predict
from .region import are_joined, controls_on

DISCARDING = 0.35  # a program scores its error over its acceptance to this power


@dataclass(frozen=True)
class Machine:
    """The whole device, as programs see it."""

    controls: Controls
    noise: Noise
    instructions: Instructions | None
    weights: Mapping[frozenset[int], float]  # of its edges
    uses_unread: bool = False  # whether programs may pass through qubits that cannot be measured

    @classmethod
    def of(cls, problem: Problem) -> Machine:
        # A program is written in gates even where no entangler is named.
        instructions = instructions_of(problem.device) or own_instructions(problem.device)
        return cls(controls_of(problem, "lie"), noise_of(problem), instructions, edge_weights(problem))

    @property
    def unread(self) -> frozenset[int]:
        return self.instructions.unmeasurable if self.instructions else frozenset()

    def holding(self, qubits: int, layout: Sequence[int] | None) -> Machine:
        """A code of this size keeps to qubits that can be measured, if enough of them are joined."""
        if not self.unread:
            return self
        strict = replace(self, uses_unread=False)
        fits = are_joined(strict.measurable.components, qubits, layout)
        return strict if fits else replace(self, uses_unread=True)

    @property
    def spares(self) -> int:
        """The qubits to add to a region, for the outputs of those that cannot be read."""
        return len(self.unread) * self.uses_unread

    @cached_property
    def measurable(self) -> Controls:
        """The controls of the qubits that a program may use."""
        controls, unread = self.controls, self.unread
        if not unread or self.uses_unread:
            return controls
        return controls_on(controls, [q if q not in unread else -1 - q for q in range(controls.qubits)])

    def weights_on(self, sites: Sequence[int]) -> dict[frozenset[int], float]:
        place = {site: qubit for qubit, site in enumerate(sites)}
        inside = ((edge, weight) for edge, weight in self.weights.items() if edge <= place.keys())
        return {frozenset(place[site] for site in edge): weight for edge, weight in inside}


@dataclass(frozen=True)
class Executable:
    """Qubit q of the circuits is the device's `sites[q]`. `source` is in the entangler, either way round."""

    source: PhysicalCircuit
    sites: Sequence[int]
    machine: Machine

    @cached_property
    def circuit(self) -> PhysicalCircuit:
        """What the device runs."""
        source, sites, controls = self.source, self.sites, self.machine.controls
        edges = {(sites[gate.qubits[0]], sites[gate.qubits[1]]) for gate in coupling(source.gates)}
        if not edges <= controls.directed:
            source = in_entangler(source, controls_on(controls, sites))
        return in_instructions(merge_one_qubit_gates(source), self.machine.instructions, sites)

    @cached_property
    def effects(self) -> Effects:
        return of_program(self.circuit)

    @cached_property
    def table(self) -> FaultTable:
        return FaultTable.of(self.effects, self.machine.noise, self.sites)

    @cached_property
    def rates(self) -> list[Rates]:
        """Of each two-qubit gate, in units of p."""
        return weighted(self.circuit.gates, self.effects.rates(), self.machine.weights_on(self.sites))

    @cached_property
    def estimate(self) -> Prediction:
        """Rough, for choosing between programs."""
        return predict(self.circuit, self.table, 0.25)

    @property
    def rough_score(self) -> float:
        """The logarithm of the score, to second order in the faults and with no simulation."""
        return math.log(self.table.logical_rate + 1e-300) + DISCARDING * self.table.detected

    def on(self, sites: Sequence[int]) -> Executable:
        return self if list(sites) == list(self.sites) else replace(self, sites=list(sites))
