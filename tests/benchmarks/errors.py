"""Undetected faults against Qiskit. Run: python tests/benchmarks/errors.py

Qiskit's circuits are judged densely, on the cases of the fixed list that are small enough.
"""

import sys
from pathlib import Path
from statistics import geometric_mean

import qiskit_peer as peer
from circuit_cases import CASES, problem
from yardstick import heading, row, timed, verdict

import convexstab as cs

sys.path.insert(0, str(Path(__file__).parents[1]))
from fault_reference import dense_rates, fits


def qiskit_rates(posed):
    """The least among its six runs, and among those with their permutation undone."""
    runs = peer.six_runs(posed, peer.evolution(posed))
    restored = [circuit for run in runs for circuit in peer.undone(posed, run)]
    found = [
        [dense_rates(posed, own)[0] for own in circuits if fits(posed, own)] for circuits in (runs, restored)
    ]
    return [min(rates) for rates in found] if all(found) else None


def main():
    cs.circuit(problem(CASES[2][0], *CASES[2][2:]), prefer="errors")
    heading(
        "Code",
        "Target",
        "Device",
        "Gates",
        "Undetected",
        "Preferring gates",
        "Qiskit",
        "Undone",
        "Time ratio",
    )
    ratios, worst, times = [], 0, []
    for code, name, target, device in CASES:
        posed = problem(code, target, device)
        (slow, ours), (quick, short) = (
            timed(lambda posed=posed, prefer=prefer: cs.circuit(posed, steps=1, prefer=prefer), 3)
            for prefer in ("errors", "gates")
        )
        times.append(slow / quick)
        theirs = qiskit_rates(posed)
        figures = [f"{value:.3f}" for value in (ours.undetected, short.undetected, *(theirs or ()))]
        row(code, name, device, ours.two_qubit_count, *figures, *["", ""] * (not theirs), f"{times[-1]:.1f}")
        if theirs:
            worst = max(worst, ours.undetected / theirs[1])
            ratios += [ours.undetected / theirs[0]] * (target.count(" ") > 1 and ours.two_qubit_count > 0)
    heading("Measure", "Measured", "Target", "")
    for name, value, most in (
        (f"Undetected over Qiskit's, {len(ratios)} many-term cases", geometric_mean(ratios), 0.7),
        ("The worst case, with Qiskit's permutation undone", worst, 1),
        ("Time over that of preferring gates", geometric_mean(times), 3),
        ("The same, at worst", max(times), 3),
    ):
        row(name, f"{value:.3g}", most, verdict(value <= most + 1e-9))


if __name__ == "__main__":
    main()
