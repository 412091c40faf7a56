"""Solving a problem, and scoring Hamiltonians that come from elsewhere."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import limits
from .. import progress as reporting
from ..convex.constraints.given import Stated
from ..convex.coordinates import Answer, encoding_of
from ..convex.evaluator import evaluate
from ..convex.job import Job, resolve_lam
from ..convex.objectives import OBJECTIVES, objective_named
from ..convex.options import solve_options
from ..convex.running import run_job
from ..errors import InputError, at
from ..files import PathLike
from ..layout.by_objective import place as placement
from ..model.problem import Problem, whole_target
from ..model.target import as_sum
from ..model.values import whole_number
from ..pauli import dense
from ..pauli.strings import relabel
from ..pauli.text import check_range, labelled
from ..results import verification
from ..results.result import Result
from ..results.solving import solved
from ..results.verification import Verdict

if TYPE_CHECKING:
    from ..convex.model import Model


def solve(
    problem: Problem,
    objective: str | None = None,
    solver: str | None = None,
    lam: float | None = None,
    *,
    constraints: Stated | None = None,
    time_limit: float | None = None,
    max_iter: int | None = None,
    progress: bool = False,
) -> Result:
    """Find the equivalent Hamiltonian that the objective prefers. Infeasibility is a result.

    Arguments left out come from the problem's `[solve]` table, and then default to `accessibility`,
    `auto`, and a tenth of the target's size. `constraints` is a function from the model to a list of
    convex cvxpy constraints. With `progress`, long work shows on standard error.
    """
    chosen = solve_options(
        problem, objective=objective, solver=solver, lam=lam, time_limit=time_limit, max_iter=max_iter
    )
    with reporting.display(progress):
        return solved(problem, chosen, constraints)


def verify(
    problem: Problem, result: Result | Mapping[str, Any] | PathLike, *, constraints: Stated | None = None
) -> Verdict:
    """Recompute a result's claims, optimality and infeasibility included.

    The result may be a `Result`, its dictionary, or the path of its file.
    """
    solve_options(problem)
    if not isinstance(result, Result):
        result = Result.from_dict(result) if isinstance(result, Mapping) else Result.from_file(result)
    failures = verification.audit(problem, result, constraints)
    if not failures and (result.proven_optimal is not None or result.start is not None):
        failures = placement.audit(problem, result)
    return Verdict(failures)


def formulate(
    problem: Problem,
    objective: str | None = None,
    lam: float | None = None,
    *,
    constraints: Stated | None = None,
) -> Model:
    """The unsolved cvxpy form of an objective: `.program` is the problem, and `.h` its main variable."""
    chosen = solve_options(problem, objective=objective, lam=lam)
    job = Job(encoding_of(problem), objective_named(chosen["objective"]), constraints)
    if job.statement.lazy:  # solving finds which parts of a constraint need stating
        with suppress(InputError):
            run_job(job, lam=chosen["lam"], quick=True)
    model = job.statement.model
    model.lam.value = resolve_lam(problem, chosen["lam"]) / model.scale
    return model


@dataclass(frozen=True)
class Score:
    """The evaluator's figures for a Hamiltonian. `values` holds each built-in objective's, or None."""

    equivalent: bool
    equivalence_error: float
    accessible: bool
    residual: float
    logical_error: float
    phase: float
    native: dict[str, float]
    values: dict[str, float | None]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def score(problem: Problem, hamiltonian: Any, lam: float | None = None) -> Score:
    """Score a Hamiltonian on the device's qubits: a Pauli sum, a dictionary of terms, or a matrix."""
    chosen = solve_options(problem, lam=lam)
    with at("hamiltonian"):
        terms, length = as_sum(hamiltonian)
        check_range(terms, length, problem.qubits, "the device")
    encoding = encoding_of(problem)
    scored = evaluate(encoding, Answer({p: value for p, value in terms.items() if p}))
    lam = resolve_lam(problem, chosen["lam"])
    values = {name: math.inf for name, objective in OBJECTIVES.items() if objective.built_in}
    for name in values:
        with suppress(InputError):  # it does not serve this problem
            values[name] = Job(encoding, OBJECTIVES[name]).value_of(scored, lam)
    return Score(
        scored.equivalent,
        scored.defect,
        scored.accessible,
        scored.residual,
        scored.logical_error,
        scored.phase,
        labelled(scored.native),
        {name: value if np.isfinite(value) else None for name, value in values.items()},
    )


def random_equivalent(problem: Problem, seed: int = 0) -> dict[str, float]:
    """The naive Hamiltonian plus a Gaussian correction of the same norm, on the code's qubits."""
    solve_options(problem)
    limits.require(problem.code.qubits, limits.EVERY_STRING_QUBITS, "qubits with every string listed")
    with at("seed"):
        random = np.random.default_rng(whole_number(seed))
    isometry = problem.code.to_codewords()
    size, dimension = isometry.shape
    hamiltonian = isometry @ whole_target(problem) @ isometry.conj().T
    if size - dimension > 1:
        outside = np.eye(size) - isometry @ isometry.conj().T
        noise = random.normal(size=(size, size)) + 1j * random.normal(size=(size, size))
        correction = outside @ (noise + noise.conj().T) @ outside
        correction -= np.trace(correction) / (size - dimension) * outside
        hamiltonian = hamiltonian + correction * (np.linalg.norm(hamiltonian) or 1) / np.linalg.norm(
            correction
        )
    return labelled(
        {relabel(p, problem.layout): value for p, value in dense.from_matrix(hamiltonian).items() if p}
    )
