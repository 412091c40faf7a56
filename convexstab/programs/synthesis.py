"""From a logical program and a problem to a checked physical program, and the bare one to set beside it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from .. import progress
from ..circuits.faults import edge_weights
from ..circuits.physical import MEASURE, Gate, Parity, PhysicalCircuit, Rates
from ..circuits.rotation import Rotation
from ..compiler.controls import Controls, controls_of
from ..compiler.logical.codewords import as_stabilizer_code
from ..compiler.passes.entangler import merge_one_qubit_gates
from ..errors import InputError
from ..model.code import form_of
from ..model.problem import Problem
from ..model.stabilizer_code import StabilizerCode
from ..pauli.strings import Pauli
from . import validation
from .assembly import Assembler, Assembly
from .region import Region, chosen_layout, region_of
from .stages import Block, Segment, Stages, ways_to_stage

_FLAGS, _BARE_EFFORT = 2, 0.3


class Figures(NamedTuple):
    two_qubit_count: int
    undetected: float
    detected: float


@dataclass
class Encoded:
    layout: list[int]
    circuit: PhysicalCircuit  # on the device's qubits
    faults: list[Rates]  # of each two-qubit gate
    checked_by: list[str]
    bare: Figures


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


def _figures(assembler: Assembler, program: PhysicalCircuit) -> Figures:
    rates = assembler.rates(program)
    return Figures(len(rates), *(math.fsum(gate[side] for gate in rates) for side in (0, 1)))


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
    code, options = StabilizerCode(len(ways[0].prepared), []), []
    as_written = ways[0]._replace(blocks=[Block(logical, [])], prepared=[], observables=[])
    for stages in (ways[0], as_written):
        region = region_of(controls, code, chosen_layout(controls, code, stages, effort), 0)
        assembler = Assembler(
            region, _weights(problem, region), measured, [], 0, "gates", _BARE_EFFORT * effort
        )
        if stages is not as_written:
            program = assembler.best(ways).whole
        elif all(len(r.qubits) == 1 or region.controls.is_full_edge(r.qubits) for r in logical):
            gates = [*map(Gate.of, logical), *(Gate(MEASURE, (qubit,)) for qubit in range(code.qubits))]
            program = assembler.written(PhysicalCircuit(gates, [], [Parity(1 << q, 0) for q in measured]))
        else:
            continue
        options.append(_figures(assembler, replace(program, detectors=[])))
    return min(options, key=lambda figures: figures.undetected)


def synthesise(
    problem: Problem,
    qubits: int,
    segments: Sequence[Segment],
    measured: Sequence[int],
    rounds: int,
    prefer: str,
    effort: float,
    deadline: progress.Deadline,
) -> Encoded:
    """`segments` holds the rotations between barriers, on `qubits` logical qubits that start in 0."""
    segments = [segment for segment in segments if segment] or [[]]
    logical = [Rotation({p: 1.0}, angle) for segment in segments for p, angle in segment]
    (code, checks), controls = _code(problem, qubits), controls_of(problem, "lie")
    with deadline.applied():
        ways = ways_to_stage(segments, qubits, measured)
    layout = problem.device.layout or chosen_layout(controls, code, ways[0], effort)
    region = region_of(controls, code, layout, _FLAGS if prefer == "errors" or rounds else 0)
    assembler = Assembler(region, _weights(problem, region), measured, checks, rounds, prefer, effort)
    with deadline.applied():
        built: Assembly = assembler.best(ways)
        bare = _bare(problem, controls, ways, logical, measured, effort)
    whole = built.whole
    with progress.stage("checking the program"):
        gates = merge_one_qubit_gates(whole).gates
        validation.by_propagation(region.code, logical, measured, built)
        simulated = validation.by_distribution(logical, measured, replace(whole, gates=gates))
    checked_by = ["Pauli propagation"] + ["the distribution of its outcomes"] * simulated
    placed = [gate._replace(qubits=tuple(region.sites[qubit] for qubit in gate.qubits)) for gate in gates]
    return Encoded(list(layout), replace(whole, gates=placed), built.rates, checked_by, bare)
