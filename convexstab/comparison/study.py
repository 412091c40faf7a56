"""One problem's part of a comparison: its rows, its frontier, and which row to use."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..model.problem import Problem, hardware_of
from ..results.summary import number
from .store import digest
from .tasks import COLUMNS, FRONTIER, NAIVE, Entry, tidy


def _forbidden(entry: Entry) -> bool:
    """Whether the row is accessible only through a term of infinite weight."""
    return entry["accessible"] and entry["cost"] is None


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


@dataclass
class Study:
    name: str
    problem: Problem
    entries: list[Entry] = field(default_factory=list)

    @cached_property
    def hash(self) -> str:
        """Of the problem itself, whichever files it came from and whatever it is called."""
        document = self.problem.to_dict()
        return digest([document[table] for table in ("code", "target", "device", "cost")])

    @cached_property
    def rows(self) -> list[Entry]:
        solved = [entry for entry in self.entries if entry["objective"] != FRONTIER]
        rows: list[Entry] = [
            {column: entry[column] for column in COLUMNS} | {"problem": self.name} for entry in solved
        ]
        for row in (row for row in rows if row["objective_value"] is not None):
            rivals = [r for r in rows if (r["objective"], r["lam"]) == (row["objective"], row["lam"])]
            optima = [r["objective_value"] for r in rivals if r["status"] == "optimal"]
            bounds = [r["bound"] for r in rivals if r["bound"] is not None]
            if (least := min(optima) if optima else max(bounds, default=None)) is not None:
                row["gap"] = tidy(max(row["objective_value"] - least, 0.0), 1e4 * abs(least))
        return rows

    @cached_property
    def frontier(self) -> list[dict[str, Any]]:
        return [{"problem": self.name} | point for entry in self.entries for point in entry.get("points", ())]

    @cached_property
    def _uneven(self) -> bool:
        problem = self.problem
        return bool(hardware_of(problem).listed or len(set(hardware_of(problem).device_weights.values())) > 1)

    @cached_property
    def best(self) -> Entry | None:
        """Accessible first; then permitted, proved, cheapest if uneven, sparsest, lightest. Never by time."""

        def rank(entry: Entry) -> tuple[Any, ...]:
            error = 0.0 if entry["accessible"] else float(f"{entry['logical_error']:.6g}")
            cost = float(f"{entry['cost']:.6g}") if entry["cost"] is not None else float("inf")
            shape = entry["terms"], entry["max_weight"]
            unsound = _forbidden(entry), entry["time"] is not None, entry["status"] != "optimal"
            tuned = entry["lam"] not in (None, tidy(0.1 * self.problem.target.scale))
            plainest = entry["lam"] is not None, tuned, not entry["automatic"]
            return not entry["accessible"], error, unsound, cost if self._uneven else 0, *shape, plainest

        answers = (e for e in self.entries if e["terms"] is not None and e["objective"] != NAIVE)
        return min(answers, key=rank, default=None)

    @property
    def choice(self) -> str:
        if not (best := self.best):
            return "No row has an answer"
        if _forbidden(best):
            return "No accessible row keeps to the permitted terms"
        lam = "" if best["lam"] is None else f" (lam = {number(best['lam'])})"
        return f"Use {best['objective']}{lam} with {best['solver']}"

    @property
    def reason(self) -> str:
        if not (best := self.best):
            return "The notes give the reasons."
        shape = f"{count(best['terms'], 'native term')}" + f" of weight up to {best['max_weight']}" * bool(
            best["terms"]
        )
        if _forbidden(best):
            text = f"It is accessible, with {shape}, but like every accessible row it uses a forbidden term."
        elif best["accessible"] and best["time"] is not None:
            text = (
                f"No row is accessible in time 1. This one takes time {number(best['time'])}, with {shape}."
            )
        elif best["accessible"]:
            merit = "costs least under the problem's weights" if self._uneven else "has the fewest terms"
            text = (
                f"It is accessible, with {shape}. Of the accessible rows it {merit}; "
                "ties go to the row that needs the fewest options."
            )
        else:
            text = (
                f"No row is accessible. This one leaves the least logical error, "
                f"{number(best['logical_error'])}, "
                f"with {shape}."
            )
        return text + f" Its status is {best['status']}, so it is not proved optimal." * (
            best["status"] != "optimal"
        )

    @property
    def frontier_note(self) -> str:
        traced = next((entry for entry in self.entries if entry["objective"] == FRONTIER), None)
        hardware = hardware_of(self.problem)
        if not self.frontier:
            if traced and traced["status"] == "optimal":
                within = " within the limits" * hardware.has_limits
                return f"No native term{within} lowers the logical error, so the frontier is empty."
            reason = (traced["note"] or "The time limit came first.") if traced else ""
            return f"The frontier was not traced. {reason}".strip()
        proved = sum(point["proved"] for point in self.frontier)
        text = (
            "The least logical error found for each number of native terms, by choosing terms and refitting. "
            f"{proved:,} of {count(len(self.frontier), 'point')} proved. "
            "The residual is the same operator's distance from the equivalent Hamiltonians."
        )
        if not hardware.is_ideal:
            return f"{text} Terms are settings here, which keep the limits and add to any drift."
        if any(len(generator.terms) > 1 for generator in hardware.generators):
            return f"{text} A tied sum counts as one term here; the table counts its strings."
        if self.problem.code.is_stabilizer:
            return (
                f"{text} On a stabilizer code with Pauli generators lam changes nothing, "
                "so its sweep is one point."
            )
        return text
