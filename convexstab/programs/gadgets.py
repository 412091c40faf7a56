"""The parts of a program around its body: preparation, rounds of checks, and readout."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from ..circuits.frame import Frame
from ..circuits.physical import MEASURE, Gate, Parity, PhysicalCircuit, coupling
from ..circuits.rotation import Rotation, exchange_with_z, inverse, turn
from ..compiler.disentangling import controlled_not
from ..compiler.driver import compile_disentangler, compile_rounds
from ..compiler.metric import Metric
from ..errors import InputError
from ..model.stabilizer_code import StabilizerCode
from ..pauli.gf2 import eliminate
from ..pauli.group import StabilizerGroup
from ..pauli.strings import Pauli, Signed, X, Y, Z, bits, factors, single, union
from .region import Region

_FRESH_FLAG, _WAIT = 2.0, 0.3  # in gates: one more qubit to read, and one more layer


def _frame(turns: Sequence[Rotation]) -> Frame:
    frame = Frame()
    for axis in (axis for generator, _ in turns for axis in generator):
        frame.turn(axis)
    return frame


def preparation(region: Region, prepared: Sequence[Signed], metric: Metric, effort: float) -> PhysicalCircuit:
    """From all zeros to the code state that these physical logical strings fix."""
    code, strings = region.code, [p for p, _ in prepared]
    turns = compile_disentangler(code, region.controls, region.ancillas, strings, [], metric, effort)
    frame, state = _frame(turns), StabilizerGroup([*code.group.generators, *prepared], code.qubits)
    for qubit in range(code.qubits):
        p, sign = frame[qubit][Z]
        turns += [turn(single(X, qubit), 2)] * (sign != state.classify(p)[1])
    return PhysicalCircuit.of(inverse(turns))


def read_out(
    code: StabilizerCode, basis: Sequence[Rotation], wanted: Sequence[Signed], unread: Collection[int] = ()
) -> PhysicalCircuit | None:
    """Measure the qubits after `basis`, and find the parities that are stabilizers or the wanted strings."""
    frame, group = _frame(basis), code.group
    qubits = [qubit for qubit in range(code.qubits) if qubit not in unread]

    def product(mask: int) -> Signed:
        return frame.origin(sum(single(Z, qubits[bit]) for bit in bits(mask)))

    def parity(mask: int, signed: Signed = (0, 1)) -> Parity:
        p, sign = product(mask)
        return Parity(mask, int(sign * group.classify(p)[1] != signed[1] * group.classify(signed[0])[1]))

    images, kernel = eliminate(
        (1 << bit for bit in range(len(qubits))), lambda m: group.residue(product(m)[0])
    )
    products = [images.reduce(group.residue(p)) for p, _ in wanted]
    if any(missing for missing, _ in products):
        return None
    return PhysicalCircuit(
        [*map(Gate.of, basis), *(Gate(MEASURE, (qubit,)) for qubit in qubits)],
        list(map(parity, kernel)),
        [parity(mask, signed) for (_, mask), signed in zip(products, wanted)],
    )


def _exchange(region: Region, start: int, taken: Collection[int]) -> tuple[int, list[Rotation]]:
    """The nearest qubit that is not taken, and the swaps that exchange it with `start` and move no other."""
    paths, queue = {start: list[tuple[int, int]]()}, [start]
    for qubit in queue:
        if qubit not in taken:
            swaps = [*paths[qubit], *paths[qubit][-2::-1]]
            cnots = (ends for a, b in swaps for ends in ((a, b), (b, a), (a, b)))
            return qubit, [r for ends in cnots for r in controlled_not(*ends, region.controls)]
        for other in region.controls.full_graph.near.get(qubit, ()):
            if other not in paths:
                paths[other] = [*paths[qubit], (qubit, other)]
                queue.append(other)
    raise InputError("device: too few qubits near the code can be measured; give another layout")


def _rescuing(region: Region, readout: PhysicalCircuit, unread: Collection[int]) -> list[Rotation]:
    """Swaps that take each output bit off a qubit that cannot be read."""
    needed, turns = set(bits(union(mask for mask, _ in readout.observables))), list[Rotation]()
    for qubit in sorted(needed.intersection(unread)):
        holder, swaps = _exchange(region, qubit, needed.union(unread))
        needed.add(holder)
        turns += swaps
    return turns


def _read_elsewhere(region: Region, part: PhysicalCircuit, unread: Collection[int]) -> PhysicalCircuit:
    """A qubit that cannot be read changes places with one that can, for each of its measurements."""
    gates = list[Gate]()
    for gate in part.gates:
        if gate.name == MEASURE and gate.qubits[0] in unread:
            holder, swaps = _exchange(region, gate.qubits[0], unread)
            gates += [*map(Gate.of, swaps), Gate(MEASURE, (holder,)), *map(Gate.of, inverse(swaps))]
        else:
            gates.append(gate)
    return replace(part, gates=gates)


def readouts(
    region: Region,
    observables: Sequence[Signed],
    measured: Collection[int],
    metric: Metric,
    effort: float,
    idle: Collection[int] | None = None,
    unread: Collection[int] = (),
) -> Iterator[PhysicalCircuit]:
    """One that decodes, and so sees every stabilizer; then any that need no two-qubit gate and see fewer.

    Given the flags that are `idle` so far, each comes again with every output bit under a check.
    """
    wanted = [observables[q] for q in measured]
    strings, others = [p for p, _ in wanted], [p for q, (p, _) in enumerate(observables) if q not in measured]
    bases = [
        compile_disentangler(region.code, region.controls, region.ancillas, strings, others, metric, effort)
    ]
    if unread and (whole := read_out(region.code, bases[0], wanted)):
        bases[0] = [*bases[0], *_rescuing(region, whole, unread)]
    wanted_letters = dict(pair for p in strings for pair in factors(p))
    for fill, fixed in ((fill, fixed) for fixed in ({}, wanted_letters) for fill in (Z, X, Y)):
        basis = [r for q in range(region.plain.qubits) for r in exchange_with_z(q, fixed.get(q, fill))]
        bases += [basis] * (basis not in bases)
    for basis in bases:
        if readout := read_out(region.code, basis, wanted, unread):
            yield readout
            if idle is not None and not unread and (copies := _covering(region, readout, idle)):
                yield from filter(None, [read_out(region.code, [*basis, *copies], wanted)])


def _covering(region: Region, readout: PhysicalCircuit, idle: Collection[int]) -> list[Rotation]:
    """CNOTs from each output bit that no check reads onto one that a check does, so that a misread shows."""
    near, turns = region.controls.full_graph.near, list[Rotation]()
    checked, read = (
        set(bits(union(mask for mask, _ in parities)))
        for parities in (readout.detectors, readout.observables)
    )
    unused = set(idle).difference(*(gate.qubits for gate in coupling(readout.gates)))
    loads = dict.fromkeys(unused, _FRESH_FLAG)
    while pairs := [(a, b) for a in sorted(read - checked) for b in near.get(a, ()) if b in checked]:
        a, b = min(pairs, key=lambda pair: near[pair[0]][pair[1]] + loads.get(pair[1], 0))
        turns += controlled_not(a, b, region.controls)
        checked.add(a)
        loads |= {a: _WAIT, b: _WAIT}
    return turns


def rounds(
    region: Region, checks: Sequence[Pauli], metric: Metric, effort: float, unread: Collection[int] = ()
) -> list[PhysicalCircuit]:
    """Ways to measure these stabilizers, and come back to the code."""
    ways = compile_rounds(region.code, region.controls, region.ancillas, checks, metric, effort)
    return [_read_elsewhere(region, way, unread) for way in ways]
