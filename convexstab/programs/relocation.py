"""Moving a program, gate for gate, to the device's best qubits under its whole noise."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple
from weakref import finalize

import numpy as np

from .. import progress
from ..circuits.fault_table import IDLE, ONE_QUBIT, READOUT, TWO_QUBIT, FaultTable, poisson_rate
from ..circuits.physical import MEASURE, NATIVE
from ..layout.embedding import Costs, cheapest_layouts
from .executable import Executable, Machine

_CONFIRMED = 2
# A qubit's figures are its rates of faults at a gate, at a measurement, and in waiting: X, Z and Y.
_GATE, _MEASUREMENT, _DECAY, _FIGURES = 0, 1, 2, 5


class Survey(NamedTuple):
    """A device's rates of faults."""

    links: np.ndarray  # its edges, as `Costs` has them
    couplings: np.ndarray  # the rate of each fault of a gate on each of those
    duration: float  # of a typical one
    figures: np.ndarray  # a row for each qubit
    usable: np.ndarray
    measurable: np.ndarray

    @property
    def is_uniform(self) -> bool:
        parts = self.couplings, self.figures[self.usable], self.measurable[self.usable]
        return all((part == part[:1]).all() for part in parts)

    def rough_weights(self, busy: np.ndarray, measured: Sequence[int]) -> np.ndarray:
        """For `costs`, from each qubit's two-qubit gates. It is taken to wait as long as it works."""
        weights = np.zeros((len(busy), _FIGURES))
        weights[:, _GATE], weights[:, _DECAY:] = 3 * (busy + 1), self.duration * busy[:, None]
        weights[list(measured), _MEASUREMENT] = 1
        return weights

    def costs(self, edges: np.ndarray, uses: np.ndarray, weights: np.ndarray, measured: list[int]) -> Costs:
        """`weights` has a row for each of a circuit's qubits, to multiply a row of `figures`."""
        qubits = np.where(self.usable, weights @ self.figures.T, np.inf)
        qubits[np.ix_(np.array(measured, np.int64), ~self.measurable)] = np.inf
        return Costs(edges, uses, qubits, self.links, self.couplings)


_surveys: dict[int, Survey] = {}  # by the identity of a living machine, which cannot be hashed


def survey_of(machine: Machine) -> Survey:
    controls, noise = machine.controls, machine.noise
    if id(machine) not in _surveys:
        finalize(machine, _surveys.pop, id(machine), None)
        links = sorted((a, b) for a, near in controls.full_graph.near.items() for b in near if a < b)
        directed = [link[::-1] if link[::-1] in controls.directed else link for link in links]
        couplings = np.array([noise.probability(controls.entangler.name, link) for link in directed])
        full, figures = sorted(controls.full), np.zeros((controls.qubits, _FIGURES))
        for column, name, faults in ((_GATE, "sx", 3), (_MEASUREMENT, MEASURE, 1)):
            figures[full, column] = poisson_rate(
                np.array([noise.probability(name, (q,)) for q in full]), faults
            )
        figures[full, _DECAY:] = np.reshape([noise.decay(qubit) for qubit in full], (-1, 3))[:, [0, 2, 1]]
        qubits = np.arange(controls.qubits)
        unmeasurable = list(machine.instructions.unmeasurable) if machine.instructions else []
        _surveys[id(machine)] = Survey(
            np.array(links, np.int64).reshape(-1, 2),
            poisson_rate(couplings, 15),
            float(np.median([noise.duration(controls.entangler.name, link) for link in directed] or 0)),
            figures,
            np.isin(qubits, full),
            ~np.isin(qubits, unmeasurable),
        )
    return _surveys[id(machine)]


def _sensitivities(
    table: FaultTable, price: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The edges, and how fast the cost grows with the figure of each edge and those of each qubit."""
    gates, first = table.effects.gates, table.effects.first_legs
    qubit = np.array([q for gate in gates for q in gate.qubits], np.int64)
    weights, idle = np.zeros((size, _FIGURES)), table.source == IDLE
    legs = table.leg[idle]
    np.add.at(weights, (qubit[legs], _DECAY + table.letters[idle] - 1), price[idle] * table.waits[legs])
    # A site that never errs has no rows, so what sits there is taken to matter as much as the rest.
    typical = float(price.mean()) if len(price) else 1.0
    calm = ~table.decay.any(axis=1)
    np.add.at(weights[:, _DECAY:], qubit[calm], typical * table.waits[calm, None])
    names = np.array([gate.name for gate in gates])
    source = np.where(names == MEASURE, READOUT, np.where(table.effects.widths == 2, TWO_QUBIT, ONE_QUBIT))
    totals = np.bincount(table.gate[~idle], price[~idle], len(gates)).astype(float)
    silent = (table.probabilities == 0) & (names != "rz")
    totals[silent] = typical * np.array([15, 3, 1])[source[silent]]
    for column, kind in ((_GATE, ONE_QUBIT), (_MEASUREMENT, READOUT)):
        chosen = (source == kind) & (table.effects.widths == 1)
        weights[:, column] = np.bincount(qubit[first[chosen]], totals[chosen], size)
    legs = first[source == TWO_QUBIT]
    pairs = np.sort(np.column_stack([qubit[legs], qubit[legs + 1]]), axis=1)
    edges, edge = np.unique(pairs, axis=0, return_inverse=True)
    return edges, np.bincount(edge.ravel(), totals[source == TWO_QUBIT], len(edges)), weights


def _kinds(table: FaultTable) -> np.ndarray:
    """A number for each fault's source, qubits and, in a wait, letter. It outlasts a change of gates."""
    qubit = np.array([q for gate in table.effects.gates for q in gate.qubits], np.int64)
    a, b = qubit[table.leg], qubit[table.leg + (table.source == TWO_QUBIT)]
    letter = np.where(table.source == IDLE, table.letters, 0)
    return np.minimum(a, b) << 32 | np.maximum(a, b) << 4 | table.source << 2 | letter


def _prices_for(table: FaultTable, like: FaultTable, price: np.ndarray) -> np.ndarray:
    """`price` is for the rows of `like`. Where the rows differ, each takes the mean for its kind there."""
    if np.array_equal(table.word, like.word) and np.array_equal(table.letters, like.letters):
        return price
    kinds, kind = np.unique(np.concatenate([_kinds(like), _kinds(table)]), return_inverse=True)
    paid, rate = (np.bincount(kind[: len(price)], x, len(kinds)) for x in (price * like.rate, like.rate))
    means = np.full(len(kinds), price.mean() if len(price) else 1.0)
    return np.divide(paid, rate, out=means, where=rate > 0)[kind[len(price) :]]


def relocated(executable: Executable, price: np.ndarray | None = None) -> Executable:
    """`price` is the cost of a unit of the rate of each row of the table, and by default its danger."""
    survey, gates = survey_of(executable.machine), executable.source.gates
    if survey.is_uniform or not gates or any(gate.name == NATIVE for gate in gates):
        return executable
    table, size = executable.table, len(executable.sites)
    if not table.logical_rate:  # no two faults do harm, so every fault counts alike
        price = np.ones(len(table.rate))
    measured = sorted({gate.qubits[0] for gate in gates if gate.name == MEASURE})
    costs = survey.costs(*_sensitivities(table, table.danger if price is None else price, size), measured)

    def cost(option: Executable) -> float:
        if price is None:
            return option.table.logical_rate
        return float(option.table.rate @ _prices_for(option.table, table, price))

    options = [executable] if survey.measurable[[executable.sites[q] for q in measured]].all() else []
    for sites in cheapest_layouts(costs, _CONFIRMED):
        if not (options[1:] and progress.expired()):
            options.append(executable.on(sites))
    return min(options, key=cost, default=executable)
