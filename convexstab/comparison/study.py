"""One problem's part of a comparison: its rows, its frontier, and which row to use."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..model.problem import Problem, hardware_of
from ..results.summary import number
from .protection import PROTECTED
from .store import digest
from .tasks import COLUMNS, FRONTIER, FRONTIERS, GAP_FRONTIER, NAIVE, Entry, tidy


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
        # No objective depends on these.
        document["device"] = {
            k: v for k, v in document["device"].items() if k not in ("noise", "instructions")
        }
        return digest([document[table] for table in ("code", "target", "device", "cost")])

    @cached_property
    def rows(self) -> list[Entry]:
        solved = [entry for entry in self.entries if entry["objective"] not in FRONTIERS]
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
    def gap_frontier(self) -> list[dict[str, Any]]:
        return [{"problem": self.name} | point for entry in self.entries for point in entry.get("gaps", ())]

    @property
    def shows_terms(self) -> bool:
        """Whether the frontier of terms has a place, which the gap's takes when it is alone."""
        return not self.gap_frontier or any(entry["objective"] == FRONTIER for entry in self.entries)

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
            # A penalty is no way to save terms, so its rows compete only with each other, by their gaps.
            is_penalty, is_unproved = entry["objective"] == PROTECTED, entry["status"] != "optimal"
            shortfall = -entry["energy_gap"] if is_penalty and is_unproved else 0.0
            unsound = _forbidden(entry), entry["time"] is not None, is_penalty, is_unproved, shortfall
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
        if best["objective"] == PROTECTED and best["energy_gap"] <= 0:
            return (
                "This device cannot protect this code" if best["status"] == "optimal" else "No gap was found"
            )
        lam = "" if best["lam"] is None else f" (lam = {number(best['lam'])})"
        return f"Use {best['objective']}{lam} with {best['solver']}"

    @property
    def reason(self) -> str:
        return " ".join(filter(None, (self._merit, self._protection)))

    @property
    def _protection(self) -> str:
        """What the rows of `protected` say of the device."""
        rows = [row for row in self.rows if row["objective"] == PROTECTED]
        answers = [row for row in rows if row["energy_gap"] is not None]
        if not answers:
            is_infeasible = any(row["status"] == "infeasible" for row in rows)
            return "The device cannot run this target, so it has no energy gap to give." * is_infeasible
        row = max(answers, key=lambda row: (row["status"] == "optimal", row["energy_gap"]))
        gap = number(row["energy_gap"])
        if row["status"] != "optimal":
            return f"The greatest energy gap that protected found is {gap}, which is not proved."
        if row["energy_gap"] > 0:
            return f"The greatest energy gap that this device can give is {gap}, by protected."
        if self.best and self.best["objective"] == PROTECTED:
            return f"The greatest energy gap with this target is {gap}."
        return f"This device cannot protect this code: the greatest energy gap with this target is {gap}."

    @property
    def _merit(self) -> str:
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
        elif best["accessible"] and best["objective"] == PROTECTED:
            text = f"The answer of protected is accessible, with {shape}; it may add a constant on the code."
        elif best["accessible"]:
            merit = "costs least under the problem's weights" if self._uneven else "has the fewest terms"
            aside = ", protected aside," * any(row["energy_gap"] is not None for row in self.rows)
            text = (
                f"It is accessible, with {shape}. Of the accessible rows{aside} it {merit}; "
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
    def gap_note(self) -> str:
        traced = next((entry for entry in self.entries if entry["objective"] == GAP_FRONTIER), None)
        if not traced or traced["status"] == "skipped":
            return ""
        if not self.gap_frontier:
            is_settled = traced["status"] == "optimal"
            cause = "No strength that was tried is feasible." if is_settled else "No solve was proved."
            return f"The energy gap has no frontier. {traced['note'] or cause}"
        if not self.problem.target.scale:
            return "The target is zero, so the energy gap does not depend on its strength."
        return (
            "The greatest energy gap when the target is multiplied by each strength; every point is proved. "
            + (
                "It ends where the gap is clearly negative, or the device can go no further."
                if traced["status"] == "optimal"
                else "It is cut short, since a solve was stopped or not proved."
            )
            + " The problem's own strength, 1, is infeasible."
            * (traced["status"] == "optimal" and not any(point["own"] for point in self.gap_frontier))
        )

    @property
    def frontier_note(self) -> str:
        if not self.shows_terms:
            return ""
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
