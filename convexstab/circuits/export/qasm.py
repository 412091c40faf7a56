"""Gates as OpenQASM 2 and 3."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...errors import InputError, quoted
from ...pauli import dense
from ...pauli.decomposition import unitary_rotations
from ...pauli.strings import Pauli, Terms, X, Z, factors, support
from ...pauli.text import dense_label, sum_label
from ..angle import Angle, Expression
from ..entanglers import ENTANGLERS
from ..physical import BARRIER, MEASURE, NATIVE, Gate
from ..rotation import Rotation

_DECOMPOSED = 4
_NAMED = {0: "0", 1: "pi/4", 2: "pi/2", 3: "3*pi/4", 4: "pi"}
# One-qubit gates that the standard file of a version lacks, with their numbers of angles.
_DEFINED = {
    "sx": ((2,), 0, "gate sx a { rx(pi/2) a; }"),
    "sxdg": ((2, 3), 0, "gate sxdg a { rx(-pi/2) a; }"),
    "p": ((2,), 1, "gate p(theta) a { u1(theta) a; }"),
    "u": ((2, 3), 3, "gate u(p0, p1, p2) a { U(p0, p1, p2) a; }"),
    "r": ((2, 3), 2, "gate r(p0, p1) a { U(p0, p1 - pi/2, pi/2 - p1) a; }"),
}


def _number(value: float) -> str:
    """OpenQASM 2 needs a point before an exponent."""
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")


def _angle(angle: Angle | str) -> str:
    if isinstance(angle, Expression | str):
        return str(angle)
    eighths = round(angle / (math.pi / 4))
    named = abs(eighths) in _NAMED and math.isclose(angle, eighths * math.pi / 4, rel_tol=1e-15)
    return "-" * (eighths < 0) + _NAMED[abs(eighths)] if named else _number(angle)


def _factors(terms: Terms, qubits: int, angle: float) -> tuple[tuple[Pauli, str], ...]:
    """exp(-i·theta/2·generator) as rotations, which are for this angle only if its strings do not commute."""
    if Rotation(terms, 1.0).strings() is not None:
        return tuple((p, "theta" if value == 1 else f"{_number(value)}*theta") for p, value in terms.items())
    if qubits > _DECOMPOSED:
        raise InputError(
            f"the strings of the tied generator {quoted(sum_label(terms))} do not commute, so it has no "
            "exact gate here; use the rotations instead"
        )
    energies, basis = np.linalg.eigh(dense.to_matrix(terms, qubits))
    rotations = unitary_rotations((basis * np.exp(-1j * angle * energies)) @ basis.conj().T)
    return tuple((p, _number(2 * share)) for p, share in rotations)


def _definition(name: str, rotations: Sequence[tuple[Pauli, str]], qubits: int) -> str:
    """For simulators; the device runs it as one pulse."""
    body = []
    for p, angle in rotations:
        turned = [
            (f"a{q}", "ry({}pi/2)" if letter == X else "rx({}pi/2)", letter == X)
            for q, letter in factors(p)
            if letter != Z
        ]
        ladder = [f"cx a{a}, a{b};" for a, b in pairwise(support(p))]
        core = f"rz({angle}) a{support(p)[-1]};"
        into, back = (
            [f"{gate.format('-' * (is_x == inward))} {q};" for q, gate, is_x in turned]
            for inward in (True, False)
        )
        body += [*into, *ladder, core, *ladder[::-1], *back]
    return f"gate {name}(theta) {', '.join(f'a{q}' for q in range(qubits))} {{ {' '.join(body)} }}"


def to_qasm(gates: Sequence[Gate], qubits: int, version: int, inputs: Sequence[str] = ()) -> str:
    """An angle may be text, in the names of `inputs`."""
    headers = {
        2: ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{qubits}];"],
        3: ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{qubits}] q;"],
    }
    if version not in headers:
        raise InputError(f"OpenQASM {quoted(version)} is not known; give 2 or 3")
    names: dict[object, str] = {}
    used = {gate.name for gate in gates}
    definitions = [gate.definition for name, gate in ENTANGLERS.items() if name in used and gate.definition]
    definitions += [text for name, (lack, _, text) in _DEFINED.items() if name in used and version in lack]
    lines, bits = [], 0
    busy = tuple(sorted({site for gate in gates for site in gate.qubits})) if BARRIER in used else ()
    for name, sites, parameters, rotations in gates:
        if name == MEASURE:
            qubit, bit, bits = f"q[{sites[0]}]", f"c[{bits}]", bits + 1
            lines.append(f"measure {qubit} -> {bit};" if version == 2 else f"{bit} = measure {qubit};")
            continue
        sites = busy if name == BARRIER else sites
        if name == NATIVE:
            terms, size = dense.compact(rotations[0].generator)
            key = tuple(terms.items()), None if rotations[0].strings() else rotations[0].angle
            if key not in names:
                plain = list(terms.values()) == [1]
                names[key] = f"native_{dense_label(min(terms), size).lower() if plain else len(names)}"
                definitions.append(
                    _definition(names[key], _factors(terms, size, float(rotations[0].angle)), size)
                )
            name = names[key]
        angles = f"({', '.join(map(_angle, parameters))})" if parameters else ""
        lines.append(f"{name}{angles} {', '.join(f'q[{site}]' for site in sites)};")
    declared = [*(f"input float[64] {name};" for name in inputs), headers[version][2]]
    declared += [f"creg c[{bits}];" if version == 2 else f"bit[{bits}] c;"] * (bits > 0)
    return "\n".join([*headers[version][:2], *definitions, *declared, *lines]) + "\n"


def with_angles(gates: Sequence[Gate], change: Callable[[str], Any]) -> list[Gate]:
    """The gates with `change` applied to the text of each expression."""
    return [
        gate._replace(
            parameters=tuple(change(str(a)) if isinstance(a, Expression) else a for a in gate.parameters)
        )
        for gate in gates
    ]


def to_qiskit(text: str) -> Any:
    """OpenQASM 2 of ours, with Qiskit's own gates in place of the definitions."""
    from qiskit import qasm2
    from qiskit.circuit.library import get_standard_gate_name_mapping

    standard = get_standard_gate_name_mapping()
    instructions = [
        qasm2.CustomInstruction(name, int(gate.continuous), 2, standard[name].base_class)
        for name, gate in ENTANGLERS.items()
        if gate.definition
    ]
    instructions += [
        qasm2.CustomInstruction(name, angles, 1, standard[name].base_class)
        for name, (_, angles, _) in _DEFINED.items()
    ]
    return qasm2.loads(text, custom_instructions=instructions)


def with_expressions(gates: Sequence[Gate], qubits: int, in_qiskit: Callable[[str], Any]) -> Any:
    """As `to_qiskit`, for gates whose angles may be expressions. `in_qiskit` reads the text of one."""
    from qiskit.circuit.library import PauliEvolutionGate
    from qiskit.quantum_info import SparsePauliOp

    numeric = to_qiskit(to_qasm(with_angles(gates, lambda _: 0.0), qubits, 2))
    circuit = numeric.copy_empty_like()
    for gate, step in zip(with_angles(gates, in_qiskit), numeric.data, strict=True):
        if all(isinstance(angle, float) for angle in gate.parameters):
            operation = step.operation
        elif gate.name == NATIVE:  # a gate defined in OpenQASM 2 takes numbers only
            terms, size = dense.compact(gate.rotations[0].generator)
            labels = [(dense_label(p, size)[::-1], value) for p, value in terms.items()]
            operation = PauliEvolutionGate(SparsePauliOp.from_list(labels), gate.parameters[0] / 2)
        else:
            operation = step.operation.base_class(*gate.parameters)
        circuit.append(operation, step.qubits, step.clbits, copy=False)
    return circuit
