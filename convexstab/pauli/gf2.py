"""Linear algebra over GF(2), on vectors packed into integers."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple


class Echelon:
    """A growing basis. Each vector carries a tag, which follows it through the elimination."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self._rows: dict[int, tuple[int, int]] = {}
        self._pivots = 0
        for vector in vectors:
            self.add(vector)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[int]:
        return (vector for vector, _ in self._rows.values())

    def __contains__(self, vector: int) -> bool:
        return not self.reduce(vector)[0]

    def reduce(self, vector: int, tag: int = 0) -> tuple[int, int]:
        """The canonical residue modulo the span, and `tag` plus the tags of the rows used."""
        while hit := vector & self._pivots:
            row, row_tag = self._rows[hit.bit_length()]
            vector ^= row
            tag ^= row_tag
        return vector, tag

    def add(self, vector: int, tag: int = 0) -> tuple[int, int]:
        """Insert the residue and return it with its tag; it is zero for a dependent vector."""
        vector, tag = self.reduce(vector, tag)
        if vector:
            self._rows[vector.bit_length()] = vector, tag
            self._pivots |= 1 << vector.bit_length() - 1
        return vector, tag


def eliminate(vectors: Iterable[int], image: Callable[[int], int]) -> tuple[Echelon, tuple[int, ...]]:
    """For a linear map on a span: its image, tagged with preimages, and a basis of its kernel."""
    echelon, kernel = Echelon(), Echelon()
    for vector in vectors:
        residue, preimage = echelon.add(image(vector), vector)
        if not residue:
            kernel.add(preimage)
    return echelon, tuple(kernel)


class Coset(NamedTuple):
    """The affine space `offset + span(basis)`, with an independent basis."""

    offset: int
    basis: tuple[int, ...]

    def elements(self) -> Iterator[int]:
        current = self.offset
        yield current
        for step in range(1, 1 << len(self.basis)):
            current ^= self.basis[(step & -step).bit_length() - 1]
            yield current

    def where(self, condition: Callable[[int], int]) -> Coset | None:
        """The elements on which an affine function with values 0 and 1 is 1."""
        base = condition(self.offset)
        slopes = [condition(self.offset ^ vector) != base for vector in self.basis]
        if not any(slopes):
            return self if base else None
        first = slopes.index(True)
        pivot = self.basis[first]
        basis = [v ^ pivot if slope else v for v, slope in zip(self.basis, slopes)]
        return Coset(self.offset if base else self.offset ^ pivot, (*basis[:first], *basis[first + 1 :]))


def images(linear: Callable[[int], int], vectors: Iterable[int]) -> Iterator[int]:
    """Each image from that of a recent vector, since long strings often come in runs that differ little."""
    recent = deque([(0, 0)], maxlen=6)
    for vector in vectors:
        near, known = min((0, 0), *recent, key=lambda pair: (pair[0] ^ vector).bit_count())
        recent.append((vector, known ^ linear(near ^ vector)))
        yield recent[-1][1]
