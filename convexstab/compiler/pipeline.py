"""target → logical circuits → methods → one gate list → its two spellings → checks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import progress
from ..coordinates import Encoding
from ..coordinates.base import ACCESSIBLE
from ..model.problem import Problem
from ..model.target import target_matrix
from ..pauli.strings import combine
from ..results.result import Result
from .checks import propagation, state_vectors
from .circuit import Circuit
from .logical.hamiltonian import expansions
from .methods import METHODS
from .output.entangler import as_written, written_gates
from .output.native import fuse, native_rotations
from .output.phase import without_phase
from .refusal import CircuitError, refusal
from .structures.clifford_phase import clifford_phase
from .structures.controls import Controls, controls_of
from .structures.gate import Gate
from .structures.logical_circuit import LogicalCircuit, Synthesis
from .structures.metric import Metric
from .structures.rotation import Rotation, require_gates

_ROUNDING = 1e-11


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


class Candidate(NamedTuple):
    method: str
    logical: LogicalCircuit
    synthesis: Synthesis
    gates: list[Gate]


def candidates(
    logical: LogicalCircuit, controls: Controls, metric: Metric, effort: float
) -> Iterator[Candidate]:
    for name, method in METHODS.items():
        if synthesis := method(logical, controls, metric, effort):
            gates = written_gates(synthesis.gates, controls, synthesis.native)
            require_gates(sum(len(gate.qubits) > 1 for gate in gates))
            yield Candidate(name, logical, synthesis, gates)


def _left_out(encoding: Encoding, factors: list[Rotation], time: float) -> tuple[float, float]:
    """The error from terms that are inaccessible but within the tolerance, and the phase that is allowed."""
    mean = combine(*((angle / time, terms) for terms, angle in factors if angle))
    missing, constant = encoding.act(mean) if time else (0.0, 0.0)
    if missing > 3 * ACCESSIBLE * encoding.scale:
        raise CircuitError("the product formula does not add up to the target")
    error = encoding.error_norm(mean, constant)[0] if missing > _ROUNDING * encoding.scale else 0.0
    return min(2.0, abs(time) * error), -time * constant


def _rotations(best: Candidate, controls: Controls, keeps_phase: bool) -> tuple[list[Rotation], float]:
    """The gates in the device's generators, and the global phase that they add to the logical factors."""
    synthesis, code = best.synthesis, best.logical.code
    gates, phase = synthesis.gates, synthesis.phase or 0.0
    if synthesis.phase is None and not synthesis.native:
        phase = clifford_phase(code, gates := fuse(gates), synthesis.factors)
    if keeps_phase:
        gates, phase = without_phase(gates, phase, code, controls)
    return native_rotations(gates, controls), phase


def _sampled_error(
    problem: Problem, time: float, gates: list[Gate], rotations: list[Rotation], phase: float, bound: float
) -> float | None:
    written = [rotation for gate in gates for rotation in as_written(gate)]
    if not (samples := state_vectors.Samples(problem, [written, rotations])).fits:
        return None
    energies, basis = np.linalg.eigh(target_matrix(problem.target, problem.code.dimension))
    states, wanted = samples.draw((basis * np.exp(-1j * time * energies)) @ basis.conj().T)
    found = [state_vectors.run(circuit, states, samples.position) for circuit in (written, rotations)]
    error = max(state_vectors.distance(each, wanted) for each in found)
    worst = max(error, state_vectors.distance(found[1], wanted, phase))
    if worst > bound + 1e-7 + 100 * _ROUNDING * abs(time) * problem.target.scale:
        raise CircuitError(f"the circuit's error is {worst:.3g}, above its bound of {bound:.3g}")
    return error


def compile_problem(problem: Problem, result: Result | None, request: Request) -> Circuit:
    controls, time = controls_of(problem), request.time
    metric = Metric(request.prefer, controls)
    found: list[tuple[Candidate, Encoding]] = []
    for expansion in expansions(problem, controls, result):
        logical = expansion.evolution(time, request.steps, request.order, request.error)
        with request.deadline.applied():
            found += (
                (own, expansion.encoding) for own in candidates(logical, controls, metric, request.effort)
            )
    if not found:
        raise refusal(problem, bool(controls.tied))
    best, encoding = min(found, key=lambda pair: metric(pair[0].gates)) if found[1:] else found[0]
    code, formula, factors = best.logical.code, best.logical.formula, best.synthesis.factors
    assert formula is not None
    with progress.stage("checking the circuit"):
        rotations, phase = _rotations(best, controls, not problem.target.up_to_phase)
        missing, allowed = _left_out(encoding, factors, time)
        bound, phase = formula.bound + missing, math.remainder(phase + allowed, math.tau)
        written = (rotation for gate in best.gates for rotation in gate.rotations)
        propagation.require_same(code, (rotations, written), factors)
        sampled = _sampled_error(problem, time, best.gates, rotations, phase, bound)
    checks = ["the sum of its terms", "Pauli propagation", *["state vectors"] * (sampled is not None)]
    return Circuit(
        qubits=problem.qubits,
        time=time,
        steps=formula.steps,
        order=formula.order,
        error_bound=bound,
        sampled_error=sampled,
        checks=checks,
        method=best.method,
        global_phase=phase + 0.0,
        _gates=best.gates,
        _rotations=rotations,
    )
