"""Linear maps of Pauli strings that act on each site alone, a site being one qubit or two.

Such a map M is a 2 by 2 or 4 by 4 block for each site, stored as the images of the site's X and Z in turn.
That M·p acts on the code as a given string does is linear in the blocks. Which blocks are allowed is not,
so that is settled by a search of the solutions, which are few.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import accumulate, compress
from operator import xor

from .. import progress
from ..convex.accessible.space import linked_groups
from ..pauli.gf2 import Echelon
from ..pauli.strings import Commutation, Pauli, bits, support

Site = tuple[int, ...]
Prices = Mapping[int, int]  # of the allowed blocks, best first

_PAIRS_PER_BIT = 16
_PATIENCE = 96  # a random equation is new with chance 1/4 or more, until all are known
_STEPS = 200_000


class LocalMaps:
    """The maps that take the first string of each of `moves` to the second, up to a stabilizer.

    `normalizer` spans the strings on the sites that commute with the stabilizers.
    """

    def __init__(
        self, sites: Sequence[Site], moves: Sequence[tuple[Pauli, Pauli]], normalizer: Sequence[Pauli]
    ) -> None:
        self._sizes = [4 * len(site) ** 2 for site in sites]
        self._starts = list(accumulate(self._sizes, initial=1))  # bit 0 is the constant
        self._sites, self._moves, self._normalizer = sites, moves, normalizer

    def _equations(self, known: Echelon) -> Iterator[int]:
        """That M·p commutes with q as the image does."""
        inputs, outputs = {}, {}
        for site, start in zip(self._sites, self._starts):
            site_bits = [2 * qubit + part for qubit in site for part in (0, 1)]
            for place, bit in enumerate(site_bits):
                inputs[bit] = (1 << len(site_bits)) - 1 << start + place * len(site_bits)
                outputs[bit ^ 1] = (
                    sum(1 << row * len(site_bits) for row in range(len(site_bits))) << start + place
                )
        clashes = Commutation(self._normalizer)
        right = [sum(outputs[bit] for bit in bits(q)) for q in self._normalizer]
        left = [(sum(inputs[bit] for bit in bits(p)), clashes(image)) for p, image in self._moves]
        touching: dict[int, int] = {}
        for site in self._sites:
            flags = (clashes(1 << 2 * qubit + part) for qubit in site for part in (0, 1))
            touching |= dict.fromkeys(site, reduce(int.__or__, flags))
        partners = [
            reduce(int.__or__, map(touching.__getitem__, support(p)), wanted)
            for (p, _), (_, wanted) in zip(self._moves, left)
        ]
        if sum(map(int.bit_count, partners)) <= _PAIRS_PER_BIT * self._starts[-1]:
            for (row, wanted), others in zip(left, partners):
                yield from (row & right[index] | wanted >> index & 1 for index in bits(others))
            return
        # Dense strings give far more equations than unknowns, so sample their sums.
        draw, idle = random.Random(0), 0
        while idle < _PATIENCE:
            rank, picked = len(known), draw.getrandbits(len(right))
            rows = list(compress(left, draw.choices((0, 1), k=len(left))))
            row, wanted = (reduce(xor, (pair[part] for pair in rows), 0) for part in (0, 1))
            column = reduce(xor, (right[index] for index in bits(picked)), 0)
            yield row & column | (wanted & picked).bit_count() & 1
            idle = idle + 1 if len(known) == rank else 0

    def _forms(self) -> list[int] | None:
        """Each unknown as a sum of the constant and of free unknowns that come no later."""
        known = Echelon()
        for work, equation in enumerate(self._equations(known), 1):
            if known.add(equation)[0] == 1 or (not work % 256 and progress.expired()):
                return None
        forms = [1 << bit for bit in range(self._starts[-1])]
        for row in sorted(known):
            pivot, *rest = bits(row)
            forms[pivot] = reduce(xor, (forms[bit] for bit in rest), 0)
        return forms

    def cheapest(self, prices: Sequence[Prices], effort: float = 1.0) -> list[int] | None:
        """A block for each site, at the least total price that a bounded search finds."""
        if (forms := self._forms()) is None:
            return None
        site_forms = [forms[start : start + size] for start, size in zip(self._starts, self._sizes)]
        options = [_possible(*pair) for pair in zip(site_forms, prices)]
        if not all(options):
            return None
        free = [list(bits(reduce(int.__or__, site) & ~1)) for site in site_forms]
        values = 1
        for group in linked_groups([unknowns or [-1 - index] for index, unknowns in enumerate(free)]):
            chosen = self._search(sorted(group), site_forms, free, options, _STEPS * max(effort, 1.0))
            if chosen is None:
                return None
            values |= chosen
        return [_block(site, values) for site in site_forms]

    def _search(
        self,
        group: list[int],
        site_forms: list[list[int]],
        free: list[list[int]],
        options: list[Prices],
        steps: float,
    ) -> int | None:
        """Depth first over the sites that hold free unknowns; each of the rest is tested once it is fixed."""
        starts = self._starts
        choosers = [index for index in group if free[index] and free[index][0] >= starts[index]]
        least = {index: min(options[index].values()) for index in group}
        fixed: dict[int, list[int]] = {index: [] for index in choosers}
        owner = {bit: index for index in choosers for bit in free[index] if bit >= starts[index]}
        for index in group:
            if free[index]:
                fixed[owner[free[index][0]]].append(index)
        best, bound, stack = None, math.inf, [(0, 1, 0.0)]
        while stack and bound and steps > 0:
            depth, values, excess = stack.pop()
            if excess >= bound:
                continue
            if depth == len(choosers):
                best, bound = values, excess
                continue
            site, children = choosers[depth], []
            mask = sum(1 << bit for bit in free[site] if bit >= starts[site])
            for choice in dict.fromkeys(block << starts[site] & mask for block in options[site]):
                total = excess
                for index in fixed[site]:
                    steps -= 1
                    total += (
                        options[index].get(_block(site_forms[index], values | choice), math.inf)
                        - least[index]
                    )
                    if total >= bound:
                        break
                else:
                    children.append((depth + 1, values | choice, total))
            stack += sorted(children, key=lambda child: child[2])[::-1]
        return best


def _block(forms: Sequence[int], values: int) -> int:
    return sum(((form & values).bit_count() & 1) << place for place, form in enumerate(forms))


def _possible(forms: Sequence[int], prices: Prices) -> Prices:
    """The allowed blocks that some solution has."""
    span, relations = Echelon(), []
    for place, form in enumerate(forms):
        residue, used = span.add(form >> 1, 2 << place | form & 1)
        relations += [] if residue else [used]
    return {
        block: price
        for block, price in prices.items()
        if not any((relation & (block << 1 | 1)).bit_count() & 1 for relation in relations)
    }
