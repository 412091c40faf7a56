"""Whether a run of Qiskit gates is a Clifford, though some of its gates are not."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...pauli import dense
from ...pauli.strings import X, Z, single
from ...pauli.text import signed_label

_AXES = {"rx": "X", "ry": "Y", "rz": "Z", "p": "Z", "u1": "Z", "t": "Z", "tdg": "Z"}
_EIGHTHS = {"t": math.pi / 4, "tdg": -math.pi / 4}
_OPEN_ROTATIONS = 200


class CliffordFrame:
    """The circuit so far, as some Pauli rotations followed by a tableau. Rotations that meet are merged."""

    def __init__(self, qubits: int) -> None:
        import stim

        self._tableau: Any = stim.Tableau(qubits)
        self._open: list[tuple[Any, float, str]] = []
        self._known: dict[bytes, Any] = {}
        self._rounded = self._obstacle = ""

    def outcome(self) -> tuple[Any, str, str]:
        """The tableau or None, a gate whose angle was rounded, and a gate that is not Clifford."""
        obstacle = self._obstacle or (self._open[0][2] if self._open else "")
        return (None, "", obstacle) if obstacle else (self._tableau, self._rounded, "")

    def append(self, gate: Any, matrix: np.ndarray, targets: list[int]) -> None:
        if self._obstacle:
            return
        if (tableau := self._of(matrix, len(targets))) is not None:
            self._tableau.append(tableau, targets)
            return
        is_standard = gate.base_class.__module__.startswith("qiskit.circuit.library.standard_gates")
        angles = [float(value) for value in gate.params] if is_standard else []
        shown = f"({', '.join(f'{angle:.10g}' for angle in angles)})" if angles else ""
        name = f"{gate.name}{shown} on qubit {targets[-1]}"
        if (meant := [_unrounded(angle) for angle in angles]) != angles:
            gate = gate.copy()
            gate.params = meant
            if (tableau := self._of(gate.to_matrix(), len(targets))) is not None:
                self._tableau.append(tableau, targets)
                self._rounded = self._rounded or name
                return
        if is_standard and gate.name in _AXES and len(self._open) < _OPEN_ROTATIONS:
            self._rotate(_AXES[gate.name], targets[0], angles[0] if angles else _EIGHTHS[gate.name], name)
        else:
            self._obstacle = name

    def _of(self, matrix: np.ndarray, qubits: int) -> Any:
        if (key := matrix.tobytes()) not in self._known:
            self._known[key] = _tableau(matrix, qubits)
        return self._known[key]

    def _rotate(self, axis: str, qubit: int, angle: float, name: str) -> None:
        import stim

        string = getattr(self._tableau, f"inverse_{axis.lower()}_output")(qubit)
        for index, (other, earlier, _) in reversed(list(enumerate(self._open))):
            if other in (string, -string):
                angle += earlier if other == string else -earlier
                del self._open[index]
                break
            if not other.commutes(string):
                break
        if abs(math.remainder(angle, math.pi / 2)) > 1e-12:
            self._open.append((string, angle, name))
        else:
            turns = round(angle / (math.pi / 2)) % 4
            self._tableau.append(stim.Tableau.from_named_gate(f"SQRT_{axis}") ** turns, [qubit])


def _unrounded(angle: float) -> float:
    """The multiple of pi/2 that this is to all of its decimals, if it has four or more."""
    exact = round(angle / (math.pi / 2)) * math.pi / 2
    decimals = len(repr(angle).partition(".")[2])
    return exact if exact and decimals >= 4 and abs(angle - exact) < 10.0**-decimals else angle


def _tableau(matrix: np.ndarray, qubits: int) -> Any:
    """Stim's own conversion would accept a gate that is not Clifford."""
    import stim

    images = [dense.conjugate(matrix, single(letter, q)) for letter in (X, Z) for q in range(qubits)]
    strings = [stim.PauliString(signed_label(image, qubits)) for image in images if image]
    if len(strings) < len(images):
        return None
    return stim.Tableau.from_conjugated_generators(xs=strings[:qubits], zs=strings[qubits:])
