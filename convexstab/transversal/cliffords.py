"""A logical Clifford as one-qubit Cliffords, or as one two-qubit Clifford on each edge of a matching."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from functools import cache

from .. import progress
from ..convex.accessible.space import linked_groups
from ..model.stabilizer_code import StabilizerCode
from ..pauli.clifford import Turn, origin
from ..pauli.signs import repairing_string
from ..pauli.strings import (
    Pauli,
    anticommute,
    factors,
    relabel,
    single,
    support,
    union,
    weight,
)
from .blocks import Matching, blocks_under, logicals_on, mask_of, matchings, stabilizers_on
from .local_maps import LocalMaps
from .means import Means

_ON_A_PAIR = tuple(range(1, 16))
_MATCHED_QUBITS = 600  # over all the matchings tried


@cache
def _words(axes: tuple[Pauli, ...], qubits: int) -> dict[int, tuple[Pauli, ...]]:
    """For each block that π/4 rotations about these axes make, those with the fewest couplings."""
    size, words = 2 * qubits, {}
    turn = {axis: [p ^ axis * anticommute(p, axis) for p in range(1 << size)] for axis in axes}
    heap: list[tuple[int, int, tuple[Pauli, ...], list[Pauli]]] = [(0, 0, (), [1 << b for b in range(size)])]
    while heap:
        couplings, length, word, images = heapq.heappop(heap)
        if (block := sum(p << size * place for place, p in enumerate(images))) not in words:
            words[block] = word
            for axis in axes:
                after = [turn[axis][p] for p in images]
                heapq.heappush(heap, (couplings + weight(axis) - 1, length + 1, (*word, axis), after))
    return words


@cache
def _prices(axes: tuple[Pauli, ...], qubits: int) -> dict[int, int]:
    return {block: sum(weight(p) - 1 for p in word) for block, word in _words(axes, qubits).items()}


def image(p: Pauli, turns: Sequence[Turn]) -> Pauli:
    """U P U†, without its sign."""
    for axis, count in turns:
        if count & 1 and anticommute(p, axis):
            p ^= axis
    return p


def _on_sites(
    code: StabilizerCode, turns: Sequence[Turn], qubits: Sequence[int], matching: Matching, means: Means
) -> list[Turn] | None:
    mask, matched = mask_of(qubits), {*matching, *matching.values()}
    sites = [*matching.items(), *((qubit,) for qubit in qubits if qubit not in matched)]
    kinds = [(_ON_A_PAIR if site[1:] else means.letters(site[0]), len(site)) for site in sites]
    checks, logicals = stabilizers_on(code, mask), logicals_on(code, mask)
    moves = [(p, image(p, turns) & mask) for p in logicals] + [(p, 0) for p in checks]
    blocks = LocalMaps(sites, moves, logicals + checks).cheapest([_prices(*k) for k in kinds], means.effort)
    if blocks is None:
        return None
    return [(relabel(p, site), 1) for site, k, block in zip(sites, kinds, blocks) for p in _words(*k)[block]]


def _unsigned(code: StabilizerCode, turns: Sequence[Turn], means: Means) -> list[Turn] | None:
    blocks = blocks_under(code, (axis for axis, count in turns if count & 1))
    home = {qubit: index for index, block in enumerate(blocks) for qubit in block}
    changes = [
        union(code.group.residue(p ^ image(p, turns)) for p in logicals_on(code, mask_of(block)))
        for block in blocks
    ]
    reached = [[index, *{home[qubit] for qubit in support(p)}] for index, p in enumerate(changes)]
    gates: list[Turn] = []
    for group in linked_groups(reached):
        if not changes[group[0]]:
            continue
        if len(group) > 2:
            return None
        qubits = [qubit for index in group for qubit in blocks[index]]
        most = int(means.effort * _MATCHED_QUBITS / len(qubits))
        ways = matchings(code, blocks[group[0]], blocks[group[1]], means.near, most) if group[1:] else [{}]
        for matching in ways:
            if (matched := _on_sites(code, turns, qubits, matching, means)) is not None:
                gates += matched
                break
            if progress.expired():
                return None
        else:
            return None
    return gates


def _signs(code: StabilizerCode, gates: list[Turn], turns: Sequence[Turn], means: Means) -> Pauli | None:
    """The string, of letters that the fields can make, that sets the signs right after the gates."""
    busy = (qubit for side in (gates, turns) for qubit in support(union(axis for axis, _ in side)))
    qubits = dict.fromkeys([*busy, *sorted(means.fields)])
    choices = ([single(letter, qubit) for letter in means.letters(qubit)[:2]] for qubit in qubits)
    logicals = *code.logical_x, *code.logical_z
    repair, agree = repairing_string(code.group, logicals, lambda p: origin(p, gates), turns, choices)
    return repair if agree else None


def transversal_clifford(code: StabilizerCode, turns: Sequence[Turn], means: Means) -> list[Turn] | None:
    """Turns on single qubits and matched edges that act on the code as these do, up to a global phase."""
    if (gates := _unsigned(code, turns, means)) is None:
        return None
    if (repair := _signs(code, gates, turns, means)) is None:
        return None
    return gates + [(single(letter, qubit), 2) for qubit, letter in factors(repair)]
