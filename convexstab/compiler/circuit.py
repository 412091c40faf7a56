"""`Circuit`: a checked circuit, its figures and its exports."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..circuits.export import qasm, stim_text
from ..circuits.export.figure import circuit_figure
from ..circuits.physical import PhysicalCircuit, Rates, coupling
from ..circuits.rotation import Rotation
from ..errors import import_extra
from ..pauli.strings import weight
from ..pauli.text import sum_label
from ..results.summary import aligned, number

_SHOWN = 24
_FIELDS = (
    "qubits time steps order error_bound sampled_error checks method proven_least global_phase "
    "two_qubit_count two_qubit_depth depth undetected detected two_qubit_rotations rotations"
)


@dataclass(frozen=True, repr=False)
class Circuit:
    """A checked circuit. `rotations` and the OpenQASM are two spellings of one list of gates."""

    qubits: int
    time: float
    steps: int
    order: int
    error_bound: float
    sampled_error: float | None
    checks: list[str]
    method: str
    proven_least: bool
    global_phase: float
    _physical: PhysicalCircuit
    _rotations: list[Rotation]
    _faults: Sequence[Rates] | None
    _runnable: PhysicalCircuit  # the same in the backend's instructions, if the device has any
    _under_noise: Rates | None  # as rates, if the problem states its noise
    notes: list[str] = field(default_factory=list)

    @property
    def rotations(self) -> list[dict[str, Any]]:
        """Each is exp(-i·angle·generator), in the order applied."""
        return [{"generator": sum_label(terms), "angle": angle} for terms, angle in self._rotations]

    @property
    def two_qubit_rotations(self) -> int:
        """How many of the rotations couple qubits."""
        return sum(max(map(weight, terms)) > 1 for terms, _ in self._rotations)

    @property
    def two_qubit_count(self) -> int:
        return self._runnable.two_qubit_count

    @property
    def two_qubit_depth(self) -> int:
        return self._runnable.two_qubit_depth

    @property
    def depth(self) -> int:
        return self._runnable.depth

    @property
    def undetected(self) -> float | None:
        """To first order, the infidelity after a perfect check, in units of the two-qubit error rate."""
        return None if self._faults is None else math.fsum(rates.undetected for rates in self._faults)

    @property
    def detected(self) -> float | None:
        """The share of runs which that check discards, in the same units."""
        return None if self._faults is None else math.fsum(rates.detected for rates in self._faults)

    def to_dict(self) -> dict[str, Any]:
        """What `convexstab circuit --json` prints."""
        names = _FIELDS.split() + ["notes"] * bool(self.notes)
        return {"format": 1, **{name: getattr(self, name) for name in names}}

    def to_qasm(self, version: int = 2) -> str:
        return qasm.to_qasm(self._runnable.gates, self.qubits, version)

    def to_stim(self) -> str:
        """The gates in Stim's format, if they are all Clifford."""
        return stim_text.to_stim(self._physical.gates, self.qubits)

    def to_qiskit(self) -> Any:
        """A `QuantumCircuit` of Qiskit's own gates, in which qubit q is the device's qubit q."""
        import_extra("qiskit", "qiskit", "to_qiskit")
        return qasm.to_qiskit(self.to_qasm())

    def plot(self) -> Any:
        """A matplotlib figure of the gates, which marks those whose faults get through."""
        return circuit_figure(self._physical.gates, self._faults)

    def _fault_rows(self) -> list[tuple[str, str]]:
        if self.undetected is None or self.detected is None:
            return [("faults", "not counted: that needs a dense calculation, and the circuit is too large")]
        rows = [
            ("faults", f"{self.undetected:.4g} p undetected, {self.detected:.4g} p detected"),
            ("", "the error left by a final check, and the runs that it discards, at two-qubit error rate p"),
        ]
        if rates := self._under_noise:
            rows.append(
                ("with its noise", f"{rates.undetected:.3g} undetected, {rates.detected:.3g} detected")
            )
        return rows

    def __str__(self) -> str:
        exact, rotations = not self.error_bound, self.rotations
        names = sorted({gate.name for gate in coupling(self._runnable.gates)})
        rows = [
            ("formula", "exact" if exact else f"order {self.order}, {self.steps} steps"),
            *([] if exact else [("error at most", number(self.error_bound))]),
            ("method", self.method + (", proved least" if self.proven_least else ", a heuristic")),
            (
                "two-qubit gates",
                f"{self.two_qubit_count} {' and '.join(names)}".strip()
                + f", in depth {self.two_qubit_depth}",
            ),
            *self._fault_rows(),
            *([("global phase", number(self.global_phase))] if self.global_phase else []),
            ("checked by", ", ".join(self.checks)),
            *(("note", note) for note in self.notes),
        ]
        shown = [(f"{r['angle']:+.6f}", r["generator"]) for r in rotations[:_SHOWN]]
        shown += [("", "and more; --json lists them all")] * (len(rotations) > _SHOWN)
        title = f"{len(rotations)} rotations exp(-i angle generator), "
        title += f"of which {self.two_qubit_rotations} couple qubits"
        return "\n".join([*aligned(rows), "", title, *(aligned(shown, "  ") if shown else [])])

    def __repr__(self) -> str:
        return f"<Circuit on {self.qubits} qubits, with {self.two_qubit_count} two-qubit gates>"
