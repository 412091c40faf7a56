"""A verified preparation of a CSS state, found backwards: flags first, and then one qubit after another.

Each step gathers a light stabilizer onto one qubit, which leaves that qubit alone. The ledger refuses the
steps whose faults the flags would miss, so any peeling that reaches the end is fault tolerant. On a sparse
graph it often refuses them all, and a few random CNOTs then lead to a state from which one passes.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import networkx as nx

from ...pauli.strings import X, Y, Z, bits
from .css import Rows, lightened
from .flags import Ancillas, bridged_cx, measure_check
from .ledger import CX, Conflict, Ledger, Step

_ROWS, _TREES, _FLAG_TRIES = 3, 2, 4
_DETOURS, _DETOUR_TRIES, _CARRYING = 8, 12, 0.6


class Patch:
    """A block's qubits and the ancillas, with the distances between them.

    If it is `bridged`, no qubit moves: each CNOT goes there and back along the ancillas. That takes more
    gates, and spreads no fault further than it would go with all qubits coupled.
    """

    def __init__(self, qubits: Sequence[int], ancillas: Ancillas, bridged: bool) -> None:
        self.bridged = bridged
        self.qubits, self.ancillas, inside = qubits, ancillas, {*qubits, *ancillas.free}
        graph = nx.Graph((a, b) for a in sorted(inside) for b in ancillas.near.get(a, ()) if b in inside)
        graph.add_nodes_from(inside)
        self.near = {qubit: list(graph[qubit]) for qubit in graph}
        self.distance = dict(nx.all_pairs_shortest_path_length(graph))
        self.is_joined = self.distance[qubits[0]].keys() >= set(qubits)
        self.cost = cache(self._cost)

    def _cost(self, row: int) -> int:
        """About the gates that gather it: one for each of its qubits, and two for each that it passes."""
        first, *others = bits(row)
        gaps, total = {qubit: self.distance[first][qubit] for qubit in others}, 0
        while gaps:
            total += 2 * gaps.pop(nearest := min(gaps, key=gaps.__getitem__)) - 1
            distances = self.distance[nearest]
            gaps = {qubit: min(gap, distances[qubit]) for qubit, gap in gaps.items()}
        return total

    def tree(self, row: int) -> list[tuple[int, int]]:
        """A random short one through its qubits, as parents and children, each parent first."""
        rng, distance = self.ancillas.rng, self.distance
        waiting = list(bits(row))
        rng.shuffle(waiting)
        joined, edges = [waiting.pop()], []
        while waiting := [qubit for qubit in waiting if qubit not in joined]:
            gap, _, parent, end = min((distance[a][b], rng.random(), a, b) for a in joined for b in waiting)
            for left in reversed(range(1 if self.bridged else gap)):
                child = rng.choice(
                    [q for q in self.near[parent] if distance[end][q] == left] if left else [end]
                )
                edges.append((parent, child))
                joined.append(parent := child)
        return edges


class _Move(NamedTuple):
    score: float
    letter: int
    joining: list[int]  # the qubits that it draws in, which stood alone
    gates: list[tuple[int, int]]  # each spreads the letter from its first qubit to its second
    rows: Rows


def _moved(rows: Rows, letter: int, joining: Sequence[int], gates: Sequence[tuple[int, int]]) -> Rows:
    same, other = rows[letter], [*rows[letter ^ Y], *(1 << qubit for qubit in joining)]
    for source, sink in gates:
        same = [row ^ (row >> source & 1) << sink for row in same]
        other = [row ^ (row >> sink & 1) << source for row in other]
    return {letter: same, letter ^ Y: other}


def _covered(rows: Sequence[int]) -> int:
    mask = 0
    for row in rows:
        mask |= row
    return mask


class Checkpoint(NamedTuple):
    """A peeling part of the way through, from which another can go on."""

    steps: list[Step]
    rows: Rows
    unmeasured: frozenset[int]

    @property
    def left(self) -> int:
        """The gates to come, at the least."""
        return max(map(len, self.rows.values()))

    @property
    def least_gates(self) -> int:
        return gates_in(self.steps) + self.left

    @property
    def rank(self) -> tuple[int, int]:
        return self.left, self.least_gates


class _Peeling:
    def __init__(self, ledger: Ledger, patch: Patch, checkpoint: Checkpoint) -> None:
        self.ledger, self.patch, self.rng = ledger, patch, patch.ancillas.rng
        self.rows, self.unmeasured = checkpoint.rows, checkpoint.unmeasured
        self.greed = self.rng.uniform(0.1, 0.7)

    def join(self, qubit: int, letter: int) -> None:
        """Draw in a qubit that stands alone, so that this letter can spread onto it."""
        if qubit in self.unmeasured:
            self.ledger.measure(qubit)
        if letter == Z:
            self.ledger.turn(qubit)

    def flag(self, letter: int) -> None:
        """Against this letter: the parity of a stabilizer, or of those of its qubits beside an ancilla."""
        rng, ancillas, stabilizers = self.rng, self.patch.ancillas, self.rows[letter ^ Y]
        sums = {a ^ b for a in stabilizers for b in (0, *stabilizers)} - {0}
        row = min(rng.sample(sorted(sums), min(len(sums), 6)), key=int.bit_count, default=0)
        qubits = list(bits(row))
        active = _covered(self.rows[X]) | _covered(self.rows[Z])
        idle = Ancillas(ancillas.near, [q for q in ancillas.free if not active >> q & 1], rng)
        if not qubits:
            raise Conflict
        if self.patch.bridged or rng.random() < 0.3:
            flags, order = rng.random() < 0.3, rng.sample(qubits, len(qubits))
            return measure_check(self.ledger, idle, letter ^ Y, order, flags)
        ancilla = idle.least_used([q for qubit in qubits for q in idle.beside(qubit)], self.ledger)
        beside = [qubit for qubit in qubits if qubit in ancillas.near[ancilla]]
        gates = [(qubit, ancilla) for qubit in rng.sample(beside, len(beside))]
        self.apply(_Move(0, letter, [ancilla], gates, _moved(self.rows, letter, [ancilla], gates)))

    def apply(self, move: _Move) -> None:
        for qubit in move.joining:
            self.join(qubit, move.letter)
        for gate in move.gates:
            bridged_cx(self.ledger, self.patch.ancillas, *(gate if move.letter == X else gate[::-1]))
        self.unmeasured = self.unmeasured.difference(move.joining)
        self.rows = move.rows

    def retired(self, start: int) -> Checkpoint:
        """A qubit that one letter's generators miss is alone, and starts in 0."""
        xs, zs = _covered(self.rows[X]), _covered(self.rows[Z])
        for qubit in bits(xs & ~zs):
            self.ledger.turn(qubit)
        self.rows = {letter: lightened(row & xs & zs for row in rows) for letter, rows in self.rows.items()}
        return Checkpoint(self.ledger.steps[start:], self.rows, self.unmeasured)

    def moves(self) -> Iterator[_Move]:
        rng, patch, active = self.rng, self.patch, _covered(self.rows[X])
        pool = {(letter, row) for letter, rows in self.rows.items() for row in rows}
        for letter, light in self.rows.items():
            pool.update((letter, a ^ b) for a in light[:8] for b in light[:8] if a & b and a != b)
        for letter, row in sorted(pool, key=lambda entry: patch.cost(entry[1]) + 1.5 * rng.random())[:_ROWS]:
            for _ in range(_TREES):
                edges, gates, left = patch.tree(row), [], row
                for parent, child in reversed(edges):
                    gates += [(child, parent)] * (not left >> parent & 1) + [(parent, child)]
                    left |= 1 << parent
                joining = [child for _, child in edges if not active >> child & 1]
                rows = _moved(self.rows, letter, joining, gates)
                kept = _covered(rows[X]) & _covered(rows[Z])
                rest = sum(patch.cost(row & kept) for each in rows.values() for row in each if row & kept)
                size = sum(2 * patch.distance[a][b] - 1 for a, b in gates)
                yield _Move(size + self.greed * (rest / 2 + rng.random()), letter, joining, gates, rows)

    def detours(self) -> Iterator[_Move]:
        """Random CNOTs. Two of them carry a qubit on to a free one."""
        rng, active = self.rng, _covered(self.rows[X])
        for _ in range(_DETOUR_TRIES):
            qubit, letter = rng.choice(list(bits(active))), rng.choice((X, Z))
            other = rng.choice(self.patch.near[qubit])
            joining = [] if active >> other & 1 else [other]
            gates = [(qubit, other), *[(other, qubit)] * bool(joining and rng.random() < _CARRYING)]
            yield _Move(0, letter, joining, gates, _moved(self.rows, letter, joining, gates))

    def take_first(self, moves: Iterable[_Move]) -> bool:
        for move in moves:
            with self.ledger.attempt() as passed:
                self.apply(move)
            if passed:
                return True
        return False

    def add_flag(self, letters: Sequence[int]) -> None:
        for _ in range(_FLAG_TRIES):
            with self.ledger.attempt() as passed:
                self.flag(self.rng.choice(letters))
            if passed:
                return


def gates_in(steps: Sequence[Step]) -> int:
    return sum(step.name == CX for step in steps)


def peeled(ledger: Ledger, patch: Patch, first: Checkpoint, flags: int, most: float) -> list[Checkpoint]:
    """The checkpoints of one random try with so many more flags, as far as it gets in under `most` gates.

    The ledger is unchanged.
    """
    start, peeling, checkpoints, detours = len(ledger.steps), _Peeling(ledger, patch, first), [], _DETOURS
    letters = [letter for letter in (X, Z) if ledger.has_harm(patch.qubits, letter)]
    with ledger.attempt(keeps=False):
        ledger.replay(first.steps)
        for _ in range(flags if letters else 0):
            peeling.add_flag(letters)
        while (checkpoint := peeling.retired(start)).least_gates < most:
            checkpoints.append(checkpoint)
            if not checkpoint.left:
                break
            if not peeling.take_first(sorted(peeling.moves(), key=lambda move: move.score)):
                if not (detours and peeling.take_first(peeling.detours())):
                    break
                detours -= 1
    return checkpoints
