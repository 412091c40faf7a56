"""The one evaluator: every figure in a result is recomputed here from the terms returned."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..model.problem import hardware_of
from ..pauli.strings import Terms, combine, norm
from .coordinates import Answer, Encoding
from .coordinates.base import ACCESSIBLE


@dataclass
class Evaluation:
    encoding: Encoding
    answer: Answer
    native: Terms
    lacking: Terms
    residual: float
    logical_error: float
    defect: float  # ‖HV − V(H_L + phase)‖_F / √d, which is zero for an equivalent Hamiltonian
    phase: float

    @property
    def tolerance(self) -> float:
        return ACCESSIBLE * self.encoding.scale

    @property
    def accessible(self) -> bool:
        return self.residual <= self.tolerance

    @property
    def equivalent(self) -> bool:
        return self.defect <= self.tolerance / 10

    @property
    def controls(self) -> list[tuple[Terms, float]]:
        """Under `span`, the tied generators in `native`, with their coefficients."""
        if self.encoding.problem.device.closure == "lie":
            return []
        return self.answer.controls or self.encoding.space.controls(self.native)

    @property
    def l1(self) -> float:
        return math.fsum(map(abs, self.answer.terms.values())) + self.answer.rest_l1


def evaluate(encoding: Encoding, answer: Answer) -> Evaluation:
    native, lacking = encoding.space.split(answer.terms)
    whole = encoding.act(answer.terms)
    return Evaluation(
        encoding,
        answer,
        native,
        lacking,
        residual=math.hypot(encoding.root * norm(lacking), answer.rest_norm),
        logical_error=encoding.act(native).error if lacking else whole.error,
        defect=whole.error if answer.is_listed else answer.uncovered,
        phase=whole.phase + answer.rest_phase,
    )


def priced_terms(scored: Evaluation) -> list[tuple[Terms, float, float]] | None:
    """(term, coefficient, price) for each counted term of an accessible answer; None if it is not one."""
    encoding, controls = scored.encoding, scored.controls
    problem, space = encoding.problem, encoding.space
    by_string = problem.device.closure == "lie"
    tied = {p: value for p, value in scored.native.items() if p in space.tie_of and not by_string}
    unexplained = combine((-1, tied), *((value, terms) for terms, value in controls))
    if not scored.accessible or norm(unexplained) > scored.tolerance:
        return None
    singles = [
        ({p: 1.0}, value, hardware_of(problem).weight(p, True))
        for p, value in scored.native.items()
        if p not in tied
    ]
    return singles + [(terms, value, hardware_of(problem).tied_weight(terms)) for terms, value in controls]
