"""The checks that every program passes before it is returned. They use Stim, and nothing of the synthesis."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from ..circuits import simulation
from ..circuits.angle import terms_of, value_at
from ..circuits.physical import MEASURE, Parity, PhysicalCircuit
from ..circuits.rotation import Rotation, inverse
from ..circuits.standard_gates import as_written
from ..circuits.verification.propagation import Propagation, require_same
from ..compiler.logical.commuting import encoded
from ..errors import CircuitError
from ..model.stabilizer_code import StabilizerCode
from ..pauli.clifford import times
from ..pauli.strings import X_BITS, Signed, Z, anticommute, bits, factors, single, width
from .assembly import Assembly

_QUBITS, _WORK = 18, 4e8


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise CircuitError(f"the program fails its check: {what}")


def _through(rotations: Sequence[Rotation], qubits: int) -> Propagation:
    propagation = Propagation(StabilizerCode(qubits, []))
    propagation.run(rotations)
    return propagation


def _origin(propagation: Propagation, signed: Signed) -> Signed:
    _, sign, p = propagation.origin(factors(signed[0]))
    return p, sign * signed[1]


def _parities(part: PhysicalCircuit, qubits: int, parities: Sequence[Parity]) -> list[Signed]:
    """The string, at the start of the part, whose value each parity is."""
    if not parities:
        return []
    propagation, measured, actual = _through([], qubits), [], []
    for gate in part.gates:
        propagation.run(gate.rotations)
        if gate.name == MEASURE:
            measured.append(_origin(propagation, (single(Z, gate.qubits[0]), 1)))
    for mask, flip in parities:
        actual.append((0, 1 - 2 * flip))
        for bit in bits(mask):
            actual[-1] = times(actual[-1], measured[bit])
    return actual


def by_propagation(
    code: StabilizerCode, logical: Sequence[Rotation], measured: Collection[int], built: Assembly
) -> None:
    """The preparation makes the state, the body the rotations, and the readout measures what it should."""
    stages, qubits, classify = built.stages, code.qubits, code.group.classify
    opening, unseen, closing = (
        encoded(code, part) for part in (stages.opening, stages.unseen, stages.closing)
    )
    start = _through([*built.preparation.rotations, *inverse(opening)], qubits)
    fixed = [_origin(start, signed) for signed in (*code.group.generators, *code.logical_z)]
    _require(all(sign == 1 and not p & X_BITS for p, sign in fixed), "it prepares another state")
    flags = _parities(built.preparation, qubits, built.preparation.detectors)
    _require(all(sign == 1 and not p & X_BITS for p, sign in flags), "it discards runs that have no fault")
    require_same(code, [[*opening, *built.body.rotations, *unseen, *closing]], encoded(code, logical))
    end = _through(closing, qubits)
    wanted = [_origin(end, code.logical_z[qubit]) for qubit in measured]
    _require(
        not any(anticommute(min(g), p) for g, _ in unseen for p, _ in wanted), "it leaves out a rotation"
    )
    _require(len(built.body.detectors) == built.body.bits, "it measures in mid-circuit what is no detector")
    actual = _parities(built.body, qubits, built.body.detectors)
    actual += _parities(built.readout, qubits, [*built.readout.detectors, *built.readout.observables])
    wanted = [(0, 1)] * (len(actual) - len(wanted)) + wanted
    classes = [
        [(classify(p)[0], sign * classify(p)[1]) for p, sign in strings] for strings in (actual, wanted)
    ]
    _require(classes[0] == classes[1], "it measures other strings than it should")


def _distribution(rotations: Sequence[Rotation], qubits: int, parities: Sequence[Parity]) -> dict[int, float]:
    """Of parities of the qubits' bits, where qubit q is bit q of a mask."""
    state = np.zeros((1 << qubits, 1))
    state[0] = 1
    probabilities = (
        np.abs(simulation.run(rotations, state, {q: qubits - 1 - q for q in range(qubits)})[:, 0]) ** 2
    )
    index = np.flatnonzero(probabilities > 1e-16)
    outcomes = np.zeros(len(index), np.int64)
    for place, (mask, flip) in enumerate(parities):
        outcomes |= (np.bitwise_count(index & mask).astype(np.int64) & 1 ^ flip) << place
    values, which = np.unique(outcomes, return_inverse=True)
    return dict(zip(values.tolist(), np.bincount(which, probabilities[index]).tolist()))


def by_distribution(logical: Sequence[Rotation], measured: Collection[int], program: PhysicalCircuit) -> bool:
    """Whether the program was small enough to simulate. Its checks in mid-circuit change no state.

    Each symbol of an angle takes a random value, so no function is evaluated outside its domain.
    """
    qubits = 1 + max((qubit for gate in program.gates for qubit in gate.qubits), default=0)
    if qubits > _QUBITS or 2 * len(program.gates) << qubits > _WORK:
        return False
    rotations, last_bits, bit = list[Rotation](), dict[int, int](), 0
    for gate in program.gates:
        rotations += as_written(gate)
        for qubit in gate.qubits:
            last_bits.pop(qubit, None)
        if gate.name == MEASURE:
            last_bits[gate.qubits[0]], bit = bit, bit + 1
    holders = {bit: qubit for qubit, bit in last_bits.items()}
    parities = [
        Parity(sum(1 << holders[bit] for bit in bits(mask)), flip)
        for mask, flip in (*program.observables, *program.detectors)
        if holders.keys() >= set(bits(mask))
    ]
    symbols = sorted({symbol for _, angle in (*logical, *rotations) for symbol, _ in terms_of(angle)})
    values = dict(zip(symbols, np.random.default_rng(0).uniform(0.5, 1.5, len(symbols)).tolist()))
    rotations, logical = (
        [Rotation(generator, value_at(angle, values)) for generator, angle in circuit]
        for circuit in (rotations, logical)
    )
    size = max(width(min(generator) for generator, _ in logical), 1 + max(measured, default=0))
    actual = _distribution(rotations, qubits, parities)
    wanted = _distribution(logical, size, [Parity(1 << qubit, 0) for qubit in measured])
    gap = sum(abs(actual.get(key, 0.0) - wanted.get(key, 0.0)) for key in actual.keys() | wanted.keys())
    _require(gap < 1e-7, "its outcomes have another distribution")
    return True
