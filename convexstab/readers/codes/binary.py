"""Binary matrices from text, CSV, MatrixMarket and array files. Bit c of a row is its column c."""

from __future__ import annotations

import io
import operator
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError, quoted
from ..text.lines import Line, content_lines, is_prose

_BARRED = re.compile(r"\[?\s*+([01][01\s,]*+)\|([01\s,]++)\]?[\s,;]*")
_LOOKS_BARRED = re.compile(r"\[?\s*[01][^|]*\|\s*[01]")
_WRAPPER = re.compile(
    r"(?:\b(?:np\.|numpy\.)?(?:array|matrix|GF2?)\()|,\s*+(?:dtype|order)=[\w.]++|\)", re.IGNORECASE
)
_LABEL = re.compile(r"(?im)^[ \t]*+(?:#[ \t]*+)?h_?([xz]?)[ \t]*+(?:[:=]|$)")
_COLUMN_NAMES = re.compile(r"(?im)^[#\" \t]*+(?:[xz]_?[0-9]{1,9}+[ \t,;|\"]*+){2,}+$")
_HALVES = re.compile(r"(?i)\b(?:h_?)?([xz]) ?\| ?(?:h_?)?([xz])\b")
_CELLS = {"0": "0", "1": "1", "-1": "1", "false": "0", "true": "1"}
_FLOAT = re.compile(r"(-?[01])(?:[.]0*)?(?:e[+-]?0+)?")
_STRONG = 10**9  # the gap at a closing bracket or a label, which beats any run of blank lines
_MARKET = re.compile(
    r"%%matrixmarket\s+matrix\s+(coordinate|array)\s+((?:unsigned-)?integer|real|complex|pattern)\s+(general|symmetric|skew-symmetric|hermitian)"
)


@dataclass
class BinaryMatrix:
    rows: list[int]
    columns: int
    order: str | None = (
        None  # "blocks" or "interleaved" where the file says so; "unknown" where it may be either
    )
    gaps: list[int] = field(default_factory=list)  # the rows before which a second matrix may start
    gap_is_sure: bool = False
    labels: list[str] = field(default_factory=list)  # "x" or "z", for each matrix called Hx or Hz
    transposed: BinaryMatrix | None = None  # the other reading, where rows and columns may be swapped


def _check_shape(rows: int, columns: int) -> None:
    limits.require(rows, limits.CHECKS, "rows", "remove redundant checks")
    limits.require(columns, 2 * limits.QUBITS, "columns")


def from_array(source: Any) -> BinaryMatrix:
    """A dense or sparse array of 0 and ±1. Complex entries hold an X part and a Z part."""
    field_order = getattr(type(source), "order", 2)
    if isinstance(field_order, int) and field_order != 2:
        raise _wrong_field(f"GF({field_order})")
    try:
        array = source if hasattr(source, "tocsr") else np.atleast_2d(np.asarray(source).view(np.ndarray))
        if len(array.shape) != 2 or array.dtype.kind not in "biufc":
            raise ValueError
    except (ValueError, TypeError, OverflowError):
        raise InputError("is not a matrix of 0 and 1; give a 2-D array with rows of equal length") from None
    _check_shape(*array.shape)
    if hasattr(array, "tocsr"):
        return _from_sparse(array.tocsr().tocoo())
    rows: list[int] = []
    paired = array.dtype.kind == "c"
    for start in range(0, array.shape[0], 256):
        part = array[start : start + 256]
        part = np.ascontiguousarray(part, complex).view(float) if paired else part
        if (wrong := (part != 0) & (part != 1) & (part.astype(float) != -1)).any():
            row = int(wrong.any(axis=1).argmax())
            raise _wrong_field(f"the entry {part[row][wrong[row]][0]} in row {start + row}")
        rows += (int.from_bytes(row, "little") for row in np.packbits(part != 0, axis=1, bitorder="little"))
    return BinaryMatrix(rows, array.shape[1] << paired, "interleaved" if paired else None)


def _from_sparse(entries: Any) -> BinaryMatrix:
    paired, rows = entries.dtype.kind == "c", [0] * entries.shape[0]
    for row, column, value in zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist()):
        for offset, part in enumerate((value.real, value.imag) if paired else (value,)):
            if part not in (0, 1, -1):
                raise _wrong_field(f"the entry {part} in row {row}")
            rows[row] ^= bool(part) << (column << paired) + offset
    return BinaryMatrix(rows, entries.shape[1] << paired, "interleaved" if paired else None)


def _wrong_field(what: str) -> InputError:
    return InputError(f"has {what}, but only codes over GF(2) are qubit codes; give entries of 0 and 1")


def is_matrix_market(text: str) -> bool:
    return "%%matrixmarket" in text[:2000].lower()


def from_matrix_market(text: str) -> BinaryMatrix:
    from scipy.io import mmread

    text = text[text[:2000].lower().index("%%matrixmarket") :].lower()
    if not (header := _MARKET.match(text)):
        raise InputError("has a MatrixMarket header of another kind; use 'matrix coordinate integer general'")
    if (named := re.search(r"(?m)^%.*?field:?\s*(gf\([^)\n]*\)|z\(?\d+\)?)", text)) and named[1] != "gf(2)":
        raise _wrong_field(f"the field {named[1].upper()[:20]}")
    lines = list(content_lines(text))
    sparse, kind = header[1] == "coordinate", header[2]
    cells = [re.split(r"[\s;]+", line.text) for line in lines]
    per_entry = 2 * sparse + {"pattern": 0, "complex": 2}.get(kind, 1)
    for index, (line, parts) in enumerate(zip(lines, cells)):
        whole = parts if not index else parts[: 2 * sparse]
        if len(parts) != (per_entry if index else 2 + sparse) or not all(
            re.fullmatch("[0-9]{1,12}", p) for p in whole
        ):
            raise line.error(f"does not fit a {header[1]} {kind} matrix; mend the line, or the header")
        parts[len(whole) :] = (_cell(line, value) for value in parts[len(whole) :])
    if not cells:
        raise InputError("has no line of sizes; check that the file is whole")
    rows, columns, *count = map(int, cells[0])
    _check_shape(rows, columns)
    triangle = rows * (rows + 1) // 2 - rows * (header[3] == "skew-symmetric")
    stated = count[0] if sparse else rows * columns if header[3] == "general" else triangle
    if stated != len(cells) - 1 or not columns or (header[3] != "general" and rows != columns):
        raise lines[0].error(
            f"does not match the {len(cells) - 1} entries that follow; check that the file is whole"
        )
    if not stated:
        paired = kind == "complex"
        return BinaryMatrix([0] * rows, columns << paired, "interleaved" if paired else "unknown")
    banner = " ".join(header.groups()).replace("unsigned-", "")
    try:
        matrix = from_array(
            mmread(io.StringIO("\n".join([f"%%MatrixMarket matrix {banner}", *map(" ".join, cells), ""])))
        )
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(f"is not valid MatrixMarket ({quoted(str(error), 90)}); mend that entry") from None
    matrix.order = matrix.order or "unknown"
    return matrix


def _cell(line: Line, token: str) -> str:
    if number := _FLOAT.fullmatch(token):
        token = number[1].replace("-0", "0")
    if token not in _CELLS:
        raise line.error(f"holds {quoted(token, 20)}; only 0 and 1, the field GF(2), make a qubit code")
    return _CELLS[token]


def looks_binary(text: str) -> bool:
    """Whether the text is a matrix, and not a list of Pauli strings."""
    digits = re.search(
        r"(?im)^[^\w\n]*+(?:(?:h_?[xz]?\s*[:=]\s*)?[a-z.]*+\(?\[[\s\[]*+)?(?:[01]|true|false)(?:[01\s,;.|\]\"]|e\+|$)",
        text,
    )
    return bool(digits) and not re.search(
        r"(?im)^[\s+\-\"'\[]*+[IXYZ_][IXYZ_ ]++[\s,;\"'\]]*+$", text[:100_000]
    )


def _digits(line: Line, cells: str) -> str:
    if re.search(r"(?:^|;)[01],0+(?:;|$)", cells) and ";" in cells and not re.search(r"[^01,;\s]|,1", cells):
        raise line.error("may hold decimal commas or rows of two cells; write each entry as 0 or 1")
    tokens = re.split(r"[\s,;\"']+", cells.strip(" \t\n,;\"'").lower())
    if len(tokens) == 1 and re.fullmatch("[01]+", tokens[0]):
        return tokens[0]
    if "..." in tokens:
        raise line.error("is cut short with '...'; print the whole array, or use numpy.save")
    return (
        "".join(tokens) if {"0", "1"}.issuperset(tokens) else "".join(_cell(line, token) for token in tokens)
    )


def _is_heading(line: str) -> bool:
    """A title, or a spreadsheet's column names."""
    cells = re.split(r"[\s,;\"]+", line.strip('" ,;'))
    named = all(re.fullmatch(r"[A-Za-z]+_?[0-9]+", cell) for cell in cells) and len(cells) > 1
    numbered = len(cells) > 2 and cells == list(map(str, range(len(cells))))
    worded = is_prose(line) or _HALVES.search(line)
    return named or numbered or bool(worded and not re.search(r"(?i)true|false|(?:[01][\s,;]+){3}", line))


def _text_rows(text: str) -> list[tuple[Line, str]]:
    """Each row's line, with the gap before it, and its digits."""
    rows: list[tuple[Line, str]] = []
    depth, gap, pending = 0, 0, ""
    for line in content_lines(_LABEL.sub("\f@", _WRAPPER.sub("", text)), _is_heading):
        gap = max(gap, 0 if depth else line.gap)
        for piece in re.split(r"([\[\]@])", line.text + "\n"):
            depth += (piece == "[") - (piece == "]")
            if not 0 <= depth <= limits.NESTING:
                raise line.error("has brackets that do not match; mend them")
            pending += piece if piece not in ("[", "]", "@") else ""
            # Inside brackets a row runs on over lines, as NumPy wraps it.
            if piece == "]" or (not depth and piece.endswith("\n")):
                parts = [part for part in pending.split(";") if part.strip()]
                by_semicolon = len(parts) > 1 and all(len(part.split()) > 1 for part in parts)
                for cells in parts if by_semicolon else [pending] * bool(pending.strip(" \t\n,;")):
                    rows.append((line._replace(gap=gap), _digits(line, cells.strip())))
                    gap = 0
                    _check_shape(len(rows), len(rows[-1][1]))
                closes_matrix = piece == "]" and not pending.strip(" \t\n,;")
                gap, pending = _STRONG if closes_matrix else gap, ""
            gap = _STRONG if piece == "@" else gap
    if depth:
        raise InputError("ends inside brackets; check that the file is whole")
    return rows


def _headed_order(text: str, columns: int) -> list[int] | None:
    """The columns in [X|Z] order, where a heading such as `z0,x0,z1,x1` or `[Z|X]` tells them."""
    half = columns // 2
    if heading := _COLUMN_NAMES.search(text):
        names = [(letter, int(index)) for letter, index in re.findall("([xz])_?([0-9]+)", heading[0].lower())]
        paired = {(letter, index) for letter in "xz" for _, index in names}
        if len(names) == len(paired) == columns and paired == set(names):
            return sorted(range(columns), key=names.__getitem__)
    if {"".join(pair).lower() for pair in _HALVES.findall(text[:100_000])} == {"zx"} and half:
        return [*range(half, columns), *range(half)]
    return None


def from_text(text: str) -> BinaryMatrix:
    barred = (
        [line for line in content_lines(text) if _LOOKS_BARRED.match(line.text.lstrip("["))]
        if "|" in text
        else []
    )
    rows = []
    for line in barred:
        halves = _BARRED.fullmatch(re.sub(r"^\[+|\]+(?=[\s,;]*$)", "", line.text))
        x, z = (re.sub("[^01]", "", half) for half in halves.groups()) if halves else ("", "?")
        if len(x) != len(z):
            raise line.error("is not a row [X|Z] of 0 and 1 with equal halves; mend it")
        rows.append((line._replace(gap=0), x + z))
    rows = rows or _text_rows(text)
    if not rows:
        raise InputError("holds no rows; give a matrix of 0 and 1, or a list of Pauli strings")
    columns = len(rows[0][1])
    _check_shape(len(rows), columns)
    for line, digits in rows:
        if len(digits) != columns:
            raise line.error(
                f"has {len(digits)} entries but the first row has {columns}; make the rows equal"
            )
    widest = max((line.gap for line, _ in rows[1:]), default=0)
    gaps = [index for index, (line, _) in enumerate(rows) if index and widest and line.gap == widest]
    labels = [label.lower() for label in _LABEL.findall(text) if label]
    if order := _headed_order(text, columns):
        pick = operator.itemgetter(*order[::-1])
        return BinaryMatrix([int("".join(pick(digits)), 2) for _, digits in rows], columns, "blocks")
    values = [int(digits[::-1], 2) for _, digits in rows]
    return BinaryMatrix(values, columns, "blocks" if barred else None, gaps, widest == _STRONG, labels)
