"""A rotation about one string on an edge, from pulses of a tied coupling and one-qubit control.

Where the coupling's strings all act on both qubits, one-qubit rotations make it aXX + bYY + cZZ. A
half turn about X between two pulses then cancels b and c. Any other coupling is fitted numerically.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...circuits.physical import NATIVE, PULSE, Gate
from ...circuits.rotation import PI_4, Rotation, inverse, turn
from ...errors import CircuitError
from ...pauli import dense
from ...pauli.strings import Pauli, Terms, X, Y, Z, factors, relabel, single, weight
from ..controls import Controls, is_hopping
from ..refusal import NoCircuit

Coupling = tuple[tuple[Pauli, float], ...]  # on qubits 0 and 1
_AXES, _ZZ = (X, Y, Z), single(Z, 0) | single(Z, 1)
_MOST_PULSES, _STARTS, _EXACT = 8, 12, 1e-13


def _product(rotations: Sequence[Rotation]) -> np.ndarray:
    matrix = np.eye(4, dtype=complex)
    for generator, angle in rotations:
        energies, basis = _spectrum(tuple(generator.items()))
        matrix = (basis * np.exp(-1j * float(angle) * energies)) @ (basis.conj().T @ matrix)
    return matrix


@lru_cache(1024)
def _spectrum(terms: Coupling) -> tuple[np.ndarray, np.ndarray]:
    energies, basis = np.linalg.eigh(dense.to_matrix(dict(terms), 2))
    return energies, basis


def _onto_z(axis: np.ndarray, qubit: int) -> list[Rotation]:
    """Rotations R with R (axis·σ) R† = Z."""
    x, y, z = (value * (abs(value) > 1e-15) + 0.0 for value in axis)
    angles = (Z, math.atan2(y, x)), (Y, math.atan2(math.hypot(x, y), z))
    return [Rotation({single(letter, qubit): 1.0}, -angle / 2) for letter, angle in angles if angle]


def _echoed(coupling: Coupling, angle: float) -> list[Rotation]:
    strengths = np.zeros((3, 3))
    for p, value in coupling:
        strengths[_AXES.index(p & 3), _AXES.index(p >> 2)] = value
    left, sizes, right = np.linalg.svd(strengths)
    # Hardware has one sign of coupling, so a turn the other way is about the opposite axis.
    frame = _onto_z(left[:, 0], 0) + _onto_z(right[0], 1) + [turn(single(X, 1), 2)] * (angle < 0)
    pulses = 1 if sizes[1] < 1e-15 * sizes[0] else 2
    pulse = [*inverse(frame), Rotation(dict(coupling), abs(angle) / pulses / sizes[0]), *frame]
    return pulse if pulses == 1 else [*pulse, turn(Z, 2), *pulse, turn(Z, -2)]


@lru_cache(256)
def _fitted(coupling: Coupling) -> list[Rotation]:
    """A π/4 rotation about ZZ in as few pulses as a seeded search finds."""
    from scipy.optimize import least_squares

    layer = [{single(letter, qubit): 1.0} for qubit in (0, 1) for letter in (Z, X, Z)]
    wanted, random = _product([turn(_ZZ)]), np.random.default_rng(0)
    unit = 1 / math.hypot(*(value for p, value in coupling if weight(p) == 2))
    for pulses in range(1, _MOST_PULSES + 1):
        generators = layer + [dict(coupling), *layer] * pulses

        def circuit(values: np.ndarray, generators: list[Terms] = generators) -> list[Rotation]:
            return [
                Rotation(g, abs(x) * unit if len(g) > 1 else x) for g, x in zip(generators, values.tolist())
            ]

        for _ in range(_STARTS if pulses > 1 else 2):
            start = random.uniform(-1.5, 1.5, len(generators))
            fit = least_squares(
                lambda values: (_product(circuit(values)) - wanted).ravel().view(float),
                start, xtol=1e-15, ftol=1e-4, gtol=None, max_nfev=60,
            )  # fmt: skip
            if np.abs(fit.fun).max() < _EXACT:
                return circuit(fit.x)
    raise NoCircuit(
        f"no CZ was found within {_MOST_PULSES} pulses of the tied coupling, whose one-qubit terms are "
        "too strong; give those as fields of their own",
        "limit",
    )


@lru_cache(4096)
def _about_zz(coupling: Coupling, angle: float) -> list[Rotation]:
    if all(weight(p) == 2 for p, _ in coupling):
        sequence = _echoed(coupling, angle)
    else:
        clifford, flip = _fitted(coupling), turn(single(X, 1), 2)
        back = [flip, *clifford, *inverse([flip])]
        # A π/4 rotation about ZZ takes Y Z to X I, and one about X takes Z to Y.
        around = [turn(X, -1), *clifford, Rotation({X: 1.0}, -angle), *back, turn(X)]
        sequence = {PI_4: clifford, -PI_4: back}.get(angle, around)
    if np.abs(_product(sequence) - _product([Rotation({_ZZ: 1.0}, angle)])).max() > 1e-11 * max(
        1, abs(angle)
    ):
        raise CircuitError("the pulses of a tied coupling do not make their rotation")
    return sequence


def pulses_for(gate: Rotation, controls: Controls) -> list[Rotation]:
    """The gate, with its phase, in pulses if its edge has only a tied coupling, and else as it is."""
    edge = gate.qubits
    terms = controls.tied_edges.get(tuple(edge))
    as_hop = terms and len(gate.generator) == 2 and is_hopping(gate.generator) and is_hopping(terms)
    is_pulse = len(gate.generator) > 1 and frozenset(gate.generator) in controls.tied_strings
    if terms is None and not is_pulse and len(edge) == 2 and len(gate.generator) == 2:
        hops = (is_hopping(other) for other, _ in controls.couplings[tuple(edge)] if len(other) > 1)
        return [gate] if any(hops) else [Rotation({p: 1.0}, angle) for p, angle in gate.strings() or ()]
    if terms is None or is_pulse or as_hop:
        return [gate]
    coupling, sequence = (
        tuple((relabel(p, {edge[0]: 0, edge[1]: 1}), value) for p, value in terms.items()),
        [],
    )
    for p, angle in gate.strings() or ():
        frame = [
            turn(single(Y, q), -1) if letter == X else turn(single(X, q))
            for q, letter in factors(p)
            if letter != Z
        ]
        inner = _about_zz(coupling, angle)
        placed = [Rotation({relabel(q, edge): value for q, value in g.items()}, x) for g, x in inner]
        sequence += [*frame, *placed, *inverse(frame)]
    return sequence or [gate]


def counted(gates: Sequence[Rotation], controls: Controls) -> list[Gate]:
    """A gate for each pulse, where the last of an echo stands for all that the echo does.

    The faults of a gate do not depend on any unitary on its own qubits, so these have the pulses' faults.
    """
    placeholders: list[Gate] = []
    for gate in gates:
        qubits = tuple(gate.qubits)
        pulses = sum(len(pulse.qubits) > 1 for pulse in pulses_for(gate, controls)) if qubits[1:] else 1
        name = NATIVE if len(qubits) != 2 or qubits not in controls.tied_edges else PULSE
        placeholders += [*[Gate(name, qubits, (), ())] * (pulses - 1), Gate(name, qubits, (), (gate,))]
    return placeholders


def with_pulses(gates: Sequence[Rotation], controls: Controls) -> list[Rotation]:
    return (
        [pulse for gate in gates for pulse in pulses_for(gate, controls)]
        if controls.tied_edges or controls.entangler.swapping
        else list(gates)
    )
