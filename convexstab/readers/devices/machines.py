"""What a machine says it can do: its gates and their errors, to a graph with weights."""

from __future__ import annotations

import math
import numbers
import statistics
from collections.abc import Mapping, Sequence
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
TWINS = {"cx": "ecr", "ecr": "cx"}  # equal up to one-qubit gates, and mixed on some machines
_DIRECTED = ("ZX", "ZY")
# Gates that drive a qubit. A half turn is not one: with rz, x never leaves the poles.
_UNIVERSAL = ("u", "u2", "u3", "r", "prx", "gpi2", "u1q")
_DRIVES = (*_UNIVERSAL, "sx", "sxdg", "sy", "h", "rx", "ry")
_AXES = {"rx": "X", "ry": "Y", "rz": "Z", "p": "Z", "u1": "Z"}
_FLOOR = 0.01
# What circuits can be written in.
_RUN = {"cz", "ecr", "cx", "iswap", "rzz", "rxx", "measure", "reset", "u", "u2", "u3", "r", *_AXES}
_RUN |= {"sx", "sxdg", "h", "x", "y", "z", "s", "sdg"}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
ANY_ANGLE = (-math.inf, math.inf)
IBM_RZZ = ((0.0, math.pi / 2),)
Range = tuple[float, float]
Site = tuple[int, ...]
GateError = tuple[str, Site, float | None]
Errors = Mapping[str, float | None]


class Instruction(NamedTuple):
    name: str
    sites: frozenset[Site] | None  # None for all
    ranges: tuple[Range, ...] = ()  # of each angle, unless all are free
    alias: str = ""  # the name that a Target lists it under, if not its own


class Machine(NamedTuple):
    qubits: int
    gates: list[GateError]
    # A calibration may be silent about a gate that the machine has. A Target is not.
    is_complete: bool = False
    # Values as stated, which may be missing or impossible. Times are in seconds.
    calibration: Mapping[tuple[str, Site], tuple[Any, Any]] = {}  # each gate's error and duration
    coherence: Mapping[int, tuple[Any, Any]] = {}  # each qubit's T1 and T2
    instructions: Sequence[Instruction] = ()


def seconds(value: Any, unit: Any) -> float | None:
    scale = _SECONDS.get(str(unit).lower())
    return value * scale if scale and type(value) in (int, float) and abs(value) < 1e300 else None


def backend_machine(source: Any, qubits: int | None = None) -> Machine:
    """A Qiskit `Target` or backend. `qubits` serves one that states no size."""
    target = source if is_a(source, "qiskit.Target") else source.target
    limits.require(total := target.num_qubits or qubits or 1, limits.QUBITS, "qubits")
    gates: list[GateError] = []
    calibration: dict[tuple[str, Site], tuple[Any, Any]] = {}
    instructions = []
    # IBM's Targets do not always state the range of rzz.
    names = set(target.operation_names)
    is_ibm = "ibm" in type(source).__module__ or ({"rz", "sx"} <= names and not names.isdisjoint(_FIXED))
    for key in sorted(names):
        operation = target.operation_from_name(key)
        if isinstance(operation, type) or operation.num_qubits not in (1, 2):
            continue
        name, live, alias = _gate_name(operation), list[Site](), key * (key != operation.name)
        for site, properties in target[key].items():
            error = getattr(properties, "error", None)
            if isinstance(error, float) and not error >= 0:
                error = None
            sites = [tuple(site)] if site is not None else _everywhere(name, operation.num_qubits, total)
            gates += ((name, each, error) for each in sites)
            live += sites if error != 1 or name == "measure" else ()
            if operation.name in _RUN or name in COUPLINGS:
                stated = error, getattr(properties, "duration", None)
                entries = ((str(operation.name), each) for each in sites)
                calibration |= {entry: stated for entry in entries if not alias or entry not in calibration}
        if operation.name in _RUN and operation.name != "reset":
            ranges = _ranges(target, key) or (IBM_RZZ if is_ibm and name == "rzz" else ())
            everywhere = None in target[key] if operation.num_qubits == 2 else len(live) == total
            instructions.append(
                Instruction(operation.name, None if everywhere else frozenset(live), ranges, alias)
            )
    coherence = {
        qubit: (getattr(properties, "t1", None), getattr(properties, "t2", None))
        for qubit, properties in enumerate(target.qubit_properties or ())
    }
    is_complete = any(len(site) == 1 for _, site, _ in gates)
    return Machine(total, gates, is_complete, calibration, coherence, instructions)


def _everywhere(name: str, width: int, total: int) -> list[Site]:
    if width == 1:
        return [(qubit,) for qubit in range(total)]
    limits.require(total**2 // 2, limits.TERMS, "edges")
    pairs: list[Site] = [(a, b) for b in range(total) for a in range(b)]
    return pairs + [pair[::-1] for pair in pairs if COUPLINGS.get(name) in _DIRECTED]


def _ranges(target: Any, key: str) -> tuple[Range, ...]:
    angles = target.operation_from_name(key).params
    bounds = [None] * len(angles)
    if hasattr(target, "gate_has_angle_bounds") and target.gate_has_angle_bounds(key):
        # Qiskit shows the bounds nowhere else.
        bounds = target.__getstate__()["base"]["gate_map"][key]["angle_bounds"]
    ranges = tuple(
        (float(angle), float(angle)) if isinstance(angle, numbers.Real) else (ends[0], ends[1])
        for angle, ends in zip(angles, (ends or ANY_ANGLE for ends in bounds))
    )
    return ranges if set(ranges) != {ANY_ANGLE} else ()


def _gate_name(gate: Any) -> str:
    if gate.name in ("rx", "ry") and isinstance(angle := gate.params[0], numbers.Real):
        return "x" if abs(math.remainder(angle, math.pi)) < 1e-9 else "sx"
    return str(gate.name)


def ibm_instructions(machine: Machine) -> list[Instruction]:
    """For a calibration file, which also lists gates that a backend offers only on request."""
    instructions = [Instruction(name, None) for name in ("rz", "sx", "x")]
    for name in filter(_RUN.__contains__, two_qubit_gates(machine)):
        live = frozenset(site for gate, site, error in machine.gates if gate == name and error != 1)
        instructions.append(Instruction(name, live, IBM_RZZ if name == "rzz" else ()))
    return instructions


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
        name = chosen if chosen in errors else TWINS.get(chosen, chosen)
        return _loss([errors.get(name, 1)])
    for name in order:
        if name in errors:
            return _loss([errors[n] for n in (name, TWINS.get(name, name)) if n in errors])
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
