"""Programs of distance 3: gates, time, and errors as Stim samples them. A path as argument gets the plot."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from yardstick import heading, row, timed, verdict, yardstick

sys.path.insert(0, str(Path(__file__).parents[1]))
from stim_reference import bell, encode, memory, single_faults

CODES = {"steane": 7, "shor": 9, "surface(3)": 9, "[[15,1,3]]": 15}
RATES, SHOTS, BATCHES = (0.001, 0.002, 0.003, 0.004), 2_000_000, 10


def has_distance_three(program):
    harms = {frozenset(): frozenset()}
    return all(harms.setdefault(seen, harm) == harm for seen, harm in single_faults(program.to_stim()))


def measure(name, code, circuit, device, checks=0, gates=np.inf, yardsticks=np.inf):
    seconds, program = timed(lambda: encode(code, circuit, device, checks, effort=1))
    taken, kept = seconds / yardstick(), has_distance_three(program)
    met = kept and program.distance == 3 and program.two_qubit_count <= gates and taken <= yardsticks
    row(name, device, checks, program.two_qubit_count, program.distance, f"{taken:.0f}", verdict(met))


def sampled(program):
    """The error when correcting and when discarding, by `decode` itself, for a program that gives 0."""
    sampler, counts = program.to_stim().compile_sampler(seed=1), {}
    width = program.to_dict()["bits"]
    for _ in range(BATCHES):
        packed = sampler.sample(SHOTS, bit_packed=True)
        words = np.pad(packed, ((0, 0), (0, 8 - packed.shape[1]))).view("<u8")
        for word, count in zip(*np.unique(words, return_counts=True)):
            key = f"{word:0{width}b}"
            counts[key] = counts.get(key, 0) + int(count)
    results = [program.decode(counts, correct=correct).counts for correct in (True, False)]
    return [result.get("1", 0) / sum(result.values()) for result in results]


def slope(errors):
    return np.polyfit(np.log(RATES), np.log(errors), 1)[0] if all(errors) else np.nan


def errors(axes, code):
    programs = [encode(code, memory(False), f"complete({CODES[code] + 3})", 1, p=p) for p in RATES]
    correcting, discarding = np.transpose([sampled(program) for program in programs])
    forecasts = [program.forecast for program in programs]
    for label, colour, found, expected in (
        ("no code", "0.5", None, [each.bare_error for each in forecasts]),
        ("correcting", "C0", correcting, [each.corrected_error for each in forecasts]),
        ("discarding", "C1", discarding, [each.error for each in forecasts]),
    ):
        axes.loglog(RATES, expected, color=colour, label=f"{label}, forecast")
        if found is not None:
            axes.loglog(RATES, np.where(found, found, np.nan), "o", color=colour, label=f"{label}, Stim")
            cells = (f"{a:.2g} ({b:.2g})" for a, b in zip(found, expected))
            met = abs(slope(found) - 2) < 0.2 if found is correcting else all(found < correcting)
            row(code, label, *cells, f"{slope(found):.2f}", verdict(met))
    kept = (f"{each.corrected_acceptance:.3f}; {each.acceptance:.3f}" for each in forecasts)
    row(code, "runs kept by each, forecast", *kept, "", "")
    axes.set(title=f"{code}, one round", xlabel="p")
    axes.set_xticks(RATES, map(str, RATES))
    axes.set_xticks([], minor=True)


def main():
    encode("steane", memory(False), "complete(8)")  # which loads the kernels
    heading("Program", "Device", "Rounds", "Gates", "Distance", "Yardsticks", "Target")
    for code, qubits in CODES.items():
        for plus in (False, True):
            for checks in (0, 1):
                gates = 11 if (code, plus, checks) == ("steane", False, 0) else np.inf
                measure(
                    f"{code} in {'0+'[plus]}", code, memory(plus), f"complete({qubits + 3})", checks, gates
                )
    measure("Bell pair", {"name": "steane", "blocks": 2}, bell(), "complete(16)", gates=29)
    for code in ("steane", "surface(3)"):
        measure(f"{code} in 0", code, memory(False), "grid(4, 4)", yardsticks=60)
        measure(f"{code} in 0", code, memory(False), "heavy_hex(3, 11)")
    heading("Code", "Decoding", *(f"Error (forecast), p = {p}" for p in RATES), "Slope", "Target")
    figure = Figure(figsize=(8.5, 3.6), layout="constrained")
    for axes, code in zip(figure.subplots(1, 2, sharey=True), ("steane", "surface(3)")):
        errors(axes, code)
    figure.axes[0].set_ylabel("error of the runs kept")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    if sys.argv[1:]:
        figure.savefig(sys.argv[1], dpi=110)


if __name__ == "__main__":
    main()
