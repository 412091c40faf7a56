"""What a table of faults does to a program: the share of runs that are kept, and their error.

Single faults are summed exactly. Sets of several are sampled from a fixed seed, with the last of each
chosen to hide the others, so that few samples are wasted on runs that would be discarded. A correction
counts as one more fault, which the decoder adds to hide the others.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import reduce
from operator import xor
from typing import Any, NamedTuple

import numpy as np

from ...circuits.effects import HASH
from ...circuits.fault_table import SOURCES, FaultTable
from ...circuits.physical import PhysicalCircuit
from ...pauli.gf2 import Echelon
from ..correction import Corrections
from .outcomes import LogicalSimulator, Origins, origins
from .relaxation import Decays

_FAULTS, _SETS = 400_000, 60_000  # drawn in all, and the most sets of one size
_STATES, _FEWEST_STATES, _WORK, _QUBITS, _AMPLITUDES = 4096, 100, 2e8, 14, 2**21
_CORRECTING = 0.2  # of that work, so that the second forecast adds little to a long program's time
_NEGLIGIBLE, _HOPELESS = 1e-4, 40.0  # the second is a mean number of faults


class Prediction(NamedTuple):
    acceptance: float
    harm: float  # the probability of a logical fault in a run that is kept
    budget: dict[str, float]
    distance: float | None  # from the ideal distribution; None if it cannot be simulated
    scatter: float  # the distance that sampling adds to N kept runs, times √N

    @property
    def error(self) -> float:
        return self.harm if self.distance is None else self.distance

    def as_bound(self) -> Prediction:
        return self._replace(distance=None)


class _Sets(NamedTuple):
    """Sets of faults that pass the checks, all of one size, and the probability that each stands for."""

    rows: np.ndarray
    weights: np.ndarray


def _poisson(mean: float, count: int) -> float:
    return math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))


def _passing(table: FaultTable, thoroughness: float, corrections: Corrections | None) -> Iterator[_Sets]:
    """Of the detected faults, two or more at a time. The corrections' rows follow the table's."""
    rows = np.flatnonzero(table.syndrome)
    rows = rows[np.argsort(table.syndrome[rows], kind="stable")]
    syndromes, ends = table.syndrome[rows], np.concatenate([[0.0], np.cumsum(table.rate[rows])])
    mean, rng = table.detected, np.random.default_rng(0)

    def between(low: Any, high: Any, shares: np.ndarray) -> np.ndarray:
        places = np.searchsorted(ends, ends[low] + shares * (ends[high] - ends[low]), "right") - 1
        return np.clip(places, low, np.maximum(high - 1, low))

    odds = [_poisson(mean, count) for count in range(1, 3 * int(mean) + 12)] if mean else []
    for count, probability in enumerate(odds, 1):
        if count > 2 and probability < _NEGLIGIBLE * max(odds):
            continue
        share = max(probability / sum(odds), (count <= 2) / 8)
        size = math.ceil(thoroughness * min(_SETS, share * _FAULTS / count + 200))
        shares = rng.random((size, count))
        shares[:, 0] = (np.arange(size) + shares[:, 0]) / size
        drawn = between(0, len(rows), shares)
        seen: np.ndarray = np.bitwise_xor.reduce(syndromes[drawn], axis=1)
        if corrections:
            is_known, places = corrections.find(seen)
            repaired = np.column_stack([rows[drawn[is_known]], len(table.rate) + places])
            yield _Sets(repaired, np.full(len(places), probability / size))
        low, high = syndromes.searchsorted(seen, "left"), syndromes.searchsorted(seen, "right")
        low, high, drawn = low[high > low], high[high > low], drawn[high > low]
        last = between(low, high, rng.random(len(low)))
        yield _Sets(
            rows[np.column_stack([drawn, last])], probability * (ends[high] - ends[low]) / (count + 1) / size
        )


def _with_undetected(table: FaultTable, passing: list[_Sets], thoroughness: float) -> Iterator[_Sets]:
    """Faults that no check sees strike whatever the others do."""
    rows, mean, rng = np.flatnonzero(table.syndrome == 0), table.undetected, np.random.default_rng(1)
    acceptance = sum(sets.weights.sum() for sets in passing)
    for sets in passing:
        yield _Sets(sets.rows, sets.weights * math.exp(-mean))
        if not mean or not (total := sets.weights.sum()):
            continue
        for count in range(1, 3 * int(mean) + 12):
            probability = _poisson(mean, count)
            if count == 1 and not sets.rows.size:
                yield _Sets(rows[:, None], total * probability * table.rate[rows] / mean)
            elif probability > _NEGLIGIBLE * -math.expm1(-mean):
                size = math.ceil(thoroughness * (_SETS * total / acceptance * probability / (1 + mean) + 20))
                others = sets.rows[rng.choice(len(sets.weights), size, p=sets.weights / total)]
                drawn = rng.choice(rows, (size, count), p=table.rate[rows] / mean)
                yield _Sets(np.hstack([others, drawn]), np.full(size, total * probability / size))


def _thinned(weights: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """At most so many places, with weights that stand for all. The heavy ones keep their own."""
    if len(weights) <= most:
        return np.arange(len(weights)), weights
    order = np.argsort(-weights, kind="stable")
    rest = np.cumsum(weights[order][::-1])[::-1]
    heavy = int(np.argmax(weights[order[:most]] * np.arange(most, 0, -1) <= rest[:most]))
    light, step = np.sort(order[heavy:]), rest[heavy] / (most - heavy)
    picks = np.searchsorted(np.cumsum(weights[light]), (np.arange(most - heavy) + 0.5) * step)
    places = np.concatenate([order[:heavy], light[picks]])
    return places, np.concatenate([weights[order[:heavy]], np.full(most - heavy, step)])


def _scatter(distribution: np.ndarray) -> float:
    return float(np.sqrt(np.maximum(distribution * (1 - distribution), 0) / math.tau).sum())


def _shares(totals: np.ndarray) -> dict[str, float]:
    return dict(zip(SOURCES, (totals / (totals.sum() or 1.0)).tolist()))


def _hopeless(table: FaultTable, corrections: Corrections | None) -> Prediction:
    """So many faults strike that they are not followed: checks pass by luck, and any run may be harmed."""
    syndromes = Echelon(np.unique(table.syndrome).tolist())
    repairs = sum(each in syndromes for each in corrections.faults.syndrome.tolist()) if corrections else 0
    luck = (1 + repairs) * 2.0 ** -len(syndromes)
    acceptance = luck + (1 - luck) * math.exp(-table.detected)
    budget = _shares(np.bincount(table.source, table.rate * table.danger, len(SOURCES)))
    return Prediction(acceptance, float(table.harm.any()), budget, None, 0.0)


def predict(
    program: PhysicalCircuit,
    table: FaultTable,
    thoroughness: float = 1.0,
    corrections: Corrections | None = None,
) -> Prediction:
    """`thoroughness` scales the number of samples. Runs that `corrections` do not repair are discarded."""
    if max(table.detected, table.undetected) > _HOPELESS:
        return _hopeless(table, corrections)
    clean = _Sets(np.zeros((1, 0), np.int64), np.array([math.exp(-table.detected)]))
    passing = [clean, *_passing(table, thoroughness, corrections)]
    faults, table = len(table.rate), table.followed_by(corrections.faults) if corrections else table
    acceptance = min(1.0, sum(float(sets.weights.sum()) for sets in passing))
    harmful, by_source = [], np.zeros(len(SOURCES))
    for rows, weights in _with_undetected(table, passing, thoroughness):
        harms = np.bitwise_xor.reduce(table.harm[rows], axis=1)
        rows, weights = rows[harms != 0], weights[harms != 0] / acceptance
        harmful.append((rows, weights, harms[harms != 0]))
        shares = np.repeat(weights, rows.shape[1]) / (rows.shape[1] or 1)
        by_source += np.bincount(table.source[rows].ravel(), shares, len(SOURCES))
    harm = min(1.0, float(by_source.sum()))
    prediction, effects = (
        Prediction(acceptance, harm, _shares(by_source), None, _scatter(np.array([harm, 1 - harm]))),
        table.effects,
    )
    work = max(effects.rotations, 1) << min(effects.logical_qubits, 64)
    is_small = effects.is_exact and effects.logical_qubits <= _QUBITS and work * _FEWEST_STATES <= _WORK
    is_needed = harm and (effects.rotations or table.decay[:, 0].any())
    if is_small and is_needed and (strings := origins(program)):
        if table.decay[:, 0].any():  # the pull on a single fault is simulated instead
            decays = Decays(table, faults, strings)
            for rows, weights, _ in harmful:
                weights *= decays.likelihood(rows) if rows.shape[1] > 1 else 1
        affordable = max(_WORK / work * (_CORRECTING if corrections else 1), _FEWEST_STATES)
        most = max(int(thoroughness * min(_STATES, affordable, _AMPLITUDES >> effects.logical_qubits)), 16)
        return _simulated(
            strings, table, prediction, *_distinct(table, harmful, most), most // 2, corrections
        )
    # A Clifford program's harmed runs give outcomes that no others do.
    return prediction if harm and effects.rotations else prediction._replace(distance=harm)


def _simulated(
    strings: Origins,
    table: FaultTable,
    bound: Prediction,
    harms: list[int],
    weights: np.ndarray,
    most: int,
    corrections: Corrections | None,
) -> Prediction:
    """No more than `most` waits stand for all, in the part of relaxation that is not a Pauli fault."""
    waiting = np.flatnonzero(table.decay[:, 0])
    if corrections:  # a decay that is repaired pulls no outcome towards 0
        waiting = waiting[~corrections.find(table.effects.syndrome[2 * waiting])[0]]
    places, rates = _thinned(table.decay[waiting, 0], most)
    relaxing = dict(zip(waiting[places].tolist(), (rates * (1 - bound.harm)).tolist()))
    simulator = LogicalSimulator(strings)
    legs, shifts, drifts = simulator.drifts(
        relaxing, {leg for leg in relaxing if not table.effects.syndrome[2 * leg]}
    )
    drifts = drifts * [relaxing[leg] for leg in legs]
    ideal, noisy = simulator.by_outcome(
        harms + shifts, np.hstack([simulator.faulty(harms) * weights, drifts])
    )
    noisy = np.maximum(noisy + (1 - weights.sum()) * ideal, 0)
    noisy /= noisy.sum()
    return bound._replace(
        acceptance=min(1.0, bound.acceptance * math.exp(round(drifts.sum(), 14))),
        distance=round(float(np.abs(noisy - ideal).sum()) / 2, 14),
        scatter=_scatter(noisy),
    )


def _distinct(
    table: FaultTable, harmful: list[tuple[np.ndarray, np.ndarray, np.ndarray]], most: int
) -> tuple[list[int], np.ndarray]:
    """At most so many exact harms that stand for these sets of faults, and their weights."""
    sets, weights, harms = zip(*harmful)
    _, examples, kind = np.unique(np.concatenate(harms), return_index=True, return_inverse=True)
    kept, totals = _thinned(np.bincount(kind, np.concatenate(weights)), most)
    starts = np.cumsum([0, *map(len, sets)])
    parts = np.searchsorted(starts, examples[kept], "right") - 1
    chosen = (sets[part][place - starts[part]] for part, place in zip(parts, examples[kept]))
    return [reduce(xor, map(table.exact_effect, rows.tolist())) >> 2 * HASH for rows in chosen], totals
