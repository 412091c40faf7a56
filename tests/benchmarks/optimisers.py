"""Each hand-written numerical routine against the library call that would replace it."""

import time
import warnings

import cvxpy as cp
import numpy as np
import scipy.linalg
import scipy.optimize
from yardstick import row

from convexstab.convex import linalg
from convexstab.convex.standard.duality import lower_bound
from convexstab.convex.standard.form import Form, Solution
from convexstab.convex.standard.polish import polish

TIGHT = {"tol_gap_abs": 1e-14, "tol_gap_rel": 1e-14, "tol_feas": 1e-14}


def by_newton(program, start):
    return polish(program, program.origin()._replace(x=start), 0.0).solution[:2]


def by_clarabel(program, start):
    z = cp.Variable(len(start))
    rows = program.matrix @ z == program.low
    cost = program.quadratic @ cp.square(z) + program.absolute @ cp.abs(z)
    with warnings.catch_warnings(action="ignore"):
        cp.Problem(cp.Minimize(cost), [rows]).solve("CLARABEL", **TIGHT)
    return z.value, -rows.dual_value


def by_simplex(program, start):
    matrix = np.hstack([program.matrix.toarray(), -program.matrix.toarray()])
    found = scipy.optimize.linprog(np.tile(program.absolute, 2), A_eq=matrix, b_eq=program.low)
    return np.subtract(*np.split(found.x, 2)), found.eqlin.marginals


def planted(seed, rows, columns, squares, smallest, slack=1.5):
    """A program with a known sparse optimum, whose entries run from 1 down to `smallest`."""
    rng = np.random.default_rng(seed)
    matrix, dual = rng.normal(size=(rows, columns)) / rows**0.5, rng.normal(size=rows)
    pull, used = dual @ matrix, (rows + 1) // 2
    z = np.zeros(columns)
    z[:used] = np.sign(pull[:used]) * np.geomspace(1, smallest, used)
    quadratic = squares * np.abs(pull) * (np.arange(columns) % 2) / 4
    linear = np.abs(pull) * np.where(z, 1, np.where(quadratic, slack, 1.5)) - 2 * quadratic * np.abs(z)
    return Form.of(matrix, matrix @ z, matrix @ z, quadratic=quadratic, absolute=linear), z


def polishing():
    for name, shape, library in [
        ("linear", (20, 80, False, 0.1), by_simplex),
        ("linear, entries down to 1e-8", (20, 80, False, 1e-8), by_simplex),
        ("quadratic", (20, 80, True, 0.1), by_clarabel),
        ("quadratic, entries down to 1e-8", (20, 80, True, 1e-8), by_clarabel),
        ("quadratic, terms at their threshold", (20, 80, True, 0.1, 1), by_clarabel),
    ]:
        for solve in (by_newton, library):
            seconds, errors, right = 0.0, [], 0
            for seed in range(20):
                program, optimum = planted(seed, *shape)
                start = optimum + 1e-5 * np.random.default_rng(seed).normal(size=len(optimum))
                seconds -= time.perf_counter()
                z, dual = solve(program, start)
                seconds += time.perf_counter()
                errors.append(np.abs(z - optimum).max())
                right += errors[-1] <= 1e-10 and lower_bound(program, Solution(z, dual)) >= program.value(
                    z
                ) * (1 - 1e-6)
            row(f"Polishing, {name}", solve.__name__, f"{right}/20 exact and proved, worst error "
                f"{max(errors):.0e}, {50 * seconds:.2f} ms")  # fmt: skip


def weighted_least_squares():
    def by_lstsq(matrix, target, weights):
        return np.linalg.lstsq(matrix / weights, target)[0] / weights

    rng = np.random.default_rng(0)
    matrix, target = rng.normal(size=(10, 30)), rng.normal(size=10)
    for spread in (1e6, 1e12):
        for solve in (linalg.weighted_least_norm, by_lstsq):
            z = solve(matrix, target, np.tile([spread] * 5 + [1], 5))
            row(
                f"Weights {spread:.0e} apart",
                solve.__name__,
                f"error {np.abs(matrix @ z - target).max():.0e}",
            )


def rank_of_rounding():
    noise = 1e-16 * np.random.default_rng(0).normal(size=(6, 3))
    for basis in (linalg.column_space, scipy.linalg.orth):
        row("A matrix of rounding errors", basis.__name__, f"rank {basis(noise).shape[1]}")


if __name__ == "__main__":
    row("Job", "Routine", "Outcome")
    row("---", "---", "---")
    polishing()
    weighted_least_squares()
    rank_of_rounding()
