"""A hint is given exactly when solving the changed problem finds it accessible."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import convexstab as cs
from convexstab.convex.coordinates import encoding_of
from convexstab.model.problem import with_device
from convexstab.results.hints import sequence_hint

CODES = ["dual_rail", "one_hot(3)", "three_spin", "exchange_only", "random"]
COUPLINGS = [["XX", "YY", "ZZ"], ["XX + YY"], ["XX + YY + ZZ"], ["ZZ"], ["XX + YY", "ZI - 2 IZ"]]


def random_problem(seed):
    random = np.random.default_rng(seed)
    if (name := CODES[seed % 5]) == "random":
        words = random.normal(size=(4, 2)) + 1j * random.normal(size=(4, 2))
        code = cs.Code.from_codewords(np.linalg.qr(words)[0])
    else:
        code = cs.Code.from_name(name)
    matrix = np.diag(random.normal(size=code.dimension))
    matrix[0, 1] = matrix[1, 0] = random.integers(2)
    qubits = code.qubits + int(random.integers(2))
    pairs = list(combinations(range(qubits), 2))
    device = cs.Device(
        [pairs[index] for index in random.permutation(len(pairs))[: random.integers(1, 3)]],
        couplings=COUPLINGS[random.integers(5)],
        closure="lie" if seed % 4 == 0 else "span",
        qubits=qubits,
        layout=random.permutation(qubits)[: code.qubits].tolist(),
    )
    return cs.Problem(code, cs.Target.from_matrix(matrix), device)


@pytest.mark.parametrize("seed", range(60))
def test_hints_agree_with_solving_the_changed_problem(seed):
    problem = random_problem(seed)
    result, table = cs.solve(problem), problem.device.to_dict()
    absent = [[a, b] for a, b in combinations(sorted(problem.layout), 2) if [a, b] not in table["edges"]]
    changed = {
        "up_to_phase": replace(problem, target=replace(problem.target, up_to_phase=True)),
        'closure = "lie"': with_device(problem, closure="lie"),
        "Adding the edge": replace(problem, device=table | {"edges": table["edges"] + absent}),
        "no `fields`": replace(problem, device=table | {"fields": ["X", "Z"]}),
    }
    for words, other in changed.items():
        helps = not result.accessible and cs.solve(other).accessible
        assert any(words in hint for hint in result.hints) == helps, words
    if result.added_edges:
        wider = table | {"edges": table["edges"] + result.added_edges}
        assert cs.solve(replace(problem, device=wider)).accessible


@pytest.mark.parametrize(
    ("code", "target", "device", "needs_sequence"),
    [
        ("steane", "Z0", {"name": "line", "fields": ["X", "Z"]}, True),
        ("[[4,2,2]]", "Z0", {"name": "complete"}, False),
        ("[[4,2,2]]", "Z0", {"name": "complete", "couplings": ["XX + ZZ"], "fields": ["Z"]}, True),
        ("[[4,2,2]]", "Z0", {"name": "complete", "couplings": ["XX + ZZ", "XX - ZZ"]}, False),
        ("dual_rail", "Y0", {"name": "line", "couplings": ["XX + YY"], "fields": ["Z"]}, True),
        ("dual_rail", "X0", {"name": "line", "couplings": ["XX + YY"], "fields": ["Z"]}, False),
    ],
)
def test_a_sequence_is_named_where_the_span_falls_short(code, target, device, needs_sequence):
    problem = cs.Problem(code, {"hamiltonian": target}, device)
    spanned = with_device(problem, closure="span")
    assert cs.solve(problem).accessible and cs.solve(spanned).accessible != needs_sequence
    hints = sequence_hint(encoding_of(problem))
    assert ["sequence of gates" in hint for hint in hints] == [True] * needs_sequence
    assert sequence_hint(encoding_of(spanned)) == []
