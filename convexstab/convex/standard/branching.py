"""The integer columns of a form, settled by SCIP with no big-M.

A solver needs a bound on each switched column, and too small a one would lose the optimum in silence. So
its answer is only a first offer. Here a column and the switch that says "off" form an SOS1 set instead.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ... import progress
from ..interrupts import polled
from ..linalg import dense_part
from .cones import each, owners
from .continuous import optimise
from .form import Form, Lift, Optimum, Switches, entries, from_parts
from .polish import part_sizes
from .presolve import presolve
from .supports import DENSE_ENTRIES, Counted, echelon_pieces

_NODES, _WORK, _ROUNDS = 100_000, 1e8, 200
_EXACT = 1e-12


def at_integers(form: Form, x: np.ndarray) -> Form:
    """The continuous form that is left when the integer columns have these values."""
    off = form.switches.columns[x[form.switches.switches] < 0.5]
    held = form.relaxed().fixing(form.integer, np.round(x[form.integer]))
    clashing = off[(form.lower[off] > 0) | (form.upper[off] < 0)]
    held = held.adding_rows(sparse.eye_array(form.size, format="csr")[clashing], 0, 0)
    return held.fixing(np.setdiff1d(off, clashing), 0.0)


def branch(form: Form, offer: np.ndarray | None, counted: Counted | None = None) -> Optimum:
    """Values for the integer columns, and a lower bound. The other columns are left to `at_integers`."""
    if (relaxed := optimise(form.relaxed())).status != "solved":
        return relaxed
    form = _in_echelon_form(_with_tangents(form, relaxed.solution.w))
    form = replace(form, lower=np.where(_forced(form), 1, form.lower))
    parts, x = form.parts(), form.best_columns(-form.linear)
    x[form.switches.switches[form.linear[form.switches.switches] == 0]] = 1
    x = np.where(np.isfinite(x), x, form.origin().x)

    def anywhere(labels: np.ndarray, mask: np.ndarray) -> np.ndarray:
        return np.bincount(labels[mask], minlength=parts.total) > 0

    # In a plain part only switches cost, and only they are integer. With all on, it is known to be feasible.
    is_switch, in_rows = np.zeros((2, form.size), bool)
    is_switch[form.switches.switches] = in_rows[form.matrix.indices] = in_rows[form.cone_matrix.indices] = (
        True
    )
    in_use = in_rows | np.isin(np.arange(form.size), form.switches.columns)
    odd = in_use & (form.integer | form.costly)
    plain = ~anywhere(parts.of_column, odd)
    loaded = anywhere(parts.of_row, (form.low > 0) | (form.high < 0)) | anywhere(
        parts.of_cone, parts.of_cone >= 0
    )
    loaded |= anywhere(parts.of_column, in_rows & (x != 0))
    undecided = ~plain | (loaded & anywhere(parts.of_column, is_switch & (x == 0)))
    table = counted.table(form.size) if counted else np.zeros((1, form.size))
    unproved = 0.0
    with progress.stage("branching"):
        for part, rows, columns in parts.members(undecided):
            piece = _part_of(form, rows, columns, parts.of_cone == part)
            if plain[part] and (chosen := _in_one_row(piece, table[:, columns])) is not None:
                x[columns[chosen]] = 1
                continue
            best, least = _search(piece, None if offer is None else offer[columns])
            if best is None:
                return Optimum("infeasible" if least == math.inf else "unsolved", form.origin())
            x[columns], unproved = best, unproved + max(piece.value(best) - least, 0)
    return Optimum("solved", form.origin()._replace(x=x), form.value(x) - unproved)


def _with_tangents(form: Form, w: np.ndarray) -> Form:
    """Any multipliers of a cone give a half-space that holds it. These are added as rows."""
    used = [at for _, at in each(form.cones) if np.abs(w[at]).max() > 1e-7 * np.abs(w).max()]
    if not used:
        return form
    normals = np.zeros((len(used), len(w)))
    for normal, at in zip(normals, used):
        normal[at] = w[at] / np.abs(w[at]).max()
    rows = normals @ form.cone_matrix
    return form.adding_rows(rows * (np.abs(rows) > 1e-10), -normals @ form.cone_offset - 1e-9, np.inf)


def _in_echelon_form(form: Form) -> Form:
    """The equations split as finely as they can be, and each part scaled by its right-hand side."""
    equal = form.low == form.high
    equations, others = form.with_rows(np.flatnonzero(equal)), form.with_rows(np.flatnonzero(~equal))
    absorbing = ~(form.costly | form.integer) & np.isinf(form.lower) & np.isinf(form.upper)
    absorbing[others.matrix.indices] = absorbing[form.cone_matrix.indices] = False
    absorbing[form.switches.columns] = False
    parts = equations.without_cones().relaxed().parts()
    heights, widths = parts.shapes()
    turned = ((heights > 1) | (parts.largest(parts.of_column, absorbing) > 0)) & (
        heights * widths <= DENSE_ENTRIES
    )
    rows, targets = [], [np.zeros(0)]
    count = 0
    for _, own_rows, columns in parts.members(turned & (heights > 0)):
        matrix = dense_part(equations.matrix, own_rows, columns)
        for piece in echelon_pieces(matrix, equations.low[own_rows], absorbing[columns]):
            down, across = piece.matrix.nonzero()
            rows.append((count + down, columns[piece.columns[across]], piece.matrix[down, across]))
            targets.append(piece.target)
            count += len(piece.target)
    kept = equations.with_rows(np.flatnonzero(~turned[parts.of_row] & (widths[parts.of_row] > 0)))
    form = others.adding_rows(kept.matrix, kept.low, kept.high)
    form = form.adding_rows(from_parts(rows, (count, form.size)), *[np.concatenate(targets)] * 2)
    parts = replace(form, switches=Switches()).parts()
    sizes = part_sizes(form, parts, form.origin().x)
    sizes[parts.of_column[form.integer]] = sizes[parts.of_cone] = 1
    form, units = (
        form.lifted(Lift(np.arange(form.size), sizes[parts.of_column], np.zeros(form.size))),
        sizes[parts.of_row],
    )
    form.matrix.data /= units[entries(form.matrix)[0]]
    return replace(form, low=form.low / units, high=form.high / units)


def _needs(form: Form) -> Any:
    """For each row that zero does not meet and whose columns are all switched, a mask of its switches."""
    columns, switches, _ = form.switches
    owner = np.full(form.size, -1)
    owner[columns] = switches
    rows, used, _ = entries(form.matrix)
    loaded = (form.low > _EXACT) | (form.high < -_EXACT)
    loaded[rows[owner[used] < 0]] = False
    kept = loaded[rows]
    marks = sparse.csr_array((np.ones(kept.sum()), (rows[kept], owner[used[kept]])), form.matrix.shape)
    return marks[np.flatnonzero(loaded)].sign()


def _forced(form: Form) -> np.ndarray:
    """The switches that no point can leave off."""
    (columns, switches, _), needs, forced = form.switches, _needs(form), np.zeros(form.size, bool)
    forced[needs.indices[needs.indptr[:-1][np.diff(needs.indptr) == 1]]] = True
    forced[switches[(form.lower[columns] > 0) | (form.upper[columns] < 0)]] = True
    return forced


def _part_of(form: Form, rows: np.ndarray, columns: np.ndarray, cones: np.ndarray) -> Form:
    by_column = ("quadratic", "linear", "absolute", "lower", "upper", "integer")
    inside, cone_rows = np.isin(form.switches.columns, columns), cones[owners(form.cones)]
    switched, switches, reach = (side[inside] for side in form.switches)
    part = Form.of(
        form.matrix[rows][:, columns],
        form.low[rows],
        form.high[rows],
        switches=Switches(np.searchsorted(columns, switched), np.searchsorted(columns, switches), reach),
        **{name: getattr(form, name)[columns] for name in by_column},
    )
    if not cones.any():
        return part
    return replace(
        part,
        cone_matrix=form.cone_matrix[np.flatnonzero(cone_rows)][:, columns],
        cone_offset=form.cone_offset[cone_rows],
        cones=tuple(cone for cone, kept in zip(form.cones, cones) if kept),
    )


def _in_one_row(form: Form, table: np.ndarray) -> np.ndarray | None:
    """The switch of the most preferred of the cheapest columns, if one of them can carry the load alone."""
    columns, switches, _ = form.switches
    if len(form.low) != 1 or form.cones or form.low != form.high or form.origin().x.any():
        return None
    row = form.matrix.toarray()[0]
    if len(np.unique(columns)) != len(columns) or np.count_nonzero(row[columns]) != np.count_nonzero(row):
        return None
    with np.errstate(divide="ignore"):
        values, prices = form.low / row[columns], form.linear[switches]
    able = np.isfinite(values) & (form.lower[columns] <= values) & (values <= form.upper[columns])
    best = np.lexsort([*table[::-1, columns], prices, ~able])[0]
    return switches[[best]] if able[best] and prices[best] <= prices.min() else None


def _completed(form: Form, integers: np.ndarray) -> tuple[np.ndarray | None, np.ndarray]:
    """The best point with these integer columns, if there is one exactly, and the cones' multipliers."""
    reduction = presolve(at_integers(form, integers))
    status, solution, _ = optimise(reduction.form, _EXACT)
    return reduction.lift(solution.x) if status == "solved" else None, solution.w


def _search(form: Form, offer: np.ndarray | None) -> tuple[np.ndarray | None, float]:
    """The best point found, and a lower bound. SCIP sees cones by tangents, more in each round."""
    switches, everything = np.unique(form.switches.switches), form.origin().x
    everything[switches] = 1
    least = (
        form.value(form.best_columns(-form.linear))
        if np.isfinite(form.best_columns(-form.linear)).all()
        else -math.inf
    )
    mixed = abs(form.matrix) @ form.integer * (abs(form.matrix) @ ~form.integer)
    only_switches = form.integer.sum() == len(switches) and not (
        mixed.any() or (abs(form.cone_matrix) @ form.integer).any()
    )
    cheapest = np.where(form.linear == 0, everything, form.origin().x)
    offers = [
        cheapest,
        *([] if offer is None else [np.clip(np.round(offer), cheapest, form.upper)]),
        everything,
    ]
    best = next(
        (point for point in (_completed(form, integers)[0] for integers in offers) if point is not None), None
    )
    if (
        best is None
        and only_switches
        and not form.costly[~form.integer].any()
        and not (abs(form.matrix) @ form.integer).any()
    ):
        best = everything  # the relaxation showed it feasible, if only to the tolerance
    form = form.adding_rows(_needs(form), 1, np.inf)
    nodes = int(min(_NODES, 1 + _WORK / max(math.prod(form.matrix.shape), 1)))
    for _ in range(_ROUNDS):
        value = math.inf if best is None else form.value(best)
        if best is not None and least >= value - 1e-9 * abs(value):
            return best, value
        if progress.expired():
            break
        incumbent, bound = _scip(form, nodes)
        least = max(least, bound if best is None or bound < math.inf else least)
        if incumbent is None:
            break
        if best is not None and form.value(incumbent) >= value - 1e-9 * abs(value):
            break
        point, w = _completed(form, incumbent)
        if point is not None and form.value(point) < value:
            best = point
        if point is None and only_switches:  # it met the rows only to SCIP's tolerance, so buy something else
            form = form.adding_rows((everything * form.integer * (incumbent < 0.5))[None], 1, np.inf)
        elif not w.any():
            break
        form = _with_tangents(form, w)
    value = math.inf if best is None else form.value(best)
    return best, value if least >= value - 1e-9 * abs(value) else least


def _scip(form: Form, nodes: int) -> tuple[np.ndarray | None, float]:
    import pyscipopt as scip

    costs = np.abs(np.append(form.linear, form.absolute))
    model, unit = scip.Model(), float(np.median(costs[costs > 0])) if costs.any() else 1.0
    model.hideOutput()
    model.setParams(
        {"limits/totalnodes": nodes, "limits/time": min(progress.remaining(), 1e9), "misc/catchctrlc": False}
    )
    # Substituting one unbounded variable for another would magnify the tolerances.
    model.setPresolve(scip.SCIP_PARAMSETTING.OFF)
    model.setSeparating(scip.SCIP_PARAMSETTING.OFF)
    x = [
        model.addVar(
            vtype="CIB"[int(whole) + int(whole and low >= 0 and high <= 1)],
            lb=low,
            ub=high,
            obj=min(cost / unit, 1e15),
        )
        for whole, low, high, cost in zip(
            form.integer, *np.clip([form.lower, form.upper], -1e20, 1e20), form.linear
        )
    ]
    for column in np.flatnonzero(form.absolute):
        size = model.addVar(obj=form.absolute[column] / unit)
        model.addConss([size >= x[column], size >= -x[column]])
    off = {switch: model.addVar(vtype="B") for switch in np.unique(form.switches.switches).tolist()}
    model.addConss([x[switch] + opposite == 1 for switch, opposite in off.items()])
    for column, switch in zip(*form.switches[:2]):
        model.addConsSOS1([x[column], off[switch]])
    for row, (low, high) in enumerate(np.clip([form.low, form.high], -1e20, 1e20).T.tolist()):
        at = slice(*form.matrix.indptr[row : row + 2])
        total = scip.quicksum(
            a * x[j] for a, j in zip(form.matrix.data[at].tolist(), form.matrix.indices[at])
        )
        model.addCons(scip.ExprCons(total, low, high))
    with polled() as should_stop:
        events = [scip.SCIP_EVENTTYPE.NODEFOCUSED, scip.SCIP_EVENTTYPE.LPEVENT]
        model.attachEventHandlerCallback(lambda model, _: should_stop() and model.interruptSolve(), events)
        model.optimize()
    bound = math.inf if model.getStatus() == "infeasible" else unit * model.getDualbound()
    incumbent = np.array([model.getVal(variable) for variable in x]) if model.getNSols() else None
    return None if incumbent is None else np.where(form.integer, np.round(incumbent), incumbent), bound
