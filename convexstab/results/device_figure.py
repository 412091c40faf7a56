"""A picture of a device: its graph, where the code sits, and the couplings that an answer uses."""

from __future__ import annotations

import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..files import write_text
from ..model.problem import Problem, hardware_of
from ..pauli.strings import support
from ..pauli.text import parse_terms

BLUE, ORANGE, GREY, INK = "#1f6fb2", "#d9730d", "#aab2bb", "#1d2733"
FORMATS = "svg", "png"
_LABELLED, _RELAXED, _NUMBERED_EDGES = 60, 300, 40


def new_axes() -> Any:
    return new_panels(1, (4.8, 3.4))[0]


def new_panels(count: int, size: tuple[float, float], **options: Any) -> Any:
    """Axes side by side. The options are those of `subplots`.

    pyplot does not know of their figure, so that no window or global state is involved.
    """
    from matplotlib.figure import Figure

    class NotebookFigure(Figure):
        def _repr_svg_(self) -> str:
            return to_svg(self)

    figure = NotebookFigure(figsize=size, layout="constrained")
    for axes in (panels := figure.subplots(1, count, squeeze=False, **options)[0]):
        axes.spines[["top", "right"]].set_visible(False)
    return panels


def to_svg(figure: Any) -> str:
    import matplotlib

    # While a figure has a layout engine, `savefig` draws it twice.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    try:
        with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "convexstab"}):
            figure.savefig(text := io.StringIO(), format="svg", metadata={"Date": None, "Creator": None})
    finally:
        figure.set_layout_engine(engine)
    return text.getvalue()


def save_figure(figure: Any, path: Path, overwrite: bool) -> None:
    if path.suffix.lower() == ".svg":
        return write_text(path, to_svg(figure), overwrite)
    figure.savefig(data := io.BytesIO(), format="png", dpi=130)
    return write_text(path, data.getvalue(), overwrite)


def _positions(qubits: int, edges: list[tuple[int, int]]) -> np.ndarray:
    import networkx as nx

    graph = nx.empty_graph(qubits)
    graph.add_edges_from(edges)
    if qubits > _RELAXED or not edges:
        return np.array(list(nx.circular_layout(graph).values()))
    distance = nx.floyd_warshall_numpy(graph)
    distance[np.isinf(distance)] = distance[np.isfinite(distance)].max() / 2 + 1
    # Classical scaling unfolds a lattice, which relaxation from a circle would leave twisted.
    centring = np.eye(qubits) - 1 / qubits
    start = np.linalg.eigh(-centring @ distance**2 @ centring)[1][:, -2:] * qubits**0.5
    start += np.random.default_rng(0).normal(0, 0.02, start.shape)
    lengths = {a: dict(enumerate(row)) for a, row in enumerate(distance)}
    points = np.array(list(nx.kamada_kawai_layout(graph, lengths, dict(enumerate(start))).values()))
    return points @ np.linalg.svd(points - points.mean(axis=0))[2].T


def _label(
    axes: Any, points: np.ndarray, edges: list[tuple[int, int]], layout: Sequence[int], diameter: float
) -> None:
    """Each qubit's number, and beside it, clear of its edges, the code qubit that it holds."""
    style = {"ha": "center", "va": "center_baseline", "fontsize": min(9.0, diameter / 2)}
    for qubit, point in enumerate(points):
        axes.text(*point, str(qubit), color=INK, **style)
    if list(layout) == list(range(len(points))):
        return
    places, compass = points @ (1, 1j), np.exp(1j * np.pi * np.arange(2, 18) / 8)
    for code_qubit, qubit in enumerate(layout):
        spokes = places[[a + b - qubit for a, b in edges if qubit in (a, b)]] - places[qubit]
        clearance = np.abs(np.angle(np.outer(compass.conj(), spokes))).min(axis=1, initial=np.pi)
        way = compass[clearance.round(1).argmax()] * diameter
        shift = 1.1 * way.real, 0.85 * way.imag
        axes.annotate(f"c{code_qubit}", points[qubit], shift, textcoords="offset points", color=BLUE, **style)


def coupling_weights(problem: Problem) -> dict[tuple[int, int], set[float]]:
    """For each edge, the weights of the generators that couple it."""
    hardware = hardware_of(problem)
    weights: dict[tuple[int, int], set[float]] = {}
    for generator in hardware.generators:
        weight = hardware.tied_weight(generator.terms)
        for site in map(support, generator.terms):
            if len(site) == 2:
                weights.setdefault((site[0], site[1]), set()).add(weight)
    return dict(sorted(weights.items()))


def weight_range(weights: Iterable[float]) -> str:
    ordered = sorted(weights)
    return " to ".join(dict.fromkeys(f"{weight:.3g}" for weight in (ordered[0], ordered[-1])))


def _weigh(
    axes: Any, points: np.ndarray, weights: Mapping[tuple[int, int], set[float]], width: float
) -> None:
    """A number on each edge; or, where numbers would crowd, a band whose colour is its least weight."""
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection

    if len(weights) <= _NUMBERED_EDGES:
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none"}
        for (a, b), edge_weights in weights.items():
            place = 0.56 * points[a] + 0.44 * points[b]  # off centre, where diagonals cross
            axes.text(
                *place, weight_range(edge_weights), ha="center", va="center", fontsize=8, color=INK, bbox=box
            )
    elif len(set(least := [min(edge_weights) for edge_weights in weights.values()])) > 1:
        colours = colormaps["Wistia"].with_extremes(bad=INK)
        bands = LineCollection(points[list(weights)], cmap=colours, linewidths=2 * width, zorder=0)
        bands.set_array(np.ma.masked_invalid(least))
        axes.figure.colorbar(axes.add_collection(bands), label="weight", shrink=0.7)
    else:
        axes.set_title(f"every edge weighs {weight_range(set().union(*weights.values()))}", fontsize=8)


def device_figure(
    problem: Problem, layout: Sequence[int], native: Mapping[str, float], axes: Any = None
) -> Any:
    from matplotlib.collections import LineCollection

    qubits = problem.qubits
    edges = list(weights := coupling_weights(problem))
    supports = [tuple(support(p)) for p in parse_terms(native)]
    direct = set(edges).intersection(supports)
    built = sorted({q for site in supports if len(site) > 1 and site not in direct for q in site})
    points, axes = _positions(qubits, edges), axes or new_axes()
    size = min(420.0, 9000 / qubits if qubits <= _LABELLED else 3500 / qubits)
    width = min(3.0, size**0.5 / 4)
    for label, pairs, colour, thickness in (
        ("coupling", [edge for edge in edges if edge not in direct], GREY, width / 2.5),
        ("coupling used", sorted(direct), BLUE, width),
    ):
        if pairs:
            axes.add_collection(
                LineCollection(points[pairs], colors=colour, linewidths=thickness, label=label)
            )
    _weigh(axes, points, weights, width)
    spare = sorted(set(range(qubits)) - set(layout))
    for label, chosen, face, rim, thickness in (
        ("code qubit", list(layout), "#dcebf7", BLUE, width / 3),
        ("spare qubit", spare, "white", GREY, width / 3),
        ("in a longer term", built, "none", ORANGE, width * 0.8),
    ):
        if chosen:
            axes.scatter(
                *points[chosen].T, s=size, c=face, edgecolors=rim, linewidths=thickness, zorder=3, label=label
            )
    if qubits <= _LABELLED:
        _label(axes, points, edges, layout, size**0.5)
    low, high = points.min(axis=0) - 0.2, points.max(axis=0) + 0.2
    axes.set(aspect="equal", xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.axis("off")
    axes.figure.legend(
        loc="outside lower center", ncols=3, frameon=False, fontsize=8, markerscale=min(1, 8 / size**0.5)
    )
    return axes.figure
