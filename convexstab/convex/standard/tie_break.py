"""The choice among optima: the fewest terms, if they are counted, and then the least norm.

A cost is often flat across a whole face, and each solver stops at a different point of it. The dual
optimum names that face, so the choice made on it does not depend on the solver.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..linalg import RANK
from .cones import owners
from .duality import noise
from .form import ROUNDING, Form, Lift, Solution, entries
from .newton import projected
from .polish import polish
from .presolve import presolve
from .supports import Counted, unused_columns

_DENSE = 40_000


def break_ties(
    form: Form, optimum: Solution, counted: Counted | None, norms: Sequence[np.ndarray]
) -> tuple[np.ndarray, bool]:
    """The preferred optimum, and whether none has fewer terms. Each of `norms` weighs squares, in turn."""
    face, x = _optimal_face(form, optimum), optimum.x
    lift, proved, moved = Lift.fixing(np.zeros(form.size, bool), x), True, False
    for index, weights in enumerate(norms):
        reduction = presolve(_narrowed(face, x))
        face, x, lift = reduction.form, reduction.lift.inverse(x), lift.then(reduction.lift)
        if not face.size:
            break
        if counted and not index:
            unused, proved = unused_columns(face, x, counted.through(lift))
            face, x = face.fixing(unused, 0.0), x * ~unused
        squares = lift.gather(weights * lift.ratio**2)
        squares /= squares.max() or 1
        polished = polish(replace(face, quadratic=squares), face.origin()._replace(x=x), 0.0)
        x, moved = polished.solution.x, True
        face = face.fixing(squares > 0, x[squares > 0])
        if (face.lower == face.upper).all():
            break
    if not moved:
        return optimum.x, True
    chosen, before = lift(x), form.value(optimum.x)
    slack = 1e-11 * max(1, np.abs(chosen).max())
    sound = form.violation(chosen) <= form.violation(optimum.x) + slack
    if sound and form.value(chosen) <= before + max(1e-7 * abs(before), 1e-14):
        return chosen, proved
    return optimum.x, counted is None


def _optimal_face(form: Form, optimum: Solution) -> Form:
    """By complementary slackness. Columns in a cone that binds stay where they are."""
    x, y, w = optimum
    pull, doubt = form.pull(optimum), 100 * noise(form, optimum)
    at_zero = np.clip(0, form.lower, form.upper)
    lower = np.where(
        pull > form.absolute + doubt, x, np.where(pull > doubt - form.absolute, at_zero, form.lower)
    )
    upper = np.where(
        pull < -form.absolute - doubt, x, np.where(pull < form.absolute - doubt, at_zero, form.upper)
    )
    fixed = form.quadratic > 0
    rows, columns, _ = entries(form.cone_matrix)
    cone_of = owners(form.cones)
    fixed[columns[np.isin(cone_of[rows], cone_of[w != 0])]] = True
    lower, upper = np.where(fixed, x, np.minimum(lower, x)), np.where(fixed, x, np.maximum(upper, x))

    matrix = form.matrix.copy()
    matrix.data *= np.abs(matrix.data) > RANK  # or rounding alone in a row would pin its column
    matrix.eliminate_zeros()
    values, sizes = matrix @ x, abs(matrix) @ np.abs(x)
    end = np.where(np.abs(values - form.low) < np.abs(values - form.high), form.low, form.high)
    end = np.where(np.abs(values - end) <= 10 * ROUNDING * sizes, end, values)
    binds = (form.low == form.high) | (np.abs(y) > 1e-9 * np.abs(y).max(initial=1))
    low, high = (
        np.where(binds, end, np.minimum(form.low, end)),
        np.where(binds, end, np.maximum(form.high, end)),
    )
    return Form.of(matrix, low, high, lower=lower, upper=upper)


def _narrowed(face: Form, x: np.ndarray) -> Form:
    """Fix the columns that the equations determine: those on which a random null vector vanishes."""
    movable, matrix = face.lower < face.upper, face.matrix[np.flatnonzero(face.low == face.high)]
    lengths = np.sqrt((matrix * matrix) @ (1.0 * movable))
    matrix = (matrix * (1 / np.where(lengths > 0, lengths, 1))[:, None]).tocsc()[:, movable]
    if np.prod(matrix.shape) <= max(_DENSE, 10 * matrix.nnz):
        matrix = matrix.toarray()
    probe = np.random.default_rng(0).normal(size=matrix.shape[1])
    null = projected(matrix, np.zeros(len(lengths)), probe, np.ones(len(probe), bool))
    determined = np.flatnonzero(movable)[np.abs(null) < 1e-10]
    return face.fixing(determined, x[determined])
