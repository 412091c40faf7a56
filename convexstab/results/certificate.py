"""Proof that no accessible Hamiltonian is equivalent to the target.

A *witness* is a direction in the space of actions on the code that is orthogonal to the action of
every accessible operator, but not to the target. Its overlap with the target is a lower bound on
the residual. It is checked with products alone: nothing is optimised.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..convex.closed_form import nearest_accessible
from ..convex.coordinates import ClassEncoding, Coordinates, Detail, Encoding, Point
from ..convex.coordinates.base import ACCESSIBLE
from ..pauli.strings import Terms
from ..pauli.text import labelled, parse_terms


def nearest(encoding: Encoding, built: Coordinates | None = None) -> tuple[Coordinates, list[Point], float]:
    """A Hamiltonian of least residual, and that residual."""
    coordinates = built or encoding.coordinates(Detail.ANY)
    optima = [nearest_accessible(coordinates, block) for block in coordinates.blocks]
    return coordinates, [optimum.point for optimum in optima], math.sqrt(sum(o.bound for o in optima))


def is_reachable(encoding: Encoding) -> bool:
    return nearest(encoding)[2] <= ACCESSIBLE * encoding.scale


def native_terms(coordinates: Coordinates, points: Sequence[Point]) -> Terms:
    terms = (zip(block.strings, block.project(p.h).tolist()) for block, p in zip(coordinates.blocks, points))
    return {p: value for pairs in terms for p, value in pairs if value}


def certify(coordinates: Coordinates, points: Sequence[Point], residual: float) -> dict[str, Any]:
    """By classes the witness has one string for each; otherwise it is the error of the nearest operator."""
    encoding = coordinates.encoding
    if not isinstance(encoding, ClassEncoding):
        return {"least_residual": residual, "nearest": labelled(native_terms(coordinates, points))}
    witness = {}
    for block, point in zip(coordinates.blocks, points):
        for key, value in zip(block.rows, block.shortfall(block.project(point.h)).tolist()):
            if value:
                p = encoding.representative[key]
                witness[p] = encoding.classify(p)[1] * value / residual
    return {"least_residual": residual, "witness": labelled(witness)}


def certified_residual(encoding: Encoding, certificate: Mapping[str, Any]) -> float:
    """The lower bound that a certificate proves; zero if its witness is not orthogonal to the device."""
    terms = parse_terms(certificate.get("witness") or certificate.get("nearest") or {})
    coordinates = encoding.coordinates(Detail.ANY, terms)
    if isinstance(encoding, ClassEncoding):
        by_class = {(found := encoding.classify(p))[0]: found[1] * value for p, value in terms.items()}
        parts = [np.array([by_class.get(key, 0.0) for key in block.rows]) for block in coordinates.blocks]
        slack = 0.0
    else:
        parts = [b.shortfall(np.array([terms.get(p, 0.0) for p in b.strings])) for b in coordinates.blocks]
        slack = 1e-11 * encoding.scale
    length = math.hypot(*map(np.linalg.norm, parts))
    overlap = sum(float(part @ block.target) for part, block in zip(parts, coordinates.blocks))
    if slack:
        overlap = length**2  # the same in exact arithmetic, but free of the nearest operator's rounding
    for part, block in zip(parts, coordinates.blocks):
        # Rounding in a witness grows as the residual that it was normalised by shrinks.
        allowance = slack or 1e-11 * length**2 * encoding.scale / max(
            overlap, 1e-8 * encoding.scale * length, 1e-300
        )
        if np.abs(part @ block.accessible_action).max(initial=0) > min(allowance, 1e-4 * length):
            return 0.0
    return overlap / length if length else 0.0
