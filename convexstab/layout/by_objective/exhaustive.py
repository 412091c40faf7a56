"""The exact search: bound every layout at once, then solve them in order until the bound catches up."""

from __future__ import annotations

import math
from functools import cache
from itertools import permutations

import numpy as np

from ... import limits, progress
from ...convex.coordinates import DenseEncoding
from ...model.code import Code
from ...model.device import Device
from ...model.problem import Problem, hardware_of
from ...model.subsystem import Subsystem
from ...pauli import dense
from ...pauli.strings import Pauli, factors, weight
from .demands import demands
from .judge import Judge, Layout, Rank
from .symmetry import representatives

_LAYOUTS = math.factorial(8)
_PACKED_QUBITS = 31
_EVEN_TIES = 200


def applies(judge: Judge) -> bool:
    return (
        judge.problem.qubits <= _PACKED_QUBITS
        and math.perm(len(judge.usable), len(judge.movable)) <= _LAYOUTS
    )


def _all_layouts(judge: Judge) -> np.ndarray:
    choices = np.array(list(permutations(judge.usable, len(judge.movable))), np.int64)
    layouts = np.zeros((len(choices), judge.problem.code.qubits), np.int64)
    layouts[:, judge.movable] = choices
    layouts[:, list(judge.pins)] = list(judge.pins.values())
    return layouts


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index of the first of each distinct row, and which of those each row is."""
    packed = np.ascontiguousarray(rows).view(f"V{rows.itemsize * rows.shape[1]}")[:, 0]
    return np.unique(packed, return_index=True, return_inverse=True)[1:]


def _images(judge: Judge, layouts: np.ndarray) -> list[tuple[float, list[Pauli], np.ndarray]] | None:
    """For each term: its size, the strings that its members land on, and which at each layout."""
    space, problem = judge.space, judge.problem
    strings = [*space.singles, *hardware_of(problem).drift]
    wanted, complete = demands(
        judge, problem.qubits if space.algebras else max(map(weight, strings), default=0)
    )
    terms = []
    for size, members in wanted if complete else ():
        images = [sum(letter << 2 * layouts[:, q] for q, letter in member) for member in members]
        distinct, where = np.unique(np.array(images or [0 * layouts[:, 0]]), return_inverse=True)
        terms.append((size, distinct.tolist(), where.reshape(-1, len(layouts)).T))
    return terms if complete else None


def _class_bounds(judge: Judge, layouts: np.ndarray) -> np.ndarray | None:
    """Value, residual² and cost of each layout, by looking up the image of every member."""
    if (terms := _images(judge, layouts)) is None:
        return None
    hardware, values = hardware_of(judge.problem), judge.values

    @cache
    def weigh(p: Pauli) -> float:
        # The drift does no better than a generator that is free.
        return 0.0 if p in hardware.drift else hardware.weight(p, True) if judge.space.holds(p) else np.nan

    totals = np.zeros((3, len(layouts)))
    for size, strings, where in terms:
        weights = np.sort(np.array(list(map(weigh, strings)))[where], axis=1)
        first, kind = _distinct(weights)
        served = (row[~np.isnan(row)].tolist() for row in weights[first])
        figures = [(values.bound(size, w), size**2 * (not w), values.cost(size, w)) for w in served]
        value, *others = np.array(figures)[kind].T
        totals[0] = totals[0] + value if values.adds else np.maximum(totals[0], value)
        totals[1:] += others
    return totals


def _unlike(judge: Judge, layouts: np.ndarray) -> np.ndarray:
    """One layout for each way to give the members weights and ranges, where nothing else has a say.

    Limits that bind leave the bounds short, and then every layout that is kept gets solved.
    """
    problem, hardware = judge.problem, hardware_of(judge.problem)
    ranges = {
        p: (value * limit.low, value * limit.high)
        for terms, limit in (hardware.controls.values() if hardware.has_limits else ())
        for p, value in terms.items()
        if limit
    }
    linked = hardware.drift or hardware.per_qubit or problem.cost.per_edge
    if linked or not (ranges and judge.by_terms and judge.values.known):
        return layouts
    if any(low * high > 0 for low, high in ranges.values()) or not (terms := _images(judge, layouts)):
        return layouts
    kinds: dict[object, int] = {}

    def kind(p: Pauli) -> int:
        return kinds.setdefault(
            judge.space.holds(p) and (hardware.weight(p, True), ranges.get(p)), len(kinds)
        )

    patterns = np.zeros(len(layouts), np.int64)
    for _, strings, where in terms:
        patterns = _distinct(np.column_stack([patterns, np.array(list(map(kind, strings)))[where]]))[1]
    return layouts[np.sort(np.unique(patterns, return_index=True)[1])]


def _residual_bounds(judge: Judge, layouts: np.ndarray) -> np.ndarray | None:
    """A lower bound on residual² under `span`, from one Gram matrix of all the strings that can occur.

    Strings on spare qubits are left out of their generators, limits are lifted, and the drift is taken
    for a generator, all of which can only lower the residual.
    """
    problem, size = judge.problem, judge.problem.code.qubits
    generators = [generator.terms for generator in hardware_of(problem).generators]
    generators += filter(None, [hardware_of(problem).drift])
    if problem.device.closure != "span" or size > limits.MATRIX_QUBITS or not 0 < len(generators) <= 300:
        return None
    holder = np.full((len(layouts), problem.qubits), -1)
    np.put_along_axis(holder, layouts, np.arange(size), axis=1)
    entries = [(index, p, value) for index, terms in enumerate(generators) for p, value in terms.items()]
    pulled = np.zeros((len(layouts), len(entries)), np.int64)
    for column, (_, p, _) in enumerate(entries):
        qubits, letters = zip(*factors(p))
        sites = holder[:, qubits]
        pulled[:, column] = (np.array(letters) << 2 * np.maximum(sites, 0)).sum(axis=1) * (sites >= 0).all(
            axis=1
        )
    strings, where = np.unique(pulled, return_inverse=True)
    if (
        len(strings) > 4096
        or len(strings) * problem.code.dimension * problem.code.gauge_dimension << size
        > limits.DENSE_ENTRIES // 4
    ):
        return None
    encoding = DenseEncoding(
        Problem(
            Code(Subsystem(problem.code.to_codewords(), problem.code.gauge_dimension)),
            problem.target,
            Device(),
        )
    )
    action = encoding.action_columns(strings.tolist(), [0]) * (strings != 0)
    gram, pull = action.T @ action, encoding.target_rows([0]) @ action
    mixing = np.zeros((len(entries), len(generators)))
    mixing[range(len(entries)), [index for index, _, _ in entries]] = [value for _, _, value in entries]
    mixing /= np.linalg.norm(mixing, axis=0)
    where, squares = where.reshape(pulled.shape), np.zeros(len(layouts))
    for part in dense.chunks(len(layouts), len(entries) ** 2):
        strengths, axes = np.linalg.eigh(mixing.T @ gram[where[part, :, None], where[part, None, :]] @ mixing)
        overlaps = np.einsum("lg,lgk->lk", pull[where[part]] @ mixing, axes)
        squares[part] = np.sum(overlaps**2 / np.maximum(strengths, 1e-15), axis=1)
    return np.maximum((1 - 1e-6) * encoding.scale**2 - squares, 0)


def _bounds(judge: Judge, layouts: np.ndarray) -> list[Rank]:
    totals = _class_bounds(judge, layouts) if judge.by_terms and judge.values.splits else None
    if totals is None:
        totals = np.zeros((3, len(layouts)))
        totals[0] = judge.floor
        if judge.values.splits and (squares := _residual_bounds(judge, layouts)) is not None:
            totals[1] = squares
            if judge.values.needs_access:
                totals[0, squares > 0] = np.inf
            elif judge.values.charges_residual:
                totals[0] += squares
    # A residual within the tolerance of `accessible` rules nothing out.
    totals[:, (totals[1] > 0) & (totals[1] < 1e-14 * judge.problem.target.scale**2)] = 0
    return [
        Rank(v, squares, 0) if math.isinf(v) else Rank(v, 0, cost) for v, squares, cost in totals.T.tolist()
    ]


def search(judge: Judge, start: Layout) -> tuple[Layout, bool]:
    """The best layout, or `start` if none beats it, and whether the search got to the end."""
    best, best_score = start, judge.score(start)
    if progress.expired():
        return start, False
    layouts = _unlike(judge, representatives(judge, _all_layouts(judge)))
    bounds, ties = _bounds(judge, layouts), 0
    # Otherwise, what separates equal values is not worth solving thousands for.
    costs_bounded = len(judge.weights) > 1 and hardware_of(judge.problem).is_ideal
    with progress.stage("trying layouts", len(layouts)) as stage:
        for index in sorted(range(len(layouts)), key=bounds.__getitem__):
            stage.done += 1
            if not bounds[index].beats(best_score):
                continue
            if not Rank(bounds[index].value).beats(Rank(best_score.value)):
                ties += not costs_bounded or math.isinf(best_score.value)
                if ties > _EVEN_TIES or progress.expired():
                    break
            if progress.expired():
                return best, False
            if (score := judge.score(layout := tuple(layouts[index].tolist()))).beats(best_score):
                best, best_score = layout, score
    return best, True
