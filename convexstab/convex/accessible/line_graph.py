"""Graphs held as adjacency bit sets: components, and the root of a line graph.

Anticommutation graphs have tens of thousands of dense rows, which is why these work on bit sets
and not through a graph library.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...pauli.strings import bits


def components(adjacency: Sequence[int]) -> Iterator[list[int]]:
    unseen = (1 << len(adjacency)) - 1
    while unseen:
        frontier = unseen & -unseen
        component: list[int] = []
        while frontier:
            unseen ^= frontier
            reached = 0
            for vertex in bits(frontier):
                component.append(vertex)
                reached |= adjacency[vertex]
            frontier = reached & unseen
        yield sorted(component)


def root_edges(adjacency: Sequence[int]) -> list[tuple[int, int]] | None:
    """Each vertex as an edge of a root graph, twins as parallel edges; None if there is no root.

    The graph must be connected, with at least one edge.
    """
    twin: dict[int, int] = {}
    for vertex, neighbours in enumerate(adjacency):
        twin.setdefault(neighbours, vertex)
    kept = sum(1 << vertex for vertex in twin.values())
    merged = {vertex: neighbours & kept for neighbours, vertex in twin.items()}
    other = merged[0].bit_length() - 1
    common = merged[0] & merged[other]
    # Two adjacent edges share a root vertex, whose star is they and their common neighbours, bar
    # at most one: the third side of a triangle, which meets none of the others.
    loners = [vertex for vertex in bits(common) if not merged[vertex] & common][:2]
    for left_out in (0, *(1 << vertex for vertex in loners)):
        if ends := _grow(merged, common ^ left_out | 1 | 1 << other):
            return [ends[twin[neighbours]] for neighbours in adjacency]
    return None


def _grow(adjacency: dict[int, int], first: int) -> dict[int, tuple[int, int]] | None:
    """Given the edges at one root vertex, the edges at every other follow."""
    stars, number = [first], {first: 0}
    ends: dict[int, tuple[int, int]] = {}
    for here, star in enumerate(stars):
        for edge in bits(star):
            far = adjacency[edge] ^ star
            if far & star != 1 << edge:
                return None
            if edge in ends:
                if here not in ends[edge]:
                    return None
                continue
            if far not in number:
                number[far] = len(stars)
                stars.append(far)
            ends[edge] = here, number[far]
    return ends
