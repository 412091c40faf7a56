"""Gates as OpenQASM 2 and 3."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from ...errors import InputError, quoted
from ...pauli import dense
from ...pauli.strings import Terms, X, Z, factors, support
from ...pauli.text import dense_label, sum_label
from ..structures.entanglers import ENTANGLERS
from ..structures.gate import NATIVE, Gate
from ..structures.rotation import Rotation

_NAMED = {0: "0", 1: "pi/4", 2: "pi/2", 3: "3*pi/4", 4: "pi"}


def _number(value: float) -> str:
    """OpenQASM 2 needs a point before an exponent."""
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")


def _angle(angle: float) -> str:
    eighths = round(angle / (math.pi / 4))
    named = abs(eighths) in _NAMED and math.isclose(angle, eighths * math.pi / 4, rel_tol=1e-15)
    return "-" * (eighths < 0) + _NAMED[abs(eighths)] if named else _number(angle)


def _definition(name: str, terms: Terms, qubits: int) -> str:
    """exp(-i·theta/2·generator), for simulators; the device runs it as one pulse."""
    if Rotation(terms, 1.0).strings() is None:
        raise InputError(
            f"the strings of the tied generator {quoted(sum_label(terms))} do not commute, so it has no "
            "exact gate here; use the rotations instead"
        )
    body = []
    for p, value in terms.items():
        turned = [
            (f"a{q}", "ry({}pi/2)" if letter == X else "rx({}pi/2)", letter == X)
            for q, letter in factors(p)
            if letter != Z
        ]
        ladder = [f"cx a{a}, a{b};" for a, b in pairwise(support(p))]
        core = f"rz({'' if value == 1 else f'{_number(value)}*'}theta) a{support(p)[-1]};"
        into, back = (
            [f"{gate.format('-' * (is_x == inward))} {q};" for q, gate, is_x in turned]
            for inward in (True, False)
        )
        body += [*into, *ladder, core, *ladder[::-1], *back]
    return f"gate {name}(theta) {', '.join(f'a{q}' for q in range(qubits))} {{ {' '.join(body)} }}"


def to_qasm(gates: Sequence[Gate], qubits: int, version: int) -> str:
    headers = {
        2: ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{qubits}];"],
        3: ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{qubits}] q;"],
    }
    if version not in headers:
        raise InputError(f"OpenQASM {quoted(version)} is not known; give 2 or 3")
    names: dict[tuple[tuple[int, float], ...], str] = {}
    used = {gate.name for gate in gates}
    definitions = [gate.definition for name, gate in ENTANGLERS.items() if name in used and gate.definition]
    lines = []
    for name, sites, parameters, rotations in gates:
        if name == NATIVE:
            terms, size = dense.compact(rotations[0].generator)
            if (key := tuple(terms.items())) not in names:
                plain = list(terms.values()) == [1]
                names[key] = f"native_{dense_label(min(terms), size).lower() if plain else len(names)}"
                definitions.append(_definition(names[key], terms, size))
            name = names[key]
        angles = f"({', '.join(map(_angle, parameters))})" if parameters else ""
        lines.append(f"{name}{angles} {', '.join(f'q[{site}]' for site in sites)};")
    return "\n".join([*headers[version][:2], *definitions, headers[version][2], *lines]) + "\n"


def to_qiskit(text: str) -> Any:
    """OpenQASM 2 of ours, with the entanglers as Qiskit's own gates and not as definitions."""
    from qiskit import qasm2
    from qiskit.circuit.library import get_standard_gate_name_mapping

    standard = get_standard_gate_name_mapping()
    own = [
        qasm2.CustomInstruction(name, int(gate.continuous), 2, standard[name].base_class)
        for name, gate in ENTANGLERS.items()
        if gate.definition
    ]
    return qasm2.loads(text, custom_instructions=own)
