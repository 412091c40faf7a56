"""A unitary matrix as an exact product of Pauli rotations, up to a global phase."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from .. import limits
from . import dense
from .clifford import factorised
from .strings import Commutation, Pauli, Signed, X, Y, Z, relabel, single, weight

Rotations = list[tuple[Pauli, float]]  # each is exp(-i·angle·string), in the order applied
PI_4 = math.pi / 4
_ROUNDING = 1e-12
_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / math.sqrt(2)


def unitary_rotations(matrix: np.ndarray) -> Rotations:
    """Few rotations whose product is the matrix up to a phase. Qubit 0 is the most significant.

    Raises `LimitError` for a matrix with no structure on more than `limits.DECOMPOSED_QUBITS` qubits.
    """
    matrix = np.asarray(matrix, complex)
    defect = float(np.abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max())
    if defect > 1e-14:
        if (clifford := _clifford(matrix)) is not None:
            return clifford
        matrix = matrix @ (3 * np.eye(len(matrix)) - matrix.conj().T @ matrix) / 2
    return _decomposed(matrix, max(_ROUNDING, 4 * defect))


def clifford_rotations(images: Sequence[Signed]) -> Rotations:
    """The Clifford that takes X0, Z0, X1, Z1 and so on to `images`."""
    return [(p, turns * PI_4) for p, turns in factorised(images)]


def reduced(angle: float, tolerance: float = _ROUNDING) -> float:
    """The angle within ±π/2, which changes at most a rotation's sign. Near a Clifford it is made exact."""
    left = math.remainder(angle, math.pi)
    turns = round(left / PI_4)
    return turns * PI_4 if abs(angle) > 0.5 and abs(left - turns * PI_4) <= tolerance else left


def placed(rotations: Rotations, qubits: Sequence[int] | Mapping[int, int]) -> Rotations:
    return [(relabel(p, qubits), angle) for p, angle in rotations]


def rotate(rotations: Iterable[tuple[Pauli, float]], states: np.ndarray) -> np.ndarray:
    """The product of the rotations, times the columns of `states`."""
    for p, angle in rotations:
        image = dense.apply_each(*dense.masks([p], len(states).bit_length() - 1), states)[0]
        states = math.cos(angle) * states - 1j * math.sin(angle) * image
    return states


def phase_between(matrix: np.ndarray, rotations: Rotations) -> float:
    """The φ with matrix = exp(iφ)·product."""
    return float(np.angle(np.vdot(rotate(rotations, np.eye(len(matrix), 1)), matrix[:, 0])))


def _tidy(rotations: Iterable[tuple[Pauli, float]], tolerance: float) -> Rotations:
    angles = ((p, reduced(float(angle), tolerance)) for p, angle in rotations if p)
    return [(p, angle) for p, angle in angles if abs(angle) > tolerance]


def _decomposed(matrix: np.ndarray, tolerance: float) -> Rotations:
    qubits = len(matrix).bit_length() - 1
    if qubits > 1 and (option := _one_qubit_apart(matrix, tolerance)) is not None:
        return option
    options = [option for option in (_clifford(matrix), _diagonal(matrix, tolerance)) if option is not None]
    if options and all(angle % PI_4 == 0 for _, angle in options[0]):
        return options[0]
    if (option := _commuting(matrix, tolerance)) is not None:
        options.append(option)
    if options:
        return min(options, key=lambda option: sum(weight(p) for p, _ in option))
    if qubits == 1:
        return _euler(matrix, tolerance)
    if qubits == 2:
        return _cartan(matrix, tolerance)
    limits.require(qubits, limits.DECOMPOSED_QUBITS, "qubits in a general unitary", "give it as a circuit")
    return _shannon(matrix, tolerance)


def _one_qubit_apart(matrix: np.ndarray, tolerance: float) -> Rotations | None:
    """For a tensor product of a gate on one qubit and a gate on the rest."""
    size, qubits = len(matrix), len(matrix).bit_length() - 1
    for qubit in range(qubits):
        shape = (1 << qubit, 2, size >> qubit + 1)
        table = matrix.reshape(shape * 2).transpose(1, 4, 0, 2, 3, 5).reshape(4, -1)
        factor = table[:, np.abs(table).sum(0).argmax()]
        factor = factor * math.sqrt(2) / np.linalg.norm(factor)
        rest = factor.conj() @ table / 2
        if np.abs(table - np.outer(factor, rest)).max() <= tolerance:
            others = [q for q in range(qubits) if q != qubit]
            first = placed(_decomposed(factor.reshape(2, 2), tolerance), [qubit])
            return first + placed(_decomposed(rest.reshape(size // 2, -1), tolerance), others)
    return None


def _clifford(matrix: np.ndarray) -> Rotations | None:
    images = []
    for bit in range(2 * (len(matrix).bit_length() - 1)):
        if (image := dense.conjugate(matrix, 1 << bit)) is None:
            return None
        images.append(image)
    return clifford_rotations(images)


def _z_terms(energies: np.ndarray) -> Rotations:
    """diag(energies) as a sum of Z strings."""
    qubits = len(energies).bit_length() - 1
    values = dense.walsh(energies[None])[0] / len(energies)
    return [
        (sum(single(Z, q) for q in range(qubits) if mask >> qubits - 1 - q & 1), float(value))
        for mask, value in enumerate(values)
    ]


def _diagonal(matrix: np.ndarray, tolerance: float) -> Rotations | None:
    """The phase as a polynomial in the bits, of least degree: a logarithm would add terms where it wraps."""
    if np.abs(matrix - np.diag(np.diag(matrix))).max() > tolerance:
        return None
    qubits = len(matrix).bit_length() - 1
    table = np.angle(np.diag(matrix)).reshape([2] * qubits)
    for axis in range(qubits):
        table = np.diff(table, axis=axis, prepend=0)
    table -= 2 * np.pi * np.round(table / (2 * np.pi) - 1e-6)
    for axis in range(qubits):
        table = np.cumsum(table, axis)
    return _tidy(_z_terms(-table.ravel()), tolerance)


def _eigen(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenphases, cut at their widest gap so that equal ones stay equal, and an orthonormal basis."""
    from scipy.linalg import schur

    triangle, basis = schur(matrix, output="complex")
    phases = np.angle(np.diag(triangle))
    ordered = np.sort(phases)
    gaps = np.diff(ordered, append=ordered[0] + 2 * np.pi)
    cut = ordered[gaps.argmax()] + gaps.max() / 2
    return np.where(phases > cut, phases - 2 * np.pi, phases), basis


def _commuting(matrix: np.ndarray, tolerance: float) -> Rotations | None:
    phases, basis = _eigen(matrix)
    terms = dense.from_matrix((basis * -phases) @ basis.conj().T, tolerance)
    if len(terms) > len(matrix) or any(map(Commutation(terms), terms)):
        return None
    return _tidy(terms.items(), tolerance)


def _euler(matrix: np.ndarray, tolerance: float) -> Rotations:
    a, b = matrix[:, 0] / np.sqrt(np.linalg.det(matrix))
    total, difference = -float(np.angle(a)), float(np.angle(b))
    if min(abs(a), abs(b)) <= tolerance:
        total = difference = total if abs(a) > abs(b) else difference
    first, last = (total - difference) / 2, (total + difference) / 2
    return _tidy([(Z, first), (Y, math.atan2(abs(b), abs(a))), (Z, last)], tolerance)


def _cartan(matrix: np.ndarray, tolerance: float) -> Rotations:
    """One-qubit gates, rotations about XX, YY and ZZ, and one-qubit gates (the KAK decomposition)."""
    magic = _MAGIC.conj().T @ matrix @ _MAGIC / np.linalg.det(matrix) ** 0.25
    square = magic.T @ magic
    # Its real and imaginary parts commute, and all but a few mixtures of them have their common basis.
    bases = [np.linalg.eigh((np.exp(1j * mix) * square).real)[1] for mix in range(1, 8)]
    right = min(bases, key=lambda basis: np.abs(np.triu(basis.T @ square @ basis, 1)).max())
    right[:, 0] *= np.sign(np.linalg.det(right))
    phases = np.angle(np.diag(right.T @ square @ right)) / 2
    phases[0] += np.pi * (np.linalg.det(magic @ right * np.exp(-1j * phases)).real < 0)
    terms = dense.from_matrix((_MAGIC * -phases) @ _MAGIC.conj().T, 0)
    pairs = (single(letter, 0) | single(letter, 1) for letter in (X, Y, Z))
    middle = _tidy(((p, math.remainder(terms.get(p, 0), math.pi / 2)) for p in pairs), tolerance)
    before = _MAGIC @ right.T @ _MAGIC.conj().T
    after = matrix @ rotate(middle, before).conj().T
    first, last = (_one_qubit_apart(local, 100 * tolerance) for local in (before, after))
    assert first is not None and last is not None
    return first + middle + last


def _shannon(matrix: np.ndarray, tolerance: float) -> Rotations:
    """The cosine-sine decomposition about qubit 0."""
    from scipy.linalg import cossin

    half = len(matrix) // 2
    rest = range(1, half.bit_length())

    def multiplexed(letter: int, angles: np.ndarray) -> Rotations:
        return _tidy(((p << 2 | letter, angle) for p, angle in _z_terms(angles)), tolerance)

    def selected(upper: np.ndarray, lower: np.ndarray) -> Rotations:
        phases, basis = _eigen(upper @ lower.conj().T)
        inner = (basis * np.exp(-0.5j * phases)).conj().T @ lower
        first, last = (placed(_decomposed(part, tolerance), rest) for part in (inner, basis))
        return first + multiplexed(Z, -phases / 2) + last

    if np.abs(matrix[:half, half:]).max() <= tolerance:
        return selected(matrix[:half, :half], matrix[half:, half:])
    after, angles, before = cossin(matrix, p=half, q=half, separate=True)
    return selected(*before) + multiplexed(Y, angles) + selected(*after)
