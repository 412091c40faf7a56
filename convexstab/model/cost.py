"""`Cost`: the weights of `weighted` and `exact`, and the prices of `cheapest`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from .. import limits
from ..errors import InputError, at, quoted
from ..pauli.expression import PauliSum, parse_sum
from ..pauli.strings import Pauli, Terms
from ..pauli.text import sum_label
from .values import weight_value

Direction = tuple[tuple[Pauli, float], ...]
Listing = dict[Direction, tuple[PauliSum, float]]


def direction(terms: Terms) -> Direction:
    """A key that a sum shares with its multiples."""
    if len(terms) == 1:
        return ((next(iter(terms)), 1.0),)
    unit = terms[min(terms)]
    return tuple((p, float(f"{terms[p] / unit:.11e}")) for p in sorted(terms))


class Cost:
    """Weights: `native` for an accessible term, `default` for any other, and `terms` over both.

    A weight of infinity forbids a term, and zero makes it free. A key of `terms` may be a tied
    generator, written as a sum. With `per_edge`, `cheapest` charges each edge once.
    """

    def __init__(
        self,
        *,
        native: float = 1.0,
        default: float = math.inf,
        terms: Mapping[str, float] | None = None,
        per_edge: bool = False,
    ) -> None:
        self.per_edge = bool(per_edge)
        with at("native"):
            self.native = weight_value(native)
        with at("default"):
            self.default = weight_value(default)
        self._listed: Listing = {}
        with at("terms"):
            if not isinstance(terms := {} if terms is None else terms, Mapping):
                raise InputError(f'{quoted(terms)} is not a table; write it like {{"X1 X3" = 0.5}}')
            limits.require(len(terms), limits.LISTED_TERMS, "weights")
            for text, value in terms.items():
                with at(quoted(text)):
                    self._add(parse_sum(str(text)), weight_value(value))

    def _add(self, operator: PauliSum, weight: float) -> None:
        if not (terms := {p: value for p, value in operator.terms.items() if p}):
            raise InputError("the identity is never a term, since H is traceless; remove it")
        if self._listed.setdefault(direction(terms), (PauliSum(terms, operator.length), weight))[1] != weight:
            raise InputError("another spelling of this term has a different weight; list it once")

    def to_dict(self) -> dict[str, Any]:
        """The `[cost]` table of a problem file."""
        terms = {sum_label(operator.terms): weight for operator, weight in self._listed.values()}
        return {"native": self.native, "default": self.default} | {
            key: value for key, value in (("terms", terms), ("per_edge", self.per_edge)) if value
        }

    def __repr__(self) -> str:
        return f"<Cost native={self.native:g}, default={self.default:g}, {len(self._listed)} listed>"


def listing_of(cost: Cost) -> Listing:
    """Each operator in the cost's `terms`, and its weight."""
    return cost._listed  # noqa: SLF001
