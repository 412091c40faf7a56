"""What would make an inaccessible target accessible. A change is proved before it is said to work."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, pairwise, product

import numpy as np

from .. import limits
from ..convex.accessible.space import linked_groups
from ..convex.coordinates import ClassEncoding, DenseEncoding, Encoding, encoding_of
from ..convex.coordinates.base import ACCESSIBLE
from ..convex.coordinates.short import ShortMembers
from ..model import doubts
from ..model.code import form_of
from ..model.device import Edge, patterns_of
from ..model.frames import Frame, Kind
from ..model.problem import Problem, hardware_of, with_device
from ..model.sparse_code import SparseCode
from ..model.stabilizer_code import StabilizerCode
from ..pauli import dense
from ..pauli.strings import Pauli, X, Y, Z, relabel, single, support, weight
from ..transversal.question import is_transversal
from .certificate import is_reachable
from .changes import Changes

_MOST_EDGES = 30
_NEEDS_SEQUENCE = (
    "The device cannot switch on an equivalent Hamiltonian at once: this needs a sequence of gates, which "
    "`circuit` makes."
)


def suggest(encoding: Encoding) -> tuple[list[str], list[Edge] | None]:
    """Advice in words, and a few edges that would do, if any were found."""
    problem, hints = encoding.problem, []
    span = problem.device.closure == "span"
    heaviest = max(
        (weight(p) for generator in hardware_of(problem).generators for p in generator.terms), default=0
    )
    blocked = 0 < heaviest <= (2 if span else 1) and _detects(encoding, heaviest)
    if blocked:
        hints.append(
            f"The code's distance is at least {heaviest + 1}, so no sum of terms of weight {heaviest} or "
            "less acts as a logical operator: the device's span is ruled out, whatever its layout."
        )
    if is_transversal(problem):
        hints.append("The gate itself is transversal: `circuit` makes it exactly, from one-qubit gates.")
    fields_advice = [] if blocked else doubts.missing_fields(problem.device)
    absent = _absent_edges(problem)
    widest = with_edges(problem, absent) if span and not problem.code.is_stabilizer else problem
    changes = Changes(encoding, _with_fields(widest) if fields_advice else widest)
    if not problem.target.up_to_phase and not blocked:
        phased = replace(problem, target=replace(problem.target, up_to_phase=True))
        if changes.reach(phased):
            hints.append("With up_to_phase = true the target is accessible.")
    if span and _is_cheap(problem, "lie") and changes.reach(with_device(problem, closure="lie")):
        hints.append('With closure = "lie" the target is accessible, as a sequence of native gates.')
    edges = None if blocked and heaviest == 2 else _few_edges(encoding, absent, changes)
    if edges:
        named = ", ".join(f"{a}-{b}" for a, b in edges)
        hints.append(f"Adding the edge{'s' * (len(edges) > 1)} {named} makes the target accessible.")
    hints += doubts.unchecked_qubits(problem.code) + doubts.dead_qubits(problem.device, problem.layout)
    if fields_advice and _is_cheap(problem, problem.device.closure) and changes.reach(_with_fields(problem)):
        hints.append(f"{fields_advice[0]} The target is then accessible.")
    return hints, edges


def sequence_hint(encoding: Encoding) -> list[str]:
    """For a target that is accessible under `lie`: a sentence, if it would not be under `span`."""
    try:
        return [] if encoding.problem.device.closure == "span" or _in_span(encoding) else [_NEEDS_SEQUENCE]
    except limits.LimitError:
        return []


def _in_span(encoding: Encoding) -> bool:
    if isinstance(encoding, ClassEncoding):
        # The solve has classified these strings already.
        generators = hardware_of(encoding.problem).generators
        served = {encoding.classify(p)[0] for generator in generators for p in generator.terms}
        missed = math.hypot(*(value for key, value in encoding.target.items() if key not in served))
        if missed > ACCESSIBLE * encoding.scale:
            return False
        if all(len(generator.terms) == 1 for generator in generators):
            return True
    return is_reachable(encoding_of(with_device(encoding.problem, closure="span")))


def _with_fields(problem: Problem) -> Problem:
    patterns = patterns_of(problem.device)._replace(fields=[{X: 1.0}, {Z: 1.0}])
    return with_device(problem, _patterns=patterns)


def with_edges(problem: Problem, edges: Sequence[Edge]) -> Problem:
    weights = problem.device.edge_weights
    return with_device(
        problem, edges=[*problem.device.edges, *edges], edge_weights=weights and weights + [1.0] * len(edges)
    )


def _is_cheap(problem: Problem, closure: str) -> bool:
    """Whether a trial solve is quick enough for mere advice."""
    tied = any(len(generator.terms) > 1 for generator in hardware_of(problem).generators)
    if closure == "lie" and (tied or any(len(c) > 1 for c in patterns_of(problem.device).couplings)):
        return problem.qubits <= 5
    return problem.code.is_stabilizer or problem.code.qubits <= (5 if closure == "lie" else 8)


def _detects(encoding: Encoding, heaviest: int) -> bool:
    """Whether the code detects every error of this weight."""
    form = form_of(encoding.problem.code)
    if isinstance(form, StabilizerCode):
        return not ShortMembers(form.group).has_logical(heaviest)
    if isinstance(encoding, DenseEncoding):
        isometry, qubits = encoding.isometry, len(encoding.layout)
        images = (
            dense.apply_each(*dense.masks(errors, qubits), isometry) for errors in _errors(qubits, heaviest)
        )
        inside = (isometry.conj().T @ image for image in images)
        return all(np.abs(part - part[:, :1, :1] * np.eye(part.shape[1])).max() <= 1e-10 for part in inside)
    assert isinstance(form, SparseCode)
    frames = (Frame(kets, errors) for kets in set(form.blocks) for errors in _errors(kets.qubits, heaviest))
    return all(
        element.kind in (Kind.IDENTITY, Kind.LEAKAGE) for frame in frames for element in frame.elements
    )


def _errors(qubits: int, heaviest: int) -> Iterator[tuple[Pauli, ...]]:
    """The strings on each set of up to so many qubits."""
    for size in range(1, heaviest + 1):
        for sites in combinations(range(qubits), size):
            yield tuple(sum(map(single, letters, sites)) for letters in product((X, Y, Z), repeat=size))


def _few_edges(encoding: Encoding, absent: list[Edge], changes: Changes) -> list[Edge] | None:
    problem = encoding.problem
    if not patterns_of(problem.device).couplings or not _is_cheap(problem, problem.device.closure):
        return None
    for edges in (_structured_edges(encoding), absent):
        if 0 < len(edges) <= _MOST_EDGES and changes.reach(with_edges(problem, edges)):
            for edge in edges if problem.qubits <= 8 else ():
                if changes.reach(with_edges(problem, [edge])):
                    return [edge]
            for edge in edges[::-1]:
                fewer = [other for other in edges if other != edge]
                if fewer and changes.reach(with_edges(problem, fewer)):
                    edges = fewer
            return edges
    return None


def _absent_edges(problem: Problem) -> list[Edge]:
    if problem.code.qubits > 8:
        return []
    return [
        (a, b)
        for a, b in combinations(sorted(problem.layout), 2)
        if not {(a, b), (b, a)} & set(problem.device.edges)
    ]


def _structured_edges(encoding: Encoding) -> list[Edge]:
    """Under `lie`, links between the device's islands; under `span`, a cover of the missed classes."""
    problem = encoding.problem
    if problem.device.closure == "lie":
        links = [[qubit] for qubit in problem.layout] + [list(edge) for edge in problem.device.edges]
        islands = [links[group[0]][0] for group in linked_groups(links) if group[0] < problem.code.qubits]
        return list(pairwise(islands))
    if not isinstance(encoding, ClassEncoding):
        return []
    served = {encoding.classify(p)[0] for p in (*encoding.space.singles, *encoding.space.tie_of)}
    missed = [encoding.representative[key] for key in encoding.target if key not in served]
    if len(missed) > 3 * _MOST_EDGES:
        return []
    short = ShortMembers(encoding.group)
    patterns = {p for terms in patterns_of(problem.device).couplings for p in terms}
    choices: list[set[Edge]] = []
    for p in missed:
        pairs = [(member, support(member)) for member in short.of(p) if weight(member) == 2]
        ways = [
            [edge for edge in ((a, b), (b, a)) if relabel(member, {edge[0]: 0, edge[1]: 1}) in patterns]
            for member, (a, b) in pairs
        ]
        choices.append({way[0] for way in ways if way} - set(problem.device.edges))
    edges = []
    while choices and all(choices):
        edges.append(Counter(edge for choice in choices for edge in sorted(choice)).most_common(1)[0][0])
        choices = [choice for choice in choices if edges[-1] not in choice]
    return edges
