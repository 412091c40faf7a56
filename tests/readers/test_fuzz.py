"""Only `InputError` comes out of a reader, whatever it is fed."""

import io
import os
import random

import numpy as np
import pytest
from cases import PROBLEMS, RING, cnot
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from test_readers import SAMPLES, XZ

import convexstab as cs
from convexstab.pauli.expression import parse_sum
from convexstab.pauli.text import sum_label

ROUNDS = int(os.environ.get("CONVEXSTAB_FUZZ", "60"))
SPLICES = [
    *(bytes([byte]) for byte in b"[](){}|,;:=#%+-*/._\"'\n\t 019eEjiXYZq\x00\xff"),
    *(
        b"nan",
        b"inf",
        b"1e999",
        b"9" * 30,
        b"9" * 5000,
        b"true",
        b"null",
        b"[]",
        b"{}",
        b"-1",
        b"0.5",
        b"''",
        "²".encode(),
        "٣".encode(),
    ),
]


def saved(save, array):
    save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def verify_file(path):
    return cs.verify(cnot(RING[:1], "span"), path)


CORPUS = [
    *((read, text.encode()) for read, text in SAMPLES),
    *(
        (cs.load, (PROBLEMS / f"{name}.toml").read_bytes())
        for name in ("gross_modules", "one_hot_qutrit", "iceberg_ising")
    ),
    (cs.Code.from_file, saved(np.save, XZ.astype(np.uint8))),
    (cs.Code.from_file, saved(lambda f, m: sparse.save_npz(f, m, compressed=False), sparse.csr_array(XZ))),
    (lambda path: cs.Code.from_encoder(path, [0]), saved(np.save, np.eye(4))),
    (verify_file, cs.solve(cnot(RING[:1], "span")).to_json().encode()),
    (verify_file, cs.solve(cnot(RING[2:3], "span"), "sparse").to_json().encode()),
]


def mutate(data, chance):
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(data) + 1)
        end = start + chance.choice([0, 0, 1, 1, 2, 8])
        other = chance.randrange(len(data) + 1)
        data = (
            data[:start]
            + chance.choice([b"", data[other : other + 12], *chance.sample(SPLICES, 5)])
            + data[end:]
        )
    return data


@pytest.mark.parametrize("index", range(len(CORPUS)))
def test_mutated_files(index, tmp_path):
    read, original = CORPUS[index]
    chance, refused = random.Random(index), 0
    for _ in range(ROUNDS):
        (tmp_path / "data").write_bytes(mutate(original, chance))
        try:
            read(tmp_path / "data")
        except cs.InputError as error:
            refused += 1
            assert len(str(error)) < 600
            assert "\n" not in str(error)
    assert refused


@settings(derandomize=True, max_examples=5 * ROUNDS, deadline=None, database=None)
@given(st.text("XYZIxi_019 .e+-*/()[]@,;\nj#πsqrt", max_size=25))
def test_any_text_is_a_sum_that_reads_back_or_an_input_error(text):
    try:
        terms = parse_sum(text).terms
    except cs.InputError:
        return
    assert parse_sum(sum_label(terms)).terms == terms


@settings(derandomize=True, max_examples=ROUNDS, deadline=None, database=None)
@given(st.dictionaries(st.integers(1, 4**9), st.floats(-1e50, 1e50).filter(bool), min_size=1))
def test_sums_are_written_exactly(terms):
    assert parse_sum(sum_label(terms)).terms == terms
