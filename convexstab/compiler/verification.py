"""The best candidate, in the device's gates and in its generators, checked against the target."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..circuits import simulation
from ..circuits.clifford_phase import clifford_phase
from ..circuits.faults import FaultModel
from ..circuits.physical import PULSE, Gate, PhysicalCircuit, Rates
from ..circuits.rotation import Rotation
from ..circuits.standard_gates import as_written
from ..circuits.verification import propagation, state_vectors
from ..convex.coordinates import Encoding
from ..convex.coordinates.base import ACCESSIBLE, Action
from ..errors import CircuitError
from ..model.device import instructions_of, own_instructions
from ..model.problem import Problem
from ..model.target import GateSequence, gate_sequence, target_matrix
from ..pauli.strings import combine
from .candidates import Candidate
from .circuit import Circuit
from .controls import Controls
from .logical.dense_gate import evolution
from .logical.gates import as_rotations
from .passes.echo import with_pulses
from .passes.entangler import written_gates
from .passes.instructions import foreign_gates, foreign_notes, in_instructions
from .passes.native import fuse, native_rotations
from .passes.phase import without_phase

_ROUNDING = 1e-11


class NativeForm(NamedTuple):
    """A circuit as rotations by the device's generators."""

    rotations: list[Rotation]
    phase: float  # over the target
    error_bound: float


def _left_out(encoding: Encoding, factors: list[Rotation], time: float) -> tuple[float, float]:
    """The error from terms that are inaccessible but within the tolerance, and the phase that is allowed."""
    mean = combine(*((float(angle) / time, terms) for terms, angle in factors if angle))
    action = encoding.act(mean) if time else Action(0.0, 0.0, 0.0)
    missing, constant = action.error, action.phase
    if missing > 3 * ACCESSIBLE * encoding.scale:
        raise CircuitError("the product formula does not add up to the target")
    error = encoding.error_norm(mean, constant)[0] if missing > _ROUNDING * encoding.scale else 0.0
    return min(2.0, abs(time) * error), -time * constant


def in_generators(candidate: Candidate, controls: Controls, time: float, wants_phase: bool) -> NativeForm:
    synthesis, logical = candidate.synthesis, candidate.logical
    missing, phase = 0.0, logical.phase
    if candidate.encoding:
        missing, phase = _left_out(candidate.encoding, synthesis.factors, time)
    gates, phase = synthesis.circuit.rotations, phase + (synthesis.phase or 0.0)
    if synthesis.phase is None and not synthesis.native:
        phase += clifford_phase(logical.code, gates := fuse(gates), synthesis.factors)
    if wants_phase and not logical.dense:
        gates, phase = without_phase(gates, phase, logical.code, controls)
    rotations, tied = native_rotations(with_pulses(gates, controls), controls), controls.tied_strings
    if not all(frozenset(g) in tied if len(g) > 1 else min(g) in controls.prices for g, _ in rotations):
        raise CircuitError("the circuit has a rotation that the device lacks")
    # An echo is checked by its matrix, since its one-qubit rotations need not be Cliffords.
    propagation.require_same(logical.code, [gates if controls.tied_edges else rotations], synthesis.factors)
    return NativeForm(rotations, phase, missing + (logical.formula.bound if logical.formula else 0.0))


def _as_pulses(gates: list[Gate], controls: Controls) -> list[Gate]:
    if not any(gate.name == PULSE for gate in gates):
        return gates
    pulses = with_pulses([rotation for gate in gates for rotation in gate.rotations], controls)
    return written_gates(native_rotations(pulses, controls), controls, True)


def _unitary(problem: Problem, time: float, sequence: GateSequence | None) -> np.ndarray:
    dimension = problem.code.dimension
    if sequence and sequence.phase is None:
        position = {qubit: qubit for qubit in range(dimension.bit_length() - 1)}
        return simulation.run(as_rotations(sequence), np.eye(dimension), position)
    return evolution(target_matrix(problem.target, dimension), time)


def _sampled_error(
    problem: Problem, time: float, sequence: GateSequence | None, forms: list[list[Rotation]], phase: float
) -> tuple[float, float] | None:
    """Of both forms at their best phase, and of the last at the phase that it claims."""
    if not (samples := state_vectors.Samples(problem, forms)).fits:
        return None
    states, wanted = samples.draw(_unitary(problem, time, sequence))
    outputs = [simulation.run(circuit, states, samples.position) for circuit in forms]
    error = max(state_vectors.distance(each, wanted) for each in outputs)
    return error, state_vectors.distance(outputs[-1], wanted, phase)


def verified(
    problem: Problem, time: float, best: Candidate, native: NativeForm, controls: Controls, faults: FaultModel
) -> Circuit:
    formula, bound = best.logical.formula, native.error_bound
    phase = math.remainder(native.phase, math.tau) + 0.0
    sequence = None if best.encoding or time != 1 else gate_sequence(problem.target)
    propagation.require_same(best.logical.code, [best.circuit.rotations], best.synthesis.factors)
    gates = _as_pulses(best.circuit.gates, controls)
    instructions, sites = instructions_of(problem.device), range(problem.qubits)
    runnable = in_instructions(PhysicalCircuit(gates), instructions, sites)
    written = [rotation for gate in runnable.gates for rotation in as_written(gate)]
    sampled = _sampled_error(problem, time, sequence, [written, native.rotations], phase)
    rounding = 1e-7 + (0 if sequence else 100 * _ROUNDING * abs(time) * problem.target.scale)
    if sampled and max(sampled) > bound + rounding:
        raise CircuitError(f"the circuit's error is {max(sampled):.3g}, above its bound of {bound:.3g}")
    checks = ["the sum of its terms"] * bool(best.encoding)
    checks += ["its matrix on the code" if best.logical.dense else "Pauli propagation"]
    checks += ["state vectors"] * bool(sampled)
    table, notes = faults.under_noise(runnable.gates), foreign_notes(runnable, instructions, sites)
    if not instructions and foreign_gates(runnable, own_instructions(problem.device), sites):
        notes.append("The device has no `entangler`, so the circuit is not in the backend's instructions.")
    return Circuit(
        qubits=problem.qubits,
        time=time,
        steps=formula.steps if formula else 1,
        order=formula.order if formula else 1,
        error_bound=bound,
        sampled_error=sampled[0] if sampled else None,
        checks=checks,
        method=best.method,
        proven_least=best.proven,
        global_phase=phase if problem.code.gauge_dimension == 1 else 0.0,
        _physical=PhysicalCircuit(gates),
        _faults=faults(best.circuit.gates),
        _rotations=native.rotations,
        _runnable=runnable,
        _under_noise=Rates(table.undetected, table.detected) if table else None,
        notes=notes,
    )
