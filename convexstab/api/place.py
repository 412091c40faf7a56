"""`place`: its arguments. The compiler and its kernels are imported only with `prefer`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace

from .. import progress as reporting
from ..convex.options import solve_options
from ..layout.by_objective.place import check_search, for_objective
from ..layout.freedom import freedom_of
from ..model.problem import Problem
from ..model.values import as_list
from ..results.result import Result
from .arguments import checked_preference


def place(
    problem: Problem,
    objective: str | None = None,
    solver: str | None = None,
    lam: float | None = None,
    *,
    prefer: str | None = None,
    pin: Mapping[int, int] | Iterable[Iterable[int]] | None = None,
    exclude: Iterable[int] = (),
    seed: int = 0,
    restarts: int = 8,
    time_limit: float | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: bool = False,
) -> Result:
    """Solve at the layout of least objective value; ties go to the lower cost.

    With `prefer`, which is "gates", "depth" or "errors", the layout is that of the best circuit found.
    `pin` maps code qubits to device qubits, and `exclude` keeps the code off some. The result has
    `layout`, `proven_optimal`, `start` and `placed_for`, and its `problem` is the one placed.
    """
    chosen = solve_options(problem, objective=objective, solver=solver, lam=lam, time_limit=time_limit)
    check_search(seed, restarts, jobs, executor)
    freedom = freedom_of(problem, pin or {}, as_list(exclude))
    with reporting.display(progress):
        if prefer is None:
            return for_objective(problem, chosen, freedom, seed, restarts, jobs, executor)
        prefer = checked_preference(prefer)
        from ..layout.by_circuit.place import for_circuit

        # An objective in the options can bind the circuit to its terms, so the default is not written in.
        given = {"objective": objective, "solver": solver, "lam": lam}
        stated = [key for key, value in given.items() if value is not None or key in problem.options]
        problem = replace(problem, options={key: chosen[key] for key in stated if chosen[key] is not None})
        return for_circuit(problem, chosen, freedom, prefer, seed, restarts, jobs, executor)
