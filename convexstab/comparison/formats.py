"""A comparison as HTML, Markdown, CSV and terminal text. Users' words stay words in each."""

from __future__ import annotations

import base64
import csv
import io
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from typing import Any

from .. import progress
from ..results.device_figure import to_svg
from . import figures, opening, tables
from .store import OPENINGS
from .study import Study
from .tasks import COLUMNS, Entry

ANSWERS = {
    "found_by": "found by",
    "status": "verified",
    "accessible": "accessible",
    "terms": "terms",
    "max_weight": "weight",
    "l1": "l1",
    "cost": "cost",
    "residual": "residual",
    "logical_error": "logical error",
}
SOLVERS = {
    "objective": "objective",
    "solver": "solver",
    "solves": "solves",
    "status": "verified",
    "build_seconds": "build ms",
    "solve_seconds": "solve ms",
    "iterations": "iterations",
    "solver_error": "error before polishing",
}
POINTS = {"terms": "terms", "residual": "residual", "logical_error": "logical error", "proved": "proved"}
GAPS = {"strength": "strength", "energy_gap": "energy gap", "own": "this problem"}
_WIDTH = 110


def _answer_headings(study: Study) -> dict[str, str]:
    has_gap = any(row["energy_gap"] is not None for row in study.rows)
    return ANSWERS | ({"energy_gap": "energy gap"} if has_gap else {})


def plain(text: str) -> str:
    """One line, without control characters."""
    return "".join(c if c.isprintable() else " " for c in text).strip()


def cell(row: Entry, column: str) -> str:
    value = row[column]
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if column.endswith("seconds"):
        return f"{1e3 * value:.1f}"
    if column == "solver_error":
        return f"{value:.0e}" if value else "0"
    return f"{value:.4g}" if isinstance(value, float) else plain(str(value))


def to_csv(rows: Iterable[Entry]) -> str:
    def inert(value: Any) -> Any:
        # A spreadsheet reads a formula at the start of a cell, and some split cells at semicolons.
        return (
            re.sub(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])", r"\1'", plain(value))
            if isinstance(value, str)
            else value
        )

    writer = csv.writer(text := io.StringIO())
    writer.writerow(COLUMNS)
    writer.writerows([inert(row[column]) for column in COLUMNS] for row in rows)
    return text.getvalue()


def _words(text: str) -> str:
    """Escape all that Markdown could read as markup, a link or a list."""
    escaped = re.sub(
        r"[\\`*\[\]()|~#!$@]|(?<![a-z0-9])_|_(?![a-z0-9])|^[-+=]|(?<=www)\.|:(?=/)", r"\\\g<0>", plain(text)
    )
    escaped = re.sub(r"^([0-9]+)\. ", r"\1\\. ", escaped)
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _markdown_table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [headings := list(headings), ["---"] * len(headings), *(map(_words, row) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _tables(study: Study) -> list[tuple[str, Iterable[str], list[list[str]]]]:
    parts = (
        ("Answers", _answer_headings(study), tables.answers(study)),
        ("Solvers", SOLVERS, tables.solvers(study)),
    )
    return [
        (title, headings.values(), [[cell(row, key) for key in headings] for row in rows])
        for title, headings, rows in parts
        if rows
    ]


def to_markdown(studies: Sequence[Study], record: Mapping[str, str]) -> str:
    parts = [OPENINGS["report.md"].strip()]
    for study in studies:
        points = ([cell(point, key) for key in POINTS] for point in study.frontier)
        gaps = ([cell(point, key) for key in GAPS] for point in study.gap_frontier)
        parts += [
            f"## {_words(study.name)}",
            _words(study.problem.description or ""),
            f"**{_words(study.choice)}.** {_words(study.reason)}",
            "\n".join(f"- **{name}:** {_words(text)}" for name, text in opening.facts(study)),
            *(f"### {title}\n\n{_markdown_table(head, rows)}" for title, head, rows in _tables(study)),
            *map(_words, tables.remarks(study)),
            "### Frontier",
            _words(study.frontier_note),
            _markdown_table(POINTS.values(), points) if study.frontier else "",
            _words(study.gap_note),
            _markdown_table(GAPS.values(), gaps) if study.gap_frontier else "",
            f"Problem hash: {study.hash}",
        ]
    parts += ["## To repeat this", _markdown_table(("item", "value"), record.items())]
    return "\n\n".join(filter(None, parts)) + "\n"


def to_text(studies: Sequence[Study]) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    console = Console(file=(text := io.StringIO()), width=_WIDTH, color_system=None)
    for study in studies:
        print(
            textwrap.fill(f"{plain(study.name)}: {study.choice}. {study.reason}", 100), end="\n\n", file=text
        )
        for name, fact in opening.facts(study):
            # A coefficient stays on the line of its string.
            whole = re.sub(r"(?<=[0-9j]) (?=[XYZ|])", "\xa0", plain(fact))
            lines = textwrap.fill(
                whole, 100, initial_indent=f"  {name:<18}", subsequent_indent=" " * 20, break_on_hyphens=False
            )
            print(lines.replace("\xa0", " "), file=text)
        for _, headings, rows in _tables(study):
            table = Table(
                *(Column(name, overflow="fold") for name in headings),
                box=box.SIMPLE_HEAD,
                pad_edge=False,
                collapse_padding=True,
            )
            for row in rows:
                table.add_row(*map(Text, row))
            console.print(table)
        for remark in tables.remarks(study):
            print(textwrap.fill(plain(remark), 100), file=text)
        steps = [
            f"{p['terms']}: {p['residual']:.4g} / {p['logical_error']:.4g}{'?' * (not p['proved'])}"
            for p in study.frontier
        ]
        if steps:
            shown = steps if len(steps) <= 12 else [*steps[:10], "...", steps[-1]]
            print(
                textwrap.fill(
                    f"Frontier (terms: residual / logical error; ? is not proved): {', '.join(shown)}", 100
                ),
                file=text,
            )
        if gaps := ", ".join(f"{p['strength']:.4g}: {p['energy_gap']:.4g}" for p in study.gap_frontier):
            print(textwrap.fill(f"Frontier (strength of the target: energy gap): {gaps}", 100), file=text)
        print(file=text)
    return "\n".join(line.rstrip() for line in text.getvalue().rstrip().splitlines())


def to_html(studies: Sequence[Study], record: Mapping[str, str], whole_page: bool = True) -> str:
    import jinja2

    pictures = []
    with progress.stage("drawing", len(studies)) as stage:
        for study in studies:
            drawn = (
                draw(study)
                for draw in (figures.frontier_figure, figures.times_figure, figures.couplings_figure)
            )
            pictures.append([base64.b64encode(to_svg(figure).encode()).decode() for figure in drawn])
            stage.done += 1
    source = resources.files(__package__).joinpath("report.html.j2").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)
    return template.render(
        studies=studies,
        pictures=pictures,
        record=record,
        facts=opening.facts,
        tables=tables,
        answer_headings=_answer_headings,
        solver_headings=SOLVERS,
        cell=cell,
        plain=plain,
        pieces=re.compile(r" (?=[+-])").split,
        whole_page=whole_page,
    )
