"""Limits and drift by a dense calculation over all strings, and seeded problems that have them."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from reference import Dense, codewords, coefficients, orthonormal, place, strings, vector

INF = math.inf
UNATTAINED = "unattained"
_TIGHT = {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-9}


class Setting(NamedTuple):
    """A generator by its strings, and the key of `limits` that bounds it."""

    terms: dict
    key: str | None = None


def _least(value, constraints):
    program = cp.Problem(cp.Minimize(value), constraints)
    program.solve("HIGHS") if value.is_pwl() else program.solve("CLARABEL", **_TIGHT)
    assert program.status in ("optimal", "optimal_inaccurate", "infeasible"), program.status
    return None if program.status == "infeasible" else program.value


@dataclass
class Limited:
    """`only` keeps just these limits: indices of settings, and names such as "per_qubit 3"."""

    dense: Dense
    settings: list
    limits: dict
    drift: dict
    cost: dict
    only: frozenset | None = None

    @cached_property
    def columns(self):
        return np.array([vector(setting.terms, self.dense.n) for setting in self.settings]).T

    @cached_property
    def always_on(self):
        return vector(self.drift, self.dense.n)

    @cached_property
    def weights(self):
        occurs = self.columns.any(axis=1) | (self.always_on != 0)
        base = np.where(occurs, self.cost.get("native", 1), self.cost.get("default", INF))
        listed = self.cost.get("terms", {})
        return np.array([listed.get(name, w) for name, w in zip(strings(self.dense.n)[0], base)], float)

    @cached_property
    def prices(self):
        return np.array([self.weights[column != 0].max() for column in self.columns.T])

    @cached_property
    def meeting(self):
        """For each qubit, which settings are those of two-qubit generators on it."""
        supports = [{int(f[1:]) for name in s.terms for f in name.split()} for s in self.settings]
        return np.array([[len(s) == 2 and q in s for s in supports] for q in range(self.dense.n)], float)

    def ranges(self, timed=False):
        """Each limit as a row over the settings, with its ends."""
        unit, named = np.eye(len(self.settings)), {}
        for index, setting in enumerate(self.settings):
            if setting.key:
                named[index] = unit[index], *self.limits[setting.key]
            elif timed and self.prices[index]:
                named[index] = unit[index], -1 / self.prices[index], 1 / self.prices[index]
        if "per_qubit" in self.limits:
            for qubit, row in enumerate(self.meeting):
                named[f"per_qubit {qubit}"] = row, *self.limits["per_qubit"]
        return [limit for name, limit in named.items() if self.only is None or name in self.only]

    def within(self, c, time=None):
        scale, ranges = 1 if time is None else time, self.ranges(time is not None)
        sides = [(sign * row, end) for row, low, high in ranges for sign, end in ((-1, -low), (1, high))]
        sides = [side for side in sides if side[1] < INF]
        rows, ends = (np.array([side[part] for side in sides]) for part in (0, 1))
        return [rows @ c <= ends * scale] if sides else []

    def equivalent(self, h):
        return [self.dense.equations @ h == self.dense.equations @ self.dense.naive]

    def made_of(self, columns, x, offset):
        """That offset + columns·x is equivalent, by independent equations; None if it cannot be."""
        rows = self.dense.rows
        reach, goal = orthonormal(rows @ columns), rows @ (self.dense.naive - offset)
        if np.linalg.norm(goal - reach @ (reach.T @ goal)) > 1e-8:
            return None
        return [reach.T @ rows @ columns @ x == reach.T @ goal] if reach.size else []

    def squared_residual(self, h, c):
        return self.dense.size / self.dense.d * cp.sum_squares(h - self.always_on - self.columns @ c)

    def nearest(self, h):
        """The point of D that is nearest to h, and the residual."""
        c = cp.Variable(len(self.settings))
        square = _least(self.squared_residual(h, c), self.within(c))
        return self.always_on + self.columns @ c.value, math.sqrt(max(square, 0))

    def optimum(self, objective, lam=0.0):
        """The least value; None if infeasible, and UNATTAINED if no Hamiltonian has it."""
        c, h = cp.Variable(len(self.settings)), cp.Variable(len(self.always_on))
        if objective in ("accessibility", "sparse"):
            value = self.squared_residual(h, c) + (lam * cp.norm1(h) if objective == "sparse" else 0)
            return _least(value, self.equivalent(h) + self.within(c))
        if objective == "weighted":
            return self._weighted(c, h)
        allowed = [c[index] == 0 for index in np.flatnonzero(np.isinf(self.prices))]
        if objective == "fastest":
            return self._fastest(c, allowed)
        if (exact := self.made_of(self.columns, c, self.always_on)) is None:
            return None
        constraints = exact + allowed + self.within(c)
        value = _least(np.nan_to_num(self.prices, posinf=0) @ cp.abs(c), constraints)
        return value if objective == "exact" or value is None else self._cheapest(c, constraints)

    def _weighted(self, c, h):
        if math.isfinite(self.cost.get("default", INF)):
            constraints = self.equivalent(h)
        else:
            listed = [name in self.cost.get("terms", {}) for name in strings(self.dense.n)[0]]
            columns = np.hstack([self.columns, np.eye(len(listed))[:, listed]])
            x = cp.Variable(columns.shape[1])
            if (exact := self.made_of(columns, x, self.always_on)) is None:
                return None
            h, constraints = self.always_on + columns @ x, exact + self.within(x[: c.size])
        listed = self.cost.get("terms", {})
        constraints += [
            h[strings(self.dense.n)[0].index(name)] == 0 for name in listed if listed[name] == INF
        ]
        return _least(cp.sum_squares(cp.multiply(np.nan_to_num(self.weights, posinf=0), h)), constraints)

    def _fastest(self, c, allowed):
        time = cp.Variable(nonneg=True)
        exact = self.made_of(np.column_stack([self.columns, self.always_on]), cp.hstack([c, time]), 0)
        if exact is None or (least := _least(time, exact + allowed + self.within(c, time))) is None:
            return None
        if least > 1e-9 or not self.dense.scale:
            return least
        # No H but zero is in 0·D, so what is left is whether any positive time will do.
        later = _least(time, [*exact, *allowed, *self.within(c, time), time >= 1e-4])
        return None if later is None else UNATTAINED

    def _cheapest(self, c, constraints):
        """The price of the first support that will do, in order of price."""
        unused = cp.Parameter(c.size)
        program = cp.Problem(cp.Minimize(0), [*constraints, cp.multiply(unused, c) == 0])
        supports = np.array(list(itertools.product((False, True), repeat=c.size)))
        refused = np.zeros(len(supports), bool)
        bills = np.where(supports, self.prices, 0).sum(axis=1)

        def serves(support):
            unused.value = 1.0 - support
            return program.solve("HIGHS") == 0

        for index in np.argsort(bills, kind="stable"):
            if refused[index]:
                continue
            if serves(support := supports[index].copy()):
                return bills[index]
            # Grow a support that fails as far as it goes, to refuse all its subsets at once.
            for other in np.flatnonzero(~support):
                support[other] = True
                support[other] = not serves(support)
            refused |= ~(supports & ~support).any(axis=1)
        raise AssertionError("the whole support serves")


def _stabilizer(stabilizers, logical_x, logical_z):
    table = {"stabilizers": stabilizers, "logical_x": logical_x, "logical_z": logical_z}
    return table, codewords(stabilizers, logical_x, logical_z), 1


def _by_words(words, gauge=1):
    words = np.linalg.qr(np.array(words, complex))[0]
    kets = [
        {
            f"{row:0{len(words).bit_length() - 1}b}": [a.real, a.imag]
            for row, a in enumerate(word.tolist())
            if a
        }
        for word in words.T
    ]
    return {"codewords": kets} | ({"gauge_dimension": gauge} if gauge > 1 else {}), words, gauge


PAPER = _stabilizer(["-XXXX", "ZZZZ"], ["XXII", "IXIX"], ["ZIZI", "IIZZ"])
_SQUARE = codewords(["XXXX", "ZZZZ"], ["XXII", "XIXI"], ["ZIZI", "ZZII"])
_GAUGED = {"gauge": ["XIXI", "IXIX", "ZZII", "IIZZ"], "logical_x": ["XXII"], "logical_z": ["ZIZI"]}
CODES = [
    PAPER,
    _stabilizer(["ZZI", "IZZ"], ["XXX"], ["ZII"]),
    _stabilizer(["-ZZ"], ["XX"], ["ZI"]),
    _by_words(np.eye(4)[:, [1, 2]]),
    _by_words(np.eye(8)[:, [4, 2, 1]]),
    _by_words(np.eye(8)[:, [4, 2, 1]] @ [[1, 1], [-1, 1], [0, -2]]),
    (_GAUGED, _SQUARE, 2),
    _by_words(_SQUARE, 2),
]
_COUPLINGS = {
    "ZZ": {"ZZ": 1},
    "XX": {"XX": 1},
    "YY": {"YY": 1},
    "XX + YY": {"XX": 1, "YY": 1},
    "(XX + YY + ZZ)/2": {"XX": 0.5, "YY": 0.5, "ZZ": 0.5},
}


def _hermitian_basis(size):
    units = np.eye(size * size).reshape(-1, size, size)
    return [part for unit in units for part in (unit + unit.T, 1j * (unit - unit.T)) if part.any()]


def dense_problem(code, logical, layout, qubits, up_to_phase=False):
    _, words, gauge = code
    isometry, whole = place(words, np.kron(logical, np.eye(gauge)), layout, qubits)
    spare = np.eye(2 ** (qubits - len(layout)))
    free = [np.kron(np.kron(np.eye(len(logical)), g), spare) for g in _hermitian_basis(gauge)] * (gauge > 1)
    return Dense(isometry, whole, [], "span", up_to_phase, free)


def placed_settings(device, qubits):
    """The generators of a [device] table whose couplings are among those above."""
    named = [(letter, {f"{letter}{q}": 1}) for q in range(qubits) for letter in device.get("fields", ())] + [
        (kind, {f"{p[0]}{a} {p[1]}{b}": value for p, value in _COUPLINGS[kind].items()})
        for a, b in device["edges"]
        for kind in device["couplings"]
    ]
    return [Setting(terms, kind) for kind, terms in named]


def text_of(terms):
    return " + ".join(f"{float(value)!r} {name}" for name, value in terms.items())


def _random_range(random, planted):
    """A range that mostly holds the planted settings with little to spare, and so often excludes 0."""
    low, high = planted.min() - random.uniform(0.01, 0.1), planted.max() + random.uniform(0.01, 0.1)
    size, shape = max(-low, high), random.integers(10)
    shapes = [(low, INF), (-INF, high), (-size, size), (min(low, 0), max(high, 0)), (-size / 3, size / 3)]
    return [float(end) for end in (shapes[shape] if shape < len(shapes) else (low, high))]


def _plant(random, code, layout, qubits, up_to_phase, columns, drift, zero):
    """Settings that keep the code, as nearly as they can, and the logical Hamiltonian that they make."""
    dimension = code[1].shape[1] // code[2]
    blank = dense_problem(code, np.zeros((dimension, dimension)), layout, qubits, up_to_phase)
    basis = np.array([b - np.trace(b) / dimension * np.eye(dimension) for b in _hermitian_basis(dimension)])
    wholes = [place(code[1], np.kron(b, np.eye(code[2])), layout, qubits)[1] for b in basis]
    logicals = coefficients(blank.v @ np.array(wholes) @ blank.v.conj().T).T * (not zero)
    system = blank.action @ np.hstack([columns, -logicals])
    system[np.abs(system) < 1e-12] = 0
    x = random.normal(scale=0.3, size=system.shape[1])
    x -= np.linalg.lstsq(system, system @ x + blank.action @ drift, rcond=1e-9)[0]
    logical = np.tensordot(x[columns.shape[1] :], basis, 1) * (not zero)
    kept = np.linalg.norm(system @ x + blank.action @ drift) < 1e-9
    return x[: columns.shape[1]], logical * (np.abs(logical) > 1e-9), kept


def random_case(seed):
    """The tables of a problem, and its dense twin. D is never empty."""
    random = np.random.default_rng([19, seed])
    code = CODES[seed % len(CODES)]
    size = len(code[1]).bit_length() - 1
    qubits = size + int(size < 4 and random.random() < 0.3)
    layout, up_to_phase = random.permutation(qubits)[:size].tolist(), bool(random.random() < 0.4)
    zero, has_drift, pairs = (
        random.random() < 0.12,
        random.random() < 0.6,
        list(itertools.combinations(range(qubits), 2)),
    )
    for _ in range(20):
        edges = [list(pairs[index]) for index in random.permutation(len(pairs))[: random.integers(2, 5)]]
        couplings = random.permutation(list(_COUPLINGS))[: random.integers(1, 3)].tolist()
        device = {"edges": edges, "couplings": couplings, "fields": ["Z"] * int(random.integers(2))}
        settings = placed_settings(device, qubits)
        strays = [f"Z{a} Z{b}" for a, b in pairs] + [f"Z{q}" for q in range(qubits)]
        drift = {str(name): random.normal(scale=0.1) for name in random.choice(strays, 2 * has_drift)}
        columns = np.array([vector(setting.terms, qubits) for setting in settings]).T
        planted, logical, kept = _plant(
            random, code, layout, qubits, up_to_phase, columns, vector(drift, qubits), zero
        )
        if (kept or random.random() < 0.05) and (zero or logical.any()):
            break
    cost = {"default": 3.0} if random.random() < 0.2 else {}
    names = sorted({name for setting in settings for name in setting.terms} | {strays[0]})
    listed = {
        str(name): float(random.choice([0.5, 2, INF], p=[0.45, 0.45, 0.1]))
        for name in random.choice(names, 2)
    }
    cost |= {"terms": listed} if random.random() < 0.5 else {}
    limits = {
        kind: _random_range(random, planted[[setting.key == kind for setting in settings]])
        for kind in [*couplings, *device["fields"]]
        if random.random() < 0.75
    }
    settings = [setting._replace(key=setting.key if setting.key in limits else None) for setting in settings]
    if not limits or random.random() < 0.8:
        index = random.integers(len(settings))
        settings[index] = settings[index]._replace(key=text_of(settings[index].terms))
        limits[settings[index].key] = _random_range(random, planted[[index]])
    limited = Limited(
        dense_problem(code, logical, layout, qubits, up_to_phase), settings, limits, drift, cost
    )
    if random.random() < 0.35:
        ends = np.array([limits[setting.key] if setting.key else [-0.5, 0.5] for setting in settings])
        sums = limited.meeting @ np.clip(planted, *ends.T)
        limits["per_qubit"] = [float(min(sums.min(), 0) - 0.02), float(max(sums.max(), 0) + 0.02)]
    device |= {"qubits": qubits, "layout": layout, "limits": limits} | (
        {"drift": text_of(drift)} if drift else {}
    )
    return (code[0], {"matrix": logical, "up_to_phase": up_to_phase}, device, cost), limited
