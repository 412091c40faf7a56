"""Restarts that judge layouts by quick circuits, and put their best to the full search."""

from __future__ import annotations

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from itertools import islice, permutations
from operator import attrgetter
from random import Random
from typing import NamedTuple

from ... import progress
from ...executors import distribute
from ..by_objective.judge import Layout
from ..freedom import Freedom
from .annealing import Demand
from .proposals import Proposer, demands_of
from .trials import Bench, Trial

_LISTED, _FRESH, _MOVES, _FINALISTS, _QUICK = 120, 10, 20, 2, 0.05
by_rank = attrgetter("rank")


class _Restart(NamedTuple):
    bench: Bench
    freedom: Freedom
    demands: list[Demand]
    given: list[Layout]
    seed: str | None  # None if the given layouts are all that it should try


def _run(task: _Restart) -> list[Trial]:
    bench = task.bench
    tried: dict[Layout, Trial] = {}

    def best() -> Trial:
        return min(tried.values(), key=by_rank)

    def attempt(layouts: Iterable[Layout]) -> None:
        for layout in layouts:
            if not bench.remaining or (tried and best().is_unbeatable):
                return
            if layout not in tried:
                tried[layout] = bench.trial(layout, _QUICK)

    attempt(task.given)
    if task.seed is not None and bench.remaining:
        proposer = Proposer(bench.problem, task.freedom, task.demands, Random(task.seed))
        attempt(proposer.fresh() for _ in range(_FRESH))
        attempt(proposer.near(best().layout) for _ in range(_MOVES if tried else 0))
    finalists = [trial for trial in sorted(tried.values(), key=by_rank)[:_FINALISTS] if trial.figures]
    # Quick figures stand in only when there is no time for better.
    return [bench.trial(trial.layout, 1.0) if bench.remaining else trial for trial in finalists]


def _tasks(bench: Bench, freedom: Freedom, start: Layout, seed: int, restarts: int) -> list[_Restart]:
    movable = freedom.movable
    if math.perm(len(freedom.usable), len(movable)) > _LISTED:
        demands = demands_of(bench.problem)
        return [_Restart(bench, freedom, demands, [start] * (not n), f"{seed} {n}") for n in range(restarts)]
    homes = (dict(zip(movable, sites)) | freedom.pins for sites in permutations(freedom.usable, len(movable)))
    layouts = [tuple(home[qubit] for qubit in range(freedom.qubits)) for home in homes]
    shares = (layouts[n::restarts] for n in range(restarts))
    return [_Restart(bench, freedom, [], share, None) for share in islice(shares, len(layouts))]


def finalists(
    bench: Bench,
    freedom: Freedom,
    start: Layout,
    seed: int,
    restarts: int,
    jobs: int,
    executor: Executor | None,
) -> list[Trial]:
    """In the order of the restarts, so that the answer does not depend on which worker finishes first."""
    tasks = _tasks(bench, freedom, start, seed, restarts)
    here = jobs == 1 and executor is None
    by_restart: dict[int, list[Trial]] = {}
    with progress.stage("searching layouts", len(tasks)) as stage:
        for index, outcome in (
            enumerate(map(_run, tasks)) if here else distribute(_run, tasks, jobs, executor)
        ):
            by_restart[index] = _run(tasks[index]) if isinstance(outcome, BaseException) else outcome
            stage.done += 1
    return [trial for index in sorted(by_restart) for trial in by_restart[index]]
