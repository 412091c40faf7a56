"""Each term as one native rotation, conjugated by quarter turns of the device's own generators."""

from __future__ import annotations

from typing import NamedTuple

from ..pauli.strings import Pauli, factors
from .controls import Controls
from .frames import turned
from .network import Gate, Node, conjugated


class Route(NamedTuple):
    """exp(-iπ/4·g) for each g of `path` in turn takes a member of the term's class to ± `core`."""

    path: tuple[Pauli, ...]
    core: Pauli


def from_tree(root: Node, controls: Controls) -> dict[int, Route]:
    """A quarter turn of a coupling is the tree's gate up to one-qubit Cliffords, which are tracked."""
    routes: dict[int, Route] = {}
    # For the nodes that are open: the path so far, and what each of the tree's letters has become.
    stack: list[tuple[tuple[Pauli, ...], dict[int, dict[int, int]]]] = []

    def finish(path: tuple[Pauli, ...], names: dict[int, dict[int, int]], p: Pauli) -> Route:
        turns, core = controls.aligned({q: names.get(q, {}).get(letter, letter) for q, letter in factors(p)})
        return Route((*path, *turns), core)

    for node, entering in root.walk():
        if not entering:
            stack.pop()
            continue
        path, names = stack[-1] if stack else ((), {})
        if node.path and not node.children and len(node.terms) <= 2:
            # One rotation of the coupling does the work of two quarter turns around a field.
            routes |= {
                term: finish(path, names, conjugated(p, node.path[-1])) for term, p in node.terms.items()
            }
        else:
            if node.path:
                path, names = _through(node.path[-1], path, names, controls)
            routes |= {term: finish(path, names, p) for term, p in node.terms.items()}
        stack.append((path, names))
    return routes


def _through(
    gate: Gate, path: tuple[Pauli, ...], names: dict[int, dict[int, int]], controls: Controls
) -> tuple[tuple[Pauli, ...], dict[int, dict[int, int]]]:
    a, alpha, b, beta = gate
    turns, coupling = controls.aligned(
        {q: names.get(q, {}).get(letter, letter) for q, letter in ((a, alpha), (b, beta))}
    )
    names = dict(names)
    for axis in (*turns, coupling):
        for qubit, fixed in factors(axis):
            old = names.get(qubit, {letter: letter for letter in (1, 2, 3)})
            names[qubit] = {letter: now if now == fixed else now ^ fixed for letter, now in old.items()}
    return (*path, *turns, coupling), names


def origin(route: Route) -> tuple[Pauli, int]:
    """The signed string that the route's core rotation acts as."""
    signed = route.core, 1
    for generator in reversed(route.path):
        signed = turned(signed, (generator, 1), 1)
    return signed
