"""The search for a program: over ways of staging it and, under a stated noise, over regions too."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import progress
from ..circuits.fault_table import IDLE, ONE_QUBIT, TWO_QUBIT
from ..circuits.physical import coupling
from ..compiler.metric import WEIGHTS, Weights, by_noise
from .assembly import Assembler, Assembly
from .executable import DISCARDING
from .region import region_of
from .relocation import relocated
from .stages import Stages

_TRIAL = 0.1  # the share of the effort that each way of staging gets, before the best gets it all
# The longer searches: which of the best so far each starts from, and how much it heeds gates and layers.
_FINALS, _HEED = ((0, 1.0), (1, 0.6), (0, 0.3)), 0.7
_LEAST_FINAL, _MOST_FINAL, _GATES_PER_EFFORT, _GATES_PER_TRY = 0.3, 0.8, 80, 4
_FIRST_WEIGHTS = by_noise(0.5, 0.2)
_WIDELY_SEARCHED, _SIMULATED_GATES = 400, 3_000  # two-qubit gates in the body, and gates in all
_HARMLESS = 0.03  # what a logical fault counts for when the outcomes do not show it


def by_metric(assembler: Assembler, ways: Sequence[Stages]) -> Assembly:
    trials: list[Assembly] = []
    effort, prefer = assembler.effort, assembler.prefer
    with progress.stage("encoding the program", len(ways) + 1) as stage:
        for stages in ways if ways[1:] else ():
            if not (trials and progress.expired()):
                trials.append(assembler.assemble(stages, _TRIAL * effort))
            stage.done += 1
        # A short search says little of the faults that a long one will leave, so the runner-up gets one too.
        ranks = {assembler.rank(trial, prefer): trial for trial in reversed(trials)}
        leaders = [ranks[rank] for rank in sorted(ranks)[:2]]
        if leaders and (prefer != "errors" or leaders[0].body.two_qubit_count > _WIDELY_SEARCHED):
            del leaders[1:]
        for stages in [leader.stages for leader in leaders] or ways[:1]:
            if not trials or (effort and not progress.expired()):
                trials.append(assembler.assemble(stages, effort))
    return assembler.least(trials, prefer)


def _prices(assembly: Assembly) -> np.ndarray:
    """What a unit of each fault's rate adds to the score, through the error and through lost runs."""
    table = assembly.executable.table
    return table.danger + DISCARDING * table.logical_rate * (table.syndrome != 0)


def _weights(assembly: Assembly, heed: float) -> Weights:
    """What one more gate and one more layer would cost this program, in undetected faults of a gate."""
    executable = assembly.executable
    table, circuit = executable.table, executable.circuit
    unit = table.probabilities[executable.effects.widths > 1].sum() / 15
    if not unit:
        return _FIRST_WEIGHTS if table.rate.size else WEIGHTS["errors"]
    costs = table.rate * _prices(assembly) * heed / unit
    of_gates = (table.source == ONE_QUBIT) | (table.source == TWO_QUBIT) & (table.syndrome != 0)
    layers = circuit.two_qubit_depth / len(coupling(circuit.gates))
    return by_noise(float(costs[of_gates].sum()), float(costs[table.source == IDLE].sum()) / layers)


def _score(assembly: Assembly, simulates: bool) -> float:
    if not simulates:
        return assembly.executable.rough_score
    estimate = assembly.executable.estimate
    return (estimate.error + _HARMLESS * estimate.harm) / max(estimate.acceptance, 1e-9) ** DISCARDING


def by_forecast(assemblers: Sequence[Assembler], ways: Sequence[Stages], flags: int, moves: bool) -> Assembly:
    """Each assembler has a region. With `moves`, each program then goes to the qubits that suit it best."""
    trials: list[Assembly] = []
    first, effort = assemblers[0], assemblers[0].effort

    def ranked() -> list[Assembly]:
        simulates = all(len(trial.whole.gates) <= _SIMULATED_GATES for trial in trials)
        return sorted(trials, key=lambda trial: _score(trial, simulates)) if trials[1:] else trials

    def attempt(assembler: Assembler, stages: Stages, share: float, heed: float = _HEED) -> None:
        if not trials or not progress.expired():
            weights = _weights(ranked()[0], heed) if trials else _FIRST_WEIGHTS
            trial = replace(assembler, weights=weights).assemble(stages, share * effort)
            if moves:
                trial = replace(trial, executable=relocated(trial.executable, _prices(trial)))
            trials.append(trial)
        stage.done += 1

    with progress.stage("encoding the program", len(ways) + len(assemblers) + len(_FINALS) - 1) as stage:
        for stages in ways:
            attempt(first, stages, _TRIAL)
        # With a short body there is little left to search for, and with a long one each try is dear.
        size = ranked()[0].body.two_qubit_count
        tries = 1 + size // _GATES_PER_TRY if size <= _WIDELY_SEARCHED else 1
        share = min(max(size / _GATES_PER_EFFORT, _LEAST_FINAL), _MOST_FINAL)
        for assembler in assemblers[1:tries] if effort else ():
            attempt(assembler, ranked()[0].stages, _TRIAL)
        for place, heed in _FINALS[: (tries + 1) // 2] if effort else ():
            starts = list({(*trial.layout, id(trial.stages)): trial for trial in ranked()}.values())
            start = starts[min(place, len(starts) - 1)]
            region = region_of(first.machine.measurable, first.region.plain, start.layout, flags)
            attempt(replace(first, region=region), start.stages, share, heed)
    return ranked()[0]
