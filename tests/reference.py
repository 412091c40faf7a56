"""An independent dense calculation. It shares no code with the package, and reads plain tables."""

import itertools
import math
from functools import cache, cached_property, lru_cache, reduce

import numpy as np
import scipy.linalg

PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def dense_name(label, n):
    letters = ["I"] * n
    for factor in label.split():
        letters[int(factor[1:])] = factor[0]
    return "".join(letters)


def sparse_name(letters):
    return " ".join(f"{letter}{qubit}" for qubit, letter in enumerate(letters) if letter != "I")


def _kron(a, b):
    return (a[:, None, :, None] * b[:, None]).reshape(len(a) * len(b), -1)


def string(letters):
    sign = -1 if letters[0] == "-" else 1
    return sign * reduce(_kron, [PAULI[letter] for letter in letters.lstrip("+-")]).astype(complex)


def matrix(terms, n):
    return sum(
        (value * string(dense_name(label, n)) for label, value in terms.items()), np.zeros((2**n, 2**n))
    )


@cache
def strings(n):
    names = ["".join(letters) for letters in itertools.product("IXYZ", repeat=n)][1:]
    return [sparse_name(name) for name in names], np.array([string(name) for name in names])


def coefficients(operator):
    n = int(math.log2(operator.shape[-1]))
    flat = strings(n)[1].reshape(4**n - 1, -1)
    return (operator + 0j).reshape(*operator.shape[:-2], -1).copy().view(float) @ flat.view(float).T / 2**n


def vector(terms, n):
    return np.array([terms.get(name, 0.0) for name in strings(n)[0]])


def codewords(stabilizers, logical_x, logical_z):
    size = 2 ** len(logical_x[0].lstrip("+-"))
    projector = reduce(np.matmul, [(np.eye(size) + string(s)) / 2 for s in [*stabilizers, *logical_z]])
    zero = projector[:, np.argmax(np.linalg.norm(projector, axis=0))]
    words = []
    for flips in itertools.product((0, 1), repeat=len(logical_x)):
        words.append(reduce(lambda v, x: string(x) @ v, itertools.compress(logical_x, flips), zero))
    return np.array(words).T / np.linalg.norm(zero)


def place(isometry, logical, layout, qubits):
    """V ⊗ I and H_L ⊗ I in the device's order."""
    spare = [q for q in range(qubits) if q not in layout]
    wide = np.kron(isometry, np.eye(2 ** len(spare)))
    moved = np.moveaxis(wide.reshape([2] * qubits + [-1]), range(qubits), [*layout, *spare])
    return moved.reshape(2**qubits, -1), np.kron(logical, np.eye(2 ** len(spare)))


def orthonormal(columns):
    if not columns.size:
        return columns
    vectors, strengths, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, strengths > 1e-9]


def equations(rows):
    """The same equations, solved for one variable each, which leaves a solver far fewer entries."""
    rows = orthonormal(rows.T).T
    pivots = scipy.linalg.qr(rows, mode="r", pivoting=True)[1][: len(rows)]
    solved = np.linalg.solve(rows[:, pivots], rows)
    return solved * (np.abs(solved) > 1e-13)


def accessible_basis(generators, n, closure):
    """Orthonormal columns over the Pauli strings."""
    return _accessible_basis(tuple(tuple(g.items()) for g in generators), n, closure).copy()


@lru_cache(128)
def _accessible_basis(generators, n, closure):
    if not generators:
        return np.zeros((4**n - 1, 0))
    generators = [dict(g) for g in generators]
    basis = orthonormal(np.array([vector(g, n) for g in generators]).T)
    fresh, waiting = basis, basis[:, :0]
    matrices = [matrix(g, n) for g in generators]
    while closure == "lie":
        elements = np.tensordot(fresh.T, strings(n)[1], 1)
        found = np.hstack([waiting, *(coefficients(1j * (g @ elements - elements @ g)).T for g in matrices)])
        found = np.linalg.qr((found - basis @ (basis.T @ found)).T, mode="r").T
        vectors, strengths, _ = np.linalg.svd(found, full_matrices=False)
        if strengths[0] < 1e-7:
            break
        # Weak directions wait, since rounding would grow with them.
        fresh, waiting = vectors[:, strengths > strengths[0] / 4], (vectors * strengths)[:, strengths > 1e-11]
        fresh = np.linalg.qr(fresh - basis @ (basis.T @ fresh))[0]
        basis = np.hstack([basis, fresh])
    return basis


def string_closure(generators):
    """The Lie closure of dense Pauli strings, by brute force."""
    packed = {
        (sum((c in "XY") << i for i, c in enumerate(g)), sum((c in "ZY") << i for i, c in enumerate(g)))
        for g in generators
    }
    found, queue = set(packed), list(packed)
    for x, z in queue:
        for gx, gz in packed:
            if ((x & gz) ^ (z & gx)).bit_count() & 1 and (x ^ gx, z ^ gz) not in found:
                found.add((x ^ gx, z ^ gz))
                queue.append((x ^ gx, z ^ gz))
    n = len(generators[0])
    return {"".join("IXZY"[(x >> i & 1) + 2 * (z >> i & 1)] for i in range(n)) for x, z in found}


class Dense:
    """A problem over all 4^n − 1 strings."""

    def __init__(self, isometry, logical, generators, closure, up_to_phase=False, free=()):
        """`free` holds operators on the codewords that cost nothing, as those of a gauge do."""
        self.v, self.generators, self.closure, self.up_to_phase = isometry, generators, closure, up_to_phase
        self.size, self.d = isometry.shape
        self.n = int(math.log2(self.size))
        self.logical = logical - np.trace(logical) / self.d * np.eye(self.d)
        self.scale = np.linalg.norm(self.logical) / math.sqrt(self.d)
        self.naive = coefficients(isometry @ self.logical @ isometry.conj().T)
        images = strings(self.n)[1] @ isometry
        if up_to_phase:
            images = (
                images - np.einsum("ab,pab->p", isometry.conj(), images)[:, None, None] * isometry / self.d
            )
        self.action = images.reshape(len(images), -1).view(float).T
        if len(free):
            spanned = orthonormal((isometry @ np.array(free)).reshape(len(free), -1).view(float).T)
            self.action = self.action - spanned @ (spanned.T @ self.action)

    @cached_property
    def basis(self):
        return accessible_basis(self.generators, self.n, self.closure)

    @cached_property
    def corrections(self):
        return scipy.linalg.null_space(self.action, rcond=1e-10)

    @cached_property
    def rows(self):
        return orthonormal(self.action.T).T

    @cached_property
    def equations(self):
        return equations(self.action)

    def lacking(self, h):
        return math.sqrt(self.size / self.d) * (h - self.basis @ (self.basis.T @ h))

    def residual(self, h):
        return np.linalg.norm(self.lacking(h))

    def error(self, h):
        return np.linalg.norm(self.action @ (h - self.naive)) / math.sqrt(self.d)

    def least_norm(self):
        u, s, vt = np.linalg.svd(self.lacking(self.corrections), full_matrices=False)
        step = vt[s > 1e-9].T @ (u[:, s > 1e-9].T @ self.lacking(self.naive) / s[s > 1e-9])
        return self.naive - self.corrections @ step

    def intersections(self, naive):
        """How many of these naive Hamiltonians' directions are reached with and without correction."""

        def common(space):
            rank = orthonormal(space).shape[1]
            return naive.shape[1] + rank - orthonormal(np.hstack([naive, space])).shape[1]

        return common(np.hstack([self.basis, self.corrections])), common(self.basis)

    def weights(self, cost):
        occurs = np.abs(self.basis).max(axis=1, initial=0) > 1e-9
        listed = cost.get("terms", {})
        base = np.where(occurs, cost.get("native", 1), cost.get("default", math.inf))
        return np.array([listed.get(name, w) for name, w in zip(strings(self.n)[0], base)], float)

    def optimum(self, objective, cost=None, lam=None):
        """The least value, or None if infeasible."""
        import cvxpy as cp

        cost = cost or {}
        rows = self.rows
        h, weights = cp.Variable(len(self.naive)), self.weights(cost)
        finite = np.nan_to_num(weights, posinf=0)
        allowed = np.eye(len(weights))
        if objective == "accessibility":
            return self.residual(self.least_norm()) ** 2
        if objective == "sparse":
            lam = 0.1 * self.scale if lam is None else lam
            native = self.basis @ cp.Variable(self.basis.shape[1]) if self.basis.size else 0
            value = self.size / self.d * cp.sum_squares(h - native) + lam * cp.norm1(h)
            program = cp.Problem(cp.Minimize(value), [self.equations @ (h - self.naive) == 0])
            return program.solve("CLARABEL")
        if objective == "exact" and self.closure == "span":
            usable = [g for g in self.generators if np.isfinite(weights[vector(g, self.n) != 0]).all()]
            allowed = np.array([vector(g, self.n) for g in usable]).reshape(-1, len(weights)).T
            prices = np.array([weights[column != 0].max() for column in allowed.T])
        else:
            if objective == "exact" or math.isinf(cost.get("default", math.inf)):
                listed = [
                    name in cost.get("terms", {}) and objective != "exact" for name in strings(self.n)[0]
                ]
                allowed = orthonormal(np.hstack([self.basis, allowed[:, listed]]))
            if np.isinf(weights).any() and allowed.size:
                _, s, vt = np.linalg.svd(allowed[np.isinf(weights)])
                allowed = allowed @ vt[np.count_nonzero(s > 1e-9) :].T
        reach = orthonormal(rows @ allowed)
        goal = rows @ self.naive
        if np.linalg.norm(goal - reach @ (reach.T @ goal)) > 1e-8:
            return None
        matrix, right = reach.T @ rows @ allowed, reach.T @ goal
        if objective == "weighted":
            scaled, free = finite[:, None] * allowed, np.linalg.svd(matrix)[2][len(matrix) :].T
            start = scaled @ np.linalg.lstsq(matrix, right)[0]
            directions = orthonormal(scaled @ free)
            return float(np.sum((start - directions @ (directions.T @ start)) ** 2))
        c = cp.Variable(allowed.shape[1])
        value = prices @ cp.abs(c) if self.closure == "span" else finite @ cp.abs(allowed @ c)
        return cp.Problem(cp.Minimize(value), [matrix @ c == right]).solve("CLARABEL")
