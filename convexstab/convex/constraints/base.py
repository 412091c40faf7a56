"""`Constraint`: the one kind of object that restricts an objective."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ...pauli.strings import Pauli

if TYPE_CHECKING:
    from ..evaluator import Evaluation
    from ..model import Model


class Constraint(ABC):
    """One that is too large to state whole states a part, and is tightened until the answer obeys it all."""

    @property
    def kind(self) -> str | None:
        """The kind of program that it may come to need, where what it has stated does not show that."""
        return None

    @abstractmethod
    def formulate(self, m: Model) -> list[Any]:
        """Its cvxpy constraints, so far."""

    def needs(self, has_rest: bool) -> list[Pauli]:
        """Strings that must have columns. `has_rest` says that H may hold others than the device's."""
        return []

    def tighten(self, values: Callable[[Any], np.ndarray], is_ray: bool) -> bool:
        """Given the variables' values at an answer, or along a ray: whether there is now more to state."""
        return False

    def values_at(self, scored: Evaluation) -> list[tuple[Any, np.ndarray]]:
        """Its own variables, in the units of `h`, with their values at an answer."""
        return []
