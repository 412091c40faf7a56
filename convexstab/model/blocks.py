"""Stabilizer codes side by side, with qubits and logical qubits numbered block by block."""

from __future__ import annotations

from collections.abc import Sequence

from .. import limits
from ..pauli.strings import Signed
from .stabilizer_code import StabilizerCode


def side_by_side(codes: Sequence[StabilizerCode]) -> StabilizerCode:
    limits.require(sum(code.qubits for code in codes), limits.QUBITS, "qubits", "use fewer blocks")
    checks: list[Signed] = []
    xs: list[Signed] = []
    zs: list[Signed] = []
    start = 0
    for code in codes:
        for joined, strings in ((checks, code.group.generators), (xs, code.logical_x), (zs, code.logical_z)):
            joined += [(p << 2 * start, sign) for p, sign in strings]
        start += code.qubits
    return StabilizerCode(start, checks, (xs, zs))
