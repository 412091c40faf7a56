"""A letter for each qubit, such that given logical operators have members made of those letters alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..model.stabilizer_code import StabilizerCode
from ..pauli.gf2 import eliminate
from ..pauli.strings import Pauli, X, Y, Z, anticommute, single
from .blocks import logicals_on, mask_of, stabilizers_on
from .local_maps import LocalMaps
from .means import Means

# The projection onto one letter along another, as a block, with the letter that it keeps.
_PROJECTIONS = {
    kept * anticommute(X, lost) | kept * anticommute(Z, lost) << 2: kept
    for kept in (Z, X, Y)
    for lost in (X, Z, Y)
    if kept != lost
}


class Axes:
    """The strings made of these letters are called diagonal."""

    def __init__(self, code: StabilizerCode, letters: dict[int, int]) -> None:
        self.letters, self._group = letters, code.group
        strings = (single(letter, qubit) for qubit, letter in letters.items())
        self._images, self.checks = eliminate(strings, code.group.residue)

    def member(self, p: Pauli) -> Pauli | None:
        """A diagonal string in the coset of `p`."""
        outside, member = self._images.reduce(self._group.residue(p))
        return None if outside else member


def _splitting(
    code: StabilizerCode, qubits: Sequence[int], strings: Sequence[Pauli], means: Means
) -> dict[int, int] | None:
    """A code is CSS in some letters exactly when a projection on each qubit keeps its group."""
    mask = mask_of(qubits)
    checks = stabilizers_on(code, mask)
    moves = [(p & mask, p & mask) for p in strings] + [(p, 0) for p in checks]
    prices = [
        {block: int(kept not in means.letters(qubit)) for block, kept in _PROJECTIONS.items()}
        for qubit in qubits
    ]
    maps = LocalMaps([(qubit,) for qubit in qubits], moves, logicals_on(code, mask) + checks)
    blocks = maps.cheapest(prices)
    return None if blocks is None else {qubit: _PROJECTIONS[block] for qubit, block in zip(qubits, blocks)}


def diagonalising(
    code: StabilizerCode, qubits: Sequence[int], strings: Sequence[Pauli], means: Means
) -> Iterator[Axes]:
    """The letters of a CSS form of the code, and then one letter throughout, which needs no such form."""
    split = _splitting(code, qubits, strings, means)
    uniform = [dict.fromkeys(qubits, letter) for letter in (Z, X, Y)]
    for letters in [split] * bool(split) + [choice for choice in uniform if choice != split]:
        axes = Axes(code, letters or {})
        if all(axes.member(p) is not None for p in strings):
            yield axes
