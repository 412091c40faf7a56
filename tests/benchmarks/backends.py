"""Programs in the Iceberg code on IBM's fake backends, simulated under their whole noise.

Run: python tests/benchmarks/backends.py FOLDER --release CHECKOUT [--cache FILE] [--sections ...]

FOLDER holds QASMBench's files, and CHECKOUT is the source of 88587ef. Errors are total variation distances.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import geometric_mean

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import BasisTranslator, Optimize1qGatesDecomposition
from qiskit_ibm_runtime import fake_provider

import convexstab as cs

sys.path.append(str(Path(__file__).parents[1]))
from noise_reference import decoded, distance, ideal, outcomes

PROGRAMS = "grover_n2", "toffoli_n3", "qaoa_n3", "adder_n4", "variational_n4", "vqe_n4", "qaoa_n6"
BACKENDS = "Torino", "Marrakesh", "Miami"
SEEDS = range(5)


def fake(name):
    return getattr(fake_provider, f"Fake{name}")()


def problem_of(path, backend):
    return cs.Problem("iceberg", cs.Target.from_circuit(path), backend)


def encoded(path, backend):
    problem, start = problem_of(path, backend), time.perf_counter()
    return cs.encode(problem), time.perf_counter() - start


def simulated(program, circuit, backend, wanted):
    """The acceptance, the error, and the error with no readout error."""
    (acceptance, noisy), (_, clean) = (decoded(program, shares) for shares in outcomes(circuit, backend))
    return acceptance, distance(noisy, wanted), distance(clean, wanted)


def release_row(path, backend):
    """Its one-qubit gates are put in the backend's, and nothing else is changed."""
    program, seconds = encoded(path, backend)
    basis = ["rz", "sx", "x", "cz", "ecr"]
    passes = [BasisTranslator(SessionEquivalenceLibrary, basis), Optimize1qGatesDecomposition(basis)]
    circuit = PassManager(passes).run(program.to_qiskit())
    acceptance, error, _ = simulated(program, circuit, backend, ideal(QuantumCircuit.from_qasm_file(path)))
    return {"gates": program.two_qubit_count, "acceptance": acceptance, "error": error, "seconds": seconds}


def qiskit_row(path, backend):
    """Each error is the least over the seeds."""
    logical = QuantumCircuit.from_qasm_file(path)
    circuits = [transpile(logical, backend, optimization_level=3, seed_transpiler=seed) for seed in SEEDS]
    errors = [
        [distance(shares, ideal(logical)) for shares in outcomes(circuit, backend)] for circuit in circuits
    ]
    gates = min(circuit.count_ops().get("cz", 0) for circuit in circuits)
    return {"gates": gates, **dict(zip(("error", "mitigated"), map(min, zip(*errors))))}


def cases(options):
    for name in options.backends:
        backend = fake(name)
        for program in options.programs:
            yield f"{name}, {program}", options.folder / f"{program}.qasm", backend


def warm_up(options):
    """So that no row pays for loading the kernels."""
    encoded(options.folder / "toffoli_n3.qasm", fake(options.backends[0]))


def baselines(options):
    known = json.loads(options.cache.read_text()) if options.cache and options.cache.exists() else {}
    if any(f"{name}, {program}" not in known for name in options.backends for program in options.programs):
        if not options.release:
            sys.exit("some rows are in no cache; give --release")
        command = [sys.executable, __file__, options.folder, "--sections", "baselines"]
        command += ["--backends", *options.backends, "--programs", *options.programs]
        environment = os.environ | {"PYTHONPATH": str(options.release)}
        known |= json.loads(
            subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
        )
        if options.cache:
            options.cache.write_text(json.dumps(known, indent=1))
    return known


def print_baselines(options):
    """This runs with the release as `convexstab`."""
    warm_up(options)
    rows = {
        key: {"release": release_row(*case), "qiskit": qiskit_row(*case)} for key, *case in cases(options)
    }
    print(json.dumps(rows))


def our_row(path, backend):
    program, seconds = encoded(path, backend)
    wanted = ideal(QuantumCircuit.from_qasm_file(path))
    acceptance, error, _ = simulated(program, program.to_qiskit(), backend, wanted)
    row = {"gates": program.two_qubit_count, "acceptance": acceptance, "error": error, "seconds": seconds}
    if forecast := getattr(program, "forecast", None):
        _, bare, mitigated = simulated(program.bare, program.bare.to_qiskit(), backend, wanted)
        row |= {
            "forecast": forecast,
            "bare gates": program.bare.two_qubit_count,
            "bare": bare,
            "mitigated": mitigated,
        }
    return row


def is_wrong(row):
    wrong = {"yes": row["error"] >= row["mitigated"], "no": row["error"] <= row["bare"], "maybe": False}
    return wrong[row["forecast"].pays]


def show(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells):
    print()
    show(*cells)
    print("|---" * len(cells) + "|")


def figures(*values):
    return "; ".join(f"{value:.3g}" for value in values)


def cells_of(row):
    release, qiskit, forecast = row["release"], row["qiskit"], row.get("forecast")
    ours = [figures(row["acceptance"]), figures(row["error"]), "", "", ""]
    if forecast:
        ours = [
            figures(forecast.acceptance, row["acceptance"]),
            figures(forecast.error, row["error"]),
            figures(forecast.bare_error, row["bare"]),
            figures(forecast.mitigated_bare_error, row["mitigated"]),
            forecast.pays + " (wrong)" * is_wrong(row),
        ]
    return [
        f"{row['gates']}; {release['gates']}; {row.get('bare gates', '')}; {qiskit['gates']}",
        *ours[:4],
        figures(qiskit["error"], qiskit["mitigated"]),
        figures(release["error"], release["acceptance"]),
        ours[4],
        f"{row['seconds']:.2f}; {release['seconds']:.2f}",
    ]


def measures(rows):
    def ratio(key, other, theirs=None):
        return f"{geometric_mean(row[key] / row[other][theirs or key] for row in rows):.3f}"

    def count(holds):
        return f"{sum(map(holds, rows))} of {len(rows)}"

    heading("Measure", "Measured", "Target")
    show("Error over the release's, geometric mean", ratio("error", "release"), "0.7")
    show("Acceptance over the release's, geometric mean", ratio("acceptance", "release"), "1 or more")
    show("Acceptance no lower", count(lambda row: row["acceptance"] >= row["release"]["acceptance"]), "")
    show(
        "Error under Qiskit's with no readout error",
        count(lambda row: row["error"] < row["qiskit"]["mitigated"]),
        "18 of 21",
    )
    show(
        "The same for the release",
        count(lambda row: row["release"]["error"] < row["qiskit"]["mitigated"]),
        "",
    )
    if all("forecast" in row for row in rows):
        gap = max(abs(row["forecast"].acceptance - row["acceptance"]) for row in rows)
        show("Forecast acceptance, widest miss", f"{gap:.3f}", "0.03")
        for name, key in (("error", "error"), ("bare_error", "bare"), ("mitigated_bare_error", "mitigated")):
            gap = max(abs(getattr(row["forecast"], name) / row[key] - 1) for row in rows)
            show(f"Forecast `{name}`, widest miss", f"{gap:.0%}", "25%")
        show('A wrong "yes" or "no"', count(is_wrong), "none")
        show("Bare error over Qiskit's, geometric mean", ratio("bare", "qiskit", "error"), "")
        show("The same with no readout error", ratio("mitigated", "qiskit"), "")
    slowest = max(row["seconds"] / row["release"]["seconds"] for row in rows)
    show(
        "Time over the release's: geometric mean; most", f"{ratio('seconds', 'release')}; {slowest:.2f}", "2"
    )


def errors(options):
    known, rows = baselines(options), []
    warm_up(options)
    heading(
        "Backend, program",
        "Gates: ours; release; bare; Qiskit",
        "Acceptance: forecast; simulated",
        "Error: forecast; simulated",
        "Bare: forecast; simulated",
        "The same, no readout error",
        "Qiskit: with readout error; without",
        "Release: error; acceptance",
        "Pays",
        "Seconds: ours; release",
    )
    for key, path, backend in cases(options):
        rows.append(our_row(path, backend) | known[key])
        show(key, *cells_of(rows[-1]))
    measures(rows)


SECTIONS = {"errors": errors}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--release", type=Path, help="a checkout of 88587ef")
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps the release's rows and Qiskit's")
    parser.add_argument("--backends", nargs="+", default=BACKENDS)
    parser.add_argument("--programs", nargs="+", default=PROGRAMS)
    parser.add_argument("--sections", nargs="+", default=list(SECTIONS), choices=[*SECTIONS, "baselines"])
    arguments = parser.parse_args()
    for section in arguments.sections:
        (SECTIONS | {"baselines": print_baselines})[section](arguments)
