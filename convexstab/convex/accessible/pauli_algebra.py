"""The Lie algebra of Pauli strings with a connected anticommutation graph, without listing it.

`docs/mathematics.md` states the classification, which is due to Aguilar et al.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ... import limits
from ...pauli.gf2 import Coset, Echelon, eliminate, images
from ...pauli.strings import Commutation, Pauli, bits, union, y_count
from .line_graph import root_edges

Linear = Callable[[Pauli], int]
# Maps a value of a linear map to disjoint cosets that cover the algebra's strings with that value.
Preimages = Callable[[int], list[Coset]]


def classify(generators: Sequence[Pauli]) -> PauliAlgebra:
    commutation = Commutation(generators)
    edges = root_edges([commutation(p) for p in generators])
    return Quadratic(generators) if edges is None else FreeFermion(generators, edges)


def _power(exponent: int) -> str:
    return str(1 << exponent) if exponent <= 10 else f"2^{exponent}"


def _copies(simple: str, exponent: int) -> str:
    return f"{_power(exponent)} × {simple}" if exponent else simple


def _partners(keys: Sequence[int]) -> Callable[[int], list[int]]:
    """A search for the keys k whose k ^ value may be a key too, on short linear hashes of them."""
    source, length = random.Random(0), union(keys).bit_length()
    masks = [source.getrandbits(length) for _ in range(len(keys).bit_length() + 8)]

    def hashed(vector: int) -> int:
        return sum(((vector & mask).bit_count() & 1) << bit for bit, mask in enumerate(masks))

    hashes = np.array([hashed(key) for key in keys])
    taken = np.zeros(1 << len(masks), bool)
    taken[hashes] = True
    return lambda value: [keys[index] for index in np.flatnonzero(taken[hashes ^ hashed(value)]).tolist()]


class FreeFermion:
    """Generators are the edges of a root graph; the algebra holds its paths, times any cycles."""

    def __init__(self, generators: Sequence[Pauli], edges: Sequence[tuple[int, int]]) -> None:
        # `root_edges` numbers a vertex after the neighbour that it was reached from.
        paths, self._cycles = {0: 0}, Echelon()
        for (a, b), p in sorted(zip(map(sorted, edges), generators), key=lambda pair: pair[0][1]):
            if b in paths:
                self._cycles.add(paths[a] ^ paths[b] ^ p)
            else:
                paths[b] = paths[a] ^ p
        self._paths = [self._cycles.reduce(paths[vertex])[0] for vertex in range(len(paths))]
        self._edge_ends = [(self._paths[a], self._paths[b]) for a, b in edges]
        self._ends = set(self._paths)
        if len(self._paths) == 4 and self._paths[1] ^ self._paths[2] == self._paths[3]:
            self._paths.pop()  # each pair of vertices gives the same strings as the other two
        modes = len(self._paths)
        self.dimension = modes * (modes - 1) // 2 << len(self._cycles)
        self.type = _copies(f"so({modes})", len(self._cycles))

    def holds(self, p: Pauli, clash: int) -> bool:
        """Membership, for a string that anticommutes with generator `clash`: it must share an end."""
        residue = self._cycles.reduce(p)[0]
        return any(path ^ residue in self._ends for path in self._edge_ends[clash])

    def preimages(self, image: Linear, commuting_kernel: bool) -> Preimages:
        cycles, kernel = eliminate(self._cycles, image)
        by_image: dict[int, list[tuple[int, Pauli]]] = {}
        for vertex, (path, path_image) in enumerate(zip(self._paths, images(image, self._paths))):
            value, string = cycles.reduce(path_image, path)
            by_image.setdefault(value, []).append((vertex, string))
        partners = _partners(list(by_image))

        def find(wanted: int) -> list[Coset]:
            value, shift = cycles.reduce(wanted)
            pairs = [
                (by_image[key], by_image[key ^ value]) for key in partners(value) if key ^ value in by_image
            ]
            limits.require(sum(len(a) * len(b) for a, b in pairs), 2 * limits.TERMS, "paths in one class")
            return [Coset(p ^ q ^ shift, kernel) for a, b in pairs for i, p in a for j, q in b if i < j]

        return find

    def quotient(self, constraint: Linear, key: Linear) -> tuple[int, Echelon]:
        """How many keys the strings with zero `constraint` have, and the span of those keys."""
        cosets = self.preimages(constraint, False)(0)
        shared = Echelon(map(key, cosets[0].basis if cosets else ()))
        offsets = {shared.reduce(key(coset.offset))[0] for coset in cosets}
        return len(offsets) << len(shared), Echelon([*shared, *offsets])


def _lift(p: Pauli) -> int:
    """Append the bit ℓ that makes Q = ℓ + #Y equal 1. Since ℓ is linear, Q needs no tracking."""
    return p << 1 | ~y_count(p) & 1


def _q(lifted: int) -> int:
    return lifted == _lift(lifted >> 1)


class Quadratic:
    """The algebra holds the products with Q = 1 that anticommute with some generator."""

    def __init__(self, generators: Sequence[Pauli]) -> None:
        self._generators = generators
        self._lifted = Echelon(map(_lift, generators))

    def holds(self, p: Pauli, clash: int) -> bool:
        """Membership, for a string that anticommutes with some generator."""
        return _lift(p) in self._lifted

    def preimages(self, image: Linear, commuting_kernel: bool) -> Preimages:
        """With a commuting kernel Q is affine on each coset, and the cosets are cut to Q = 1."""
        images, kernel = eliminate(self._lifted, lambda lifted: image(lifted >> 1))
        unreached = ~union(images)

        def find(wanted: int) -> list[Coset]:
            if wanted & unreached:
                return []
            residue, offset = images.reduce(wanted)
            if residue:
                return []
            if not commuting_kernel:
                return [Coset(offset >> 1, tuple(Echelon(v >> 1 for v in kernel)))]
            coset = Coset(offset, kernel).where(_q)
            return [Coset(coset.offset >> 1, tuple(v >> 1 for v in coset.basis))] if coset else []

        return find

    def quotient(self, constraint: Linear, key: Linear) -> tuple[int, Echelon]:
        """How many keys the strings with zero `constraint` have, and the span of those keys.

        Strings with zero key must commute with all of them, as stabilizers do with logical operators.
        """
        commutation = Commutation(self._generators)
        _, allowed = eliminate(self._lifted, lambda lifted: constraint(lifted >> 1))
        keys, kernel = eliminate(allowed, lambda lifted: key(lifted >> 1))
        even = Coset(0, kernel).where(lambda lifted: not _q(lifted))
        assert even is not None
        count = _count_odd(allowed)
        if not any(commutation(lifted >> 1) for lifted in even.basis):
            count -= _count_odd(eliminate(allowed, lambda lifted: commutation(lifted >> 1))[1])
        return count >> len(even.basis), Echelon(keys)

    @cached_property
    def _shape(self) -> tuple[int, str]:
        span = Echelon()
        basis = [p for p in self._generators if span.add(p)[0]]
        pairs, arf, odd_centre = _normal_form(list(map(_lift, basis)))
        centre, size = len(basis) - 2 * pairs, 1 << pairs
        if len(self._lifted) > len(basis) or odd_centre:
            copies = centre - (len(self._lifted) == len(basis))
            return size * size - 1 << copies, _copies(f"su({_power(pairs)})", copies)
        if arf:
            return size * (size + 1) // 2 << centre, _copies(f"sp({_power(pairs - 1)})", centre)
        return size * (size - 1) // 2 << centre, _copies(f"so({_power(pairs)})", centre)

    @property
    def dimension(self) -> int:
        return self._shape[0]

    @property
    def type(self) -> str:
        return self._shape[1]


PauliAlgebra = FreeFermion | Quadratic


def _count_odd(basis: Sequence[int]) -> int:
    """The number of vectors with Q = 1 in a span."""
    pairs, arf, odd_centre = _normal_form(basis)
    bias = 0 if odd_centre else (1 - 2 * arf) << len(basis) - pairs
    return ((1 << len(basis)) - bias) // 2


def _normal_form(basis: Sequence[int]) -> tuple[int, int, bool]:
    """Split off anticommuting pairs: their number, Q's Arf invariant, and whether Q is 1 on the rest."""
    commutation = Commutation(lifted >> 1 for lifted in basis)
    gram = [commutation(lifted >> 1) for lifted in basis]
    odd = sum(_q(lifted) << index for index, lifted in enumerate(basis))
    left = (1 << len(basis)) - 1
    pairs = arf = 0
    for u in range(len(basis)):
        if not (left >> u & 1 and gram[u] & left):
            continue
        v = (gram[u] & left & -(gram[u] & left)).bit_length() - 1
        left ^= 1 << u | 1 << v
        row_u, row_v, odd_u, odd_v = gram[u] & left, gram[v] & left, odd >> u & 1, odd >> v & 1
        for row, other in ((row_v, row_u), (row_u, row_v)):
            for w in bits(row):
                gram[w] ^= other
        odd ^= row_v * odd_u ^ row_u * odd_v ^ row_u & row_v
        pairs, arf = pairs + 1, arf ^ odd_u & odd_v
    return pairs, arf, bool(odd & left)
