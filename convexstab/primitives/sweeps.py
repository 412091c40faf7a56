"""Sweeps of parameters as pubs that every sampler takes, and their shots back in the sweeps' shapes."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from qiskit.primitives.containers.bindings_array import BindingsArray
from qiskit.primitives.containers.sampler_pub import SamplerPub

from ..errors import InputError
from .job import Sample


class Sweep(NamedTuple):
    """The last axis of `values` follows the circuit's parameters."""

    circuit: Any
    values: np.ndarray
    shots: int | None


class Samples(NamedTuple):
    """`shots` has the sweep's axes, one for the shot, and one for a `BitArray`'s bytes."""

    shots: np.ndarray
    metadata: dict[str, Any]


def frozen_values(pub: Any, index: int) -> Any:
    """A copy, since the caller may change its array while the job is still encoding."""
    if not all(np.isfinite(values).all() for values in pub.parameter_values.data.values()):
        raise InputError(f"pub {index}: a parameter's value is NaN or infinite; give finite numbers")
    return deepcopy(pub.parameter_values)


def _pubs(sweep: Sweep) -> list[Any]:
    """Aer's sampler crashes on an empty pub, and it and others misread a shape that has no parameters."""
    circuit, values, shots = sweep
    if not values.size:
        return [SamplerPub(circuit, shots=shots) for _ in np.ndindex(values.shape[:-1])]
    return [SamplerPub(circuit, BindingsArray({tuple(circuit.parameters): values}, values.shape[:-1]), shots)]


def _samples(sweep: Sweep, results: list[Any]) -> Samples:
    shape = sweep.values.shape[:-1]
    if not results:
        return Samples(np.zeros((*shape, sweep.shots or 0, -(-sweep.circuit.num_clbits // 8)), np.uint8), {})
    shots = np.stack([result.data.c.array for result in results])
    return Samples(shots.reshape(*shape, *shots.shape[-2:]), results[0].metadata)


def run_sweeps(sample: Sample, sweeps: Sequence[Sweep]) -> tuple[list[Samples], dict[str, Any]]:
    """In one job, whose metadata comes second."""
    pubs = [_pubs(sweep) for sweep in sweeps]
    result = sample([pub for each in pubs for pub in each])
    remaining = iter(result)
    samples = [_samples(sweep, list(islice(remaining, len(each)))) for sweep, each in zip(sweeps, pubs)]
    return samples, {**getattr(result, "metadata", {}), "version": 2}
