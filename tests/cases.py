"""Problems that several test modules share, and seeded random ones."""

import contextlib
import io
import itertools
import math
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import reference
import stim

import convexstab as cs
from convexstab import cli

ROOT = Path(__file__).parent.parent
PROBLEMS = ROOT / "problems"
PI = math.pi
PAPER = {"stabilizers": ["-XXXX", "ZZZZ"], "logical_x": ["XXII", "IXIX"], "logical_z": ["ZIZI", "IIZZ"]}
R = {"stabilizers": ["ZZ"], "logical_x": ["XX"], "logical_z": ["ZI"]}
STEANE = {
    "stabilizers": ["IIIXXXX", "IXXIIXX", "XIXIXIX", "IIIZZZZ", "IZZIIZZ", "ZIZIZIZ"],
    "logical_x": ["XXXXXXX"],
    "logical_z": ["ZZZZZZZ"],
}
FIVE = {"stabilizers": ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"], "logical_x": ["XXXXX"], "logical_z": ["ZZZZZ"]}
RING = [[0, 2], [1, 3], [0, 1], [2, 3]]
EXCHANGED = [[1, 2], [0, 3], [0, 1], [2, 3]]
CVXPY_SOLVERS = ["osqp", "scs", "clarabel", "highs"]
OBJECTIVES = ["accessibility", "weighted", "sparse", "exact"]


def line(n):
    return [[q, q + 1] for q in range(n - 1)]


def problem(code, hamiltonian, cost=None, up_to_phase=False, **device):
    return cs.Problem(code, cs.Target.from_hamiltonian(hamiltonian, up_to_phase=up_to_phase), device, cost)


def cnot(edges, closure="lie", cost=None, **device):
    return cs.Problem(PAPER, {"gate": "CNOT 0 1"}, {"edges": edges, "closure": closure, **device}, cost)


def close(terms, tolerance=1e-10):
    return pytest.approx(terms, abs=tolerance)


def seeds(count):
    """A quick sample, which CONVEXSTAB_SEEDS multiplies."""
    return range(count * int(os.environ.get("CONVEXSTAB_SEEDS", "1")))


def spawn(*arguments, **options):
    """The command line, in a process of its own that shares the compiled kernels of this one."""
    options.setdefault("cwd", Path(cs.__file__).parents[1])
    command = [sys.executable, "-m", "convexstab", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def run(*arguments):
    """The command line in this process, which saves the imports."""
    command, output, errors = ["convexstab", *map(str, arguments)], io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", command),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(errors),
        pytest.raises(SystemExit) as stopped,
    ):
        cli.main()
    return subprocess.CompletedProcess(command, stopped.value.code, output.getvalue(), errors.getvalue())


def random_tableau(random, n):
    circuit = stim.Circuit(f"I {n - 1}")
    for _ in range(random.integers(n, 6 * n)):
        circuit.append(random.choice(["H", "S", "X", "Z", "SQRT_X"]), [random.integers(n)])
        circuit.append("CX", random.choice(n, 2, replace=False))
    return circuit.to_tableau()


def random_stabilizer_code(random, n, k):
    tableau = random_tableau(random, n)

    def images(output, qubits):
        return [str(output(q)).replace("_", "I") for q in qubits]

    return {
        "stabilizers": images(tableau.z_output, range(k, n)),
        "logical_x": images(tableau.x_output, range(k)),
        "logical_z": images(tableau.z_output, range(k)),
    }


def random_matrix(random, rows, columns):
    return random.normal(size=(rows, columns)) + 1j * random.normal(size=(rows, columns))


def random_string(random, n, most=3):
    qubits = sorted(random.choice(n, random.integers(1, min(n, most) + 1), replace=False))
    return " ".join(f"{random.choice(list('XYZ'))}{q}" for q in qubits)


@dataclass
class Case:
    problem: cs.Problem
    dense: reference.Dense
    cost: dict


def random_case(seed, stabilizer=None):
    """Any kind of code, device and cost on up to four qubits; often the target is made reachable."""
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 5))
    qubits = min(4, n + int(random.random() < 0.3))
    layout = random.permutation(qubits)[:n].tolist() if random.random() < 0.5 else list(range(n))
    if random.random() < 0.6 if stabilizer is None else stabilizer:
        table = random_stabilizer_code(random, n, int(random.integers(1, min(n, 3))))
        code, isometry = cs.Code.from_stabilizers(**table), reference.codewords(**table)
    else:
        d = int(random.integers(2, 4))
        isometry = np.linalg.qr(random_matrix(random, 2**n, d))[0]
        if random.random() < 0.5:
            isometry = np.eye(2**n)[:, random.choice(2**n, d, replace=False)] + 0j
        code = cs.Code.from_codewords(isometry)
    singles = {random_string(random, qubits) for _ in range(random.integers(1, 5 * n))}
    generators = [{name: 1.0} for name in sorted(singles)]
    if random.random() < 0.4:
        generators = generators[: random.integers(4)]
        for _ in range(random.integers(1, 6)):
            tied = {random_string(random, qubits, 2): float(random.choice([1, -1, 0.5, 2])) for _ in range(3)}
            generators.append(tied if len(tied) > 1 else dict.fromkeys(tied, 1.0))
    closure, up_to_phase = str(random.choice(["lie", "span"])), bool(random.random() < 0.4)

    d = isometry.shape[1]
    logical = random_matrix(random, d, d)
    logical += logical.conj().T
    if random.random() < 0.6:
        logical = _reachable_target(random, isometry, layout, qubits, generators, closure) + logical * (
            random.random() < 0.2
        )
    if np.abs(logical - np.trace(logical) / d * np.eye(d)).max() < 1e-6:
        logical = np.diag(np.arange(d, dtype=float))
    named = [name for g in generators for name in g] + [random_string(random, qubits) for _ in range(3)]
    cost = {
        "native": float(random.choice([1, 2])),
        "default": float(random.choice([math.inf, 3])),
        "terms": {
            name: float(random.choice([0, 0.5, 4, math.inf])) for name in named if random.random() < 0.25
        },
    }
    device = cs.Device(generators=generators, closure=closure, qubits=qubits, layout=layout)
    built = cs.Problem(code, cs.Target.from_matrix(logical, up_to_phase=up_to_phase), device, cost)
    placed = reference.place(isometry, logical, layout, qubits)
    return Case(built, reference.Dense(*placed, generators, closure, up_to_phase), cost)


def _reachable_target(random, isometry, layout, qubits, generators, closure):
    d = isometry.shape[1]
    v, _ = reference.place(isometry, np.eye(d), layout, qubits)
    basis = reference.accessible_basis(generators, qubits, closure)
    operators = np.tensordot(basis.T, reference.strings(qubits)[1], 1)
    spare = v.shape[1] // d
    blocks = np.einsum("pasbs->pab", (v.conj().T @ operators @ v).reshape(-1, d, spare, d, spare)) / spare
    leak = np.array([g @ v - v @ np.kron(a, np.eye(spare)) for g, a in zip(operators, blocks)])
    _, strengths, mixing = np.linalg.svd(leak.reshape(len(leak), -1).view(float).T)
    keeping = mixing[np.count_nonzero(strengths > 1e-9) :]
    return np.tensordot(random.normal(size=len(keeping)) @ keeping, blocks, 1)


def all_strings(n, heaviest):
    return [
        " ".join(f"{letter}{q}" for letter, q in zip(letters, qubits))
        for size in range(1, heaviest + 1)
        for qubits in itertools.combinations(range(n), size)
        for letters in itertools.product("XYZ", repeat=size)
    ]


def planted(seed):
    """A shuffled ZZ model cut from the device itself, on an Iceberg code of 20 to 50 qubits.

    Odd seeds use heavy hex. The device is barely larger than the code, and up to a third of the
    edges are dropped, which leaves forests: the hard case for subgraph matching.
    """
    random = np.random.default_rng(seed)
    n = 20 + 2 * int(random.integers(16))
    shapes = [(rows, columns) for rows in range(2, 8) for columns in range(max(rows, 3 + 4 * (seed % 2)), 12)]
    devices = (cs.Device.from_name(f"{('grid', 'heavy_hex')[seed % 2]}{shape}") for shape in shapes)
    device = min((d for d in devices if d.qubits >= n), key=lambda d: d.qubits)
    patch = [int(random.integers(device.qubits))]
    while len(patch) < n - 2:
        fringe = [b for edge in device.edges for a, b in (edge, edge[::-1]) if a in patch and b not in patch]
        patch.append(int(random.choice(fringe)))
    logical, kept = dict(zip(patch, random.permutation(n - 2))), (1, 0.85, 0.67)[seed // 2 % 3]
    inside = [(a, b) for a, b in device.edges if a in logical and b in logical and random.random() < kept]
    model = {f"Z{logical[a]} Z{logical[b]}": random.uniform(0.5, 1.5) for a, b in inside}
    return problem(
        f"iceberg({n})", model, edges=device.edges, qubits=device.qubits, couplings=["ZZ"], closure="span"
    )
