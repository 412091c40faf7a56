"""`protected` in plots, comparisons, placement, sweeps and circuits."""

import csv
import io
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

import convexstab as cs

ISING = {"couplings": ["ZZ"], "fields": ["Z"]}
LINE = ISING | {"name": "line", "limits": {"Z": 4, "ZZ": [-2, 1]}}


def chain(field=0.3, device=LINE):
    """On LINE, flipping an end qubit costs 4."""
    return cs.Problem("repetition(3)", {"hamiltonian": f"{field} Z0"}, device)


def test_the_plot_of_a_saved_result_has_the_levels_of_the_dense_hamiltonian():
    result = cs.Result.from_dict(cs.solve(chain(), "protected").to_dict())
    result.problem = chain()
    axes = result.plot().axes[1]
    inside, outside = ([line[0, 1] for line in lines.get_segments()] for lines in axes.collections[:2])
    energies = result.to_sparse().diagonal().real
    assert inside == pytest.approx(sorted(energies[[0, 7]]))
    assert outside == pytest.approx(np.unique(energies[1:7].round(7))[: len(outside)])
    assert axes.get_title() == "energy gap 3.7"
    assert len(cs.solve(chain(), "exact").plot().axes) == 1


def test_the_frontier_is_the_gap_against_the_strength():
    comparison = cs.compare(chain(), objectives="protected", solvers="clarabel")
    points = comparison.to_dict()["frontier"]
    assert comparison.rows[1]["energy_gap"] == pytest.approx(3.7)
    assert "can give is 3.7" in comparison.to_dict()["problems"][0]["conclusion"]
    assert [point["strength"] for point in points if point["own"]] == [1]
    assert points[0]["strength"] == 0 and points[-1]["energy_gap"] < 0
    for point in points[::3]:
        alone = cs.solve(chain(0.3 * point["strength"]), "protected")
        assert point["energy_gap"] == pytest.approx(alone.energy_gap, abs=1e-6)
    assert [axes.get_ylabel() for axes in comparison.plot_frontier().axes] == ["energy gap"]


def test_beside_other_objectives_a_device_that_cannot_protect_says_so():
    problem = chain(device=LINE | {"limits": {"Z": 4, "ZZ": [0, 1]}})
    comparison = cs.compare(problem, objectives=["protected", "exact"], solvers="clarabel")
    conclusion = comparison.to_dict()["problems"][0]["conclusion"]
    assert conclusion.startswith("Use exact") and "cannot protect this code" in conclusion
    assert len(comparison.plot_frontier().axes) == 3


@pytest.mark.parametrize("objectives", [None, "protected"])
@pytest.mark.parametrize(("closure", "reason"), [("span", "unbounded"), ("lie", "closure")])
def test_rows_are_skipped_where_there_is_no_greatest_gap(objectives, closure, reason):
    problem = chain(device=ISING | {"name": "line", "closure": closure})
    comparison = cs.compare(problem, objectives=objectives, solvers="clarabel", lams=0.1)
    [row] = [row for row in comparison.rows if row["objective"] == "protected"]
    assert row["status"] == "skipped" and reason in row["note"]
    assert not any("strength" in point for point in comparison.frontier)


@pytest.mark.parametrize("code", ["repetition(3)", {"codewords": ["001", "110"]}])
@pytest.mark.parametrize("limits", [{"Z0 Z1": 0.2}, {"ZZ": [0, 1], "Z2": 0.1}])
def test_place_finds_the_greatest_gap_of_all_layouts(code, limits):
    device = ISING | {"edges": [[0, 1], [1, 2], [2, 3]], "limits": {"Z": 1, "ZZ": [-2, 1]} | limits}
    problems = [
        cs.Problem(code, {"hamiltonian": "0.3 Z0"}, device | {"qubits": 4, "layout": list(layout)})
        for layout in permutations(range(4), 3)
    ]
    gaps = [cs.solve(problem, "protected").energy_gap for problem in problems]
    result = cs.place(problems[0], "protected")
    assert result.energy_gap == pytest.approx(max(gaps), abs=1e-6)
    assert result.proven_optimal and cs.verify(problems[0], result).valid


def test_place_searches_a_large_device_without_claiming_a_proof():
    device = LINE | {"name": "line(40)", "layout": [0, 5, 9]}
    result = cs.place(chain(device=device), "protected", restarts=1, time_limit=1)
    assert not result.proven_optimal
    assert result.objective_value <= result.start["objective_value"]


def test_a_sweep_lists_its_gaps():
    table = cs.sweep(chain(), ["0 Z0", "0.3 Z0"], "protected").to_csv()
    assert [float(row["energy_gap"]) for row in csv.DictReader(io.StringIO(table))] == pytest.approx([4, 3.7])


def test_a_circuit_leaves_the_penalty_aside():
    protected = replace(chain(), options={"objective": "protected"})
    assert cs.circuit(protected).to_qasm() == cs.circuit(chain()).to_qasm()
