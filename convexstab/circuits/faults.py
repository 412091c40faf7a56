"""The single faults of two-qubit gates that a circuit lets through, and those that a final check catches.

Each gate is followed by each Pauli on its qubits with equal probability, p in all, times its edge's weight.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import chain

import numpy as np

from ..model.code import gauge_qubits
from ..model.problem import Problem
from ..model.stabilizer_code import StabilizerCode
from ..pauli.gf2 import Echelon
from ..pauli.strings import Commutation, Pauli, X, Z, anticommute, factors, single
from . import simulation
from .angle import Angle
from .physical import Gate, Rates, coupling
from .rotation import Rotation, split_angle

_DENSE_QUBITS, _DENSE_AMPLITUDES, _DENSE_WORK = 20, 2**22, 2e10


@lru_cache(maxsize=1 << 16)
def _action(p: Pauli, angle: Angle) -> tuple[list[tuple[int, int]], bool, bool]:
    """A rotation's letters, whether it permutes strings, and whether it is not Clifford."""
    turns, rest = split_angle(angle)
    return factors(p) if turns & 1 or rest else [], bool(turns & 1), bool(rest)


class SymplecticFrame(dict[int, list[int]]):
    """A linear function of what each qubit's letters were at the start, through Cliffords without signs."""

    def __init__(self, function: Callable[[Pauli], int]) -> None:
        self._function = function

    def __missing__(self, qubit: int) -> list[int]:
        x, z = (self._function(single(letter, qubit)) for letter in (X, Z))
        self[qubit] = [0, x, z, x ^ z]
        return self[qubit]

    def advance(self, p: Pauli, angle: Angle) -> int | None:
        """Follow a rotation. One that is not Clifford leaves the frame alone, and gives its own value."""
        (pairs, permutes, rest), axis = _action(p, angle), 0
        for qubit, letter in pairs:
            axis ^= self[qubit][letter]
        for qubit, letter in pairs if permutes else ():
            values = self[qubit]
            values[letter % 3 + 1] ^= axis
            values[(letter + 1) % 3 + 1] ^= axis
        return axis if rest else None

    def basis(self, qubits: Sequence[int]) -> list[int]:
        return [value for qubit in qubits for value in self[qubit][1:3]]


def silent(basis: Sequence[int], mask: int) -> int:
    """How many of the sums of `basis` have no bit of `mask`."""
    independent: list[int] = []
    for value in basis:
        value &= mask
        for row in independent:
            value = min(value, value ^ row)
        independent += [value] * bool(value)
    return 1 << len(basis) - len(independent)


def gate_rates(paulis: int, passing: float, harmless: float) -> Rates:
    """Each Pauli on a gate's qubits but the identity is equally likely. The counts include the identity."""
    return Rates((passing - harmless) / (paulis - 1), (paulis - passing) / (paulis - 1))


def by_propagation(
    code: StabilizerCode, gates: Sequence[Gate], gauge: range = range(0)
) -> list[Rates] | None:
    """None if a rotation takes the stabilizers away from Pauli strings in a way that a fault would see."""
    pairs = (pair for qubit, pair in enumerate(zip(code.logical_x, code.logical_z)) if qubit not in gauge)
    kept = [p for p, _ in chain(code.group.generators, *pairs)]
    clashes, shift, syndrome = Commutation(kept), len(kept), (1 << len(code.group)) - 1
    frame, rates = SymplecticFrame(lambda p: p << shift | clashes(p)), []
    leaks: set[int] = set()
    for gate in gates:
        for rotation in gate.rotations:
            if (strings := rotation.strings()) is None:
                return None
            leaks.update(axis for p, angle in strings if (axis := frame.advance(p, angle) or 0) & syndrome)
        if len(gate.qubits) > 1:
            basis = frame.basis(gate.qubits)
            # The sum over faults does not see a unitary on the gate's own qubits, nor one on the others.
            seen = (
                leak for leak in leaks if any(anticommute(leak >> shift, value >> shift) for value in basis)
            )
            if any(leak not in Echelon(basis) for leak in seen):
                return None
            passing, harmless = silent(basis, syndrome), silent(basis, (1 << shift) - 1)
            rates.append(gate_rates(1 << len(basis), passing, harmless))
    return rates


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
    """Where both directions of an edge are listed, a circuit may use the better."""
    weights: dict[frozenset[int], float] = {}
    for edge, weight in zip(problem.device.edges, problem.device.edge_weights or ()):
        weights[frozenset(edge)] = min(weight, weights.get(frozenset(edge), weight))
    return weights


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

    def __call__(self, gates: Sequence[Gate]) -> list[Rates] | None:
        """Of each gate that couples qubits. None if it needs a dense calculation that is too large."""
        if not coupling(gates):
            return []
        rates = (
            self.code and by_propagation(self.code, gates, gauge_qubits(self._problem.code))
        ) or _densely(self._problem, gates)
        return rates and weighted(gates, rates, edge_weights(self._problem))
