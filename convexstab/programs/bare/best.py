"""The best of several unencoded circuits, each on its own best qubits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ... import limits, progress
from ...circuits.physical import BARRIER, MEASURE, Gate, Parity, PhysicalCircuit
from ...circuits.rotation import Rotation
from ...circuits.verification.propagation import require_same
from ...compiler.passes.entangler import written_gates
from ...errors import CircuitError
from ...layout.embedding import fitting_layout
from ...model.stabilizer_code import StabilizerCode
from ...pauli.strings import bits, support
from .. import validation
from ..executable import Executable, Machine
from ..region import controls_on
from ..relocation import relocated, survey_of
from ..stages import Segment, Stages
from .pairwise import Step, all_clifford, gate_count, pruned, shortened, swap, unfolded
from .swaps import Routed, routed
from .transpiled import transpiled

WRITTEN, SWAPPED, QISKIT, COMPILED = "as written", "as written, with swaps", "Qiskit level 3", "Pauli network"
_SHORT, _LONG, _HUGE = 200, 1000, 5000  # two-qubit rotations
_SEEDS, _PASSES, _FINALISTS = 4, 4, 3
_ESTIMATED = 8  # qubits; with more, a rough estimate samples too few states to rank by
_SECONDS_PER_GATE = 5e-4  # about what Qiskit takes, which nothing can interrupt


class _Candidate(NamedTuple):
    gates: int  # of two qubits
    method: str
    build: Callable[[], Executable]  # which is slow for a long circuit, and so is put off
    route: Routed | None = None  # of one that is ours, for its check
    is_clifford: bool = True


def _rotations(segments: Sequence[Segment]) -> list[Rotation]:
    return [Rotation({p: 1.0}, angle) for segment in segments for p, angle in segment]


def _candidate(route: Routed, method: str, measured: Sequence[int], machine: Machine) -> _Candidate:
    @cache
    def build() -> Executable:
        controls, gates = controls_on(machine.controls, route.sites), list[Gate]()
        for index, segment in enumerate(route.segments):
            gates += [*[Gate(BARRIER)] * bool(index), *written_gates(_rotations([segment]), controls, False)]
        gates += [Gate(MEASURE, (route.last[qubit],)) for qubit in measured]
        observables = [Parity(1 << bit, 0) for bit in range(len(measured))]
        return Executable(PhysicalCircuit(gates, [], observables), route.sites, machine)

    count = sum(gate_count(segment, machine.controls.entangler) for segment in route.segments)
    return _Candidate(count, method, build, None if method == QISKIT else route, all_clifford(route.segments))


def _unchecked(executable: Executable) -> Executable:
    """With no detectors, and none of the measurements that only they read."""
    source = executable.source
    read = sorted({bit for mask, _ in source.observables for bit in bits(mask)})
    place, count = {bit: index for index, bit in enumerate(read)}, iter(range(source.bits))
    gates = [gate for gate in source.gates if gate.name != MEASURE or next(count) in place]
    observables = [
        Parity(sum(1 << place[bit] for bit in bits(mask)), flip) for mask, flip in source.observables
    ]
    return replace(executable, source=PhysicalCircuit(gates, [], observables))


def _layout(
    pairs: Counter[tuple[int, ...]], qubits: int, measured: Sequence[int], machine: Machine
) -> list[int] | None:
    """One where every pair is an edge, by rough counts of the faults."""
    edges, uses = np.array(list(pairs), np.int64).reshape(-1, 2), np.array(list(pairs.values()), float)
    busy = np.bincount(edges.ravel(), np.repeat(uses, 2), qubits)
    survey = survey_of(machine)
    return fitting_layout(
        survey.costs(edges, 15 * uses, survey.rough_weights(busy, measured), list(measured))
    )


def _candidates(
    machine: Machine, parts: list[list[Step]], qubits: int, measured: Sequence[int], effort: float
) -> Iterator[_Candidate]:
    entangler = machine.controls.entangler
    pairs = Counter(pair for part in parts for p, _ in part if (pair := tuple(support(p)))[1:])
    size = pairs.total()
    route: Routed | None
    if layout := _layout(pairs, qubits, measured, machine):
        route = Routed(parts, layout, list(range(qubits)))
        yield _candidate(route, WRITTEN, measured, machine)
    elif route := routed(
        parts, qubits, survey_of(machine), _PASSES if size < _HUGE else 1, limits.GATES // 16
    ):
        route = route._replace(segments=[shortened(part, entangler) for part in route.segments])
        yield _candidate(route, SWAPPED, measured, machine)
    if 0 < size < (_LONG if layout else _HUGE) and progress.remaining() > size * _SECONDS_PER_GATE:
        seeds = 1 if layout or size > _SHORT else max(1, round(_SEEDS * min(effort, 4)))
        for route in transpiled(parts, qubits, measured, machine, layout, seeds, size > _LONG):
            yield _candidate(route, QISKIT, measured, machine)
            if progress.expired():
                break


def _is_measurable(executable: Executable) -> bool:
    sites = [executable.sites[gate.qubits[0]] for gate in executable.source.gates if gate.name == MEASURE]
    return bool(survey_of(executable.machine).measurable[sites].all())


def _ranked(candidates: list[_Candidate]) -> Iterator[tuple[Executable, _Candidate]]:
    """The best first. One with more gates than the circuit as written is left out."""
    most = min((candidate.gates for candidate in candidates if candidate.method == WRITTEN), default=np.inf)
    candidates = sorted((each for each in candidates if each.gates <= most), key=lambda each: each.gates)
    finalists: list[tuple[Executable, _Candidate]] = []
    for candidate in candidates if candidates[0].gates <= _LONG else ():
        rivals = sum(other.method == candidate.method for _, other in finalists)
        if rivals < _FINALISTS and candidate.gates <= 1.5 * candidates[0].gates + 4:
            finalists.append((relocated(candidate.build()), candidate))
        if progress.expired():
            break
    if finalists[1:]:
        finalists.sort(key=lambda pair: pair[0].table.undetected)
        estimates = (option.estimate for option, _ in finalists)
        is_small = len(finalists[0][0].sites) <= _ESTIMATED
        if is_small and not progress.expired() and all(each.distance is not None for each in estimates):
            finalists.sort(key=lambda pair: round(pair[0].estimate.error, 9))
    yield from finalists
    yield from ((candidate.build(), candidate) for candidate in candidates)


def _check(
    source: PhysicalCircuit,
    route: Routed | None,
    segments: Sequence[Segment],
    kept: Sequence[Segment],
    measured: Sequence[int],
) -> None:
    """`kept` is less the rotations that no outcome depends on."""
    if validation.by_distribution(_rotations(segments), measured, source) or not route:
        return
    wanted = [step for segment in kept for step in segment]
    holders = list(range(len(route.last)))
    for qubit, end in enumerate(route.last):
        if (start := holders[qubit]) != end:
            wanted += swap(start, end)
            holders[holders.index(end)], holders[qubit] = start, end
    require_same(StabilizerCode(len(route.sites), []), [source.rotations], _rotations([wanted]))


def bare_program(
    machine: Machine,
    segments: Sequence[Segment],
    qubits: int,
    measured: Sequence[int],
    ways: list[Stages],
    compiled: Callable[[], Executable],
    effort: float,
) -> tuple[Executable, str]:
    """The circuit and the name of its method. `compiled` runs our own compiler on `ways`, with no code."""
    segments = [[step for step in segment if step[0]] for segment in segments] or [[]]
    kept = [*segments[:-1], pruned(segments[-1], measured)]
    parts = [shortened(unfolded(segment), machine.controls.entangler) for segment in kept]
    candidates = list(_candidates(machine, parts, qubits, measured, effort))
    size = sum(len(block.rotations) + len(block.clifford) for block in ways[0].blocks) + len(ways[0].opening)
    fewest = min((candidate.gates for candidate in candidates), default=0)
    is_promising = fewest and size <= max(_SHORT, min(fewest / 2, _LONG))
    if not candidates or (is_promising and not progress.expired()):
        ours = _unchecked(compiled())
        candidates.append(_Candidate(ours.source.two_qubit_count, COMPILED, lambda: ours))
    if all_clifford(kept):  # Stim and wide forecasts cannot follow other angles, so those must save a gate
        least = min((each.gates for each in candidates if each.is_clifford), default=np.inf)
        candidates = [each for each in candidates if each.is_clifford or each.gates < least]
    for executable, candidate in _ranked(candidates):
        try:
            if _is_measurable(executable):
                _check(executable.source, candidate.route, segments, kept, measured)
                return executable, candidate.method
        except CircuitError:
            if candidate.method != QISKIT:  # which rounds small angles away
                raise
    return relocated(_unchecked(compiled())), COMPILED
