"""Naming a logical operator: by Pauli strings where there are logical qubits, and else by matrix entries."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np

from .. import limits
from ..pauli import dense
from ..pauli.strings import Terms
from ..pauli.text import labelled
from .expansion import Expansion
from .frames import Frame
from .subsystem import logical_part


def logical_terms(matrix: np.ndarray, floor: float) -> dict[str, float]:
    """A logical operator by Pauli strings or, where d is not a power of two, by matrix entries."""
    if not len(matrix) & len(matrix) - 1:
        return labelled(dense.from_matrix(matrix, floor))
    return _entries(matrix, floor, "Re[{0},{0}]")


def _entries(matrix: np.ndarray, floor: float, diagonal: str) -> dict[str, float]:
    names = {}
    for i, j in np.argwhere(np.triu(np.abs(matrix) > floor)).tolist():
        names[diagonal.format(i) if i == j else f"Re[{i},{j}]"] = float(matrix[i, j].real)
        names[f"Im[{i},{j}]"] = float(matrix[i, j].imag)
    return {name: value for name, value in names.items() if abs(value) > floor}


def _logical(frame: Frame, element: int) -> np.ndarray:
    limits.require(
        frame.kets.dimension, 1 << limits.MATRIX_QUBITS, "codewords in a block whose terms are named"
    )
    return logical_part(frame.matrix(element), frame.kets.gauge)


def _tensor(
    group: Mapping[tuple[int, ...], complex], spelt: Sequence[Mapping[int, Mapping[Any, float]]]
) -> tuple[np.ndarray, list[list[Any]]]:
    """Coefficients on products of elements as those on products of names, and the names on each axis."""
    names = [list(dict.fromkeys(name for terms in axis.values() for name in terms)) for axis in spelt]
    limits.require(math.prod(map(len, names)), limits.DENSE_AMPLITUDES, "logical terms on one set of blocks")
    places = [{element: place for place, element in enumerate(axis)} for axis in spelt]
    tensor = np.zeros([len(axis) for axis in spelt])
    for elements, value in group.items():
        tensor[*(axis[element] for axis, element in zip(places, elements))] = value.real
    for axis, axis_names in zip(spelt, names):
        tensor = np.tensordot(
            tensor, [[terms.get(name, 0.0) for name in axis_names] for terms in axis.values()], (0, 0)
        )
    return tensor, names


def _products(
    expansion: Expansion, vector: np.ndarray, by_qubits: bool, floor: float
) -> Iterator[tuple[list, float]]:
    """Each term of a logical operator, as (block, name) pairs, with its coefficient."""

    @cache
    def spell(frame: Frame, element: int) -> Mapping[Any, float]:
        matrix = _logical(frame, element)
        if by_qubits:
            return dense.from_matrix(matrix)
        levels = {f"N[{i}]": 0.0 for i in range(len(matrix)) if np.abs(np.diag(matrix)).max() > 1e-14}
        return levels | _entries(matrix, 1e-14, "N[{0}]")

    for blocks, group in expansion.by_blocks(vector).items():
        frames = [expansion.frames[block] for block in blocks]
        tensor, names = _tensor(
            group, [{e: spell(f, e) for e in axis} for f, axis in zip(frames, zip(*group))]
        )
        # The N of a block add up to zero, so the value that most of them share can be taken from all.
        for axis, axis_names in enumerate(names):
            if levels := [place for place, name in enumerate(axis_names) if str(name).startswith("N")]:
                view = np.moveaxis(tensor, axis, 0)
                view[levels] -= np.sort(view[levels], axis=0)[(len(levels) - 1) // 2]
        for place in np.argwhere(np.abs(tensor) > floor).tolist():
            yield (
                [(block, axis_names[k]) for block, axis_names, k in zip(blocks, names, place)],
                float(tensor[*place]),
            )


def _qubit_counts(expansion: Expansion) -> list[int] | None:
    sizes = [frame.kets.dimension // frame.kets.gauge for frame in expansion.frames]
    return None if any(size & size - 1 for size in sizes) else [size.bit_length() - 1 for size in sizes]


def pauli_terms(expansion: Expansion, vector: np.ndarray, floor: float) -> Terms | None:
    """A vector of logical rows as a sum on the logical qubits; None if the blocks do not hold qubits."""
    if (counts := _qubit_counts(expansion)) is None:
        return None
    firsts = [0, *accumulate(counts)]
    products = _products(expansion, vector, True, floor)
    return {sum(p << 2 * firsts[block] for block, p in word): value for word, value in products}


def block_terms(expansion: Expansion, vector: np.ndarray, blocks: int, floor: float) -> dict[str, float]:
    """The same by name, for a code of so many blocks. `b2:N[1]` is |1⟩⟨1| on block 2, less its trace."""
    if (terms := pauli_terms(expansion, vector, floor)) is not None:
        return labelled(terms)
    if blocks == 1:
        group = expansion.by_blocks(vector).get((0,), {})
        parts = [value.real * _logical(expansion.frames[0], element) for (element,), value in group.items()]
        return logical_terms(np.sum(parts, axis=0), floor) if parts else {}
    products = sorted(_products(expansion, vector, False, floor), key=lambda pair: (len(pair[0]), pair[0]))
    return {" ".join(f"b{block}:{name}" for block, name in word): value for word, value in products}
