"""`Forecast`: what a program and its bare circuit will give under the noise, and whether encoding pays."""

from __future__ import annotations

import json
import math
import textwrap
from dataclasses import asdict, dataclass
from typing import Any

from ...results.summary import aligned

_SATURATED, _ACCURACY = 0.99, 0.02
_SOURCES = {
    "two_qubit": "two-qubit gates",
    "one_qubit": "one-qubit gates",
    "readout": "readout",
    "idle": "waiting",
}


@dataclass(frozen=True)
class Forecast:
    """Each error is a total variation distance from the ideal outcomes.

    With `is_bound` they are probabilities of a logical fault, which are never less.
    """

    acceptance: float
    error: float
    bare_error: float
    mitigated_bare_error: float  # with no readout error
    is_bound: bool
    budget: dict[str, float]  # each source's share of the logical faults that get through
    shots: int | None  # of each circuit, for the gain over `bare_error` to exceed their sampling noise
    corrected_acceptance: float | None = None  # under `decode(correct=True)`; None in a file that lacks it
    corrected_error: float | None = None

    @property
    def pays(self) -> str:
        """ "yes" if `error` is under `mitigated_bare_error`, "no" if over `bare_error`, else "maybe"."""
        if self.error > self.bare_error:
            return "no"
        return "yes" if self.error < self.mitigated_bare_error else "maybe"

    def to_dict(self) -> dict[str, Any]:
        fields = {name: value for name, value in asdict(self).items() if value is not None or name == "shots"}
        return {"pays": self.pays, **fields}

    def to_json(self) -> str:
        """By this name, IBM's `RuntimeEncoder` can save a result that holds a forecast."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def _verdict(self) -> str:
        def ratio(bare: float) -> str:
            return f"{self.error / bare:.2g}" if self.error < 0.995 * bare else f"{self.error / bare:.3g}"

        if self.is_bound and min(self.error, self.bare_error) > _SATURATED:
            return "Nearly every run of either circuit has a logical fault, so these bounds cannot rank them."
        has_readout = self.mitigated_bare_error != self.bare_error
        does = "Encoding {}: " if not self.is_bound else "By these bounds, encoding {}: "
        if self.pays == "yes":
            text = does.format("pays") + (
                f"it leaves {ratio(self.bare_error)} of the bare circuit's error"
                + f", and {ratio(self.mitigated_bare_error)} of what readout mitigation would" * has_readout
                + "."
            )
        elif self.pays == "no":
            text = does.format("does not pay") + (
                f"it leaves {ratio(self.bare_error)} times the bare circuit's error."
                if self.bare_error
                else "the bare circuit has no error."
            )
            text += " Run that instead, or try another code, more effort, or a device with more edges."
        elif self.error == self.bare_error:
            text = does.format("does not pay") + "it leaves as much error as the bare circuit."
        else:
            text = does.format("may pay") + (
                f"it leaves {ratio(self.bare_error)} of the bare circuit's error, but mitigating that "
                "circuit's readout could do as well."
            )
        if not self.is_bound and is_close_call(self.error, self.bare_error, self.mitigated_bare_error):
            text += " That is a close call: the difference is within the forecast's own accuracy."
        if self.shots:
            text += f" The gain shows above sampling noise from about {self.shots:,} shots."
        if self.is_bound:
            text += (
                " The outcomes were not simulated, so each figure is the chance of a logical fault. That "
                "bounds the error, and one bound may be looser than another."
            )
        return text

    def __str__(self) -> str:
        columns = [
            ("encoded", self.error, self.acceptance),
            ("bare", self.bare_error, 1.0),
            ("bare, no readout error", self.mitigated_bare_error, 1.0),
        ]
        if self.corrected_error is not None and (kept := self.corrected_acceptance or 0) > self.acceptance:
            columns.insert(1, ("corrected", self.corrected_error, kept))
        cells = zip(*((title, *map(_percent, shares)) for title, *shares in columns))
        names = "", "error" + " at most" * self.is_bound, "acceptance"
        texts = (" ".join(f"{cell:<10}" for cell in row).rstrip() for row in cells)
        lines = aligned(list(zip(names, texts)))
        shares = sorted(
            ((share, name) for name, share in self.budget.items() if share >= 0.005), reverse=True
        )
        sources = ", ".join(f"{share:.0%} {_SOURCES[name]}" for share, name in shares)
        lines += ["", f"The faults that get through: {sources}."] if shares else [""]
        return "\n".join([*lines, textwrap.fill(self._verdict(), 100)])


def is_close_call(error: float | None, *bare_errors: float | None) -> bool:
    """None stands for an error that was not simulated. Equal ones owe nothing to sampling."""
    return any(error and bare and 0 < abs(error - bare) < _ACCURACY * error for bare in bare_errors)


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def shots_to_show(gain: float, acceptance: float, scatter: float, bare_scatter: float) -> int | None:
    """To two figures. Sampling adds about scatter/√N to the distance of N runs."""
    if gain <= 0 or acceptance <= 0:
        return None
    shots = ((scatter / math.sqrt(acceptance) + bare_scatter) * 2 / gain) ** 2
    return math.ceil(float(f"{shots:.2g}")) or 1 if shots < 1e18 else None
