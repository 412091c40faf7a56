"""Angles that depend on parameters, as text in p0, p1 and so on, which is parsed and never executed."""

from __future__ import annotations

import ast
import cmath
import math
import operator
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from ..circuits.angle import Angle, Expression
from ..errors import InputError, quoted

_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_FUNCTIONS = {name: name for name in ("sin", "cos", "tan", "exp", "log", "abs", "sign")}
_FUNCTIONS |= {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}
_SYMBOL = re.compile(r"p(0|[1-9][0-9]{0,8})")
_ELEMENT = re.compile(r"(.+)\[(0|[1-9][0-9]{0,4})\]")
_LONGEST = 20_000
_SHIFTS = 0.3, 2.1, -0.8, 7.3
_RESERVED = """OPENQASM U angle array barrier bit bool box break cal case complex const continue creg ctrl def
    defcal defcalgrammar default delay dim duration durationof else end euler extern false float for gate
    gphase if im in include input int inv let measure mutable negctrl output pi pow pragma qreg qubit readonly
    reset return sizeof stretch switch tau true uint void while π τ ℇ arccos arcsin arctan ceiling cos exp
    floor imag log mod popcount real rotl rotr sin sqrt tan c q CX ccx ch cp cphase crx cry crz cswap cu cx cy
    cz ecr h id iswap p phase rx rxx ry rz rzz s sdg swap sx t tdg u1 u2 u3 x y z
    nop"""


def parameters_of(values: Iterable[Any]) -> list[Any]:
    """The Qiskit parameters in these angles, in Qiskit's order."""
    parameters = {parameter for value in values for parameter in getattr(value, "parameters", ())}
    return sorted(
        parameters, key=lambda p: (p.vector.name, p.index) if hasattr(p, "vector") else (p.name, -1)
    )


def symbols(count: int) -> list[Any]:
    return new_parameters([f"p{index}" for index in range(count)]) if count else []


def from_qiskit(expression: Any, symbols: dict[Any, Any]) -> Angle:
    """`symbols` gives each Qiskit parameter one named p0, p1 and so on."""
    if not getattr(expression, "parameters", None):
        return float(expression)
    # In two steps, since the user's own parameters may have those names.
    given = list(expression.parameters)
    apart = [type(symbols[parameter])(f"_{parameter.uuid.hex}") for parameter in given]
    renamed = expression.subs(dict(zip(given, apart))).subs({a: symbols[p] for a, p in zip(apart, given)})
    text = str(renamed).replace("conj(", "(")  # parameters are real
    if not _agree(in_qiskit(text, list(symbols)), expression):
        raise InputError(
            f"target: Qiskit prints the angle {quoted(str(expression))} without brackets that it needs, so "
            "it cannot be kept; move the sign out of its divisor, or give the angle a parameter of its own"
        )
    try:
        return _linear(ast.parse(text, mode="eval").body)
    except ZeroDivisionError:
        raise InputError(f"target: the angle {quoted(str(expression))} divides by zero; correct it") from None


def _agree(read: Any, expression: Any) -> bool:
    """Qiskit can print a/(-b*c) as a/-b*c. Its `==` does not see that, so values decide where any exist."""
    parameters = parameters_of([expression])
    for shift in _SHIFTS:
        point = {p: shift + 0.5 * (k * math.e % 1) for k, p in enumerate(parameters, 1)}
        with suppress(RuntimeError, ArithmeticError):  # outside the domain
            a, b = (
                complex(
                    angle.bind({p: point[p] for p in angle.parameters}) if hasattr(angle, "bind") else angle
                )
                for angle in (read, expression)
            )
            return cmath.isclose(a, b, rel_tol=1e-9, abs_tol=1e-12)
    return not re.search(r"(/|\*\*)-", str(expression))


def _scaled(expression: Expression) -> tuple[float, str]:
    """A number, and the text of a factor."""
    (symbol, factor), *others = expression.terms
    return (1.0, f"({expression})") if others or expression.constant else (factor, symbol)


def _linear(node: ast.AST) -> Angle:
    """Sums and multiples are taken apart, so that they can merge and cancel. The rest becomes symbols."""
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.UnaryOp(operand=inner):
            return -_linear(inner)
        case ast.BinOp(left=left, op=ast.Add() | ast.Sub() as op, right=right):
            return _linear(left) + (1 if isinstance(op, ast.Add) else -1) * _linear(right)
        case ast.BinOp(left=left, op=ast.Mult() | ast.Div() as op, right=right):
            first, second, divides = _linear(left), _linear(right), isinstance(op, ast.Div)
            if not isinstance(second, Expression):
                return first / second if divides else first * second
            if not isinstance(first, Expression) and not divides:
                return first * second
            (a, above), (b, below) = (
                _scaled(first) if isinstance(first, Expression) else (first, "1.0"),
                _scaled(second),
            )
            if divides:
                is_whole = below.isidentifier() or below == f"({second})"
                return a / b * Expression.symbol(f"{above}/{below if is_whole else f'({below})'}")
            return a * b * Expression.symbol(f"{above}*{below}")
    return Expression.symbol(ast.unparse(node).replace(" ** ", "**"))


def _parsed(node: ast.AST, count: int) -> Any:
    """A number, the index of a parameter in a list, or a tuple of an operation and its operands."""
    match node:
        case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
            return float(value)
        case ast.Name(id=name) if _SYMBOL.fullmatch(name) and int(name[1:]) < count:
            return [int(name[1:])]
        case ast.UnaryOp(op=ast.USub(), operand=inner):
            return operator.neg, _parsed(inner, count)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)], _parsed(left, count), _parsed(right, count)
        case ast.Call(func=ast.Name(id=name), args=[inner], keywords=[]) if name in _FUNCTIONS:
            return operator.methodcaller(_FUNCTIONS[name]), _parsed(inner, count)
    raise ValueError


def check(text: str, count: int) -> Any:
    try:
        if len(text) <= _LONGEST and text.isascii() and "#" not in text and "\n" not in text:
            return _parsed(ast.parse(text, mode="eval").body, count)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        pass
    raise InputError(f"{quoted(text)} is not an angle in the program's {count} parameters, or is too long")


def in_qiskit(text: str, parameters: Sequence[Any]) -> Any:
    def value(tree: Any) -> Any:
        if isinstance(tree, tuple):
            return tree[0](*map(value, tree[1:]))
        return parameters[tree[0]] if isinstance(tree, list) else tree

    try:
        return value(check(text, len(parameters)))
    except (ArithmeticError, AttributeError, TypeError, RecursionError):
        raise InputError(f"the angle {quoted(text)} has no value; encode the program again") from None


def in_qasm(text: str, identifiers: Sequence[str]) -> str:
    def word(match: re.Match[str]) -> str:
        if _SYMBOL.fullmatch(name := match[0]):
            return identifiers[int(name[1:])]
        if name in ("abs", "sign"):
            raise InputError(f"OpenQASM 3 has no {name}, which an angle uses; bind it, or use to_qiskit")
        return _FUNCTIONS.get(name, name)

    return re.sub(r"\b[a-z]\w+", word, text)


def _elements(names: Sequence[str]) -> list[tuple[str, int] | None]:
    """The vector and the index in each name such as `θ[2]`."""
    return [(match[1], int(match[2])) if match else None for match in map(_ELEMENT.fullmatch, names)]


def _sizes(elements: Iterable[tuple[str, int] | None]) -> dict[str, int]:
    return {vector: index + 1 for vector, index in sorted(filter(None, elements))}


def _is_legal(character: str) -> bool:
    """The grammar's reference parser knows the letters of an older Unicode."""
    return character in "0123456789" or unicodedata.ucd_3_2_0.category(character).startswith("L")


def identifiers(names: Sequence[str]) -> list[str]:
    """Distinct names that OpenQASM 3 allows: `θ[2]` becomes `θ_2`, or `θ_02` to sort before `θ_10`."""
    taken, legal_names = set(_RESERVED.split()), []
    sizes = _sizes(elements := _elements(names))
    for name, element in zip(names, elements):
        if element:
            name = f"{element[0]}_{element[1]:0{len(str(sizes[element[0]] - 1))}}"
        legal = "".join(c if _is_legal(c) else "_" for c in name.removesuffix("]"))
        legal = "_" * (legal[:1] in "0123456789" or legal.startswith("native_")) + legal
        while legal in taken:
            legal += "_"
        taken.add(legal)
        legal_names.append(legal)
    if legal_names != sorted(legal_names):  # whoever loads the text would bind values in another order
        digits = len(str(len(names) - 1))
        return [f"p{place:0{digits}}_{name}" for place, name in enumerate(legal_names)]
    return legal_names


def new_parameters(names: Sequence[str]) -> list[Any]:
    """Elements of a vector become a vector's again, so that Qiskit puts `θ[10]` after `θ[2]`."""
    from qiskit.circuit import Parameter, ParameterVector

    sizes = _sizes(elements := _elements(names))
    vectors = {name: ParameterVector(name, size) for name, size in sizes.items()}
    return [vectors[e[0]][e[1]] if e else Parameter(name) for name, e in zip(names, elements)]
