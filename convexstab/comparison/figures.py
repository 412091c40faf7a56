"""The plots of a comparison. No user text is drawn, so none can be taken for mathtext."""

from __future__ import annotations

from typing import Any

from ..results.device_figure import BLUE, GREY, ORANGE, device_figure, new_axes
from .study import Study, seconds
from .tasks import NAIVE

_MARKERS = "osD^vP*X"
_COLOURS = (BLUE, ORANGE, "#2e8b57", "#8e5bb5", "#b23a48", "#5c6670")


def _legend(axes: Any) -> Any:
    if axes.get_legend_handles_labels()[0]:
        axes.figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=8)
    return axes.figure


def frontier_figure(study: Study) -> Any:
    axes, scale = new_axes(), study.problem.target.scale
    counts = [0] + [point["terms"] for point in study.frontier]
    axes.plot(counts, [scale] + [point["logical_error"] for point in study.frontier], color=GREY, zorder=1)
    size = 36 if len(counts) < 40 else 6
    for proved, label, face in ((True, "frontier, proved", BLUE), (False, "frontier, not proved", "white")):
        if points := [(p["terms"], p["logical_error"]) for p in study.frontier if p["proved"] == proved]:
            axes.scatter(*zip(*points), s=size, c=face, edgecolors=BLUE, label=label, zorder=3, clip_on=False)
    answers = [row for row in study.entries if row["terms"] is not None]
    for naive, label, marker, colour in ((False, "rows", "x", ORANGE), (True, "naive", "+", "black")):
        if points := sorted(
            {(r["counted"], r["logical_error"]) for r in answers if (r["objective"] == NAIVE) == naive}
        ):
            axes.scatter(
                *zip(*points), s=70, marker=marker, color=colour, label=label, zorder=4, clip_on=False
            )
    if max((row["counted"] for row in answers), default=0) > 10 * max(counts[-1], 3):
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    else:
        axes.xaxis.get_major_locator().set_params(integer=True)
    axes.set(xlabel="native terms", ylabel="logical error", xlim=(0, max(axes.get_xlim()[1], 1)))
    axes.set_ylim(0, max(axes.get_ylim()[1], 1.05 * scale))
    return _legend(axes)


def times_figure(study: Study) -> Any:
    axes = new_axes()
    rows = [row for row in study.rows if row["objective"] != NAIVE and seconds(row)]
    solvers, objectives = (list(dict.fromkeys(row[key] for row in rows)) for key in ("solver", "objective"))
    for index, objective in enumerate(objectives):
        own = [row for row in rows if row["objective"] == objective]
        places = [solvers.index(row["solver"]) + 0.6 * ((index + 0.5) / len(objectives) - 0.5) for row in own]
        style = {"marker": _MARKERS[index % len(_MARKERS)], "color": _COLOURS[index % len(_COLOURS)]}
        axes.scatter([1e3 * seconds(row) for row in own], places, s=18, label=objective, **style)
    if rows:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        times = [1e3 * seconds(row) for row in rows]
        axes.set_xlim(min(times) / 3.2, max(times) * 3.2)
    for boundary in range(1, len(solvers)):
        axes.axhline(boundary - 0.5, color="#e6e9ed", linewidth=0.8)
    axes.set_yticks(range(len(solvers)), solvers)
    axes.set(xlabel="build and solve time, ms", ylim=(max(len(solvers), 1) - 0.5, -0.5))
    return _legend(axes)


def couplings_figure(study: Study) -> Any:
    return device_figure(study.problem, study.problem.layout, (study.best or {}).get("native") or {})
