"""The one walk over a Qiskit circuit, through its definitions, boxes, loops and conditions."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

from ... import limits
from ...errors import InputError, quoted
from .. import objects
from .conditions import Table, combined, destinations, latched, sources, value_of
from .qiskit_gates import exact_definition
from .steps import LATCH, Condition

_BUILT_IN = {"Barrier": "barrier", "Delay": "delay", "Measure": "measure", "Reset": "reset"}
_BUILT_IN |= {"UnitaryGate": "unitary", "Store": "store"}
GATE, STANDARD = "gate", "standard"


class Leaf(NamedTuple):
    """`kind` is STANDARD, GATE for any other, or "unitary", "barrier", "measure", "reset" or LATCH."""

    kind: str
    operation: Any
    qubits: tuple[int, ...]
    bits: tuple[int, ...] = ()
    condition: Condition = ()


def _built_in(operation: Any) -> str | None:
    """By its class, since a user's gate may have any name. IBM's are called `measure_2` and the like."""
    for kind in type(operation).__mro__:
        if str(kind.__module__).startswith("qiskit.") and kind.__name__ in _BUILT_IN:
            return _BUILT_IN[kind.__name__]
    name, _, variant = operation.name.partition("_")
    is_ibms = variant and (name, operation.num_qubits, operation.num_clbits) in (
        ("measure", 1, 1),
        ("reset", 1, 0),
    )
    return name if is_ibms and objects.kind(operation) != "qiskit.Gate" and not operation.definition else None


def check_not_moved(circuit: Any) -> None:
    if not (layout := getattr(circuit, "layout", None)):
        return
    # OpenQASM's physical qubits, such as $0, come with a layout that only names them.
    if layout.final_layout is None and layout.initial_layout.get_physical_bits() == dict(
        enumerate(circuit.qubits)
    ):
        return
    if any(
        sites != list(range(len(sites)))
        for sites in (layout.initial_index_layout(True), layout.final_index_layout())
    ):
        raise InputError(
            "transpiling has moved its qubits, so it has two readings; give the circuit from before, or "
            "compose it into a new QuantumCircuit to take its gates as they stand"
        )


def _unrolled_size(circuit: Any, depth: int = 0) -> int:
    limits.require(depth, limits.NESTING, "nested blocks")
    size = max(len(circuit.data), 1)
    for operation in (step.operation for step in circuit.data if step.is_control_flow()):
        times = _length(operation.params[0]) if operation.name == "for_loop" else 1
        size += times * sum(_unrolled_size(block, depth + 1) for block in operation.blocks)
    return size


def _length(indices: Any) -> int:
    if not isinstance(indices, range | tuple):
        raise InputError("it holds a loop whose range is not fixed, which is not supported; give numbers")
    return (
        max(0, -((indices.start - indices.stop) // indices.step))
        if isinstance(indices, range)
        else len(indices)
    )


class Walk:
    """A gate that `is_plain` is a leaf. Any other is replaced by its definition, if it has one."""

    def __init__(self, source: Any, is_plain: Callable[[Leaf], bool]) -> None:
        from qiskit import QuantumCircuit

        check_not_moved(source)
        self.circuit, self._is_plain = source, is_plain
        if objects.kind(source) != "qiskit.QuantumCircuit":
            self.circuit = QuantumCircuit(source.num_qubits)
            self.circuit.append(source, self.circuit.qubits)
        self._whole = Leaf(GATE, None, tuple(range(source.num_qubits)), tuple(range(self.circuit.num_clbits)))
        self.has_ancilla = False  # one more qubit, from which a stored bit is measured
        self._numbers, self._variables = count(-1, -1), dict[Any, Table]()
        self._latches: dict[int, int | None] = {}  # of each bit that was written, once it is read

    def __iter__(self) -> Iterator[Iterator[Leaf]]:
        """The leaves of the global phase, and then those of each instruction."""
        yield self._phase(self.circuit, self._whole)
        for step in self.circuit.data:
            yield self._step(self.circuit, step, self._whole, 1)

    @staticmethod
    def _phase(circuit: Any, outer: Leaf) -> Iterator[Leaf]:
        from qiskit.circuit.library import GlobalPhaseGate

        if getattr(phase := circuit.global_phase, "parameters", None) or phase:
            yield Leaf(STANDARD, GlobalPhaseGate(phase), (), (), outer.condition)

    def _inside(self, circuit: Any, outer: Leaf, depth: int) -> Iterator[Leaf]:
        limits.require(depth, limits.NESTING, "nested gate definitions")
        yield from self._phase(circuit, outer)
        for step in circuit.data:
            yield from self._step(circuit, step, outer, depth + 1)

    def _step(self, circuit: Any, step: Any, outer: Leaf, depth: int) -> Iterator[Leaf]:
        def number(bit: Any) -> int:
            return outer.bits[circuit.find_bit(bit).index]

        operation, bits = step.operation, tuple(map(number, step.clbits))
        qubits = tuple(outer.qubits[circuit.find_bit(qubit).index] for qubit in step.qubits)
        kind = STANDARD if step.is_standard_gate() else _built_in(operation) or GATE
        leaf = Leaf(kind, operation, qubits, bits, outer.condition)
        if kind == GATE and step.is_control_flow():
            yield from self._control_flow(leaf, number, depth)
        elif kind == "store":
            yield from self._store(leaf, number)
        elif kind == GATE and not objects.kind(operation) and operation.name in _JUMPS:
            raise InputError(f"it holds {operation.name}, which is not supported; put the rest under an if")
        elif kind not in (STANDARD, GATE) or self._is_plain(leaf):
            self._latches |= dict.fromkeys(bits)
            yield from [leaf] * (kind != "delay")
        elif (definition := exact_definition(operation)) is not None:
            yield from self._inside(definition, leaf, depth)
        elif hasattr(operation, "__array__"):
            yield leaf
        else:
            raise InputError(f"the gate {quoted(operation.name)} has no definition; define it, or remove it")

    def _control_flow(self, leaf: Leaf, number: Callable[[Any], int], depth: int) -> Iterator[Leaf]:
        operation = leaf.operation
        if operation.name == "box":
            yield from self._inside(operation.body, leaf, depth)
        elif operation.name == "for_loop":
            indices, variable, body = operation.params
            limits.require(_length(indices) * _unrolled_size(body), limits.GATES, "gates in a loop")
            for index in indices:
                is_used = variable is not None and variable in body.parameters
                yield from self._inside(
                    body.assign_parameters({variable: index}) if is_used else body, leaf, depth
                )
        elif operation.name in ("if_else", "switch_case"):
            yield from self._branches(leaf, number, depth)
        else:
            raise InputError(
                "it holds a while loop, which is not supported, since its length is not known; use a for "
                "loop over a fixed range, with an if inside"
            )

    def _table(self, node: Any, number: Callable[[Any], int]) -> Generator[Leaf, None, Table]:
        """The bits are latched, since they may be written again while the value is in use."""
        tables = {}
        for source in sources(node):
            if source in self._variables:
                tables[source] = self._variables[source]
            elif hasattr(source, "standalone"):
                raise InputError(f"the variable {quoted(source.name)} has no value; store one in it first")
            elif (bit := number(source)) in self._latches:
                if (latch := self._latches[bit]) is None:
                    latch = self._latches[bit] = next(self._numbers)
                    yield Leaf(LATCH, None, (), (latch, bit))
                tables[source] = latched(latch)
        return combined(tables, lambda values: value_of(node, values))

    def _branches(self, leaf: Leaf, number: Callable[[Any], int], depth: int) -> Iterator[Leaf]:
        target, bodies, branch = _choice(leaf.operation)
        table = yield from self._table(target, number)
        for case, taken in table._replace(values=list(map(branch, table.values))).cases(leaf.condition):
            if taken < len(bodies):
                yield from self._inside(bodies[taken], leaf._replace(condition=case), depth)

    def _store(self, leaf: Leaf, number: Callable[[Any], int]) -> Iterator[Leaf]:
        from qiskit.circuit.library import XGate

        table = yield from self._table(leaf.operation.rvalue, number)
        for place, target in enumerate(destinations(leaf.operation.lvalue)):
            if hasattr(target, "standalone"):
                self._variables[target] = _where(leaf.condition, table, self._variables.get(target, table))
                return
            self.has_ancilla, ancilla, bit = True, (self.circuit.num_qubits,), number(target)
            yield Leaf("reset", None, ancilla, (bit,))
            digits = table._replace(values=[value >> place & 1 for value in table.values])
            yield from (Leaf(STANDARD, XGate(), ancilla, (), case) for case, one in digits.cases() if one)
            self._latches[bit] = None
            yield Leaf("measure", None, ancilla, (bit,), leaf.condition)


def _where(condition: Condition, new: Table, old: Table) -> Table:
    tables = {"new": new, "old": old if condition else new} | {bit: latched(bit) for bit, _ in condition}
    return combined(tables, lambda at: at["new" if all(at[bit] == v for bit, v in condition) else "old"])


_JUMPS = "break_loop", "continue_loop"


def _choice(operation: Any) -> tuple[Any, Sequence[Any], Callable[[int], int]]:
    """What is tested, the bodies, and the place among them that each of its values leads to."""
    if operation.name == "switch_case":
        labels = [labels for labels, _ in operation.cases_specifier()]

        def first_match(value: int) -> int:
            matches = (any(label == value or not isinstance(label, int) for label in each) for each in labels)
            return next((place for place, is_match in enumerate(matches) if is_match), len(labels))

        return operation.target, [body for _, body in operation.cases_specifier()], first_match
    target, wanted = (
        operation.condition if isinstance(operation.condition, tuple) else (operation.condition, 1)
    )
    return target, operation.blocks, lambda value: int(value != int(wanted))
