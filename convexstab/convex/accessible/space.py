"""`AccessibleSpace`: what a device can run, and the projection Π onto it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from ... import limits
from ...pauli.gf2 import Coset, Echelon, eliminate
from ...pauli.group import ClassKey, StabilizerGroup
from ...pauli.strings import Commutation, Pauli, Terms, norm, reading_order
from .closure import lie_closure, split_by_commutation
from .line_graph import components
from .pauli_algebra import PauliAlgebra, classify

Key = TypeVar("Key", bound=Hashable)


def linked_groups(links: Iterable[Iterable[Key]]) -> list[list[int]]:
    """The indices of the links, grouped so that links which share a key are together."""
    parent: list[int] = []
    owner: dict[Key, int] = {}

    def root(index: int) -> int:
        while parent[index] != index:
            parent[index] = parent[parent[index]]
            index = parent[index]
        return index

    for index, keys in enumerate(links):
        parent.append(index)
        for key in keys:
            parent[root(index)] = root(owner.setdefault(key, index))
    groups: dict[int, list[int]] = {}
    for index in range(len(parent)):
        groups.setdefault(root(index), []).append(index)
    return list(groups.values())


@dataclass(eq=False)
class Tie:
    """Strings that are accessible only in certain sums: the span of the orthonormal `basis`."""

    strings: list[Pauli]
    basis: np.ndarray
    generators: list[Terms] = field(default_factory=list)  # as written; none for a Lie closure

    def columns(self) -> np.ndarray:
        return np.array([[g.get(p, 0.0) for g in self.generators] for p in self.strings])


class Members(NamedTuple):
    """The strings of a class in the unlisted algebras: those of `cosets` that the space holds."""

    size: int
    cosets: list[Coset]


class AccessibleSpace:
    """A direct sum of single strings, ties, and Lie algebras of strings that are never listed."""

    def __init__(self, generators: Sequence[Terms], closure: str) -> None:
        self.singles: dict[Pauli, None] = {}
        self.ties: list[Tie] = []
        self.generators: list[Terms] = []  # of a span, each once, and a single string with the coefficient 1
        self.algebras: list[PauliAlgebra] = []
        self.algebra_generators: list[Pauli] = []
        self._owners: list[tuple[PauliAlgebra, int]] = []
        self._types: list[str] = []
        singles = [p for terms in generators if len(terms) == 1 for p in terms]
        sums = [terms for terms in generators if len(terms) > 1]
        if closure == "span":
            self._add_span(dict.fromkeys(singles), sums)
        else:
            limits.require(sum(map(len, generators)), limits.LIE_GENERATORS, "Lie generators", 'use "span"')
            self._add_algebras(*split_by_commutation(singles, sums))
        self.tie_of = {p: tie for tie in self.ties for p in tie.strings}
        self._clashes = Commutation(self.algebra_generators)

    def _add_span(self, singles: dict[Pauli, None], sums: list[Terms]) -> None:
        tied = {p for terms in sums for p in terms}
        sums = [*{frozenset(terms.items()): terms for terms in sums}.values()]
        self.generators = [{p: 1.0} for p in singles] + sums
        sums += ({p: 1.0} for p in singles if p in tied)
        self.singles = {p: None for p in singles if p not in tied}
        for group in linked_groups(sums):
            generators = [sums[index] for index in group]
            strings = sorted({p for terms in generators for p in terms}, key=reading_order)
            limits.require(len(strings) * len(group), limits.CLOSURE_ENTRIES, "entries in linked generators")
            tie = Tie(strings, np.empty(0), generators)
            tie.basis = tie.columns() / [norm(terms) for terms in generators]
            if len(group) > 1:
                vectors, strengths, _ = np.linalg.svd(tie.basis, full_matrices=False)
                tie.basis = vectors[:, strengths > 1e-12]
            self.ties.append(tie)

    def _add_algebras(self, singles: list[Pauli], sums: list[Terms]) -> None:
        strings = list(dict.fromkeys([*singles, *(p for terms in sums for p in terms)]))
        index = {p: i for i, p in enumerate(strings)}
        commutation = Commutation(strings)
        adjacency = [commutation(p) for p in strings]
        sums_at: dict[int, list[Terms]] = {}
        for terms in sums:
            sums_at.setdefault(index[min(terms)], []).append(terms)
            together = sum(1 << index[p] for p in terms)
            for p in terms:
                adjacency[index[p]] |= together
        for component in components(adjacency):
            members = [strings[i] for i in component if i < len(singles)]
            if tied := [terms for i in component for terms in sums_at.get(i, ())]:
                self._add_closure(*lie_closure([{p: 1.0} for p in members] + tied))
            elif len(members) == 1:
                self.singles[members[0]] = None
                self._types.append("u(1)")
            else:
                self.algebra_generators += members
                self.algebras.append(classify(members))
                self._owners += ((self.algebras[-1], place) for place in range(len(members)))

    def _add_closure(self, strings: list[Pauli], basis: np.ndarray) -> None:
        self._types.append("u(1)" if basis.shape[1] == 1 else f"tied({basis.shape[1]})")
        order = sorted(range(len(strings)), key=lambda i: reading_order(strings[i]))
        others = np.eye(basis.shape[1])
        alone = [i for i in order if basis[i] @ basis[i] > 1 - 1e-9]
        alone = [i for i in alone if np.linalg.norm(np.delete(basis @ basis[i], i)) < 1e-11]
        self.singles |= {strings[i]: None for i in alone}
        if alone:
            others = np.linalg.svd(basis[alone])[2][len(alone) :].T
        if tied := [i for i in order if strings[i] not in self.singles]:
            self.ties.append(Tie([strings[i] for i in tied], basis[tied] @ others))

    @property
    def dimension(self) -> int:
        unlisted = sum(algebra.dimension for algebra in self.algebras)
        return len(self.singles) + sum(tie.basis.shape[1] for tie in self.ties) + unlisted

    @property
    def type(self) -> str:
        """The algebra as a direct sum; empty for a span."""
        counts = Counter([*(algebra.type for algebra in self.algebras), *self._types])
        return " + ".join(
            name if count == 1 else f"{count} × {f'({name})' if '×' in name else name}"
            for name, count in counts.items()
        )

    def holds(self, p: Pauli) -> bool:
        """Whether the string is accessible by itself."""
        if p in self.singles:
            return True
        if not (self.algebras and (clashes := self._clashes(p))):
            return False
        algebra, generator = self._owners[clashes.bit_length() - 1]
        return algebra.holds(p, generator)

    def split(self, terms: Mapping[Pauli, float]) -> tuple[Terms, Terms]:
        """(ΠH, H − ΠH). What a tie's own rounding leaves over counts as zero."""
        lacking = dict(terms)
        held = filter(self.holds, terms) if self.algebras else (p for p in self.singles if p in terms)
        native = {p: lacking.pop(p) for p in held}
        for tie in dict.fromkeys(tie for p, tie in self.tie_of.items() if p in terms):
            given = np.array([lacking.pop(p, 0.0) for p in tie.strings])
            rounding = 1e-12 * np.abs(given).max()
            outside = given - tie.basis @ (given @ tie.basis)
            outside[np.abs(outside) <= rounding] = 0
            inside = given - outside
            inside[(np.abs(inside) <= rounding) & (outside != 0)] = 0
            native |= {p: value for p, value in zip(tie.strings, inside.tolist()) if value}
            lacking |= {p: value for p, value in zip(tie.strings, outside.tolist()) if value}
        return native, lacking

    def controls(self, native: Mapping[Pauli, float]) -> list[tuple[Terms, float]]:
        """Coefficients of the tied generators of a span that make the tied part of `native`."""
        settings: list[tuple[Terms, float]] = []
        for tie in dict.fromkeys(self.tie_of[p] for p in native if p in self.tie_of and self.generators):
            columns = tie.columns()
            sizes = np.linalg.norm(columns, axis=0)
            values = np.linalg.lstsq(columns / sizes, [native.get(p, 0.0) for p in tie.strings], rcond=1e-12)[
                0
            ]
            values[np.abs(values) <= 1e-13 * np.abs(values).max(initial=0)] = 0
            settings += (pair for pair in zip(tie.generators, (values / sizes).tolist()) if pair[1])
        return settings

    def class_members(
        self, group: StabilizerGroup, algebras: Sequence[PauliAlgebra] | None = None
    ) -> Callable[[ClassKey], Members]:
        """A search of the unlisted algebras for the members of a class."""
        finders = [algebra.preimages(group.residue, True) for algebra in algebras or self.algebras]
        central: dict[tuple[int, ...], tuple[Echelon, tuple[int, ...]]] = {}

        def find(key: ClassKey) -> Members:
            count, cosets = 0, []
            for whole in (coset for finder in finders for coset in finder(key >> 1)):
                halved = group.syndrome(key >> 1)
                coset = whole.where(lambda p: group.classify(p)[0] == key) if halved else whole
                if coset is None:
                    continue
                if coset.basis not in central:
                    central[coset.basis] = eliminate(coset.basis, self._clashes)
                patterns, kernel = central[coset.basis]
                size = (1 << len(coset.basis)) - ((self._clashes(coset.offset) in patterns) << len(kernel))
                if size:
                    count += size
                    cosets.append(coset)
            return Members(count, cosets)

        return find

    def strings_matching(self, mask: int, wanted: int, most: int) -> list[Pauli]:
        """The strings p of the unlisted algebras with `p & mask == wanted`."""
        matches: dict[Pauli, None] = {}
        way_out = 'use closure = "span", or give the code by stabilizers'
        for algebra in self.algebras:
            for coset in algebra.preimages(lambda p: p & mask, False)(wanted):
                limits.require(
                    len(matches) + (1 << len(coset.basis) >> 2), most, "accessible strings", way_out
                )
                matches |= dict.fromkeys(filter(self.holds, coset.elements()))
        return list(matches)
