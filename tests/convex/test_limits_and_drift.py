"""Every objective under limits and drift, against known answers and a dense calculation."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from cases import seeds
from limits_reference import PAPER, UNATTAINED, Limited, dense_problem, placed_settings, random_case
from reference import vector

import convexstab as cs

PI, INF, LAM = math.pi, math.inf, 0.05
OBJECTIVES = ("accessibility", "sparse", "weighted", "exact", "cheapest", "fastest")
SEEDS = [*seeds(24), 220, 226]  # the last two list a tied string beside limits
RING = [[0, 2], [1, 3], [0, 1], [2, 3]]
KINDS = ("XX", "YY", "ZZ")
STRAY = {"Z0 Z1": 0.05}
KNOWN = [
    (RING, dict.fromkeys(KINDS, (-0.5, 0.5)), {}, "exact", 3 * PI / 4),
    (RING, dict.fromkeys(KINDS, (-0.25, 0.25)), {}, "exact", None),
    (RING, dict.fromkeys(KINDS, (-0.25, 0.25)), {}, "accessibility", 3 * (PI / 4 - 0.5) ** 2),
    (RING, {"ZZ": (-INF, 0)}, {}, "accessibility", PI**2 / 16),
    (RING, dict.fromkeys(KINDS, (0, 1)), {}, "fastest", PI / 4),
    (RING, dict.fromkeys(KINDS, (-1, 1)), {}, "fastest", PI / 8),
    ([[1, 3], [2, 3]], {}, STRAY, "exact", 3 * PI / 4 + 0.05),
    ([[1, 3]], {}, STRAY, "accessibility", 0.0025),
]
case = cache(random_case)


def cnot_problem(edges, limits, drift):
    return cs.Problem(PAPER[0], {"gate": "CNOT 0 1"}, cs.Device(edges, limits=limits, drift=drift))


@pytest.mark.parametrize(("edges", "limits", "drift", "objective", "value"), KNOWN)
def test_the_reference_gives_the_known_answers(edges, limits, drift, objective, value):
    logical = -PI / 2 * np.kron(np.diag([0, 1]), [[1, -1], [-1, 1]])
    settings = placed_settings({"edges": edges, "couplings": KINDS}, 4)
    settings = [setting._replace(key=setting.key if setting.key in limits else None) for setting in settings]
    limited = Limited(dense_problem(PAPER, logical, range(4), 4), settings, limits, drift, {})
    assert limited.optimum(objective) == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize(("edges", "limits", "drift", "objective", "value"), KNOWN)
def test_known_answers(edges, limits, drift, objective, value):
    problem = cnot_problem(edges, limits, drift)
    result = cs.solve(problem, objective)
    assert result.status == ("infeasible" if value is None else "optimal")
    assert result.objective_value == pytest.approx(value, abs=1e-7)
    assert cs.verify(problem, result).valid


def test_limits_spread_the_cnot_over_six_terms():
    assert len(cs.solve(cnot_problem(*KNOWN[0][:3]), "exact").native) == 6


def test_the_codes_freedom_cancels_a_stray_coupling():
    assert cs.solve(cnot_problem([[1, 3], [2, 3]], {}, STRAY), "exact").settings["Z2 Z3"] == pytest.approx(
        -0.05
    )


@cache
def expected(seed, objective):
    return case(seed)[1].optimum(objective, LAM)


@cache
def solved(seed, objective):
    return cs.solve(cs.Problem(*case(seed)[0]), objective, lam=LAM if objective == "sparse" else None)


def answers(seed, objectives=OBJECTIVES):
    return [(o, solved(seed, o)) for o in objectives if expected(seed, o) not in (None, UNATTAINED)]


def index_of(limited, name):
    """The setting that a key of `settings` or `conflict` names, by the factors in it."""
    factors = sorted(word for word in name.split() if word[0] in "XYZ")
    (index,) = [i for i, s in enumerate(limited.settings) if sorted(" ".join(s.terms).split()) == factors]
    return index


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", SEEDS)
def test_status_and_value(seed, objective):
    if (value := expected(seed, objective)) == UNATTAINED:
        with pytest.raises(cs.InputError, match="limit"):
            solved(seed, objective)
        return
    result = solved(seed, objective)
    assert result.status == ("infeasible" if value is None else "optimal")
    assert result.objective_value == pytest.approx(value, abs=1e-6)
    assert cs.verify(result.problem, result).valid
    if value is not None:
        dense = case(seed)[1].dense
        assert dense.error(vector(result.hamiltonian, dense.n)) < 1e-8


@pytest.mark.parametrize("seed", SEEDS)
def test_settings_obey_the_limits_and_rebuild_native(seed):
    limited = case(seed)[1]
    for objective, result in answers(seed):
        time = result.objective_value if objective == "fastest" else 1
        settings = np.zeros(len(limited.settings))
        for name, value in (result.settings or {}).items():
            assert value
            settings[index_of(limited, name)] = value
        rebuilt = time * (limited.always_on + limited.columns @ settings)
        assert vector(result.native, limited.dense.n) == pytest.approx(rebuilt, abs=1e-8), objective
        for row, low, high in limited.ranges(objective == "fastest") if time else ():
            assert low - 1e-8 <= row @ settings <= high + 1e-8, objective


@pytest.mark.parametrize("seed", SEEDS)
def test_native_is_the_nearest_point_that_the_device_can_run(seed):
    limited = case(seed)[1]
    for objective, result in answers(seed, OBJECTIVES[:-1]):
        nearest, residual = limited.nearest(vector(result.hamiltonian, limited.dense.n))
        assert result.residual**2 == pytest.approx(residual**2, abs=1e-7), objective
        assert vector(result.native, limited.dense.n) == pytest.approx(nearest, abs=1e-4), objective
        assert not (result.accessible and residual > 1e-4), objective
        assert result.accessible or objective not in ("exact", "cheapest")


@pytest.mark.parametrize("seed", SEEDS)
def test_shadow_prices_lie_between_the_slopes_of_widening_and_narrowing(seed):
    limited, step = case(seed)[1], 1e-4
    for objective, result in answers(seed):
        if objective == "cheapest":
            assert result.shadow_prices is None
            continue
        prices, value = result.shadow_prices or {}, expected(seed, objective)
        assert prices.keys() <= limited.limits.keys()
        for key, (low, high) in limited.limits.items():
            wider, narrower = (
                replace(limited, limits=limited.limits | {key: (low - by, high + by)}).optimum(objective, LAM)
                for by in (step, -step)
            )
            price = prices.get(key, 0)
            slack = 1e-3 + 1e-2 * price
            assert (value - wider) / step <= price + slack, (objective, key)
            assert narrower is None or price - slack <= (narrower - value) / step, (objective, key)


@pytest.mark.parametrize("objective", ["weighted", "exact", "cheapest"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_conflict_cannot_hold_and_has_nothing_to_spare(seed, objective):
    limited, result = case(seed)[1], solved(seed, objective)

    def is_feasible(only):
        twin = "exact" if objective == "cheapest" else objective
        return replace(limited, only=frozenset(only)).optimum(twin) is not None

    assert bool(result.conflict) == (expected(seed, objective) is None and is_feasible(()))
    if result.conflict:
        names = {
            name if name.startswith("per_qubit") else index_of(limited, name) for name in result.conflict
        }
        assert not is_feasible(names)
        assert all(is_feasible(names - {name}) for name in names)
