"""An angle is a number, or an expression in a program's parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

_ROUNDING = 1e-14
_LONGEST_SUM = 1000  # characters, so that a merged angle stays far within what a file may hold


@dataclass(frozen=True)
class Expression:
    """A constant plus multiples of symbols. A symbol is the text of a parameter or of a function of some.

    Symbols are never evaluated, so what holds of an expression holds for all values of its parameters.
    """

    terms: tuple[tuple[str, float], ...]  # sorted, and never empty
    constant: float = 0.0

    @classmethod
    def symbol(cls, text: str) -> Expression:
        return cls(((text, 1.0),))

    def __add__(self, other: Angle) -> Angle:
        if not isinstance(other, Expression):
            return Expression(self.terms, _sum(self.constant, other))
        terms, constant = dict(self.terms), _sum(self.constant, other.constant)
        for symbol, factor in other.terms:
            terms[symbol] = _sum(terms.get(symbol, 0.0), factor)
        left = tuple(sorted(term for term in terms.items() if term[1]))
        return Expression(left, constant) if left else constant

    def __mul__(self, scale: float) -> Angle:
        terms = tuple((symbol, scale * factor) for symbol, factor in self.terms)
        return Expression(terms, scale * self.constant) if scale else 0.0

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Angle:
        return self * -1

    def __sub__(self, other: Angle) -> Angle:
        return self + -other

    def __truediv__(self, divisor: float) -> Angle:
        return self * (1 / divisor)

    def __float__(self) -> float:
        raise TypeError(f"the angle {self} has unbound parameters")

    def __str__(self) -> str:
        parts = [(factor, f"{abs(factor)!r}*" * (abs(factor) != 1) + symbol) for symbol, factor in self.terms]
        parts += [(self.constant, repr(abs(self.constant)))] * bool(self.constant)
        text = "".join(f" {'-' if value < 0 else '+'} {part}" for value, part in parts)
        return "-" * (parts[0][0] < 0) + text[3:]


Angle = float | Expression


def _sum(first: float, second: float) -> float:
    """The sum, or zero if it is only rounding."""
    total = first + second
    return total if abs(total) > _ROUNDING * abs(first) else 0.0


def added(first: Angle, second: Angle) -> Angle:
    if isinstance(first, Expression) or isinstance(second, Expression):
        return first + second
    return _sum(first, second)


def constant_of(angle: Angle) -> float:
    return angle.constant if isinstance(angle, Expression) else angle


def terms_of(angle: Angle) -> tuple[tuple[str, float], ...]:
    return angle.terms if isinstance(angle, Expression) else ()


def sign_of(angle: Angle) -> int:
    """An expression has the sign of its first term, which negation flips."""
    return 1 if (angle.terms[0][1] if isinstance(angle, Expression) else angle) > 0 else -1


def may_merge(first: Angle, second: Angle) -> bool:
    return sum(len(str(angle)) for angle in (first, second) if isinstance(angle, Expression)) <= _LONGEST_SUM


def is_close(first: Angle, second: Angle, tolerance: float) -> bool:
    """For all values of the symbols."""
    if not isinstance(first, Expression) and not isinstance(second, Expression):
        return math.isclose(first, second, rel_tol=tolerance, abs_tol=tolerance)
    left, right = (dict(terms_of(angle)) | {"": constant_of(angle)} for angle in (first, second))
    return all(
        math.isclose(left.get(symbol, 0.0), right.get(symbol, 0.0), rel_tol=tolerance, abs_tol=tolerance)
        for symbol in left | right
    )


def value_at(angle: Angle, values: Mapping[str, float]) -> float:
    return constant_of(angle) + sum(factor * values[symbol] for symbol, factor in terms_of(angle))
