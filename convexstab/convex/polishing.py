"""From a solver's rough points to ones that act exactly as the target."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from .closed_form import Optimum, nearest_accessible
from .coordinates import Block, Coordinates, Detail, Point
from .job import Job
from .programs import Columns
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
    best = job.objective.total(optimum.bound for optimum in optima) / job.unit
    violation = max(float(np.max(constraint.violation())) for constraint in program.constraints)
    size = max(1.0, float(np.abs(job.model.h.value).max()))
    return max(violation / size, abs(program.objective.value - best) / max(1.0, best))


def _refit_accessible(coordinates: Coordinates, block: Block, point: Point, floor: float) -> Point:
    """Refit in the device's own terms, so that tied strings stay tied."""
    columns = Columns.of(coordinates, block, coordinates.problem.device.closure == "lie")
    z, target = columns.values(point), columns.target.copy()
    if point.controls is not None and not columns.by_string:
        z[block.own.stop :] = point.controls * columns.units[block.own.stop :]
    target[: len(point.rest)] -= point.rest
    return columns.point(refit(columns.matrix, target, z, floor))._replace(rest=point.rest)


def repair(job: Job, start: Sequence[Point]) -> tuple[list[Point], float]:
    """A registered objective's answer made equivalent, in the model too, and the solver's error."""
    from .formulation import store_points

    model, coordinates, floor = job.model, job.coordinates, 2e-5 * job.encoding.scale
    points, small = [], job.objective.detail is Detail.DEVICE
    for block, given in zip(coordinates.blocks, start):
        point = given._replace(rest=given.rest * (np.abs(given.rest) > floor))
        if small and np.abs(point.h - block.project(point.h)).max(initial=0) <= floor:
            point = _refit_accessible(coordinates, block, point, floor)
        else:
            point = Point(refit(block.action, block.target - point.rest, point.h, floor), point.rest)
        points.append(coordinates.complete(block, point))
    before = model.h.value
    store_points(model, points)
    moved = float(np.abs(model.h.value - before).max())
    violation = max((float(np.max(c.violation())) for c in model.program.constraints), default=0.0)
    return points, max(moved, violation) * job.scale / (job.encoding.scale or 1)


def fallbacks(job: Job, start: Sequence[Point] | None) -> Iterator[list[Point]]:
    """Equivalent Hamiltonians that take no search, for when a solver does not finish."""
    coordinates, blocks = job.coordinates, job.coordinates.blocks
    yield [nearest_accessible(coordinates, block).point for block in blocks]
    if start:
        natives = (Point(block.project(point.h), 0 * point.rest) for block, point in zip(blocks, start))
        yield [coordinates.complete(block, point) for block, point in zip(blocks, natives)]
