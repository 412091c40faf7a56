"""MacKay's alist format: a sparse matrix listed once by columns and once by rows."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable

from ... import limits
from ...errors import InputError
from ..remarks import remark
from ..text.lines import content_lines, is_prose
from .binary import BinaryMatrix

_Entries = dict[tuple[int, int], int]


def is_alist(text: str) -> bool:
    """Whether the third line has as many entries as the first promises."""
    head = [line.text.split() for line in itertools.islice(content_lines(text[:500_000], is_prose), 3)]
    if len(head) < 3 or len(head[0]) not in (2, 3) or len(head[1]) != 2:
        return False
    whole = all(re.fullmatch("[0-9]{1,9}", cell) for line in head for cell in line)
    return whole and int(head[0][0]) == len(head[2]) and not {"0", "1"}.issuperset(head[0])


def _owners(weights: list[int]) -> list[int]:
    return [owner for owner, weight in enumerate(weights) for _ in range(weight)]


def _matrix(entries: Iterable[tuple[int, int, int]], rows: int, columns: int, paired: bool) -> BinaryMatrix:
    values = [0] * rows
    for row, column, value in entries:
        values[row] |= value << (column << paired)
    return BinaryMatrix(values, columns << paired, "interleaved" if paired else None)


def from_alist(text: str) -> BinaryMatrix:
    """The reading with more columns than rows, with the other as its `transposed`: writers differ."""
    lines = []
    for line in content_lines(text, is_prose):
        if not re.fullmatch(r"(?:[0-9]{1,9}+(?:\s++|$))++", line.text):
            raise line.error("is not a line of an alist file; give whole numbers only")
        lines.append(list(map(int, line.text.split())))
    if len(lines) < 4 or len(lines[0]) not in (2, 3) or lines[0][:2] != [len(lines[2]), len(lines[3])]:
        raise InputError("does not start as an alist file does; give two sizes, two maxima and the weights")
    first, second, *field = lines[0]
    limits.require(max(first, second), limits.CHECKS, "rows or columns")
    limits.require(min(first, second), 2 * limits.QUBITS, "columns")
    if field not in ([], [2], [4]):
        raise InputError(f"is over GF({field[0]}), but qubit codes are over GF(2) or GF(4); check the file")
    total = sum(lines[2])
    numbers = [number for line in lines[4:] for number in line if number]  # zeros are padding
    if total != sum(lines[3]) or len(numbers) not in (2 * total, 4 * total):
        raise InputError("its lists do not match the weights above them; check that the file is whole")
    valued = len(numbers) > 2 * total
    parts = [numbers[k * total : (k + 1) * total] for k in range(4)]
    if not valued:
        choices = [(parts[0], parts[1], [1] * total, [1] * total)]
    elif field:  # each index is followed by its value
        one, two = numbers[: 2 * total], numbers[2 * total :]
        choices = [(one[::2], two[::2], one[1::2], two[1::2])]
    else:  # two blocks of values follow, in either order
        choices = [(parts[0], parts[1], parts[3], parts[2]), (parts[0], parts[1], parts[2], parts[3])]
    for down, across, down_values, across_values in choices:
        entries: _Entries = {(i - 1, j): v for j, i, v in zip(_owners(lines[2]), down, down_values)}
        again = {(i, j - 1): v for i, j, v in zip(_owners(lines[3]), across, across_values)}
        if entries == again and len(entries) == total:
            break
    else:
        raise InputError("its lists by column and by row disagree; count from 1, and mend the entry")
    if max(entries.values(), default=1) > (1 if field == [2] else 3):
        raise InputError("holds a value outside its field; give 1 for X, 2 for Z and 3 for Y")
    paired = valued and field != [2]
    if paired:
        remark("the GF(4) values of the alist file are read as 1 = X, 2 = Z and 3 = Y")
    wide = _matrix(((i, j, v) for (i, j), v in entries.items()), second, first, paired)
    tall = _matrix(((j, i, v) for (i, j), v in entries.items()), first, second, paired)
    if second > first:
        wide, tall = tall, wide
    wide.transposed = tall
    return wide
