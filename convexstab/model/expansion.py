"""What operators do to a code of blocks: the Kronecker product of their expansions in each block's frame.

An operator's cost depends only on the blocks that it touches.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import product

import numpy as np

from .. import limits
from ..pauli.strings import Pauli, factors
from .frames import Atom, Frame, Kind, Logical, frame_of, logical_string
from .sparse_code import Kets

Word = tuple[tuple[int, Atom], ...]  # a product of operators, each on the block of that number
Sum = list[tuple[Word, float]]
_BASIS_SIZE, _MATRIX_WORDS = 32, 20_000


# A product of frame elements on some blocks, with V on all others: the blocks, the elements, and whether
# this is its imaginary part.
Row = tuple[tuple[int, ...], tuple[int, ...], bool]


class Expansion:
    """`matrix` has a column for each word, and real, orthonormal rows. Each row has a `Kind`."""

    def __init__(self, blocks: Sequence[Kets], words: Sequence[Word]) -> None:
        from scipy import sparse

        atoms: dict[Kets, dict[Atom, None]] = {kets: {} for kets in blocks}
        for block, atom in (pair for word in words for pair in word):
            atoms[blocks[block]][atom] = None
        frames = {kets: frame_of(kets, tuple(sorted(used, key=_order))) for kets, used in atoms.items()}
        self.frames = [frames[kets] for kets in blocks]
        multiplied = cache(_multiplied)
        row_of: dict[Row, tuple[int, Kind]] = {}
        rows: list[int] = []
        values: list[float] = []
        starts = [0]
        for word in words:
            for places, parts in multiplied(tuple((self.frames[block], atom) for block, atom in word)):
                touched = tuple(word[place][0] for place in places)
                for elements, imaginary, kind, value in parts:
                    rows.append(row_of.setdefault((touched, elements, imaginary), (len(row_of), kind))[0])
                    values.append(value)
            limits.require(len(rows), limits.SPARSE_ENTRIES, "entries in the action on blocks", _LIGHTER)
            starts.append(len(rows))
        self.rows = list(row_of)
        self.kinds = np.array([kind for _, kind in row_of.values()], int)
        self.matrix = sparse.csc_array(
            (np.array(values), np.array(rows, int), starts), (len(row_of), len(words))
        )

    def image(self, coefficients: np.ndarray) -> np.ndarray:
        """The action of a sum of the words, in which what cancels leaves nothing."""
        image = self.matrix @ coefficients
        return image * (np.abs(image) > 1e-14 * (abs(self.matrix) @ np.abs(coefficients)))

    def by_blocks(self, vector: np.ndarray) -> dict[tuple[int, ...], dict[tuple[int, ...], complex]]:
        """The nonzero coefficients of products of elements, by the blocks that those are on."""
        groups: dict[tuple[int, ...], dict[tuple[int, ...], complex]] = {}
        for index in np.flatnonzero(vector).tolist():
            blocks, elements, imaginary = self.rows[index]
            group = groups.setdefault(blocks, {})
            group[elements] = group.get(elements, 0) + vector[index] * (1j if imaginary else 1)
        return groups


_LIGHTER = "use strings that touch fewer blocks"


def _order(atom: Atom) -> int:
    return atom if isinstance(atom, int) else -1


def _multiplied(
    operators: tuple[tuple[Frame, Atom], ...],
) -> list[tuple[tuple[int, ...], list[tuple[tuple[int, ...], bool, Kind, float]]]]:
    """The real entries of a product, grouped by the places in it at which the element is not V."""
    expansions = [frame.expansions[atom] for frame, atom in operators]
    limits.require(
        math.prod(map(len, expansions)), limits.LISTED_TERMS * 16, "entries for one string", _LIGHTER
    )
    groups: dict[tuple[int, ...], list[tuple[tuple[int, ...], bool, Kind, float]]] = {}
    for choice in product(*expansions):
        places = tuple(place for place, (element, _) in enumerate(choice) if element)
        elements, value = tuple(choice[place][0] for place in places), math.prod(c for _, c in choice)
        kinds = {operators[place][0].elements[element].kind for place, element in zip(places, elements)}
        kind = max(kinds, default=Kind.IDENTITY)
        kind = Kind.DRESSED if kind is Kind.LOGICAL and Kind.GAUGE in kinds else kind
        parts = ((False, value.real), (True, value.imag))
        groups.setdefault(places, []).extend(
            (elements, side, kind, part) for side, part in parts if abs(part) > 1e-15
        )
    return list(groups.items())


def string_word(p: Pauli, sites: Sequence[tuple[int, int]]) -> Word:
    """A string, given the block of each qubit and its number there."""
    atoms: dict[int, int] = {}
    for qubit, letter in factors(p):
        block, place = sites[qubit]
        atoms[block] = atoms.get(block, 0) | letter << 2 * place
    return tuple(sorted(atoms.items()))


def logical_sum(blocks: Sequence[Kets], terms: Iterable[tuple[Pauli, float]]) -> Sum:
    """A Pauli sum on the logical qubits, which are numbered block by block."""
    counts = [(kets.dimension // kets.gauge).bit_length() - 1 for kets in blocks]
    sites = [(block, qubit) for block, count in enumerate(counts) for qubit in range(count)]
    words = ((string_word(p, sites), value) for p, value in terms)
    return [
        (tuple((block, logical_string(atom, counts[block])) for block, atom in word), v) for word, v in words
    ]


@cache
def _basis(size: int) -> tuple[np.ndarray, list[Logical]]:
    """Gell-Mann's matrices after the identity, orthonormal under tr(AB) / size: stacked, and as atoms."""
    units = np.eye(size * size).reshape(size, size, size, size)
    i, j = np.triu_indices(size, 1)
    steps = np.tril(np.ones((size, size)), -1) - np.diag(np.arange(size))
    steps[0] = 1
    diagonal = np.einsum("ki,iiab->kab", steps, units)
    basis = np.concatenate([diagonal, units[i, j] + units[j, i], 1j * (units[i, j] - units[j, i])])
    basis *= math.sqrt(size) / np.linalg.norm(basis, axis=(1, 2), keepdims=True)
    return basis, list(map(Logical, basis))


def matrix_sum(blocks: Sequence[Kets], matrix: np.ndarray) -> Sum | None:
    """A matrix on the logical states. None if it is no short sum of products."""
    sizes = [kets.dimension // kets.gauge for kets in blocks]
    if len(sizes) == 1:
        size = float(np.linalg.norm(matrix)) / math.sqrt(len(matrix))
        return [(((0, Logical(matrix / size)),), size)] if size else []
    if max(sizes) > _BASIS_SIZE:
        return None
    tensor = matrix.reshape(sizes * 2)
    for done, size in enumerate(sizes):
        tensor = np.tensordot(tensor, _basis(size)[0].conj() / size, ([0, len(sizes) - done], [1, 2]))
    places = np.argwhere(np.abs(tensor) > 1e-14 * np.linalg.norm(tensor)).tolist()
    if len(places) > _MATRIX_WORDS:
        return None
    atoms = [_basis(size)[1] for size in sizes]
    return [
        (tuple((b, atoms[b][k]) for b, k in enumerate(place) if k), tensor[*place].real) for place in places
    ]
