"""Where a search takes place: a code's rows, and the qubits and edges that a circuit may use."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ....circuits.rotation import Rotation
from ....model.stabilizer_code import StabilizerCode
from ...controls import Controls
from . import exact
from .gates import Rows, Turns, moved


class Space(NamedTuple):
    rows: Rows
    stabilizers: int
    qubits: list[int]
    edges: list[tuple[int, int]]
    swapping: bool
    whole: bool  # it has every gate that the device has, so that a search in it can prove

    def within(self, region: Collection[int]) -> Space:
        edges = [(a, b) for a, b in self.edges if a in region and b in region]
        return self._replace(qubits=sorted(region), edges=edges, whole=False)

    def task(self, turns: Sequence[Turns]) -> exact.Task | None:
        """For the logical Clifford of these turns."""
        return exact.task_on(self.qubits, self.rows, moved(self.rows, turns), self.stabilizers)


def space_of(code: StabilizerCode, controls: Controls) -> Space:
    coupled = [*controls.couplings, *(Rotation(terms, 0.0).qubits for terms, _ in controls.tied)]
    return Space(
        [p for p, _ in (*code.group.generators, *code.logical_x, *code.logical_z)],
        len(code.group.generators),
        sorted(controls.full),
        sorted((edge[0], edge[1]) for edge in controls.couplings if controls.is_full_edge(edge)),
        controls.entangler.swapping,
        len(controls.full) == controls.qubits and all(map(controls.is_full_edge, coupled)),
    )
