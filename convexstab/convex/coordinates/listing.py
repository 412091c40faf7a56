"""The Pauli terms of the least-norm operator with a given action on a code of blocks, where they are few."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from ...model.expansion import Expansion
from ...model.frames import Frame, Kind
from ...pauli import dense
from ...pauli.strings import Terms, relabel

_AMPLITUDES, _ENTRIES = 2**20, 2**23


class _Listing(NamedTuple):
    strings: np.ndarray
    values: np.ndarray

    def times(self, other: _Listing) -> _Listing:
        """The product with a sum on other qubits."""
        if len(self.strings) * len(other.strings) > _ENTRIES:
            raise _TooMany
        return _Listing(
            np.add.outer(self.strings, other.strings).ravel(), np.outer(self.values, other.values).ravel()
        )


class _TooMany(Exception):
    pass


def _total(listings: Iterable[_Listing]) -> _Listing:
    parts, count = [], 0
    for listing in listings:
        parts.append(listing)
        if (count := count + len(listing.strings)) > _ENTRIES:
            raise _TooMany
    strings, at = np.unique(np.concatenate([part.strings for part in parts]), return_inverse=True)
    values = np.zeros(len(strings), complex)
    np.add.at(values, at, np.concatenate([part.values for part in parts]))
    kept = np.abs(values) > dense.ROUNDING * np.abs(values).max(initial=0)
    return _Listing(strings[kept], values[kept])


def _overlaps(frame: Frame, mixture: tuple[tuple[int, complex], ...], most: int) -> dict[int, complex]:
    """⟨Σ c·element, PV⟩ / κ for each of the block's strings P."""
    kets = frame.kets
    if kets.dimension << kets.qubits > _AMPLITUDES:
        raise _TooMany
    isometry, leaks = kets.isometry(), False
    inside, image = np.zeros((kets.dimension,) * 2, complex), np.zeros(isometry.shape, complex)
    for index, value in mixture:
        kind, rows, words, values = frame.elements[index]
        (image if kind is Kind.LEAKAGE else inside)[rows, words] += value * values
        leaks |= kind is Kind.LEAKAGE
    image = (image + isometry @ inside) / len(isometry)
    overlaps: dict[int, complex] = {}
    for phase in (1, 1j) if leaks else (1,):
        part = dense.overlaps(phase * image, isometry, dense.ROUNDING * np.abs(image).max(), 2 * most)
        if part is None:
            raise _TooMany
        overlaps |= {p: overlaps.get(p, 0) + phase * value for p, value in part.items()}
    return overlaps


def adjoint_terms(
    expansion: Expansion, y: np.ndarray, sites: Sequence[tuple[int, int]], most: int
) -> Terms | None:
    """𝒜ᵀy / κ, given the block and place of each device qubit. None if it has over `most` terms."""
    frames, groups = expansion.frames, expansion.by_blocks(y)
    qubits: dict[int, dict[int, int]] = {}
    for qubit, (block, place) in enumerate(sites):
        qubits.setdefault(block, {})[place] = qubit
    integers, overlaps = np.int64 if len(sites) < 32 else object, cache(_overlaps)

    @cache
    def listing(block: int, mixture: tuple[tuple[int, complex], ...] = ((0, 1),)) -> _Listing:
        terms = overlaps(frames[block], mixture, most)
        return _Listing(
            np.array([relabel(p, qubits[block]) for p in terms], integers), np.array([*terms.values()])
        )

    def on_blocks(blocks: tuple[int, ...], group: Mapping[tuple[int, ...], complex]) -> _Listing:
        """Every other block adds its projector."""
        others = [listing(block) for block in proper if block not in blocks]
        if math.prod(len(other.strings) for other in others) > 4 * most:
            raise _TooMany
        if len(blocks) == 1:
            touched = listing(blocks[0], tuple((element, value) for (element,), value in group.items()))
        else:
            touched = _total(
                reduce(
                    _Listing.times,
                    (listing(b, ((e, 1),)) for b, e in zip(blocks, elements)),
                    constant(value.conjugate()),
                )
                for elements, value in group.items()
            )
        return reduce(_Listing.times, others, touched)

    def constant(value: complex) -> _Listing:
        return _Listing(np.zeros(1, integers), np.array([value]))

    proper = [b for b, frame in enumerate(frames) if frame.kets.dimension < 1 << frame.kets.qubits]
    if not groups or len(proper) - max(map(len, groups)) > (4 * most).bit_length():
        return None if groups else {}
    try:
        strings, values = _total(on_blocks(*pair) for pair in groups.items())
    except _TooMany:
        return None
    kept = (np.abs(values.real) > dense.ROUNDING * np.abs(values).max(initial=0)) & (strings != 0)
    return dict(zip(strings[kept].tolist(), values.real[kept].tolist())) if kept.sum() <= most else None
