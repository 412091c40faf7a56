"""What the text of a problem file shows without a parser: sizes past a limit, and the usual slips.

Nothing here changes what is read. It only words a refusal, or makes one sooner.
"""

from __future__ import annotations

import re

from ... import limits
from ...errors import at, quoted
from ...pauli.expression import count_terms

_KEY = re.compile(r"\n[ \t]*+(\w++)[ \t]*+=")
_HEADING = re.compile(r"\n[ \t]*+\[[a-zA-Z.]{4,}\]")
_ASSIGNMENT = re.compile(r"\s*+([\w.]++)\s*+([=:])\s*+([^#]*)")
_STRING = re.compile(r"\"[^\"]*+\"|'[^']*+'")
_STRING_LISTS = {"stabilizers": limits.CHECKS, "generators": limits.TERMS}


def count_entries(text: str) -> None:
    """Refuse a value that is past its limit, since parsing that much TOML takes many seconds."""
    if len(text) < 4 * limits.CHECKS:
        return
    parts = _KEY.split(re.sub(r"#.*", "", text))
    for key, value in zip(map(str.lower, parts[1::2]), parts[2::2]):
        value = _HEADING.split(value, maxsplit=1)[0]
        with at(key):
            if key == "hamiltonian":
                count_terms(value)
            elif key == "edges":
                limits.require(len(re.findall(r"\[\s*+[0-9]", value)), limits.TERMS, key)
            elif key in _STRING_LISTS:
                limits.require((value.count('"') + value.count("'")) // 2, _STRING_LISTS[key], key)


def toml_advice(text: str, message: str) -> str:
    """The likely way out of the parser's error `message`."""
    if text.lstrip().startswith("{"):
        return (
            "it looks like JSON, such as a saved result, where a problem file is expected; if two files "
            "are given they may be swapped, as in `verify PROBLEM.toml RESULT.json`"
        )
    place = re.search(r"at line ([0-9]+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    line = line[:1000]
    assignment = _ASSIGNMENT.match(line)
    value = (assignment[3] if assignment else line).strip()
    bare = _STRING.sub("", value)
    if message.startswith("Cannot"):
        return "a key or a table is given twice; keep one"
    if assignment and assignment[2] == ":":
        return f"write {assignment[1]} = ..., with an equals sign"
    if re.search("[“”‘’]", bare):
        return 'use straight quotes, "like these"'
    if "\\" in value:
        return "a backslash in double quotes starts an escape; write / in a path, or use single quotes"
    if re.search("[\"']", bare):
        return "a quote is not closed; close it on the same line"
    if re.search(r"(?:^|[\[,])\s*\(\s*(?:[0-9]+\s*)?[,)]", bare):
        return "lists and pairs take square brackets, not round ones, as in [[0, 1], [1, 2]]"
    if value in ("True", "False", "TRUE", "FALSE"):
        return f"write {value.lower()} in lower case"
    if value in ("None", "null") or (assignment and not value):
        return "give a value, or leave the key out"
    if re.fullmatch(r"[-+]?(?:\.[0-9]+|[0-9]+\.|[0-9]+,[0-9]+)", value):
        return "write a number with a point, and digits on both sides of it, as 0.5"
    if value.startswith("{") and ":" in bare:
        return 'a table takes equals signs, as in { "X1 X3" = 0.5 }'
    if value.startswith("[") and assignment:
        if re.search("[A-Za-z]", re.sub(r"inf|(?<=[0-9])e", "", bare)):
            return 'each text in a list needs quotes, as in ["XX", "ZZ"]'
        return "separate the entries by commas and close each bracket, as in [[0, 1], [1, 2]]"
    if assignment and bare == value:
        if not re.search("[A-Za-z]", value):
            return "a list needs square brackets and commas, as in [0, 1], and text needs quotes"
        shown = quoted(value)[1:].removesuffix("'")
        return f'text needs quotes: write {assignment[1]} = "{shown}"'
    if assignment and "," in bare:
        return 'a list needs square brackets, as in ["XX", "ZZ"]'
    return "mend that line"
