"""Logical gates against the fewest two-qubit gates known. Run: python tests/benchmarks/gates.py GATES_JSON

The file lists rows of `name`, `code`, `gate`, `device`, `edges`, `least`, `proved` and `htlogicalgates`.
Times are warm and include the checks. Name parts after the file to run only those.

htlogicalgates is compared by the counts in the file and is not run: it needs Gurobi, whose free licence
is only for evaluating Gurobi and forbids publishing benchmarks.
"""

import argparse
import json
from pathlib import Path
from statistics import median

import stim
from yardstick import heading, row, timed, verdict, yardstick

import convexstab as cs


def through_stim(posed, compiled, logical):
    """Whether the circuit keeps the code and acts on it as the tableau does, signs included."""
    code, n = posed.code.to_dict(), posed.qubits
    checks, xs, zs = (
        [*map(stim.PauliString, code[key])] for key in ("stabilizers", "logical_x", "logical_z")
    )
    logical = logical + stim.Tableau(len(xs) - len(logical))
    physical = (stim.Circuit(f"I {n - 1}") + stim.Circuit(compiled.to_stim())).to_tableau()
    for basis, image in ((xs, logical.x_output), (zs, logical.z_output)):
        simulator = stim.TableauSimulator()
        simulator.set_state_from_stabilizers(checks + basis)
        simulator.do_tableau(physical, range(n))
        wanted = list(checks)
        for p in map(image, range(len(xs))):
            wanted.append(stim.PauliString(n) * p.sign)
            for letter, x, z in zip(p, xs, zs):
                wanted[-1] *= [1, x, 1j * x * z, z][letter]
        if any(simulator.peek_observable_expectation(p) != 1 for p in wanted):
            return False
    return True


def measured(code, target, device, logical=None):
    """The time in yardsticks, the circuit, and whether it is exact."""
    posed = cs.Problem(code, target, {**device, "entangler": "cz"})
    seconds, compiled = timed(lambda: cs.circuit(posed))
    exact = compiled.error_bound < 1e-9 and (compiled.sampled_error or 0) < 1e-7
    return (
        seconds / yardstick(),
        compiled,
        exact and (logical is None or through_stim(posed, compiled, logical)),
    )


def of_gates(code, gates, device):
    logical = (
        None if gates.split()[0] in ("T", "CCZ") else stim.Circuit(gates.replace(";", "\n")).to_tableau()
    )
    return measured(code, {"gate": gates}, device, logical)


def known_gates(rows):
    heading("Code", "Gate", "Device", "Least", "htlogicalgates", "Ours", "Proved", "Method", "Yardsticks")
    times, inexact, longer, beaten = [], 0, 0, 0
    for own in rows:
        device = {"qubits": len(own["code"]["logical_x"][0].lstrip("+-")), "edges": own["edges"]}
        time, compiled, exact = of_gates(own["code"], own["gate"], device)
        count, peer = compiled.two_qubit_count, own["htlogicalgates"]
        least, proved = (
            f"{own['least']}{'' if own['proved'] else '?'}",
            "yes" if compiled.proven_least else "no",
        )
        names = own["name"], own["gate"], own["device"]
        row(*names, least, "" if peer is None else peer, count, proved, compiled.method, f"{time:.2f}")
        times.append(time)
        inexact += not exact
        longer += count > own["least"] + 2 * (not own["proved"])
        beaten += peer is not None and count > peer
    return [
        (f"Of {len(rows)} known gates, not exact", inexact, 0),
        ("Over a proved least, or more than 2 over another", longer, 0),
        ("More gates than htlogicalgates' recorded count", beaten, 0),
        ("The slowest, in yardsticks", max(times), 60),
        ("The median, in yardsticks", median(times), 2),
    ]


def every_clifford(rows):
    code, figures = next(own["code"] for own in rows if own["name"] == "[[4,2,2]]"), []
    heading("All 720 Cliffords of [[4,2,2]]", "Gates", "Worst", "Proved", "Median time, ms")
    for name, edges, least in (
        ("line", [[0, 1], [1, 2], [2, 3]], 2172),
        ("star", [[0, 1], [0, 2], [0, 3]], 1776),
    ):
        tableaus = stim.Tableau.iter_all(2, unsigned=True)
        runs = [measured(code, cs.Target.from_circuit(own), {"edges": edges}, own) for own in tableaus]
        counts = [compiled.two_qubit_count for _, compiled, _ in runs]
        proved = sum(exact and compiled.proven_least for _, compiled, exact in runs)
        row(
            name,
            sum(counts),
            max(counts),
            proved,
            f"{1e3 * yardstick() * median(run[0] for run in runs):.0f}",
        )
        figures += [(f"All 720 on a {name}", sum(counts), least), ("Of those, not proved", 720 - proved, 0)]
    return figures


def between_blocks(_):
    edges = [[qubit, 7 + qubit] for qubit in range(7)]
    _, compiled, exact = of_gates({"name": "steane", "blocks": 2}, "CNOT 0 1", {"edges": edges})
    return [("A CNOT between two Steane blocks", compiled.two_qubit_count if exact else float("inf"), 7)]


def one_by_one(posed, clifford):
    """Qiskit's own gates for the Clifford, each as rotations about the code's logical operators."""
    import qiskit_peer as peer
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(posed.qubits)
    turns = {"h": "Z0 X0 Z0", "s": "Z0", "sdg": "-Z0", "cx": "Z0 X1 -Z0*X1", "cz": "Z0 Z1 -Z0*Z1"}
    turns |= {"swap": "X0*X1 Y0*Y1 Z0*Z1", "x": "X0 X0", "y": "Y0 Y0", "z": "Z0 Z0"}
    logical = clifford.to_circuit()
    for step in logical:
        qubits = {ord(str(place)): str(logical.find_bit(q).index) for place, q in enumerate(step.qubits)}
        for term in turns[step.name].split():
            string = term.lstrip("-").replace("*", " ").translate(qubits)
            target = {"hamiltonian": f"{'-' * term.count('-')}0.7853981633974483 {string}"}
            circuit.compose(peer.evolution(cs.Problem(posed.code, target, posed.device)), inplace=True)
    runs = peer.six_runs(posed, circuit)
    return min(map(peer.count, runs)), min(peer.count(own) for run in runs for own in peer.undone(posed, run))


def random_cliffords(_):
    from qiskit.quantum_info import random_clifford

    heading("Random Clifford on iceberg(8)", "Ours", "Qiskit", "With its qubits put back", "Yardsticks")
    ours = theirs = 0
    for seed in range(8):
        clifford, device = random_clifford(3, seed), {"name": "line(8)"}
        target = cs.Target.from_circuit(clifford)
        xs, zs = ([stim.PauliString(p[0] + p[:0:-1]) for p in clifford.to_labels(mode=mode)] for mode in "DS")
        logical = stim.Tableau.from_conjugated_generators(xs=xs, zs=zs)
        time, compiled, exact = measured("iceberg(8)", target, device, logical)
        permuted, undone = one_by_one(cs.Problem("iceberg(8)", target, device), clifford)
        row(seed, compiled.two_qubit_count, permuted, undone, f"{time:.1f}")
        ours, theirs = ours + (compiled.two_qubit_count if exact else float("inf")), theirs + permuted
    return [("Random 3-qubit Cliffords on iceberg(8), over Qiskit's gates", ours / theirs, 0.5)]


def gross_code(_):
    heading("Gate of the gross code", "Gates", "Checked", "Yardsticks")
    figures = []
    for gate in ("H 0", "CNOT 0 1"):
        time, compiled, exact = of_gates("gross", gate, {"name": "grid(12, 12)"})
        row(gate, compiled.two_qubit_count, "yes" if exact else "NO", f"{time:.1f}")
        figures.append((f"{gate} of the gross code, in yardsticks", time if exact else float("inf"), 20))
    return figures


PARTS = {
    "known": known_gates,
    "all": every_clifford,
    "blocks": between_blocks,
    "random": random_cliffords,
    "gross": gross_code,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gates", type=Path)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    arguments = parser.parse_args()
    rows = json.loads(arguments.gates.read_text())
    of_gates("iceberg(6)", "H 0 1 2; CX 0 3; CX 2 1", {"name": "line(6)"})  # compiles the kernels
    figures = [figure for part in arguments.parts or PARTS for figure in PARTS[part](rows)]
    heading("Figure", "Measured", "At most", "")
    for name, value, target in figures:
        row(name, f"{value:.4g}", target, verdict(value <= target))
