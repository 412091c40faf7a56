"""Tables with a heading: the separator, the columns by name, and the cell at fault."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

from ... import limits
from ...errors import InputError, quoted
from ...pauli.text import DASHES
from ..remarks import remark

_SEPARATORS = "\t;,| "
_MARK = re.compile(r"\s*+(?:#++|//|%++|```)")
_COMMENT = re.compile(
    r"(?:#(?!REF!|N/A|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)|//|%).*"
)  # but not a spreadsheet's #N/A
_INDEX = re.compile(r"|unnamed\d+|index|idx|level0|id|no|nr|row|(?:edge|term|row|check)(?:id|index|no)")
_NOTE = re.compile(r"(?:note|comment|remark|description)s?|name")
_NUMPY = re.compile(r"(?:np|numpy)\.(?:float|u?int|complex)\d*\(([^()\n]*+)\)")
_LEADING_LINES = 200


class Row(NamedTuple):
    line: int
    cells: list[str]


def key(heading: str) -> str:
    """A heading in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]+", "", heading.lower())


def is_index(name: str) -> bool:
    return bool(_INDEX.fullmatch(name))


def is_aside(name: str) -> bool:
    """Whether the column with this key is an index or a note."""
    return is_index(name) or bool(_NOTE.fullmatch(name))


def number(cell: str) -> complex | None:
    """A number as Python and NumPy print one, or None."""
    cell = cell.strip()
    if cell[:1] == "n" and (wrapped := _NUMPY.fullmatch(cell)):
        cell = wrapped[1]
    try:
        return complex(cell if cell.isascii() else cell.translate(DASHES))
    except ValueError:
        return None


def unwrapped(text: str) -> str:
    """The text with NumPy's `np.float64(2.0)` as `2.0`."""
    return _NUMPY.sub(r"\1", text) if "p." in text or "py." in text else text


def require_rows(text: str, mark: str, what: str) -> None:
    """Refuse too many lines that hold a character of the class `mark`, before any is parsed."""
    if text.count("\n") >= limits.TERMS:
        limits.require(text.count("\n"), 4 * limits.TERMS, "lines")
        count = len(re.findall(rf"\n[^\n#%{mark}]*+[{mark}]", "\n" + text))
        if count > limits.TERMS + _LEADING_LINES:  # titles are not rows; the exact count comes later
            limits.require(count, limits.TERMS, what)


def _records(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def split(line: str, separator: str) -> list[str]:
    """The cells of one line. A space as the separator stands for any run of blanks."""
    try:
        return [cell.strip() for cell in next(_records([line], separator), [])]
    except csv.Error:
        return [line]


class Table(NamedTuple):
    headings: list[str]
    names: list[str]  # the key of each heading
    separator: str
    line: int  # of the heading, counted from 1
    body: str  # the text below the heading
    spaced: bool = False  # whether spaces part the headings, which may then be the words of a title

    def column(self, names: Collection[str]) -> int | None:
        """The one column whose key is among `names`."""
        columns = [column for column, name in enumerate(self.names) if name in names]
        if len(columns) > 1:
            first, second = (quoted(self.headings[column], 30) for column in columns[:2])
            raise InputError(f"line {self.line}: the columns {first} and {second} mean the same; remove one")
        return columns[0] if columns else None

    def _leading(self) -> list[list[str]]:
        lines = (
            line for line in self.body.split("\n", _LEADING_LINES)[:_LEADING_LINES] if not _MARK.match(line)
        )
        rows = (self._uncommented(split(line, self.separator)) for line in lines)
        return [cells for cells in rows if any(cells)]

    def fits(self) -> bool:
        """Whether the first row is as wide as the heading, which a title seldom is."""
        cells = next(iter(self._leading()), [])
        missing = self.names[len(cells) :]
        return bool(cells) and all(map(_NOTE.fullmatch, missing)) and not any(cells[len(self.names) :])

    def is_ruled(self) -> bool:
        """Whether the first column is empty, as in a Markdown table or a sheet with a margin."""
        return not any(cells[0] for cells in self._leading())

    def has_unnamed_index(self) -> bool:
        """Whether the rows start with a count that has no heading, as pandas prints and R writes them."""
        rows = self._leading()
        counts = ([str(start + k) for k in range(len(rows))] for start in (0, 1))
        wider = all(len(cells) == len(self.names) + 1 for cells in rows)
        return bool(rows) and wider and [cells[0] for cells in rows] in counts

    def indexed(self) -> Table:
        return self._replace(headings=["", *self.headings], names=["", *self.names])

    def rows(self) -> Iterator[Row]:
        """The rows that hold something, less comments, each with one cell for every heading."""
        width, at_line = len(self.names), self.line

        def lines() -> Iterator[str]:
            nonlocal at_line
            for at_line, line in enumerate(self.body.split("\n"), self.line + 1):
                if not _MARK.match(line) or not _COMMENT.match(line.lstrip()):
                    yield line + "\n" if "```" not in line else ""
                elif _NOTE.fullmatch(self.names[0]) and len(split(line, self.separator)) == width:
                    raise InputError(f"line {at_line} may be a comment or a row; quote its first cell")

        try:
            for record in _records(lines(), self.separator):
                cells = self._uncommented([cell.strip() for cell in record])
                if not any(cells) or (self.separator == "|" and not "".join(cells).strip("-:")):
                    continue
                if any(cells[width:]):
                    raise InputError(
                        f"line {at_line} has {len(cells)} cells but the heading has {width}; write decimals "
                        "with a point, and quote a cell that holds the separator"
                    )
                if any("\n" in cell and cell.count(self.separator) >= width - 1 > 0 for cell in cells):
                    raise InputError(f"line {at_line}: a quoted cell runs over whole rows; close its quote")
                yield Row(at_line, cells[:width] + [""] * (width - len(cells)))
        except csv.Error:
            raise InputError(f"line {at_line}: a cell is too long; close its quote") from None

    def _uncommented(self, cells: list[str]) -> list[str]:
        """A comment mark in a note is text, unless the note is the last cell."""
        for column, cell in enumerate(cells):
            if ("#" in cell or "/" in cell or "%" in cell) and (comment := _COMMENT.search(cell)):
                kept = cell[: comment.start()].strip()
                last = column >= len(self.names) - 1
                if last and comment[0] == "%" and kept:
                    continue  # a percentage
                if last or (self.separator == " " and not kept):
                    return [*cells[:column], kept]
        return cells

    def fault(self, row: Row, column: int, cause: str) -> InputError:
        heading = quoted(self.headings[column], 30) if self.headings[column] else column + 1
        return InputError(f"line {row.line}, column {heading}: {quoted(row.cells[column], 40)} {cause}")

    def number(self, row: Row, column: int) -> complex:
        if (value := number(row.cells[column])) is not None:
            return value
        if re.fullmatch(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?", row.cells[column]):
            raise self.fault(row, column, "may hold a decimal comma; write it with a point")
        raise self.fault(row, column, "is not a number; write it like 0.5")

    def real(self, row: Row, column: int) -> float:
        if (value := self.number(row, column)).imag:
            raise self.fault(row, column, "is complex; give a real number")
        return value.real

    def report(self, used: Collection[int | None]) -> None:
        """Remark on the columns that were read, and those that were not."""
        shown = [quoted(heading, 30) if heading else "the index" for heading in self.headings]
        read = ", ".join(shown[column] for column in used if column is not None)
        skipped = ", ".join(
            name
            for column, name in enumerate(shown)
            if column not in used and (self.headings[column] or not column)
        )
        remark(f"columns read by name: {read}" + f"; skipped: {skipped[:200]}" * bool(skipped))


def find_table(text: str, is_heading: Callable[[list[str]], object]) -> Table | None:
    """The table under the first line whose keys satisfy `is_heading`, if no data comes before it.

    A heading may stand in a comment, as `numpy.savetxt` writes it, if the first row is as wide.
    """
    lines = text.split("\n", _LEADING_LINES)[:_LEADING_LINES]
    start, commented = 0, None
    for at_line, line in enumerate(lines, 1):
        start += len(line) + 1
        mark = _MARK.match(line)
        bare = line[mark.end() :] if mark else line
        bare = re.sub(r"\s(?:#|//)\s.*", "", bare)
        splits = {separator: split(bare, separator) for separator in _SEPARATORS if separator in bare}
        for separator, headings in splits.items():
            names = list(map(key, headings))
            if len(names) > 1 and is_heading(names):
                table = Table(headings, names, separator, at_line, text[start:], separator == " ")
                if not mark:
                    return table
                commented = table
                break
        else:
            if not mark and any(_is_data(cells) for cells in splits.values()):
                break
    if commented:
        first = next((line for line in lines[commented.line :] if line.strip() and not _MARK.match(line)), "")
        for separator in _SEPARATORS:
            if len(split(_COMMENT.sub("", first), separator)) == len(commented.names):
                return commented._replace(separator=separator)
    return None


def _is_series(names: list[str]) -> bool:
    counts = ([str(start + k) for k in range(len(names))] for start in (0, 1))
    return names in counts or all(re.fullmatch(r"[a-z]+[0-9]+", name) for name in names)


def _heads_checks(names: list[str]) -> bool:
    named = [name for name in names if not is_aside(name)]
    if len(named) == len(names) or (names[0] and not any(name and is_aside(name) for name in names)):
        return len(named) > 2 and _is_series(named)
    worded = not any(re.fullmatch(r"[0-9e]+|true|false|[ixyz]{2,}", name) and name != "e" for name in named)
    return bool(named) and (worded or _is_series(named))


def without_asides(text: str) -> str:
    """A table of checks less its index and its notes, with every row on its own line still."""
    table = find_table(text, _heads_checks)
    if table is None:
        return text
    if table.has_unnamed_index() and _is_series(table.names):
        table = table.indexed()
    kept = [column for column, name in enumerate(table.names) if not is_aside(name)]
    asides = [
        c for c, name in enumerate(table.names) if c not in kept and (name or not (c or table.is_ruled()))
    ]
    series = _is_series([table.names[column] for column in kept])
    if not asides or not table.fits() or (table.spaced and not series):
        return text
    kept = [column for column in range(len(table.names)) if column not in asides]
    remark(f"skipped the columns: {', '.join(quoted(table.headings[c] or 'index', 30) for c in asides[:9])}")
    heading = ",".join(table.headings[column] for column in kept)
    written = text.split("\n")
    lines = [*written[: table.line - 1], f"# {heading}"]
    for row in table.rows():
        if any(cells := [row.cells[column] for column in kept]):
            for column, cell in zip(kept, cells):
                if "," in cell or (not cell and table.names[column]):
                    raise table.fault(row, column, "is not an entry; give 0 or 1")
        # A blank line may part Hx from Hz, so a comment must not become one.
        lines += ["#" * bool(line.strip(" \t,;")) for line in written[len(lines) : row.line - 1]]
        lines.append(",".join(cells))
    return "\n".join(lines)


def _is_data(cells: list[str]) -> bool:
    numbers = sum(number(cell) is not None for cell in cells)
    return numbers > 0 and not any(re.search(r"(?i)[a-hk-w][a-z]{2}", cell) for cell in cells)
