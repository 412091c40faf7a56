"""The blocks of a code, and the ways to pair the qubits of two of them along edges."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice

from ..convex.accessible.space import linked_groups
from ..model.stabilizer_code import StabilizerCode
from ..pauli.gf2 import Echelon
from ..pauli.strings import Commutation, Pauli, Y, single, support, union

Matching = dict[int, int]
Near = Mapping[int, Collection[int]]

_STEPS = 3000


def mask_of(qubits: Iterable[int]) -> Pauli:
    return sum(single(Y, qubit) for qubit in qubits)


def blocks_under(code: StabilizerCode, strings: Iterable[Pauli]) -> list[list[int]]:
    """The connected components of the code on which these logical operators act."""
    touched = set(support(union(map(code.group.residue, strings))))
    links = [support(p) for _, p, _ in code.group.echelon()] + [[qubit] for qubit in touched]
    groups = ({qubit for index in group for qubit in links[index]} for group in linked_groups(links))
    return sorted(sorted(block) for block in groups if block & touched)


def parts(operators: Iterable[tuple[Pauli, int]], mask: Pauli) -> list[Pauli]:
    """What the operators are on some blocks."""
    return list(dict.fromkeys(part for p, _ in operators if (part := p & mask)))


def stabilizers_on(code: StabilizerCode, mask: Pauli) -> list[Pauli]:
    return parts(code.group.generators, mask)


def logicals_on(code: StabilizerCode, mask: Pauli) -> list[Pauli]:
    return parts((*code.logical_x, *code.logical_z), mask)


def _alike(
    code: StabilizerCode, first: Sequence[int], second: Sequence[int], near: Near
) -> Iterator[Matching]:
    """Pairings under which the checks have equal ranks on the qubits so far, and on all of those but one."""
    clashes = Commutation(p for p, _ in code.group.generators)
    columns = {qubit: (clashes(1 << 2 * qubit), clashes(2 << 2 * qubit)) for qubit in (*first, *second)}

    def ranks(qubits: Sequence[int]) -> list[int]:
        span, relations = Echelon(), []
        for place, column in enumerate(column for qubit in qubits for column in columns[qubit]):
            residue, used = span.add(column, 1 << place)
            relations += [] if residue else [used]
        shares = ({relation >> 2 * place & 3 for relation in relations} - {0} for place in range(len(qubits)))
        return [len(span), *(min(len(share), 2) for share in shares)]

    # Light checks are completed early, so that a wrong start shows soon.
    checks = sorted(map(support, stabilizers_on(code, mask_of(first))), key=len)
    order = list(dict.fromkeys([*(qubit for check in checks for qubit in check), *first]))
    stack: list[list[int]] = [[]]
    for _ in range(20 * _STEPS // max(len(first), 10)):
        if not stack:
            return
        images = stack.pop()
        if ranks(order[: len(images)]) != ranks(images):
            continue
        if len(images) == len(order):
            yield dict(zip(order, images))
        else:
            others = set(near.get(order[len(images)], ())).intersection(second).difference(images)
            stack += ([*images, other] for other in sorted(others, reverse=True))


def _largest(first: Sequence[int], second: Sequence[int], near: Near) -> Matching:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    graph = csr_array([[b in near.get(a, ()) for b in second] for a in first])
    return {a: second[end] for a, end in zip(first, maximum_bipartite_matching(graph, "column")) if end >= 0}


def matchings(
    code: StabilizerCode, first: Sequence[int], second: Sequence[int], near: Near, most: int
) -> Iterator[Matching]:
    """Matchings between two blocks, likeliest first."""
    others = set(second)
    edges = [(a, b) for a in first for b in near.get(a, ()) if b in others]
    if len({qubit for edge in edges for qubit in edge}) == 2 * len(edges):
        yield from [dict(edges)] * bool(edges)
        return
    if len(first) == len(second):
        if set(edges).issuperset(zip(first, second)):
            yield dict(zip(first, second))
        yield from islice(_alike(code, first, second, near), most)
    yield _largest(first, second, near)
