"""From a logical Clifford program to one of distance 3, with every sign set."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ... import progress
from ...circuits.effects import hashed
from ...circuits.frame import Frame
from ...circuits.logical import LogicalCircuit
from ...circuits.physical import BARRIER, MEASURE, Gate, Parity, PhysicalCircuit
from ...circuits.rotation import Rotation, clifford_power, exchange_with_z, turn
from ...circuits.standard_gates import standard_gate
from ...compiler.logical.commuting import commuted, encoded
from ...compiler.passes.entangler import in_entangler
from ...compiler.passes.signs import sign_repair
from ...compiler.refusal import NoCircuit
from ...model.stabilizer_code import StabilizerCode
from ...pauli.gf2 import eliminate
from ...pauli.strings import X_BITS, Commutation, X, Z, bits, single
from ..assembly import Assembly
from ..executable import Executable, Machine
from ..gadgets import read_out
from ..region import Region, controls_on, require_joined, without_idle_flags
from ..stages import Segment, Stages
from .css import css_rows, lightest_logical
from .ledger import TURN, Step
from .planning import Plan, plans, z_origins
from .search import Draft, Search

_PLANS = 2  # that are tried before giving up
_ROUNDING = 1e-3  # so near a Clifford angle, four digits would not show the difference


def _cliffords(code: StabilizerCode, segments: Sequence[Segment]) -> list[list[Rotation]]:
    """The segments as π/4 rotations, once the code and the program are known to be of the right kind."""
    if (distance := lightest_logical(code)) < 3:
        raise NoCircuit(
            f"distance: the code has distance {distance}, and no program exceeds its code's; use one of "
            "distance 3 or more, such as steane or surface(3)"
        )
    if css_rows(code.group) is None:
        raise NoCircuit(
            "distance: the code is not CSS, so measuring its qubits as they stand would lose the distance; "
            "use a CSS code, such as steane or surface(3)"
        )
    parts = [commuted(segment) for segment in segments]
    for _, angle in (rotation for part in parts for rotation in part.rotations):
        size = f"{abs(2 * angle):.4g}" if isinstance(angle, float) else "a parameter"
        if isinstance(angle, float) and (gap := abs(math.remainder(2 * angle, math.pi / 2))) < _ROUNDING:
            raise NoCircuit(
                f"distance: the program has a rotation that misses a multiple of π/2 by {gap:.2g}, and so is "
                "not Clifford; write the angle exactly, as pi/2, or leave `distance` out"
            )
        raise NoCircuit(
            f"distance: the program has a rotation by {size}, which is not Clifford, and a fault about its "
            "own axis passes every check; use Clifford gates alone, or leave `distance` out"
        )
    return [part.turns for part in parts]


def _gates(steps: Sequence[Step]) -> list[Gate]:
    def gate(name: str, qubits: tuple[int, ...], letter: int) -> Gate:
        return Gate.of(turn(single(letter, qubits[0]))) if name == TURN else standard_gate(name, qubits)

    return [gate(*step) for step in steps]


def _follow(frame: Frame, gates: Sequence[Gate]) -> list[Parity]:
    """A detector for each measurement, if the frame began at all zeros."""
    detectors = list[Parity]()
    for gate in gates:
        if gate.name == MEASURE:
            detectors.append(Parity(1 << len(detectors), int(frame[gate.qubits[0]][Z][1] < 0)))
        for generator, angle in gate.rotations:
            frame.turn(min(generator), (clifford_power(angle) or 0) % 4)
    return detectors


def _preparation(region: Region, plan: Plan, steps: Sequence[Step]) -> list[Gate]:
    """Some qubits start in 1, so that each stabilizer has its sign."""
    gates, frame = _gates(steps), Frame()
    _follow(frame, gates)
    wanted = [*plan.state.generators, *((single(Z, qubit), 1) for qubit in region.ancillas)]
    origins = [frame.origin(p) for p, _ in wanted]
    wrong = sum(
        (sign != origin[1]) << index for index, ((_, sign), origin) in enumerate(zip(wanted, origins))
    )
    flips = (single(X, qubit) for qubit in range(len(region.sites)))
    repair = eliminate(flips, Commutation(p for p, _ in origins))[0].reduce(wrong)[1]
    return [*(Gate.of(turn(1 << bit, 2)) for bit in bits(repair)), *gates]


def _body(region: Region, plan: Plan, steps: Sequence[Step]) -> list[Gate]:
    """Paulis at the end of each stretch make it the logical Clifford exactly."""
    stretches, gates = [list[Step]()], list[Gate]()
    for step in steps:
        stretches.append([]) if step.name == BARRIER else stretches[-1].append(step)
    for index, (stretch, (_, clifford)) in enumerate(zip(stretches, plan.stretches, strict=True)):
        _follow(frame := Frame(), unsigned := _gates(stretch))
        logical = LogicalCircuit(region.code, [], encoded(region.code, clifford))
        repair = sign_repair(frame, logical, range(len(region.sites)))
        gates += [*[Gate(BARRIER)] * bool(index), *unsigned, *(Gate.of(turn(p, 2)) for p in repair)]
    return gates


def _assembly(
    machine: Machine, code: StabilizerCode, plan: Plan, draft: Draft, readout: PhysicalCircuit
) -> Assembly:
    region, frame = Region(draft.sites, controls_on(machine.measurable, draft.sites), code), Frame()
    unitary = _preparation(region, plan, draft.preparation), _body(region, plan, draft.body)
    parts = [*(PhysicalCircuit(gates, _follow(frame, gates)) for gates in unitary), readout]
    opening, body, readout = (in_entangler(part, region.controls) for part in parts)
    whole, sites = without_idle_flags(PhysicalCircuit.joined([opening, body, readout]), region)
    stages = Stages(plan.opening, [], [], plan.closing, [], [])
    return Assembly(stages, region, opening, body, readout, Executable(whole, sites, machine))


def with_distance(
    machine: Machine,
    code: StabilizerCode,
    segments: Sequence[Segment],
    measured: Sequence[int],
    rounds: int,
    layout: Sequence[int] | None,
    effort: float,
) -> Assembly:
    cliffords, machine = _cliffords(code, segments), replace(machine, uses_unread=False)
    require_joined(machine.measurable, code.qubits, layout)
    # A parity of the outcomes is determined if it began as a string of Zs.
    flips = [
        p & X_BITS for p, _ in z_origins([each for clifford in cliffords for each in clifford], measured)
    ]
    sums = eliminate((1 << index for index in range(len(measured))), lambda mask: hashed(mask, flips))[1]
    refusals = []
    for plan in plans(code, cliffords, measured)[:_PLANS]:
        basis = [
            rotation for qubit, letter in plan.bases.items() for rotation in exchange_with_z(qubit, letter)
        ]
        readout = read_out(code, basis, plan.observables)
        assert readout is not None
        determined = [hashed(each, [mask for mask, _ in readout.observables]) for each in sums]
        search = Search(plan, css_rows(code.group) or {}, rounds, readout, determined)
        try:
            with progress.stage("searching for distance 3"):
                return _assembly(
                    machine, code, plan, search.best(machine.measurable, layout, effort), readout
                )
        except NoCircuit as refusal:
            refusals.append(refusal)
    raise refusals[0]
