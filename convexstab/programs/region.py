"""The part of a device that a program uses: the code's qubits, those that join them, and a few flags."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..circuits.frame import Frame
from ..circuits.physical import MEASURE, Gate, Parity, PhysicalCircuit, coupling
from ..circuits.rotation import clifford_power
from ..circuits.standard_gates import moved
from ..compiler.controls import Controls
from ..compiler.logical.commuting import encoded
from ..errors import InputError
from ..layout.by_circuit.program import program_layouts
from ..model.stabilizer_code import StabilizerCode
from ..pauli.strings import Pauli, Signed, X, Z, bits, relabel, single, support, union
from .stages import Stages


def are_joined(components: Sequence[Sequence[int]], qubits: int, layout: Sequence[int] | None) -> bool:
    return any(len(part) >= qubits and set(layout or ()).issubset(part) for part in components)


def require_joined(controls: Controls, qubits: int, layout: Sequence[int] | None) -> None:
    if not are_joined(controls.components, qubits, layout):
        way_out = (
            f"the `entangler` joins at most {max(map(len, controls.components), default=0)}, and a backend's "
            "edges that lack it are left out, so change it, the edges or the layout"
            if controls.names_entangler
            else "give the device an `entangler`, and edges that join them"
        )
        raise InputError(
            f"device: a program needs {qubits} connected qubits with full one-qubit control"
            f"{', at its layout' * bool(layout)}; {way_out}"
        )


def chosen_layouts(
    controls: Controls, code: StabilizerCode, stages: Stages, effort: float, by_shape: bool = False
) -> list[list[int]]:
    """The most promising first."""
    require_joined(controls, code.qubits, None)
    rotations = (rotation for block in stages.blocks for rotation in (*block.rotations, *block.clifford))
    counts = Counter(min(generator) for generator, _ in encoded(code, rotations))
    counts.update(code.encode(p)[0] for p, _ in (*stages.prepared, *stages.observables))
    return program_layouts(controls, code, counts, effort, by_shape)


@dataclass
class Region:
    """Its qubits are numbered from 0, the code's first. `sites` holds the device's number of each."""

    sites: list[int]
    controls: Controls
    plain: StabilizerCode

    @cached_property
    def ancillas(self) -> range:
        return range(self.plain.qubits, len(self.sites))

    @cached_property
    def code(self) -> StabilizerCode:
        """Each ancilla is in 0, and so brings a stabilizer."""
        checks: list[Signed] = [*self.plain.group.generators, *((single(Z, q), 1) for q in self.ancillas)]
        return StabilizerCode(len(self.sites), checks, (self.plain.logical_x, self.plain.logical_z))


def region_of(controls: Controls, code: StabilizerCode, layout: Sequence[int], flags: int) -> Region:
    require_joined(controls, code.qubits, layout)
    near, joined = controls.full_graph.near, controls.full_graph.tree(union(single(X, q) for q in layout))
    sites = list(dict.fromkeys([*layout, *(qubit for qubit, _ in joined)]))
    for _ in range(len(layout) + flags - len(sites)):
        links: Counter[int] = Counter()
        for qubit in sites:
            links.update(
                {other: 1 / price for other, price in near.get(qubit, {}).items() if other not in sites}
            )
        sites += [qubit for qubit, _ in links.most_common(1)]
    return Region(sites, controls_on(controls, sites), code)


def controls_on(controls: Controls, sites: Sequence[int]) -> Controls:
    """Those within these qubits, which are numbered from 0 in this order."""
    place = {qubit: index for index, qubit in enumerate(sites)}

    def inside(p: Pauli) -> bool:
        return all(qubit in place for qubit in support(p))

    return Controls(
        len(sites),
        {relabel(p, place): price for p, price in controls.prices.items() if inside(p)},
        [
            ({relabel(p, place): x for p, x in terms.items()}, price)
            for terms, price in controls.tied
            if inside(union(terms))
        ],
        entangler=controls.entangler.name,
        edges=[(place[a], place[b]) for a, b in controls.directed if a in place and b in place],
    )


def without_idle_flags(program: PhysicalCircuit, region: Region) -> tuple[PhysicalCircuit, list[int]]:
    """An ancilla that no two-qubit gate touches checks nothing but its own readout. Gives the sites left."""
    idle = set(region.ancillas).difference(*(gate.qubits for gate in coupling(program.gates)))
    if not idle:
        return program, region.sites
    kept = [qubit for qubit in range(len(region.sites)) if qubit not in idle]
    place, frame = {qubit: index for index, qubit in enumerate(kept)}, Frame()
    gates, becomes, size = list[Gate](), list[Parity](), 0
    for gate in program.gates:
        if not idle.intersection(gate.qubits):
            gates.append(gate if all(place[q] == q for q in gate.qubits) else moved(gate, place))
            if gate.name == MEASURE:
                becomes.append(Parity(1 << size, 0))
                size += 1
        elif gate.name == MEASURE:
            becomes.append(Parity(0, int(frame[gate.qubits[0]][Z][1] < 0)))
        else:
            for generator, angle in gate.rotations:
                frame.turn(min(generator), (clifford_power(angle) or 0) % 4)

    def renumbered(parity: Parity) -> Parity:
        masks, flips = zip(Parity(0, parity.flip), *(becomes[bit] for bit in bits(parity.mask)))
        return Parity(sum(masks), sum(flips) & 1)

    detectors = [parity for parity in map(renumbered, program.detectors) if parity.mask]
    shorter = PhysicalCircuit(gates, detectors, list(map(renumbered, program.observables)))
    return shorter, [region.sites[qubit] for qubit in kept]
