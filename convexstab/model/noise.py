"""`Noise`: how a device errs."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from .. import limits
from ..errors import InputError, at, quoted, unknown
from .values import as_list, distinct_qubits, weight_value

Site = tuple[int, ...]
# At these a qubit or a bit is wholly random.
HIGHEST = {"two_qubit": 15 / 16, "one_qubit": 3 / 4, "readout": 1 / 2, "idle": 1 / 2}
VIRTUAL = frozenset({"rz", "p", "u1", "z", "s", "sdg", "t", "tdg"})  # a change of frame, with no pulse
SHORTEST, LONGEST = 1e-15, 1e9  # seconds
_STAND_INS = ("sx", "u2", "x", "cz", "ecr", "cx")  # for a gate that was not calibrated, the likeliest first
_LONGEST_NOTE = 1000


class GateNoise(NamedTuple):
    probability: float
    duration: float


class Detail(NamedTuple):
    """What differs from one qubit or edge to the next."""

    gates: Mapping[tuple[str, Site], GateNoise] = {}
    relaxation: Mapping[int, tuple[float, float]] = {}  # T1 and T2
    durations: tuple[float, float] = (0.0, 1.0)  # of other gates, on one qubit and on two
    weights: Mapping[Site, float] = {}  # of `two_qubit`, with the lower qubit first
    note: str = ""  # on the values that were filled in or capped


_FREE, _UNIFORM = GateNoise(0.0, 0.0), Detail()


@dataclass(frozen=True, kw_only=True)
class Noise:
    """The chance of a Pauli fault after a two-qubit gate, times the edge's weight, and after a one-qubit gate
    other than rz; that a measured bit is flipped; and of a Z fault for each layer that a qubit waits through.

    >>> Noise(two_qubit=1e-3, readout=0.01)
    Noise(two_qubit=0.001, one_qubit=0.0, readout=0.01, idle=0.0)
    """

    two_qubit: float = 0.0
    one_qubit: float = 0.0
    readout: float = 0.0
    idle: float = 0.0
    _detail: Detail = field(default=_UNIFORM, repr=False, hash=False)

    def __post_init__(self) -> None:
        for name, highest in HIGHEST.items():
            with at(name):
                object.__setattr__(self, name, _within(getattr(self, name), 0, highest, "probability"))

    def probability(self, name: str, qubits: Sequence[int]) -> float:
        """Of a Pauli fault after this gate, or that this measurement's bit is flipped."""
        return self._gate(name, tuple(qubits)).probability

    def duration(self, name: str, qubits: Sequence[int]) -> float:
        """In seconds for a calibration, and otherwise in layers of two-qubit gates."""
        return self._gate(name, tuple(qubits)).duration

    def decay(self, qubit: int) -> tuple[float, float, float]:
        """The Poisson rates of X, Y and Z faults on a waiting qubit, in the units of `duration`."""
        if times := self._detail.relaxation.get(qubit):
            flip = 1 / (4 * times[0])
            return flip, flip, max(1 / (2 * times[1]) - flip, 0.0)
        return 0.0, 0.0, -math.log1p(-min(2 * self.idle, 1 - 1e-12)) / 2

    @cached_property
    def _known(self) -> dict[tuple[str, Site], GateNoise]:
        return dict(self._detail.gates)

    @cached_property
    def _couplings(self) -> list[str]:
        return sorted({name for name, site in self._detail.gates if len(site) == 2})

    def _gate(self, name: str, site: Site) -> GateNoise:
        if (noise := self._known.get((name, site))) is None:
            noise = self._known[name, site] = self._inferred(name, site)
        return noise

    def _inferred(self, name: str, site: Site) -> GateNoise:
        gates, _, durations, weights, _ = self._detail
        if name in VIRTUAL or name == "reset" or not site:
            return _FREE
        if name == "measure":
            return GateNoise(self.readout, 0.0)
        for stand_in in (name, *_STAND_INS, *(self._couplings if len(site) == 2 else ())):
            if stated := [gates[stand_in, way] for way in (site, site[::-1]) if (stand_in, way) in gates]:
                return min(stated)
        if len(site) == 1:
            return GateNoise(self.one_qubit, durations[0])
        weighted = self.two_qubit * weights.get(tuple(sorted(site)), 1.0)
        return GateNoise(min(weighted, HIGHEST["two_qubit"]), durations[1])


def _within(value: Any, low: float, high: float, kind: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= value <= high:  # type: ignore[operator]
        raise InputError(f"{quoted(value)} is not allowed; give a {kind} from {low:g} to {high:g}")
    return float(value)


DEFAULT = Noise(two_qubit=0.003)


def detail_of(noise: Noise) -> Detail:
    return noise._detail  # noqa: SLF001


def kind_of(name: str, site: Site) -> str:
    """The field of `Noise` that speaks of this gate."""
    return "readout" if name == "measure" else "one_qubit" if len(site) == 1 else "two_qubit"


def with_weights(noise: Noise, weights: Mapping[frozenset[int], float]) -> Noise:
    ordered = {tuple(sorted(edge)): weight for edge, weight in weights.items() if weight != 1}
    return replace(noise, _detail=detail_of(noise)._replace(weights=ordered))


def without_readout(noise: Noise) -> Noise:
    detail = detail_of(noise)
    gates = {
        key: gate._replace(probability=0.0) if key[0] == "measure" else gate
        for key, gate in detail.gates.items()
    }
    return replace(noise, readout=0.0, _detail=detail._replace(gates=gates))


def noise_table(noise: Noise, qubits: Iterable[int] | None = None) -> dict[str, Any]:
    """What a file needs to keep of the noise on these qubits, or on all."""
    detail, kept = detail_of(noise), None if qubits is None else set(qubits)

    def is_kept(*site: int) -> bool:
        return kept is None or kept.issuperset(site)

    gates: dict[str, list[list[float]]] = {}
    for (name, site), gate in detail.gates.items():
        if is_kept(*site):
            gates.setdefault(name, []).append([*site, *gate])
    parts = {
        "durations": detail.durations != _UNIFORM.durations and list(detail.durations),
        "note": detail.note,
        "relaxation": [[qubit, *times] for qubit, times in detail.relaxation.items() if is_kept(qubit)],
        "weights": [[*edge, weight] for edge, weight in detail.weights.items() if is_kept(*edge)],
        "gates": gates,
    }
    return {name: getattr(noise, name) for name in HIGHEST} | {k: part for k, part in parts.items() if part}


def _rows(rows: Any, widths: Sequence[int], values: int, form: str) -> Iterable[tuple[Site, list[Any]]]:
    """Each holds some qubits and then so many values."""
    limits.require(len(rows := as_list(rows)), limits.TERMS, "rows")
    for row in map(as_list, rows):
        if len(row) - values not in widths:
            raise InputError(f"{quoted(row)} has the wrong form; give {form}")
        yield tuple(distinct_qubits(row[:-values])), row[-values:]


def _read_gates(table: Any) -> dict[tuple[str, Site], GateNoise]:
    if not isinstance(table, Mapping) or not all(isinstance(name, str) for name in table):
        raise InputError(f"{quoted(table)} has the wrong form; give a table with a list for each gate")
    gates = {}
    for name, rows in table.items():
        with at(quoted(name, 30)):
            for site, (chance, time) in _rows(rows, (1, 2), 2, "the qubits, a probability and a duration"):
                probability = _within(chance, 0, HIGHEST[kind_of(name, site)], "probability")
                gates[name, site] = GateNoise(probability, _within(time, 0, LONGEST, "time"))
    return gates


def read_noise(table: Any) -> Noise:
    """From what `noise_table` gave, which may have been edited since."""
    if not isinstance(table, Mapping):
        raise InputError(f"{quoted(table)} is not noise; give a Noise, or a table such as two_qubit = 0.001")
    for key in table:
        if key not in (*HIGHEST, *Detail._fields):
            raise unknown("key", key, HIGHEST)
    with at("gates"):
        gates = _read_gates(table.get("gates", {}))
    with at("relaxation"):
        relaxation = {
            site[0]: (_within(t1, SHORTEST, LONGEST, "time"), _within(t2, SHORTEST, LONGEST, "time"))
            for site, (t1, t2) in _rows(table.get("relaxation", ()), (1,), 2, "a qubit, its T1 and its T2")
        }
    with at("durations"):
        times = [_within(t, 0, LONGEST, "time") for t in as_list(table.get("durations", _UNIFORM.durations))]
        if len(times) != 2:
            raise InputError("give two, for gates on one qubit and on two")
    with at("weights"):
        rows = _rows(table.get("weights", ()), (2,), 1, "two qubits and a weight")
        weights = {tuple(sorted(edge)): min(weight_value(weight), 1e50) for edge, (weight,) in rows}
    if (
        not isinstance(note := table.get("note", ""), str)
        or len(note) > _LONGEST_NOTE
        or not note.isprintable()
    ):
        raise InputError(f"note: {quoted(note)} has the wrong form; give one short line of text")
    detail = Detail(gates, relaxation, (times[0], times[1]), weights, note)
    return Noise(**{name: table[name] for name in HIGHEST if name in table}, _detail=detail)
