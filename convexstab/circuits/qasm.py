"""Gates as OpenQASM 2 and 3."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations, pairwise

from ..errors import InputError, quoted
from ..pauli import dense
from ..pauli.strings import LETTERS, Terms, X, Z, anticommute, factors, support, union, weight
from ..pauli.text import dense_label, sum_label
from .lowering import Rotation, quarter_turns


def _number(value: float) -> str:
    """OpenQASM 2 needs a point before an exponent."""
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")


def _angle(angle: float) -> str:
    """Rotation gates turn by twice our angle: exp(-i·0.3·Z) is rz(0.6)."""
    named = {1: "pi/2", -1: "-pi/2", 2: "pi", -2: "-pi"}
    return named.get(quarter_turns(angle) or 0) or _number(2 * angle)


def _definition(name: str, terms: Terms, qubits: int) -> str:
    """exp(-i·theta/2·generator), for simulators; the device runs it as one pulse."""
    if any(anticommute(a, b) for a, b in combinations(terms, 2)):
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


def to_qasm(gates: Sequence[Rotation], qubits: int, version: int) -> str:
    headers = {
        2: ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{qubits}];"],
        3: ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{qubits}] q;"],
    }
    if version not in headers:
        raise InputError(f"OpenQASM {quoted(version)} is not known; give 2 or 3")
    names: dict[tuple[tuple[int, float], ...], str] = {}
    definitions, lines = [], []
    for generator, angle in gates:
        sites = support(union(generator))
        targets = ", ".join(f"q[{site}]" for site in sites)
        if angle is None:
            lines.append(f"cz {targets};")
        elif len(sites) == len(generator) == sum(map(weight, generator)):
            for p, factor in generator.items():
                ((qubit, letter),) = factors(p)
                lines.append(f"r{LETTERS[letter].lower()}({_angle(angle * factor)}) q[{qubit}];")
        else:
            terms, size = dense.compact(generator)
            if (key := tuple(terms.items())) not in names:
                plain = len(terms) == 1 and math.prod(terms.values()) == 1
                names[key] = f"native_{dense_label(min(terms), size).lower() if plain else len(names)}"
                definitions.append(_definition(names[key], terms, size))
            lines.append(f"{names[key]}({_angle(angle)}) {targets};")
    return "\n".join([*headers[version][:2], *definitions, headers[version][2], *lines]) + "\n"
