"""A cvxpy problem as a `Form`, scaled so that a solver's tolerances mean the same in any units."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from scipy import sparse

from .cones import Cone, owners
from .form import Form, entries


class _Reader(CLARABEL):
    """Asks cvxpy for Clarabel's layout, with integer variables too."""

    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS: ClassVar = [c for c in CLARABEL.SUPPORTED_CONSTRAINTS if c is not cp.PowConeND]
    MI_SUPPORTED_CONSTRAINTS = SUPPORTED_CONSTRAINTS

    def name(self) -> str:
        return "STANDARD_FORM"


_READER = _Reader()  # cvxpy keeps what it compiled for as long as the solver is the same object


@dataclass(frozen=True)
class Reading:
    """The form, and the way back: a variable is `column_units` times its columns, and so on."""

    form: Form
    column_units: np.ndarray
    row_units: np.ndarray
    cone_units: np.ndarray
    cost_unit: float
    _first_column: dict[int, int]
    _rows: dict[int, np.ndarray]

    def columns(self, variable: Any) -> np.ndarray:
        """Empty for a variable that the problem does not use."""
        first = self._first_column.get(variable.id)
        return np.zeros(0, int) if first is None else first + np.arange(variable.size)

    def values(self, variable: Any, x: np.ndarray) -> np.ndarray:
        columns = self.columns(variable)
        return x[columns] * self.column_units[columns] if len(columns) else np.zeros(variable.size)

    def rows(self, constraints: Collection[Any]) -> np.ndarray:
        """The rows of linear constraints. A cone's are numbered on from the last of those."""
        return np.concatenate(
            [np.zeros(0, int), *(self._rows[c.id] for c in constraints if c.id in self._rows)]
        )


def read(program: Any, variables: Sequence[Any], size: float, measured: Collection[Any]) -> Reading:
    """`variables` are of about this `size`, as are the `measured` constraints, which scale as one."""
    options = {"use_quad_obj": not program.is_mixed_integer()}
    with warnings.catch_warnings(action="ignore"):
        data, _, inverse = program.get_problem_data(_READER, solver_opts=options)
    layout, dims = data[cp.settings.PARAM_PROB], data["dims"]
    matrix, right, linear_rows = sparse.csr_array(data["A"]), data["b"], dims.zero + dims.nonneg
    matrix.eliminate_zeros()
    integer, ends = np.zeros(matrix.shape[1], bool), np.full(matrix.shape[1], np.inf)
    boolean = [index for (index,) in layout.x.boolean_idx]
    integer[[*boolean, *(index for (index,) in layout.x.integer_idx)]] = True
    form = Form.of(
        matrix[:linear_rows],
        np.where(np.arange(linear_rows) < dims.zero, right[:linear_rows], -np.inf),
        right[:linear_rows],
        linear=data["c"],
        constant=float(np.sum(inverse[-1][cp.settings.OFFSET])),
        lower=-ends,
        upper=ends,
        integer=integer,
        cone_matrix=-matrix[linear_rows:],
        cone_offset=right[linear_rows:],
        cones=(
            *(Cone("second order", length) for length in dims.soc),
            *(Cone("semidefinite", side * (side + 1) // 2) for side in dims.psd),
            *[Cone("exponential", 3)] * dims.exp,
            *(Cone("power", 3, exponent) for exponent in dims.p3d),
        ),
    )
    form.lower[boolean], form.upper[boolean] = 0, 1
    if "P" in data:
        form = _with_squares(form, sparse.csr_array(data["P"]))
    starts = np.cumsum([0, *(constraint.size for constraint in layout.constraints)])
    rows = {c.id: np.arange(start, end) for c, start, end in zip(layout.constraints, starts, starts[1:])}
    plain = Reading(form, np.ones(0), np.ones(0), np.ones(0), 1.0, dict(layout.var_id_to_col), rows)
    column_units, row_units = np.where(form.integer, 1.0, np.nan), np.full(len(form.low), np.nan)
    for variable in variables:
        column_units[plain.columns(variable)] = size
    row_units[plain.rows(measured)] = size
    return _scaled(plain, column_units, row_units)


def _with_squares(form: Form, hessian: Any) -> Form:
    """½xᵀPx as a sum of squares. Where P is not diagonal, its eigenvectors get columns of their own."""
    rows, columns, values = entries(hessian)
    coupled = np.unique(rows[(rows != columns) & (values != 0)])
    squares = hessian.diagonal() / 2
    if not len(coupled):
        return replace(form, quadratic=squares)
    strengths, axes = np.linalg.eigh(hessian[coupled][:, coupled].toarray() / 2)
    count, squares[coupled] = len(coupled), 0
    turn = np.zeros((count, form.size))
    turn[:, coupled] = axes.T
    strengths *= strengths > 1e-14 * strengths[-1]
    return Form.of(
        sparse.block_array([[form.matrix, None], [sparse.csr_array(turn), -sparse.eye_array(count)]]),
        np.pad(form.low, (0, count)),
        np.pad(form.high, (0, count)),
        quadratic=np.append(squares, strengths),
        linear=np.pad(form.linear, (0, count)),
        constant=form.constant,
        cone_matrix=sparse.hstack(
            [form.cone_matrix, sparse.csr_array((len(form.cone_offset), count))], "csr"
        ),
        cone_offset=form.cone_offset,
        cones=form.cones,
    )


def _scaled(reading: Reading, column_units: np.ndarray, row_units: np.ndarray) -> Reading:
    """Units spread from the columns that have one to their rows, and on to those rows' other columns."""
    form, cone_of = reading.form, owners(reading.form.cones)
    linear, conic = entries(form.matrix), entries(form.cone_matrix)
    groups = np.append(linear[0], len(row_units) + cone_of[conic[0]])
    columns, sizes = np.append(linear[1], conic[1]), np.abs(np.append(linear[2], conic[2]))
    units = np.append(row_units, np.full(len(form.cones), np.nan))
    while True:
        known = np.isnan(units[groups]) & ~np.isnan(column_units[columns])
        np.fmax.at(units, groups[known], sizes[known] * column_units[columns[known]])
        reached = ~np.isnan(units[groups]) & np.isnan(column_units[columns])
        if not reached.any():
            break
        counts = np.bincount(columns[reached], minlength=form.size)
        logs = np.bincount(columns[reached], np.log(units[groups[reached]] / sizes[reached]), form.size)
        column_units[counts > 0] = np.exp(logs[counts > 0] / counts[counts > 0])
    # Powers of two scale without rounding.
    column_units, units = (2.0 ** np.round(np.log2(np.nan_to_num(u, nan=1))) for u in (column_units, units))
    row_units, cone_units = units[: len(row_units)], units[len(row_units) :][cone_of]
    quadratic, slopes = form.quadratic * column_units**2, form.linear * column_units
    costs = np.abs(np.append(quadratic, slopes))
    cost_unit = 2.0 ** round(float(np.log2(np.median(costs[costs > 0])))) if costs.any() else 1.0
    form.matrix.data *= column_units[linear[1]] / row_units[linear[0]]
    form.cone_matrix.data *= column_units[conic[1]] / cone_units[conic[0]]
    form = replace(
        form,
        quadratic=quadratic / cost_unit,
        linear=slopes / cost_unit,
        constant=form.constant / cost_unit,
        low=form.low / row_units,
        high=form.high / row_units,
        cone_offset=form.cone_offset / cone_units,
    )
    return replace(
        reading,
        form=form,
        column_units=column_units,
        row_units=row_units,
        cone_units=cone_units,
        cost_unit=cost_unit,
    )
