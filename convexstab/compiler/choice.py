"""Which logical circuits stand for a target, and which method's circuit is best."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from .. import progress
from ..circuits.faults import FaultModel
from ..circuits.logical import LogicalCircuit, Synthesis
from ..circuits.physical import Gate, coupling
from ..circuits.rotation import require_gates
from ..convex.coordinates import Encoding, encoding_of
from ..limits import LimitError
from ..model.problem import Problem
from ..model.stabilizer_code import StabilizerCode
from ..model.target import GateSequence, has_hamiltonian
from ..results.certificate import is_reachable
from ..results.result import Result
from .controls import Controls, controls_of
from .logical import gates as gate_targets
from .logical.dense_gate import MOST_QUBITS, dense_gate
from .logical.hamiltonian import expansions
from .methods import METHODS, PULSE_SEARCH, pulses
from .metric import Metric
from .passes.echo import counted
from .passes.entangler import written_gates
from .passes.native import fuse
from .refusal import NoCircuit, no_gate, refusal


@dataclass(frozen=True)
class Request:
    """The arguments of `circuit`, once they are checked."""

    time: float
    steps: int | None
    order: int | None
    error: float
    effort: float
    prefer: str
    deadline: progress.Deadline
    jobs: int = 1
    executor: Executor | None = None


class Candidate(NamedTuple):
    method: str
    logical: LogicalCircuit
    synthesis: Synthesis
    gates: list[Gate]
    encoding: Encoding | None = None  # if the logical circuit is a Hamiltonian's product formula

    @property
    def couplings(self) -> int:
        return len(coupling(self.gates))

    @property
    def runs_backwards(self) -> bool:
        """Whether it needs a tied coupling with the other sign, which hardware seldom has."""
        return self.synthesis.native and any(
            len(g) > 1 and float(angle) < 0 for g, angle in self.synthesis.gates
        )


class Contest:
    """Runs the methods, and keeps their circuits."""

    def __init__(self, problem: Problem, request: Request) -> None:
        self.problem, self.request, self.controls = problem, request, controls_of(problem)
        self.faults = FaultModel(problem, lambda: gate_targets.stabilizer_form(problem))
        self.metric = Metric(request.prefer, self.controls, self.faults)
        self.found: list[Candidate] = []

    def enter(self, logical: LogicalCircuit, controls: Controls, encoding: Encoding | None = None) -> bool:
        """Whether any method serves it."""
        before = len(self.found)
        for units in filter(None, (controls, controls.counting_hops())):
            for name, method in METHODS.items():
                with self.request.deadline.applied():
                    synthesis = method(logical, units, self.metric, self.request.effort)
                if not synthesis:
                    continue
                found = self.written(Candidate(name, logical, synthesis, [], encoding))
                self.found.append(found)
                require_gates(found.couplings)
                if not found.couplings:
                    return True
                if synthesis.proven and self.metric.is_settled(found.couplings):
                    break
        return len(self.found) > before

    def written(self, candidate: Candidate) -> Candidate:
        controls, synthesis = self.controls, candidate.synthesis
        edges = (tuple(gate.qubits) for gate in synthesis.gates if controls.tied_edges)
        if controls.names_entangler or not any(edge in controls.tied_edges for edge in edges):
            return candidate._replace(gates=written_gates(synthesis.gates, controls, synthesis.native))
        gates = counted(synthesis.gates if synthesis.native else fuse(synthesis.gates), controls)
        return candidate._replace(gates=gates, synthesis=synthesis._replace(proven=False))

    def enter_first(self, statements: Iterable[LogicalCircuit]) -> None:
        # A gate may take any path, so `span` does not keep it from commutators.
        controls = self.controls
        if controls.closure != "lie":
            controls = controls_of(self.problem, "lie")
        any(self.enter(logical, controls) for logical in statements)

    def enter_hamiltonian(self, result: Result | None, exact_only: bool = False) -> None:
        request = self.request
        for expansion in expansions(self.problem, self.controls, result):
            logical = expansion.evolution(request.time, request.steps, request.order, request.error)
            if not exact_only or (logical.formula and logical.formula.commuting):
                self.enter(logical, self.controls, expansion.encoding)

    def pulse_search(self, sequence: GateSequence | None, needs_phase: bool) -> list[Candidate]:
        """The global phase is kept if it must be, or on a few qubits if that takes no more couplings."""
        problem, request, found = self.problem, self.request, list[Candidate]()
        if not self.controls.tied or not (gate := dense_gate(problem, request.time, sequence)):
            return []
        for strict in (True, False)[not (self.wants_phase and (needs_phase or len(gate.sites) <= 4)) :]:
            with request.deadline.applied():
                own = pulses.synthesise(
                    gate, self.controls, strict, request.effort, request.jobs, request.executor
                )
            if own:
                logical = LogicalCircuit(StabilizerCode(problem.qubits, []), [], phase=own.phase)
                found.append(
                    self.written(Candidate(PULSE_SEARCH, logical, Synthesis(own.gates, own.gates, True), []))
                )
                if needs_phase:
                    break
        return sorted(found, key=lambda own: own.couplings)[:1]

    @property
    def wants_phase(self) -> bool:
        return not self.problem.target.up_to_phase and self.problem.code.gauge_dimension == 1

    def enter_evolution(self, result: Result | None) -> None:
        """Exact pulses take the place of a product formula of tied generators, unless its steps are given."""
        self.enter_hamiltonian(result)
        exact = any(own.logical.formula and own.logical.formula.commuting for own in self.found)
        plain = any(not own.logical.is_tied for own in self.found)
        if exact or plain or (self.found and self.request.steps) or not self.controls.tied:
            return
        if self.found or (self.controls.closure == "lie" and is_reachable(encoding_of(self.problem))):
            self.found = self.pulse_search(None, True) or self.found

    def enter_gate(self, sequence: GateSequence, result: Result | None) -> None:
        """Every exact way first. A product formula serves only where there is none."""
        problem, controls, failure = self.problem, self.controls, None
        try:
            self.enter_first(gate_targets.by_stabilizers(self.faults.code, sequence))
        except NoCircuit as error:
            failure = error
        settled = any(not own.synthesis.native or not own.couplings for own in self.found)
        if settled and not (result and controls.closure == "span") and not controls.tied:
            return
        # Pulses on the blocks that a gate touches spare the Hamiltonian of a large code of codewords.
        blocks_first = (
            not (self.found or result or problem.code.is_stabilizer) and problem.code.qubits > MOST_QUBITS
        )
        if blocks_first and (searched := self.pulse_search(sequence, False)):
            self.found = searched
            return
        formulas: list[Candidate] = []
        with suppress(NoCircuit, LimitError):
            if has_hamiltonian(problem.target):
                exact, self.found = self.found, []
                try:
                    self.enter_hamiltonian(result, exact_only=bool(exact))
                finally:
                    for own in self.found:
                        (exact if own.logical.formula and own.logical.formula.commuting else formulas).append(
                            own
                        )
                    self.found = exact
        if not self.found and controls.full.issuperset(problem.layout):
            self.enter_first(gate_targets.by_matrix(problem, sequence))
        forward = [own for own in self.found if not own.runs_backwards]
        if not (settled or blocks_first) and all(
            own.couplings > 1 and own.synthesis.native for own in forward
        ):
            searched = self.pulse_search(sequence, bool(formulas or self.found))
            self.found = forward + searched if searched else self.found
        self.found = self.found or formulas
        if not self.found:
            raise no_gate(problem, failure)

    def exact_evolution(self) -> Candidate | None:
        """The best circuit for the target's Hamiltonian, if its terms commute and the device reaches them."""
        contest = Contest(self.problem, self.request)
        with suppress(NoCircuit, LimitError):
            if has_hamiltonian(self.problem.target):
                contest.enter_hamiltonian(None, exact_only=True)
        return contest.best() if contest.found else None

    def best(self) -> Candidate:
        if not self.found:
            raise refusal(self.problem, bool(self.controls.tied))
        # On a tie, a result's own terms stand.
        ranked = sorted(self.found, key=lambda own: own.encoding is None)
        best = min(ranked, key=lambda own: self.metric(own.gates)) if ranked[1:] else ranked[0]
        proven = not best.couplings or any(
            own.synthesis.proven and best.couplings <= own.couplings for own in ranked
        )
        return best._replace(synthesis=best.synthesis._replace(proven=proven))
