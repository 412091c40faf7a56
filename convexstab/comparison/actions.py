"""How a list of operators acts on the code, as one least-squares system."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..convex.coordinates import ClassEncoding, DenseEncoding, Encoding
from ..convex.coordinates.product import ProductEncoding
from ..pauli.strings import Pauli, Terms


def _by_class(encoding: ClassEncoding, strings: Sequence[Pauli], plain: bool) -> tuple[Any, np.ndarray]:
    from scipy import sparse

    row_of = {key: row for row, key in enumerate(encoding.target)}
    matrix = sparse.dok_array((len(row_of) + len(strings), len(strings)))
    for column, (key, sign) in enumerate(map(encoding.classify, strings)):
        # The logical error counts leakage even where equivalence does not.
        leaks = key & 1 or encoding.group.syndrome(key >> 1)
        if (scale := encoding.row_scale(key)) or (plain and leaks and not encoding.is_gauge(key)):
            matrix[row_of.setdefault(key, len(row_of)), column] = sign * (1.0 if plain else scale)
    return matrix, np.concatenate([list(encoding.target.values()), np.zeros(len(strings))])


def _by_sector(encoding: DenseEncoding, strings: Sequence[Pauli], plain: bool) -> tuple[Any, np.ndarray]:
    from scipy import sparse

    inside = sum(3 << 2 * qubit for qubit in encoding.layout)
    sectors: dict[Pauli, list[int]] = {0: []}
    for column, p in enumerate(strings):
        sectors.setdefault(p & ~inside, []).append(column)
    matrices, targets = [], []
    for sector, columns in sectors.items():
        images = encoding.action_columns([strings[column] for column in columns], [sector], plain)
        triangle = np.linalg.qr(np.column_stack([images, encoding.target_rows([sector])]), mode="r")
        matrices.append(sparse.csc_array(np.array(triangle)[:, :-1]))
        targets.append(np.array(triangle)[:, -1])
    order = np.argsort([column for columns in sectors.values() for column in columns]).astype(int)
    return sparse.block_diag(matrices, format="csc")[:, order], np.concatenate(targets)


def action(encoding: Encoding, operators: Sequence[Terms], plain: bool) -> tuple[Any, np.ndarray]:
    """A sparse A and b, with ‖Ac − b‖ the distance from Σ c_j operators_j to the equivalent Hamiltonians.

    With `plain`, it is that sum's logical error instead.
    """
    from scipy import sparse

    row_of = {p: row for row, p in enumerate(dict.fromkeys(p for terms in operators for p in terms))}
    mixing = sparse.dok_array((len(row_of), len(operators)))
    for column, terms in enumerate(operators):
        for p, value in terms.items():
            mixing[row_of[p], column] = value
    if isinstance(encoding, ClassEncoding):
        matrix, target = _by_class(encoding, list(row_of), plain)
    elif isinstance(encoding, ProductEncoding):
        matrix, target = encoding.columns(list(row_of), plain)
    else:
        assert isinstance(encoding, DenseEncoding)
        matrix, target = _by_sector(encoding, list(row_of), plain)
    return sparse.csc_array(matrix.tocsc() @ mixing.tocsc()), target
