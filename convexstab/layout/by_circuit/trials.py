"""A layout, judged by the circuit that the compiler finds there."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

from ... import progress
from ...compiler.driver import Driver, Request
from ...errors import InputError
from ...model.problem import Problem, states_noise, with_device
from ..by_objective.judge import Layout


class Trial(NamedTuple):
    layout: Layout
    rank: tuple[float, ...]  # less is better
    figures: dict[str, Any] | None = None  # None where there is no circuit
    refusal: str = ""

    @property
    def is_unbeatable(self) -> bool:
        return self.figures is not None and not (self.figures["two_qubit_count"] or self.rank[0])


@dataclass(frozen=True)
class Bench:
    problem: Problem
    prefer: str
    end: float  # by the wall clock, which workers share

    @property
    def remaining(self) -> float:
        return max(0.0, self.end - time.time())

    def trial(self, layout: Layout, effort: float) -> Trial:
        placed = with_device(self.problem, layout=list(layout))
        request = Request(1.0, 1, None, math.inf, effort, self.prefer, progress.Deadline(self.remaining))
        try:
            driver = Driver(placed, request)
            circuit = driver.best().circuit
        except InputError as error:
            return Trial(layout, (math.inf,), None, str(error))
        rank, rates = driver.rank(circuit.gates), driver.faults(circuit.gates)
        figures = {
            "two_qubit_count": circuit.two_qubit_count,
            "weighted_count": float(rank[0 if self.prefer == "gates" else 1]),
            "two_qubit_depth": circuit.two_qubit_depth,
            "undetected": None if rates is None else math.fsum(rate.undetected for rate in rates),
        }
        if self.prefer == "errors" and states_noise(placed):
            figures["undetected_rate"] = rank[0]
        return Trial(layout, rank, figures)
