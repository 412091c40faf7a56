"""Clifford gates in Stim's format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from ... import limits
from ...errors import InputError
from ...pauli.gf2 import eliminate
from ...pauli.strings import LETTERS, X_BITS, Pauli, Z, bits, factors
from ..effects import hashed
from ..fault_table import FaultTable
from ..frame import SymplecticFrame
from ..physical import BARRIER, MEASURE, RESET, Gate, PhysicalCircuit
from ..rotation import clifford_power
from .detectors import sparse_detectors

_NAMED = {"cz": "CZ", "cx": "CX", "iswap": "ISWAP"}


@cache
def _one_qubit_names() -> dict[str, str]:
    import stim

    gates = (gate for gate in stim.gate_data().values() if gate.is_unitary and gate.is_single_qubit_gate)
    return {str(gate.tableau): gate.name for gate in gates if gate.name != "I_ERROR"}


def _turns(gate: Gate) -> Iterator[tuple[Pauli, int]]:
    for rotation in gate.rotations:
        for p, angle in rotation.strings() or [(0, 0.1)]:
            if (turns := clifford_power(angle)) is None:
                raise InputError(
                    f"the circuit has a gate that is not Clifford, on qubit {gate.qubits[0]}, and Stim's "
                    "format holds Cliffords only; use qasm2 or qasm3"
                )
            yield p, turns % 4


def _lines(p: Pauli, turns: int) -> list[str]:
    pairs = factors(p)
    letters = "".join(LETTERS[letter] for _, letter in pairs)
    if turns % 2 == 0:
        return [f"{letter} {qubit}" for letter, (qubit, _) in zip(letters, pairs) if turns]
    dagger = "_DAG" * (turns == 3)
    if len(letters) <= 2 and len(set(letters)) == 1:
        return [f"SQRT_{letters}{dagger} {' '.join(str(qubit) for qubit, _ in pairs)}"]
    return [f"SPP{dagger} {'*'.join(f'{letter}{qubit}' for letter, (qubit, _) in zip(letters, pairs))}"]


@cache
def _merged(turns: tuple[tuple[int, int], ...]) -> list[str]:
    import stim

    lines = [line for letter, count in turns for line in _lines(letter, count)]
    name = _one_qubit_names().get(str(stim.Circuit("\n".join(["I 0", *lines])).to_tableau()))
    return [name] if name else [line.split()[0] for line in lines]


def _gate_lines(gate: Gate) -> list[str]:
    first, turns = gate.qubits[0], list(_turns(gate))
    if len(gate.qubits) == 1:
        return [f"{name} {first}" for name in _merged(tuple((p >> 2 * first, n) for p, n in turns))]
    if gate.name in _NAMED:
        return [f"{_NAMED[gate.name]} {first} {gate.qubits[1]}"]
    if gate.name == "ecr":  # which Stim lacks
        return [f"S {first}", f"SQRT_X {gate.qubits[1]}", f"CX {first} {gate.qubits[1]}", f"X {first}"]
    return [line for p, count in turns for line in _lines(p, count)]


def to_stim(gates: Sequence[Gate], qubits: int) -> str:
    lines = [] if any(qubits - 1 in gate.qubits for gate in gates) else [f"I {qubits - 1}"]
    return "\n".join([*lines, *(line for gate in gates for line in _gate_lines(gate))]) + "\n"


def _determined(program: PhysicalCircuit) -> list[int]:
    """A basis of the sums of observables that have one value, as masks of measured bits."""
    frame, flips, fresh = SymplecticFrame(lambda p: p & X_BITS), [], 1 << 2 * limits.QUBITS
    for gate in program.gates:
        if gate.name == MEASURE:
            flips.append(frame[gate.qubits[0]][Z])
        elif gate.name == RESET:  # a fresh qubit, whose X is like no earlier string
            fresh <<= 1
            frame[gate.qubits[0]] = [0, fresh, 0, fresh]
        for generator, angle in gate.rotations:
            for p in generator:
                frame.advance(p, angle)
    return list(eliminate((mask for mask, _ in program.observables), lambda mask: hashed(mask, flips))[1])


def _decomposes(text: str) -> bool:
    """Whether Stim can write each fault as edges, without which PyMatching refuses the circuit."""
    import stim

    try:
        stim.Circuit(text).detector_error_model(decompose_errors=True)
    except ValueError:
        return False
    return True


def with_noise(program: PhysicalCircuit, table: FaultTable) -> str:
    """With the table's channels, detectors that span the checks, and an observable for each fixed parity."""
    lines, decay = [], iter((-np.expm1(-2 * table.decay) / 2).tolist())
    for gate, probability in zip(program.gates, table.probabilities.tolist()):
        targets, size = " ".join(map(str, gate.qubits)), len(gate.qubits)
        if gate.name == MEASURE:
            lines.append(f"M({min(probability, 0.5)!r}) {targets}" if probability else f"M {targets}")
        else:
            lines += {BARRIER: ["TICK"], RESET: [f"R {targets}"]}.get(gate.name) or _gate_lines(gate)
            if probability and size in (1, 2):
                lines.append(f"DEPOLARIZE{size}({min(probability, 1 - 4.0**-size)!r}) {targets}")
        for qubit, faults in zip(gate.qubits, decay):
            lines += (f"{letter}_ERROR({p!r}) {qubit}" for letter, p in zip("XYZ", faults) if p)

    def records(mask: int, size: int = program.bits) -> str:
        return " ".join(f"rec[{bit - size}]" for bit in sorted(bits(mask)))

    observables = _determined(program)
    ending = [f"OBSERVABLE_INCLUDE({n}) {records(mask)}" for n, mask in enumerate(observables)]
    texts = [
        "\n".join([*lines, *(f"DETECTOR {records(mask)}" for mask in basis), *ending]) + "\n"
        for basis in sparse_detectors(program, observables)
    ]
    return next(filter(_decomposes, texts), texts[0]) if texts[1:] else texts[0]
