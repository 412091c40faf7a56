"""From a logical program and a problem to a checked physical program, and the bare one to set beside it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .. import progress
from ..circuits.faults import edge_weights
from ..circuits.physical import Gate, Rates
from ..circuits.rotation import Rotation
from ..compiler.controls import Controls, controls_of
from ..compiler.logical.codewords import as_stabilizer_code
from ..errors import InputError
from ..model.code import form_of
from ..model.problem import Problem
from ..model.stabilizer_code import StabilizerCode
from ..pauli.strings import Pauli
from . import validation
from .assembly import Assembler, Assembly
from .gadgets import Gadget, Measure, Parity, Step
from .physical import Physical, tidied, written
from .region import Region, chosen_layout, region_of
from .stages import Block, Segment, Stages, ways_to_stage

_FLAGS, _BARE_EFFORT, _GOLDEN = 2, 0.3, (5**0.5 - 1) / 2
Angle = Any  # a float, or an expression in parameters that can be negated and doubled


class Figures(NamedTuple):
    two_qubit_count: int
    undetected: float
    detected: float


@dataclass
class Encoded:
    """On the device's qubits. A "measure" writes the next bit, and a "barrier" lists no qubits."""

    layout: list[int]
    gates: list[Gate]  # a gate's `parameters` may hold an expression
    faults: list[Rates]  # of each two-qubit gate
    bits: int
    checks: list[Parity]  # a run is kept if all are 0
    outputs: list[Parity]  # the value of each measured logical qubit
    checked_by: list[str]
    bare: Figures


def _numeric(segments: Sequence[Sequence[tuple[Pauli, Angle]]]) -> tuple[list[Segment], dict[float, Angle]]:
    """Each expression gives way to an angle of its own, which is generic and is found again by its size."""
    expressions: dict[float, Angle] = {}

    def stand_in(angle: Angle) -> float:
        if isinstance(angle, int | float):
            return float(angle)
        expressions[value := 0.2 + 0.5 * ((len(expressions) + 1) * _GOLDEN % 1)] = angle
        return value

    numeric = [[(p, stand_in(angle)) for p, angle in segment] for segment in segments]
    return list(numeric), expressions


def _placed(gate: Gate, sites: Sequence[int], expressions: dict[float, Angle]) -> Gate:
    parameters = tuple(
        math.copysign(2, value) * expressions[abs(value) / 2] if abs(value) / 2 in expressions else value
        for value in gate.parameters
    )
    return gate._replace(qubits=tuple(sites[qubit] for qubit in gate.qubits), parameters=parameters)


def _code(problem: Problem, used: int) -> tuple[StabilizerCode, list[Pauli]]:
    """A logical qubit that the program does not use stays in 0, which is one more stabilizer."""
    form = form_of(problem.code)
    if (
        code := form if isinstance(form, StabilizerCode) else as_stabilizer_code(problem.code.to_codewords())
    ) is None:
        raise InputError(
            "code: a program needs a stabilizer code, and these codewords are not one; give its stabilizers"
        )
    logicals = code.logical_x[:used], code.logical_z[:used]
    narrowed = StabilizerCode(code.qubits, [*code.group.generators, *code.logical_z[used:]], logicals)
    return narrowed, [p for p, _ in code.group.generators]


def _figures(assembler: Assembler, program: Physical) -> Figures:
    rates = assembler.rates(program)
    return Figures(len(rates), *(math.fsum(own[side] for own in rates) for side in (0, 1)))


def _weights(problem: Problem, region: Region) -> dict[frozenset[int], float]:
    place = {site: qubit for qubit, site in enumerate(region.sites)}
    inside = ((edge, weight) for edge, weight in edge_weights(problem).items() if edge <= place.keys())
    return {frozenset(place[qubit] for qubit in edge): weight for edge, weight in inside}


def _bare(
    problem: Problem,
    controls: Controls,
    ways: list[Stages],
    logical: list[Rotation],
    measured: Sequence[int],
    effort: float,
) -> Figures:
    """With no code and no checks: by the same compiler, or as written if that fits and is better."""
    code, found = StabilizerCode(len(ways[0].prepared), []), []
    as_written = ways[0]._replace(blocks=[Block(logical, [])], prepared=[], observables=[])
    for stages in (ways[0], as_written):
        region = region_of(controls, code, chosen_layout(controls, code, stages, effort), 0)
        assembler = Assembler(
            region, _weights(problem, region), measured, [], 0, "gates", _BARE_EFFORT * effort
        )
        if stages is not as_written:
            program = assembler.best(ways).whole
        elif all(len(own.qubits) == 1 or region.controls.is_full_edge(own.qubits) for own in logical):
            steps: list[Step] = [*logical, *map(Measure, range(code.qubits))]
            program = written(
                Gadget(steps, [], [Parity(1 << qubit, 0) for qubit in measured]), region.controls
            )
        else:
            continue
        found.append(_figures(assembler, replace(program, checks=[])))
    return min(found, key=lambda own: own.undetected)


def synthesise(
    problem: Problem,
    qubits: int,
    segments: Sequence[Sequence[tuple[Pauli, Angle]]],
    measured: Sequence[int],
    rounds: int,
    prefer: str,
    effort: float,
    deadline: progress.Deadline,
) -> Encoded:
    """`segments` holds the rotations between barriers, on `qubits` logical qubits that start in 0."""
    numeric, expressions = _numeric(segments)
    numeric = [segment for segment in numeric if segment] or [[]]
    logical = [Rotation({p: 1.0}, angle) for segment in numeric for p, angle in segment]
    (code, checks), controls = _code(problem, qubits), controls_of(problem, "lie")
    ways = ways_to_stage(numeric, qubits, measured, expressions)
    layout = problem.device.layout or chosen_layout(controls, code, ways[0], effort)
    region = region_of(controls, code, layout, _FLAGS if prefer == "errors" or rounds else 0)
    assembler = Assembler(region, _weights(problem, region), measured, checks, rounds, prefer, effort)
    with deadline.applied():
        built: Assembly = assembler.best(ways)
        bare = _bare(problem, controls, ways, logical, measured, effort)
    whole = built.whole
    with progress.stage("checking the program"):
        gates = tidied(whole.gates, expressions)
        validation.by_propagation(region.code, logical, measured, built)
        simulated = validation.by_distribution(region.code, logical, measured, built.readout, gates)
    faults = assembler.rates(whole)
    checked_by = ["Pauli propagation"] + ["the distribution of its outcomes"] * simulated
    placed = [_placed(gate, region.sites, expressions) for gate in gates]
    return Encoded(list(layout), placed, faults, whole.bits, whole.checks, whole.outputs, checked_by, bare)
