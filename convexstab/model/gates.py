"""Named gates: their text, their rotations, and H = i log U with eigenphases in (-π, π]."""

from __future__ import annotations

import math
import re
from contextlib import nullcontext
from functools import lru_cache
from urllib.parse import quote, unquote

import numpy as np

from .. import limits
from ..errors import InputError, at, quoted, unknown
from ..pauli import dense
from ..pauli.decomposition import Rotations
from ..pauli.expression import parse_number, parse_sum
from ..pauli.strings import Terms, Y, Z, combine, relabel, single, width
from ..pauli.text import from_dense, qubit_index
from ..readers.circuits.deferral import deferred
from ..readers.circuits.registers import UNKEYED
from ..readers.circuits.steps import Operation, Operations, Steps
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
    "GPHASE": ("-I", None),
    "SWAP": ("(X0 X1 + Y0 Y1 + Z0 Z1 - I)/4", math.pi),
    "ISWAP": ("-(X0 X1 + Y0 Y1)/4", math.pi),
}
_ALIASES = {"NOT": "X", "TOFFOLI": "CCX", "FREDKIN": "CSWAP", "PHASE": "P", "SQRT": "S", "DAG": "DG"}
_GATE = re.compile(r"\s*+([A-Za-z_†]++)\s*+(?:\((.*)\))?([0-9,\s]*+)", re.ASCII)
_ROTATION = re.compile("R[XYZ]+")
_MEASURE = re.compile(r"\s*+MEASURE\s++([0-9]++)\s*+->\s*+([0-9]{1,9})\s*+", re.IGNORECASE)
_BITS = re.compile(rf"\s*+BITS\s++(0|[1-9][0-9]{{0,8}})(?:\s++({UNKEYED}|\S++))?\s*+", re.IGNORECASE)
_WORD = re.compile(r"\s*+(?:BARRIER|(RESET|QUBITS)\s++([0-9]++))\s*+", re.IGNORECASE)
_USAGE = {
    "MEASURE": "'MEASURE 0 -> 2', from a qubit to a bit",
    "BITS": "'BITS 3 c', with a size and a name",
    "RESET": "'RESET 0'",
    "QUBITS": "'QUBITS 4'",
    "BARRIER": "'BARRIER', with no qubits",
}
_BRANCH = 1e-9


def parse_gates(text: str) -> Operations:
    """Gates written like `H 0 1; CNOT 0 1` or `RZ(0.3) 0`, in the order applied."""
    if not isinstance(text, str):
        raise _not_a_gate(text)
    limits.require(text.count(";") + text.count("\n"), limits.GATES, "gates")
    text = re.sub("#.*", "", text)
    # A line that starts with no letter goes on with the gate before it.
    parts = [part for part in re.split(r";|\n(?=[ \t]*+[A-Za-z])", text) if part.strip()]
    steps, qubits, registers = Steps(), 1, []
    for count, part in enumerate(parts or [text], 1):
        with at(f"number {count}") if len(parts) > 1 else nullcontext():
            if match := _BITS.fullmatch(part):
                registers.append((unquote(match[2] or ""), int(match[1])))
            elif (match := _WORD.fullmatch(part)) and (match[1] or "").upper() == "QUBITS":
                limits.require(qubits := max(qubits, qubit_index(match[2])), limits.QUBITS, "qubits")
            else:
                for step in _parse_step(part):
                    steps.add(step)
    qubits = max([qubits, *(qubit + 1 for step in steps for qubit in step.qubits)])
    written = max((step.bit + 1 for step in steps if step.name == "measure"), default=0)
    bits = sum(size for _, size in registers)
    limits.require(max(bits, written), 2 * limits.QUBITS, "bits")
    if registers and written > bits:
        raise InputError(f"MEASURE writes bit {written - 1} but BITS declares {bits}; declare more")
    registers = registers or [("c", written)] * bool(written)
    return deferred(Operations(qubits, steps, registers=tuple(registers)))


def _parse_step(text: str) -> list[Operation]:
    if match := _MEASURE.fullmatch(text):
        return [Operation("measure", (qubit_index(match[1]),), bit=int(match[2]))]
    if match := _WORD.fullmatch(text):
        return [Operation("reset", (qubit_index(match[2]),)) if match[1] else Operation("barrier", ())]
    if usage := _USAGE.get("".join(text.split(None, 1)[:1]).upper()):
        raise InputError(f"{quoted(text.strip())} is not understood; write it like {usage}")
    return _parse_gate(text)


def register_text(name: str, size: int) -> str:
    return f"BITS {size} {name if name == UNKEYED else quote(name)}".strip()


def _not_a_gate(text: object) -> InputError:
    return InputError(f"{quoted(text)} is not a gate; write it like 'RZ(0.3) 0' or 'H 0; CNOT 0 1'")


def _parse_gate(text: str) -> list[Operation]:
    if not (match := _GATE.fullmatch(text)):
        raise _not_a_gate(text.strip())
    name, shown = match[1].upper().replace("_", "").replace("†", "DG"), match[1][:40]
    for alias, meaning in _ALIASES.items():
        name = name.replace(alias, meaning)
    controls, base = len(name) - len(name.lstrip("C")), name.lstrip("C")
    base = {"SZ": "S", "SZDG": "SDG", "GP": "GPHASE"}.get(base, base)
    if base not in _GATES and not _ROTATION.fullmatch(base):
        others = ["RX", "RY", "RZ", "RXX", "RYY", "RZZ", "CNOT", "CZ", "CP", "CCZ", "TOFFOLI", "FREDKIN"]
        raise unknown("gate", match[1], [*_GATES, *others])
    limits.require(controls, limits.MATRIX_QUBITS - 2, "controls")
    terms, angle = _generator(name := "C" * controls + base)
    if (angle is None) != (match[2] is not None):
        advice = f"write {shown}(0.3)" if angle is None else "leave it out"
        raise InputError(f"{shown} takes {'an' if angle is None else 'no'} angle; {advice}")
    given = parse_number(match[2]) if angle is None else None
    if given is not None and given.imag:
        raise InputError(f"the angle {given} is not real; give it in radians")
    limits.require(len(match[3]), 8 * limits.GATES, "characters in a gate")
    qubits, arity = [qubit_index(digits) for digits in re.findall("[0-9]+", match[3])], width(terms)
    if (not qubits or len(qubits) % arity) if arity else qubits:
        example = (
            f"write them as in {' '.join(map(str, range(min(arity, 10))))}" if arity else "leave them out"
        )
        raise InputError(f"{shown} acts on {arity} qubits, not {len(qubits)}; {example}")
    groups = [qubits[start : start + arity] for start in range(0, len(qubits), arity)] if arity else [[]]
    return [Operation(name, tuple(distinct_qubits(g)), None if given is None else given.real) for g in groups]


def gate_text(gate: Operation) -> str:
    """Text that reads back exactly."""
    if gate.name == "measure":
        return f"MEASURE {gate.qubits[0]} -> {gate.bit}"
    if gate.name in ("barrier", "reset"):
        return "BARRIER" if gate.name == "barrier" else f"RESET {gate.qubits[0]}"
    return " ".join([gate.name + ("" if gate.angle is None else f"({gate.angle!r})"), *map(str, gate.qubits)])


@lru_cache(256)
def _generator(name: str) -> tuple[Terms, float | None]:
    base = name.lstrip("C")
    if base in _GATES:
        terms, angle = combine((1, parse_sum(_GATES[base][0]).terms)), _GATES[base][1]
    else:
        terms, angle = {from_dense(base[1:]): 0.5}, None
    for _ in range(len(name) - len(base)):
        terms = {p << 2 | z: value * half for p, value in terms.items() for z, half in ((0, 0.5), (Z, -0.5))}
    return terms, angle


def gate_rotations(name: str, given: float | None) -> Rotations:
    """The gate on qubits 0, 1 and so on. A rotation about the identity holds its phase."""
    if name == "H":
        return [*gate_rotations("Z", None), (Y, math.pi / 4)]
    if name.lstrip("C") == "H":
        axis = single(Y, len(name) - 1)
        return [(axis, -math.pi / 8), *gate_rotations(name[:-1] + "Z", None), (axis, math.pi / 8)]
    terms, angle = _generator(name)
    return [(p, value * (angle or given or 0.0)) for p, value in terms.items()]


def gate_hamiltonian(gate: Operation) -> Terms:
    """The Hamiltonian of one named gate, with its trace."""
    terms, angle = _generator(gate.name)
    given = angle or gate.angle or 0.0
    if angle is not None or abs(given) <= math.pi - _BRANCH:
        terms = combine((given, terms))
    elif _ROTATION.fullmatch(gate.name.lstrip("C")) and len(gate.name.lstrip("C")) > 3:
        # A long string has the spectrum of Z, and its matrix may be too large.
        controls = gate.name.index("R")
        short = gate_hamiltonian(Operation("C" * controls + "RZ", tuple(range(controls + 1)), given))
        axis, mask = from_dense(gate.name[controls + 1 :]) << 2 * controls, 4**controls - 1
        terms = {p & mask | axis * (p > mask): value for p, value in short.items()}
    elif not gate.qubits:
        terms = {0: -math.remainder(given, math.tau)}
    else:
        energies, basis = np.linalg.eigh(dense.to_matrix(terms, len(gate.qubits)))
        phases = -given * np.round(energies * 2) / 2
        terms = dense.from_matrix(_from_phases(phases, basis, _BRANCH), dense.ROUNDING)
    return {relabel(p, gate.qubits): value for p, value in terms.items()}


def logarithm(unitary: np.ndarray, noise: float) -> np.ndarray:
    """i log U. A Schur form keeps the eigenvectors orthogonal where -1 is degenerate."""
    from scipy.linalg import schur

    triangle, basis = schur(unitary, output="complex")
    return _from_phases(np.angle(np.diag(triangle)), basis, max(_BRANCH, 10 * noise))


def _from_phases(phases: np.ndarray, basis: np.ndarray, tolerance: float) -> np.ndarray:
    wrapped = phases - 2 * np.pi * np.round(phases / (2 * np.pi))
    wrapped[np.abs(wrapped) > np.pi - tolerance] = np.pi
    return (basis * -wrapped) @ basis.conj().T
