"""`compare` and `place` on codes of blocks that are too large for their codewords."""

import numpy as np
import pytest

import convexstab as cs

TARGET = {"physical": "0.25 Z0 Z3 + 0.5 X0 X1 + 0.5 Y0 Y1 + 0.1 X5"}
DEVICE = {"edges": [[0, 1], [0, 3]], "couplings": ["ZZ", "XX + YY"], "closure": "span"}


@pytest.mark.parametrize("device", [DEVICE, DEVICE | {"limits": {"ZZ": 1}}], ids=["ideal", "limited"])
def test_a_hundred_blocks_are_compared_and_described_briefly(device):
    problem = cs.Problem({"name": "one_hot(3)", "blocks": 100}, TARGET, device)
    comparison = cs.compare(problem, objectives=["exact", "sparse"], solvers="clarabel", lams=0.1)
    rows = {row["objective"]: row for row in comparison.rows}
    assert rows["exact"]["objective_value"] == pytest.approx(0.75)
    assert rows["sparse"]["status"] == "skipped"
    assert "limit" in rows["sparse"]["note"]
    assert [point["terms"] for point in comparison.frontier] == [1, 2]
    assert comparison.frontier[-1]["logical_error"] == pytest.approx(0, abs=1e-9)
    text = " ".join(str(comparison).split())
    assert "((3,3)) × 100, with codewords |100>, |010>, |001>" in text
    assert "+0.25 Z0 Z3" in text
    assert "a part of norm 0.1," in text


def test_a_matrix_on_blocks_is_named_block_by_block():
    target = {"matrix": np.kron(np.diag([0, 1, 0]), np.diag([0, 0, 1]))}
    problem = cs.Problem({"name": "one_hot(3)", "blocks": 2}, target, DEVICE)
    text = " ".join(str(cs.compare(problem, objectives="exact", solvers="clarabel", frontier=False)).split())
    assert "+1 b0:N[1] b1:N[2]" in text


@pytest.mark.parametrize("projected", [False, True])
def test_place_moves_the_free_qubits_of_a_large_code(projected):
    device = DEVICE | {"edges": [[0, 3], [1, 3]]}
    problem = cs.Problem({"name": "one_hot(3)", "blocks": 10}, TARGET | {"projected": projected}, device)
    result = cs.place(problem, "exact", pin={qubit: qubit for qubit in range(4, 30)})
    assert result.start["objective_value"] is None
    assert result.objective_value == pytest.approx(0.75)
    assert result.proven_optimal
    assert cs.verify(problem, result).valid


@pytest.mark.parametrize("code", ["repetition(2)", {"codewords": ["00", "11"]}], ids=["checks", "words"])
def test_a_projected_frontier_counts_leakage_as_logical_error(code):
    device = {"generators": ["Z0 + X1"], "closure": "span"}
    problem = cs.Problem(code, {"physical": "Z0", "projected": True}, device)
    (point,) = cs.compare(problem, objectives="exact", solvers="clarabel").frontier
    assert point["logical_error"] == pytest.approx(0.5**0.5)
    assert point["residual"] == pytest.approx(0.5)
