"""The fixed circuit benchmarks: codes with their usual light logical operators, targets and devices."""

import itertools
import random

import convexstab as cs

LIGHT = {"[[5,1,3]]": (["-ZXZII"], ["-YZYII"]), "steane": (["XXXIIII"], ["ZZZIIII"])}


def chain(k):
    return " + ".join(f"{0.3 + 0.01 * i} Z{i} Z{i + 1}" for i in range(k - 1))


def ising(k):
    return chain(k) + "".join(f" + {0.2 + 0.01 * i} X{i}" for i in range(k))


def all_pairs(k):
    pairs = itertools.combinations(range(k), 2)
    return " + ".join(f"{0.1 + 0.01 * i} Z{a} Z{b}" for i, (a, b) in enumerate(pairs))


DIAGONAL = "0.1 Z0 + 0.2 Z1 + 0.3 Z2 + 0.15 Z0 Z1 + 0.25 Z0 Z2 + 0.35 Z1 Z2 + 0.4 Z0 Z1 Z2"
BLOCH = "0.3 X0 + 0.2 Y0 + 0.4 Z0"
# (code, a name for the target, the target, devices). A target with no coefficient is a gate.
GROUPS = [
    ("[[4,2,2]]", "Y0", "0.3 Y0", ["line(4)", "grid(2, 2)"]),
    ("[[4,2,2]]", "CNOT", "CNOT 0 1", ["line(4)", "grid(2, 2)"]),
    ("[[4,2,2]]", "Heisenberg", "0.3 X0 X1 + 0.2 Y0 Y1 + 0.1 Z0 Z1", ["line(4)", "heavy_hex(2, 3)"]),
    ("[[5,1,3]]", "Z", "0.3 Z0", ["line(5)", "grid(2, 3)"]),
    ("[[5,1,3]]", "X, Y, Z", BLOCH, ["line(5)", "grid(2, 3)", "heavy_hex(2, 3)"]),
    ("steane", "Z", "0.3 Z0", ["line(7)", "grid(3, 3)"]),
    ("steane", "X, Y, Z", BLOCH, ["line(7)", "grid(2, 4)", "heavy_hex(2, 5)"]),
    ("[[8,3,2]]", "X0", "0.3 X0", ["line(8)", "grid(3, 3)"]),
    ("[[8,3,2]]", "CCZ", "CCZ 0 1 2", ["line(8)", "grid(2, 4)"]),
    ("[[8,3,2]]", "diagonal", DIAGONAL, ["grid(3, 3)", "heavy_hex(2, 5)"]),
    ("iceberg(8)", "Y0", "0.3 Y0", ["line(8)", "grid(2, 4)"]),
    ("iceberg(8)", "Ising", ising(6), ["line(8)", "grid(2, 4)", "grid(3, 3)"]),
    ("iceberg(8)", "all ZZ", all_pairs(6), ["line(8)", "grid(3, 3)"]),
    ("iceberg(12)", "Ising", ising(10), ["grid(3, 4)", "heavy_hex(2, 5)"]),
    ("surface(3)", "X", "0.3 X0", ["line(9)", "grid(3, 3)"]),
    ("surface(3)", "Y", "0.3 Y0", ["grid(2, 5)", "heavy_hex(2, 5)"]),
    ("surface(3)", "X, Y, Z", BLOCH, ["line(9)", "grid(3, 3)"]),
    ("surface(5)", "Y", "0.3 Y0", ["grid(5, 5)", "heavy_hex(3, 7)"]),
]


def problem(code, target, device):
    build = cs.Target.from_hamiltonian if target[0].isdigit() else cs.Target.from_gate
    lattice = cs.Device.from_name(device, couplings=["ZZ"], fields=["X", "Y", "Z"])
    return cs.Problem(cs.Code.from_name(code, *LIGHT.get(code, ())), build(target), lattice)


def random_terms(qubits, seed):
    """Ten strings of one to three letters."""
    rng = random.Random(seed)
    sites = (sorted(rng.sample(range(qubits), rng.choice([1, 2, 2, 3]))) for _ in range(10))
    strings = (" ".join(f"{rng.choice('XYZ')}{qubit}" for qubit in chosen) for chosen in sites)
    return " + ".join(f"{rng.uniform(0.1, 0.6):.3f} {string}" for string in strings)


SMALL = [
    (f"iceberg({size})", random_terms(size - 2, seed), device)
    for seed, (size, device) in enumerate(
        [(6, "line(6)"), (6, "grid(2, 3)"), (8, "ring(8)"), (8, "grid(2, 4)")]
    )
]
CASES = [(code, name, target, device) for code, name, target, devices in GROUPS for device in devices]
