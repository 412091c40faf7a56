"""A picture of a circuit, which marks the gates whose faults get through."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...results.device_figure import BLUE, GREY, INK, ORANGE, new_axes
from ..fault_table import FaultTable
from ..physical import MEASURE, NATIVE, Gate, Rates

_COLUMNS, _WIRES, _ROW = 160, 48, 40


def _columns(gates: Sequence[Gate], wire: dict[int, int]) -> list[tuple[float, Gate]]:
    """Couplings take whole columns and keep clear of each other; one-qubit gates sit between them."""
    free, placed = [0] * len(wire), []
    for gate in gates:
        low, high = min(wire[q] for q in gate.qubits), max(wire[q] for q in gate.qubits)
        column = max(free[low : high + 1])
        if column >= _COLUMNS:
            break
        placed.append((column - 0.5 * (low == high), gate))
        free[low : high + 1] = [column + (low < high)] * (high + 1 - low)
    return placed


def circuit_figure(gates: Sequence[Gate], faults: Sequence[Rates] | None) -> Any:
    """`faults` are those of the gates that couple qubits, in units of p."""
    rates = iter(faults or ())
    undetected = [next(rates).undetected if faults and gate.qubits[1:] else 0.0 for gate in gates]
    return _figure(gates, None if faults is None else undetected, " p", "in units of p")


def program_figure(gates: Sequence[Gate], table: FaultTable) -> Any:
    """A qubit's wait counts with the gate before it, and a run of one-qubit gates is drawn as one."""
    rates = np.bincount(table.gate, table.rate * (table.syndrome == 0), len(gates))
    shown, undetected, runs = list[Gate](), list[float](), dict[int, int]()
    for gate, rate in zip(gates, (100 * rates).tolist()):
        is_turn = len(gate.qubits) == 1 and gate.name != MEASURE
        if is_turn and gate.qubits[0] in runs:
            undetected[runs[gate.qubits[0]]] += rate
        elif gate.qubits:
            for qubit in gate.qubits:
                runs.pop(qubit, None)
            runs |= {gate.qubits[0]: len(shown)} if is_turn else {}
            shown.append(gate)
            undetected.append(rate)
    return _figure(shown, undetected, "%", "in % of runs")


def _figure(gates: Sequence[Gate], faults: Sequence[float] | None, unit: str, in_units: str) -> Any:
    from matplotlib.lines import Line2D

    wire: dict[int, int] = {}
    shown = 0
    for gate in gates:
        if len(wire.keys() | gate.qubits) > _WIRES:
            break
        wire, shown = wire | dict.fromkeys(gate.qubits, 0), shown + 1
    wire = {qubit: place for place, qubit in enumerate(sorted(wire) or [0])}
    placed = _columns(gates[:shown], wire)
    width = max(1, int(max((column for column, _ in placed), default=0) + 1))
    rows, pitch, axes = -(-width // _ROW), len(wire) + 1, new_axes()
    span = min(width, _ROW)
    axes.figure.set_size_inches(max(6.4, 1.2 + 0.33 * span), 1.2 + 0.36 * rows * pitch)
    heights = [row * pitch + place for row in range(rows) for place in wire.values()]
    axes.hlines(heights, -0.9, span - 0.1, color=GREY, linewidth=0.8, zorder=0)
    for (column, gate), undetected in zip(placed, faults or [0.0] * len(placed)):
        row = min(int(column + 0.5) // _ROW, rows - 1)
        x, ys = column - row * _ROW, [row * pitch + wire[qubit] for qubit in gate.qubits]
        if gate.name == MEASURE:
            axes.plot(x + 0.25, ys[0], "D", color=ORANGE if undetected else INK, markersize=4)
            if undetected:
                axes.text(x + 0.45, ys[0] - 0.15, f"{undetected:.2g}", fontsize=6.5, color=INK)
            continue
        if len(ys) == 1:
            axes.plot(
                x, ys[0], "s", color=ORANGE if undetected else "white", markeredgecolor=INK, markersize=4.5
            )
            continue
        style = {"color": ORANGE, "linewidth": 3} if undetected else {"color": BLUE, "linewidth": 1.2}
        axes.plot([x] * len(ys), ys, marker="o", markersize=5, **style)
        if undetected:
            axes.text(x, min(ys) - 0.22, f"{undetected:.2g}", ha="center", fontsize=6.5, color=INK)
        if gate.name == NATIVE:
            axes.text(
                x, max(ys) + 0.42, f"{gate.rotations[0].angle:.2f}", ha="center", fontsize=6.5, color=BLUE
            )
    axes.set_yticks(heights, [f"q{qubit}" for qubit in wire] * rows)
    axes.set(xticks=[], xlim=(-1, span), ylim=(rows * pitch - 1.5, -0.8))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    total = "faults not counted" if faults is None else f"{sum(faults):.3g}{unit} undetected"
    total += "; under each pulse, its angle" * any(gate.name == NATIVE for _, gate in placed)
    axes.set_title(
        total + f"; the first {len(placed)} of {len(gates)} gates" * (len(placed) < len(gates)), fontsize=10
    )
    keys = [
        Line2D([], [], color=ORANGE, linewidth=3, marker="o", label=f"faults get through, {in_units}"),
        Line2D([], [], color=BLUE, marker="o", label="none does" if faults is not None else "two-qubit gate"),
        Line2D([], [], color="white", marker="s", markeredgecolor=INK, label="one-qubit gate"),
    ]
    if any(gate.name == MEASURE for _, gate in placed):
        keys.append(Line2D([], [], color=INK, marker="D", linewidth=0, markersize=4, label="measurement"))
    axes.figure.legend(
        handles=keys[faults is None :], loc="outside lower center", ncols=4, frameon=False, fontsize=8
    )
    return axes.figure
