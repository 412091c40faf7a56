"""Measurements in mid-circuit, resets and conditions, as a circuit that measures only at its end.

A measured qubit holds its own result until a gate would change that, and is then copied to a fresh one.
A condition becomes a control on whichever qubit holds its bit. A reset moves on to a fresh qubit.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ... import limits
from ...pauli.decomposition import placed, unitary_rotations
from .steps import FEWER_BITS, LATCH, Condition, Operation, Operations, rotation_operations

_DIAGONAL = ("I", "Z", "S", "SDG", "T", "TDG", "P")
_SOURCE = -(1 << 62)  # a bit that no circuit and no latch has


@dataclass(eq=False)
class _Result:
    holder: int


def _is_needed(steps: Sequence[Operation]) -> bool:
    used, measured = set[int](), set[int]()
    for step in steps:
        if step.condition or step.name == LATCH:
            return True
        if step.name == "reset":
            if step.qubits[0] in used - measured:
                return True
        elif step.name != "barrier":
            if not measured.isdisjoint(step.qubits):
                return True
            (measured if step.name == "measure" else used).update(step.qubits)
    return False


def _without_unseen(steps: Sequence[Operation]) -> list[Operation]:
    """What no later measurement can see would take fresh qubits for nothing. Its parameter stays."""
    first_measured: dict[int, int] = {}
    for place, step in reversed(list(enumerate(steps))):
        first_measured |= {step.qubits[0]: place} if step.name == "measure" else {}
    seen, kept = set[int](), []
    for place, step in reversed(list(enumerate(steps))):
        is_costly = (
            step.condition
            or step.name == "reset"
            or any(first_measured.get(q, place) < place for q in step.qubits)
        )
        if step.name in ("measure", "barrier", LATCH) or not is_costly or not seen.isdisjoint(step.qubits):
            kept.append(step)
            if step.name == "reset" and not step.condition:
                seen.discard(step.qubits[0])
            elif step.name == "measure" or (step.name != "barrier" and not seen.isdisjoint(step.qubits)):
                seen.update(step.qubits)
        elif step.is_unbound:
            kept.append(Operation("GPHASE", (), step.angle))
    return kept[::-1]


def _changed(step: Operation) -> Iterator[int]:
    """The qubits whose value in the Z basis it may change."""
    base = step.name.lstrip("C")
    targets = step.qubits[len(step.name) - len(base) :]
    if step.matrix is None and base.startswith("R"):
        return (qubit for qubit, letter in zip(targets, base[1:]) if letter != "Z")
    return iter(() if base in _DIAGONAL else targets)


class _Deferral:
    def __init__(self, qubits: int) -> None:
        self.qubits, self.steps = qubits, list[Operation]()
        self.bits: dict[int, _Result] = {}
        self._holders: dict[int, int | None] = dict(enumerate(range(qubits)))  # None after a reset
        self._results: dict[int, _Result] = {}  # those that a qubit in use still holds
        self._used: set[int] = set()

    def _fresh(self) -> int:
        limits.require(self.qubits + 1, limits.QUBITS, "qubits, with those that defer measurements")
        self.qubits += 1
        return self.qubits - 1

    def _holder(self, qubit: int) -> int:
        if (holder := self._holders[qubit]) is None:
            holder = self._holders[qubit] = self._fresh()
        return holder

    def _release(self, holder: int) -> None:
        if result := self._results.pop(holder, None):
            result.holder = self._fresh()
            self._add(Operation("CX", (holder, result.holder)), ())

    def _add(self, step: Operation, condition: Condition) -> None:
        """The step is on holders."""
        controls: dict[int, int] = {}
        for bit, value in condition:
            if bit not in self.bits:
                if value:
                    return
            elif controls.setdefault(self.bits[bit].holder, value) != value:
                return
        self._used.update(step.qubits)
        if not controls:
            return self.steps.append(step)
        limits.require(
            len(controls) + len(step.name) - len(step.name.lstrip("C")),
            limits.MATRIX_QUBITS - 2,
            "controls, with the bits of a condition",
            FEWER_BITS,
        )
        parts = (
            [step]
            if step.matrix is None
            else rotation_operations(placed(unitary_rotations(step.matrix), step.qubits))
        )
        flips = [Operation("X", (holder,)) for holder, value in controls.items() if not value]
        controlled = (
            Operation("C" * len(controls) + part.name, (*controls, *part.qubits), part.angle)
            for part in parts
        )
        self.steps += [*flips, *controlled, *flips]
        limits.require(len(self.steps), limits.GATES, "gates")

    def _measure(self, holder: int, bit: int, condition: Condition) -> None:
        if not condition:
            self.bits[bit] = self._results.setdefault(holder, _Result(holder))
            return
        # Where the condition fails the bit keeps its old value.
        result, old = _Result(self._fresh()), self.bits.get(bit)
        if old:
            self._add(Operation("CX", (old.holder, result.holder)), ())
            self._copy(old.holder, result.holder, condition)
        self._copy(holder, result.holder, condition)
        self.bits[bit] = result

    def _copy(self, source: int, target: int, condition: Condition) -> None:
        """The source may hold one of the condition's bits."""
        self.bits[_SOURCE] = _Result(source)
        self._add(Operation("X", (target,)), (*condition, (_SOURCE, 1)))

    def _reset(self, qubit: int, condition: Condition) -> None:
        if (holder := self._holders[qubit]) is None or holder not in self._used:
            return
        if condition:
            self._release(holder)
            self._add(Operation("SWAP", (holder, self._fresh())), condition)
        else:
            self._holders[qubit] = None

    def take(self, step: Operation) -> None:
        if step.name == LATCH:
            if result := self.bits.get(step.condition[0][0]):
                self.bits[step.bit] = result
        elif step.name == "reset":
            self._reset(step.qubits[0], step.condition)
        elif step.name == "barrier" or not step.qubits:
            self.steps.append(Operation(step.name, (), step.angle))
        elif step.name == "measure":
            self._measure(self._holder(step.qubits[0]), step.bit, step.condition)
        else:
            placed_step = replace(step, qubits=tuple(map(self._holder, step.qubits)), condition=())
            tested = {self.bits[bit].holder for bit, _ in step.condition if bit in self.bits}
            for holder in (*_changed(placed_step), *tested.intersection(placed_step.qubits)):
                self._release(holder)
            self._add(placed_step, step.condition)


def deferred(circuit: Operations) -> Operations:
    """With no condition, and no gate on a qubit after its measurement or before its reset."""
    if not _is_needed(steps := circuit.steps):
        return circuit
    if not any(step.name == "measure" for step in steps):
        steps = [*steps, *(Operation("measure", (qubit,), bit=qubit) for qubit in range(circuit.qubits))]
        circuit = replace(circuit, registers=(("meas", circuit.qubits),))
    deferral = _Deferral(circuit.qubits)
    for step in _without_unseen(steps):
        deferral.take(step)
    results = sorted((bit, result.holder) for bit, result in deferral.bits.items() if bit >= 0)
    measurements = [Operation("measure", (holder,), bit=bit) for bit, holder in results]
    fresh = circuit.fresh + deferral.qubits - circuit.qubits
    steps = deferral.steps + measurements
    return replace(circuit, qubits=deferral.qubits, steps=steps, fresh=fresh, is_deferred=True)
