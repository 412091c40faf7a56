"""What a machine says it can do: its gates and their errors, to a graph with weights."""

from __future__ import annotations

import math
import numbers
import statistics
from collections.abc import Mapping
from typing import Any, NamedTuple

from ... import limits
from ...errors import InputError, quoted
from ..objects import is_a
from ..remarks import remark
from .graphs import Graph

# Each gate's generator, the likeliest to be the calibrated one first.
COUPLINGS = {
    "cz": "ZZ", "ecr": "ZX", "cx": "ZX", "iswap": "XX + YY", "rzz": "ZZ", "rxx": "XX", "ryy": "YY",
    "rzx": "ZX", "cp": "ZZ", "cu1": "ZZ", "crz": "ZZ", "cs": "ZZ", "crx": "ZX", "csx": "ZX", "cy": "ZY",
    "cry": "ZY", "xx_plus_yy": "XX + YY", "xx_minus_yy": "XX - YY", "ms": "XX", "zz": "ZZ",
}  # fmt: skip
_FIXED = ("cz", "ecr", "cx")
_TWINS = {"cx": "ecr", "ecr": "cx"}  # equal up to one-qubit gates, and mixed on some machines
_DIRECTED = ("ZX", "ZY")
# Gates that drive a qubit. A half turn is not one: with rz, x never leaves the poles.
_UNIVERSAL = ("u", "u2", "u3", "r", "prx", "gpi2", "u1q")
_DRIVES = (*_UNIVERSAL, "sx", "sxdg", "sy", "h", "rx", "ry")
_AXES = {"rx": "X", "ry": "Y", "rz": "Z", "p": "Z", "u1": "Z"}
_FLOOR = 0.01
Site = tuple[int, ...]
GateError = tuple[str, Site, float | None]
Errors = Mapping[str, float | None]


class Machine(NamedTuple):
    qubits: int
    gates: list[GateError]
    # A calibration may be silent about a gate that the machine has. A Target is not.
    is_complete: bool = False


def backend_machine(source: Any, qubits: int | None = None) -> Machine:
    """A Qiskit `Target` or backend. `qubits` serves one that states no size."""
    target = source if is_a(source, "qiskit.Target") else source.target
    limits.require(total := target.num_qubits or qubits or 1, limits.QUBITS, "qubits")
    gates: list[GateError] = []
    for key in sorted(target.operation_names):
        operation = target.operation_from_name(key)
        if isinstance(operation, type) or operation.num_qubits not in (1, 2):
            continue
        name = _gate_name(operation)
        for site, properties in target[key].items():
            error = getattr(properties, "error", None)
            if site is not None:
                gates.append((name, tuple(site), error))
            elif operation.num_qubits == 1:
                gates += ((name, (qubit,), error) for qubit in range(total))
            else:
                limits.require(total**2 // 2, limits.TERMS, "edges")
                pairs = [(a, b) for b in range(total) for a in range(b)]
                pairs += [(b, a) for a, b in pairs if COUPLINGS.get(name) in _DIRECTED]
                gates += ((name, pair, error) for pair in pairs)
    return Machine(total, gates, is_complete=any(len(site) == 1 for _, site, _ in gates))


def _gate_name(gate: Any) -> str:
    if gate.name in ("rx", "ry") and isinstance(angle := gate.params[0], numbers.Real):
        return "x" if abs(math.remainder(angle, math.pi)) < 1e-9 else "sx"
    return str(gate.name)


def _by_site(machine: Machine) -> dict[Site, dict[str, float | None]]:
    sites: dict[Site, dict[str, float | None]] = {}
    for name, site, error in machine.gates:
        if error is not None and (
            isinstance(error, bool) or not (isinstance(error, numbers.Real) and 0 <= error <= 1)
        ):
            raise InputError(
                f"the gate {quoted(name)} on {list(site)} has the error {quoted(error)}; give 0 to 1"
            )
        errors = sites.setdefault(site, {})
        errors[name] = min((e for e in (error, errors.get(name)) if e is not None), default=None)
    return sites


def two_qubit_gates(machine: Machine) -> list[str]:
    """Those of known generator, the machine's entangler first: a fixed gate, on the most pairs."""
    pairs: dict[str, set[frozenset[int]]] = {name: set() for name in COUPLINGS}
    for name, site, _ in machine.gates:
        if len(site) == 2 and name in pairs:
            pairs[name].add(frozenset(site))
    return sorted(filter(pairs.get, pairs), key=lambda name: (name not in _FIXED, -len(pairs[name])))


def _axes(errors: Errors) -> str:
    """The axes about which a qubit turns by any angle."""
    measured = [errors[name] for name in _DRIVES if errors.get(name) is not None]
    dead = set(_DRIVES) if measured and all(error == 1 for error in measured) else set()
    live = {name for name, error in errors.items() if error != 1} - dead
    turns = {_AXES[name] for name in live if name in _AXES}
    tilts = {"X": {"h", "sy"}, "Y": {"h", "sx", "sxdg"}, "Z": set(_DRIVES)}
    if len(turns) > 1 or live.intersection(_UNIVERSAL) or any(live & tilts[axis] for axis in turns):
        return "XYZ"
    return "".join(turns)


def qubit_axes(machine: Machine) -> list[str]:
    sites = _by_site(machine)
    return [_axes(sites.get((qubit,), {})) for qubit in range(machine.qubits)]


def _loss(errors: list[float | None]) -> float | None:
    """Of the best gate. One with no stated error does not revive a dead one."""
    least = min((error for error in errors if error is not None), default=None)
    return None if least is None else math.inf if least == 1 else -math.log1p(-least)


def _edge_loss(errors: Errors, order: list[str], chosen: str) -> float | None:
    if chosen in order:
        name = chosen if chosen in errors else _TWINS.get(chosen, chosen)
        return _loss([errors.get(name, 1)])
    for name in order:
        if name in errors:
            return _loss([errors[n] for n in (name, _TWINS.get(name, name)) if n in errors])
    return _loss(list(errors.values()))


def _qubit_loss(errors: Errors, is_complete: bool) -> float | None:
    if drives := [errors[name] for name in _DRIVES if name in errors]:
        return _loss(drives)
    return math.inf if is_complete else _loss([errors.get("x"), errors.get("y")])


def machine_graph(machine: Machine, entangler: Any = None) -> Graph:
    """Weights of log(1 − error), relative to the median edge's. An error of 1 marks a dead gate.

    If the machine has `entangler`, only the edges with that gate or its twin are kept.
    """
    limits.require(machine.qubits, limits.QUBITS, "qubits")
    sites, chosen = _by_site(machine), str(entangler).strip().lower()
    order = sorted(two_qubit_gates(machine), key=lambda name: name != chosen)
    if len(order) > 1:
        remark(f"the machine has {', '.join(order)}; an edge's error is that of the first one it has")
    losses = {site: _edge_loss(errors, order, chosen) for site, errors in sites.items() if len(site) == 2}
    edges = sorted((a, b) for (a, b), loss in losses.items() if loss != math.inf)
    measured = [loss for edge in edges if (loss := losses[edge])]
    unit = statistics.median(measured) if measured else None

    def weight(loss: float | None) -> float:
        if loss is None or unit is None:
            return math.inf if loss == math.inf else 1.0
        return max(loss / unit, _FLOOR)

    fields = [weight(_qubit_loss(sites.get((q,), {}), machine.is_complete)) for q in range(machine.qubits)]
    return Graph(machine.qubits, edges, [weight(losses[edge]) for edge in edges], fields)
