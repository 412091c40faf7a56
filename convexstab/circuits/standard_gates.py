"""What a named gate does, worked out from its parameters alone."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

from ..pauli.euler import euler_rotations, one_qubit_matrix
from ..pauli.strings import X, Y, Z, relabel, single
from .angle import Angle, Expression
from .entanglers import ENTANGLERS
from .physical import BARRIER, MEASURE, NATIVE, RESET, Gate
from .rotation import PI_4, Rotation, turn

_AXES = {"rx": X, "ry": Y, "rz": Z, "p": Z, "u1": Z}
_FIXED = {"h": [(Z, 2 * PI_4), (Y, PI_4)], "sx": [(X, PI_4)], "x": [(X, 2 * PI_4)]}
_FIXED |= {
    "sxdg": [(X, -PI_4)],
    "y": [(Y, 2 * PI_4)],
    "z": [(Z, 2 * PI_4)],
    "s": [(Z, PI_4)],
    "sdg": [(Z, -PI_4)],
}
# The number of qubits and of angles.
SHAPES = {
    "u3": (1, 3),
    "u": (1, 3),
    "u2": (1, 2),
    "r": (1, 2),
    MEASURE: (1, 0),
    RESET: (1, 0),
    BARRIER: (0, 0),
}
SHAPES |= dict.fromkeys(_AXES, (1, 1)) | dict.fromkeys(_FIXED, (1, 0))
SHAPES |= {name: (2, int(gate.continuous)) for name, gate in ENTANGLERS.items()}


@lru_cache(maxsize=1 << 12)
def _u3(theta: float, phi: float, lam: float) -> list[tuple[int, float]]:
    """With as few rotations that are not Cliffords as there can be, so that faults can be followed."""
    halves = (math.remainder(angle, math.tau) / 2 for angle in (lam, theta, phi))
    return euler_rotations(one_qubit_matrix(list(zip((Z, Y, Z), halves))))


def _euler(theta: Angle, phi: Angle, lam: Angle) -> Sequence[tuple[int, Angle]]:
    if any(isinstance(angle, Expression) for angle in (theta, phi, lam)):
        return [(letter, angle / 2) for letter, angle in ((Z, lam), (Y, theta), (Z, phi)) if angle]
    return _u3(theta, phi, lam)


@lru_cache(maxsize=1 << 14)
def standard_gate(name: str, qubits: tuple[int, ...] = (), parameters: tuple[Angle, ...] = ()) -> Gate:
    """The gate with its rotations. Its name is one of `SHAPES`."""
    if entangler := ENTANGLERS.get(name):
        generator = {single(a, qubits[0]) | single(b, qubits[1]): 1.0 for a, b in entangler.strings}
        angle = entangler.turns * PI_4 if entangler.turns else parameters[0] / 2
        after = (turn(single(letter, qubits[end]), turns) for end, letter, turns in entangler.after)
        return Gate(name, qubits, parameters, (Rotation(generator, angle), *after))
    letters: Sequence[tuple[int, Angle]]
    if name in _AXES:
        letters = [(_AXES[name], parameters[0] / 2)]
    elif name == "r":
        letters = _euler(parameters[0], parameters[1] - 2 * PI_4, -parameters[1] + 2 * PI_4)
    elif name == "u2":
        letters = _euler(2 * PI_4, *parameters)
    else:
        letters = _euler(*parameters) if name in ("u", "u3") else _FIXED.get(name, [])
    rotations = (Rotation({single(letter, qubits[0]): 1.0}, angle) for letter, angle in letters)
    return Gate(name, qubits, parameters, tuple(rotations))


def as_written(gate: Gate) -> Sequence[Rotation]:
    """What a gate does by its name and parameters, whatever rotations it was made from."""
    return gate.rotations if gate.name == NATIVE else standard_gate(*gate[:3]).rotations


def moved(gate: Gate, place: Sequence[int] | Mapping[int, int]) -> Gate:
    """The gate with qubit q on `place[q]`."""
    rotations = (
        Rotation({relabel(p, place): factor for p, factor in generator.items()}, angle)
        for generator, angle in gate.rotations
    )
    return Gate(gate.name, tuple(place[qubit] for qubit in gate.qubits), gate.parameters, tuple(rotations))
