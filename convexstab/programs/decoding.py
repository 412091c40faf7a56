"""From a program's counts to the logical circuit's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..results.summary import aligned
from .record import ParityRecord, Record

_SHOWN = 32


@dataclass(frozen=True, repr=False)
class Decoded:
    """The runs that passed every check, keyed as Qiskit keys the logical circuit's counts."""

    counts: dict[str, float]
    acceptance: float

    def to_dict(self) -> dict[str, Any]:
        """What `convexstab decode --json` prints."""
        return {"format": 1, "acceptance": self.acceptance, "counts": dict(self.counts)}

    def __str__(self) -> str:
        lines, kept = [f"acceptance  {self.acceptance:.4g}", ""], sum(self.counts.values())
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


def _reader(parity: ParityRecord) -> Callable[[int], int]:
    mask, flip = sum(1 << bit for bit in set(parity.bits)), parity.flip
    return lambda outcome: ((outcome & mask).bit_count() + flip) & 1


def decoded(record: Record, weights: dict[int, float]) -> Decoded:
    checks, outputs = ([_reader(parity) for parity in group] for group in (record.syndrome, record.outputs))
    counts: dict[str, float] = {}
    for outcome, weight in weights.items():
        if weight and not any(check(outcome) for check in checks):
            values = ("01"[output(outcome)] for output in outputs)
            registers = ["".join(next(values) for _ in range(register.size)) for register in record.registers]
            key = " ".join(registers)[::-1]
            counts[key] = counts.get(key, 0) + weight
    return Decoded(dict(sorted(counts.items())), sum(counts.values()) / sum(weights.values()))
