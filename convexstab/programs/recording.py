"""A program and its bare circuit, with their forecast, as the record that a file holds."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import cache

from ..circuits.angle import Angle, Expression
from ..circuits.fault_table import READOUT, FaultTable
from ..circuits.physical import NATIVE, Rates
from ..compiler.passes.instructions import foreign_notes
from ..model.logical_program import LogicalProgram
from ..model.noise import noise_table, without_readout
from ..pauli import dense
from ..pauli.strings import bits
from ..pauli.text import sum_label
from ..readers.circuits.registers import UNKEYED
from .correction import Corrections, distance_of
from .executable import Executable
from .forecast.prediction import Prediction, predict
from .forecast.verdict import Forecast, is_close_call, shots_to_show
from .record import Bare, ForecastRecord, GateRecord, ParityRecord, Record, Register, sealed
from .synthesis import Encoded

_CLOSE_CALL = 4  # times the samples
_LOOSE_BITS = (
    "Some bits are in no register, so the keys of the counts, like Qiskit's, leave out as many bits from "
    "bit 0 on. Put every bit in a register to see them all."
)


def _gate_records(executable: Executable) -> Iterator[GateRecord]:
    @cache  # most gates of a long program are repeats, which can share a record
    def record(
        name: str,
        qubits: tuple[int, ...],
        parameters: tuple[Angle, ...],
        generator: str | None,
        rates: Rates | None,
    ) -> GateRecord:
        return GateRecord(
            name=name,
            qubits=[int(executable.sites[qubit]) for qubit in qubits],
            angles=[str(angle) if isinstance(angle, Expression) else float(angle) for angle in parameters],
            generator=generator,
            undetected=float(rates.undetected) if rates else None,
            detected=float(rates.detected) if rates else None,
        )

    faults = iter(executable.rates)
    for name, qubits, parameters, rotations in executable.circuit.gates:
        generator = sum_label(dense.compact(rotations[0].generator)[0]) if name == NATIVE else None
        yield record(name, qubits, parameters, generator, next(faults) if len(qubits) > 1 else None)


def _parity(mask: int, flip: int) -> ParityRecord:
    return ParityRecord(bits=sorted(bits(mask)), flip=1 if flip & 1 else 0)


def _forecast(
    encoded: Prediction, corrected: Prediction, bare: Prediction, mitigated: Prediction
) -> Forecast:
    """Distances are compared with distances, and bounds with bounds."""
    predictions = encoded, corrected, bare, mitigated
    is_bound = any(each.distance is None for each in predictions)
    if is_bound:
        encoded, corrected, bare, mitigated = (each.as_bound() for each in predictions)
    gain = 0.0 if is_bound else bare.error - encoded.error  # a gap between bounds need never show in counts
    shots = shots_to_show(gain, encoded.acceptance, encoded.scatter, bare.scatter)
    errors = encoded.error, bare.error, mitigated.error
    return Forecast(
        encoded.acceptance, *errors, is_bound, encoded.budget, shots, corrected.acceptance, corrected.error
    )


def _predictions(encoded: Executable, bare: Executable) -> tuple[Prediction, ...]:
    """Discarding, correcting, bare, and bare with perfect readout. A close verdict takes more samples."""
    for thoroughness in (1, _CLOSE_CALL):
        discarding = predict(encoded.circuit, encoded.table, thoroughness)
        plain = mitigated = predict(bare.circuit, bare.table, thoroughness)
        if (bare.table.source == READOUT).any():
            table = FaultTable.of(bare.effects, without_readout(bare.machine.noise), bare.sites)
            mitigated = predict(bare.circuit, table, thoroughness)
        if not is_close_call(discarding.distance, plain.distance, mitigated.distance):
            break
    corrected = discarding
    if encoded.table.detected and (corrections := Corrections.of(encoded.effects)):
        corrected = predict(encoded.circuit, encoded.table, corrections=corrections)
    return discarding, corrected, plain, mitigated


def as_record(
    encoded: Encoded, bare: Encoded, logical: LogicalProgram, parameters: Sequence[str], notes: list[str]
) -> Record:
    source = {bit: qubit for qubit, bit in logical.measurements}
    if any(bit < dict(logical.registers).get(UNKEYED, 0) for bit in source):
        notes = [*notes, _LOOSE_BITS]

    def record(program: Encoded, forecast: Forecast, unencoded: Record | None) -> Record:
        executable, circuit = program.executable, program.executable.circuit
        values = dict(zip(sorted(set(source.values())), circuit.observables))
        outputs = range(sum(size for _, size in logical.registers))
        rates = bare.executable.rates
        undetected = math.fsum(rate.undetected for rate in rates)
        return sealed(
            Record(
                qubits=executable.machine.controls.qubits,
                layout=[int(site) for site in program.layout],
                checks=program.checked_by,
                method=program.method,
                bare=Bare(two_qubit_count=len(rates), undetected=undetected, program=unencoded),
                parameters=list(parameters),
                registers=[
                    Register(name=name, size=size, keyed=name != UNKEYED) for name, size in logical.registers
                ],
                bits=circuit.bits,
                syndrome=[_parity(*parity) for parity in circuit.detectors],
                outputs=[
                    _parity(*values[source[bit]]) if bit in source else _parity(0, 0) for bit in outputs
                ],
                gates=list(_gate_records(executable)),
                notes=[*notes, *foreign_notes(circuit, executable.machine.instructions, executable.sites)],
                encoded=program is encoded,
                distance=distance_of(executable.effects),
                noise=noise_table(executable.machine.noise, sorted(map(int, executable.sites))),
                forecast=ForecastRecord(**asdict(forecast)),
            )
        )

    discarding, corrected, plain, mitigated = _predictions(encoded.executable, bare.executable)
    unencoded = record(bare, _forecast(plain, plain, plain, mitigated), None)
    return record(encoded, _forecast(discarding, corrected, plain, mitigated), unencoded)
