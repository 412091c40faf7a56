"""How long each qubit waits, when gates run as late as possible and the last measurements start together."""

from __future__ import annotations

from collections.abc import Sequence

from .physical import BARRIER, MEASURE, Gate


def waits(gates: Sequence[Gate], durations: Sequence[float]) -> list[float]:
    """After each gate, on each of its qubits in turn. A qubit does not wait before its first gate."""
    # Times count back from the end. `starts` holds when each qubit's next gate starts.
    starts: dict[int, float] = {}
    barrier, backwards = 0.0, list[float]()
    for gate, duration in zip(reversed(gates), reversed(durations)):
        if gate.name == BARRIER:
            barrier = max(starts.values(), default=0.0)
        elif gate.name == MEASURE and gate.qubits[0] not in starts:
            starts[gate.qubits[0]] = 0.0
            backwards.append(0.0)
        else:
            end = max(barrier, *[starts.get(qubit, 0.0) for qubit in gate.qubits])
            for qubit in reversed(gate.qubits):
                backwards.append(end - starts.get(qubit, 0.0))
                starts[qubit] = end + duration
    return backwards[::-1]
