"""`Statement`: an objective and its constraints over some coordinates, in cvxpy and in standard form."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import cvxpy as cp
import numpy as np

from ..errors import InputError
from ..pauli.strings import Pauli, weight
from ..pauli.text import label, sum_label
from .constraints.base import Constraint
from .constraints.limits import Limits
from .coordinates import Answer, Coordinates, Detail
from .coordinates.base import ACCESSIBLE
from .evaluator import Evaluation
from .model import Model
from .objectives import Objective
from .standard.conflict import irreducible
from .standard.continuous import IN_CONE
from .standard.form import Form, Solution, Switches
from .standard.optimum import optimum_of
from .standard.presolve import Reduction, presolve
from .standard.reading import read
from .standard.supports import Counted
from .variables import Variables


class Statement:
    """`build` gives coordinates with columns for some more strings, should the statement ask for any."""

    def __init__(
        self,
        build: Callable[[Collection[Pauli]], Coordinates],
        objective: Objective,
        given: Constraint | None,
    ) -> None:
        self.objective, self.limits = objective, Limits()
        self.coordinates, scaled = build(()), objective.degree is not None
        encoding = self.coordinates.encoding
        self.size = max(encoding.unit, encoding.region.size) if objective.adds_penalty else encoding.unit
        missing: dict[Pauli, None] = {}
        while True:
            weight_unit = self.coordinates.typical_weight if scaled and objective.weight_degree else 1.0
            self.variables = Variables(self.coordinates, self.size if scaled else 1.0, objective.timed)
            self.model = model = Model(self.variables, weight_unit)
            program = objective.formulate(model)
            if scaled and self.variables.reads_target_units:
                scaled = False  # so that all its parts are in the same units
                continue
            if not isinstance(program, cp.Problem) or not program.is_dcp():
                raise InputError(f"the objective {objective.name} must return a convex (DCP) cvxpy.Problem")
            self._stated = {constraint.id for constraint in program.constraints}
            more = [
                c for constraint in (self.limits, given) if constraint for c in constraint.formulate(model)
            ]
            more += (confinement := self._confinement(program))
            self.lazy = [] if self.coordinates.for_value else list(self.variables.definitions.values())
            is_permitted = self.states("permitted") and math.isinf(self.coordinates.problem.cost.default)
            has_rest = not (self.states("accessible") or is_permitted or confinement)
            needed = dict.fromkeys(p for constraint in self.lazy for p in constraint.needs(has_rest))
            self.variables.missing |= dict.fromkeys(needed.keys() - set(self.variables.strings))
            if self.variables.missing.keys() <= missing.keys():
                break
            self.coordinates = build(missing := missing | self.variables.missing)
        # The true value for a value of one in the program, and negative where that is maximised.
        self.unit = model.scale ** (objective.degree or 0) * weight_unit**objective.weight_degree
        self.unit *= -1 if isinstance(program.objective, cp.Maximize) else 1
        self._fixed = program.objective, [*program.constraints, *more]
        self._restate()

    def _restate(self) -> None:
        objective, constraints = self._fixed
        stated = [c for constraint in self.lazy for c in constraint.formulate(self.model)]
        self.model.program, self.lazy_rows = cp.Problem(objective, constraints + stated), stated
        guessed = self.model.switches[2][0] if self.variables.switches else None
        # Without the guessed bounds of its switches, which the standard form holds exactly.
        self.exact_program = cp.Problem(objective, [c for c in constraints + stated if c is not guessed])
        self._compiled: dict[float, Compiled] = {}

    def tighten(self, values: Callable[[Any], np.ndarray], is_ray: bool) -> bool:
        """Whether an answer or a ray breaks a constraint that was stated in part. More of it then is."""
        if tightened := [constraint for constraint in self.lazy if constraint.tighten(values, is_ray)]:
            self._restate()
        return bool(tightened)

    def states(self, piece: str) -> bool:
        """Whether the objective's problem holds this list of the model's constraints."""
        return any(constraint.id in self._stated for constraint in vars(self.model).get(piece, ())[:1])

    def _confinement(self, program: Any) -> list[Any]:
        """No rest unless the objective has a say in it, or the rest would do all the work for nothing."""
        variables, rest = self.variables, self.variables.rest
        if self.objective.detail is not Detail.DEVICE:
            return []
        unpriced = variables.joined(lambda block: block.rest_l1)[variables.spread] == 0
        if "l1" in vars(self.model) and not self.states("accessible") and unpriced.any():
            raise InputError(
                "l1: on a code given by codewords it needs a column for every string; "
                'add model.accessible, or register the objective with columns="all"'
            )
        others = [program.objective, *(c for c in program.constraints if c is not self.model.equivalent[0])]
        return (
            [] if any(variable is rest for part in others for variable in part.variables()) else [rest == 0]
        )

    def compiled(self, lam: float) -> Compiled:
        if (key := lam * bool(self.model.program.parameters())) not in self._compiled:
            self.model.lam.value = lam / self.model.scale
            self._compiled[key] = Compiled(self)
        return self._compiled[key]


class Compiled:
    """A statement's standard form at one `lam`, and what a point of it means."""

    def __init__(self, statement: Statement) -> None:
        self._statement, self._variables = statement, (variables := statement.variables)
        model, size = statement.model, statement.size / statement.model.scale
        equivalent = model.equivalent if statement.states("equivalent") else []
        unknowns = variables.h, variables.rest, variables.controls, variables.outside, *variables.definitions
        self._reading = reading = read(statement.exact_program, unknowns, size, equivalent)
        self._measured = reading.rows(equivalent)
        self._needed = np.concatenate(
            [reading.columns(variable) for variable in (*unknowns, *variables.time.variables())]
        )
        self.whole = replace(reading.form, switches=self._switches())
        self.unit = statement.unit * reading.cost_unit
        unit = variables.coordinates.encoding.unit / statement.model.scale
        self.tolerance = max(ACCESSIBLE * unit / 2.0 ** round(math.log2(size)), 1e-13)

    @cached_property
    def reduction(self) -> Reduction:
        return presolve(self.whole, self._measured, self._needed)

    @property
    def form(self) -> Form:
        """What solvers get."""
        return self.reduction.form

    def _switches(self) -> Switches:
        variables, reading, statement = self._variables, self._reading, self._statement
        if not variables.switches or len(statement.exact_program.constraints) == len(
            statement.model.program.constraints
        ):
            return Switches()
        used, bounds = variables.switches
        columns, switches = (
            reading.columns(variables.controls if variables.is_span else variables.h),
            reading.columns(used),
        )
        if not (len(columns) and len(switches)):
            return Switches()
        terms, charges = (pairs := bounds.tocoo()).coords
        reach = pairs.data * (variables.lengths[terms] if variables.is_span else 1)
        return Switches(columns[terms], switches[charges], reach / reading.column_units[columns[terms]])

    @cached_property
    def counted(self) -> Counted | None:
        """The terms that should be few: settings where H is made of them alone, and else strings."""
        variables, coordinates = self._variables, self._variables.coordinates
        if not self._statement.objective.fewest_terms:
            return None
        if variables.is_span and self._statement.states("accessible"):
            variable, prices = variables.controls, coordinates.generator_weights(variables.generators)
            strings = [max(generator, key=weight) for generator in variables.generators]
        else:
            variable, prices, strings = variables.h, self._statement.model.weights, variables.strings
        return Counted(self._reading.columns(variable)[: len(strings)], prices, strings).through(
            self.reduction.lift
        )

    @cached_property
    def norms(self) -> list[np.ndarray]:
        """The weights of the squares in ‖H‖², and then in the settings' norm."""
        variables, lift = self._variables, self.reduction.lift
        root = variables.coordinates.encoding.root
        on_h, on_controls = np.zeros((2, self.whole.size))
        on_h[self._reading.columns(variables.h)] = on_controls[self._reading.columns(variables.controls)] = 1
        if len(rest := self._reading.columns(variables.rest)):
            on_h[rest] = max(1 / root / root, 1e-12) / variables.per_rest(variables.room)
        return [lift.gather(weights * lift.ratio**2) for weights in (on_h, on_controls)]

    def tighten(self, z: np.ndarray, is_ray: bool = False) -> bool:
        lift = self.reduction.lift
        x = lift(z) - lift.shift * is_ray
        return self._statement.tighten(partial(self._reading.values, x=x), is_ray)

    def answer(self, z: np.ndarray, rough: bool = False) -> Answer:
        """The Hamiltonian at a point of `form`."""
        statement, values = self._statement, partial(self._reading.values, x=self.reduction.lift(z))
        points = self._variables.points(values)
        gaps = (block.shortfall(point.h, point.rest) for block, point in zip(self._variables.blocks, points))
        if not (rough or len(self._measured)) and any(
            np.abs(gap).max() > 1e-6 * statement.size for gap in gaps
        ):
            raise self._not_equivalent()
        answer = self._variables.answer(points, values)
        if not (answer.time or rough or self._variables.region.hardware.is_ideal) and answer.terms:
            raise self.unbounded(z, "is not attained, since the time can be made as short as one likes")
        return answer

    def _not_equivalent(self) -> InputError:
        return InputError(
            f"the objective {self._statement.objective.name} lets H act otherwise than the target; add "
            "`model.equivalent` to its constraints"
        )

    def unbounded(self, direction: np.ndarray, cause: str = "is unbounded") -> InputError:
        """The error that names the largest term in this direction."""
        variables, lift = self._variables, self.reduction.lift
        if not len(self._measured):
            return self._not_equivalent()
        controls, h = (
            np.abs(self._reading.values(v, lift(direction) - lift.shift))
            for v in (variables.controls, variables.h)
        )
        name, way_out = f"the optimum of {self._statement.objective.name} {cause}", "bound it by a constraint"
        if variables.is_span and controls.max() > 1e-6 * h.max():
            term = sum_label(variables.region.control(variables.generators[controls.argmax()]).terms)
            return InputError(f"{name}: nothing holds back {term}; give it a range in the device's `limits`")
        term = label(variables.strings[h.argmax()]) if h.any() else "a variable of its own"
        return InputError(f"{name}: nothing holds back {term}; {way_out}")

    def value_at(self, scored: Evaluation) -> tuple[float, float]:
        """The form's least value with H held at an answer, and the time; inf where a constraint is broken."""
        statement, reading, form = self._statement, self._reading, self.whole
        model, timed = statement.model, statement.objective.timed
        if statement.states("accessible") and not (scored.accessible or timed):
            return math.inf, 1.0
        known = statement.states("split") or (
            statement.states("accessible") and scored.answer.controls is not None
        )
        defined = [pair for c in self._variables.definitions.values() for pair in c.values_at(scored)]
        for variable, values in [*self._variables.values_at(scored, known), *defined]:
            if len(columns := reading.columns(variable)):
                form = form.fixing(columns, values / reading.column_units[columns])
        # The evaluator judges equivalence, and has made the split.
        judged = reading.rows(model.split if statement.states("split") else [])
        judged = np.concatenate([judged, self._measured, reading.rows(statement.lazy_rows)])
        kept = np.delete(np.arange(len(form.low)), judged)
        if form.cones or defined:  # an answer on the edge of a cone leaves its other variables no room
            if timed:
                columns = reading.columns(self._variables.time)
                form = form.fixing(columns, scored.answer.time / reading.column_units[columns])
            stated = np.isin(np.arange(len(form.low)), reading.rows(model.program.constraints))
            loose = stated & (form.low < form.high) & (abs(form.matrix) @ form.costly == 0)
            form = replace(form, high=form.high + loose * IN_CONE * np.maximum(1, np.abs(form.high)))
        reduction = presolve(form.with_rows(kept), needed=self._needed)
        status, solution, _ = optimum_of(reduction.form, None, 2 * self.tolerance, hurried=False)[0]
        if status != "solved":
            return math.inf, 1.0
        time = reading.values(self._variables.time, reduction.lift(solution.x))[0] if timed else 1.0
        return reduction.form.value(solution.x), float(time)

    def _limit_rows(self) -> list[np.ndarray]:
        """The form's rows for each row of the table of limits."""
        limits = self._statement.limits
        rows, order = self._reading.rows(limits.stated), np.argsort(limits.sources, kind="stable")
        return np.split(
            rows[order], np.cumsum(np.bincount(limits.sources, minlength=len(limits.table.low)))[:-1]
        )

    def _rates(self, time: float) -> dict[str, np.ndarray]:
        """For each key of `limits`: how far each row of the form moves as its range widens by one."""
        limits = self._statement.limits
        rates: dict[str, list[int]] = {}
        for row, source in zip(self._reading.rows(limits.stated).tolist(), limits.sources.tolist()):
            rates.setdefault(limits.table.keys[source], []).append(row)
        return {key: np.array([rows, time / self._reading.row_units[rows]]) for key, rows in rates.items()}

    def shadow_prices(self, solution: Solution, time: float) -> dict[str, float]:
        multipliers = self.reduction.multipliers(solution)
        multipliers *= multipliers > 1e-7 * min(1, np.abs(solution.y).max(initial=0)) + 1e-11
        prices = {
            key: multipliers[rows.astype(int)] @ rates for key, (rows, rates) in self._rates(time).items()
        }
        return {key: float(price * abs(self.unit)) for key, price in prices.items() if price}

    def widened(self, key: str, amount: float, time: float) -> float | None:
        """The least value, in true units, with a key's range wider by so much; None if there is none."""
        if (moved := self._rates(time).get(key)) is None:
            return None
        high = self.whole.high.copy()
        high[moved[0].astype(int)] += amount * moved[1]
        form = presolve(replace(self.whole, high=high), self._measured).form
        status, solution, _ = optimum_of(form, None, self.tolerance)[0]
        return form.value(solution.x) * abs(self.unit) if status == "solved" else None

    def conflict(self, among: Collection[str] | None = None) -> list[str] | None:
        """Limits that cannot hold together, none of which can be left out. Others than `among` are lifted."""
        table, groups, form = self._statement.limits.table, self._limit_rows(), self.whole
        if not len(table.low):
            return None
        chosen = [row for row in range(len(groups)) if among is None or table.name(row) in among]
        high = form.high.copy()
        high[np.concatenate([np.zeros(0, int), *groups])] = np.inf
        kept = np.concatenate([np.zeros(0, int), *(groups[row] for row in chosen)])
        high[kept] = form.high[kept]
        clashing = irreducible(replace(form, high=high), self._measured, [groups[row] for row in chosen])
        return None if clashing is None else [table.name(chosen[index]) for index in clashing]
