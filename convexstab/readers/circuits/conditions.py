"""Qiskit's conditions on measured bits, as sets of values of those bits that exclude each other."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ... import limits
from ...errors import InputError
from .steps import Condition

_OPERATORS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("BIT_AND", "LOGIC_AND"), operator.and_),
    **dict.fromkeys(("BIT_OR", "LOGIC_OR"), operator.or_),
    "BIT_XOR": operator.xor,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": lambda value, places: value << min(places, 1 << 16),
    "SHIFT_RIGHT": operator.rshift,
    "LOGIC_NOT": operator.not_,
    "BIT_NOT": operator.invert,
}


def _members(target: Any) -> list[Any]:
    return list(target) if hasattr(target, "size") else [target]


def bits_in(target: Any) -> list[Any]:
    """Of a bit, a register or an expression."""
    from qiskit.circuit.classical import expr

    if not isinstance(target, expr.Expr):
        return _members(target)
    if any(each.standalone for each in expr.iter_vars(target)):
        raise InputError(
            "it has a condition on a classical variable, which is not supported; test measured bits"
        )
    return list(dict.fromkeys(bit for each in expr.iter_vars(target) for bit in _members(each.var)))


def value_of(node: Any, values: dict[Any, int]) -> int:
    """Of a bit, a register or an expression, where the bits that `values` lacks are 0."""
    match type(node).__name__:
        case "Value":
            value = node.value
        case "Var":
            value = value_of(node.var, values)
        case "Cast":
            value = value_of(node.operand, values)
        case "Index":
            value = value_of(node.target, values) >> value_of(node.index, values) & 1
        case "Unary" if node.op.name in _OPERATORS:
            operand = value_of(node.operand, values)
            value = _OPERATORS[node.op.name](operand) if hasattr(node.type, "width") else not operand
        case "Binary" if node.op.name in _OPERATORS:
            value = _OPERATORS[node.op.name](value_of(node.left, values), value_of(node.right, values))
        case "Unary" | "Binary" | "Stretch":
            raise InputError("it has a condition with arithmetic, which is not supported; compare bits")
        case _:
            return sum(values.get(bit, 0) << place for place, bit in enumerate(_members(node)))
    return int(value) % (1 << node.type.width) if hasattr(node.type, "width") else int(bool(value))


def cases(bits: Sequence[Any], branch: Callable[[dict[Any, int]], int]) -> Iterator[tuple[Condition, int]]:
    """Which branch each case takes. A case names the place of each bit that decides it, and its value."""
    limits.require(len(bits), limits.CONDITION_BITS, "measured bits in a condition", "test fewer at a time")
    table = [
        branch({bit: index >> place & 1 for place, bit in enumerate(bits)}) for index in range(1 << len(bits))
    ]

    def split(part: list[int], place: int, known: Condition) -> Iterator[tuple[Condition, int]]:
        if len(set(part)) == 1:
            yield known, part[0]
        elif part[::2] == part[1::2]:
            yield from split(part[::2], place + 1, known)
        else:
            for value in (0, 1):
                yield from split(part[value::2], place + 1, (*known, (place, value)))

    return split(table, 0, ())
