"""A CSS code's blocks, and the gates that act on them qubit by qubit. Signs are left to the end."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

from ...convex.accessible.space import linked_groups
from ...model.stabilizer_code import StabilizerCode
from ...pauli.gf2 import Echelon
from ...pauli.group import StabilizerGroup
from ...pauli.strings import X_BITS, Pauli, X, Y, Z, factors, relabel, single, support

Letters = tuple[int, ...]  # what a one-qubit Clifford makes of I, X, Z and Y
Rows = dict[int, list[int]]  # for X and for Z, the qubits of each generator as a mask
SAME: Letters = (0, X, Z, Y)


def turned(letters: Letters, axis: int) -> Letters:
    """Followed by a π/4 rotation about a letter."""
    return tuple(letter if letter in (0, axis) else letter ^ axis for letter in letters)


# Each one-qubit Clifford, as the axes of its π/4 rotations in the order applied.
AXES = {reduce(turned, axes, SAME): axes for axes in ((Z, X), (X, Z), (X,), (Y,), (Z,), ())}


def halves(p: Pauli) -> dict[int, Pauli]:
    return {X: p & X_BITS, Z: p & X_BITS << 1}


def lightened(rows: Iterable[int]) -> list[int]:
    """A basis of their span in which no row gets lighter by adding an earlier one."""
    light, span = list[int](), Echelon()
    for row in sorted(rows, key=int.bit_count):
        size = row.bit_count()
        for other in light:
            if (lighter := (row ^ other).bit_count()) < size:
                row, size = row ^ other, lighter
        if span.add(row)[0]:
            light.append(row)
    return light


def css_rows(group: StabilizerGroup) -> Rows | None:
    """None unless strings of X alone and of Z alone generate it."""
    parts = [halves(p) for p, _ in group.generators]
    if any(group.residue(part[X]) for part in parts):
        return None
    masks = {
        letter: [sum(1 << qubit for qubit in support(part[letter])) for part in parts] for letter in (X, Z)
    }
    return {letter: lightened(masks[letter]) for letter in (X, Z)}


def components(group: StabilizerGroup) -> list[list[int]]:
    """The sets of qubits that no generator need cross."""
    links = [support(p) for _, p, _ in group.echelon()] + [[qubit] for qubit in range(group.qubits)]
    return sorted(
        sorted({qubit for index in linked for qubit in links[index]}) for linked in linked_groups(links)
    )


@dataclass(frozen=True, eq=False)
class Block:
    code: StabilizerCode
    qubits: Sequence[int]

    @cached_property
    def mask(self) -> Pauli:
        return sum(single(Y, qubit) for qubit in self.qubits)

    @cached_property
    def checks(self) -> list[Pauli]:
        return [p for _, p, _ in self.code.group.echelon() if p & self.mask]

    def kind(self, p: Pauli) -> int:
        """Whether a logical operator here is of X alone, of Z alone, or of both; 0 for a stabilizer."""
        return sum(letter for letter, half in halves(p & self.mask).items() if self.code.group.residue(half))

    def _each(self, letters: Letters, p: Pauli) -> Pauli:
        return sum(single(letters[letter], qubit) for qubit, letter in factors(p & self.mask))

    def keeps(self, letters: Letters) -> bool:
        return not any(self.code.group.residue(self._each(letters, p)) for p in self.checks)

    def reads(self, letter: int, p: Pauli) -> bool:
        """Whether measuring this letter on every qubit gives the string's part here, and checks it."""
        letters = turned(SAME, letter ^ Z) if letter != Z else SAME
        return (letter != Y or self.keeps(letters)) and self.kind(
            self._each(letters, p) if letter == Y else p
        ) in (0, Z if letter == Y else letter)

    @cached_property
    def logical(self) -> int | None:
        """The logical qubit that it holds, if it holds one and nothing else."""
        code = self.code
        images = (
            (code.group.residue(x), code.group.residue(z))
            for (x, _), (z, _) in zip(code.logical_x, code.logical_z)
        )
        here = [(qubit, x | z) for qubit, (x, z) in enumerate(images) if (x | z) & self.mask]
        return here[0][0] if len(here) == 1 and not here[0][1] & ~self.mask else None

    @cached_property
    def _representatives(self) -> list[Pauli]:
        return [self.code.encode(single(letter, self.logical or 0))[0] for letter in SAME]

    @cached_property
    def kinds(self) -> Letters:
        """Of its logical qubit's letters."""
        return tuple(map(self.kind, self._representatives))

    @cached_property
    def transversal(self) -> dict[Letters, Letters]:
        """For each way in which they permute the kinds, a Clifford to apply to every qubit."""
        by_kind = [self.code.group.residue(self._representatives[self.kinds.index(kind)]) for kind in SAME]
        kept = filter(self.keeps, AXES)
        return {tuple(self.kind(self._each(letters, p)) for p in by_kind): letters for letters in kept}

    def is_like(self, other: Block) -> bool:
        """Whether CNOTs between their qubits, in order, are a logical CNOT."""
        place = dict(zip(self.qubits, other.qubits))
        same_size = (len(self.qubits), len(self.checks)) == (len(other.qubits), len(other.checks))
        return same_size and not any(self.code.group.residue(relabel(p, place)) for p in self.checks)


def lightest_logical(code: StabilizerCode) -> int:
    """The code's distance, counted up to 3."""
    by_syndrome = {0: 0}
    for p in (single(letter, qubit) for qubit in range(code.qubits) for letter in (X, Y, Z)):
        if not code.group.syndrome(p) and code.group.residue(p):
            return 1
    for p in (single(letter, qubit) for qubit in range(code.qubits) for letter in (X, Y, Z)):
        if code.group.residue(by_syndrome.setdefault(code.group.syndrome(p), p) ^ p):
            return 2
    return 3
