import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations

import pytest
from cases import spawn

import convexstab as cs

TARGET = {"hamiltonian": "0.3 X0 X1 + 0.2 Z0"}
LINE = {
    "qubits": 8,
    "edges": [[q, q + 1] for q in range(6)],
    "edge_weights": [5, 4, 3, 1, 1, 2],
    "entangler": "cz",
}


def posed(device=LINE, target=TARGET):
    return cs.Problem("iceberg(4)", target, device)


@pytest.mark.parametrize(
    ("prefer", "figure"),
    [("gates", "two_qubit_count"), ("depth", "two_qubit_depth"), ("errors", "undetected")],
)
def test_matches_brute_force(prefer, figure):
    def value(problem):
        return getattr(cs.circuit(problem, steps=1, prefer=prefer), figure)

    device = {"name": "line(4)", "entangler": "cz"} | (
        {"edge_weights": [3, 1, 2]} if prefer == "errors" else {}
    )
    least = min(value(posed(device | {"layout": [*own, 3]})) for own in permutations(range(3)))
    result = cs.place(posed(device), prefer=prefer, pin={3: 3})
    assert value(result.problem) == pytest.approx(least) == result.placed_for["after"][figure]
    assert result.placed_for["before"][figure] == pytest.approx(value(posed(device)))
    assert cs.verify(posed(device), result.to_dict())


def test_pins_exclusions_and_executors():
    options = {"prefer": "errors", "pin": {0: 4}, "exclude": [6], "restarts": 2}
    problem = posed(LINE | {"edges": [*LINE["edges"], [2, 7]], "edge_weights": [*LINE["edge_weights"], 1]})
    result = cs.place(problem, **options)
    assert result.layout[0] == 4
    assert 6 not in result.layout
    assert result.placed_for["after"]["undetected"] < result.placed_for["before"]["undetected"]
    with ThreadPoolExecutor(1) as executor:
        assert cs.place(problem, executor=executor, **options).layout == result.layout


def test_no_time_keeps_the_layout():
    result = cs.place(posed(), prefer="gates", time_limit=0)
    assert (result.layout, result.status) == ([0, 1, 2, 3], "optimal")


def test_leaves_a_part_that_is_too_small():
    device = {"qubits": 7, "edges": [[0, 1], [3, 4], [4, 5], [5, 6]], "entangler": "cz"}
    result = cs.place(posed(device, {"gate": "H 0"}), prefer="gates", restarts=1)
    assert result.placed_for["before"] is None
    assert sorted(result.layout) == [3, 4, 5, 6]


def test_a_hamiltonian_past_the_limits_leaves_the_layout(tmp_path):
    gates = "; ".join(f"H {q}; CNOT {q} {q + 1}" for q in range(11))
    problem = cs.Problem("iceberg(14)", {"gate": gates}, {"name": "line(14)", "entangler": "cz"})
    result = cs.place(problem, prefer="gates", time_limit=0)
    assert (result.status, result.proven_optimal) == ("limit", False)
    result.save(tmp_path / "result.json")
    assert "circuit after" in str(cs.Result.from_file(tmp_path / "result.json"))


def test_bad_input():
    with pytest.raises(cs.InputError, match="prefer"):
        cs.place(posed(), prefer="speed")
    with pytest.raises(cs.InputError, match="no layout"):
        cs.place(posed({"qubits": 4, "fields": ["X", "Z"]}), prefer="gates")


def test_plain_place_does_not_import_numba():
    script = (
        "import sys, convexstab as cs; device = {'name': 'line(4)', 'entangler': 'cz'};"
        "cs.place(cs.Problem('iceberg(4)', {'gate': 'X 0'}, device));"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_command_line(tmp_path):
    posed().save(file := tmp_path / "problem.toml")
    flags = ["--prefer", "errors", "--restarts", "2", "--jobs", "2", "--save", tmp_path / "placed.toml"]
    done = spawn("place", file, "--json", *flags)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert cs.load(tmp_path / "placed.toml").layout == result["layout"]
    assert result["layout"] == cs.place(cs.load(file), prefer="errors", restarts=2).layout
    assert cs.verify(posed(), result)
