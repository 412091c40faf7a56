"""Transversal gates, against dense states and brute force."""

import math
import random
import subprocess
import sys
from functools import reduce
from itertools import combinations, product

import numpy as np
import pytest
import stim

import convexstab as cs
from convexstab.circuits.logical import LogicalCircuit
from convexstab.circuits.rotation import Rotation, turn
from convexstab.circuits.verification.propagation import require_same
from convexstab.compiler.controls import Controls
from convexstab.compiler.methods.transversal import synthesise
from convexstab.compiler.metric import Metric
from convexstab.compiler.passes.entangler import written_gates
from convexstab.compiler.passes.native import native_rotations
from convexstab.compiler.passes.phase import without_phase
from convexstab.compiler.settings import Settings
from convexstab.errors import CircuitError
from convexstab.model.stabilizer_code import StabilizerCode
from convexstab.pauli import dense
from convexstab.pauli.clifford import turned
from convexstab.pauli.strings import X, Y, Z, relabel, single

EIGHTH = math.pi / 8


def string(text):
    return sum(single("IXZY".index(letter), qubit) for qubit, letter in enumerate(text.replace("_", "I")))


def code_of(*sides):
    checks, xs, zs = ([(string(text), 1) for text in side.split()] for side in sides)
    return StabilizerCode(len(sides[1].split()[0]), checks, (xs, zs))


def faces(letter, size, bits, first=0):
    """One check for each way to choose `size` bits of the qubit's label."""
    return " ".join(
        "".join(
            letter if all(label >> bit & 1 for bit in chosen) else "I" for label in range(first, 1 << bits)
        )
        for chosen in combinations(range(bits), size)
    )


STEANE = code_of(f"{faces('X', 1, 3, 1)} {faces('Z', 1, 3, 1)}", "X" * 7, "Z" * 7)
FIFTEEN = code_of(f"{faces('X', 1, 4, 1)} {faces('Z', 1, 4, 1)} {faces('Z', 2, 4, 1)}", "X" * 15, "Z" * 15)
CUBE = code_of(f"XXXXXXXX ZZZZZZZZ {faces('Z', 1, 3)}", faces("X", 1, 3), "ZZIIIIII ZIZIIIII ZIIIZIII")
FIVE = code_of("XZZXI IXZZX XIXZZ ZXIXZ", "XXXXX", "ZZZZZ")
FOUR = code_of("XXXX ZZZZ", "XXII IXIX", "ZIZI IIZZ")

H, S = [("Z", 1), ("X", 1), ("Z", 1)], [("Z", 1)]
CZ, CNOT = ([("Z" + a, 1), ("ZI", -1), ("I" + a, -1)] for a in "ZX")
T = [("Z", EIGHTH)]
CCZ = [("".join(own), (-1) ** own.count("Z") * EIGHTH) for own in product("IZ", repeat=3) if "Z" in own]
BOTH_AND_SWAP = [*H, *(("I" + a, 1) for a, _ in H), ("XX", 1), ("YY", 1), ("ZZ", 1)]


def disguised(code, seed):
    """With the qubits shuffled, and random one-qubit Cliffords, which flip signs too."""
    draw = random.Random(seed)
    order = draw.sample(range(code.qubits), code.qubits)
    turns = [(single(draw.choice((X, Y, Z)), q), draw.randrange(4)) for q in order * 3]

    def moved(side):
        start = [(relabel(p, order), sign) for p, sign in side]
        return [reduce(lambda own, by: turned(own, (by[0], 1), by[1]), turns, p) for p in start]

    logicals = moved(code.logical_x), moved(code.logical_z)
    return StabilizerCode(code.qubits, moved(code.group.generators), logicals)


def doubled(code):
    def both(side):
        return [(p << shift, sign) for shift in (0, 2 * code.qubits) for p, sign in side]

    logicals = both(code.logical_x), both(code.logical_z)
    return StabilizerCode(2 * code.qubits, both(code.group.generators), logicals)


def device(qubits, edges=(), fields=(X, Y, Z), entangler=None):
    own = fields if isinstance(fields, list) else [fields] * qubits
    strings = [single(letter, q) for q in range(qubits) for letter in own[q]]
    strings += [single(Z, a) | single(Z, b) for a, b in edges]
    return Controls(qubits, dict.fromkeys(strings, 1.0), entangler=entangler, edges=list(edges))


def logical(code, rotations=(), turns=()):
    def encoded(text, angle):
        p, sign = code.encode(string(text))
        return Rotation({p: 1.0}, sign * angle)

    clifford = [encoded(text, count * math.pi / 4) for text, count in turns]
    return LogicalCircuit(code, [encoded(*pair) for pair in rotations], clifford)


def run(rotations, states):
    for generator, angle in rotations:
        states = math.cos(angle) * states - 1j * math.sin(angle) * dense.apply(generator, states)
    return states


def alike(code, gates, factors, phase=None):
    words = code.codewords()
    state = words @ np.random.default_rng(1).normal(size=(words.shape[1], 2)).view(complex)
    overlap = np.vdot(run(factors, state), run(gates, state)) / np.vdot(state, state)
    return abs(abs(overlap) - 1 if phase is None else overlap - np.exp(1j * phase)) < 1e-9


def couplings(circuit, controls=None):
    """The two-qubit gates of a circuit that has passed every check, or None if there is no circuit."""
    code, controls = circuit.code, controls or device(circuit.code.qubits)
    if (found := synthesise(circuit, Settings(controls, Metric("gates", controls)))) is None:
        return None
    assert (found.phase is None) == (not circuit.rotations)
    assert code.qubits > 15 or alike(code, found.circuit.rotations, found.factors, found.phase)
    gates = written_gates(found.circuit.rotations, controls, False)
    rotations = native_rotations(
        without_phase(found.circuit.rotations, found.phase or 0.0, code, controls)[0], controls
    )
    assert all(p in controls.prices for generator, _ in rotations for p in generator)
    require_same(code, (rotations, (own for gate in gates for own in gate.rotations)), found.factors)
    return sum(len(gate.qubits) > 1 for gate in gates)


KNOWN = [
    (STEANE, [], H),
    (STEANE, [], S),
    (STEANE, [], [("Y", 2)]),
    (FIVE, [], H + S),
    (FOUR, [], CZ),
    (FOUR, [], BOTH_AND_SWAP),
    (CUBE, [], CZ),
    (CUBE, CCZ, []),
    (CUBE, [("ZII", EIGHTH), *(own for own in CCZ if own[0] != "ZII")], [("Z", -1), ("IXY", 2)]),
    (FIFTEEN, T, []),
    (FIFTEEN, T, [*S, ("X", 2)]),
]


@pytest.mark.parametrize(("code", "rotations", "turns"), KNOWN)
def test_known_gates_however_the_code_is_written(code, rotations, turns):
    for own in (code, disguised(code, 0), disguised(code, 1)):
        assert couplings(logical(own, rotations, turns)) == 0


@pytest.mark.parametrize(
    ("code", "rotations", "turns"),
    [(STEANE, T, []), (FIVE, [], H), (FOUR, [], CNOT), (FIFTEEN, [], H), (FIFTEEN, [("Z", 0.3)], [])],
)
def test_other_gates_are_declined(code, rotations, turns):
    assert couplings(logical(code, rotations, turns)) is None


def test_only_the_fields_that_exist_are_used():
    assert couplings(logical(STEANE, [], S), device(7, fields=(Z,))) == 0
    assert couplings(logical(STEANE, [], H), device(7, fields=(Z,))) is None
    assert couplings(logical(STEANE, [], H), device(7, fields=(X, Y))) == 0
    assert couplings(logical(FIFTEEN, T), device(15, fields=(Z,))) == 0
    flip = logical(STEANE, [], [("X", 2)])
    assert couplings(flip, device(7, fields=[(X,)] * 3 + [()] * 4)) == 0
    assert couplings(flip, device(7, fields=[()] + [(X,)] * 3 + [()] * 3)) is None


def test_spare_qubits_are_left_alone():
    code = STEANE.on_device([8, 1, 2, 3, 4, 5, 6], 9)
    assert couplings(logical(code, [], H)) == 0


@pytest.mark.parametrize("turns", [CNOT, CZ])
def test_between_two_blocks(turns):
    rungs, code = [(q, 7 + q) for q in range(7)], doubled(STEANE)
    assert couplings(logical(code, [], turns), device(14, rungs)) == 7
    assert couplings(logical(code, [], turns), device(14, rungs + [(q, q + 1) for q in range(13)])) == 7
    assert (
        couplings(logical(disguised(code, 2), [], turns), device(14, list(combinations(range(14), 2)))) == 7
    )
    assert couplings(logical(code, [], turns), device(14, rungs[:2])) is None


def test_dense_checks_are_sampled():
    side = " ".join(faces(letter, size, 5, 1) for letter in "XZ" for size in (1, 2))
    assert couplings(logical(disguised(code_of(side, "X" * 31, "Z" * 31), 0), [], H)) == 0


@pytest.mark.parametrize("seed", range(12))
def test_random_codes_against_every_local_clifford(seed):
    draw, size = random.Random(seed), 3 + seed % 2
    encoder = stim.Tableau(size)
    for name in draw.choices(["H", "S", "CX"], k=6 * size):
        gate = stim.Tableau.from_named_gate(name)
        encoder.append(gate, draw.sample(range(size), len(gate)))
    checks, x, z = [encoder.z_output(q) for q in range(1, size)], encoder.x_output(0), encoder.z_output(0)
    code = code_of(*(" ".join(str(p)[1:] for p in side) for side in (checks, [x], [z])))
    actions = set()
    for layer in product(stim.Tableau.iter_all(1, unsigned=True), repeat=size):
        local = reduce(lambda a, b: a + b, layer)
        if all(local(p).commutes(q) for p in checks for q in (*checks, x, z)):
            actions.add(tuple(local(p).commutes(q) for p in (x, z) for q in (x, z)))
    words = [[], H, S, [("X", 1)], H + S, S + H]
    assert sum(couplings(logical(code, [], word)) == 0 for word in words) == len(actions)


def test_the_fewest_diagonal_couplings():
    edges, controlled_s = list(combinations(range(4), 2)), [("ZI", EIGHTH), ("IZ", EIGHTH), ("ZZ", -EIGHTH)]
    assert couplings(logical(FOUR, T), device(4, edges, entangler="rzz")) == 1
    assert couplings(logical(FOUR, T), device(4, edges)) == 2
    assert couplings(logical(FOUR, [("Z", 0.3)], CZ), device(4, edges, entangler="rzz")) == 1
    assert couplings(logical(FOUR, [], S), device(4, edges)) == 1
    assert couplings(logical(FOUR, controlled_s), device(4, edges, entangler="rzz")) <= 3
    # CCZ needs no coupling, so the T beside it costs one pulse where the rotations one by one cost seven.
    cube = device(8, list(combinations(range(8), 2)), entangler="rzz")
    assert couplings(logical(disguised(CUBE, 3), CCZ + T), cube) == 1


@pytest.mark.parametrize("seed", range(4))
def test_the_check_agrees_with_states_on_altered_circuits(seed):
    draw, circuit = random.Random(seed), logical(disguised(CUBE, seed), CCZ, [("X", 2)])
    code, controls = circuit.code, device(8)
    synthesis = synthesise(circuit, Settings(controls, Metric("gates", controls)))
    gates, factors = synthesis.circuit.rotations, synthesis.factors
    require_same(code, [[*gates, Rotation({code.group.generators[seed][0]: 1.0}, 0.37)]], factors)
    for _ in range(40):
        index = draw.randrange(8)
        extra = draw.choice(
            [
                Rotation(gates[index].generator, draw.choice([1e-3, *(EIGHTH * t for t in range(1, 9))])),
                turn(draw.randrange(1, 4**8), draw.randrange(1, 5)),
                Rotation({draw.choice(code.group.generators)[0]: 1.0}, 0.37),
            ]
        )
        altered = [*gates[:index], extra, *gates[index:]]
        if not alike(code, altered, factors):
            with pytest.raises(CircuitError):
                require_same(code, [altered], factors)
    for wrong in (
        factors[1:],
        factors[:-1],
        [Rotation(factors[0].generator, -factors[0].angle), *factors[1:]],
    ):
        with pytest.raises(CircuitError):
            require_same(code, [gates], wrong)


@pytest.mark.parametrize(
    ("code", "gate", "fields", "expected"),
    [
        (STEANE, "S 0", "XYZ", True),
        (STEANE, "H 0; S 0", "XY", True),
        (STEANE, "H 0", "Z", False),
        (STEANE, "T 0", "XYZ", False),
        (FIFTEEN, "X 0; T 0", "XYZ", True),
        (CUBE, "CCZ 0 1 2", "Z", True),
    ],
)
def test_solve_hints_at_a_transversal_gate(code, gate, fields, expected):
    hints = cs.solve(cs.Problem(code.to_table(), {"gate": gate}, {"fields": list(fields)})).hints
    assert any("transversal" in hint for hint in hints) == expected


def test_the_hint_needs_no_compiler():
    script = """
import sys, convexstab as cs
assert "transversal" in str(cs.solve(cs.Problem("steane", {"gate": "S 0"}, {"fields": ["Z"]})).hints)
assert not {"numba", "convexstab.compiler.driver"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("entangler", ["cz", "ecr", "iswap", "rzz"])
def test_random_diagonal_gates_and_cliffords(entangler):
    draw, found = random.Random(entangler), 0
    for seed in range(8):
        code, size = draw.choice([(FOUR, 2), (FOUR, 2), (CUBE, 3), (doubled(FOUR), 4)])
        strings = ["".join(own) for own in product("IZ", repeat=size) if "Z" in own]
        rotations = [(text, draw.choice([1, -1, 3, 0.5]) * EIGHTH) for text in draw.sample(strings, 2)]
        turns = draw.choice([[], S, CZ, [*CZ, ("Y", 2)], BOTH_AND_SWAP])
        controls = device(code.qubits, list(combinations(range(code.qubits), 2)), entangler=entangler)
        found += couplings(logical(disguised(code, seed), rotations, turns), controls) is not None
    assert found


@pytest.mark.parametrize(
    ("code", "gate", "edges", "count"),
    [
        (STEANE, "H 0", [], 0),
        (STEANE, "X 0", [], 0),
        (FIFTEEN, "T 0; X 0", [], 0),
        (FIFTEEN, "H 0; H 0; TDG 0; S 0; S 0", [(q, q + 1) for q in range(14)], 0),
        (CUBE, "CCZ 0 1 2", [], 0),
        (CUBE, "X 1; CCZ 0 1 2; CZ 0 2", [(q, q + 1) for q in range(7)], 0),
        (CUBE, "H 2; TOFFOLI 0 1 2; H 2", [], 0),
        (doubled(STEANE), "CNOT 0 1", [(q, 7 + q) for q in range(7)], 7),
    ],
)
def test_circuit_finds_them(code, gate, edges, count):
    for own in (code, disguised(code, 5))[: 1 + (not count)]:
        hardware = {"edges": edges, "entangler": "cz"} if edges else {"fields": ["X", "Y", "Z"]}
        circuit = cs.circuit(cs.Problem(own.to_table(), {"gate": gate}, hardware))
        assert (circuit.method, circuit.two_qubit_count) == ("transversal", count)
