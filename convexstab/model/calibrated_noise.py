"""A machine's calibration as a `Noise`, with its gaps filled and its impossible values capped."""

from __future__ import annotations

import math
import numbers
import statistics
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from ..readers.devices.machines import Machine
from .noise import HIGHEST, LONGEST, SHORTEST, VIRTUAL, Detail, GateNoise, Noise, Site, kind_of

Key = tuple[str, Site]
# The Pauli probability of a depolarizing channel, over its average infidelity.
_PER_ERROR = {"two_qubit": 1.25, "one_qubit": 1.5, "readout": 1.0}
_KINDS = {"two_qubit": "two-qubit", "one_qubit": "one-qubit", "readout": "readout"}


def _usable(value: Any, least: float = 0.0) -> float | None:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return float(min(value, LONGEST)) if is_number and value >= least else None


class _Gaps:
    def __init__(self) -> None:
        self.filled, self.capped, self.absent = Counter[str](), Counter[str](), list[str]()

    def fill(
        self, values: Mapping[Key, float | None], noun: str, dead: float | None = None
    ) -> tuple[dict[Key, float], dict[str, float]]:
        """With the median of the same gate, or else of its kind; and the median of each kind."""
        groups = defaultdict[Any, list[float]](list)
        for (name, site), value in values.items():
            if value is not None and value != dead and name != "reset":
                groups[name, len(site)].append(value)
                groups[kind_of(name, site)].append(value)
        medians = {group: statistics.median(members) for group, members in groups.items()}
        filled = {}
        for (name, site), value in values.items():
            if value is None and name != "reset":
                value = medians.get((name, len(site)), medians.get(kind_of(name, site)))
                self.filled[noun] += value is not None
            filled[name, site] = value or 0.0
        return filled, {kind: medians[kind] for kind in _KINDS if kind in medians}

    def note(self) -> str:
        def counted(counts: Counter[str]) -> str:
            return ", ".join(f"{noun} ({count})" for noun, count in counts.items() if count)

        parts = [
            ("missing or impossible, so given the median", counted(self.filled)),
            ("capped at what is possible", counted(self.capped)),
            ("not stated, so left out", ", ".join(self.absent)),
        ]
        text = "; ".join(f"{what}: {which}" for what, which in parts if which)
        return text and f"In the calibration, {text}."


def _relaxation(machine: Machine, gaps: _Gaps) -> dict[int, tuple[float, float]]:
    stated = [
        [
            _usable(machine.coherence.get(qubit, (None, None))[which], SHORTEST)
            for qubit in range(machine.qubits)
        ]
        for which in (0, 1)
    ]
    t1, t2 = (statistics.median(known) if (known := [*filter(None, times)]) else None for times in stated)
    gaps.absent += [noun for noun, median in (("T1", t1), ("T2", t2)) if not median]
    if not t1 and not t2:
        return {}
    for noun, median, times in zip(("T1", "T2"), (t1, t2), stated):
        gaps.filled[noun] += times.count(None) if median else 0
    relaxation = {}
    for qubit, (first, second) in enumerate(zip(*stated)):
        first = first or t1 or LONGEST
        gaps.capped["T2"] += (second or 0) > 2 * first
        relaxation[qubit] = first, min(second or t2 or LONGEST, 2 * first)
    return relaxation


def calibrated_noise(machine: Machine) -> Noise | None:
    """None if the machine states no error."""
    stated = {key: values for key, values in machine.calibration.items() if key[0] not in VIRTUAL}
    if all(_usable(error) is None for error, _ in stated.values()):
        return None
    for qubit in range(machine.qubits) if not machine.is_complete else ():
        stated.setdefault(("measure", (qubit,)), (None, None))
    gaps = _Gaps()
    errors, typical = gaps.fill({key: _usable(error) for key, (error, _) in stated.items()}, "errors", dead=1)
    lengths = {key: None if time == math.inf else _usable(time) for key, (_, time) in stated.items()}
    times, usual = gaps.fill(lengths, "durations")
    gaps.absent += [f"{words} errors" for kind, words in _KINDS.items() if kind not in typical]
    relaxation = _relaxation(machine, gaps)
    if relaxation:
        gaps.absent += [
            f"{_KINDS[kind]} durations" for kind in ("two_qubit", "one_qubit") if kind not in usual
        ]

    def probability(kind: str, error: float) -> float:
        return min(_PER_ERROR[kind] * error, HIGHEST[kind])

    gates = {}
    for key, error in errors.items():
        kind = kind_of(*key)
        gates[key] = GateNoise(probability(kind, error), times[key])
        # An error of 1 marks a dead gate, which is not used.
        gaps.capped["errors"] += _PER_ERROR[kind] * error > HIGHEST[kind] and (
            error != 1 or kind == "readout"
        )
    durations = usual.get("one_qubit", 0.0), usual.get("two_qubit", 0.0)
    detail = Detail(gates, relaxation, durations, note=gaps.note())
    return Noise(**{kind: probability(kind, error) for kind, error in typical.items()}, _detail=detail)
