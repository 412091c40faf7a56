"""`Device`: the terms that the hardware can switch on, and where the code sits."""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..errors import InputError, at, quoted, unknown
from ..files import PathLike
from ..limits import QUBITS, TERMS, require
from ..pauli.expression import PauliSum
from ..pauli.strings import Terms
from ..pauli.text import check_range, sum_label
from ..readers import objects
from ..readers.devices import calibrations, graphs, machines
from ..readers.devices.graphs import Graph
from . import names
from .backends import backend_options, machine_options
from .instructions import Instructions, instructions_table, read_instructions
from .named_devices import DEVICES
from .noise import Noise, noise_table, read_noise
from .ranges import NO_RANGES, Limit, Ranges, read_ranges
from .target import as_sum, operator_list
from .values import as_list, distinct_qubits, qubit_total, weight_value

CLOSURES = ("lie", "span")
DEFAULT_COUPLINGS = ("XX", "YY", "ZZ")
ENTANGLING = {"cz": "ZZ", "cx": "ZX", "ecr": "ZX", "iswap": "XX + YY", "rzz": "ZZ", "rxx": "XX"}
NO_DRIFT = PauliSum({})
Edge = tuple[int, int]


class Generator(NamedTuple):
    """A term that one control switches on, and the hardware's weight for it."""

    terms: Terms
    weight: float = 1.0


class Patterns(NamedTuple):
    """The terms of every edge, those of every qubit, and the generators that stand alone."""

    couplings: list[Terms]
    fields: list[Terms]
    extra: list[PauliSum]


class Device:
    """Couplings on edges, fields on every qubit, and further generators.

    A generator that is a sum, such as `"X0 X1 + Y0 Y1"`, is tied: it has one shared coefficient.
    A coupling may be a tied sum too, as `"XX + YY"`. `edge_weights` and `field_weights` multiply
    the cost of the terms on each edge and on each qubit; an infinite one removes them.
    `entangler` names the two-qubit gate of its circuits; the couplings then default to that gate's
    generator, and the fields to X, Y and Z. Otherwise they default to XX, YY, ZZ and to none.

    `limits` maps a coupling, a field, a generator, one placed term or `"per_qubit"` to the range of its
    setting: `[low, high]`, or `m` for `[-m, m]`. `drift` is an operator that is always on. With either,
    `closure` is `"span"`; without, it defaults to `"lie"`.

    `noise` and `instructions` are what a backend or a calibration brings, as `to_dict` writes them.

    >>> Device(edges=[(1, 3)], closure="span").edges
    [(1, 3)]
    """

    def __init__(
        self,
        edges: Iterable[Sequence[int]] = (),
        *,
        couplings: Iterable[str] | None = None,
        fields: Iterable[str] | None = None,
        generators: Iterable[Any] = (),
        closure: str | None = None,
        qubits: int | None = None,
        layout: Iterable[int] | None = None,
        edge_weights: Iterable[float] | None = None,
        field_weights: Iterable[float] | None = None,
        entangler: str | None = None,
        limits: Mapping[str, float | Sequence[float]] | None = None,
        drift: Any = None,
        noise: Noise | Mapping[str, Any] | None = None,
        instructions: Any = None,
    ) -> None:
        self.entangler = None if entangler is None else str(entangler).strip().lower()
        if self.entangler not in (None, *ENTANGLING):
            with at("entangler"):
                raise unknown("gate", entangler, ENTANGLING)
        if couplings is None:
            couplings = [ENTANGLING[self.entangler]] if self.entangler else DEFAULT_COUPLINGS
        if fields is None:
            fields = ["X", "Y", "Z"] if self.entangler else []
        with at("qubits"):
            self.qubits = None if qubits is None else qubit_total(qubits)
        with at("couplings"):
            on_edges = [_pattern(text, 2, "'ZZ' or 'XX + YY'") for text in operator_list(couplings)]
        with at("fields"):
            on_qubits = [_pattern(text, 1, "'X'") for text in operator_list(fields)]
        self._patterns = Patterns([c.terms for c in on_edges], [f.terms for f in on_qubits], [])
        with at("edge_weights"):
            edge_weights = None if edge_weights is None else as_list(edge_weights)
            removed = sum(isinstance(weight, float) and math.isinf(weight) for weight in edge_weights or ())
        with at("edges"):
            at_qubits = (self.qubits or 0) * sum(map(len, self._patterns.fields))
            self.edges = _edges(edges, sum(map(len, self._patterns.couplings)), at_qubits, removed)
        with at("generators"):
            generators = operator_list(generators)
            require(len(generators), TERMS, "generators")
        for index, generator in enumerate(generators):
            with at(f"generators[{index}]"):
                self._patterns.extra.append(_traceless(as_sum(generator)))
        with at("limits"):
            self._ranges = read_ranges(limits, on_edges, on_qubits)
        with at("drift"):
            self._drift = NO_DRIFT if drift is None else _without_identity(as_sum(drift))
        with at("closure"):
            self.closure = _closure(closure, is_ideal(self))
        with at("layout"):
            self.layout = None if layout is None else distinct_qubits(layout)
        with at("edge_weights"):
            self.edge_weights = _weights(edge_weights, len(self.edges), "edge")
        if self.edge_weights:
            self.edges = [
                edge for edge, weight in zip(self.edges, self.edge_weights) if math.isfinite(weight)
            ]
            self.edge_weights = list(filter(math.isfinite, self.edge_weights))
        with at("field_weights"):
            self.field_weights = _weights(field_weights, self.qubits, "qubit, and set `qubits`")
        with at("noise"):
            self._noise = noise if noise is None or isinstance(noise, Noise) else read_noise(noise)
        with at("instructions"):
            is_read = instructions is None or isinstance(instructions, Instructions)
            self._instructions: Instructions | None = (
                instructions if is_read else read_instructions(instructions)
            )

    @classmethod
    def from_name(cls, name: str, **options: Any) -> Device:
        """A common graph, such as `"line(5)"` or `"grid(3, 4)"`. Any `edges` given are added to it."""
        return named_device(name, options.get("qubits"), options, cls)

    @classmethod
    def from_graph(cls, graph: Any, **options: Any) -> Device:
        """A NetworkX graph with optional `weight`s, or a Qiskit `CouplingMap`, `Target` or backend."""
        if objects.kind(graph) not in objects.GRAPHS:
            raise InputError(f"{quoted(graph)} is not a graph; give pairs of qubits to Device itself")
        if objects.kind(graph) not in objects.MACHINES:
            return cls(**_arguments(graphs.as_graph(graph), options))
        machine = machines.backend_machine(graph)
        weighted = machines.machine_graph(machine, options.get("entangler"))
        return cls(**_arguments(weighted, machine_options(machine, options)))

    @classmethod
    def from_backend(cls, backend: Any, **options: Any) -> Device:
        """A Qiskit backend or `Target`: its directed graph, errors, entangler and drivable qubits."""
        return cls(**_arguments(*backend_options(backend, options, ENTANGLING)))

    @classmethod
    def from_file(cls, path: PathLike, **options: Any) -> Device:
        """A list of edges in a text file, with optional weights."""
        with at("edges"):
            graph = graphs.read_edge_list(path)
        return cls(**_arguments(graph, options))

    @classmethod
    def from_calibration(cls, *paths: PathLike, **options: Any) -> Device:
        """IBM's properties (JSON or CSV), its configuration file, or both. Errors become weights."""
        with at("calibration"):
            machine = calibrations.read_calibration(paths)
            with at(os.path.basename(paths[-1])):
                graph = machines.machine_graph(machine, options.get("entangler"))
        return cls(**_arguments(graph, machine_options(machine, options)))

    def to_dict(self) -> dict[str, Any]:
        """The `[device]` table of a problem file."""
        table = {
            "qubits": self.qubits,
            "edges": [list(edge) for edge in self.edges],
            "couplings": self._entries(self._patterns.couplings, self._ranges.couplings, 2),
            "fields": self._entries(self._patterns.fields, self._ranges.fields, 1),
            "generators": [sum_label(generator.terms) for generator in self._patterns.extra] or None,
            "entangler": self.entangler,
            "closure": self.closure,
            "layout": self.layout,
            "edge_weights": self.edge_weights,
            "field_weights": self.field_weights,
            "limits": {key: list(ends) for key, ends in self._ranges.table.items()} or None,
            "drift": sum_label(self._drift.terms) if self._drift.terms else None,
            "noise": self._noise and noise_table(self._noise),
            "instructions": self._instructions and instructions_table(self._instructions),
        }
        return {key: value for key, value in table.items() if value is not None}

    def _entries(self, patterns: list[Terms], kinds: dict[int, Limit], qubits: int) -> list[str]:
        """Spelt so that each key of `limits` reads back as what it is: a kind, or a placed term."""
        return [
            kinds[index].key
            if index in kinds
            else sum_label(terms, qubits if self._ranges.table or set(terms.values()) == {1} else None)
            for index, terms in enumerate(patterns)
        ]

    def __repr__(self) -> str:
        return f"<Device with {len(self.edges)} edges, closure {self.closure}>"


def patterns_of(device: Device) -> Patterns:
    return device._patterns  # noqa: SLF001


def own_instructions(device: Device) -> Instructions | None:
    return device._instructions  # noqa: SLF001


def instructions_of(device: Device) -> Instructions | None:
    """None where circuits are written in the device's generators, or in any one-qubit gates."""
    instructions = own_instructions(device)
    return instructions.with_entangler(device.entangler) if instructions and device.entangler else None


def entangler_of(device: Device) -> str | None:
    """The gate that the searches count. At a fixed angle, rzz and rxx are as good as cz."""
    instructions = instructions_of(device)
    return "cz" if instructions and instructions.is_fixed(device.entangler or "") else device.entangler


def own_entangler(device: Device) -> str | None:
    """A two-qubit gate that the machine runs, if it says: the one named, or else a fixed one."""
    instructions = own_instructions(device)
    names = {gate.name for gate in instructions.gates} if instructions else set()
    return next((name for name in (device.entangler, *ENTANGLING) if name in names), None)


def own_noise(device: Device) -> Noise | None:
    return device._noise  # noqa: SLF001


def least_weights(device: Device) -> dict[frozenset[int], float]:
    """Where both directions of an edge are listed, a circuit may use the better."""
    weights: dict[frozenset[int], float] = {}
    for edge, weight in zip(device.edges, device.edge_weights or ()):
        weights[frozenset(edge)] = min(weight, weights.get(frozenset(edge), weight))
    return weights


def ranges_of(device: Device) -> Ranges:
    return device._ranges  # noqa: SLF001


def drift_of(device: Device) -> PauliSum:
    return device._drift  # noqa: SLF001


def is_ideal(device: Device) -> bool:
    return not ranges_of(device).table and not drift_of(device).terms


def ideal_device(device: Device) -> Device:
    return changed_device(device, _ranges=NO_RANGES, _drift=NO_DRIFT)


def named_device(name: str, size: int | None, options: dict[str, Any], kind: type[Device] = Device) -> Device:
    """`size` serves a name that gives none, such as `"line"`."""
    with at("name"):
        graph = names.build("device", DEVICES, name, size)
    return kind(**_arguments(graph, options))


def _arguments(graph: Graph, options: dict[str, Any]) -> dict[str, Any]:
    with at("qubits"):
        qubits = qubit_total(options.get("qubits") or graph.qubits, graph.qubits)
    with at("edges"):
        more = as_list(options.get("edges", ()))
    arguments: dict[str, Any] = {
        "edge_weights": graph.edge_weights and graph.edge_weights + [1.0] * len(more),
        "field_weights": graph.field_weights and graph.field_weights + [1.0] * (qubits - graph.qubits),
    }
    arguments |= options
    arguments.update(edges=graph.edges + more, qubits=qubits)
    return arguments


def changed_device(device: Device, **changes: Any) -> Device:
    changed = copy.copy(device)
    vars(changed).update(changes)
    return changed


def check_device_fits(device: Device, code_qubits: int) -> None:
    extra = patterns_of(device).extra
    qubits = device.qubits or code_qubits
    owner = "the device" if device.qubits else "the device, unless `qubits` gives it more than the code,"
    if qubits < code_qubits:
        raise InputError(f"qubits: the device has {qubits} but the code needs {code_qubits}; give it more")
    with at("edges"):
        distinct_qubits({q for edge in device.edges for q in edge}, qubits, owner)
    for index, generator in enumerate(extra):
        with at(f"generators[{index}]"):
            check_range(generator.terms, generator.length, qubits, owner)
    with at("drift"):
        check_range(*drift_of(device), qubits, owner)
    with at("layout"):
        if device.layout is not None and len(distinct_qubits(device.layout, qubits, owner)) != code_qubits:
            raise InputError(
                f"it places {len(device.layout)} qubits but the code has {code_qubits}; list the device "
                "qubit of each code qubit"
            )
    require(string_count(device, qubits), TERMS, "terms in generators")


def string_count(device: Device, qubits: int) -> int:
    """The strings in all that `generators_of` would yield."""
    couplings, fields, extra = patterns_of(device)
    live = _live_qubits(device, qubits)
    on_sites = len(device.edges) * sum(map(len, couplings)) + live * sum(map(len, fields))
    return on_sites + sum(len(generator.terms) for generator in extra)


def generators_of(device: Device, qubits: int) -> Iterator[Generator]:
    couplings, fields, extra = patterns_of(device)
    for patterns, sites, weights in (
        (fields, [(q,) for q in range(qubits)], device.field_weights),
        (couplings, device.edges, device.edge_weights),
    ):
        # Each string as its letters on the first and the last qubit of a site.
        lettered = [[(p & 3, p >> 2, value) for p, value in pattern.items()] for pattern in patterns]
        for index, site in enumerate(sites):
            weight = weights[index] if weights else 1.0
            first, last = 2 * site[0], 2 * site[-1]
            for pattern in lettered if math.isfinite(weight) else ():
                yield Generator({a << first | b << last: value for a, b, value in pattern}, weight)
    yield from (Generator(generator.terms) for generator in extra)


def kind_limits(device: Device, qubits: int) -> list[Limit | None]:
    """For each generator that `generators_of` yields, the limit on its kind."""
    (couplings, fields, extra), ranges = patterns_of(device), ranges_of(device)
    on_qubit = [ranges.fields.get(index) for index in range(len(fields))]
    on_edge = [ranges.couplings.get(index) for index in range(len(couplings))]
    return on_qubit * _live_qubits(device, qubits) + on_edge * len(device.edges) + [None] * len(extra)


def _live_qubits(device: Device, qubits: int) -> int:
    return qubits - sum(map(math.isinf, device.field_weights or ()))


def _closure(given: Any, ideal: bool) -> str:
    if given is None:
        return "lie" if ideal else "span"
    if (closure := str(given).strip().lower()) not in CLOSURES:
        raise unknown("closure", given, CLOSURES)
    if closure == "lie" and not ideal:
        raise InputError(
            '"lie" does not go with limits or drift, which speak of terms that are on at once; '
            'write "span", or leave closure out'
        )
    return closure


def _edges(source: Any, terms_each: int, other_terms: int, removed: int) -> list[Edge]:
    """The pairs, which are counted, with the terms that they bring, before any is looked at."""
    if objects.kind(source) in objects.GRAPHS:
        raise InputError("this is a graph, not a list of pairs; use Device.from_graph")
    pairs = as_list(source)
    require(len(pairs), TERMS, "edges")
    terms = (len(pairs) - removed) * terms_each + other_terms
    require(terms, TERMS, "terms in generators", "use fewer edges or couplings")
    edges: dict[Edge, None] = {}
    for pair in pairs:
        ends = as_list(pair)
        if len(ends) != 2:
            raise InputError(f"{quoted(pair)} is not a pair; write each edge like [0, 1]")
        if ends[0] == ends[1]:
            raise InputError(
                f"{quoted(ends)} is a self edge; join two qubits, and put one-qubit terms in fields"
            )
        a, b = ends
        if not (type(a) is type(b) is int and 0 <= a < QUBITS and 0 <= b < QUBITS):
            a, b = distinct_qubits(ends)
        if (a, b) in edges:
            raise InputError(f"[{a}, {b}] is a duplicate edge; list it once")
        edges[a, b] = None
    return list(edges)


def _traceless(operator: PauliSum) -> PauliSum:
    if not any(operator.terms):
        raise InputError("it is zero or a multiple of the identity, and so does nothing; remove it")
    return _without_identity(operator)


def _without_identity(operator: PauliSum) -> PauliSum:
    return PauliSum({p: value for p, value in operator.terms.items() if p}, operator.length)


def _pattern(source: Any, qubits: int, example: str) -> PauliSum:
    operator = _traceless(as_sum(source))
    if operator.length not in (None, qubits) or max(operator.terms) >> 2 * qubits:
        raise InputError(f"{quoted(source)} is not a {qubits}-qubit term; write it like {example}")
    return operator


def _weights(source: Any, count: int | None, each: str) -> list[float] | None:
    if source is None:
        return None
    weights = [weight_value(value) for value in as_list(source)]
    if len(weights) != count:
        raise InputError(f"{len(weights)} are given; give one for each {each}")
    return weights
