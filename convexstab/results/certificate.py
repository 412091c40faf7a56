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

from ..convex.closed_form import LEAST_RESIDUAL, stray_drift
from ..convex.coordinates import Block, ClassEncoding, Coordinates, Detail, Encoding, Point
from ..convex.coordinates.base import ACCESSIBLE
from ..pauli.strings import Terms
from ..pauli.text import labelled, parse_terms


def nearest(encoding: Encoding, built: Coordinates | None = None) -> tuple[Coordinates, list[Point], float]:
    """A Hamiltonian of least residual with the limits left aside, and that residual."""
    coordinates = built or encoding.coordinates(Detail.ANY)
    points, squared, _ = LEAST_RESIDUAL.solve(coordinates)
    return coordinates, points, math.sqrt(squared)


def is_reachable(encoding: Encoding) -> bool:
    return nearest(encoding)[2] <= ACCESSIBLE * encoding.unit


def _native(coordinates: Coordinates, block: Block, h: np.ndarray) -> np.ndarray:
    return block.project(h) + stray_drift(coordinates, block)


def native_terms(coordinates: Coordinates, points: Sequence[Point]) -> Terms:
    terms = (
        zip(b.strings, _native(coordinates, b, p.h).tolist()) for b, p in zip(coordinates.blocks, points)
    )
    return {p: value for pairs in terms for p, value in pairs if value}


def certify(coordinates: Coordinates, points: Sequence[Point], residual: float) -> dict[str, Any]:
    """By classes the witness has one string for each; otherwise it is the error of the nearest operator."""
    encoding = coordinates.encoding
    if not isinstance(encoding, ClassEncoding):
        return {"least_residual": residual, "nearest": labelled(native_terms(coordinates, points))}
    witness = {}
    for block, point in zip(coordinates.blocks, points):
        for key, value in zip(block.rows, block.shortfall(_native(coordinates, block, point.h)).tolist()):
            if value:
                p = encoding.representative[key]
                witness[p] = encoding.classify(p)[1] * value / residual
    return {"least_residual": residual, "witness": labelled(witness)}


def certified_residual(encoding: Encoding, certificate: Mapping[str, Any]) -> float:
    """The lower bound that a certificate proves; zero if its witness is not orthogonal to the device."""
    terms = parse_terms(certificate.get("witness") or certificate.get("nearest") or {})
    coordinates = encoding.coordinates(Detail.ANY, terms)
    if isinstance(encoding, ClassEncoding):
        by_class = {
            (classified := encoding.classify(p))[0]: classified[1] * value for p, value in terms.items()
        }
        parts = [np.array([by_class.get(key, 0.0) for key in block.rows]) for block in coordinates.blocks]
        slack = 0.0
    else:
        parts = [b.shortfall(_native(coordinates, b, b.values(terms))) for b in coordinates.blocks]
        slack = 1e-11 * encoding.unit
    length = math.hypot(*map(np.linalg.norm, parts))
    wanted = (block.shortfall(stray_drift(coordinates, block)) for block in coordinates.blocks)
    overlap = sum(float(part @ target) for part, target in zip(parts, wanted))
    if slack:
        overlap = length**2  # the same in exact arithmetic, but free of the nearest operator's rounding
    for part, block in zip(parts, coordinates.blocks):
        # Rounding in a witness grows as the residual that it was normalised by shrinks.
        allowance = slack or 1e-11 * length**2 * encoding.unit / max(
            overlap, 1e-8 * encoding.unit * length, 1e-300
        )
        if np.abs(part @ block.accessible_action).max(initial=0) > min(allowance, 1e-4 * length):
            return 0.0
    return overlap / length if length else 0.0
