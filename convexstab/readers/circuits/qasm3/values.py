"""The values of OpenQASM 3's expressions."""

from __future__ import annotations

import math
import operator
from collections import ChainMap
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, NamedTuple

from .... import limits
from ....errors import InputError, quoted
from ...remarks import warn
from ..steps import FEWER_BITS

_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
_WIDEST = 1 << 14  # bits in an integer
_OPERATORS: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": operator.mod},
    **{"**": operator.pow, "&": operator.and_, "|": operator.or_, "^": operator.xor},
    **{"<<": operator.lshift, ">>": operator.rshift, "==": operator.eq, "!=": operator.ne},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    **{"arcsin": math.asin, "arccos": math.acos, "arctan": math.atan, "abs": abs},
    **{"floor": lambda x: float(math.floor(x)), "ceiling": lambda x: float(math.ceil(x))},
    **{"real": lambda x: x.real, "imag": lambda x: x.imag, "popcount": lambda x: x.bit_count()},
}
_SPELLINGS = {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "ln": "log"}  # of Qiskit and OpenQASM 2


def invalid(cause: str) -> InputError:
    return InputError(f"is not valid OpenQASM 3 ({cause}); mend that statement")


def unsupported(what: str, way_out: str = "write it out with gates and numbers") -> InputError:
    return InputError(f"{what} is not supported; {way_out}")


def kind(node: Any) -> str:
    return type(node).__name__


def is_unbound(value: Any) -> bool:
    return hasattr(value, "parameters")


def walk(node: Any) -> Iterator[Any]:
    """Each node, after those inside it."""
    if isinstance(node, list):
        for item in node:
            yield from walk(item)
    elif is_dataclass(node):
        for field in fields(node):
            if field.name != "span":
                yield from walk(getattr(node, field.name))
        yield node


class Wires(NamedTuple):
    """Qubits or bits, by their numbers."""

    is_quantum: bool
    members: tuple[int, ...]
    is_single: bool = False


class Sized(int):
    """An integer of a stated width, which bounds what the operators on bits make of it."""

    width: int
    is_signed: bool

    def __new__(cls, value: int, width: int, is_signed: bool = False) -> Sized:
        half = is_signed << width - 1 if width else 0
        self = super().__new__(cls, (value + half) % (1 << width) - half)
        self.width, self.is_signed = width, is_signed
        return self


def _like(result: int, *operands: int) -> int:
    widths = [each.width for each in operands if isinstance(each, Sized) and not each.is_signed]
    return Sized(result, max(*widths, *(each.bit_length() for each in operands))) if widths else result


def _joined(digits: list[int]) -> Sized:
    return Sized(sum(digit << place for place, digit in enumerate(digits)), len(digits))


@dataclass
class Variable:
    value: Any  # or a decision, if measured bits decide it
    type: Any = None  # None if it cannot be assigned to
    holds: Callable[[], bool] = lambda: True  # whether the branch and the bits that gave its value still do


class Measured(InputError):
    """A value was asked for that depends on this bit."""

    def __init__(self, bit: int) -> None:
        super().__init__("a measured bit is not supported there; test it with `if`")
        self.bit = bit


class Evaluator:
    def __init__(self) -> None:
        self.scope: ChainMap[str, Variable] = ChainMap()
        self.bits: list[int | None] = []  # None once measured
        self.line, self.is_version_2 = 0, False
        self._assumed: dict[int, int] = {}
        self._work = 0

    def spend(self, steps: int = 1) -> None:
        self._work += steps
        limits.require(self._work, 4 * limits.GATES, "steps, with loops and definitions written out")

    def call(self, node: Any) -> Any:
        """The value of a subroutine of the file's own; NotImplemented for any other name."""
        raise NotImplementedError

    def physical(self, index: int) -> Wires:
        raise NotImplementedError

    def variable(self, name: str) -> Variable:
        if name in self.scope:
            return self.scope[name]
        if name in _CONSTANTS:
            return Variable(_CONSTANTS[name])
        if name.startswith("$"):
            return Variable(self.physical(int(name[1:])))
        if name == "ms" and "rec" in self.scope:  # as Stim's conditions call it
            return self.scope["rec"]
        raise invalid(f"{quoted(name)} is not defined")

    def _held(self, name: str) -> Any:
        if (value := (variable := self.variable(name)).value) is None:
            raise invalid(f"{quoted(name)} has no value yet")
        if not variable.holds():
            what = f"reading {quoted(name)} past the branch or the measured bits that set it"
            raise unsupported(what, "keep it in a bit")
        while type(value) is tuple:
            value = value[1 + self._digit(value[0])]
        return value

    def _digit(self, bit: int) -> int:
        if (digit := self._assumed.get(bit, self.bits[bit])) is None:
            raise Measured(bit)
        return digit

    def value(self, node: Any, use: str = "count") -> Any:
        """The use, "count", "angle" or "power", says what becomes of a remainder in dividing integers."""
        match kind(node):
            case "IntegerLiteral" | "FloatLiteral" | "BooleanLiteral":
                return float(node.value) if self.is_version_2 and use == "angle" else node.value
            case "BitstringLiteral":
                return Sized(node.value, node.width)
            case "ImaginaryLiteral":
                return 1j * node.value
            case "DurationLiteral" | "DurationOf":
                return math.nan
            case "Identifier":
                return self._held(node.name)
            case "ArrayLiteral" | "DiscreteSet":
                return [self.value(item, use) for item in node.values]
            case "IndexExpression":
                return self._indexed(self.value(node.collection), node.index)
            case "IndexedIdentifier":
                value = self.value(node.name)
                for index in node.indices:
                    value = self._indexed(value, index)
                return value
            case "Concatenation":
                left, right = self.value(node.lhs), self.value(node.rhs)
                if left.is_quantum != right.is_quantum:
                    raise invalid("it joins qubits and bits")
                limits.require(len(left.members + right.members), 2 * limits.QUBITS, "qubits and bits")
                return Wires(left.is_quantum, left.members + right.members)
            case "UnaryExpression":
                number = self.number(node.expression, use)
                if node.op.name == "-":
                    return -number
                if node.op.name == "!" or isinstance(number, bool):
                    return not self.truth(number)
                return _like(~number, number)
            case "BinaryExpression" if node.op.name in ("&&", "||"):
                first = self.truth(self.number(node.lhs))
                return first if first == (node.op.name == "||") else self.truth(self.number(node.rhs))
            case "BinaryExpression":
                return self.binary(node.op.name, self.number(node.lhs, use), self.number(node.rhs, use), use)
            case "Cast":
                operand = self.value(node.argument, self.use_of(node.type))
                return self.cast(operand, node.type)
            case "SizeOf":
                target = self.value(node.target)
                for _ in range(self.integer(node.index) if node.index else 0):
                    target = target[0]
                return len(target.members if isinstance(target, Wires) else target)
            case "FunctionCall":
                result = self.call(node)
                return self._built_in(node, use) if result is NotImplemented else result
        raise unsupported(f"an expression of the kind {kind(node)}")

    def as_number(self, value: Any) -> Any:
        if isinstance(value, Wires) and not value.is_quantum:
            return _joined([self._digit(bit) for bit in value.members])
        if isinstance(value, int | float | complex) or is_unbound(value):
            return value
        raise invalid("a number is needed")

    def number(self, node: Any, use: str = "count") -> Any:
        return self.as_number(self.value(node, use))

    def angle(self, node: Any, use: str = "angle") -> Any:
        if is_unbound(value := self.number(node, use)):
            return value
        if not math.isfinite(value):
            raise InputError("an angle is not finite; give a number")
        return float(value)

    def integer(self, node: Any) -> int:
        if is_unbound(value := self.number(node)):
            raise unsupported("an input as an index, a size or a range", "make it a const")
        if value != int(value):
            raise invalid(f"{value} is not an integer")
        return int(value)

    @staticmethod
    def truth(value: Any) -> bool:
        if is_unbound(value):
            raise unsupported("a condition on an input", "make it a const")
        return bool(value)

    def binary(self, name: str, left: Any, right: Any, use: str) -> Any:
        if (is_unbound(left) or is_unbound(right)) and name not in ("+", "-", "*", "/", "**"):
            raise unsupported(f"the operator {name} on an input", "make it a const")
        if not (isinstance(left, int) and isinstance(right, int)):
            if name == "^":
                raise invalid("^ is for bits, and a power is written **")
            return _OPERATORS[name](left, right)
        if name == "/":
            quotient = left / right if use == "power" else left // right
            if left % right and (use != "count" or quotient < 0):
                warn(
                    f"line {self.line}: a division of integers leaves a remainder, and is read as "
                    f"{'exact in pow' if use == 'power' else 'rounded down'}; write 3.0/2 for 1.5"
                )
            return quotient
        growth = {"**": (abs(left).bit_length() - 1) * right, "<<": right}.get(name, 0)
        limits.require(max(growth, left.bit_length(), right.bit_length()), _WIDEST, "bits in an integer")
        if name in ("==", "!="):
            return self.is_equal(left, right) == (name == "==")
        result = _OPERATORS[name](left, right)
        if name in ("&", "|", "^"):
            return _like(result, left, right)
        # A single bit is shifted to build a number.
        return _like(result, left) if name in ("<<", ">>") and getattr(left, "width", 1) > 1 else result

    def is_equal(self, left: Any, right: Any) -> bool:
        """The specification's own examples test int[2](c) == 3, which no signed integer could pass."""
        low, high = sorted((left, right))
        if isinstance(low, Sized) and not isinstance(high, Sized) and high - low == 1 << low.width > high:
            warn(f"line {self.line}: int[{low.width}] cannot be {high}, and is read as unsigned; write uint")
            return True
        return bool(left == right)

    def _built_in(self, node: Any, use: str) -> Any:
        name, given = node.name.name, [self.value(argument, use) for argument in node.arguments]
        name = _SPELLINGS.get(name, name)
        if name not in (*_FUNCTIONS, "pow_", "mod", "rotl", "rotr"):
            raise unsupported(f"the function {quoted(name)}, which the file does not define,", "define it")
        numbers = [self.as_number(value) for value in given]
        if name in ("pow_", "mod"):
            left, right = numbers
            return self.binary("**" if name == "pow_" else "%", left, right, use)
        if name in ("rotl", "rotr"):
            bits, places = numbers
            places = (places if name == "rotl" else -places) % bits.width
            return Sized(bits << places | bits >> bits.width - places, bits.width)
        (number,) = numbers
        if not is_unbound(number):
            return _FUNCTIONS[name](number)
        if name == "sqrt":
            return number**0.5
        if not hasattr(number, name):
            raise unsupported(f"{name} of an input", "make it a const")
        return getattr(number, name)()

    @staticmethod
    def use_of(declared: Any) -> str:
        scalar = getattr(declared, "base_type", declared)
        return "angle" if kind(scalar) in ("FloatType", "AngleType") else "count"

    def cast(self, value: Any, declared: Any) -> Any:
        name = kind(declared)
        if name in ("ArrayType", "ArrayReferenceType"):
            if not isinstance(value, list):
                raise invalid("an array is needed")
            self.spend(len(value))
            return [self.cast(x, declared if isinstance(x, list) else declared.base_type) for x in value]
        number = self.as_number(value)
        size = self.integer(declared.size) if getattr(declared, "size", None) else None
        limits.require(size or 0, _WIDEST, "bits in an integer")
        if name in ("IntType", "UintType", "BitType"):
            if is_unbound(number):
                raise unsupported("an input as an integer", "make it a const")
            if name == "IntType":
                return Sized(int(number), size, True) if size else int(number)
            return Sized(int(number), size or (64 if name == "UintType" else 1))
        if name == "BoolType":
            return self.truth(number)
        if is_unbound(number) or name == "ComplexType":
            return number
        if name != "AngleType":
            return float(number)
        if not 0 <= number < math.tau:
            warn(f"line {self.line}: an `angle` is taken modulo 2π; declare it `float` to keep its value")
        if size and size < 32:
            number = round(number / math.tau * 2**size) * math.tau / 2**size
        return number % math.tau

    def span(self, node: Any, length: int | None = None) -> range:
        """Both ends count. `length` is that of what is being sliced."""
        step = self.integer(node.step) if node.step else 1
        if not step or (length is None and not (node.start and node.end)):
            raise invalid("a range needs both ends, and a step other than 0")
        defaults = (0, -1) if step > 0 else (-1, 0)
        ends = [self.integer(end) if end else other for end, other in zip((node.start, node.end), defaults)]
        if length is not None:
            ends = [end + length * (end < 0) for end in ends]
            if not all(0 <= end < length for end in ends):
                warn(f"line {self.line}: a slice, whose last index counts too, is cut at the register's end")
                low, high = ends[:: 1 if step > 0 else -1]
                ends = [max(low, 0), min(high, length - 1)][:: 1 if step > 0 else -1]
        return range(ends[0], ends[1] + (1 if step > 0 else -1), step)

    def _indexed(self, value: Any, index: Any) -> Any:
        if isinstance(index, list) and len(index) > 1:
            if kind(index[0]) == "RangeDefinition":
                raise unsupported("a slice in several dimensions")
            return self._indexed(self._indexed(value, index[:1]), index[1:])
        index = index[0] if isinstance(index, list) else index
        is_single = kind(index) not in ("RangeDefinition", "DiscreteSet")
        items: Any = value.members if isinstance(value, Wires) else value
        if isinstance(value, int):
            width = getattr(value, "width", max(64, value.bit_length()))
            self.spend(width // 64)
            items = [value >> place & 1 for place in range(width)]
        if kind(index) == "RangeDefinition":
            places = list(self.span(index, len(items)))
        else:
            places = [self.integer(item) for item in ([index] if is_single else index.values)]
        for place in places:
            if not -len(items) <= place < len(items):
                raise invalid(f"the index {quoted(place)} is out of range for a size of {len(items)}")
        chosen = [items[place] for place in places]
        if isinstance(value, Wires):
            return Wires(value.is_quantum, tuple(chosen), is_single)
        return _joined(chosen) if isinstance(value, int) else chosen[0] if is_single else chosen

    def decision(self, outcome: Callable[[], Any]) -> Any:
        """The outcome, or where measured bits decide it, a bit with the decisions for its 0 and its 1."""
        self.spend()
        try:
            return outcome()
        except Measured as error:
            bit = error.bit
        limits.require(
            len(self._assumed) + 1, limits.CONDITION_BITS, "measured bits in a condition", FEWER_BITS
        )
        sides = []
        for digit in (0, 1):
            self._assumed[bit] = digit
            sides.append(self.decision(outcome))
        del self._assumed[bit]
        return sides[0] if sides[0] == sides[1] else (bit, *sides)
