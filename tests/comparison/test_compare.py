"""Comparisons: rows, the frontier, the files, and long runs."""

import csv
import itertools
import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import reference
from cases import CVXPY_SOLVERS, PI, PROBLEMS, RING, cnot, random_case, random_string, seeds, spawn

import convexstab as cs
from convexstab.comparison import tasks
from convexstab.model.device import changed_device

RING_FILE = PROBLEMS / "cnot_422_ring.toml"
FEW = {"objectives": ["accessibility", "sparse"], "solvers": ["pinv", "osqp"]}


def timeless(rows):
    return [{key: value for key, value in row.items() if not key.endswith("seconds")} for row in rows]


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ring")
    return cs.compare(RING_FILE, out=folder), folder


def test_every_pairing_has_a_row_or_a_reason(ring):
    rows = ring[0].rows
    naive, *solved = rows
    assert (naive["objective"], naive["terms"]) == ("naive", 12)
    assert {row["solver"] for row in solved} == {"pinv", "pinv-dense", *CVXPY_SOLVERS}
    for row in solved:
        if row["status"] == "skipped":
            assert row["note"]
        else:
            assert (row["claimed"], row["status"], row["gap"], row["residual"]) == (
                "optimal",
                "optimal",
                0,
                0,
            )
            assert row["terms"] == (12 if row["objective"] in ("accessibility", "weighted") else 3)
            assert row["l1"] == pytest.approx(3 * PI / 4)
    assert len({row["lam"] for row in rows if (row["objective"], row["solver"]) == ("sparse", "osqp")}) == 5


def test_the_files_hold_the_same_rows(ring):
    comparison, folder = ring
    with (folder / "rows.csv").open(newline="") as stream:
        saved = list(csv.DictReader(stream))
    assert saved == [{k: "" if v is None else str(v) for k, v in row.items()} for row in comparison.rows]
    markdown, page = ((folder / name).read_text() for name in ("report.md", "report.html"))
    (summary,) = comparison.to_dict()["problems"]
    assert markdown.count("| optimal |") == len(summary["answers"]) + len(summary["solvers"])
    for text in (markdown, page):
        assert "lam changes nothing" in text
        assert comparison.to_dict()["problems"][0]["hash"] in text


def test_every_format_opens_with_the_problem_and_its_answer(ring):
    comparison, folder = ring
    winner = cs.solve(cs.load(RING_FILE), objective="exact").native
    for text in (str(comparison), *((folder / name).read_text() for name in ("report.md", "report.html"))):
        opening = text[: text.index("found by")]
        terms = [f"{value:+.4g} {name}" for name, value in winner.items()]
        for fact in ("-XXXX", "+IXIX", "-0.7854 Z0 X1", "4 edges of weight 1", *terms):
            assert fact in opening
        assert text.count("Skipped") == 1


def test_one_row_for_each_distinct_answer():
    posed = cs.load(PROBLEMS / "cnot_422_uneven.toml")
    names = ["accessibility", "weighted", "exact", "cheapest"]
    comparison = cs.compare(posed, objectives=names, solvers=["pinv", "scs", "highs"], frontier=False)
    best, naive, *others = comparison.to_dict()["problems"][0]["answers"]
    assert (best["recommended"], naive["found_by"]) == (True, "naive")
    assert "cheapest" in best["found_by"]
    # The last two have equal counts and norms, and differ only in their coefficients.
    for answer, name in zip([best, *others], ["exact", "accessibility", "weighted"], strict=True):
        assert answer["found_by"].startswith(name)
        assert answer["native"] == pytest.approx(cs.solve(posed, objective=name).native)
    assert {"1", "3", "1 to 5"} <= {text.get_text() for text in comparison.plot_device().axes[0].texts}


def test_solvers_show_their_own_iterations_and_error(registries):
    seen = []

    def rough(program, time_limit, max_iter):
        program.solve("CLARABEL")
        seen.append(program.solver_stats.num_iters)
        for variable in program.variables():
            variable.value = variable.value * 1.001

    cs.register_solver("rough", rough)
    comparison = cs.compare(RING_FILE, objectives="exact", solvers=["rough", "highs"], frontier=False)
    (summary,) = comparison.to_dict()["problems"]
    ours, highs = summary["solvers"]
    assert ours["iterations"] == sum(seen) > 0
    assert highs["solver_error"] < 1e-9 < 1e-4 < ours["solver_error"] < 1e-2
    assert len(summary["answers"]) == 2


def test_the_recommendation_ignores_the_clock(monkeypatch):
    entries, noise = tasks.entries, np.random.default_rng(0)
    monkeypatch.setattr(
        tasks,
        "entries",
        lambda *given: (e | {"solve_seconds": noise.uniform(0, 99)} for e in entries(*given)),
    )
    for solvers in itertools.permutations(["osqp", "clarabel", "highs"]):
        comparison = cs.compare(
            RING_FILE, objectives=["sparse", "exact"], solvers=solvers, lams=0.1, frontier=False
        )
        best = comparison.to_dict()["problems"][0]["best"]
        assert best == {"objective": "exact", "solver": "clarabel", "lam": None}


def test_a_forbidden_term_is_not_recommended():
    posed = cnot([[1, 3]], "span", cost={"terms": {"Z1 Z3": float("inf")}})
    assert "No accessible row keeps to" in str(cs.compare(posed, solvers=["pinv", "highs"], frontier=False))


def test_a_row_that_needs_more_time_says_so():
    posed = cnot([[1, 3]], "span", limits={"XX": PI / 8}, drift="0.1 Z1 Z3")
    text = " ".join(
        str(cs.compare(posed, objectives=["accessibility", "fastest"], solvers="clarabel")).split()
    )
    for fact in ("XX in [-0.3927, 0.3927]", "drift +0.1 Z1 Z3", "This one takes time 2,"):
        assert fact in text


def test_plots_and_notebooks(ring):
    comparison = ring[0]
    figures = [comparison.plot_frontier(), comparison.plot_times("cnot_422_ring"), comparison.plot_device()]
    assert all("<svg" in figure._repr_svg_() for figure in [*figures, cs.solve(cnot(RING)).plot()])
    assert "Use " in comparison._repr_html_()
    assert "X1 X3" in cs.solve(cnot(RING))._repr_html_()


def test_a_sweep_builds_one_model(monkeypatch):
    from convexstab.convex.model import Model

    built, build = [], Model.__init__
    monkeypatch.setattr(Model, "__init__", lambda *arguments: built.append(build(*arguments)))
    assert len(cs.compare(RING_FILE, objectives="sparse", solvers="osqp", lams=[0.1, 0.2, 0.3]).rows) == 4
    assert len(built) == 1


def reference_distance(dense, native):
    """From an operator to the equivalent Hamiltonians, in the units of the residual."""
    apart = reference.vector(native, dense.n) - dense.naive
    return (
        np.linalg.norm(apart - dense.corrections @ (apart @ dense.corrections))
        * (dense.size / dense.d) ** 0.5
    )


@pytest.mark.parametrize("seed", seeds(14))
def test_the_frontier_with_limits_and_drift_against_brute_force(seed):
    import cvxpy as cp

    case, random = random_case(5100 + seed), np.random.default_rng(seed)
    dense, posed = case.dense, case.problem
    generators = list({str(sorted(g)): g for g in dense.generators}.values())[:5]
    names = [" ".join(f"{value:+} {name}" for name, value in g.items()) for g in generators]
    choices = np.array([(-0.3, 0.3), (0, 1), (-1, 0), (0.1, 0.6), (-np.inf, np.inf), (-np.inf, 0.2)])
    ranges = choices[random.integers(len(choices), size=len(names))]
    per_qubit = [-0.2, 0.7] if seed % 2 else None
    drift = {random_string(random, dense.n): 0.2} if seed % 3 else {}
    device = cs.Device(
        generators=names,
        qubits=dense.n,
        layout=posed.layout,
        limits=dict(zip(names, ranges.tolist())) | ({"per_qubit": per_qubit} if per_qubit else {}),
        drift=drift or None,
    )
    columns, start = (
        np.array([reference.vector(g, dense.n) for g in generators]).T,
        reference.vector(drift, dense.n),
    )
    ends = [{int(factor[1:]) for name in g for factor in name.split()} for g in generators]
    meeting = np.array([[len(qubits) == 2 and q in qubits for qubits in ends] for q in range(dense.n)], float)
    c, off = cp.Variable(len(names)), cp.Parameter(len(names))
    allowed = [c >= np.maximum(ranges[:, 0], -1e3), c <= np.minimum(ranges[:, 1], 1e3)]
    allowed += [meeting @ c >= per_qubit[0], meeting @ c <= per_qubit[1]] if per_qubit else []
    error = cp.norm(dense.action @ columns @ c + dense.action @ (start - dense.naive)) / dense.d**0.5
    fit = cp.Problem(cp.Minimize(error), [*allowed, cp.multiply(off, c) == 0])
    least = [np.inf] * (len(names) + 1)
    for used in itertools.product((0, 1), repeat=len(names)):
        off.value = 1.0 - np.array(used)
        least[sum(used)] = min(least[sum(used)], fit.solve("CLARABEL"))

    points = cs.compare(
        cs.Problem(posed.code, posed.target, device), objectives="exact", solvers="pinv"
    ).frontier
    for point in points:
        native = reference.vector(point["native"], dense.n)
        assert cp.Problem(cp.Minimize(cp.norm1(columns @ c + start - native)), allowed).solve("HIGHS") < 1e-7
        assert point["proved"]
        assert (point["logical_error"], dense.error(native)) == pytest.approx(
            [least[point["terms"]]] * 2, abs=2e-6
        )
        assert reference_distance(dense, point["native"]) == pytest.approx(point["residual"], abs=1e-7)
    for terms, error in enumerate(least):
        reached = [point["logical_error"] for point in points if point["terms"] <= terms]
        nothing = dense.scale if least[0] < np.inf and not drift else np.inf
        assert min(reached, default=nothing) == pytest.approx(error, abs=2e-6)


def test_a_long_limited_frontier_says_what_it_has_not_proved():
    posed = cs.load(PROBLEMS / "one_hot_dense.toml")
    device = posed.device.to_dict()
    device["limits"] = dict.fromkeys(device["couplings"], 0.2) | {"per_qubit": 0.3}
    comparison = cs.compare(cs.Problem(posed.code, posed.target, device), objectives="exact", solvers="pinv")
    errors = [point["logical_error"] for point in comparison.frontier]
    assert errors == sorted(errors, reverse=True)
    assert {point["proved"] for point in comparison.frontier} == {True, False}
    assert "per_qubit in [-0.3, 0.3]" in " ".join(str(comparison).split())


@pytest.mark.parametrize("seed", seeds(25))
def test_the_frontier_against_brute_force(seed):
    case = random_case(5000 + seed)
    dense = case.dense
    spanned = cs.Problem(
        case.problem.code, case.problem.target, changed_device(case.problem.device, closure="span")
    )
    columns = dense.action @ np.array([reference.vector(g, dense.n) for g in dense.generators]).T
    goal = dense.action @ dense.naive

    def error(chosen):
        basis = reference.orthonormal(columns[:, list(chosen)])
        return np.linalg.norm(goal - basis @ (basis.T @ goal)) / dense.d**0.5

    points = cs.compare(spanned, objectives="accessibility", solvers="pinv").frontier
    assert [point["terms"] for point in points] == list(range(1, len(points) + 1))
    for point in points:
        assert dense.error(reference.vector(point["native"], dense.n)) == pytest.approx(
            point["logical_error"], abs=1e-7
        )
        assert reference_distance(dense, point["native"]) == pytest.approx(point["residual"], abs=1e-7)
        if point["proved"] and point["terms"] <= 4:
            least = min(map(error, itertools.combinations(range(columns.shape[1]), point["terms"])))
            assert point["logical_error"] == pytest.approx(least, abs=1e-7)
    last = points[-1]["logical_error"] if points else dense.scale
    assert last == pytest.approx(error(range(columns.shape[1])), abs=1e-7)


def test_a_failing_solver_costs_its_own_rows(registries):
    cs.register_solver("broken", lambda program, time_limit, max_iter: 1 / 0)
    rows = cs.compare(RING_FILE, objectives="exact", solvers=["broken", "highs"]).rows
    assert [row["status"] for row in rows[1:]] == ["failed", "optimal"]
    assert "ZeroDivisionError" in rows[1]["note"]


def test_a_failed_row_is_credited_with_nothing(registries):
    def astray(program, time_limit, max_iter):
        program.solve("CLARABEL")
        for variable in program.variables():
            variable.value = np.full(variable.shape, np.nan) if variable.value is None else variable.value + 7

    cs.register_solver("astray", astray)
    comparison = cs.compare(RING_FILE, objectives="sparse", solvers="astray", lams=0.1, frontier=False)
    row, (summary,) = comparison.rows[1], comparison.to_dict()["problems"]
    assert (row["status"], row["accessible"]) == ("failed", False)
    assert {row[key] for key in ("terms", "residual", "objective_value", "gap", "bound")} == {None}
    assert ([answer["found_by"] for answer in summary["answers"]], summary["best"]) == (["naive"], None)


def test_a_stopped_row_gives_its_bound(monkeypatch):
    run_with = tasks.run_with
    monkeypatch.setattr(
        tasks, "run_with", lambda *given: replace(run_with(*given), status="limit", bound=2.0)
    )
    comparison = cs.compare(RING_FILE, objectives="exact", solvers="highs", frontier=False)
    assert (comparison.rows[1]["bound"], comparison.rows[1]["gap"]) == (2, pytest.approx(3 * PI / 4 - 2))
    assert "Stopped exact with highs: value 2.35619 and lower bound 2." in str(comparison)


def test_a_sweep_says_so_and_times_its_stages_apart(ring):
    comparison = ring[0]
    (summary,) = comparison.to_dict()["problems"]
    for total in summary["solvers"]:
        rows = [r for r in comparison.rows if all(r[key] == total[key] for key in ("objective", "solver"))]
        assert total["solves"] == len(rows) == (5 if total["objective"] == "sparse" else 1)
        for stage in ("build_seconds", "solve_seconds"):
            assert total[stage] == pytest.approx(sum(row[stage] for row in rows))
    assert "A row of sparse is 5 solves" in str(comparison)
    assert [axes.get_xlabel() for axes in comparison.plot_times().axes] == [
        "solve time, ms",
        "build time, ms",
    ]
    assert [axes.get_ylabel() for axes in comparison.plot_frontier().axes] == ["residual", "logical error"]


def crash(program, time_limit, max_iter):
    os._exit(1)


def test_a_crashing_worker_costs_its_own_rows(registries):
    cs.register_solver("crash", crash)
    rows = cs.compare(RING_FILE, objectives="accessibility", solvers=["crash", "pinv"], jobs=2).rows
    assert [row["status"] for row in rows] == ["optimal", "failed", "optimal"]


def test_limits_are_for_each_row():
    assert {row["status"] for row in cs.compare(RING_FILE, time_limit=0, **FEW).rows[1:]} == {
        "limit",
        "skipped",
    }
    stopped = cs.compare(RING_FILE, objectives="sparse", solvers="scs", lams=0.1, max_iter=2).rows[1]
    assert (stopped["claimed"], stopped["status"]) == ("optimal_inaccurate", "limit")


def test_users_text_stays_text(tmp_path):
    name = "=cmd|' /C calc'!A0 <script>alert(1)</script> [x](http://e.example) *b*\x1b[31m;@SUM(1)"
    posed = replace(cnot(RING), name=name, description="# <img src=x onerror=alert(1)> {{ 7*7 }}")
    comparison = cs.compare(posed, out=tmp_path, **FEW)
    page, markdown = ((tmp_path / file).read_text() for file in ("report.html", "report.md"))
    for text in (page, markdown):
        assert "<script" not in text
        assert "<img src=x" not in text
    assert "](" not in markdown.replace(r"\]\(", "")
    assert "\x1b" not in str(comparison)
    with (tmp_path / "rows.csv").open(newline="") as stream:
        cell = list(csv.reader(stream))[1][0]
    assert cell.startswith("'=")
    assert ";@" not in cell


def test_other_peoples_files_are_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "report.md").write_text("mine too")
    with pytest.raises(cs.InputError, match="did not write"):
        cs.compare(RING_FILE, out=tmp_path, **FEW)
    assert {path.read_text() for path in tmp_path.iterdir()} == {"mine", "mine too"}
    cs.compare(RING_FILE, out=tmp_path, overwrite=True, **FEW)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_rerun_does_only_what_is_missing_damaged_or_edited(tmp_path, monkeypatch):
    path = shutil.copy(RING_FILE, tmp_path)
    first = cs.compare(path, out=tmp_path / "out", **FEW)
    done, entries = [], tasks.entries
    monkeypatch.setattr(
        tasks, "entries", lambda task, builds: done.extend(task.lams) or entries(task, builds)
    )
    assert cs.compare(path, out=tmp_path / "out", **FEW).rows == first.rows
    assert not done
    saved = sorted((tmp_path / "out/.convexstab-rows").iterdir())
    saved[0].unlink()
    saved[1].write_text(saved[1].read_text()[:40])
    saved[2].write_text(saved[2].read_text().replace('"note": "', '"note": "edited'))
    assert timeless(cs.compare(path, out=tmp_path / "out", **FEW).rows) == timeless(first.rows)
    assert len(done) == 3
    (tmp_path / RING_FILE.name).write_text(RING_FILE.read_text().replace('"lie"', '"span"'))
    assert cs.compare(path, out=tmp_path / "out", **FEW).rows[1]["terms"] == 6


def wait_for_rows(folder, count):
    deadline = time.monotonic() + 120
    while len(list(folder.glob(".convexstab-rows/*.json"))) < count:
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_killed_run_resumes(ring, tmp_path):
    arguments = ["compare", str(RING_FILE), "--out", str(tmp_path), "--json"]
    with subprocess.Popen(
        [sys.executable, "-m", "convexstab", *arguments], stdout=subprocess.DEVNULL
    ) as process:
        wait_for_rows(tmp_path, 5)
        process.kill()
    before = {path: path.read_text() for path in tmp_path.glob(".convexstab-rows/*.json")}
    resumed = spawn(*arguments, "--jobs", 2)
    assert timeless(json.loads(resumed.stdout)["rows"]) == timeless(ring[0].rows)
    assert before == {path: path.read_text() for path in before}


def test_any_executor(ring):
    with ThreadPoolExecutor(2) as executor:
        assert timeless(cs.compare(RING_FILE, executor=executor).rows) == timeless(ring[0].rows)


def test_a_dask_cluster_that_loses_a_worker(ring, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        ThreadPoolExecutor(1) as background,
    ):
        # The workers start elsewhere, so they could not open this relative path.
        arguments = "compare", RING_FILE.name, "--out", tmp_path / "out", "--json"
        running = background.submit(spawn, *arguments, "--scheduler", cluster.scheduler_address, cwd=PROBLEMS)
        wait_for_rows(tmp_path / "out", 2)
        os.kill(cluster.workers[0].pid, 9)
        assert not running.done()
        output = json.loads(running.result().stdout)
    assert timeless(output["rows"]) == timeless(ring[0].rows)
    assert output["frontier"] == ring[0].frontier
