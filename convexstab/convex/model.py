"""`Model`: the expressions and constraints over real Pauli coordinates that objectives are made of."""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..errors import InputError, at
from ..model.problem import hardware_of
from ..pauli.strings import Terms, support, union
from ..pauli.text import check_range, label, labelled, parse_signed, sum_label
from .constraints.gap import Gap
from .coordinates import Block
from .linalg import least_norm
from .standard.form import from_entries
from .variables import Variables, diagonal, padded


class Model:
    """A Hamiltonian H as cvxpy expressions. `program` is the problem that an objective built from them.

    `term`, `settings`, `time` and `energy_gap` are in the target's own units. `h` and all that is made
    of it are in units of `scale`, so that a solver's absolute tolerances mean the same at any size of target.
    """

    program: cp.Problem

    def __init__(self, variables: Variables, weight_unit: float) -> None:
        self.variables, self._weight_unit = variables, weight_unit
        self._coordinates, self._problem = variables.coordinates, variables.coordinates.problem
        self.scale, self.h = variables.scale, variables.h
        self.lam = cp.Parameter(nonneg=True, name="lam")

    def term(self, string: str) -> cp.Expression:
        """The coefficient of a Pauli string in H."""
        with at("term"):
            (p, sign), length = parse_signed(string)
            check_range([p], length, self._problem.qubits, "the device")
            if not p:
                raise InputError("H is traceless, so the identity is no term of it; name another string")
        self.variables.reads_target_units = True
        if p not in self._column_of:
            self.variables.missing[p] = None
        return sign * self.scale * self.h[self._column_of.get(p, 0)]

    @cached_property
    def _column_of(self) -> dict[int, int]:
        return {p: column for column, p in enumerate(self.variables.strings)}

    @cached_property
    def generators(self) -> list[str]:
        """The generator of each of `settings`, as a result names it."""
        region = self.variables.region
        return [sum_label(region.control(generator).terms) for generator in self._every_generator]

    @cached_property
    def _every_generator(self) -> list[Terms]:
        if not self.variables.is_span:
            raise InputError(
                'settings: a commutator under "lie" has none; set closure = "span", or use `term`'
            )
        generators = self.variables.region.space.generators
        self.variables.missing |= {p: None for terms in generators for p in terms if p not in self._column_of}
        return generators

    @cached_property
    def settings(self) -> cp.Expression:
        """The coefficient of each generator in H, less the drift."""
        variables, generators = self.variables, self._every_generator
        variables.reads_target_units = True
        if variables.missing or not generators:
            return cp.Variable(max(len(generators), 1))
        # Where H may leave the limits, `controls` is only the nearest point within them.
        inverse = variables.over_runs(lambda tie: _pseudoinverse(tie.columns()).T).T
        undecided = sparse.diags_array(1 / variables.lengths) - inverse @ variables.operators
        undecided.data *= np.abs(undecided.data) > 1e-12 / variables.lengths[undecided.tocoo().row]
        coefficients = inverse @ (self.h - variables.drift) + undecided @ variables.controls
        place = {frozenset(generator.items()): index for index, generator in enumerate(variables.generators)}
        factors = np.array([self.scale * variables.region.factor(generator) for generator in generators])
        return cp.multiply(factors, coefficients[[place[frozenset(terms.items())] for terms in generators]])

    @property
    def time(self) -> cp.Expression:
        """How long the device runs: a variable for `fastest`, and otherwise 1."""
        self.variables.reads_target_units |= not self.variables.time.is_constant()
        return self.variables.time

    @cached_property
    def energy_gap(self) -> cp.Expression:
        """The least energy of H outside the code, less the greatest on it. It is concave."""
        gap = Gap(self.variables)
        self.variables.definitions[gap.variable], self.variables.reads_target_units = gap, True
        return self.scale * cp.min(gap.variable)

    @cached_property
    def strings(self) -> list[str]:
        """The Pauli string of each entry of `h`."""
        return list(map(label, self.variables.strings))

    @cached_property
    def naive(self) -> np.ndarray:
        """The naive Hamiltonian's `h`."""
        return self.variables.joined(self._coordinates.naive) / self.scale

    @cached_property
    def equivalent(self) -> list[cp.Constraint]:
        """H V = V H_L: H less the naive Hamiltonian lies in the stabilizer subalgebra."""
        variables = self.variables
        action = diagonal([block.action for block in variables.blocks])
        rest = _selection(variables.room > 0, variables.rest.size) @ variables.rest
        return [action @ self.h + rest == variables.joined(_clean_target) / self.scale]

    @cached_property
    def native(self) -> cp.Expression:
        """Anything that the device can run. With `split`, minimising the residual makes it the nearest."""
        return self.variables.operators @ self.variables.controls + self.variables.drift

    @cached_property
    def split(self) -> list[cp.Constraint]:
        """H = native + what the device lacks. The second is in residual units, so κ is never squared."""
        variables, shrink = self.variables, 1 / self._coordinates.encoding.root
        lacking = _selection(padded(variables.can_lack), variables.outside.size) @ variables.outside
        return [self.h == self.native + lacking * (shrink if shrink > 1e-9 else 0.0)]

    @cached_property
    def residual_squared(self) -> cp.Expression:
        """‖H − native‖²_F / d, under `split`."""
        return cp.sum_squares(self.variables.outside) + self._rest_squares(1.0)

    def _rest_squares(self, weight: float) -> cp.Expression:
        variables = self.variables
        return cp.sum_squares(
            cp.multiply(weight * variables.per_rest(variables.room) ** -0.5, variables.rest)
        )

    @cached_property
    def l1(self) -> cp.Expression:
        """Σ |h_P|."""
        variables = self.variables
        rates = variables.per_rest(variables.joined(lambda block: block.rest_l1))
        return cp.norm1(self.h) + rates @ cp.abs(variables.rest)

    @cached_property
    def weights(self) -> np.ndarray:
        """The problem's weight for each entry of `h`; infinite where the string is forbidden."""
        return self.variables.joined(self._coordinates.weights) / self._weight_unit

    @cached_property
    def weighted_squares(self) -> cp.Expression:
        """Σ (w_P h_P)², under `permitted`."""
        squares = cp.sum_squares(cp.multiply(np.nan_to_num(self.weights, posinf=0), self.h))
        default = self._problem.cost.default / self._weight_unit / self._coordinates.encoding.root
        return squares if math.isinf(default) else squares + self._rest_squares(default)

    @cached_property
    def permitted(self) -> list[cp.Constraint]:
        """No string has infinite weight; with an infinite default, H is accessible bar listed terms."""
        constraints = _zero_where(self.h, np.isinf(self.weights))
        if math.isinf(self._problem.cost.default):
            listed = self.variables.at_strings(dict.fromkeys(hardware_of(self._problem).listed_strings, 1.0))
            terms = cp.Variable(max(np.count_nonzero(listed), 1), name="listed")
            constraints += (
                self.variables.rest == 0,
                self.h == self.native + _selection(listed, terms.size) @ terms,
            )
        return constraints

    @cached_property
    def coefficients(self) -> cp.Expression:
        """The coefficient of each accessible term: a generator under `span`, a string under `lie`."""
        variables = self.variables
        return cp.multiply(1 / variables.lengths, variables.controls) if variables.is_span else self.h

    @cached_property
    def _prices(self) -> np.ndarray:
        if not self.variables.is_span:
            return self.weights
        return padded(self._coordinates.generator_weights(self.variables.generators)) / self._weight_unit

    @property
    def prices(self) -> np.ndarray:
        """The weight of each of `coefficients`; zero for one that `accessible` forbids."""
        return np.nan_to_num(self._prices, posinf=0)

    @cached_property
    def limited(self) -> np.ndarray:
        """Which of `coefficients` have a range in the device's limits."""
        region, limited = self.variables.region, np.zeros(self.coefficients.size, bool)
        if region.hardware.has_limits and self.variables.generators:
            limited[:] = [bool(region.control(generator).limit) for generator in self.variables.generators]
        return limited

    @cached_property
    def accessible(self) -> list[cp.Constraint]:
        """The device can run H, with no forbidden term."""
        return [self.h == self.native, self.variables.rest == 0, *self._unforbidden]

    @cached_property
    def _unforbidden(self) -> list[cp.Constraint]:
        return _zero_where(self.coefficients, np.isinf(self._prices))

    @cached_property
    def switches(self) -> tuple[cp.Variable, np.ndarray, list[cp.Constraint]]:
        """A boolean for each charge, its price, and constraints that a term be zero unless it is paid for.

        The first constraint bounds each coefficient by a guess, which no proof relies on.
        """
        variables, hardware = self.variables, hardware_of(self._problem)
        terms = variables.generators if variables.is_span else [{p: 1.0} for p in variables.strings]
        usable = np.isfinite(self._prices[: len(terms)]) & (variables.is_span or variables.runs < 2)
        charges: dict[Hashable, tuple[int, float]] = {}
        switches = []
        for index in np.flatnonzero(usable):
            qubits = tuple(support(union(terms[index]))) if self._problem.cost.per_edge else ()
            name, price = qubits if len(qubits) > 1 else index, self._prices[index]
            price = hardware.edge_prices[name] / self._weight_unit if name in hardware.edge_prices else price
            switches.append(charges.setdefault(name, (len(charges), price))[0])
        used = cp.Variable(max(len(charges), 1), boolean=True, name="used")
        places = np.flatnonzero(usable), np.array(switches, int)
        bounds = sparse.csr_array((self._reach()[places[0]], places), (self.coefficients.size, used.size))
        variables.switches = used, bounds
        prices = padded(np.array([price for _, price in charges.values()]))
        return used, prices, [cp.abs(self.coefficients) <= bounds @ used, *self._unforbidden]

    def _reach(self) -> np.ndarray:
        variables, region = self.variables, self.variables.region
        more = 0.0 if region.hardware.is_ideal else 20 * region.size

        def guess(block: Block) -> np.ndarray:
            size = np.abs(least_norm(block.accessible_action, block.target)).sum()
            count = block.alone.stop + len(block.generators) if variables.is_span else len(block.strings)
            return np.full(count, (4 if len(block.target) == 1 else 20) * size + more or self.scale)

        return variables.joined(guess) / self.scale / (variables.lengths if variables.is_span else 1)

    def terms(self) -> dict[str, float]:
        """The terms of `h` after `program` has been solved, in the target's units and unpolished."""
        pairs = zip(self.variables.strings, self.h.value)
        return labelled({p: value * self.scale for p, value in pairs if value})


def _clean_target(block: Block) -> np.ndarray:
    """Without rounding, which would otherwise ask for a term of its own."""
    return block.shortfall(np.zeros(len(block.strings))) if len(block.target) > 1 else block.target


def _selection(mask: np.ndarray, columns: int) -> Any:
    """The matrix that spreads a short vector over the places marked."""
    rows = np.flatnonzero(mask)
    return from_entries(rows, np.arange(len(rows)), np.ones(len(rows)), (len(mask), columns))


def _pseudoinverse(columns: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(columns, axis=0)
    return np.linalg.pinv(columns / lengths, 1e-12) / lengths[:, None]


def _zero_where(variable: Any, mask: np.ndarray) -> list[cp.Constraint]:
    return [variable[np.flatnonzero(mask)] == 0] if mask.any() else []
