"""An exact check, at any size, of commuting rotations that need not each keep to the code.

For F a product of commuting rotations and h a string, F† h F is h times the rotations that anticommute
with h, by twice their angles. That this acts on the code as a given string does is an identity between
phases, in commuting variables that take every value there.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...model.stabilizer_code import StabilizerCode
from ...pauli.gf2 import Echelon, eliminate
from ...pauli.strings import Commutation, Pauli, Signed, bits, multiply

_TURN = 1 << 20  # a full turn, in the units of the exact arithmetic
_TOLERANCE = 1e-11


class Unmerged(NamedTuple):
    """Rotations about strings, and then a Clifford, as its preimages of the stabilizers and logicals."""

    rotations: list[tuple[Pauli, float]]
    clifford: list[Signed]


def _polynomial(code: StabilizerCode, terms: Sequence[tuple[Pauli, float]]) -> dict[int, float]:
    """A sum of commuting strings on the code, by sets of independent ones."""
    span, basis = Echelon(), list[Pauli]()
    polynomial: dict[int, float] = {}
    for p, angle in terms:
        monomial = 1 << len(basis)
        residue, used = span.add(code.group.residue(p), monomial)
        if residue:
            basis.append(p)
        else:
            monomial ^= used
            for index in bits(monomial):
                p, power = multiply(p, basis[index])
                angle *= 1 - power
            angle *= code.group.classify(p)[1]
        polynomial[monomial] = polynomial.get(monomial, 0.0) + angle
    return polynomial


def _vanishes(polynomial: dict[int, float]) -> bool:
    """Whether it is a multiple of 2π for all signs: so at one point, with all its differences there."""
    terms = [(monomial, round(angle / math.tau * _TURN)) for monomial, angle in polynomial.items()]
    if any(abs(units * math.tau / _TURN - polynomial[monomial]) > _TOLERANCE for monomial, units in terms):
        return False
    layer = {tuple(terms)}
    while layer:
        if any(sum(units for _, units in terms) % _TURN for terms in layer):
            return False
        differences = set()
        for sums in layer:
            by_variable: dict[int, list[tuple[int, int]]] = {}
            for monomial, units in sums:
                for bit in bits(monomial) if 2 * units % _TURN else ():
                    by_variable.setdefault(bit, []).append((monomial, 2 * units % _TURN))
            differences |= set(map(tuple, by_variable.values()))
        layer = differences
    return True


def _without_final_phases(code: StabilizerCode, circuit: Unmerged) -> list[tuple[Pauli, float]]:
    """If what comes before is right, a last rotation about a stabilizer is only a phase."""
    rotations, stabilizers = (
        list(circuit.rotations),
        Echelon(p for p, _ in circuit.clifford[: len(code.group)]),
    )
    later: list[tuple[Pauli, float]] = []
    while rotations:
        p, angle = rotations.pop()
        if p not in stabilizers or any(multiply(p, q)[1] & 1 for q, _ in later):
            later.append((p, angle))
    return later


def acts_alike(code: StabilizerCode, actual: Unmerged, wanted: Unmerged) -> bool:
    """Whether a circuit of commuting rotations and a Clifford is the logical one, up to a global phase."""
    rotations = _without_final_phases(code, actual)
    if any(code.group.syndrome(p) for p, _ in wanted.rotations):
        return False
    checks = [p for p, _ in code.group.generators]
    clashes = Commutation(p for p, _ in rotations)
    repairs, _ = eliminate(checks, clashes)
    for p, angle in wanted.rotations:
        member = repairs.reduce(clashes(p), p)[1]
        rotations.append((member, -angle * code.group.classify(p)[1] * code.group.classify(member)[1]))
    clashes = Commutation(p for p, _ in rotations)
    if any(clashes(p) for p, _ in rotations):
        return False
    for (h, sign), (g, other) in zip(actual.clifford, wanted.clifford):
        left, member = repairs.reduce(clashes(h ^ g), g)
        if left:
            return False
        sign *= other * code.group.classify(g)[1] * code.group.classify(member)[1]
        # The doubled rotations must be h·g = i^power·r, and r = exp(iπ/2·(1 - r)).
        r, power = multiply(h, member)
        terms = [(rotations[index][0], 2 * rotations[index][1]) for index in bits(clashes(h))]
        terms += [(r, -math.pi / 2), (0, (power + 2 - sign) * math.pi / 2)]
        if not _vanishes(_polynomial(code, terms)):
            return False
    return True
