"""exp(-i t H_L) as a logical circuit: which terms stand for the target, and their product formula."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ... import progress
from ...circuits import product_formula
from ...circuits.logical import LogicalCircuit
from ...circuits.rotation import Rotation, clifford_power
from ...convex.accessible.space import AccessibleSpace
from ...convex.coordinates import Answer, ClassEncoding, Detail, Encoding, encoding_of
from ...convex.evaluator import Evaluation, evaluate
from ...convex.job import Job
from ...convex.objectives import OBJECTIVES, objective_named
from ...convex.options import solve_options
from ...convex.running import run_job
from ...model.problem import Problem, with_device
from ...model.stabilizer_code import StabilizerCode
from ...model.target import has_hamiltonian
from ...pauli.strings import Terms, Z, combine, single
from ...pauli.text import parse_terms
from ...results.certificate import is_reachable, nearest
from ...results.result import Result
from ...results.solving import solved
from ..controls import Controls


@dataclass
class Expansion:
    """H = Σ coefficient · generator. If `by_class`, a string may give way to any member of its class."""

    encoding: Encoding
    terms: list[tuple[Terms, float]]
    by_class: bool

    @property
    def commutes(self) -> bool:
        return product_formula.commute([generator for generator, _ in self.terms])

    def evolution(self, time: float, steps: int | None, order: int | None, error: float) -> LogicalCircuit:
        encoding = self.encoding
        free = self.by_class and isinstance(encoding, ClassEncoding)
        code = encoding.code if free else StabilizerCode(encoding.problem.qubits, [])  # type: ignore[attr-defined]
        rotations = [Rotation(generator, time * value) for generator, value in self.terms if time]
        timed = [combine((float(angle), generator)) for generator, angle in rotations]
        formula = product_formula.choose(timed, steps, order, error)
        if not formula.commuting:
            return LogicalCircuit(code, rotations, [], formula)
        parts: tuple[list[Rotation], list[Rotation]] = [], []
        for rotation in rotations:
            is_string = list(rotation.generator.values()) == [1]
            parts[is_string and clifford_power(rotation.angle) is not None].append(rotation)
        return LogicalCircuit(code, *parts, formula)


def _of(scored: Evaluation, controls: Controls) -> Expansion:
    """With an entangler, a tied generator that comes apart is run string by string."""
    tied = {p for terms, _ in scored.controls for p in terms}
    strings = {p: value for p, value in scored.native.items() if p not in tied}
    whole = []
    for generator, value in scored.controls:
        parts = Rotation(generator, value).strings() if controls.names_entangler else None
        trivial = StabilizerCode(controls.qubits, []) if parts else None
        if parts and trivial and all(controls.local_members(trivial, list(generator))):
            strings = combine((1, strings), (1, {p: float(angle) for p, angle in parts}))
        else:
            whole.append((generator, value))
    return Expansion(scored.encoding, [({p: 1.0}, value) for p, value in strings.items()] + whole, False)


def _by_class(strings: ClassEncoding, served: list[int]) -> Expansion:
    members = [strings.representative[key] for key in served]
    values = [strings.target[key] * strings.classify(p)[1] for key, p in zip(served, members)]
    return Expansion(strings, [({p: 1.0}, value) for p, value in zip(members, values)], True)


def _reached(strings: ClassEncoding, controls: Controls) -> Expansion | None:
    """By class, if single strings reach the target. Full control spares building their Lie algebra."""
    members = list(strings.representative.values())
    if controls.closure == "lie" and all(controls.local_members(strings.code, members)):
        return _by_class(strings, list(strings.target))
    strings.space = _string_space(controls)
    if not is_reachable(strings):
        return None
    coordinates, points, _ = nearest(strings)
    # A class that is missing here is within the tolerance.
    return _by_class(
        strings, [b.rows[0] for b, point in zip(coordinates.blocks, points) if not point.rest.any()]
    )


def _string_space(controls: Controls) -> AccessibleSpace:
    strings = list(controls.prices)
    if controls.closure == "lie":
        strings += (single(Z, a) | single(Z, b) for a, b in controls.tied_edges)
    return AccessibleSpace([{p: 1.0} for p in strings], controls.closure)


def _least(encoding: Encoding, controls: Controls) -> Expansion | None:
    """The answer of `exact`, if there is one."""
    if not is_reachable(encoding):
        return None
    with progress.time_limit(None, override=True):  # a circuit needs it, however late
        scored = run_job(Job(encoding, OBJECTIVES["exact"])).scored
    return _of(scored, controls) if scored and scored.accessible else None


def _encodings(problem: Problem, controls: Controls) -> Iterator[Encoding]:
    """From the easiest to run: the span of all generators, the strings' Lie algebra, and their sum."""
    singles, sums = [{p: 1.0} for p in controls.prices], [terms for terms, _ in controls.tied]

    def spanned(generators: list[Terms]) -> Encoding:
        return encoding_of(with_device(problem, closure="span"), AccessibleSpace(generators, "span"))

    yield spanned(singles + sums)
    if controls.closure == "lie":
        yield (strings := encoding_of(problem, _string_space(controls)))
        if sums:
            blocks = strings.coordinates(Detail.LIGHT).blocks
            built = [p for block in blocks for p in block.strings[block.alone]]
            built += (p for terms in sums for p in terms if strings.space.holds(p))
            yield spanned([{p: 1.0} for p in built] + singles + sums)


def binding_result(problem: Problem) -> Result | None:
    """The answer to the objective that the problem states, where a circuit keeps its terms."""
    keeps_terms = problem.device.closure == "span" or not problem.code.is_stabilizer
    wanted = "objective" in problem.options and keeps_terms and has_hamiltonian(problem.target)
    # A penalty does nothing for a circuit, and without the limits nothing would bound it.
    if not wanted or objective_named(problem.options["objective"]).adds_penalty:
        return None
    return solved(problem, solve_options(problem))


def _with_tied(problem: Problem, controls: Controls, by_class: Expansion) -> list[Expansion]:
    """The expansion by class, and the one in tied generators if that may beat it."""
    competes = controls.tied and not controls.names_entangler
    tied = _least(next(_encodings(problem, controls)), controls) if competes else None
    if not tied or all(len(generator) == 1 for generator, _ in tied.terms):
        return [by_class]
    # Strings cost two pulses each on tied edges, so there even a product formula may beat them.
    return (
        [by_class, tied] if (controls.tied_edges and not by_class.commutes) or tied.commutes else [by_class]
    )


def expansions(problem: Problem, controls: Controls, result: Result | None) -> list[Expansion]:
    """The ways to write the target that are worth compiling."""
    keeps_terms = result and controls.closure == "span"
    is_free = problem.code.is_stabilizer and not keeps_terms
    if is_free and (by_class := _reached(ClassEncoding(problem), controls)):
        return _with_tied(problem, controls, by_class)
    for encoding in _encodings(problem, controls):
        if result and result.native:
            scored = evaluate(encoding, Answer(parse_terms(result.native)))
            if scored.accessible and scored.logical_error <= 2 * scored.tolerance:
                return [_of(scored, controls)]
        if least := _least(encoding, controls):
            return [least]
    return []
