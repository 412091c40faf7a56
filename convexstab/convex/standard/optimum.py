"""The optimum of any standard form, from a solver's attempt or from none."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ... import progress
from .branching import at_integers, branch
from .continuous import optimise, refine
from .form import Attempt, Form, Optimum
from .presolve import presolve
from .supports import Counted
from .tie_break import break_ties


def optimum_of(
    form: Form,
    attempt: Attempt | None,
    tolerance: float,
    counted: Counted | None = None,
    norms: Sequence[np.ndarray] = (),
    hurried: bool = True,
) -> tuple[Optimum, bool]:
    """With `norms`, ties are broken, and the flag says that no optimum has fewer terms.

    Unless `hurried`, the time limit is left aside: an answer in hand must be scored however late it is.
    """
    with progress.time_limit(None, override=not hurried):
        if form.integer.any():
            return _mixed_integer(form, attempt, tolerance, counted, norms), True
        optimum = refine(form, attempt, tolerance) if attempt else optimise(form, tolerance)
        if optimum.status != "solved" or not norms:
            return optimum, True
        x, fewest = break_ties(form, optimum.solution, counted, norms)
        return optimum._replace(solution=optimum.solution._replace(x=x)), fewest


def _mixed_integer(
    form: Form,
    attempt: Attempt | None,
    tolerance: float,
    counted: Counted | None,
    norms: Sequence[np.ndarray],
) -> Optimum:
    offer = attempt and attempt.point
    if (integers := branch(form, offer.x if offer else None, counted)).status != "solved":
        return integers
    reduction = presolve(at_integers(form, integers.solution.x))
    lift = reduction.lift
    norms = [lift.gather(weights * lift.ratio**2) for weights in norms]
    status, solution, _ = optimum_of(
        reduction.form, None, tolerance, counted and counted.through(lift), norms, False
    )[0]
    return Optimum(
        status if status == "solved" else "unsolved",
        form.origin()._replace(x=lift(solution.x)),
        integers.bound,
    )
