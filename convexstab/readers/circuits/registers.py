"""The classical bits of a Qiskit circuit, cut into the fields of its counts' keys."""

from __future__ import annotations

from typing import Any

UNKEYED = "in no key"  # stands as the name of the bits that the keys leave out


def registers_of(circuit: Any) -> tuple[tuple[str, int], ...]:
    """Names and sizes from bit 0 on, which add up to the circuit's bits.

    Qiskit cuts a key by the registers' sizes alone, from the last bit and the last register. So loose bits
    push the first bits out of the key, and registers that share bits leave the first fields short.
    """
    fields, left = [], circuit.num_clbits
    for register in reversed(circuit.cregs):
        fields.append((register.name, min(register.size, left)))
        left -= fields[-1][1]
    if left:
        fields.append((UNKEYED if fields else "", left))
    return tuple(reversed(fields)) if circuit.num_clbits else ()
