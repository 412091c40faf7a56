"""Why a form is infeasible: groups of its rows that cannot hold together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .continuous import optimise
from .form import Form
from .presolve import presolve


def irreducible(form: Form, measured: np.ndarray, groups: Sequence[np.ndarray]) -> list[int] | None:
    """Groups that are infeasible with the other rows, none of which can be left out; else None.

    A witness of infeasibility names the suspects, which are then halved as in Junker's QuickXplain.
    """
    group_of = np.full(len(form.low), -1)
    for number, rows in enumerate(groups):
        group_of[rows] = number
    is_measured = np.isin(np.arange(len(form.low)), measured)

    def culprits(kept: Sequence[int]) -> list[int] | None:
        rows = np.flatnonzero(np.isin(group_of, [-1, *kept]))
        reduction = presolve(form.relaxed().free_of_cost().with_rows(rows), np.flatnonzero(is_measured[rows]))
        status, witness, _ = optimise(reduction.form)
        if status != "infeasible":
            return None
        sizes = reduction.multipliers(witness)
        return sorted(set(group_of[rows[sizes > 1e-9 * sizes.max(initial=0)]].tolist()) - {-1})

    everything = range(len(groups))
    if culprits([]) is not None or (named := culprits(everything)) is None:
        return None
    suspects = named if culprits(named) is not None else list(everything)

    def needed(kept: list[int], candidates: list[int], has_grown: bool) -> list[int]:
        """The fewest candidates that are infeasible with those kept, given that all of them are."""
        if has_grown and culprits(kept) is not None:
            return []
        if len(candidates) <= 1:
            return candidates
        first, second = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
        later = needed(kept + first, second, True)
        return needed(kept + later, first, bool(later)) + later

    return needed([], suspects, False)
