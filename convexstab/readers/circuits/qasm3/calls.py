"""Calls of gates, with their modifiers, definitions and broadcasting."""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from .... import limits
from ....errors import InputError, quoted
from ...arrays import as_unitary
from . import gates
from .gates import Part
from .values import Evaluator, Variable, Wires, invalid, kind, walk

UNITARY = "braket_unitary_pragma"  # a gate whose arguments are the entries of its matrix


@cache
def _library() -> dict[str, Any]:
    import openqasm3

    definitions: list[Any] = openqasm3.parse(gates.DEFINED).statements
    return {node.name.name: node for node in definitions}


class GateCalls(Evaluator):
    def __init__(self) -> None:
        super().__init__()
        self.definitions: dict[str, Any] = {}
        self.has_standard_library = False
        self._sizes: dict[str, int] = {}
        self._unused: dict[str, set[int]] = {}
        self._depth, self._is_in_library = 0, False

    @contextmanager
    def inside(self, variables: dict[str, Variable], is_call: bool = False) -> Iterator[None]:
        outer = self.scope
        self.scope = ChainMap(variables, *(outer.maps[-1:] if is_call else outer.maps))
        self._depth += is_call
        limits.require(self._depth, limits.NESTING, "nested gate definitions")
        try:
            yield
        finally:
            self.scope, self._depth = outer, self._depth - is_call

    def define(self, node: Any) -> None:
        if (name := node.name.name) in self.definitions:
            raise invalid(f"the gate {quoted(name)} is defined twice")
        self._sizes[name], self.definitions[name] = min(self.size(node.body), 2 * limits.GATES), node
        used = {part.name for part in walk(node.body) if kind(part) == "Identifier"} if node.arguments else ()
        self._unused[name] = {place for place, each in enumerate(node.arguments) if each.name not in used}

    def size(self, body: list[Any]) -> int:
        """At least how many statements it is, once the definitions are written out."""
        names = (step.name.name if kind(step) == "QuantumGate" else "" for step in body)
        return max(1, sum(self._sizes.get(name, 1) for name in names))

    def qubits(self, node: Any) -> Wires:
        if not (isinstance(wires := self.value(node), Wires) and wires.is_quantum):
            raise invalid("a qubit is needed")
        return wires

    def parts(self, node: Any) -> Iterator[Part]:
        """Of one statement, for each qubit of the registers that it names."""
        operands = [self.qubits(operand) for operand in node.qubits]
        lengths = {len(wires.members) for wires in operands if not wires.is_single} or {1}
        if len(lengths) > 1:
            raise invalid("its registers differ in size")
        limits.require(min(lengths) * self.size([node]), limits.GATES, "gates")
        for place in range(min(lengths)):
            qubits = tuple(wires.members[0 if wires.is_single else place] for wires in operands)
            if len(set(qubits)) < len(qubits):
                raise invalid("a gate has the same qubit twice")
            self.spend()
            yield from self._modified(node, qubits)

    def _modified(self, node: Any, qubits: tuple[int, ...]) -> list[Part]:
        """Controls commute with powers, so they come last."""
        values: list[int] = []
        exponents = []
        for modifier in node.modifiers:
            if (name := modifier.modifier.name) in ("inv", "pow"):
                exponents.append(-1 if name == "inv" else self.angle(modifier.argument, "power"))
                continue
            count = self.integer(modifier.argument) if modifier.argument else 1
            if not 0 <= count <= len(qubits) - len(values):
                raise invalid(f"it has {quoted(count)} controls, and {len(qubits)} qubits")
            values += [int(name == "ctrl")] * count
        if kind(node) == "QuantumPhase":
            parts = [gates.phase(self.angle(node.argument))]
        else:
            parts = self._plain(node.name.name, node.arguments, qubits[len(values) :])
        for exponent in reversed(exponents):
            parts = gates.power(parts, exponent, self.line, self.spend)
        return gates.controlled(parts, tuple(zip(qubits, values)), self.line) if values else parts

    def _plain(self, name: str, arguments: list[Any], qubits: tuple[int, ...]) -> list[Part]:
        if name == UNITARY:
            limits.require(len(qubits), limits.MATRIX_QUBITS, "qubits in a matrix")
            if len(arguments) != 4 ** len(qubits):
                raise invalid(f"a matrix of {len(arguments)} entries acts on {len(qubits)} qubits")
            entries = np.array([self.number(entry, "angle") for entry in arguments], complex)
            return [gates.matrix_part(as_unitary(entries.reshape(1 << len(qubits), -1))[0], qubits[::-1])]
        definition = None if self._is_in_library else self.definitions.get(name)
        # Qiskit passes amplitudes and Pauli labels to gates whose bodies ignore them.
        unused = self._unused[name] if definition else ()
        angles = [0.0 if place in unused else self.angle(each) for place, each in enumerate(arguments)]
        is_library, counts = definition is None, gates.signature(name)
        if is_library:
            definition = None if counts else _library().get(name)
            if not (counts or definition) or (self.has_standard_library and name in gates.ONLY_BRAKETS):
                raise InputError(f"the gate {quoted(name)} has no definition; define it in the file")
            angles += [math.pi / 2] * (name == "ms" and len(angles) == 2)
        if definition:
            counts = len(definition.arguments), len(definition.qubits)
        if counts and counts != (len(angles), len(qubits)):
            raise invalid(f"the gate {quoted(name)} takes {counts[0]} angles and {counts[1]} qubits")
        if not definition:
            return [gates.standard(name, angles, qubits)]
        given = (*angles, *(Wires(True, (qubit,), True) for qubit in qubits))
        names = (each.name for each in (*definition.arguments, *definition.qubits))
        self._is_in_library = is_library
        with self.inside(dict(zip(names, map(Variable, given))), is_call=True):
            parts = self.gate_body(definition.body)
        self._is_in_library = False
        if not {q for part in parts for q in (*part.qubits, *dict(part.controls))} <= set(qubits):
            raise invalid(f"the gate {quoted(name)} acts on a qubit that it was not given")
        return parts

    def gate_body(self, body: list[Any]) -> list[Part]:
        raise NotImplementedError
