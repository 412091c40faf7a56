"""From a program's counts to the logical circuit's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..circuits.effects import syndrome_tags
from ..results.summary import aligned
from .counts.tallies import Counts
from .record import ParityRecord, Record, Register

_SHOWN = 32
_SURPRISE = math.log(1e4)  # chance alone warns at most once in so many times
_NOMINAL_SHOTS = 100  # taken to lie behind probabilities
_BATCH = 4096  # outcomes whose text fits in the processor's cache


@dataclass(frozen=True, repr=False)
class Decoded:
    """The runs that were kept, keyed as Qiskit keys the logical circuit's counts."""

    counts: dict[str, float]
    acceptance: float
    corrected: float | None = None  # the share of all runs that failed a check and were repaired
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `convexstab decode --json` prints."""
        corrected = {} if self.corrected is None else {"corrected": self.corrected}
        warnings = {"warnings": list(self.warnings)} if self.warnings else {}
        return {
            "format": 1,
            "acceptance": self.acceptance,
            **corrected,
            **warnings,
            "counts": dict(self.counts),
        }

    def __str__(self) -> str:
        corrected = [] if self.corrected is None else [f"corrected   {self.corrected:.4g}"]
        warnings = [f"warning     {text}" for text in self.warnings]
        lines, kept = (
            [f"acceptance  {self.acceptance:.4g}", *corrected, *warnings, ""],
            sum(self.counts.values()),
        )
        if not kept > 0:
            return "\n".join([*lines, "Every run failed a check. Are these the counts of this program?"])
        common = sorted(self.counts.items(), key=lambda item: -item[1])[:_SHOWN]
        shown = [f"{count}" if isinstance(count, int) else f"{count:.6g}" for _, count in common]
        width = max(map(len, ["count", *shown]))
        rows = [("outcome", f"{'count':>{width}}  share")]
        rows += [(key, f"{text:>{width}}  {count / kept:.4f}") for (key, count), text in zip(common, shown)]
        more = len(self.counts) - _SHOWN
        return "\n".join([*lines, *aligned(rows), *[f"and {more} more; --json lists them all"] * (more > 0)])

    def __repr__(self) -> str:
        return f"<Decoded counts of {len(self.counts)} outcomes, with acceptance {self.acceptance:.4g}>"


class Shots(NamedTuple):
    """Whether each is kept, whether it was repaired, and its logical bits, packed as its own were."""

    kept: np.ndarray
    repaired: np.ndarray
    outputs: np.ndarray


class Decoder:
    """Reads a program's parities from many shots at once. Shots are rows of bytes, with bit 0 first."""

    def __init__(self, record: Record, correct: bool = False) -> None:
        self.outputs, self._size = len(record.outputs), (record.bits + 7) // 8
        self._checks, self._values = (
            _by_byte(self._words(parities)) for parities in (record.syndrome, record.outputs)
        )
        self.corrections = record.corrections if correct else None
        if self.corrections:
            # Each check adds its tag to the hash by which the corrections know a syndrome.
            tags = np.zeros((64 * self._checks.shape[2] + 1, 1), "<u8")
            tags[: len(record.syndrome), 0] = syndrome_tags(len(record.syndrome))
            self._hashes = _by_byte(tags)[: (len(record.syndrome) + 7) // 8]
            words = self._values.shape[2]
            flips = b"".join(flip.to_bytes(8 * words, "little") for flip in self.corrections.flips)
            self._flips = np.frombuffer(flips, "<u8").reshape(-1, words)

    def _words(self, parities: Sequence[ParityRecord]) -> np.ndarray:
        """The packed parities that each bit is in, and last those that are flipped."""
        members = np.zeros((8 * max(self._size, 1) + 1, 64 * (len(parities) // 64 + 1)), bool)
        for column, parity in enumerate(parities):
            members[parity.bits, column], members[-1, column] = True, parity.flip
        return np.packbits(members, axis=1, bitorder="little").view("<u8")

    def __call__(self, shots: np.ndarray) -> Shots:
        checks, outputs = _sums(self._checks, shots), _sums(self._values, shots)
        passed, repaired = np.bitwise_or.reduce(checks, axis=1) == 0, np.zeros(len(shots), bool)
        if self.corrections:
            failed = np.flatnonzero(~passed)
            is_known, places = self.corrections.find(_sums(self._hashes, checks[failed].view(np.uint8))[:, 0])
            repaired[failed[is_known]] = True
            outputs[failed[is_known]] ^= self._flips[places]
        return Shots(passed | repaired, repaired, outputs.view(np.uint8))


def _by_byte(words: np.ndarray) -> np.ndarray:
    """What each value of each byte adds, from what each bit does. The first also brings the last row."""
    tables = np.zeros((len(words) // 8, 1, words.shape[1]), "<u8")
    tables[0] = words[-1]
    for bit in range(8):
        tables = np.concatenate([tables, tables ^ words[bit:-1:8, None]], axis=1)
    return tables


def _sums(tables: np.ndarray, rows: np.ndarray) -> np.ndarray:
    words = np.zeros((len(rows), tables.shape[2]), "<u8")
    for table, column in zip(tables, rows.T):
        words ^= table.take(column, axis=0)
    return words


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of packed bits in whole words: the distinct ones by rising value, and which of them each row is."""
    words = np.ascontiguousarray(rows).view("<u8")
    order = np.lexsort(words.T) if words.shape[1] > 1 else np.argsort(words[:, 0])
    is_new, which = np.ones(len(order), bool), np.empty(len(order), np.int64)
    rising = words.take(order, axis=0)
    is_new[1:] = (rising[1:] != rising[:-1]).any(axis=1)
    which[order] = np.cumsum(is_new) - 1
    return rising.compress(is_new, axis=0).view(np.uint8), which


def _keys(outcomes: np.ndarray, registers: Sequence[Register]) -> list[str]:
    """The last register first, and its last bit first, with spaces between registers."""
    ends = np.cumsum([0, *(register.size for register in registers)])
    keys: list[str] = []
    for start in range(0, len(outcomes), _BATCH):
        digits = np.unpackbits(outcomes[start : start + _BATCH], axis=1, count=ends[-1], bitorder="little")
        lines = np.full((len(digits), ends[-1] + max(len(registers), 1)), ord(" "), np.uint8)
        for spaces, (low, high) in enumerate(pairwise(ends)):
            lines[:, low + spaces + 1 : high + spaces + 1] = digits[:, low:high] + np.uint8(ord("0"))
        lines[:, 0] = ord("\n")
        # One reversal of the whole text turns every line round, and the slice restores their order.
        keys += lines.tobytes()[::-1].decode().split("\n")[-2::-1]
    return keys


def decoded(decoder: Decoder, registers: Sequence[Register], counts: Counts) -> Decoded:
    kept, repaired, outputs = decoder(counts.shots)
    weights = counts.weights[kept := kept & (counts.weights != 0)]
    outputs = outputs.compress(kept, axis=0)
    if not all(register.keyed for register in registers):
        shown = np.repeat(
            [register.keyed for register in registers], [register.size for register in registers]
        )
        digits = np.unpackbits(outputs, axis=1, bitorder="little")
        digits = np.pad(digits[:, np.flatnonzero(shown)], ((0, 0), (0, digits.shape[1] - shown.sum())))
        outputs = np.packbits(digits, axis=1, bitorder="little")
        registers = [register for register in registers if register.keyed]
    outcomes, which = distinct_rows(outputs)
    totals = np.zeros(len(outcomes), weights.dtype)
    np.add.at(totals, which, weights)
    acceptance, corrected = (
        float(counts.weights[runs].sum() / counts.weights.sum()) for runs in (kept, repaired)
    )
    logical = dict(zip(_keys(outcomes, registers), totals.tolist()))
    return Decoded(logical, acceptance, None if decoder.corrections is None else corrected)


def _is_below(share: float, rate: float, shots: float) -> bool:
    """Whether so many shots would hardly give so low a share at this rate, by Chernoff's bound."""
    share, rate = (min(max(value, 1e-12), 0.99) for value in (share, rate))  # one stray shot proves nothing
    divergence = share * math.log(share / rate) + (1 - share) * math.log((1 - share) / (1 - rate))
    return share < rate and shots * divergence > _SURPRISE


def doubt(record: Record, counts: Counts, result: Decoded, forecast: float) -> str | None:
    """A warning, if far fewer runs pass the checks than the forecast says."""
    passed, total = result.acceptance - (result.corrected or 0), float(counts.weights.sum())
    shots = _NOMINAL_SHOTS if counts.weights.dtype.kind == "f" and total < 2 else total
    if passed > 0.75 * forecast or not _is_below(passed, forecast, shots):
        return None
    digits = np.unpackbits(counts.shots, axis=1, count=record.bits, bitorder="little")
    kept = Decoder(record)(np.packbits(digits[:, ::-1], axis=1, bitorder="little")).kept
    turned = float(counts.weights[kept].sum()) / total
    finding = f"only {passed:.2g} of the runs pass the checks, where the forecast is {forecast:.2g}"
    if turned > max(forecast / 2, 1.5 * passed) and _is_below(passed, turned, shots):
        return (
            f"{finding}; with the bit order reversed {turned:.2g} would, so reverse each outcome: bit 0 is "
            "last in a string, and first in a row of an array"
        )
    if passed < forecast / 2:
        return f"{finding}; these may be another program's counts, or the device is noisier than forecast"
    return None
