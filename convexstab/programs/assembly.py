"""Putting a program together on one region, in one way of staging it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..circuits.effects import on_code
from ..circuits.faults import weighted
from ..circuits.logical import LogicalCircuit
from ..circuits.physical import BARRIER, Gate, PhysicalCircuit, Rates, coupling
from ..circuits.rotation import Rotation, require_gates
from ..compiler.driver import compile_block
from ..compiler.logical.commuting import encoded
from ..compiler.metric import Metric, Weights
from ..compiler.passes.entangler import in_entangler
from ..compiler.settings import Settings
from ..pauli.strings import Pauli, Signed
from . import gadgets
from .executable import Executable, Machine
from .region import Region, without_idle_flags
from .stages import Stages


@dataclass(frozen=True)
class Assembly:
    """The parts are on the region's qubits. `executable` is the whole, less the flags that it left alone."""

    stages: Stages
    region: Region
    preparation: PhysicalCircuit
    body: PhysicalCircuit
    readout: PhysicalCircuit
    executable: Executable

    @property
    def whole(self) -> PhysicalCircuit:
        return self.executable.source

    @property
    def layout(self) -> list[int]:
        return list(self.executable.sites[: self.region.plain.qubits])


@dataclass
class Assembler:
    """With `weights` it works under the machine's whole noise, and otherwise by `prefer` alone."""

    machine: Machine
    region: Region
    measured: Sequence[int]  # the logical qubits, in the order of the outputs
    checks: Sequence[Pauli]  # what a round measures
    rounds: int
    prefer: str
    effort: float
    weights: Weights | None = None

    def __post_init__(self) -> None:
        self.edge_weights = self.machine.weights_on(self.region.sites)
        self.unread = {q for q, site in enumerate(self.region.sites) if site in self.machine.unread}
        self.metric = Metric(self.prefer, self.region.controls, self.rates_on_code, weights=self.weights)

    def rates_on_code(self, gates: Sequence[Gate]) -> list[Rates]:
        """Of a part by itself, as if a perfect check followed it."""
        effects = on_code(self.region.code, gates)
        return weighted(gates, effects.rates() if effects else [], self.edge_weights)

    def rank(self, assembly: Assembly, prefer: str) -> tuple[float, ...]:
        if self.weights:
            return (assembly.executable.rough_score,)
        whole = PhysicalCircuit.joined([assembly.preparation, assembly.body, assembly.readout])
        return Metric(prefer, self.region.controls, lambda _: assembly.executable.rates)(whole.gates)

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
        options = gadgets.rounds(self.region, self.checks, self.metric, self.effort, self.unread)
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
        observables, options = self.physical(stages.observables), []
        busy = {qubit for gate in coupling(opening.gates + body.gates) for qubit in gate.qubits}
        idle = set(region.ancillas) - busy if self.weights else None
        for readout in map(
            self.written,
            gadgets.readouts(region, observables, self.measured, metric, effort, idle, self.unread),
        ):
            whole, sites = without_idle_flags(PhysicalCircuit.joined([opening, body, readout]), region)
            options.append(
                Assembly(stages, region, opening, body, readout, Executable(whole, sites, self.machine))
            )
        # Whatever is preferred, a readout may skip stabilizers only where that lets no more through.
        if self.weights and (decoding := options[0].executable.table).detected > 1:
            # The score is of second order, and with several faults a run it would rather check nothing.
            options = [each for each in options if each.executable.table.undetected <= decoding.undetected]
        return self.least(options, "errors")
