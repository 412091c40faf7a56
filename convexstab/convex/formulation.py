"""`Model`: coordinates as cvxpy variables, constraints and expressions, for objectives to combine."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..errors import InputError
from ..pauli.text import label, labelled
from .cheapest import charges
from .closed_form import permitted_ties
from .coordinates import Coordinates, Point
from .linalg import column_space, least_norm
from .programs import Columns


def _variable(size: int, name: str) -> Any:
    """cvxpy has no empty variables, so an empty one is a single entry that no matrix uses."""
    return cp.Variable(max(size, 1), name=name)


def _padded(values: np.ndarray) -> np.ndarray:
    return values if len(values) else np.zeros(1)


def _diagonal(parts: Sequence[Any]) -> Any:
    """A sparse block-diagonal matrix, padded to match `_variable`."""
    corners = np.cumsum([(0, 0), *(part.shape for part in parts)], axis=0)
    entries: list[Any] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for part, (top, left) in zip(parts, corners):
        rows, columns, values = (
            sparse.find(part) if sparse.issparse(part) else (*(at := part.nonzero()), part[at])
        )
        entries.append((rows + top, columns + left, values))
    rows, columns, values = map(np.concatenate, zip(*entries))
    return sparse.csr_array((values, (rows, columns)), shape=tuple(np.maximum(corners[-1], 1)))


def _identity(size: int) -> Any:
    return np.eye(size) if size < 64 else sparse.eye_array(size)


class Model:
    """The real Pauli coordinates `h` of a Hamiltonian, and the pieces that objectives are made of.

    Coefficients are in units of `scale`, so that a solver's absolute tolerances mean the same at
    any size of target. `program` is the cvxpy problem that the objective built from this model.
    """

    program: cp.Problem

    def __init__(self, coordinates: Coordinates, scale: float, weight_unit: float) -> None:
        self._coordinates, self._blocks = coordinates, coordinates.blocks
        self._weight_unit = weight_unit
        self.scale = scale
        self.lam = cp.Parameter(nonneg=True, name="lam")
        self.h = _variable(sum(len(block.strings) for block in self._blocks), "h")
        self._room = self._joined("room")
        self._spread = np.flatnonzero(self._room)
        self._rest = _variable(len(self._spread), "rest")

    def _joined(self, name: str) -> np.ndarray:
        return _padded(np.concatenate([np.zeros(0), *(getattr(block, name) for block in self._blocks)]))

    def _per_rest(self, values: np.ndarray) -> np.ndarray:
        return values[self._spread] if len(self._spread) else np.ones(1)

    @cached_property
    def strings(self) -> list[str]:
        """The Pauli string of each entry of `h`."""
        return [label(p) for block in self._blocks for p in block.strings]

    @cached_property
    def naive(self) -> np.ndarray:
        """The naive Hamiltonian's `h`."""
        root = self._coordinates.encoding.root
        return np.concatenate(
            [block.target @ block.action / self.scale / root / root for block in self._blocks]
        )

    @cached_property
    def equivalent(self) -> list[cp.Constraint]:
        """H V = V H_L: H less the naive Hamiltonian lies in the stabilizer subalgebra."""
        count = len(self._spread)
        rest = sparse.csr_array(
            (np.ones(count), (self._spread, range(count))), (len(self._room), max(count, 1))
        )
        action = _diagonal([block.action for block in self._blocks])
        return [action @ self.h + rest @ self._rest == self._joined("target") / self.scale]

    def _runs(self, own: Any, tied: Any, lacking: Any) -> Any:
        """A block-diagonal matrix over `h`, from a matrix for each run of strings."""
        return _diagonal([part(block) for block in self._blocks for part in (own, tied, lacking)])

    def _accessible_sums(self, tied: Any, name: str) -> tuple[Any, Any]:
        matrix = self._runs(
            lambda block: _identity(block.own.stop), tied, lambda block: np.zeros((_lacking(block), 0))
        )
        coefficients = _variable(matrix.shape[1], name)
        return coefficients, matrix @ coefficients

    @cached_property
    def native(self) -> cp.Expression:
        """Any accessible operator; `split` makes it ΠH wherever the residual is minimised."""
        return self._accessible_sums(lambda block: block.basis, "native")[1]

    @cached_property
    def _outside(self) -> tuple[Any, Any]:
        matrix = self._runs(
            lambda block: np.zeros((block.own.stop, 0)),
            lambda block: _identity(len(block.basis)),
            lambda block: _identity(_lacking(block)),
        )
        return _variable(matrix.shape[1], "outside"), matrix

    @cached_property
    def split(self) -> list[cp.Constraint]:
        """H = native + what the device lacks. The second is in residual units, so κ is never squared."""
        outside, matrix = self._outside
        shrink = 1 / self._coordinates.encoding.root
        return [self.h == self.native + matrix @ outside * (shrink if shrink > 1e-9 else 0.0)]

    @cached_property
    def residual_squared(self) -> cp.Expression:
        """‖H − ΠH‖²_F / d, under `split`."""
        rest = cp.multiply(self._per_rest(self._room) ** -0.5, self._rest)
        return cp.sum_squares(self._outside[0]) + cp.sum_squares(rest)

    @cached_property
    def l1(self) -> cp.Expression:
        """Σ |h_P|."""
        return cp.norm1(self.h) + self._per_rest(self._joined("rest_l1")) @ cp.abs(self._rest)

    @cached_property
    def weights(self) -> np.ndarray:
        """The problem's weight for each entry of `h`; infinite where the string is forbidden."""
        found = np.concatenate([np.zeros(0), *map(self._coordinates.weights, self._blocks)])
        return _padded(found) / self._weight_unit

    @cached_property
    def weighted_squares(self) -> cp.Expression:
        """Σ (w_P h_P)², under `permitted`."""
        squares = cp.sum_squares(cp.multiply(np.nan_to_num(self.weights, posinf=0), self.h))
        default = self._coordinates.problem.cost.default / self._weight_unit / self._coordinates.encoding.root
        if math.isinf(default):
            return squares
        return squares + cp.sum_squares(cp.multiply(default * self._per_rest(self._room) ** -0.5, self._rest))

    @cached_property
    def permitted(self) -> list[cp.Constraint]:
        """No string has infinite weight; with an infinite default, H is accessible bar listed terms."""
        coordinates = self._coordinates
        constraints = _zero_where(self.h, np.isinf(self.weights))
        if math.isinf(coordinates.problem.cost.default):
            constraints.append(self._rest == 0)
            if any(block.ties for block in self._blocks):
                matrix = self._runs(
                    lambda block: _identity(block.own.stop),
                    lambda block: permitted_ties(coordinates, block, coordinates.weights(block)),
                    lambda block: _identity(_lacking(block)),
                )
                constraints.append(self.h == matrix @ _variable(matrix.shape[1], "permitted"))
        return constraints

    @cached_property
    def _counted(self) -> tuple[Any, Any, np.ndarray]:
        """The counted coefficients, the accessible operator that they make, and their prices."""
        coordinates = self._coordinates
        if coordinates.problem.device.closure == "lie":
            return self.h, self.native, self.weights
        prices = [np.zeros(0)]
        for block in self._blocks:
            prices += coordinates.weights(block)[block.own], coordinates.generator_weights(block)
        coefficients, operator = self._accessible_sums(lambda block: block.generator_columns, "coefficients")
        return coefficients, operator, _padded(np.concatenate(prices)) / self._weight_unit

    @property
    def coefficients(self) -> cp.Expression:
        """The coefficient of each accessible term: a generator under `span`, a string under `lie`."""
        return self._counted[0]

    @property
    def prices(self) -> np.ndarray:
        """The weight of each of `coefficients`; zero for one that `accessible` forbids."""
        return np.nan_to_num(self._counted[2], posinf=0)

    @cached_property
    def accessible(self) -> list[cp.Constraint]:
        """H = ΠH, with no forbidden term."""
        coefficients, operator, prices = self._counted
        return [self.h == operator, self._rest == 0, *_zero_where(coefficients, np.isinf(prices))]

    @cached_property
    def switches(self) -> tuple[cp.Variable, np.ndarray, list[cp.Constraint]]:
        """A boolean for each charge, its price, and constraints that a term be zero unless it is paid for.

        The bound on a coefficient is a guess, which the proof of `cheapest` does not rely on.
        """
        return self._switches(lambda columns: np.isfinite(columns.prices))

    def _switches(self, among: Any) -> tuple[cp.Variable, np.ndarray, list[cp.Constraint]]:
        coordinates = self._coordinates
        number: dict[Hashable, tuple[int, float]] = {}
        by_string = coordinates.problem.device.closure == "lie"
        entries, place = [], 0
        for block in self._blocks:
            columns = Columns.of(coordinates, block, by_string)
            kept = among(columns)
            size = np.abs(least_norm(columns.matrix[:, kept], columns.target)).sum() / self.scale
            reach = (1.001 if len(columns.target) == 1 else 20) * size / columns.units
            own = charges(coordinates, columns)
            for offset, (name, price) in enumerate(own):
                if kept[offset]:
                    entries.append(
                        (reach[offset], place + offset, number.setdefault(name, (len(number), price))[0])
                    )
            place += len(block.strings) if by_string else len(own)
        used = cp.Variable(max(len(number), 1), boolean=True, name="used")
        reaches, rows, columns_ = zip(*entries) if entries else ((0.0,), (0,), (0,))
        bounds = sparse.csr_array((reaches, (rows, columns_)), (self.coefficients.size, used.size))
        prices = _padded(np.array([price for _, price in number.values()])) / self._weight_unit
        return used, prices, [cp.abs(self.coefficients) <= bounds @ used]

    def terms(self) -> dict[str, float]:
        """The terms of `h` after `program` has been solved, in the target's units and unpolished."""
        strings = [p for block in self._blocks for p in block.strings]
        return labelled({p: value * self.scale for p, value in zip(strings, self.h.value) if value})


def relevant_switches(model: Model) -> tuple[cp.Variable, np.ndarray, list[cp.Constraint]]:
    """`switches` and `equivalent` for an accessible H, with the terms that cannot help held at zero."""
    actions, targets = [], [np.zeros(0)]
    for block in model._blocks:  # noqa: SLF001
        action, target = block.action, block.target
        if len(target) > 1 and not block.ties:
            kept = np.flatnonzero(Columns.of(model._coordinates, block, True).relevant())  # noqa: SLF001
            if len(kept) < len(target) or len(kept) < block.own.stop:
                rows = column_space(np.column_stack([action[:, kept], target / (np.abs(target).max() or 1)]))
                action, target = np.zeros((rows.shape[1], action.shape[1])), target @ rows
                action[:, kept] = rows.T @ block.action[:, kept]
        actions.append(action)
        targets.append(target)
    used, prices, switched = model._switches(Columns.relevant)  # noqa: SLF001
    goal = _padded(np.concatenate(targets)) / model.scale
    return used, prices, [_diagonal(actions) @ model.h == goal, *switched]


def solved_points(model: Model) -> list[Point] | None:
    """Each block's point, in the target's units, if the solver left one."""
    if model.h.value is None or not np.abs(model.h.value).max() < 1e30:
        return None
    blocks, room, variable = model._blocks, model._room, model._rest  # noqa: SLF001
    rest = np.zeros(len(room))
    if room.any() and variable.value is not None:
        rest[room != 0] = np.nan_to_num(variable.value)
    hs = np.split(model.h.value * model.scale, np.cumsum([len(block.strings) for block in blocks]))
    rests = np.split(rest * model.scale, np.cumsum([len(block.target) for block in blocks]))
    points = [Point(h, rest) for h, rest, _ in zip(hs, rests, blocks)]
    if (counted := _solved_coefficients(model)) is None:
        return points
    ends = np.cumsum([block.own.stop + len(block.generators) for block in blocks])
    return [
        point._replace(controls=values[block.own.stop :])
        for point, block, values in zip(points, blocks, np.split(counted.value * model.scale, ends))
    ]


def _solved_coefficients(model: Model) -> Any:
    """The generators' own variable, if it was solved for. `h` does not fix those that are dependent."""
    used = "_counted" in vars(model) and model.coefficients is not model.h
    return model.coefficients if used and model.coefficients.value is not None else None


def store_points(model: Model, points: Sequence[Point]) -> None:
    """Put repaired points in place of the solver's, so that the value and constraints are read at them."""

    def joined(parts: Iterable[np.ndarray]) -> np.ndarray:
        return np.concatenate([np.zeros(0), *parts]) / model.scale

    blocks, spread, rest = model._blocks, model._spread, model._rest  # noqa: SLF001
    model.h.value = _padded(joined(point.h for point in points))
    rest.value = _padded(joined(point.rest for point in points)[spread])
    known = all(point.controls is not None or not block.ties for block, point in zip(blocks, points))
    if known and (counted := _solved_coefficients(model)) is not None:
        runs = ((p.h[b.own], () if p.controls is None else p.controls) for b, p in zip(blocks, points))
        counted.value = _padded(joined(map(np.concatenate, runs)))


def confined(model: Model, program: cp.Problem) -> cp.Problem:
    """The program with no rest unless it has a say in it, or the rest would do all the work for nothing."""
    rest, unpriced = model._rest, model._joined("rest_l1")[model._spread] == 0  # noqa: SLF001
    if "l1" in vars(model) and "accessible" not in vars(model) and unpriced.any():
        raise InputError(
            "l1: on a code given by codewords it needs a column for every string; "
            'add model.accessible, or register the objective with columns="all"'
        )
    others = [program.objective, *(c for c in program.constraints if c is not model.equivalent[0])]
    if any(variable is rest for part in others for variable in part.variables()):
        return program
    return cp.Problem(program.objective, [*program.constraints, rest == 0])


def _lacking(block: Any) -> int:
    return len(block.strings) - block.tied.stop


def _zero_where(variable: Any, mask: np.ndarray) -> list[cp.Constraint]:
    return [variable[np.flatnonzero(mask)] == 0] if mask.any() else []
