"""IBM's calibration CSV: a row for each qubit, and a column for each gate's error."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

from ... import limits
from ...errors import InputError
from ..text.table import Row, Table, find_table, number
from .machines import COUPLINGS, GateError, Machine, Site, seconds

_QUBIT = ("qubit", "qubits")
_ERROR = re.compile(r"(?:singlequbit)?(.+?)(?:gate)?errors?(?:rate)?")
_ONE_QUBIT = {"xsx": "sx", "sqrtxsx": "sx", "paulix": "x", "zaxisrotationrz": "rz"}
_ONE_QUBIT |= {name: name for name in ("sx", "x", "rx", "rz", "u2", "u3")}
_GATES = _ONE_QUBIT | {"cnot": "cx"} | {name: name for name in COUPLINGS}
# "3_4:0.01", the older "cx3_4: 0.01", or "4:0.01" in the row of qubit 3.
_ENTRY = re.compile(r"(?:[a-z]*+(\d{1,9})[_-])?(\d{1,9})\s*:\s*(\S*)", re.ASCII | re.IGNORECASE)
_UNKNOWN = ("", "-", "n/a", "na", "nan", "none", "null", "undefined")
_OPERATIONAL = dict.fromkeys(("true", "yes", "1", ""), True) | dict.fromkeys(("false", "no", "0"), False)
# Each column's heading, less its unit, and the unit if it names none.
_TIMES = {
    "t1": ("t1", "us"),
    "t2": ("t2", "us"),
    "measure": ("readout(?:length|time|duration)", "ns"),
    "one_qubit": ("singlequbitgate(?:length|time|duration)", "ns"),
    "two_qubit": ("(?:twoqubit|2q)?gate(?:length|time|duration)", "ns"),
}
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_READOUT = ("measureerror", "readoutassignmenterror", "readouterror")


def _gate(name: str) -> str | None:
    if not (match := _ERROR.fullmatch(name)):
        return None
    # A legacy code page garbles the root sign of "√x (sx)".
    return "sx" if match[1].endswith("xsx") else _GATES.get(match[1])


def _error(table: Table, row: Row, column: int, text: str) -> float | None:
    if text.lower() in _UNKNOWN:
        return None
    value = number(text)
    if value is None or value.imag or not 0 <= value.real <= 1:
        raise table.fault(row, column, "holds an error that is not a number from 0 to 1; write it like 0.01")
    return value.real


def _pairs(table: Table, row: Row, column: int, gate: str, qubit: int) -> list[GateError]:
    errors: list[GateError] = []
    for entry in _entries(row.cells[column]):
        if entry.lower() in _UNKNOWN:
            continue
        if not (match := _ENTRY.fullmatch(entry)):
            raise table.fault(row, column, "is not a list of pairs; write it like 0_1:0.01;0_2:0.02")
        pair = int(match[1] or qubit), int(match[2])
        if pair[0] == pair[1]:
            raise table.fault(row, column, "joins a qubit to itself; mend that entry")
        errors.append((gate, pair, _error(table, row, column, match[3])))
    return errors


def _entries(cell: str) -> list[str]:
    return [entry.strip() for entry in re.split(r";|,(?=[^,;]*:)", cell)]


def _real(text: str) -> float | None:
    text = unicodedata.normalize("NFKC", text)
    value = number(text.replace(",", "") if _THOUSANDS.fullmatch(text) else text)
    return None if value is None or value.imag else value.real


class _Figures:
    """The columns that only the noise needs. A cell that cannot be read there counts as missing."""

    def __init__(self, table: Table) -> None:
        self.times: dict[str, tuple[int, str]] = {}
        for column, name in enumerate(table.names):
            for kind, (heading, unit) in _TIMES.items():
                # A legacy code page garbles the µ, or drops it.
                if match := re.fullmatch(heading + r"(?:([mnpu]?s)|[^a-z0-9]+s)?", name):
                    is_garbled = match[1] == "s" and not re.search(r"[(\[ _]s\b", table.headings[column])
                    is_micro = is_garbled or not name.isascii()
                    self.times.setdefault(kind, (column, "us" if is_micro else match[1] or unit))
        self.readout = [table.names.index(name) for name in _READOUT if name in table.names]
        self.columns = [column for column, _ in self.times.values()] + self.readout
        self.coherence: dict[int, tuple[Any, Any]] = {}
        self.measurements: dict[tuple[str, Site], tuple[Any, Any]] = {}
        self.durations: dict[Site, float | None] = {}

    def _time(self, row: Row, kind: str) -> float | None:
        column, unit = self.times.get(kind, (None, None))
        return None if column is None else seconds(_real(row.cells[column]), unit)

    def read(self, row: Row, qubit: int) -> None:
        self.coherence[qubit] = self._time(row, "t1"), self._time(row, "t2")
        errors = (error for column in self.readout if (error := _real(row.cells[column])) is not None)
        self.measurements["measure", (qubit,)] = next(errors, None), self._time(row, "measure")
        self.durations[qubit,] = self._time(row, "one_qubit")
        if "two_qubit" in self.times:
            column, unit = self.times["two_qubit"]
            for match in filter(None, map(_ENTRY.fullmatch, _entries(row.cells[column]))):
                self.durations[int(match[1] or qubit), int(match[2])] = seconds(_real(match[3]), unit)

    def machine(self, qubits: int, gates: list[GateError]) -> Machine:
        calibration = {
            (name, site): (error, self.durations.get(site, self.durations.get(site[::-1])))
            for name, site, error in gates
        }
        return Machine(qubits, gates, calibration=calibration | self.measurements, coherence=self.coherence)


def is_calibration_table(text: str) -> bool:
    """A list of edges may have a column of errors too, but none that is named for a gate beside 'Qubit'."""
    table = find_table(text, lambda names: any(map(_gate, names)))
    return table is not None and table.column(_QUBIT) is not None


def read_calibration_table(text: str) -> Machine:
    """The gates on a qubit that is not operational have the error 1."""
    limits.require(text.count(":"), 8 * limits.TERMS, "gate errors")
    table = find_table(text, lambda names: any(map(_gate, names)))
    if table is None:
        raise InputError(
            "is neither JSON nor IBM's calibration CSV, which has columns such as 'Qubit' and 'CZ error'; "
            "give a list of edges as `edges`"
        )
    columns = {column: gate for column, name in enumerate(table.names) if (gate := _gate(name))}
    index, operational = table.column(_QUBIT), table.column(("operational",))
    if index is None or not any(gate in COUPLINGS for gate in columns.values()):
        lacking = "'Qubit'" if index is None else "for a two-qubit gate, such as 'CZ error'"
        raise InputError(f"line {table.line}: there is no column {lacking}; export the whole calibration")
    gates: list[GateError] = []
    live: dict[int, bool] = {}
    figures = _Figures(table)
    for row in table.rows():
        # Some exports leave the 0 of the first row blank.
        cell = row.cells[index] or ("" if live else "0")
        if not (match := re.fullmatch(r"[Qq]?([0-9]{1,9})(?:\.0)?", cell)):
            raise table.fault(row, index, "is not a qubit; give its number")
        limits.require((qubit := int(match[1])) + 1, limits.QUBITS, "qubits")
        if qubit in live:
            raise table.fault(row, index, "has a row already; keep one")
        live[qubit] = True
        figures.read(row, qubit)
        if operational is not None:
            if row.cells[operational].lower() not in _OPERATIONAL:
                raise table.fault(row, operational, "is neither true nor false; write one of them")
            live[qubit] = _OPERATIONAL[row.cells[operational].lower()]
        for column, gate in columns.items():
            if gate in COUPLINGS:
                gates += _pairs(table, row, column, gate, qubit)
            else:
                gates.append((gate, (qubit,), _error(table, row, column, row.cells[column])))
    if not live:
        raise InputError("has a heading but no qubits; export the whole calibration")
    table.report([index, *columns, *figures.columns, operational])
    # Nothing says that a qubit with no row works.
    total = max(live) + 1
    gates += [("sx", (qubit,), 1) for qubit in range(total) if not live.get(qubit)]
    if beyond := [site for _, site, _ in gates if max(site) >= total]:
        raise InputError(
            f"a gate acts on {list(beyond[0])}, but the last row is qubit {total - 1}; give every row"
        )
    gates = [(gate, site, error if all(map(live.get, site)) else 1) for gate, site, error in gates]
    return figures.machine(total, gates)
