"""A large code with a limit on every coupling. Run: python tests/benchmarks/limits.py"""

import tempfile
from pathlib import Path

from large_codes import iceberg, measure
from yardstick import heading

import convexstab as cs


def limited(n):
    """Ranges that are lopsided, and just wide enough for `exact`."""
    return iceberg(n, limits={"XX": [-0.5, 0.8], "YY": 1, "ZZ": [-2, 1]})


def main():
    cs.solve(limited(6), "fastest")  # warms the imports
    heading("Problem", "Status", "Residual", "Yardsticks", "GB", "Target", "")
    with tempfile.TemporaryDirectory() as folder:
        for objective in ("fastest", "exact"):
            name = f"Iceberg, 1,002 qubits, with limits and {objective}"
            measure(Path(folder) / "problem.toml", name, limited(1002), 8, 0.4, objective=objective)


if __name__ == "__main__":
    main()
