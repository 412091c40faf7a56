"""Codes in JSON and YAML: a mapping with `hx` and `hz`, or with `h`."""

from __future__ import annotations

import re
from typing import Any

from ... import limits
from ...errors import InputError, quoted
from ..text.decoding import parse_json
from ..text.table import key

WHOLE = ("h", "stabilizers", "stabilisers", "checks", "checkmatrix", "paritycheckmatrix")


def _parse_yaml(text: str) -> Any:
    import yaml

    # The base loader builds only strings, lists and mappings, and keeps a row like 0110 as written.
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        depth = 0
        for event in yaml.parse(text, loader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            limits.require(depth, limits.NESTING, "nested levels", "write it flat")
        return yaml.load(text, loader)
    except yaml.YAMLError as error:
        cause = quoted(" ".join(str(error).split()), 160)
        raise InputError(f"is not valid YAML ({cause}); mend that line") from None


def read_mapping(name: str, text: str) -> dict[str, Any] | None:
    """The file's mapping by key, or None if it is some other text."""
    if name.lower().endswith((".yaml", ".yml")):
        document = _parse_yaml(text)
    elif re.match(r"(?:\s++|(?:#|//).*+)*+\{\s*+[\"}]", text):
        document = parse_json(text)
    else:
        return None
    if not isinstance(document, dict):
        return None
    mapping = {key(name): value for name, value in document.items()}
    if len(mapping) < len(document):
        raise InputError("has two keys that differ only in case or punctuation; remove one")
    return mapping


def as_text(value: Any) -> str:
    """A list of rows or of Pauli strings, with one on each line."""
    if isinstance(value, str):
        return value
    if not isinstance(value, list):
        raise InputError("is not a list; give rows of 0 and 1, or Pauli strings")
    limits.require(len(value), limits.CHECKS, "rows", "remove redundant checks")
    if all(isinstance(cell, int) or cell in ("0", "1") for cell in value):
        value = [value]
    lines, size = [], 0
    for index, row in enumerate(value):
        cells = row if isinstance(row, list) else [row]
        if not all(isinstance(cell, str | int | float) for cell in cells):
            raise InputError(f"row {index} is not a list of 0 and 1, or a Pauli string; mend it")
        size += sum(len(str(cell)) for cell in cells)  # an alias in YAML may repeat a long row
        limits.require(size, limits.TEXT_BYTES, "characters in a matrix")
        lines.append(" ".join(map(str, cells)))
    return "\n".join(lines)
