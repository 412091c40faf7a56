"""What is allowed in a problem, but is more often a slip than meant."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..pauli.strings import support, union
from .code import Code, form_of
from .device import Device, patterns_of
from .stabilizer_code import StabilizerCode


def listed(qubits: Sequence[int]) -> str:
    shown = ", ".join(map(str, qubits[:12])) + f" and {len(qubits) - 12} more" * (len(qubits) > 12)
    return f"qubit{'s' * (len(qubits) > 1)} {shown}"


def unchecked_qubits(code: Code) -> list[str]:
    form = form_of(code)
    if not isinstance(form, StabilizerCode) or not (idle := form.unchecked):
        return []
    cause = " Qubits count from 0: if yours count from 1, lower each number by one." * (idle[0] == 0)
    return [f"No stabilizer acts on the code's {listed(idle)}, so errors there go undetected.{cause}"]


def missing_fields(device: Device) -> list[str]:

    couplings, fields, extra = patterns_of(device)
    if fields or extra or not couplings or not device.edges:
        return []
    return [
        "The device has couplings but no `fields`, so it has no one-qubit control. If the machine has, add "
        'fields = ["X", "Z"].'
    ]


def unused_couplings(device: Device) -> list[str]:
    couplings, _, extra = patterns_of(device)
    if device.edges or extra or not couplings:
        return []
    return ["The device has no edges, so its couplings act nowhere. Give `edges`, or a `name` such as line."]


def dead_qubits(device: Device, layout: Sequence[int]) -> list[str]:
    weights, (_, fields, extra) = device.field_weights, patterns_of(device)
    driven = set(support(union(p for generator in extra for p in generator.terms)))
    dead = [q for q in layout if weights and fields and math.isinf(weights[q]) and q not in driven]
    if not dead:
        return []
    return [
        f"The layout uses the device's dead {listed(dead)}, where no field can be driven. Choose another "
        "`layout`; `convexstab place` finds one."
    ]
