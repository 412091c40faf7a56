"""Which terms a circuit is made of."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

from ..accessible.space import AccessibleSpace
from ..coordinates import Answer, ClassEncoding, Detail, Encoding, encoding_of
from ..model.problem import Problem, hardware_of, with_device
from ..pauli.strings import Pauli, Terms, weight
from ..pauli.text import parse_terms
from ..results.certificate import is_reachable, nearest
from ..results.result import Result
from ..solving.evaluator import Evaluation, evaluate
from ..solving.job import Job
from ..solving.objectives import OBJECTIVES
from ..solving.polishing import polish
from ..solving.proof import is_infeasible
from .controls import Controls
from .formulas import commute
from .members import member_pools
from .refusal import refusal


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

    @property
    def closure(self) -> str:
        return self.encoding.problem.device.closure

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


def _of(scored: Evaluation) -> Expansion:
    tied = {p for terms, _ in scored.controls for p in terms}
    terms = [({p: 1.0}, value) for p, value in scored.native.items() if p not in tied] + scored.controls
    return Expansion(scored.encoding, [g for g, _ in terms], [value for _, value in terms], False)


def _by_class(strings: ClassEncoding) -> Expansion:
    coordinates, points, _ = nearest(strings)
    served = [block.rows[0] for block, point in zip(coordinates.blocks, points) if not point.rest.any()]
    members = [strings.representative[key] for key in served]
    values = [strings.target[key] * strings.classify(p)[1] for key, p in zip(served, members)]
    return Expansion(strings, [{p: 1.0} for p in members], values, True)


def _least(encoding: Encoding) -> Expansion | None:
    """The answer of `exact`, if there is one."""
    if not is_reachable(encoding):
        return None
    job = Job(encoding, OBJECTIVES["exact"])
    if is_infeasible(job, optima := polish(job, None, 0.0)):
        return None
    return _of(evaluate(encoding, job.coordinates.answer([optimum.point for optimum in optima])))


def _undercuts(tied: Expansion, strings: Expansion, controls: Controls) -> bool:
    """Whether the tied generators are exact, and cost less than gathering the strings would."""
    if not (tied.tied and commute(tied.generators)):
        return False
    price = sum(
        hardware_of(tied.encoding.problem).tied_weight(g) for g in tied.generators if max(map(weight, g)) > 1
    )
    pools = strings.pools(controls, strings.closure)
    return price < controls.unit * sum(controls.graph.cost(pool[0]) for pool in pools)


def _spaces(strings: Encoding, singles: list[Terms], sums: list[Terms]) -> Iterator[Encoding]:
    """From the easiest to run: the span of all generators, the strings' Lie algebra, and their sum."""

    def spanned(generators: list[Terms]) -> Encoding:
        return encoding_of(with_device(strings.problem, closure="span"), AccessibleSpace(generators, "span"))

    yield spanned(singles + sums)
    if strings.problem.device.closure == "lie":
        yield strings
        if sums:
            listed = (
                p for block in strings.coordinates(Detail.LIGHT).blocks for p in block.strings[block.own]
            )
            built = [*listed, *(p for terms in sums for p in terms if strings.space.holds(p))]
            yield spanned([{p: 1.0} for p in built] + singles + sums)


def expand(problem: Problem, controls: Controls, result: Result | None) -> Expansion:
    """Strings in the Lie algebra of the single strings, and tied generators as they are."""
    singles = [{p: 1.0} for p in controls.prices]
    sums = [
        g.terms
        for g in hardware_of(problem).generators
        if len(g.terms) > 1 and math.isfinite(hardware_of(problem).tied_weight(g.terms))
    ]
    strings = encoding_of(problem, AccessibleSpace(singles, problem.device.closure))
    keeps_terms = result and problem.device.closure == "span"
    if isinstance(strings, ClassEncoding) and not keeps_terms and is_reachable(strings):
        by_class = _by_class(strings)
        tied = _least(next(_spaces(strings, singles, sums))) if sums else None
        return tied if tied and _undercuts(tied, by_class, controls) else by_class
    for encoding in _spaces(strings, singles, sums):
        if result and result.native:
            scored = evaluate(encoding, Answer(parse_terms(result.native)))
            if scored.accessible and scored.logical_error <= 2 * scored.tolerance:
                return _of(scored)
        if least := _least(encoding):
            return least
    raise refusal(problem, bool(sums))
