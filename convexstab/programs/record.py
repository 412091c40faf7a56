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
from ..circuits.effects import Effects, of_program
from ..circuits.fault_table import FaultTable
from ..circuits.physical import MEASURE, NATIVE, Gate, Parity, PhysicalCircuit, Rates
from ..circuits.rotation import Rotation
from ..circuits.standard_gates import SHAPES, moved, standard_gate
from ..errors import InputError, at, quoted
from ..model.noise import DEFAULT, Noise, read_noise
from ..pauli.expression import parse_sum
from ..pauli.strings import width
from ..readers.text.fields import check_format, needless_quotes
from . import angles
from .correction import Corrections

FORMAT, KIND = 1, "program"
_Index = Annotated[int, Field(ge=0)]
_Rate = Annotated[float, Field(ge=0, lt=1e100)]
_Share = Annotated[float, Field(ge=0, le=1 + 1e-9)]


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
    keyed: bool = True  # whether the keys of the counts show it


class Bare(_Part):
    two_qubit_count: _Index
    undetected: _Rate
    program: Record | None = None


class ForecastRecord(_Part):
    acceptance: _Share
    error: _Share
    bare_error: _Share
    mitigated_bare_error: _Share
    is_bound: bool
    budget: dict[Literal["two_qubit", "one_qubit", "readout", "idle"], _Share]
    shots: _Index | None
    corrected_acceptance: _Share | None = None
    corrected_error: _Share | None = None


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
    encoded: bool = True
    distance: Annotated[int, Field(ge=1, le=3)] | None = None
    noise: dict[str, Any] | None = None  # on the qubits that it uses
    forecast: ForecastRecord | None = None
    digest: str | None = None  # of all that the checks vouch for

    @cached_property
    def circuit(self) -> PhysicalCircuit:
        """Its gates, for the writers and the figures."""
        return PhysicalCircuit(list(map(as_gate, self.gates)))

    @cached_property
    def stated_noise(self) -> Noise:
        return DEFAULT if self.noise is None else read_noise(self.noise)

    @cached_property
    def acting(self) -> PhysicalCircuit:
        """The circuit with what each gate does, and with its parities."""
        gates = [
            moved(gate._replace(qubits=tuple(range(len(gate.qubits)))), gate.qubits)
            if gate.name == NATIVE
            else standard_gate(*gate[:3])
            for gate in self.circuit.gates
        ]
        detectors, outputs = (
            [Parity(sum(1 << bit for bit in parity.bits), parity.flip) for parity in parities]
            for parities in (self.syndrome, self.outputs)
        )
        return PhysicalCircuit(gates, detectors, outputs)

    @cached_property
    def effects(self) -> Effects:
        return of_program(self.acting)

    @cached_property
    def table(self) -> FaultTable:
        return FaultTable.of(self.effects, self.stated_noise)

    @cached_property
    def corrections(self) -> Corrections:
        return Corrections.of(self.effects)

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
    """With what the writers need, which of the rotations is only a native gate's, on qubits from 0."""
    parameters = tuple(Expression.symbol(angle) if isinstance(angle, str) else angle for angle in gate.angles)
    angle = sum(parameters[:1], 0.0) / 2 if gate.generator else 0.0
    rotations = (Rotation(parse_sum(gate.generator).terms, angle),) if gate.generator else ()
    return Gate(gate.name, tuple(gate.qubits), parameters, rotations)


def sealed(record: Record) -> Record:
    gates = [
        (gate.name, gate.qubits, [a if isinstance(a, str) else a + 0.0 for a in gate.angles], gate.generator)
        for gate in record.gates
    ]
    parities = [[(parity.bits, parity.flip) for parity in part] for part in (record.syndrome, record.outputs)]
    registers = [(register.size, register.keyed) for register in record.registers]
    contents: list[Any] = [gates, parities, registers, record.layout, record.parameters]
    if record.forecast:
        bare = record.bare.program and record.bare.program.digest
        contents += [
            record.noise,
            record.forecast.model_dump(exclude_defaults=True),
            bare,
            record.encoded,
            record.distance,
        ]
    digest = hashlib.sha256(json.dumps(contents, sort_keys=True).encode()).hexdigest()
    return record.model_copy(update={"digest": digest})


def _check_gate(gate: GateRecord, record: Record) -> None:
    shape, size = SHAPES.get(gate.name), len(gate.qubits)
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


def _validated(document: dict[str, Any]) -> Record:
    try:
        return Record.model_validate(document)
    except ValidationError as failure:
        error = failure.errors()[0]
        raise InputError(
            f"{'.'.join(map(str, error['loc']))}: {needless_quotes([error]) or error['msg'].lower()}"
        ) from None


def _consistent(record: Record, document: dict[str, Any]) -> Record:
    """`document` holds the figures that the file claims."""
    for index, gate in enumerate(record.gates):
        with at(f"gates.{index}"):
            _check_gate(gate, record)
    if (written := sum(gate.name == MEASURE for gate in record.gates)) != record.bits:
        raise InputError(f"bits: is {quoted(record.bits)}, but the gates write {written}")
    for name in ("syndrome", "outputs"):
        for bits in (parity.bits for parity in getattr(record, name)):
            if len(set(bits)) < len(bits) or max(bits, default=-1) >= record.bits:
                raise InputError(f"{name}: {quoted(bits)} are not distinct bits of the {record.bits}")
    if (size := sum(register.size for register in record.registers)) != len(record.outputs):
        raise InputError(f"outputs: there are {len(record.outputs)}, for registers of {quoted(size)} bits")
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
    with at("noise"):
        record.stated_noise  # noqa: B018
    if bare := record.bare.program:
        with at("bare.program"):
            if bare.bare.program or bare.parameters != record.parameters or bare.qubits != record.qubits:
                raise InputError("is not this program's bare circuit")
            _consistent(bare, document["bare"])
    if record.digest is not None and record.digest != sealed(record).digest:
        raise InputError(
            "digest: the gates, parities, registers, layout, parameters or forecast differ from those checked"
        )
    return record


def read_record(document: Any) -> Record:
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise InputError(
            "is not a saved program; give the file that `convexstab encode --out` or `save` wrote"
        )
    check_format(document.get("format"), FORMAT)
    try:
        return _consistent(_validated(document), document)
    except InputError as error:
        raise InputError(f"{error}; the file is damaged, so restore it or encode the program again") from None
