"""A gate on a small code, within the smallest subspace that the generators keep it in."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....pauli import dense
from ....pauli.strings import Terms

_RANK = 1e-9


@dataclass
class Reduced:
    """Pulses should take `start` to `goal`, or with no `goal` into the span of the orthonormal `goals`."""

    energies: np.ndarray  # of each generator
    bases: np.ndarray
    start: np.ndarray
    goals: np.ndarray  # flattened, as rows
    goal: np.ndarray | None
    periods: np.ndarray  # the angle after which each generator does nothing, or infinity


def _span(vectors: np.ndarray) -> np.ndarray:
    left, sizes, _ = np.linalg.svd(vectors, full_matrices=False)
    return left[:, sizes > _RANK]


def _invariant(start: np.ndarray, generators: Sequence[Terms], most: int) -> np.ndarray | None:
    basis = fresh = _span(start)
    while fresh.shape[1]:
        images = np.hstack([dense.apply(terms, fresh) / math.hypot(*terms.values()) for terms in generators])
        for _ in range(2):
            images -= basis @ (basis.conj().T @ images)
        basis = np.hstack([basis, fresh := _span(images)])
        if basis.shape[1] > most:
            return None
    return basis


def _period(energies: np.ndarray, keeps_phase: bool) -> float:
    levels = np.append(energies, 0.0) if keeps_phase else energies
    gaps = np.diff(np.sort(levels))
    if not len(gaps := gaps[gaps > _RANK * np.abs(levels).max()]):
        return math.inf
    for unit in gaps.min() / np.arange(1, 7):
        counts = (levels - levels[0]) / unit
        if np.abs(counts - np.round(counts)).max() < 1e-10:
            return math.tau / unit
    return math.inf


def reduced(
    words: np.ndarray,
    gate: np.ndarray,
    generators: Sequence[Terms],
    keeps_phase: bool,
    samples: int,
    most: int,
) -> Reduced | None:
    """`words` has axes for the state, the logical basis and the gauge. None past `most` dimensions.

    Only `samples` random states of the gauge are followed. One is enough where a symmetry relates the
    others to it, as spin rotations do for exchange.
    """
    gauge = words.shape[2]
    noise = np.random.default_rng(0).normal(size=(gauge, 2 * samples)).view(complex)
    states = np.linalg.qr(noise)[0] if gauge > 1 else np.ones((1, 1))
    start = (words @ states).reshape(len(words), -1)
    if (basis := _invariant(start, generators, most)) is None:
        return None
    images = np.einsum("nlg,lm,st->gsnmt", words, gate, np.eye(states.shape[1])).reshape(-1, *start.shape)
    inside = (basis.conj().T @ images).reshape(len(images), -1) / math.sqrt(len(gate))
    _, sizes, rows = np.linalg.svd(inside, full_matrices=False)
    energies, bases = np.linalg.eigh([basis.conj().T @ dense.apply(terms, basis) for terms in generators])
    goal = inside[0] * math.sqrt(len(gate)) if keeps_phase else None
    periods = np.array([_period(levels, keeps_phase) for levels in energies])
    return Reduced(energies, bases, basis.conj().T @ start, rows[sizes > 1 - _RANK], goal, periods)
