"""The lexical layer of OpenQASM and Stim: what is comment, what is quoted, and what is code."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from ... import limits

_COMMENT = r"(?P<comment>(?:#|//).*|/\*(?s:.*?)(?:\*/|(?P<open>\Z))|^[ \t]*+%.*)"
# The pragmas that change what a circuit does stay in the code.
_PRAGMA = r"(?P<pragma>(?:#[ \t]*+|\b)pragma[ \t]++braket[ \t]++(?:unitary|noise)\b.*)"
_QASM = re.compile(
    rf"""(?m){_PRAGMA}|,[ \t]*+#dim(?=[ \t]*+=[ \t]*+\w++[ \t]*+\])|{_COMMENT}|"[^"\n]*+"|(?<!\w)'[^'\n]*+'"""
)
_STIM = re.compile(rf"(?m){_COMMENT}|(?<=\w)\[[^\]\n]*+\]?")


class Scanned(NamedTuple):
    """Both texts keep every offset and line of the original."""

    code: str  # with comments blank
    bare: str  # with the insides of strings and of Stim's tags blank too
    comments: list[str]
    unclosed: int | None  # the offset of a /* that never ends

    def line(self, offset: int) -> int:
        return self.code.count("\n", 0, offset) + 1


def blank(text: str) -> str:
    return "\n".join(" " * len(line) for line in text.split("\n"))


def scan(text: str, qasm: bool) -> Scanned:
    """One pass from the left, so that a mark inside a comment or a string means nothing."""
    code: list[str] = []
    bare: list[str] = []
    comments, done, unclosed = [], 0, None
    for token in (_QASM if qasm else _STIM).finditer(text):
        between, word, done = text[done : token.start()], token[0], token.end()
        if token["comment"]:
            comments.append(word)
            unclosed = None if token["open"] is None else token.start()
            kept = hidden = blank(word)
        elif token.lastgroup == "pragma":
            kept, hidden = word, "#" + blank(word[1:])
        else:
            kept, hidden = word, word[0] + blank(word[1:-1]) + word[1:][-1:]
        code += between, kept
        bare += between, hidden
    return Scanned("".join(code) + text[done:], "".join(bare) + text[done:], comments, unclosed)


def statement_ends(bare: str, qasm: bool) -> Iterator[int]:
    """The offset after each statement that is not inside a block."""
    depth = 0
    for mark in re.finditer(r"[{};]" if qasm else r"[{};\n]", bare):
        depth += (mark[0] == "{") - (mark[0] == "}")
        if not depth:
            yield mark.end()


def check_nesting(bare: str) -> None:
    """The parsers recurse in native code, where running out of stack cannot be caught."""
    steps = (1 if bracket in "({[" else -1 for bracket in re.findall(r"[(){}\[\]]", bare))
    limits.require(
        max(itertools.accumulate(steps), default=0), limits.NESTING, "nested brackets", "write it flat"
    )
