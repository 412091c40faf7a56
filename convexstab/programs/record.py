"""A program as its file holds it, and the checks on reading one."""

from __future__ import annotations

import hashlib
import json
import math
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from .. import limits
from ..circuits.angle import Expression
from ..circuits.entanglers import ENTANGLERS
from ..circuits.physical import BARRIER, MEASURE, NATIVE, Gate, PhysicalCircuit, Rates
from ..circuits.rotation import Rotation
from ..errors import InputError, at, quoted
from ..pauli.expression import parse_sum
from ..pauli.strings import width
from . import angles

FORMAT, KIND = 1, "program"
_Index = Annotated[int, Field(ge=0)]
_Rate = Annotated[float, Field(ge=0, lt=1e100)]
# The qubits and the angles of each gate.
_SHAPES = {"rx": (1, 1), "ry": (1, 1), "rz": (1, 1), "u3": (1, 3), MEASURE: (1, 0), BARRIER: (0, 0)}
_SHAPES |= {"h": (1, 0)} | {name: (2, int(gate.continuous)) for name, gate in ENTANGLERS.items()}


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, frozen=True, defer_build=True)


class GateRecord(_Part):
    name: str
    qubits: list[_Index] = []
    angles: list[float | str] = []
    generator: str | None = None  # of a native gate, on its own qubits
    undetected: _Rate | None = None
    detected: _Rate | None = None


class ParityRecord(_Part):
    bits: list[_Index]
    flip: Literal[0, 1]


class Register(_Part):
    name: str
    size: _Index


class Bare(_Part):
    two_qubit_count: _Index
    undetected: _Rate


class Record(_Part):
    qubits: Annotated[int, Field(ge=1, le=limits.QUBITS)]
    layout: list[_Index]
    checks: list[str]
    method: str
    bare: Bare
    parameters: list[str]
    registers: list[Register]
    bits: _Index
    syndrome: list[ParityRecord]  # a run is kept if all are 0
    outputs: list[ParityRecord]  # each classical bit of the logical circuit
    gates: list[GateRecord]
    notes: list[str] = []
    digest: str | None = None  # of all that the checks vouch for

    @cached_property
    def circuit(self) -> PhysicalCircuit:
        """Its gates, for the writers and the figures."""
        return PhysicalCircuit(list(map(as_gate, self.gates)))

    @property
    def saved_rates(self) -> list[Rates]:
        """Of each two-qubit gate."""
        return [
            Rates(gate.undetected or 0, gate.detected or 0) for gate in self.gates if len(gate.qubits) > 1
        ]

    @cached_property
    def figures(self) -> dict[str, Any]:
        """What a file says of its gates. The search is a heuristic, so only no gate is proved least."""
        circuit, rates = self.circuit, self.saved_rates
        return {
            "proven_least": not rates,
            "two_qubit_count": circuit.two_qubit_count,
            "two_qubit_depth": circuit.two_qubit_depth,
            "depth": circuit.depth,
            "undetected": math.fsum(gate.undetected for gate in rates),
            "detected": math.fsum(gate.detected for gate in rates),
        }


def as_gate(gate: GateRecord) -> Gate:
    """With what the writers need, which is a native gate's generator and not its angle."""
    rotations = (Rotation(parse_sum(gate.generator).terms, 0.0),) if gate.generator else ()
    parameters = tuple(Expression.symbol(angle) if isinstance(angle, str) else angle for angle in gate.angles)
    return Gate(gate.name, tuple(gate.qubits), parameters, rotations)


def sealed(record: Record) -> Record:
    gates = [
        (gate.name, gate.qubits, [a if isinstance(a, str) else a + 0.0 for a in gate.angles], gate.generator)
        for gate in record.gates
    ]
    parities = [[(parity.bits, parity.flip) for parity in part] for part in (record.syndrome, record.outputs)]
    contents = [gates, parities, record.layout, record.parameters]
    digest = hashlib.sha256(json.dumps(contents).encode()).hexdigest()
    return record.model_copy(update={"digest": digest})


def _check_gate(gate: GateRecord, record: Record) -> None:
    shape, size = _SHAPES.get(gate.name), len(gate.qubits)
    if gate.name == NATIVE and gate.generator:
        rotation = as_gate(gate).rotations[0]
        if size and 0 not in rotation.generator and width(rotation.generator) == len(rotation.qubits):
            shape = len(rotation.qubits), 1
    if shape != (size, len(gate.angles)):
        raise InputError(f"{quoted(gate.name)} on {size} qubits with {len(gate.angles)} angles is not a gate")
    if len(set(gate.qubits)) < size or max(gate.qubits, default=0) >= record.qubits:
        raise InputError(f"{quoted(gate.qubits)} are not distinct qubits of the {record.qubits}")
    if size > 1 and None in (gate.undetected, gate.detected):
        raise InputError("its rates of faults are missing")
    for angle in gate.angles:
        if isinstance(angle, str):
            angles.check(angle, len(record.parameters))


def _consistent(document: dict[str, Any]) -> Record:
    try:
        record = Record.model_validate(document)
    except ValidationError as failure:
        error = failure.errors()[0]
        raise InputError(f"{'.'.join(map(str, error['loc']))}: {error['msg'].lower()}") from None
    for index, gate in enumerate(record.gates):
        with at(f"gates.{index}"):
            _check_gate(gate, record)
    if (written := sum(gate.name == MEASURE for gate in record.gates)) != record.bits:
        raise InputError(f"bits: is {record.bits}, but the gates write {written}")
    for name in ("syndrome", "outputs"):
        for bits in (parity.bits for parity in getattr(record, name)):
            if len(set(bits)) < len(bits) or max(bits, default=-1) >= record.bits:
                raise InputError(f"{name}: {quoted(bits)} are not distinct bits of the {record.bits}")
    if (size := sum(register.size for register in record.registers)) != len(record.outputs):
        raise InputError(f"outputs: there are {len(record.outputs)}, for registers of {size} bits")
    if len(set(record.layout)) < len(record.layout) or max(record.layout, default=0) >= record.qubits:
        raise InputError(f"layout: {quoted(record.layout)} are not distinct qubits of the {record.qubits}")
    if len(set(record.parameters)) < len(record.parameters):
        raise InputError("parameters: a name is repeated")
    for name, value in record.figures.items():
        claimed = document.get(name, value)
        if (
            not isinstance(claimed, int | float)
            or not abs(claimed) < 1e300
            or abs(claimed - value) > 1e-9 * (1 + value)
        ):
            raise InputError(f"{name}: is {quoted(claimed)}, but the gates give {value}")
    if record.digest is not None and record.digest != sealed(record).digest:
        raise InputError("digest: the gates, parities, layout or parameters are not those that were checked")
    return record


def read_record(document: Any) -> Record:
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise InputError(
            "is not a saved program; give the file that `convexstab encode --out` or `save` wrote"
        )
    if document.get("format") != FORMAT:
        raise InputError(
            f"format: {quoted(document.get('format'))} is not known to this version, which reads format "
            f"{FORMAT}; upgrade convexstab"
        )
    try:
        return _consistent(document)
    except InputError as error:
        raise InputError(f"{error}; the file is damaged, so restore it or encode the program again") from None
