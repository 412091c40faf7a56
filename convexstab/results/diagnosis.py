"""The parts of a result that explain it: the correction, the error bounds, and what is missed."""

from __future__ import annotations

import math
from typing import Any

from .. import limits, progress
from ..convex.coordinates import Detail
from ..convex.coordinates.base import ACCESSIBLE
from ..convex.evaluator import Evaluation
from ..convex.job import Job
from ..convex.objectives import OBJECTIVES
from ..convex.outcome import Outcome
from ..convex.running import run_job
from ..model.problem import hardware_of
from ..pauli import dense
from ..pauli.text import labelled, sum_label
from . import certificate, limit_hints
from .hints import sequence_hint, suggest


def correction(scored: Evaluation | None) -> dict[str, float] | None:
    """The answer less the naive Hamiltonian, where both can be listed."""
    if not (scored and scored.answer.is_listed) or (naive := scored.encoding.naive()) is None:
        return None
    floor = dense.ROUNDING * max(map(abs, naive.values()), default=0.0)
    terms = scored.answer.terms
    difference = {p: gap for p, value in naive.items() if abs(gap := terms.get(p, 0.0) - value) > floor}
    difference |= {p: terms[p] for p in terms.keys() - naive.keys() if abs(terms[p]) > floor}
    return labelled(difference) if len(difference) <= limits.LISTED_TERMS else None


def derived(scored: Evaluation) -> dict[str, Any]:
    """The figures that follow from an answer's terms alone."""
    encoding, answer = scored.encoding, scored.answer
    paper = None
    if answer.is_listed and (paper := dense.spectral_norm(scored.lacking)):
        size = dense.spectral_norm(answer.terms)
        paper = None if size is None or size + max(0, math.log(paper)) > 700 else paper * math.exp(size)
    on_code, is_norm = encoding.error_norm(scored.native, scored.phase)
    return {
        "error_bounds": {"paper": paper, "code": on_code, "code_is_tight": is_norm},
        "controls": {sum_label(terms): value for terms, value in scored.controls} or None,
        "missed": {} if scored.accessible else encoding.missed(scored.native),
    }


def diagnose(job: Job, outcome: Outcome) -> dict[str, Any]:
    encoding, scored = job.encoding, outcome.scored
    fields = derived(scored) if scored else {}
    if scored and scored.accessible:
        return fields | {"hints": sequence_hint(encoding)}
    if not scored and outcome.status != "infeasible":
        return fields
    with progress.stage("looking for what would help"):
        same = (
            not job.problem.code.is_stabilizer and job.is_plain and job.objective.detail is Detail.LEAST_NORM
        )
        coordinates, points, residual = certificate.nearest(encoding, job.coordinates if same else None)
        if residual <= ACCESSIBLE * encoding.unit:
            return fields | _obstacle(job, outcome)
        is_ideal = hardware_of(job.problem).is_ideal
        hints, edges = suggest(encoding) if is_ideal else (limit_hints.unreachable_hints(job), None)
    if not scored and hardware_of(job.problem).has_limits:  # other terms may be allowed, as in `weighted`
        fields["conflict"] = job.compiled(outcome.lam or 0.0).conflict()
    return {
        "missed": encoding.missed(certificate.native_terms(coordinates, points)),
        **fields,
        "certificate": certificate.certify(coordinates, points, residual),
        "hints": hints,
        "added_edges": edges and [list(edge) for edge in edges],
    }


def _obstacle(job: Job, outcome: Outcome) -> dict[str, Any]:
    """What stands in the way of a target that the device's generators reach."""
    if hardware_of(job.problem).has_limits:
        if not outcome.scored and (conflict := job.compiled(outcome.lam or 0.0).conflict()):
            hint = limit_hints.conflict_hint(conflict, bool(job.given))
            return {"conflict": conflict, "hints": [hint, *limit_hints.time_hints(job)]}
        least = run_job(Job(job.encoding, OBJECTIVES["accessibility"]), quick=True).scored
        if not (least and least.accessible):
            return {"hints": ["The limits keep the target out of reach.", *limit_hints.time_hints(job)]}
    hint = "An accessible Hamiltonian exists, and the objective accessibility finds it"
    if job.given:
        return {"hints": [f"{hint} without the constraints."]}
    cause = (
        "the cost forbids a term that it needs" if job.objective.built_in else "this objective rules it out"
    )
    return {"hints": [hint + ("." if outcome.scored else f"; {cause}.")]}
