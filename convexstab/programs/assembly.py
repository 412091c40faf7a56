"""Putting a program together, in each way of staging it, and keeping the best."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .. import progress
from ..circuits.faults import by_propagation, weighted
from ..circuits.logical import LogicalCircuit
from ..circuits.physical import BARRIER, Gate, PhysicalCircuit, Rates, coupling
from ..circuits.rotation import Rotation, require_gates
from ..compiler.logical.commuting import encoded
from ..compiler.methods import METHODS, network
from ..compiler.metric import Metric
from ..compiler.passes.entangler import in_entangler
from ..pauli.strings import Pauli, Signed
from . import gadgets
from .rates import fault_rates
from .region import Region
from .stages import Stages

_TRIAL = 0.1  # the share of the effort that each way of staging gets, before the best gets it all


class Assembly(NamedTuple):
    stages: Stages
    preparation: PhysicalCircuit
    body: PhysicalCircuit
    readout: PhysicalCircuit

    @property
    def whole(self) -> PhysicalCircuit:
        return PhysicalCircuit.joined([self.preparation, self.body, self.readout])


@dataclass
class Assembler:
    region: Region
    weights: Mapping[frozenset[int], float]  # of the region's edges
    measured: Sequence[int]  # the logical qubits, in the order of the outputs
    checks: Sequence[Pauli]  # what a round measures
    rounds: int
    prefer: str
    effort: float

    def __post_init__(self) -> None:
        self.metric = Metric(self.prefer, self.region.controls)

    def rates(self, program: PhysicalCircuit) -> list[Rates]:
        return weighted(program.gates, fault_rates(program, len(self.region.sites)), self.weights)

    def rank(self, program: PhysicalCircuit, prefer: str) -> tuple[float, ...]:
        return Metric(prefer, self.region.controls, lambda _: self.rates(program))(program.gates)

    def written(self, part: PhysicalCircuit) -> PhysicalCircuit:
        return in_entangler(part, self.region.controls)

    def physical(self, strings: Sequence[Signed]) -> list[Signed]:
        images = ((self.region.code.encode(p), sign) for p, sign in strings)
        return [(p, sign * own) for (p, own), sign in images]

    def block(
        self, rotations: Sequence[Rotation], clifford: Sequence[Rotation], effort: float
    ) -> PhysicalCircuit:
        """Rotations go to the Pauli network alone, which never turns about a string that a check sees."""
        code, controls = self.region.code, self.region.controls
        logical, found = LogicalCircuit(code, encoded(code, rotations), encoded(code, clifford)), []
        for method in [network.synthesise] if rotations else METHODS.values() if clifford else ():
            if synthesis := method(logical, controls, self.metric, effort):
                found.append(self.written(PhysicalCircuit.of(synthesis.gates)))
                if not coupling(found[-1].gates):
                    break
        return min(found, key=self.on_code) if found[1:] else PhysicalCircuit.joined(found)

    def on_code(self, part: PhysicalCircuit) -> tuple[float, ...]:
        """The metric of a part by itself, as if a perfect check followed it."""

        def faults(gates: Sequence[Gate]) -> list[Rates]:
            return weighted(gates, by_propagation(self.region.code, gates) or [], self.weights)

        return Metric(self.prefer, self.region.controls, faults)(part.gates)

    @cached_property
    def round(self) -> PhysicalCircuit:
        found = gadgets.rounds(self.region, self.checks, self.metric, self.effort)
        return min(map(self.written, found), key=self.on_code)

    def parts(self, stages: Stages, effort: float) -> Iterator[PhysicalCircuit]:
        """The blocks, cut where the rounds of checks fall at even shares of the rotations."""
        total, done = sum(len(block.rotations) for block in stages.blocks), 0
        cuts = [
            round(total * (index + 1) / (self.rounds + 1))
            for index in range(self.rounds if self.checks else 0)
        ]
        for index, (rotations, clifford) in enumerate(stages.blocks):
            yield PhysicalCircuit([Gate(BARRIER)] * bool(index))
            start = 0
            while cuts and cuts[0] <= done + len(rotations):
                stop = cuts.pop(0) - done
                yield self.block(rotations[start:stop], [], effort * self.share(stop - start, total))
                yield self.round
                start = stop
            yield self.block(
                rotations[start:],
                clifford,
                effort * self.share(len(rotations) - start, total) / (1 if rotations else len(stages.blocks)),
            )
            done += len(rotations)

    @staticmethod
    def share(size: int, total: int) -> float:
        """A long program cut into many parts gets little more effort than it would whole."""
        return 1.0 if total <= 200 else min(1.0, max(size / total * 2, 200 / total))

    def assemble(self, stages: Stages, effort: float) -> Assembly:
        region, metric = self.region, self.metric
        opening = self.written(gadgets.preparation(region, self.physical(stages.prepared), metric, effort))
        parts, size = [], 0
        for part in self.parts(stages, effort):
            parts.append(part)
            require_gates((size := size + len(part.gates)) // 3)
        body = PhysicalCircuit.joined(parts)
        found = gadgets.readouts(region, self.physical(stages.observables), self.measured, metric, effort)
        options = [Assembly(stages, opening, body, self.written(gadget)) for gadget in found]
        # Whatever is preferred, a readout may skip stabilizers only where that lets no more through.
        return min(options, key=lambda own: self.rank(own.whole, "errors")) if options[1:] else options[0]

    def best(self, ways: Sequence[Stages]) -> Assembly:
        found: list[tuple[tuple[float, ...], Assembly]] = []
        with progress.stage("encoding the program", len(ways) + 1) as stage:
            for stages in ways if ways[1:] else ():
                if not (found and progress.expired()):
                    found.append(
                        (
                            self.rank(
                                (own := self.assemble(stages, _TRIAL * self.effort)).whole, self.prefer
                            ),
                            own,
                        )
                    )
                stage.done += 1
            if not found or (self.effort and not progress.expired()):
                stages = min(found, key=lambda pair: pair[0])[1].stages if found else ways[0]
                found.append((self.rank((own := self.assemble(stages, self.effort)).whole, self.prefer), own))
        return min(found, key=lambda pair: pair[0])[1]
