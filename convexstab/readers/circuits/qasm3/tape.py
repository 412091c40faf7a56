"""What a file does to its qubits and bits, and the Qiskit circuit that does the same."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from .... import limits
from . import gates
from .values import Wires, unsupported

SCRATCH = "scratch bits"  # the last register, of bits that are no results of the program


class _Step(NamedTuple):
    operation: Any  # a gate, or "measure", "reset" or "barrier"
    qubits: tuple[int, ...]
    bit: int = -1


class _Branch(NamedTuple):
    bit: int
    zero: list[Any]
    one: list[Any]


class Tape:
    """A bit that is computed is measured from an ancilla. Ancillas count down from -1."""

    def __init__(self, bits: list[int | None]) -> None:
        self.bits, self.qubits, self.ancillas, self.size = bits, 0, 0, 0
        self.blocks: list[list[Any]] = [[]]
        self.registers: list[tuple[str, Wires]] = []
        self.inputs: list[Any] = []
        self._assigned: set[int] = set()
        self._writes = Counter[int]()
        self._is_physical: bool | None = None

    def new_qubits(self, count: int, is_physical: bool = False) -> tuple[int, ...]:
        if self._is_physical not in (None, is_physical):
            raise unsupported("a mixture of declared qubits and physical ones such as $0", "use one kind")
        limits.require(self.qubits + count, limits.QUBITS, "qubits")
        self._is_physical, self.qubits = is_physical, self.qubits + count
        return tuple(range(self.qubits - count, self.qubits))

    def new_bits(self, count: int, is_single: bool = False) -> Wires:
        limits.require(len(self.bits) + count, 2 * limits.QUBITS, "bits")
        self.bits += [0] * count
        return Wires(False, tuple(range(len(self.bits) - count, len(self.bits))), is_single)

    def add(self, operation: Any, qubits: tuple[int, ...], bit: int = -1) -> None:
        self.size += 1
        limits.require(self.size, limits.GATES, "gates")
        self.blocks[-1].append(_Step(operation, qubits, bit))

    def measure(self, qubit: int, bit: int) -> None:
        if self.blocks[1:]:
            self._make_real(bit)
        self.bits[bit] = None
        self._writes[bit] += 1
        self.add("measure", (qubit,), bit)

    def watch(self, decision: Any) -> Callable[[], bool]:
        """Tells later whether this branch is still open, and the decision's bits are as they are now."""
        depth, block = len(self.blocks) - 1, self.blocks[-1]
        writes = {bit: self._writes[bit] for bit in _tested(decision)}
        return lambda: (
            depth < len(self.blocks)
            and self.blocks[depth] is block
            and all(self._writes[bit] == count for bit, count in writes.items())
        )

    def branch(self, decision: Any, run: Callable[[Any], None]) -> None:
        if not isinstance(decision, tuple):
            return run(decision)
        sides = []
        for side in decision[1:]:
            self.blocks.append([])
            self.branch(side, run)
            sides.append(self.blocks.pop())
        if any(sides):
            self.blocks[-1].append(_Branch(decision[0], *sides))

    def _ancilla(self) -> int:
        self.ancillas += 1
        limits.require(self.qubits + self.ancillas, limits.QUBITS, "qubits, with those that compute bits")
        return -self.ancillas

    def _make_real(self, bit: int) -> None:
        """A bit that is known to be 1 becomes so in the circuit, outside any branch that is open."""
        if self.bits[bit]:
            ancilla = self._ancilla()
            self.blocks[0] += _flip(ancilla), _Step("measure", (ancilla,), bit)
            self.bits[bit] = None

    def store(self, decisions: dict[int, Any]) -> None:
        """All are computed before any is written."""
        ancillas = {}
        for bit, decision in decisions.items():
            self._assigned.add(bit)
            self._writes[bit] += 1
            if not isinstance(decision, tuple) and self.bits[bit] is not None and not self.blocks[1:]:
                self.bits[bit] = decision
            elif decision != (bit, 0, 1) and not (
                len(decisions) == 1 and decision == (bit, 1, 0) and self._invert(bit)
            ):
                ancillas[bit] = self._computed(decision)
        for bit, ancilla in ancillas.items():
            self.measure(ancilla, bit)

    def _computed(self, decision: Any) -> int:
        ancilla = self._ancilla()
        self.branch(decision, lambda digit: self.blocks[-1].extend([_flip(ancilla)] * digit))
        return ancilla

    def _invert(self, bit: int) -> bool:
        """Flips around its measurement spare an ancilla, if nothing has read the bit since."""
        block = self.blocks[-1]
        for place in reversed(range(len(block))):
            if isinstance(step := block[place], _Branch):
                break
            if step.bit == bit:
                block[place : place + 1] = _flip(*step.qubits), step, _flip(*step.qubits)
                return True
        return False

    def circuit(self) -> Any:
        from qiskit.circuit import ClassicalRegister, Clbit, QuantumCircuit, Qubit

        # Bits that are assigned to and never measured are variables, and not results.
        registers = [
            (name, wires)
            for name, wires in self.registers
            if self._assigned.isdisjoint(wires.members) or any(self.bits[b] is None for b in wires.members)
        ]
        clbits = {bit: Clbit() for _, wires in registers for bit in wires.members}
        for bit in clbits:
            self._make_real(bit)
        circuit = QuantumCircuit([Qubit() for _ in range(self.qubits + self.ancillas)], list(clbits.values()))
        circuit.metadata = {"ancillas": self.ancillas}
        for name, wires in registers:
            if not wires.is_single:
                circuit.add_register(
                    ClassicalRegister(name=_register_name(name), bits=[clbits[b] for b in wires.members])
                )
        if scratch := [bit for bit, value in enumerate(self.bits) if value is None and bit not in clbits]:
            has_results = any(self.bits[bit] is None for bit in clbits)
            circuit.add_register(last := ClassicalRegister(len(scratch), SCRATCH if has_results else "meas"))
            clbits.update(zip(scratch, last))
        _write(self.blocks[0], circuit, list(circuit.qubits), clbits)
        for parameter in set(self.inputs) - set(circuit.parameters):
            circuit.global_phase += parameter - parameter
        return circuit


def _tested(decision: Any) -> set[int]:
    return {decision[0], *_tested(decision[1]), *_tested(decision[2])} if type(decision) is tuple else set()


def _flip(qubit: int) -> _Step:
    return _Step(gates.standard("x", (), ()).gate, (qubit,))


def _register_name(name: str) -> str:
    """As Qiskit names it on loading the same file."""
    return name if re.match("[a-z]", name) else f"esc_{name}"


def _write(block: list[Any], circuit: Any, qubits: list[Any], clbits: dict[int, Any]) -> None:
    for step in block:
        if isinstance(step, _Branch):
            with circuit.if_test((clbits[step.bit], 1)) as otherwise:
                _write(step.one, circuit, qubits, clbits)
            with otherwise:
                _write(step.zero, circuit, qubits, clbits)
        elif isinstance(step.operation, str):
            bits = [clbits[step.bit]] if step.bit >= 0 else []
            getattr(circuit, step.operation)(*(qubits[q] for q in step.qubits), *bits)
        else:
            circuit.append(step.operation, [qubits[q] for q in step.qubits], copy=False)
