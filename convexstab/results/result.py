"""`Result`: the one type that every objective and solver returns."""

from __future__ import annotations

import copy
import json
import platform
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from .. import limits
from ..convex.coordinates import Encoding
from ..convex.job import Job
from ..convex.outcome import Outcome
from ..convex.proof import relative_gap
from ..errors import InputError, at, unknown
from ..files import PathLike, write_text
from ..model.problem import Problem, hardware_of, with_device
from ..model.target import gate_of, offset_of, physical_of
from ..pauli.strings import Terms, width
from ..pauli.text import labelled, parse_terms
from ..readers.text.decoding import parse_json, read_text
from ..version import __version__
from . import export, record
from .device_figure import device_figure, new_panels
from .diagnosis import correction, diagnose
from .summary import summary_html, summary_text

_LIBRARIES = ("numpy", "scipy", "stim", "cvxpy", "osqp", "scs", "clarabel", "highspy", "pyscipopt")
_DIAGNOSIS = ("error_bounds", "controls", "missed", "certificate", "hints", "added_edges", "conflict")
_TERMS = ("native", "hamiltonian", "correction")
Fields = dict[str, Any]


@cache
def versions() -> dict[str, str]:
    from importlib.metadata import version

    return {"convexstab": __version__, "python": platform.python_version()} | {
        n: version(n) for n in _LIBRARIES
    }


@dataclass(frozen=True)
class _Deferred:
    """Work that gives some of these fields, and is done only when one of them is read."""

    names: tuple[str, ...]
    work: Callable[[], Fields]

    def __call__(self) -> Fields:
        return self.work()


class _Field:
    """An attribute of a `Result`, worked out when it is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: Result | None, owner: type | None = None) -> Any:
        return self if result is None else result._read(self._name)  # noqa: SLF001


def _field() -> Any:
    """Typed as `Any`, like `dataclasses.field`, so that each attribute has the type written beside it."""
    return _Field()


class Result:
    """An answer, with figures recomputed from its terms. Every key of `to_dict` is an attribute.

    Text forms of the terms and the diagnosis are worked out when they are first asked for.
    """

    format: int = _field()
    status: str = _field()
    objective: str = _field()
    solver: str = _field()
    accessible: bool = _field()
    residual: float | None = _field()
    logical_error: float | None = _field()
    objective_value: float | None = _field()
    bound: float | None = _field()
    gap: float | None = _field()
    lam: float | None = _field()
    phase: float | None = _field()
    offset: float | None = _field()
    leakage: float | None = _field()
    target_leakage: float | None = _field()
    naive_residual: float | None = _field()
    heuristic: bool = _field()
    notes: list[str] = _field()
    hamiltonian: dict[str, float] | None = _field()
    native: dict[str, float] | None = _field()
    explicit: dict[str, float] | None = _field()
    controls: dict[str, float] | None = _field()
    settings: dict[str, float] | None = _field()
    shadow_prices: dict[str, float] | None = _field()
    conflict: list[str] | None = _field()
    constrained: bool = _field()
    energy_gap: float | None = _field()
    correction: dict[str, float] | None = _field()
    error_bounds: Fields | None = _field()
    missed: dict[str, float] | None = _field()
    certificate: Fields | None = _field()
    hints: list[str] = _field()
    added_edges: list[list[int]] | None = _field()
    closure: str | None = _field()
    qubits: int | None = _field()
    layout: list[int] | None = _field()
    proven_optimal: bool | None = _field()
    start: Fields | None = _field()
    placed_for: Fields | None = _field()
    pin: list[list[int]] | None = _field()
    exclude: list[int] | None = _field()
    code: dict[str, list[str]] | None = _field()
    solver_status: str | None = _field()
    solver_error: float | None = _field()
    seconds: dict[str, float] | None = _field()
    versions: dict[str, str] | None = _field()

    def __init__(self, fields: Fields, problem: Problem | None = None, *later: Callable[[], Fields]) -> None:
        self._fields, self._later = fields, list(later)
        self.problem = problem
        # A file may hold keys that this version does not know.
        for name in fields.keys() - record.Record.model_fields.keys():
            if not name.startswith("_") and not hasattr(self, name):
                setattr(self, name, fields[name])

    def _read(self, name: str) -> Any:
        for later in list(self._later):
            if name not in self._fields and (not isinstance(later, _Deferred) or name in later.names):
                self._fields = later() | self._fields
                self._later.remove(later)
        return self._fields[name] if name in self._fields else record.Record.model_fields[name].get_default()

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self.to_dict(), self.problem)

    def to_dict(self) -> Fields:
        """What `convexstab solve --json` prints."""
        known = {name: getattr(self, name) for name in record.Record.model_fields}
        for later in self._later:
            self._fields |= later()
        self._later.clear()
        return {name: _copied(value) for name, value in (known | self._fields).items()}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        write_text(path, self.to_json() + "\n", overwrite)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Result:
        return cls(record.validate(document))

    @classmethod
    def from_file(cls, path: PathLike) -> Result:
        """Read a saved result. Its claims are taken as they stand; `verify` checks them."""
        with at(path):
            return cls.from_dict(parse_json(read_text(path)))

    def _part(self, part: str) -> tuple[Terms, int]:
        if part not in _TERMS:
            raise unknown("part", part, _TERMS)
        if (terms := getattr(self, part)) is None:
            raise InputError(
                f"this result has no {part}: its status is {self.status}, or it has too many terms to list"
            )
        return (parsed := parse_terms(terms)), self.qubits or width(parsed)

    def to_qiskit(self, part: str = "native") -> Any:
        """A `SparsePauliOp` in which qubit q is the device's qubit q."""
        return export.to_qiskit(*self._part(part))

    def to_openfermion(self, part: str = "native") -> str:
        """Text that OpenFermion's `QubitOperator` reads."""
        return export.to_openfermion(self._part(part)[0])

    def to_sparse(self, part: str = "native") -> Any:
        """A SciPy sparse matrix, with the device's qubit 0 most significant.

        Besides the terms there are `"codewords"`, V ⊗ I, and `"logical"`, H_L ⊗ I without its `offset`.
        Their columns count the logical state slowest, then any gauge, then the spare qubits in order.
        """
        if part in _TERMS:
            return export.to_sparse(*self._part(part))
        if part not in ("codewords", "logical"):
            raise unknown("part", part, (*_TERMS, "codewords", "logical"))
        if self.problem is None:
            raise InputError("a result read from a file has no code or target; set its `problem` first")
        if part == "logical":
            return export.logical(self.problem)
        return export.codewords(self.problem, self.layout or self.problem.layout)

    def plot(self) -> Any:
        """A matplotlib figure of the device, with the layout and the couplings used.

        With an `energy_gap`, the levels in and out of the code are beside it.
        """
        if self.problem is None:
            raise InputError("a result read from a file has no device; set its `problem` first")
        layout = self.layout or self.problem.layout
        if self.energy_gap is None or self.native is None:
            return device_figure(self.problem, layout, self.native or {})
        from .level_figure import draw_levels

        device, levels = new_panels(2, (9.0, 3.8))
        terms = parse_terms(self.hamiltonian or self.native)
        draw_levels(levels, with_device(self.problem, layout=layout), terms, self.phase or 0.0)
        return device_figure(self.problem, layout, self.native, device)

    def __str__(self) -> str:
        return summary_text(self._read)

    def __repr__(self) -> str:
        return f"<Result {self.status}: {self.objective} by {self.solver}, accessible={self.accessible}>"

    def _repr_html_(self) -> str:
        return summary_html(self._read)


def stored_names(result: Result) -> set[str]:
    """The fields that the result states, as against those that take their defaults."""
    result.to_dict()
    return set(result._fields)


def cut_short(result: Result | None, objective: str, solver: str) -> Result:
    """What is known of a result when time runs out, with no more work. Without terms it claims nothing."""
    if result is not None and "native" in result._fields:
        note = "The time limit came before the correction and the diagnosis were complete."
        return Result(result._fields | {"notes": [*result.notes, note]}, result.problem)
    empty = dict.fromkeys(("residual", "logical_error", "objective_value", "hamiltonian", "native"))
    notes = ["The time limit came before an answer was found and scored."]
    return Result(
        {"status": "limit", "objective": objective, "solver": solver, "accessible": False, "notes": notes}
        | empty
    )


def _copied(value: Any) -> Any:
    flat = isinstance(value, dict) and isinstance(next(iter(value.values()), None), float)
    return dict(value) if flat else copy.deepcopy(value)


def _finite(value: float | None) -> float | None:
    return None if value is None else min(float(value), sys.float_info.max)


def result_of(job: Job, outcome: Outcome, **more: Any) -> Result:
    encoding, scored = job.encoding, outcome.scored
    problem = encoding.problem
    fields = {
        "format": record.FORMAT,
        "status": outcome.status,
        "objective": job.objective.name,
        "solver": outcome.solver,
        "accessible": bool(scored and scored.accessible),
        "residual": scored and _finite(scored.residual),
        "logical_error": scored and scored.logical_error,
        "objective_value": _finite(outcome.value),
        "bound": _finite(outcome.bound),
        "gap": 0.0
        if outcome.status == "optimal" and outcome.bound is not None
        else relative_gap(outcome.value, outcome.bound),
        "lam": outcome.lam,
        "phase": scored and scored.phase,
        "leakage": scored and scored.leakage,
        **target_figures(problem),
        "naive_residual": job.coordinates.naive_residual if job.has_coordinates else None,
        "heuristic": bool(outcome.heuristic),
        "notes": outcome.notes
        + _price_note(job, outcome)
        + _gate_note(job, outcome)
        + _gap_note(job, outcome)
        + dropped_note(problem),
        "shadow_prices": outcome.shadow_prices,
        "energy_gap": scored.energy_gap if scored and job.speaks_of_gap else None,
        "constrained": job.given is not None,
        "closure": problem.device.closure,
        "qubits": problem.qubits,
        "layout": list(problem.layout),
        "solver_status": outcome.claimed,
        "solver_error": _finite(outcome.solver_error),
        "seconds": {"build": outcome.build_seconds, "solve": outcome.solve_seconds},
        **more,
    }
    return Result(
        fields,
        problem,
        _Deferred(("hamiltonian", "native", "explicit", "settings"), lambda: _term_fields(outcome)),
        _Deferred(("code",), lambda: {"code": _code(encoding)}),
        _Deferred(("versions",), lambda: {"versions": dict(versions())}),
        _Deferred(_DIAGNOSIS, lambda: diagnose(job, outcome)),
        _Deferred(("correction",), lambda: {"correction": correction(scored)}),
    )


def target_figures(problem: Problem) -> Fields:
    """What was taken from the target as it was given."""
    physical = physical_of(problem.target)
    return {"offset": float(offset_of(problem.target)), "target_leakage": physical and physical.sizes.dropped}


def dropped_note(problem: Problem) -> list[str]:
    if not (physical := physical_of(problem.target)) or not physical.sizes.dropped:
        return []
    where = "leaves the code" + " or entangles it with the gauge" * (problem.code.gauge_dimension > 1)
    return [
        f"A part of the physical target, of size {physical.sizes.dropped:.6g}, {where}. It was dropped: "
        f"the target is the rest, of size {physical.sizes.logical:.6g}."
    ]


def _term_fields(outcome: Outcome) -> Fields:
    if not (scored := outcome.scored):
        return {"hamiltonian": None, "native": None}
    terms = labelled(scored.answer.terms)
    native = labelled(scored.native) if scored.lacking else dict(terms)
    if scored.answer.is_listed and len(terms) <= limits.LISTED_TERMS:
        return {"hamiltonian": terms, "native": native, "settings": scored.settings}
    explicit = terms if scored.lacking else None
    return {"hamiltonian": None, "native": native, "explicit": explicit, "settings": scored.settings}


def _code(encoding: Encoding) -> Fields | None:
    code = encoding.problem.code
    return code.to_dict() if code.is_stabilizer else None


def _gate_note(job: Job, outcome: Outcome) -> list[str]:
    if outcome.status == "infeasible" and gate_of(job.problem.target):
        return ["This speaks of this Hamiltonian: another logarithm of the gate may still be accessible."]
    return []


def _gap_note(job: Job, outcome: Outcome) -> list[str]:
    scored = outcome.scored
    if not (scored and job.objective.adds_penalty and outcome.status == "optimal" and scored.energy_gap <= 0):
        return []
    under = " under these constraints" * bool(job.given)
    return [
        f"This device cannot protect this code{under}: whatever the settings, some state outside the code "
        "has no more energy than one in it."
    ]


def _price_note(job: Job, outcome: Outcome) -> list[str]:
    """Under `lie`, say when the answer slips past the prices of the generators that it is made from."""
    problem, scored = job.problem, outcome.scored
    if not (scored and job.objective.weight_degree and problem.device.closure == "lie"):
        return []
    hardware = hardware_of(problem)
    native = {p for generator in hardware.generators for p in generator.terms}
    dear = any(hardware.weight(p, True) > problem.cost.native for p in native)
    if dear and any(p not in native and p not in hardware.listed_strings for p in scored.native):
        return [
            "Under lie, a commutator that the cost does not list weighs native even across a dear link. "
            "Prices of edges bind under span and in circuits."
        ]
    return []
