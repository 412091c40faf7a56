"""Subgraph matching: place code qubits so that a chosen member of every term lands on a generator.

Backtracking over bit-set domains, with the smallest domain first. A library's VF2 knows nothing of
letters, pins or prices, and without look-ahead it stalls on a forest that fills a lattice.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping, Sequence

from .. import progress
from ..pauli.strings import bits
from .judge import Layout
from .members import Member

# For each pair of letters, each qubit's partners and their weights; for one letter, its qubits.
Couplings = Mapping[tuple[int, int], Sequence[Mapping[int, float]]]
Fields = Mapping[int, Mapping[int, float]]


def _mask(qubits: Mapping[int, float] | Sequence[int]) -> int:
    return sum(1 << qubit for qubit in qubits)


class Matcher:
    def __init__(self, couplings: Couplings, fields: Fields, domains: Sequence[int]) -> None:
        self.couplings, self.fields, self.domains = couplings, fields, domains
        self.reach = {letters: list(map(_mask, partners)) for letters, partners in couplings.items()}
        size = max(map(len, couplings.values()), default=0)
        self.near = [
            _mask({q: 0 for partners in couplings.values() for q in partners[u]}) for u in range(size)
        ]
        self.least = min(
            (
                w
                for table in (*map(list, couplings.values()), fields.values())
                for row in table
                for w in row.values()
            ),
            default=0,
        )

    def match(
        self, wanted: Sequence[tuple[float, Member]], chance: random.Random, nodes: int, below: float
    ) -> Layout | None:
        """The cheapest placement found within `nodes` steps that costs less than `below`."""
        links: list[list[tuple[int, tuple[int, int], float]]] = [[] for _ in self.domains]
        singles: list[list[tuple[int, float]]] = [[] for _ in self.domains]
        domains = list(self.domains)
        for size, member in wanted:
            if len(member) == 1:
                ((qubit, letter),) = member
                domains[qubit] &= _mask(self.fields[letter])
                singles[qubit].append((letter, size))
            else:
                (a, first), (b, second) = member
                links[a].append((b, (first, second), size))
                links[b].append((a, (second, first), size))
        others = [{other for other, _, _ in own} for own in links]
        for qubit, own in enumerate(others):
            if own:
                domains[qubit] &= _mask(
                    [u for u, near in enumerate(self.near) if near.bit_count() >= len(own)]
                )
        active = [
            qubit
            for qubit in range(len(domains))
            if links[qubit] or singles[qubit] or domains[qubit].bit_count() == 1
        ]
        chance.shuffle(active)
        active.sort(key=lambda qubit: -len(others[qubit]))
        placed: dict[int, int] = {}
        best: dict[int, int] | None = None

        def branches(
            open_: dict[int, int], free: int, cost: float
        ) -> Iterator[tuple[dict[int, int], int, float]]:
            qubit = min(open_, key=lambda q: open_[q].bit_count())
            options = []
            for site in bits(open_[qubit]):
                excess = sum(
                    size * (self.fields[letter][site] - self.least) for letter, size in singles[qubit]
                )
                for other, letters, size in links[qubit]:
                    if other in placed:
                        excess += size * (self.couplings[letters][site][placed[other]] - self.least)
                # Hugging what is already taken leaves the free qubits in one piece.
                room = (self.near[site] & free).bit_count() if self.near else 0
                if room >= sum(other not in placed for other in others[qubit]):
                    options.append((excess, room + 2.5 * chance.random(), site))
            for excess, _, site in sorted(options):
                if cost + excess >= below * (1 - 1e-9):
                    return
                rest = {q: domain & ~(1 << site) for q, domain in open_.items() if q != qubit}
                for other, letters, _ in links[qubit]:
                    if other in rest:
                        rest[other] &= self.reach[letters][site]
                if _may_differ(rest):
                    placed[qubit] = site
                    yield rest, free & ~(1 << site), cost + excess
                    del placed[qubit]

        root = {qubit: domains[qubit] for qubit in active}
        everywhere = _mask({site: 0 for domain in set(domains) for site in bits(domain)})
        stack = [branches(root, everywhere, self.least * sum(size for size, _ in wanted))] if root else []
        while stack and (nodes := nodes - 1) > 0 and (nodes % 256 or not progress.expired()):
            if (state := next(stack[-1], None)) is None:
                stack.pop()
            elif state[0]:
                stack.append(branches(*state))
            else:
                best, below = dict(placed), state[2]
        if best is None:
            return None
        taken = _mask(list(best.values()))
        for qubit, domain in enumerate(self.domains):
            if qubit not in best:
                best[qubit] = min(bits(domain & ~taken))
                taken |= 1 << best[qubit]
        return tuple(best[qubit] for qubit in range(len(domains)))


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
