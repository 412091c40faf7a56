"""The classification of Lie algebras of Pauli strings, against brute force."""

import itertools

import numpy as np
import pytest
import reference
import stim
from cases import line, problem, random_stabilizer_code

import convexstab as cs
from convexstab.convex.accessible.space import AccessibleSpace
from convexstab.pauli.text import dense_label, from_dense


def bare(n, **device):
    return problem({"stabilizers": [], "qubits": n}, "Z0", **device)


def random_generators(random, n):
    """Plain random sets are nearly all of one type, so mix in fermions, twins, products and islands."""
    kind = random.integers(4)
    if kind == 0:
        modes = [stim.PauliString("Z" * q + p + "I" * (n - q - 1)) for q in range(n) for p in "XY"]
        modes.append(stim.PauliString("Z" * n))
        pairs = [random.choice(len(modes), 2, replace=False) for _ in range(random.integers(1, 2 * n + 2))]
        strings = [modes[a] * modes[b] for a, b in pairs]
    else:
        odds = [[0.25] * 4, [0.6, 0.2, 0.05, 0.15], [0.5, 0.25, 0, 0.25]][kind - 1]
        strings = [
            stim.PauliString(random.choice(4, n, p=odds).tolist())
            for _ in range(random.integers(1, 2 * n + 2))
        ]
    for _ in range(random.integers(3)):
        product = stim.PauliString(n)
        for factor in strings:
            product *= factor if random.random() < 0.5 else stim.PauliString(n)
        strings.append(product)
    return sorted({"".join("IXYZ"[letter] for letter in s) for s in strings} - {"I" * n}) or ["X" * n]


@pytest.mark.parametrize("batch", range(10))
def test_dimension_and_membership_on_thousands_of_sets(batch):
    random = np.random.default_rng(batch)
    for _ in range(300):
        n = int(random.integers(1, 6))
        generators = random_generators(random, n)
        space = AccessibleSpace([{from_dense(g): 1.0} for g in generators], "lie")
        expected = reference.string_closure(generators)
        assert space.dimension == len(expected), generators
        assert {dense_label(p, n) for p in range(4**n) if space.holds(p)} == expected, generators


@pytest.mark.parametrize("batch", range(10))
def test_class_members_and_reach_against_stim(batch):
    random = np.random.default_rng(100 + batch)
    for _ in range(40):
        n = int(random.integers(2, 7))
        k = int(random.integers(1, min(n, 4)))
        code, generators = random_stabilizer_code(random, n, k), random_generators(random, n)
        checks = {side: [stim.PauliString(s) for s in strings] for side, strings in code.items()}
        classes = {}
        for letters in reference.string_closure(generators):
            p = stim.PauliString(letters)
            if all(p.commutes(s) for s in checks["stabilizers"]):
                pairs = zip(checks["logical_x"], checks["logical_z"])
                logical = "".join("IXZY"[(not p.commutes(z)) + 2 * (not p.commutes(x))] for x, z in pairs)
                classes.setdefault(reference.sparse_name(logical), set()).add(reference.sparse_name(letters))
        classes.pop("", None)
        everything = problem(code, dict.fromkeys(reference.strings(k)[0], 1.0), generators=generators)
        found, result = cs.algebra(everything), cs.solve(everything)
        assert {name for direction in found.reachable_basis for name in direction} == set(classes)
        assert found.reachable_dimension == len(classes)
        assert found.naive_dimension == sum(len(members) == 2 ** (n - k) for members in classes.values())
        assert set(result.native) == set().union(*classes.values())
        assert result.residual**2 == pytest.approx(4**k - 1 - len(classes))


@pytest.mark.parametrize(
    ("generators", "dimension"),
    [("ZI IZ XX", 6), ("IXX ZIZ XYZ XYX", 12), ("XZY XZX ZXZ XYZ ZYI YIY", 36)],
)
def test_known_dimensions(generators, dimension):
    generators = generators.split()
    assert cs.algebra(bare(len(generators[0]), generators=generators)).dimension == dimension


@pytest.mark.parametrize(("n", "dimension"), [(4, 60), (5, 255), (6, 1020), (7, 4095), (8, 16380)])
def test_lines(n, dimension):
    assert cs.algebra(bare(n, edges=line(n))).dimension == dimension
    assert cs.algebra(bare(n, edges=line(n), couplings=["XX", "YY"])).dimension == n * (n - 1)


def test_large_algebras_have_exact_dimensions_and_types():
    fermions = cs.algebra(bare(200, name="line", couplings=["XX"], fields=["Z"]))
    assert (fermions.dimension, fermions.type) == (400 * 399 // 2, "so(400)")
    grid = cs.algebra(bare(144, name="grid(12, 12)"))
    assert (grid.dimension, grid.type) == (4 * (4**142 - 1), "4 × su(2^142)")
    assert grid.reachable_dimension == grid.dimension


@pytest.mark.parametrize(("n", "dimension"), [(3, 4), (4, 12), (5, 40), (6, 129)])
def test_tied_exchange_in_any_numbering(n, dimension):
    for seed in range(3):
        edges = list(map(list, itertools.pairwise(np.random.default_rng(seed).permutation(n).tolist())))
        assert cs.algebra(bare(n, edges=edges, couplings=["XX + YY + ZZ"])).dimension == dimension


def test_fields_untie_couplings_at_any_size():
    assert cs.algebra(bare(60, name="line", couplings=["XX + YY"], fields=["X", "Z"])).dimension == 4**60 - 1


def test_a_tied_closure_is_refused_past_its_limit(monkeypatch):
    monkeypatch.setattr("convexstab.limits.CLOSURE_DIMENSION", 100)
    with pytest.raises(cs.InputError, match=r'limit of 100.*"span"'):
        cs.algebra(bare(6, name="line", couplings=["XX + YY + ZZ"]))
