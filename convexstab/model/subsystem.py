"""Subsystem codes, held as an ordinary code whose last logical factor is the gauge."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import limits
from ..errors import InputError, at
from ..pauli.gf2 import Echelon, eliminate
from ..pauli.group import StabilizerGroup
from ..pauli.strings import Commutation, Pauli, Signed, anticommute, bits, multiply
from ..pauli.text import signed_name
from .stabilizer_code import StabilizerCode

Logicals = tuple[Sequence[Signed], Sequence[Signed]]


class Subsystem(NamedTuple):
    whole: StabilizerCode | np.ndarray
    gauge_dimension: int


def _centre(gauge: Sequence[Signed], known: Sequence[Signed]) -> list[Signed]:
    """Independent stabilizers, beyond those known. Each has the sign of its product of generators."""
    clashes, span, stabilizers = Commutation(p for p, _ in gauge), Echelon(p for p, _ in known), []
    rows = [clashes(p) for p, _ in gauge]
    for chosen in eliminate((1 << index for index in range(len(gauge))), lambda v: rows[v.bit_length() - 1])[
        1
    ]:
        p = power = 0
        for q, sign in (gauge[index] for index in sorted(bits(chosen))):
            p, phase = multiply(p, q)
            power += phase + 1 - sign
        stabilizers += [(p, 1 - (power & 2))] * bool(span.add(p)[0])
    return stabilizers


def _paired(strings: Sequence[Pauli]) -> tuple[list[Pauli], list[Pauli]]:
    """The X and Z of each gauge qubit, by symplectic Gram-Schmidt."""
    xs, zs, left = [], [], list(strings)[::-1]
    while left:
        x = left.pop()
        if z := next((p for p in reversed(left) if anticommute(p, x)), 0):
            left = [p ^ x * anticommute(p, z) ^ z * anticommute(p, x) for p in left]
            xs.append(x)
            zs.append(z)
    return xs, zs


def from_gauge(
    qubits: int, gauge: Sequence[Signed], stabilizers: Sequence[Signed], logicals: Logicals | None
) -> Subsystem:
    limits.require(len(gauge), limits.CHECKS, "gauge generators", "remove redundant ones")
    strings = [p for p, _ in gauge]
    clashes = Commutation(strings)
    for field, operators in (("stabilizers", stabilizers), *zip(("logical_x", "logical_z"), logicals or ())):
        for signed in operators:
            if clash := clashes(signed[0]):
                raise InputError(
                    f"{field}: {signed_name(signed, qubits)} anticommutes with the gauge generator "
                    f"{signed_name(gauge[clash.bit_length() - 1], qubits)}; give "
                    + ("stabilizers" if field == "stabilizers" else "bare operators")
                    + ", which commute with them all"
                )
    checks, (xs, zs) = [*stabilizers, *_centre(gauge, stabilizers)], _paired(strings)
    with at("gauge"):
        fixed = StabilizerGroup([*checks, *((z, 1) for z in zs)], qubits)
        if len(fixed) == qubits:
            raise InputError(
                "the gauge and its stabilizers take every qubit, so none is logical; remove a generator"
            )
    if logicals is None:
        dressing = Commutation(xs)

        def bare(p: Pauli) -> Signed:
            for index in bits(dressing(p)):
                p ^= zs[index]
            return p, 1

        first, second = ([bare(p) for p, _ in side] for side in fixed.standard_logicals())
        logicals = first, second
    elif {len(side) for side in logicals} != {count := qubits - len(fixed)}:
        raise InputError(
            f"logical_x: the code has {count} logical qubits; give a pair for each, or leave both out"
        )
    sides = [*logicals[0], *((x, 1) for x in xs)], [*logicals[1], *((z, 1) for z in zs)]
    return Subsystem(StabilizerCode(qubits, checks, sides), 1 << len(xs))


def gauge_last(whole: StabilizerCode | np.ndarray, sizes: Sequence[tuple[int, int]]) -> Subsystem:
    """Blocks side by side, each with these logical and gauge dimensions, as one subsystem code."""
    gauge = 1
    for _, block_gauge in sizes:
        gauge *= block_gauge
    if gauge > 1 and isinstance(whole, StabilizerCode):
        kinds = [
            kind for pair in sizes for kind, size in enumerate(pair) for _ in range(size.bit_length() - 1)
        ]
        order = sorted(range(len(kinds)), key=kinds.__getitem__)
        sides = [whole.logical_x[index] for index in order], [whole.logical_z[index] for index in order]
        whole = StabilizerCode(whole.qubits, whole.group.generators, sides)
    elif gauge > 1 and isinstance(whole, np.ndarray):
        tensor = whole.reshape(len(whole), *(size for pair in sizes for size in pair))
        whole = tensor.transpose(0, *range(1, tensor.ndim, 2), *range(2, tensor.ndim, 2)).reshape(whole.shape)
    return Subsystem(whole, gauge)


def gauge_part(blocks: np.ndarray, gauge: int) -> np.ndarray:
    """The nearest I ⊗ G to each operator on the logical space times the gauge."""
    logical = blocks.shape[-1] // gauge
    traced = np.einsum("...lalb->...ab", blocks.reshape(*blocks.shape[:-2], logical, gauge, logical, gauge))
    return np.einsum("lm,...ab->...lamb", np.eye(logical), traced / logical).reshape(blocks.shape)


def logical_part(blocks: np.ndarray, gauge: int) -> np.ndarray:
    """The L of the nearest L ⊗ I."""
    logical = blocks.shape[-1] // gauge
    return (
        np.einsum("...lama->...lm", blocks.reshape(*blocks.shape[:-2], logical, gauge, logical, gauge))
        / gauge
    )
