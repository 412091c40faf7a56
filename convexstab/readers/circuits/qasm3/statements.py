"""The statements of OpenQASM 3. Loops and calls are written out, and only measured bits leave a branch."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from .... import limits
from ....errors import InputError, quoted
from ...remarks import warn
from . import gates
from .calls import GateCalls
from .gates import Part
from .inputs import parameter_vector, parameters_named
from .tape import Tape
from .values import Variable, Wires, invalid, kind, unsupported, walk

# Where Stim writes the parities of its detectors and observables, which are annotations.
_ANNOTATIONS = "dets", "obs"
_SKIPPED = "DelayInstruction", "QuantumNop", "Pragma", "CalibrationGrammarDeclaration", "ExternDeclaration"
_MEASUREMENTS = "QuantumMeasurement", "QuantumCallExpression"
_COMPUTING = "ClassicalAssignment", "BranchingStatement", "SwitchStatement"
_IN_GATES = "ForInLoop", "ConstantDeclaration", "AliasStatement", "BranchingStatement", "CompoundStatement"


class _Jump(Exception):
    def __init__(self, value: Any = None) -> None:
        self.value = value


class _Break(_Jump): ...


class _Continue(_Jump): ...


class _Return(_Jump): ...


class _End(_Jump): ...


_JUMPS = {"BreakStatement": _Break, "ContinueStatement": _Continue, "EndStatement": _End}


def to_circuit(program: Any, is_version_2: bool = False) -> Any:
    from qiskit.exceptions import QiskitError

    machine = _Machine(program)
    machine.is_version_2 = is_version_2
    try:
        with suppress(_End):
            machine.run(program.statements)
        return machine.tape.circuit()
    except InputError as error:
        cause = error
    except RecursionError:
        cause = limits.LimitError("its blocks and calls are nested too deeply; write it flat")
    except ArithmeticError:
        cause = InputError("a value divides by zero or is too large; correct it")
    except (TypeError, ValueError, AttributeError, LookupError, RuntimeError, QiskitError, _Jump):
        cause = InputError("a value is of a type or in a range that is not supported there; check it")
    is_limit = isinstance(cause, limits.LimitError)
    raise (limits.LimitError if is_limit else InputError)(f"line {machine.line}: {cause}")


def _is_input(node: Any) -> bool:
    return kind(node) == "IODeclaration" and node.io_identifier.name == "input"


def _annotation(node: Any) -> str | None:
    if kind(node) != "ClassicalAssignment" or kind(node.lvalue) != "IndexedIdentifier":
        return None
    name = node.lvalue.name.name
    is_parity = name in _ANNOTATIONS and all(kind(part) != "FunctionCall" for part in walk(node.rvalue))
    return name if is_parity else None


class _Machine(GateCalls):
    def __init__(self, program: Any) -> None:
        super().__init__()
        self.tape = Tape(self.bits)
        self._annotations = set(map(_annotation, program.statements)) - {None}
        self._inputs = parameters_named(
            [node.identifier.name for node in program.statements if _is_input(node)]
        )
        self._routines: dict[str, Any] = {}
        self._results: dict[int, Any] = {}  # of the calls in the expression at hand, which run only once
        self._returned: tuple[str | None, Wires] | None = None  # a local's name, and the bits it stands for
        self._parts: list[Part] | None = None  # of the gate whose body is running
        self._return_type: Any = None
        self._repeats = 1

    def physical(self, index: int) -> Wires:
        self.tape.new_qubits(max(0, index + 1 - self.tape.qubits), is_physical=True)
        return Wires(True, (index,), True)

    def gate_body(self, body: list[Any]) -> list[Part]:
        outer, parts = self._parts, list[Part]()
        self._parts = parts
        try:
            self.run(body)
        finally:
            self._parts = outer
        return parts

    def run(self, body: list[Any]) -> None:
        for node in body:
            self.spend()
            if self._parts is None:
                self.line = node.span.start_line
            if kind(node) in ("QuantumGate", "QuantumPhase"):
                self._gate(node)
            elif self._parts is None or kind(node) in (*_IN_GATES, *_SKIPPED):
                self._statement(node)
            elif kind(node) != "QuantumBarrier":
                raise unsupported(f"a statement of the kind {kind(node)} in a gate", "use a def")

    def _block(self, body: list[Any]) -> None:
        with self.inside({}):
            self.run(body)

    def _gate(self, node: Any) -> None:
        name = node.name.name if kind(node) == "QuantumGate" else ""
        if self._parts is not None:
            self._parts += self.parts(node)
        elif re.fullmatch(r"reset_\w+", name) and name not in self.definitions and not node.modifiers:
            self._reset(node.qubits)
        else:
            self.tape.branch(self._decided(node, lambda: list(self.parts(node))), self._add)

    def _add(self, parts: list[Part]) -> None:
        for part in parts:
            for gate, qubits in gates.instructions(part):
                self.tape.add(gate, qubits)

    def _reset(self, operands: list[Any]) -> None:
        for qubit in (qubit for operand in operands for qubit in self.qubits(operand).members):
            self.tape.add("reset", (qubit,))

    def _statement(self, node: Any) -> None:
        match name := kind(node):
            case "Include" if node.filename in ("stdgates.inc", "braket_gates.inc"):
                self.has_standard_library |= node.filename == "stdgates.inc"
            case "Include":
                raise unsupported(f"including {quoted(node.filename)}", "paste its definitions in")
            case "QubitDeclaration":
                qubits = self.tape.new_qubits(self._size(node))
                self._bind(node.qubit.name, Wires(True, qubits, node.size is None))
            case "ClassicalDeclaration" | "ConstantDeclaration" | "IODeclaration":
                self._declare(node)
            case "AliasStatement":
                if any(node.target.name in outer for outer in self.scope.maps[1:]):
                    warn(f"line {self.line}: this `let` hides the outer {node.target.name} only in its block")
                self._bind(node.target.name, wires := self.value(node.value), node)
                if not wires.is_quantum and not self.scope.maps[1:]:
                    self.tape.registers.append((node.target.name, wires))
            case "QuantumGateDefinition":
                self.define(node)
            case "SubroutineDefinition":
                self._routines[node.name.name] = node
            case "QuantumMeasurementStatement":
                self._measure(node.measure, self._target(node.target) if node.target else None)
            case "QuantumReset":
                self._reset([node.qubits])
            case "QuantumBarrier":
                named = (qubit for operand in node.qubits for qubit in self.qubits(operand).members)
                self.tape.add("barrier", tuple(dict.fromkeys(named)))
            case "ClassicalAssignment":
                if _annotation(node) not in self._annotations:
                    self._assign(node.lvalue, node.op.name[:-1], node.rvalue)
            case "ExpressionStatement":
                self._decided(node.expression, partial(self.value, node.expression))
            case "Box" | "CompoundStatement":
                self._block(node.body if name == "Box" else node.statements)
            case "ForInLoop":
                self._loop(node)
            case "BranchingStatement":
                bodies = node.else_block, node.if_block
                self._choose(node.condition, lambda value: int(self.truth(value)), bodies)
            case "SwitchStatement":
                labels = [[self.integer(label) for label in each] for each, _ in node.cases]
                blocks = [body.statements for _, body in node.cases]
                blocks.append(node.default.statements if node.default else [])
                self._choose(node.target, partial(self._case, labels), blocks)
            case "ReturnStatement":
                raise _Return(self._return_value(node.expression))
            case "WhileLoop":
                raise unsupported("a while loop", "use a for loop over a fixed range, with an if inside")
            case "CalibrationDefinition" | "CalibrationStatement":
                raise unsupported("a calibration", "remove it, and define its gate with `gate`")
            case _ if name in _JUMPS:
                raise _JUMPS[name]
            case _ if name not in _SKIPPED:
                raise unsupported(f"a statement of the kind {name}")

    def _case(self, labels: list[list[int]], value: Any) -> int:
        return [*(any(self.is_equal(value, label) for label in each) for each in labels), True].index(True)

    def _size(self, node: Any) -> int:
        if (size := self.integer(node.size) if node.size else 1) < 0:
            raise invalid("a size is negative")
        return size

    def _bind(self, name: str, value: Any, declared: Any = None) -> None:
        if name in self.scope.maps[0]:
            raise invalid(f"{quoted(name)} is declared twice")
        self.scope[name] = Variable(value, declared, self.tape.watch(value))

    def _declare(self, node: Any) -> None:
        name, declared, value = node.identifier.name, node.type, getattr(node, "init_expression", None)
        if _is_input(node):
            self._bind(name, self._input(name, declared), declared)
        elif kind(declared) in ("BitType", "BoolType"):
            is_bool = kind(declared) == "BoolType"
            is_single = is_bool or declared.size is None
            is_result = not (is_bool or self.scope.maps[1:] or name in self._annotations)
            if self._returned and self._returned[0] == name and len(self.scope.maps) == 2:
                wires = self._returned[1]._replace(is_single=is_single)
            else:
                wires = self.tape.new_bits(1 if is_single else self._size(declared), is_single)
            self.tape.registers += [(name, wires)] * is_result
            if value:
                self._write_bits(wires, "", value, is_bool)
            self._bind(name, wires, None if kind(node) == "ConstantDeclaration" else declared)
        elif value:
            use = self.use_of(declared)
            known = self._decided(value, lambda: self.cast(self.value(value, use), declared))
            self._bind(name, known, None if kind(node) == "ConstantDeclaration" else declared)
        elif kind(declared) == "ArrayType":
            shape = [max(0, self.integer(size)) for size in declared.dimensions]
            self.spend(math.prod(size or 1 for size in shape))
            self._bind(name, np.full(shape, None).tolist(), declared)
        else:
            self._bind(name, math.nan if kind(declared) == "StretchType" else None, declared)

    def _input(self, name: str, declared: Any) -> Any:
        scalar, sizes = getattr(declared, "base_type", declared), getattr(declared, "dimensions", [])
        if kind(scalar) in ("IntType", "UintType", "BoolType"):
            warn(f"line {self.line}: the input {name} is read as a real number, and divides as one")
        elif kind(scalar) not in ("FloatType", "AngleType") or kind(declared) == "ComplexType" or sizes[1:]:
            raise unsupported("an input that is no real number or row of them", "make it a const")
        inputs = parameter_vector(name, self.integer(sizes[0])) if sizes else [self._inputs[name]]
        self.spend(len(inputs))
        self.tape.inputs += inputs
        return inputs if sizes else inputs[0]

    def _writable(self, node: Any) -> Variable:
        name = node.name if kind(node) == "Identifier" else node.name.name
        if (variable := self.variable(name)).type is None:
            raise unsupported(f"a change to {quoted(name)}, a constant or an argument,", "copy it first")
        return variable

    def _target(self, node: Any) -> Wires:
        if not (isinstance(wires := self._writable(node).value, Wires) and not wires.is_quantum):
            raise unsupported("a result that is kept in anything but bits", "declare it `bit`")
        return self.value(node)

    def _measure(self, node: Any, target: Wires | None) -> Wires:
        if kind(node) == "QuantumMeasurement":
            operand = node.qubit
        elif re.fullmatch(r"measure_\w+", node.name.name) and len(node.qubits) == 1:
            operand = node.qubits[0]
        else:
            raise unsupported(f"the measurement {quoted(node.name.name)}", "use `measure`")
        qubits = self.qubits(operand).members
        target = target or self.tape.new_bits(len(qubits), len(qubits) == 1)
        if len(qubits) not in (1, len(target.members)):
            raise invalid(f"it measures {len(qubits)} qubits into {len(target.members)} bits")
        for place, bit in enumerate(target.members):
            self.tape.measure(qubits[place % len(qubits)], bit)
        return target

    def _assign(self, target: Any, operator: str, node: Any) -> None:
        variable = self._writable(target)
        if isinstance(variable.value, Wires):
            return self._write_bits(self._target(target), operator, node, kind(variable.type) == "BoolType")

        def result(declared: Any) -> Any:
            value = self.value(node, use := self.use_of(declared))
            if operator:
                value = self.binary(operator, self.number(target), self.as_number(value), use)
            return self.cast(value, declared)

        if kind(target) == "Identifier":
            variable.value = self._decided(node, partial(result, variable.type))
            variable.holds = self.tape.watch(variable.value)
            return
        if kind(variable.type) != "ArrayType":
            raise unsupported("a change to a part of a number or of an argument", "assign all of it")
        *outer, last = (self.integer(index) for indices in target.indices for index in indices)
        row = self.value(target.name)
        if row is not variable.value:
            raise unsupported("a change to an array that holds measured bits", "keep them in bits")
        for place in outer:
            row = row[place]
        row[last], variable.holds = result(variable.type.base_type), self.tape.watch(None)

    def _write_bits(self, target: Wires, operator: str, node: Any, is_bool: bool = False) -> None:
        if kind(node) in _MEASUREMENTS and not operator:
            self._measure(node, target)
            return
        is_flip = kind(node) == "BinaryExpression" and kind(node.rhs) == "IntegerLiteral"
        self._run_calls(node, None if operator else (node.lhs if is_flip else node, target))

        def digit(place: int) -> int:
            value = self.value(node)
            if operator:
                value = self.binary(operator, self.as_number(target), self.as_number(value), "count")
            elif is_bool:
                value = self.truth(self.as_number(value))
            elif isinstance(value, Wires):
                value, place = value._replace(members=value.members[place : place + 1]), 0
            return self.as_number(value) >> place & 1

        decisions = {bit: self.decision(partial(digit, place)) for place, bit in enumerate(target.members)}
        self._results = {}
        self.tape.store(decisions)

    def _loop(self, node: Any) -> None:
        source = node.set_declaration
        if kind(source) == "RangeDefinition":
            values: Any = self.span(source)
            count = max(0, -((values.start - values.stop) // values.step))
        else:
            values = self.value(source, self.use_of(node.type))
            if isinstance(values, Wires):
                values = [values._replace(members=(member,), is_single=True) for member in values.members]
            count = len(values := list(values))
        outer, self._repeats = self._repeats, self._repeats * count
        limits.require(min(self._repeats * self.size(node.block), 10**18), limits.GATES, "gates in a loop")
        try:
            for value in values:
                if isinstance(value, Wires) and kind(node.type) == "BitType":
                    variable = Variable(value)
                else:
                    value = self.cast(value, node.type)
                    # Qiskit's own loop variable is a parameter, which divides as a real number.
                    is_real = node.identifier.name.startswith("_loop_i_")
                    variable = Variable(float(value) if is_real else value, node.type)
                self.spend()
                with self.inside({node.identifier.name: variable}), suppress(_Continue):
                    self._block(node.block)
        except _Break:
            pass
        finally:
            self._repeats = outer

    def _decided(self, node: Any, outcome: Callable[[], Any]) -> Any:
        self._run_calls(node)
        decision, self._results = self.decision(outcome), {}
        return decision

    def _choose(self, node: Any, place_of: Callable[[Any], int], bodies: Any) -> None:
        decision = self._decided(node, lambda: place_of(self.number(node)))
        if not isinstance(decision, tuple):
            return self._block(bodies[decision])
        if self._parts is not None:
            raise invalid("a gate depends on a measured bit")
        try:
            self.tape.branch(decision, lambda place: self._block(bodies[place]))
        except _Jump:
            raise unsupported("a jump that depends on a measured bit", "put the rest under `else`") from None

    def _run_calls(self, node: Any, into: tuple[Any, Wires] | None = None) -> None:
        """`into` is a call that may measure straight into these bits."""
        results: dict[int, Any] = {}
        size, parts = self.tape.size, list(walk(node)) if self._routines else []
        for call in parts:
            if kind(call) == "FunctionCall" and call.name.name in self._routines:
                self._results = results
                results[id(call)] = self._inlined(call, into[1] if into and into[0] is call else None)
        if self.tape.size > size and any(
            kind(part) == "BinaryExpression" and part.op.name in ("&&", "||") for part in parts
        ):
            raise unsupported("a call that acts on qubits beside && or ||", "keep its result in a bit first")
        self._results = results

    def call(self, node: Any) -> Any:
        if node.name.name not in self._routines:
            return NotImplemented
        return self._results[id(node)] if id(node) in self._results else self._inlined(node, None)

    def _inlined(self, call: Any, target: Wires | None) -> Any:
        routine, variables = self._routines[call.name.name], {}
        if len(call.arguments) != len(routine.arguments):
            raise invalid(f"{quoted(call.name.name)} takes {len(routine.arguments)} arguments")
        for formal, given in zip(routine.arguments, call.arguments):
            if kind(formal) == "QuantumArgument":
                variable = Variable(self.qubits(given))
            elif isinstance(value := self.value(given, self.use_of(formal.type)), Wires) and (
                kind(formal.type) == "BitType"
            ):
                variable = Variable(value)
                target = target if target and set(value.members).isdisjoint(target.members) else None
            else:
                declared = None if isinstance(value, list) else formal.type
                variable = Variable(self.cast(value, formal.type), declared)
            variables[formal.name.name] = variable
        returns = [step.expression for step in walk(routine.body) if kind(step) == "ReturnStatement"]
        outer = self._returned, self._return_type, self._results, self.line
        self._returned, self._return_type, self._results, result = None, routine.return_type, {}, None
        is_bits = kind(routine.return_type) == "BitType"
        fits = target and is_bits and self._size(routine.return_type) == len(target.members)
        # A body that computes may count on its bits to start at 0.
        is_plain = all(kind(step) not in _COMPUTING for step in walk(routine.body))
        is_clear = target and all(self.bits[bit] == 0 for bit in target.members)
        if target and fits and len(returns) == 1 and (is_plain or is_clear):
            self._returned = returns[0].name if kind(returns[0]) == "Identifier" else None, target
        try:
            with self.inside(variables, is_call=True):
                self.run(routine.body)
        except _Return as jump:
            result = jump.value
        self._returned, self._return_type, self._results, self.line = outer
        is_kept = result is None or (is_bits and isinstance(result, Wires))
        return result if is_kept else self.cast(result, routine.return_type)

    def _return_value(self, node: Any) -> Any:
        if kind(node) in _MEASUREMENTS:
            return self._measure(node, self._returned[1] if self._returned else None)
        if node is None or kind(self._return_type) != "BitType" or kind(node) == "Identifier":
            return node and self.value(node, self.use_of(self._return_type))
        wires = self.tape.new_bits(self._size(self._return_type), self._return_type.size is None)
        self._write_bits(wires, "", node)
        return wires
