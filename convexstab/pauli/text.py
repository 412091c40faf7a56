"""Single Pauli strings to and from text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

import numpy as np

from .. import limits
from ..errors import InputError, quoted
from .spelling import spelt_in_order
from .strings import LETTERS, Pauli, Signed, Terms, factors, reading_order, weight, width

DASHES = str.maketrans("−–—‐‑﹣－", "-" * 7)
_DIGITS = str.maketrans("I_XZYixzy", "001230123")
_PAIRS = str.maketrans({f"{v:x}": LETTERS[v >> 2] + LETTERS[v & 3] for v in range(16)})
_DENSE = re.compile(r"[IXYZ_ixyz]+")
_FACTOR = re.compile(r"([IXYZixyz])_?([0-9]+)")
_SPARSE = re.compile(r"(?:[IXYZixyz]_?[0-9]++[\s*]*+)++")


def label(p: Pauli) -> str:
    """The sparse spelling, such as `X1 Z3`."""
    return " ".join(f"{LETTERS[letter]}{qubit}" for qubit, letter in factors(p)) or "I"


def dense_label(p: Pauli, qubits: int) -> str:
    return f"{p:x}".translate(_PAIRS)[::-1].ljust(qubits, "I")[:qubits]


def signed_label(signed: Signed, qubits: int) -> str:
    return ("+" if signed[1] > 0 else "-") + dense_label(signed[0], qubits)


def labelled(terms: Mapping[Pauli, float]) -> dict[str, float]:
    """The terms by their sparse spellings, in reading order."""
    strings, size = list(terms), (width(terms) + 3) // 4
    # Arrays cost time for every qubit, and a loop for every factor.
    if len(strings) < 16 or (size > 8 and sum(map(weight, strings)) * 16 < size * len(strings)):
        return {label(p): float(terms[p]) for p in sorted(strings, key=reading_order)}
    order, names = spelt_in_order(strings, size)
    return dict(zip(names, np.fromiter(terms.values(), float, len(terms))[order].tolist()))


def sum_label(terms: Mapping[Pauli, float], qubits: int | None = None) -> str:
    """A sum as text that reads back exactly. Given `qubits`, its strings are dense."""
    named = {dense_label(p, qubits): float(terms[p]) for p in terms} if qubits else labelled(terms)
    parts = (
        f"{'-' if value < 0 else '+'} {name if abs(value) == 1 else f'{abs(value)!r} {name}'}"
        for name, value in named.items()
    )
    return " ".join(parts).removeprefix("+ ") or "0"


def qubit_index(digits: str) -> int:
    if len(digits) > 9 or int(digits) >= limits.QUBITS:
        raise limits.LimitError(
            f"qubit {digits[:12]} is past the limit of {limits.QUBITS:,} qubits; qubits count from 0"
        )
    return int(digits)


def from_dense(letters: str) -> Pauli:
    limits.require(len(letters), limits.QUBITS, "qubits")
    if letters[0] == "i" and not letters.islower():
        raise InputError(f"{quoted(letters)} has an imaginary phase, so it is not Hermitian; use + or -")
    return int(letters.translate(_DIGITS)[::-1], 4)


def parse_signed(text: object) -> tuple[Signed, int | None]:
    """A signed string, dense or sparse, and its length if it was written dense."""
    if not isinstance(text, str):
        raise InputError(f"{quoted(text)} is not a Pauli string; write it like 'XIZ' or 'X0 Z2'")
    body = (text if text.isascii() else text.translate(DASHES)).strip()
    sign = -1 if body.startswith("-") else 1
    body = body[1:].lstrip() if body.startswith(("+", "-")) else body
    if _DENSE.fullmatch(letters := "".join(body.split())):
        return (from_dense(letters), sign), len(letters)
    if not _SPARSE.fullmatch(body):
        raise InputError(f"{quoted(text)} is not a Pauli string; write it like 'XIZ', '-X_Z' or 'X0 Z2'")
    p = 0
    for letter, digits in _FACTOR.findall(body):
        shift = 2 * qubit_index(digits)
        if p >> shift & 3:
            raise InputError(f"{quoted(text)} names qubit {digits} twice; give each qubit one letter")
        p |= LETTERS.index(letter.upper()) << shift
    return (p, sign), None


def parse_list(texts: Iterable[object]) -> tuple[list[Signed], int | None]:
    """Signed strings, and the common length of the dense ones."""
    strings, first = [], None
    for text in texts:
        signed, length = parse_signed(text)
        strings.append(signed)
        first = first or (length and (text, length))
        if first and length and length != first[1]:
            raise InputError(
                f"{quoted(text)} has {length} letters but {quoted(first[0])} has {first[1]}; "
                "give every string one letter for each qubit"
            )
    return strings, first[1] if first else None


def parse_terms(mapping: Mapping[str, float]) -> Terms:
    """The inverse of `labelled`."""
    terms: Terms = {}
    for text, value in mapping.items():
        (p, sign), _ = parse_signed(text)
        terms[p] = terms.get(p, 0.0) + sign * value
    return terms


def check_range(strings: Iterable[Pauli], length: int | None, qubits: int, owner: str) -> None:
    """Refuse strings that do not fit the `qubits` qubits of `owner`."""
    if length is not None and length != qubits:
        raise InputError(
            f"a dense string has {length} letters but {owner} has {qubits}; "
            "give one letter for each, or write it sparse, like 'X0 Z2'"
        )
    if (needed := width(strings)) > qubits:
        raise InputError(f"qubit {needed - 1} is out of range: {owner} has {qubits}, counted from 0")


def signed_name(signed: Signed, qubits: int) -> str:
    """A string for an error message: sparse where dense would be too long to read."""
    return quoted(signed_label(signed, qubits) if qubits <= 40 else "+-"[signed[1] < 0] + label(signed[0]))
