"""A signed stabilizer group, and the classes into which it sorts Pauli strings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..errors import InputError
from .strings import X_BITS, Commutation, Pauli, Signed, X, Z, bits, crossings, single, y_count
from .text import signed_name

# Strings of one class act alike on the code, up to sign. A class is the canonical string of a
# coset of the group, shifted left, with a low bit for whether its members act as i times that string.
ClassKey = int
IDENTITY_CLASS: ClassKey = 0


class StabilizerGroup:
    """Commuting signed strings in reduced echelon form.

    A row (p, e) is the operator i^e X^x Z^z, in which a product costs one population count.
    X parts are pivoted first, which is the standard form that logical operators are read from.
    """

    def __init__(self, stabilizers: Sequence[Signed], qubits: int) -> None:
        self.qubits = qubits
        self.generators: list[Signed] = []
        self._rows: dict[int, tuple[Pauli, int]] = {}
        self._pivots = 0
        self.syndrome = Commutation(p for p, _ in stabilizers)
        for stabilizer in stabilizers:
            if clash := self.syndrome(stabilizer[0]):
                other = stabilizers[(clash & -clash).bit_length() - 1]
                raise InputError(
                    f"{self._name(stabilizer)} and {self._name(other)} anticommute; stabilizers must commute"
                )
        self._eliminate(stabilizers)

    def __len__(self) -> int:
        return len(self.generators)

    def _name(self, stabilizer: Signed) -> str:
        return signed_name(stabilizer, self.qubits)

    def _eliminate(self, stabilizers: Sequence[Signed]) -> None:
        rows = [(p, y_count(p) + 1 - sign) for p, sign in stabilizers]
        independent = set()
        for z_pass in (False, True):
            # A Z-only row has a Z outside the X pivots, or it would anticommute with one of those rows.
            allowed = (X_BITS & ~self._pivots) << 1 if z_pass else X_BITS
            for index, row in enumerate(rows):
                if index in independent:
                    continue
                p, phase = rows[index] = self._reduce(*row)
                if pivot := (p & allowed).bit_length():
                    self._rows[pivot] = p, phase
                    self._pivots |= 1 << pivot - 1
                    independent.add(index)
                elif not p and phase % 4:
                    raise InputError(
                        f"the stabilizers generate -I, so no state satisfies them: the others give "
                        f"{self._name(stabilizers[index])} the opposite sign; flip its sign or remove it"
                    )
        self.generators = [stabilizers[index] for index in sorted(independent)]
        for pivot in reversed(self._rows):
            self._pivots ^= 1 << pivot - 1
            self._rows[pivot] = self._reduce(*self._rows[pivot])
            self._pivots ^= 1 << pivot - 1

    def _reduce(self, p: Pauli, phase: int) -> tuple[Pauli, int]:
        rows, pivots = self._rows, self._pivots
        while hit := p & pivots:
            row, row_phase = rows[(hit & X_BITS or hit).bit_length()]
            phase += row_phase + 2 * (p >> 1 & row & X_BITS).bit_count()
            p ^= row
        return p, phase % 4

    def echelon(self) -> list[tuple[int, Pauli, int]]:
        """The pivot bit, the string and the power of i of each row."""
        return [(pivot - 1, p, phase) for pivot, (p, phase) in self._rows.items()]

    def residue(self, p: Pauli) -> Pauli:
        """The canonical string of p's coset; linear in `p`."""
        for pivot in bits(p & self._pivots):
            p ^= self._rows[pivot + 1][0]
        return p

    def classify(self, p: Pauli) -> tuple[ClassKey, int]:
        """The class of `p`, and the sign with which it acts."""
        residue, phase = self._reduce(p, y_count(p))
        phase = (phase - y_count(residue)) % 4
        return residue << 1 | phase & 1, 1 - (phase & 2)

    def class_size(self, key: ClassKey) -> int:
        if key == IDENTITY_CLASS:
            return (1 << len(self)) - 1
        return 1 << len(self) - bool(self.syndrome(key >> 1))

    def members(self, p: Pauli, basis: Iterable[Pauli] | None = None) -> dict[Pauli, int]:
        """The strings of p's class in p·span(basis), with their signs; by default the whole class."""
        _, sign = self.classify(p)
        elements = [(p, y_count(p) + 1 - sign)]
        for s in [s for s, _ in self.generators] if basis is None else basis:
            shift = y_count(s) + 1 - self.classify(s)[1]
            elements += [(q ^ s, phase + shift + 2 * crossings(q, s)) for q, phase in elements]
        phases = ((q, (phase - y_count(q)) % 4) for q, phase in elements if q)
        return {q: 1 - phase for q, phase in phases if not phase & 1}

    def standard_logicals(self) -> tuple[list[Signed], list[Signed]]:
        """Paired logical X and Z operators; those of a CSS code are all X and all Z."""
        pivot_qubits = {(pivot - 1) >> 1 for pivot in self._rows}
        free = [q for q in range(self.qubits) if q not in pivot_qubits]
        logical = {2 * q + part: single((Z, X)[part], q) for q in free for part in (0, 1)}
        mask = sum(3 << 2 * q for q in free)
        for pivot, (row, _) in self._rows.items():
            for bit in bits(row & mask):
                logical[bit] |= 1 << ((pivot - 1) ^ 1)
        return [(logical[2 * q + 1], 1) for q in free], [(logical[2 * q], 1) for q in free]
