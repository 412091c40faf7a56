"""An OpenQASM 3 syntax tree in the part of the language that Qiskit imports. Stim's export goes beyond it."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from itertools import compress
from typing import Any

# Where Stim writes the parities of its detectors and observables, which are annotations.
_ANNOTATIONS = ("dets", "obs")


def simplified(code: str) -> Any:
    import openqasm3

    program: Any = openqasm3.parse(code)
    routines = {node.name.name: node for node in program.statements if _is_plain_routine(node)}
    statements: list[Any] = []
    for node in program.statements:
        if not _is_plain_routine(node):
            _add(node, routines, statements)
    program.statements = _without_annotations(statements)
    names = [node.name.name for node in statements if _is(node, "QuantumGateDefinition")]
    if "sxdg" in code and "sxdg" not in names and any(_is(node, "Include") for node in statements):
        _spell_sxdg(program)
    _order_parameters(program)
    return program


def _is(node: Any, kind: str) -> bool:
    return type(node).__name__ == kind


def _walk(node: Any) -> Iterator[Any]:
    if isinstance(node, list):
        for item in node:
            yield from _walk(item)
    elif is_dataclass(node):
        yield node
        for field in fields(node):
            yield from _walk(getattr(node, field.name))


def _spell_sxdg(program: Any) -> None:
    """Stim uses it as if stdgates.inc had it."""
    from openqasm3 import ast

    for node in _walk(program):
        if _is(node, "QuantumGate") and node.name.name == "sxdg":
            node.name = ast.Identifier("sx")
            node.modifiers = [*node.modifiers, ast.QuantumGateModifier(ast.GateModifierName.inv, None)]


def _order_parameters(program: Any) -> None:
    """The importer binds a gate's arguments to the parameters that its body uses, in alphabetical order.

    So unused ones are dropped, and the rest get names that sort as they were declared.
    """
    used: dict[str, list[bool]] = {}
    for statement in program.statements:
        is_definition = _is(statement, "QuantumGateDefinition")
        if not (used or is_definition):
            continue
        values = []
        for node in _walk(statement):
            if _is(node, "QuantumGate"):
                if len(keep := used.get(node.name.name, [])) == len(node.arguments):
                    node.arguments = list(compress(node.arguments, keep))
                values += node.arguments
            elif _is(node, "QuantumPhase"):
                values.append(node.argument)
        if is_definition and statement.arguments:
            names = {own.name: f"_{index:06}_{own.name}" for index, own in enumerate(statement.arguments)}
            uses = [node for node in _walk(values) if _is(node, "Identifier") and node.name in names]
            seen = {node.name for node in uses}
            keep = used[statement.name.name] = [own.name in seen for own in statement.arguments]
            statement.arguments = list(compress(statement.arguments, keep))
            for node in (*uses, *statement.arguments):
                node.name = names[node.name]


def _is_plain_routine(node: Any) -> bool:
    """A subroutine of gates and resets on single qubits, which may return its one measurement."""
    if not _is(node, "SubroutineDefinition"):
        return False
    kinds = [type(step).__name__ for step in node.body]
    rest = [kind for kind in kinds if kind not in ("QuantumGate", "QuantumReset")]
    if rest == ["ClassicalDeclaration", "QuantumMeasurementStatement", "ReturnStatement"]:
        measured = node.body[kinds.index("QuantumMeasurementStatement")].target
        if measured is None or measured != getattr(node.body[-1], "expression", None):
            return False
    elif rest:
        return False
    if not all(_is(argument, "QuantumArgument") and argument.size is None for argument in node.arguments):
        return False
    names = [argument.name for argument in node.arguments]
    return all(qubit in names for step in node.body for qubit in _qubits(step))


def _qubits(step: Any) -> list[Any]:
    if _is(step, "QuantumMeasurementStatement"):
        return [step.measure.qubit]
    qubits = getattr(step, "qubits", [])
    return qubits if isinstance(qubits, list) else [qubits]


def _reference(expression: Any) -> Any:
    """q[0] as an operand, which the grammar tells from q[0] as a value."""
    from openqasm3 import ast

    if not (_is(expression, "IndexExpression") and _is(expression.collection, "Identifier")):
        return expression
    reference = ast.IndexedIdentifier(expression.collection, [expression.index])
    reference.span = expression.span
    return reference


def _flip(measurement: Any) -> Any:
    from openqasm3 import ast

    gate = ast.QuantumGate([], ast.Identifier("x"), [], [measurement.measure.qubit])
    gate.span = measurement.span
    return gate


def _add(node: Any, routines: dict[str, Any], statements: list[Any]) -> None:
    value, target, flipped = None, None, False
    if _is(node, "ExpressionStatement"):
        value = node.expression
    elif _is(node, "ClassicalAssignment") and node.op.name == "=":
        value, target = node.rvalue, node.lvalue
        if _is(value, "BinaryExpression") and value.op.name == "^" and getattr(value.rhs, "value", 0) == 1:
            value, flipped = value.lhs, True
    last = statements[-1] if statements else None
    routine = routines.get(value.name.name) if value and _is(value, "FunctionCall") else None
    if (
        flipped
        and last
        and _is(last, "QuantumMeasurementStatement")
        and last.target == target == _reference(value)
    ):
        statements.insert(-1, _flip(last))
    elif (
        value
        and routine
        and len(routine.arguments) == len(value.arguments)
        and (target is None) == (routine.return_type is None)
    ):
        statements += _inlined(routine, value, target, flipped)
    else:
        statements.append(node)


def _inlined(routine: Any, call: Any, target: Any, flipped: bool) -> Iterator[Any]:
    given = {own.name.name: _reference(qubit) for own, qubit in zip(routine.arguments, call.arguments)}
    for step in copy.deepcopy(routine.body):
        step.span, qubits = call.span, [given[qubit.name] for qubit in _qubits(step)]
        if _is(step, "QuantumMeasurementStatement"):
            step.measure.qubit, step.target = qubits[0], target
            yield from [_flip(step), step] if flipped else [step]
            if len(given) == 1:
                return  # what follows acts on a measured qubit, which nothing may use again
        elif qubits:
            step.qubits = qubits if _is(step, "QuantumGate") else qubits[0]
            yield step


def _without_annotations(statements: list[Any]) -> list[Any]:
    def written(node: Any) -> str | None:
        is_bit = _is(node, "ClassicalAssignment") and _is(node.lvalue, "IndexedIdentifier")
        is_parity = is_bit and not any(_is(part, "FunctionCall") for part in _walk(node.rvalue))
        return node.lvalue.name.name if is_parity else None

    names = {name for name in map(written, statements) if name in _ANNOTATIONS}
    return [
        node
        for node in statements
        if written(node) not in names
        and not (_is(node, "ClassicalDeclaration") and node.identifier.name in names)
    ]
