"""Whether a problem's gate can be made by its fields alone."""

from __future__ import annotations

import math

from ..model.code import form_of
from ..model.problem import Problem, hardware_of
from ..model.stabilizer_code import StabilizerCode
from ..model.target import gate_sequence
from ..pauli.clifford import Turn, origin
from ..pauli.strings import factors, weight
from .diagonal import Angle
from .means import Means
from .search import find_transversal

_QUBITS, _ROTATIONS = 300, 300  # advice must be quick


def is_transversal(problem: Problem) -> bool:
    code = form_of(problem.code)
    if not isinstance(code, StabilizerCode) or problem.qubits > _QUBITS:
        return False
    if (sequence := gate_sequence(problem.target)) is None or len(sequence.rotations) > _ROTATIONS:
        return False
    code, hardware = code.on_device(problem.layout, problem.qubits), hardware_of(problem)
    fields: dict[int, set[int]] = {}
    for terms, _ in hardware.generators:
        if len(terms) == 1 and weight(p := min(terms)) == 1 and math.isfinite(hardware.weight(p, True)):
            ((qubit, letter),) = factors(p)
            fields.setdefault(qubit, set()).add(letter)
    rotations: list[Angle] = []
    turns: list[Turn] = []
    for logical, angle in sequence.rotations:
        (p, sign), count = code.encode(logical), round(angle / (math.pi / 4))
        if math.isclose(angle, count * math.pi / 4, rel_tol=1e-13):
            turns.append((p, sign * count))
        else:
            p, moved = origin(p, turns)
            rotations.append((p, sign * moved * angle))
    return find_transversal(code, rotations, turns, Means(fields)) is not None
