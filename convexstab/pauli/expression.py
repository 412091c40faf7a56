"""Pauli sums as people type them, and as OpenFermion and PennyLane print them.

A recursive-descent parser: nothing is evaluated as Python.
"""

from __future__ import annotations

import cmath
import math
import re
from typing import NamedTuple

from .. import limits
from ..errors import InputError, quoted
from .strings import LETTERS, X_BITS, Pauli, Terms, support
from .text import DASHES, from_dense, label, qubit_index

_Sum = dict[Pauli, complex]
_TOKEN = re.compile(
    r"""[^\S\n]*+(?:
      (?P<comment>(?:\#|//|%)[^\n]*+)
    | (?P<break>[\n;])
    | (?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?j?)
    | (?P<identity>(?:identity|i)\((?:wires=)?[\[\]0-9,\ ]*+\))
    | (?P<call>(?:qml\.)?(?:pauli)?[xyz]\((?:wires=)?\[?[0-9]++\]?\))
    | (?P<word>pi(?![a-z])|π|sqrt|√|nan\b|inf(?:inity)?\b)
    | (?P<sparse>[ixyz]_?[0-9]++)
    | (?P<dense>[ixyz_](?:[ixyz_]|(?:\ ?⊗\ ?|\ )(?=[ixyz_]++(?![0-9a-z(])))*+(?![a-z0-9]))
    | (?P<symbol>[-+*/@()\[\]·×⊗])
    | (?P<other>\S[a-z0-9]*+)
    )""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_NUMBER = r"(?:[0-9.]++(?:[eE][+-]?[0-9]++)?|\([-+0-9.ej]++\))"
_PLAIN_TERM = re.compile(
    rf"""[-+\s"']*+(?:{_NUMBER}[ \t*,]*+)?\[?
    (?:(?P<sparse>(?:[XYZ](?:0|[1-9][0-9]*+)\ *+)++)|(?P<dense>[IXYZ]{{2,}}+)|I?)\]?
    (?:(?:[,\t]\ *+[-+]?|\ *+){_NUMBER})?
    (?=\ *+[-+"']|\ *+\n\s*+[-+0-9IXYZ(]|\s*+\Z)""",
    re.VERBOSE,
)
_SPACES = str.maketrans("\u00a0\u2009\u202f\r", "    ")
_TIMES = ("*", "@", "·", "×", "⊗")
_CLOSING = {"(": ")", "[": "]"}


class PauliSum(NamedTuple):
    """Real terms, and the length of the strings that were written dense, if any were."""

    terms: Terms
    length: int | None = None


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def parse_sum(text: str) -> PauliSum:
    """Read a Hermitian Pauli sum. Repeated terms add, and no nonzero term is dropped."""
    limits.require(sum(map(text.count, "+-")), 4 * limits.TERMS, "signs in a sum")
    count_terms(text)
    return parse_counted_sum(text)


def parse_counted_sum(text: str) -> PauliSum:
    """For a sum made from the rows of a table, whose size was checked as the table was written."""
    parser = _Parser(text)
    return PauliSum(hermitian_terms(parser.whole()), parser.length)


def count_terms(text: str) -> None:
    """Refuse a sum with too many distinct terms, far sooner than parsing it would.

    The count must never be too high, so it ends at the first term that is not plainly written. The parser
    holds the rest to the limit.
    """
    if len(text) <= 2 * limits.TERMS or sum(map(text.count, "+-\n")) < limits.TERMS:
        return
    text, place = re.sub(r"(?:#|//|%).*", "", text), 0
    spellings: dict[str, set[str]] = {"sparse": set(), "dense": set()}
    while (term := _PLAIN_TERM.match(text, place)) and term.end() > place:
        place = term.end()
        if kind := term.lastgroup:
            factors = re.findall("[XYZ][0-9]+", term[kind]) or [term[kind]]
            spellings[kind].add("".join(sorted(factors)))
            limits.require(len(spellings[kind]), limits.TERMS, "terms")


def is_underflow(literal: str) -> bool:
    """Whether a number is written as nonzero, but is zero as a float."""
    return not complex(literal) and bool(re.match(r"[^eE]*[1-9]", literal))


def parse_number(text: str) -> complex:
    """Read a constant, such as `pi/4` or `(1+1j)/sqrt(2)`."""
    value = _Parser(text).whole()
    if any(value) or not cmath.isfinite(value[0]):
        raise InputError(f"{quoted(text)} is not a finite number; write it like 0.3 or pi/4")
    return value[0]


def hermitian_terms(terms: _Sum) -> Terms:
    """Check coefficients, and discard imaginary parts that are only rounding."""
    limits.require(len(terms), limits.TERMS, "terms")
    for p, value in terms.items():
        if not cmath.isfinite(value) or max(abs(value.real), abs(value.imag)) > limits.COEFFICIENT:
            raise InputError(
                f"the coefficient of {quoted(label(p))} is not finite, or is above {limits.COEFFICIENT:g}; "
                "give a finite number"
            )
    largest = max(map(abs, terms.values()), default=0.0)
    for p, value in terms.items():
        if abs(value.imag) > 1e-12 * largest:
            raise InputError(
                f"the coefficient of {quoted(label(p))} is {value}, so the sum is not Hermitian; "
                "give real coefficients"
            )
    return {p: value.real for p, value in terms.items() if value.real}


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text.translate(DASHES).translate(_SPACES).rstrip()
        self.length: int | None = None
        self.matches = _TOKEN.finditer(self.text)
        self.next = _Token("start", "", 0)
        self.after_break = ""
        self.numeric = False  # whether the factor just read was a number, as opposed to an operator
        self.advance()

    def advance(self) -> _Token:
        current, self.after_break = self.next, ""
        for match in self.matches:
            kind = str(match.lastgroup)
            if kind in ("comment", "break"):
                self.after_break = ";" if ";" in (self.after_break, match[kind]) else "\n"
            else:
                self.next = _Token(kind, match[kind], match.start(kind))
                return current
        self.next = _Token("end", "", len(self.text))
        return current

    def fail(self, cause: str, token: _Token | None = None) -> InputError:
        start = (token or self.next).start
        line = self.text.count("\n", 0, start) + 1
        near = quoted(self.text[max(0, start - 12) : start + 20].strip())
        return InputError(f"{f'line {line}, ' if line > 1 else ''}near {near}: {cause}")

    def too_small(self, token: _Token) -> InputError:
        return self.fail("a number is too small to tell from zero; remove it, or use other units", token)

    def unexpected(self) -> InputError:
        token = self.next
        if token.kind == "end":
            return self.fail("the sum ends too soon; finish the term or close the bracket")
        if re.fullmatch(r"[0-9],[0-9]", self.text[max(0, token.start - 1) : token.start + 2]):
            return self.fail(
                "this comma may be a decimal comma or a separator; write decimals with a point, as 0.5, "
                "and join terms with +"
            )
        return self.fail(f"{quoted(token.text)} is not expected; write terms like '0.5 X0 Z2 - pi/4 Y1'")

    def whole(self) -> _Sum:
        if self.next.kind == "end":
            raise InputError("no terms are given; write a sum like '0.3 Z0 Z1 - 0.5 X0'")
        total = self.sum(0)
        if self.next.kind != "end":
            raise self.unexpected()
        return total

    def starts_factor(self) -> bool:
        return self.next.kind not in ("end", "other", "symbol") or self.next.text in _CLOSING

    def sum(self, depth: int) -> _Sum:
        limits.require(depth, limits.NESTING, "nested brackets", "write the sum flat")
        total: _Sum = {}
        while True:
            for p, value in self.product(depth, not total).items():
                total[p] = total.get(p, 0) + value
            limits.require(len(total), limits.TERMS, "terms")
            if self.next.text not in ("+", "-") and not self.starts_factor():
                return total

    def product(self, depth: int, opening: bool) -> _Sum:
        first = self.next
        # After a break, a lone number may be the last string's coefficient as well as a constant.
        unjoined = self.after_break == ";" or (
            self.after_break and not opening and first.text not in ("+", "-")
        )
        value = self.factor(depth)
        # Adjacent factors multiply, so a forgotten + must be caught by where the numbers stand.
        shape = "n" if self.numeric else "p"
        while True:
            operator = self.next.text
            explicit = operator in _TIMES or operator == "/"
            if explicit:
                self.advance()
            elif self.after_break or not self.starts_factor():
                if shape == "n" and self.next.kind != "other" and (unjoined or self.starts_factor()):
                    raise self.fail(
                        "a line holds only a number; keep each term on one line, or add a +", first
                    )
                return value
            literal = self.next.kind == "number"
            other = self.factor(depth)
            kind = "n" if self.numeric else "p"
            if not explicit and ((literal and shape != "p") or (kind == "n" and shape == "np")):
                raise self.fail("a term has two coefficients; put +, - or * between them", first)
            if not explicit and kind == "p" and shape == "pn":
                raise self.fail("a number stands between operators; put + or - between terms", first)
            shape = shape if shape.endswith(kind) else (shape + kind)[-2:]
            if operator != "/":
                value = self.multiply(value, other, first)
            elif self.numeric and other[0]:
                if any(c and not c / other[0] for c in value.values()):
                    raise self.too_small(first)
                value = {p: c / other[0] for p, c in value.items()}
            else:
                raise self.fail("the divisor is zero or an operator; divide by a nonzero number", first)

    def multiply(self, left: _Sum, right: _Sum, token: _Token) -> _Sum:
        limits.require(len(left) * len(right), limits.TERMS, "terms")
        product: _Sum = {}
        for a, x in left.items():
            for b, y in right.items():
                if shared := (a | a >> 1) & (b | b >> 1) & X_BITS:
                    raise self.fail(
                        f"a term names qubit {support(shared)[0]} twice; put + or - between terms", token
                    )
                if x and y and not x * y:
                    raise self.too_small(token)
                product[a | b] = product.get(a | b, 0) + x * y
        return product

    def factor(self, depth: int) -> _Sum:
        sign = 1
        while self.next.text in ("+", "-"):
            sign *= -1 if self.advance().text == "-" else 1
        if not self.starts_factor():
            raise self.unexpected()
        value = self.atom(self.advance(), depth)
        return value if sign > 0 else {p: -c for p, c in value.items()}

    def atom(self, token: _Token, depth: int) -> _Sum:
        text = token.text.upper()
        self.numeric = token.kind in ("number", "word")
        if token.kind == "number":
            if is_underflow(text):
                raise self.too_small(token)
            return {0: complex(text)}
        if token.kind == "identity" or text == "I":
            return {0: 1}
        if token.kind in ("sparse", "call"):
            letter = text[0] if token.kind == "sparse" else text[text.index("(") - 1]
            return {LETTERS.index(letter) << 2 * qubit_index(re.sub("[^0-9]", "", text)): 1}
        if token.kind == "dense":
            letters = re.sub("[ ⊗]", "", token.text)
            if self.length not in (None, len(letters)):
                raise self.fail(
                    f"this string has {len(letters)} letters but an earlier one has {self.length}; "
                    "give every string one letter for each qubit",
                    token,
                )
            self.length = len(letters)
            return {from_dense(letters): 1}
        if text in ("SQRT", "√"):
            limits.require(depth, limits.NESTING, "nested roots", "write the number out")
            radicand = self.factor(depth + 1)
            if any(radicand):
                raise self.fail("sqrt takes a number; write it like sqrt(3)", token)
            return {0: cmath.sqrt(radicand[0])}
        if text in ("PI", "Π"):
            return {0: math.pi}
        if token.kind == "word":
            raise self.fail(f"{token.text} is not finite; give a finite coefficient", token)
        value: _Sum = {0: 1} if text == "[" and self.next.text == "]" else self.sum(depth + 1)
        if self.next.text != _CLOSING[text]:
            raise self.unexpected()
        self.advance()
        self.numeric &= text == "(" and not any(value)
        return value
