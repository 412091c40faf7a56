"""The default comparison of the paper's ring, and a digest of the comparison over `problems/`.

Run: python tests/benchmarks/comparison.py
"""

import math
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
    """For each pairing: verified answers out of those tried, and the geometric means of their times."""
    rows = [r for r in rows if r["objective"] != "naive"]
    solvers = list(dict.fromkeys(r["solver"] for r in rows))
    heading("Objective", *solvers)
    for objective in dict.fromkeys(r["objective"] for r in rows):
        cells = []
        for solver in solvers:
            pairing = [r for r in rows if (r["objective"], r["solver"]) == (objective, solver)]
            tried = [r for r in pairing if r["status"] != "skipped"]
            settled = [r for r in tried if r["status"] in ("optimal", "infeasible")]
            build, solve = (
                1e3 * statistics.geometric_mean([max(r[stage], 1e-6) for r in settled] or [math.nan])
                for stage in ("build_seconds", "solve_seconds")
            )
            cells.append(f"{len(settled)}/{len(tried)}, {build:.1f} + {solve:.1f}" if tried else "")
        row(f"`{objective}`", *cells)


def sweep(summary):
    totals = [total for total in summary["solvers"] if total["objective"] == "sparse"]
    heading("", *(total["solver"] for total in totals))
    row("Solve time, ms", *(f"{1e3 * total['solve_seconds']:.0f}" for total in totals))
    row("Iterations", *(f"{total['iterations'] or 0:,}" for total in totals))
    row("Error before polishing", *(f"{total['solver_error'] or 0:.0e}" for total in totals))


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
    everything = cs.compare(sorted(PROBLEMS.glob("*.toml")), frontier=False).to_dict()
    digest(everything["rows"])
    sweep(next(summary for summary in everything["problems"] if summary["name"] == "one_hot_dense"))
