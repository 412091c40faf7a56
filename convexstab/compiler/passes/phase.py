"""The rotations that take a global phase out of a circuit."""

from __future__ import annotations

import math

from ...circuits.rotation import PI_4, Rotation, inverse, turn
from ...model.stabilizer_code import StabilizerCode
from ...pauli.clifford import turned
from ...pauli.strings import Pauli, Z, factors, letter_at, single, weight
from ..controls import Controls
from ..routing.members import cheap_members


def _gathered(p: Pauli, angle: float, controls: Controls) -> list[Rotation]:
    """A rotation about any string within one component: along its tree to one edge, and back."""
    signed, path = (p, 1), []
    for qubit, parent in controls.full_graph.tree(p)[:0:-1]:
        while present := letter_at(signed[0], qubit):
            if (other := letter_at(signed[0], parent)) and weight(signed[0]) == 2:
                break
            letters = (present, other % 3 + 1) if other else (present % 3 + 1, Z)
            path.append(turn(single(letters[0], qubit) | single(letters[1], parent)))
            signed = turned(signed, (min(path[-1].generator), 1), -1)
    return [*path, Rotation({signed[0]: 1.0}, signed[1] * angle), *inverse(path)]


def _by_stabilizer(phase: float, code: StabilizerCode, controls: Controls) -> list[Rotation] | None:
    bases = [coset.basis for coset in controls.local_members(code, [0])[0] if coset.basis]
    cheapest = [pair for basis in bases for pair in cheap_members(controls.full_graph, [0], basis)[0][:1]]
    return (
        _gathered((p := min(cheapest)[1]), code.group.classify(p)[1] * phase, controls) if cheapest else None
    )


def _by_identity(phase: float, controls: Controls) -> list[Rotation] | None:
    """Rotations about every Z string on m qubits make a phase of 2π/2^m, which needs no stabilizer."""
    near, eighths = controls.full_graph.near, round(phase / PI_4)
    size = 3 if eighths & 1 else 2
    centre = next((qubit for qubit, others in near.items() if len(others) >= size - 1), None)
    if centre is None or abs(phase - eighths * PI_4) > 1e-12:
        return None
    strings = [0]
    for qubit in [centre, *near[centre]][:size]:
        strings += [p | single(Z, qubit) for p in strings]
    return [gate for p in strings[1:] for gate in _gathered(p, (-1) ** (weight(p) + 1) * phase, controls)]


def without_phase(
    gates: list[Rotation], phase: float, code: StabilizerCode, controls: Controls
) -> tuple[list[Rotation], float]:
    """The gates times exp(-iφ), and the phase that is left where the device cannot make that."""
    quarters = round(phase / (2 * PI_4))
    if abs(phase - quarters * 2 * PI_4) < 1e-12:
        coupled = (index for index, (g, _) in enumerate(gates) if len(g) == 1 and weight(min(g)) == 2)
        if quarters & 1 and (index := next(coupled, None)) is not None:
            # A half turn of a coupling is those of its two letters, times i.
            ((p, factor),), angle = gates[index].generator.items(), gates[index].angle
            way = 1 if factor * float(angle) > 0 else -1
            halves = [turn(single(letter, qubit), 2) for qubit, letter in factors(p)]
            gates = [
                *gates[:index],
                Rotation({p: 1.0}, factor * angle - 2 * way * PI_4),
                *halves,
                *gates[index + 1 :],
            ]
            quarters -= way
        if not quarters & 1 and (controls.fields or not quarters % 4):
            qubit = (
                gates[-1].qubits[0]
                if gates and gates[-1].qubits[0] in controls.fields
                else min(controls.fields, default=0)
            )
            return gates + [
                turn(single(min(controls.fields[qubit]), qubit), 4) for _ in range(quarters % 4 // 2)
            ], 0.0
    repairs = filter(None, (_by_stabilizer(phase, code, controls), _by_identity(phase, controls)))
    repair = min(repairs, key=lambda rotations: sum(len(r.qubits) > 1 for r in rotations), default=None)
    return (gates + repair, 0.0) if repair else (gates, math.remainder(phase, math.tau))
