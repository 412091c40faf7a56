"""Programs in the Iceberg code on IBM's fake backends, simulated under their whole noise.

Run: python tests/benchmarks/backends.py FOLDER --release CHECKOUT [--cache FILE] [--sections ...]

FOLDER holds QASMBench's files, and CHECKOUT is the source of 88587ef. Errors are total variation distances.
"""

import argparse
import json
import math
import os
import random
import subprocess
import sys
import time
from pathlib import Path
from statistics import geometric_mean

import networkx as nx
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import RXGate, RZZGate
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import BasisTranslator, Optimize1qGatesDecomposition
from qiskit_ibm_runtime import SamplerV2, fake_provider

import convexstab as cs

sys.path.append(str(Path(__file__).parents[1]))
from noise_reference import decoded, distance, ideal, outcomes

PROGRAMS = "grover_n2", "toffoli_n3", "qaoa_n3", "adder_n4", "variational_n4", "vqe_n4", "qaoa_n6"
BACKENDS = "Torino", "Marrakesh", "Miami"
SEEDS = range(5)
NONE = 1e-9  # an error that is only rounding


def fake(name):
    return getattr(fake_provider, f"Fake{name}")()


def logical_of(source):
    return source if isinstance(source, QuantumCircuit) else QuantumCircuit.from_qasm_file(source)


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
    acceptance, error, _ = simulated(program, circuit, backend, ideal(logical_of(path)))
    return {"gates": program.two_qubit_count, "acceptance": acceptance, "error": error, "seconds": seconds}


def qiskit_row(path, backend):
    """Each error is the least over the seeds."""
    logical = logical_of(path)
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
    for program in PROGRAMS[:2]:
        encoded(options.folder / f"{program}.qasm", fake(options.backends[0]))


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
    wanted = ideal(logical_of(path))
    acceptance, error, _ = simulated(program, program.to_qiskit(), backend, wanted)
    _, bare, mitigated = simulated(program.bare, program.bare.to_qiskit(), backend, wanted)
    row = {"gates": program.two_qubit_count, "acceptance": acceptance, "error": error, "seconds": seconds}
    return row | {
        "forecast": program.forecast,
        "bare gates": program.bare.two_qubit_count,
        "bare": bare,
        "mitigated": mitigated,
    }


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
    release, qiskit, forecast = row["release"], row["qiskit"], row["forecast"]
    return [
        f"{row['gates']}; {release['gates']}; {row['bare gates']}; {qiskit['gates']}",
        figures(forecast.acceptance, row["acceptance"]),
        figures(forecast.error, row["error"]),
        figures(forecast.bare_error, row["bare"]),
        figures(forecast.mitigated_bare_error, row["mitigated"]),
        figures(qiskit["error"], qiskit["mitigated"]),
        figures(release["error"], release["acceptance"]),
        forecast.pays + " (wrong)" * is_wrong(row),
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
    gap = max(abs(row["forecast"].acceptance - row["acceptance"]) for row in rows)
    show("Forecast acceptance, widest miss", f"{gap:.3f}", "0.03")
    for name, key in (("error", "error"), ("bare_error", "bare"), ("mitigated_bare_error", "mitigated")):
        gap = max(abs(getattr(row["forecast"], name) - row[key]) / max(row[key], NONE) for row in rows)
        show(f"Forecast `{name}`, widest miss", f"{gap:.0%}", "25%")
    show('A wrong "yes" or "no"', count(is_wrong), "none")
    show("Bare error over Qiskit's, geometric mean", ratio("bare", "qiskit", "error"), "")
    show(
        "Bare error over Qiskit's, most",
        figures(max(row["bare"] / row["qiskit"]["error"] for row in rows)),
        "",
    )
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


def with_fractional_gates(backend):
    """A Heron as `use_fractional_gates` gives it: with rx, and with rzz from 0 to π/2."""
    target, angle = backend.target, Parameter("angle")
    target.add_instruction(RXGate(angle), dict(target["sx"]))
    target.add_instruction(RZZGate(angle), dict(target["cz"]), angle_bounds=[(0, math.pi / 2)])
    return backend


def sampler(options):
    """SamplerV2 raises an error at a circuit that it will not run."""
    heading("Backend", "Two-qubit gates", "Programs and bare circuits run", "Angles of rzz out of range")
    backends = [(name, fake(name), {}) for name in (*options.backends, "Sherbrooke")]
    fractional = with_fractional_gates(fake("Torino"))
    backends += [("Torino, fractional", fractional, choice) for choice in ({}, {"entangler": "rzz"})]
    for name, backend, choice in backends:
        device = cs.Device.from_backend(backend, **choice)
        programs = [encoded(options.folder / f"{program}.qasm", device)[0] for program in options.programs]
        circuits = [each.to_qiskit() for program in programs for each in (program, program.bare)]
        results = SamplerV2(backend).run(circuits, shots=4).result()
        pairs = [step for circuit in circuits for step in circuit.data if len(step.qubits) == 2]
        outside = sum(not 0 <= step.params[0] <= math.pi / 2 for step in pairs if step.name == "rzz")
        show(
            name,
            ", ".join(sorted({step.name for step in pairs})),
            f"{len(results)} of {len(circuits)}",
            outside,
        )


def fitting(_):
    """Three layers of ry, rz and cx, with the qubits shuffled. The device has room for the code as well."""
    heading("Circuit", "Device", "Written", "Bare, with no time", "Bare, at effort 0 in 5 s")
    for name, graph, device in (
        ("chain of 20", nx.path_graph(20), "heavy_hex(3, 15)"),
        ("chain of 50", nx.path_graph(50), "Torino"),
        ("chain of 100", nx.path_graph(100), "Marrakesh"),
        ("chain of 100", nx.path_graph(100), "Miami"),
        ("5 by 4 grid", nx.grid_2d_graph(5, 4), "Miami"),
        ("10 by 10 grid", nx.grid_2d_graph(10, 10), "grid(11, 11)"),
    ):
        number = dict(zip(graph, random.Random(0).sample(range(len(graph)), len(graph))))
        circuit = QuantumCircuit(len(graph))
        for layer in range(3):
            circuit.ry(0.3 + layer, circuit.qubits)
            circuit.rz(0.4, circuit.qubits)
            for a, b in graph.edges:
                circuit.cx(number[a], number[b])
        problem = problem_of(circuit, {"name": device, "entangler": "cz"} if "(" in device else fake(device))
        programs = cs.encode(problem, time_limit=0), cs.encode(problem, effort=0, time_limit=5)
        show(name, device, 3 * len(graph.edges), *(program.bare.two_qubit_count for program in programs))


SECTIONS = {"errors": errors, "sampler": sampler, "fitting": fitting}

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
