"""A standard form in each solver's own layout, and its answer in the form's."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ... import limits
from ..interrupts import pass_on, polled
from ..linalg import column_space, least_norm
from ..standard.cones import Cone, each
from ..standard.form import Attempt, Form, Solution, entries, from_parts, rows_of
from . import interior_point
from .native_output import diverted

# SCIP goes on from HiGHS's answer. On dense rows, HiGHS's presolve, strong branching and sub-MIPs
# took most of the time and found nothing better.
_HIGHS_INTEGER = {
    "mip_rel_gap": 0.0,
    "mip_max_nodes": 50,
    "presolve": "off",
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
}
_DENSE_ENTRIES = 100_000


class _Ranged(NamedTuple):
    """½vᵀ·squares·v + cost·v with low ≤ rows @ v ≤ high, where v is x and then a column for each |x|."""

    squares: Any
    cost: np.ndarray
    rows: Any
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, form: Form, with_bounds: bool = True) -> _Ranged:
        priced, (switched, switches, reach) = np.flatnonzero(form.absolute), form.switches
        size = form.size + len(priced)
        # |x| ≤ t and |x| ≤ reach · switch are two rows each.
        small, large = (
            np.tile(np.append(priced, switched), 2),
            np.tile(np.append(np.arange(form.size, size), switches), 2),
        )
        factors, signs = (
            np.tile(np.append(np.ones(len(priced)), reach), 2),
            np.repeat([1.0, -1.0], len(small) // 2),
        )
        bounded = np.flatnonzero((np.isfinite(form.lower) | np.isfinite(form.upper)) & with_bounds)
        pairs, singles = np.split(len(form.low) + np.arange(len(small) + len(bounded)), [len(small)])
        parts = [(pairs, small, signs), (pairs, large, -factors), (singles, bounded, np.ones(len(bounded)))]
        low = np.concatenate([form.low, np.full(len(small), -np.inf), form.lower[bounded]])
        curved = np.flatnonzero(form.quadratic)
        return cls(
            _by_columns(curved, curved, 2 * form.quadratic[curved], (size, size)),
            np.append(form.linear, form.absolute[priced]),
            from_parts([entries(form.matrix), *parts], (len(low), size)),
            low,
            np.concatenate([form.high, np.zeros(len(small)), form.upper[bounded]]),
        )

    def start(self, form: Form, previous: Solution) -> tuple[np.ndarray, np.ndarray]:
        v = np.append(previous.x, np.abs(previous.x[form.absolute != 0]))
        return v, np.pad(previous.y, (0, len(self.low) - len(previous.y)))


def _by_columns(rows: np.ndarray, columns: np.ndarray, values: np.ndarray, shape: tuple[int, int]) -> Any:
    """A CSC matrix of entries that are each in a place of their own."""
    order, starts = np.lexsort((rows, columns)), np.bincount(columns + 1, minlength=shape[1] + 1).cumsum()
    return sparse.csc_matrix((values[order], rows[order], starts), shape)


class _Conic:
    """The same as A v + s = b, with s zero, then nonnegative, then in the form's cones."""

    def __init__(self, form: Form) -> None:
        self.form, self.ranged = form, _Ranged.of(form)
        _, cost, rows, low, high = self.ranged
        sides = low == high, (low < high) & np.isfinite(high), (low < high) & np.isfinite(low)
        equal, under, over = map(np.flatnonzero, sides)
        self.zero, self.nonnegative = len(equal), len(under) + len(over)
        self.sources = np.concatenate([equal, under, over])
        self.signs = np.repeat([1.0, -1.0], [len(equal) + len(under), len(over)])
        (down, across, values), (cone_rows, cone_columns, cone_values) = (
            entries(rows_of(rows, self.sources)),
            entries(form.cone_matrix),
        )
        self.right = np.concatenate([high[equal], high[under], -low[over], form.cone_offset])
        places = np.append(down, len(self.sources) + cone_rows), np.append(across, cone_columns)
        self.matrix = _by_columns(
            *places, np.append(values * self.signs[down], -cone_values), (len(self.right), len(cost))
        )

    def solution(self, v: Any, dual: Any) -> Solution:
        linear, w = np.split(np.nan_to_num(np.asarray(dual, float)), [len(self.sources)])
        y = np.bincount(self.sources, -self.signs * linear, len(self.form.low))[: len(self.form.low)]
        return Solution(np.nan_to_num(np.asarray(v, float)[: self.form.size]), y.astype(float), w)


def _word(status: object, words: dict[str, str]) -> str:
    """cvxpy's word for a solver's status."""
    text = str(status).lower().replace("_", "").replace(" ", "")
    word = next((word for mark, word in words.items() if mark in text), "solver_error")
    rough = ("almost" in text or "inaccurate" in text) and word not in ("user_limit", "solver_error")
    return word + "_inaccurate" * rough


_WORDS = {
    "unboundedorinfeasible": "infeasible_or_unbounded",
    "dualinfeasible": "unbounded",
    "unbounded": "unbounded",
    "infeasible": "infeasible",
    "unsolved": "solver_error",
    "solved": "optimal",
    "optimal": "optimal",
    "insufficientprogress": "optimal_inaccurate",
    "max": "user_limit",
    "limit": "user_limit",
}


def _is_trivial(form: Form) -> bool:
    """With no columns or no constraints, some solvers will not start."""
    loose = not (len(form.low) or form.cones or len(form.switches.columns))
    return not form.size or (loose and bool(np.isfinite(form.best_columns(-form.linear)).all()))


def _backend(run: Callable[..., Attempt]) -> Callable[..., Attempt]:
    def guarded(form: Form, seconds: float, max_iter: int | None, start: Solution | None) -> Attempt:
        if _is_trivial(form):
            return Attempt("optimal", form.origin()._replace(x=form.best_columns(-form.linear)), 0)
        return run(form, min(max(seconds, 1e-6), 1e9), max_iter, start)

    return guarded


@_backend
def clarabel(form: Form, seconds: float, max_iter: int | None, start: Solution | None) -> Attempt:
    import clarabel

    conic, options = _Conic(form), clarabel.DefaultSettings()
    options.verbose, options.max_iter, options.time_limit = False, max_iter or 200, seconds
    if form.cones:  # no Newton steps follow
        options.tol_gap_abs = options.tol_gap_rel = options.tol_feas = options.tol_infeas_rel = 1e-11
    kinds = {
        "second order": lambda cone: clarabel.SecondOrderConeT(cone.size),
        "semidefinite": lambda cone: clarabel.PSDTriangleConeT(cone.side),
        "exponential": lambda cone: clarabel.ExponentialConeT(),
        "power": lambda cone: clarabel.PowerConeT(cone.exponent),
    }
    cones = [clarabel.ZeroConeT(conic.zero), clarabel.NonnegativeConeT(conic.nonnegative)]
    cones += (kinds[cone.kind](cone) for cone in form.cones)
    program = (*conic.ranged[:2], conic.matrix, conic.right, cones)

    def solved() -> Any:
        solver = clarabel.DefaultSolver(*program, options)
        with polled() as should_stop:
            if hasattr(solver, "set_termination_callback"):  # from Clarabel 0.11
                solver.set_termination_callback(should_stop)
            return solver.solve()

    answer = solved()
    if not form.cones and _word(answer.status, _WORDS) == "solver_error":
        # Dependent equalities with a singular objective can break its factorisation.
        options.static_regularization_constant, options.time_limit = 1e-6, max(0, seconds - answer.solve_time)
        answer = solved()
    return Attempt(_word(answer.status, _WORDS), conic.solution(answer.x, answer.z), answer.iterations)


@_backend
def scs(form: Form, seconds: float, max_iter: int | None, start: Solution | None) -> Attempt:
    import scs

    conic = _Conic(form)
    order = np.arange(len(conic.right))
    for cone, at in each(form.cones):
        if cone.kind == "semidefinite":  # SCS takes the triangle by columns
            order[len(conic.sources) :][at] = order[len(conic.sources) :][at][
                np.lexsort(np.tril_indices(cone.side))
            ]
    cones = {
        "z": conic.zero,
        "l": conic.nonnegative + (not len(order)),
        "q": [cone.size for cone in form.cones if cone.kind == "second order"],
        "s": [cone.side for cone in form.cones if cone.kind == "semidefinite"],
        "ep": sum(cone.kind == "exponential" for cone in form.cones),
        "p": [cone.exponent for cone in form.cones if cone.kind == "power"],
    }
    squares, cost = conic.ranged[:2]
    matrix, right = (
        (conic.matrix[order], conic.right[order])
        if len(order)
        else (sparse.csc_matrix((1, len(cost))), np.ones(1))
    )
    accuracy = 1e-9 if form.cones else 1e-5
    options = {
        "eps_abs": accuracy,
        "eps_rel": accuracy,
        "max_iters": max_iter or 50_000,
        "time_limit_secs": seconds,
    }
    warm = {}
    if start is not None and len(order):
        v, y = conic.ranged.start(form, start)
        warm = {
            "x": v,
            "y": np.append(-conic.signs * y[conic.sources], start.w)[order],
            "s": right - matrix @ v,
        }
    with diverted():
        solver = scs.SCS(
            {"P": squares, "A": matrix.tocsc(), "b": right, "c": cost}, cones, verbose=False, **options
        )
        answer = solver.solve(warm_start=bool(warm), **warm)
    pass_on(answer["info"]["status"])
    solution = conic.solution(answer["x"], answer["y"][np.argsort(order)])
    return Attempt(_word(answer["info"]["status"], _WORDS), solution, answer["info"]["iter"])


@_backend
def osqp(form: Form, seconds: float, max_iter: int | None, start: Solution | None) -> Attempt:
    import osqp

    ranged, solver = _Ranged.of(form), osqp.OSQP()
    # Its own polishing prints to standard output, and ours follows anyway.
    options = {"verbose": False, "polishing": False, "eps_abs": 1e-5, "eps_rel": 1e-5, "time_limit": seconds}
    solver.setup(
        *ranged[:2], sparse.csc_matrix(ranged.rows), *ranged[3:], max_iter=max_iter or 50_000, **options
    )
    if start is not None:
        v, y = ranged.start(form, start)
        solver.warm_start(v, -y)
    with diverted():
        answer = solver.solve(raise_error=False)
    pass_on(answer.info.status)
    solution = Solution(
        np.asarray(answer.x, float)[: form.size], -np.asarray(answer.y, float)[: len(form.low)]
    )
    return Attempt(_word(answer.info.status, _WORDS), solution, answer.info.iter)


@_backend
def highs(form: Form, seconds: float, max_iter: int | None, start: Solution | None) -> Attempt:
    import highspy

    (squares, cost, rows, low, high), solver = _Ranged.of(form, with_bounds=False), highspy.Highs()
    # Its active-set method can cycle, so it always gets a limit.
    options: dict[str, Any] = {
        "output_flag": False,
        "time_limit": seconds,
        "qp_iteration_limit": max_iter or 20_000,
    }
    if form.integer.any():
        options |= _HIGHS_INTEGER
        if rows.nnz > _DENSE_ENTRIES:
            options["mip_max_improving_sols"] = 1  # its cuts at the root alone would take minutes
    if squares.nnz:
        # That method also ignores right-hand sides up to 1e-4, and then rejects its own answer.
        options["primal_feasibility_tolerance"] = 2e-4
    if max_iter:
        options |= dict.fromkeys(
            ("simplex_iteration_limit", "ipm_iteration_limit", "mip_max_nodes"), max_iter
        )
    for name, value in options.items():
        solver.setOptionValue(name, value)
    more, whole = len(cost) - form.size, np.flatnonzero(form.integer)
    solver.addVars(len(cost), np.pad(form.lower, (0, more)), np.append(form.upper, np.full(more, math.inf)))
    solver.changeColsCost(len(cost), np.arange(len(cost)), cost)
    solver.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    solver.addRows(len(low), low, high, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    if squares.nnz:
        solver.passHessian(len(cost), squares.nnz, 1, squares.indptr, squares.indices, squares.data)
    with diverted(), polled() as should_stop:
        for callback in (solver.cbSimplexInterrupt, solver.cbIpmInterrupt, solver.cbMipInterrupt):
            callback.subscribe(lambda event: event.interrupt(should_stop()))
        solver.run()
    answer, info = solver.getSolution(), solver.getInfo()
    y = np.array(answer.row_dual)[: len(form.low)] if answer.dual_valid else np.zeros(len(form.low))
    solution = (
        form.origin()._replace(x=np.array(answer.col_value)[: form.size], y=y) if answer.value_valid else None
    )
    iterations = (
        max(info.simplex_iteration_count, 0)
        + max(info.qp_iteration_count, 0)
        + max(info.ipm_iteration_count, 0)
    )
    return Attempt(_word(solver.getModelStatus(), _WORDS), solution, iterations)


@_backend
def schur(form: Form, seconds: float, max_iter: int | None, start: Solution | None) -> Attempt:
    """The equations are solved first, and the method runs on the directions that they leave."""
    conic = _Conic(form)
    (squares, cost), matrix, right = conic.ranged[:2], conic.matrix.tocsr(), conic.right
    size = len(cost) * (2 * len(right) + len(cost))
    limits.require(size, limits.DENSE_ENTRIES, "entries in a semidefinite program", "use the solver scs")
    equations = matrix[: conic.zero].toarray()
    base, spanned = least_norm(equations, right[: conic.zero]), column_space(equations.T)
    if np.abs(equations @ base - right[: conic.zero]).max(initial=0) > 1e-7:
        return Attempt("infeasible")
    free = np.linalg.qr(spanned, "complete")[0][:, spanned.shape[1] :]
    offsets, slopes = (right - matrix @ base)[conic.zero :], -(matrix[conic.zero :] @ free).T
    # Rows that no direction moves are left to the checks, since they may have no room to spare.
    moved = np.flatnonzero(np.abs(slopes[:, : conic.nonnegative]).max(axis=0, initial=0) > 1e-11)
    stacks = {Cone("semidefinite", 1): moved[:, None]} if len(moved) else {}
    for cone, at in each(form.cones):
        rows = conic.nonnegative + np.arange(at.start, at.stop)
        stacks[cone] = np.vstack([stacks.get(cone, np.zeros((0, cone.size), int)), rows])
    if not (stacks and free.size):
        return Attempt("optimal", conic.solution(base, 0 * right), 0)
    cones = [
        interior_point.Inequality(cone.matrix(offsets[at]), np.ascontiguousarray(cone.matrix(slopes[:, at])))
        for cone, at in stacks.items()
    ]
    reduced = free.T @ (squares @ free), (cost + squares @ base) @ free
    claimed, (u, duals, _, steps) = interior_point.solve(*reduced, cones, seconds, max_iter or 100)
    v, dual = free @ u + base * (claimed != "unbounded"), np.zeros(len(right))
    for (cone, places), stack in zip(stacks.items(), duals):
        dual[conic.zero + places] = list(map(cone.vector, stack))
    unpaid = dual @ matrix + (cost + squares @ v) * (claimed != "infeasible")
    dual[: conic.zero] = least_norm(equations.T, -unpaid) if conic.zero else 0
    return Attempt(claimed, conic.solution(v, dual), steps)


def through_cvxpy(run: Callable[..., object], form: Form, seconds: float, max_iter: int | None) -> Attempt:
    """A user's solver gets the form as a cvxpy problem."""
    import cvxpy as cp

    if _is_trivial(form):
        return clarabel(form, seconds, max_iter, None)
    conic = _Conic(form)
    squares, cost = conic.ranged[:2]
    v = cp.Variable(
        len(cost), name="x", integer=(np.flatnonzero(form.integer),) if form.integer.any() else False
    )
    slack, ends = conic.right - conic.matrix @ v, (conic.zero, len(conic.sources))
    linear = [-slack[: ends[0]] == 0] if conic.zero else []
    linear += [slack[ends[0] : ends[1]] >= 0] if conic.nonnegative else []
    cones = []
    for cone, at in each(form.cones):
        s = slack[ends[1] + at.start : ends[1] + at.stop]
        if cone.kind == "semidefinite":
            rows, columns = np.tril_indices(cone.side)
            place = np.zeros((cone.side, cone.side), int)
            place[rows, columns] = place[columns, rows] = range(cone.size)
            cones.append(cp.multiply(cone.matrix(np.ones(cone.size)), s[place]) >> 0)
        elif cone.kind == "second order":
            cones.append(cp.SOC(s[0], s[1:]))
        else:
            cones.append(cp.PowCone3D(*s, cone.exponent) if cone.kind == "power" else cp.ExpCone(*s))
    value = cost @ v + (cp.quad_form(v, squares / 2, assume_PSD=True) if squares.nnz else 0)
    program = cp.Problem(cp.Minimize(value), linear + cones)
    try:
        with warnings.catch_warnings(action="ignore"):
            run(program, None if math.isinf(seconds) else seconds, max_iter)
    except cp.SolverError:
        return Attempt("solver_error")
    except ValueError as error:
        if "invalid solution" not in str(error):  # cvxpy's word for a status that it does not know
            raise
        return Attempt("solver_error")
    if v.value is None:
        return Attempt(str(program.status))
    duals = [np.zeros(c.size) if c.dual_value is None else np.ravel(c.dual_value) for c in linear]
    solution = conic.solution(v.value, np.concatenate([*duals, 0 * form.cone_offset]))
    return Attempt(str(program.status), solution, getattr(program.solver_stats, "num_iters", None))
