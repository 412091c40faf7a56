"""Large codes and large Lie algebras. Run: python tests/benchmarks/large_codes.py

The peers come from requirements.txt. PauLie needs Python 3.12; a peer that is missing is reported.
"""

import importlib.metadata
import itertools
import math
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from yardstick import heading, peak_gigabytes, row, timed, verdict, yardstick

import convexstab as cs


def gross(sizes):
    target = {f"{letter}{i}": 1 + i / 12 for i in range(12) for letter in "XZ"}
    cuts = set(itertools.accumulate(sizes))
    edges = [[q, q + 1] for q in range(143) if q + 1 not in cuts]
    return cs.Problem(
        "gross",
        cs.Target.from_hamiltonian(target),
        {"edges": edges, "couplings": ["ZZ"], "fields": ["X", "Z"]},
    )


def iceberg(n, **device):
    target = {f"Z{i} Z{i + 1}": 1.0 for i in range(n - 3)} | {f"X{i}": 0.7 for i in range(n - 2)}
    edges = [[i, i + 1] for i in range(n - 3)] + [[i, n - 2] for i in range(n - 2)]
    return cs.Problem(
        f"iceberg({n})", cs.Target.from_hamiltonian(target), {"edges": edges, "closure": "span"} | device
    )


def measure(path, name, problem, most=None, gigabytes=2, **options):
    problem.save(path, overwrite=True)  # with the code spelt out as stabilizer strings
    seconds, result = timed(lambda: cs.solve(cs.load(path), **options).to_dict(), 3)
    memory = peak_gigabytes(path, *(f"--{key}={value}" for key, value in options.items()))
    met = verdict(seconds <= most * yardstick() and memory < gigabytes) if most else ""
    row(
        name,
        result["status"],
        f"{result['residual'] or 0:.4g}",
        f"{seconds / yardstick():.2f}",
        f"{memory:.2f}",
        most or "",
        met,
    )
    return seconds


def commands(path):
    """Whole commands, from the start of the process to the last line printed."""
    saved = path.with_suffix(".json")
    iceberg(1002).save(path, overwrite=True)
    cs.solve(cs.load(path)).save(saved, overwrite=True)
    heading("Command, on the Iceberg code of 1,002 qubits", "Seconds", "Yardsticks")
    for name, *rest in (
        ["solve"],
        ["solve", "--json"],
        ["verify", saved],
        ["solve", "--json", "--objective=exact", "--time-limit=1"],
    ):
        command = [sys.executable, "-m", "convexstab", name, path, *rest]
        seconds, done = timed(partial(subprocess.run, command, capture_output=True), 3)
        assert done.returncode == 0 or b'"status": "limit"' in done.stdout
        row(
            " ".join([name, *(flag for flag in rest if flag != saved)]),
            f"{seconds:.1f}",
            f"{seconds / yardstick():.1f}",
        )


def heisenberg(name):
    device = cs.Device.from_name(name)
    strings = [
        "".join(p if q in edge else "I" for q in range(device.qubits)) for edge in device.edges for p in "XYZ"
    ]
    return device.qubits, strings


def ours(qubits, strings):
    code = cs.Code.from_stabilizers([], qubits=qubits)
    return cs.algebra(cs.Problem(code, cs.Target.from_gate("Z 0"), cs.Device(generators=strings))).dimension


def pennylane(module, strings):
    return len(
        module.lie_closure([module.pauli.string_to_pauli_word(s).pauli_rep for s in strings], pauli=True)
    )


def paulie(module, strings):
    return module.get_pauli_string(strings).get_dla_dim()


def against_peer(graph, peer, least):
    qubits, strings = heisenberg(graph)
    seconds, dimension = timed(lambda: ours(qubits, strings), 11)
    try:
        module = importlib.import_module(peer.__name__)
    except ImportError:
        return row(graph, f"{1e3 * seconds:.1f}", peer.__name__, "not installed", "", least, "not run")
    peer_seconds, peer_dimension = timed(lambda: peer(module, strings))
    assert math.isclose(peer_dimension, dimension)
    ratio = peer_seconds / seconds
    row(
        graph,
        f"{1e3 * seconds:.1f}",
        f"{peer.__name__} {importlib.metadata.version(peer.__name__)}",
        f"{1e3 * peer_seconds:.0f}",
        f"{ratio:.3g}",
        least,
        verdict(ratio >= least),
    )


def main():
    cs.solve(iceberg(6), "sparse")  # warms the imports
    heading("Problem", "Status", "Residual", "Yardsticks", "GB", "Target", "")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "problem.toml"
        # Equal modules hold few logical operators. A large one holds them all, and needs the search.
        for sizes in ((72, 72), (48, 48, 48), (36, 36, 36, 36), (132, 12), (120, 8, 8, 8)):
            measure(path, f"Gross code, modules of {', '.join(map(str, sizes))}", gross(sizes), 4)
        measure(path, "The same with sparse", gross(sizes), 4, objective="sparse")
        small = measure(path, "Iceberg, 102 qubits", iceberg(102))
        large = measure(path, "Iceberg, 1,002 qubits", iceberg(1002), 4)
        for solver in ("osqp", "scs"):
            measure(path, f"The same with {solver}", iceberg(1002), solver=solver)
        for objective in ("weighted", "sparse", "exact"):
            measure(path, f"The same with {objective}", iceberg(1002), objective=objective)
        commands(path)
    exponent = math.log(large / small) / math.log(1002 / 102)
    print(f"\nIceberg time grows as n^{exponent:.2f}; the target of at most 2 is {verdict(exponent <= 2)}.")
    heading("XX, YY, ZZ on", "convexstab, ms", "Peer", "Peer, ms", "Times faster", "Target", "")
    against_peer("line(7)", pennylane, 1000)
    against_peer("grid(12, 12)", paulie, 1)


if __name__ == "__main__":
    main()
