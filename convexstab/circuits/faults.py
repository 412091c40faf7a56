"""The single faults of two-qubit gates that a circuit lets through, and those that a final check catches.

Each gate is followed by each Pauli on its qubits with equal probability, p in all, times its edge's weight.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ..model.code import gauge_qubits
from ..model.device import least_weights
from ..model.problem import Problem, noise_of, states_noise
from ..model.stabilizer_code import StabilizerCode
from . import simulation
from .effects import gate_rates, on_code
from .fault_table import FaultTable
from .physical import Gate, Rates, coupling
from .rotation import Rotation

_DENSE_QUBITS, _DENSE_AMPLITUDES, _DENSE_WORK = 20, 2**22, 2e10


def _dense_rates(states: np.ndarray, places: Sequence[int], gauge: int) -> Rates:
    """With W split by the state of the gate's qubits, the sums over Paulis are sums over blocks W_a† W_b."""
    size, dimension = 1 << len(places), states.shape[1]
    tensor = states.reshape([2] * (len(states).bit_length() - 1) + [dimension])
    parts = np.moveaxis(tensor, places, range(-1 - len(places), -1)).reshape(-1, size * dimension)
    blocks = (parts.conj().T @ parts).reshape(size, dimension, size, dimension)
    passing = size * np.vdot(blocks, blocks).real / dimension
    traces = np.einsum("aigbih->agbh", blocks.reshape((size, dimension // gauge, gauge) * 2))
    harmless = size * gauge * np.sum(np.abs(traces) ** 2) / dimension**2
    return Rates(*(round(max(float(rate), 0.0), 13) for rate in gate_rates(size**2, passing, harmless)))


def _densely(problem: Problem, gates: Sequence[Gate]) -> list[Rates] | None:
    spare = sorted({qubit for gate in gates for qubit in gate.qubits} - set(problem.layout))
    position = {qubit: index for index, qubit in enumerate(problem.layout + spare)}
    gauge = problem.code.gauge_dimension
    dimension = problem.code.dimension * gauge << len(spare)
    amplitudes, turns = dimension << len(position), sum(len(gate.rotations) for gate in gates)
    if len(position) > _DENSE_QUBITS or amplitudes > _DENSE_AMPLITUDES:
        return None
    if amplitudes * (4 * turns + dimension * len(coupling(gates))) > _DENSE_WORK:
        return None
    states, rates = np.kron(problem.code.to_codewords(), np.eye(1 << len(spare))), []
    states = states.reshape(len(states), -1, gauge, 1 << len(spare)).swapaxes(2, 3).reshape(states.shape)
    waiting: list[Rotation] = []
    for gate in gates:
        waiting += gate.rotations
        if len(gate.qubits) > 1:
            states, waiting = simulation.run(waiting, states, position), []
            rates.append(_dense_rates(states, [position[qubit] for qubit in gate.qubits], gauge))
    return rates


def edge_weights(problem: Problem) -> dict[frozenset[int], float]:
    return least_weights(problem.device)


def weighted(
    gates: Sequence[Gate], rates: Sequence[Rates], weights: Mapping[frozenset[int], float]
) -> list[Rates]:
    scales = (weights.get(frozenset(gate.qubits), 1.0) for gate in coupling(gates))
    return [Rates(scale * rate.undetected, scale * rate.detected) for scale, rate in zip(scales, rates)]


class FaultModel:
    """`code` is the problem's on its device, if stabilizers can state it."""

    def __init__(self, problem: Problem, code: Callable[[], StabilizerCode | None]) -> None:
        self._problem, self._code = problem, code

    @cached_property
    def code(self) -> StabilizerCode | None:
        return self._code()

    def under_noise(self, gates: Sequence[Gate]) -> FaultTable | None:
        """None if the problem states no noise, if Paulis cannot say, or if a gate has over two qubits."""
        if not states_noise(self._problem) or not self.code or any(len(gate.qubits) > 2 for gate in gates):
            return None
        effects = on_code(self.code, gates, gauge_qubits(self._problem.code))
        return FaultTable.of(effects, noise_of(self._problem)) if effects else None

    def __call__(self, gates: Sequence[Gate]) -> list[Rates] | None:
        """Of each gate that couples qubits. None if it needs a dense calculation that is too large."""
        if not coupling(gates):
            return []
        effects = self.code and on_code(self.code, gates, gauge_qubits(self._problem.code))
        rates = effects.rates() if effects else _densely(self._problem, gates)
        return rates and weighted(gates, rates, edge_weights(self._problem))
