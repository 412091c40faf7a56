"""`verify` believes nothing that a result stores."""

import json
import pickle

import numpy as np
import pytest
from cases import EXCHANGED, OBJECTIVES, PROBLEMS, RING, cnot, line, random_matrix

import convexstab as cs


@pytest.mark.parametrize("path", sorted(PROBLEMS.glob("*.toml")), ids=lambda path: path.stem)
def test_a_shipped_problem_is_explained_solved_saved_and_verified(path, tmp_path):
    assert path.read_text().startswith("# ")
    loaded = cs.load(path)
    result = cs.solve(loaded)
    result.save(tmp_path / "result.json")
    loaded.save(tmp_path / "copy.toml")
    copy = cs.load(tmp_path / "copy.toml")
    assert cs.verify(copy, tmp_path / "result.json").failures == []
    assert cs.solve(copy).native == pytest.approx(result.native)
    assert cs.Result.from_file(tmp_path / "result.json").to_dict() == result.to_dict()


def edits(record):
    for field in ("hamiltonian", "native", "correction", "missed"):
        for name in list(record[field] or ())[:1]:
            for factor in (-1, 1 + 1e-6, 0):
                yield {field: record[field] | {name: factor * record[field][name]}}
    for name in list(record["native"] or ())[:1]:
        yield {field: record[field] | {name: -record[field][name]} for field in ("hamiltonian", "native")}
    for field in ("residual", "logical_error", "objective_value", "naive_residual", "phase", "bound"):
        yield {field: (record[field] or 0) + 1e-3}
    yield {"accessible": not record["accessible"]}
    yield {"status": "infeasible" if record["status"] == "optimal" else "optimal"}
    yield {"code": record["code"] | {"stabilizers": ["+XXXX", "+ZZZZ"]}}
    yield {"layout": [1, 0, 2, 3]}
    yield {"hamiltonian": {"X9": 1.0}}
    if record["error_bounds"]:
        yield {"error_bounds": record["error_bounds"] | {"code": 9.0}}
    if proof := record["certificate"]:
        yield {"certificate": proof | {"least_residual": 2 * proof["least_residual"]}}
        yield {"certificate": proof | {"witness": {"X0 X1": 1.0}}}
        yield {"added_edges": [[0, 1]]}


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("edges", [RING, EXCHANGED])
def test_every_changed_claim_is_rejected(objective, edges):
    posed = cnot(edges, "span")
    record = json.loads(cs.solve(posed, objective).to_json())
    assert cs.verify(posed, record).valid
    for edit in edits(record):
        assert not cs.verify(posed, record | edit).valid, edit


def test_an_equivalent_answer_that_is_not_the_optimum_is_rejected():
    posed = cnot(RING, "span")
    three_terms = cs.solve(posed, "exact").to_dict()
    value = sum(value**2 for value in three_terms["native"].values())
    forged = three_terms | {"objective": "weighted", "objective_value": value, "bound": None, "gap": None}
    assert [failure.split(":")[0] for failure in cs.verify(posed, forged).failures] == ["status"]
    assert cs.verify(posed, forged | {"status": "limit"}).valid


def test_a_false_claim_of_infeasibility_is_rejected():
    record = cs.solve(cnot(EXCHANGED, "span"), "exact").to_dict()
    assert "status: the problem is feasible" in cs.verify(cnot(RING, "span"), record).failures


@pytest.mark.parametrize("objective", ["accessibility", "weighted"])
@pytest.mark.parametrize("up_to_phase", [False, True])
def test_a_hamiltonian_too_long_to_list_is_still_checked(objective, up_to_phase):
    words = np.linalg.qr(random_matrix(np.random.default_rng(0), 2**9, 2))[0]
    device = cs.Device(line(9), couplings=["XX + YY", "ZZ"], closure="span")
    target = cs.Target.from_gate("H 0", up_to_phase=up_to_phase)
    posed = cs.Problem(cs.Code.from_codewords(words), target, device, cs.Cost(default=2))
    record = cs.solve(posed, objective).to_dict()
    assert (record["status"], record["hamiltonian"]) == ("optimal", None)
    assert cs.verify(posed, record).failures == []
    for field in ("native", "explicit"):
        flipped = {name: -value for name, value in record[field].items()}
        assert not cs.verify(posed, record | {field: flipped}).valid


@pytest.mark.parametrize("text", ["[]", "{", '{"format": 99}', '{"status": "optimal"}', "[" * 10**5])
def test_a_file_that_is_no_result_is_bad_input(text, tmp_path):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(cs.InputError, match=r"bad\.json"):
        cs.verify(cnot(RING), tmp_path / "bad.json")


def test_a_result_crosses_processes_and_prints():
    result = cs.solve(cnot([[1, 3]]))
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert "+0.785398  X1 X3" in str(result)


def test_emptied_controls_are_rejected():
    posed = cs.load(PROBLEMS / "three_spin_exchange.toml")
    stored = cs.solve(posed).to_dict()
    assert stored["controls"] and not cs.verify(posed, stored | {"controls": {}}).valid
