"""Cliffords as products of π/4 rotations about Pauli strings."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from .strings import Pauli, Signed, anticommute, multiply, weight

Turn = tuple[Pauli, int]  # exp(-i·turns·π/4·string)


def times(a: Signed, b: Signed, power: int = 0) -> Signed:
    """i^power · a · b, which must be Hermitian."""
    p, phase = multiply(a[0], b[0])
    return p, a[1] * b[1] * (1 - (phase + power) % 4)


def turned(signed: Signed, axis: Signed, turns: int) -> Signed:
    """R† P R for R = exp(-i·turns·π/4·axis)."""
    if not anticommute(signed[0], axis[0]):
        return signed
    p, sign = times(axis, signed, 1) if turns & 1 else signed
    return p, -sign if turns & 2 else sign


def origin(p: Pauli, turns: Sequence[Turn]) -> Signed:
    """U† P U."""
    signed = p, 1
    for axis, count in reversed(turns):
        if signed[0] & (axis | axis << 1 | axis >> 1):
            signed = turned(signed, (axis, 1), count)
    return signed


def factorised(images: Sequence[Signed]) -> list[Turn]:
    """Nearly the fewest turns, in the order applied, that make U up to a phase. One Pauli may come first.

    `images` holds U P U† for P = X0, Z0, X1, Z1 and so on.
    """
    now, turns = list(images), []
    while moved := [(1 << bit, p) for bit, (p, _) in enumerate(now) if p != 1 << bit]:
        # A turn about P·U(P) puts P back if the two anticommute, and keeps all that is in place.
        axes = [p ^ image for p, image in moved if anticommute(p, image)]
        if not axes:
            sums = ((p ^ q, image ^ other) for (p, image), (q, other) in combinations(moved, 2))
            axes = [
                next((p ^ image for p, image in sums if anticommute(p, image)), moved[0][0] ^ moved[0][1])
            ]
        axis = min(axes, key=weight)
        now = [turned(image, (axis, 1), 1) for image in now]
        turns.append((axis, 1))
    pauli = sum(1 << (bit ^ 1) for bit, (_, sign) in enumerate(now) if sign < 0)
    return [(pauli, 2)] * bool(pauli) + turns[::-1]
