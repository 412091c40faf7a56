"""`Target`: the logical Hamiltonian or gate, however it was given."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError, at, quoted
from ..files import PathLike
from ..pauli import dense
from ..pauli.expression import PauliSum, hermitian_terms, parse_sum
from ..pauli.strings import Terms, X, norm, single, width
from ..pauli.text import check_range, parse_list, sum_label
from ..readers import objects
from ..readers.arrays import as_hermitian, as_square, as_unitary, qubit_count
from ..readers.circuits.operations import read_operations
from ..readers.circuits.qiskit_gates import evolution_terms, has_no_matrix, is_evolution
from ..readers.circuits.steps import Operation, Operations
from ..readers.remarks import remark
from ..readers.sums import read_sum
from .code import Code, dimension_text
from .codewords import amplitude, amplitude_value
from .gate_sequence import GateSequence, LogicalGate
from .gates import logarithm, parse_gates
from .logical_program import LogicalProgram, as_program
from .physical import Physical
from .values import as_list

SUM_FILE = r"[^\n]{1,4000}\.(txt|csv|data?)"  # text that is a path, though a sum was asked for


def as_sum(source: Any) -> PauliSum:
    """A Hermitian operator from text, a mapping of strings to coefficients, or a matrix."""
    if isinstance(source, PauliSum):
        return source
    if isinstance(source, str):
        return parse_sum(source)
    if isinstance(source, Mapping):
        limits.require(len(source), limits.TERMS, "terms")
    if isinstance(source, os.PathLike):
        return read_sum(source)
    if objects.is_operator(source) or isinstance(source, Mapping):
        pairs = objects.operator_terms(source) if objects.is_operator(source) else list(source.items())
        strings, length = parse_list(name for name, _ in pairs)
        terms: dict[int, complex] = {}
        for (p, sign), (_, value) in zip(strings, pairs):
            terms[p] = terms.get(p, 0) + sign * amplitude(value)
        return PauliSum(hermitian_terms(terms), length)
    source = objects.plain_array(source)
    if not isinstance(source, list | tuple) and not hasattr(source, "shape"):
        raise InputError(f"{quoted(source)} is not an operator; give a sum like 'X0 X1 + Y0 Y1', or a matrix")
    matrix = as_hermitian(source)
    length = qubit_count(len(matrix))
    return PauliSum(dense.from_matrix(matrix), length)


@dataclass(frozen=True, eq=False, repr=False)
class Target:
    """The logical Hamiltonian H_L, less its trace, or a gate. Build one with a `from_*` method.

    A gate U has H_L = i log U. With `up_to_phase`, the physical Hamiltonian may add any constant to it.
    With `projected`, it may also leak: only V†HV must be H_L.

    >>> Target.from_gate("RZ(0.3) 0")
    <Target 0.15 Z0>
    """

    # An array only if the dimension is not a power of two.
    _source: PauliSum | np.ndarray | LogicalGate | Physical
    up_to_phase: bool = False
    _dimension: int | None = None
    projected: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self._source, PauliSum | np.ndarray | LogicalGate | Physical):
            raise InputError("build a Target with one of its from_* methods, such as Target.from_gate")
        is_unbound = isinstance(self._source, Physical) and self._source.code is None
        if not (self._is_product or is_unbound) and 0 < self.scale < 1e-100:
            raise InputError(f"its size, {self.scale:g}, is below the limit of 1e-100; use other units")

    @property
    def _is_product(self) -> bool:
        """Whether H_L takes a logarithm, which is put off until it is needed."""
        return isinstance(self._source, LogicalGate) and not self._source.is_named

    @cached_property
    def _operator(self) -> PauliSum | np.ndarray:
        source = self._source
        if isinstance(source, LogicalGate):
            source = PauliSum(source.hamiltonian)
        if isinstance(source, Physical):
            return source.logical
        if isinstance(source, PauliSum):
            return PauliSum({p: value for p, value in source.terms.items() if p}, source.length)
        traceless = source - np.trace(source).real / len(source) * np.eye(len(source))
        return traceless * (np.abs(traceless).max() > dense.ROUNDING * np.abs(source).max())

    @classmethod
    def from_hamiltonian(
        cls, hamiltonian: Any, *, up_to_phase: bool = False, projected: bool = False
    ) -> Target:
        """A Pauli sum on the logical qubits, such as `"0.3 Z0 Z1 - 0.5 X0"` or `{"X0": 1}`.

        Operators of Qiskit, Stim, Cirq, OpenFermion and PennyLane are taken too.
        """
        with at("hamiltonian"):
            return cls(as_sum(hamiltonian), up_to_phase, projected=projected)

    @classmethod
    def from_file(cls, path: PathLike, *, up_to_phase: bool = False, projected: bool = False) -> Target:
        """A Pauli sum in a text file."""
        with at("file"):
            return cls(read_sum(path), up_to_phase, projected=projected)

    @classmethod
    def from_gate(cls, gate: str, *, up_to_phase: bool = False, projected: bool = False) -> Target:
        """Named gates on logical qubits, in the order applied: `"RZ(0.3) 0"` or `"H 0; CNOT 0 1"`."""
        with at("gate"):
            return cls(LogicalGate(parse_gates(gate), gate.upper()), up_to_phase, projected=projected)

    @classmethod
    def from_circuit(cls, circuit: Any, *, up_to_phase: bool = False, projected: bool = False) -> Target:
        """A circuit on the logical qubits, of any size. Only `encode` takes measurements and parameters.

        It is the path of a file in OpenQASM 2 or 3 or Stim, or a Qiskit or Stim circuit, Clifford or tableau.
        """
        with at("circuit"):
            return cls(LogicalGate(read_operations(circuit)), up_to_phase, projected=projected)

    @classmethod
    def from_matrix(cls, matrix: Any, *, up_to_phase: bool = False, projected: bool = False) -> Target:
        """A Hermitian matrix in the basis of the codewords."""
        with at("matrix"):
            return cls._from_array(as_hermitian(matrix), None, up_to_phase, projected)

    @classmethod
    def from_unitary(cls, unitary: Any, *, up_to_phase: bool = False, projected: bool = False) -> Target:
        """A unitary U in the basis of the codewords; the target is i log U.

        It may be a matrix, or a Qiskit or Stim circuit or Clifford on the logical qubits.
        """
        with at("unitary"):
            if objects.kind(unitary) in objects.CIRCUITS:
                gate = _with_phase(read_operations(unitary))
                gate.require_unitary()
                return cls(gate, up_to_phase, projected=projected)
            matrix, noise = as_unitary(unitary)
            if not (size := len(matrix)) & size - 1:
                step = Operation("unitary", tuple(range(qubit_count(size))), matrix=matrix.copy())
                gate = LogicalGate(Operations(len(step.qubits), [step]), always_phase=True)
                return cls(gate, up_to_phase, size, projected)
            return cls._from_array(
                logarithm(matrix, noise), max(dense.ROUNDING, 4 * noise), up_to_phase, projected
            )

    @classmethod
    def from_physical(cls, hamiltonian: Any, *, up_to_phase: bool = True, projected: bool = False) -> Target:
        """A Hamiltonian H on the code's own qubits, which stands for V†HV. What leaks is dropped.

        It is text, a dictionary, the path of a file as a `Path`, or another library's operator.
        """
        with at("physical"):
            if isinstance(hamiltonian, str) and re.fullmatch(SUM_FILE, hamiltonian):
                hamiltonian = Path(hamiltonian)
            return cls(Physical(as_sum(hamiltonian)), up_to_phase, projected=projected)

    @classmethod
    def _from_array(
        cls, matrix: np.ndarray, floor: float | None, up_to_phase: bool, projected: bool
    ) -> Target:
        size = len(matrix)
        if not size & size - 1:
            return cls(PauliSum(dense.from_matrix(matrix, floor)), up_to_phase, size, projected)
        mean = np.trace(matrix).real / size * np.eye(size)
        is_constant = np.abs(matrix - mean).max() <= (floor or dense.ROUNDING * np.abs(matrix).max())
        return cls(mean if is_constant else matrix.copy(), up_to_phase, size, projected)

    @cached_property
    def scale(self) -> float:
        """‖H_L‖_F / √d, the unit of residuals."""
        if isinstance(self._source, Physical):
            return self._source.sizes.logical
        if isinstance(self._operator, PauliSum):
            return norm(self._operator.terms)
        return float(np.linalg.norm(self._operator)) / len(self._operator) ** 0.5

    def to_dict(self) -> dict[str, Any]:
        """The `[target]` table of a problem file."""
        table: dict[str, Any]
        if isinstance(source := self._source, LogicalGate):
            table = source.to_table()
        elif isinstance(source, Physical):
            table = {"physical": sum_label(source.operator.terms)}
        elif isinstance(source, PauliSum):
            table = {"hamiltonian": sum_label(source.terms)}
        else:
            table = {"matrix": [[amplitude_value(value) for value in row] for row in source]}
        return (
            table | {"up_to_phase": bool(self.up_to_phase)} | ({"projected": True} if self.projected else {})
        )

    def __repr__(self) -> str:
        if isinstance(self._source, Physical):
            return f"<Target of {len(self._source.operator.terms)} physical terms>"
        if isinstance(gate := self._source, LogicalGate) and self._is_product:
            what = "a unitary" if self._dimension else f"{len(gate.steps)} gates"
            return f"<Target of {what} on {gate.qubits} qubit{'s' * (gate.qubits != 1)}>"
        if isinstance(self._operator, PauliSum):
            count = len(self._operator.terms)
            return (
                f"<Target {sum_label(self._operator.terms)}>" if count <= 8 else f"<Target of {count} terms>"
            )
        return f"<Target of size {self._dimension}>"


def _with_phase(circuit: Operations) -> LogicalGate:
    return LogicalGate(circuit, always_phase=circuit.qubits <= limits.MATRIX_QUBITS)


def object_target(source: Any) -> Target | None:
    """The target that an object of another library states by its type, if it does."""
    if objects.is_operator(source):
        return Target.from_hamiltonian(source)
    if objects.kind(source) == "qiskit.Operator":
        matrix = as_square(source)
        if not np.allclose(matrix.conj().T @ matrix, np.eye(len(matrix)), atol=1e-6, rtol=0):
            return Target.from_matrix(matrix)
        remark("the Operator is unitary, so it is read as a gate; Target.from_matrix reads a Hamiltonian")
        return Target.from_unitary(matrix)
    if objects.kind(source) not in objects.CIRCUITS:
        return None
    with at("circuit"):
        is_bound = is_evolution(source) and isinstance(source.time, float | int) and np.isfinite(source.time)
        with suppress(*[InputError] * bool(is_bound)):
            if not (is_bound and has_no_matrix(source)):
                return Target(_with_phase(read_operations(source)))
        # Too large for a matrix, but it states its own logarithm.
        terms = {p: float(source.time) * value for p, value in evolution_terms(source).items()}
        return Target(PauliSum(terms, source.num_qubits))


def operator_list(value: Any) -> list[Any]:
    """Several operators. One by itself stays whole, though iterating it would give its terms or rows."""
    is_matrix = len(getattr(value, "shape", ())) == 2 and objects.kind(value) != "qiskit.PauliList"
    whole = is_matrix or objects.is_operator(value) or objects.kind(value) == "qiskit.Operator"
    return [value] if whole else as_list(value)


def operator_of(target: Target) -> PauliSum | np.ndarray:
    return target._operator  # noqa: SLF001


def gate_of(target: Target) -> LogicalGate | None:
    source = target._source  # noqa: SLF001
    return source if isinstance(source, LogicalGate) else None


def physical_of(target: Target) -> Physical | None:
    source = target._source  # noqa: SLF001
    return source if isinstance(source, Physical) else None


def on_code(target: Target, code: Code) -> Target:
    """The target as a problem with this code holds it. It is checked to fit."""
    if (physical := physical_of(target)) is None:
        _check_fits(target, code.dimension)
    elif physical.code is not code:
        with at("physical"):
            check_range(*physical.operator, code.qubits, "the code")
            return replace(target, _source=Physical(physical.operator, code))
    return target


def offset_of(target: Target) -> float:
    """The constant that was removed from the target with its trace."""
    source = target._source  # noqa: SLF001
    if isinstance(source, Physical):
        return source.sizes.offset
    if isinstance(source, np.ndarray):
        return float(np.trace(source).real) / len(source)
    return (source.hamiltonian if isinstance(source, LogicalGate) else source.terms).get(0, 0.0)


def gate_sequence(target: Target) -> GateSequence | None:
    """The gate as rotations. None for a Hamiltonian, and for a unitary that cannot be decomposed.

    A program, with measurements or parameters, raises an `InputError`.
    """
    gate = gate_of(target)
    return gate.sequence if gate else None


def logical_program(target: Target) -> LogicalProgram:
    """The target as a program. One with no measurement measures every qubit."""
    with at("target"):
        if (gate := gate_of(target)) is None:
            raise InputError(
                "a program needs gates on logical qubits, not a Hamiltonian; give a `circuit` or a `gate`, "
                "or use `circuit` to compile the Hamiltonian's evolution"
            )
        return as_program(gate.circuit, max(_stated_qubits(target), 1))


def has_hamiltonian(target: Target) -> bool:
    """Whether H_L is within the limits. If not, whatever needs it raises an `InputError`."""
    gate = gate_of(target)
    return gate is None or gate.has_hamiltonian


def target_terms(target: Target) -> Terms:
    """H_L as Pauli terms, for a code with logical qubits."""
    operator = operator_of(target)
    assert isinstance(operator, PauliSum)
    return operator.terms


def target_matrix(target: Target, dimension: int) -> np.ndarray:
    """H_L in the basis of the codewords."""
    if not isinstance(operator := operator_of(target), PauliSum):
        return operator
    if not operator.terms:
        return np.zeros((dimension, dimension))
    return dense.to_matrix(operator.terms, qubit_count(dimension))


def _stated_qubits(target: Target) -> int:
    """How many logical qubits the target is written on."""
    if (gate := gate_of(target)) and not (gate.is_named and gate.text and "QUBITS" not in gate.text):
        return gate.qubits
    operator = operator_of(target)
    assert isinstance(operator, PauliSum)
    return operator.length or width(operator.terms)


def least_dimension(target: Target) -> int:
    """The fewest codewords that hold the target."""
    return 2 if physical_of(target) else target._dimension or 1 << _stated_qubits(target)  # noqa: SLF001


def _check_fits(target: Target, dimension: int) -> None:
    """A target on fewer logical qubits than the code has leaves the others alone."""
    if rows := target._dimension:  # noqa: SLF001
        if rows != dimension and (rows > dimension or rows & rows - 1 or dimension & dimension - 1):
            size = dimension_text(dimension)
            raise InputError(
                f"the matrix has size {rows} but the code has {size} codewords; give one row "
                "for each, or a gate or a Pauli sum on chosen logical qubits"
            )
        return
    stated, qubits = _stated_qubits(target), dimension.bit_length() - 1
    if dimension & dimension - 1 and (target._is_product or target.scale):  # noqa: SLF001
        raise InputError(
            f"a code with {dimension_text(dimension)} codewords has no logical qubits for a gate or a "
            "Pauli sum to act on; give a `matrix` or a `unitary`, or a sum on its own qubits as `physical`"
        )
    if stated <= qubits:
        return
    if (gate := gate_of(target)) and not gate.text:
        fresh = f", {gate.circuit.fresh} of them to defer its measurements," * bool(gate.circuit.fresh)
        raise InputError(
            f"the circuit has {stated} qubits{fresh} but the code has {qubits} logical qubits; use a larger "
            "code, or more `blocks`"
        )
    source = target._source  # noqa: SLF001
    length = source.length if isinstance(source, PauliSum) else None
    check_range([single(X, stated - 1)], length, qubits, "the logical register")
