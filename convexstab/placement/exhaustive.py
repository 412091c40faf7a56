"""The exact search: bound every layout at once, then solve them in order until the bound catches up."""

from __future__ import annotations

import math
from itertools import permutations

import numpy as np

from .. import limits, progress
from ..convex.coordinates import DenseEncoding
from ..model.code import Code
from ..model.device import Device
from ..model.problem import Problem, hardware_of
from ..model.subsystem import Subsystem
from ..pauli import dense
from ..pauli.strings import factors
from .demands import demands, term_score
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


def _class_bounds(judge: Judge, layouts: np.ndarray) -> np.ndarray | None:
    """Value, residual² and cost of each layout, by looking up the image of every member."""
    space, problem = judge.space, judge.problem
    heaviest = problem.qubits if space.algebras else max((len(factors(p)) for p in space.singles), default=0)
    wanted, complete = demands(judge, heaviest)
    if not complete:
        return None
    known: dict[int, float] = {}
    totals = np.zeros((3, len(layouts)))
    for demand in wanted:
        images = np.array(
            [sum(letter << 2 * layouts[:, q] for q, letter in member) for member in demand.members], np.int64
        )
        strings, where = np.unique(images, return_inverse=True)
        known |= {
            p: hardware_of(problem).weight(p, True) if space.holds(p) else np.nan
            for p in strings.tolist()
            if p not in known
        }
        weights = np.array([known[p] for p in strings.tolist()])[where].reshape(-1, len(layouts))
        value, *others = term_score(judge, demand.size, weights)
        totals[0] = totals[0] + value if judge.objective.additive else np.maximum(totals[0], value)
        totals[1:] += others
    return totals


def _residual_bounds(judge: Judge, layouts: np.ndarray) -> np.ndarray | None:
    """A lower bound on residual² under `span`, from one Gram matrix of all the strings that can occur.

    Strings on spare qubits are left out of their generators, which can only lower the residual.
    """
    problem, size = judge.problem, judge.problem.code.qubits
    generators = [generator.terms for generator in hardware_of(problem).generators]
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
    totals = _class_bounds(judge, layouts) if judge.by_terms and judge.objective.polish else None
    if totals is None:
        totals = np.zeros((3, len(layouts)))
        totals[0] = judge.floor
        if judge.objective.polish and (squares := _residual_bounds(judge, layouts)) is not None:
            totals[1] = squares
            if judge.needs_access:
                totals[0, squares > 0] = np.inf
            elif judge.objective_name in ("accessibility", "sparse"):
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
    layouts = representatives(judge, _all_layouts(judge))
    bounds, ties = _bounds(judge, layouts), 0
    with progress.stage("trying layouts", len(layouts)) as stage:
        for index in sorted(range(len(layouts)), key=bounds.__getitem__):
            stage.done += 1
            if not bounds[index].beats(best_score):
                continue
            if not Rank(bounds[index].value).beats(Rank(best_score.value)):
                # With even weights, what separates equal values is not worth solving thousands for.
                ties += len(judge.weights) <= 1 or math.isinf(best_score.value)
                if ties > _EVEN_TIES or progress.expired():
                    break
            if progress.expired():
                return best, False
            if (score := judge.score(layout := tuple(layouts[index].tolist()))).beats(best_score):
                best, best_score = layout, score
    return best, True
