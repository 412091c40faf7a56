"""The checks of a code, from a list of Pauli strings or from binary matrices.

Where a text has several readings, one is taken only if the others do not give a code.
"""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ... import limits
from ...errors import InputError, at, quoted, unknown
from ...pauli.gf2 import Echelon
from ...pauli.strings import Commutation, Pauli, Signed
from ...pauli.text import parse_list, parse_signed
from ..arrays import is_array_file, read_arrays
from ..remarks import remark
from ..text.decoding import read_text
from ..text.lines import content_lines, is_prose
from ..text.table import without_asides
from . import binary, documents
from .alist import from_alist, is_alist
from .binary import BinaryMatrix

COLUMN_ORDERS = ("blocks", "interleaved")
_NAME = re.compile(r"^(?:[gsm]_?[0-9]+\s*[:=]|[0-9]+[.:)]\s)\s*", re.IGNORECASE)


class Checks(NamedTuple):
    strings: list[Signed]
    qubits: int | None
    signed: bool = True  # a binary matrix has no signs

    def with_signs(self, signs: Sequence[int] | None) -> list[Signed]:
        """Unsigned rows get `signs`; by default, independent rows get + and the others what follows."""
        if signs is None:
            span = Echelon()
            return self.strings if self.signed else [row for row in self.strings if span.add(row[0])[0]]
        if self.signed or len(signs) != len(self.strings):
            need = (
                "the strings carry their own; remove it"
                if self.signed
                else f"give {len(self.strings)}, one for each row"
            )
            raise InputError(f"signs: {len(signs)} are given, but {need}")
        return [(p, sign) for (p, _), sign in zip(self.strings, signs)]


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _commute(strings: Sequence[Signed]) -> bool:
    clashes = Commutation(p for p, _ in strings)
    return not any(clashes(p) for p, _ in strings)


def _spread(row: int) -> Pauli:
    """X on each column that is set."""
    return int(f"{row:b}", 4)


def _orientations(matrix: BinaryMatrix) -> list[BinaryMatrix]:
    return [dataclasses.replace(matrix, transposed=None), *filter(None, [matrix.transposed])]


def _oriented(readings: list[Checks]) -> Checks | None:
    """Of an alist file's readings, the one that commutes, and of several the one on most qubits."""
    valid = sorted((c for c in readings if _commute(c.strings)), key=lambda c: -(c.qubits or 0))
    if any(other.qubits == valid[0].qubits and other != valid[0] for other in valid[1:]):
        raise InputError(
            "a square alist matrix does not say which side is the qubits, and both readings commute; "
            "save it as MatrixMarket or .npy"
        )
    if valid:
        remark(f"the alist file is read as checks on {valid[0].qubits} qubits")
    return valid[0] if valid else None


def css(hx: BinaryMatrix, hz: BinaryMatrix) -> Checks:
    if hx.transposed or hz.transposed:
        pairs = [(x, z) for x in _orientations(hx) for z in _orientations(hz)]
        # Two files of one shape come from one writer, so they are turned together.
        alike = len(pairs) == 4 and len(hx.rows) == hx.columns == len(hz.rows) == hz.columns
        pairs = pairs[::3] if alike else pairs
        if checks := _oriented([css(x, z) for x, z in pairs if x.columns == z.columns]):
            return checks
    if hx.columns != hz.columns:
        raise InputError(
            f"hx has {hx.columns} columns but hz has {hz.columns}; give each one for every qubit"
        )
    return Checks(
        [(_spread(row) << half, 1) for half, m in enumerate((hx, hz)) for row in m.rows], hx.columns, False
    )


def symplectic(matrix: BinaryMatrix, columns: str | None) -> Checks:
    """Rows that hold both parts, as [X|Z] or as x0 z0 x1 z1 ..."""
    if columns is not None and (columns := str(columns).strip().lower()) not in COLUMN_ORDERS:
        with at("columns"):
            raise unknown("order", columns, COLUMN_ORDERS)
    if matrix.order in COLUMN_ORDERS and columns not in (None, matrix.order):
        raise InputError("the file's own form gives the order of its columns; remove `columns`")
    if matrix.columns % 2 or not matrix.columns:
        raise InputError(
            f"has {matrix.columns} columns, so it is not [X|Z]; give a CSS pair as `hx` and `hz`"
        )
    if (columns or matrix.order) == "unknown":
        raise InputError(
            "does not say whether its columns are [X|Z] or interleaved as x0 z0 x1 z1; set columns = "
            '"blocks" or "interleaved", or give it as `hx` or `hz` if it is half of a CSS code'
        )
    half = matrix.columns // 2
    if (columns or matrix.order) == "interleaved":
        return Checks([(row, 1) for row in matrix.rows], half, False)
    return Checks(
        [(_spread(row % (1 << half)) | _spread(row >> half) << 1, 1) for row in matrix.rows], half, False
    )


def _split(matrix: BinaryMatrix, row: int) -> Checks:
    halves = [BinaryMatrix(rows, matrix.columns) for rows in (matrix.rows[:row], matrix.rows[row:])]
    return css(*halves[:: -1 if matrix.labels[:1] == ["z"] else 1])


def from_matrix(matrix: BinaryMatrix, columns: str | None) -> Checks:
    """One matrix, or an Hx, Hz pair with a gap between them."""
    if matrix.transposed:
        turns = [turn for turn in _orientations(matrix) if not turn.columns % 2]
        if checks := _oriented([symplectic(turn, columns) for turn in turns]):
            return checks
    if columns is not None:
        return symplectic(matrix, columns)
    if len(matrix.labels) == 1 and not (matrix.gaps or matrix.order):
        half = f"h{matrix.labels[0]}"
        raise InputError(
            f"its only matrix is called {half}; give it as `{half}` if it is half of a CSS code, or set "
            'columns = "blocks" if it is [X|Z]'
        )
    if matrix.gap_is_sure and len(matrix.gaps) > 1:
        raise InputError(f"holds {len(matrix.gaps) + 1} matrices; give one [X|Z] matrix, or Hx and then Hz")
    pairs = (_split(matrix, row) for row in matrix.gaps[:100])
    valid = [pair for pair in pairs if _commute(pair.strings)]
    if len(matrix.gaps) == 1 and (valid or matrix.gap_is_sure or matrix.columns % 2):
        return _split(matrix, matrix.gaps[0])
    if not (valid and matrix.columns % 2) and _commute((single := symplectic(matrix, None)).strings):
        valid.append(single)
    if len(valid) > 1:
        raise InputError(
            "its blank lines allow more than one reading, as one [X|Z] matrix or as an Hx, Hz pair; set "
            'columns = "blocks" for the first, or leave a single blank line between Hx and Hz'
        )
    if valid:
        return valid[0]
    if not matrix.order and _commute([(row, 1) for row in matrix.rows]):
        raise InputError(
            "its rows anticommute if read as [X|Z], but commute if interleaved as x0 z0 x1 z1; set columns = "
            '"interleaved" if that is meant, or "blocks" to see the pair at fault'
        )
    if len(matrix.gaps) == 1:
        return _split(matrix, matrix.gaps[0])
    clashes = Commutation(p for p, _ in single.strings)
    row, clash = next((row, clashes(p)) for row, (p, _) in enumerate(single.strings) if clashes(p))
    raise InputError(
        f"rows {row} and {clash.bit_length() - 1}, counted from 0, anticommute when read as [X|Z]; "
        "mend them, or give it as `hx` or `hz` if it is half of a CSS code"
    )


def from_pauli_list(text: str) -> Checks:
    by_token: list[str] = []
    by_line: list[str] = []
    for line in content_lines(text, lambda line: is_prose(line) and not re.search(r"[IXYZ_]{3}", line)):
        body = re.sub(r"([+-])\s+", r"\1", re.sub(r"[\[\]()\"'<>⟨⟩]", " ", _NAME.sub("", line.text))).strip(
            " \t,;"
        )
        cells = [cell.split() for cell in re.split(r"[,;]|(?<=\S)\s+(?=[+-])", body) if cell.strip()]
        if all(len(cell) == 1 and len(cell[0].lstrip("+-")) <= 1 for cell in cells):
            cells = [[cell[0] for cell in cells]] if cells else []
        for tokens in cells:
            whole = any(len(token.lstrip("+-")) == 1 or token[-1].isdigit() for token in tokens)
            with at(f"line {line.number}"):
                for string in (strings := [" ".join(tokens)] if whole else tokens):
                    parse_signed(string)
            by_token += strings
            by_line.append(" ".join(tokens))
        limits.require(len(by_token), limits.CHECKS, "stabilizers", "remove redundant ones")
    if not by_token:
        raise InputError("holds no checks; give a list of Pauli strings, or a matrix of 0 and 1")
    readings = []
    for strings in [by_token, by_line][: 1 + (1 < len(by_line) < len(by_token))]:
        try:
            readings.append(Checks(*parse_list(strings)))
        except InputError:
            if strings is by_line and readings:
                break
            if strings is by_line or not 1 < len(by_line) < len(by_token):
                raise
    valid = readings if len(readings) == 1 else [checks for checks in readings if _commute(checks.strings)]
    if len(valid) > 1:
        raise InputError(
            "its spaces may stand between stabilizers or inside them, and both readings commute; put one "
            "stabilizer on each line, without spaces"
        )
    return (valid or readings)[0]


def _listed_matrix(path: Any, text: str) -> BinaryMatrix | None:
    """The matrix of a file in one of the sparse formats."""
    if binary.is_matrix_market(text):
        return binary.from_matrix_market(text)
    return from_alist(text) if str(path).lower().endswith(".alist") or is_alist(text) else None


def _from_text(text: str, columns: str | None) -> Checks:
    return (
        from_matrix(binary.from_text(text), columns) if binary.looks_binary(text) else from_pauli_list(text)
    )


def _entry(mapping: dict[str, Any], name: str) -> BinaryMatrix | None:
    with at(name):
        text = documents.as_text(mapping[name])
        return binary.from_text(text) if text.strip() else None


def _from_mapping(mapping: dict[str, Any], columns: str | None) -> Checks:
    whole = [name for name in documents.WHOLE if name in mapping]
    if {"hx", "hz"} <= mapping.keys():
        used, hx, hz = ["hx", "hz"], _entry(mapping, "hx"), _entry(mapping, "hz")
        if not (either := hx or hz):
            raise InputError("hx and hz are both empty; give some checks")
        checks = css(hx or BinaryMatrix([], either.columns), hz or BinaryMatrix([], either.columns))
    elif len(used := whole) == 1:
        with at(whole[0]):
            checks = _from_text(documents.as_text(mapping[whole[0]]), columns)
    else:
        raise InputError(f"has the keys {quoted(list(mapping))}; give `hx` and `hz`, or one matrix `h`")
    stated = str(mapping["n"]) if isinstance(mapping.get("n"), int | str) else ""
    if stated.isdigit() and checks.qubits and stated != str(checks.qubits):
        raise InputError(
            f"says n = {stated[:20]}, but its checks are on {checks.qubits} qubits; give `h` as [X|Z], or "
            "`hx` and `hz` as rows of 0 and 1"
        )
    if skipped := [name for name in mapping if name not in used]:
        remark(f"the code is read from {' and '.join(used)}; skipped: {quoted(skipped, 200)}")
    return checks


def read_matrix(source: Any, name: str = "") -> BinaryMatrix:
    """One binary matrix, from a path or an array. In an archive of several, it is the one called `name`."""
    if not is_path(source):
        return binary.from_array(source)
    with at(os.path.basename(source)):
        if not is_array_file(source):
            text = read_text(source)
            if (mapping := documents.read_mapping(str(source), text)) is not None:
                matrix_key = next((key for key in (name, *documents.WHOLE) if key in mapping), None)
                if not (matrix_key and (entry := _entry(mapping, matrix_key))):
                    raise InputError(f"has no rows under the key `{name or 'h'}`; give it as `file`")
                return entry
            matrix = _listed_matrix(source, text) or binary.from_text(without_asides(text))
            if matrix.gap_is_sure and matrix.gaps:
                raise InputError("holds more than one matrix; give it as `file`, or split it")
            return matrix
        arrays = _by_name(read_arrays(source))
        if len(arrays) != 1 and name not in arrays:
            raise InputError(
                f"holds {len(arrays)} arrays, and none is named {name or 'as expected'}; save it by itself"
            )
        return binary.from_array(arrays.get(name, next(iter(arrays.values()))))


def _by_name(arrays: dict[str, Any]) -> dict[str, Any]:
    return {name.lower().replace("_", ""): array for name, array in arrays.items()}


def read_checks(path: Any, columns: str | None) -> Checks:
    with at(os.path.basename(path)):
        if is_array_file(path):
            arrays = _by_name(read_arrays(path))
            if {"hx", "hz"} <= arrays.keys():
                return css(binary.from_array(arrays["hx"]), binary.from_array(arrays["hz"]))
            if len(arrays) != 1:
                raise InputError(f"holds {len(arrays)} arrays; save one [X|Z] matrix, or two named hx and hz")
            matrix = binary.from_array(*arrays.values())
            matrix.labels = [name[1] for name in arrays if name in ("hx", "hz")]
            return from_matrix(matrix, columns)
        text = read_text(path)
        if (mapping := documents.read_mapping(str(path), text)) is not None:
            return _from_mapping(mapping, columns)
        if re.search(r"(?im)^\s*+(?:openqasm|qreg|(?:h|cx|cnot|cz) [0-9])", text[:100_000]):
            raise InputError("is a circuit, not a list of checks; give it as `encoder`")
        if listed := _listed_matrix(path, text):
            return from_matrix(listed, columns)
        return _from_text(without_asides(text), columns)
