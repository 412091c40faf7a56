"""Codes side by side, with qubits and logical qubits numbered block by block."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from .. import limits
from ..pauli.strings import Signed
from ..readers.arrays import qubit_count
from .stabilizer_code import StabilizerCode


def side_by_side(forms: Sequence[StabilizerCode | np.ndarray]) -> StabilizerCode | np.ndarray:
    codes = [form for form in forms if isinstance(form, StabilizerCode)]
    arrays = [form for form in forms if isinstance(form, np.ndarray)]
    qubits = sum(code.qubits for code in codes) + sum(qubit_count(len(array)) for array in arrays)
    if not arrays:
        limits.require(qubits, limits.QUBITS, "qubits", "use fewer blocks")
        return _stabilizer_blocks(codes)
    limits.require(qubits, limits.DENSE_QUBITS, "qubits in a dense code", "use fewer blocks")
    dimension = math.prod(array.shape[1] for array in arrays) << sum(code.logical_qubits for code in codes)
    limits.require(dimension, 1 << limits.MATRIX_QUBITS, "codewords", "use fewer blocks")
    limits.require(dimension << qubits, limits.DENSE_AMPLITUDES, "amplitudes", "use fewer blocks")
    return reduce(np.kron, (form if isinstance(form, np.ndarray) else form.codewords() for form in forms))


def _stabilizer_blocks(codes: Sequence[StabilizerCode]) -> StabilizerCode:
    checks: list[Signed] = []
    xs: list[Signed] = []
    zs: list[Signed] = []
    start = 0
    for code in codes:
        for joined, own in ((checks, code.group.generators), (xs, code.logical_x), (zs, code.logical_z)):
            joined += [(p << 2 * start, sign) for p, sign in own]
        start += code.qubits
    return StabilizerCode(start, checks, (xs, zs))
