"""The parts of a result that explain it: the correction, the error bounds, and what is missed."""

from __future__ import annotations

import math
from typing import Any

from .. import limits, progress
from ..convex.coordinates import Coordinates, Encoding
from ..convex.coordinates.base import ACCESSIBLE
from ..convex.evaluator import Evaluation
from ..pauli import dense
from ..pauli.text import labelled, sum_label
from . import certificate
from .hints import suggest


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


def diagnose(
    encoding: Encoding, scored: Evaluation | None, status: str, built: Coordinates | None = None
) -> dict[str, Any]:
    found = derived(scored) if scored else {}
    if scored.accessible if scored else status != "infeasible":
        return found
    with progress.stage("looking for what would help"):
        coordinates, points, residual = certificate.nearest(encoding, built)
        if residual <= ACCESSIBLE * encoding.scale:
            hint = "An accessible Hamiltonian exists, and the objective accessibility finds it"
            return found | {"hints": [hint + ("." if scored else "; the cost forbids a term that it needs.")]}
        hints, edges = suggest(encoding)
    return {
        "missed": encoding.missed(certificate.native_terms(coordinates, points)),
        **found,
        "certificate": certificate.certify(coordinates, points, residual),
        "hints": hints,
        "added_edges": edges and [list(edge) for edge in edges],
    }
