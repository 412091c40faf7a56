"""Which terms a circuit is made of."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from ..accessible.space import AccessibleSpace
from ..coordinates import Answer, ClassEncoding, Encoding, encoding_of
from ..errors import InputError
from ..model.problem import Problem
from ..pauli.strings import Pauli, Terms
from ..pauli.text import parse_terms
from ..results.certificate import is_reachable, nearest
from ..results.diagnosis import diagnose
from ..results.result import Result
from ..solving.evaluator import Evaluation, evaluate
from ..solving.job import Job
from ..solving.objectives import OBJECTIVES
from .members import member_pools
from .routes import Controls


class Unreachable(InputError):
    """The problem is well formed, but no circuit of this kind exists."""


@dataclass
class Expansion:
    """H = Σ coefficient · generator, where a string may give way to any other member of its class."""

    encoding: Encoding
    generators: list[Terms]
    coefficients: list[float]
    by_class: bool

    def __post_init__(self) -> None:
        encoding = self.encoding
        self.classify: Callable[[Pauli], tuple[int, int]] = (
            encoding.classify if self.by_class and isinstance(encoding, ClassEncoding) else lambda p: (p, 1)
        )
        self.tied = any(len(generator) > 1 for generator in self.generators)
        strings = (self.classify(min(generator)) for generator in self.generators)
        self._terms = {key: (term, sign) for term, (key, sign) in enumerate(strings)}
        self.term_of: Callable[[Pauli], int | None] = cache(
            lambda p: self._terms.get(self.classify(p)[0], (None,))[0]
        )

    def sign_of(self, member: Pauli) -> int:
        key, sign = self.classify(member)
        return sign * self._terms[key][1]

    def stabilizer_sign(self, p: Pauli) -> int:
        """±1 if that multiple of `p` is a stabilizer that may be used, else 0."""
        key, sign = self.classify(p)
        return 0 if key else sign

    def pools(self, controls: Controls, closure: str) -> list[list[Pauli]]:
        """Each term's candidates that these controls reach, cheapest first."""
        space = AccessibleSpace([{p: 1.0} for p in controls.prices], closure)
        if not self.by_class:
            return [list(filter(space.holds, generator)) for generator in self.generators]
        pools = member_pools(ClassEncoding(self.encoding.problem, space), controls.graph)
        return [pools[index] for index in self.kept]

    @property
    def kept(self) -> list[int]:
        """Where the terms stand among the target's classes; one within the tolerance may be missing."""
        assert isinstance(self.encoding, ClassEncoding)
        return [index for index, key in enumerate(self.encoding.target) if key in self._terms]


def controls_of(problem: Problem) -> Controls:
    strings = (p for generator in problem._generators if len(generator.terms) == 1 for p in generator.terms)
    return Controls({p: price for p in strings if math.isfinite(price := problem._weight(p, True))})


def _of(scored: Evaluation) -> Expansion:
    tied = {p for terms, _ in scored.controls for p in terms}
    terms = [({p: 1.0}, value) for p, value in scored.native.items() if p not in tied] + scored.controls
    return Expansion(scored.encoding, [g for g, _ in terms], [value for _, value in terms], False)


def expand(problem: Problem, controls: Controls, result: Result | None) -> Expansion:
    """Strings in the Lie algebra of the single strings, or else generators in the span of them all."""
    singles = [{p: 1.0} for p in controls.prices]
    sums = [
        g.terms
        for g in problem._generators
        if len(g.terms) > 1 and math.isfinite(problem._tied_weight(g.terms))
    ]
    span = encoding_of(problem._with_device(closure="span"), AccessibleSpace(singles + sums, "span"))
    strings = encoding_of(problem, AccessibleSpace(singles, problem.device.closure))
    spanned = problem.device.closure == "span"
    if isinstance(strings, ClassEncoding) and not (result and spanned):
        coordinates, points, _ = nearest(strings)
        if is_reachable(strings):
            served = [
                block.rows[0] for block, point in zip(coordinates.blocks, points) if not point.rest.any()
            ]
            members = [strings.representative[key] for key in served]
            values = [strings.target[key] * strings.classify(p)[1] for key, p in zip(served, members)]
            return Expansion(strings, [{p: 1.0} for p in members], values, True)
    for encoding in [span] if spanned else [span, strings]:
        if result and result.native:
            scored = evaluate(encoding, Answer(parse_terms(result.native)))
            if scored.accessible and scored.logical_error <= 2 * scored.tolerance:
                return _of(scored)
        if is_reachable(encoding):
            job = Job(encoding, OBJECTIVES["exact"])
            if not job.is_infeasible(optima := job.optima(None, 0.0)):
                return _of(evaluate(encoding, job.coordinates.answer([optimum.point for optimum in optima])))
    raise _refusal(problem, bool(sums))


def _refusal(problem: Problem, tied: bool) -> Unreachable:
    found = diagnose(encoding_of(problem), None, "infeasible")
    if "certificate" in found:
        missed = ", ".join(list(found["missed"])[:4]) + ", ..." * (len(found["missed"]) > 4)
        advice = " ".join(found["hints"]) or "Change the device or the layout; `convexstab place` may help."
        return Unreachable(
            f"the target is not accessible, so it has no circuit: the least residual is "
            f"{found['certificate']['least_residual']:.4g}, and it misses "
            f"{missed or 'no term, but leaks'}. {advice}"
        )
    if tied and problem.device.closure == "lie":
        return Unreachable(
            "the target needs the Lie closure of tied generators, which circuits do not build; give the "
            "device generators whose span holds it, or their strings as separate generators"
        )
    return Unreachable("the cost forbids a generator that the target needs; give it a finite weight")
