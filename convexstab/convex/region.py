"""`Region`: the set D of all that a device can run, drift + Σ c·g within its limits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..model.cost import direction
from ..model.hardware import Control, Hardware
from ..pauli.strings import Pauli, Terms, combine, norm, support, union
from ..pauli.text import labelled, sum_label
from .accessible.space import AccessibleSpace

Controls = list[tuple[Terms, float]]
_ROUNDING = 1e-12


class LimitRows(NamedTuple):
    """low ≤ matrix @ coefficients ≤ high: a row for each limited setting, then those of `per_qubit`."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    low: np.ndarray
    high: np.ndarray
    keys: list[str]  # of `limits`, as written
    subjects: list[Terms | int]  # a generator as written, or a qubit

    def name(self, row: int) -> str:
        subject = self.subjects[row]
        return f"per_qubit {subject}" if isinstance(subject, int) else sum_label(subject)

    def matrix(self, size: int) -> Any:
        from scipy import sparse

        return sparse.csr_array((self.values, (self.rows, self.columns)), (len(self.low), size))


class Split(NamedTuple):
    """H as the nearest point of the region, and what is left."""

    native: Terms
    lacking: Terms
    controls: Controls  # under `span`, the coefficients of the tied generators
    clipped: bool  # a limit made a difference


class Region:
    """Generators here are the space's, in which a single string has the coefficient one."""

    def __init__(self, hardware: Hardware, space: AccessibleSpace) -> None:
        self.hardware, self.space, self.drift = hardware, space, hardware.drift

    def control(self, generator: Terms) -> Control:
        """The generator as the device writes it, and its limit."""
        written = self.hardware.controls.get(direction(generator), Control(generator, None))
        return written if len(generator) == 1 else Control(generator, written.limit)

    def factor(self, generator: Terms) -> float:
        """The setting that makes a coefficient of one."""
        return 1 / self.control(generator).terms[min(generator)] if len(generator) == 1 else 1.0

    def limit_rows(self, generators: Sequence[Terms]) -> LimitRows:
        entries: list[tuple[int, int, float]] = []
        ranges: list[Any] = []
        subjects: list[Terms] = []
        at_qubit: dict[int, list[tuple[int, float]]] = {}
        for column, generator in enumerate(generators if self.hardware.has_limits else ()):
            written, limit = self.control(generator)
            if limit:
                entries.append((len(ranges), column, self.factor(generator)))
                ranges.append(limit)
                subjects.append(written)
            if self.hardware.per_qubit and len(qubits := support(union(generator))) == 2:
                for qubit in qubits:
                    at_qubit.setdefault(qubit, []).append((column, self.factor(generator)))
        for _, meeting in sorted(at_qubit.items()):
            entries += ((len(ranges), *pair) for pair in meeting)
            ranges.append(self.hardware.per_qubit)
        rows, columns, values = np.array(entries).reshape(-1, 3).T
        low, high = np.array([limit[:2] for limit in ranges]).reshape(-1, 2).T
        keys = [limit.key for limit in ranges]
        return LimitRows(
            rows.astype(int), columns.astype(int), values, low, high, keys, [*subjects, *sorted(at_qubit)]
        )

    @cached_property
    def engaged(self) -> list[Terms]:
        """Generators that any target may need: those forced from zero, or linked by `per_qubit`."""
        if not self.hardware.has_limits:
            return []
        table = self.limit_rows(generators := self.space.generators)
        marked = (table.low > 0) | (table.high < 0) | [isinstance(subject, int) for subject in table.subjects]
        return [generators[column] for column in np.unique(table.columns[marked[table.rows]])]

    @cached_property
    def strings(self) -> list[Pauli]:
        """Those that need a column whatever the target."""
        return [*self.drift, *(p for generator in self.engaged for p in generator)]

    @cached_property
    def size(self) -> float:
        """A typical coefficient, for where the target gives none."""
        ends = [end for control in self.hardware.controls.values() for end in (control.limit or ())[:2]]
        sizes = [abs(value) for value in (*ends, *self.drift.values()) if 0 < abs(value) < math.inf]
        return float(np.median(sizes)) if sizes else 1.0

    def controlled(self, terms: Mapping[Pauli, float], time: float) -> Mapping[Pauli, float]:
        """The terms less the drift."""
        return _less(terms, combine((time, self.drift)), _ROUNDING) if self.drift else terms

    def clips(self, terms: Mapping[Pauli, float]) -> bool:
        """Whether a limit keeps the nearest point from being ΠH."""
        if not self.hardware.has_limits:
            return False
        inside = self.space.split(self.controlled(terms, 1))[0]
        return bool(self._broken(inside, self.space.controls(inside), 1))

    def split(
        self, terms: Mapping[Pauli, float], controls: Controls | None = None, time: float = 1.0
    ) -> Split:
        """The nearest point of time·D. Where generators are dependent, `controls` chooses among them."""
        tie_of = self.space.tie_of
        inside, lacking = self.space.split(self.controlled(terms, time))
        tied = {p: value for p, value in inside.items() if p in tie_of}
        unexplained = norm(combine((-1, tied), *((value, generator) for generator, value in controls or ())))
        if controls is None or unexplained > 1e-9 * (
            norm(inside) or math.hypot(*(value for _, value in controls))
        ):
            controls = self.space.controls(tied)
        if broken := self.hardware.has_limits and self._broken(inside, controls, time):
            pairs = [pair for pair in zip(broken[0], _nearest(*broken, inside).tolist()) if pair[1]]
            controls = [(generator, value) for generator, value in pairs if min(generator) in tie_of]
            nearest = combine(*((value, generator) for generator, value in pairs))
            inside, lacking = nearest, combine((1, lacking), (1, _less(inside, nearest, 10 * _ROUNDING)))
        if self.drift or broken:
            inside = _less(inside, combine((-time, self.drift)), _ROUNDING) if lacking else dict(terms)
        return Split(inside, lacking, controls, bool(broken))

    def _broken(self, inside: Terms, controls: Controls, time: float) -> tuple[list[Terms], LimitRows] | None:
        """If these settings break a limit: the generators concerned, and their limits over that time."""
        generators, coefficients = self._coefficients(inside, controls)
        table = self.limit_rows(generators)
        shares = table.values * coefficients[table.columns]
        sums, sizes = np.bincount(table.rows, shares), np.bincount(table.rows, np.abs(shares))
        low, high = (np.where(np.isinf(ends), 1, time) * ends for ends in (table.low, table.high))
        holds = (np.abs(sums - np.clip(sums, low, high)) <= _ROUNDING * sizes).all()
        return None if holds else (generators, table._replace(low=low, high=high))

    def _coefficients(self, inside: Terms, controls: Controls) -> tuple[list[Terms], np.ndarray]:
        """The generators that are in use, tied to those, or engaged, with their coefficients."""
        tie_of = self.space.tie_of
        strings = dict.fromkeys(
            [*inside, *(p for g in (*self.engaged, *(g for g, _ in controls)) for p in g)]
        )
        singles = [p for p in strings if p not in tie_of]
        sums = [g for tie in dict.fromkeys(tie_of[p] for p in strings if p in tie_of) for g in tie.generators]
        given = {frozenset(generator.items()): value for generator, value in controls}
        values = [inside.get(p, 0.0) for p in singles] + [given.get(frozenset(g.items()), 0.0) for g in sums]
        return [{p: 1.0} for p in singles] + sums, np.array(values)

    def settings(self, native: Terms, controls: Controls, time: float) -> dict[str, float]:
        """Each setting that is not zero, under `span`, by the generator as written."""
        singles = {p: v for p, v in self.controlled(native, time).items() if p in self.space.singles}
        odd = {p for terms, _ in self.hardware.generators if len(terms) == 1 for p in terms if terms[p] != 1}
        others = [({p: 1.0}, singles.pop(p)) for p in list(singles) if p in odd] + controls
        named = {sum_label(self.control(g).terms): value * self.factor(g) for g, value in others}
        return {name: value / time for name, value in (labelled(singles) | named).items()}


def _less(terms: Mapping[Pauli, float], others: Terms, rounding: float) -> Terms:
    """The difference, in which what cancels leaves nothing."""
    difference = combine((1, terms), (-1, others))
    return {p: value for p, value in difference.items() if abs(value) > rounding * abs(others.get(p, 0.0))}


def _nearest(generators: Sequence[Terms], table: LimitRows, terms: Terms) -> np.ndarray:
    """The coefficients within the limits whose sum is nearest to the terms."""
    from scipy import sparse

    from .standard.continuous import optimise
    from .standard.form import Form
    from .standard.presolve import presolve

    row_of = {p: row for row, p in enumerate(dict.fromkeys(p for generator in generators for p in generator))}
    rows, columns, values = zip(*((row_of[p], j, v) for j, g in enumerate(generators) for p, v in g.items()))
    target, lengths = np.array([terms.get(p, 0.0) for p in row_of]), np.array([*map(norm, generators)])
    size = float(np.abs(np.append(target, np.clip(0, table.low, table.high))).max() or 1)
    sums = sparse.csr_array((values, (rows, columns))) / lengths
    form = Form.of(
        sparse.block_array(
            [[sums, sparse.eye_array(len(target))], [table.matrix(len(lengths)) / lengths, None]]
        ),
        np.append(target, table.low) / size,
        np.append(target, table.high) / size,
        quadratic=np.repeat([0.0, 1.0], [len(lengths), len(target)]),
    )
    reduction = presolve(form)
    return reduction.lift(optimise(reduction.form).solution.x)[: len(lengths)] * size / lengths
