"""`EncodedSampler`: Qiskit's Sampler, with the runs that fail a check discarded."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from qiskit.primitives import BaseSamplerV2, BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub

from ..errors import InputError, at
from ..model.values import whole_number
from .encoder import Encoder, Known, Runnable, without_idle_qubits
from .job import EncodedJob, Sample
from .sweeps import Samples, Sweep, frozen_values, run_sweeps


class EncodedSampler(BaseSamplerV2):
    """Encodes each circuit once in `code` for `device`, runs it on `sampler`, and decodes its registers.

    `shots` are those that are run, so fewer come back. The options are `noise`, `cost`, `encode`'s, and
    `correct` as in `Program.decode`.
    """

    def __init__(
        self, sampler: Any, code: Any, device: Any, *, default_shots: int | None = None, **options: Any
    ) -> None:
        with at("default_shots"):
            self.default_shots = None if default_shots is None else whole_number(default_shots, 1)
        self.sampler, self._encoder = sampler, Encoder(sampler, code, device, options)

    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> EncodedJob:
        coerced = [SamplerPub.coerce(pub, self.default_shots if shots is None else shots) for pub in pubs]
        for index, pub in enumerate(coerced):
            if not pub.circuit.cregs:
                raise InputError(f"pub {index}: the circuit has no classical register; add measurements")
            coerced[index] = SamplerPub(pub.circuit, frozen_values(pub, index), pub.shots, validate=False)
        known = [self._encoder.known(pub.circuit) for pub in coerced]
        return EncodedJob(self.sampler, lambda sample: self._results(coerced, known, sample))

    def _results(self, pubs: list[Any], known: list[Known], sample: Sample) -> Any:
        runnables = []
        for index, entry in enumerate(known):
            with at(f"pub {index}"):
                runnables.append(self._encoder.runnable(entry, None, partial(_logical, entry.circuit)))
        sweeps = [
            Sweep(each.circuit, pub.parameter_values.as_array(each.circuit.parameters), pub.shots)
            for each, pub in zip(runnables, pubs)
        ]
        inner, metadata = run_sweeps(sample, sweeps)
        results = [_result(index, *parts) for index, parts in enumerate(zip(pubs, known, runnables, inner))]
        return PrimitiveResult(results, metadata)


def _logical(circuit: Any) -> Any:
    """Where nothing is measured every bit is 0, whereas `encode` would measure all qubits."""
    narrow = without_idle_qubits(circuit)
    if narrow.num_clbits and not any(step.clbits for step in narrow.data):
        narrow = narrow.copy_empty_like()
        narrow.global_phase = sum(circuit.parameters)
        narrow.measure(0, 0)
    return narrow


def _result(index: int, pub: Any, known: Known, runnable: Runnable, inner: Samples) -> Any:
    kept, repaired, outputs = runnable.decoded(inner.shots, f"pub {index}")
    fewest = int(kept.sum(axis=-1).min(initial=kept.shape[-1]))
    chosen = outputs[kept & (np.cumsum(kept, axis=-1) <= fewest)].reshape(
        *pub.shape, fewest, outputs.shape[-1]
    )
    bits, registers = np.unpackbits(chosen, axis=-1, bitorder="little"), {}
    for register in known.circuit.cregs:
        columns = bits[..., [known.circuit.find_bit(bit).index for bit in register]]
        registers[register.name] = BitArray(
            np.packbits(columns, -1, "little")[..., ::-1].copy(), register.size
        )
    metadata = {
        **inner.metadata,
        "shots": fewest,
        "shots_run": kept.shape[-1],
        "acceptance": np.asarray(kept.sum(axis=-1) / kept.shape[-1]),
        "forecast": runnable.program.forecast,
        "circuit_metadata": pub.circuit.metadata,
    }
    if runnable.decoder.corrections is not None:
        metadata["corrected"] = np.asarray(repaired.sum(axis=-1) / kept.shape[-1])
    return SamplerPubResult(DataBin(**registers, shape=pub.shape), metadata)
