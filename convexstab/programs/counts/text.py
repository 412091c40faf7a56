"""Counts in a file, as the dictionary, list or array that `objects` reads."""

from __future__ import annotations

import base64
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError, quoted
from ...files import PathLike
from ...readers.arrays import is_array_file, read_array
from ...readers.remarks import warn
from ...readers.text.decoding import parse_json, read_text, refuse_fence
from ...readers.text.literals import as_json
from ...readers.text.table import is_aside, split
from .tallies import WRAPPERS, Tallies, is_outcome, spelt_out

_OUTCOMES = re.compile(
    r"(bit|basis|binary|measured)?(string|outcome|state|bit)s?|keys?|hex|memory|measurements?|results?|c"
)
_COUNTS = re.compile(r"(num|n)?(counts?|shots|occurrences)|freq(uency)?|n")
_SHARES = re.compile(r"(quasi)?prob(ability|abilities|s)?|weights?|values?|share|percent(age)?")
_INDEX = re.compile(r"|index|shot|row|unnamed0")
_HEADINGS = (_OUTCOMES, _COUNTS, _SHARES, _INDEX, re.compile("[a-z]+0"))
_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,100}(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_BIT = {"0": 0, "1": 1, "false": 0, "true": 1}
_LABEL = re.compile(r"\A\s*+(?:[A-Za-z_][\w ]*+(?:\[[0-9]++\])? *+[:=]\s*+(?=[{\[]|[\w.]++\())?")
_LITERAL = re.compile(r"(?:(?<![\w.])[\w.]++\()?\{(?=\s*+[\"'(0-9])")
# Ways to print an outcome and its count, and each as a plain row.
_PLAIN = {
    r"\|([01]++)[>⟩]": r"\1",
    rf"(?i)\b(?:{_OUTCOMES.pattern}|{_COUNTS.pattern}|{_SHARES.pattern}|shot)[ :=]++(?=['\"0-9])": "",
    r"(?<=[0-9])(?: ?%| \([0-9.]++ ?%\))$": "",
    r"(?<=[0-9'\"]) *+(?:[-=]>|→|=(?!\"))": ":",
    r"(?<=[0-9]) (?:shots|counts|times)$": "",
    r"^- ": "",
    r"^([^,:]++:[^,:]++),$": r"\1",
}
_SAVETXT = re.compile(r"[0-9]\.[0-9]{18}e\+(?:0[0-9]|1[0-4])")
_EMPTY = re.compile(r"(?:#|//).*|[\s,;\"]*|[-|: ]*\|[-|: ]*|sep=.|(?:Name: \w++, )?dtype: \w++")


def read_file(path: PathLike, bits: int) -> Any:
    if is_array_file(path):
        return read_array(path)
    refuse_fence(text := read_text(path))
    body = _LABEL.sub("", re.sub(r"(?m)^[ \t]*+(?:#|//).*", "", text), count=1)
    if not re.match(r"[{\[(]|[\w.]++\(", body):
        if not (literal := _LITERAL.search(body)):
            return read_table(text, bits)
        warn(f"{quoted(body[: literal.start()].strip(), 40)} was taken for a title")
        body = body[literal.start() :]
    printed, brace, footer = body.rpartition("}")
    if brace and re.match(r"\s*\n[^\W\d]", footer):
        warn(f"{quoted(footer.strip(), 40)} was left aside")
        body = printed + brace
    try:
        return parse_json(body, _object)
    except InputError:
        if (rewritten := as_json(body)) is None:
            raise
        return parse_json(rewritten, _object)


def _object(pairs: list[tuple[str, Any]]) -> Any:
    """JSON keeps only the last value of a key that is given twice."""
    if len(table := dict(pairs)) < len(pairs):
        if all(is_outcome(key) for key in table):
            return Tallies(pairs)
        for key, times in Counter(key for key, _ in pairs).items():
            if times > 1 and (key in WRAPPERS or is_outcome(key) or isinstance(table[key], dict | list)):
                raise InputError(f"the key {quoted(key)} is given twice; keep one, or join their counts")
    return table


def unpacked_array(text: Any) -> np.ndarray:
    """An array of bytes as IBM's `RuntimeEncoder` writes it: a `.npy` file, compressed and in base64."""
    npy = np.lib.format
    try:
        data = (stream := zlib.decompressobj()).decompress(base64.b64decode(text), limits.ARRAY_BYTES + 1)
        limits.require(len(data), limits.ARRAY_BYTES, "unpacked bytes", "decode fewer shots at a time")
        file = io.BytesIO(data)
        header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, is_fortran, dtype = header(file)
        if dtype.kind not in "biu" or not stream.eof:
            raise ValueError
        return np.frombuffer(data, dtype, offset=file.tell()).reshape(shape, order="F" if is_fortran else "C")
    except InputError:
        raise
    except Exception:  # NumPy, base64 and zlib each raise their own kinds
        raise InputError("its array of shots is damaged; save the result again with RuntimeEncoder") from None


def _cells(line: str, separator: str, bits: int) -> list[str]:
    is_grouped = separator == " " and len(line.split()) < bits and not re.search("[xXbB]", line)
    if is_grouped and spelt_out(line.strip("\"'"), bits):
        return [line.strip("\"'")]
    # A spreadsheet keeps leading zeros as '0011 or ="0011".
    cells = (cell.removeprefix("=").strip("\"'") for cell in split(line, separator))
    return [f"{float(cell):.17g}" if _SAVETXT.fullmatch(cell) else cell for cell in cells]


def _plain(line: str) -> str:
    for printed, plain in _PLAIN.items():
        line = re.sub(printed, plain, line)
    return line


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).lower()


def paired_names(names: Iterable[Any]) -> tuple[str, str] | None:
    """The heading of outcomes and that of their weights, if there is one of each."""
    keys = {name: _key(name) for name in names if isinstance(name, str)}
    outcomes, counts, shares = (
        [name for name, key in keys.items() if pattern.fullmatch(key)]
        for pattern in (_OUTCOMES, _COUNTS, _SHARES)
    )
    return (outcomes[0], (counts or shares)[0]) if len(outcomes) == len(counts or shares) == 1 else None


def _is_note(name: str) -> bool:
    return is_aside(name) and not any(pattern.fullmatch(name) for pattern in _HEADINGS)


def _is_heading(line: str) -> bool:
    """Words with no outcome among them, or the numbers that pandas gives to columns."""
    cells = re.split(r"[\s,;|:\"']+", line)
    numbers = [cell for cell in cells if cell]
    if numbers == list(map(str, range(len(numbers)))):
        return len(numbers) > 2 or (line[0] in ",;\t" and line.strip(",;\t") == "0") or line == ",0,1"
    is_word = re.search(r"[^\W\d_]{3}|\b[^\W\d_]++\[?[0-9]|\bc\b", line) and not set(
        map(str.lower, numbers)
    ) <= {*_BIT}
    return bool(is_word) and not re.search("0[xb][0-9a-f]|[01]{4}", line) and not is_outcome(numbers[0])


def read_table(text: str, bits: int) -> Any:
    lines = [line.strip(" ") for line in text.split("\n")]
    content = [line for line in lines if not _EMPTY.fullmatch(line)]
    start = next((place for place, line in enumerate(content) if not _is_heading(line)), len(content))
    if not (repeats := Counter(content[start:])):
        raise InputError("holds no shots; give an outcome on each line, alone or with its count")
    first = _plain(content[start])
    separator = next((mark for mark in "\t;|,:" if mark in first), " ")
    rows = {
        line: _cells(line if first == content[start] else _plain(line), separator, bits) for line in repeats
    }
    width = len(cells := rows[content[start]])
    if len(content) == 1 < bits and width > 2 and all(spelt_out(cell, bits) for cell in cells):
        return cells

    def fault(line: str, cause: str) -> InputError:
        return InputError(f"line {lines.index(line) + 1}: {quoted(line, 40)} {cause}")

    for line, cells in rows.items():
        if len(cells) != width:
            raise fault(line, f"has {len(cells)} cells, but the first row has {width}; mend or remove it")
    titles, headings = content[:start], []
    if len(content) == len(rows) == 2 and _is_across(rows[content[0]], rows[content[1]], bits):
        return read_table("\n".join(f"{key},{count}" for key, count in zip(*rows.values()) if key), bits)
    if (
        titles
        and not titles[-1].endswith(":")
        and len(cells := split(titles[-1], separator if width > 1 else ",")) == width
    ):
        # A line that names no column may be a damaged row, which must not vanish.
        if any(pattern.fullmatch(_key(cell)) for cell in cells for pattern in _HEADINGS):
            titles = titles[:-1]
        headings = cells
    for title in titles:
        warn(f"line {lines.index(title) + 1}: {quoted(title, 40)} was taken for a title")
    columns = [
        (_key(name), list(cells))
        for name, cells in zip(headings or [""] * width, zip(*rows.values()))
        if _COUNTS.fullmatch(_key(name))
        or _SHARES.fullmatch(_key(name))
        or (any(cells) and not _is_note(_key(name)))
    ]
    if len(columns) > 1 and len(rows) == repeats.total() and _has_index(columns, bool(headings), bits):
        del columns[0]
    if len(columns) > 1 and all(cell.lower() in _BIT for _, cells in columns for cell in cells):
        return np.repeat(_bit_columns(columns), list(repeats.values()), axis=0)
    outcomes, weights = _outcomes_and_weights(columns, bits)
    tallies = Tallies()
    for line, outcome, weight in zip(rows, outcomes, weights or ["1"] * len(rows)):
        if not is_outcome(outcome):
            raise fault(line, f"has no outcome; give {bits} bits of 0 and 1, kept as text, or hex")
        if not _NUMBER.fullmatch(weight) or re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", weight):
            raise fault(line, "has no plain count; write it like 1024 or 0.25, with no mark for thousands")
        tallies.append(
            (outcome, repeats[line] * (int(weight) if weight.lstrip("+-").isdigit() else float(weight)))
        )
    return tallies


def _is_across(first: list[str], second: list[str], bits: int) -> bool:
    """A row of outcomes over a row of counts, as `csv.DictWriter` writes a dictionary."""
    keys = first[not first[0] :]
    return (
        len(keys) > 1
        and all(spelt_out(key, bits) for key in keys)
        and not any(spelt_out(count, bits) for count in second)
    )


def _has_index(columns: list[tuple[str, list[str]]], is_headed: bool, bits: int) -> bool:
    """Whether the first column numbers the rows. A few distinct outcomes may have the counts 1, 2, 3."""
    (name, numbers), *others = columns
    if numbers not in ([str(one + row) for row in range(len(numbers))] for one in (0, 1)):
        return False
    if is_headed and any(pattern.fullmatch(name) for pattern in _HEADINGS):
        return bool(_INDEX.fullmatch(name))
    return any(
        all(spelt_out(cell, bits) for cell in cells)
        and (len(others) > 1 or len(cells) > min(8, len(set(cells))))
        for _, cells in others
    )


def _bit_columns(columns: list[tuple[str, list[str]]]) -> np.ndarray:
    """Column i is bit i, unless the headings number them from the last."""
    numbers = [re.sub("[^0-9]", "", name) for name, _ in columns]
    rising = list(map(str, range(len(columns))))
    if any(numbers) and numbers not in (rising, rising[::-1]):
        raise InputError("the headings do not number the bits; head the columns c0, c1 and so on")
    shots = np.array([[_BIT[cell.lower()] for cell in cells] for _, cells in columns], np.uint8).T
    return shots[:, ::-1] if numbers == rising[::-1] else shots


def _outcomes_and_weights(columns: list[tuple[str, list[str]]], bits: int) -> tuple[list[str], list[str]]:
    def named(pattern: re.Pattern[str]) -> list[int]:
        return [place for place, (name, _) in enumerate(columns) if pattern.fullmatch(name)]

    if len(columns) == 1 and not (named(_SHARES) or columns[0][0].startswith(("count", "freq"))):
        return columns[0][1], []
    weights = named(_COUNTS) or named(_SHARES)
    others = [place for place in range(len(columns)) if place not in weights + named(_SHARES)]
    outcomes = named(_OUTCOMES) or (others if len(others) == 1 else [])
    outcomes = outcomes or [place for place in others if spelt_out(columns[place][1][0], bits)]
    if len(outcomes) > 1:
        outcomes = [place for place in outcomes if all(spelt_out(cell, bits) for cell in columns[place][1])]
    rest = [place for place in others if place not in outcomes]
    if not weights and len(rest) == 1:
        weights, rest = rest, []
        if (name := columns[weights[0]][0]).strip("0123456789"):
            warn(f"the column {quoted(name)} was taken for the counts")
    if len(outcomes) != 1 or len(weights) != 1 or rest:
        raise InputError(
            f"it is not clear which column holds outcomes of {bits} bits and which their counts; keep those "
            "two, with any leading zeros, and head them outcome and count"
        )
    return columns[outcomes[0]][1], columns[weights[0]][1]
