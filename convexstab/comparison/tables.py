"""A problem's rows, condensed: one for each distinct answer, one for each pairing, and the skipped ones."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from .study import Study, count
from .tasks import FRONTIERS, NAIVE, Entry

_FIGURES = ("accessible", "terms", "max_weight", "l1", "cost", "residual", "logical_error")
_SUMMED = ("build_seconds", "solve_seconds", "iterations")


def _grouped(entries: Iterable[Entry], key: str) -> dict[Any, list[Entry]]:
    groups: dict[Any, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry[key], []).append(entry)
    return groups


def _ran(study: Study) -> list[Entry]:
    return [e for e in study.entries if e["objective"] not in FRONTIERS and e["status"] != "skipped"]


def _same(one: Entry, other: Entry, scale: float) -> bool:
    def close(a: float | None, b: float | None) -> bool:
        if a is None or b is None:
            return a is b
        return math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-6 * scale)

    if any(one[key] != other[key] for key in ("terms", "accessible", "status")):
        return False
    ours, theirs = one.get("native") or {}, other.get("native") or {}
    return all(close(one[key], other[key]) for key in ("l1", "residual", "logical_error")) and all(
        close(value, theirs.get(name)) for name, value in ours.items()
    )


def _finder(finders: Sequence[Entry], ran: Sequence[Entry]) -> str:
    """An objective, with its value or its lams, and its solvers unless all that ran it agree."""
    objective, lams = finders[0]["objective"], _grouped(finders, "lam")
    details = []
    if None not in lams:
        details.append("lam " + ", ".join(f"{lam:.3g}" for lam in lams))
    if len(lams) == 1 and finders[0]["objective_value"] is not None:
        details.append(f"value {finders[0]['objective_value']:.4g}")
    rivals = sum(e["objective"] == objective and e["lam"] in lams for e in ran)
    if len(finders) < rivals or finders[0]["status"] == "limit":
        details.append("by " + ", ".join(_grouped(finders, "solver")))
    return objective + f" ({'; '.join(details)})" * bool(details)


def _statuses(entries: Sequence[Entry]) -> str:
    counts = Counter(entry["status"] for entry in entries)
    return ", ".join(f"{number} {status}" if len(counts) > 1 else status for status, number in counts.items())


def answers(study: Study) -> list[Entry]:
    """The recommended answer comes first, and "infeasible" last. Rows that found nothing are left out."""
    ran, scale = _ran(study), study.problem.target.scale
    groups: list[list[Entry]] = []
    for entry in (e for e in ran if e["terms"] is not None or e["status"] in ("optimal", "infeasible")):
        if group := next((group for group in groups if _same(group[0], entry, scale)), None):
            group.append(entry)
        else:
            groups.append([entry])
    rows = [
        {
            "found_by": ", ".join(_finder(finders, ran) for finders in _grouped(group, "objective").values()),
            "status": _statuses(group),
            **{key: group[0].get(key) for key in _FIGURES},
            "energy_gap": next((e["energy_gap"] for e in group if e["energy_gap"] is not None), None),
            "recommended": study.best in group,
            "native": group[0].get("native"),
        }
        for group in groups
    ]
    return sorted(rows, key=lambda row: (not row["recommended"], row["terms"] is None))


def solvers(study: Study) -> list[Entry]:
    """A sweep is several solves. Its times and iterations are summed, and its error is the largest."""
    rows = []
    for objective, entries in _grouped(_ran(study), "objective").items():
        for solver, sweep in _grouped(entries, "solver").items() if objective != NAIVE else ():
            given = {
                key: [e[key] for e in sweep if e.get(key) is not None] for key in (*_SUMMED, "solver_error")
            }
            totals = {key: sum(given[key]) if given[key] else None for key in _SUMMED}
            rows.append(
                {
                    "objective": objective,
                    "solver": solver,
                    "solves": len(sweep),
                    "status": _statuses(sweep),
                    "seconds": sum(given["build_seconds"] + given["solve_seconds"]),
                    **totals,
                    "solver_error": max(given["solver_error"], default=None),
                }
            )
    return rows


def _reached(entry: Entry) -> str:
    """How far a stopped row got."""
    value, bound = entry["objective_value"], entry["bound"]
    return (
        ("" if entry["lam"] is None else f"at lam {entry['lam']:.3g}, ")
        + ("no answer" if value is None else f"value {value:.6g}")
        + (" and no bound" if bound is None else f" and lower bound {bound:.6g}")
    )


def _pairings(entries: Iterable[Entry]) -> str:
    """Objectives that share their solvers are named together."""
    shared: dict[str, list[str]] = {}
    for objective, runs in _grouped(entries, "objective").items():
        shared.setdefault(", ".join(_grouped(runs, "solver")), []).append(objective)
    return "; ".join(f"{', '.join(objectives)} with {names}" for names, objectives in shared.items())


def remarks(study: Study) -> list[str]:
    """Why rows stopped short and how far they got, which are sweeps, and what was skipped."""
    ran = _ran(study)
    skipped = [e for e in study.entries if e["objective"] not in FRONTIERS and e["status"] == "skipped"]
    served = _grouped(ran, "objective")
    troubled = [e for e in ran if e["status"] in ("limit", "failed")]
    troubled += [e for e in skipped if e["objective"] not in served]
    lines = [f"{_pairings(runs)}: {note}" for note, runs in _grouped(troubled, "note").items() if note]
    if sweeps := [row for row in solvers(study) if row["solves"] > 1]:
        lines.append(
            f"A row of {', '.join(_grouped(sweeps, 'objective'))} is {sweeps[0]['solves']} solves, "
            "one for each lam, with their total times and iterations and their largest error."
        )
    for objective, stopped in _grouped((e for e in ran if e["status"] == "limit"), "objective").items():
        alike: dict[str, list[str]] = {}
        for solver, sweep in _grouped(stopped, "solver").items():
            alike.setdefault("; ".join(map(_reached, sweep)), []).append(solver)
        lines += (f"Stopped {objective} with {', '.join(names)}: {text}." for text, names in alike.items())
    if skipped:
        number = count(len({(e["objective"], e["solver"]) for e in skipped}), "pairing")
        lines.append(f"Skipped {number}: {_pairings(skipped)}. The note of each row gives the reason.")
    return lines
