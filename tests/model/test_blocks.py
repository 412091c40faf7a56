"""Codes side by side, families with no size, and targets smaller than their code."""

import numpy as np
import pytest

import convexstab as cs
from convexstab.model.target import target_matrix

TABLES = [
    {"name": "[[5,1,3]]"},
    {"stabilizers": ["-XXXX", "ZZZZ"]},
    {"stabilizers": ["-YY"], "logical_x": ["-YI"], "logical_z": ["XX"]},
    {"hx": [[1, 1, 1, 1]], "hz": [[1, 1, 1, 1]]},
    {"codewords": ["100", "010", "001"]},
    {"name": "three_spin"},
]


def code_of(table, target=None):
    return cs.Problem(table, target or {"gate": "I 0"}, cs.Device()).code


@pytest.mark.parametrize("table", TABLES)
def test_blocks_are_a_tensor_product(table):
    one, two = code_of(table), code_of(table | {"blocks": 2})
    assert two.is_stabilizer == one.is_stabilizer
    for code in (two, code_of(two.to_dict())):
        assert np.allclose(code.to_codewords(), np.kron(one.to_codewords(), one.to_codewords()))


@pytest.mark.parametrize("other", ["repetition(3)", "three_spin"])
def test_different_blocks(other):
    a, b = cs.Code.from_name("[[4,2,2]]"), cs.Code.from_name(other)
    assert np.allclose(
        cs.Code.from_blocks([a, b]).to_codewords(), np.kron(a.to_codewords(), b.to_codewords())
    )


@pytest.mark.parametrize(
    ("name", "blocks", "cause"),
    [
        ("steane", 0, "1 or more"),
        ("steane", "2", "wrong form"),
        ("steane", 10**12, "limit"),
        ("steane", 2000, "14,000 qubits"),
        ("dual_rail", 5001, "qubits"),
    ],
)
def test_bad_blocks(name, blocks, cause):
    with pytest.raises(cs.InputError, match=f"blocks: .*{cause}"):
        code_of({"name": name, "blocks": blocks})


@pytest.mark.parametrize("blocks", [[], ["steane"], 2])
def test_blocks_are_a_list_of_codes(blocks):
    with pytest.raises(cs.InputError, match="not a list"):
        cs.Code.from_blocks(blocks)


@pytest.mark.parametrize(
    ("code", "target", "qubits"),
    [
        ("iceberg", {"gate": "H 0"}, 4),
        ("Iceberg", {"gate": "CCZ 0 1 2"}, 6),
        ("iceberg", {"gate": "H 0; CX 0 3"}, 6),
        ("iceberg", {"hamiltonian": "XIIII"}, 8),
        ("iceberg", {"unitary": np.eye(8)}, 6),
        ({"name": "iceberg", "blocks": 2}, {"gate": "CX 0 4"}, 12),
        ({"name": "surface", "blocks": 2}, {"gate": "CX 0 1"}, 8),
        ("repetition", {"gate": "Z 0"}, 2),
        ("toric", {"gate": "CZ 0 1"}, 8),
        ("one_hot", {"matrix": np.diag([1, 2, 3])}, 3),
        ("one_hot", {"gate": "X 1"}, 4),
    ],
)
def test_a_family_with_no_size(code, target, qubits):
    assert code_of(code, target).qubits == qubits


def test_a_family_that_cannot_hold_the_target():
    with pytest.raises(cs.InputError, match="out of range"):
        code_of("surface", {"gate": "CX 0 1"})
    with pytest.raises(cs.InputError, match="limit"):
        code_of("one_hot", {"gate": "X 9000"})


@pytest.mark.parametrize(
    "target", [{"hamiltonian": "X"}, {"matrix": [[0, 1], [1, 0]]}, {"unitary": [[0, 1], [1, 0]]}]
)
def test_a_small_target_leaves_the_other_qubits_alone(target):
    matrix = target_matrix(cs.Problem("[[4,2,2]]", target, "line").target, 4)
    assert np.allclose(matrix / matrix[0, 2], np.kron([[0, 1], [1, 0]], np.eye(2)))
