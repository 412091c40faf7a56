"""What the line-based formats share: comments, blank lines and a title."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...errors import InputError, quoted
from ...pauli.text import DASHES

_COMMENT = re.compile(r"(?:#|//|%|```).*")
_SPREADSHEET_ERROR = re.compile(r"(?:^|[,;\t\"])#(?:REF!|N/A|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)")
_EMPTY = re.compile(r"[\s,;\"']*")


class Line(NamedTuple):
    number: int
    text: str
    gap: int  # the blank lines before it

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.number}: {quoted(self.text, 40)} {cause}")


def content_lines(text: str, is_title: Callable[[str], object] = lambda line: False) -> Iterator[Line]:
    """The lines that hold something, less comments and leading titles.

    `is_title` must refuse anything that could be damaged data, or that would be dropped in silence.
    """
    gap, started = 0, False
    for number, raw in enumerate((text if text.isascii() else text.translate(DASHES)).split("\n"), 1):
        if "#" in raw and _SPREADSHEET_ERROR.search(raw):
            raise Line(number, raw, 0).error("holds a spreadsheet's error value; mend that cell")
        line = _COMMENT.sub("", raw).strip()
        if _EMPTY.fullmatch(line):
            gap += bool(_EMPTY.fullmatch(raw))
        elif started or not is_title(line):
            yield Line(number, line, gap)
            gap, started = 0, True


def is_prose(line: str) -> bool:
    """Whether a line has a real word, as opposed to Pauli letters, numbers or a slip among them."""
    words = re.findall(r"[^\W\d_]{3,}", line[:500])
    has_word = any(2 * len(re.findall("[^IXYZixyz]", word)) > len(word) for word in words)
    return has_word or bool(
        re.fullmatch(r"\[\[\d+, ?[1-9]\d*, ?[2-9]\d*\]\]|\[\[[2-9]\d*(, ?\d+){1,2}\]\]", line)
    )
