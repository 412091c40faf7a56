"""The objectives, by name. Each states its cvxpy problem, and how to check an answer to it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, quoted, unknown
from ..model.problem import Problem, hardware_of
from .cheapest import charge, cheapest_optima
from .closed_form import Optimum, least_weighted, nearest_accessible, permitted_ties
from .coordinates import Block, Coordinates, Detail, Point
from .evaluator import Evaluation, priced_terms
from .fastest import check_fastest, fastest, fastest_optima, fastest_value
from .linalg import without
from .programs import exact_optimum, sparse_optimum

if TYPE_CHECKING:
    from .formulation import Model


def accessibility(m: Model) -> Any:
    import cvxpy as cp

    return cp.Problem(cp.Minimize(m.residual_squared), m.equivalent + m.split)


def weighted(m: Model) -> Any:
    import cvxpy as cp

    return cp.Problem(cp.Minimize(m.weighted_squares), m.equivalent + m.permitted)


def sparse(m: Model) -> Any:
    import cvxpy as cp

    return cp.Problem(cp.Minimize(m.residual_squared + m.lam * m.l1), m.equivalent + m.split)


def exact(m: Model) -> Any:
    import cvxpy as cp

    return cp.Problem(cp.Minimize(m.prices @ cp.abs(m.coefficients)), m.equivalent + m.accessible)


def cheapest(m: Model) -> Any:
    import cvxpy as cp

    from .formulation import relevant_switches

    used, prices, constraints = relevant_switches(m)
    return cp.Problem(cp.Minimize(prices @ used), m.accessible + constraints)


def _weighted_value(scored: Evaluation, lam: float) -> float:
    encoding, answer = scored.encoding, scored.answer
    problem, space = encoding.problem, encoding.space
    default, squares, forbidden = problem.cost.default, 0.0, 0.0
    for p, value in answer.terms.items():
        weight = hardware_of(problem).weight(p, p in scored.native or p in space.tie_of)
        if math.isfinite(weight):
            squares += (weight * value) ** 2
        else:
            forbidden = math.hypot(forbidden, value * (1 if p in scored.native else encoding.root))
    if math.isfinite(default):
        squares += (default * (answer.rest_norm / encoding.root)) ** 2
    else:
        forbidden = math.hypot(forbidden, answer.rest_norm, _broken_ties(scored))
    return squares if forbidden <= scored.tolerance else math.inf


def _broken_ties(scored: Evaluation) -> float:
    """How far the tied strings are from any accessible sum plus listed terms."""
    space = scored.encoding.space
    block = Block.over((p for p in scored.lacking if p in space.tie_of), space, space.holds)
    if not block.strings:
        return 0.0
    h = np.array([scored.answer.terms.get(p, 0.0) for p in block.strings])
    gap = without(permitted_ties(Coordinates(scored.encoding, []), block, np.zeros(len(h))), h)
    return scored.encoding.root * float(np.linalg.norm(gap * (np.abs(gap) > 1e-12 * np.abs(h).max())))


def _exact_value(scored: Evaluation, lam: float) -> float:
    used = priced_terms(scored)
    return math.inf if used is None else math.fsum(price * abs(value) for _, value, price in used)


def _cheapest_value(scored: Evaluation, lam: float) -> float:
    if (used := priced_terms(scored)) is None or any(math.isinf(price) for _, _, price in used):
        return math.inf
    problem = scored.encoding.problem
    bill = {charge(terms, problem.cost.per_edge): price for terms, _, price in used}
    return math.fsum(hardware_of(problem).edge_prices.get(name, price) for name, price in bill.items())


def _check_cheapest(problem: Problem) -> None:
    if problem.cost.per_edge and problem.device.closure == "lie":
        raise InputError('cost: per_edge: a commutator belongs to no one edge; set closure = "span"')


Polish = Callable[[Coordinates, Sequence[Point], float], list[Optimum]]


def _blockwise(polish: Callable[[Coordinates, Block, Point, float], Optimum]) -> Polish:
    return lambda coordinates, start, lam: [
        polish(coordinates, *pair, lam) for pair in zip(coordinates.blocks, start)
    ]


@dataclass(frozen=True)
class Objective:
    """An entry of the registry. Those that users add have no value, polish or check."""

    name: str
    formulate: Callable[[Model], Any]
    detail: Detail = Detail.EVERY
    kind: str | None = None  # "linear", "quadratic", "conic" or "integer"; None: ask the cvxpy problem
    degree: int | None = None  # the value scales as the target to this power
    weight_degree: int = 0  # and as the weights to this power
    # The objective's value from an answer's terms; infinite where they break its constraints.
    value: Callable[[Evaluation, float], float] | None = None
    # Each block's exact optimum, given a solver's points near them and `lam`.
    polish: Polish | None = None
    closed_form: bool = False  # `polish` needs no point to start from
    uses_lam: bool = False
    check: Callable[[Problem], None] | None = None  # raises InputError for a problem that it cannot serve
    additive: bool = True  # the value is the sum of the blocks' values; otherwise it is the largest

    def total(self, values: Iterable[float]) -> float:
        return math.fsum(values) if self.additive else max(values, default=0.0)


OBJECTIVES: dict[str, Objective] = {
    objective.name: objective
    for objective in (
        Objective(
            "accessibility",
            accessibility,
            Detail.LEAST_NORM,
            "quadratic",
            degree=2,
            value=lambda scored, lam: scored.residual * scored.residual,
            polish=_blockwise(lambda coordinates, block, start, lam: nearest_accessible(coordinates, block)),
            closed_form=True,
        ),
        Objective(
            "weighted",
            weighted,
            Detail.WEIGHTED,
            "quadratic",
            degree=2,
            weight_degree=2,
            value=_weighted_value,
            polish=_blockwise(lambda coordinates, block, start, lam: least_weighted(coordinates, block)),
            closed_form=True,
        ),
        Objective(
            "sparse",
            sparse,
            Detail.L1,
            "quadratic",
            degree=2,
            value=lambda scored, lam: scored.residual * scored.residual + lam * scored.l1,
            polish=_blockwise(sparse_optimum),
            uses_lam=True,
        ),
        Objective(
            "exact",
            exact,
            Detail.LIGHT,
            "linear",
            degree=1,
            weight_degree=1,
            value=_exact_value,
            polish=_blockwise(
                lambda coordinates, block, start, lam: exact_optimum(coordinates, block, start)
            ),
        ),
        Objective(
            "cheapest",
            cheapest,
            Detail.LIGHT,
            "integer",
            degree=0,
            weight_degree=1,
            value=_cheapest_value,
            polish=cheapest_optima,
            check=_check_cheapest,
        ),
        Objective(
            "fastest",
            fastest,
            Detail.LIGHT,
            "linear",
            degree=1,
            weight_degree=1,
            value=fastest_value,
            polish=fastest_optima,
            check=check_fastest,
            additive=False,
        ),
    )
}


def check_new_name(name: str, built_in: frozenset[str]) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_-]*", name):
        raise InputError(f"{quoted(name)} is not a valid name; use lower-case letters, digits, - and _")
    if name in built_in or name in ("naive", "frontier", "none"):
        raise InputError(f"{name!r} is built in; choose another name")


BUILT_IN_OBJECTIVES = frozenset(OBJECTIVES)
_COLUMNS = {"all": Detail.EVERY, "device": Detail.DEVICE}


def register_objective(
    name: str, formulate: Callable[[Model], Any], *, degree: int | None = None, columns: str = "all"
) -> None:
    """Add an objective: a function from a `Model` to a cvxpy problem.

    The model has a column for every Pauli string, on up to 8 qubits, or with `columns="device"` for
    the device's strings, at any size. If the objective's value scales as the target to a power,
    give it as `degree`, and the problem is scaled before it is solved.
    """
    check_new_name(name, BUILT_IN_OBJECTIVES)
    if not isinstance(columns, str) or columns not in _COLUMNS:
        raise InputError(f'columns: {quoted(columns)} is not allowed; give "all" or "device"')
    if not callable(formulate):
        raise InputError(f"{quoted(formulate)} is not a function; give one from a model to a cvxpy.Problem")
    OBJECTIVES[name] = Objective(name, formulate, _COLUMNS[columns], degree=degree)


def objective_named(name: str) -> Objective:
    if (key := str(name).strip().lower()) not in OBJECTIVES:
        raise unknown("objective", name, OBJECTIVES)
    return OBJECTIVES[key]
