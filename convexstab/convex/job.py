"""`Job`: what is built for one problem under one objective, before any solver runs."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .. import progress
from ..errors import InputError
from ..pauli.strings import Pauli
from .cheapest import listed_in_full
from .coordinates import Coordinates, Detail, Encoding
from .objectives import Objective
from .settings import resolve_lam

if TYPE_CHECKING:
    from .formulation import Model


class Job:
    """Holds the coordinates and the compiled cvxpy problem, so that a sweep builds them once."""

    def __init__(self, encoding: Encoding, objective: Objective, extra: Collection[Pauli] = ()) -> None:
        self.encoding, self.objective, self.problem = encoding, objective, encoding.problem
        self._extra = extra
        if objective.check:
            objective.check(self.problem)

    @cached_property
    def coordinates(self) -> Coordinates:
        with progress.stage("building coordinates"):
            if self.objective.kind == "integer" and (listed := listed_in_full(self.encoding, self._extra)):
                return listed
            extra = self._extra
            if self.objective.detail is Detail.DEVICE:
                # A user's objective may want a term that the target has no use for.
                space = self.encoding.space
                extra = [*space.singles, *space.algebra_generators, *space.tie_of, *extra]
            return self.encoding.coordinates(self.objective.detail, extra)

    @cached_property
    def _weight_unit(self) -> float:
        if not self.objective.weight_degree:
            return 1.0
        coordinates = self.coordinates
        parts = [
            f(block)
            for block in coordinates.blocks
            for f in (coordinates.weights, coordinates.generator_weights)
        ]
        weights = np.concatenate([[self.problem.cost.default / self.encoding.root], *parts])
        usable = weights[np.isfinite(weights) & (weights > 0)]
        return float(np.median(usable)) if usable.size else 1.0

    @property
    def scale(self) -> float:
        """The unit of the coefficients that a solver sees."""
        return 1.0 if self.objective.degree is None else self.encoding.scale or 1.0

    @property
    def unit(self) -> float:
        """The size of a typical value of the objective."""
        return self.scale ** (self.objective.degree or 0) * self._weight_unit**self.objective.weight_degree

    @cached_property
    def model(self) -> Model:
        import cvxpy as cp

        from .formulation import Model, confined

        model = Model(self.coordinates, self.scale, self._weight_unit)
        model.lam.value = resolve_lam(self.problem, None) / self.scale
        model.program = self.objective.formulate(model)
        if not isinstance(model.program, cp.Problem) or not model.program.is_dcp():
            raise InputError(f"the objective {self.objective.name} must return a convex (DCP) cvxpy.Problem")
        if self.objective.detail is Detail.DEVICE:
            model.program = confined(model, model.program)
        return model

    @property
    def kind(self) -> str:
        if self.objective.kind:
            return self.objective.kind
        program = self.model.program
        if program.is_mixed_integer():
            return "integer"
        return (
            "conic" if not program.is_qp() else "linear" if program.objective.expr.is_pwl() else "quadratic"
        )

    @property
    def has_coordinates(self) -> bool:
        """Whether they are built yet; a time limit can come first."""
        return "coordinates" in vars(self)

    def model_at(self, lam: float) -> Model:
        self.model.lam.value = lam / self.scale
        return self.model
