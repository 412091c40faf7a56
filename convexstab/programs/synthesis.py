"""From a logical program and a problem to a checked physical program, and the bare one to set beside it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from .. import progress
from ..circuits.rotation import Rotation
from ..compiler.logical.codewords import as_stabilizer_code
from ..errors import CircuitError, InputError
from ..kernel import rehearsals
from ..model.code import form_of
from ..model.problem import Problem, states_noise
from ..model.stabilizer_code import StabilizerCode
from ..pauli.strings import Pauli
from . import validation
from .assembly import Assembler
from .bare.best import SWAPPED, WRITTEN, bare_program
from .correction import distance_of
from .distance.synthesis import with_distance
from .executable import Executable, Machine
from .region import chosen_layouts, region_of, require_joined
from .relocation import relocated
from .search import by_forecast, by_metric
from .stages import Segment, Stages, ways_to_stage

_FLAGS, _BARE_EFFORT, _BARE_SHARE = 2, 0.3, 0.25
_BARE_SECONDS = 0.5  # whatever the limit, since a hurried bare circuit would flatter encoding
_PROPAGATION, _DISTRIBUTION = "Pauli propagation", "the distribution of its outcomes"


@dataclass
class Encoded:
    executable: Executable
    layout: list[int]
    method: str
    checked_by: list[str]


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


def _compiled_bare(
    machine: Machine, ways: list[Stages], measured: Sequence[int], effort: float
) -> Executable:
    """By the same compiler, with no code and no checks."""
    code = StabilizerCode(len(ways[0].prepared), [])
    machine = machine.holding(code.qubits, None)
    controls = machine.measurable
    region = region_of(controls, code, chosen_layouts(controls, code, ways[0], effort)[0], machine.spares)
    built = by_metric(Assembler(machine, region, measured, [], 0, "gates", _BARE_EFFORT * effort), ways)
    return replace(built.executable, source=replace(built.whole, detectors=[]))


def synthesise(
    problem: Problem,
    qubits: int,
    segments: Sequence[Segment],
    measured: Sequence[int],
    rounds: int,
    prefer: str,
    effort: float,
    deadline: progress.Deadline,
    distance: bool = False,
) -> tuple[Encoded, Encoded]:
    """The program and the bare one. `segments` holds the rotations between barriers, on `qubits` in 0."""
    segments = [segment for segment in segments if segment] or [[]]
    logical = [Rotation({p: 1.0}, angle) for segment in segments for p, angle in segment]
    (code, checks), machine, given = _code(problem, qubits), Machine.of(problem), problem.device.layout
    machine = machine.holding(code.qubits, given)
    require_joined(machine.measurable, code.qubits, given)
    if not distance:
        rehearsals.start()  # on a first run, the bare circuit need not hold up the search's kernels
    with deadline.applied():
        ways = ways_to_stage(segments, qubits, measured)
    heeds_noise = prefer == "errors" and states_noise(problem)
    with deadline.applied():
        seconds = max(_BARE_SHARE * progress.remaining(), _BARE_SECONDS)
        with progress.time_limit(seconds, override=True), progress.stage("the bare circuit"):
            compiled = partial(_compiled_bare, machine, ways, measured, effort)
            bare, method = bare_program(machine, segments, qubits, measured, ways, compiled, effort)
        if distance:
            built = with_distance(machine, code, segments, measured, rounds, given, effort)
            if heeds_noise and not given:
                built = replace(built, executable=relocated(built.executable))
        else:
            flags, controls = _FLAGS if prefer == "errors" or rounds else 0, machine.measurable
            layouts = [given] if given else chosen_layouts(controls, code, ways[0], effort, heeds_noise)
            regions = [region_of(controls, code, layout, flags) for layout in layouts]
            assemblers = [
                Assembler(machine, region, measured, checks, rounds, prefer, effort) for region in regions
            ]
            built = (
                by_forecast(assemblers, ways, flags, not given)
                if heeds_noise
                else by_metric(assemblers[0], ways)
            )
    with progress.stage("checking the program"):
        validation.by_propagation(built.region.code, logical, measured, built)
        if distance and (reached := distance_of(built.executable.effects)) < 3:
            raise CircuitError(f"the program has distance {reached}, where 3 was asked for")
        simulated = [
            validation.by_distribution(logical, measured, e.circuit) for e in (built.executable, bare)
        ]
    checked_by = [[_DISTRIBUTION] * is_simulated for is_simulated in simulated]
    propagated = [_PROPAGATION] * (method in (WRITTEN, SWAPPED))
    return (
        Encoded(
            built.executable,
            built.layout,
            "transversal, with flags" if distance else "Pauli network",
            [_PROPAGATION, *checked_by[0]],
        ),
        Encoded(bare, list(bare.sites[:qubits]), method, checked_by[1] or propagated),
    )
