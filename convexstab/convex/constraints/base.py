"""`Constraint`: the one kind of object that restricts an objective."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..model import Model


class Constraint(ABC):
    @abstractmethod
    def formulate(self, m: Model) -> list[Any]:
        """Its cvxpy constraints."""
