"""Subgraph matching: place code qubits so that a chosen member of every term lands on a generator.

Backtracking over bit-set domains, with the smallest domain first. A library's VF2 knows nothing of
letters, pins or prices, and without look-ahead it stalls on a forest that fills a lattice.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from ... import progress
from ...pauli.strings import bits
from .demands import Member
from .judge import Layout

# For each pair of letters, each qubit's partners and their weights; for one letter, its qubits.
Couplings = Mapping[tuple[int, int], Sequence[Mapping[int, float]]]
Fields = Mapping[int, Mapping[int, float]]


def _mask(qubits: Iterable[int]) -> int:
    return sum(1 << qubit for qubit in qubits)


class Matcher:
    def __init__(self, couplings: Couplings, fields: Fields, domains: Sequence[int]) -> None:
        self.couplings, self.fields, self.domains = couplings, fields, domains
        self.reach = {letters: list(map(_mask, partners)) for letters, partners in couplings.items()}
        size = max(map(len, couplings.values()), default=0)
        self.near = [_mask({q for partners in couplings.values() for q in partners[u]}) for u in range(size)]
        rows = (*(row for partners in couplings.values() for row in partners), *fields.values())
        self.least = min((price for row in rows for price in row.values()), default=0)

    def match(
        self, wanted: Sequence[tuple[float, Member]], rng: random.Random, nodes: int, below: float
    ) -> Layout | None:
        """The cheapest placement found within `nodes` steps that costs less than `below`."""
        if (placed := _Backtracking(self, wanted, rng, below).run(nodes)) is None:
            return None
        taken = _mask(placed.values())
        for qubit, domain in enumerate(self.domains):
            if qubit not in placed:
                placed[qubit] = min(bits(domain & ~taken))
                taken |= 1 << placed[qubit]
        return tuple(placed[qubit] for qubit in range(len(self.domains)))


class _State(NamedTuple):
    domains: dict[int, int]  # of the code qubits still to be placed
    free: int
    cost: float


class _Backtracking:
    """Places the code qubits that some member, or a pin, constrains."""

    def __init__(
        self, device: Matcher, wanted: Sequence[tuple[float, Member]], rng: random.Random, below: float
    ) -> None:
        self.device, self.rng, self.below = device, rng, below
        self.links: list[list[tuple[int, tuple[int, int], float]]] = [[] for _ in device.domains]
        self.singles: list[list[tuple[int, float]]] = [[] for _ in device.domains]
        for size, member in wanted:
            if len(member) == 1:
                ((qubit, letter),) = member
                self.singles[qubit].append((letter, size))
            else:
                (a, first), (b, second) = member
                self.links[a].append((b, (first, second), size))
                self.links[b].append((a, (second, first), size))
        self.partners = [{other for other, _, _ in links} for links in self.links]
        self.least_cost = device.least * sum(size for size, _ in wanted)
        self.placed: dict[int, int] = {}

    def _domain(self, qubit: int) -> int:
        device, degree = self.device, len(self.partners[qubit])
        domain = device.domains[qubit]
        for letter, _ in self.singles[qubit]:
            domain &= _mask(device.fields[letter])
        if degree:
            domain &= _mask(site for site, near in enumerate(device.near) if near.bit_count() >= degree)
        return domain

    def _root(self) -> _State:
        domains = list(map(self._domain, range(len(self.links))))
        active = [
            q
            for q, domain in enumerate(domains)
            if self.links[q] or self.singles[q] or domain.bit_count() == 1
        ]
        self.rng.shuffle(active)
        active.sort(key=lambda qubit: -len(self.partners[qubit]))
        return _State({qubit: domains[qubit] for qubit in active}, reduce(or_, domains), self.least_cost)

    def _excess(self, qubit: int, site: int) -> float:
        """What the members that this completes cost above the cheapest generator."""
        device, placed = self.device, self.placed
        prices = [(size, device.fields[letter][site]) for letter, size in self.singles[qubit]]
        prices += (
            (size, device.couplings[letters][site][placed[other]])
            for other, letters, size in self.links[qubit]
            if other in placed
        )
        return sum(size * (price - device.least) for size, price in prices)

    def _branches(self, state: _State) -> Iterator[_State]:
        device, (domains, free, cost) = self.device, state
        qubit = min(domains, key=lambda q: domains[q].bit_count())
        waiting = sum(other not in self.placed for other in self.partners[qubit])
        options = []
        for site in bits(domains[qubit]):
            # Hugging what is already taken leaves the free qubits in one piece.
            room = (device.near[site] & free).bit_count() if device.near else 0
            if room >= waiting:
                options.append((self._excess(qubit, site), room + 2.5 * self.rng.random(), site))
        for excess, _, site in sorted(options):
            if cost + excess >= self.below * (1 - 1e-9):
                return
            rest = {q: domain & ~(1 << site) for q, domain in domains.items() if q != qubit}
            for other, letters, _ in self.links[qubit]:
                if other in rest:
                    rest[other] &= device.reach[letters][site]
            if _may_differ(rest):
                self.placed[qubit] = site
                yield _State(rest, free & ~(1 << site), cost + excess)
                del self.placed[qubit]

    def run(self, nodes: int) -> dict[int, int] | None:
        root, best = self._root(), None
        stack = [self._branches(root)] if root.domains else []
        while stack and (nodes := nodes - 1) > 0 and (nodes % 256 or not progress.expired()):
            if (state := next(stack[-1], None)) is None:
                stack.pop()
            elif state.domains:
                stack.append(self._branches(state))
            else:
                best, self.below = dict(self.placed), state.cost
        return best


def _may_differ(domains: dict[int, int]) -> bool:
    """Hall's condition along the smallest domains; what a tight set uses up is struck from the others."""
    union = used = count = 0
    for qubit in sorted(domains, key=lambda q: domains[q].bit_count()):
        domains[qubit] = domain = domains[qubit] & ~used
        union, count = union | domain, count + 1
        if not domain or union.bit_count() < count:
            return False
        if union.bit_count() == count:
            used, union, count = used | union, 0, 0
    return True
