"""Edge lists whose heading says what the columns are."""

from __future__ import annotations

import re

from ...errors import InputError, quoted
from ..remarks import remark
from ..text.table import Row, Table, find_table, is_aside, is_index, number

_ENDS = [
    ("source", "target"),
    ("control", "target"),
    ("source", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("from", "to"),
    ("start", "end"),
    ("u", "v"),
    ("i", "j"),
    ("a", "b"),
    ("0", "1"),
    ("1", "2"),
]
_NOUN = re.compile(r"^(?:qubit|node|vertex|q(?=.$))|(?<=.)(?:qubit|node|vertex|id)$")
_WEIGHTS = ("weight", "weights", "cost", "costs", "w", "edgeweight", "edgecost")
_MERIT = re.compile(r"(?<!in)fidelit|^fid$|success|reliab|quality")
_LINKING_WORDS = {"", "of", "and", "the", "for", "by", "per", "on", "in", "is", "with", "list", "table"}
_ERROR = re.compile("err|infidelit")


def qubit(cell: str) -> int | None:
    """A qubit's number, also as `q3` or as `numpy.savetxt` writes it."""
    value = number(cell.lstrip("qQ"))
    whole = value is not None and not value.imag and 0 <= value.real < 1e9 and value.real.is_integer()
    return int(value.real) if value is not None and whole else None


def refuse_merit(name: str) -> None:
    if _MERIT.search(name.lower()):
        raise InputError(
            f"{quoted(name, 30)} is better when larger, but a weight is a cost; add a `weight`, such as "
            "-log(fidelity)"
        )


def _ends(names: list[str]) -> list[int]:
    bare = ["" if name.isdigit() else _NOUN.sub("", name) for name in names]
    return next(([bare.index(a), bare.index(b)] for a, b in _ENDS if a in bare and b in bare), [])


def _is_known(name: str) -> bool:
    return name in _WEIGHTS or is_aside(name) or bool(_MERIT.search(name))


def _is_heading(names: list[str]) -> bool:
    while names and not names[-1]:
        names = names[:-1]
    values = [name for name in names if name.isdigit()]
    if values:  # pandas numbers the columns that have no name
        return is_aside(names[0]) and names[1:] in (["0", "1"], ["0", "1", "2"])
    if len(names) == 2 and all(re.fullmatch(r"q\d+", name) for name in names):
        return False  # may be an edge
    return len(names) > 1 and (bool(_ends(names)) or any(map(_is_known, names)))


def _is_title(table: Table, ends: list[int]) -> bool:
    """Words between spaces are column names only if none that is unknown comes before the qubits."""
    if not table.spaced:
        return False
    if not ends:
        placed = is_index(table.names[0]) or table.names[0] == "weight" or _MERIT.search(table.names[-1])
        return not (placed and table.fits() and _LINKING_WORDS.isdisjoint(table.names))
    others = [name for column, name in enumerate(table.names[: max(ends)]) if column not in ends]
    return not all(name and _is_known(name) for name in others)


def _qubit(table: Table, row: Row, column: int) -> int:
    cell = row.cells[column]
    if (value := qubit(cell if cell.startswith("n") else cell.strip("[]()"))) is None:
        raise table.fault(row, column, "is not a qubit; give a whole number from 0")
    return value


def _weight(table: Table, row: Row, column: int) -> float:
    value = table.real(row, column)
    if not value >= 0:
        raise table.fault(row, column, "is not a weight; give a positive number")
    if value == 1 and _ERROR.search(table.names[column]):
        raise table.fault(row, column, "marks a dead edge, but would be read as a cost; remove the row")
    return value


def read_named_edges(text: str) -> tuple[list[tuple[int, int]], list[float | None]] | None:
    """The edges and weights, or None where the columns go by position."""
    table = find_table(text, _is_heading)
    if table is None or _is_title(table, ends := _ends(table.names)):
        return None
    if ends and len(table.names) > 2 and table.has_unnamed_index():
        table, ends = table.indexed(), [column + 1 for column in ends]
    weight = table.column(_WEIGHTS)
    rest = [c for c, name in enumerate(table.names) if c not in (*ends, weight) and not is_aside(name)]
    if weight is None:
        for column in rest:
            refuse_merit(table.headings[column])
    if not table.fits() and ends in ([], [0, 1]) and (table.names[0] or not table.is_ruled()):
        if ends and table.has_unnamed_index() and all(r.cells[2].isdigit() for r in table.indexed().rows()):
            raise InputError(
                f"line {table.line}: the rows have one more cell than the heading, which may be an index "
                "or a weight; name every column"
            )
        return None
    rows = list(table.rows())
    if not ends:
        ends, rest = rest[:2], rest[2:]
        if len(ends) < 2 or not (
            table.names[0] == "" or any(qubit(r.cells[ends[0]]) is not None for r in rows)
        ):
            return None
        for side, usual in enumerate(zip(*_ENDS[:7])):
            if any(table.names[column] in usual for column in (ends[1 - side], *rest)):
                raise InputError(f"line {table.line}: only one end is named; head them source and target")
        remark(f"the qubits of an edge are read by position, from columns {ends[0] + 1} and {ends[1] + 1}")
    if weight is None:
        rest += [c for c, name in enumerate(table.names) if c > max(ends) and not name]
        numeric = [c for c in rest if any(number(row.cells[c]) is not None for row in rows)]
        if len(numeric) > 1:
            raise InputError(f"line {table.line}: several columns may hold the weight; head one `weight`")
        if numeric:
            weight = numeric[0]
            remark(f"the column {quoted(table.headings[weight], 30)} is read as the weight, a cost")
    table.report([*ends, weight])
    if weight is not None and not any(row.cells[weight] for row in rows):
        weight = None
    edges = [(_qubit(table, row, ends[0]), _qubit(table, row, ends[1])) for row in rows]
    return edges, [None if weight is None else _weight(table, row, weight) for row in rows]
