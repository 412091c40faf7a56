"""Problems that are read directly, against the same problems through cvxpy's reductions."""

import cvxpy as cp
import numpy as np
import pytest
from cases import seeds
from limits_reference import random_case
from scipy import sparse

import convexstab as cs
from convexstab.convex.coordinates import encoding_of
from convexstab.convex.job import Job
from convexstab.convex.objectives import objective_named
from convexstab.convex.standard.reading import reduced
from convexstab.convex.standard.unrolling import unrolled

X, Y, T, ON = cp.Variable(3), cp.Variable(2), cp.Variable(), cp.Variable(3, boolean=True)
A, B = np.array([[1, 0, -2], [0.5, 3, 0]]), np.array([2, 0, -1.5])
RATE = cp.Parameter(nonneg=True, value=0.3)


def assert_same(program):
    ours, theirs = unrolled(program), reduced(program)
    for name in ("quadratic", "linear", "constant", "lower", "upper", "integer", "low", "high"):
        np.testing.assert_allclose(1.0 * getattr(ours.form, name), getattr(theirs.form, name), 1e-14)
    np.testing.assert_allclose(ours.form.matrix.toarray(), theirs.form.matrix.toarray(), 1e-14)
    assert ours.form.matrix.nnz == theirs.form.matrix.nnz
    assert all(ours.first_column[v.id] == theirs.first_column[v.id] for v in program.variables())
    assert all(np.array_equal(ours.rows[c.id], theirs.rows[c.id]) for c in program.constraints)


@pytest.mark.parametrize("seed", seeds(4))
def test_the_built_in_objectives(seed):
    encoding = encoding_of(cs.Problem(*random_case(seed)[0]))
    for name in ("accessibility", "weighted", "sparse", "exact", "cheapest", "fastest"):
        statement = Job(encoding, objective_named(name)).statement
        statement.model.lam.value = 0.2
        assert_same(statement.exact_program)


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        (cp.Minimize(B @ X + 2), [A @ X <= Y, X[0] == 1, X[::-1] >= T, X[[2, 2, 0]] == B, X[B != 0] >= -1]),
        (cp.Maximize(cp.min(A @ X + 1) - cp.sum_squares(X - B) / 4 + 1), [cp.sum(X) == 2 * T]),
        (cp.Minimize(RATE * cp.norm1(A @ (X + X[::-1] - B)) + cp.quad_over_lin(Y, 3)), [Y / [2, 4] >= RATE]),
        (cp.Minimize(cp.sum(ON)), [cp.abs(X) <= cp.multiply(B, ON), sparse.csr_array(A) @ (X - X) == T * 0]),
        (cp.Minimize(cp.abs(cp.norm1(B) * T)), [cp.multiply(X + 1, B) <= 0, cp.Constant(1) <= 2]),
    ],
)
def test_each_kind_of_expression(objective, constraints):
    assert_same(cp.Problem(objective, constraints))


@pytest.mark.parametrize(
    ("cost", "constraint"),
    [
        (T, cp.sum_squares(X) <= T),
        (cp.sum_squares(X), X <= ON),
        (cp.norm2(X), X >= 1),
        (T, cp.NonNeg(X)),
        (T, cp.Variable(3, nonneg=True) <= T),
        (T, cp.Variable(3, integer=True) <= T),
        (T, cp.Variable(3, bounds=[0, 1]) <= T),
        (T, cp.Variable(3, boolean=[(0,)]) <= T),
        (T, cp.Variable((2, 2))[0] <= T),
        (T, 1j * X == 1),
        (T, np.inf >= X),
    ],
)
def test_anything_more_is_left_to_cvxpy(cost, constraint):
    assert unrolled(cp.Problem(cp.Minimize(cost), [constraint])) is None
