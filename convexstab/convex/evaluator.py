"""The one evaluator: every figure in a result is recomputed here from the terms returned."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from ..model.problem import hardware_of
from ..pauli.strings import Terms, norm
from .coordinates import Answer, Encoding
from .coordinates.base import ACCESSIBLE
from .region import Controls


@dataclass
class Evaluation:
    encoding: Encoding
    answer: Answer
    native: Terms
    lacking: Terms
    controls: Controls  # under `span`, the tied generators in `native`, with their coefficients
    clipped: bool  # a limit keeps `native` from being ΠH
    residual: float
    logical_error: float
    leakage: float  # the part of `logical_error` that leaves the code
    defect: float  # ‖HV − V(H_L + phase)‖_F / √d, without leakage if projected; zero if H is equivalent
    phase: float

    @property
    def scale(self) -> float:
        """The target's size or, where that is zero, the answer's."""
        return self.encoding.scale or norm(self.answer.terms)

    @property
    def tolerance(self) -> float:
        return ACCESSIBLE * self.scale

    @property
    def accessible(self) -> bool:
        return self.residual <= self.tolerance

    @property
    def equivalent(self) -> bool:
        return self.defect <= max(self.tolerance / 10, 1e-13 * norm(self.answer.terms))

    @property
    def settings(self) -> dict[str, float] | None:
        """None under `lie`, and for terms that run in no time at all."""
        if self.encoding.problem.device.closure == "lie" or (self.native and not self.answer.time):
            return None
        return self.encoding.region.settings(self.native, self.controls, self.answer.time or 1)

    @cached_property
    def energy_gap(self) -> float:
        from .spectrum import energy_gap

        return energy_gap(self.encoding.problem, self.answer.terms, self.phase)

    @property
    def priced(self) -> list[tuple[float, float]]:
        """The weight and the coefficient of each term that the device switches on."""
        encoding, hardware = self.encoding, hardware_of(self.encoding.problem)
        tied = {p for terms, _ in self.controls for p in terms}
        singles = encoding.region.controlled(self.native, self.answer.time).items()
        pairs = [(hardware.weight(p, True), value) for p, value in singles if p not in tied]
        return pairs + [(hardware.tied_weight(terms), value) for terms, value in self.controls]


def evaluate(encoding: Encoding, answer: Answer) -> Evaluation:
    native, lacking, controls, clipped = encoding.region.split(answer.terms, answer.controls, answer.time)
    whole = encoding.act(answer.terms)
    run = encoding.act(native) if lacking else whole
    defect = whole.inside if encoding.projected else whole.error
    return Evaluation(
        encoding,
        answer,
        native,
        lacking,
        controls,
        clipped,
        residual=math.hypot(encoding.root * norm(lacking), answer.rest_norm),
        logical_error=run.error,
        leakage=run.leakage,
        defect=defect if answer.is_listed else answer.uncovered,
        phase=whole.phase + answer.rest_phase,
    )
