"""The solvers, by name. An entry says whether it applies, and runs; it is never believed."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from ..errors import unknown
from ..model.problem import Problem
from .native_output import diverted
from .objectives import Objective, check_new_name

KINDS = ("linear", "quadratic", "conic", "integer")
Run = Callable[[Any, float | None, int | None], object]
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


@dataclass(frozen=True)
class Solver:
    """`run(program, time_limit, max_iter)` solves a cvxpy problem in place; a closed form has none."""

    name: str
    run: Run | None = None
    kinds: Collection[str] = ()
    most_qubits: int = limits.QUBITS

    def refusal(self, problem: Problem, objective: Objective, kind: str) -> str | None:
        """Why this solver cannot serve the objective, if it cannot."""
        if self.run is None and not objective.closed_form:
            return f"{objective.name} has no closed form"
        if self.run is not None and kind not in self.kinds:
            return f"it takes no {kind} program, which {objective.name} is"
        if problem.qubits > self.most_qubits:
            return f"it is limited to {self.most_qubits} qubits, and the device has {problem.qubits}"
        return None

    def claim(self, program: Any, seconds: float, max_iter: int | None) -> str:
        """Run, and return what the solver says of its answer."""
        import cvxpy as cp

        assert self.run is not None
        for variable in program.variables():
            variable.value = None
        try:
            with warnings.catch_warnings(action="ignore"):
                self.run(program, None if math.isinf(seconds) else seconds, max_iter)
        except cp.SolverError:
            return "solver_error"
        except ValueError as error:
            if "invalid solution" not in str(error):  # cvxpy's word for a status that it does not know
                raise
            return "solver_error"
        return str(program.status)


def _osqp(program: Any, time_limit: float | None, max_iter: int | None) -> None:
    # Every option is passed every time, because OSQP and Clarabel remember them between solves.
    # OSQP's own polishing prints to standard output, and ours follows anyway.
    limit = {"max_iter": max_iter or 50_000, "time_limit": time_limit or 1e10}
    program.solve("OSQP", warm_start=True, polishing=False, eps_abs=1e-5, eps_rel=1e-5, **limit)


def _scs(program: Any, time_limit: float | None, max_iter: int | None) -> None:
    limit = {"max_iters": max_iter or 50_000, "time_limit_secs": time_limit or 0.0}
    program.solve("SCS", warm_start=True, eps_abs=1e-5, eps_rel=1e-5, **limit)


def _clarabel(program: Any, time_limit: float | None, max_iter: int | None) -> None:
    program.solve("CLARABEL", warm_start=True, max_iter=max_iter or 200, time_limit=time_limit or math.inf)


def _entries(program: Any) -> int:
    from scipy import sparse

    values = (constant.value for constant in program.constants())
    return sum(int(value.nnz if sparse.issparse(value) else np.count_nonzero(value)) for value in values)


def _highs(program: Any, time_limit: float | None, max_iter: int | None) -> None:
    options: dict[str, Any] = {"time_limit": time_limit or math.inf}
    if program.is_mixed_integer():
        options |= _HIGHS_INTEGER
        if _entries(program) > _DENSE_ENTRIES:
            options["mip_max_improving_sols"] = 1  # its cuts at the root alone would take minutes
    # Its active-set method can cycle, so it always gets a limit.
    options["qp_iteration_limit"] = max_iter or 20_000
    if not program.objective.expr.is_pwl():
        # That method also ignores right-hand sides up to 1e-4, and then rejects its own answer.
        options["primal_feasibility_tolerance"] = 2e-4
    if max_iter:
        options |= dict.fromkeys(
            ("simplex_iteration_limit", "ipm_iteration_limit", "mip_max_nodes"), max_iter
        )
    with diverted():
        program.solve("HIGHS", warm_start=False, **options)


SOLVERS: dict[str, Solver] = {
    solver.name: solver
    for solver in (
        Solver("pinv"),
        Solver("pinv-dense", most_qubits=limits.REFERENCE_QUBITS),
        Solver("osqp", _osqp, ("linear", "quadratic")),
        Solver("scs", _scs, ("linear", "quadratic", "conic")),
        Solver("clarabel", _clarabel, ("linear", "quadratic", "conic")),
        Solver("highs", _highs, ("linear", "quadratic", "integer")),
    )
}
BUILT_IN_SOLVERS = frozenset((*SOLVERS, "auto"))


def register_solver(name: str, run: Run, *, kinds: Collection[str] = ("linear", "quadratic")) -> None:
    """Add a solver: `run(program, time_limit, max_iter)` solves a cvxpy problem in place.

    Either limit may be None. `kinds` names what it takes, of "linear", "quadratic", "conic" and
    "integer". Its answers are polished and checked like any other's.
    """
    check_new_name(name, BUILT_IN_SOLVERS)
    for kind in kinds:
        if kind not in KINDS:
            raise unknown("kind", kind, KINDS)
    SOLVERS[name] = Solver(name, run, tuple(kinds))


def automatic(objective: Objective, kind: str) -> tuple[list[Solver], str]:
    """The solvers that `auto` tries in turn, and the reason for the first. See `docs/comparison.md`."""
    if objective.closed_form:
        return [SOLVERS["pinv"]], f"{objective.name} has a closed form"
    if kind == "integer":
        return [SOLVERS["highs"]], "it alone takes integer variables"
    return [SOLVERS["clarabel"], SOLVERS["scs"]], f"it compares best on {kind} programs"
