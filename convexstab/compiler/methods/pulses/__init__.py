"""Pulse search, for tied generators without full one-qubit control, such as exchange.

It works on the codewords of the blocks that the target touches, and finds an exact sequence
numerically. Pulses may leave the code on the way.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from .... import progress
from ....circuits import simulation
from ....circuits.logical import DenseGate
from ....circuits.rotation import Rotation
from ....executors import distribute
from ....pauli.strings import Terms, anticommute, combine, multiply, relabel, support, union, weight
from ...controls import Controls
from .fitting import Pulses
from .pruning import Task, search
from .subspace import Reduced, reduced

_DIMENSIONS, _RESTARTS, _WORK, _FIELD, _EXACT = 130, 8, 2.4e7, 0.05, 2e-10


class Found(NamedTuple):
    gates: list[Rotation]
    phase: float  # of the gates over the target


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
        if (layer := next((own for own in layers if commute[index, own].all()), None)) is None:
            layers.append(layer := [])
        layer.append(index)
    return layers


def _checked(gate: DenseGate, generators: Sequence[Terms], space: Reduced, pulses: Pulses) -> Found | None:
    """On every codeword and every state of the gauge, in the whole space."""
    periods = space.periods[pulses.generators]
    # Hardware has one sign of coupling, so a negative angle goes the other way round.
    angles = np.where(np.isfinite(periods), pulses.angles % periods, pulses.angles)
    signed = [len(generators[index]) == 1 for index in pulses.generators]
    angles = np.where(signed, pulses.angles, angles)
    gates = [Rotation(generators[index], angle) for index, angle in zip(pulses.generators, angles.tolist())]
    words = gate.words.reshape(len(gate.words), -1)
    found = simulation.run(gates, words, {qubit: index for index, qubit in enumerate(gate.sites)})
    wanted = np.einsum("nlg,lm->nmg", gate.words, gate.unitary)
    on_gauge = np.einsum("nla,nlb->ab", wanted.conj(), found.reshape(wanted.shape)) / len(gate.unitary)
    error = float(np.linalg.norm(found - (wanted @ on_gauge).reshape(words.shape), 2))
    phase = float(np.angle(on_gauge[0, 0])) if len(on_gauge) == 1 and space.goal is None else 0.0
    return Found(gates, phase * (abs(phase) > _EXACT)) if error < _EXACT else None


def _restarts(tasks: list[Task], jobs: int, executor: Executor | None) -> list[Pulses]:
    """In the order of their seeds, however they were run."""
    found: dict[int, Pulses | BaseException | None] = {}
    here = jobs == 1 and executor is None
    with progress.stage("searching for pulses", len(tasks)) as stage:
        for index, value in (
            enumerate(map(search, tasks)) if here else distribute(search, tasks, jobs, executor)
        ):
            if isinstance(value, BaseException):
                raise value
            found[index], stage.done = value, stage.done + 1
    return [pulses for _, pulses in sorted(found.items()) if isinstance(pulses, Pulses)]


def synthesise(
    gate: DenseGate,
    controls: Controls,
    keeps_phase: bool,
    effort: float,
    jobs: int,
    executor: Executor | None,
) -> Found | None:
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
        space = reduced(gate.words, gate.unitary, local, keeps_phase, samples, _DIMENSIONS)
        if space is None or not len(space.goals):
            return None
        count = max(1, min(math.ceil(_RESTARTS * effort**0.5), 2 * len(space.start) // 3))
        work, end = max(effort, 0.05) * _WORK / count, progress.end_of_time()
        tasks = [Task(space, prices, commute, _layers(commute), work, seed, end) for seed in range(count)]
        solutions = sorted(_restarts(tasks, jobs, executor), key=lambda own: prices[own.generators].sum())
        if not solutions or (found := _checked(gate, generators, space, solutions[0])):
            return found if solutions else None
    return None
