"""Size limits, checked before allocating. `docs/limits.md` lists them for users."""

from __future__ import annotations

from .errors import InputError

TEXT_BYTES = 256 * 2**20
ARRAY_BYTES = 512 * 2**20
NESTING = 32
QUBITS = 10_000
CHECKS = 40_000
TERMS = 500_000
GATES = 1_000_000
ROUNDS = 1_000
CONDITION_BITS = 12
SHOTS = 100_000_000
ORDERED_STRINGS = 40_000
LISTED_TERMS = 65_536
LIE_GENERATORS = 60_000
CLOSURE_DIMENSION = 2_048
CLOSURE_ENTRIES = 2**25
DENSE_QUBITS = 20
DENSE_AMPLITUDES = 2**22
SPARSE_QUBITS = 62
SPARSE_CODEWORDS = 2**16
SPARSE_ENTRIES = 2**25
MATRIX_QUBITS = 10
DECOMPOSED_QUBITS = 6
DENSE_ENTRIES = 2**27
EVERY_STRING_QUBITS = 8
EVERY_STRING_ENTRIES = 2**24
GAP_QUBITS = 20
GAP_ENTRIES = 2**24
GAP_EVERY_STRING_QUBITS = 5
REFERENCE_QUBITS = 6
COEFFICIENT = 1e100


class LimitError(InputError):
    """Valid input that is too large for the method asked for."""


def require(size: int, limit: int, what: str, way_out: str = "use a smaller problem") -> None:
    """Refuse `size` of `what` past `limit`."""
    if size > limit:
        shown = f"{size:,}" if size < 10**18 else f"about 2^{size.bit_length() - 1}"
        raise LimitError(f"{shown} {what} is past the limit of {limit:,}; {way_out}")
