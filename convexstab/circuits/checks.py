"""Checks of a finished circuit that share nothing with the synthesis: Stim's tableaus, and state vectors."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from ..coordinates import ClassEncoding, Encoding
from ..model.target import target_matrix
from ..pauli import dense
from ..pauli.strings import Pauli, Signed, X, Z, relabel, single, support, union
from ..pauli.text import dense_label, parse_signed
from ..results.export import to_sparse
from .lowering import Rotation, quarter_turns

_QUBITS, _WORK, _SAMPLES = 14, 3e8, 4


class CircuitError(RuntimeError):
    """A circuit failed its own check. This is a defect in convexstab, not in the input."""


def _pulled_back(gates: Sequence[Rotation], qubits: int) -> tuple[list[tuple[Pauli, float]], Any]:
    """The circuit as rotations followed by one Clifford: those rotations, and its inverse tableau."""
    import stim

    inverse, rotations = stim.Tableau(qubits), []

    @cache
    def undoing(p: Pauli, turns: int | None) -> tuple[Any, list[int]]:
        sites = support(p)
        letters = "*".join(f"{letter}{i}" for i, letter in enumerate(dense_label(p, qubits).replace("I", "")))
        circuit = stim.Circuit(
            "CZ 0 1" if turns is None else f"I {len(sites) - 1}\n" + f"SPP_DAG {letters}\n" * turns
        )
        return circuit.to_tableau(), sites

    for generator, angle in gates:
        # The strings of a tied generator are pulled back one by one, though they turn together.
        for p, factor in generator.items():
            turns = None if angle is None or len(generator) > 1 else quarter_turns(angle * factor)
            if angle is None or turns is not None:
                inverse.prepend(*undoing(p, turns and turns % 4))
            else:
                (string, sign), _ = parse_signed(str(inverse(stim.PauliString(dense_label(p, qubits)))))
                rotations.append((string, sign * angle * factor))
    return rotations, inverse


def by_propagation(
    encoding: Encoding, gates: Sequence[Rotation], formula: Sequence[Rotation], ordered: bool
) -> None:
    """Require that the gates act on the code as the product formula does, up to a global phase."""
    import stim

    qubits = encoding.problem.qubits
    action: Callable[[Pauli], Signed] = lambda p: (p, 1)  # noqa: E731
    kept = [single(letter, qubit) for qubit in range(qubits) for letter in (X, Z)]
    if isinstance(encoding, ClassEncoding):
        code, action = encoding.code, encoding.group.classify
        kept = [p for p, _ in (*code.group.generators, *code.logical_x, *code.logical_z)]

    def normal_form(circuit: Sequence[Rotation]) -> tuple[list[Signed], list[tuple[int, float]]]:
        rotations, inverse = _pulled_back(circuit, qubits)
        images = (parse_signed(str(inverse(stim.PauliString(dense_label(p, qubits)))))[0] for p in kept)
        clifford = [((acts := action(p))[0], acts[1] * sign) for p, sign in images]
        turns = [((acts := action(p))[0], acts[1] * angle) for p, angle in rotations]
        return clifford, turns if ordered else sorted(turns)

    if normal_form(gates) != normal_form(formula):
        raise CircuitError("the circuit does not propagate Pauli strings as its product formula does")


def by_state_vectors(encoding: Encoding, gates: Sequence[Rotation], time: float) -> float | None:
    """The largest error on a few random encoded states, each at its best phase; None if too large."""
    from scipy.sparse.linalg import expm_multiply

    problem = encoding.problem
    spare = sorted(set(support(union(p for gate in gates for p in gate.generator))) - set(problem.layout))
    position = {qubit: index for index, qubit in enumerate(problem.layout + spare)}
    dimension, size = problem.code.dimension, 1 << len(position)
    work = sum(size * _SAMPLES + 2000 * len(gate.generator) ** 3 for gate in gates)
    if len(position) > _QUBITS or dimension > 256 or work > _WORK:
        return None
    noise = np.random.default_rng(0).normal(size=(dimension, 2 * _SAMPLES << len(spare))).view(complex)
    energies, basis = np.linalg.eigh(target_matrix(problem.target, dimension))
    evolved = (basis * np.exp(-1j * time * energies)) @ basis.conj().T @ noise
    states, expected = (
        (problem.code.to_codewords() @ side).reshape(size, _SAMPLES) for side in (noise, evolved)
    )

    @cache
    def operator(terms: tuple[tuple[Pauli, float], ...]) -> Any:
        return to_sparse({relabel(p, position): value for p, value in terms}, len(position))

    for generator, angle in gates:
        if angle is None:
            states[np.arange(size) & (mask := _mask(generator, position)) == mask] *= -1
        elif len(generator) == 1:
            ((p, factor),) = generator.items()
            states = math.cos(angle * factor) * states - 1j * math.sin(angle * factor) * (
                operator(((p, 1.0),)) @ states
            )
        else:
            states = expm_multiply(-1j * angle * operator(tuple(generator.items())), states)
    phases = np.exp(1j * np.angle(np.sum(expected.conj() * states, axis=0)))
    return float(
        (np.linalg.norm(states - phases * expected, axis=0) / np.linalg.norm(expected, axis=0)).max()
    )


def _mask(generator: dict[Pauli, float], position: dict[int, int]) -> int:
    return int(dense.masks([relabel(p, position) for p in generator], len(position))[1][0])
