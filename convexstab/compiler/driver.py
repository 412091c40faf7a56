"""The driver: a target → logical circuits → methods → passes → the best by the metric → verification."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TypeVar

from .. import progress
from ..circuits.faults import FaultModel
from ..circuits.logical import LogicalCircuit
from ..circuits.physical import Gate, PhysicalCircuit
from ..circuits.rotation import Rotation
from ..convex.coordinates import encoding_of
from ..errors import InputError
from ..limits import LimitError
from ..model.device import instructions_of
from ..model.problem import Problem, noise_of, states_noise
from ..model.stabilizer_code import StabilizerCode
from ..model.target import GateSequence, gate_sequence, has_hamiltonian
from ..pauli.strings import Pauli, X, Z, single
from ..results.certificate import is_reachable
from ..results.result import Result
from . import verification
from .candidates import Candidate, best_of, run_methods
from .circuit import Circuit
from .controls import Controls, controls_of
from .disentangling import onto_z, shortest_peeling
from .logical.dense_gate import MOST_QUBITS, dense_gate
from .logical.gates import by_matrix, by_stabilizers, stabilizer_form
from .logical.hamiltonian import binding_result, expansions
from .methods import PAULI_NETWORK
from .methods.network.search import words_of
from .metric import Metric
from .passes.instructions import in_instructions
from .refusal import NoCircuit, no_gate, refusal
from .rounds import ancilla_round, gathering_round
from .settings import Settings

Refusal = TypeVar("Refusal", bound=InputError)
_PHASE_QUBITS = 4  # on more, pulses keep a global phase only if they must


def compile_block(logical: LogicalCircuit, settings: Settings) -> PhysicalCircuit:
    """For a stretch of a program, which is verified with the whole.

    Its rotations go to the Pauli network alone, which never rotates about a string that a check sees.
    """
    if not (logical.rotations or logical.clifford):
        return PhysicalCircuit()
    names = [PAULI_NETWORK] if logical.rotations else []
    # Thorough, since a Clifford's shortest circuit may let more faults through than a longer one.
    return best_of(run_methods(logical, settings, names, thorough=True), settings.metric).circuit


def compile_disentangler(
    code: StabilizerCode,
    controls: Controls,
    ancillas: range,
    wanted: Sequence[Pauli],
    others: Sequence[Pauli],
    metric: Metric,
    effort: float,
) -> list[Rotation]:
    """π/4 rotations after which every Z commutes with the stabilizers and with these logical strings.

    A fault does harm if it flips a `wanted` string. The `ancillas`, which the code holds in 0, may be flags.
    """
    checks = [p for p, _ in code.group.generators]
    group, words = [*checks, *wanted, *others], words_of(code.qubits, checks, wanted, others)
    return onto_z(shortest_peeling(controls, ancillas, group, words, metric, effort), group, code.qubits)


def compile_rounds(
    code: StabilizerCode,
    controls: Controls,
    ancillas: range,
    checks: Sequence[Pauli],
    metric: Metric,
    effort: float,
) -> list[PhysicalCircuit]:
    """Ways to measure some stabilizers of a code that holds its `ancillas` in 0. Each bit is a detector."""
    every = [single(letter, q) for q in range(code.qubits) if q not in ancillas for letter in (X, Z)]
    logicals = [p for p, _ in (*code.logical_x, *code.logical_z)]
    # The last field tells stabilizers apart, since the search would otherwise drop them as trivial.
    words = words_of(code.qubits, [p for p, _ in code.group.generators], logicals, every)
    flagged = ancilla_round(code, controls, ancillas, checks, words)
    gathered = gathering_round(code, controls, ancillas, checks, words, metric, effort)
    return [flagged, gathered] if flagged else [gathered]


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


def _until_refused(
    candidates: Iterable[Candidate], *errors: type[Refusal]
) -> tuple[list[Candidate], Refusal | None]:
    """Those that come before one of the errors, and that error."""
    served = []
    try:
        for candidate in candidates:
            served.append(candidate)
    except errors as error:
        return served, error
    return served, None


class Driver:
    """Decides which logical circuits stand for a problem's target, and runs the methods on them."""

    def __init__(self, problem: Problem, request: Request, result: Result | None = None) -> None:
        self.problem, self.request, self.result = problem, request, result or binding_result(problem)
        self.sequence = gate_sequence(problem.target) if request.time == 1 else None
        self.wants_phase = not problem.target.up_to_phase and problem.code.gauge_dimension == 1
        self.controls = controls_of(problem)
        self.faults = FaultModel(problem, lambda: stabilizer_form(problem))
        self.metric = Metric(request.prefer, self.controls, self.faults)
        self.settings = Settings(
            self.controls, self.metric, request.effort, request.deadline, request.jobs, request.executor
        )

    def compile(self) -> Circuit:
        best = self.best()
        with progress.stage("checking the circuit"):
            native = self._in_generators(best)
            # Few fields may give a gate and not its phase, which the gate's Hamiltonian does give.
            lacks_phase = self.wants_phase and native.phase and not (best.encoding or best.logical.dense)
            if lacks_phase and (evolutions := self._gate_evolutions(None, exact_only=True)):
                native = self._in_generators(best_of(evolutions, self.rank))
            return verification.verified(
                self.problem, self.request.time, best, native, self.controls, self.faults
            )

    def best(self) -> Candidate:
        candidates = self._for_gate(self.sequence) if self.sequence else self._for_hamiltonian()
        return best_of(candidates, self.rank)

    def rank(self, gates: Sequence[Gate]) -> tuple[float, ...]:
        """The metric, with errors counted under the whole noise where the problem states it."""
        problem, rank = self.problem, self.metric(gates)
        if self.request.prefer != "errors" or not states_noise(problem):
            return rank
        instructions = instructions_of(problem.device)
        runnable = in_instructions(PhysicalCircuit(list(gates)), instructions, range(problem.qubits))
        table = self.faults.under_noise(runnable.gates)
        rate = table.undetected if table else rank[0] * noise_of(problem).two_qubit
        return float(f"{rate:.9g}"), *rank[1:]

    def _in_generators(self, candidate: Candidate) -> verification.NativeForm:
        return verification.in_generators(candidate, self.controls, self.request.time, self.wants_phase)

    def _for_hamiltonian(self) -> list[Candidate]:
        """Exact pulses take the place of a product formula of tied generators, unless its steps are given."""
        candidates = list(self._evolutions(self.result))
        if candidates:
            logicals = [candidate.logical for candidate in candidates]
            search = not self.request.steps and all(each.is_tied and not each.is_exact for each in logicals)
        else:
            is_lie = bool(self.controls.tied) and self.controls.closure == "lie"
            search = is_lie and is_reachable(encoding_of(self.problem))
        if search and (pulses := self._pulses(needs_phase=True)):
            return pulses
        if not candidates:
            raise refusal(self.problem, bool(self.controls.tied))
        return candidates

    def _for_gate(self, sequence: GateSequence) -> list[Candidate]:
        """Every exact way first. A product formula serves only where there is none."""
        problem, controls, result = self.problem, self.controls, self.result
        logicals = by_stabilizers(self.faults.code, sequence)
        exact, failure = _until_refused(self._first_served(logicals), NoCircuit)
        # Pulses do not improve on a circuit that has full control, or no couplings.
        settled = any(not candidate.synthesis.native or not candidate.couplings for candidate in exact)
        if settled and not controls.tied and not (result and controls.closure == "span"):
            return exact

        # Pulses on the blocks that a gate touches spare the Hamiltonian of a large code of codewords.
        is_large = not problem.code.is_stabilizer and problem.code.qubits > MOST_QUBITS
        pulses_first = is_large and not (exact or result)
        if pulses_first and (pulses := self._pulses(needs_phase=False)):
            return pulses

        evolutions = self._gate_evolutions(result, exact_only=bool(exact))
        exact += [candidate for candidate in evolutions if candidate.logical.is_exact]
        if not exact and controls.full.issuperset(problem.layout):
            exact = list(self._first_served(by_matrix(problem, sequence)))

        forward = [candidate for candidate in exact if not candidate.runs_backwards]
        beatable = all(candidate.couplings > 1 and candidate.synthesis.native for candidate in forward)
        search = beatable and not (settled or pulses_first)
        if search and (pulses := self._pulses(needs_phase=bool(exact or evolutions))):
            return forward + pulses
        if not (exact or evolutions):
            raise no_gate(problem, failure)
        return exact or evolutions

    def _first_served(self, logicals: Iterable[LogicalCircuit]) -> Iterator[Candidate]:
        """The candidates for the first of a gate's logical circuits that has any."""
        # A gate may take any path, so `span` does not keep it from commutators.
        controls = self.controls if self.controls.closure == "lie" else controls_of(self.problem, "lie")
        for logical in logicals:
            candidates = run_methods(logical, self.settings._replace(controls=controls))
            if first := next(candidates, None):
                yield first
                yield from candidates
                return

    def _evolutions(self, result: Result | None, exact_only: bool = False) -> Iterator[Candidate]:
        """Product formulas of the target's Hamiltonian."""
        request = self.request
        for expansion in expansions(self.problem, self.controls, result):
            logical = expansion.evolution(request.time, request.steps, request.order, request.error)
            if logical.is_exact or not exact_only:
                for candidate in run_methods(logical, self.settings):
                    yield candidate._replace(encoding=expansion.encoding)

    def _gate_evolutions(self, result: Result | None, exact_only: bool) -> list[Candidate]:
        """A gate's Hamiltonian is one way among several, so it may be refused or too large."""
        evolutions = self._evolutions(result, exact_only) if has_hamiltonian(self.problem.target) else ()
        return _until_refused(evolutions, NoCircuit, LimitError)[0]

    def _pulses(self, needs_phase: bool) -> list[Candidate]:
        """The global phase is kept if it must be, or on a few qubits if that takes no more couplings."""
        if not self.controls.tied or not (gate := dense_gate(self.problem, self.request.time, self.sequence)):
            return []

        def search(keeps_phase: bool) -> list[Candidate]:
            dense = gate._replace(keeps_phase=keeps_phase)
            logical = LogicalCircuit(StabilizerCode(self.problem.qubits, []), [], dense=dense)
            return list(run_methods(logical, self.settings))

        tries_phase = self.wants_phase and (needs_phase or len(gate.sites) <= _PHASE_QUBITS)
        with_phase = search(True) if tries_phase else []
        if with_phase and needs_phase:
            return with_phase
        return sorted(with_phase + search(False), key=lambda candidate: candidate.couplings)[:1]
