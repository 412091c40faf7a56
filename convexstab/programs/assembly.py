"""Putting a program together, in each way of staging it, and keeping the best."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from .. import progress
from ..circuits.effects import of_program, on_code
from ..circuits.faults import weighted
from ..circuits.logical import LogicalCircuit
from ..circuits.physical import BARRIER, Gate, PhysicalCircuit, Rates
from ..circuits.rotation import Rotation, require_gates
from ..compiler.driver import compile_block
from ..compiler.logical.commuting import encoded
from ..compiler.metric import Metric
from ..compiler.passes.entangler import in_entangler
from ..compiler.settings import Settings
from ..pauli.strings import Pauli, Signed
from . import gadgets
from .region import Region
from .stages import Stages

_TRIAL = 0.1  # the share of the effort that each way of staging gets, before the best gets it all


@dataclass
class Assembly:
    stages: Stages
    preparation: PhysicalCircuit
    body: PhysicalCircuit
    readout: PhysicalCircuit
    count_faults: Callable[[PhysicalCircuit], list[Rates]]

    @cached_property
    def whole(self) -> PhysicalCircuit:
        return PhysicalCircuit.joined([self.preparation, self.body, self.readout])

    @cached_property
    def rates(self) -> list[Rates]:
        return self.count_faults(self.whole)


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
        self.metric = Metric(self.prefer, self.region.controls, self.rates_on_code)

    def rates_on_code(self, gates: Sequence[Gate]) -> list[Rates]:
        """Of a part by itself, as if a perfect check followed it."""
        effects = on_code(self.region.code, gates)
        return weighted(gates, effects.rates() if effects else [], self.weights)

    def rates(self, program: PhysicalCircuit) -> list[Rates]:
        return weighted(program.gates, of_program(program).rates(), self.weights)

    def rank(self, assembly: Assembly, prefer: str) -> tuple[float, ...]:
        return Metric(prefer, self.region.controls, lambda _: assembly.rates)(assembly.whole.gates)

    def least(self, options: Sequence[Assembly], prefer: str) -> Assembly:
        return min(options, key=lambda option: self.rank(option, prefer)) if options[1:] else options[0]

    def written(self, part: PhysicalCircuit) -> PhysicalCircuit:
        return in_entangler(part, self.region.controls)

    def physical(self, strings: Sequence[Signed]) -> list[Signed]:
        images = ((self.region.code.encode(p), sign) for p, sign in strings)
        return [(p, sign * factor) for (p, factor), sign in images]

    def block(
        self, rotations: Sequence[Rotation], clifford: Sequence[Rotation], effort: float
    ) -> PhysicalCircuit:
        code = self.region.code
        logical = LogicalCircuit(code, encoded(code, rotations), encoded(code, clifford))
        return compile_block(logical, Settings(self.region.controls, self.metric, effort))

    @cached_property
    def round(self) -> PhysicalCircuit:
        options = gadgets.rounds(self.region, self.checks, self.metric, self.effort)
        return min(map(self.written, options), key=lambda part: self.metric(part.gates))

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
        readouts = gadgets.readouts(region, self.physical(stages.observables), self.measured, metric, effort)
        options = [Assembly(stages, opening, body, self.written(gadget), self.rates) for gadget in readouts]
        # Whatever is preferred, a readout may skip stabilizers only where that lets no more through.
        return self.least(options, "errors")

    def best(self, ways: Sequence[Stages]) -> Assembly:
        trials: list[Assembly] = []
        with progress.stage("encoding the program", len(ways) + 1) as stage:
            for stages in ways if ways[1:] else ():
                if not (trials and progress.expired()):
                    trials.append(self.assemble(stages, _TRIAL * self.effort))
                stage.done += 1
            if not trials or (self.effort and not progress.expired()):
                stages = self.least(trials, self.prefer).stages if trials else ways[0]
                trials.append(self.assemble(stages, self.effort))
        return self.least(trials, self.prefer)
