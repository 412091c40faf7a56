"""Pulse counts on tied hardware. Run: python tests/benchmarks/pulses.py [one] [list] [cnot]"""

import sys
from pathlib import Path
from statistics import geometric_mean

from circuit_cases import CASES, problem
from scipy.stats import unitary_group
from yardstick import heading, row, timed, verdict

import convexstab as cs

EXCHANGE = {"name": "line", "couplings": ["XX + YY + ZZ"]}
DUAL_RAIL = {"name": "line", "couplings": ["XX + YY"], "fields": ["Z"]}
PUBLISHED = 22  # Fong and Wandzura


def one_qubit():
    def count(code, target, device):
        return cs.circuit(cs.Problem(code, target, device)).two_qubit_rotations

    for gate, known in (("Z", 1), ("T", 1), ("X", 3), ("H", 3), ("Y", 4)):
        yield f"Exchange-only {gate}", count("exchange_only", {"gate": f"{gate} 0"}, EXCHANGE), known
    targets = [cs.Target.from_unitary(unitary) for unitary in unitary_group.rvs(2, 100, random_state=0)]
    yield "The most over 100 random gates", max(count("exchange_only", own, EXCHANGE) for own in targets), 4
    yield "The same on dual_rail", max(count("dual_rail", own, DUAL_RAIL) for own in targets), 1


def fixed_list():
    ratios = []
    for code, _, target, device in CASES:
        posed = problem(code, target, device)
        tied = cs.Device.from_name(device, couplings=["XX + YY"], fields=["X", "Y", "Z"])
        ours, in_cz = (
            cs.circuit(cs.Problem(posed.code, posed.target, d), steps=1) for d in (tied, posed.device)
        )
        ratios.append(
            ours.two_qubit_count / in_cz.two_qubit_count
            if in_cz.two_qubit_count
            else 1 + ours.two_qubit_count
        )
    yield f"XX + YY pulses over CZ, the worst of {len(ratios)} cases", max(ratios), 2
    yield "Their geometric mean", geometric_mean(ratios), 2


def cnot():
    posed = cs.load(Path(__file__).parents[2] / "problems" / "exchange_only_cnot.toml")
    seconds, compiled = timed(lambda: cs.circuit(posed))
    yield f"Exchange-only CNOT, beside the published {PUBLISHED}", compiled.two_qubit_count, 30
    yield "Its seconds", seconds, 300


if __name__ == "__main__":
    parts = {"one": one_qubit, "list": fixed_list, "cnot": cnot}
    heading("Measure", "Measured", "Target", "")
    for part in sys.argv[1:] or parts:
        for name, value, most in parts[part]():
            row(name, f"{value:.3g}", most, verdict(value <= most))
