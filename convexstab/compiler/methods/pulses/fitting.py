"""Fitting the angles of a sequence of pulses, by damped Gauss-Newton steps: each a small least squares."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .subspace import Reduced

SOLVED, _EXACT = 1e-11, 1e-27  # squared errors: of a solution worth polishing, and of a polished one


class Pulses(NamedTuple):
    generators: np.ndarray
    angles: np.ndarray


class Fitter:
    """`work` counts the pulses that it has simulated, which is how effort is measured."""

    def __init__(self, space: Reduced) -> None:
        self.space, self.work = space, 0.0
        self._adjoints = space.bases.conj().swapaxes(1, 2)
        # Working in each pulse's own eigenbasis leaves one matrix product to a pulse.
        self._changes = np.einsum("aij,bjk->abik", self._adjoints, space.bases, optimize=True)
        self._unit = 1 + (len(space.start) / 20) ** 3
        self._goals, self._duals = space.goals, space.goals.conj().T

    def _beyond(self, rows: np.ndarray) -> np.ndarray:
        return rows if self.space.goal is not None else rows - rows @ self._duals @ self._goals

    def linearised(self, pulses: Pulses) -> tuple[np.ndarray, np.ndarray]:
        """The residual, and its derivative by each angle, as real rows."""
        space, (generators, angles) = self.space, pulses
        self.work += (len(angles) + 10) * self._unit
        if not len(angles):
            end, slopes = space.start, np.zeros((0, space.start.size), complex)
        else:
            energies = space.energies[generators]
            steps = np.concatenate(
                [self._adjoints[generators[:1]], self._changes[generators[1:], generators[:-1]]]
            )
            steps *= np.exp(-1j * angles[:, None] * energies)[:, :, None]
            products = np.empty(steps.shape, complex)
            products[0] = steps[0]
            for before, step, after in zip(products, steps[1:], products[1:]):
                np.dot(step, before, out=after)
            whole, size = space.bases[generators[-1]] @ products[-1], len(space.start)
            states = (products.reshape(-1, size) @ space.start).reshape(len(angles), size, -1)
            pulled = products.swapaxes(1, 2) @ (1j * energies[:, :, None] * states.conj())
            end, slopes = whole @ space.start, (whole @ pulled.conj()).reshape(len(angles), -1)
        residual = self._beyond(end.ravel()) - (0 if space.goal is None else space.goal)
        return residual.view(float), self._beyond(slopes).view(float)

    def fit(self, pulses: Pulses, steps: int, held: int = -1, goal: float = SOLVED) -> tuple[float, Pulses]:
        """The squared error reached, and the pulses. It gives up once it stalls. Angle `held` stays."""
        residual, slopes = self.linearised(pulses)
        error, damping, history = residual @ residual, 0.03, [np.inf] * 6
        scale = np.ptp(self.space.energies, axis=1)[pulses.generators] ** 2 + 1e-300
        for _ in range(steps if len(pulses.angles) else 0):
            if error < goal or error > 0.9 * history[-6]:
                break
            if held >= 0:
                slopes[held] = 0
            normal = slopes @ slopes.T + np.diag(damping * scale * min(1.0, error**0.5) + 1e-13 * scale)
            trial = Pulses(pulses.generators, pulses.angles - np.linalg.solve(normal, slopes @ residual))
            linear = self.linearised(trial)
            if linear[0] @ linear[0] < error:
                pulses, (residual, slopes), damping = trial, linear, damping / 3
                error = residual @ residual
                history.append(error)
            else:
                damping *= 6
                history += [error] * int(damping > 100)
        return float(error), pulses

    def polished(self, pulses: Pulses) -> tuple[float, Pulses]:
        return self.fit(pulses, 100, goal=_EXACT)
