"""One layout from each set that symmetries of the device and of the code make alike."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from ... import limits
from ...model.cost import direction
from ...model.problem import hardware_of
from ...model.target import target_matrix
from ...pauli.strings import Pauli, norm, relabel, support
from .judge import Judge


def neighbours(judge: Judge) -> list[list[int]]:
    """The qubits that each device qubit shares a generator's string with."""
    linked: list[set[int]] = [set() for _ in range(judge.problem.qubits)]
    for generator in hardware_of(judge.problem).generators:
        for qubits in map(support, generator.terms):
            for qubit in qubits:
                linked[qubit].update(qubits)
    return [sorted(others - {qubit}) for qubit, others in enumerate(linked)]


def _swaps(size: int) -> Iterator[list[int]]:
    for a, b in combinations(range(size), 2):
        yield [b if q == a else a if q == b else q for q in range(size)]


def _device_symmetries(judge: Judge) -> Iterator[Sequence[int]]:
    import networkx as nx

    problem, space, hardware = judge.problem, judge.space, hardware_of(judge.problem)
    graph = nx.from_dict_of_lists(dict(enumerate(neighbours(judge))))
    automorphisms = islice(nx.isomorphism.GraphMatcher(graph, graph).isomorphisms_iter(), 1, 200)
    controls = hardware.controls.values() if hardware.has_limits else ()
    written = {
        (direction(g.terms), round(norm(g.terms), 12), hardware.tied_weight(g.terms))
        for g in hardware.generators
    }
    # Ranges and per_qubit tell a generator from its negative, so these must be kept exactly.
    ranges = {frozenset(terms.items()): limit and (limit.low, limit.high) for terms, limit in controls}
    named = [*hardware.listed_strings, *hardware.device_weights]

    def preserves(move: Sequence[int]) -> bool:
        def moved(terms: Iterable[tuple[Pauli, float]]) -> frozenset[tuple[Pauli, float]]:
            return frozenset((relabel(p, move), value) for p, value in terms)

        if dict(moved(hardware.drift.items())) != hardware.drift:
            return False
        if any(ranges.get(moved(terms), "absent") != ends for terms, ends in ranges.items()):
            return False
        for generator in hardware.generators:
            image = {relabel(p, move): value for p, value in generator.terms.items()}
            if problem.device.closure == "lie":
                if space.split(image)[1]:
                    return False
            elif (
                direction(image),
                round(norm(image), 12),
                hardware.tied_weight(generator.terms),
            ) not in written:
                return False
        images = ((p, relabel(p, move)) for p in named)
        listed = hardware.listed_strings
        return all(
            (p in listed, hardware.weight(p, True)) == (q in listed, hardware.weight(q, True))
            for p, q in images
        )

    candidates = [
        *_swaps(problem.qubits),
        *([mapping[q] for q in range(problem.qubits)] for mapping in automorphisms),
    ]
    return filter(preserves, candidates)


def _code_symmetries(judge: Judge) -> Iterator[Sequence[int]]:
    """Among swaps, pairs of swaps, rotations and the reversal: those that keep the code and the target."""
    code = judge.problem.code
    if (size := code.qubits) > limits.EVERY_STRING_QUBITS or code.gauge_dimension > 1:
        return
    isometry, logical = code.to_codewords(), target_matrix(judge.problem.target, code.dimension)
    swaps = list(_swaps(size))
    doubles = {tuple(a[q] for q in b) for a, b in combinations(swaps, 2)}
    for move in [*swaps, *sorted(doubles), [*range(1, size), 0], list(range(size))[::-1]]:
        moved = isometry.reshape([2] * size + [-1]).transpose([*move, size]).reshape(isometry.shape)
        turn = isometry.conj().T @ moved
        if np.abs(isometry @ turn - moved).max() < 1e-12:  # noqa: SIM102
            if np.abs(turn @ logical - logical @ turn).max() <= 1e-12 * judge.problem.target.scale:
                yield move


def representatives(judge: Judge, layouts: np.ndarray) -> np.ndarray:
    """The first layout of each orbit. A registered objective may tell apart what symmetry joins."""
    from scipy import sparse

    if not judge.values.built_in:
        return layouts
    digits = np.random.default_rng(0).integers(2**62, size=layouts.shape[1])
    keys = layouts @ digits
    order = np.argsort(keys)
    orbit = np.arange(len(layouts))
    images = (
        *(lambda move=move: np.asarray(move)[layouts] for move in _device_symmetries(judge)),
        *(lambda move=move: layouts[:, list(move)] for move in _code_symmetries(judge)),
    )
    for image in (make() for make in images):
        partner = order[np.minimum(np.searchsorted(keys[order], image @ digits), len(order) - 1)]
        joined = (layouts[partner] == image).all(axis=1) & (orbit != orbit[partner])
        if joined.any():
            links = sparse.coo_array(
                (np.ones(joined.sum()), (orbit[joined], orbit[partner[joined]])), (len(order),) * 2
            )
            orbit = sparse.csgraph.connected_components(links, directed=False)[1][orbit]
            if not orbit.any():
                break
    return layouts[np.sort(np.unique(orbit, return_index=True)[1])]
