"""Pauli sums in files: as an expression, or as a table of coefficients and strings."""

from __future__ import annotations

import os
import re

from .. import limits
from ..errors import at
from ..files import PathLike
from ..pauli.expression import PauliSum, parse_sum
from .decoding import read_text
from .lines import content_lines, is_prose

_NUMBER = r"\"?([+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?)\"?"
_STRING = r"\"?((?:[IXYZ_][0-9]*+ ?)++)\"?"
_ROWS = (
    re.compile(rf"{_STRING}[ \t]*+[,;\t]?[ \t]*+(?<=[ \t,;]){_NUMBER}[,;]*", re.IGNORECASE),
    re.compile(rf"{_NUMBER}[ \t]*+[,;\t][ \t]*+{_STRING}[,;]*", re.IGNORECASE),
)


def _is_title(line: str) -> bool:
    return is_prose(line) and not re.search(
        r"(?i)(?<![a-z])[XYZ](?:_?[0-9]|\()|[XYZ]{2}|[0-9]\.[0-9]+ *[*\[]|pauli[xyz]|[,;\t][-0-9.]+$|"
        r"\[\]",
        line,
    )


def read_sum(path: PathLike) -> PauliSum:
    with at(os.path.basename(path)):
        text = read_text(path)
        limits.require(text.count("\n"), 4 * limits.TERMS, "lines")
        lines = list(content_lines(text, _is_title))
        bodies = [line.text for line in lines]
        for pattern in _ROWS:
            if all(rows := [pattern.fullmatch(body) for body in bodies]):
                bodies = [f"({row[1]}) * ({row[2]})" for row in rows if row]
        numbered = dict(zip((line.number for line in lines), bodies))
        return parse_sum(
            "\n".join(numbered.get(number + 1, "") for number in range(max(numbered, default=0)))
        )
