"""Qiskit's classical expressions, as tables over the measured bits that decide them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from ... import limits
from ...errors import InputError
from .steps import FEWER_BITS, Condition

_OPERATORS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("BIT_AND", "LOGIC_AND"), operator.and_),
    **dict.fromkeys(("BIT_OR", "LOGIC_OR"), operator.or_),
    "BIT_XOR": operator.xor,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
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


class Table(NamedTuple):
    """A value for each state of some latches, of which the first is the least significant."""

    latches: tuple[int, ...]
    values: Sequence[Any]

    def at(self, digits: dict[int, int]) -> Any:
        return self.values[sum(digits[latch] << place for place, latch in enumerate(self.latches))]

    def cases(self, known: Condition = ()) -> Iterator[tuple[Condition, Any]]:
        """Each value, with the latches that decide it. The cases exclude each other."""
        zero, one = (Table(self.latches[1:], self.values[digit::2]) for digit in (0, 1))
        if len(set(self.values)) == 1:
            yield known, self.values[0]
        elif zero == one:
            yield from zero.cases(known)
        else:
            for digit, side in enumerate((zero, one)):
                yield from side.cases((*known, (self.latches[0], digit)))


def combined(tables: dict[Any, Table], function: Callable[[dict[Any, Any]], Any]) -> Table:
    """`function` is given the value of each table, under its key."""
    latches = tuple(dict.fromkeys(latch for table in tables.values() for latch in table.latches))
    limits.require(len(latches), limits.CONDITION_BITS, "measured bits in a condition", FEWER_BITS)
    states = (
        {bit: index >> place & 1 for place, bit in enumerate(latches)} for index in range(1 << len(latches))
    )
    return Table(
        latches, [function({key: each.at(state) for key, each in tables.items()}) for state in states]
    )


def latched(latch: int) -> Table:
    return Table((latch,), (0, 1))


def _members(target: Any) -> list[Any]:
    return list(target) if hasattr(target, "size") else [target]


def sources(target: Any) -> list[Any]:
    """The bits and the variables in a bit, a register or an expression."""
    from qiskit.circuit.classical import expr

    if not isinstance(target, expr.Expr):
        return _members(target)
    by_variable = ([each] if each.standalone else _members(each.var) for each in expr.iter_vars(target))
    return list(dict.fromkeys(source for each in by_variable for source in each))


def destinations(target: Any) -> list[Any]:
    """What a store writes: a variable, or bits from the least significant."""
    if type(target).__name__ == "Var":
        return sources(target)
    if type(target.index).__name__ != "Value" or getattr(target.target, "standalone", True):
        raise InputError("it stores into a part of a variable, which is not supported; store all of it")
    return [target.target.var[target.index.value]]


def value_of(node: Any, values: dict[Any, Any]) -> Any:
    """Of a bit, a register or an expression, where the bits that `values` lacks are 0."""
    match type(node).__name__:
        case "Value":
            value = node.value
        case "Var":
            value = values[node] if node.standalone else value_of(node.var, values)
        case "Cast":
            value = value_of(node.operand, values)
        case "Index":
            value = value_of(node.target, values) >> value_of(node.index, values) & 1
        case "Unary" if node.op.name in _OPERATORS:
            name = "LOGIC_NOT" if type(node.type).__name__ == "Bool" else node.op.name
            value = _OPERATORS[name](value_of(node.operand, values))
        case "Binary" if node.op.name in _OPERATORS:
            value = _OPERATORS[node.op.name](value_of(node.left, values), value_of(node.right, values))
        case "Unary" | "Binary" | "Stretch":
            raise InputError("it has an expression that is not supported; compare, add or multiply bits")
        case _:
            return sum(values.get(bit, 0) << place for place, bit in enumerate(_members(node)))
    if hasattr(node.type, "width"):
        return int(value) % (1 << node.type.width)
    return int(bool(value)) if type(node.type).__name__ == "Bool" else value
