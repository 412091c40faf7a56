"""The unit of every speed figure: the paper's Algorithm 1 on [[5,1,3]], written with care in NumPy."""

import itertools
import math
import os
import platform
import subprocess
import sys
import time
from functools import cache, reduce

import numpy as np

PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
FIVE = ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"]


def string(letters):
    return reduce(np.kron, [PAULI[letter] for letter in letters]).astype(complex)


def _real(matrices):
    """Hermitian matrices as real vectors of the same norm."""
    return (matrices.real + matrices.imag).reshape(*matrices.shape[:-2], -1)


def algorithm_one(isometry, logical):
    """The residual on a line with XX, YY and ZZ under `span`, by one dense real pseudoinverse."""
    size, d = isometry.shape
    n = size.bit_length() - 1
    outside = np.linalg.svd(isometry)[0][:, d:]
    outer = np.einsum("ai,bj->ijab", outside, outside.conj())
    i, j = np.triu_indices(size - d, 1)
    diagonal = np.tensordot(np.linalg.svd(np.ones((1, size - d)))[2][1:], np.einsum("iiab->iab", outer), 1)
    hops = [(outer[i, j] + outer[j, i]) / math.sqrt(2), 1j * (outer[i, j] - outer[j, i]) / math.sqrt(2)]
    inclusion = _real(np.concatenate([*hops, diagonal])).T
    generators = [
        string("I" * q + 2 * p + "I" * (n - q - 2)) for q, p in itertools.product(range(n - 1), "XYZ")
    ]
    basis = _real(np.array(generators)).T / math.sqrt(size)

    def lacking(vectors):
        return vectors - basis @ (basis.T @ vectors)

    naive = _real(isometry @ logical @ isometry.conj().T)
    hamiltonian = naive - inclusion @ (np.linalg.pinv(lacking(inclusion), rcond=1e-10) @ lacking(naive))
    return float(np.linalg.norm(lacking(hamiltonian))) / math.sqrt(d)


def five_qubit_codewords():
    zero = reduce(np.matmul, [np.eye(32) + string(s) for s in [*FIVE, "ZZZZZ"]])[:, 0]
    return np.column_stack([zero, string("XXXXX") @ zero]) / np.linalg.norm(zero)


def timed(work, repeats=1):
    """The median time of `work`, and its last value."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), value


@cache
def yardstick():
    words = five_qubit_codewords()
    return timed(lambda: algorithm_one(words, PAULI["X"]), 7)[0]


def peak_gigabytes(path, *flags):
    """The peak memory of the command line on a problem file, in a process of its own."""
    command = [sys.executable, "-m", "convexstab", "solve", str(path), "--json", *flags]
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.run(
        [sys.executable, "-c", script, *command], capture_output=True, text=True, check=True
    )
    return int(peak.stdout) / (2**30 if sys.platform == "darwin" else 2**20)


def heading(*columns):
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(f"\nYardstick {yardstick():.3f} s, on {machine}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def verdict(met):
    return "met" if met else "MISSED"
