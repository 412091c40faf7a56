"""The cheapest charges whose columns solve a linear system, by SCIP.

A column and the switch that says "unpaid" form an SOS1 set, so no coefficient needs a bound.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import progress
from .linalg import column_space, without
from .supports import Part

_ZERO = 1e-12
_SECOND_TRIES = 50


class Purchase:
    """Linked parts, the charge of each of their columns, and the price of each charge."""

    def __init__(self, parts: Sequence[Part], owners: Sequence[np.ndarray], prices: np.ndarray) -> None:
        self.parts = [part._replace(target=part.target / np.abs(part.target).max()) for part in parts]
        self.owners, self.prices = owners, prices

    def suffices(self, bought: np.ndarray) -> bool:
        """Whether the columns that this mask of charges pays for solve every part, by least squares."""
        return all(
            np.abs(without(column_space(part.matrix[:, bought[owner]]), part.target)).max() <= _ZERO
            for part, owner in zip(self.parts, self.owners)
        )

    def needs(self) -> list[np.ndarray]:
        """In echelon form, each row with a nonzero right-hand side needs one of its columns."""
        return [
            np.unique(owner[row != 0])
            for part, owner in zip(self.parts, self.owners)
            for row in part.matrix[np.abs(part.target) > _ZERO]
        ]

    def cheapest(self, hint: np.ndarray, nodes: int) -> tuple[np.ndarray, float]:
        """The best mask of charges found, and a lower bound on the price of any that suffices."""
        needs, forced = self.needs(), self.prices == 0
        forced[[names[0] for names in needs if len(names) == 1]] = True
        bound = float(self.prices @ forced)
        if self.suffices(forced):
            return forced, bound
        best = hint | forced if self.suffices(hint | forced) else np.ones(len(forced), bool)
        for _ in range(_SECOND_TRIES):
            if progress.expired():
                break
            found, least = self._branch(needs, nodes)
            bound = max(bound, least)
            if found is None or self.prices @ found >= self.prices @ best * (1 - 1e-9):
                break
            if self.suffices(found := found | forced):
                best = found
                break
            # It met the rows only to SCIP's tolerance, so any true answer buys something else.
            needs.append(np.flatnonzero(~found))
        price = float(self.prices @ best)
        return best, price if bound >= price * (1 - 1e-9) else bound

    def _branch(self, needs: Sequence[np.ndarray], nodes: int) -> tuple[np.ndarray | None, float]:
        import pyscipopt as scip

        model, unit = scip.Model(), float(np.median(self.prices[self.prices > 0]))
        model.hideOutput()
        model.setParams({"limits/totalnodes": nodes, "limits/time": min(max(progress.remaining(), 0), 1e9)})
        # Substituting one unbounded variable for another would magnify the tolerances.
        model.setPresolve(scip.SCIP_PARAMSETTING.OFF)
        model.setSeparating(scip.SCIP_PARAMSETTING.OFF)
        paid = [model.addVar(vtype="B", obj=min(price / unit, 1e15)) for price in self.prices.tolist()]
        unpaid = [model.addVar(vtype="B") for _ in paid]
        for yes, no in zip(paid, unpaid):
            model.addCons(yes + no == 1)
        for names in needs:
            model.addCons(scip.quicksum(paid[name] for name in names) >= 1)
        for part, owner in zip(self.parts, self.owners):
            z = [model.addVar(lb=None) for _ in owner]
            for value, name in zip(z, owner):
                model.addConsSOS1([value, unpaid[name]])
            for row, goal in zip(part.matrix, part.target.tolist()):
                model.addCons(scip.quicksum(float(row[j]) * z[j] for j in np.flatnonzero(row)) == goal)
        model.optimize()
        if not model.getNSols():  # buying everything suffices, so "infeasible" is not believed
            return None, 0.0
        return np.array([model.getVal(yes) > 0.5 for yes in paid]), unit * model.getDualbound()
