"""`limits` and `drift` as the model reads, checks and saves them."""

import json
import math

import numpy as np
import pytest

import convexstab as cs
from convexstab.model.problem import hardware_of, ideal
from convexstab.pauli.text import labelled, sum_label
from convexstab.results.reading import reading_of

INF = math.inf
LINE = {"edges": [[0, 1], [1, 2]], "couplings": ["ZZ"], "fields": ["Z"]}


def problem_on(**device):
    return cs.Problem("repetition(3)", {"hamiltonian": "0.3 Z0"}, cs.Device(**LINE | device))


def ranges(problem):
    return {sum_label(c.terms): c.limit and tuple(c.limit) for c in hardware_of(problem).controls.values()}


def test_a_placed_term_wins_over_its_kind():
    problem = problem_on(
        generators=["2 X0", "X1"],
        limits={"Z1 Z0": (0, 0.5), "ZZ": [-2, 1], "z": 4, "2*XII": [1, INF], "per_qubit": [-18, 15]},
        drift="0.05 Z0 Z2 + 3",
    )
    assert ranges(problem) == {
        **{f"Z{q}": (-4, 4, "z") for q in range(3)},
        "Z0 Z1": (0, 0.5, "Z1 Z0"),
        "Z1 Z2": (-2, 1, "ZZ"),
        "2.0 X0": (1, INF, "2*XII"),
        "X1": None,
    }
    hardware = hardware_of(problem)
    assert hardware.per_qubit == (-18, 15, "per_qubit")
    assert labelled(hardware.drift) == {"Z0 Z2": 0.05}
    assert problem.device.closure == ideal(problem).device.closure == "span"
    assert hardware_of(ideal(problem)).is_ideal and not hardware.is_ideal


@pytest.mark.parametrize(
    ("device", "limited"),
    [
        ({"limits": {"Z0 Z1": 1}}, 1),
        ({"couplings": ["Z0 Z1"], "limits": {"Z0 Z1": 1}}, 2),
        ({"couplings": ["(XX + YY)/2"], "limits": {"0.5 YY + 0.5 XX": [-INF, 0]}}, 2),
        ({"couplings": ["(XX + YY)/2"], "limits": {"0.5 X0 X1 + 0.5 Y0 Y1": [0, INF]}}, 1),
        ({"edges": [[0, 1], [1, 0]], "generators": ["Z0 Z1"], "limits": {"ZZ": INF}}, 1),
        ({"qubits": 3, "field_weights": [1, INF, 1], "limits": {"Z": 1}, "drift": {"XIX": 0.1}}, 2),
    ],
)
def test_keys_name_the_same_generators_after_saving(device, limited, tmp_path):
    problem = problem_on(**device)
    assert sum(map(bool, ranges(problem).values())) == limited
    problem.save(tmp_path / "saved.toml")
    loaded = cs.load(tmp_path / "saved.toml")
    assert ranges(loaded) == ranges(problem)
    assert loaded.device.to_dict() == problem.device.to_dict()


def test_python_tables_and_named_devices_take_them():
    zz = np.diag([1.0, -1, -1, 1])
    table = {"name": "line", "couplings": [zz], "limits": {"Z0 Z1": np.array([0, 1])}}
    problem = cs.Problem("repetition(3)", {"hamiltonian": "Z0"}, table | {"drift": np.kron(zz, np.eye(2))})
    assert ranges(problem) == {"Z0 Z1": (0, 1, "Z0 Z1"), "Z1 Z2": None}
    assert labelled(hardware_of(problem).drift) == {"Z0 Z1": 1}


def test_empty_limits_and_zero_drift_are_an_ideal_device():
    problem = problem_on(limits={}, drift="0 Z0 + 2")
    assert hardware_of(problem).is_ideal
    assert problem.device.to_dict() == problem_on().device.to_dict()


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ({"limits": {"XX": 1}}, r"device: limits: 'XX': this names nothing.*\['ZZ'\]"),
        ({"limits": {"Z0 Z2": 1}}, "names nothing"),
        ({"limits": {"ZZII": 1}}, "names nothing"),
        ({"limits": {"2 Z0": 1}}, "multiple of the generator 'Z0'"),
        ({"limits": {"perqubit": 1}}, "not a term.*per_qubit"),
        ({"limits": {"III": 1}}, "identity"),
        ({"limits": {3: 1}}, "not text"),
        ({"limits": {"ZZ": 1, "zz": 1}}, "'ZZ' names the same"),
        ({"limits": {"Z0 Z1": 1, "ZZI": 2}}, "'Z0 Z1' names the same"),
        ({"limits": {"Z": 1}, "generators": ["2 Z0"]}, "ambiguous"),
        ({"limits": [1]}, "not a table"),
        *(({"limits": {"Z": bad}}, "not allowed") for bad in (math.nan, True, "1", [0, None], 10**400)),
        *(({"limits": {"Z": bad}}, "holds no number") for bad in ([1, 0], [INF, INF], [-INF, -INF])),
        ({"limits": {"Z": -1}}, "negative"),
        ({"limits": {"Z": [1]}}, "not a range"),
        ({"limits": {"Z": 1}, "closure": "lie"}, "closure: .*does not go with"),
        ({"drift": "Z0", "closure": "lie"}, "does not go with"),
        ({"drift": "Z3"}, "device: drift: qubit 3 is out of range"),
        ({"drift": "1j Z0"}, "not Hermitian"),
    ],
)
def test_bad_limits_and_drift_are_refused(device, message):
    with pytest.raises(cs.InputError, match=message):
        problem_on(**device)


def test_check_shows_them():
    reading = reading_of(problem_on(limits={"ZZ": [-INF, 1]}, drift="0.05 Z0 Z2"), [])
    assert "ZZ in [-inf, 1]" in str(reading) and "+0.05  Z0 Z2" in str(reading)
    device = json.loads(json.dumps(reading.to_dict(), allow_nan=False))["device"]
    assert (device["limits"], device["drift"]) == ({"ZZ": ["-inf", 1]}, {"Z0 Z2": 0.05})


def gate_problem(**device):
    device = cs.Device.from_name("complete(4)", entangler="cz", closure="span", **device)
    return cs.Problem("[[4,2,2]]", {"gate": "RZZ(0.3) 0 1"}, device)


@pytest.mark.parametrize("make", [cs.circuit, cs.encode, lambda problem: cs.place(problem, prefer="gates")])
def test_circuits_refuse_drift(make):
    with pytest.raises(cs.InputError, match=r"device: drift: .*remove drift"):
        make(gate_problem(drift="0.1 Z0"))


@pytest.mark.parametrize("make", [cs.circuit, cs.encode, cs.algebra])
def test_limits_are_left_aside_with_a_note(make):
    limited = make(gate_problem(limits={"ZZ": 0.01}))
    fields = limited.to_dict()
    (note,) = fields.pop("notes")
    assert "limits" in note and "aside" in str(limited)
    assert make is not cs.encode or fields["bare"]["program"].pop("notes") == [note]
    assert fields == make(gate_problem()).to_dict()


def test_a_layout_for_a_circuit_says_that_limits_were_left_aside():
    result = cs.place(gate_problem(limits={"ZZ": 1}), prefer="gates", restarts=1)
    assert "limits were left aside" in result.to_dict()["notes"][-1]


def test_algebra_leaves_drift_aside():
    assert "drift left aside" in str(cs.algebra(gate_problem(drift="0.1 Z0")))
