"""A logical Clifford program as a CSS state, transversal layers, and a letter to measure on each block.

One-qubit Cliffords are held back, as a map from the program's letters to the kinds of the block's
logical operators. They run only where a CNOT or a barrier needs them to.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any, NamedTuple

from ...circuits.frame import Frame
from ...circuits.rotation import Rotation, clifford_power, inverse, turn
from ...compiler.refusal import NoCircuit
from ...model.stabilizer_code import StabilizerCode
from ...pauli.group import StabilizerGroup
from ...pauli.strings import X_BITS, Pauli, Signed, X, Y, Z, anticommute, factors, single, support
from .css import AXES, SAME, Block, Letters, components, css_rows, turned

_BEAM, _UNUSUAL = 64, 1e-3


class Local(NamedTuple):
    block: Block
    letters: Letters


class Cnot(NamedTuple):
    control: Block
    target: Block


class Stretch(NamedTuple):
    """What lies between two barriers."""

    layers: list[Local | Cnot]
    clifford: list[Rotation]


@dataclass
class Plan:
    """The program is `opening`, the stretches and `closing`, on the logical qubits."""

    opening: list[Rotation]
    state: StabilizerGroup
    stretches: list[Stretch]
    closing: list[Rotation]
    observables: list[Signed]  # on the code's qubits
    bases: dict[int, int]  # the letter measured on each of those

    @property
    def cnots(self) -> list[Cnot]:
        return [layer for layers, _ in self.stretches for layer in layers if isinstance(layer, Cnot)]

    def is_like(self, other: Plan) -> bool:
        """Whether they differ only in signs, which the search does not see."""
        return (
            self.bases == other.bases
            and all(mine.layers == theirs.layers for mine, theirs in zip(self.stretches, other.stretches))
            and not any(self.state.residue(p) for p, _ in other.state.generators)
        )


class _Path(NamedTuple):
    cost: float
    held: tuple[Letters, ...]  # the kind that each letter of each logical qubit has now
    starts: tuple[Letters | None, ...]  # what the preparation takes over; None until that is settled
    layers: Any  # the last, and those before it


def _unserved(need: str) -> NoCircuit:
    return NoCircuit(
        f"distance: the program needs {need}; remove its barriers, so that the preparation can take over the "
        "gates, or give each logical qubit a Steane block, where every Clifford is transversal"
    )


def _after(first: Letters, second: Letters) -> Letters:
    return tuple(second[letter] for letter in first)


def _undone(letters: Letters) -> Letters:
    return tuple(map(letters.index, range(4)))


def _put(values: tuple[Any, ...], place: int, value: Any) -> tuple[Any, ...]:
    return (*values[:place], value, *values[place + 1 :])


def _on_pairs(p: Pauli) -> list[Pauli]:
    """Axes on one or two qubits whose π/4 rotations make that about the string, up to Paulis."""
    if len(pairs := factors(p)) <= 2:
        return [p]
    (a, alpha), (b, beta) = pairs[:2]
    axis = single(alpha, a) | single(beta % 3 + 1, b)
    return [axis, *_on_pairs(p ^ axis), axis]


class _Layering:
    def __init__(self, blocks: Sequence[Block], qubits: int, prepares: bool) -> None:
        """Unless it `prepares`, the state at the start is not its to change."""
        self.homes = {block.logical: block for block in blocks}
        self.kinds = [self.homes[q].kinds if q in self.homes else SAME for q in range(qubits)]
        starts = tuple(None if prepares and q in self.homes else SAME for q in range(qubits))
        self.paths = [_Path(0.0, tuple(self.kinds), starts, None)]

    def _changes(self, path: _Path, qubit: int) -> Iterator[_Path]:
        """The path as it is, and with each one-qubit Clifford that can be applied to the qubit."""
        if qubit not in self.homes:
            yield path
            return
        block, kinds, is_open = self.homes[qubit], self.kinds[qubit], path.starts[qubit] is None
        for start in (each for each in AXES if each[kinds[Z]] != Y) if is_open else [SAME]:
            for action, letters in block.transversal.items():
                held = _after(_after(path.held[qubit], start), action)
                yield _Path(
                    path.cost + (action != SAME) + _UNUSUAL * (held != kinds),
                    _put(path.held, qubit, held),
                    _put(path.starts, qubit, start) if is_open else path.starts,
                    (Local(block, letters), path.layers) if action != SAME else path.layers,
                )

    def _keep(self, paths: Iterator[_Path], need: str, qubits: Sequence[int]) -> None:
        best: dict[Any, _Path] = {}
        for path in sorted(paths, key=lambda path: path.cost):
            best.setdefault(path.held, path)
        if not best:
            names = " and ".join(map(str, qubits))
            raise _unserved(
                f"{need} on logical qubit{'s' * (len(qubits) > 1)} {names} between barriers, which is not "
                "transversal in this code"
            )
        self.paths = list(best.values())[:_BEAM]

    def _coupled(self, path: _Path, a: int, alpha: int, b: int, beta: int) -> Iterator[_Path]:
        if {a, b} <= self.homes.keys() and self.homes[a].is_like(self.homes[b]):
            for option in (both for one in self._changes(path, a) for both in self._changes(one, b)):
                if (kinds := (option.held[a][alpha], option.held[b][beta])) in ((Z, X), (X, Z)):
                    ends = (a, b) if kinds[0] == Z else (b, a)
                    yield option._replace(layers=(Cnot(*map(self.homes.__getitem__, ends)), option.layers))

    def turn(self, p: Pauli) -> None:
        """A rotation about ZX is a CNOT, and rotations about Z and about X."""
        if len(pairs := factors(p)) == 2:
            options = (option for path in self.paths for option in self._coupled(path, *pairs[0], *pairs[1]))
            self._keep(options, "a two-qubit gate", [qubit for qubit, _ in pairs])
        for qubit, letter in pairs:
            exchange = turned(SAME, letter)
            self.paths = [
                path._replace(held=_put(path.held, qubit, _after(exchange, path.held[qubit])))
                for path in self.paths
            ]

    def settle(self, measures: bool) -> None:
        """Before a barrier nothing stays held. Before the readout, only what cannot be read must run."""
        for qubit, kinds in enumerate(self.kinds):

            def is_settled(held: Letters, qubit: int = qubit, kinds: Letters = kinds) -> bool:
                return held[Z] != Y if measures else held == kinds

            options = (
                each
                for path in self.paths
                for each in self._changes(path, qubit)
                if is_settled(each.held[qubit])
            )
            self._keep(options, "a one-qubit gate", [qubit])
        self.paths = [path._replace(layers=(None, path.layers)) for path in self.paths]

    def result(self) -> tuple[list[Rotation], list[list[Local | Cnot]], list[Rotation]]:
        """What the preparation takes over, the layers of each stretch, and what the readout does."""
        path, stretches = self.paths[0], list[list[Local | Cnot]]()
        history = path.layers
        while history:
            layer, history = history
            stretches.append([]) if layer is None else stretches[-1].append(layer)
        opening, closing = list[Rotation](), list[Rotation]()
        for qubit, (kinds, start, held) in enumerate(zip(self.kinds, path.starts, path.held)):
            opening += (
                turn(single(axis, qubit))
                for axis in AXES[_after(_after(kinds, start or SAME), _undone(kinds))]
            )
            closing += (turn(single(axis, qubit)) for axis in AXES[_after(kinds, _undone(held))])
        return opening, [layers[::-1] for layers in stretches[::-1]], closing


def z_origins(turns: Sequence[Rotation], qubits: Sequence[int]) -> list[Signed]:
    """What each logical Z was before these."""
    frame = Frame()
    for generator, angle in turns:
        frame.turn(min(generator), (clifford_power(angle) or 0) % 4)
    return [frame[qubit][Z] for qubit in qubits]


def _physical(code: StabilizerCode, strings: Sequence[Signed]) -> list[Signed]:
    return [(image, sign * factor) for p, sign in strings for image, factor in [code.encode(p)]]


def _plan(
    code: StabilizerCode,
    blocks: list[Block],
    segments: list[list[Rotation]],
    measured: Sequence[int],
    opens: bool,
    closes: bool,
) -> Plan:
    """`opens` puts all the first segment into the preparation, and `closes` the last into the readout."""
    cliffords, qubits = [list(segment) for segment in segments], range(code.logical_qubits)
    opening, cliffords[0] = (cliffords[0], []) if opens else ([], cliffords[0])
    closing, cliffords[-1] = (cliffords[-1], []) if closes else ([], cliffords[-1])
    layering = _Layering(blocks, len(qubits), not opens)
    for index, clifford in enumerate(cliffords, 1):
        for generator, angle in clifford:
            for axis in _on_pairs(min(generator)) if (clifford_power(angle) or 0) & 1 else ():
                layering.turn(axis)
        layering.settle(measures=index == len(cliffords) and not closes and bool(clifford))
    start, layers, end = layering.result()
    cliffords[0][:0], cliffords[-1][len(cliffords[-1]) :] = inverse(start), inverse(end)
    opening, closing = opening + start, end + closing
    state = StabilizerGroup(
        [*code.group.generators, *_physical(code, z_origins(inverse(opening), qubits))], code.qubits
    )
    observables, bases = _physical(code, z_origins(closing, measured)), dict[int, int]()
    for block in blocks:
        letters = [letter for letter in (Z, X, Y) if all(block.reads(letter, p) for p, _ in observables)]
        bases |= dict.fromkeys(block.qubits, letters[0]) if letters else {}
    if css_rows(state) is None:
        raise _unserved("a state before its first barrier that is not CSS, as one along Y is not")
    if len(bases) < code.qubits:
        raise _unserved("a readout along Y, or that mixes X and Z within a block, which this code lacks")
    return Plan(opening, state, list(map(Stretch, layers, cliffords)), closing, observables, bases)


def _to_css(clifford: Sequence[Rotation], qubits: int) -> list[Rotation]:
    """Diagonal Cliffords, which no outcome can see, that make a CSS state of the one that this prepares."""
    rows = dict[int, Pauli]()  # stabilizers, each under a qubit that it alone flips
    for p, _ in z_origins(inverse(clifford), range(qubits)):
        for qubit, row in rows.items():
            p ^= row * bool(p & single(X, qubit))
        if p & X_BITS:
            pivot = min(support(p & X_BITS))
            rows = {qubit: row ^ p * bool(row & single(X, pivot)) for qubit, row in rows.items()} | {pivot: p}
    pairs = [(a, b) for a, b in combinations(rows, 2) if anticommute(rows[a] & X_BITS, rows[b])]
    odd = [
        q
        for q, row in rows.items()
        if (anticommute(row & X_BITS, row) + sum(q in pair for pair in pairs)) % 2
    ]
    return [
        *(turn(single(Z, a) | single(Z, b)) for a, b in pairs),
        *(turn(single(Z, qubit)) for qubit in odd),
    ]


def plans(code: StabilizerCode, segments: list[list[Rotation]], measured: Sequence[int]) -> list[Plan]:
    """Those that prepare each block by itself come first, and of them those with the fewest gates."""
    blocks, served, refusals = [Block(code, qubits) for qubits in components(code.group)], [], []
    for opens, closes in product((True, False), repeat=2):
        try:
            served.append(_plan(code, blocks, segments, measured, opens, closes))
        except NoCircuit as refusal:
            refusals.append(refusal)
    if not served and len(segments) == 1:
        phases = _to_css(segments[0], code.logical_qubits)
        with suppress(NoCircuit):
            plan = _plan(code, blocks, [segments[0] + phases, inverse(phases)], measured, True, True)
            served.append(replace(plan, stretches=plan.stretches[:1]))
    if not served:
        raise refusals[0]  # that plan runs the fewest gates, so none that it lacks could be done without
    distinct = [plan for index, plan in enumerate(served) if not any(map(plan.is_like, served[:index]))]
    return sorted(distinct, key=lambda plan: (-len(components(plan.state)), len(plan.cnots)))
