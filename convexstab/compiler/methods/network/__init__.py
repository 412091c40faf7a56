"""Pauli networks, for qubits with full one-qubit control.

Two-qubit Cliffords bring a member of each rotation's class onto one qubit, where a field turns it.
They need not return the way that they came: at the end they must only act on the code as the
logical Clifford does.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .... import progress
from ....circuits.frame import Frame
from ....circuits.logical import LogicalCircuit, Synthesis
from ....circuits.physical import PhysicalCircuit
from ....circuits.product_formula import Formula
from ....circuits.rotation import PI_4, Rotation, clifford_power, turn
from ....pauli.gf2 import Coset
from ....pauli.strings import Pauli, single, support
from ...controls import Controls
from ...metric import Metric
from ...passes.signs import sign_repair
from ...routing.members import cheap_members
from ...settings import Settings
from . import steps
from .search import Members, Search, class_words
from .walk import RUNS, Walk

_BLOCK, _ANNEALED = 3, 20_000  # steps annealed together to shorten their stretch; gates annealed in all


def _members(controls: Controls, cosets: dict[Pauli, list[Coset]]) -> Members:
    by_basis: dict[tuple[int, ...], list[tuple[Pauli, Pauli]]] = {}
    for p, options in cosets.items():
        for offset, basis in options:
            by_basis.setdefault(basis, []).append((p, offset))
    members: dict[Pauli, list[tuple[float, Pauli]]] = {p: [] for p in cosets}
    for basis, pairs in by_basis.items():
        for (p, _), pool in zip(
            pairs, cheap_members(controls.full_graph, [pair[1] for pair in pairs], basis)
        ):
            members[p] = sorted(members[p] + pool, key=lambda pair: pair[0])
    return members


@dataclass
class _Network:
    logical: LogicalCircuit
    controls: Controls
    metric: Metric
    effort: float
    members: Members

    def __post_init__(self) -> None:
        self.words = class_words(self.logical.code)

    def search(self, rotations: Sequence[Rotation], ordered: bool, turns: Sequence[Pauli] = ()) -> Search:
        strings = [min(generator) for generator, _ in rotations]
        return Search(self.words, self.controls, self.metric, strings, turns, ordered)

    def shortest(self, search: Search, share: float = 1.0) -> Walk:
        effort = share * self.effort
        return search.shortest(search.starts(self.members, effort), effort)[1]

    def plans(self, formula: Formula) -> list[steps.Plan]:
        terms, prices = self.logical.rotations, self.controls.full_graph.arrays.price
        once = self.search(terms, False)
        walk, visits = once.annealer.visits(self.shortest(once))
        plans = [steps.along(walk, once.goal, formula, prices)]
        if formula.order == 1:
            plans.append(steps.Plan([visit[0] for visit in visits], [(walk, formula.steps)]))
        blocks: dict[tuple[int, ...], list[list[int]]] = {}
        for term, (generator, _) in enumerate(terms):
            groups = blocks.setdefault(tuple(support(self.members[min(generator)][0][1])), [[]])
            groups += [[]] * bool(formula.rivals[term].intersection(groups[-1]))
            groups[-1].append(term)
        layers = formula.layers([block for groups in blocks.values() for block in groups])
        searches = [self.search([terms[term] for term in layer], False) for layer in layers]
        walks = [steps.renamed(self.shortest(search, 0.3), layer) for search, layer in zip(searches, layers)]
        plans.append(steps.by_layers(layers, walks, formula))
        if formula.steps > _BLOCK:
            brief = replace(formula, steps=2)
            first = steps.along(walk, once.goal, brief, prices)
            block = self.search(replace(self.logical, formula=brief).factors(first.order), True)
            better = steps.renamed(block.shortest([first.walk()], self.effort)[1], first.order)
            plans.append(steps.along(better, once.goal, formula, prices))
        return sorted(plans, key=lambda plan: plan.price(prices))

    def repeated(self, formula: Formula) -> tuple[Search, Walk, list[Rotation]]:
        plans = self.plans(formula)
        annealed: list[tuple[float, Search, Walk, list[Rotation]]] = []
        prices = self.controls.full_graph.arrays.price
        for plan in plans:
            if annealed and (
                len(annealed[0][2]) > _ANNEALED or plan.price(prices) > 1.2 * plans[0].price(prices)
            ):
                break
            factors = self.logical.factors(plan.order)
            search, walk = self.search(factors, True), plan.walk()
            price, walk = search.shortest([walk], self.effort / 2) if len(walk) <= _ANNEALED else (0, walk)
            annealed.append((price, search, walk, factors))
        return min(annealed, key=lambda entry: entry[0])[1:]

    def gates(self, walk: Walk, visits: list[list[int]], rotations: Sequence[Rotation]) -> list[Rotation]:
        """The walk with its rotations in place, and every sign right."""
        classify, frame = self.logical.code.group.classify, Frame()
        signs = {p: classify(p)[1] for p in {min(generator) for generator, _ in rotations}}
        rows, taken = walk[:, : RUNS + 1].tolist(), 0
        gates: list[Rotation] = []

        def move_to(place: int) -> int:
            for a, b, alpha, beta, alpha2, beta2, runs in rows[taken:place]:
                if runs < 0:
                    p = single(alpha, a) | single(beta, b) if b >= 0 else single(alpha, a)
                    generator = dict.fromkeys(
                        [p, single(alpha2, a) | single(beta2, b)] if alpha2 else [p], 1.0
                    )
                    gates.append(Rotation(generator, PI_4))
                    for axis in generator:
                        frame.turn(axis)
            return place

        for index, place, qubit, letter in visits:
            taken, (generator, angle) = move_to(place), rotations[index]
            if qubit >= 0:
                p = single(letter, qubit)
            else:
                a, b, alpha, beta = rows[place - 1][:4]
                p = single(alpha, a) | single(beta, b)
            (member, sign), ((string, factor),) = frame.origin(p), generator.items()
            gates.append(Rotation({p: 1.0}, sign * classify(member)[1] * signs[string] * factor * angle))
        move_to(len(rows))
        return gates + [turn(p, 2) for p in sign_repair(frame, self.logical, self.controls.full)]


def synthesise(logical: LogicalCircuit, settings: Settings) -> Synthesis | None:
    if logical.dense or logical.is_tied:
        return None
    controls = settings.controls
    turns = [min(generator) for generator, angle in logical.clifford if (clifford_power(angle) or 0) & 1]
    # A Pauli needs no gathering, only fields.
    paulis = (
        p for generator, _ in logical.clifford for p in generator if not controls.full.issuperset(support(p))
    )
    strings = list(dict.fromkeys([*(min(generator) for generator, _ in logical.rotations), *turns, *paulis]))
    if not all(cosets := controls.local_members(logical.code, strings)):
        return None
    with progress.stage("choosing members"):
        members = _members(controls, dict(zip(strings, cosets)))
    network = _Network(logical, controls, settings.metric, settings.effort, members)
    formula, rotations = logical.formula, logical.rotations
    with progress.stage("shortening the circuit"):
        if formula and formula.steps * formula.order > 1:
            search, walk, rotations = network.repeated(formula)
        else:
            search = network.search(rotations, formula is None, turns)
            walk = network.shortest(search)
    walk, visits = search.annealer.visits(walk)
    factors = (
        [rotations[visit[0]] for visit in visits] if rotations is logical.rotations and formula else rotations
    )
    return Synthesis(PhysicalCircuit.of(network.gates(walk, visits, rotations)), factors + logical.clifford)
