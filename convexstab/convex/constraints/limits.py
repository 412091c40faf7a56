"""The device's limits: the range of each setting, and of their sum at each qubit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .base import Constraint

if TYPE_CHECKING:
    from ..model import Model


class Limits(Constraint):
    """After `formulate`, `table` describes the limits, and `sources` gives its row for each row stated."""

    def formulate(self, m: Model) -> list[Any]:
        variables = m.variables
        self.table = table = variables.region.limit_rows(variables.generators)
        floors, ceilings = np.flatnonzero(np.isfinite(table.low)), np.flatnonzero(np.isfinite(table.high))
        self.sources = np.append(floors, ceilings)
        self.stated: list[Any] = []
        if len(self.sources):
            sums = m.scale * table.matrix(m.coefficients.size) @ m.coefficients
            self.stated += [sums[floors] >= variables.time * table.low[floors]] if len(floors) else []
            self.stated += [sums[ceilings] <= variables.time * table.high[ceilings]] if len(ceilings) else []
        return self.stated
