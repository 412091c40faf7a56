"""Clifford gates in Stim's format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

from ...errors import InputError
from ...pauli.strings import LETTERS, Pauli, factors
from ..physical import Gate
from ..rotation import clifford_power

_NAMED = {"cz": "CZ", "cx": "CX", "iswap": "ISWAP"}


@cache
def _one_qubit_names() -> dict[str, str]:
    import stim

    gates = (gate for gate in stim.gate_data().values() if gate.is_unitary and gate.is_single_qubit_gate)
    return {str(gate.tableau): gate.name for gate in gates if gate.name != "I_ERROR"}


def _turns(gate: Gate) -> Iterator[tuple[Pauli, int]]:
    for rotation in gate.rotations:
        for p, angle in rotation.strings() or [(0, 0.1)]:
            if (turns := clifford_power(angle)) is None:
                raise InputError(
                    f"the circuit has a gate that is not Clifford, on qubit {gate.qubits[0]}, and Stim's "
                    "format holds Cliffords only; use qasm2 or qasm3"
                )
            yield p, turns % 4


def _lines(p: Pauli, turns: int) -> list[str]:
    pairs = factors(p)
    letters = "".join(LETTERS[letter] for _, letter in pairs)
    if turns % 2 == 0:
        return [f"{letter} {qubit}" for letter, (qubit, _) in zip(letters, pairs) if turns]
    dagger = "_DAG" * (turns == 3)
    if len(letters) <= 2 and len(set(letters)) == 1:
        return [f"SQRT_{letters}{dagger} {' '.join(str(qubit) for qubit, _ in pairs)}"]
    return [f"SPP{dagger} {'*'.join(f'{letter}{qubit}' for letter, (qubit, _) in zip(letters, pairs))}"]


@cache
def _merged(turns: tuple[tuple[int, int], ...]) -> list[str]:
    import stim

    lines = [line for letter, count in turns for line in _lines(letter, count)]
    name = _one_qubit_names().get(str(stim.Circuit("\n".join(["I 0", *lines])).to_tableau()))
    return [name] if name else [line.split()[0] for line in lines]


def to_stim(gates: Sequence[Gate], qubits: int) -> str:
    lines = [] if any(qubits - 1 in gate.qubits for gate in gates) else [f"I {qubits - 1}"]
    for gate in gates:
        first, turns = gate.qubits[0], list(_turns(gate))
        if len(gate.qubits) == 1:
            lines += (f"{name} {first}" for name in _merged(tuple((p >> 2 * first, n) for p, n in turns)))
        elif gate.name in _NAMED:
            lines.append(f"{_NAMED[gate.name]} {first} {gate.qubits[1]}")
        elif gate.name == "ecr":  # which Stim lacks
            lines += [f"S {first}", f"SQRT_X {gate.qubits[1]}", f"CX {first} {gate.qubits[1]}", f"X {first}"]
        else:
            lines += (line for p, count in turns for line in _lines(p, count))
    return "\n".join(lines) + "\n"
