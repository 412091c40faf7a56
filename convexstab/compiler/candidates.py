"""A logical circuit → each method's circuit → the device's gates → the best by the metric."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from ..circuits.logical import LogicalCircuit, Synthesis
from ..circuits.physical import Gate, PhysicalCircuit
from ..circuits.rotation import require_gates
from ..convex.coordinates import Encoding
from .controls import Controls
from .methods import METHODS
from .passes.echo import counted
from .passes.entangler import written_gates
from .passes.native import fuse
from .settings import Settings


class Candidate(NamedTuple):
    method: str
    logical: LogicalCircuit
    synthesis: Synthesis
    circuit: PhysicalCircuit  # the synthesis in the device's gates
    proven: bool  # no Clifford circuit on this device has fewer two-qubit gates
    encoding: Encoding | None = None  # if the logical circuit is a Hamiltonian's product formula

    @property
    def couplings(self) -> int:
        return self.circuit.two_qubit_count

    @property
    def runs_backwards(self) -> bool:
        """Whether it needs a tied coupling with the other sign, which hardware seldom has."""
        return self.synthesis.native and any(
            len(generator) > 1 and float(angle) < 0 for generator, angle in self.synthesis.circuit.rotations
        )


def _on_device(synthesis: Synthesis, controls: Controls) -> tuple[PhysicalCircuit, bool]:
    """The circuit, and whether it is still proven: a proof counts entanglers, and says nothing of echoes."""
    rotations, native = synthesis.circuit.rotations, synthesis.native
    if controls.names_entangler or not any(g.qubits in controls.tied_edges for g in synthesis.circuit.gates):
        return PhysicalCircuit(written_gates(rotations, controls, native)), synthesis.proven
    return PhysicalCircuit(counted(rotations if native else fuse(rotations), controls)), False


def run_methods(
    logical: LogicalCircuit, settings: Settings, names: Sequence[str] = (), *, thorough: bool = False
) -> Iterator[Candidate]:
    """Those named or else all, in order. Unless `thorough`, a proof of the fewest gates may end it."""
    hopping = None if logical.dense else settings.controls.counting_hops()
    for controls in filter(None, (settings.controls, hopping)):
        for name in names or METHODS:
            with settings.deadline.applied():
                synthesis = METHODS[name](logical, settings._replace(controls=controls))
            if synthesis is None:
                continue
            candidate = Candidate(name, logical, synthesis, *_on_device(synthesis, settings.controls))
            yield candidate
            require_gates(couplings := candidate.couplings)
            if not couplings:
                return
            if synthesis.proven and not thorough and settings.metric.is_settled(couplings):
                break


def best_of(
    candidates: Iterable[Candidate], metric: Callable[[Sequence[Gate]], tuple[float, ...]]
) -> Candidate:
    # On a tie, the terms of a solved Hamiltonian stand.
    ordered = sorted(candidates, key=lambda candidate: candidate.encoding is None)
    best = min(ordered, key=lambda candidate: metric(candidate.circuit.gates)) if ordered[1:] else ordered[0]
    least = max((candidate.couplings for candidate in ordered if candidate.proven), default=0)
    return best._replace(proven=best.couplings <= least)
