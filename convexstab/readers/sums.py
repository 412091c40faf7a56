"""Pauli sums in files: as an expression, or as a table of coefficients and strings."""

from __future__ import annotations

import cmath
import os
import re

from .. import limits
from ..errors import InputError, at, quoted
from ..files import PathLike
from ..pauli.expression import PauliSum, count_terms, parse_counted_sum, parse_number, parse_sum
from .remarks import remark
from .text.decoding import read_text
from .text.lines import Line, content_lines, is_prose
from .text.table import Row, Table, find_table, is_aside, number, split, unwrapped

_PAULIS = (
    "pauli",
    "paulis",
    "paulistring",
    "pauliword",
    "term",
    "terms",
    "string",
    "operator",
    "op",
    "label",
)
_COEFFICIENTS = ("coeff", "coeffs", "coef", "coefficient", "coefficients", "weight", "value", "real", "re")
_IMAGINARY = ("imag", "im", "imaginary")
_REAL = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?"
_COMPLEX = rf"[+-]?{_REAL}(?:[+-]{_REAL}j|j)?"
_NUMBER = rf"\"?({_COMPLEX}|\({_COMPLEX}(?<=j)\))\"?"
_STRING = r"\"?((?:[IXYZ_][0-9]*+ ?)++)\"?"
_ROWS = (
    re.compile(rf"{_STRING}[ \t]*+[,;\t]?[ \t]*+(?<=[ \t,;]){_NUMBER}[,;]*", re.IGNORECASE),
    re.compile(rf"{_NUMBER}[ \t]*+[,;\t][ \t]*+{_STRING}[,;]*", re.IGNORECASE),
)


def _is_title(line: str) -> bool:
    return is_prose(line) and not re.search(
        r"(?i)(?<![a-z])[XYZ](?:_?[0-9]|\()|[XYZ]{2}|[0-9]\.[0-9]+ *[*\[]|pauli[xyz]|[,;\t][-0-9.]+$|"
        r"\[\]|^\"?[IXYZ]+\"?[,;\t]",
        line,
    )


def _is_heading(names: list[str]) -> bool:
    if any(re.fullmatch(r"[ixyz]{2,}|(?:[ixyz][0-9]+)+", name) for name in names):
        return False
    if any(name[:1].isdigit() for name in names):
        return names in (["", "0", "1"], ["0", "1"])  # pandas numbers the columns that have no name
    known = (*_PAULIS, *_COEFFICIENTS)
    return sum(map(bool, names)) > 1 and any(name in known or is_aside(name) for name in names)


def _coefficient(table: Table, row: Row, column: int) -> complex:
    if re.fullmatch(rf"\({_REAL}\)", row.cells[column]):
        raise table.fault(row, column, "may be a spreadsheet's negative number; write it without brackets")
    try:
        value = parse_number(unwrapped(row.cells[column]))
    except InputError:
        value = table.number(row, column)
        if not value or not cmath.isfinite(value):
            raise table.fault(row, column, "is out of range; give a finite coefficient") from None
    return value


def _named_terms(table: Table) -> dict[int, str] | None:
    """Each row as a product, by its line, or None if the heading is only a title."""
    pauli, real, imaginary = map(table.column, (_PAULIS, _COEFFICIENTS, _IMAGINARY))
    signs_of_a_title = (None in (pauli, real), table.spaced, not table.fits())
    if sum(signs_of_a_title) > 1:
        return None
    rest = [
        c for c, name in enumerate(table.names) if c not in (pauli, real, imaginary) and not is_aside(name)
    ]
    if len(rest) < (pauli, real).count(None):
        rest += [c for c, name in enumerate(table.names) if name == "name"]
    if len(table.names) == 2 and (table.spaced or len(rest) < (pauli, real).count(None)):
        return None
    rows = list(table.rows())
    if pauli is None:
        pauli = next((c for c in rest if re.fullmatch(_STRING, rows[0].cells[c], re.IGNORECASE)), None)
        rest = [column for column in rest if column != pauli]
    if real is None and rest:
        real = rest.pop(0)
    if pauli is None or real is None:
        return None
    if rest:
        raise InputError(
            f"line {table.line}: the column {quoted(table.headings[rest[0]], 30)} may change what a term "
            "means; remove it, or head it `notes`"
        )
    table.report([pauli, real, imaginary])
    terms = {}
    for row in rows:
        value = _coefficient(table, row, real) + (0 if imaginary is None else 1j * table.real(row, imaginary))
        if not re.fullmatch(_STRING, row.cells[pauli], re.IGNORECASE):
            try:
                if (
                    not re.fullmatch(r"(?i)[^#%;\n]*+", row.cells[pauli])
                    or number(row.cells[pauli]) is not None
                ):
                    raise InputError("not an operator")
                parse_sum(row.cells[pauli])
            except InputError:
                raise table.fault(row, pauli, "is not a Pauli string; write it like XZ or X0 Z1") from None
        terms[row.line] = f"({value}) * ({row.cells[pauli]})"
    return terms


def _as_lines(numbered: dict[int, str]) -> str:
    return "\n".join(numbered.get(line + 1, "") for line in range(max(numbered, default=0)))


def _by_position(lines: list[Line]) -> PauliSum:
    stray = None
    for pattern in _ROWS:
        rows = [pattern.fullmatch(line.text) for line in lines]
        if rows and all(rows):
            remark("the columns of the terms are read by position")
            products = {line.number: f"({row[1]}) * ({row[2]})" for line, row in zip(lines, rows) if row}
            return parse_counted_sum(_as_lines(products))
        if any(row and re.search("[,;\t]", row[0]) for row in rows):
            stray = lines[rows.index(None)], pattern is _ROWS[0]
    try:
        return parse_sum(_as_lines({line.number: line.text for line in lines}))
    except InputError as error:
        if stray is None or isinstance(error, limits.LimitError):
            raise
    line, string_first = stray
    cells = split(line.text, next((mark for mark in "\t;," if mark in line.text), " "))
    if len(cells) != 2:
        raise line.error(f"has {len(cells)} cells, not 2; give a Pauli string and a number with a point")
    table = Table(["", ""], ["", ""], ",", 0, "")
    row, pauli = Row(line.number, cells), int(not string_first)
    table.number(row, 1 - pauli)
    if re.fullmatch(_STRING, cells[pauli], re.IGNORECASE):
        raise table.fault(row, 1 - pauli, "is not a finite number; write it like 0.5")
    raise table.fault(row, pauli, "is not a Pauli string; write it like XZ or X0 Z1")


def read_sum(path: PathLike) -> PauliSum:
    with at(os.path.basename(path)):
        text = read_text(path)
        limits.require(text.count("\n"), 4 * limits.TERMS, "lines")
        first, _, rest = text.partition("\n")
        count_terms(rest if _is_title(first) else text)
        table = find_table(text, _is_heading)
        if table and (terms := _named_terms(table)):
            return parse_counted_sum(_as_lines(terms))
        return _by_position(list(content_lines(unwrapped(text), _is_title)))
