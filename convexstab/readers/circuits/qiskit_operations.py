"""A Qiskit circuit as a plain list of operations."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from ... import limits
from ...errors import InputError, at
from ...pauli.strings import Commutation
from ..arrays import as_unitary
from .qiskit_gates import evolution_terms, is_evolution, matrix_of
from .qiskit_leaves import GATE, STANDARD, Leaf, Walk
from .registers import registers_of
from .steps import LATCH, Operation, Operations, Steps, rotation_operations

_SAME = "x y z h s sdg t tdg sx sxdg p rx ry rz rxx ryy rzz rzx swap iswap cx cy cz ch cs csdg csx cp"
_QISKIT = {name: name.upper() for name in f"{_SAME} crx cry crz ccx ccz cswap".split()}
_QISKIT |= {"id": "I", "u1": "P", "cu1": "CP", "c3sx": "CCCSX", "mcx": "CCCX", "global_phase": "GPHASE"}


def qiskit_operations(source: Any, numbered: bool) -> Operations:
    """A circuit or a gate. If `numbered`, an error names the index of its instruction."""
    walk, steps = Walk(source, _is_plain), Steps()
    for index, leaves in enumerate(walk, -1):
        with at(f"instruction {index}") if numbered and index >= 0 else nullcontext():
            for leaf in leaves:
                for step in _operations(leaf):
                    steps.add(replace(step, condition=leaf.condition) if leaf.condition else step)
    fresh = int(walk.has_ancilla)
    return Operations(source.num_qubits + fresh, steps, registers=registers_of(walk.circuit), fresh=fresh)


def _is_unbound(*values: Any) -> bool:
    return any(getattr(value, "parameters", None) for value in values)


def _is_plain(leaf: Leaf) -> bool:
    gate = leaf.operation
    if leaf.kind == STANDARD:
        return (
            gate.name in _QISKIT
            or gate.name == "u"
            or (len(leaf.qubits) <= 2 and not _is_unbound(*gate.params))
        )
    # The definition of a PauliEvolutionGate would spell each rotation as a ladder of CX gates.
    return is_evolution(gate) and not any(map(Commutation(strings := list(evolution_terms(gate))), strings))


def _angle(name: str, value: Any) -> Any:
    if _is_unbound(value):
        return value
    if not math.isfinite(angle := float(value)):
        raise InputError(f"the gate {name} has an angle that is not finite; give a number")
    return angle


def _operations(leaf: Leaf) -> Iterator[Operation]:
    kind, gate, qubits, bits, _ = leaf
    if kind == STANDARD and gate.name in _QISKIT:
        yield Operation(
            _QISKIT[gate.name], qubits, _angle(gate.name, gate.params[0]) if gate.params else None
        )
    elif kind == STANDARD and _is_unbound(*gate.params):
        theta, phi, lam = (_angle("u", value) for value in gate.params)
        yield from (Operation(name, qubits, angle) for name, angle in (("P", lam), ("RY", theta), ("P", phi)))
    elif kind == GATE and is_evolution(gate):
        for p, value in evolution_terms(gate).items():
            angle = _angle(gate.name, value * gate.params[0])
            for part in rotation_operations([(p, angle)]) if p else [Operation("GPHASE", (), -angle)]:
                yield Operation(part.name, tuple(qubits[q] for q in part.qubits), part.angle)
    elif kind == LATCH:
        yield Operation(LATCH, (), bit=bits[0], condition=((bits[1], 1),))
    elif kind in ("barrier", "measure", "reset"):
        yield Operation(kind, qubits, bit=bits[0] if bits else 0)
    else:
        limits.require(len(qubits), limits.MATRIX_QUBITS, "qubits in a matrix")
        # Qiskit's matrices have their last qubit most significant.
        yield Operation("unitary", qubits[::-1], matrix=as_unitary(matrix_of(gate, kind == STANDARD))[0])
