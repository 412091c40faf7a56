"""Logarithms of gates: H = i log U, with eigenphases in (-π, π]."""

from __future__ import annotations

import math
import re

import numpy as np

from .. import limits
from ..errors import InputError, quoted, unknown
from ..pauli import dense
from ..pauli.expression import parse_number, parse_sum
from ..pauli.strings import Terms, Z, combine, relabel, width
from ..pauli.text import qubit_index
from .values import distinct_qubits

# Each gate is exp(-i·angle·generator); an angle of None is the user's. A leading C adds a control.
_GATES: dict[str, tuple[str, float | None]] = {
    "I": ("Z0", 0.0),
    **{letter: (f"({letter}0 - I)/2", math.pi) for letter in "XYZ"},
    "H": ("((X0 + Z0)/sqrt(2) - I)/2", math.pi),
    **{
        name + dagger: (f"({letter}0 - I)/2", sign * math.pi / parts)
        for name, letter, parts in (("S", "Z", 2), ("T", "Z", 4), ("SX", "X", 2), ("SY", "Y", 2))
        for dagger, sign in (("", 1), ("DG", -1))
    },
    "P": ("(Z0 - I)/2", None),
    **{f"R{letter}": (f"{letter}0/2", None) for letter in "XYZ"},
    **{f"R{a}{b}": (f"{a}0 {b}1/2", None) for a in "XYZ" for b in "XYZ"},
    "SWAP": ("(X0 X1 + Y0 Y1 + Z0 Z1 - I)/4", math.pi),
    "ISWAP": ("-(X0 X1 + Y0 Y1)/4", math.pi),
}
_ALIASES = {"NOT": "X", "TOFFOLI": "CCX", "FREDKIN": "CSWAP", "PHASE": "P", "SQRT": "S", "DAG": "DG"}
_GATE = re.compile(r"\s*+([A-Za-z_†]++)\s*+(?:\((.*)\))?([0-9,\s]*+)", re.ASCII)
_BRANCH = 1e-9


def gate_hamiltonian(text: str) -> Terms:
    """The Hamiltonian of a gate written like `CNOT 0 1` or `RZ(0.3) 0`, with its trace."""
    match = _GATE.fullmatch(text) if isinstance(text, str) else None
    if not match:
        raise InputError(f"{quoted(text)} is not a gate; write one gate, like 'CNOT 0 1' or 'RZ(0.3) 0'")
    name = match[1].upper().replace("_", "").replace("†", "DG")
    for alias, meaning in _ALIASES.items():
        name = name.replace(alias, meaning)
    base = {"SZ": "S", "SZDG": "SDG"}.get(name.lstrip("C"), name.lstrip("C"))
    if base not in _GATES:
        raise unknown("gate", match[1], [*_GATES, "CNOT", "CZ", "CP", "CCZ", "TOFFOLI", "FREDKIN"])
    generator, angle = _GATES[base]
    if (angle is None) != (match[2] is not None):
        advice = f"write {match[1]}(0.3)" if angle is None else "leave it out"
        raise InputError(f"{match[1]} takes {'an' if angle is None else 'no'} angle; {advice}")
    given = parse_number(match[2]) if angle is None else angle
    if given.imag:
        raise InputError(f"the angle {given} is not real; give it in radians")
    controls = len(name) - len(name.lstrip("C"))
    limits.require(controls, limits.MATRIX_QUBITS - 2, "controls")
    terms = combine((1, parse_sum(generator).terms))
    arity = width(terms) + controls
    qubits = distinct_qubits([qubit_index(digits) for digits in re.findall("[0-9]+", match[3])])
    if len(qubits) != arity:
        example = " ".join(map(str, range(arity)))
        raise InputError(f"{match[1]} acts on {arity} qubits, not {len(qubits)}; write them as in {example}")
    for _ in range(controls):
        terms = {p << 2 | z: value * half for p, value in terms.items() for z, half in ((0, 0.5), (Z, -0.5))}
    if angle is None and abs(given) > math.pi - _BRANCH:
        energies, basis = np.linalg.eigh(dense.to_matrix(terms, arity))
        phases = -given.real * np.round(energies * 2) / 2
        terms = dense.from_matrix(_from_phases(phases, basis, _BRANCH), dense.ROUNDING)
    else:
        terms = combine((given.real, terms))
    return {relabel(p, qubits): value for p, value in terms.items()}


def logarithm(unitary: np.ndarray, noise: float) -> np.ndarray:
    """i log U. A Schur form keeps the eigenvectors orthogonal where -1 is degenerate."""
    from scipy.linalg import schur

    triangle, basis = schur(unitary, output="complex")
    return _from_phases(np.angle(np.diag(triangle)), basis, max(_BRANCH, 10 * noise))


def _from_phases(phases: np.ndarray, basis: np.ndarray, tolerance: float) -> np.ndarray:
    wrapped = phases - 2 * np.pi * np.round(phases / (2 * np.pi))
    wrapped[np.abs(wrapped) > np.pi - tolerance] = np.pi
    return (basis * -wrapped) @ basis.conj().T
