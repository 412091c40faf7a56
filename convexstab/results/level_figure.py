"""A picture of an answer's energy levels, in the code and outside it, with the gap between them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..convex.spectrum import Spectrum, logical_levels
from ..model.problem import Problem
from ..pauli.strings import Terms
from .device_figure import BLUE, GREY, INK, ORANGE

_MOST_LINES, _LABELS = 400, 18  # in a column


def _outside(spectrum: Spectrum, terms: Terms, inside: np.ndarray) -> tuple[np.ndarray, bool]:
    """The energies near the gap, rising, and whether every state among them is counted."""
    levels = spectrum.levels(terms)
    lowest = levels.lowest()
    reach = max(abs(lowest - inside[-1]), np.ptp(inside)) or max(map(abs, terms.values()), default=1.0)
    sectors = list(levels.sectors(ceiling := lowest + 1.25 * reach))
    known = [sector.energies[-1] + 1e-9 * reach for sector in sectors if not sector.is_complete]
    energies = np.sort(np.concatenate([levels.lone_energies, *(sector.energies for sector in sectors)]))
    return energies[energies <= min([ceiling, *known])], not known


def _column(axes: Any, left: float, energies: np.ndarray, copies: int, span: float, is_exact: bool) -> None:
    """A line for each level. Levels too close for a label each share one, which counts their states."""
    firsts = np.flatnonzero(np.diff(energies, prepend=-np.inf) > 1e-6 * span)
    drawn = energies[firsts]
    if len(drawn) > _MOST_LINES:
        drawn = drawn[np.unique(np.round(drawn / span * _MOST_LINES), return_index=True)[1]]
    axes.hlines(
        drawn, left, left + 1, color=ORANGE if left else BLUE, linewidth=1.6 if len(drawn) < 30 else 0.6
    )
    start = 0
    while start < len(energies):
        stop = int(np.searchsorted(energies, energies[start] + span / _LABELS))
        states, levels = (stop - start) * copies, int(np.sum((firsts >= start) & (firsts < stop)))
        number = "≥" * (not is_exact) + f"{states:,}"
        if states > max(levels, 1) or levels > 3:
            axes.text(
                left + 1.06 if left else -0.06,
                energies[start],
                f"×{number}" if levels <= 1 else f"{number} in {levels:,} levels",
                ha="left" if left else "right",
                va="center",
                fontsize=8,
                color=INK,
            )
        start = stop


def draw_levels(axes: Any, problem: Problem, terms: Terms, phase: float) -> None:
    spectrum, inside = Spectrum(problem, terms), logical_levels(problem) + phase
    outside, is_exact = _outside(spectrum, terms, inside)
    top, bottom = inside[-1], outside[0]
    span = float(np.ptp([*inside[[0, -1]], *outside[[0, -1]]]))
    span = span if span > 1e-9 * max(map(abs, terms.values()), default=0.0) else max(abs(top), 1.0)
    # Logical qubits that the target leaves alone, and spare qubits in use, repeat each level.
    copies, missing = divmod(problem.code.dimension, len(inside))
    _column(
        axes,
        0,
        inside,
        (1 if missing else copies) << spectrum.qubits - problem.code.qubits,
        span,
        not missing,
    )
    _column(axes, 1.6, outside, 1, span, is_exact)
    gap = bottom - top if abs(bottom - top) > 1e-8 * span else 0.0
    axes.hlines([top, bottom], [1, 1.2], [1.4, 1.6], color=GREY, linewidth=0.8, linestyle=":")
    if gap:
        arrow = {"arrowstyle": "<->", "color": INK, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 8}
        axes.annotate("", (1.3, top), (1.3, bottom), arrowprops=arrow)
    axes.set_title(f"energy gap {gap:.4g}" + ": not protected" * bool(gap <= 0), fontsize=10)
    axes.set_xticks([0.5, 2.1], ["in the code", "outside (lowest)"])
    axes.tick_params(axis="x", length=0)
    axes.spines["bottom"].set_visible(False)
    low = min(inside[0], bottom)
    axes.set(xlim=(-1.2, 3.9), ylim=(low - 0.08 * span, low + 1.08 * span), ylabel="energy")
