"""A cvxpy problem over vectors, made of linear maps, |x|, min and squares, read straight into a `Form`.

On a small problem, cvxpy's reductions take longer than the solve. This gives the same rows and columns
as they do, in the same order, and declines any problem with more in it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.affine.index import index, special_index
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.constraints import Equality, Inequality
from scipy import sparse

from .form import Entries, Form, entries, from_parts


class Unrolled(NamedTuple):
    """With the first column of each variable, and the rows of each linear constraint, by their ids."""

    form: Form
    first_column: dict[int, int]
    rows: dict[int, np.ndarray]


class _Term(NamedTuple):
    """A matrix times a variable or its squares. With no variable, it is a constant column."""

    variable: Any
    matrix: Entries
    squared: bool = False


class _Declined(Exception):
    pass


def unrolled(program: Any) -> Unrolled | None:
    """None for a problem that needs cvxpy's reductions. It must be convex (DCP)."""
    try:
        return _Walk().through(program)
    except _Declined:
        return None


class _Walk:
    def __init__(self) -> None:
        self.stated: list[tuple[Any, int, list[_Term]]] = []  # each constraint's id, size and left side
        self.equations: set[int] = set()

    def through(self, program: Any) -> Unrolled:
        cost = _scaled(
            self.terms(program.objective.expr), -1 if type(program.objective) is cp.Maximize else 1
        )
        for constraint in program.constraints:
            if type(constraint) not in (Equality, Inequality):
                raise _Declined
            self.stated.append((constraint.id, constraint.size, self.terms(constraint.expr)))
            if type(constraint) is Equality:
                self.equations.add(constraint.id)
        in_rows = [term for _, _, terms in self.stated for term in terms]
        variables = {t.variable.id: t.variable for t in cost + in_rows if t.variable is not None}
        sizes = [variable.size for variable in variables.values()]
        integer = np.repeat([bool(v.attributes["boolean"]) for v in variables.values()], sizes)
        if not variables or any(term.squared for term in in_rows + cost * bool(integer.any())):
            raise _Declined  # those squares become cones
        first = dict(zip(variables, np.cumsum([0, *sizes]).tolist()))
        return self._assembled(cost, first, integer)

    def _assembled(self, cost: list[_Term], first: dict[int, int], integer: np.ndarray) -> Unrolled:
        costs, constant = np.zeros((2, len(integer))), 0.0
        for variable, (_, columns, values), squared in cost:
            if variable is None:
                constant += float(values.sum())
            else:
                np.add.at(costs[int(squared)], first[variable.id] + columns, values)
        high = np.zeros(sum(size for _, size, _ in self.stated))
        places, parts, top, equations = {}, [], 0, 0
        for name, size, terms in sorted(self.stated, key=lambda stated: stated[0] not in self.equations):
            for variable, (rows, columns, values), _ in terms:
                if variable is None:
                    np.subtract.at(high, top + rows, values)
                else:
                    parts.append((top + rows, first[variable.id] + columns, values))
            places[name], top = np.arange(top, top + size), top + size
            equations += size * (name in self.equations)
        matrix = from_parts(parts, (top, len(integer)))
        matrix.eliminate_zeros()
        form = Form.of(
            matrix,
            np.where(np.arange(top) < equations, high, -np.inf),
            high,
            linear=costs[0],
            quadratic=costs[1],
            constant=constant,
            lower=np.where(integer, 0, -np.inf),
            upper=np.where(integer, 1, np.inf),
            integer=integer,
        )
        return Unrolled(form, first, places)

    def terms(self, node: Any) -> list[_Term]:
        """Their sum is the expression, once each |x| and min has a variable to bound it."""
        kind, args, size = type(node), node.args, node.size
        if node.ndim > 1 or not size:
            raise _Declined
        if kind is cp.Variable:
            special = {name for name, v in node.attributes.items() if v is not None and v is not False}
            if special and (special != {"boolean"} or node.attributes["boolean"] is not True):
                raise _Declined
            return [_Term(node, (np.arange(size), np.arange(size), np.ones(size)))]
        if node.is_constant():
            return [_Term(None, (np.arange(size), np.zeros(size, int), _value(node).ravel()))]
        if kind is NegExpression:
            return _scaled(self.terms(args[0]), -1)
        if kind in (Promote, index, special_index) and args[0].ndim <= 1:
            picked = node.numeric([np.arange(args[0].size).reshape(args[0].shape)])
            return self._product(
                (np.arange(size), np.ravel(picked).astype(int), np.ones(size)), size, args[0]
            )
        if kind is cp.MulExpression and args[0].is_constant() and args[0].ndim and args[1].ndim == 1:
            return self._product(_entries_of(_value(args[0])), size, args[1])
        if kind in (cp.Sum, cp.norm1) and size == 1:
            terms = self.terms(args[0]) if kind is cp.Sum else self._absolute(args[0])
            return [t._replace(matrix=(0 * t.matrix[0], *t.matrix[1:])) for t in terms]
        if kind is cp.quad_over_lin and size == 1 and args[1].is_constant():
            return self._squares(args[0], 1 / _value(args[1]).item())
        if kind is cp.min and size == 1:
            inner, bound = self.terms(args[0]), cp.Variable()
            under = self.terms(cp.promote(bound, args[0].shape))
            self.stated.append((None, args[0].size, _scaled(inner + under, -1)))
            return _scaled(self.terms(bound), -1)
        if any(arg.size != size for arg in args):
            raise _Declined
        if kind is cp.AddExpression:
            return [term for arg in args for term in self.terms(arg)]
        if kind is cp.multiply and any(constant := [arg.is_constant() for arg in args]):
            factor, other = args if constant[0] else args[::-1]
            return _scaled(self.terms(other), _value(factor).ravel())
        if kind is DivExpression and args[1].is_constant() and _value(args[1]).all():
            return _scaled(self.terms(args[0]), 1 / _value(args[1]).ravel())
        if kind is cp.abs:
            return self._absolute(args[0])
        raise _Declined

    def _product(self, left: Entries, height: int, node: Any) -> list[_Term]:
        (rows, inner, factors), products = left, []
        for term in self.terms(node):
            lines, columns, values = term.matrix
            if np.array_equal(lines, np.arange(node.size)):
                matrix = rows, columns[inner], factors * values[inner]
            else:
                right = from_parts(
                    [term.matrix], (node.size, 1 if term.variable is None else term.variable.size)
                )
                matrix = entries(from_parts([left], (height, node.size)) @ right)
            products.append(term._replace(matrix=matrix))
        return products

    def _absolute(self, node: Any) -> list[_Term]:
        inner, bound = self.terms(node), self.terms(cp.Variable(node.size))
        self.stated += [(None, node.size, _scaled(inner, sign) + _scaled(bound, -1)) for sign in (1, -1)]
        return bound

    def _squares(self, node: Any, weight: float) -> list[_Term]:
        inner, size = self.terms(node), node.size
        if type(node) is not cp.Variable:
            node = cp.Variable(size)
            self.stated.append((node.id, size, inner + _scaled(self.terms(node), -1)))
            self.equations.add(node.id)
        return [_Term(node, (np.zeros(size, int), np.arange(size), np.full(size, weight)), True)]


def _value(node: Any) -> Any:
    """Real and finite: an array, or a sparse matrix."""
    value = node.value
    is_sparse = sparse.issparse(value)
    numbers = value.data if is_sparse else np.asarray(value)
    if numbers.dtype.kind != "f" or not np.isfinite(numbers).all() or (is_sparse and value.ndim != 2):
        raise _Declined
    return value if is_sparse else numbers


def _entries_of(matrix: Any) -> Entries:
    if sparse.issparse(matrix):
        return entries(matrix.tocsr())
    rows, columns = (matrix := np.atleast_2d(matrix)).nonzero()
    return rows, columns, matrix[rows, columns]


def _scaled(terms: list[_Term], factors: Any) -> list[_Term]:
    """By one number, or by one for each row."""
    return [
        _Term(variable, (rows, columns, values * (factors[rows] if np.ndim(factors) else factors)), squared)
        for variable, (rows, columns, values), squared in terms
    ]
