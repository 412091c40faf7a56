"""`encode`: its arguments, and its answer as a record. The compiler is imported only when it is called."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

from .. import limits
from .. import progress as reporting
from ..circuits.angle import Angle, Expression
from ..circuits.physical import NATIVE, Rates
from ..errors import InputError, at, quoted
from ..model.problem import Problem, for_gates
from ..model.target import logical_program
from ..model.values import whole_number
from ..pauli import dense
from ..pauli.strings import bits
from ..pauli.text import sum_label
from ..programs import angles
from ..programs.program import Program
from ..programs.record import Bare, GateRecord, ParityRecord, Record, Register, sealed
from .arguments import checked_effort, checked_preference

if TYPE_CHECKING:
    from ..programs.synthesis import Encoded

_METHOD = "Pauli network"
_ALLOCATIONS = 200_000


def _gate_records(encoded: Encoded) -> Iterator[GateRecord]:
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
            qubits=list(map(int, qubits)),
            angles=[str(angle) if isinstance(angle, Expression) else float(angle) for angle in parameters],
            generator=generator,
            undetected=float(rates.undetected) if rates else None,
            detected=float(rates.detected) if rates else None,
        )

    faults = iter(encoded.faults)
    for name, qubits, parameters, rotations in encoded.circuit.gates:
        generator = sum_label(dense.compact(rotations[0].generator)[0]) if name == NATIVE else None
        yield record(name, qubits, parameters, generator, next(faults) if len(qubits) > 1 else None)


def _parity(mask: int, flip: int) -> ParityRecord:
    return ParityRecord(bits=sorted(bits(mask)), flip=1 if flip & 1 else 0)


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """A long program is millions of tuples with no cycles, which Python would scan again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and max(thresholds[0], _ALLOCATIONS), *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@_seldom_collecting()
def encode(
    problem: Problem,
    checks: int = 0,
    prefer: str = "errors",
    *,
    effort: float = 1.0,
    time_limit: float | None = None,
    progress: bool = False,
) -> Program:
    """A checked program that prepares the code, runs the target circuit on it, and reads it out.

    `checks` rounds of syndrome measurement are spread through the body. `prefer` is "errors", "gates" or
    "depth". `effort` scales the search, which stops early at `time_limit`.
    """
    deadline = reporting.Deadline(time_limit)
    if not isinstance(problem, Problem):
        raise InputError(f"{quoted(problem)} is not a problem; give Problem(code, circuit, device)")
    problem, notes = for_gates(problem)
    with at("checks"):
        checks = whole_number(checks)
        limits.require(checks, limits.ROUNDS, "rounds", "give fewer")
    effort, prefer = checked_effort(effort), checked_preference(prefer)
    logical = logical_program(problem.target)
    source = {bit: qubit for qubit, bit in logical.measurements}
    measured = sorted(set(source.values()))
    parameters = angles.parameters_of(logical.unbound)
    symbols = dict(zip(parameters, angles.symbols(len(parameters))))
    segments = [[(p, angles.from_qiskit(angle, symbols)) for p, angle in part] for part in logical.segments]
    with reporting.display(progress):
        from ..programs.synthesis import synthesise

        encoded = synthesise(problem, logical.qubits, segments, measured, checks, prefer, effort, deadline)
    values = {qubit: _parity(*parity) for qubit, parity in zip(measured, encoded.circuit.observables)}
    size = sum(size for _, size in logical.registers)
    record = Record(
        qubits=problem.qubits,
        layout=[int(site) for site in encoded.layout],
        checks=encoded.checked_by,
        method=_METHOD,
        bare=Bare(two_qubit_count=encoded.bare.two_qubit_count, undetected=encoded.bare.undetected),
        parameters=[parameter.name for parameter in parameters],
        registers=[Register(name=name, size=size) for name, size in logical.registers],
        bits=encoded.circuit.bits,
        syndrome=[_parity(*parity) for parity in encoded.circuit.detectors],
        outputs=[values[source[bit]] if bit in source else _parity(0, 0) for bit in range(size)],
        gates=list(_gate_records(encoded)),
        notes=notes,
    )
    return Program(sealed(record), parameters)
