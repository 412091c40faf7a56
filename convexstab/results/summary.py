"""A result as a short table, for a terminal or a notebook."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Callable, Mapping
from typing import Any

_SHOWN = 16
Reader = Callable[[str], Any]  # gives a field of the result, so that only those shown are worked out


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:.6g}"


def _figures(field: Reader) -> list[tuple[str, str]]:
    rows = [
        ("status", field("status")),
        ("accessible", "yes" if field("accessible") else "no"),
        (
            "objective",
            field("objective")
            + ("" if field("lam") is None else f", lam = {number(field('lam'))}")
            + ", constrained" * field("constrained"),
        ),
        ("solver", field("solver")),
    ]
    if field("native") is not None:
        rows += [
            ("objective value", number(field("objective_value"))),
            ("residual", f"{number(field('residual'))} (naive: {number(field('naive_residual'))})"),
            ("logical error", number(field("logical_error"))),
        ]
    if field("energy_gap") is not None:
        rows.append(("energy gap", number(field("energy_gap"))))
    if field("status") == "limit" and field("bound") is not None:
        rows.append(("lower bound", f"{number(field('bound'))} (gap {number(field('gap'))})"))
    # The leakage of an exact answer is rounding, which is not worth a line.
    if (leakage := field("leakage")) and leakage > 1e-12 * max(
        map(abs, (field("native") or {}).values()), default=0
    ):
        rows.append(("leakage", number(leakage)))
    for name in ("phase", "offset", "target_leakage"):
        if field(name):
            rows.append((name.replace("_", " "), number(field(name))))
    if (bounds := field("error_bounds")) and not field("accessible"):
        rows.append(
            ("gate error at most", f"{number(bounds['code'])} (the paper's bound: {number(bounds['paper'])})")
        )
    if field("certificate"):
        rows.append(("least residual", f"{number(field('certificate')['least_residual'])}, by certificate"))
    placed_for = field("placed_for")
    if (
        placed_for
        or field("start")
        or (field("layout") and field("layout") != list(range(len(field("layout")))))
    ):
        rows.append(("layout", _clipped(" ".join(map(str, field("layout"))))))
    if start := field("start"):
        value = (
            "infeasible" if start["objective_value"] is None else f"value {number(start['objective_value'])}"
        )
        rows.append(("proven optimal", "yes" if field("proven_optimal") else "no"))
        rows.append(("first layout had", f"{value}, least residual {number(start['residual'])}"))
    if placed_for:
        rows.append(("placed for", f"{placed_for['prefer']}, by a heuristic"))
        rows += [(f"circuit {when}", _circuit(placed_for[when])) for when in ("before", "after")]
    if (code := field("code")) and len(code["logical_x"]) <= 4 and len(code["logical_x"][0]) <= 20:
        rows += [("logical X", " ".join(code["logical_x"])), ("logical Z", " ".join(code["logical_z"]))]
    return rows


def _circuit(figures: Mapping[str, Any] | None) -> str:
    if figures is None:
        return "none"
    text = f"two-qubit gates {figures['two_qubit_count']} (weighted {number(figures['weighted_count'])})"
    text += f", depth {figures['two_qubit_depth']}"
    for key, words in (("undetected", "undetected"), ("undetected_rate", "with its noise")):
        text += "" if figures.get(key) is None else f", {words} {number(figures[key])}"
    return text


def _clipped(text: str) -> str:
    return text if len(text) <= 90 else text[:87] + "..."


def _listings(field: Reader) -> list[tuple[str, list[tuple[str, str]]]]:
    native, whole = field("native"), field("hamiltonian")
    lacking = None
    if whole is not None and not field("accessible"):
        lacking = {name: gap for name, value in whole.items() if (gap := value - native.get(name, 0.0))}
    sections = {
        "Native terms": native,
        "Settings": None if (settings := field("settings")) == native else settings,
        "Tied generators": None if settings else field("controls"),
        "Shadow prices of the limits": field("shadow_prices"),
        "Terms that the device lacks": lacking,
        "Logical terms missed": field("missed"),
    }
    listings = []
    for title, terms in sections.items():
        if terms:
            shown = _SHOWN if terms is not lacking else _SHOWN // 4
            largest = set(sorted(terms, key=lambda name: -abs(terms[name]))[:shown])
            rows = [(f"{value:+.6g}", _clipped(name)) for name, value in terms.items() if name in largest]
            more = [("", f"and {len(terms) - shown:,} more")] if len(terms) > shown else []
            listings.append((f"{title} ({len(terms):,})", rows + more))
    return listings


def _remarks(field: Reader) -> list[str]:
    return [*field("notes"), *field("hints")]


def aligned(rows: list[tuple[str, str]], indent: str = "") -> list[str]:
    width = max(len(key) for key, _ in rows)
    return [f"{indent}{key:<{width}}  {value}" for key, value in rows]


def summary_text(field: Reader) -> str:
    lines = aligned(_figures(field))
    for title, rows in _listings(field):
        lines += ["", title, *aligned(rows, "  ")]
    if remarks := _remarks(field):
        lines += ["", *(textwrap.fill(remark, 100) for remark in remarks)]
    return "\n".join(lines)


def html_table(rows: list[tuple[str, str]], caption: str = "") -> str:
    cell = '<td style="text-align:left">{}</td>'.format
    body = "".join(f"<tr>{''.join(cell(html.escape(text)) for text in row)}</tr>" for row in rows)
    return f"<table>{caption and f'<caption>{html.escape(caption)}</caption>'}{body}</table>"


def summary_html(field: Reader) -> str:
    tables = [html_table(_figures(field)), *(html_table(rows, title) for title, rows in _listings(field))]
    return "".join([*tables, *(f"<p>{html.escape(remark)}</p>" for remark in _remarks(field))])
