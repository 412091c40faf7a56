"""A Qiskit backend's gates as the arguments of a `Device`."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

from ..errors import InputError, at, quoted
from ..readers import objects
from ..readers.devices import machines
from ..readers.devices.graphs import Graph
from .calibrated_noise import calibrated_noise
from .instructions import machine_instructions
from .target import operator_list
from .values import qubit_total


def machine_options(machine: machines.Machine, options: dict[str, Any]) -> dict[str, Any]:
    """With the machine's noise and instructions, unless others are given."""
    stated = {"noise": calibrated_noise(machine), "instructions": machine_instructions(machine)}
    return options | {key: value for key, value in stated.items() if options.get(key) is None}


def backend_options(
    backend: Any, options: dict[str, Any], entanglers: Collection[str]
) -> tuple[Graph, dict[str, Any]]:
    """`options` override what the backend says."""
    if objects.kind(backend) not in objects.MACHINES:
        raise InputError(f"{quoted(backend)} is not a Qiskit backend or Target; for a graph, use from_graph")
    arguments = {key: value for key, value in options.items() if value is not None}
    with at("qubits"):
        qubits = qubit_total(arguments["qubits"]) if "qubits" in arguments else None
    machine = machines.backend_machine(backend, qubits)
    gates = sorted(machines.two_qubit_gates(machine), key=lambda name: name not in entanglers)
    gate = (
        str(arguments["entangler"]).strip().lower() if "entangler" in arguments else next(iter(gates), None)
    )
    if "entangler" in arguments and gate not in gates:
        raise InputError(
            f"entangler: the backend has {', '.join(gates) or 'no known two-qubit gate'} but not "
            f"{quoted(arguments['entangler'])}; name one that it has, or use from_graph"
        )
    graph = machines.machine_graph(machine, gate)
    arguments = machine_options(machine, arguments)
    if gate in entanglers:
        arguments["entangler"] = gate
    elif gate is None and graph.edges and "couplings" not in arguments:
        raise InputError("the backend has no two-qubit gate of known generator; give `couplings`")
    else:
        arguments.setdefault("couplings", [machines.COUPLINGS[gate]] if gate else [])
    if "fields" in arguments:
        return graph, arguments
    axes = machines.qubit_axes(machine)
    arguments["fields"] = list(fields := max(axes, key=len))
    weights = [
        math.inf if turns != fields else weight if math.isfinite(weight) else 1.0
        for turns, weight in zip(axes, graph.field_weights or ())
    ]
    # A qubit that cannot be driven keeps the one turn that it has.
    if lone := [f"{turns}{qubit}" for qubit, turns in enumerate(axes) if turns and turns != fields]:
        with at("generators"):
            arguments["generators"] = [*operator_list(arguments.get("generators", ())), *lone]
    return graph._replace(field_weights=weights), arguments
