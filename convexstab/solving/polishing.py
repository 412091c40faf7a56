"""From a solver's rough points to ones that act exactly as the target."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..coordinates import Point
from .closed_form import Optimum, nearest_accessible
from .job import Job
from .separable import refit


def polish(job: Job, start: Sequence[Point] | None, lam: float) -> list[Optimum]:
    """Each block's exact optimum, from `start` or from zero. A registered objective has none."""
    start = start or [
        Point(np.zeros(len(block.strings)), np.zeros(len(block.target))) for block in job.coordinates.blocks
    ]
    return job.objective.polish(job.coordinates, start, lam) if job.objective.polish else []


def solver_error(job: Job, optima: Sequence[Optimum]) -> float:
    """How far the answer left in the model is from the optima, in its constraints or in its value."""
    program = job.model.program
    best = math.fsum(optimum.bound for optimum in optima) / job.unit
    violation = max(float(np.max(constraint.violation())) for constraint in program.constraints)
    size = max(1.0, float(np.abs(job.model.h.value).max()))
    return max(violation / size, abs(program.objective.value - best) / max(1.0, best))


def repair(job: Job, start: Sequence[Point]) -> tuple[list[Point], float]:
    """A registered objective's answer made equivalent, in the model too, and the solver's error."""
    model, coordinates = job.model, job.coordinates
    points = []
    for block, point in zip(coordinates.blocks, start):
        h = refit(block.action, block.target, point.h, 2e-5 * job.encoding.scale)
        points.append(coordinates.complete(block, Point(h, point.rest)))
    polished = np.concatenate([point.h for point in points]) / job.scale
    moved = float(np.abs(polished - model.h.value).max())
    model.h.value = polished
    violation = max((float(np.max(c.violation())) for c in model.program.constraints), default=0.0)
    return points, max(moved, violation) * job.scale / (job.encoding.scale or 1)


def fallbacks(job: Job, start: Sequence[Point] | None) -> Iterator[list[Point]]:
    """Equivalent Hamiltonians that take no search, for when a solver does not finish."""
    coordinates, blocks = job.coordinates, job.coordinates.blocks
    yield [nearest_accessible(coordinates, block).point for block in blocks]
    if start:
        natives = (Point(block.project(point.h), 0 * point.rest) for block, point in zip(blocks, start))
        yield [coordinates.complete(block, point) for block, point in zip(blocks, natives)]
