"""`EncodedEstimator`: Qiskit's Estimator, from the runs that pass every check."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from qiskit import ClassicalRegister
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.primitives import BaseEstimatorV2, DataBin, PrimitiveResult, PubResult, StatevectorSampler
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.transpiler.passes import RemoveFinalMeasurements

from .. import limits
from ..api.arguments import checked_real
from ..compiler.refusal import NoCircuit
from ..errors import at
from ..programs.decoding import distinct_rows
from .encoder import Encoder, Known, Runnable, without_idle_qubits
from .grouping import Group, groupings
from .job import EncodedJob, Sample
from .observables import Observables
from .sweeps import Samples, Sweep, frozen_values, run_sweeps

_FEWEST_KEPT, _MARGIN = 32, 1.05
_TRIED_GROUPS, _TRIAL_EFFORT = 3, 0.0
_SEARCHES = 8  # more groups than this share the effort of this many, unless one was given
_REPEATS = 4  # of the average group, where every pub of a job must take the same shots


class _Measurement(NamedTuple):
    """One group of one pub."""

    group: Group
    runnable: Runnable
    bindings: np.ndarray  # the sets of parameters that need it
    shots: int


class EncodedEstimator(BaseEstimatorV2):
    """Encodes each circuit once in `code` for `device`, and estimates from the kept runs of `sampler`.

    With `equal_shots`, the default for IBM's samplers, a group that needs more shots is repeated instead.
    The other options are `noise`, `cost`, those of `encode`, and `correct` as in `Program.decode`.
    """

    def __init__(
        self,
        sampler: Any,
        code: Any,
        device: Any,
        *,
        default_precision: float = 0.015625,
        equal_shots: bool | None = None,
        **options: Any,
    ) -> None:
        self.default_precision = checked_real("default_precision", default_precision, 0)
        self.sampler, self._encoder = sampler, Encoder(sampler, code, device, options)
        is_ibm = any(kind.__module__.startswith("qiskit_ibm_runtime") for kind in type(sampler).__mro__)
        self._equal_shots = is_ibm if equal_shots is None else equal_shots

    def run(self, pubs: Iterable[Any], *, precision: float | None = None) -> EncodedJob:
        coerced = [
            EstimatorPub.coerce(pub, self.default_precision if precision is None else precision)
            for pub in pubs
        ]
        for index, pub in enumerate(coerced):
            checked_real(f"pub {index}: precision", pub.precision, 0)
            values = frozen_values(pub, index)
            coerced[index] = EstimatorPub(pub.circuit, pub.observables, values, pub.precision, validate=False)
        known = [self._encoder.known(pub.circuit) for pub in coerced]
        return EncodedJob(_independent(self.sampler), lambda sample: self._results(coerced, known, sample))

    def _results(self, pubs: list[Any], known: list[Known], sample: Sample) -> Any:
        observables, plans = [], []
        for index, (pub, entry) in enumerate(zip(pubs, known)):
            with at(f"pub {index}"):
                observables.append(Observables.of(pub))
                plans.append(self._plan(entry, observables[-1], pub.precision))
        wanted = [measurement.shots for plan in plans for measurement in plan]
        unit = math.ceil(np.mean(wanted) / _REPEATS) if self._equal_shots and wanted else None
        unit = max(wanted) if unit and max(wanted) < 2 * min(wanted) else unit
        sweeps = [_sweep(pub, each, unit) for pub, plan in zip(pubs, plans) for each in plan]
        inner, metadata = run_sweeps(sample, sweeps)
        remaining = iter(inner)
        results = [
            _result(index, pub, observables[index], plans[index], [next(remaining) for _ in plans[index]])
            for index, pub in enumerate(pubs)
        ]
        return PrimitiveResult(results, metadata)

    def _plan(self, known: Known, observables: Observables, precision: float) -> list[_Measurement]:
        if (key := frozenset(observables.weights)) not in known.plans:
            options = groupings(observables.weights)
            known.plans[key] = self._least_error(known, observables, options, precision)
        groups, plan = known.plans[key], []
        for group, needs in zip(groups, observables.needs(groups, precision)):
            bindings, chosen = observables.pairs
            if not (needs[chosen] > 0).any():
                continue
            build = partial(_measuring, known.circuit, group)
            runnable = self._encoder.runnable(known, group, build, min(1.0, _SEARCHES / len(groups)))
            kept = max(_MARGIN * needs.max(), _FEWEST_KEPT)
            # Three standard deviations of the number kept are to spare.
            shots = (kept + 3 * math.sqrt(kept * (1 - runnable.acceptance))) / max(runnable.acceptance, 1e-30)
            limits.require(int(min(shots, 1e100)), limits.SHOTS, "shots", "ask for a coarser precision")
            plan.append(
                _Measurement(group, runnable, np.unique(bindings[needs[chosen] > 0]), math.ceil(shots))
            )
        return plan

    def _least_error(
        self, known: Known, observables: Observables, options: list[Sequence[Group]], precision: float
    ) -> Sequence[Group]:
        """By bias and sampling error together, at equal shots, judged by the heaviest groups."""
        if not options[1:]:
            return options[0]
        served, biases, variances, shots = list[Sequence[Group]](), [], [], []
        for groups in options:
            needs = observables.needs(groups, precision).max(axis=1)
            tried = np.argsort(-needs)[:_TRIED_GROUPS]
            circuits = (_measuring(known.circuit, groups[index]) for index in tried)
            programs = (self._encoder.program(circuit, _TRIAL_EFFORT) for circuit in circuits)
            try:
                forecasts = list(map(self._encoder.forecast, programs))
            except NoCircuit:  # at distance 3, a code may lack the gates of one kind of group alone
                if groups is options[-1] and not served:
                    raise
                continue
            served.append(groups)
            error, acceptance = np.average([(f.error, f.acceptance) for f in forecasts], 0, needs[tried])
            biases.append(error * math.hypot(*observables.weights.values()))
            variances.append(observables.usual_variance(groups, np.maximum(needs, _FEWEST_KEPT)))
            shots.append(needs.sum() / max(acceptance, 1e-30))
        return served[int(np.argmin(np.square(biases) + np.multiply(variances, shots) / min(shots)))]


def _independent(sampler: Any) -> Any:
    """Given an integer, Qiskit's sampler draws the same numbers for each circuit, and errors then add up."""
    is_stock = type(sampler) is StatevectorSampler and "run" not in vars(sampler)
    if is_stock and isinstance(sampler.seed, int | np.integer):
        return StatevectorSampler(seed=np.random.default_rng(sampler.seed))
    return sampler


def _measuring(circuit: Any, group: Group) -> Any:
    """The group's bits come last. No barrier precedes its Clifford, which can thus join the readout."""
    # The circuit's own method for this loses its stretches.
    whole = dag_to_circuit(RemoveFinalMeasurements().run(circuit_to_dag(circuit)))
    for name, qubits in group.steps:
        getattr(whole, name)(*qubits)
    whole.add_register(register := ClassicalRegister(len(group.measured), "convexstab_terms"))
    whole.measure(group.measured, register)
    return without_idle_qubits(whole)


def _sweep(pub: Any, measurement: _Measurement, unit: int | None) -> Sweep:
    """Its shape is the sets of parameters by the repeats."""
    circuit, repeats = measurement.runnable.circuit, math.ceil(measurement.shots / unit) if unit else 1
    parameters = tuple(circuit.parameters)
    values = pub.parameter_values.as_array(parameters).reshape(pub.parameter_values.size, len(parameters))
    repeated = np.repeat(values[measurement.bindings, None], repeats, axis=1)
    return Sweep(circuit, repeated, unit or measurement.shots)


def _term_values(group: Group, outputs: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The value of each string for each distinct outcome, and how often that came."""
    distinct, which = distinct_rows(outputs)
    bits = np.unpackbits(distinct, axis=1, bitorder="little")[:, size - len(group.measured) : size]
    values = [sign * (1.0 - 2 * (bits[:, places].sum(axis=1) & 1)) for places, sign in group.parities]
    return np.transpose(values), np.bincount(which)


def _result(
    index: int, pub: Any, observables: Observables, plan: list[_Measurement], inner: list[Samples]
) -> Any:
    bindings, chosen = observables.pairs
    means = np.array([terms.get(0, 0.0) for terms in observables.terms])[chosen]
    variances, counts = np.zeros(len(chosen)), np.zeros((2, len(chosen)))
    for (group, runnable, needed, _), samples in zip(plan, inner):
        pooled = samples.shots.reshape(len(needed), -1, samples.shots.shape[-1])
        kept, _, outputs = runnable.decoded(pooled, f"pub {index}")
        runnable.acceptance = min(runnable.forecast.acceptance, float(kept.mean(axis=1).min()))
        coefficients = observables.coefficients(group)
        for binding, passed, shots in zip(needed, kept, outputs):
            values, times = _term_values(group, shots[passed], runnable.decoder.outputs)
            places, total = np.flatnonzero(bindings == binding), times.sum()
            sums, bound = (
                values @ coefficients[chosen[places]].T,
                np.abs(coefficients[chosen[places]]).sum(axis=1),
            )
            means[places] += (mean := times @ sums / total)
            # One imagined shot at the extreme keeps a rare outcome that never came from giving an error of 0.
            spread = (times @ (sums - mean) ** 2 + bound**2) / total
            variances[places] += np.minimum(spread, bound**2) / total
            counts[:, places[bound > 0]] += [[total], [len(passed)]]
    forecasts = [measurement.runnable.program.forecast for measurement in plan]
    acceptance = np.divide(counts[0], counts[1], out=np.ones(len(chosen)), where=counts[1] > 0)
    metadata = {
        "target_precision": pub.precision,
        "shots": sum(samples.shots[..., 0].size for samples in inner),
        "acceptance": acceptance.reshape(pub.shape),
        "forecast": max(forecasts, key=lambda forecast: forecast.error - forecast.bare_error, default=None),
        "forecasts": forecasts,
        "circuit_metadata": pub.circuit.metadata,
    }
    evs, stds = (array.reshape(pub.shape) for array in (means, np.sqrt(variances)))
    return PubResult(DataBin(evs=evs, stds=stds, shape=pub.shape), metadata)
