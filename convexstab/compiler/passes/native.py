"""The gate list as rotations by the device's own generators, with its global phase unchanged."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

from ...circuits.angle import Angle
from ...circuits.frame import Frame
from ...circuits.rotation import Rotation, clifford_power, turn
from ...pauli.strings import Pauli, Terms, X, Z, letter_at, relabel, single, weight
from ..controls import Controls, is_hopping
from .one_qubit import LocalFrames, Matched


def _local_turns() -> dict[tuple[tuple[int, int], ...], list[tuple[int, int]]]:
    """Turns that take a qubit's X and Z to any two signed letters."""
    words: dict[tuple[tuple[int, int], ...], list[tuple[int, int]]] = {}
    turns_of_one = list(product((1, 2, 3), (1, 2, 3)))
    for word in (list(word) for length in range(3) for word in product(turns_of_one, repeat=length)):
        frame = Frame()
        for letter, turns in word:
            frame.turn(letter, turns)
        words.setdefault((frame[0][X], frame[0][Z]), word)
    return words


_TURNS = _local_turns()


def _as_pulses(block: Sequence[Rotation], edge: Sequence[int]) -> list[Rotation] | None:
    """A block on one edge whose Cliffords cancel, as its other rotations alone, if those couple less."""
    frame, place, pulses = Frame(), {edge[0]: 0, edge[1]: 1}, []
    for generator, angle in block:
        p, turns = relabel(min(generator), place), clifford_power(angle)
        if turns is None:
            origin, sign = frame.origin(p)
            pulses.append(Rotation({relabel(origin, edge): 1.0}, sign * angle))
        else:
            frame.turn(p, turns)
    images = [tuple((p >> 2 * end, sign) for p, sign in (frame[end][X], frame[end][Z])) for end in (0, 1)]
    couplings = [sum(weight(min(g)) > 1 for g, _ in rotations) for rotations in (pulses, block)]
    if couplings[0] > couplings[1] or (frame[0][X][0] | frame[0][Z][0]) > 3:
        return None
    return pulses + [
        turn(single(a, q), turns) for q, image in zip(edge, images) for a, turns in _TURNS[image]
    ]


def fuse(gates: Sequence[Rotation]) -> list[Rotation]:
    """A coupling turns by any angle, so two π/4 rotations around a field are one pulse. Changes the phase."""
    slots: list[list[Rotation]] = []
    open_: dict[int, tuple[list[int], list[int]]] = {}  # by qubit: the edge last used, and the slots since
    for gate in gates:
        qubits = gate.qubits
        slots.append([gate])
        if len(qubits) == 1:
            open_.get(qubits[0], ([], []))[1].append(len(slots) - 1)
            continue
        edge, block = open_.get(qubits[0], ([], []))
        if edge == qubits and len(gate.generator) == 1:
            block.append(len(slots) - 1)
            if (pulses := _as_pulses([slots[index][0] for index in block], edge)) is not None:
                for index in block:
                    slots[index] = []
                slots[-1] = pulses
                del open_[edge[0]], open_[edge[1]]
            elif len(block) > 24:
                del open_[edge[0]], open_[edge[1]]
            continue
        for qubit in qubits:
            for end in open_.get(qubit, ([], []))[0]:
                del open_[end]
        if len(qubits) == 2 and len(gate.generator) == 1:
            open_ |= dict.fromkeys(qubits, (qubits, [len(slots) - 1]))
    return [gate for slot in slots for gate in slot]


class _Speller:
    def __init__(self, controls: Controls) -> None:
        self.controls, self.frames = controls, LocalFrames(controls, self._write)
        self.written: list[Rotation] = []

    def _write(self, qubit: int, letter: int, angle: Angle) -> None:
        self.written.append(Rotation({single(letter, qubit): 1.0}, angle))

    def field(self, qubit: int, letter: int, angle: float) -> None:
        frames = self.frames
        if (turns := clifford_power(angle)) is not None:
            return frames.hold(qubit, letter, turns)
        if frames.written_as(qubit, letter)[0] not in self.controls.fields[qubit]:
            options = (
                frames.alignment(qubit, ((letter, to, 0),)) for to in sorted(self.controls.fields[qubit])
            )
            frames.align(qubit, min(filter(None, options), key=lambda option: len(option[0])))
        frames.rotate(qubit, letter, angle)

    def coupling(self, edge: Sequence[int], gate: Rotation) -> bool:
        """Write it as the cheapest coupling of the same form, if there is one."""
        generator, angle = gate
        if len(generator) > 1 and not is_hopping(generator):
            return False
        way = -1 if len(generator) > 1 and float(angle) < 0 else 1  # a tied coupling has one sign
        options: list[tuple[float, Matched, Terms]] = []
        for terms, price in self.controls.couplings.get(tuple(edge), ()):
            fits = len(terms) == len(generator) and (len(terms) == 1 or is_hopping(terms))
            if fits and not (options and price > options[0][0]):
                strings = [
                    (_letters(p, edge), _letters(q, edge), way if factor * value > 0 else -way)
                    for (p, factor), (q, value) in zip(generator.items(), terms.items())
                ]
                if matched := self.frames.match(edge, tuple(strings), len(terms) == 1):
                    options.append((price, matched, terms))
        if options:
            _, matched, terms = min(options, key=lambda option: option[1].length)
            for qubit, alignment in zip(edge, matched.alignments):
                self.frames.align(qubit, alignment)
            scale = abs(generator[min(generator)] / terms[min(terms)])
            self.written.append(Rotation(terms, way * matched.sign * scale * angle))
        return bool(options)


def _letters(p: Pauli, edge: Sequence[int]) -> tuple[int, int]:
    return letter_at(p, edge[0]), letter_at(p, edge[1])


def native_rotations(gates: Sequence[Rotation], controls: Controls) -> list[Rotation]:
    speller = _Speller(controls)
    for gate in gates:
        (generator, angle), qubits = gate, gate.qubits
        p, single_string = min(generator), len(generator) == 1
        if single_string and len(qubits) == 1 and qubits[0] in controls.full:
            speller.field(qubits[0], p >> 2 * qubits[0], generator[p] * float(angle))
        elif not (controls.is_full_edge(qubits) and speller.coupling(qubits, gate)):
            speller.frames.release(qubits)
            speller.written.append(gate)
    speller.frames.release()
    return speller.written
