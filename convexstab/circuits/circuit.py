"""`circuit`: exp(-i t H_L) on the code, as checked rotations and gates."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .. import api
from .. import progress as reporting
from ..coordinates import Encoding
from ..coordinates.base import ACCESSIBLE
from ..errors import InputError, at, import_extra, quoted
from ..model.problem import Problem
from ..model.values import whole_number
from ..pauli.strings import combine, support, union, weight
from ..pauli.text import sum_label
from ..results.result import Result
from ..results.summary import aligned, number
from ..solving.settings import settings
from . import checks, formulas, qasm
from .controls import controls_of
from .lowering import Rotation, require_gates
from .synthesis import Program, synthesise
from .terms import Expansion, expand

_ERROR, _ROUNDING = 1e-3, 1e-11
_MOST_EFFORT = 1000
_LEAST_ANGLE, _MOST_ANGLE = 1e-100, 1e9
_SHOWN = 24


def _count(gates: Sequence[Rotation], least: int) -> tuple[int, int]:
    """The number and the depth of the gates that hold a string of weight `least` or more."""
    depths: dict[int, int] = {}
    count = 0
    for gate in gates:
        if max(map(weight, gate.generator)) >= least:
            count, qubits = count + 1, support(union(gate.generator))
            depths |= dict.fromkeys(qubits, 1 + max(depths.get(qubit, 0) for qubit in qubits))
    return count, max(depths.values(), default=0)


@dataclass(frozen=True, repr=False)
class Circuit:
    """A checked circuit. `rotations` uses only the device's generators; the gates do the same on the code."""

    qubits: int
    time: float
    steps: int
    order: int
    error_bound: float
    sampled_error: float | None
    checks: list[str]
    _program: Program

    @property
    def rotations(self) -> list[dict[str, Any]]:
        """Each is exp(-i·angle·generator), in the order applied."""
        return [{"generator": sum_label(terms), "angle": angle} for terms, angle in self._program.rotations]

    @property
    def two_qubit_count(self) -> int:
        return _count(self._program.gates, 2)[0]

    @property
    def two_qubit_depth(self) -> int:
        return _count(self._program.gates, 2)[1]

    @property
    def depth(self) -> int:
        return _count(self._program.gates, 1)[1]

    def to_dict(self) -> dict[str, Any]:
        """What `convexstab circuit --json` prints."""
        names = (
            "qubits time steps order error_bound sampled_error checks two_qubit_count two_qubit_depth depth"
        )
        figures = {name: getattr(self, name) for name in names.split()}
        pulses = _count(self._program.rotations, 2)[0]
        return {"format": 1, **figures, "two_qubit_rotations": pulses, "rotations": self.rotations}

    def to_qasm(self, version: int = 2) -> str:
        return qasm.to_qasm(self._program.gates, self.qubits, version)

    def to_qiskit(self) -> Any:
        """A `QuantumCircuit` in which qubit q is the device's qubit q."""
        return import_extra("qiskit.qasm2", "qiskit", "to_qiskit").loads(self.to_qasm())

    def __str__(self) -> str:
        figures = self.to_dict()
        exact = not self.error_bound
        rows = [
            ("formula", "exact" if exact else f"order {self.order}, {self.steps} steps"),
            *([] if exact else [("error at most", number(self.error_bound))]),
            ("two-qubit gates", f"{self.two_qubit_count}, in depth {self.two_qubit_depth}"),
            ("checked by", ", ".join(self.checks)),
        ]
        shown = [(f"{r['angle']:+.6f}", r["generator"]) for r in figures["rotations"][:_SHOWN]]
        shown += [("", "and more; --json lists them all")] * (len(figures["rotations"]) > _SHOWN)
        title = f"{len(figures['rotations'])} rotations exp(-i angle generator), "
        title += f"of which {figures['two_qubit_rotations']} couple qubits"
        return "\n".join([*aligned(rows), "", title, *(aligned(shown, "  ") if shown else [])])

    def __repr__(self) -> str:
        return f"<Circuit on {self.qubits} qubits, with {self.two_qubit_count} two-qubit gates>"


def _real(name: str, value: Any, least: float = -math.inf) -> float:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and abs(value) < 1e100 and least < value):
        raise InputError(
            f"{name}: {quoted(value)} is not allowed; give a finite{' positive' * (not least)} number"
        )
    return float(value)


def _left_out(encoding: Encoding, program: Program, time: float) -> float:
    """The error from terms of the target that are inaccessible, but within the tolerance."""
    mean = combine(*((angle / time, terms) for terms, angle in program.factors if angle))
    missing, phase = encoding.act(mean) if time else (0.0, 0.0)
    if missing > 3 * ACCESSIBLE * encoding.scale:
        raise checks.CircuitError("the product formula does not add up to the target")
    return (
        min(2.0, abs(time) * encoding.error_norm(mean, phase)[0])
        if missing > _ROUNDING * encoding.scale
        else 0.0
    )


def _checked(
    encoding: Encoding, program: Program, time: float, bound: float, ordered: bool
) -> tuple[list[str], float | None]:
    forms = [program.rotations] if program.gates is program.rotations else [program.rotations, program.gates]
    for circuit in forms:
        # Commuting factors may come in any order.
        checks.by_propagation(encoding, circuit, program.factors, ordered)
    done = ["the sum of its terms", "Pauli propagation"]
    errors = [checks.by_state_vectors(encoding, circuit, time) for circuit in forms]
    if not (measured := [error for error in errors if error is not None]):
        return done, None
    if max(measured) > bound + 1e-7 + 100 * _ROUNDING * abs(time) * encoding.scale:
        raise checks.CircuitError(
            f"the circuit's error is {max(measured):.3g}, above its bound of {bound:.3g}"
        )
    return [*done, "state vectors"], max(measured)


def circuit(
    problem: Problem | Result,
    time: float = 1.0,
    steps: int | None = None,
    *,
    order: int | None = None,
    error: float | None = None,
    effort: float = 1.0,
    progress: bool = False,
) -> Circuit:
    """A circuit for exp(-i·time·H_L) on the code, from a problem or from a result of one.

    Commuting terms are exact. Otherwise `steps` gives that many steps of first order, or of
    `order` 2; without it, the shortest formula whose bound is within `error`, by default 0.001.
    `effort` scales the search for a short circuit; 0 takes the first one found.
    """
    result = problem if isinstance(problem, Result) else None
    source = problem.problem if isinstance(problem, Result) else problem
    if source is None:
        raise InputError("a result read from a file has no device; set its `problem` first")
    settings(source)
    time = _real("time", time)
    if time and source.target.scale and not _LEAST_ANGLE <= abs(time) * source.target.scale <= _MOST_ANGLE:
        raise InputError(
            f"time: {time:g} times the target's size is outside {_LEAST_ANGLE:g} to {_MOST_ANGLE:g}, so "
            "rounding would spoil the angles; rescale one of them"
        )
    if steps is not None and error is not None:
        raise InputError("steps and error are both given; give one, and the other follows")
    with at("steps"):
        steps = None if steps is None else whole_number(steps, 1)
        require_gates(steps or 1)
    if order not in (None, 1, 2):
        raise InputError(f"order: {quoted(order)} is not allowed; give 1 or 2")
    error = _ERROR if error is None else _real("error", error, 0)
    if not 0 <= (effort := _real("effort", effort)) <= _MOST_EFFORT:
        raise InputError(f"effort: {effort:g} is not allowed; give a number from 0 to {_MOST_EFFORT}")
    with reporting.display(progress):
        if (
            result is None
            and "objective" in source.options
            and (source.device.closure == "span" or not source.code.is_stabilizer)
        ):
            result = api.solve(source)
        controls = controls_of(source)
        expansion = expand(source, controls, result)
        if not time:
            expansion = Expansion(expansion.encoding, [], [], False)
        timed = [
            combine((time * value, terms))
            for terms, value in zip(expansion.generators, expansion.coefficients)
        ]
        formula = formulas.choose(timed, steps, order, error)
        program = synthesise(expansion, controls, formula, time, effort)
        with reporting.stage("checking the circuit"):
            bound = formula.bound + _left_out(expansion.encoding, program, time)
            done, sampled = _checked(expansion.encoding, program, time, bound, not formula.commuting)
    return Circuit(source.qubits, time, formula.steps, formula.order, bound, sampled, done, program)
