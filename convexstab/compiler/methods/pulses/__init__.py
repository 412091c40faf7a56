"""Pulse search, for tied generators without full one-qubit control, such as exchange.

It works on the codewords of the blocks that the target touches, and finds an exact sequence
numerically. Pulses may leave the code on the way.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from .... import progress
from ....circuits import simulation
from ....circuits.logical import DenseGate, LogicalCircuit, Synthesis
from ....circuits.physical import PhysicalCircuit
from ....circuits.rotation import Rotation
from ....executors import distribute
from ....pauli.strings import Terms, anticommute, combine, multiply, relabel, support, union, weight
from ...settings import Settings
from .fitting import Pulses
from .pruning import Task, search
from .subspace import Reduced, reduced

_DIMENSIONS, _RESTARTS, _WORK, _FIELD, _EXACT = 130, 8, 2.4e7, 0.05, 2e-10


def _commute(first: Terms, second: Terms) -> bool:
    products = (
        (multiply(p, q), x * y) for p, x in first.items() for q, y in second.items() if anticommute(p, q)
    )
    return all(
        abs(value) < 1e-12
        for value in combine(*((x * (2 - power), {p: 1}) for (p, power), x in products)).values()
    )


def _layers(commute: np.ndarray) -> list[list[int]]:
    layers: list[list[int]] = []
    for index in range(len(commute)):
        if (layer := next((each for each in layers if commute[index, each].all()), None)) is None:
            layers.append(layer := [])
        layer.append(index)
    return layers


def _checked(
    gate: DenseGate, generators: Sequence[Terms], space: Reduced, pulses: Pulses
) -> Synthesis | None:
    """On every codeword and every state of the gauge, in the whole space."""
    periods = space.periods[pulses.generators]
    # Hardware has one sign of coupling, so a negative angle goes the other way round.
    angles = np.where(np.isfinite(periods), pulses.angles % periods, pulses.angles)
    signed = [len(generators[index]) == 1 for index in pulses.generators]
    angles = np.where(signed, pulses.angles, angles)
    gates = [Rotation(generators[index], angle) for index, angle in zip(pulses.generators, angles.tolist())]
    words = gate.words.reshape(len(gate.words), -1)
    outputs = simulation.run(gates, words, {qubit: index for index, qubit in enumerate(gate.sites)})
    wanted = np.einsum("nlg,lm->nmg", gate.words, gate.unitary)
    on_gauge = np.einsum("nla,nlb->ab", wanted.conj(), outputs.reshape(wanted.shape)) / len(gate.unitary)
    error = float(np.linalg.norm(outputs - (wanted @ on_gauge).reshape(words.shape), 2))
    phase = float(np.angle(on_gauge[0, 0])) if len(on_gauge) == 1 and space.goal is None else 0.0
    phase *= abs(phase) > _EXACT
    return Synthesis(PhysicalCircuit.of(gates), gates, native=True, phase=phase) if error < _EXACT else None


def _restarts(tasks: list[Task], jobs: int, executor: Executor | None) -> list[Pulses]:
    """In the order of their seeds, however they were run."""
    outcomes: dict[int, Pulses | BaseException | None] = {}
    here = jobs == 1 and executor is None
    with progress.stage("searching for pulses", len(tasks)) as stage:
        for index, value in (
            enumerate(map(search, tasks)) if here else distribute(search, tasks, jobs, executor)
        ):
            if isinstance(value, BaseException):
                raise value
            outcomes[index], stage.done = value, stage.done + 1
    return [pulses for _, pulses in sorted(outcomes.items()) if isinstance(pulses, Pulses)]


def synthesise(logical: LogicalCircuit, settings: Settings) -> Synthesis | None:
    if (gate := logical.dense) is None:
        return None
    controls, effort = settings.controls, settings.effort
    place = {qubit: index for index, qubit in enumerate(gate.sites)}
    priced = [*controls.tied, *(({p: 1.0}, price) for p, price in controls.prices.items())]
    priced = [pair for pair in priced if place.keys() >= set(support(union(pair[0])))]
    if not priced:
        return None
    generators = [terms for terms, _ in priced]
    local = [{relabel(p, place): value for p, value in terms.items()} for terms in generators]
    prices = np.array(
        [controls.relative(price) if max(map(weight, g)) > 1 else _FIELD for g, price in priced]
    )
    commute = np.array([[_commute(first, second) for second in local] for first in local])
    for samples in sorted({1, gate.words.shape[2]}):
        space = reduced(gate.words, gate.unitary, local, gate.keeps_phase, samples, _DIMENSIONS)
        if space is None or not len(space.goals):
            return None
        count = max(1, min(math.ceil(_RESTARTS * effort**0.5), 2 * len(space.start) // 3))
        work, end = max(effort, 0.05) * _WORK / count, progress.end_of_time()
        tasks = [Task(space, prices, commute, _layers(commute), work, seed, end) for seed in range(count)]
        if not (solutions := _restarts(tasks, settings.jobs, settings.executor)):
            return None
        cheapest = min(solutions, key=lambda pulses: prices[pulses.generators].sum())
        if synthesis := _checked(gate, generators, space, cheapest):
            return synthesis
    return None
