"""The layouts that pins and exclusions allow."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..errors import InputError, at, quoted
from ..model.problem import Problem
from ..model.values import as_list, distinct_qubits
from .by_objective.judge import Layout


class Freedom(NamedTuple):
    qubits: int  # of the code
    pins: dict[int, int]
    usable: list[int]  # the device qubits that unpinned code qubits may take
    excluded: list[int]

    @property
    def movable(self) -> list[int]:
        return [qubit for qubit in range(self.qubits) if qubit not in self.pins]

    def nearest(self, layout: Iterable[int]) -> Layout:
        """The layout, with as few changes as the pins and exclusions need."""
        usable = set(self.usable)
        kept = {qubit: site for qubit, site in enumerate(layout) if site in usable} | self.pins
        spare = iter(sorted(usable - set(kept.values())))
        return tuple(kept[qubit] if qubit in kept else next(spare) for qubit in range(self.qubits))

    def fields(self) -> dict[str, Any]:
        return {"pin": sorted(map(list, self.pins.items())), "exclude": self.excluded}


def freedom_of(problem: Problem, pin: Any, exclude: Any) -> Freedom:
    with at("pin"):
        pairs = [as_list(pair) for pair in as_list(pin.items() if isinstance(pin, Mapping) else pin)]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(
                f"{quoted(pin)} is not a list of pairs; give each code qubit with its device qubit"
            )
        qubits = distinct_qubits([pair[0] for pair in pairs], problem.code.qubits, "the code")
        sites = distinct_qubits([pair[1] for pair in pairs], problem.qubits, "the device")
    with at("exclude"):
        excluded = set(distinct_qubits(exclude, problem.qubits, "the device"))
        if both := excluded.intersection(sites):
            raise InputError(f"qubit {min(both)} is both pinned and excluded; choose one")
        if problem.qubits - len(excluded) < problem.code.qubits:
            raise InputError(
                f"it leaves {problem.qubits - len(excluded)} qubits, too few for the code; exclude fewer"
            )
    usable = sorted(set(range(problem.qubits)) - excluded - set(sites))
    return Freedom(problem.code.qubits, dict(zip(qubits, sites)), usable, sorted(map(int, excluded)))
