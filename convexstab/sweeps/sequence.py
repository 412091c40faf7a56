"""`Sweep`: the results of a sweep, with their settings as a table and as a picture."""

from __future__ import annotations

import csv
import io
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np

from ..files import PathLike, write_text
from ..results.device_figure import GREY, new_axes
from ..results.result import Result

_FIGURES = ("status", "objective_value", "accessible", "residual", "leakage", "phase", "offset")
_NAMED, _MARKED, _NAME_LENGTH = 10, 25, 28


class Sweep(Sequence[Result]):
    """A result for each target. Under `lie`, which has no settings, the native terms stand for them."""

    def __init__(self, results: Iterable[Result], points: range | None = None) -> None:
        self._results = list(results)
        self._points = range(len(self._results)) if points is None else points

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> Sweep: ...

    def __getitem__(self, index: int | slice) -> Result | Sweep:
        if isinstance(index, slice):
            return Sweep(self._results[index], self._points[index])
        return self._results[index]

    def __repr__(self) -> str:
        counts = Counter(result.status for result in self)
        return f"<Sweep: {', '.join(f'{count} {status}' for status, count in counts.items()) or 'empty'}>"

    @cached_property
    def _settings(self) -> tuple[list[str], np.ndarray]:
        """Those that any point uses, and their values at each: NaN where it has no answer."""
        points = [result.native if result.settings is None else result.settings for result in self]
        names = list(dict.fromkeys(name for point in points for name in point or ()))
        rows = [[np.nan if point is None else point.get(name, 0.0) for name in names] for point in points]
        return names, np.array(rows).reshape(len(points), len(names))

    def to_csv(self, path: PathLike | None = None, overwrite: bool = False) -> str:
        """A row for each target, with a column for each setting. It is also written to `path`, if given."""
        names, values = self._settings
        writer = csv.writer(stream := io.StringIO(), lineterminator="\n")
        columns = [*_FIGURES, *["energy_gap"] * any(result.energy_gap is not None for result in self)]
        # A spreadsheet would read a leading minus sign as a formula.
        writer.writerow(["point", *columns, *("'" * (not name[0].isalnum()) + name for name in names)])
        for point, result, row in zip(self._points, self, values.tolist()):
            figures = (getattr(result, name) for name in columns)
            writer.writerow([point, *figures, *(None if np.isnan(value) else value for value in row)])
        if path is not None:
            write_text(path, stream.getvalue(), overwrite)
        return stream.getvalue()

    def plot(self) -> Any:
        """A matplotlib figure of the settings. Those that move as one share a line; the largest are named."""
        names, values = self._settings
        sizes = np.nan_to_num(np.abs(values)).max(axis=0, initial=0)
        shapes = np.round(np.nan_to_num(values) / (sizes.max(initial=0) or 1), 6) + 0.0
        alike: dict[bytes, list[int]] = {}
        for column in range(len(names)):
            alike.setdefault(shapes[:, column].tobytes(), []).append(column)
        groups, axes = sorted(alike.values(), key=lambda group: -sizes[group].sum()), new_axes()
        marker = "." if len(self) <= _MARKED or np.isnan(values).any() else None
        for column, *others in groups[:_NAMED]:
            name = names[column][:_NAME_LENGTH] + "…" * (len(names[column]) > _NAME_LENGTH)
            label = name + f" and {len(others)} alike" * bool(others)
            axes.plot(self._points, values[:, column], marker=marker, label=label)
        if unnamed := groups[_NAMED:]:
            curves = values[:, [group[0] for group in unnamed]]
            lines = axes.plot(self._points, curves, color=GREY, lw=0.5, marker=marker, ms=2, zorder=1)
            lines[0].set_label(f"{sum(map(len, unnamed)):,} others")
        for point in (point for point, result in zip(self._points, self) if result.native is None):
            axes.axvspan(point - 0.5, point + 0.5, color=GREY, alpha=0.25, lw=0)
        axes.set(
            xlabel="point" + " (shaded: no answer)" * any(r.native is None for r in self), ylabel="setting"
        )
        axes.locator_params(axis="x", integer=True)
        axes.figure.set_size_inches(7.2, 3.6)
        if groups:
            axes.figure.legend(loc="outside right upper", frameon=False, fontsize="small")
        return axes.figure
