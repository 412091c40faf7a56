"""`Program`: a checked physical program, its figures, its exports and its decoder."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..circuits.export import qasm, stim_text
from ..circuits.export.figure import program_figure
from ..circuits.fault_table import SOURCES
from ..circuits.physical import coupling
from ..errors import InputError, at, import_extra, quoted
from ..files import PathLike, write_text
from ..model.noise import DEFAULT
from ..readers.remarks import collected, warn
from ..readers.text.decoding import parse_json, read_text
from ..results.summary import aligned
from . import angles
from .correction import distance_of
from .counts.objects import read_counts
from .decoding import Decoded, Decoder, decoded, doubt
from .forecast.verdict import Forecast
from .record import FORMAT, KIND, Record, read_record

_DISTANCES = {
    1: "1: one fault can give an undetected logical error",
    2: "2: no single fault gives an undetected logical error",
    3: "3 or more: no two faults give an undetected logical error",
}
_HARMLESS = "3 or more, but only because no outcome is determined, so that no fault can show"


def _as_text(table: dict[str, Any], indent: str) -> str:
    """JSON with a line for each gate and each parity."""
    inner, lines = indent + "  ", []
    for key, value in table.items():
        if value and key in ("syndrome", "outputs", "gates") and isinstance(value, list):
            text = f"[\n{inner}  " + f",\n{inner}  ".join(map(json.dumps, value)) + f"\n{inner}]"
        else:
            text = _as_text(value, inner) if key in ("bare", "program") else json.dumps(value)
        lines.append(f'{inner}"{key}": {text}')
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


class Program:
    """Preparation, body, checks and readout on the device's qubits. `encode` and `from_file` make one."""

    def __init__(self, record: Record, parameters: Sequence[Any] = ()) -> None:
        if not isinstance(record, Record):
            raise InputError("build a Program with convexstab.encode or Program.from_file")
        self._record, self._parameters = record, list(parameters)
        self._gates, self._figures = record.circuit.gates, record.figures

    @classmethod
    def from_file(cls, path: PathLike) -> Program:
        """A program that `save` or `convexstab encode --out` wrote."""
        with at(path):
            return cls(read_record(parse_json(read_text(path))))

    @property
    def qubits(self) -> int:
        """The number of device qubits."""
        return self._record.qubits

    @property
    def layout(self) -> list[int]:
        """The device qubit of each code qubit."""
        return list(self._record.layout)

    @property
    def checks(self) -> list[str]:
        """How the program was checked before it was returned."""
        return list(self._record.checks)

    @property
    def notes(self) -> list[str]:
        """What of the problem was left aside."""
        return list(self._record.notes)

    @property
    def method(self) -> str:
        return self._record.method

    @property
    def proven_least(self) -> bool:
        """The search for a program is a heuristic, so only one with no two-qubit gate is."""
        return self._figures["proven_least"]

    @property
    def two_qubit_count(self) -> int:
        return self._figures["two_qubit_count"]

    @property
    def two_qubit_depth(self) -> int:
        return self._figures["two_qubit_depth"]

    @property
    def depth(self) -> int:
        """Measurements count, and no gate passes a barrier."""
        return self._figures["depth"]

    @property
    def undetected(self) -> float:
        """To first order, the share of kept runs with a logical error, over the two-qubit error rate."""
        return self._figures["undetected"]

    @property
    def detected(self) -> float:
        """The share of runs that `decode` discards, in the same units."""
        return self._figures["detected"]

    @cached_property
    def distance(self) -> int:
        """The fewest faults of gates, waits and readout that give an undetected logical error, up to 3."""
        return self._record.distance or distance_of(self._record.effects)

    @property
    def bare_two_qubit_count(self) -> int:
        """Of the logical circuit with no code, on the same device."""
        return self._record.bare.two_qubit_count

    @property
    def bare_undetected(self) -> float:
        """Of that circuit."""
        return self._record.bare.undetected

    @cached_property
    def bare(self) -> Program:
        """The best circuit with no code that was found, on its own qubits. The forecast compares with it."""
        if not self._record.encoded:
            return self
        if self._record.bare.program is None:
            raise InputError("this program was saved without its bare circuit; encode it again")
        return Program(self._record.bare.program, self._parameters)

    @cached_property
    def forecast(self) -> Forecast:
        """What it will give under the problem's noise, and whether that `pays`."""
        if saved := self._record.forecast:
            return Forecast(**saved.model_dump())
        # A file without one holds the single faults of two-qubit gates, which bound the errors.
        error, bare = (
            -math.expm1(-DEFAULT.two_qubit * rate) for rate in (self.undetected, self.bare_undetected)
        )
        acceptance = math.exp(-DEFAULT.two_qubit * self.detected)
        return Forecast(
            acceptance, error, bare, bare, True, dict.fromkeys(SOURCES, 0.0) | {"two_qubit": 1.0}, None
        )

    def decode(self, counts: Any, correct: bool = False) -> Decoded:
        """Discard the runs that fail a check, and give the logical `.counts` and the `.acceptance`.

        It takes a dictionary, a list or an array of shots, a Qiskit result, or the path of a file with one.
        With `correct`, a run is repaired instead if its checks point to one fault with a known effect.
        """
        with collected() as warnings:
            shots = read_counts(counts, self._record.bits)
        result = decoded(decoder_of(self, checked_correct(correct)), self._record.registers, shots)
        warnings += filter(None, [doubt(self._record, shots, result, self.forecast.acceptance)])
        for text in warnings:
            warn(text)
        return replace(result, warnings=tuple(warnings))

    def to_dict(self) -> dict[str, Any]:
        """What `save` writes and `convexstab encode --json` prints."""
        fields = self._record.model_dump(exclude_defaults=True)
        forecast = {"forecast": self.forecast.to_dict()} if fields.pop("forecast", None) else {}
        bare = fields.pop("bare")
        figures = {**self._figures, "distance": self.distance}
        return {"format": FORMAT, "kind": KIND, **figures, **forecast, **fields, "bare": bare}

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write a file that decodes and exports with no other."""
        write_text(path, _as_text(self.to_dict(), "") + "\n", overwrite)

    def to_qasm(self, version: int = 2) -> str:
        """OpenQASM 2 or 3. In 3, each unbound parameter is an `input float`."""
        if version == 2 and any(isinstance(a, str) for gate in self._record.gates for a in gate.angles):
            raise InputError(
                f"OpenQASM 2 has no parameters, and {quoted(self._record.parameters[0])} is unbound; use "
                "OpenQASM 3 or to_qiskit, or bind the parameters before encoding"
            )
        inputs = angles.identifiers(self._record.parameters)
        gates = qasm.with_angles(self._gates, lambda text: angles.in_qasm(text, inputs))
        return qasm.to_qasm(gates, self.qubits, version, inputs if version == 3 else ())

    def to_qiskit(self) -> Any:
        """A `QuantumCircuit` on the device's qubits, with the logical circuit's own parameters."""
        import_extra("qiskit", "qiskit", "to_qiskit")
        parameters = self._parameters = self._parameters or angles.new_parameters(self._record.parameters)
        circuit = qasm.with_expressions(
            self._gates, self.qubits, lambda text: angles.in_qiskit(text, parameters)
        )
        # A parameter that no outcome depends on stays, so that the same values can be assigned.
        circuit.global_phase += sum(
            parameter for parameter in parameters if parameter not in circuit.parameters
        )
        return circuit

    def to_stim(self) -> Any:
        """For a Clifford program: a `stim.Circuit` with the noise, the detectors and the observables."""
        import stim

        return stim.Circuit(stim_text.with_noise(self._record.acting, self._record.table))

    def plot(self) -> Any:
        """A matplotlib figure of the gates, which marks those whose faults get through."""
        return program_figure(self._gates, self._record.table)

    def __str__(self) -> str:
        record, gates = self._record, coupling(self._gates)
        used = len({qubit for gate in self._gates for qubit in gate.qubits})
        count = " ".join([str(len(gates)), *sorted({gate.name for gate in gates})[:1]])
        bare = f"; the bare circuit has {self.bare_two_qubit_count}" * record.encoded
        holds = "the code" if record.encoded else "the circuit"
        is_harmless = self.distance == 3 and not record.effects.harm.any()
        rows = [
            ("qubits", f"{used} of the device's {self.qubits}, with {holds} on {quoted(self.layout, 70)}"),
            ("two-qubit gates", f"{count}, in depth {self.two_qubit_depth}{bare}"),
            ("measurements", f"{record.bits}, with {len(record.syndrome)} parities checked"),
            ("distance", _HARMLESS if is_harmless else _DISTANCES[self.distance]),
            *([("parameters", quoted(record.parameters, 90))] if record.parameters else []),
            ("checked by", ", ".join(self.checks) or "nothing: it is too large to simulate"),
            *(("note", note) for note in self.notes),
        ]
        return "\n".join([*aligned(rows), "", str(self.forecast)] if record.encoded else aligned(rows))

    def __repr__(self) -> str:
        return f"<Program on {self.qubits} qubits, with {self.two_qubit_count} two-qubit gates>"


def checked_correct(correct: Any) -> bool:
    if not isinstance(correct, bool | np.bool_):
        raise InputError(f"correct: {quoted(correct)} is not True or False")
    return bool(correct)


def decoder_of(program: Program, correct: bool = False) -> Decoder:
    return Decoder(program._record, correct)  # noqa: SLF001
