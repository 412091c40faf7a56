"""Programs and backends that the search was not tuned on. Run: python tests/benchmarks/held_out.py"""

import math

import numpy as np
from backends import NONE, fake, figures, heading, is_wrong, our_row, qiskit_row, show
from qiskit import QuantumCircuit

BACKENDS = "Kingston", "Fez", "Brisbane", "Sherbrooke"


def ghz(circuit):
    circuit.h(0)
    circuit.cx(range(4), range(1, 5))


def w_state(circuit):
    circuit.x(0)
    for qubit in range(3):
        circuit.cry(2 * math.acos((4 - qubit) ** -0.5), qubit, qubit + 1)
        circuit.cx(qubit + 1, qubit)


def bernstein_vazirani(circuit):
    circuit.x(4)
    circuit.h(range(5))
    circuit.barrier()
    circuit.cx([0, 1, 3], 4)
    circuit.barrier()
    circuit.h(range(4))


def phase_estimation(circuit):
    circuit.x(3)
    circuit.h(range(3))
    for qubit in range(3):
        circuit.cp(math.tau * 0.36 * 2**qubit, qubit, 3)
    for qubit in (2, 1, 0):
        for other in range(2, qubit, -1):
            circuit.cp(-math.pi / 2 ** (other - qubit), other, qubit)
        circuit.h(qubit)


def heisenberg(circuit):
    circuit.x([0, 2])
    for qubit in (0, 2, 1) * 2:
        for gate, angle in ((circuit.rxx, 0.4), (circuit.ryy, 0.4), (circuit.rzz, 0.25)):
            gate(angle, qubit, qubit + 1)


def ising_ring(circuit):
    for _ in range(3):
        circuit.rx(0.5, range(4))
        circuit.rzz(0.6, range(4), [1, 2, 3, 0])


def layered_ansatz(circuit):
    for layer, angles in enumerate(np.random.default_rng(3).uniform(0, 1.5, (3, 4))):
        if layer:
            circuit.cz(range(3), range(1, 4))
        for qubit, angle in enumerate(angles):
            circuit.ry(angle, qubit)


def swap_test(circuit):
    circuit.ry(0.5, 1)
    circuit.ry(1.1, 2)
    circuit.h(0)
    circuit.cswap(0, 1, 2)
    circuit.h(0)


def teleportation(circuit):
    circuit.ry(0.7, 0)
    circuit.h(1)
    circuit.cx([1, 0], [2, 1])
    circuit.h(0)
    circuit.cx(1, 2)
    circuit.cz(0, 2)


PROGRAMS = {  # with their qubits, and how many of the first are measured
    ghz: (5, 5),
    w_state: (4, 4),
    bernstein_vazirani: (5, 4),
    phase_estimation: (4, 3),
    heisenberg: (4, 4),
    ising_ring: (4, 4),
    layered_ansatz: (4, 4),
    swap_test: (3, 1),
    teleportation: (3, 3),
}


def main():
    heading("Backend, program", "Acceptance; forecast", "Error; forecast", "Qiskit, no readout error", "Pays")
    rows = []
    for name in BACKENDS:
        backend = fake(name)
        for write, (qubits, measured) in PROGRAMS.items():
            write(circuit := QuantumCircuit(qubits, measured))
            circuit.measure(range(measured), range(measured))
            rows.append(row := our_row(circuit, backend) | {"qiskit": qiskit_row(circuit, backend)})
            forecast = row["forecast"]
            cells = (row["acceptance"], forecast.acceptance), (row["error"], forecast.error)
            cells = [*(figures(*pair) for pair in cells), figures(row["qiskit"]["mitigated"])]
            show(f"{name}, {write.__name__}", *cells, forecast.pays)
    heading("Measure", "Measured")
    wins = sum(row["error"] < row["qiskit"]["mitigated"] for row in rows)
    show("Error under Qiskit's with no readout error", f"{wins} of {len(rows)}")
    misses = [abs(row["forecast"].acceptance - row["acceptance"]) for row in rows]
    show("Forecast acceptance, widest miss", figures(max(misses)))
    misses = [abs(row["forecast"].error - row["error"]) / max(row["error"], NONE) for row in rows]
    show("Forecast error, widest miss", f"{max(misses):.1%}")
    show('A wrong "yes" or "no"', sum(map(is_wrong, rows)))


if __name__ == "__main__":
    main()
