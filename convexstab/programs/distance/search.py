"""The search for a program of distance 3: random regions, each written from its readout back to its start."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from ... import progress
from ...circuits.physical import BARRIER, PhysicalCircuit
from ...compiler.controls import Controls
from ...compiler.refusal import NoCircuit
from ...pauli.strings import X, Y, Z, bits
from .css import AXES, Rows, components, css_rows
from .flags import Ancillas, Hooks, bridged_cx, measure_check
from .ledger import Conflict, Ledger, Step
from .peeling import Checkpoint, Patch, gates_in, peeled
from .placing import random_sites, tanner_layout
from .planning import Cnot, Local, Plan

_CHECK_TRIES, _CHECK_WAYS, _FLAGS_IN_TURN, _MOST_FLAGS = 60, 5, (0, 1, 1, 2, 1), 6
_WORK, _PATIENCE = 10_000, 3  # steps of peeling for each unit of effort, and how many units before giving up
_ALIKE, _VARIED, _FINAL = 0.5, 2.5, 0.25  # the units for regions that are alike or differ, and for the best
_MOST_ROOM, _ORDERS, _FITTED_TRIES, _FEW_FAILURES = 2.5, 4, 2, 3
# For each qubit of a state: the steps that a region gets, and the more that it earns.
_BRIEF, _FOR_PROGRESS, _FOR_FINISH, _FOR_OTHER_PARTS = 4, 40, 24, 150
_RESUMING, _LONG = 0.75, 5  # the second is in gates for each qubit


class Draft(NamedTuple):
    """Each part has its steps in the order applied, on the qubits of `sites`."""

    sites: list[int]
    bridged: bool
    preparation: list[Step]
    body: list[Step]

    @property
    def gates(self) -> int:
        return gates_in(self.preparation) + gates_in(self.body)


@dataclass
class Search:
    plan: Plan
    checks: Rows  # what a round measures
    rounds: int
    readout: PhysicalCircuit  # on the code's qubits
    determined: Sequence[int]  # the parities of its bits that the program fixes
    stuck: str = "a preparation"

    def __post_init__(self) -> None:
        self.rng, self.work = Random(0), 0
        rows = css_rows(self.plan.state) or {}
        masks = [(qubits, sum(1 << qubit for qubit in qubits)) for qubits in components(self.plan.state)]
        self.parts = [
            (qubits, {letter: [row & mask for row in each if row & mask] for letter, each in rows.items()})
            for qubits, mask in masks
        ]

    def _read(self, qubits: int) -> Ledger:
        masks = [*self.determined, *(mask for mask, _ in self.readout.detectors)]
        ledger = Ledger(qubits, len(self.determined), len(self.readout.detectors))
        for qubit, letter in self.plan.bases.items():
            ledger.read(qubit, sum((mask >> qubit & 1) << bit for bit, mask in enumerate(masks)))
            if letter != Z:
                ledger.turn(qubit, letter ^ Z)
        ledger.steps.clear()
        return ledger

    def _layers(self) -> Iterator[Local | Cnot | str | None]:
        """In the order applied. None is a round, and those fall at even shares of the layers."""
        total, done = sum(len(layers) for layers, _ in self.plan.stretches), 0
        cuts = [round(total * (index + 1) / (self.rounds + 1)) for index in range(self.rounds)]
        for index, (layers, _) in enumerate(self.plan.stretches):
            yield from [BARRIER] * bool(index)
            for layer in (*layers, None):
                while cuts and cuts[0] <= done:
                    yield None
                    cuts.pop(0)
                if layer:
                    yield layer
                    done += 1

    def _check(self, ledger: Ledger, ancillas: Ancillas, letter: int, row: int) -> None:
        """The shortest of the first few ways that keep the distance. Tries with no flag come first."""
        start, ways, qubits = len(ledger.steps), [], list(bits(row))
        hooks = Hooks(qubits, self.checks[letter ^ Y])
        for attempt in range(_CHECK_TRIES):
            self.work += 1
            orders = (self.rng.sample(qubits, len(qubits)) for _ in range(_ORDERS))
            # The last of every few is drawn blindly, in case each order that suits needs a flag.
            is_blind = attempt % _ORDERS == _ORDERS - 1
            order = next(orders) if is_blind else min(map(hooks.suited, orders), key=hooks.awkward)
            with ledger.attempt(keeps=False):
                flags = _FLAGS_IN_TURN[len(_FLAGS_IN_TURN) * attempt // _CHECK_TRIES]
                measure_check(ledger, ancillas, letter, order, flags)
                ways.append((gates_in(steps := ledger.steps[start:]), hooks.awkward(order), steps))
            if len(ways) == _CHECK_WAYS or (ways and ways[-1][:2] == (len(qubits), 0)):
                break
        if not ways:
            self.stuck = "a round of checks"
            raise Conflict
        ledger.replay(min(ways, key=lambda way: way[:2])[2])

    def _body(self, ledger: Ledger, ancillas: Ancillas) -> None:
        for layer in reversed(list(self._layers())):
            if isinstance(layer, Local):
                for axis in reversed(AXES[layer.letters]):
                    for qubit in layer.block.qubits:
                        ledger.turn(qubit, axis)
            elif isinstance(layer, Cnot):
                self.stuck = "a CNOT between blocks"
                for pair in zip(layer.control.qubits, layer.target.qubits):
                    bridged_cx(ledger, ancillas, *pair)
            elif layer:
                ledger.steps.append(Step(BARRIER))
            else:
                for letter in (X, Z):
                    for row in self.checks[letter]:
                        self._check(ledger, ancillas, letter, row)

    def _prepare(
        self, ledger: Ledger, patch: Patch, rows: Rows, work: float, most: float, is_later: bool
    ) -> None:
        """A try starts afresh, or from a checkpoint of the one that got furthest in the fewest gates."""
        start, size = Checkpoint([], rows, frozenset(patch.ancillas.free)), len(patch.qubits)
        best, end, is_done = [start], self.work + work, False
        # A failure wastes the other parts' work too.
        overtime = work * min(len(self.parts), 4) + _FOR_OTHER_PARTS * size * is_later
        flags, limit = 0, min(len(patch.ancillas.free), _MOST_FLAGS)
        while patch.is_joined and self.work < end + overtime * (not is_done):
            kept = best[: self.rng.randrange(len(best)) + 1] if self.rng.random() < _RESUMING else [start]
            is_afresh = kept[-1] is start
            count = min(max(round(flags + self.rng.uniform(-1.4, 2)), 0), limit) if is_afresh else 0
            reached = peeled(ledger, patch, kept[-1], count, most)
            self.work += (len(reached) + 1) * (1 + size // 16)
            if reached and (best[-1] is start or reached[-1].rank < best[-1].rank):
                best, is_done = kept + reached, not reached[-1].left
                flags = count if is_afresh else flags
                if is_done:
                    most, end = best[-1].least_gates, max(end, self.work + _FOR_FINISH * size)
                elif best[-1].left < start.left and most > _LONG * size:
                    end = max(end, self.work + _FOR_PROGRESS * size)
            if is_done and progress.expired():
                break
        if not is_done:
            self.stuck = "a preparation"
            raise Conflict
        ledger.replay(best[-1].steps)

    def draft(
        self, controls: Controls, sites: list[int], bridged: bool, work: float, most: float
    ) -> Draft | None:
        """One with under `most` gates, after about `work` on each part of the state."""
        size, place = self.plan.state.qubits, {site: qubit for qubit, site in enumerate(sites)}
        near = {
            place[a]: {place[b] for b in controls.full_graph.near.get(a, ()) if b in place} for a in sites
        }
        ancillas, ledger = Ancillas(near, range(size, len(sites)), self.rng), self._read(len(sites))
        self.work += len(sites)
        try:
            self._body(ledger, ancillas)
            body = len(ledger.steps)
            self.work += body // 20
            for index, (qubits, rows) in enumerate(self.parts):
                patch = Patch(qubits, ancillas, bridged)
                self._prepare(ledger, patch, rows, work, most - gates_in(ledger.steps), index > 0)
        except Conflict:
            return None
        return Draft(sites, bridged, ledger.steps[body:][::-1], ledger.steps[:body][::-1])

    def _require_ancillas(self, controls: Controls, layout: Sequence[int] | None, free: int) -> None:
        if not free:
            raise NoCircuit(
                "distance: a round of checks needs free qubits, and the code takes them all; give a device "
                "with more qubits, or no rounds"
            )
        for qubit, site in enumerate(layout or ()):
            if set(controls.full_graph.near.get(site, ())) <= set(layout or ()):
                raise NoCircuit(
                    f"distance: a round of checks needs a free qubit beside code qubit {qubit}, and the "
                    "layout leaves it none; spread the layout, leave it out, or give no rounds"
                )

    def best(self, controls: Controls, layout: Sequence[int] | None, effort: float) -> Draft:
        """Many regions are tried briefly, and then the best at length."""
        best: Draft | None = None
        free = len(max(controls.components, key=len)) - self.plan.state.qubits
        if self.rounds:
            self._require_ancillas(controls, layout, free)
        needs_bus, budget = (
            bool(self.rounds or self.plan.cnots),
            _WORK * max(effort, 0.1) * len(self.parts) ** 0.5,
        )
        size = self.plan.state.qubits
        fitted = tanner_layout(controls, size, self.checks) if self.rounds and not layout else None
        layouts = iter([fitted] * _FITTED_TRIES if fitted else [])
        brief = _BRIEF * max(len(qubits) for qubits, _ in self.parts)
        # With no flags to choose there is far less to try.
        patience, failures = (_PATIENCE if free else 0.5) * _WORK * max(effort, 1) * len(self.parts) ** 0.5, 0
        is_complete = all(len(near) == len(controls.full) - 1 for near in controls.full_graph.near.values())
        enough = budget * (_ALIKE if is_complete else _VARIED)
        while self.work < (enough if best else patience) and not (best and progress.expired()):
            # A sparse graph shows itself by failures. A bus then gives a first program, if a long one.
            if best:
                bridged = best.bridged and self.rng.random() < (0.7 if needs_bus else 0.1)
            else:
                bridged = failures > _FEW_FAILURES and failures % 2 == 0
            room = min(failures / 3, _MOST_ROOM) * (needs_bus or bridged or self.rng.random())
            on_bus = needs_bus or bridged or (not best and failures % 4 == 3)
            sites = random_sites(controls, self.plan, next(layouts, layout), on_bus, room, self.rng)
            best = self.draft(controls, sites, bridged, brief, best.gates if best else math.inf) or best
            failures += best is None
            if progress.expired():  # a first program is worth a short overrun
                patience = min(patience, _WORK / 2)
        if best is None:
            raise NoCircuit(
                f"distance: {self.stuck} that keeps distance 3 was not found with {free} free qubit"
                f"{'s' * (free != 1)}; give a device with more qubits or edges beside the code"
                f"{', no layout' * bool(layout)}{', no rounds' * bool(self.rounds)}"
                f"{', or more effort' if free else ', to serve as flags'}",
                "limit",
            )
        if progress.expired():
            return best
        return (
            self.draft(controls, best.sites, best.bridged, budget * _FINAL / len(self.parts), best.gates)
            or best
        )
