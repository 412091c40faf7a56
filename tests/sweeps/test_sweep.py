import csv
import io

import numpy as np
import pytest

import convexstab as cs
from convexstab.convex.coordinates import DenseEncoding

DEVICE = cs.Device([(0, 1), (1, 2), (2, 3), (0, 3)], fields=["Z"], limits={"Z": 2})
SCHEDULE = [f"{1 - s} X0 X1 + {1 - s} Y0 Y1 + {s} Z0" for s in (0, 0.25, 0.5, 1)]


@pytest.mark.parametrize("code", ["one_hot(4)", ["ZZZZ"]])
@pytest.mark.parametrize("objective", ["accessibility", "exact", "sparse"])
def test_each_point_is_what_solve_gives(code, objective):
    problem = cs.Problem(code, cs.Target.from_physical("Z0"), DEVICE)
    others = [{"Z1": 0.5}, {"physical": "Z1 + X0 X1", "projected": True}, cs.Target.from_gate("RZ(0.3) 0")]
    results = cs.sweep(problem, iter(SCHEDULE + others), objective)
    assert len(results) == 7
    assert results[5].problem.target.projected
    for result in results:
        alone = cs.solve(cs.Problem(code, result.problem.target, DEVICE), objective)
        assert result.status == alone.status
        assert result.settings == pytest.approx(alone.settings, abs=1e-7)
        assert cs.verify(result.problem, result).valid


def test_the_action_is_worked_out_once(monkeypatch):
    calls, columns = [], DenseEncoding.action_columns
    monkeypatch.setattr(DenseEncoding, "action_columns", lambda *given: calls.append(1) or columns(*given))
    code = cs.Code.from_codewords(np.linalg.qr(np.random.default_rng(0).normal(size=(16, 3)))[0])
    cs.sweep(cs.Problem(code, cs.Target.from_physical("Z0"), cs.Device([(0, 1)], closure="span")), SCHEDULE)
    assert len(calls) == 1


def test_the_table_and_the_picture(tmp_path):
    device = cs.Device([], qubits=1, fields=[], generators=["-2 X0", "Z0"], closure="span")
    problem = cs.Problem(cs.Code.from_codewords(["0", "1"]), {"hamiltonian": "Z0"}, device)
    results = cs.sweep(problem, ["X0", "Y0", np.diag([1.0, -1.0])], "exact")
    text = results.to_csv(tmp_path / "sweep.csv")
    assert (tmp_path / "sweep.csv").read_text() == text
    header, *rows = csv.reader(io.StringIO(text))
    assert header[-2:] == ["'- 2.0 X0", "Z0"]
    assert [row[1] for row in rows] == ["optimal", "infeasible", "optimal"]
    assert [float(cell) for row in rows[::2] for cell in row[-2:]] == pytest.approx([-0.5, 0, 0, 1])
    assert rows[1][-2:] == ["", ""]
    assert results[2:].to_csv().splitlines()[1].startswith("2,optimal")
    assert len(results.plot().axes[0].lines) == 2
    assert not results[:0].plot().axes[0].lines
    with pytest.raises(cs.InputError, match="already exists"):
        results.to_csv(tmp_path / "sweep.csv")


@pytest.mark.parametrize(
    ("targets", "message"),
    [(["Z0", "Z9"], r"targets\[1\]"), ([None], r"targets\[0\]"), ("Z0", "not a list"), (3, "not a list")],
)
def test_bad_targets_are_refused_before_any_is_solved(targets, message):
    with pytest.raises(cs.InputError, match=message):
        cs.sweep(cs.Problem(["ZZZZ"], {"hamiltonian": "Z0"}, DEVICE), targets, constraints=pytest.fail)
