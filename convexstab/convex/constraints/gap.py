"""The energy gap γ, by the constraint W†HW ⪰ (γ + λ_max(H_L) + phase)·I on a basis W outside the code.

It is imposed only on the parts of W where an answer has broken it: basis states as rows, small sectors
whole, and in large ones the span of the low eigenvectors so far. Any bound then holds for all of W.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from ... import limits
from ...pauli.strings import Pauli, support, union
from ..evaluator import Evaluation
from ..lazy import cp
from ..spectrum import Levels, Sector, Spectrum, logical_levels, require_gap
from .base import Constraint

if TYPE_CHECKING:
    from ..model import Model
    from ..variables import Variables

_WHOLE = 130  # the largest sector that is imposed whole
_NEW_ROWS, _NEW_ENTRIES, _NEW_VECTORS = 300, 40_000, 12  # the most that one round adds
_BROKEN = 5e-9


class Gap(Constraint):
    """`variable` is γ, in the units of `h`."""

    def __init__(self, variables: Variables) -> None:
        self.variable, self._variables = cp.Variable(1, name="gap"), variables
        self._problem = variables.coordinates.problem
        require_gap(self._problem)
        self._rows = np.zeros(0, int)
        self._spans: dict[bytes, tuple[np.ndarray, np.ndarray | None]] = {}  # states, and a basis over them

    def needs(self, has_rest: bool) -> list[Pauli]:
        """A term that does nothing on the code can still hold the state in it, so all get columns.

        Not so one that is wholly on spare qubits: by concavity, its average over their states is no worse.
        """
        problem, space = self._problem, self._variables.region.space
        if has_rest or problem.device.closure == "lie":
            way_out = (
                'use closure = "span" and an objective whose answer is in the device\'s terms, such as exact'
            )
            limits.require(
                problem.qubits, limits.GAP_EVERY_STRING_QUBITS, "qubits in a gap over every string", way_out
            )
            return list(range(1, 4**problem.qubits))
        active = {*problem.layout, *support(union(self._variables.strings))}
        return [
            p
            for terms in space.generators
            if any(active.issuperset(support(q)) for q in terms)
            for p in terms
        ]

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self._problem, self._variables.strings)

    @cached_property
    def _strings(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self._spectrum.strings(self._variables.strings or [0])

    @cached_property
    def _top(self) -> tuple[np.ndarray, float]:
        """The greatest energy on the code is the first times h, plus the second."""
        means = self._spectrum.means(*self._strings) * bool(self._variables.strings)
        return means * (np.abs(means) > 1e-14), float(
            logical_levels(self._problem)[-1]
        ) / self._variables.scale

    @cached_property
    def _generic(self) -> Levels:
        """The sectors that any settings leave apart."""
        variables, random = self._variables, np.random.default_rng(0)
        h = variables.operators @ random.normal(size=variables.controls.size)
        h[: len(variables.runs)] += (variables.runs == 2) * random.normal(size=len(variables.runs))
        h += variables.at_strings(variables.region.drift) / variables.scale
        return self._spectrum.levels(dict(zip(variables.strings, h.tolist())))

    @property
    def kind(self) -> str:
        is_diagonal = len(self._generic.lone) == np.count_nonzero(self._spectrum.shares < 1)
        return "linear" if is_diagonal else "semidefinite"

    def formulate(self, m: Model) -> list[Any]:
        if not (len(self._rows) or self._spans):
            self._seed()
        (means, highest), (x, z, factors) = self._top, self._strings
        level, constraints = self.variable[0] + means @ m.h + highest, []
        if len(self._rows):
            energies = (
                (x == 0) * factors.real * _signs(self._rows[:, None], z) * bool(self._variables.strings)
            )
            constraints.append(sparse.csr_array(energies) @ m.h >= level)
        for states, basis in self._spans.values():
            entries, side = self._restricted(states, basis)
            constraints.append(cp.reshape(entries @ m.h, (side, side), "C") >> level * sparse.eye_array(side))
        return constraints

    def _restricted(self, states: np.ndarray, basis: np.ndarray | None) -> tuple[Any, int]:
        """Each string on this span, as a column that holds a real symmetric matrix; and its side."""
        x, z, factors = self._strings
        images = np.minimum(np.searchsorted(states, states ^ x[:, None]), len(states) - 1)
        values = factors[:, None] * _signs(states, z[:, None]) * (states[images] == states ^ x[:, None])
        side = len(states) if basis is None else basis.shape[1]
        limits.require(
            len(x) * side * (1 if basis is None else side), limits.GAP_ENTRIES, "entries in an energy gap"
        )
        if basis is None:
            strings, columns = values.nonzero()
            rows, values = images[strings, columns], values[strings, columns]
        else:
            blocks = np.array(
                [basis[image].conj().T @ (value[:, None] * basis) for image, value in zip(images, values)]
            )
            strings, rows, columns = np.nonzero(np.abs(blocks) > 1e-14)
            values = blocks[strings, rows, columns]
        parts = [(0, 0, values.real)]
        if np.abs(values.imag).max(initial=0) > 1e-14:
            parts += (side, side, values.real), (side, 0, values.imag), (0, side, -values.imag)
            side *= 2
        places = np.concatenate([(rows + down) * side + columns + across for down, across, _ in parts])
        data = np.concatenate([part for _, _, part in parts])
        return sparse.csr_array((data, (places, np.tile(strings, len(parts)))), (side * side, len(x))), side

    def _seed(self) -> None:
        """Everything, if that is little. Otherwise the states that one flip of the code reaches."""
        spectrum, generic = self._spectrum, self._generic
        inside = np.flatnonzero(spectrum.shares)[:_NEW_ROWS]
        near = np.unique(inside[:, None] ^ 1 << np.arange(spectrum.qubits))
        self._rows = near[spectrum.shares[near] == 0][: 3 * _NEW_ROWS]
        if (is_little := len(spectrum.shares) <= 64) or not len(self._rows):
            self._rows = generic.lone if is_little else generic.lone[:_NEW_ROWS]
            for sector in generic.sectors():
                if self._widen(sector, np.inf) and not is_little:
                    break

    def tighten(self, values: Callable[[Any], np.ndarray], is_ray: bool) -> bool:
        h, (means, highest) = values(self._variables.h), self._top
        level = values(self.variable)[0] + means @ h + highest * (not is_ray)
        level -= _BROKEN * max(np.abs(h).max(), abs(level)) * (100 if is_ray else 1)
        levels = self._spectrum.levels(dict(zip(self._variables.strings, h.tolist())))
        broken = np.flatnonzero((levels.lone_energies < level) & ~np.isin(levels.lone, self._rows))
        worst = broken[np.argsort(levels.lone_energies[broken], kind="stable")[:_NEW_ROWS]]
        self._rows, added = np.append(self._rows, levels.lone[worst]), 0
        for sector in sorted(levels.sectors(level), key=lambda sector: sector.energies[0]):
            if (added := added + self._widen(sector, level) ** 2) > _NEW_ENTRIES:
                break
        return bool(len(worst) or added)

    def _widen(self, sector: Sector, level: float) -> int:
        """Impose the constraint on more of a sector. Its span's new size, or 0 if it has not grown."""
        key, size = sector.states.tobytes(), len(sector.energies)
        if sector.is_complete and size <= _WHOLE:
            is_new, self._spans[key] = key not in self._spans, (sector.states, sector.basis)
            return size * is_new
        # Levels just above the broken ones would be the next to break.
        low = sector.vectors[:, : min(np.count_nonzero(sector.energies < level) + 4, _NEW_VECTORS)]
        if (known := self._spans.get(key, (None, None))[1]) is not None:
            low = low - known @ (known.conj().T @ low)
            low = low - known @ (known.conj().T @ low)
        vectors, strengths, _ = np.linalg.svd(low, full_matrices=False)
        if not (strengths > 1e-6).any():
            return 0
        basis = np.linalg.qr(
            np.hstack([low[:, :0] if known is None else known, vectors[:, strengths > 1e-6]])
        )[0]
        self._spans[key] = sector.states, basis
        return basis.shape[1]

    def values_at(self, scored: Evaluation) -> list[tuple[Any, np.ndarray]]:
        return [(self.variable, np.array([scored.energy_gap / self._variables.scale]))]


def _signs(states: np.ndarray, z: np.ndarray) -> np.ndarray:
    return 1.0 - 2.0 * (np.bitwise_count(states & z) & 1)
