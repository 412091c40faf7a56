"""Many strings spelt and put in reading order at once, from their bytes: four qubits to a byte."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .strings import LETTERS

_CHUNK_BYTES = 2**15
_CODES = np.arange(256)[:, None] >> 2 * np.arange(4) & 3
_WEIGHT = (_CODES > 0).sum(axis=1).astype(np.uint8)
# Among strings of one weight, the first to occupy a qubit comes first; then X before Y before Z.
_BY_QUBITS = ((_CODES == 0) @ [8, 4, 2, 1]).astype(np.uint8)
_BY_LETTERS = (np.array([0, 1, 3, 2])[_CODES] @ [64, 16, 4, 1]).astype(np.uint8)


def spelt_in_order(strings: Sequence[int], size: int) -> tuple[list[int], list[str]]:
    """The indices of strings of at most `size` bytes in reading order, and their sparse spellings in it."""
    if size <= 8:
        packed = np.array(strings, "<u8").view(np.uint8).reshape(-1, 8)[:, :size]
    else:
        packed = np.frombuffer(b"".join(p.to_bytes(size, "little") for p in strings), np.uint8)
        packed = packed.reshape(-1, size)
    weights = _WEIGHT[packed].sum(axis=1).astype(">u2")[:, None].view(np.uint8)
    keys = np.ascontiguousarray(np.hstack([weights, _BY_QUBITS[packed], _BY_LETTERS[packed]]))
    order = np.argsort(keys.view(f"S{keys.shape[1]}").ravel())
    words = np.array([f"{c}{q} " if c != "I" else "" for q in range(4 * size) for c in LETTERS], "S")
    starts, step = 4 * np.arange(4 * size), max(1, _CHUNK_BYTES // size)
    names: list[str] = []
    for first in range(0, len(order), step):
        rows = packed[order[first : first + step]]
        padded = words.take(_CODES.take(rows, axis=0).reshape(len(rows), -1) + starts).view(np.uint8)
        lines = np.hstack([padded, np.full((len(rows), 1), ord("\n"), np.uint8)])
        text = lines.tobytes().translate(None, b"\0").decode()
        if text.startswith("\n"):
            text = "I " + text
        names += text.split(" \n")[:-1]
    return order.tolist(), names
