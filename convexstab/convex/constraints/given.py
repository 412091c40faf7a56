"""A user's own constraints."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError, at, quoted
from ..lazy import cp
from .base import Constraint

if TYPE_CHECKING:
    from ..model import Model

Stated = Callable[["Model"], Any]
_EXAMPLE = 'lambda m: [m.term("X1 X3") <= 0.5]'


class Given(Constraint):
    def __init__(self, function: Stated) -> None:
        if not callable(function):
            raise InputError(f"constraints: {quoted(function)} is not a function; write it like {_EXAMPLE}")
        self.function = function

    def formulate(self, m: Model) -> list[Any]:
        with at("constraints"):
            stated = self.function(m)
            is_list = isinstance(stated, Iterable) and not isinstance(stated, str | cp.Expression)
            constraints = list(stated) if is_list else [stated]
            for index, constraint in enumerate(constraints):
                if not isinstance(constraint, cp.Constraint):
                    raise InputError(
                        f"{quoted(constraint)} is not a cvxpy constraint; write it like {_EXAMPLE}"
                    )
                leaves = (
                    leaf.value
                    for leaf in (*constraint.constants(), *constraint.parameters())
                    if leaf is not m.lam
                )
                if any(value is None or np.isnan(np.sum(abs(value))) for value in leaves):
                    raise InputError(
                        f"number {index} of the list holds NaN or an unset parameter; give a number"
                    )
                integer = any(
                    v.attributes["boolean"] or v.attributes["integer"] for v in constraint.variables()
                )
                if integer or not constraint.is_dcp():
                    raise InputError(
                        f"number {index} of the list is not convex by cvxpy's rules (DCP); bound a convex "
                        "expression from above or a concave one from below, and equate only affine ones"
                    )
        return constraints
