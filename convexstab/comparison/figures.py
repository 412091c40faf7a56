"""The plots of a comparison. No user text is drawn, so none can be taken for mathtext."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..model.problem import hardware_of
from ..results.device_figure import BLUE, GREY, ORANGE, device_figure, new_panels
from .study import Study
from .tasks import MEASURES, NAIVE

_SIZE = 6.4, 3.2
_SHORTEST = 0.1  # ms
_MARKERS = "osD^vP*X"
_COLOURS = (BLUE, ORANGE, "#2e8b57", "#8e5bb5", "#b23a48", "#5c6670")


def _legend(axes: Any) -> Any:
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        axes.figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False, fontsize=8)
    return axes.figure


def _draw_frontier(axes: Any, study: Study, measure: str) -> None:
    curve = [(point["terms"], point[measure]) for point in study.frontier]
    if hardware_of(study.problem).is_ideal:
        curve.insert(0, (0, study.problem.target.scale))
    axes.plot([terms for terms, _ in curve], [height for _, height in curve], color=GREY, zorder=1)
    size = 36 if len(curve) < 25 else 6
    for proved, label, face in ((True, "frontier, proved", BLUE), (False, "frontier, not proved", "white")):
        if points := [(p["terms"], p[measure]) for p in study.frontier if p["proved"] == proved]:
            axes.scatter(*zip(*points), s=size, c=face, edgecolors=BLUE, label=label, zorder=3, clip_on=False)
    answers = [row for row in study.entries if row["terms"] is not None]
    for naive, label, marker, colour in ((False, "rows", "x", ORANGE), (True, "naive", "+", "black")):
        if points := sorted(
            {(r["counted"], r[measure]) for r in answers if (r["objective"] == NAIVE) == naive}
        ):
            axes.scatter(
                *zip(*points), s=70, marker=marker, color=colour, label=label, zorder=4, clip_on=False
            )
    if max((row["counted"] for row in answers), default=0) > 10 * max([3, *(terms for terms, _ in curve)]):
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    else:
        axes.xaxis.get_major_locator().set_params(integer=True)
    axes.set(xlabel="native terms", ylabel=measure.replace("_", " "))


def _draw_gaps(axes: Any, study: Study) -> None:
    strengths, gaps = ([point[key] for point in study.gap_frontier] for key in ("strength", "energy_gap"))
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(strengths, gaps, color=BLUE, marker="o", markersize=4)
    axes.axvline(1, color=ORANGE, linewidth=0.8, linestyle=":")
    for point in (point for point in study.gap_frontier if point["own"]):
        axes.scatter(1, point["energy_gap"], s=50, marker="D", color=ORANGE, zorder=3)
    axes.set_title("dotted: this problem", fontsize=8, color=ORANGE, loc="right")
    axes.set(xlabel="strength of the target", ylabel="energy gap")


def frontier_figure(study: Study) -> Any:
    count = 2 * study.shows_terms + bool(study.gap_frontier)
    panels = new_panels(count, (8.0, 3.2) if count == 3 else _SIZE)
    if study.gap_frontier:
        _draw_gaps(panels[-1], study)
    if not study.shows_terms:
        return panels[0].figure
    panels[1].sharex(panels[0])
    panels[1].sharey(panels[0])
    for axes, measure in zip(panels, MEASURES):
        _draw_frontier(axes, study, measure)
    axes.set(xlim=(0, max(axes.get_xlim()[1], 1)), ylim=(0, axes.get_ylim()[1]))
    return _legend(axes)


def times_figure(study: Study) -> Any:
    """A mark for each solve, hollow if it was stopped. A quick failure is no speed, so it has none."""
    rows = [
        r for r in study.rows if r["objective"] != NAIVE and r["solve_seconds"] and r["status"] != "failed"
    ]
    solvers, objectives = (list(dict.fromkeys(row[key] for row in rows)) for key in ("solver", "objective"))
    for axes, stage in zip(new_panels(2, _SIZE, sharey=True), ("solve", "build")):
        # The later solves of a sweep build next to nothing, which a log scale would stretch.
        times = np.maximum([1e3 * row[f"{stage}_seconds"] for row in rows], _SHORTEST)
        for index, objective in enumerate(objectives):
            marks = [i for i, row in enumerate(rows) if row["objective"] == objective]
            offset, colour = 0.6 * ((index + 0.5) / len(objectives) - 0.5), _COLOURS[index % len(_COLOURS)]
            axes.scatter(
                times[marks],
                [solvers.index(rows[i]["solver"]) + offset for i in marks],
                s=14,
                marker=_MARKERS[index % len(_MARKERS)],
                c=["white" if rows[i]["status"] == "limit" else colour for i in marks],
                edgecolors=colour,
                label=objective,
            )
        if rows:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
            axes.set_xlim(times.min() / 3.2, times.max() * 3.2)
        for boundary in range(1, len(solvers)):
            axes.axhline(boundary - 0.5, color="#e6e9ed", linewidth=0.8)
        axes.set_yticks(range(len(solvers)), solvers)
        axes.set(xlabel=f"{stage} time, ms", ylim=(max(len(solvers), 1) - 0.5, -0.5))
    return _legend(axes)


def couplings_figure(study: Study) -> Any:
    return device_figure(study.problem, study.problem.layout, (study.best or {}).get("native") or {})
