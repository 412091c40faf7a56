"""The Clifford search, against a plain breadth-first search and through Stim."""

import itertools
from functools import cache

import numpy as np
import pytest
import stim
from cases import FIVE, line, random_stabilizer_code, random_tableau, seeds

import convexstab as cs
from convexstab.compiler.methods import METHODS, clifford

FOUR = {"stabilizers": ["XXXX", "ZZZZ"], "logical_x": ["XXII", "IXIX"], "logical_z": ["ZIZI", "IIZZ"]}
CUBE = {
    "stabilizers": ["XXXXXXXX", "ZZZZZZZZ", "IZIZIZIZ", "IIZZIIZZ", "IIIIZZZZ"],
    "logical_x": ["IXIXIXIX", "IIXXIIXX", "IIIIXXXX"],
    "logical_z": ["ZZIIIIII", "ZIZIIIII", "ZIIIZIII"],
}
CUBE_EDGES = [[a, a | bit] for a in range(8) for bit in (1, 2, 4) if not a & bit]


def tableau(gates):
    return stim.Circuit(gates.replace(";", "\n")).to_tableau()


def strings(code):
    return ([*map(stim.PauliString, code[key])] for key in ("stabilizers", "logical_x", "logical_z"))


def images(code, logical):
    """What the logical X and then the logical Z must become."""
    _, xs, zs = strings(code)
    logical = logical + stim.Tableau(len(xs) - len(logical))
    for p in (image(qubit) for image in (logical.x_output, logical.z_output) for qubit in range(len(xs))):
        product = stim.PauliString(len(xs[0])) * p.sign
        for letter, x, z in zip(p, xs, zs):
            product *= [1, x, 1j * x * z, z][letter]
        yield product


def compiled(code, logical, edges, effort=1.0, prefer="gates", **device):
    """The circuit, once Stim agrees with it on the code, signs included, and on the spare qubits."""
    checks, xs, zs = strings(code)
    device = {"qubits": len(xs[0]), "edges": edges, "entangler": "cz", **device}
    found = cs.circuit(
        cs.Problem(code, cs.Target.from_circuit(logical), device), effort=effort, prefer=prefer
    )
    n, wanted = device["qubits"], list(images(code, logical))
    physical = (stim.Circuit(f"I {n - 1}") + stim.Circuit(found.to_stim())).to_tableau()
    for letter, basis, goal in (("X", xs, wanted[: len(xs)]), ("Z", zs, wanted[len(xs) :])):
        spare = [stim.PauliString("I" * qubit + letter) for qubit in range(len(xs[0]), n)]
        simulator = stim.TableauSimulator()
        simulator.set_state_from_stabilizers([p * stim.PauliString(n) for p in checks + basis + spare])
        simulator.do_tableau(physical, range(n))
        assert all(simulator.peek_observable_expectation(p) == 1 for p in checks + goal + spare)
    return found


def state(checks, logicals):
    """A state with no signs: the stabilizer group, and the least member of each logical's class."""
    group = [0]
    for p in checks:
        group += [p ^ own for own in group] * (p not in group)
    return tuple(sorted(group)), tuple(min(p ^ own for own in group) for p in logicals)


def number(p):
    return sum((0, 1, 3, 2)[letter] << 2 * qubit for qubit, letter in enumerate(p))


@cache
def action(gate, n):
    """What a gate makes of each string."""
    own, table = tableau(f"I {n - 1};{gate}"), [0]
    for qubit, image in itertools.product(range(n), (own.x_output, own.z_output)):
        table += [p ^ number(image(qubit)) for p in table]
    return table


def fewest_gates(code, edges, gate):
    """For every state, by H and S at no cost and this gate at a cost of one."""
    checks, xs, zs = strings(code)
    n = len(xs[0])
    free = [action(f"{name} {qubit}", n) for qubit in range(n) for name in "HS"]
    paid = [action(f"{gate} {a} {b}", n) for a, b in edges]

    def after(own, tables):
        return {state(*([table[p] for p in part] for part in own)) for table in tables}

    costs, front, cost = {}, {state(map(number, checks), [*map(number, xs + zs)])}, 0
    while front:
        level = []
        while front := {own for own in front if own not in costs}:
            costs.update(dict.fromkeys(front, cost))
            level += front
            front = set().union(*(after(own, free) for own in front))
        front, cost = set().union(*(after(own, paid) for own in level)), cost + 1
    return lambda logical: costs.get(state(map(number, checks), [*map(number, images(code, logical))]))


def disguised(random, code, edges):
    """The same problem, with its qubits shuffled and each turned by its own Clifford."""
    n, ones = len(code["logical_x"][0]), list(stim.Tableau.iter_all(1))
    order, layer = random.permutation(n).tolist(), stim.Tableau(0)
    for index in random.integers(len(ones), size=n):
        layer += ones[index]
    shuffled = {key: ["".join(p[q] for q in order) for p in own] for key, own in code.items()}
    turned = {
        key: [str(layer(stim.PauliString(p))).replace("_", "I") for p in own] for key, own in shuffled.items()
    }
    return turned, [[order.index(a), order.index(b)] for a, b in edges]


@pytest.fixture(autouse=True)
def search_alone(monkeypatch):
    """So that no other method covers for it."""
    for name in set(METHODS) - {"clifford search"}:
        monkeypatch.setitem(METHODS, name, lambda *_: None)


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("entangler", ["cz", "iswap"])
def test_counts_are_those_of_a_plain_search(seed, entangler):
    random, k = np.random.default_rng(seed), 1 + seed % 2
    code = random_stabilizer_code(random, 3, k)
    fewest = fewest_gates(code, line(3), entangler.upper())
    logicals = list(stim.Tableau.iter_all(k, unsigned=k > 1))
    for index in random.permutation(len(logicals))[:12]:
        found = compiled(code, logicals[index], line(3), entangler=entangler)
        assert (found.two_qubit_count, found.proven_least) == (fewest(logicals[index]), True)


def test_all_cliffords_of_the_four_qubit_code():
    found = [compiled(FOUR, logical, line(4)) for logical in stim.Tableau.iter_all(2, unsigned=True)]
    assert sum(own.two_qubit_count for own in found) == 2172
    assert all(own.proven_least for own in found)


@pytest.mark.parametrize(
    ("code", "edges", "gates", "least"),
    [
        (FOUR, line(4), "CX 0 1", 4),
        (FOUR, line(4), "H 0 1", 3),
        (FIVE, line(5), "S 0", 3),  # the same supports as the identity, so the hash alone would say none
        (FIVE, line(5), "H 0;S 0", 0),
        (CUBE, CUBE_EDGES, "CX 0 1", 4),
        (CUBE, CUBE_EDGES, "H 0", 7),
    ],
)
def test_known_counts_in_disguise(code, edges, gates, least):
    for seed in seeds(1):
        own, moved = disguised(np.random.default_rng(seed), code, edges)
        found = compiled(own, tableau(gates), moved)
        assert (found.two_qubit_count, found.proven_least) == (least, True)


@pytest.mark.parametrize("seed", seeds(6))
def test_random_codes(seed):
    random = np.random.default_rng(seed)
    n, k = int(random.integers(4, 12)), int(random.integers(2, 4))
    code, logical = random_stabilizer_code(random, n, k), random_tableau(random, k)
    entangler, prefer = ("cz", "iswap", "rzz")[seed % 3], ("gates", "depth")[seed % 2]
    compiled(code, logical, line(n + seed % 2), 0.02, prefer, qubits=n + seed % 2, entangler=entangler)


def test_beams_go_where_the_exact_search_cannot():
    found = compiled(CUBE, tableau("H 0 1 2"), CUBE_EDGES, effort=0.2)
    assert found.two_qubit_count <= 15 and not found.proven_least


def test_a_search_cut_short_proves_nothing():
    assert not compiled(CUBE, tableau("H 0"), CUBE_EDGES, effort=1e-4).proven_least


def test_a_search_in_part_of_a_device_proves_nothing():
    found = compiled(FOUR, tableau("CX 0 1"), line(50), qubits=50)
    assert (found.two_qubit_count, found.proven_least) == (4, False)


def test_a_device_in_pieces():
    assert compiled(FOUR, tableau("S 0"), [[0, 2]]).two_qubit_count == 1
    with pytest.raises(cs.InputError):
        compiled(FOUR, tableau("H 0"), [[0, 2]])


@pytest.mark.parametrize("seed", seeds(4))
def test_no_gate_that_the_pieces_can_make_is_passed_over(seed):
    code, edges = random_stabilizer_code(np.random.default_rng(seed), 3, 1), [[0, 1]]
    fewest = fewest_gates(code, edges, "CZ")
    for logical in stim.Tableau.iter_all(1, unsigned=True):
        if (least := fewest(logical)) is not None:
            found = compiled(code, logical, edges)
            assert (found.two_qubit_count, found.proven_least) == (least, True)


def test_a_gate_across_the_pieces_is_refused_without_a_search(monkeypatch):
    monkeypatch.delattr(clifford.exact, "shortest")
    device = {"qubits": 4, "edges": [[0, 1]], "entangler": "cz"}
    with pytest.raises(cs.InputError):
        cs.circuit(cs.Problem("iceberg(4)", {"gate": "H 0"}, device))


def test_large_codes_are_declined(monkeypatch):
    monkeypatch.setattr(clifford, "space_of", None)
    with pytest.raises(cs.InputError):
        cs.circuit(cs.Problem("surface(7)", {"gate": "H 0"}, {"name": "grid(7, 7)", "entangler": "cz"}))
