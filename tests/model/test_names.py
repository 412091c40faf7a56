"""Codes and devices by name."""

import json

import numpy as np
import pytest
from cases import run

import convexstab as cs


@pytest.mark.parametrize(
    ("name", "n", "d"), [("dual_rail", 2, 2), ("one_hot(5)", 5, 5), ("three_spin", 3, 2)]
)
def test_named_codes_by_codewords(name, n, d):
    words = cs.Code.from_name(name).to_codewords()
    assert words.shape == (2**n, d)
    assert np.allclose(words.conj().T @ words, np.eye(d))


@pytest.mark.parametrize(
    ("name", "qubits", "edges", "degree"),
    [
        ("line(5)", 5, 4, 2),
        ("ring(5)", 5, 5, 2),
        ("grid(3, 4)", 12, 17, 4),
        ("heavy_hex(7, 15)", 129, 146, 3),
        ("complete(5)", 5, 10, 4),
        ("modules(3, grid(2, 2))", 12, 14, 3),
    ],
)
def test_named_devices(name, qubits, edges, degree):
    device = cs.Device.from_name(name)
    assert (device.qubits, len(device.edges), np.bincount(np.ravel(device.edges)).max()) == (
        qubits,
        edges,
        degree,
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("stean", "steane"),
        ("surface", r"surface\(distance\)"),
        ("surface(10000)", "limit"),
        ("iceberg(7)", "even"),
    ],
)
def test_bad_names(name, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.Code.from_name(name)


def test_the_names_are_listed():
    listed = json.loads(run("names", "--json").stdout)
    assert "gross" in listed["codes"]
    assert "grid(rows, columns)" in listed["devices"]
