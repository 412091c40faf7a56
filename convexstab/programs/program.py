"""`Program`: a checked physical program, its figures, its exports and its decoder."""

from __future__ import annotations

import json
import math
import textwrap
from collections.abc import Sequence
from typing import Any

from ..circuits.export import qasm
from ..circuits.export.figure import circuit_figure
from ..circuits.physical import BARRIER, coupling
from ..errors import InputError, at, import_extra, quoted
from ..files import PathLike, write_text
from ..readers.text.decoding import parse_json, read_text
from ..results.summary import aligned
from . import angles
from .counts import read_counts
from .decoding import Decoded, decoded
from .record import FORMAT, KIND, Record, read_record

_EXAMPLE = 0.003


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

    @property
    def bare_two_qubit_count(self) -> int:
        """Of the logical circuit with no code, by the same compiler on the same device."""
        return self._record.bare.two_qubit_count

    @property
    def bare_undetected(self) -> float:
        """Of that circuit. Encoding pays, to first order, if `undetected` is less."""
        return self._record.bare.undetected

    def decode(self, counts: Any) -> Decoded:
        """Discard the runs that fail a check, and give the logical `.counts` and the `.acceptance`.

        It takes a dictionary, a list of shots, a Qiskit result, or the path of a JSON file with one.
        """
        return decoded(self._record, read_counts(counts, self._record.bits))

    def to_dict(self) -> dict[str, Any]:
        """What `save` writes and `convexstab encode --json` prints."""
        return {
            "format": FORMAT,
            "kind": KIND,
            **self._figures,
            **self._record.model_dump(exclude_defaults=True),
        }

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write a file that decodes and exports with no other."""
        lines = []
        for key, value in self.to_dict().items():
            listed = value and key in ("syndrome", "outputs", "gates")
            rows = (
                "[\n    " + ",\n    ".join(map(json.dumps, value)) + "\n  ]" if listed else json.dumps(value)
            )
            lines.append(f'  "{key}": {rows}')
        write_text(path, "{\n" + ",\n".join(lines) + "\n}\n", overwrite)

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

    def plot(self) -> Any:
        """A matplotlib figure of the gates, which marks those whose faults get through."""
        return circuit_figure(
            [gate for gate in self._gates if gate.name != BARRIER], self._record.saved_rates
        )

    def _verdict(self) -> str:
        encoded, bare = self.undetected, self.bare_undetected
        if not encoded < bare * (1 - 1e-9):
            if not bare:
                return "Encoding does not pay: no two-qubit fault harms the bare circuit. Run that instead."
            ratio = (
                "as much error as" if encoded < bare * 1.005 else f"{encoded / bare:.3g} times the error of"
            )
            return (
                f"Encoding does not pay: to first order it leaves {ratio} the bare circuit. Run that "
                "instead, or try another code, more effort, or a device with more edges."
            )
        left = f"{encoded / bare:.2g} of the bare circuit's error" if encoded else "no error"
        if encoded > bare / 2:
            return (
                f"Encoding may not pay: to first order it leaves {left}, which is too close to call, since "
                "a better bare circuit may exist and pairs of faults count too. Simulate both."
            )
        caveat = f" At p = {_EXAMPLE} most runs have a fault, so pairs of faults matter too: simulate it."
        return f"Encoding pays: to first order it leaves {left}." + caveat * (
            (encoded + self.detected) * _EXAMPLE > math.log(2)
        )

    def __str__(self) -> str:
        record, gates = self._record, coupling(self._gates)
        used = len({qubit for gate in self._gates for qubit in gate.qubits})
        count = " ".join([str(len(gates)), *sorted({gate.name for gate in gates})[:1]])
        rows = [
            ("qubits", f"{used} of the device's {self.qubits}, with the code on {quoted(self.layout, 70)}"),
            ("two-qubit gates", f"{count}, in depth {self.two_qubit_depth}"),
            ("measurements", f"{record.bits}, with {len(record.syndrome)} parities checked"),
            *([("parameters", quoted(record.parameters, 90))] if record.parameters else []),
            ("checked by", ", ".join(self.checks)),
            *(("note", note) for note in self.notes),
        ]
        errors = self.undetected, self.bare_undetected
        table = [
            ("", "encoded", "bare"),
            ("two-qubit gates", len(gates), self.bare_two_qubit_count),
            ("first-order error", *(f"{rate:.4g} p" for rate in errors)),
            (f"error at p = {_EXAMPLE}", *(f"{-math.expm1(-rate * _EXAMPLE):.2%}" for rate in errors)),
            (f"acceptance at p = {_EXAMPLE}", f"{math.exp(-self.detected * _EXAMPLE):.1%}", "100%"),
        ]
        compared = aligned([(str(name), f"{encoded:<10} {bare}") for name, encoded, bare in table])
        note = "p is the error rate of a two-qubit gate; other faults are not counted."
        return "\n".join([*aligned(rows), "", *compared, "", textwrap.fill(self._verdict(), 100), note])

    def __repr__(self) -> str:
        return f"<Program on {self.qubits} qubits, with {self.two_qubit_count} two-qubit gates>"
