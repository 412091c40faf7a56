"""Tables and matrix formats: what a library writes is read back, and a fault is placed."""

import json
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import io, sparse

import convexstab as cs
from convexstab.pauli.expression import parse_sum
from convexstab.readers.codes.check_rows import read_checks, read_matrix
from convexstab.readers.devices.graphs import read_edge_list
from convexstab.readers.remarks import collected
from convexstab.readers.sums import read_sum

SEEDS = range(12)
HAMMING = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])
FIVE = np.array([np.roll([1, 2, 2, 1, 0], k) for k in range(4)])
NOTES = ["a, b", "no #1", "50% off", 'a "b"', "see http://x", "", "7"]


@pytest.fixture
def file(tmp_path):
    def write(text="", name="t.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def commented(path, rng, mark="#"):
    first, *lines = path.read_text().splitlines()
    lines.insert(rng.integers(len(lines) + 1), f'{mark} 1, 2 "three')
    path.write_text("\n".join([first, *lines]))
    return path


def bits(matrix):
    return [sum(int(entry) << column for column, entry in enumerate(row)) for row in matrix]


def shuffled_csv(columns, rng, path):
    frame = pd.DataFrame(columns)
    if rng.random() < 0.5:
        frame["notes"] = rng.choice(NOTES, len(frame))
    frame = frame[rng.permutation(frame.columns)].rename(columns=rng.choice([str.upper, str.title, str]))
    label = rng.choice([None, "id"])
    frame.to_csv(path, sep=str(rng.choice(list(",;\t"))), index=bool(rng.integers(2)), index_label=label)
    return commented(path, rng)


@pytest.mark.parametrize("seed", SEEDS)
def test_edges_round_trip(seed, file):
    rng, graph, path = np.random.default_rng(seed), nx.gnm_random_graph(14, 20, seed), file()
    edges, weights = list(graph.edges), rng.random(20) + 0.1
    for edge, weight in zip(edges, weights):
        graph.edges[edge].update(colour="red", weight=weight)
    a, b = np.array(edges).T
    for write in (
        lambda: shuffled_csv({"source": a, "target": b, "weight": weights}, rng, path),
        lambda: pd.DataFrame({"left": a, "right": b, "length": weights}).to_csv(path),
        lambda: nx.to_pandas_edgelist(graph).to_csv(path),
        lambda: pd.DataFrame({"id": b, "left": a, "right": b, "w": weights}).to_csv(
            path, sep=" ", index=False
        ),
        lambda: path.write_text(nx.to_pandas_edgelist(graph).to_string(float_format=str)),
        lambda: nx.write_edgelist(graph, path),
        lambda: nx.write_weighted_edgelist(graph, path),
        lambda: np.savetxt(path, np.c_[a, b, weights]),
        lambda: np.savetxt(path, np.c_[weights, b, a], delimiter=",", header="weight,target,source"),
    ):
        write()
        assert read_edge_list(commented(path, rng))[1:3] == (edges, list(weights))


@pytest.mark.parametrize("seed", SEEDS)
def test_terms_round_trip(seed, file):
    rng = np.random.default_rng(seed)
    strings = ["".join(rng.choice(list("IXYZ"), 3)) for _ in range(8)]
    values = rng.normal(size=8).astype(complex if seed % 2 else float)
    expected = parse_sum(" + ".join(f"{value.real} {string}" for value, string in zip(values, strings)))
    assert read_sum(shuffled_csv({"pauli": strings, "coeff": values}, rng, file())) == expected
    unnamed = pd.DataFrame(zip(strings, values))
    for text in (
        unnamed.to_csv(),
        unnamed.to_csv(index=False),
        unnamed.to_csv(index=False, header=False),
        pd.DataFrame({"c": values, "p": strings}).to_csv(),
    ):
        assert read_sum(file(text)) == expected


def alist(matrix, padded=False, valued=False):
    sides = [matrix.T, matrix]
    weights = [np.count_nonzero(side, axis=1) for side in sides]
    lines = [matrix.T.shape, [max(w) for w in weights], *weights]
    for side, w in zip(sides, weights):
        lines += [
            [*np.flatnonzero(row) + 1, *[0] * (padded * (max(w) - np.count_nonzero(row)))] for row in side
        ]
    lines += [row[row > 0] for side in sides[::-1] for row in side] * valued
    return "\n".join(" ".join(map(str, line)) for line in lines)


@pytest.mark.parametrize("seed", SEEDS)
def test_matrices_round_trip(seed, file):
    rng, path = np.random.default_rng(seed), file()
    matrix = rng.integers(2, size=(rng.integers(1, 5), rng.integers(5, 9)))
    frame = pd.DataFrame(matrix)
    for write in (
        lambda: frame.to_csv(path),
        lambda: frame.to_csv(path, index=False),
        lambda: frame.astype(bool).to_csv(path, sep="\t", index_label="id"),
        lambda: frame.rename(columns="abcdefgh".__getitem__, index="S{}".format).to_csv(path, sep=";"),
        lambda: frame.assign(notes="a, b").to_csv(path),
        lambda: path.write_text(frame.to_string()),
        lambda: np.savetxt(path, matrix),
        lambda: path.write_text(alist(matrix, seed % 2)),
        lambda: path.write_text(alist(matrix.T, seed % 2)),
    ):
        write()
        found = read_matrix(commented(path, rng))
        assert (found.rows, found.columns) == (bits(matrix), matrix.shape[1])
    for written in (matrix.astype(np.uint8), matrix.astype(np.uint64), 0 * matrix, matrix[:0]):
        io.mmwrite(
            path := file(name="m.mtx"), sparse.coo_array(written) if seed % 2 or not written.size else written
        )
        found = read_matrix(commented(path, rng, "%"))
        assert (found.rows, found.columns) == (bits(written), matrix.shape[1])


def test_an_index_leaves_the_order_of_the_columns(file):
    found = read_checks(file(",z0,z1,x0,x1\n0,1,1,0,0"), None)
    assert found.strings == read_checks(file("ZZ"), None).strings


def test_a_comment_in_words_is_no_heading(file):
    assert read_edge_list(file("# weight of edges\n2,0,1"))[1:3] == ([(2, 0)], [1])


def test_alist_is_turned_to_commute(file):
    five = read_checks(file("XZZXI IXZZX XIXZZ ZXIXZ".replace(" ", "\n")), None).strings
    assert read_checks(file(alist(FIVE, True, True)), None).strings == five
    assert read_checks(file(alist(FIVE.T, True, True)), None).strings == five
    redundant = file(alist(np.tile(HAMMING, (3, 1))), "x.alist")
    assert repr(cs.Code.from_css(redundant, redundant)) == repr(cs.Code.from_css(HAMMING, HAMMING))
    with pytest.raises(cs.InputError, match="disagree"):
        read_matrix(file("3 1\n1 2\n1 1 0\n2\n1\n1\n1 3"))


def test_json_and_yaml(file):
    rows, whole = HAMMING.tolist(), np.kron(np.eye(2, dtype=int), HAMMING)
    np.save(path := file(name="h.npy"), whole)
    expected = read_checks(path, None)
    for text, name in (
        (json.dumps({"n": 7, "H_X": rows, "hz": rows}, indent=1), "c.json"),
        (yaml.safe_dump({"hx": rows, "hz": rows}), "c.yml"),
        (yaml.safe_dump({"name": "Steane", "h": whole.tolist()}), "c.yaml"),
        ("h:  # rows\n" + "".join(f"- {''.join(map(str, row))}\n" for row in whole), "c.yaml"),
    ):
        assert read_checks(file(text, name), None) == expected
    for text, cause in (("h: !!python/name:os.getcwd ''", "no checks"), ("n: 4\nh: [[1,1,1,1]]", "n = 4")):
        with pytest.raises(cs.InputError, match=cause):
            read_checks(file(text, "c.yaml"), None)


@pytest.mark.parametrize(
    "title",
    [
        "weight of edges",
        "source and target",
        "source -> target",
        "left,right,length",
        "name,Ring",
        "u v",
        "Ring,,",
    ],
)
def test_titles_and_unknown_headings_go_by_position(title, file):
    row = "2,0,1" if "," in title else "2 0 1"
    with collected() as remarks:
        assert read_edge_list(file(f"{title}\n{row}"))[1:3] == ([(2, 0)], [1])
    assert any("by position" in text for text in remarks)


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_edge_list, "source,target,Fidelity\n0,1,0.99", "a weight is a cost"),
        (read_edge_list, "0 1 {'fidelity': 0.99}", "a weight is a cost"),
        (read_edge_list, "source,target,weight,cost\n0,1,2,3", "mean the same"),
        (read_edge_list, "source target\n0 2 3\n1 3 4", "index or a weight"),
        (read_edge_list, "u,v,weight\n0,1,2\n1,x,2", "line 3, column 'v': 'x'"),
        (read_edge_list, "u,v,error\n0,1,1", "dead edge"),
        (read_edge_list, "weight,u,v\n#DIV/0!,0,1\n1,1,2", "line 2, column 'weight'"),
        (read_sum, "pauli,coeff\nZZ,(0.75)", "negative number"),
        (read_edge_list, "0.5 1", "whole number"),
        (read_sum, "ZZ,0.5\nXI,1\nYY,n/a", "line 3, column 2: 'n/a'"),
        (read_sum, "ZI,missing\nXI,1", "line 1, column 2: 'missing'"),
        (read_sum, "id,term,coeff\n1,ZZ,1\n2,ZQ,1", "line 3, column 'term': 'ZQ'"),
        (read_sum, "pauli,qubits,coeff\nZ,3,1", "'qubits' may change"),
    ],
)
def test_faults_are_placed(read, text, cause, file):
    with pytest.raises(cs.InputError, match=cause):
        read(file(text))


@pytest.mark.parametrize(
    ("read", "row"),
    [
        (read_edge_list, "0 1\n"),
        (read_edge_list, "[0, 1], "),
    ],
)
def test_rows_are_counted_before_any_is_parsed(read, row, file):
    with pytest.raises(cs.InputError, match="600,000"):
        read(file("?\n" + row * 600_000))


@pytest.mark.parametrize(
    ("read", "name", "text"),
    [
        (cs.Device.from_file, "e.csv", ',weight,source,target,notes\n0,2.5,0,1,"a, b"\n1,1,1,2,\n'),
        (cs.Device.from_file, "e.txt", "0 1 {'weight': np.float64(2.0)}\n9.0e+00 1.0e+01 {}\n"),
        (cs.Target.from_file, "t.csv", "id;pauli;coeff;imag\n0;ZZ;(0.5+0j);0\n1;X0 Y1;pi;0\n"),
        (cs.Target.from_file, "t.csv", "ZZ,0.5\nXI,(1+0j)\n"),
        (cs.Code.from_file, "h.csv", ",x0,x1,z0,z1\n0,1,1,0,0\n"),
        (cs.Code.from_file, "h.alist", alist(FIVE, True, True)),
        (cs.Code.from_file, "h.json", '{"n": 4, "hx": [[1, 1, 1, 1]], "hz": [[1, 1, 1, 1]]}'),
        (cs.Code.from_file, "h.yaml", "n: 2\nh:\n- &a [1, 1, 0, 0]\n- *a\n"),
    ],
)
def test_only_input_errors_come_out(read, name, text, file):
    read(file(text, name))
    rng = random.Random(0)
    splices = [*"[]{}|,;:#%-*&!.\"'\n\t 0129ejXq²٣", "", "", "nan", "1e999", "9" * 5000, "null"]
    for _ in range(250):
        damaged = text
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(damaged) + 1)
            damaged = damaged[:at] + rng.choice(splices) + damaged[at + rng.choice([0, 1, 6]) :]
        try:
            read(file(damaged, name))
        except cs.InputError as error:
            assert len(str(error)) < 500
