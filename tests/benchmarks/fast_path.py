"""Load, solve with `pinv` and `to_dict`, against Algorithm 1. Run: python tests/benchmarks/fast_path.py"""

import math
import tempfile
from pathlib import Path

import numpy as np
from yardstick import (
    FIVE,
    PAULI,
    algorithm_one,
    five_qubit_codewords,
    heading,
    peak_gigabytes,
    row,
    timed,
    verdict,
    yardstick,
)

import convexstab as cs

TARGET = (PAULI["X"] + 0.5 * PAULI["Z"], "X0 + 0.5 Z0")


def write(folder, n, code):
    edges = [[q, q + 1] for q in range(n - 1)]
    path = folder / "problem.toml"
    path.write_text(
        f"[code]\n{code}\n[target]\nhamiltonian = '{TARGET[1]}'\n"
        f"[device]\nedges = {edges}\nclosure = 'span'\n"
    )
    return path


def measure(name, path, words, baseline, least_speedup):
    def solve():
        return cs.solve(cs.load(path), solver="pinv")

    repeats = 51 if len(words) <= 64 else 3
    solve().to_dict()
    seconds, result = timed(solve, repeats)
    whole, _ = timed(lambda: solve().to_dict(), repeats)
    assert result.status == "optimal"
    if len(words) <= 64:
        dense_seconds, residual = timed(lambda: algorithm_one(words, TARGET[0]))
        assert math.isclose(result.residual, residual, rel_tol=1e-9)
    speedup = (dense_seconds if baseline == "Algorithm 1 at n = 6" else yardstick()) / whole
    memory = peak_gigabytes(path)
    row(
        name,
        f"{1e3 * seconds:.1f}",
        f"{1e3 * whole:.1f}",
        f"{memory:.2f}",
        baseline,
        f"{speedup:.3g}",
        least_speedup,
        verdict(speedup >= least_speedup and memory < 2),
    )


def main():
    heading(
        "Problem", "Load and solve, ms", "With to_dict, ms", "GB", "Baseline", "Times faster", "Target", ""
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        code = f"stabilizers = {FIVE}\nlogical_x = ['XXXXX']\nlogical_z = ['ZZZZZ']"
        measure("[[5,1,3]]", write(folder, 5, code), five_qubit_codewords(), "yardstick", 100)
        for n, baseline, least in (
            (5, "yardstick", 50),
            (6, "Algorithm 1 at n = 6", 1000),
            (12, "yardstick", 1),
            (16, "yardstick", 0.1),
        ):
            random = np.random.default_rng(n)
            words = np.linalg.qr(random.normal(size=(2**n, 2)) + 1j * random.normal(size=(2**n, 2)))[0]
            np.save(folder / "v.npy", words)
            measure(
                f"Random codewords, n = {n}", write(folder, n, "codewords = 'v.npy'"), words, baseline, least
            )


if __name__ == "__main__":
    main()
