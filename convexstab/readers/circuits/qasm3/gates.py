"""The gates that a file may use without defining them, and what the modifiers do to a gate."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .... import limits
from ...remarks import warn
from .values import is_unbound, unsupported

# Qiskit's standard gates go by their own names, and by these.
_IN_QISKIT = {"U": "u", "CX": "cx", "phase": "p", "cphase": "cp", "c3sqrtx": "c3sx", "rc3x": "rcccx"}
_IN_QISKIT |= {"X": "x", "Y": "y", "Z": "z"}  # as Stim writes them under a condition
_IN_QISKIT |= {"U1q": "r", "Rz": "rz", "RZZ": "rzz"}  # Quantinuum's
# Amazon Braket's
_IN_QISKIT |= {"i": "id", "si": "sdg", "ti": "tdg", "v": "sx", "vi": "sxdg", "cv": "csx", "prx": "r"}
_IN_QISKIT |= {"cnot": "cx", "ccnot": "ccx", "phaseshift": "p", "cphaseshift": "cp"}
_IN_QISKIT |= {"xx": "rxx", "yy": "ryy", "zz": "rzz"}
# The other gates of qelib1.inc, Quantinuum and Braket, and one that Stim uses without defining it.
DEFINED = """
gate c3x a, b, c, d { ctrl(3) @ x a, b, c, d; }
gate c4x a, b, c, d, e { ctrl(4) @ x a, b, c, d, e; }
gate hyz a { rx(pi/2) a; z a; }
gate ZZ a, b { rzz(pi/2) a, b; }
gate Rxxyyzz(r, s, t) a, b { rxx(r) a, b; ryy(s) a, b; rzz(t) a, b; }
gate cphaseshift00(t) a, b { x a; x b; cp(t) a, b; x a; x b; }
gate cphaseshift01(t) a, b { x a; cp(t) a, b; x a; }
gate cphaseshift10(t) a, b { x b; cp(t) a, b; x b; }
gate xy(t) a, b { rxx(-t/2) a, b; ryy(-t/2) a, b; }
gate pswap(t) a, b { gphase(t/2); rzz(t) a, b; swap a, b; }
gate gpi(f) a { x a; rz(2*f) a; }
gate gpi2(f) a { prx(pi/2, f) a; }
gate ms(f, g, t) a, b { rz(-f) a; rz(-g) b; rxx(t) a, b; rz(f) a; rz(g) b; }
"""
# Other makers give these names to angles in other units.
ONLY_BRAKETS = "xx", "yy", "zz", "xy", "gpi", "gpi2", "ms"
_ROTATIONS = "p", "u1", "rx", "ry", "rz", "rxx", "ryy", "rzz", "cp", "crx", "cry", "crz", "global_phase"
_CONTROLS = 64


class Part(NamedTuple):
    gate: Any  # of Qiskit
    qubits: tuple[int, ...]
    controls: tuple[tuple[int, int], ...] = ()  # qubits, and the value that each must have
    doubt: str = ""  # its name, if the specification gives it another phase than Qiskit does


@cache
def _standard() -> dict[str, Any]:
    from qiskit.circuit.library import get_standard_gate_name_mapping

    return get_standard_gate_name_mapping()


def signature(name: str) -> tuple[int, int] | None:
    """The numbers of angles and of qubits."""
    gate = _standard().get(_IN_QISKIT.get(name, name))
    return (len(gate.params), gate.num_qubits) if gate else None


def _new(name: str, *angles: Any) -> Any:
    return _standard()[name].base_class(*angles)


def standard(name: str, angles: Sequence[Any], qubits: tuple[int, ...]) -> Part:
    difference = angles[0] if name == "U" else angles[-2] + angles[-1] if name in ("u2", "u3") else 0
    return Part(_new(_IN_QISKIT.get(name, name), *angles), qubits, doubt=name if difference != 0 else "")


def phase(angle: Any) -> Part:
    return Part(_new("global_phase", angle), ())


def matrix_part(matrix: Any, qubits: Sequence[int]) -> Part:
    """The first qubit is the least significant."""
    from qiskit.circuit.library import UnitaryGate

    return Part(UnitaryGate(matrix, check_input=False), tuple(qubits))


def _warn_of_phases(parts: Sequence[Part], line: int) -> None:
    for name in sorted({part.doubt for part in parts} - {""}):
        warn(
            f"line {line}: a control or a power shows the phase of {name}, which is read as in Qiskit and "
            "not as in OpenQASM's specification; write it with rz, ry and gphase to decide"
        )


def controlled(parts: list[Part], controls: tuple[tuple[int, int], ...], line: int) -> list[Part]:
    _warn_of_phases(parts, line)
    return [part._replace(controls=controls + part.controls, doubt="") for part in parts]


def power(parts: list[Part], exponent: Any, line: int, spend: Callable[[int], None]) -> list[Part]:
    """On the principal branch, where the eigenvalue -1 has the phase π."""
    is_whole = not is_unbound(exponent) and exponent == int(exponent)
    if len(parts) == 1 and (gate := parts[0].gate).name in _ROTATIONS:
        angle = gate.params[0]
        if is_unbound(angle) and not is_whole:
            warn(f"line {line}: a power of an unbound rotation scales its angle, which holds up to ±π")
        if is_whole or is_unbound(angle) or abs(angle) < math.pi:
            return [parts[0]._replace(gate=_new(gate.name, angle * exponent))]
    if is_whole:
        if exponent < 0:
            parts = [part._replace(gate=part.gate.inverse()) for part in reversed(parts)]
        limits.require(len(parts) * abs(int(exponent)), limits.GATES, "gates")
        spend(len(parts) * abs(int(exponent)))
        return parts * abs(int(exponent)) if parts else []
    from scipy.linalg import schur

    _warn_of_phases(parts, line)
    qubits = sorted({q for part in parts for q in (*part.qubits, *dict(part.controls))})
    triangle, basis = schur(_matrix(parts, qubits, spend), output="complex")
    phases = np.angle(np.diag(triangle))
    phases[phases < 1e-12 - math.pi] = math.pi
    if not qubits:
        return [phase(exponent * float(phases[0]))]
    if not is_unbound(exponent):
        return [matrix_part((basis * np.exp(1j * exponent * phases)) @ basis.conj().T, qubits)]
    diagonal = [
        phase(exponent * float(angle))._replace(
            controls=tuple((qubit, state >> place & 1) for place, qubit in enumerate(qubits))
        )
        for state, angle in enumerate(phases)
        if abs(angle) > 1e-14
    ]
    return [matrix_part(basis.conj().T, qubits), *diagonal, matrix_part(basis, qubits)]


def _matrix(parts: list[Part], qubits: list[int], spend: Callable[[int], None]) -> np.ndarray:
    from qiskit.quantum_info import Operator

    if any(is_unbound(angle) for part in parts for angle in part.gate.params):
        raise unsupported("a fractional power of a gate with an unbound input", "write it as rotations")
    limits.require(len(qubits), limits.MATRIX_QUBITS, "qubits in a fractional power")
    spend(len(parts) * 4 ** len(qubits) // 256)
    product = Operator(np.eye(1 << len(qubits)))
    for gate, sites in (step for part in parts for step in instructions(part)):
        places = [qubits.index(site) for site in sites]
        product = product.compose(gate, places) if places else product * np.exp(1j * gate.params[0])
    return product.data


def instructions(part: Part) -> Iterator[tuple[Any, tuple[int, ...]]]:
    """Qiskit's gates, with their qubits."""
    gate, qubits, controls, _ = part
    if not controls:
        yield gate, qubits
        return
    limits.require(len(controls), _CONTROLS, "controls")
    flips = [(_new("x"), (qubit,)) for qubit, value in controls if not value]
    yield from flips
    yield from _under(gate, tuple(dict(controls)), qubits)
    yield from flips


def _under(gate: Any, controls: tuple[int, ...], qubits: tuple[int, ...]) -> Iterator[Any]:
    """Qiskit's own controls of CU and of a matrix lose a phase or some digits."""
    if gate.name == "global_phase":
        turn = _new("p", *gate.params)
        yield from _under(turn, controls[:-1], controls[-1:]) if controls[1:] else [(turn, controls)]
    elif gate.name == "cu":
        yield from _under(_new("p", gate.params[3]), controls, qubits[:1])
        yield from _under(_new("u", *gate.params[:3]), controls + qubits[:1], qubits[1:])
    elif gate.name in ("u", "u2", "u3"):
        theta, phi, lam = [math.pi / 2, *gate.params][-3:]
        for name, angle in ("p", lam), ("ry", theta), ("p", phi):
            yield from _under(_new(name, angle), controls, qubits)
    elif gate.name == "unitary":
        limits.require(len(controls + qubits), limits.MATRIX_QUBITS, "qubits in a matrix")
        matrix, size = np.eye(1 << len(controls + qubits), dtype=complex), 1 << len(qubits)
        matrix[-size:, -size:] = gate.to_matrix()
        yield matrix_part(matrix, ()).gate, qubits + controls
    elif gate.name != "id":
        yield gate.control(len(controls), annotated=False), controls + qubits
