"""The default comparison of the paper's ring, and a digest of the comparison over `problems/`.

Run: python tests/benchmarks/comparison.py
"""

import statistics
import tempfile
from pathlib import Path

from yardstick import heading, row, timed, verdict, yardstick

import convexstab as cs

PROBLEMS = Path(__file__).parents[2] / "problems"


def compare(name):
    with tempfile.TemporaryDirectory() as folder:
        return cs.compare(PROBLEMS / f"{name}.toml", out=folder)


def digest(rows):
    """For each pairing: verified answers out of those tried, and the geometric mean of their times."""
    solvers = list(dict.fromkeys(r["solver"] for r in rows[1:] if r["objective"] != "naive"))
    heading("Objective", *solvers)
    for objective in dict.fromkeys(r["objective"] for r in rows if r["objective"] != "naive"):
        cells = []
        for solver in solvers:
            own = [
                r
                for r in rows
                if (r["objective"], r["solver"]) == (objective, solver) and r["status"] != "skipped"
            ]
            settled = sum(r["status"] in ("optimal", "infeasible") for r in own)
            times = [1e3 * (r["build_seconds"] + r["solve_seconds"]) for r in own]
            cells.append(f"{settled}/{len(own)}, {statistics.geometric_mean(times):.1f} ms" if own else "")
        row(f"`{objective}`", *cells)


if __name__ == "__main__":
    compare("cnot_422_toy")  # warms the imports
    heading("Problem", "Rows", "Yardsticks, with the reports", "Target", "")
    seconds, comparison = timed(lambda: compare("cnot_422_ring"), 3)
    row(
        "The paper's ring",
        len(comparison.rows),
        f"{seconds / yardstick():.1f}",
        10,
        verdict(seconds < 10 * yardstick()),
    )
    digest(cs.compare(sorted(PROBLEMS.glob("*.toml"))).rows)
