"""A Qiskit circuit as a plain list of operations."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import groupby
from typing import Any

from ... import limits
from ...errors import InputError, at, quoted
from ...pauli.strings import Commutation
from .. import objects
from ..arrays import as_unitary
from .qiskit_gates import evolution_terms, exact_definition, is_evolution
from .steps import Operation, Operations, Steps, rotation_operations
from .unitaries import builtin_name, check_not_moved

_SAME = "x y z h s sdg t tdg sx sxdg p rx ry rz rxx ryy rzz rzx swap iswap cx cy cz ch cs csdg csx cp"
_QISKIT = {name: name.upper() for name in f"{_SAME} crx cry crz ccx ccz cswap".split()}
_QISKIT |= {"id": "I", "u1": "P", "cu1": "CP", "c3sx": "CCCSX", "mcx": "CCCX", "global_phase": "GPHASE"}


Wires = tuple[int, ...]


def qiskit_operations(circuit: Any, numbered: bool) -> Operations:
    """A circuit or a gate. If `numbered`, an error names the index of its instruction."""
    check_not_moved(circuit)
    qubits = tuple(range(circuit.num_qubits))
    if objects.kind(circuit) != "qiskit.QuantumCircuit":
        from qiskit import QuantumCircuit

        gate, circuit = circuit, QuantumCircuit(len(qubits))
        circuit.append(gate, qubits)
    steps, bits = Steps(), tuple(range(circuit.num_clbits))
    for step in _phase(circuit):
        steps.add(step)
    for index, instruction in enumerate(circuit.data):
        with at(f"instruction {index}") if numbered else nullcontext():
            for step in _instruction(circuit, instruction, qubits, bits, 1):
                steps.add(step)
    return Operations(len(qubits), steps.found, registers=_registers(circuit))


def _registers(circuit: Any) -> tuple[tuple[str, int], ...]:
    homes = (circuit.find_bit(bit).registers for bit in circuit.clbits)
    names = (home[0][0].name if home else "" for home in homes)
    return tuple((name, len(list(run))) for name, run in groupby(names))


def _is_unbound(value: Any) -> bool:
    return bool(getattr(value, "parameters", None))


def _angle(name: str, value: Any) -> Any:
    if _is_unbound(value):
        return value
    if not math.isfinite(angle := float(value)):
        raise InputError(f"the gate {name} has an angle that is not finite; give a number")
    return angle


def _phase(circuit: Any) -> Iterator[Operation]:
    if _is_unbound(phase := circuit.global_phase) or phase:
        yield Operation("GPHASE", (), _angle("gphase", phase))


def _definition(circuit: Any, qubits: Wires, bits: Wires, depth: int) -> Iterator[Operation]:
    limits.require(depth, limits.NESTING, "nested gate definitions")
    yield from _phase(circuit)
    for instruction in circuit.data:
        yield from _instruction(circuit, instruction, qubits, bits, depth + 1)


def _instruction(circuit: Any, step: Any, qubits: Wires, bits: Wires, depth: int) -> Iterator[Operation]:
    qubits = tuple(qubits[circuit.find_bit(qubit).index] for qubit in step.qubits)
    bits = tuple(bits[circuit.find_bit(bit).index] for bit in step.clbits)
    item, standard = step.operation, step.is_standard_gate()
    if standard and item.name in _QISKIT:
        yield Operation(
            _QISKIT[item.name], qubits, _angle(item.name, item.params[0]) if item.params else None
        )
    elif not standard and objects.kind(item) == "qiskit.Clifford":
        yield from _definition(item.to_circuit(), qubits, bits, depth)
    elif builtin_name(item) in ("barrier", "measure", "reset"):
        yield Operation(item.name, qubits, bit=bits[0] if bits else 0)
    elif hasattr(item, "blocks") or builtin_name(item) == "store" or (bits and item.definition is None):
        raise InputError(
            f"it holds the control flow {item.name}; write loops out, and use controlled gates for conditions"
        )
    elif builtin_name(item) != "delay":
        yield from _other_gate(item, qubits, bits, depth, standard)


def _other_gate(gate: Any, qubits: Wires, bits: Wires, depth: int, standard: bool) -> Iterator[Operation]:
    unbound = any(map(_is_unbound, getattr(gate, "params", ())))
    by_matrix = builtin_name(gate) == "unitary" or (standard and len(qubits) <= 2 and not unbound)
    if standard and unbound and gate.name == "u":
        theta, phi, lam = (_angle("u", value) for value in gate.params)
        yield from (Operation(name, qubits, angle) for name, angle in (("P", lam), ("RY", theta), ("P", phi)))
    elif is_evolution(gate) and (terms := _commuting_terms(gate)) is not None:
        for p, value in terms:
            angle = _angle(gate.name, value * gate.params[0])
            for own in rotation_operations([(p, angle)]) if p else [Operation("GPHASE", (), -angle)]:
                yield Operation(own.name, tuple(qubits[q] for q in own.qubits), own.angle)
    elif not by_matrix and (definition := exact_definition(gate)) is not None:
        yield from _definition(definition, qubits, bits, depth)
    elif hasattr(gate, "__array__") and not unbound:
        yield _by_matrix(gate, qubits, standard)
    else:
        raise InputError(f"the gate {quoted(gate.name)} has no definition; define it in the file")


def _commuting_terms(gate: Any) -> list[tuple[int, float]] | None:
    """Of a PauliEvolutionGate, whose definition would spell each rotation as a ladder of CX gates."""
    strings = list(terms := evolution_terms(gate))
    return None if any(map(Commutation(strings), strings)) else list(terms.items())


def _by_matrix(gate: Any, qubits: tuple[int, ...], standard: bool) -> Operation:
    limits.require(len(qubits), limits.MATRIX_QUBITS, "qubits in a matrix")
    for value in gate.params if standard else ():
        _angle(gate.name, value)
    # Qiskit's matrices have their last qubit most significant.
    return Operation("unitary", qubits[::-1], matrix=as_unitary(gate.to_matrix())[0])
