"""The solvers, by name. An entry says whether it applies, and runs; it is never believed."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ... import limits
from ...errors import check_new_name, unknown

if TYPE_CHECKING:
    from ..standard.form import Attempt, Form, Solution

KINDS = ("linear", "quadratic", "conic", "integer")
Run = Callable[[Any, float | None, int | None], object]


@dataclass(frozen=True)
class Solver:
    """It takes standard forms of these kinds. One that takes none is a closed form."""

    name: str
    kinds: Collection[str] = ()
    most_qubits: int = limits.QUBITS
    run: Run | None = None  # a user's, which solves a cvxpy problem in place

    def attempt(self, form: Form, seconds: float, max_iter: int | None, start: Solution | None) -> Attempt:
        from . import backends

        if self.run:
            return backends.through_cvxpy(self.run, form, seconds, max_iter)
        return getattr(backends, self.name)(form, seconds, max_iter, start)

    def takes(self, kind: str) -> bool:
        return kind in self.kinds or (kind == "semidefinite" and "conic" in self.kinds)

    @property
    def is_closed_form(self) -> bool:
        return not (self.kinds or self.run)


SOLVERS: dict[str, Solver] = {
    solver.name: solver
    for solver in (
        Solver("pinv"),
        Solver("pinv-dense", most_qubits=limits.REFERENCE_QUBITS),
        Solver("osqp", ("linear", "quadratic")),
        Solver("scs", ("linear", "quadratic", "conic")),
        Solver("clarabel", ("linear", "quadratic", "conic")),
        Solver("highs", ("linear", "quadratic", "integer")),
        Solver("schur", ("semidefinite",)),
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
    SOLVERS[name] = Solver(name, tuple(kinds), run=run)
