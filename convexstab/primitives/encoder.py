"""What both primitives share: their options, and each circuit's programs, which are made once."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2

from ..api.arguments import checked_effort, checked_preference
from ..api.encode import encode
from ..errors import InputError, at, quoted, unknown
from ..model.device import Device
from ..model.problem import Problem
from ..model.target import Target
from ..programs.decoding import Decoder, Shots
from ..programs.forecast.verdict import Forecast
from ..programs.program import Program, checked_correct, decoder_of
from ..readers import objects
from ..readers.remarks import warn

_OF_ENCODE, _OF_PROBLEM = ("checks", "prefer", "distance", "effort", "time_limit"), ("noise", "cost")
_OPTIONS = (*_OF_ENCODE, *_OF_PROBLEM, "correct")
_REMEMBERED = 256
_COMPILING = threading.RLock()  # the searches share scratch arrays
_REMEMBERING = threading.Lock()  # not an attribute, so that a primitive can be copied


@dataclass
class Runnable:
    """A program, in the forms that each run needs."""

    program: Program
    circuit: Any
    decoder: Decoder
    forecast: Forecast  # for this decoder
    acceptance: float  # the forecast's, until a run shows less

    def decoded(self, shots: np.ndarray, where: str) -> Shots:
        """For each set of parameters and each shot."""
        if not shots.size:
            width = -(-self.decoder.outputs // 8)
            none = np.zeros(shots.shape[:-1], bool)
            return Shots(none, none, np.zeros((*none.shape, width), np.uint8))
        kept, repaired, outputs = self.decoder(shots.reshape(-1, shots.shape[-1])[:, ::-1])
        kept = kept.reshape(shots.shape[:-1])
        if not kept.any(axis=-1).all():
            raise InputError(
                f"{where}: every one of {shots.shape[-2]:,} shots failed a check, where the forecast keeps "
                f"{self.forecast.acceptance:.2%}; take more shots, or check that the sampler runs "
                "on the device that was given"
            )
        return Shots(kept, repaired.reshape(kept.shape), outputs.reshape(*kept.shape, outputs.shape[1]))


@dataclass
class Known:
    """A circuit as it was when first run, and what has been worked out for it."""

    circuit: Any
    runnables: dict[Hashable, Runnable] = field(default_factory=dict)
    plans: dict[Hashable, Any] = field(default_factory=dict)


class Encoder:
    def __init__(self, sampler: Any, code: Any, device: Any, options: dict[str, Any]) -> None:
        if not isinstance(sampler, BaseSamplerV2):
            raise InputError(
                f"sampler: {quoted(sampler)} is not a BaseSamplerV2; give the one that you run on"
            )
        for name in options.keys() - set(_OPTIONS):
            raise unknown("option", name, _OPTIONS)
        checked_effort(options.get("effort", 1))
        checked_preference(options.get("prefer", "errors"))
        self._correct = checked_correct(options.get("correct", False))
        with at("device"):
            is_backend = objects.kind(device) in objects.MACHINES
            self._code, self._device = code, Device.from_backend(device) if is_backend else device
        self._options, self._known, self._has_warned = options, list[Known](), False

    def known(self, circuit: Any) -> Known:
        """By what it holds, since a circuit may be changed in place, or built again."""
        with _REMEMBERING:
            for known in reversed(self._known):
                same_size = known.circuit.size() == circuit.size()
                if same_size and known.circuit.cregs == circuit.cregs and known.circuit == circuit:
                    self._known = [*(other for other in self._known if other is not known), known]
                    return known
            self._known = [*self._known[1 - _REMEMBERED :], Known(circuit.copy())]
            return self._known[-1]

    def program(self, circuit: Any, effort: float) -> Program:
        parts, arguments = (
            {name: self._options[name] for name in names if name in self._options}
            for names in (_OF_PROBLEM, _OF_ENCODE)
        )
        arguments["effort"] = effort
        problem = Problem(self._code, Target.from_circuit(circuit), self._device, **parts)
        with _COMPILING:
            return encode(problem, **arguments)

    def forecast(self, program: Program) -> Forecast:
        """With the `acceptance` and `error` of the way that shots will be decoded."""
        both = program.forecast
        if not self._correct or both.corrected_acceptance is None or both.corrected_error is None:
            return both
        return replace(both, acceptance=both.corrected_acceptance, error=both.corrected_error)

    def runnable(
        self, known: Known, key: Hashable, build: Callable[[], Any], effort: float = 1.0
    ) -> Runnable:
        """`build` gives the logical circuit, if `key` is new. An `effort` among the options comes first."""
        if key not in known.runnables:
            with _COMPILING:
                if key not in known.runnables:
                    program = self.program(build(), self._options.get("effort", effort))
                    self._warn(forecast := self.forecast(program))
                    decoder = decoder_of(program, self._correct)
                    known.runnables[key] = Runnable(
                        program, program.to_qiskit(), decoder, forecast, forecast.acceptance
                    )
        return known.runnables[key]

    def _warn(self, forecast: Forecast) -> None:
        if forecast.pays == "no" and not self._has_warned:
            self._has_warned = True
            warn(
                f"encoding does not pay for this circuit: the forecast error is {forecast.error:.3g} against "
                f"{forecast.bare_error:.3g} bare{', both as bounds' * forecast.is_bound}; see the result's "
                'metadata["forecast"]'
            )


def without_idle_qubits(circuit: Any) -> Any:
    """A circuit that was transpiled is as wide as its backend."""
    steps = [step for step in circuit.data if not (step.is_directive() or step.name == "delay")]
    busy = {qubit for step in steps for qubit in step.qubits}
    qubits = [qubit for qubit in circuit.qubits if qubit in busy] or circuit.qubits[:1]
    if len(qubits) == circuit.num_qubits:
        return circuit
    narrow = QuantumCircuit(qubits, circuit.clbits, *circuit.cregs, global_phase=circuit.global_phase)
    for variable in circuit.iter_vars():
        narrow.add_uninitialized_var(variable)
    for stretch in circuit.iter_stretches():
        narrow.add_stretch(stretch)
    for step in circuit.data:
        if step.name != "delay" and set(qubits).issuperset(step.qubits):
            narrow.append(step)
        elif step.name == "barrier":
            narrow.barrier()
    narrow.global_phase += sum(set(circuit.parameters) - set(narrow.parameters))  # of a delay that is gone
    return narrow
